//! Quality assurance beyond the panel verdicts: lots, simulated drilling, volumes and respray.

mod drilling;
pub(crate) mod five_hole;
mod lots;
mod margin;
mod respray;
mod spacing;
mod sprayed;
mod totals;
mod window;

pub use five_hole::FiveHole;
pub use lots::{Decision, Lot};
pub(crate) use margin::VerdictMargin;
pub(crate) use respray::ResprayPlan;
pub use respray::SprayArea;
pub(crate) use spacing::{PanelSpacing, RemedialBolt, SpacingDefect};
pub use totals::Volumes;
pub(crate) use totals::{ChainageInterval, Gap, LiningTotals};
pub(crate) use window::collect_panel_cells;

use crate::inspection::assess::{LiningAssessment, Panel};
use drilling::DrillingTally;
use itertools::Itertools;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::units::Millimetres;
use sprayed::SprayedLining;

/// The quality assurance results of a check. Lists are ordered by region.
#[derive(Debug)]
pub(crate) struct QaReview {
    /// The distinct required thicknesses, ascending.
    pub required: Vec<Millimetres>,
    pub lots: Vec<Lot>,
    /// Side in metres of the averaging square for a lot's minimum, rounded to whole cells.
    pub averaging_side: f64,
    /// One per panel.
    pub margins: Vec<VerdictMargin>,
    /// One per panel; empty without bolts.
    pub spacings: Vec<PanelSpacing>,
    /// The margin of the worst placement.
    pub placement_margin: Option<VerdictMargin>,
    pub drilling: DrillingTally,
    pub respray: ResprayPlan,
    pub by_chainage: Vec<ChainageInterval>,
    /// Largest first.
    pub gaps: Vec<Gap>,
}

impl QaReview {
    /// `is_blocked` is whether a diagnostic prevents a pass.
    pub fn new(assessment: &LiningAssessment, is_blocked: bool) -> Self {
        let regions: Vec<_> = assessment.regions.par_iter().map(SprayedLining::new).collect();
        let lots: Vec<_> = regions.par_iter().map(|sprayed| sprayed.assess_lots(is_blocked)).collect();
        let margin = |p: &Panel| regions[assessment.region_index(p.region)].compute_margin(p).unwrap_or_default();
        let gaps: Vec<_> = regions.par_iter().flat_map_iter(SprayedLining::find_gaps).collect();
        let designs = assessment.regions.iter().flat_map(|region| region.layout.iter().map(|p| region.design_of(p)));
        let of_cells = regions.iter().flat_map(|sprayed| sprayed.required.clone());
        let required = of_cells.chain(designs.map(|design| design.required_thickness()));
        let largest = &regions[assessment.summary.largest_region];
        let [along, around] = largest.averaging_cells();
        let bolted = assessment.regions.iter().filter(|_| assessment.bolts.is_some());
        Self {
            required: required.sorted_by_key(|thickness| OrderedFloat(thickness.0)).dedup().collect(),
            averaging_side: ((along * around) as f64 * largest.map.grid.cell_area()).sqrt(),
            margins: assessment.panels.par_iter().map(margin).collect(),
            spacings: bolted.flat_map(spacing::check_spacings).collect(),
            placement_margin: assessment.worst_placement().map(margin),
            drilling: drilling::simulate_drilling(&regions),
            respray: respray::plan_respray(&regions, &lots),
            by_chainage: regions.par_iter().flat_map_iter(SprayedLining::summarise_by_chainage).collect(),
            gaps: gaps.into_iter().sorted_by_key(|gap| OrderedFloat(-gap.area)).collect(),
            lots: lots.into_iter().flatten().collect(),
        }
    }

    /// Totals over the whole lining.
    pub fn totals(&self) -> LiningTotals {
        self.by_chainage.iter().map(|interval| interval.totals).sum()
    }

    /// Totals over one region.
    pub fn totals_in(&self, region: usize) -> LiningTotals {
        self.by_chainage.iter().filter(|interval| interval.region == region).map(|interval| interval.totals).sum()
    }

    /// The distinct bolts to add. Two panels may share one.
    pub fn list_remedial_bolts(&self) -> Vec<RemedialBolt> {
        let bolts = self.spacings.iter().filter_map(|spacing| spacing.remedy);
        bolts.unique_by(|bolt| bolt.point.to_array().map(OrderedFloat)).collect()
    }

    /// The worst decision on any lot.
    pub fn decision(&self) -> Decision {
        self.lots.iter().map(|lot| lot.decision).max().unwrap_or(Decision::Unverified)
    }

    pub fn count_lots(&self, decision: Decision) -> usize {
        self.lots.iter().filter(|lot| lot.decision == decision).count()
    }

    /// The number of panels whose verdict lies within the measurement uncertainty.
    pub fn count_marginal(&self) -> usize {
        self.margins.iter().filter(|margin| margin.alternative.is_some()).count()
    }
}
