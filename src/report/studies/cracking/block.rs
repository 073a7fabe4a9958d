//! The text, JSON and files of a [`BlockResponse`].

use super::{ModelBasis, describe_fibres, format_ceil};
use crate::report::format::{
    format_capacity, format_document, join_lines, round_json, serialize_design, write_facts, write_files,
};
use crate::studies::cracking::{BlockResponse, HoldsBy, Phase, Push};
use itertools::Itertools;
use serde_json::json;
use shotcrete_core::error::Result;
use shotcrete_structural::capacity::Mode;
use std::fmt;
use std::path::Path;

pub(super) const BASIS: ModelBasis = ModelBasis {
    against_source: "Not validated beyond the trends in Sjölander (2020), who prints no forces for it. After the peak his load \
                     falls to about 40 %. Ours falls to 15 % on his case, and its peeling stops short of the bolt. \
                     Nothing was tuned.",
    assumed: &[
        "A crack carries a third of the residual strength up to 2.5 mm, as in the fib Model Code 2010, though that is \
         for notched beams.",
        "The bolt's stiffness and the strip that stands for the panel are our own choices.",
    ],
};

impl Phase {
    pub(super) fn numeral(self) -> &'static str {
        ["I", "II", "III"][self as usize]
    }
}

impl BlockResponse {
    pub(super) fn format_outcome(&self) -> &'static str {
        match (self.holds_without_bond, self.holds_by) {
            (true, _) => "If the bond is lost, the cracked lining still holds the block",
            (false, HoldsBy::Bond) => "If the bond is lost, the block FALLS without warning",
            (false, _) => "The bond does not carry the block, and it FALLS without warning",
        }
    }

    /// What would hold the block, if this lining does not.
    pub(super) fn format_remedies(&self) -> Option<String> {
        let remedies = self.remedies;
        let options = [
            remedies.thickness.map(|thickness| format!("a thickness of {thickness}")),
            remedies.residual_strength.map(|strength| format!("fibres with a residual strength of {strength}")),
            remedies.bolt_spacing.map(|spacing| format!("a bolt spacing of {spacing}")),
        ];
        let options = options.into_iter().flatten().join(", or by ");
        let infeasible =
            "No thickness, fibres or bolt spacing would hold it alone: change several, or prove the bond by tests.";
        (!self.holds_without_bond).then(|| match options.is_empty() {
            true if self.lining.bolt_capacity() < self.block.get().0 => "It needs longer or stronger bolts.".into(),
            true => infeasible.into(),
            false => format!("It would be held by {options}."),
        })
    }

    /// The mode that limits the capacity without bond.
    pub(super) fn limiting_mode(&self) -> &'static str {
        match self.without_bond.get().0 {
            held if held >= self.debonded.bending => "bending",
            held if held >= self.lining.rule_capacity(Mode::Punching) => "punching",
            held if held >= self.lining.rule_capacity(Mode::Shear) => "shear",
            _ => "the bolts",
        }
    }

    /// The design load and the capacity without bond, each rounded to the safe side.
    pub(super) fn format_load_and_capacity(&self) -> (String, String) {
        (format_ceil(self.block.get().0, 2), format!("{:.2}", (100.0 * self.without_bond.get().0).floor() / 100.0))
    }

    fn residual_over_peak(&self) -> Option<f64> {
        (self.bond_peak.0 > 0.0).then(|| self.residual.0 / self.bond_peak.0)
    }

    pub(super) fn last_state(&self) -> Push {
        self.curve[self.curve.len() - 1]
    }

    /// The content of `block.json`.
    pub fn to_json(&self) -> String {
        let (lining, end, remedies) = (&self.lining, self.last_state(), self.remedies);
        format_document(json!({
            "holds_without_bond": self.holds_without_bond,
            "holds_by": self.holds_by.to_string(),
            "block_kn_per_m": round_json(self.block.get().0),
            "without_bond_kn_per_m": round_json(self.without_bond.get().0),
            "limited_by": self.limiting_mode().trim_start_matches("the "),
            "would_hold": (!self.holds_without_bond).then(|| json!({
                "thickness_mm": remedies.thickness,
                "residual_strength_mpa": remedies.residual_strength,
                "bolt_spacing_m": remedies.bolt_spacing,
            })),
            "bond_peak_kn_per_m": round_json(self.bond_peak.0),
            "peak_travel_mm": round_json(self.peak_travel.0),
            "trough_kn_per_m": round_json(self.trough.0),
            "residual_kn_per_m": round_json(self.residual.0),
            "residual_over_peak": self.residual_over_peak().map(round_json),
            "travel_mm": round_json(end.travel.0),
            "peeled_m": round_json(end.peeled.0),
            "bolt_kn_per_m": round_json(end.bolt.0),
            "thrust_kn_per_m": round_json(end.thrust.0),
            "crack_mm": round_json(end.crack.0),
            "thickness_mm": round_json(lining.thickness),
            "bolt_distance_m": round_json(lining.to_bolt / 1e3),
            "bond_mpa": round_json(lining.bond.strength),
            "bond_energy_n_per_m": round_json(lining.bond.energy()),
            "modulus_gpa": round_json(lining.material.modulus / 1e3),
            "restraint": lining.restraint,
            "fibres": lining.fibres.to_string(),
            "against_source": BASIS.against_source,
            "assumed": BASIS.assumed,
            "warnings": self.warnings,
            "settings": serialize_design(&lining.design),
        }))
    }

    /// Writes `curve.csv`, `curve.png` and `block.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let header =
            "travel_mm,load_kn_per_m,phase,peeled_m,bolt_kn_per_m,thrust_kn_per_m,crack_mm,without_bond_kn_per_m";
        let rows = self.curve.iter().zip(&self.debonded.states).map(|(push, debonded)| {
            let rest = [push.peeled.0, push.bolt.0, push.thrust.0.max(0.0), push.crack.0, debonded.load.max(0.0)];
            let rest = rest.map(|value| format!("{:.3}", value + 0.0)).join(",");
            format!("{:.6},{:.3},{},{rest}", push.travel.0, push.load.0, push.phase.numeral())
        });
        let files = [
            ("curve.csv", join_lines([header.into()].into_iter().chain(rows))),
            ("curve.png", self.render_png()?),
            ("block.json", join_lines([self.to_json()])),
        ];
        write_files(directory.as_ref(), [&self.lining.design.file], &files)
    }
}

