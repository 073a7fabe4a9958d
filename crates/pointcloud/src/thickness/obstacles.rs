//! Skips dust and cables in the rock's scan, which can be nearer to the lining than the rock is.

use super::MAX_THICKNESS;
use super::surface::{FittedSurface, MAX_PATCH_RADIUS, MAX_VOID_RADIUS};
use crate::survey::decompose_tensor;
use glam::Vec3;
use itertools::Itertools;
use ordered_float::OrderedFloat;

/// A cable is detected from its points within this radius, in metres.
const CABLE_TEST_RADIUS: f32 = 0.1;
/// Their standard deviation across its line is below this, in metres. At the boundary of a shadow it is 0.026.
const MAX_CABLE_SD: f32 = 0.018;
/// All of a cable lies within this distance of its line, in metres.
const MAX_CABLE_RADIUS: f32 = 0.05;
/// A cable has at least this much air behind it, in metres, and then at least this many points of rock.
const MIN_CLEARANCE: f32 = 0.04;
const MIN_POINTS_BEHIND: usize = 4;
/// The nearest points that are tried, after the first.
const MAX_CANDIDATES: usize = 4;

/// The straight line of a piece of cable.
struct CableLine {
    origin: Vec3,
    direction: Vec3,
}

impl CableLine {
    fn distance(&self, point: Vec3) -> f32 {
        (point - self.origin).reject_from_normalized(self.direction).length()
    }
}

impl FittedSurface {
    /// If `nearest`, the nearest point to `position`, is dust or on a cable, returns the nearest that is not. `outward`
    /// points away from the rock.
    pub fn find_past_obstacle(&self, position: Vec3, outward: Vec3, nearest: Vec3) -> Option<Vec3> {
        let cable = if self.is_dust(nearest) { None } else { Some(self.detect_cable(nearest, outward)?) };
        let radius = (nearest.distance(position) + 2.0 * MAX_PATCH_RADIUS).min(MAX_THICKNESS);
        (self.index.gather_within(position, radius).iter())
            .map(|offset| position + offset)
            .filter(|&point| cable.as_ref().is_none_or(|cable| cable.distance(point) > self.cable_radius()))
            .k_smallest_by_key(MAX_CANDIDATES, |point| OrderedFloat(point.distance_squared(position)))
            .find(|&point| !self.is_dust(point))
    }

    /// Whether `point` is isolated. Even two points together may be all that was scanned of a steep ledge.
    fn is_dust(&self, point: Vec3) -> bool {
        // The smaller search is fast, and nearly always decides.
        let radii = [0.5, 1.0].map(|fraction| fraction * self.scale * MAX_VOID_RADIUS);
        radii.iter().all(|&radius| self.index.gather_within(point, radius).len() <= 1)
    }

    fn cable_radius(&self) -> f32 {
        MAX_CABLE_RADIUS + 2.0 * self.noise
    }

    /// A crest between two shadows is as narrow as a cable, but it has no other surface behind it.
    fn detect_cable(&self, point: Vec3, outward: Vec3) -> Option<CableLine> {
        let (centroid, covariance) = self.index.gather_within(point, CABLE_TEST_RADIUS).compute_covariance();
        let [_, (_, second_fraction), (along, _)] = decompose_tensor(covariance.as_dmat3());
        let total_variance = covariance.diagonal().element_sum();
        if second_fraction as f32 * total_variance > MAX_CABLE_SD.powi(2) + self.noise.powi(2) {
            return None;
        }
        let cable = CableLine { origin: point + centroid, direction: along.as_vec3() };
        let (behind, centre) = (CableLine { origin: point, direction: outward }, point - outward * MAX_PATCH_RADIUS);
        let offsets = self.index.gather_within(centre, 1.5 * MAX_PATCH_RADIUS);
        let under = offsets.iter().map(|offset| centre + offset).filter(|&at| behind.distance(at) < CABLE_TEST_RADIUS);
        let distances = under.map(|at| cable.distance(at)).filter(|&distance| distance > self.cable_radius());
        let (clear, close): (Vec<_>, Vec<_>) = distances.partition(|&gap| gap > self.cable_radius() + MIN_CLEARANCE);
        (clear.len() >= MIN_POINTS_BEHIND && close.len() < MIN_POINTS_BEHIND).then_some(cable)
    }
}
