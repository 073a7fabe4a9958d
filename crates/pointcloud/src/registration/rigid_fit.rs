//! The small rigid motion that aligns a scan with the unchanged part of a known surface.
//!
//! That part may be scattered patches, and less than half of the whole. A fit is returned only if it cannot have
//! absorbed thickness: whole square metres must agree to within the noise, and their normals must vary enough to reveal
//! a uniform layer.

use super::uniform_layer::UniformLayer;
use crate::pose::{build_diagonal, build_pose, plane_jacobian, split_motion};
use glam::{DAffine3, DVec3};
use nalgebra::{Matrix6, Vector6};
use rustc_hash::FxHashMap;
use shotcrete_core::stats::{biweight, hash_counter, median};
use std::ops::Range;

/// Offsets are averaged in voxels (blocks) of this side, in metres, which must contain this many of them.
const BLOCK_SIZE: f64 = 0.25;
const MIN_BLOCK_SAMPLES: f64 = 5.0;
/// Blocks are classified as unchanged by patches of this many blocks a side. A patch needs this many blocks, and this
/// inlier fraction. Uneven lining agrees with a wrong motion only along lines.
const PATCH_SIZE: i64 = 4;
const MIN_PATCH_BLOCKS: usize = 5;
const MIN_PATCH_INLIERS: f64 = 0.8;
/// Lower bound on a block's standard deviation, in metres, and the inlier threshold in standard deviations.
const MIN_SD: f64 = 0.0012;
const INLIER_SIGMAS: f64 = 3.5;
/// Neighbouring blocks have correlated errors, so this many count as one observation.
const CORRELATED_BLOCKS: f64 = 4.0;
/// Minimum unchanged surface, in blocks: about 3 m².
const MIN_BLOCKS: usize = 50;
/// The prior standard deviations of the motion, in metres and radians, for what a smooth tube does not constrain.
const PRIOR_TRANSLATION: f64 = 0.1;
const PRIOR_ROTATION: f64 = 0.02;
/// Maximum standard error and maximum thickness of a uniform layer, in block standard deviations.
const MAX_LAYER_ERROR: f64 = 1.5;
const MAX_LAYER: f64 = 2.0;
/// RANSAC trials, and patches per trial. If 40 % of the patches are unchanged, 99 % of searches succeed.
const TRIALS: u64 = 180;
const PATCHES_PER_TRIAL: u64 = 4;
/// A trial is scored on about this many blocks. The search ends early at this inlier fraction.
const TRIAL_BLOCKS: usize = 300;
const EARLY_EXIT_FRACTION: f64 = 0.7;
/// The cutoff of each step of a trial, as a multiple of the inlier threshold.
const CUTOFF_SCHEDULE: [f64; 4] = [4.0, 2.0, 1.0, 1.0];

/// The signed distance of a scan in front of a point of the known surface, in metres.
#[derive(Debug, Clone, Copy)]
pub struct SurfaceOffset {
    pub point: DVec3,
    pub normal: DVec3,
    pub distance: f64,
}

#[derive(Debug, Clone)]
pub struct RigidFit {
    pub centre: DVec3,
    /// A translation and a rotation about `centre`.
    motion: Vector6<f64>,
    pub covariance: Matrix6<f64>,
    /// The root-mean-square residual of the unchanged blocks, in metres.
    pub residual: f64,
    /// Of the unchanged surface, in m².
    pub area: f64,
}

#[derive(Clone, Copy, Default)]
struct OffsetBlock {
    row: Vector6<f64>,
    distance: f64,
}

impl OffsetBlock {
    fn residual(&self, motion: &Vector6<f64>) -> f64 {
        self.distance + self.row.dot(motion)
    }
}

struct BlockGrid {
    centre: DVec3,
    /// Sorted by patch.
    blocks: Vec<OffsetBlock>,
    patches: Vec<Range<usize>>,
    /// Standard deviation of an unchanged block, in metres.
    sd: f64,
}

