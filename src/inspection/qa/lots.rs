//! Acceptance by lot: a mean, and a minimum over a stated area, against the contract's limits.

use super::sprayed::{NOT_LINING, SprayedLining};
use super::totals::LiningTotals;
use super::window::{Bounds, compute_cell_bounds};
use crate::inspection::assess::COVERAGE_FACTOR;
use crate::model::design::ThicknessRule;
use crate::model::region::CellClass;
use crate::model::verdict::{MIN_COVERAGE, Verdict};
use glam::DVec2;
use itertools::{Itertools, iproduct};
use ndarray::{Array2, s};
use rayon::prelude::*;
use shotcrete_core::map::{ThicknessMap, chunk_range, iter_indices};
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};
use shotcrete_structural::panel::SummedAreas;
use std::ops::Range;

/// Minimum number of square positions per axis in one search block.
const MIN_BLOCK_CELLS: usize = 48;
/// Overlap in metres above which a panel affects a lot.
const MIN_OVERLAP: f64 = 0.1;
/// A gap that contains a square with this side, in metres, leaves its lot unverified.
const LARGE_GAP_SIDE: f64 = 1.0;
/// Thickness in millimetres under which a cell is bare.
const MIN_LINED_THICKNESS: f64 = 1.0;
/// Fraction of bare cells that makes a square bare. The remainder allows for noise and isolated gaps.
const MIN_BARE_FRACTION: f64 = 0.9;

/// The acceptance decision for a lot or a group of holes, ordered from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Decision {
    /// It meets the acceptance rules.
    Accepted,
    /// The evidence is insufficient.
    Unverified,
    /// It does not meet them.
    Rejected,
}

impl Decision {
    pub(crate) const ALL: [Self; 3] = [Self::Accepted, Self::Unverified, Self::Rejected];
}

/// The lining of one region, between two chainages, that has one required thickness.
#[derive(Debug)]
#[non_exhaustive]
pub struct Lot {
    /// The number of its region.
    pub region: usize,
    /// Its chainage range on the main drive.
    pub chainage: [Metres; 2],
    /// The thickness that is required in it.
    pub required: Millimetres,
    /// The zones that require that thickness here.
    pub zones: Vec<String>,
    /// Its acceptance decision.
    pub decision: Decision,
    /// Why it is not accepted.
    pub reasons: Vec<&'static str>,
    /// One standard deviation of its mean; `None` if the map gives none.
    pub uncertainty: Option<Millimetres>,
    /// Whether a limit lies within the measurement uncertainty.
    pub marginal: bool,
    pub(crate) totals: LiningTotals,
    pub(crate) mean_limit: Millimetres,
    /// The minimum mean over the averaging area, and that area's centre; `None` if the lot is narrower.
    pub(crate) minimum: Option<(Millimetres, DVec2)>,
    pub(crate) minimum_limit: Millimetres,
    /// On its region's map.
    pub(super) bounds: Bounds,
    pub(super) class: u16,
    pub(super) is_covered: bool,
    /// Bounds of each search block that contains a square under the limit.
    pub(super) thin_blocks: Vec<Bounds>,
    /// The bounds of the squares that cover its bare patches.
    pub(super) bare_squares: Vec<Bounds>,
}

impl Lot {
    /// The mean of the measured cells; `None` if there are none.
    pub fn mean(&self) -> Option<Millimetres> {
        self.totals.mean()
    }

    /// The minimum mean over the design's averaging area; `None` if that area does not fit in the lot.
    pub fn minimum(&self) -> Option<Millimetres> {
        self.minimum.map(|(min_mean, _)| min_mean)
    }

    /// Its area on the map, measured or not.
    pub fn area(&self) -> SquareMetres {
        SquareMetres(self.totals.area)
    }

    /// The measured fraction, from 0 to 1.
    pub fn coverage(&self) -> f64 {
        self.totals.coverage()
    }
}

/// A failing or unverified panel, which prevents acceptance of the lots that it overlaps.
struct BlockingPanel {
    chainage: [f64; 2],
    required: Millimetres,
    verdict: Verdict,
}

