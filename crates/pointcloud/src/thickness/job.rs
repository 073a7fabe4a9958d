//! Measures the thickness in every cell of a region, one tile of the scans at a time.

use super::reading_cache::ReadingCache;

use super::estimator::DepthEstimate;
use super::readings::{DETECTION_SDS, MAX_ZERO_DEPTH, Reading, ReadingGrid};
use super::tile::{ReferenceTile, Tile, TileRef};
use super::{CellStatus, DOUBLING_STEP, DistanceEstimator, Measurement, Method, Scan, SurfacePoint, Tiling};
use crate::pose::Registration;
use crate::spatial::VoxelMask;
use crate::survey::{Ray, ReferenceSurface};
use glam::{DVec2, DVec3};
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::Grid;
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::min_max;
use std::cell::LazyCell;
use std::ops::Range;

/// Rock this far in front of the lining, in metres, is an object that was present in the rock's scan.
const MAX_NEGATIVE_DEPTH: f32 = 0.1;
/// Spacing of the cells that select a raster's tile, in metres.
const OUTLINE_STEP: f64 = 0.4;

/// What to measure.
pub struct ThicknessJob<'a> {
    pub scans: [&'a Scan; 2],
    /// All of both scans, if they fit in one tile. Otherwise each part is loaded on demand.
    pub whole_tile: Option<&'a Tile>,
    pub method: Method,
    pub registration: Option<&'a Registration>,
    /// Whether only the extent of the change is needed. Cells are then subsampled, and protrusions are not removed.
    pub is_preview: bool,
}

/// The source of a raster cell's reading.
#[derive(Clone, Copy, PartialEq)]
pub enum CellSource {
    /// It is left as a gap.
    Skip,
    Own,
    /// It is measured only if no neighbour has a reading there.
    Shared,
}

/// The cells of a region whose rays start near the lining.
pub struct RegionRaster<'a> {
    pub grid: Grid,
    pub ray: Box<dyn Fn(DVec2) -> Ray + Send + Sync + 'a>,
    pub sources: Array2<CellSource>,
}

impl RegionRaster<'_> {
    /// A subset of the positions of its cells.
    fn sample_positions(&self) -> Vec<DVec3> {
        let stride = (OUTLINE_STEP / self.grid.cell.x).max(1.0) as usize;
        let [rows, columns] = self.grid.shape.map(|cells| (0..cells).step_by(stride));
        let subset = rows.flat_map(|i| columns.clone().map(move |j| [i, j]));
        subset.filter(|&index| self.sources[index] != CellSource::Skip).map(|index| self.ray_at(index).origin).collect()
    }

    fn ray_at(&self, cell: [usize; 2]) -> Ray {
        (self.ray)(self.grid.centre(cell))
    }
}

