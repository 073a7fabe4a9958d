//! The nominal bolt positions of a simulated excavation: a square pattern on each drive and on the end wall.

use super::drives::{Drives, ShapePoint};
use glam::DVec3;
use itertools::iproduct;

/// In metres. No bolt is nearer to the floor or to an open end.
const EDGE_DISTANCE: f64 = 0.4;
/// In spacings. A bolt that is nearer to an earlier one is omitted.
const MIN_DISTANCE: f64 = 0.55;
/// In spacings. Where patterns meet, a point that is farther from every bolt gets one. In a square it is 0.71.
const MAX_DISTANCE: f64 = 0.8;
/// In metres: the step of the search for such points.
const SEARCH_STEP: f64 = 0.1;

/// Values from `low` to `high`, a `step` apart, of which two lie evenly about `centre`. The outermost are on the limits.
fn space_evenly(centre: f64, low: f64, high: f64, step: f64) -> Vec<f64> {
    let [first, last] = [low, high].map(|end| ((end - centre) / step - 0.5).round() as i32);
    (first..=last).map(|k| (centre + (f64::from(k) + 0.5) * step).clamp(low, high)).collect()
}

/// The points of a pattern on each drive and on the end wall, with a panel centred on the brow.
fn build_pattern(drives: &Drives, step: f64, [from, to]: [f64; 2]) -> Vec<ShapePoint> {
    let (middle, Drives { main, side, .. }) = (drives.length / 2.0, drives);
    let list_arcs =
        |centre, half_arc: f64| space_evenly(centre, EDGE_DISTANCE - half_arc, half_arc - EDGE_DISTANCE, step);
    let on_main = iproduct!(space_evenly(middle, from, to, step), list_arcs(drives.brow_arc(), main.half_arc()));
    let mut points: Vec<_> = on_main.map(|(chainage, arc)| drives.point_on_main(chainage, arc)).collect();
    if drives.junction {
        let brow = main.point(drives.brow_arc(), 0.0).x;
        let rows = space_evenly(brow, brow, drives.side_end - EDGE_DISTANCE, step).into_iter().filter(|&y| y > brow);
        let section = list_arcs(0.0, side.half_arc()).into_iter().map(|arc| side.point(arc, 0.0));
        points.extend(iproduct!(rows, section).map(|(y, at)| DVec3::new(middle + at.x, y, at.y)));
        let (left, right) = (middle + EDGE_DISTANCE - side.radius, middle + side.radius - EDGE_DISTANCE);
        let heights = space_evenly(side.wall, EDGE_DISTANCE, side.wall + side.radius - EDGE_DISTANCE, step);
        let on_end_wall = iproduct!(space_evenly(middle, left, right, step), heights);
        points.extend(on_end_wall.map(|(x, z)| DVec3::new(x, drives.side_end, z)));
    }
    // Rounding moves the surface by at most a quarter of its radius. Farther points are in an opening or in the rock.
    points.retain(|&point| drives.depth(point).abs() <= drives.rounding / 4.0);
    points.into_iter().map(|point| drives.project(point)).collect()
}

pub(super) fn place_bolts(drives: &Drives, spacing: f64) -> Vec<ShapePoint> {
    let pattern = build_pattern(drives, spacing, [EDGE_DISTANCE, drives.length - EDGE_DISTANCE]);
    if !drives.junction {
        return pattern;
    }
    // Bolts can crowd or be missing only near the side drive. The search range is one spacing shorter than `near`'s.
    let (middle, half_range) = (drives.length / 2.0, drives.side.radius + drives.rounding + spacing);
    let (near, mut far): (Vec<_>, Vec<_>) =
        pattern.into_iter().partition(|bolt| (bolt.point.x - middle).abs() < half_range + spacing);
    let range = [(middle - half_range).max(EDGE_DISTANCE), (middle + half_range).min(drives.length - EDGE_DISTANCE)];
    let search = build_pattern(drives, SEARCH_STEP, range);
    let mut bolts: Vec<ShapePoint> = Vec::new();
    for (candidates, min_distance) in [(near, MIN_DISTANCE), (search, MAX_DISTANCE)] {
        for candidate in candidates {
            if bolts.iter().all(|bolt| bolt.point.distance(candidate.point) > min_distance * spacing) {
                bolts.push(candidate);
            }
        }
    }
    bolts.append(&mut far);
    bolts
}
