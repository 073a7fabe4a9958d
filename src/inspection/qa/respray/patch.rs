//! Raises the thinnest tiles of a map window to the lowest level that meets a requirement.

use super::level::find_lowest_level;
use super::rectangles::{TILE_SIDE, TileRectangle};
use crate::inspection::assess::mean_measured;
use crate::inspection::qa::sprayed::SprayedLining;
use crate::inspection::qa::window::{Bounds, MapWindow};
use itertools::{Itertools, chain};
use ndarray::{Array2, s};
use rustc_hash::FxHashMap;
use shotcrete_core::map::{ThicknessMap, iter_indices};
use shotcrete_core::stats::min_max;
use std::ops::Range;

/// Layer depths are multiples of `DEPTH_STEP` and at least `MIN_DEPTH`, in millimetres.
const DEPTH_STEP: f64 = 10.0;
const MIN_DEPTH: f64 = 20.0;
/// A deficit above this, in millimetres, needs a new design rather than another layer.
const MAX_DEPTH: f64 = 400.0;
/// Tolerance of the level search in millimetres, which is below the scan's resolution.
const LEVEL_STEP: f64 = 1.0;
/// Minimum margin of a repair, in millimetres.
const MIN_ALLOWANCE: f64 = 1.0;

/// The map divided into the smallest squares that a nozzle can target.
pub(super) struct TileGrid {
    /// Per axis, the first cell of each tile, then the end.
    edges: [Vec<usize>; 2],
    /// For each axis, the tile of each cell.
    tile: [Vec<usize>; 2],
    /// Mean measured thickness per tile; NaN if unmeasured.
    means: Array2<f64>,
    /// Margin in millimetres by which a requirement is exceeded, so that the next scan can verify it.
    allowance: f64,
}

impl TileGrid {
    pub fn new(sprayed: &SprayedLining) -> Self {
        let (map, grid) = (sprayed.map, &sprayed.map.grid);
        let edges = [0, 1].map(|axis| {
            // Edges fall on round chainages and arcs; the end tiles absorb the remainder.
            let (cells, size) = (grid.shape[axis], (TILE_SIDE / grid.cell[axis]).round().max(1.0) as usize);
            let first = (-grid.origin[axis] / grid.cell[axis]).round().rem_euclid(size as f64) as usize;
            let inner = (first..cells).step_by(size).filter(|&edge| 2 * edge.min(cells - edge) >= size);
            chain!([0], inner, [cells]).collect_vec()
        });
        let tile = edges.each_ref().map(|edges| {
            edges.array_windows().enumerate().flat_map(|(k, &[from, to])| (from..to).map(move |_| k)).collect()
        });
        let means = Array2::from_shape_fn([edges[0].len() - 1, edges[1].len() - 1], |(i, j)| {
            let cells = map.thickness.slice(s![edges[0][i]..edges[0][i + 1], edges[1][j]..edges[1][j + 1]]);
            mean_measured(cells.iter().copied()).unwrap_or(f64::NAN)
        });
        let allowance = sprayed.criteria.median_allowance().0.max(MIN_ALLOWANCE);
        Self { edges, tile, means, allowance }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.means.dim()
    }

    pub fn tile_at(&self, [i, j]: [usize; 2]) -> [usize; 2] {
        [self.tile[0][i], self.tile[1][j]]
    }

    pub fn cells(&self, block: &TileRectangle) -> [Range<usize>; 2] {
        [0, 1].map(|axis| self.edges[axis][block.tiles[axis].start]..self.edges[axis][block.tiles[axis].end])
    }
}

/// The layer depth for a `deficit` in millimetres.
pub(super) fn round_depth(deficit: f64) -> f64 {
    ((deficit / DEPTH_STEP).ceil() * DEPTH_STEP).clamp(MIN_DEPTH, MAX_DEPTH)
}

/// Added depth per tile, in millimetres.
pub(super) type TileDepths = FxHashMap<[usize; 2], f64>;

