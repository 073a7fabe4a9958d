//! Sliding-window search for the worst placement of a nominal panel on one region.

use super::confirmation::{Confirmation, GapPolicy};
use super::context::{CLEARANCE, RegionContext};
use super::criteria::assess_rectangle;
use super::panel::Panel;
use super::region::PanelLayout;
use super::runs::{NonPassingPlacements, PlacementRun};
use crate::model::design::Design;
use crate::model::verdict::{Assessment, Verdict};
use glam::DVec2;
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::map::Polygon;
use shotcrete_structural::panel::{SummedAreas, list_placements};
use std::cmp::Ordering;

/// Selects the placements to search and defines their order.
pub(super) struct PlacementQuery<'a> {
    pub centre_filter: &'a (dyn Fn(DVec2) -> bool + Sync),
    pub assessment_filter: fn(&Assessment) -> bool,
    /// From best to worst.
    pub order: fn(&Assessment, &Assessment) -> Ordering,
    pub gaps: GapPolicy,
}

/// The nominal panel of one design, sliding over a region.
struct SlidingPanel<'a> {
    context: &'a RegionContext<'a>,
    query: &'a PlacementQuery<'a>,
    sums: &'a SummedAreas,
    design_index: usize,
    confirmation: Confirmation<'a>,
    size: DVec2,
}

/// The placements at one chainage.
#[derive(Default)]
struct PlacementRow {
    /// With its minimum corner.
    worst: Option<(DVec2, Assessment)>,
    non_passing: Vec<PlacementRun>,
    /// Whether any placement relies on its bolts rather than on bond.
    needs_confirmation: bool,
}

impl RegionContext<'_> {
    /// Returns a layout that has placements, but no listed panels.
    pub fn search_placements(&self, query: &PlacementQuery) -> PanelLayout {
        let (map, allowance) = (self.map, self.criteria.median_allowance());
        let (mut panels, mut runs) = (Vec::new(), Vec::new());
        let band = |(_, design): &(usize, &Design)| design.support.rules.bond_band.map(|width| width.0.to_bits());
        for same_band in self.designs().sorted_by_key(band).as_slice().chunk_by(|a, b| band(a) == band(b)) {
            let sums = &SummedAreas::new(map, same_band[0].1.support.bond_band());
            for &(design_index, design) in same_band {
                let (confirmation, size) =
                    (Confirmation { map, design, allowance, gaps: query.gaps }, design.panel_size());
                // Only the main region's map distinguishes along from around, so elsewhere try both orientations.
                let rotated = (!self.region.is_main() && size.x != size.y).then_some(DVec2::new(size.y, size.x));
                for size in [size].into_iter().chain(rotated) {
                    let sliding = SlidingPanel { context: self, query, sums, design_index, confirmation, size };
                    panels.extend(sliding.find_worst(&mut runs));
                }
            }
        }
        let worst_placement = panels.iter().max_by(|a, b| (query.order)(&a.assessment, &b.assessment)).cloned();
        panels.retain(|panel| panel.assessment.unconfirmed().is_some());
        let non_passing = NonPassingPlacements::new(runs);
        PanelLayout { worst_placement, unconfirmed: panels, non_passing, ..PanelLayout::default() }
    }
}

