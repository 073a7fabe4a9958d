//! Removes wire mesh from a scan.
//!
//! Wires stop few of a scanner's rays, so they show as a sparse layer with a dense surface right behind it. No real surface
//! has another behind it. Wires that lie closer than this can tell are left to the fit of each patch.

use crate::spatial::{VoxelGrid, split_by_voxel, to_voxel_key};
use glam::{I64Vec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::f32::consts::PI;

/// Mesh spans hollows up to this deep, in metres.
const MAX_HOLLOW_DEPTH: f32 = 0.3;
/// A ball holds about this many points of the densest surface near it. Its radius is at least this many times the noise,
/// so that noise cannot pass for a layer, and at most this many metres.
const BALL_POINTS: f32 = 24.0;
const MIN_RADIUS_SDS: f32 = 4.0;
const MAX_BALL_RADIUS: f32 = 0.1;
/// A layer with less than this fraction of the density behind it is mesh.
const MAX_DENSITY_RATIO: f32 = 0.4;
/// Where a solid surface has this many points in a ball, a wire seldom has this many neighbours.
const SMALL_BALL_POINTS: f32 = 7.0;
const MIN_NEIGHBOURS: usize = 3;
/// Density is counted in voxels of this size, in metres, on one point in this many.
const DENSITY_VOXEL_SIZE: f32 = 0.4;
const STRIDE: usize = 16;
/// A scan has mesh if this fraction of this many probes is on wires. Ledges and dust give less.
const MIN_WIRE_FRACTION: f64 = 0.015;
const PROBE_COUNT: usize = 4000;

/// The ball radius for each occupied voxel.
pub(super) struct MeshFilter(FxHashMap<I64Vec3, f32>);

fn to_density_voxel(point: Vec3) -> I64Vec3 {
    to_voxel_key((point / DENSITY_VOXEL_SIZE).as_dvec3(), 1.0)
}

impl MeshFilter {
    /// `None` if the scan shows no mesh. `noise` is the scan's, in metres, and `normal` is the coarse one near a point,
    /// to either side.
    pub fn detect(index: &VoxelGrid, noise: f32, normal: impl Fn(Vec3) -> Option<Vec3> + Sync) -> Option<Self> {
        let (points, mut counts) = (index.points(), FxHashMap::<_, usize>::default());
        let subsample = |stride: usize| (0..points.len()).step_by(stride).map(|k| points.get(k));
        subsample(STRIDE).for_each(|point| *counts.entry(to_density_voxel(point)).or_default() += STRIDE);
        let radius = |&voxel: &I64Vec3| {
            let adjacent = I64Vec3::AXES.into_iter().flat_map(|axis| [voxel - axis, voxel, voxel + axis]);
            let count = adjacent.filter_map(|key| counts.get(&key)).max().map_or(0.0, |&count| count as f32);
            let density = count / DENSITY_VOXEL_SIZE.powi(2);
            (voxel, (BALL_POINTS / (PI * density)).sqrt().max(MIN_RADIUS_SDS * noise).min(MAX_BALL_RADIUS))
        };
        let filter = Self(counts.keys().map(radius).collect());
        let probes: Vec<_> = subsample(points.len().div_ceil(PROBE_COUNT).max(1)).collect();
        let on_wires = probes.par_iter().filter(|&&point| filter.is_on_wire(index, point, &normal)).count();
        (on_wires as f64 / probes.len() as f64 >= MIN_WIRE_FRACTION).then_some(filter)
    }

    fn radius_at(&self, point: Vec3) -> f32 {
        self.0.get(&to_density_voxel(point)).copied().unwrap_or(MAX_BALL_RADIUS / 2.0)
    }

    fn is_on_wire(&self, index: &VoxelGrid, point: Vec3, normal: impl Fn(Vec3) -> Option<Vec3>) -> bool {
        let radius = self.radius_at(point);
        let count = index.gather_within(point, radius).len() as f32;
        let Some(normal) = (count < BALL_POINTS / 2.0).then(|| normal(point)).flatten() else { return false };
        let mut depths = (1..=(MAX_HOLLOW_DEPTH / radius) as i32).flat_map(|step| [step, -step]);
        depths.any(|step| {
            let behind = index.gather_within(point + normal * (step as f32 * radius), radius).len() as f32;
            behind >= BALL_POINTS / 3.0 && count < MAX_DENSITY_RATIO * behind
        })
    }

    pub fn remove_from(&self, index: &mut VoxelGrid) {
        // What is left of the wires after one pass has lost most of its neighbours, and goes in the second.
        for _ in 0..2 {
            index.retain(|index, points| self.compute_dense_mask(index, points));
        }
    }

    /// Whether each point has neighbours as close as a solid surface gives. This also finds wires in front of a shadow.
    fn compute_dense_mask(&self, index: &VoxelGrid, points: &[Vec3]) -> Vec<bool> {
        let mut mask = Vec::with_capacity(points.len());
        // One search serves all the points of a voxel.
        for voxel in split_by_voxel(points) {
            let (low, high) = voxel.iter().fold((voxel[0], voxel[0]), |(low, high), &at| (low.min(at), high.max(at)));
            let centre = low.midpoint(high);
            let radius = self.radius_at(voxel[0]) * (SMALL_BALL_POINTS / BALL_POINTS).sqrt();
            let near = index.gather_within(centre, centre.distance(high) + radius);
            let count = |offset: Vec3| near.count_where(|other| other.distance_squared(offset) <= radius * radius);
            mask.extend(voxel.iter().map(|&point| count(point - centre) > MIN_NEIGHBOURS));
        }
        mask
    }
}
