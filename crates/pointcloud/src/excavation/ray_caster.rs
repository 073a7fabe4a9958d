//! Ray casting among the samples. Rays into the air hit other walls, and rays into the rock hit little or nothing.

use super::{ExcavationSample, SurfaceGraph};
use glam::{DVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shotcrete_core::stats::{compute_bounds, median};
use std::f64::consts::FRAC_1_SQRT_2;

/// In metres. A voxel of this size contains a sample wherever a surface passes through its centre.
const VOXEL_SIZE: f64 = 0.45;
/// In metres: the span of a wide cavern.
pub(super) const MAX_RAY_LENGTH: f64 = 25.0;
/// Nearer than this, in metres, a ray still grazes the rough surface that it starts from.
const MIN_HIT_DISTANCE: f64 = 0.9;
/// One ray follows the normal, and six are inclined to it by 45°, at these azimuths (cosine, sine).
const RAY_AZIMUTHS: [[f64; 2]; 6] =
    [[1.0, 0.0], [0.5, 0.866], [-0.5, 0.866], [-1.0, 0.0], [-0.5, -0.866], [0.5, -0.866]];
/// One sample in this many casts rays. The others are oriented from their neighbours.
const VIEWPOINT_STRIDE: usize = 4;
/// These carry a vote about two metres.
const DIFFUSION_PASSES: usize = 40;
/// Weight of the fitted tunnel's normal, relative to a hit on every ray. It decides where too little of the section was
/// scanned for rays to hit anything.
const TUNNEL_PRIOR_WEIGHT: f64 = 0.1;
/// Scans enclose air if the median sample hits another with this fraction of its outward rays.
pub(super) const MIN_ENCLOSURE: f64 = 0.4;

pub(super) struct RayCaster {
    /// One sample index per occupied voxel.
    voxels: FxHashMap<UVec3, u32>,
    /// Bounding box, aligned with the voxels.
    low: DVec3,
    high: DVec3,
}

impl RayCaster {
    pub fn new(samples: &[ExcavationSample]) -> Self {
        let points = || samples.iter().map(|sample| sample.point / VOXEL_SIZE);
        let [low, high] = compute_bounds(points());
        let (low, high) = (low.floor(), high.ceil());
        let voxels = points().map(|point| (point - low).as_uvec3()).zip(0..).collect();
        Self { voxels, low: low * VOXEL_SIZE, high: high * VOXEL_SIZE }
    }

    /// Distance along `direction` at which a ray leaves the bounding box, in metres.
    fn distance_to_bounds(&self, from: DVec3, direction: DVec3) -> f64 {
        let clearance = DVec3::select(direction.cmplt(DVec3::ZERO), from - self.low, self.high - from);
        (clearance / direction.abs()).min_element()
    }

    /// The fraction of the rays to one `side` of `from` whose first hit `classify_hit` accepts.
    ///
    /// `classify_hit` receives the sample's index, its distance and the ray's direction. `None` lets the ray continue.
    pub fn compute_hit_fraction(
        &self,
        from: DVec3,
        side: DVec3,
        max_distance: f64,
        classify_hit: impl Fn(usize, f64, DVec3) -> Option<bool>,
    ) -> f64 {
        let (first, second) = side.any_orthonormal_pair();
        let oblique = RAY_AZIMUTHS.map(|[cos, sin]| (side + first * cos + second * sin) * FRAC_1_SQRT_2);
        let is_hit = |&direction: &DVec3| {
            let (step, start) = (VOXEL_SIZE / 2.0, (from - self.low) / VOXEL_SIZE);
            let steps = (max_distance / step).min(self.distance_to_bounds(from, direction) / step + 1.0) as u32;
            let mut distances = (1..steps).map(|k| step * f64::from(k));
            let hit_at = |distance: f64| {
                let voxel = (start + direction * (distance * VOXEL_SIZE.recip())).as_uvec3();
                classify_hit(*self.voxels.get(&voxel)? as usize, distance, direction)
            };
            distances.find_map(hit_at) == Some(true)
        };
        oblique.into_iter().chain([side]).filter(is_hit).count() as f64 / (RAY_AZIMUTHS.len() + 1) as f64
    }

    /// Points every normal into the air, and returns the median hit fraction on that side.
    ///
    /// `outward_normal` gives the direction of the air at a point near a known tunnel, and zero elsewhere.
    pub fn orient_normals(
        &self,
        samples: &mut [ExcavationSample],
        graph: &SurfaceGraph,
        outward_normal: impl Fn(DVec3) -> DVec3 + Sync,
    ) -> f64 {
        let cast_rays = |sample: &ExcavationSample| {
            let is_far = |_, distance: f64, _| (distance > MIN_HIT_DISTANCE).then_some(true);
            let [ahead, behind] = [sample.normal, -sample.normal]
                .map(|side| self.compute_hit_fraction(sample.point, side, MAX_RAY_LENGTH, is_far));
            let agreement = outward_normal(sample.point).dot(sample.normal);
            (ahead - behind + TUNNEL_PRIOR_WEIGHT * agreement, ahead.max(behind))
        };
        let evidence: Vec<_> = samples.par_iter().step_by(VIEWPOINT_STRIDE).map(cast_rays).collect();
        let own_vote =
            |k: usize| if k.is_multiple_of(VIEWPOINT_STRIDE) { evidence[k / VIEWPOINT_STRIDE].0 } else { 0.0 };
        let with_sign = |k: usize| {
            graph.neighbours(k).map(|other| (other, samples[other].normal.dot(samples[k].normal).signum())).collect()
        };
        let (links, mut votes): (Vec<Vec<_>>, _) =
            ((0..samples.len()).map(with_sign).collect(), vec![0.0; samples.len()]);
        for _ in 0..DIFFUSION_PASSES {
            let diffuse = |(k, links): (usize, &Vec<(usize, f64)>)| {
                let neighbour_votes: f64 = links.iter().map(|&(other, sign)| sign * votes[other]).sum();
                own_vote(k) + (votes[k] + neighbour_votes) / (links.len() + 1) as f64
            };
            votes = links.iter().enumerate().map(diffuse).collect();
        }
        samples.iter_mut().zip(votes).for_each(|(sample, vote)| sample.normal *= vote.signum());
        median(evidence.into_iter().map(|(_, fraction)| fraction)).unwrap_or(0.0)
    }
}
