//! A scan's shape as a few thousand samples, evenly spaced regardless of the scanner's density.

use super::{compute_pca, no_surface_error};
use crate::spatial::{KdTree, list_corners, to_voxel_key};
use glam::{DAffine3, DVec3, I64Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;

/// Minimum distance between samples, in metres.
const SPACING: f64 = 0.2;
/// A normal is fitted to this many samples within this radius, in metres, which averages out blasted rock's roughness.
const NEIGHBOUR_COUNT: usize = 16;
const NEIGHBOURHOOD_RADIUS: f64 = 1.5;
/// A sample further than this from its neighbours' plane, in metres, is dust.
const MAX_PLANE_DISTANCE: f64 = 0.3;

/// A point of a scanned surface, with its normal.
#[derive(Debug, Clone, Copy)]
pub struct SurfaceSample {
    pub point: DVec3,
    /// It may point to either side.
    pub normal: DVec3,
    /// Surface area that the sample represents, in m².
    pub area: f64,
}

#[derive(Debug)]
pub struct CoarseScan {
    /// A random sample of the scan, in random order.
    pub subset: Vec<DVec3>,
    pub samples: Vec<SurfaceSample>,
    pub tree: KdTree,
}

impl CoarseScan {
    pub fn new(subset: Vec<DVec3>) -> Result<Self> {
        let points = sample_poisson_disc(&subset);
        let tree = KdTree::new(points.iter().copied());
        let sample = |&point: &DVec3| {
            let indices = tree.find_k_nearest(point, NEIGHBOUR_COUNT, NEIGHBOURHOOD_RADIUS);
            let (near, count): (Vec<_>, _) = (indices.iter().map(|&k| points[k]).collect(), indices.len() as f64);
            let (centroid, [(normal, thickness), (_, width), _]) = compute_pca(&near);
            let is_on_plane = thickness < 0.5 * width && (point - centroid).dot(normal).abs() < MAX_PLANE_DISTANCE;
            // Points spread evenly over a disc have a mean square radius of its area over 2π.
            let disc = std::f64::consts::TAU * near.iter().map(|p| p.distance_squared(centroid)).sum::<f64>() / count;
            (near.len() >= 8 && is_on_plane).then_some(SurfaceSample { point, normal, area: disc / count })
        };
        let samples: Vec<_> = points.par_iter().filter_map(sample).collect();
        if samples.len() < 8 {
            return Err(no_surface_error());
        }
        Ok(Self { tree: KdTree::new(samples.iter().map(|sample| sample.point)), subset, samples })
    }

    /// The nearest sample within `radius`.
    pub fn find_sample(&self, point: DVec3, radius: f64) -> Option<&SurfaceSample> {
        self.tree.find_nearest_within(point, radius).map(|index| &self.samples[index])
    }

    pub fn transform(&mut self, pose: DAffine3) {
        self.subset.iter_mut().for_each(|point| *point = pose.transform_point3(*point));
        for sample in &mut self.samples {
            (sample.point, sample.normal) =
                (pose.transform_point3(sample.point), pose.transform_vector3(sample.normal));
        }
        self.tree = KdTree::new(self.samples.iter().map(|sample| sample.point));
    }

    /// The centroid of the scanned surface.
    pub fn centroid(&self) -> DVec3 {
        compute_pca(&self.samples.iter().map(|sample| sample.point).collect::<Vec<_>>()).0
    }
}

/// Keeps each point that is at least [`SPACING`] from those kept before it. Unlike a voxel filter, this is invariant
/// under rotation.
fn sample_poisson_disc(points: &[DVec3]) -> Vec<DVec3> {
    let (mut voxels, mut kept) = (FxHashMap::<_, Vec<DVec3>>::default(), Vec::new());
    for &point in points {
        let is_near = |other: &DVec3| other.distance_squared(point) < SPACING * SPACING;
        let is_taken = |key: I64Vec3| voxels.get(&key).is_some_and(|others| others.iter().any(is_near));
        // Along each axis, only the nearer of the two adjacent voxels can have a point within the spacing.
        let scaled = point / (2.0 * SPACING);
        let key = to_voxel_key(scaled, 1.0);
        let adjacent = key.saturating_add((scaled - key.as_dvec3() - 0.5).signum().as_i64vec3());
        // Its own voxel rules out most points.
        if !is_taken(key) && !list_corners([key, adjacent]).into_iter().any(is_taken) {
            voxels.entry(key).or_default().push(point);
            kept.push(point);
        }
    }
    kept
}

#[test]
fn samples_keep_their_spacing_on_a_quantised_wall() {
    // Many of these points lie exactly on the boundary or at the centre of a voxel.
    let point = |k: i32| DVec3::new(f64::from(k * 37 % 101), f64::from(k * 59 % 103), 0.0) * 0.05 + 500_000.0;
    let samples = sample_poisson_disc(&(0..10_000).map(point).collect::<Vec<_>>());
    assert!(samples.iter().enumerate().all(|(k, a)| samples[..k].iter().all(|b| a.distance(*b) > SPACING - 1e-6)));
}
