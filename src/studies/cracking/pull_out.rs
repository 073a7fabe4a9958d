//! Pull-out of a short grouted bar (Sjölander 2020, section 3.4), in newtons and millimetres.

use shotcrete_structural::capacity::{RebarBolt, Step};
use std::f64::consts::PI;

/// Table 3.3: the grouted length, K, the midpoint of the range of u_f, and the limits of the range of τ_f.
const TESTED_LENGTH: f64 = 100.0;
const STIFFNESS: f64 = 500.0;
const FAILURE_SLIP: f64 = 27.5;
const STRENGTHS: [f64; 2] = [6.5, 12.0];

/// π d L τ at `slip`, with τ uniform along the tested length (eq. 3.19 to 3.22, with the brackets of 3.20 corrected).
pub(super) fn compute_force(diameter: f64, strength: f64, slip: f64) -> f64 {
    let onset = strength / STIFFNESS;
    let damage = ((slip - onset) / (FAILURE_SLIP - onset)).clamp(0.0, 1.0);
    PI * diameter * TESTED_LENGTH * (STIFFNESS * slip).min(strength * (1.0 - damage * damage * (3.0 - 2.0 * damage)))
}

/// f_y d / (4 τ_f) in the strongest and the weakest grout. A longer bar yields before it pulls out.
pub(super) fn compute_yield_lengths(diameter: f64, yield_strength: f64) -> [f64; 2] {
    [STRENGTHS[1], STRENGTHS[0]].map(|strength| yield_strength * diameter / (4.0 * strength))
}

/// The step of the calculation sheet.
pub(crate) fn explain_pull_out(bolt: &RebarBolt) -> Step {
    let (diameter, [weak, strong]) = (bolt.diameter.0, STRENGTHS);
    let [short, long] = compute_yield_lengths(diameter, bolt.yield_strength.0);
    let min_force = compute_force(diameter, weak, weak / STIFFNESS) / 1e3;
    let RebarBolt { diameter, yield_strength, .. } = bolt;
    let formula = "P = π φ L τ_f, so the bar yields first if L > f_yk φ / (4 τ_f)";
    let length = format!("{yield_strength} × {diameter} / (4 × {strong} to {weak} MPa)");
    Step::new("Pull-out", formula, "Sjölander 2020, table 3.3; no factor").with_result(
        format!("{length}; {TESTED_LENGTH} mm holds {min_force:.0} kN or more"),
        format!("{short:.0} to {long:.0} mm; design by the anchorage above"),
    )
}
