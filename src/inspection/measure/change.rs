//! Detects where along the main drive the surface changed between the scans.
//!
//! A survey error adds to one wall what it subtracts from the other, but lining makes the whole section smaller. So a
//! slice's growth, the uniform layer that remains after the best translation, shows lining before the scans are
//! registered.

use super::regions::MeasuredRegions;
use crate::model::region::{CellClass, Region, Stretch};
use glam::{DVec2, DVec3};
use itertools::iproduct;
use nalgebra::Matrix6;
use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;
use shotcrete_core::map::Grid;
use shotcrete_core::stats::{median, robust_sd};
use shotcrete_pointcloud::registration::{UniformLayer, plane_jacobian};
use shotcrete_pointcloud::survey::ReferenceSurface;
use std::ops::Range;

/// The side of a block and the length of a slice, in metres. A block's median is far more precise than one cell.
const BLOCK_SIZE: f64 = 1.0;
/// Minimum measured fraction of a block, and minimum number of blocks in a slice.
const MIN_BLOCK_COVERAGE: f64 = 0.3;
const MIN_BLOCKS: usize = 3;
/// Minimum growth of a changed slice: in metres, and as a fraction of the median uncertainty of a cell.
const MIN_GROWTH: f64 = 0.005;
const UNCERTAINTY_FRACTION: f64 = 0.6;
/// Minimum growth of a changed slice, in standard errors.
const MIN_SIGMAS: f64 = 3.5;
/// Factor on the threshold before registration, because misregistration blurs the growth.
const UNREGISTERED_FACTOR: f64 = 2.0;
/// Factor on the threshold for an isolated slice, which may be clutter.
const ISOLATED_FACTOR: f64 = 4.0;
/// Registration uses this many slices at this cell size, in metres, and more with coarser cells. It takes those nearest
/// to the new lining, where drift is least, in runs of a minimum length.
const FITTED_SLICES: f64 = 12.0;
const FITTED_CELL: f64 = 0.05;
const MIN_RUN: usize = 2;
/// Drift is measured within this distance of the new lining, in metres.
const DRIFT_RANGE: f64 = 20.0;
/// Lining tapers at a round's end. Assessment starts where it reaches this fraction of its thickness, but at most this
/// many metres from where it reaches the complementary fraction.
const FULL_FRACTION: f64 = 0.8;
const MAX_TAPER: f64 = 0.5;

/// The median difference between the scans over about 1 m², in metres.
struct DepthBlock {
    chainage: f64,
    normal: DVec3,
    depth: f64,
}

#[derive(Clone, Copy)]
struct Slice {
    /// `None` if it has no opposite walls.
    growth: Option<f64>,
    /// The standard error of `growth`.
    error: f64,
    mean: f64,
}

pub(super) struct ChangeProfile {
    blocks: Vec<DepthBlock>,
    /// From the main region's first chainage. `None` where too little was measured.
    slices: Vec<Option<Slice>>,
    /// The mean difference in each row of the main region.
    row_means: Vec<f64>,
    grid: Grid,
    /// The minimum growth of a changed slice, in metres.
    threshold: f64,
}

impl ChangeProfile {
    pub fn new(MeasuredRegions { reference, regions, depths, .. }: &MeasuredRegions) -> Self {
        let depths: Vec<_> = regions.par_iter().zip(depths).map(select_owned_depths).collect();
        let blocks = regions.par_iter().zip(&depths);
        let mut blocks: Vec<_> =
            blocks.flat_map_iter(|(region, depths)| list_blocks(region, depths, reference)).collect();
        blocks.sort_by(|a, b| a.chainage.total_cmp(&b.chainage));

        let grid = regions[0].map.grid;
        let count = (grid.size().x / BLOCK_SIZE).ceil() as usize;
        let index = |block: &DepthBlock| (((block.chainage - grid.origin.x) / BLOCK_SIZE) as usize).min(count - 1);
        let mut slices = vec![None; count];
        for group in blocks.chunk_by(|a, b| index(a) == index(b)).filter(|group| group.len() >= MIN_BLOCKS) {
            slices[index(&group[0])] = Some(Slice::fit(group));
        }
        let mean = |row: ArrayView1<f32>| iter_measured(row).sum::<f64>() / iter_measured(row).count() as f64;
        let uncertainties = regions.iter().flat_map(|region| region.map.uncertainty.iter().flatten());
        let median_sd = median(iter_measured(uncertainties.step_by(7))).unwrap_or(0.0) / 1e3;
        let threshold = MIN_GROWTH.max(UNCERTAINTY_FRACTION * median_sd);
        Self { blocks, slices, row_means: depths[0].rows().into_iter().map(mean).collect(), grid, threshold }
    }

