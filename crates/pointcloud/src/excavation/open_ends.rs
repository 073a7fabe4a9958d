//! Distinguishes the open ends of the scans from shadows. Both have a boundary, but beyond a shadow the surface
//! continues.

use super::{Excavation, SurfaceClass};
use glam::DVec3;
use rayon::prelude::*;

/// Radius of the boundary test, in metres.
const NEIGHBOURHOOD_RADIUS: f64 = 0.9;
/// Relative to that radius. The neighbours' centroid is 0.42 inwards of a straight boundary, and 0 in the interior.
const MIN_CENTROID_OFFSET: f64 = 0.2;
/// Distances beyond a boundary at which surface is searched for, in metres. The last is past a large machine's shadow.
const PROBE_DISTANCES: [f64; 5] = [1.0, 1.7, 2.8, 4.5, 7.0];
/// Search radius over distance, since a wall may curve.
const PROBE_RADIUS_RATIO: f64 = 0.35;

pub(super) fn mark_open_ends(excavation: &mut Excavation) {
    let (surface, samples) = (excavation.build_index(|class| class != SurfaceClass::Object), &excavation.samples);
    let classify_boundary = |k: usize| {
        let sample = &samples[k];
        let (sum, count) = surface
            .find_within(sample.point, NEIGHBOURHOOD_RADIUS)
            .fold((DVec3::ZERO, 0.0), |(sum, count), other| (sum + (sample.point - samples[other].point), count + 1.0));
        let outward = (sum / count).reject_from_normalized(sample.normal);
        let is_clear = |distance: &f64| {
            !surface.is_within(sample.point + outward.normalize() * *distance, PROBE_RADIUS_RATIO * distance)
        };
        (sample.class == SurfaceClass::Wall && outward.length() > MIN_CENTROID_OFFSET * NEIGHBOURHOOD_RADIUS)
            .then(|| PROBE_DISTANCES.iter().all(is_clear))
    };
    let boundary: Vec<_> = (0..samples.len()).into_par_iter().map(classify_boundary).collect();
    // A boundary is ragged, so each sample near it takes the majority vote of its neighbourhood.
    let is_open = |k: usize| {
        let is_near_boundary = excavation.graph.neighbours(k).chain([k]).any(|other| boundary[other].is_some());
        let votes = || surface.find_within(samples[k].point, NEIGHBOURHOOD_RADIUS).filter_map(|other| boundary[other]);
        is_near_boundary && votes().map(|is_open| if is_open { 1 } else { -1 }).sum::<i32>() > 0
    };
    let open: Vec<_> = (0..samples.len()).into_par_iter().map(is_open).collect();
    excavation.samples.iter_mut().zip(open).for_each(|(sample, is_open)| sample.is_at_open_end = is_open);
}