impl fmt::Display for BlockResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lining, peak_travel, .. } = self;
        let Push { travel, peeled, crack, bolt, thrust, .. } = self.last_state();
        let ((block, held), mode) = (self.format_load_and_capacity(), self.limiting_mode());
        let [peak, trough, residual] = [self.bond_peak, self.trough, self.residual].map(|load| format_capacity(load.0));
        let verb = if self.holds_by == HoldsBy::Bond { "carries" } else { "does not carry" };
        let bond = format!(
            "peaks at {peak} kN/m after {peak_travel:.2}, and the load then falls to {trough}; it {verb} the factored block"
        );
        let ratio = self.residual_over_peak().map_or_default(|r| format!(", {:.0} % of the bond's peak", 100.0 * r));
        let residual = format!("{residual} kN/m without bond{ratio}; these loads have no partial factor");
        let factored =
            format!("the block is {block} kN a metre of its edge; without bond {held} is held, limited by {mode}");
        let (fibres, span) = (describe_fibres(lining.fibres, &lining.material.crack), lining.to_bolt / 1e3);
        let strip = format!("{} mm with {fibres}, as a strip with bolts {span:.2} m from the joint", lining.thickness);
        let forces = format!("{bolt:.1} in the bolts and a thrust of {:.0} kN/m", thrust.0.max(0.0) + 0.0);
        let mut facts = vec![
            ("Factored", factored),
            ("Lining", strip),
            ("Bond", if lining.bond.strength == 0.0 { "none is counted on".into() } else { bond }),
            ("Residual", residual),
            ("At the end", format!("after {travel:.1}: {peeled:.2} peeled, a crack of {crack:.1}, {forces}")),
        ];
        facts.extend(BASIS.list_facts());
        let remedies = self.format_remedies().map_or_default(|remedies| format!(" {remedies}"));
        write_facts(f, &format!("{}.{remedies}", self.format_outcome()), &facts)
    }
}
