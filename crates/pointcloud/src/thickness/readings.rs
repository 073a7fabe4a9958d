//! The readings in a region's cells, and their conversion to a map.

use super::clutter::ClutterFilter;
use super::edges::interpolate_upper_bound;
use super::{CellStatus, DistanceEstimator, FitParameters, Measurement, Tile};
use glam::{DVec3, Vec3};
use itertools::iproduct;
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, ThicknessMap};
use shotcrete_core::progress::Progress;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// A thickness within this many standard deviations of zero is indistinguishable from bare rock.
pub(super) const DETECTION_SDS: f32 = 3.0;
/// A larger depth, in metres, is never rounded down to bare rock, and rock this far in front of the lining is not
/// noise.
pub(super) const MAX_ZERO_DEPTH: f32 = 0.01;
/// A cell below the detection limit is compared with those within this radius, in metres. Their mean is more precise by
/// at least this factor.
const FAINT_RADIUS: f64 = 0.3;
const AVERAGING_GAIN: f32 = 3.0;
/// Rows in one parallel task.
const BAND_ROWS: usize = 12;
/// A preview measures one cell in a square of about this side, in metres.
const PREVIEW_CELL_SIZE: f64 = 0.15;

/// One cell, in metres.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub position: DVec3,
    pub normal: Vec3,
    pub offset: f32,
    /// It is negative where the rock is in front.
    pub depth: f32,
    pub uncertainty: f32,
    pub status: CellStatus,
    pub is_to_edge: bool,
}

impl Reading {
    pub const GAP: Self = Self {
        position: DVec3::NAN,
        normal: Vec3::NAN,
        offset: f32::NAN,
        depth: f32::NAN,
        uncertainty: f32::NAN,
        status: CellStatus::None,
        is_to_edge: false,
    };
}

/// The readings of a grid, layer by layer.
pub(super) struct ReadingGrid {
    grid: Grid,
    /// One cell is read in each square of this many a side.
    stride: usize,
    position: Array2<DVec3>,
    normal: Array2<Vec3>,
    offset: Array2<f32>,
    depth: Array2<f32>,
    uncertainty: Array2<f32>,
    statuses: Array2<CellStatus>,
    /// The cells that were measured to an edge, in no order.
    to_edge: Vec<[usize; 2]>,
}

impl ReadingGrid {
    pub fn new(grid: Grid, is_preview: bool) -> Self {
        let stride = if is_preview { (PREVIEW_CELL_SIZE / grid.cell.x).round().max(1.0) as usize } else { 1 };
        let [offset, depth, uncertainty] = [(); 3].map(|()| Array2::from_elem(grid.shape, f32::NAN));
        let (position, normal) = (Array2::from_elem(grid.shape, DVec3::NAN), Array2::from_elem(grid.shape, Vec3::NAN));
        let statuses = Array2::from_elem(grid.shape, CellStatus::None);
        Self { grid, stride, position, normal, offset, depth, uncertainty, statuses, to_edge: Vec::new() }
    }

    /// Stores the result of `read` for each cell of `rows`. `None` leaves a cell unchanged.
    pub fn fill(
        &mut self,
        tile: &Tile,
        rows: Range<usize>,
        read: impl Fn(&mut DistanceEstimator, [usize; 2]) -> Option<Reading> + Sync,
        progress: &dyn Progress,
    ) -> Result<()> {
        let (stride, columns) = (self.stride, self.grid.shape[1]);
        let readings = Mutex::new(self);
        rows.clone().into_par_iter().step_by(BAND_ROWS).with_max_len(1).try_for_each(|first| {
            progress.check_cancelled()?;
            let band = first..(first + BAND_ROWS).min(rows.end);
            let (mut estimator, mut results) = (tile.create_estimator(), Vec::new());
            let mut order: Vec<_> = band.clone().step_by(stride).collect();
            // Serpentine order keeps each cell adjacent to the previous one, whose points are still in the cache.
            for j in (0..columns).step_by(stride) {
                results.extend(order.iter().filter_map(|&i| Some(([i, j], read(&mut estimator, [i, j])?))));
                order.reverse();
            }
            progress.advance(band.len() as u64);
            let mut readings = readings.lock().unwrap_or_else(PoisonError::into_inner);
            for ([i, j], reading) in results {
                let square = iproduct!(i..band.end.min(i + stride), j..columns.min(j + stride));
                square.for_each(|index| readings.set(index.into(), &reading));
            }
            Ok(())
        })
    }