impl RigidFit {
    /// `uncertainty` is the median standard deviation of the surfaces' cells, in metres.
    pub fn solve(offsets: &[SurfaceOffset], uncertainty: f64) -> Option<Self> {
        let grid = BlockGrid::new(offsets, uncertainty)?;
        let (mut motion, cutoff) = (grid.search_motion(), INLIER_SIGMAS * grid.sd);
        for _ in CUTOFF_SCHEDULE {
            motion = grid.refine_motion(grid.select_unchanged(&motion), motion, cutoff);
        }
        let unchanged = grid.select_unchanged(&motion);
        // Lining is added far more often than it falls off, so a fit with many blocks behind the surface is wrong.
        let behind = grid.blocks.iter().filter(|block| block.residual(&motion) < -2.0 * cutoff).count();
        if unchanged.len() < MIN_BLOCKS.max(behind) || !grid.excludes_layer(&unchanged) {
            return None;
        }
        let count = unchanged.len() as f64;
        let residual = (unchanged.iter().map(|block| block.residual(&motion).powi(2)).sum::<f64>() / count).sqrt();
        let information: Matrix6<f64> = unchanged.iter().map(|block| block.row * block.row.transpose()).sum();
        let covariance = (information / (CORRELATED_BLOCKS * grid.sd.powi(2)) + prior_information()).try_inverse()?;
        Some(Self { centre: grid.centre, motion, covariance, residual, area: count * BLOCK_SIZE * BLOCK_SIZE })
    }

    /// The motion of the scan.
    pub fn pose(&self) -> DAffine3 {
        build_pose(split_motion(&self.motion), self.centre)
    }

    /// The change that the motion makes to the offset at `point` along `normal`, in metres.
    pub fn offset_change(&self, point: DVec3, normal: DVec3) -> f64 {
        plane_jacobian(point - self.centre, normal).dot(&self.motion)
    }

    /// An upper bound on the translation's standard deviation in any direction, in metres.
    pub fn max_translation_sd(&self) -> f64 {
        self.covariance.fixed_view::<3, 3>(0, 0).trace().sqrt()
    }
}

/// The inverse of the prior covariance.
fn prior_information() -> Matrix6<f64> {
    build_diagonal(PRIOR_TRANSLATION.powi(-2), PRIOR_ROTATION.powi(-2))
}

impl BlockGrid {
    fn new(offsets: &[SurfaceOffset], uncertainty: f64) -> Option<Self> {
        let first = offsets.first()?.point;
        let centre = first + offsets.iter().map(|offset| offset.point - first).sum::<DVec3>() / offsets.len() as f64;
        let mut sums = FxHashMap::<_, (OffsetBlock, f64)>::default();
        for offset in offsets {
            let block_key = (offset.point / BLOCK_SIZE).floor().as_i64vec3();
            let key = [block_key.div_euclid([PATCH_SIZE; 3].into()), block_key].map(|key| key.to_array());
            let (sum, count) = sums.entry(key).or_default();
            sum.row += plane_jacobian(offset.point - centre, offset.normal);
            sum.distance += offset.distance;
            *count += 1.0;
        }
        let mut sums: Vec<_> = sums.into_iter().filter(|(_, (_, count))| *count >= MIN_BLOCK_SAMPLES).collect();
        sums.sort_unstable_by_key(|&(key, _)| key);
        let (mut blocks, mut patches) = (Vec::new(), Vec::new());
        for patch in sums.chunk_by(|a, b| a.0[0] == b.0[0]).filter(|patch| patch.len() >= MIN_PATCH_BLOCKS) {
            patches.push(blocks.len()..blocks.len() + patch.len());
            for &(_, (sum, count)) in patch {
                blocks.push(OffsetBlock { row: sum.row / count, distance: sum.distance / count });
            }
        }
        // Consecutive offsets are adjacent or have changed alike, so their differences are mostly noise.
        let adjacent = offsets.array_windows().step_by(7).filter(|[a, b]| a.point.distance(b.point) < BLOCK_SIZE / 2.0);
        let noise = median(adjacent.map(|[a, b]| (a.distance - b.distance).abs()));
        let samples_per_block = median(sums.iter().map(|(_, (_, count))| *count))?;
        let sd = uncertainty.hypot(noise.unwrap_or(0.0) / samples_per_block.sqrt()).max(MIN_SD);
        (blocks.len() >= MIN_BLOCKS).then_some(Self { centre, blocks, patches, sd })
    }

