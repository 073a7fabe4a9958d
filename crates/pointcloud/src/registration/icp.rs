//! Fits the lining scan to the rock scan on selected rows of the tunnel, by robust point-to-plane ICP.
//!
//! Those rows must not have been sprayed, or the fit would absorb their thickness.

use crate::pose::{Registration, build_diagonal, build_pose, plane_jacobian, split_motion};
use crate::survey::ReferenceSurface;
use crate::thickness::{DistanceEstimator, ReferenceTile, SurfacePoint, ThicknessJob};
use glam::{DAffine3, DVec3};
use nalgebra::{Matrix6, Vector6};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::stats::{biweight, hash_counter, quantile};
use std::ops::Range;

/// Number of samples in the last stage.
const MAX_SAMPLES: usize = 15_000;
/// The sample count and the iteration limit of each stage.
const STAGES: [(usize, usize); 2] = [(2000, 25), (MAX_SAMPLES, 3)];
/// A stage has converged when a step is less than this many standard errors.
const CONVERGED_STEP: f64 = 1.5;
const MIN_MATCHES: usize = 400;
/// A motion is unconstrained if it separates the surfaces by less than this fraction of its magnitude.
const MIN_CONSTRAINT: f64 = 0.03;
/// Neighbouring samples share scan points, so this many count as one independent observation.
const CORRELATED_SAMPLES: f64 = 5.0;
/// Number of sectors around the cross-section.
pub(super) const SECTOR_COUNT: usize = 8;

struct IcpSample {
    tile: usize,
    sector: usize,
    lining: SurfacePoint,
}

/// A correspondence between the lining scan and the rock scan.
pub(super) struct Match {
    pub sector: usize,
    /// Relative to the centroid of all samples.
    pub point: DVec3,
    pub residual: f64,
    /// Standard deviation of `residual` from noise alone.
    pub sd: f64,
    /// The Jacobian rows for the rock's normal and for the lining's.
    pub rows: [Vector6<f64>; 2],
}

struct IcpProblem<'a> {
    tiles: Vec<ReferenceTile<'a>>,
    /// A random subset of the cells, in cell order.
    samples: Vec<IcpSample>,
    centre: DVec3,
    /// The RMS radius of the samples. Rotations are scaled by it, to be comparable with translations.
    lever_arm: f64,
}

/// The motion that remains after the lining scan's current pose.
pub(super) struct IcpFit {
    pose: DAffine3,
    pub matches: Vec<Match>,
    step: IcpStep,
    centre: DVec3,
    lever_arm: f64,
    forward: DVec3,
}

impl IcpFit {
    /// `windows` are ranges of rows of the reference grid. `None` if they have too little surface in both scans.
    pub fn solve(job: &ThicknessJob, reference: &ReferenceSurface, windows: &[Range<usize>]) -> Result<Option<Self>> {
        let problem = IcpProblem::new(job.load_windows(reference, windows)?);
        let IcpProblem { centre, lever_arm, .. } = problem;
        let forward = reference.forward_at(problem.tiles[0].grid.origin.x);
        let (mut pose, mut fit) = (DAffine3::IDENTITY, None);
        for (count, max_iterations) in STAGES {
            for _ in 0..max_iterations {
                let matches = problem.find_matches(pose, count);
                let step = IcpStep::new(&matches).filter(|_| matches.len() >= MIN_MATCHES);
                let Some(step) = step else { return Ok(None) };
                let [translation, rotation] = split_motion(&step.motion);
                pose = build_pose([translation, rotation / lever_arm], centre) * pose;
                if fit.insert(Self { pose, matches, step, centre, lever_arm, forward }).step.has_converged {
                    break;
                }
            }
        }
        Ok(fit)
    }

    pub fn to_registration<'a>(&self, basis: String, inliers: impl Iterator<Item = &'a Match>) -> Registration {
        let squares: Vec<_> = inliers.map(|pair| pair.residual * pair.residual).collect();
        let residual = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        let unscale = build_diagonal(1.0, self.lever_arm.recip());
        Registration {
            pose: self.pose,
            basis,
            centre: self.centre,
            covariance: unscale * self.step.inverse * unscale * CORRELATED_SAMPLES * residual * residual,
            residual,
            uniform_sd: 0.0,
            unconstrained: self.step.unconstrained.iter().map(|motion| describe_motion(motion, self.forward)).collect(),
        }
    }
}

