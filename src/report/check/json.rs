//! `summary.json`. Programs depend on its keys: add new ones, and never rename one.

use super::tables::{tabulate_lots, tabulate_panels, tabulate_regions};
use crate::inspection::assess::Panel;
use crate::inspection::check::Check;
use crate::inspection::check::stored::Summary;
use crate::inspection::qa::Decision;
use crate::model::verdict::{Exclusion, Verdict};
use crate::report::format::{format_document, merge_json, round_json, serialize_capacity};
use crate::report::studies::serialize_probability;
use serde_json::{Value, json};

/// The columns of `panels.csv` that the summary repeats.
const PANEL_KEYS: &str = "panel,verdict,could_be,zone,required_mm,governing_mm,utilisation,failure_probability,\
                          probability_is_bound,region,chainage_m,arc_m,coverage,on_bolts_kn";

fn serialize_panel(panel: &Panel) -> Value {
    let (a, [x, y, z]) = (&panel.assessment, panel.position.map(|coordinate| round_json(coordinate.0)));
    let base = json!({
        "verdict": a.verdict(),
        "remark": a.format_remark(),
        "zone": panel.zone,
        "region": panel.region,
        "x": x, "y": y, "z": z,
        "chainage_m": round_json(panel.chainage.0),
        "arc_m": round_json(panel.arc.0),
        "slab_mean_mm": a.slab_mean().map(|t| round_json(t.0)),
        "periphery_mean_mm": a.periphery_mean().map(|t| round_json(t.0)),
        "governing_mm": a.governing().map(|t| round_json(t.0)),
        "coverage": round_json(a.coverage()),
        "failure_probability": panel.failure_probability.as_ref().map(serialize_probability),
        "estimate_mm": panel.estimate.map(|range| range.map(|t| round_json(t.0))),
    });
    merge_json(base, serialize_capacity(a.capacity()))
}

fn serialize_exclusion(item: &Exclusion) -> Value {
    json!({
        "kind": item.kind.name(),
        "reason": item.kind.reason(),
        "area_m2": item.area.map(round_json),
        "points": item.points,
        "chainage_m": item.location.map(|location| round_json(location.position.x)),
        "arc_m": item.location.map(|location| round_json(location.position.y)),
        "region": item.location.map(|location| location.region),
    })
}

impl Check {
    /// The content of `summary.json`.
    pub fn to_json(&self) -> String {
        let counts = Value::from_iter(Verdict::ALL.map(|verdict| (verdict.to_string(), self.count_panels(verdict))));
        let serialize_numbered = |&(number, panel): &_| merge_json(json!({ "panel": number }), serialize_panel(panel));
        let base = json!({
            "verdict": self.verdict(),
            "outcome": self.outcome(),
            "headline": self.headline(),
            "panels": merge_json(json!({ "total": self.panels().len() }), counts),
            "worst_panel": self.rank_panels().first().map(serialize_numbered),
            "worst_placement": self.worst_placement().map(serialize_panel),
            "fit": self.fit().map(|fit| fit.to_value()),
            "model_factor": self.model_factor().map(|factor| factor.to_value()),
            "refined": self.refined().iter().map(|refined| refined.to_value()).collect::<Value>(),
            "left_out": self.diagnostics.exclusions.iter().map(serialize_exclusion).collect::<Value>(),
            "earlier_faults": self.inherited.nonconformities,
            "regions": tabulate_regions(self).to_json(),
        });
        let panels = tabulate_panels(self).select_columns(&Vec::from_iter(PANEL_KEYS.split(',')));
        let panels = json!({ "panel_results": panels.to_json() });
        let parts = [json!(Summary::from_check(self)), self.serialize_review(), self.project_json(), panels];
        format_document(parts.into_iter().fold(base, merge_json))
    }

    fn serialize_review(&self) -> Value {
        let review = self.review();
        let (holes, respray) = (&review.drilling.thin, &review.respray);
        let counts =
            Value::from_iter(Decision::ALL.map(|decision| (decision.to_string(), review.count_lots(decision))));
        let acceptance = merge_json(json!({ "verdict": review.decision().to_string() }), counts);
        let ([sure, doubtful, not_seen], large_panels) = self.count_bolts();
        json!({
            "acceptance": merge_json(acceptance, json!({ "lots": tabulate_lots(self).to_json() })),
            "bolts": self.assessment.bolts.as_ref().map(|bolts| json!({
                "source": self.bolt_source(),
                "count": bolts.len(),
                "sure": sure, "doubtful": doubtful, "not_seen": not_seen,
                "panels_too_large": large_panels,
                "bolts_to_add": review.list_remedial_bolts().len(),
            })),
            "marginal_panels": review.count_marginal(),
            "holes": self.holes().map(|holes| holes.to_results_json()),
            "profile": self.profile().map(|profile| profile.to_json_value()),
            "five_hole": (holes.count() > 0).then(|| json!({
                "positions": holes.count(),
                "accept_rate": round_json(holes.accept_rate()),
                "thin_rate": round_json(holes.thin_rate()),
                "wrong_rate": round_json(holes.wrong_rate()),
                "accept_when_thin": holes.accept_when_thin().map(round_json),
                "accept_when_failing": review.drilling.failing.accept_when_thin().map(round_json),
                "reject_when_sound": holes.reject_when_sound().map(round_json),
            })),
            "volume": self.volumes().map(|volumes| json!({
                "in_place_m3": round_json(volumes.in_place.0),
                "beyond_required_m3": round_json(volumes.beyond_required.0),
                "in_gaps_m3": round_json(volumes.in_gaps.0),
                "delivered_m3": volumes.delivered,
                "rebound": volumes.rebound().map(round_json),
            })),
            "respray": {
                "areas": respray.areas.len(),
                "area_m2": round_json(respray.area()),
                "volume_m3": round_json(respray.volume()),
                "panels_beyond_repair": respray.beyond_repair,
            },
        })
    }
}