    fn set(&mut self, index: [usize; 2], reading: &Reading) {
        (self.position[index], self.normal[index]) = (reading.position, reading.normal);
        (self.depth[index], self.uncertainty[index]) = (reading.depth, reading.uncertainty);
        (self.offset[index], self.statuses[index]) = (reading.offset, reading.status);
        self.to_edge.extend(reading.is_to_edge.then_some(index));
    }

    /// The depths, with NaN in the cells that were measured to an edge.
    fn ordinary_depths(&self) -> Array2<f32> {
        let mut depths = self.depth.clone();
        self.to_edge.iter().for_each(|&index| depths[index] = f32::NAN);
        depths
    }

    /// The readings that a neighbouring region can reuse. Those to an edge are not resolved yet.
    pub fn collect_reusable(&self) -> Vec<Reading> {
        let depths = self.ordinary_depths();
        let reading = |index| Reading {
            position: self.position[index],
            normal: self.normal[index],
            depth: depths[index],
            uncertainty: self.uncertainty[index],
            status: self.statuses[index],
            ..Reading::GAP
        };
        self.grid.indices().filter(|&index| !depths[index].is_nan()).map(reading).collect()
    }

    /// A cell's depth, or zero if it is bare rock. Noise may hide thin lining in one cell, but not in its whole
    /// neighbourhood.
    fn threshold_depth(&self, [i, j]: [usize; 2]) -> f32 {
        let (depth, detectable) = (self.depth[[i, j]], DETECTION_SDS * self.uncertainty[[i, j]]);
        if depth.is_nan() || depth > detectable.min(MAX_ZERO_DEPTH) {
            return depth;
        }
        if depth <= 0.0 {
            return 0.0;
        }
        let radius = (FAINT_RADIUS / self.grid.cell.x).ceil() as usize;
        let window = |at: usize, axis: usize| at.saturating_sub(radius)..(at + radius + 1).min(self.grid.shape[axis]);
        let (mut count, mut sum) = (0.0, 0.0);
        for i in window(i, 0).step_by(2) {
            for j in window(j, 1).step_by(2) {
                let (other, sd) = (self.depth[[i, j]], self.uncertainty[[i, j]]);
                // Without the neighbour's own limit, ordinary lining would count as faint beside a very uncertain cell.
                if other.abs() < 2.0 * detectable.min(DETECTION_SDS * sd) {
                    (count, sum) = (count + 1.0, sum + other);
                }
            }
        }
        if sum > count * detectable / AVERAGING_GAIN { depth } else { 0.0 }
    }

    /// Keeps the readings to an edge that lie in narrow strips. The others are at the boundary of a hole.
    fn resolve_edges(&mut self) {
        let ordinary = self.ordinary_depths();
        for &index in &self.to_edge {
            match interpolate_upper_bound(ordinary.view(), index, self.grid.cell.x as f32) {
                Some(bound) => self.depth[index] = self.depth[index].min(bound),
                None => {
                    (self.depth[index], self.uncertainty[index]) = (f32::NAN, f32::NAN);
                    (self.position[index], self.statuses[index]) = (DVec3::NAN, CellStatus::NoRock);
                }
            }
        }
    }

    /// Removes the clutter. The result has no protrusions yet.
    pub fn into_measurement(mut self, fit_parameters: Vec<[FitParameters; 2]>) -> Measurement {
        self.resolve_edges();
        let depth = self.grid.map_cells(|index| self.threshold_depth(index));
        let Self { grid, position, normal, offset, depth: depths, mut uncertainty, mut statuses, .. } = self;
        let objects = ClutterFilter {
            depth: depth.view(),
            sd: uncertainty.view(),
            offset: offset.view(),
            position: position.view(),
            normal: normal.view(),
            cell: grid.cell.x as f32,
        }
        .find_objects();
        uncertainty *= 1e3;
        let thickness = depth.mapv(|depth| 1e3 * f64::from(depth));
        let mut map = ThicknessMap { grid, thickness, uncertainty: Some(uncertainty), position: Some(position) };
        for index in objects {
            map.clear_cell(index);
            map.position.iter_mut().for_each(|layer| layer[index] = DVec3::NAN);
            statuses[index] = CellStatus::Object;
        }
        Measurement { map, statuses, depths, normals: normal, fit_parameters, protrusions: Default::default() }
    }
}

impl Measurement {
    /// The reading of a cell, for reuse by a neighbouring region; `None` for a gap.
    pub(super) fn reading_at(&self, index: [usize; 2]) -> Option<Reading> {
        let cell = self.map.cell(index)?;
        Some(Reading {
            position: cell.point(),
            normal: self.normals[index],
            depth: self.depths[index],
            uncertainty: cell.uncertainty?.0 as f32 / 1e3,
            status: self.statuses[index],
            ..Reading::GAP
        })
    }
}
