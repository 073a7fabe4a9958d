//! An open face, projected onto a plane.

use super::{CoarseScan, Ray, SurfaceSample, Unrolled, choose_orientation, compute_pca};
use glam::{DVec2, DVec3};
use shotcrete_core::stats::min_max;
use std::ops::RangeInclusive;

/// A face with a steeper dip has a clear strike, along which bolts are set in rows.
const MIN_DIP_DEG: f64 = 20.0;

#[derive(Debug)]
pub(super) struct OpenFace {
    centre: DVec3,
    pub along: DVec3,
    /// Towards the air.
    normal: DVec3,
    relief: (f64, f64),
}

impl OpenFace {
    pub fn fit(rock: &CoarseScan, lining: &CoarseScan) -> Self {
        let points: Vec<_> = rock.samples.iter().chain(&lining.samples).map(|sample| sample.point).collect();
        let (centre, [(normal, _), _, (longest, _)]) = compute_pca(&points);
        let normal = normal * estimate_separation(rock, lining, |_| normal).signum();
        let relief = min_max(points.iter().map(|&point| (point - centre).dot(normal)));
        let mut face = Self { centre, along: longest, normal, relief };
        face.along = face.choose_direction(&points);
        face
    }

    /// The strike, unless the minimum-area bounding rectangle is much smaller.
    fn choose_direction(&self, points: &[DVec3]) -> DVec3 {
        let positions: Vec<_> =
            points.iter().step_by(points.len().div_ceil(20_000)).map(|&point| self.unroll(point).position).collect();
        let size = |angle: f64| {
            let along = DVec2::from_angle(angle);
            let [length, width] =
                [along, along.perp()].map(|axis| min_max(positions.iter().map(|position| position.dot(axis))));
            DVec2::new(length.1 - length.0, width.1 - width.0)
        };
        let area = |angle: f64| size(angle).element_product();
        let search = |initial: f64, step: f64| {
            let candidates =
                (-45..=45).map(|k| initial + f64::from(k) * step.to_radians()).map(|angle| (angle, area(angle)));
            candidates.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(initial, |(angle, _)| angle)
        };
        let mut angle = search(search(0.0, 1.0), 0.025);
        if size(angle).max_position() == 1 {
            angle += std::f64::consts::FRAC_PI_2;
        }
        if self.is_steep() {
            let strike = DVec3::Z.cross(self.normal).normalize();
            if area(self.unroll(self.centre + strike).position.to_angle()) < 1.15 * area(angle) {
                return strike;
            }
        }
        self.along * angle.cos() + self.across() * angle.sin()
    }

    fn is_steep(&self) -> bool {
        self.normal.z.abs() < MIN_DIP_DEG.to_radians().cos()
    }

    fn across(&self) -> DVec3 {
        self.normal.cross(self.along)
    }

    /// On a steep face, arc rises upwards.
    pub fn orientation(&self) -> f64 {
        if self.is_steep() { self.across().z.signum() } else { choose_orientation(self.along) }
    }

    pub fn offset_range(&self) -> RangeInclusive<f64> {
        self.relief.0 - 0.5..=self.relief.1 + 0.5
    }

    pub fn unroll(&self, point: DVec3) -> Unrolled {
        let from = point - self.centre;
        Unrolled { position: DVec2::new(from.dot(self.along), from.dot(self.across())), offset: from.dot(self.normal) }
    }

    pub fn ray_at(&self, position: DVec2) -> Ray {
        Ray { origin: self.centre + self.along * position.x + self.across() * position.y, direction: self.normal }
    }
}

/// Approximate distance from the rock to the lining, positive towards `side`.
pub(super) fn estimate_separation(rock: &CoarseScan, lining: &CoarseScan, side: impl Fn(DVec3) -> DVec3) -> f64 {
    let one_way = |from: &CoarseScan, to: &CoarseScan| {
        let distance = |&SurfaceSample { point, .. }: &SurfaceSample| {
            let base = from.find_sample(point, 0.6)?;
            Some((point - base.point).dot(base.normal) * base.normal.dot(side(base.point)).signum())
        };
        let distances: Vec<_> = to.samples.iter().filter_map(distance).collect();
        distances.iter().sum::<f64>() / distances.len().max(1) as f64
    };
    // Averaging both directions cancels the bias from curvature.
    (one_way(rock, lining) - one_way(lining, rock)) / 2.0
}
