//! The five-hole rule on one group of holes.

use super::{Hole, HoleDiagnostic, HoleStatus};
use crate::inspection::assess::{LiningAssessment, mean_measured};
use crate::inspection::qa::Decision;
use crate::model::design::{Design, ThicknessLimit};
use crate::model::region::CellClass;
use shotcrete_core::stats::median;
use shotcrete_core::units::Millimetres;

const HOLES_PER_CROSS: usize = 5;
/// Maximum distance in metres from a group's first hole. A cross is 1.2 m wide.
const MAX_GROUP_RADIUS: f64 = 2.5;
/// Holes closer than this, in metres, count as one position.
const MIN_HOLE_DISTANCE: f64 = 0.1;

#[derive(Debug, Clone)]
pub(crate) struct HoleGroup {
    pub name: String,
    /// Only the holes that have a thickness.
    pub hole_count: usize,
    pub required: Millimetres,
    pub mean: Option<Millimetres>,
    pub minimum: Option<Millimetres>,
    pub decision: Decision,
    pub reason: &'static str,
    /// The decision by the scanned thickness at the same holes, if all are scanned.
    pub scan_decision: Option<Decision>,
}

/// The design's required thickness at `hole`. If its zone is ambiguous, the strictest candidate applies.
fn find_required_thickness(design: &Design, hole: &Hole, lining: Option<&LiningAssessment>) -> f64 {
    let candidates: Vec<&Design> = match (hole.position, lining) {
        (Some(position), Some(lining)) => return lining.region_at(position).criteria.required_at(position).0,
        (Some(position), None) => {
            let within = |[from, to]: [f64; 2], at: f64| (from..to).contains(&at);
            let zones = design.zones.iter().filter(|z| within(z.chainage, position.x) && within(z.arc, position.y));
            let outside = zones.clone().all(|zone| zone.part.is_some()).then_some(design);
            zones.map(|zone| &zone.design).chain(outside).collect()
        }
        (None, _) => design.iter_designs().collect(),
    };
    candidates.iter().map(|design| design.required_thickness().0).fold(0.0, f64::max)
}

pub(super) fn assess_group(holes: &[&Hole], lining: Option<&LiningAssessment>, design: &Design) -> HoleGroup {
    let logged = holes.iter().filter_map(|hole| Some(hole.required?.0)).reduce(f64::max);
    // The log can override the default thickness, but cannot lower that of a design file.
    let is_default = design.zones.is_empty() && design.defaults_used().contains(&"lining.required_thickness_mm");
    let designed = holes.iter().map(|hole| find_required_thickness(design, hole, lining));
    let required = Millimetres(designed.filter(|_| logged.is_none() || !is_default).chain(logged).fold(0.0, f64::max));
    let is_scattered = holes.iter().any(|hole| hole.distance(holes[0]) > Some(MAX_GROUP_RADIUS));
    let is_new =
        |&k: &usize| holes[..k].iter().filter_map(|hole| hole.distance(holes[k])).all(|d| d >= MIN_HOLE_DISTANCE);
    let position_count = (0..holes.len()).filter(is_new).take(HOLES_PER_CROSS).count();
    let decide = |values: &[f64]| match design.acceptance.rule.find_violation(values, required) {
        Some(ThicknessLimit::Minimum) => (Decision::Rejected, "a hole is under the minimum"),
        _ if values.len() < HOLES_PER_CROSS => (Decision::Unverified, "fewer than five holes"),
        Some(ThicknessLimit::Mean) => (Decision::Rejected, "the mean is under its limit"),
        None if is_scattered => (Decision::Unverified, "the holes are too far apart to be one cross"),
        None if position_count < HOLES_PER_CROSS => (Decision::Unverified, "the holes are in fewer than five places"),
        None => (Decision::Accepted, ""),
    };
    let drilled: Vec<_> = holes.iter().filter_map(|hole| Some(hole.drilled?.0)).collect();
    let scanned: Option<Vec<_>> = holes.iter().map(|hole| Some(hole.scanned?.0)).collect();
    let (decision, reason) = decide(&drilled);
    HoleGroup {
        name: holes[0].group.clone(),
        hole_count: drilled.len(),
        required,
        mean: mean_measured(drilled.iter().copied()).map(Millimetres),
        minimum: drilled.iter().copied().reduce(f64::min).map(Millimetres),
        decision,
        reason,
        scan_decision: scanned.map(|values| decide(&values).0),
    }
}

/// One deep or mistyped hole can raise a thin group's mean above its limit.
pub(super) fn find_outlier(holes: &[&Hole]) -> Option<HoleDiagnostic> {
    let median = median(holes.iter().filter_map(|hole| Some(hole.drilled?.0))).filter(|&t| t > 0.0)?;
    let (hole, depth) = holes.iter().find_map(|hole| Some((hole, hole.drilled.filter(|t| t.0 > 3.0 * median)?)))?;
    Some(HoleDiagnostic::Outlier { depth, line: hole.line, group: hole.group.clone() })
}

impl HoleGroup {
    /// If the group is rejected and lies on `lining`: whether the scan measured at all its thin `holes`, against at
    /// least the same requirement.
    pub(super) fn is_covered(&self, holes: &[&Hole], lining: &LiningAssessment, design: &Design) -> Option<bool> {
        let is_own = |position| lining.region_at(position).region.extent.class_at(position) == CellClass::Own;
        let is_assessed = |hole: &&&Hole| hole.status != HoleStatus::OffScan && hole.position.is_some_and(is_own);
        let mut assessed = holes.iter().filter(is_assessed).peekable();
        let is_required = |hole: &&Hole| find_required_thickness(design, hole, Some(lining)) >= self.required.0;
        let is_thin_in_gap =
            |hole: &&Hole| hole.status == HoleStatus::InGap && hole.drilled.is_some_and(|t| t < self.required);
        (self.decision == Decision::Rejected && assessed.peek().is_some())
            .then(|| holes.iter().any(is_required) && !assessed.any(is_thin_in_gap))
    }
}
