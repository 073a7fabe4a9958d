//! The text and JSON of a panel's reliability.

use crate::report::format::{format_document, merge_json, round_json, serialize_design, write_facts};
use crate::report::studies::{format_field, serialize_field};
use crate::studies::simulation::Study;
use crate::studies::sizing::{PanelReliability, ReliabilityOptions};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_structural::capacity::Mode;
use shotcrete_structural::reliability::{Probability, normal};
use std::fmt;

pub fn format_probability(probability: &Probability) -> String {
    format!("{}{:.1e}", if probability.is_bound { "under " } else { "" }, probability.pf)
}

pub(super) fn format_with_interval(probability: &Probability) -> String {
    let (pf, beta, [low, high]) = (probability.pf, probability.beta(), probability.interval);
    match probability.is_bound {
        true => format!("under {pf:.1e}, β over {beta:.2}: no failure was seen"),
        false if pf >= 1.0 => "1: it is certain to fail".into(),
        false if pf <= 0.0 => "0: with these values it cannot fail".into(),
        false if low == high => format!("{pf:.2e}, β {beta:.2}"),
        false => format!("{pf:.2e}, β {beta:.2} (95 % interval {low:.2e} to {high:.2e})"),
    }
}

pub fn serialize_probability(probability: &Probability) -> Value {
    json!({
        "pf": probability.pf,
        "beta": round_json(probability.beta()),
        "is_bound": probability.is_bound,
        "interval": probability.interval,
        "estimate_cov": (!probability.is_bound).then(|| round_json(probability.cov())),
        "evaluations": probability.evaluations,
    })
}

pub(super) fn serialize_target(study: &Study) -> Value {
    let target = study.design.target;
    json!({ "pf": target.pf, "beta": round_json(-normal::quantile(target.pf)), "basis": target.to_string() })
}

pub(super) fn format_target(study: &Study) -> String {
    let target = study.design.target;
    format!("{:.1e} a panel, β {:.2}: {target}", target.pf, -normal::quantile(target.pf))
}

pub(super) fn serialize_settings(study: &Study, options: &ReliabilityOptions, variables: &[(&str, String)]) -> Value {
    let settings = json!({
        "precision": options.precision,
        "length_m": options.length,
        "perimeter_m": options.perimeter,
        "variables": variables.iter().map(|(name, law)| format!("{name}: {law}")).collect::<Value>(),
    });
    merge_json(merge_json(serialize_field(study), settings), serialize_design(&study.design))
}

impl PanelReliability {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        let rest = json!({
            "meets_target": self.meets_target(),
            "target": serialize_target(&self.study),
            "if_even": serialize_probability(&self.if_even),
            "modes": self.modes.iter().map(|(mode, alone)| (mode.to_string(), serialize_probability(alone))).collect::<Value>(),
            "length": { "panels": self.panels_in_length(), "pf": self.pf_of_length() },
            "settings": serialize_settings(&self.study, &self.options, &self.variables),
            "warnings": self.warnings,
        });
        format_document(merge_json(serialize_probability(&self.system), rest))
    }
}

/// The outcome, and the figures behind it.
impl fmt::Display for PanelReliability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let contradiction = self.study.design.find_scatter_conflicts().next();
        let outcome = match self.system.interval[0] > self.target_pf {
            true => "MISSES THE TARGET",
            false if contradiction.is_some() => "CANNOT MEET THE TARGET",
            false if self.meets_target() => "MEETS THE TARGET",
            false => "TOO CLOSE TO TELL",
        };
        let caveat =
            contradiction.map_or_default(|conflict| format!(", by a scatter that contradicts {}", conflict.key));
        let probability = format_probability(&self.system) + &caveat;
        let headline =
            format!("{outcome}: a panel with a loose block on it fails with a probability of {probability}.");
        let counted = self.modes.iter().filter(|(mode, _)| *mode != Mode::Bond || self.study.design.uses_bond());
        let modes = counted.map(|(mode, alone)| format!("{mode} {}", format_probability(alone))).join(", ");
        let (pf, panels) = (self.pf_of_length(), self.panels_in_length());
        let tunnel = format!(
            "at most {pf:.1e} that any of the {panels} panels in {} fails, were there a loose block on each ({} round)",
            self.options.length, self.options.perimeter
        );
        let describe = |(name, law): &(&str, String)| format!("{}: {law}", name.to_lowercase().replace("mpa", "MPa"));
        let facts = [
            ("One panel", format_with_interval(&self.system)),
            ("Target", format_target(&self.study)),
            ("If even", format_with_interval(&self.if_even)),
            ("Each mode", format!("{modes}; the bolts take over when the bond is lost")),
            ("Tunnel", tunnel),
            ("Lining", format_field(&self.study)),
            ("Strengths", self.variables.iter().take(2).map(describe).join("; ")),
        ];
        let next = (contradiction.is_none() && !self.meets_target())
            .then(|| ("Next", "Run `shotcrete design`, which finds the mean that meets the target.".to_owned()));
        write_facts(f, &headline, &Vec::from_iter(next.into_iter().chain(facts)))
    }
}
