//! One scan's surface by itself, for a job that measures no thickness.

use super::Scan;
use super::estimator::DistanceEstimator;
use super::surface::FittedSurface;
use crate::spatial::KdTree;
use crate::survey::Ray;
use glam::DVec3;
use shotcrete_core::error::Result;

/// Number of points on which the patch size is cross-validated.
const PROBE_COUNT: usize = 3000;
/// A ledge is searched for at this many positions in front of a surface, this far apart, in metres. A deeper ledge
/// shows in the coarse scan.
const LEDGE_STEPS: u8 = 5;
const LEDGE_STEP: f32 = 0.06;

/// A part of a scan, loaded and indexed.
pub struct ScanTile {
    origin: DVec3,
    surface: FittedSurface,
}

impl ScanTile {
    /// For the surface between some points that lie near it, and are up to half a metre apart.
    pub fn load_around(scan: &Scan, points: &[DVec3]) -> Result<Self> {
        let origin = points.first().copied().unwrap_or_default();
        let mut probes = scan.find_samples_near(&KdTree::new(points.iter().copied()), origin);
        probes.truncate(PROBE_COUNT);
        let buckets = scan.cloud.find_buckets_near(points, scan.margin());
        Ok(Self { origin, surface: FittedSurface::load(scan, &buckets, &probes, origin)? })
    }

    pub fn create_probe(&self) -> SurfaceProbe<'_> {
        SurfaceProbe { tile: self, estimator: DistanceEstimator::new(&self.surface, &self.surface) }
    }
}

/// Intersects consecutive rays with the surface.
pub struct SurfaceProbe<'a> {
    tile: &'a ScanTile,
    estimator: DistanceEstimator<'a>,
}

impl SurfaceProbe<'_> {
    /// The surface's point and normal on `ray`, which starts near it and points into the air. Under an overhanging
    /// ledge there are several intersections, and this is the outermost.
    pub fn find_outermost(&mut self, ray: Ray) -> Option<(DVec3, DVec3)> {
        let outward = ray.direction.as_vec3();
        let first = self.estimator.search_lining((ray.origin - self.tile.origin).as_vec3(), outward)?;
        let mut ahead = (2..=LEDGE_STEPS).rev().map(|k| first.point + outward * LEDGE_STEP * f32::from(k));
        let ledge = ahead.find_map(|position| {
            self.tile.surface.index.find_nearest(position, LEDGE_STEP, LEDGE_STEP)?;
            let ledge = self.estimator.intersect_lining(position, outward)?;
            ((ledge.point - first.point).dot(outward) > LEDGE_STEP).then_some(ledge)
        });
        let hit = ledge.unwrap_or(first);
        Some((self.tile.origin + hit.point.as_dvec3(), hit.normal.as_dvec3()))
    }
}
