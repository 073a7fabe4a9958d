//! The panels and lots that kept a stored result from being accepted.
//!
//! Reassessing a stored map does not always reproduce them: its cells may be coarser, its lots have new boundaries, and
//! refinement is not repeated. So each is inherited until there is new evidence at its location.

use super::rounded;
use crate::inspection::assess::{LiningAssessment, Panel};
use crate::inspection::qa::{Decision, Lot};
use crate::model::region::Lining;
use crate::model::verdict::{ResultStatus, Verdict};
use serde::{Deserialize, Serialize};
use shotcrete_core::map::MAIN_REGION;

/// Panels of two results whose centres are within this distance, in metres, are the same panel.
const PANEL_TOLERANCE: f64 = 0.1;
/// A larger increase in a panel's coverage means that a gap was measured; a smaller one is rounding.
const COVERAGE_TOLERANCE: f64 = 0.002;
/// Lots that overlap by less than this length, in metres, are only adjacent.
const MIN_LOT_OVERLAP: f64 = 0.1;
/// Reasons that derive from panels or diagnostics. A lot with no other reason is not a nonconformity itself.
const DERIVED_REASONS: [&str; 3] = ["a panel fails", "a panel is unverified", "the warnings leave it in doubt"];
const INHERITED_REASON: &str = "as in an earlier result";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nonconformity {
    /// The name of the result that found it.
    pub from: String,
    #[serde(flatten)]
    kind: Subject,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Subject {
    Panel(StoredPanel),
    Lot(StoredLot),
}

/// A panel's keys in a summary. Older summaries locate only the worst panel.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct StoredPanel {
    verdict: String,
    region: Option<usize>,
    chainage_m: Option<f64>,
    arc_m: Option<f64>,
    coverage: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct StoredLot {
    verdict: String,
    region: Option<usize>,
    chainage_from_m: f64,
    chainage_to_m: f64,
    required_mm: f64,
    reason: Option<String>,
}

/// The verdicts in `summary.json`.
#[derive(Debug, Deserialize)]
pub(super) struct StoredVerdicts {
    verdict: String,
    acceptance: StoredAcceptance,
    worst_panel: Option<StoredPanel>,
    worst_placement: Option<StoredPanel>,
    #[serde(default)]
    panel_results: Vec<StoredPanel>,
    #[serde(default)]
    earlier_faults: Vec<Nonconformity>,
}

#[derive(Debug, Deserialize)]
struct StoredAcceptance {
    verdict: String,
    lots: Vec<StoredLot>,
}

/// An unknown name is never a pass.
fn parse_verdict(name: &str) -> Verdict {
    Verdict::ALL.into_iter().find(|verdict| verdict.to_string() == name).unwrap_or(Verdict::Unverified)
}

fn parse_decision(name: &str) -> Decision {
    Decision::ALL.into_iter().find(|decision| decision.to_string() == name).unwrap_or(Decision::Unverified)
}

impl StoredVerdicts {
    pub fn status(&self) -> ResultStatus {
        ResultStatus {
            verdict: parse_verdict(&self.verdict),
            is_accepted: parse_decision(&self.acceptance.verdict) == Decision::Accepted,
        }
    }

    pub fn nonconformities(&self, from: &str) -> Vec<Nonconformity> {
        let panels = self.panel_results.iter().chain(&self.worst_panel).chain(&self.worst_placement).cloned();
        let current = Nonconformity::from_rows(from, panels, self.acceptance.lots.iter().cloned());
        current.chain(self.earlier_faults.iter().cloned()).collect()
    }
}

impl StoredPanel {
    fn new(panel: &Panel) -> Self {
        Self {
            verdict: panel.assessment.verdict().to_string(),
            region: Some(panel.region),
            chainage_m: Some(rounded(panel.chainage.0)),
            arc_m: Some(rounded(panel.arc.0)),
            coverage: Some(rounded(panel.assessment.coverage())),
        }
    }

    fn position(&self) -> glam::DVec2 {
        [self.chainage_m, self.arc_m].map(Option::unwrap_or_default).into()
    }
}

impl StoredLot {
    fn new(lot: &Lot) -> Self {
        Self {
            verdict: lot.decision.to_string(),
            region: Some(lot.region),
            chainage_from_m: rounded(lot.chainage[0].0),
            chainage_to_m: rounded(lot.chainage[1].0),
            required_mm: lot.required.0,
            reason: Some(lot.reasons.join("; ")),
        }
    }

    fn overlaps(&self, lot: &Lot) -> bool {
        let [from, to] = lot.chainage.map(|at| at.0);
        let min_overlap = MIN_LOT_OVERLAP.min((to - from) / 2.0).min((self.chainage_to_m - self.chainage_from_m) / 2.0);
        is_main(self.region) == (lot.region == MAIN_REGION)
            && (self.required_mm - lot.required.0).abs() < 0.01
            && from + min_overlap <= self.chainage_to_m
            && to - min_overlap >= self.chainage_from_m
    }
}

fn is_main(region: Option<usize>) -> bool {
    region.is_none_or(|region| region == MAIN_REGION)
}

impl Nonconformity {
    fn from_rows(
        from: &str,
        panels: impl Iterator<Item = StoredPanel>,
        lots: impl Iterator<Item = StoredLot>,
    ) -> impl Iterator<Item = Self> {
        let panels = panels.filter(|row| parse_verdict(&row.verdict) > Verdict::Pass && row.chainage_m.is_some());
        let is_direct = |reason: &str| !DERIVED_REASONS.contains(&reason) && reason != INHERITED_REASON;
        let lots = lots.filter(move |row| {
            parse_decision(&row.verdict) > Decision::Accepted
                && row.reason.as_ref().is_none_or(|reasons| reasons.split("; ").any(is_direct))
        });
        panels.map(Subject::Panel).chain(lots.map(Subject::Lot)).map(|kind| Self { from: from.to_owned(), kind })
    }

    /// Those of a check in memory, attributed to the result `from`.
    pub fn find_all(assessment: &LiningAssessment, lots: &[Lot], from: &str) -> Vec<Self> {
        let panels = assessment.panels.iter().chain(assessment.worst_placement()).map(StoredPanel::new);
        Self::from_rows(from, panels, lots.iter().map(StoredLot::new)).collect()
    }

    /// A lot's nonconformity does not affect the panels' verdict.
    pub fn verdict(&self) -> Verdict {
        match &self.kind {
            Subject::Panel(row) => parse_verdict(&row.verdict),
            Subject::Lot(_) => Verdict::Pass,
        }
    }

    pub fn chainage(&self) -> f64 {
        match &self.kind {
            Subject::Panel(row) => row.position().x,
            Subject::Lot(row) => row.chainage_from_m.midpoint(row.chainage_to_m),
        }
    }

    /// Counts the measured cells within `radius` metres of the panel's centre, or in the lot. A merge renumbers the
    /// secondary regions, so they count as one.
    pub fn count_cells(&self, lining: &Lining, radius: f64) -> usize {
        let (region, [along, around]) = match &self.kind {
            Subject::Panel(row) => (row.region, row.position().to_array().map(|at| [at - radius, at + radius])),
            Subject::Lot(row) => (row.region, [[row.chainage_from_m, row.chainage_to_m], [f64::MIN, f64::MAX]]),
        };
        if !is_main(region) {
            return lining.regions[1..].iter().map(|region| region.map.measured_values().count()).sum();
        }
        let map = &lining.regions[0].map;
        // No edge of the window may fall on a cell's centre, where two grids could round differently.
        let is_within = |at: f64, [from, to]: [f64; 2]| (from..to).contains(&(at + 1e-6));
        let near = map.iter_cells(map.grid.find_rows(along[0] - radius, along[1] + radius));
        near.filter(|cell| is_within(cell.chainage.0, along) && is_within(cell.arc.0, around)).count()
    }

    /// Returns the stored panel, and the panel of `assessment` at the same position.
    fn find_panel<'a>(&'a self, assessment: &'a LiningAssessment) -> Option<(&'a StoredPanel, &'a Panel)> {
        let Subject::Panel(row) = &self.kind else { return None };
        let mut panels = assessment.panels.iter().chain(assessment.worst_placement());
        Some(row).zip(panels.find(|panel| panel.location().position.distance(row.position()) < PANEL_TOLERANCE))
    }

    /// Whether `assessment` has this panel, with no more coverage.
    pub fn has_same_coverage(&self, assessment: &LiningAssessment) -> bool {
        self.find_panel(assessment).is_some_and(|(row, panel)| {
            row.coverage.is_some_and(|stored| panel.assessment.coverage() <= stored + COVERAGE_TOLERANCE)
        })
    }

    /// Whether `assessment` has this panel, with an equal or worse verdict.
    pub fn is_reproduced_by(&self, assessment: &LiningAssessment) -> bool {
        self.find_panel(assessment).is_some_and(|(_, panel)| panel.assessment.verdict() >= self.verdict())
    }

    /// Whether it lies in the extent that `assessment` covers.
    pub fn is_within(&self, assessment: &LiningAssessment) -> bool {
        let extent = &assessment.regions[0].region.extent;
        match &self.kind {
            Subject::Panel(row) if is_main(row.region) => {
                extent.stretch.is_none_or(|stretch| stretch.contains(row.position().x + 1e-6))
                    && !extent.is_stable(row.position().x, row.position().x)
            }
            // A position in a secondary region does not give the chainage.
            Subject::Panel(_) => extent.stretch.is_none() || self.find_panel(assessment).is_some(),
            Subject::Lot(lot) => {
                extent.stretch.is_none_or(|s| s.from < lot.chainage_to_m && s.to > lot.chainage_from_m)
            }
        }
    }

    /// Gives a lot's decision to the `lots` that overlap it, unless one of them is already as bad.
    pub fn apply_to_lots(&self, lots: &mut [Lot]) {
        let Subject::Lot(row) = &self.kind else { return };
        let decision = parse_decision(&row.verdict);
        if !lots.iter().any(|lot| row.overlaps(lot) && lot.decision >= decision) {
            for lot in lots.iter_mut().filter(|lot| row.overlaps(lot)) {
                lot.decision = decision;
                lot.reasons.push(INHERITED_REASON);
            }
        }
    }
}
