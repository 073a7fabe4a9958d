//! A tunnel's axis: a smooth line with an upright frame at every chainage.

use super::geometry::resample_polyline;
use crate::spatial::KdTree;
use glam::{DVec2, DVec3};
use nalgebra::{Matrix3, Vector3};
use shotcrete_core::stats::{biweight, quantile};

/// Between stations, in metres.
pub(super) const STEP: f64 = 0.25;
/// One station in this many is indexed, for the initial guess of a chainage.
const INDEX_STRIDE: usize = 8;
/// At a greater sine of the slope, the vertical no longer defines the frame.
const MAX_LEVELLED_SINE: f64 = 0.9;

/// The plane of a cross-section. Its points are (right, up) from the axis, for someone who faces rising chainage.
#[derive(Debug, Clone, Copy)]
pub struct SectionPlane {
    pub origin: DVec3,
    pub forward: DVec3,
    pub right: DVec3,
    pub up: DVec3,
}

impl SectionPlane {
    /// `right` is the direction to stay near if the frame is too steep to be levelled.
    pub(super) fn new(origin: DVec3, forward: DVec3, right: DVec3) -> Self {
        let right =
            if forward.z.abs() < MAX_LEVELLED_SINE { forward.cross(DVec3::Z) } else { right.reject_from(forward) };
        let right = right.normalize_or(forward.any_orthonormal_vector());
        Self { origin, forward, right, up: right.cross(forward) }
    }

    /// A point in the cross-section, as right and up.
    pub fn to_section(&self, point: DVec3) -> DVec2 {
        DVec2::new((point - self.origin).dot(self.right), (point - self.origin).dot(self.up))
    }

    pub fn to_point(&self, section: DVec2) -> DVec3 {
        self.origin + self.to_vector(section)
    }

    pub fn to_vector(&self, section: DVec2) -> DVec3 {
        self.right * section.x + self.up * section.y
    }
}

/// Chainage is 0 at the first station. The axis is extrapolated linearly beyond its ends.
#[derive(Debug)]
pub(super) struct Axis {
    stations: Vec<SectionPlane>,
    tree: KdTree,
}

/// A measured centre of the tunnel, at an approximate chainage.
#[derive(Debug, Clone, Copy)]
pub(super) struct AxisPoint {
    pub chainage: f64,
    pub point: DVec3,
    pub weight: f64,
}

impl Axis {
    /// The axis through points that are a [`STEP`] of chainage apart.
    pub fn from_stations(points: Vec<DVec3>) -> Option<Self> {
        let mut stations: Vec<SectionPlane> = Vec::with_capacity(points.len());
        for (k, &point) in points.iter().enumerate() {
            let forward = (points[(k + 1).min(points.len() - 1)] - points[k.saturating_sub(1)]).try_normalize()?;
            stations.push(SectionPlane::new(point, forward, stations.last().map_or(DVec3::X, |frame| frame.right)));
        }
        (stations.len() >= 2).then(|| Self { stations, tree: KdTree::new(points.into_iter().step_by(INDEX_STRIDE)) })
    }

    /// The smoothest line that fits the ordered `centres` of a tunnel of this `width`.
    ///
    /// An oscillation of the axis is magnified at the walls, so the line must not follow the roughness of the rock.
    pub fn fit(centres: &[AxisPoint], width: f64) -> Option<Self> {
        let (from, to) = (centres.first()?.chainage, centres.last()?.chainage);
        let curves = [16.0, 4.0, 2.5, 1.6, 1.1, 0.75]
            .map(|bandwidth| LocalRegression { bandwidth: (bandwidth * width).max(4.0), is_quadratic: true });
        let mut best = LocalRegression { bandwidth: 16.0 * width, is_quadratic: false };
        if to - from > 1.2 * width {
            let tolerance = (1.5 * curves[curves.len() - 1].compute_residual(centres)).max(0.12);
            best = [best].into_iter().chain(curves).find(|smoother| smoother.compute_residual(centres) <= tolerance)?;
        }
        let steps = ((to - from) / STEP).ceil().max(1.0) as usize;
        let line: Option<Vec<_>> =
            (0..=steps).map(|k| best.evaluate(centres, from + (to - from) * k as f64 / steps as f64)).collect();
        Self::from_stations(resample_polyline(&line?, STEP))
    }

