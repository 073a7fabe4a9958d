//! The rock mass's modulus and design density (Uotinen et al. 2011, eq. 1 to 6).

use super::series::{MIN_COUNT, Series, Side, series, validate_all};
use crate::model::design::Design;
use crate::studies::worked::Worked;
use serde::Serialize;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::units::{DesignValue, Gigapascals, KilogramsPerCubicMetre, Metres};
use shotcrete_structural::capacity::Step;

const SOURCE: &str = "Uotinen et al. 2011, eq. 1";

/// A rock mass's quality.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Rating {
    /// The geological strength index, from 5 to 100.
    Gsi(f64),
    /// The rock mass rating of 1976, from 18 to 100.
    Rmr76(f64),
    /// That of 1989, from 23 to 100.
    Rmr89(f64),
    /// Barton's Q, from 0.02 to 500.
    Q(f64),
}

impl Rating {
    fn to_gsi(self) -> Result<(f64, Step)> {
        let within = |name, min, max, value| Limits::new(min, max, "").check(name, value);
        let (gsi, formula, numbers) = match self {
            Self::Gsi(gsi) => (within("GSI", 5.0, 100.0, gsi)?, "as given", gsi.to_string()),
            Self::Rmr76(rmr) => (within("RMR76", 18.0, 100.0, rmr)?, "RMR76", rmr.to_string()),
            Self::Rmr89(rmr) => (within("RMR89", 23.0, 100.0, rmr)? - 5.0, "RMR89 − 5", format!("{rmr} − 5")),
            Self::Q(q) => (9.0 * within("Q", 0.02, 500.0, q)?.ln() + 44.0, "9 ln Q + 44", format!("9 ln {q} + 44")),
        };
        Ok((gsi, Step::new("GSI", formula, SOURCE).with_result(numbers, format!("{gsi:.1}"))))
    }
}

/// A rock mass's stiffness.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RockMass {
    /// The geological strength index.
    pub gsi: f64,
    /// The blast disturbance factor D.
    pub disturbance: f64,
    /// By Hoek and Diederichs: from the mean intact modulus, or by their simplified form without one.
    #[serde(rename = "modulus_gpa")]
    pub modulus: Gigapascals,
    /// From three or more intact moduli. The characteristic value is the bound on the mean.
    #[serde(rename = "moduli_gpa")]
    pub moduli: Option<Series>,
    /// From an RMR over 30 alone, for comparison (Bjureland et al. 2020, eq. 10).
    #[serde(rename = "modulus_from_rmr_gpa")]
    pub modulus_from_rmr: Option<Gigapascals>,
}

/// The blast disturbance factor: the fraction of the `possible` length of half casts that is not `visible` (eq. 4).
///
/// `possible` is the contour holes' length, less what the bottom charge and geological overbreak took.
pub fn disturbance(visible: Metres, possible: Metres) -> Result<f64> {
    let possible = Limits::new(0.1, 1e7, "m").check("the possible length of half casts", possible.0)?;
    Ok(1.0 - Limits::new(0.0, possible, "m").check("the visible length of half casts", visible.0)? / possible)
}