impl SlidingPanel<'_> {
    /// Returns the worst placement by the rule, then the unconfirmed ones. Appends non-passing runs to `non_passing`.
    fn find_worst(&self, non_passing: &mut Vec<PlacementRun>) -> Vec<Panel> {
        let [chainages, _] = list_placements(&self.context.region.extent.full_grid, self.size);
        let [_, arcs] = list_placements(&self.context.map.grid, self.size);
        let rows: Vec<_> = chainages.par_iter().map(|&chainage| self.search_row(chainage, &arcs)).collect();
        non_passing.extend(rows.iter().flat_map(|row| &row.non_passing));
        let worst = rows.iter().filter_map(|row| row.worst).max_by(|a, b| (self.query.order)(&a.1, &b.1));
        let mut panels = Vec::from_iter(worst.map(|(corner, flat)| self.assess_fully(corner, flat, true)));
        if rows.iter().any(|row| row.needs_confirmation) {
            panels.extend(self.find_unconfirmed([&chainages, &arcs]));
        }
        panels
    }

    fn search_row(&self, chainage: f64, arcs: &[f64]) -> PlacementRow {
        let (size, grid, mut row) = (self.size, &self.context.map.grid, PlacementRow::default());
        let bounds = (DVec2::new(chainage, grid.origin.y), DVec2::new(chainage + size.x, grid.end().y));
        let (design, mut previous_verdict) = (self.design_index, Verdict::Pass);
        for &arc in if self.context.criteria.zoning.applies_to(design, bounds) { arcs } else { &[] } {
            let corner = DVec2::new(chainage, arc);
            let Some(assessment) = self.assess_by_rule(corner) else {
                previous_verdict = Verdict::Pass;
                continue;
            };
            let verdict = assessment.verdict();
            match row.non_passing.last_mut() {
                _ if verdict == Verdict::Pass => {}
                Some(run) if verdict == previous_verdict => (run.ends[1], run.count) = (corner, run.count + 1),
                _ => row.non_passing.push(PlacementRun { ends: [corner; 2], count: 1, size, design, verdict }),
            }
            previous_verdict = verdict;
            row.needs_confirmation = row.needs_confirmation || self.confirmation.is_required(&assessment);
            if row.worst.as_ref().is_none_or(|(_, worst)| (self.query.order)(&assessment, worst).is_ge()) {
                row.worst = Some((corner, assessment));
            }
        }
        row
    }

    /// The slab's strength depends on its corners, so the rule's worst placement need not be the weakest on its bolts.
    fn find_unconfirmed(&self, lattice: [&[f64]; 2]) -> Vec<Panel> {
        let is_required = |corner| self.assess_by_rule(corner).is_some_and(|flat| self.confirmation.is_required(&flat));
        let assess = |corner| Some(self.assess_fully(corner, self.assess_by_rule(corner)?, false));
        let first_unconfirmed = |corners: Vec<DVec2>| {
            corners.into_iter().filter_map(assess).find(|panel| panel.assessment.unconfirmed().is_some())
        };
        let groups = self.confirmation.rank_candidates(lattice, self.size, is_required);
        groups.into_par_iter().filter_map(first_unconfirmed).collect()
    }

    /// `None` if the query excludes the placement with minimum corner `corner`.
    fn assess_by_rule(&self, corner: DVec2) -> Option<Assessment> {
        let (RegionContext { region, criteria, .. }, design) = (self.context, self.confirmation.design);
        let bounds = (corner, corner + self.size);
        let is_searched = region.extent.assesses_panel(bounds)
            && (self.query.centre_filter)(corner + self.size / 2.0)
            && criteria.zoning.applies_to(self.design_index, bounds)
            && region.extent.fits_panel(bounds, CLEARANCE);
        let assess = || criteria.apply_uncertainty(assess_rectangle(self.sums, corner, self.size, design), design);
        is_searched.then(assess).filter(self.query.assessment_filter)
    }

    /// Assesses a placement at its true size, with confirmation. `inspect` also checks for thin lines, which would mask
    /// an unconfirmed result.
    fn assess_fully(&self, corner: DVec2, flat: Assessment, inspect: bool) -> Panel {
        let (context, design) = (self.context, self.confirmation.design);
        let outline = Polygon::rectangle(corner, self.size);
        let mut assessment = Assessment::new(flat.means, context.to_true_size(&outline, flat.shape), design);
        if inspect {
            let inspected = assessment.with_local_thinness(context.map, &outline, design);
            assessment = context.criteria.apply_uncertainty(inspected, design);
        }
        let assessment = self.confirmation.apply(assessment, &outline);
        context.build_panel(outline, assessment, self.design_index, self.query.gaps)
    }
}
