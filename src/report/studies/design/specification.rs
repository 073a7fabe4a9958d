//! The text and JSON of a [`Specification`].

use super::reliability::{
    format_probability, format_target, serialize_probability, serialize_settings, serialize_target,
};
use crate::model::design::ScatterConflict;
use crate::report::format::{format_document, round_json, write_facts};
use crate::report::studies::format_variability;
use crate::studies::sizing::{DesignVariant, MAX_THICKNESS, Route, Specification};
use serde_json::{Value, json};
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::Step;
use std::fmt;

fn serialize_route(route: &Route) -> Value {
    json!({ "governing_mm": route.governing, "mean_mm": route.mean, "at_mean": route.pf.as_ref().map(serialize_probability) })
}

fn format_route(route: &Route) -> String {
    let Some(governing) = route.governing else { return format!("no thickness up to {MAX_THICKNESS} is enough") };
    let mean =
        route.mean.zip(route.pf).map_or(format!("and no mean up to {MAX_THICKNESS} gives that"), |(mean, pf)| {
            format!("or a mean of {mean:.1}; the probability of failure is then {}", format_probability(&pf))
        });
    format!("needs a governing thickness of {governing:.1}, {mean}")
}

impl Specification {
    /// The thickness and the volume that a lower scatter would save.
    pub(super) fn compute_saving(&self, variant: &DesignVariant) -> Option<(Millimetres, f64)> {
        let saved = (self.mean()?.0 - variant.mean()?.0).max(0.0);
        Some((Millimetres(saved), saved / 1e3 * self.options.area()))
    }

    /// The calculation in titled sections. A cracking model that rejected the lining gets one step that says so.
    pub(super) fn list_sections(&self) -> Vec<(String, Vec<Step>)> {
        let (mut sections, required) = (self.working.clone(), self.study.design.required_thickness());
        let block = ("If the bond is lost", self.block.as_ref().map(|result| result.to_steps()));
        for (subject, steps) in [block, ("Shrinkage", self.shrinkage.as_ref().map(|result| result.to_steps()))] {
            let skipped = Step::new("Not analysed", "the lining is outside this model's limits", "ours");
            let steps = steps.unwrap_or_else(|error| vec![skipped.with_result(error.to_string(), "none".into())]);
            sections.push((format!("{subject}, at the required {required} (for information)"), steps));
        }
        sections
    }

    /// The content of `design.json`.
    pub fn to_json(&self) -> String {
        let spacings = self.spacings.iter().map(|variant| {
            json!({ "spacing_m": variant.spacing, "partial_factors": serialize_route(&variant.routes[0]), "reliability": serialize_route(&variant.routes[1]) })
        });
        let scatters = self.scatters.iter().map(|variant| {
            json!({ "cov": round_json(variant.cov), "mean_mm": variant.mean(), "saved_m3": self.compute_saving(variant).map(|(_, volume)| round_json(volume)) })
        });
        let sections = self.list_sections().into_iter().map(|(title, steps)| json!({ "title": title, "steps": steps }));
        format_document(json!({
            "headline": self.format_headline(),
            "mean_to_pass_mm": self.mean_to_pass,
            "round": {
                "with_bolts_mm": self.round.with_bolts,
                "without_bolts_mm": self.round.without_bolts,
                "length_m": round_json(self.round.size[0].0),
                "perimeter_m": round_json(self.round.size[1].0),
            },
            "mean_mm": self.mean(),
            "partial_factors": serialize_route(&self.by_partial_factors),
            "reliability": serialize_route(&self.by_reliability),
            "target": serialize_target(&self.study),
            "mean_for_required_mm": self.mean_for_required,
            "bolt": self.bolt,
            "spacings": spacings.collect::<Value>(),
            "scatters": scatters.collect::<Value>(),
            "working": sections.collect::<Value>(),
            "settings": serialize_settings(&self.study, &self.options, &self.variables),
            "warnings": self.warnings,
        }))
    }

    pub(super) fn list_facts(&self) -> Vec<(&'static str, String)> {
        let (design, [length, around]) = (&self.study.design, self.round.size);
        let decides = match self.is_set_by_confirmation {
            true => "the real slab on its bolts decides, since the bond does not carry the block",
            false if self.mean_to_pass > self.mean_for_required => "carrying the block decides",
            false => "the required thickness decides",
        };
        let [with_bolts, without_bolts] = [self.round.with_bolts, self.round.without_bolts].map(format_mean);
        let round = format!(
            "for all of {:.1} by {around:.1} to pass nine times in ten, spray {with_bolts} with its bolts listed, and \
             {without_bolts} without",
            length.0
        );
        let reliable = match design.find_scatter_conflicts().next() {
            Some(ScatterConflict { scatter_key, key, .. }) => {
                format!("no thickness can meet the target, since {scatter_key} contradicts {key}")
            }
            None => format_route(&self.by_reliability),
        };
        let mean = self.mean_for_required.map_or(format!("over {MAX_THICKNESS}"), |mean| format!("{mean:.1}"));
        let required = design.required_thickness();
        let required = format!("for the design's {required} to govern in 95 % of the panels, spray a mean of {mean}");
        let mut facts = vec![
            ("Panels", format!("95 % pass at a mean of {}; {decides}", format_mean(self.mean_to_pass))),
            ("A round", round),
            ("Factors", format_route(&self.by_partial_factors)),
            ("Reliable", reliable),
            ("Target", format_target(&self.study)),
            ("Required", required),
        ];
        if let Some(halved) = self.scatters.get(2)
            && let Some((saved, volume)) = self.compute_saving(halved)
        {
            let saving = format!("{saved:.0}, or {volume:.0} m³ in {} of tunnel", self.options.length);
            facts.push(("Evener", format!("a COV of {} would save {saving}", round_json(halved.cov))));
        }
        facts.push(("Bolts", format!("{} apart; {}", design.format_bolt_pattern(), self.bolt)));
        facts.push(("Scatter", format_variability(&self.study)));
        facts
    }
}

/// The thickness to specify, and the figures behind it.
impl fmt::Display for Specification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_facts(f, &self.format_headline(), &self.list_facts())
    }
}

fn format_mean(mean: Option<Millimetres>) -> String {
    mean.map_or(format!("over {MAX_THICKNESS}"), |mean| format!("{} mm", mean.0.ceil()))
}

impl Specification {
    /// The answer to `check` first, and then the two routes if they ask for more.
    pub(super) fn format_headline(&self) -> String {
        const REMEDY: &str = "Set the bolts closer, or get stronger and more certain materials.";
        let bolt = if self.bolt.utilisation > 1.0 { " But the bolt does not carry the block." } else { "" };
        let Some(passing) = self.mean_to_pass else {
            let aim =
                if self.by_partial_factors.mean.is_none() { "carries the factored block" } else { "passes the check" };
            return format!("No thickness up to {MAX_THICKNESS} {aim}. {REMEDY}");
        };
        let target = match self.mean() {
            None if self.study.design.find_scatter_conflicts().next().is_some() => {
                " The target reliability cannot be met while the scatter contradicts the design values.".into()
            }
            None => format!(" No thickness up to {MAX_THICKNESS} reaches the target. {REMEDY}"),
            Some(mean) if mean.0.ceil() > passing.0.ceil() => {
                format!(" The target reliability needs more: spray a mean of {}.", format_mean(Some(mean)))
            }
            Some(_) => " That meets the target reliability too.".into(),
        };
        let passing = format_mean(Some(passing));
        format!("For 95 % of the panels to pass the check, spray a mean of {passing}.{target}{bolt}")
    }
}
