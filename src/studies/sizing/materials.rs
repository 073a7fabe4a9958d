//! The design values of a design's concrete and bolts, with their calculation.

use crate::model::design::Design;
use crate::studies::worked::Worked;
use serde::Serialize;
use shotcrete_core::error::Result;
use shotcrete_core::map::THICKNESS_LIMITS;
use shotcrete_core::units::{DesignValue, Gigapascals, Megapascals, Millimetres, NewtonsPerMetre};
use shotcrete_structural::capacity::{BoltCheck, HIGH_STRENGTH, Step, depth_factor};

/// The concrete's properties. The strengths include α_cc or α_ct, as in Uotinen's table 4-1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Materials {
    /// In compression.
    #[serde(rename = "compressive_mpa")]
    pub compressive: Megapascals,
    /// In tension.
    #[serde(rename = "tensile_mpa")]
    pub tensile: Megapascals,
    /// In bending, at first crack.
    #[serde(rename = "flexural_mpa")]
    pub flexural: Megapascals,
    /// f_cd.
    #[serde(rename = "design_compressive_mpa")]
    pub design_compressive: DesignValue<Megapascals>,
    /// f_ctd.
    #[serde(rename = "design_tensile_mpa")]
    pub design_tensile: DesignValue<Megapascals>,
    /// f_ctd,fl.
    #[serde(rename = "design_flexural_mpa")]
    pub design_flexural: DesignValue<Megapascals>,
    /// f_cvd, under the design's normal stress.
    #[serde(rename = "design_shear_mpa")]
    pub design_shear: DesignValue<Megapascals>,
    /// E_cm.
    #[serde(rename = "modulus_gpa")]
    pub modulus: Gigapascals,
    /// G_F.
    #[serde(rename = "fracture_energy_n_per_m")]
    pub fracture_energy: NewtonsPerMetre,
}

/// The properties of the design's concrete in a lining of some `thickness`, by EN 1992-1-1.
///
/// ```
/// use shotcrete::{Design, units::Millimetres};
/// let concrete = shotcrete::materials(&Design::default(), Millimetres(100.0))?.result;
/// assert_eq!(format!("{:.2}", concrete.tensile), "2.25 MPa");
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn materials(design: &Design, thickness: Millimetres) -> Result<Worked<Materials>> {
    let t = Millimetres(THICKNESS_LIMITS.check("thickness", thickness.0)?);
    let (c, gamma) = (&design.support.concrete, design.support.concrete_factor);
    let factored = |strength: Megapascals| DesignValue(Megapascals(strength.0 / gamma));
    let (compressive, tensile, flexural) =
        (c.compressive_strength(), c.tensile_strength(), c.flexural_tensile_strength(t));
    let result = Materials {
        compressive,
        tensile,
        flexural,
        design_compressive: factored(compressive),
        design_tensile: factored(tensile),
        design_flexural: factored(flexural),
        design_shear: c.shear_strength(gamma),
        modulus: c.modulus(),
        fracture_energy: c.fracture_energy(),
    };
    let format_both = |strength| format!("{strength:.2}; divided by γc = {gamma}, {:.2}", factored(strength));
    let (alpha_ct, f_ck, mean) = (c.alpha_ct, c.cylinder_strength.0, c.mean_strength().0);
    let tested = |strength| ("α_ct f, from tests", "the design file", format!("{alpha_ct} × {strength}"));
    let tension = c.tested_tensile.map(tested).unwrap_or_else(|| {
        if c.cylinder_strength > HIGH_STRENGTH {
            let numbers = format!("{alpha_ct} × 0.7 × 2.12 × ln(1 + {mean}/10)");
            return ("f_ct = α_ct 0.7 · 2.12 ln(1 + (f_ck + 8)/10)", "EN 1992-1-1, table 3.1", numbers);
        }
        ("f_ct = α_ct 0.7 · 0.3 f_ck^(2/3)", "Uotinen 2011, eq. 2 and 6", format!("{alpha_ct} × 0.21 × {f_ck}^(2/3)"))
    });
    let bending = c.tested_flexural.map(tested).unwrap_or_else(|| {
        let numbers = format!("{:.3} × {tensile:.3}", depth_factor(t));
        ("f_ct,fl = max(1.6 − t/1000, 1) f_ct", "Uotinen 2011, eq. 4 and 8", numbers)
    });
    let strength_step = |name, (formula, source, numbers), strength: Megapascals| {
        Step::new(name, formula, source).with_result(numbers, format_both(strength))
    };
    let (f_ctd, f_cvd) = (result.design_tensile.get().0, result.design_shear);
    let fracture = format!("73 × {mean}^0.18{}", if c.fibres { " × 10" } else { "" });
    let working = vec![
        Step::new("Compression", "f_c = α_cc f_ck", "Uotinen 2011, eq. 1 and 5")
            .with_result(format!("{} × {}", c.alpha_cc, c.cylinder_strength), format_both(compressive)),
        strength_step("Tension", tension, tensile),
        strength_step("Bending", bending, flexural),
        Step::new("Shear", "f_cvd = √(f_ctd² + σ_cp f_ctd)", "Uotinen 2011, eq. 3 and 7")
            .with_result(format!("√({f_ctd:.3}² + {} × {f_ctd:.3})", c.normal_stress.0), format!("{f_cvd:.2}")),
        Step::new("Modulus", "E_cm = 22 ((f_ck + 8)/10)^0.3", "EN 1992-1-1, table 3.1")
            .with_result(format!("22 × ({mean}/10)^0.3"), format!("{:.1}", result.modulus)),
        Step::new("Fracture", "G_F = 73 (f_ck + 8)^0.18, ten times with fibres", "Bjureland et al. 2020, eq. 1 and 2")
            .with_result(fracture, format!("{:.1}", result.fracture_energy)),
    ];
    let fibres = if c.fibres { "with" } else { "without" };
    let headline = format!("Concrete of f_ck {} {fibres} fibres, {t} thick.", c.cylinder_strength);
    Ok(Worked { result, headline, working, warnings: design.format_panel_warnings() })
}

/// One of the design's bolts against the whole block of a nominal panel.
pub fn check_bolt(design: &Design) -> Worked<BoltCheck> {
    let (result, working) = design.support.check_bolt(&design.panel_shape());
    Worked { result, headline: result.to_string(), working, warnings: design.format_panel_warnings() }
}