impl SprayedLining<'_> {
    /// `is_blocked` is whether a diagnostic prevents a pass.
    pub fn assess_lots(&self, is_blocked: bool) -> Vec<Lot> {
        let blocking = self.find_blocking_panels();
        let zones = self.design.zones.iter().flat_map(|zone| zone.chainage);
        let stable = self.extent.stable.iter().flat_map(|stable| [stable.from, stable.to]);
        let ranges = self.split_rows(self.design.acceptance.lot_length.0, zones.chain(stable));
        let lots = ranges.par_iter().flat_map_iter(|rows| {
            let classes = (0..).zip(self.compute_totals(rows.clone())).filter(|(_, totals)| totals.area > 0.0);
            classes.map(|class| self.assess_lot(rows, class, &blocking, is_blocked))
        });
        lots.collect()
    }

    /// Without bolts a panel may be anywhere, so every placement counts, not only the worst.
    fn find_blocking_panels(&self) -> Vec<BlockingPanel> {
        let layout = &self.assessed.layout;
        let panels = layout.iter().chain(&layout.unconfirmed).map(|p| (p.outline.bounds(), p.assessment.verdict()));
        let runs = layout.non_passing.runs().iter().filter(|_| layout.outside.is_none());
        let all = panels.chain(runs.map(|run| (run.bounds(), run.verdict)));
        let blocking = all.filter(|&(_, verdict)| verdict >= Verdict::Unverified).flat_map(|(bounds, verdict)| {
            let required = self.criteria.find_designs(bounds).map(|(_, design)| design.required_thickness());
            required.map(move |required| BlockingPanel { chainage: [bounds.0.x, bounds.1.x], required, verdict })
        });
        blocking.collect()
    }

    fn assess_lot(
        &self,
        rows: &Range<usize>,
        (class, totals): (u16, LiningTotals),
        blocking: &[BlockingPanel],
        is_blocked: bool,
    ) -> Lot {
        let design = self.design;
        let (rule, required) = (design.acceptance.lot_rule(), self.required[usize::from(class)]);
        let minimum_limit = rule.minimum_limit(required);
        let uncertainty = self.criteria.uncertainty_of_mean(totals.mean_uncertainty());
        // Sparse scans reject a lot only beyond their uncertainty, and never accept one.
        let allowance = if self.criteria.is_sparse() { COVERAGE_FACTOR * uncertainty } else { 0.0 };
        let is_under = |value: f64, limit| !ThicknessRule::meets_limit(value + allowance, limit);
        let search_block = |block| {
            let (mean, (low, high)) =
                find_thinnest_window(&self.extract_class(block, class)?.map, self.averaging_cells())?;
            Some((mean, low.midpoint(high), block))
        };
        let mut blocks = self.split_search_blocks(rows).filter_map(search_block).collect_vec();
        let minimum = blocks.iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|&(t, centre, _)| (Millimetres(t), centre));
        blocks.retain(|&(mean, ..)| is_under(mean, minimum_limit));
        // Where no square fits, the whole lot is the averaging area.
        let lot_minimum = if minimum.is_none() { minimum_limit.0 } else { 0.0 };
        let mean_limit = Millimetres(rule.mean_limit(required).0.max(lot_minimum));

        let bounds @ (low, high) = self.bounds([rows.clone(), 0..self.map.shape()[1]]);
        let overlap = MIN_OVERLAP.min((high.x - low.x) / 2.0);
        let has_panel = |verdict: Verdict| {
            let mut matching = blocking.iter().filter(|panel| panel.verdict == verdict && panel.required == required);
            matching.any(|panel| panel.chainage[0] + overlap < high.x && panel.chainage[1] - overlap > low.x)
        };
        let designs = self.criteria.find_designs(bounds).filter(|(_, design)| design.required_thickness() == required);
        let zones = designs.filter_map(|(index, _)| Some(design.zones[index.checked_sub(1)?].name.clone()));
        let covered = totals.coverage() >= MIN_COVERAGE;
        let mean_is_short = totals.mean().is_some_and(|mean| is_under(mean.0, mean_limit));
        let bare_squares = self.find_bare_squares(rows.clone(), class);
        let objections = [
            (has_panel(Verdict::Fail), Decision::Rejected, "a panel fails"),
            (mean_is_short && covered, Decision::Rejected, "mean under its limit"),
            (!blocks.is_empty(), Decision::Rejected, "minimum under its limit"),
            (!bare_squares.is_empty() && !self.criteria.is_sparse(), Decision::Rejected, "a bare patch"),
            (totals.measured == 0.0, Decision::Unverified, "nothing measured"),
            (totals.measured > 0.0 && !covered, Decision::Unverified, "too little measured"),
            (covered && self.has_large_gap(bounds, class), Decision::Unverified, "a large gap"),
            (covered && has_panel(Verdict::Unverified), Decision::Unverified, "a panel is unverified"),
            (is_blocked, Decision::Unverified, "the warnings leave it in doubt"),
        ];
        let objections = objections.iter().filter(|(applies, ..)| *applies);
        let values = [(totals.mean(), mean_limit), (minimum.map(|(min_mean, _)| min_mean), minimum_limit)];
        let margins =
            values.into_iter().filter(|(_, limit)| limit.0 > 0.0).filter_map(|(value, limit)| Some(value?.0 - limit.0));
        Lot {
            region: self.assessed.region.number,
            chainage: self.project_on_axis(rows.clone()).map(Metres),
            bounds,
            uncertainty: (uncertainty > 0.0).then_some(Millimetres(uncertainty)),
            required,
            zones: zones.collect(),
            totals,
            mean_limit,
            minimum,
            minimum_limit,
            decision: objections.clone().map(|&(_, decision, _)| decision).max().unwrap_or(Decision::Accepted),
            reasons: objections.map(|&(.., reason)| reason).collect(),
            marginal: margins.reduce(f64::min).is_some_and(|margin| margin.abs() < COVERAGE_FACTOR * uncertainty),
            class,
            is_covered: covered,
            bare_squares,
            thin_blocks: blocks.into_iter().map(|(.., block)| block).collect(),
        }
    }

    /// Whether a cell is measured and not significantly above zero. Survey error can make bare rock read positive.
    pub fn is_bare(&self, index: [usize; 2]) -> bool {
        let allowance = self.criteria.compute_allowance(self.uncertainty_at(index)).0;
        self.map.thickness[index] < MIN_LINED_THICKNESS.max(allowance)
    }

    /// Bounds of bare squares that together cover each bare patch of a lot. A panel's means can hide such a
    /// patch, but stones can still fall from it.
    fn find_bare_squares(&self, rows: Range<usize>, class: u16) -> Vec<Bounds> {
        let (side, grid) = (self.design.acceptance.bare_patch.0, &self.map.grid);
        let bounds = self.bounds([rows.clone(), 0..grid.shape[1]]);
        let Some(window) = self.extract_window(bounds, side).filter(|_| side > 0.0) else { return Vec::new() };
        let cells = (side / grid.cell - 1e-6).ceil().to_array().map(|cells| cells as usize);
        // A patch may cross a seam into lining that another region owns.
        let is_lining =
            |index| self.class[index] != NOT_LINING || self.extent.class_at(grid.centre(index)) == CellClass::Overlap;
        let is_bare = Array2::from_shape_fn(window.map.shape(), |(i, j)| {
            self.is_bare(window.source_index([i, j])) && is_lining(window.source_index([i, j]))
        });
        let (mut squares, mut is_covered) = (Vec::new(), Array2::from_elem(is_bare.dim(), false));
        let corners = [0, 1].map(|axis| (window.map.shape()[axis] + 1).saturating_sub(cells[axis]));
        for (i, j) in ndarray::indices(corners) {
            let (centre, square) = ([i + cells[0] / 2, j + cells[1] / 2], s![i..i + cells[0], j..j + cells[1]]);
            let source = window.source_index(centre);
            if !is_bare[centre] || is_covered[centre] || self.class[source] != class || !rows.contains(&source[0]) {
                continue;
            }
            let count = is_bare.slice(square).iter().filter(|&&is_bare| is_bare).count();
            if count as f64 >= MIN_BARE_FRACTION * (cells[0] * cells[1]) as f64 {
                is_covered.slice_mut(square).fill(true);
                squares.push(compute_cell_bounds(&window.map.grid, [i, j], cells));
            }
        }
        squares
    }

    fn has_large_gap(&self, bounds: Bounds, class: u16) -> bool {
        let Some(mut mask) = self.extract_window(bounds, LARGE_GAP_SIDE / 2.0) else { return false };
        mask.map.thickness = Array2::from_shape_fn(mask.map.shape(), |(i, j)| {
            f64::from(!mask.map.thickness[[i, j]].is_nan() || self.class[mask.source_index([i, j])] != class)
        });
        let cells = (LARGE_GAP_SIDE / self.map.grid.cell).to_array().map(|cells| cells.round() as usize);
        find_thinnest_window(&mask.map, cells).is_some_and(|(fraction, _)| fraction == 0.0)
    }

    /// The averaging square in whole cells, and no larger than the lining.
    pub fn averaging_cells(&self) -> [usize; 2] {
        let side = self.design.acceptance.averaging_area.0.sqrt();
        let available = [self.rows.len(), self.map.shape()[1]];
        [0, 1].map(|axis| ((side / self.map.grid.cell[axis]).round() as usize).min(available[axis]).max(1))
    }

    /// Blocks that together contain every square whose centre is in `rows`.
    fn split_search_blocks(&self, rows: &Range<usize>) -> impl Iterator<Item = Bounds> {
        let ([along, around], cells) = (self.averaging_cells(), self.map.shape()[1]);
        let first_row = |centre: usize| centre.saturating_sub(along / 2).clamp(self.rows.start, self.rows.end - along);
        let rows = chunk_range(first_row(rows.start)..first_row(rows.end - 1) + 1, MIN_BLOCK_CELLS.max(along));
        let columns = 0..if self.extent.is_closed { cells } else { cells - around + 1 };
        iproduct!(rows, chunk_range(columns, MIN_BLOCK_CELLS.max(around)))
            .map(move |(i, j)| self.bounds([i.start..i.end + along - 1, j.start..j.end + around - 1]))
    }
}

/// The minimum mean over any window of `shape` cells that is at least half measured, and that window's bounds.
pub(super) fn find_thinnest_window(map: &ThicknessMap, shape: [usize; 2]) -> Option<(f64, Bounds)> {
    let (sums, mut thinnest) = (SummedAreas::new(map, |t| t), (f64::INFINITY, [0, 0]));
    let [rows, columns] = [0, 1].map(|axis| 0..(map.shape()[axis] + 1).saturating_sub(shape[axis]));
    for first in iter_indices(rows, columns) {
        let (count, sum) = sums.sum_cells(first, shape);
        if 2.0 * count >= (shape[0] * shape[1]) as f64 && sum < thinnest.0 * count {
            thinnest = (sum / count, first);
        }
    }
    thinnest.0.is_finite().then(|| (thinnest.0.max(0.0), compute_cell_bounds(&map.grid, thinnest.1, shape)))
}
