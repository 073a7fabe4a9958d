//! A capacity calculation written out step by step, for checking by hand.

use super::{Bond, Elastic, Flexure, LooseBlock, Moment, PanelShape, Support, elastic, modes};
use serde::Serialize;
use shotcrete_core::units::{DesignValue, Kilonewtons, Millimetres};

/// Minimum ratio of span to thickness for thin-plate theory and yield lines.
const MIN_SLENDERNESS: f64 = 5.0;

/// One line of a hand calculation.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// What is calculated.
    pub name: &'static str,
    /// The formula in symbols.
    pub formula: &'static str,
    /// The formula with the numbers put in.
    pub numbers: String,
    /// The result, with its unit.
    pub result: String,
    /// Where the formula comes from.
    pub source: &'static str,
}

impl Step {
    pub fn new(name: &'static str, formula: &'static str, source: &'static str) -> Self {
        Self { name, formula, numbers: String::new(), result: String::new(), source }
    }

    pub fn with_result(self, numbers: String, result: String) -> Self {
        Self { numbers, result, ..self }
    }
}

impl Support {
    /// The steps behind [`Support::capacity`] for the same arguments.
    pub fn explain_capacity(&self, shape: &PanelShape, t: Millimetres, band: Millimetres) -> Vec<Step> {
        let c = self.capacity(shape, t, band);
        let (PanelShape { area, perimeter, .. }, height) = (shape, self.block.height(shape));
        let Self { concrete_factor: gamma, load_factor, k_fi, plate, bond_strength, concrete, .. } = self;
        let LooseBlock { side_angle_deg: angle, unit_weight_kn_m3: weight, .. } = self.block;
        let (f_cvd, f_ck, k) = (concrete.shear_strength(*gamma), concrete.cylinder_strength.0, modes::size_factor(t));
        let [bond, shear, flexure, punching] = [c.bond, c.shear, c.flexure, c.punching].map(|force| force.get().0);
        let kn = |force: DesignValue<Kilonewtons>| format!("{force:.2}");
        vec![
            Step::new("Block height", "h = (2A/O) tan α", "Sjölander 2020, fig. 2.1")
                .with_result(format!("(2 × {area:.3} / {perimeter:.3}) × tan {angle}°"), format!("{height:.3}")),
            Step::new("Load", "W_d = γF K_FI γ A h / 3", "Sjölander 2020, fig. 2.1; Uotinen et al. 2011, eq. 6")
                .with_result(
                    format!("{load_factor} × {k_fi} × {weight} kN/m³ × {area:.3} × {height:.3} / 3"),
                    kn(c.load),
                ),
            match self.rules.bond {
                Bond::NotCounted => {
                    Step::new("Bond", "not counted", "the design file").with_result("0".into(), kn(c.bond))
                }
                _ => Step::new("Bond", "f_b O δ / γc", self.cite_bond_band(t))
                    .with_result(format!("{bond_strength} × {perimeter:.3} × {band:.2} / {gamma}"), kn(c.bond)),
            },
            Step::new("Direct shear", "f_cvd O t", "Uotinen 2011, eq. 3 and 34")
                .with_result(format!("{f_cvd:.3} × {perimeter:.3} × {t:.1}"), kn(c.shear)),
            self.explain_strength(t),
            self.explain_flexure(shape, t, kn(c.flexure)),
            Step::new("Punching", "0.035 k^1.5 √f_ck (1.5/γc) π (D + 4t) t", "EN 1992-1-1, 6.4").with_result(
                format!("0.035 × {k:.3}^1.5 × √{f_ck} × (1.5/{gamma}) × π × ({plate} + 4 × {t:.1}) × {t:.1}"),
                kn(c.punching),
            ),
            Step::new("System", "min(shear, max(bond, min(flexure, punching)))", "Sjölander 2020, 2.2").with_result(
                format!("min({shear:.2}, max({bond:.2}, min({flexure:.2}, {punching:.2})))"),
                kn(c.system()),
            ),
        ]
    }