    fn chainage(&self, index: usize) -> f64 {
        (self.grid.origin.x + index as f64 * BLOCK_SIZE).min(self.grid.end().x)
    }

    fn has_grown(&self, index: usize, threshold: f64) -> bool {
        self.slices[index]
            .is_some_and(|slice| slice.growth.is_some_and(|growth| growth > threshold.max(MIN_SIGMAS * slice.error)))
    }

    /// The runs of consecutive slices that satisfy `predicate`.
    fn find_runs(&self, predicate: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
        let slices: Vec<_> = (0..self.slices.len()).filter(|&index| predicate(index)).collect();
        slices.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
    }

    /// The stretches to register on, in scans that are not registered yet.
    pub fn select_windows(&self) -> Vec<Stretch> {
        let limit = UNREGISTERED_FACTOR * self.threshold;
        let sprayed = self.find_runs(|index| self.has_grown(index, limit));
        let mut anchors: Vec<_> = sprayed.into_iter().filter(|run| run.len() >= MIN_RUN).flatten().collect();
        // The slice beside the new lining may contain its tapered edge.
        let is_clear = |&index: &usize| anchors.iter().all(|anchor| anchor.abs_diff(index) > 1);
        let growth = |index: usize| self.slices[index]?.growth;
        let is_unchanged = |&index: &usize| growth(index).is_some_and(|growth| growth.abs() <= limit);
        let mut unchanged: Vec<_> = (0..self.slices.len()).filter(is_unchanged).filter(is_clear).collect();
        if anchors.is_empty() {
            anchors =
                [1, 3, 5].iter().filter_map(|sixth| unchanged.get(sixth * unchanged.len() / 6).copied()).collect();
        }
        unchanged.sort_by_key(|&index| anchors.iter().map(|anchor| anchor.abs_diff(index)).min());
        unchanged.truncate((FITTED_SLICES * (self.grid.cell.x / FITTED_CELL).max(1.0)) as usize);
        let runs = self.find_runs(|index| unchanged.contains(&index)).into_iter().filter(|run| run.len() >= MIN_RUN);
        runs.map(|run| Stretch { from: self.chainage(run.start), to: self.chainage(run.end) }).collect()
    }

    /// The stretch from the first new lining to the last; `None` if nothing was sprayed. `drift` is in metres.
    pub fn find_new_lining(&self, drift: f64) -> Option<Stretch> {
        let threshold = self.threshold.max(2.0 * drift);
        // Lining on the roof alone looks like a shift, so it shows only in the mean.
        let has_mean = |index: usize| self.slices[index].is_some_and(|slice| slice.mean > self.threshold + 2.0 * drift);
        let mut runs = self.find_runs(|index| self.has_grown(index, threshold) || has_mean(index));
        let min_run = MIN_RUN.min(self.slices.len());
        runs.retain(|run| run.len() >= min_run || self.has_grown(run.start, ISOLATED_FACTOR * self.threshold));
        // Drift alone can raise some slices of a long scan that far: the maximum of n normal errors is about √(2 ln n)
        // standard deviations.
        let by_chance = drift * (2.0 * (self.slices.len() as f64).ln()).sqrt();
        let is_significant = |slice: Slice| slice.mean.max(slice.growth.unwrap_or(0.0)) > self.threshold + by_chance;
        if drift > 0.0 && !runs.iter().cloned().flatten().any(|index| self.slices[index].is_some_and(is_significant)) {
            return None;
        }
        let has_growth = |run: &Range<usize>| run.clone().any(|index| self.has_grown(index, threshold));
        if runs.iter().any(has_growth) {
            runs.retain(has_growth);
        }
        let [mut first, mut last] = [runs.first()?.start, runs.last()?.end];
        // What was not measured is not known to be unchanged, so it stays with the lining, as a gap.
        first -= self.slices[..first].iter().rev().take_while(|slice| slice.is_none()).count();
        last += self.slices[last..].iter().take_while(|slice| slice.is_none()).count();
        Some(Stretch {
            from: if first == 0 { self.chainage(0) } else { self.find_edge(self.chainage(first), 1.0) },
            to: if last == self.slices.len() { self.chainage(last) } else { self.find_edge(self.chainage(last), -1.0) },
        })
    }

