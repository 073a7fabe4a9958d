//! A project's keys in `summary.json`. Programs depend on them: add to them, and never rename one.

use super::format_page_name;
use crate::inspection::check::Check;
use crate::inspection::check::overview::{Round, RoundLayer, SprayAdvice};
use crate::inspection::check::record::{EventKind, ProjectEvent};
use crate::report::format::{merge_json, round_json};
use serde_json::{Value, json};

impl Check {
    /// It has no keys outside a project.
    pub(in crate::report) fn project_json(&self) -> Value {
        let Some(overview) = &self.project else { return json!({}) };
        let open = |(stretch, reason, blocks_pass): ([f64; 2], String, bool)| json!({ "chainage_m": stretch.map(round_json), "reason": reason, "blocks_pass": blocks_pass });
        json!({
            "round": overview.round_name,
            "rounds": overview.rounds.iter().map(round_to_json).collect::<Value>(),
            "open": self.open_stretches().into_iter().map(open).collect::<Value>(),
            "two_layer_panels": overview.two_layer_panels,
            "next_round": overview.advice.as_ref().map(advice_to_json),
            "history": overview.history.iter().map(event_to_json).collect::<Value>(),
        })
    }
}

fn round_to_json(round: &Round) -> Value {
    let files = || round.layers.iter().flat_map(|layer| &layer.added.inputs);
    let with_role =
        |roles: &[&str]| json!(files().filter(|file| roles.contains(&file.role.as_str())).collect::<Vec<_>>());
    let layer = |layer: &RoundLayer| {
        let scan = layer.added.scan.as_ref()?;
        Some(json!({
            "scan": layer.added.input("lining").map(|file| &file.name),
            "date": layer.added.date,
            "registered_on": scan.registered_on,
            "placed_by": scan.placed_by,
            "added_m3": layer.sprayed.map(|[volume, _]| round_json(volume)),
            "area_m2": layer.sprayed.map(|[_, area]| round_json(area)),
            "delivered_m3": layer.added.delivered_m3,
        }))
    };
    json!({
        "name": round.name,
        "outcome": round.outcome,
        "withdrawn": round.outcome.is_none(),
        "headline": round.outcome.map(|_| &round.headline),
        "chainage_m": round.chainage.map(|at| round_json(at.0)),
        "mean_mm": round.mean.map(|mean| round_json(mean.0)),
        "cov": round.cov.map(round_json),
        "rebound": round.rebound.map(round_json),
        "resprayed_m2": round_json(round.resprayed.0),
        "scans": with_role(&["rock", "lining"]),
        "bolts": with_role(&["bolts"]),
        "holes": with_role(&["holes"]),
        "layers": round.layers.iter().filter_map(layer).collect::<Value>(),
        "report": round.page.as_ref().map(|_| format_page_name(round)),
    })
}

fn advice_to_json(advice: &SprayAdvice) -> Value {
    json!({
        "mean_mm": advice.mean,
        "mean_for_target_mm": advice.mean_for_target,
        "zone": advice.zone,
        "accepted_rounds": advice.round_count,
        "cov": round_json(advice.fit.cov.value),
        "theta_m": round_json(advice.fit.theta.value.0),
        "warnings": advice.fit.warnings,
    })
}

fn event_to_json(event: &ProjectEvent) -> Value {
    let fields = match &event.kind {
        EventKind::Design { .. } => json!({ "event": "design" }),
        EventKind::Withdrawn { round, .. } => json!({ "event": "withdrawn", "round": round }),
        EventKind::Added(added) => json!({ "event": "added", "round": added.round, "headline": added.headline }),
    };
    merge_json(fields, json!({ "on": event.on, "text": event.describe().1 }))
}