impl ThicknessJob<'_> {
    /// Measures `rows` of the reference surface, tile by tile. Progress is in rows.
    pub fn measure_reference(
        &self,
        reference: &ReferenceSurface,
        rows: Range<usize>,
        progress: &dyn Progress,
    ) -> Result<Measurement> {
        let tiling = Tiling::new(self.scans, reference);
        let mut readings = ReadingGrid::new(reference.grid.slice_rows(rows.clone()), self.is_preview);
        let (mut fit_parameters, mut protrusions) = (Vec::new(), [Vec::new(), Vec::new()]);
        for tile_rows in tiling.split_rows() {
            let selected = tile_rows.start.max(rows.start)..tile_rows.end.min(rows.end);
            if selected.is_empty() {
                continue;
            }
            let tile = self.load_tile(|| tiling.load(tile_rows.clone()), !self.is_preview)?;
            protrusions.iter_mut().zip(tile.protrusions()).for_each(|(all, more)| all.extend(more));
            fit_parameters.push(tile.fit_parameters());
            let loaded = ReferenceTile::new(tile, reference, tile_rows.clone());
            let floor_arcs: Vec<_> =
                (0..tile_rows.len()).map(|row| reference.floor_arcs(loaded.grid.centre([row, 0]).x)).collect();
            let read = |estimator: &mut DistanceEstimator, [i, j]: [usize; 2]| {
                let cell = [rows.start + i - tile_rows.start, j];
                let ([left, right], arc) = (floor_arcs[cell[0]], loaded.grid.centre(cell).y);
                let hit = (left..=right).contains(&arc).then(|| loaded.find_lining(estimator, cell))??;
                Some(self.read_cell(&loaded.tile, estimator, hit, is_doubling_sample(&loaded.grid, cell)))
            };
            readings.fill(&loaded.tile, selected.start - rows.start..selected.end - rows.start, read, progress)?;
        }
        Ok(Measurement { protrusions, ..readings.into_measurement(fit_parameters) })
    }

    /// Measures each raster beside the `main` region. Consecutive rasters share a tile while they fit. Progress is in
    /// rows.
    pub fn measure_rasters(
        &self,
        rasters: &[RegionRaster],
        main: &Measurement,
        progress: &dyn Progress,
    ) -> Result<Vec<Measurement>> {
        let (outlines, mut measured): (Vec<_>, _) =
            (rasters.iter().map(RegionRaster::sample_positions).collect(), Vec::new());
        while measured.len() < rasters.len() {
            let first = measured.len();
            let more = (first + 1..rasters.len()).take_while(|&last| {
                self.whole_tile.is_some() || Tile::can_contain(self.scans, &outlines[first..=last].concat())
            });
            let batch = first..first + 1 + more.count();
            let outline = outlines[batch.clone()].concat();
            let tile = self.load_tile(|| Tile::load_around(self.scans, &outline), true)?;
            measured.extend(self.measure_on_tile(&tile, &rasters[batch], main, &outline, progress)?);
            measured[first].protrusions = tile.protrusions();
        }
        Ok(measured)
    }

    /// Measures each raster's own cells, then fills its shared cells from the other rasters and from `main`.
    fn measure_on_tile(
        &self,
        tile: &Tile,
        rasters: &[RegionRaster],
        main: &Measurement,
        outline: &[DVec3],
        progress: &dyn Progress,
    ) -> Result<Vec<Measurement>> {
        let measure = |raster: &RegionRaster, estimator: &mut DistanceEstimator, cell: [usize; 2]| {
            let hit = tile.intersect_lining(estimator, raster.ray_at(cell))?;
            Some(self.read_cell(tile, estimator, hit, is_doubling_sample(&raster.grid, cell)))
        };
        let measure_own = |raster: &RegionRaster| {
            let mut readings = ReadingGrid::new(raster.grid, self.is_preview);

            let read = |estimator: &mut DistanceEstimator, cell| {
                (raster.sources[cell] == CellSource::Own).then(|| measure(raster, estimator, cell))?
            };
            readings.fill(tile, 0..raster.grid.shape[0], read, progress).map(|()| readings)
        };
        let all: Vec<_> = rasters.par_iter().map(measure_own).collect::<Result<_>>()?;
        let mut reusable = collect_main_readings(main, rasters, outline);
        reusable.extend(all.iter().flat_map(ReadingGrid::collect_reusable));
        let cache = ReadingCache::new(reusable, rasters[0].grid.cell.x);
        let shared = |(raster, mut readings): (&RegionRaster, ReadingGrid)| {
            let read = |estimator: &mut DistanceEstimator, cell| {
                let ray = (raster.sources[cell] == CellSource::Shared).then(|| raster.ray_at(cell))?;
                cache.find_on_ray(ray).or_else(|| measure(raster, estimator, cell))
            };
            readings.fill(tile, 0..raster.grid.shape[0], read, &())?;
            Ok(readings.into_measurement(vec![tile.fit_parameters()]))
        };
        rasters.par_iter().zip(all).map(shared).collect()
    }

    /// The fraction of `rays`, which start near the surface, that hit lining.
    pub fn compute_lined_fraction(&self, rays: &[Ray]) -> Result<f64> {
        let points: Vec<_> = rays.iter().map(|ray| ray.origin).collect();
        let tile = self.load_tile(|| Tile::load_around(self.scans, &points), false)?;
        let mut estimator = tile.create_estimator();
        let is_lined = |&&ray: &&Ray| {
            let reading =
                tile.intersect_lining(&mut estimator, ray).map(|hit| self.read_cell(&tile, &mut estimator, hit, false));
            reading.is_some_and(|reading| reading.depth > DETECTION_SDS * reading.uncertainty)
        };
        Ok(rays.iter().filter(is_lined).count() as f64 / rays.len() as f64)
    }

    /// The roughness of the rock and of the lining near each point, in metres.
    pub fn measure_roughness(&self, points: &[DVec3]) -> Result<Vec<[Option<f64>; 2]>> {
        let tile = self.load_tile(|| Tile::load_around(self.scans, points), false)?;
        Ok(points.par_iter().map(|&point| tile.measure_roughness(point)).collect())
    }

    /// Loads row ranges of the reference surface for registration.
    pub fn load_windows<'s>(
        &'s self,
        reference: &'s ReferenceSurface,
        windows: &[Range<usize>],
    ) -> Result<Vec<ReferenceTile<'s>>> {
        let tiling = LazyCell::new(|| Tiling::new(self.scans, reference));
        let load = |rows: &Range<usize>| {
            Ok(ReferenceTile::new(self.load_tile(|| tiling.load(rows.clone()), false)?, reference, rows.clone()))
        };
        windows.iter().map(load).collect()
    }

    /// The whole tile if there is one, and otherwise the `part`.
    fn load_tile(&self, part: impl FnOnce() -> Result<Tile>, remove_protrusions: bool) -> Result<TileRef<'_>> {
        if let Some(whole) = self.whole_tile {
            return Ok(TileRef::Whole(whole));
        }
        let mut tile = part()?;
        if remove_protrusions {
            tile.remove_protrusions();
        }
        Ok(TileRef::Part(Box::new(tile)))
    }

    /// The reading at a point of the lining, which was found at `offset` along its ray.
    fn read_cell(
        &self,
        tile: &Tile,
        estimator: &mut DistanceEstimator,
        (surface, offset): (SurfacePoint, f32),
        test_doubling: bool,
    ) -> Reading {
        let Some(estimate) = estimator.measure_thickness(surface, self.method) else {
            return Reading { status: CellStatus::NoRock, ..Reading::GAP };
        };
        let DepthEstimate { metres: depth, variance, is_to_edge } = estimate;
        let (position, detectable) = (tile.origin + surface.point.as_dvec3(), DETECTION_SDS * variance.sqrt());
        if depth < -MAX_NEGATIVE_DEPTH {
            return Reading { status: CellStatus::HiddenRock, ..Reading::GAP };
        }
        let pose_variance =
            self.registration.map_or(0.0, |registration| registration.variance(position, surface.normal.as_dvec3()));
        let uncertainty = (variance + pose_variance as f32).sqrt();
        let status = match depth < -detectable.max(MAX_ZERO_DEPTH) {
            true => CellStatus::Negative,
            false if test_doubling && tile.is_lining_doubled(surface.point) => CellStatus::Doubled,
            false => CellStatus::None,
        };
        Reading { position, normal: surface.normal, offset, depth, uncertainty, status, is_to_edge }
    }
}

/// The main region's readings near the `outline` of `rasters`.
fn collect_main_readings(main: &Measurement, rasters: &[RegionRaster], outline: &[DVec3]) -> Vec<Reading> {
    let mask = VoxelMask::new(outline.iter().copied(), OUTLINE_STEP, 2.0 * OUTLINE_STEP);
    // A raster's grid is centred on the chainage beside it, but may have any rotation.
    let ends = |RegionRaster { grid, .. }: &RegionRaster| [grid.origin.x - grid.size().y, grid.end().x + grid.size().y];
    let ((from, to), grid) = (min_max(rasters.iter().flat_map(ends)), &main.map.grid);
    let in_row = |i: usize| (0..grid.shape[1]).filter_map(move |j| main.reading_at([i, j]));
    let readings = grid.find_rows(from, to).into_par_iter().flat_map_iter(in_row);
    readings.filter(|reading| mask.contains(reading.position)).collect()
}

/// Whether `cell` is one of those that are tested for a double surface.
fn is_doubling_sample(grid: &Grid, cell: [usize; 2]) -> bool {
    let stride = (DOUBLING_STEP / grid.cell.x).round() as usize;
    cell.iter().all(|at| at.is_multiple_of(stride))
}