impl<'a> IcpProblem<'a> {
    fn new(tiles: Vec<ReferenceTile<'a>>) -> Self {
        let (columns, origin) = (tiles[0].grid.shape[1], tiles[0].tile.origin);
        let count = tiles.iter().map(|window| window.grid.shape[0] * columns).sum::<usize>() as u64;
        let cells = (0..tiles.len()).flat_map(|tile| tiles[tile].grid.indices().map(move |cell| (tile, cell)));
        let drawn: Vec<_> = (0..).zip(cells).filter(|&(k, _)| hash_counter(k) % count < MAX_SAMPLES as u64).collect();
        let make_sample = |estimators: &mut Vec<DistanceEstimator>, &(_, (tile, cell)): &(u64, (usize, [usize; 2]))| {
            let (lining, _) = tiles[tile].find_lining(&mut estimators[tile], cell)?;
            Some(IcpSample { tile, sector: SECTOR_COUNT * cell[1] / columns, lining })
        };
        let samples: Vec<_> = drawn.par_iter().map_init(|| create_estimators(&tiles), make_sample).flatten().collect();
        let points = samples.iter().map(|at| tiles[at.tile].tile.origin - origin + at.lining.point.as_dvec3());
        let centroid = points.clone().sum::<DVec3>() / samples.len() as f64;
        let variance = points.map(|point| point.distance_squared(centroid)).sum::<f64>() / samples.len() as f64;
        Self { centre: origin + centroid, lever_arm: variance.sqrt(), tiles, samples }
    }

    fn find_matches(&self, pose: DAffine3, count: usize) -> Vec<Match> {
        let find = |estimators: &mut Vec<DistanceEstimator>, sample: &&IcpSample| {
            let origin = self.tiles[sample.tile].tile.origin;
            let point = pose.transform_point3(origin + sample.lining.point.as_dvec3());
            let rock = estimators[sample.tile].find_nearest_rock((point - origin).as_vec3(), sample.lining.normal)?;
            let lining_normal = pose.transform_vector3(sample.lining.normal.as_dvec3());
            let normal = rock.normal.as_dvec3() * rock.normal.as_dvec3().dot(lining_normal).signum();
            Some(Match {
                sector: sample.sector,
                point: point - self.centre,
                residual: (point - origin - rock.point.as_dvec3()).dot(normal),
                sd: f64::from(rock.variance + sample.lining.variance).sqrt(),
                rows: [normal, lining_normal]
                    .map(|normal| plane_jacobian((point - self.centre) / self.lever_arm, normal)),
            })
        };
        let subset: Vec<_> = self.samples.iter().step_by((self.samples.len() / count).max(1)).collect();
        subset.par_iter().map_init(|| create_estimators(&self.tiles), find).flatten().collect()
    }
}

fn create_estimators<'a>(tiles: &'a [ReferenceTile]) -> Vec<DistanceEstimator<'a>> {
    tiles.iter().map(|window| window.tile.create_estimator()).collect()
}

/// One reweighted least-squares step.
struct IcpStep {
    motion: Vector6<f64>,
    /// Of the normal equations, within the motions that are constrained.
    inverse: Matrix6<f64>,
    unconstrained: Vec<Vector6<f64>>,
    has_converged: bool,
}

impl IcpStep {
    fn new(matches: &[Match]) -> Option<Self> {
        // The scale is a low quantile, so that a sprayed or cluttered third of the samples does not inflate it.
        let mut magnitudes: Vec<_> = matches.iter().map(|pair| pair.residual.abs()).collect();
        let cutoff = (8.0 * quantile(&mut magnitudes, 0.35)?).max(0.001);
        let (mut normal, mut constraint) = (Matrix6::zeros(), Matrix6::zeros());
        let (mut rhs, mut total, mut squares) = (Vector6::zeros(), 0.0, 0.0);
        for &Match { residual, rows: [rock, lining], .. } in matches {
            let weight = biweight(residual, cutoff);
            normal += rock * rock.transpose() * weight;
            // Noise tilts each scan's normals and would look like relief. It is independent between the scans, so it
            // cancels in their product.
            constraint += (rock * lining.transpose() + lining * rock.transpose()) * (weight / 2.0);
            rhs -= rock * (residual * weight);
            (total, squares) = (total + weight, squares + weight * residual * residual);
        }
        let eigen = (total > 0.0).then(|| (constraint / total).symmetric_eigen())?;
        let weak = (0..6).filter(|&k| eigen.eigenvalues[k] < MIN_CONSTRAINT * MIN_CONSTRAINT);
        let unconstrained: Vec<Vector6<f64>> = weak.map(|k| eigen.eigenvectors.column(k).into()).collect();
        let null_space: Matrix6<f64> = unconstrained.iter().map(|motion| motion * motion.transpose()).sum();
        let projector = Matrix6::identity() - null_space;
        let inverse = projector * (projector * normal * projector + null_space).try_inverse()? * projector;
        let motion = inverse * rhs;
        let has_converged = motion.dot(&(normal * motion)) < CONVERGED_STEP * CONVERGED_STEP * squares / total;
        motion.iter().all(|value| value.is_finite()).then_some(Self { motion, inverse, unconstrained, has_converged })
    }
}

fn describe_motion(motion: &Vector6<f64>, forward: DVec3) -> String {
    let [shift, turn] = split_motion(motion);
    let (kind, along, axis) =
        if shift.length() > turn.length() { ("a shift", "along", shift) } else { ("a turn", "about", turn) };
    match axis.normalize() {
        axis if axis.dot(forward).abs() > 0.8 => format!("{kind} {along} the chainage's direction"),
        axis if axis.z.abs() > 0.8 => format!("{kind} {along} the vertical"),
        axis => format!("{kind} {along} the direction {axis:.2}"),
    }
}
