//! The cells of a map that are subject to acceptance, classified by required thickness.

use super::window::{Bounds, MapWindow, compute_cell_bounds};
use crate::inspection::assess::{AssessedRegion, Criteria};
use crate::model::design::Design;
use crate::model::region::{CellClass, Extent};
use glam::DVec3;
use itertools::{Itertools, iproduct};
use ndarray::{Array2, s};
use shotcrete_core::map::{Grid, ThicknessMap, chunk_range, iter_indices};
use shotcrete_core::units::Millimetres;
use std::ops::Range;

/// The class of a cell that is floor or stable rock, or belongs to another chainage range or region.
pub(super) const NOT_LINING: u16 = u16::MAX;
/// The side of a block of cells, in metres.
const BLOCK_SIDE: f64 = 2.4;
/// Minimum padding of a block's window in metres, so that it contains every five-hole cross.
const MIN_PADDING: f64 = 1.0;

#[derive(Clone)]
pub(super) struct SprayedLining<'a> {
    pub assessed: &'a AssessedRegion,
    pub extent: &'a Extent,
    pub criteria: &'a Criteria,
    pub design: &'a Design,
    /// The map that the panels were assessed on.
    pub map: &'a ThicknessMap,
    /// The rows of the checked chainage range.
    pub rows: Range<usize>,
    /// Each cell's index into `required`.
    pub class: Array2<u16>,
    pub required: Vec<Millimetres>,
}

impl<'a> SprayedLining<'a> {
    pub fn new(assessed: &'a AssessedRegion) -> Self {
        let (map, extent, criteria) = (&assessed.region.map, &assessed.region.extent, &assessed.criteria);
        let grid = &map.grid;
        let rows = extent.stretch.map_or(0..grid.shape[0], |stretch| grid.find_rows(stretch.from, stretch.to));
        let class = Array2::from_elem(grid.shape, NOT_LINING);
        let mut sprayed =
            Self { assessed, extent, criteria, design: &criteria.design, map, rows, class, required: Vec::new() };
        // An open face has a ragged outline, so only the bolts define where lining is expected.
        let is_bolted_face = assessed.layout.outside.is_some() && assessed.region.is_main() && !assessed.has_crown;
        let in_panels = is_bolted_face.then(|| sprayed.cells_in_panels());
        for index in iter_indices(sprayed.rows.clone(), 0..grid.shape[1]) {
            let position = grid.centre(index);
            let is_expected = || match &in_panels {
                Some(in_panels) => in_panels[index],
                None => extent.within_limits(position) == [true; 2],
            };
            let is_own = extent.class_at(position) == CellClass::Own && !extent.is_stable(position.x, position.x);
            if is_own && (!map.thickness[index].is_nan() || is_expected()) {
                let (local_required, required) = (criteria.required_at(position), &mut sprayed.required);
                sprayed.class[index] = required.iter().position(|&value| value == local_required).unwrap_or_else(|| {
                    required.push(local_required);
                    required.len() - 1
                }) as u16;
            }
        }
        sprayed
    }

    /// The cells within `padding` metres of the bounds; `None` if there are none.
    pub fn extract_window(&self, (low, high): Bounds, padding: f64) -> Option<MapWindow> {
        MapWindow::new(self.map, self.extent.is_closed, (low - padding, high + padding))
    }

    /// Which cells have their centre in one of the region's panels.
    fn cells_in_panels(&self) -> Array2<bool> {
        let mut inside = Array2::from_elem(self.map.shape(), false);
        for panel in &self.assessed.layout.panels {
            let Some(window) = self.extract_window(panel.outline.bounds(), 0.0) else { continue };
            window.cells_within(&panel.outline).for_each(|index| inside[window.source_index(index)] = true);
        }
        inside
    }

    /// A window of the map in which cells of any other class are gaps.
    pub fn extract_class(&self, bounds: Bounds, class: u16) -> Option<MapWindow> {
        let mut window = self.extract_window(bounds, 0.0)?;
        for index in window.map.grid.indices() {
            if self.class[window.source_index(index)] != class {
                window.map.thickness[index] = f64::NAN;
            }
        }
        Some(window)
    }

