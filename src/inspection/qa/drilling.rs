//! Simulates the five-hole cross at every position of the measured map, and counts its wrong decisions.

use super::five_hole::{ARM_LENGTH, FiveHole, locate_cross};
use super::sprayed::SprayedLining;
use crate::inspection::assess::{Panel, assess_placement};
use crate::model::verdict::Verdict;
use glam::DVec2;
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::map::{Grid, ThicknessMap};
use shotcrete_structural::panel::SummedAreas;

/// Counts of the crosses on measured lining in a verified panel.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DrillingTally {
    /// Failing panels count as thin.
    pub thin: FiveHole,
    /// The same crosses, with only failing panels counted as thin.
    pub failing: FiveHole,
}

/// Compares each cross with the bolted panel that contains its centre hole, or else with a panel centred on it.
pub(super) fn simulate_drilling(regions: &[SprayedLining]) -> DrillingTally {
    let tallies = regions.par_iter().flat_map(|sprayed| match &sprayed.assessed.layout {
        layout if layout.outside.is_some() => layout.panels.par_iter().filter_map(|p| sprayed.drill_panel(p)).collect(),
        _ => sprayed.split_blocks().into_par_iter().filter_map(|cells| sprayed.drill_block(cells)).collect::<Vec<_>>(),
    });
    let merge = |a: DrillingTally, b: DrillingTally| DrillingTally {
        thin: a.thin.merge(&b.thin),
        failing: a.failing.merge(&b.failing),
    };
    tallies.reduce(DrillingTally::default, merge)
}

impl SprayedLining<'_> {
    fn drill_block(&self, cells: Grid) -> Option<DrillingTally> {
        let map = self.extract_block(cells)?.map;
        let designs = self.criteria.find_designs((map.grid.origin, map.grid.end())).collect_vec();
        let sums = designs.iter().map(|(_, design)| SummedAreas::new(&map, design.support.bond_band())).collect_vec();
        let crosses = cells.indices().map(|index| cells.centre(index)).filter_map(|centre| {
            let assessed = designs.iter().zip(&sums).filter_map(|(&(design_index, design), sums)| {
                let bounds = (centre - design.panel_size() / 2.0, centre + design.panel_size() / 2.0);
                let applies =
                    self.criteria.zoning.applies_to(design_index, bounds) && self.extent.assesses_panel(bounds);
                applies.then(|| self.criteria.apply_uncertainty(assess_placement(sums, bounds.0, design), design))
            });
            Some((centre, assessed.map(|assessment| assessment.verdict()).max()?))
        });
        Some(self.tally_crosses(&map, crosses))
    }

    fn drill_panel(&self, panel: &Panel) -> Option<DrillingTally> {
        let window = self.extract_window(panel.outline.bounds(), ARM_LENGTH + self.map.grid.cell.max_element())?;
        let centres = window.cells_within(&panel.outline).map(|index| window.map.grid.centre(index));
        Some(self.tally_crosses(&window.map, centres.map(|centre| (centre, panel.assessment.verdict()))))
    }

    /// Each of `crosses` is a centre on `map`, and the verdict of the panel that it is compared with.
    fn tally_crosses(&self, map: &ThicknessMap, crosses: impl Iterator<Item = (DVec2, Verdict)>) -> DrillingTally {
        let mut tally = DrillingTally::default();
        for (centre, verdict) in crosses.filter(|&(_, verdict)| verdict != Verdict::Unverified) {
            if let Some(holes) = locate_cross(&map.grid, centre).map(|cells| cells.map(|cell| map.thickness[cell]))
                && holes.iter().all(|hole| !hole.is_nan())
                && !self.extent.is_stable(centre.x - ARM_LENGTH, centre.x + ARM_LENGTH)
            {
                let accepted = self.design.acceptance.rule.accepts(&holes, self.criteria.required_at(centre));
                tally.thin.add(verdict != Verdict::Pass, accepted);
                tally.failing.add(verdict == Verdict::Fail, accepted);
            }
        }
        tally
    }
}