    pub fn length(&self) -> f64 {
        (self.stations.len() - 1) as f64 * STEP
    }

    #[inline(always)]
    pub fn frame_at(&self, chainage: f64) -> SectionPlane {
        let clamped = chainage.max(0.0).min(self.length());
        let index = ((clamped / STEP) as usize).min(self.stations.len() - 2);
        let (a, b, t) = (&self.stations[index], &self.stations[index + 1], clamped / STEP - index as f64);
        // Neighbouring frames are so similar that the interpolated vectors need no normalising.
        let forward = a.forward.lerp(b.forward, t);
        let origin = a.origin.lerp(b.origin, t) + forward * (chainage - clamped);
        SectionPlane { origin, forward, right: a.right.lerp(b.right, t), up: a.up.lerp(b.up, t) }
    }

    /// Accurate to about a metre.
    pub fn estimate_chainage(&self, point: DVec3) -> f64 {
        self.tree.find_nearest(point).map_or(0.0, |(index, _)| (index * INDEX_STRIDE) as f64 * STEP)
    }

    /// The chainage whose cross-section contains `point`, and the point in that section.
    #[inline]
    pub fn project(&self, point: DVec3, guess: f64) -> (f64, DVec2) {
        let (chainage, plane) = find_section(|chainage| self.frame_at(chainage), point, guess, 1e-3);
        (chainage, plane.to_section(point))
    }
}

/// Iterates from `chainage` to the plane that contains `point`, within `tolerance` metres.
pub(super) fn find_section(
    plane_at: impl Fn(f64) -> SectionPlane,
    point: DVec3,
    mut chainage: f64,
    tolerance: f64,
) -> (f64, SectionPlane) {
    for _ in 0..12 {
        let plane = plane_at(chainage);
        let ahead = (point - plane.origin).dot(plane.forward);
        chainage += ahead;
        if ahead.abs() < tolerance {
            return (chainage, plane);
        }
    }
    (chainage, plane_at(chainage))
}

/// Local regression on a line or a parabola.
#[derive(Clone, Copy)]
struct LocalRegression {
    bandwidth: f64,
    is_quadratic: bool,
}

impl LocalRegression {
    fn evaluate(&self, centres: &[AxisPoint], chainage: f64) -> Option<DVec3> {
        // Widen across an unscanned interval until enough centres constrain the fit.
        let mut bandwidth = self.bandwidth;
        let window = loop {
            let bound = |limit: f64| centres.partition_point(|centre| centre.chainage < limit);
            let window = &centres[bound(chainage - 0.8 * bandwidth)..bound(chainage + 0.8 * bandwidth)];
            let straddles = matches!(window, [a, .., b] if (a.chainage - 1e-6..=b.chainage + 1e-6).contains(&chainage));
            if (window.len() >= 4 && straddles) || window.len() == centres.len() {
                break &centres[bound(chainage - bandwidth)..bound(chainage + bandwidth)];
            }
            bandwidth *= 1.3;
        };
        let basis = |centre: &AxisPoint| {
            let t = (centre.chainage - chainage) / bandwidth;
            (Vector3::new(1.0, t, if self.is_quadratic { t * t } else { 0.0 }), centre.weight * biweight(t, 1.0))
        };
        let mut normal: Matrix3<f64> = window.iter().map(basis).map(|(x, weight)| x * x.transpose() * weight).sum();
        normal[(2, 2)] += if self.is_quadratic { 1e-12 } else { 1.0 };
        let kernel = normal.cholesky()?.solve(&Vector3::x());
        let base = window.first()?.point;
        let terms = window.iter().zip(window.iter().map(basis));
        Some(base + terms.map(|(centre, (x, weight))| (centre.point - base) * weight * kernel.dot(&x)).sum::<DVec3>())
    }

    /// The 90th percentile of the centres' distances from the smoothed line.
    fn compute_residual(&self, centres: &[AxisPoint]) -> f64 {
        let residual = |centre: &AxisPoint| {
            self.evaluate(centres, centre.chainage).map_or(f64::INFINITY, |point| point.distance(centre.point))
        };
        quantile(&mut centres.iter().map(residual).collect::<Vec<_>>(), 0.9).unwrap_or(0.0)
    }
}
