//! The mechanical analyses in a check: the model factor, and the refined panels.

use crate::inspection::analysis::{Debonding, RefinedPanel};
use crate::inspection::failure_probability::ModelFactor;
use crate::report::format::{Fact, format_capacity, format_document, merge_json, round_json, write_facts};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_core::error::Error;
use shotcrete_structural::capacity::Mode;
use std::fmt;

impl ModelFactor {
    pub(crate) fn to_value(self) -> Value {
        json!({
            "mean": round_json(self.mean),
            "cov": round_json(self.cov),
            "p05": round_json(self.p05),
            "theta_m": round_json(self.theta.0),
            "thickness_cov": round_json(self.thickness_cov),
            "extrapolated": self.extrapolated,
        })
    }
}

impl RefinedPanel {
    /// Identifies the panel, and states whether the rule's verdict is confirmed.
    pub(crate) fn headline(&self) -> String {
        let (panel, name) = (&self.panel, self.number.map_or("The worst placement".into(), |n| format!("Panel {n}")));
        let verdict = match panel.assessment.unconfirmed() {
            Some(_) => "unverified, since the real slab does not confirm the rule".into(),
            None => format!("{} by the rule, which stands", panel.assessment.verdict()),
        };
        format!("{name}, at chainage {:.1}, arc {:.1}: {verdict}.", panel.chainage, panel.arc)
    }

    /// Labelled lines that compare each analysis with the rule, in design values.
    pub(crate) fn list_facts(&self) -> Vec<Fact> {
        let rule = self.panel.assessment.capacity();
        let by_rule =
            |mode| rule.map_or_default(|rule| format!("{} kN by the rule", format_capacity(rule.of(mode).get().0)));
        let compare = |mode: Mode, result: Result<String, &Error>| {
            format!("{}; {}", by_rule(mode), result.unwrap_or_else(|error| format!("not analysed: {error}")))
        };
        let slab = self.slab.as_ref().map(|slab| {
            let format_ratio = |ratio: f64| format!(", which is {ratio:.2} of an even slab of its governing thickness");
            let ratio = self.share_of_even.map_or_default(format_ratio);
            format!("{} under a tilting block on supported edges{ratio}", slab.format_load())
        });
        let bond = self.debonding.as_ref().map(|bond @ Debonding { band_width, .. }| {
            let [bonded, clamped] = [bond.unclamped_whole(), bond.whole].map(|load| format_capacity(load.get().0));
            format!("{bonded} kN by peeling, or {clamped} if clamped to the block, over a band of {band_width:.0}")
        });
        let mut facts = Vec::from_iter(rule.map(|rule| ("Block", format!("{:.1}", rule.load))));
        facts.extend([("Bond", compare(Mode::Bond, bond)), ("Flexure", compare(Mode::Flexure, slab))]);
        let loads = [self.on_bolts, self.even_on_bolts].map(|load| load.map(|load| format_capacity(load.get().0)));
        if let [Some(real), even] = loads {
            let even = even.map_or_default(|load| format!("; {load} kN for that even slab"));
            facts.push((
                "On bolts",
                format!("{real} kN or more for the real slab if only the bolt plates hold it{even}"),
            ));
        }
        facts.push(("Punching", format!("{}; once the bond is lost it limits the slab too", by_rule(Mode::Punching))));
        let slab_warnings = self.slab.iter().flat_map(|slab| &slab.warnings);
        let warnings = slab_warnings.chain(self.debonding.iter().flat_map(|bond| &bond.warnings));
        facts.extend(warnings.unique().map(|warning| ("Note", warning.clone())));
        facts
    }

    /// A failed analysis has only an `error` key.
    pub(crate) fn to_value(&self) -> Value {
        let failure = |error: &Error| json!({ "error": error.to_string() });
        let rule = self.panel.assessment.capacity();
        let even = json!({
            "share_of_even": self.share_of_even.map(round_json),
            "even_on_bolts_kn": self.even_on_bolts.map(|load| round_json(load.get().0)),
        });
        json!({
            "panel": self.number,
            "chainage_m": round_json(self.panel.chainage.0),
            "arc_m": round_json(self.panel.arc.0),
            "verdict": self.panel.assessment.verdict(),
            "load_kn": rule.map(|rule| round_json(rule.load.get().0)),
            "rule_flexure_kn": rule.map(|rule| round_json(rule.flexure.get().0)),
            "rule_bond_kn": rule.map(|rule| round_json(rule.bond.get().0)),
            "on_bolts_kn": self.on_bolts.map(|load| round_json(load.get().0)),
            "slab": self.slab.as_ref().map_or_else(failure, |slab| merge_json(slab.to_value(), even)),
            "debond": self.debonding.as_ref().map_or_else(failure, |bond| bond.to_value()),
        })
    }

    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        format_document(self.to_value())
    }
}

impl fmt::Display for RefinedPanel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_facts(f, &self.headline(), &self.list_facts())
    }
}