    /// One reweighted least-squares step, in which a block with a residual above `cutoff` has no weight.
    fn refine_motion<'a>(
        &self,
        blocks: impl IntoIterator<Item = &'a OffsetBlock>,
        motion: Vector6<f64>,
        cutoff: f64,
    ) -> Vector6<f64> {
        let (mut normal, mut rhs) = (prior_information() * self.sd.powi(2), Vector6::zeros());
        for block in blocks {
            let weight = biweight(block.residual(&motion), cutoff);
            normal += block.row * block.row.transpose() * weight;
            rhs -= block.row * (block.distance * weight);
        }
        normal.cholesky().map_or(motion, |factors| factors.solve(&rhs))
    }

    /// The motion with the most inliers, by RANSAC.
    fn search_motion(&self) -> Vector6<f64> {
        let probes = self.blocks.iter().step_by(self.blocks.len().div_ceil(TRIAL_BLOCKS));
        let (cutoff, mut best) = (INLIER_SIGMAS * self.sd, (f64::MIN, Vector6::zeros()));
        for trial in 0..TRIALS {
            let patch = |k: u64| hash_counter(trial * PATCHES_PER_TRIAL + k) as usize % self.patches.len();
            let drawn = (0..PATCHES_PER_TRIAL).flat_map(|k| &self.blocks[self.patches[patch(k)].clone()]);
            let start = if trial == 0 { Vector6::zeros() } else { self.refine_motion(drawn, Vector6::zeros(), 1.0) };
            let refine = |motion, factor: f64| self.refine_motion(probes.clone(), motion, factor * cutoff);
            let motion = CUTOFF_SCHEDULE.into_iter().fold(start, refine);
            let score = probes.clone().map(|block| biweight(block.residual(&motion), cutoff)).sum::<f64>();
            if score > best.0 {
                best = (score, motion);
            }
            if best.0 >= EARLY_EXIT_FRACTION * probes.len() as f64 {
                break;
            }
        }
        best.1
    }

    fn select_unchanged(&self, motion: &Vector6<f64>) -> Vec<&OffsetBlock> {
        let is_inlier = |block: &&OffsetBlock| block.residual(motion).abs() < INLIER_SIGMAS * self.sd;
        let inliers = |patch: &Range<usize>| {
            let inliers: Vec<_> = self.blocks[patch.clone()].iter().filter(is_inlier).collect();
            (inliers.len() as f64 >= MIN_PATCH_INLIERS * patch.len() as f64).then_some(inliers)
        };
        self.patches.iter().filter_map(inliers).flatten().collect()
    }

    /// Whether `blocks` can distinguish a uniform layer from a motion, and show none.
    fn excludes_layer(&self, blocks: &[&OffsetBlock]) -> bool {
        let prior = prior_information() * CORRELATED_BLOCKS * self.sd.powi(2);
        UniformLayer::fit(blocks.iter().map(|block| (block.row, block.distance)), prior).is_some_and(|layer| {
            let error = (CORRELATED_BLOCKS / layer.information).sqrt();
            error <= MAX_LAYER_ERROR && layer.thickness.abs() <= MAX_LAYER * self.sd
        })
    }
}

#[test]
fn a_translation_of_a_tube_is_recovered_but_a_uniform_layer_is_not_absorbed() {
    let error = DVec3::new(0.0, 0.02, -0.01);
    let solve = |layer: f64| {
        let offsets = itertools::iproduct!(0..80, 0..250).map(|(i, j)| {
            let normal = DVec3::Y.rotate_x(0.025 * f64::from(j));
            let point = DVec3::X * 0.05 * f64::from(i) - 2.0 * normal;
            SurfaceOffset { point, normal, distance: normal.dot(error) + layer }
        });
        RigidFit::solve(&offsets.collect::<Vec<_>>(), 0.001)
    };
    assert!(solve(0.0).unwrap().pose().abs_diff_eq(DAffine3::from_translation(-error), 1e-5));
    assert!([0.003, 0.02].into_iter().all(|layer| solve(layer).is_none()));
}