/// A map window before and after the planned respray.
pub(super) struct ResprayPatch<'a> {
    tiles: &'a TileGrid,
    before: MapWindow,
    pub after: ThicknessMap,
    pub depths: TileDepths,
}

impl<'a> ResprayPatch<'a> {
    pub fn new(tiles: &'a TileGrid, before: MapWindow) -> Self {
        Self { tiles, after: before.map.clone(), before, depths: FxHashMap::default() }
    }

    /// Sprays the tiles that intersect `bounds` until `is_met`, which must only read cells there. False if no layer
    /// suffices.
    pub fn fill(&mut self, bounds: Bounds, is_met: impl Fn(&ThicknessMap) -> bool) -> bool {
        self.fill_within(LEVEL_STEP, bounds, &|map| if is_met(map) { f64::INFINITY } else { 0.0 })
    }

    /// As [`Self::fill`], for an expensive test. `carried` returns the fraction of the load that a map carries. A tile
    /// may get one depth step too much, or the minimum layer where it needs none.
    pub fn fill_coarsely(&mut self, bounds: Bounds, carried: impl Fn(&ThicknessMap) -> f64) -> bool {
        self.fill_within(DEPTH_STEP, bounds, &carried)
    }

    fn fill_within(&mut self, step: f64, (low, high): Bounds, carried: &dyn Fn(&ThicknessMap) -> f64) -> bool {
        let initial = carried(&self.after);
        if initial >= 1.0 {
            return true;
        }
        let grid = &self.after.grid;
        let (from, to) = (grid.to_cell_units(low) + 1e-6, (grid.to_cell_units(high) - 1e-6).ceil());
        let [rows, columns] = [0, 1].map(|axis| from[axis] as usize..(to[axis] as usize).min(grid.shape[axis]));
        let cells = iter_indices(rows, columns).filter(|&index| !self.after.thickness[index].is_nan());
        let tile_at = |index| self.tiles.tile_at(self.before.source_index(index));
        let (touched, cells): (Vec<_>, Vec<_>) = cells.into_group_map_by(|&index| tile_at(index)).into_iter().unzip();

        let depths_at = |level: f64| {
            let depths = touched.iter().map(|tile| {
                let (deficit, current) = (level - self.tiles.means[*tile], *self.depths.get(tile).unwrap_or(&0.0));
                if deficit > 0.0 { current.max(round_depth(deficit)) } else { current }
            });
            depths.collect_vec()
        };
        // Memoised, since many levels give the same depths and `carried` may be slow.
        let (mut trial, mut cache) = (self.after.clone(), vec![(depths_at(f64::MIN), initial)]);
        let carried_at = |level: f64| {
            let depths = depths_at(level);
            if let Some(&(_, fraction)) = cache.iter().find(|(earlier, _)| *earlier == depths) {
                return fraction;
            }
            for (cells, depth) in cells.iter().zip(&depths) {
                for &index in cells {
                    trial.thickness[index] = (self.before.map.thickness[index] + depth - self.tiles.allowance).max(0.0);
                }
            }
            let fraction = carried(&trial);
            cache.push((depths, fraction));
            fraction
        };
        let (thinnest, thickest) = min_max(touched.iter().map(|&tile| self.tiles.means[tile]));
        let start = (mean_measured(self.after.measured_values()).unwrap_or(f64::NAN), initial);
        let search = || find_lowest_level(thinnest..thickest + MAX_DEPTH, step, start, carried_at);
        let Some(level) = (!cells.is_empty()).then(search).flatten() else { return false };
        let depths = depths_at(level);
        self.depths.extend(touched.into_iter().zip(depths).filter(|&(_, depth)| depth > 0.0));
        for ((i, j), t) in self.after.thickness.indexed_iter_mut() {
            *t = self.before.map.thickness[[i, j]] + self.depths.get(&tile_at([i, j])).unwrap_or(&0.0);
        }
        true
    }
}
