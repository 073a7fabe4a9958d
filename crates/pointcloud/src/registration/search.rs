//! Coarse global registration, for any translation and heading between the scans.
//!
//! An anchor on a wall of the lining scan is tried on every wall of the rock scan, and each candidate pose is refined
//! by ICP. Only unchanged surface can converge closely. The result is an initial guess, and is never used without a
//! finer fit.

use crate::pose::{build_pose, plane_jacobian, split_motion};
use crate::survey::{CoarseScan, SurfaceSample, compute_pca};
use glam::{DAffine3, DQuat};
use itertools::Itertools;
use nalgebra::{Matrix6, Vector6};
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::stats::biweight;

/// Number of anchors in the lining scan. Some may be on new lining or outside the rock scan.
const ANCHOR_COUNT: usize = 4;
/// A candidate is scored on this many samples within this radius of its anchor, in metres, which includes both walls.
const TRIAL_SAMPLES: usize = 120;
const ANCHOR_RADIUS: f64 = 8.0;
/// A step with at least this search radius, in metres, only brings the walls together, and uses a third of the samples.
const COARSE_RADIUS: f64 = 0.7;
/// One target is tried per voxel of this side, in metres, which is about the radius of convergence.
const TRIAL_SPACING: f64 = 1.0;
/// Radius over which a wall's normal is fitted, in metres, to average out the joints.
const WALL_RADIUS: f64 = 1.2;
/// Maximum vertical component of a wall's normal.
const MAX_NORMAL_Z: f64 = 0.35;
/// The search radius of each step, in metres. The first allows for a tilt of 10°.
const SEARCH_RADII: [f64; 9] = [2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25, 0.2, 0.15];
/// Minimum inlier fraction for keeping a candidate pose.
const MIN_INLIER_FRACTION: f64 = 0.4;
/// Minimum cosine between the normals of corresponding samples.
const MIN_NORMAL_COSINE: f64 = 0.6;
/// Spacing of the samples along a surface, in metres, by which the search radius is extended.
const SAMPLE_SPACING: f64 = 0.3;
/// The last steps use this many samples and this search radius, in metres, which is less than most linings are thick.
const FINAL_SAMPLES: usize = 3000;
const FINAL_RADIUS: f64 = 0.08;
const FINAL_STEPS: usize = 6;
/// Damping of the directions that the samples do not constrain, as a fraction of their total weight.
const DAMPING: f64 = 1e-3;

/// The motion from the lining scan to the rock scan that has the most inliers.
pub fn search_pose(rock: &CoarseScan, lining: &CoarseScan) -> Option<DAffine3> {
    let (targets, probes) = (find_walls(rock), &lining.samples[..lining.samples.len().min(FINAL_SAMPLES)]);
    let best_from = |anchor: SurfaceSample| {
        let near = |radius: f64| lining.samples.iter().filter(move |at| at.point.distance(anchor.point) < radius);
        let local: Vec<_> = near(ANCHOR_RADIUS).take(TRIAL_SAMPLES).copied().collect();
        let trial = |(target, side): (&SurfaceSample, f64)| {
            let rotation = DQuat::from_rotation_z(anchor.normal.truncate().angle_to(side * target.normal.truncate()));
            let pose = DAffine3::from_rotation_translation(rotation, target.point - rotation * anchor.point);
            refine_pose(rock, &local, pose, &SEARCH_RADII)
        };
        let trials = targets.par_iter().flat_map_iter(|target| [(target, 1.0), (target, -1.0)]).filter_map(trial);
        let (mut pose, _) = trials.max_by(|a, b| a.1.total_cmp(&b.1))?;
        // An error in rotation grows with distance, so the fitted area is widened in steps.
        for radius in [2.0 * ANCHOR_RADIUS, 4.0 * ANCHOR_RADIUS] {
            let wider: Vec<_> = near(radius).take(FINAL_SAMPLES).copied().collect();
            pose =
                refine_pose(rock, &wider, pose, &SEARCH_RADII[SEARCH_RADII.len() / 2..]).map_or(pose, |(pose, _)| pose);
        }
        (0..FINAL_STEPS).try_fold((pose, 0.0), |(pose, _), _| step_pose(rock, probes, pose, FINAL_RADIUS))
    };
    let candidates = select_anchors(find_walls(lining)).into_par_iter().filter_map(best_from);
    candidates.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(pose, _)| pose)
}