/// The modulus of a rock mass, with a `disturbance` from 0 to 1 and any number of `intact` samples' moduli.
pub fn rock_mass(rating: Rating, disturbance: f64, intact: &[Gigapascals]) -> Result<Worked<RockMass>> {
    let ((gsi, first), d) = (rating.to_gsi()?, Limits::new(0.0, 1.0, "").check("the disturbance factor", disturbance)?);
    let intact = validate_all("an intact modulus", Limits::new(0.1, 200.0, "GPa"), intact.iter().map(|e| e.0))?;
    let reduction = |centre: f64, shift: f64| (1.0 - d / 2.0) / (1.0 + ((centre + shift * d - gsi) / 11.0).exp());
    let numbers =
        |centre: u8, shift: u8| format!("(1 − {d:.2}/2) / (1 + exp(({centre} + {shift} × {d:.2} − {gsi:.1})/11))");
    let moduli: Vec<_> = intact.iter().map(|e| e * (0.02 + reduction(60.0, 15.0))).collect();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let (modulus, step, numbers) = if intact.is_empty() {
        let step =
            Step::new("Modulus", "100 GPa (1 − D/2) / (1 + exp((75 + 25 D − GSI)/11))", "Uotinen et al. 2011, eq. 3");
        (100.0 * reduction(75.0, 25.0), step, format!("100 GPa × {}", numbers(75, 25)))
    } else {
        let step = Step::new("Modulus", "E_i (0.02 + (1 − D/2) / (1 + exp((60 + 15 D − GSI)/11)))", SOURCE);
        (mean(&moduli), step, format!("{:.1} GPa × (0.02 + {})", mean(&intact), numbers(60, 15)))
    };
    let mut working = vec![first, step.with_result(numbers, format!("{modulus:.2} GPa"))];
    let statistics = (moduli.len() >= MIN_COUNT).then(|| series(&moduli, Side::Low)).transpose()?;
    working.extend(statistics.iter().flat_map(|statistics| statistics.working.clone()));
    let mut modulus_from_rmr = None;
    if let Rating::Rmr76(rmr) | Rating::Rmr89(rmr) = rating
        && rmr > 30.0
    {
        // The straight line falls to nothing at 50, so the curve is kept until the line overtakes it.
        let modulus = Gigapascals(if rmr > 57.9 { 2.0 * rmr - 100.0 } else { 10f64.powf((rmr - 10.0) / 40.0) });
        let source = "Bjureland et al. 2020, eq. 10; the join is ours";
        let step = Step::new("From RMR", "10^((RMR − 10)/40), and from 58 on 2 RMR − 100", source);
        working.push(step.with_result(format!("RMR {rmr}"), format!("{modulus:.2}")));
        modulus_from_rmr = Some(modulus);
    }
    let moduli = statistics.map(|statistics| statistics.result);
    let bound = moduli.map_or(String::new(), |moduli| format!("; characteristic {:.1} GPa", moduli.mean_bound));
    let headline = format!("Rock mass modulus {modulus:.1} GPa at GSI {gsi:.0} and D {d:.2}{bound}.");
    let result = RockMass { gsi, disturbance: d, modulus: Gigapascals(modulus), moduli, modulus_from_rmr };
    let simplified =
        "Without an intact modulus the simplified equation is used, which is for a preliminary analysis only.";
    Ok(Worked { result, headline, working, warnings: Vec::from_iter(intact.is_empty().then(|| simplified.into())) })
}

/// The rock's density as a load.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Density {
    /// The upper bound on the samples' mean.
    #[serde(rename = "characteristic_kg_m3")]
    pub characteristic: KilogramsPerCubicMetre,
    /// With the load factor and K_FI, for a wedge analysis that has no factors of its own.
    #[serde(rename = "design_kg_m3")]
    pub design: DesignValue<KilogramsPerCubicMetre>,
}

/// The design density from three or more samples, with the design's load factor and K_FI (eq. 6).
pub fn density(samples: &[KilogramsPerCubicMetre], design: &Design) -> Result<Worked<Density>> {
    let samples = validate_all("a density", Limits::new(1000.0, 6000.0, "kg/m³"), samples.iter().map(|rho| rho.0))?;
    let Worked { result: Series { mean_bound, .. }, mut working, .. } = series(&samples, Side::High)?;
    let (gamma, k_fi) = (design.support.load_factor, design.support.k_fi);
    let factored = DesignValue(KilogramsPerCubicMetre(gamma * k_fi * mean_bound));
    let step = Step::new("Design density", "ρ_d = γF K_FI ρ_k", "Uotinen et al. 2011, eq. 6");
    // The fractile's step is replaced, since the bound on the mean is the characteristic value.
    working[1] = step.with_result(format!("{gamma} × {k_fi} × {mean_bound:.0} kg/m³"), format!("{factored:.0}"));
    let weight = 9.81e-3 * mean_bound;
    let headline = format!(
        "Design density {factored:.0}. The characteristic unit weight, for the design file, is {weight:.1} kN/m³."
    );
    let result = Density { characteristic: KilogramsPerCubicMetre(mean_bound), design: factored };
    Ok(Worked { result, headline, working, warnings: Vec::new() })
}