    /// Splits the lining into blocks of cells, which bounds the memory of a sliding-window search.
    pub fn split_blocks(&self) -> Vec<Grid> {
        let grid = self.map.grid;
        let [along, around] = (BLOCK_SIDE / grid.cell).to_array().map(|cells| cells.round() as usize);
        iproduct!(chunk_range(self.rows.clone(), along), chunk_range(0..grid.shape[1], around))
            .filter(|(i, j)| self.class.slice(s![i.clone(), j.clone()]).iter().any(|&class| class != NOT_LINING))
            .map(|(i, j)| Grid { shape: [i.len(), j.len()], origin: self.bounds([i, j]).0, ..grid })
            .collect()
    }

    /// A window that contains every placement whose centre lies in `cells`.
    pub fn extract_block(&self, cells: Grid) -> Option<MapWindow> {
        let designs = self.criteria.find_designs((self.map.grid.origin, self.map.grid.end()));
        let padding = designs.map(|(_, design)| design.max_spacing().0 / 2.0).fold(MIN_PADDING, f64::max);
        self.extract_window((cells.origin, cells.end()), padding)
    }

    /// In millimetres; 0 where it is not known.
    pub fn uncertainty_at(&self, index: [usize; 2]) -> f64 {
        self.map.uncertainty.as_ref().map_or(0.0, |layer| layer[index].max(0.0).into())
    }

    /// A cell's area on the lining surface, which exceeds its unrolled area on a slope.
    pub fn surface_area(&self, [i, j]: [usize; 2]) -> f64 {
        let unrolled = self.map.grid.cell_area();
        let Some(positions) = &self.map.position else { return unrolled };
        let step = |side: [usize; 2]| positions.get(side).map_or(DVec3::NAN, |&point| point - positions[[i, j]]);
        let either = |ahead: DVec3, behind: [usize; 2]| if ahead.is_finite() { ahead } else { step(behind) };
        let along = either(step([i + 1, j]), [i.wrapping_sub(1), j]);
        let area = along.cross(either(step([i, j + 1]), [i, j.wrapping_sub(1)])).length();
        // A larger step is the edge of an overhang, which no lining spans.
        if area.is_finite() { area.clamp(0.5 * unrolled, 3.0 * unrolled) } else { unrolled }
    }

    /// Splits the rows at the `fixed` chainages and at multiples of `length`. A short remainder next to a fixed cut or
    /// an end joins its neighbour. Only the main region has the tunnel's chainage, so the others are not split.
    pub fn split_rows(&self, length: f64, fixed: impl Iterator<Item = f64>) -> Vec<Range<usize>> {
        if !self.assessed.region.is_main() {
            return vec![self.rows.clone()];
        }
        let ([from, to], min_length) = (self.chainages(self.rows.clone()), (length / 2.0).min(1.0));
        let mut cuts: Vec<_> = fixed.filter(|cut| (from..to).contains(cut)).chain([from, to]).collect();
        let multiples = ((from / length).ceil() as i64..=(to / length).floor() as i64).map(|k| k as f64 * length);
        cuts.extend(multiples.filter(|at| cuts.iter().all(|cut| (cut - at).abs() > min_length - 1e-6)).collect_vec());
        cuts.sort_unstable_by(f64::total_cmp);
        let ranges = cuts.array_windows().map(|&[from, to]| self.map.grid.find_rows(from, to));
        ranges.filter(|rows| !rows.is_empty()).collect()
    }

    pub fn bounds(&self, [rows, columns]: [Range<usize>; 2]) -> Bounds {
        compute_cell_bounds(&self.map.grid, [rows.start, columns.start], [rows.len(), columns.len()])
    }

    /// The range of tunnel chainage that the lining in `rows` covers.
    pub fn project_on_axis(&self, rows: Range<usize>) -> [f64; 2] {
        let Some(chart) = &self.assessed.region.chart else { return self.chainages(rows) };
        let lining_cells = iter_indices(rows, 0..self.map.shape()[1]).filter(|&index| self.class[index] != NOT_LINING);
        shotcrete_core::stats::min_max(lining_cells.map(|index| chart.chainage(self.map.grid.centre(index)))).into()
    }

    pub fn chainages(&self, rows: Range<usize>) -> [f64; 2] {
        let (low, high) = self.bounds([rows, 0..0]);
        [low.x, high.x]
    }
}