    fn cite_bond_band(&self, t: Millimetres) -> &'static str {
        match (self.rules.bond_band, t.0) {
            (Some(_), _) => "Uotinen 2011, eq. 27, with a fixed δ",
            (None, ..40.0) => "Uotinen 2011, eq. 27; δ is ours under 40 mm",
            (None, ..=80.0) => "Uotinen 2011, eq. 27; δ from Sjölander 2020, 2.2",
            (None, _) => "Uotinen 2011, eq. 27; δ from Sjölander 2020, 2.2, held at its 80 mm value",
        }
    }

    fn explain_strength(&self, t: Millimetres) -> Step {
        let cracking = self.concrete.flexural_tensile_strength(t);
        let (formula, numbers, source) = match self.rules.flexure {
            Flexure::Residual => ("f = f_res", self.residual_strength.to_string(), "the design file"),
            Flexure::Elastic => ("f = f_ct,fl", format!("{cracking:.3}"), "Bjureland et al. 2020, eq. 4"),
            Flexure::Holmgren([early, late]) => (
                "f = 0.9 (R10/5 + R30/10)/200 · f_ct,fl",
                format!("0.9 × ({early} + {late})/200 × {cracking:.3}"),
                "Bjureland et al. 2020, eq. 7; Uotinen 2011, eq. 32",
            ),
        };
        Step::new("Strength", formula, source).with_result(numbers, format!("{:.3}", self.flexural_strength(t)))
    }

    fn explain_flexure(&self, shape: &PanelShape, t: Millimetres, result: String) -> Step {
        let (span, clear) = (shape.span, modes::clear_span(shape, self.plate));
        let (formula, lever, source) = match self.rules.moment {
            Moment::YieldLine => {
                ("(f t²/6) A / (s²/24) / γc", format!("({span:.3})²/24"), "Bjureland et al. 2020, eq. 6")
            }
            Moment::Elastic => {
                ("(f t²/6) A / (0.0469 s²) / γc", format!("0.0469 × ({span:.3})²"), "Bjureland et al. 2020, eq. 5")
            }
            Moment::DirectDesign => {
                ("(f t²/6) A / ((s − D)²/8) / γc", format!("({clear:.3})²/8"), "Uotinen 2011, eq. 30 and 31")
            }
            Moment::UncorrectedDirectDesign => {
                ("(f t²/6) A / ((s − D)²/4) / γc", format!("({clear:.3})²/4"), "Uotinen 2011, eq. 28 and 29")
            }
        };
        let model =
            if self.model_factor == 1.0 { String::new() } else { format!(" × model factor {:.3}", self.model_factor) };
        let (strength, area, gamma) = (self.flexural_strength(t), shape.area, self.concrete_factor);
        let numbers = format!("({strength:.3} × ({t:.1})²/6) × {area:.3} / ({lever}) / {gamma}{model}");
        Step::new("Flexure", formula, source).with_result(numbers, result)
    }

    /// The debonded slab under the block's characteristic weight; `None` for bare rock.
    pub fn analyse_elastic(&self, shape: &PanelShape, t: Millimetres) -> Option<(Elastic, [Step; 2])> {
        let (weight, modulus) = (self.block.weight(shape), self.concrete.modulus());
        let slab =
            (t.0 > 0.0).then(|| Elastic::new(elastic::compute_navier_coefficients(), weight, shape, t, modulus))?;
        let (pressure, span) = (format!("({weight:.2} / {:.3})", shape.area), shape.span);
        let source = "Navier's series for ν = 0.2; Bjureland et al. 2020, 3.3.1";
        let is_cracked = slab.moment.0 > modes::section_moment(self.concrete.flexural_tensile_strength(t), t);
        let cracked = if is_cracked { ", which cracks the slab: the deflection would be greater" } else { "" };
        let steps = [
            Step::new("Deflection", "0.00406 q s⁴ · 12 (1 − ν²) / (E t³), unfactored", source).with_result(
                format!("0.00406 × {pressure} × ({span:.3})⁴ × 11.52 / ({modulus:.1} × ({t:.1})³)"),
                format!("{:.3}", slab.deflection),
            ),
            Step::new("Moment", "0.0442 q s², unfactored", source)
                .with_result(format!("0.0442 × {pressure} × ({span:.3})²"), format!("{:.3}{cracked}", slab.moment)),
        ];
        Some((slab, steps))
    }

    /// One message per formula whose range of validity excludes thickness `t`.
    pub fn diagnose_validity(&self, shape: &PanelShape, t: Millimetres) -> Vec<String> {
        let extended = self.rules.bond != Bond::NotCounted && self.rules.bond_band.is_none() && t.0 > 0.0 && t.0 < 40.0;
        let thin = extended.then(|| {
            format!("At {t:.1}, the bond width is outside its source's range of 40 to 80 mm, and is taken to fall in proportion to the thickness.")
        });
        let thick = (t.0 * MIN_SLENDERNESS > 1e3 * shape.span.0).then(|| {
            format!("At {t:.1}, the slab is over a fifth of its span thick, which is outside the range of the bending formulas.")
        });
        thin.into_iter().chain(thick).collect()
    }
}