/// Samples of upright walls, with the normal fitted over [`WALL_RADIUS`].
fn find_walls(scan: &CoarseScan) -> Vec<SurfaceSample> {
    let thinned = scan.samples.iter().unique_by(|sample| (sample.point / TRIAL_SPACING).floor().as_i64vec3());
    let wall = |sample: &SurfaceSample| {
        let near = scan.tree.find_within(sample.point, WALL_RADIUS);
        let (point, [(normal, thickness), (_, width), _]) =
            compute_pca(&near.iter().map(|&k| scan.samples[k].point).collect::<Vec<_>>());
        let is_flat = thickness < 0.1 * width && near.len() as f64 * sample.area > 2.0 * WALL_RADIUS * WALL_RADIUS;
        (is_flat && normal.z.abs() < MAX_NORMAL_Z).then_some(SurfaceSample { point, normal, ..*sample })
    };
    thinned.collect_vec().into_par_iter().filter_map(wall).collect()
}

/// The central wall sample of each of [`ANCHOR_COUNT`] equal parts along the scan's longest axis.
fn select_anchors(mut walls: Vec<SurfaceSample>) -> Vec<SurfaceSample> {
    let (centre, [.., (longest, _)]) = compute_pca(&walls.iter().map(|wall| wall.point).collect::<Vec<_>>());
    walls.sort_by_key(|sample| OrderedFloat((sample.point - centre).dot(longest)));
    (0..ANCHOR_COUNT).filter_map(|k| walls.get((2 * k + 1) * walls.len() / (2 * ANCHOR_COUNT)).copied()).collect()
}

/// The pose after one step at each of `radii`, and its inlier fraction.
fn refine_pose(rock: &CoarseScan, probes: &[SurfaceSample], pose: DAffine3, radii: &[f64]) -> Option<(DAffine3, f64)> {
    radii.iter().try_fold((pose, 1.0), |(pose, score), &radius| {
        let probes = if radius >= COARSE_RADIUS { &probes[..probes.len().div_ceil(3)] } else { probes };
        (score >= MIN_INLIER_FRACTION * radius.min(1.0)).then(|| step_pose(rock, probes, pose, radius))?
    })
}

/// One point-to-plane step, and the weighted inlier fraction before it.
fn step_pose(rock: &CoarseScan, probes: &[SurfaceSample], pose: DAffine3, radius: f64) -> Option<(DAffine3, f64)> {
    let centre = pose.transform_point3(probes.first()?.point);
    let (mut normal, mut rhs, mut total) = (Matrix6::zeros(), Vector6::zeros(), 0.0);
    for probe in probes {
        let (point, probe_normal) = (pose.transform_point3(probe.point), pose.transform_vector3(probe.normal));
        let is_parallel = |other: &&SurfaceSample| other.normal.dot(probe_normal).abs() > MIN_NORMAL_COSINE;
        let Some(other) = rock.find_sample(point, radius + SAMPLE_SPACING).filter(is_parallel) else { continue };
        let (residual, row) = ((point - other.point).dot(other.normal), plane_jacobian(point - centre, other.normal));
        let weight = biweight(residual, radius);
        normal += row * row.transpose() * weight;
        rhs -= row * (residual * weight);
        total += weight;
    }
    let motion = (normal + Matrix6::identity() * (DAMPING * total)).cholesky()?.solve(&rhs);
    Some((build_pose(split_motion(&motion), centre) * pose, total / probes.len() as f64))
}
