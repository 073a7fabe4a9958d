//! A grouted rebar bolt (Uotinen et al. 2011, eq. 7 to 10).

use super::material::tensile_fractile;
use super::{PanelShape, Step, Support};
use serde::Serialize;
use shotcrete_core::units::{DesignValue, Kilonewtons, KilonewtonsPerMetre, Megapascals, Metres, Millimetres};
use std::f64::consts::PI;

#[derive(Debug, Clone, Copy)]
pub struct RebarBolt {
    pub diameter: Millimetres,
    pub yield_strength: Megapascals,
    /// The grout's f_ck.
    pub grout_strength: Megapascals,
    /// η1.
    pub bond_conditions: f64,
    pub steel_factor: f64,
    pub length: Option<Metres>,
}

/// One bolt against one whole block.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BoltCheck {
    /// The resistance of the bar in tension.
    #[serde(rename = "tension_kn")]
    pub tension: DesignValue<Kilonewtons>,
    /// Its resistance in shear.
    #[serde(rename = "shear_kn")]
    pub shear: DesignValue<Kilonewtons>,
    /// The resistance of the bond between bar and grout.
    #[serde(rename = "grout_bond_kn_per_m")]
    pub grout_bond: DesignValue<KilonewtonsPerMetre>,
    /// The grouted length that holds the bar's characteristic yield force.
    #[serde(rename = "anchorage_m")]
    pub anchorage: Metres,
    /// The block's height, and beyond it the grouted length that holds the block.
    #[serde(rename = "least_length_m")]
    pub least_length: Metres,
    /// The block's weight over the minimum resistance. Grout bond counts only if the design gives the bolt's length.
    pub utilisation: f64,
}

impl Support {
    pub fn check_bolt(&self, shape: &PanelShape) -> (BoltCheck, Vec<Step>) {
        let RebarBolt { diameter, yield_strength, grout_strength, bond_conditions, steel_factor, length } = self.bolt;
        let (load, height, gamma) = (self.load(shape).get(), self.block.height(shape), self.concrete_factor);
        let area = PI * diameter.0.powi(2) / 4.0;
        let force = Kilonewtons(yield_strength.0 * area / 1e3);
        let [tension, shear] = [1.0, 3f64.sqrt()].map(|factor| Kilonewtons(force.0 / factor / steel_factor));
        // η2 of EN 1992-1-1, 8.4.2.
        let size = ((132.0 - diameter.0) / 100.0).min(1.0);
        let grout = tensile_fractile(grout_strength);
        let bond = KilonewtonsPerMetre(2.25 * bond_conditions * size * grout.0 / gamma * PI * diameter.0);
        let anchored = length.map_or(f64::INFINITY, |length| (length.0 - height.0).max(0.0) * bond.0);
        let check = BoltCheck {
            tension: DesignValue(tension),
            shear: DesignValue(shear),
            grout_bond: DesignValue(bond),
            anchorage: Metres(force.0 / bond.0),
            least_length: Metres(height.0 + load.0 / bond.0),
            utilisation: load.0 / shear.0.min(anchored),
        };
        let steel = format!("{yield_strength} × {area:.1} mm²");
        let anchorage_term = length.map_or(String::new(), |length| format!(", ({length} − {height:.3}) × {bond:.1}"));
        let utilisation = match check.utilisation.is_finite() {
            true => format!("{:.2}", check.utilisation),
            false => "nothing holds it: it ends inside the block".into(),
        };
        let grout_formula = "R_bd = 2.25 η1 η2 (0.21 f_ck^(2/3) / γc) π φ";
        let grout_numbers = format!("2.25 × {bond_conditions} × {size} × ({grout:.3} / {gamma}) × π × {diameter}");
        let steps = vec![
            Step::new("Bolt tension", "R_td = f_yk A_s / γs", "Uotinen et al. 2011, eq. 7")
                .with_result(format!("{steel} / {steel_factor}"), format!("{tension:.1}")),
            Step::new("Bolt shear", "R_vd = f_yk A_s / (√3 γs)", "Uotinen et al. 2011, eq. 8")
                .with_result(format!("{steel} / (√3 × {steel_factor})"), format!("{shear:.1}")),
            Step::new("Grout bond", grout_formula, "Uotinen et al. 2011, eq. 9 and 10")
                .with_result(grout_numbers, format!("{bond:.1}")),
            Step::new("Anchorage", "f_yk A_s / R_bd, to yield the bar", "Uotinen et al. 2011, 4.2")
                .with_result(format!("{force:.1} / {bond:.1}"), format!("{:.3}", check.anchorage)),
            Step::new("Least length", "h + W_d / R_bd", "ours: anchored beyond the block's apex")
                .with_result(format!("{height:.3} + {load:.2} / {bond:.1}"), format!("{:.3}", check.least_length)),
            Step::new("Bolt use", "W_d / min(R_td, R_vd, (L − h) R_bd)", "ours: one bolt takes a whole block")
                .with_result(format!("{load:.2} / min({tension:.1}, {shear:.1}{anchorage_term})"), utilisation),
        ];
        (check, steps)
    }
}

/// The outcome in a few words.
impl std::fmt::Display for BoltCheck {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let up = |value: f64| (100.0 * value).ceil() / 100.0;
        let outcome = if self.utilisation <= 1.0 { "carries" } else { "DOES NOT CARRY" };
        let how = match self.utilisation.is_finite() {
            true => format!("at a utilisation of {:.2}", up(self.utilisation)),
            false => "since it ends inside it".into(),
        };
        write!(f, "one bolt {outcome} the block, {how}; it must be {:.2} m long or more", up(self.least_length.0))
    }
}
