//! Extracts an assessable lining from the rasters, and finds the ranges that are still open.

use super::raster::CellHistory;
use super::{LayerStack, MIN_LAYER_MM, MIN_LINED_FRACTION};
use crate::inspection::check::composite::{compute_chainage_range, compute_interior, narrow_strips};
use crate::inspection::project::range::{ChainageRange, RangeExt, enclose};
use crate::model::region::{BoltList, CellClass, Lining, Region, Stretch};
use ndarray::{Array2, s};
use shotcrete_core::map::{MAIN_REGION, ThicknessMap};
use std::collections::HashMap;
use std::ops::Range;

/// A shorter unlined ring, in metres, is a joint, which the panel assessment covers.
const MIN_UNLINED_LENGTH: f64 = 0.14;

/// The history of each cell, by region number.
pub(in crate::inspection::project) type Histories = HashMap<usize, Array2<CellHistory>>;

impl LayerStack<'_> {
    fn interior(&self) -> Range<f64> {
        compute_interior(self.timeline.assessed_range(), self.unsprayed)
    }

    pub fn extract_window(&self, window: ChainageRange) -> (Lining, Histories) {
        let (main, interior) = (&self.rasters[0], self.interior());
        let mut regions = Vec::from_iter(main.crop(window, &interior));
        let rows = main.grid().find_rows(window[0], window[1]);
        let mut histories = Histories::from([(MAIN_REGION, main.histories.slice(s![rows, ..]).to_owned())]);
        for (number, raster) in (MAIN_REGION..).zip(&self.rasters).skip(1) {
            if compute_chainage_range(&raster.region).overlaps(window)
                && raster.grid().indices().any(|index| raster.resolve_class(index, &interior) == CellClass::Own)
            {
                regions.extend(raster.to_secondary(number, &main.grid(), &interior));
                histories.insert(number, raster.histories.clone());
            }
        }
        let unsprayed = self.unsprayed.map(|excused| narrow_strips(&mut regions, excused, self.design.unsprayed));
        // The rasters also store readings in the excused strips.
        for Region { map, extent, .. } in &mut regions {
            let classes = extent.mask.iter().flat_map(|mask| mask.cells().indexed_iter());
            for (index, _) in classes.filter(|(_, class)| !class.is_lining()) {
                map.clear_cell(index.into());
            }
        }
        regions[0].extent.is_closed = self.is_closed;
        regions[0].extent.stable = self.find_preexisting_lining();
        (Lining { unsprayed, ..Lining::new(regions) }, histories)
    }

    /// The unchanged surface at the ends of the project. A panel that extends on to it is not assessed.
    fn find_preexisting_lining(&self) -> Vec<Stretch> {
        let range = self.timeline.assessed_range();
        let is_scanned_beyond = |&side: &usize| {
            let mut at_end = self.timeline.scans.iter().filter(|scan| scan.metadata.judged_m[side] == range[side]);
            at_end.any(|scan| (scan.metadata.scanned_m[side] - range[side]).abs() > MIN_UNLINED_LENGTH)
        };
        let [from, to] = range.expand(BoltList::MAP_MARGIN);
        let ends = [Stretch { from, to: range[0] }, Stretch { from: range[1], to }];
        (0..2).filter(is_scanned_beyond).map(|side| ends[side]).collect()
    }

    /// Returns the chainage ranges of consecutive `rows` of the main region that satisfy `predicate`.
    fn find_row_runs(&self, rows: Range<usize>, predicate: impl FnMut(&usize) -> bool) -> Vec<ChainageRange> {
        let (grid, rows) = (self.rasters[0].grid(), Vec::from_iter(rows.filter(predicate)));
        let to_range = |run: &[usize]| [run[0], run[0] + run.len()].map(|row| grid.origin.x + grid.cell.x * row as f64);
        rows.chunk_by(|a, b| a + 1 == *b).map(to_range).filter(|[from, to]| to - from >= MIN_UNLINED_LENGTH).collect()
    }

    /// The cells of the main region's `row` whose final class is `class`.
    fn find_cells(&self, row: usize, class: CellClass) -> Vec<[usize; 2]> {
        let (main, interior) = (&self.rasters[0], self.interior());
        let cells = (0..main.grid().shape[1]).map(|column| [row, column]);
        cells.filter(|&index| main.resolve_class(index, &interior) == class).collect()
    }

    /// The ranges between the rounds in which no lining was measured, although the design requires some.
    pub fn find_uncovered(&self) -> Vec<ChainageRange> {
        let (main, [from, to]) =
            (&self.rasters[0], enclose(self.timeline.active_rounds().map(|(_, round)| round.lined)));
        let zones = &self.design.zones;
        self.find_row_runs(main.grid().find_rows(from, to), |&row| {
            let required = self.find_cells(row, CellClass::Own);
            let lined_count =
                required.iter().filter(|&&index| main.region.map.thickness[index] >= MIN_LAYER_MM).count();
            let mut unlined =
                zones.iter().filter(|zone| !zone.lined && zone.part.is_none() && zone.arc[0].is_infinite());
            (lined_count as f64) < MIN_LINED_FRACTION * required.len() as f64
                && !unlined.any(|zone| zone.chainage.includes(main.chainage([row, 0])))
        })
    }

    /// The strips beside a working face that are excused until the next round.
    pub fn find_face_strips(&self) -> Vec<ChainageRange> {
        let [row_count, column_count] = self.rasters[0].grid().shape;
        let min_count = MIN_LINED_FRACTION * column_count as f64;
        self.find_row_runs(0..row_count, |&row| self.find_cells(row, CellClass::Face).len() as f64 >= min_count)
    }

    /// The main region's map in `ranges`, with gaps between them.
    pub fn extract_map(&self, ranges: &[ChainageRange]) -> Option<ThicknessMap> {
        let (main, [from, to]) = (&self.rasters[0], enclose(ranges.iter().copied()));
        let rows = main.grid().find_rows(from, to);
        let grid = (!rows.is_empty()).then(|| main.grid().slice_rows(rows.clone()))?;
        let thickness = grid.map_cells(|[i, j]| {
            let index = [rows.start + i, j];
            let is_included = main.owns(index) && ranges.iter().any(|range| range.includes(main.chainage(index)));
            if is_included { main.region.map.thickness[index] } else { f64::NAN }
        });
        Some(ThicknessMap::new(grid, thickness))
    }
}
