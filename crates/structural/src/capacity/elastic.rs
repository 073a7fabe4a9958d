//! The uncracked slab as a thin, simply supported plate under a uniform load.

use super::PanelShape;
use serde::Serialize;
use shotcrete_core::units::{Gigapascals, KilonewtonMetresPerMetre, Kilonewtons, Millimetres};
use std::f64::consts::PI;

/// Of uncracked concrete (EN 1992-1-1, 3.1.3).
const POISSON: f64 = 0.2;

/// The response at the centre of a debonded, uncracked slab.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Elastic {
    /// The deflection.
    #[serde(rename = "deflection_mm")]
    pub deflection: Millimetres,
    /// The bending moment.
    #[serde(rename = "moment_knm_per_m")]
    pub moment: KilonewtonMetresPerMetre,
}

/// w D / (q s⁴) and m / (q s²) of a square, by Navier's series.
pub(super) fn compute_navier_coefficients() -> [f64; 2] {
    let odd = || (0..60).map(|k| (f64::from(2 * k + 1), if k % 2 == 0 { 1.0 } else { -1.0 }));
    let terms = odd().flat_map(|(m, a)| odd().map(move |(n, b)| (m * m, n * n, a * b * 16.0 / (m * n))));
    terms.fold([0.0; 2], |[deflection, moment], (m, n, load)| {
        let term = load / (m + n).powi(2);
        [deflection + term / PI.powi(6), moment + term * (m + POISSON * n) / PI.powi(4)]
    })
}

impl Elastic {
    pub(super) fn new(
        coefficients: [f64; 2],
        load: Kilonewtons,
        shape: &PanelShape,
        t: Millimetres,
        modulus: Gigapascals,
    ) -> Self {
        // GPa × mm³ is 10⁻³ kNm.
        let stiffness = modulus.0 * t.0.powi(3) / 1e3 / (12.0 * (1.0 - POISSON * POISSON));
        let (pressure, span) = (load.0 / shape.area.0, shape.span.0);
        Self {
            deflection: Millimetres(1e3 * coefficients[0] * pressure * span.powi(4) / stiffness),
            moment: KilonewtonMetresPerMetre(coefficients[1] * pressure * span * span),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bjureland_table_2_as_printed_and_by_the_series() {
        let shape = PanelShape::rectangle(glam::DVec2::splat(1.7));
        for (coefficients, deflection, moment) in
            [([0.00416, 0.0469], 0.737, 4.07), (compute_navier_coefficients(), 0.720, 3.83)]
        {
            let slab =
                Elastic::new(coefficients, Kilonewtons(30.0 * 1.7 * 1.7), &shape, Millimetres(75.0), Gigapascals(38.6));
            assert!((slab.deflection.0 - deflection).abs() < 6e-4 && (slab.moment.0 - moment).abs() < 6e-3, "{slab:?}");
        }
    }
}
