//! Registers a new scan to a surface that the project has stored.

use super::cloud::sample_points;
use super::measured::CELL_SIZE;
use super::surface::{Facet, FacetSurface};
use glam::{DAffine3, DVec3};
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::stats::median;
use shotcrete_pointcloud::registration::{Registration, RigidFit, SurfaceOffset, search_pose};
use shotcrete_pointcloud::survey::CoarseScan;

/// Number of points that is enough for the fit and for the global search.
const SAMPLE_SIZE: usize = 200_000;
/// Maximum distance of a correspondence, in metres.
const MAX_DISTANCE: f64 = 0.3;
/// The fit is linearised, so it is iterated.
const ITERATIONS: usize = 2;
/// A global registration needs this area of unchanged surface, in m², constraining every translation to this standard
/// deviation, in metres. A smooth tube fits anywhere along its axis.
const MIN_AREA: f64 = 8.0;
const MAX_TRANSLATION_SD: f64 = 0.01;

/// A random sample of a scan that is to be registered.
pub(super) struct ScanSample {
    /// In file order, which keeps neighbouring queries close together.
    points: Vec<DVec3>,
}

impl ScanSample {
    pub fn new(points: &[DVec3]) -> Self {
        Self { points: sample_points(points, SAMPLE_SIZE).map(|(_, point)| point).collect() }
    }

    /// Whether any point lies in the bounding box.
    pub fn intersects_box(&self, [low, high]: [DVec3; 2]) -> bool {
        self.points.iter().step_by(100).any(|point| point.cmpge(low).all() && point.cmple(high).all())
    }

    /// Returns each residual with its facet's index, sorted by that index.
    fn compute_residuals(&self, surface: &FacetSurface, pose: DAffine3) -> Vec<(usize, SurfaceOffset)> {
        let residual = |&point: &DVec3| {
            let offset = surface.project(pose.transform_point3(point), MAX_DISTANCE)?;
            let Facet { point, normal, .. } = surface.facets[offset.facet];
            Some((offset.facet, SurfaceOffset { point, normal, distance: offset.normal_offset }))
        };
        let mut residuals: Vec<_> = self.points.par_iter().filter_map(residual).collect();
        residuals.sort_by_key(|&(facet, _)| facet);
        residuals
    }

    /// Whether, in its given pose, it overlaps enough of `surface` that a local registration should succeed.
    pub fn overlaps(&self, surface: &FacetSurface) -> bool {
        let cell_count = self.compute_residuals(surface, DAffine3::IDENTITY).chunk_by(|a, b| a.0 == b.0).count();
        cell_count as f64 * CELL_SIZE.powi(2) >= MIN_AREA
    }

    fn refine_pose(&self, surface: &FacetSurface, start: DAffine3) -> Option<(DAffine3, RigidFit)> {
        let uncertainty = median(surface.facets.iter().step_by(7).map(|facet| facet.uncertainty / 1e3))?;
        let iterate = |pose: DAffine3| {
            let residuals = self.compute_residuals(surface, pose).into_iter().map(|pair| pair.1).collect_vec();
            RigidFit::solve(&residuals, uncertainty).map(|fit| (fit.pose() * pose, fit))
        };
        (1..ITERATIONS).try_fold(iterate(start)?, |(pose, _), _| iterate(pose))
    }

    /// Registers a scan that is already in the frame of `surface` to its unchanged part.
    pub fn register_locally(&self, surface: &FacetSurface) -> Option<Registration> {
        self.refine_pose(surface, DAffine3::IDENTITY).map(to_registration)
    }

    /// Registers a scan from any frame.
    pub fn register_globally(&self, surface: &FacetSurface) -> Option<Registration> {
        let [fixed, moving] = [&surface.points, &self.points].map(|points| {
            let shuffled = sample_points(points, SAMPLE_SIZE).sorted_unstable_by_key(|&(key, _)| key);
            CoarseScan::new(shuffled.map(|(_, point)| point).collect()).ok()
        });
        let fit = self.refine_pose(surface, search_pose(&fixed?, &moving?)?)?;
        (fit.1.area >= MIN_AREA && fit.1.max_translation_sd() <= MAX_TRANSLATION_SD).then(|| to_registration(fit))
    }
}

fn to_registration((pose, fit): (DAffine3, RigidFit)) -> Registration {
    Registration {
        pose,
        basis: "the surface that was not resprayed".into(),
        centre: fit.centre,
        covariance: fit.covariance,
        residual: fit.residual,
        uniform_sd: fit.residual,
        unconstrained: Vec::new(),
    }
}