    /// The chainage near `near` at which lining begins. `inwards` is the sign of the direction towards the lining.
    fn find_edge(&self, near: f64, inwards: f64) -> f64 {
        let (cell, steps) = (self.grid.cell.x, (BLOCK_SIZE / self.grid.cell.x).round() as i32);
        let chainage = |step: i32| near + inwards * f64::from(step) * cell;
        let depth = |step: i32| {
            let row = self.grid.to_cell_units(DVec2::new(chainage(step) + inwards * cell / 2.0, 0.0)).x;
            self.row_means.get(row as usize).copied().filter(|depth| !depth.is_nan())
        };
        let Some(inside) = median((steps..2 * steps).filter_map(depth)).filter(|&depth| depth > self.threshold) else {
            return near;
        };
        let first_with =
            |fraction: f64| (-steps..steps).find(|&step| depth(step).is_some_and(|value| value >= fraction * inside));
        let begins = first_with(1.0 - FULL_FRACTION).unwrap_or(0);
        chainage(first_with(FULL_FRACTION).unwrap_or(steps).min(begins + (MAX_TAPER / cell) as i32))
    }

    /// The robust standard deviation between the scans on the unchanged `stretches`, in metres.
    pub fn estimate_drift(&self, stretches: &[Stretch], new_lining: Option<Stretch>) -> Option<f64> {
        let is_near = |at: f64| new_lining.is_none_or(|new| new.from - DRIFT_RANGE < at && at < new.to + DRIFT_RANGE);
        let is_included = |at: f64| is_near(at) && stretches.iter().any(|stretch| stretch.contains(at));
        robust_sd(self.blocks.iter().filter(|block| is_included(block.chainage)).map(|block| block.depth))
    }

    /// Whether any slice has enough measurements.
    pub fn has_data(&self) -> bool {
        self.slices.iter().any(Option::is_some)
    }

    /// The fraction of blocks in which the lining lies clearly behind the rock.
    pub fn negative_fraction(&self) -> f64 {
        let negative = self.blocks.iter().filter(|block| block.depth < -UNREGISTERED_FACTOR * self.threshold);
        negative.count() as f64 / self.blocks.len().max(1) as f64
    }
}

impl Slice {
    fn fit(blocks: &[DepthBlock]) -> Self {
        let count = blocks.len() as f64;
        // The walls do not constrain a translation along the drive, so every translation is damped slightly.
        let observations = blocks.iter().map(|block| (plane_jacobian(DVec3::ZERO, block.normal), block.depth));
        let layer = UniformLayer::fit(observations, Matrix6::identity() * (1e-3 * count));
        let freedom = (count - MIN_BLOCKS as f64).max(1.0);
        Self {
            growth: layer.and_then(|layer| layer.separable_thickness()),
            error: layer.map_or(f64::INFINITY, |layer| (layer.residual_squares / freedom / layer.information).sqrt()),
            mean: blocks.iter().map(|block| block.depth).sum::<f64>() / count,
        }
    }
}

fn iter_measured<'a>(values: impl IntoIterator<Item = &'a f32>) -> impl Iterator<Item = f64> {
    values.into_iter().filter(|value| !value.is_nan()).map(|&value| value.into())
}

/// The `depths` of the measured cells that `region` owns; NaN elsewhere.
fn select_owned_depths((region, depths): (&Region, &Array2<f32>)) -> Array2<f32> {
    Array2::from_shape_fn(depths.dim(), |index| {
        let is_owned = region.extent.mask.as_ref().is_none_or(|mask| mask.cells()[index] == CellClass::Own);
        if is_owned && !region.map.thickness[index].is_nan() { depths[index] } else { f32::NAN }
    })
}

fn list_blocks(region: &Region, depths: &Array2<f32>, reference: &ReferenceSurface) -> Vec<DepthBlock> {
    let grid @ Grid { shape: [rows, columns], .. } = region.map.grid;
    let side = (BLOCK_SIZE / grid.cell.x).round().max(1.0) as usize;
    let block = |(i, j): (usize, usize)| {
        let [end_i, end_j] = [(i + side).min(rows), (j + side).min(columns)];
        let values: Vec<_> = iter_measured(depths.slice(s![i..end_i, j..end_j])).collect();
        let depth = (values.len() as f64 >= MIN_BLOCK_COVERAGE * (side * side) as f64).then(|| median(values))??;
        let position = grid.centre([(i + end_i) / 2, (j + end_j) / 2]);
        let ray = region.chart.as_ref().map_or_else(|| reference.ray_at(position), |chart| chart.ray(position));
        Some(DepthBlock { chainage: region.chainage(position), normal: ray.direction, depth })
    };
    iproduct!((0..rows).step_by(side), (0..columns).step_by(side)).filter_map(block).collect()
}
