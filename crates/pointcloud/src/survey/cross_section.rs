//! A tunnel's cross-section, of any shape that is star-shaped about its centre.
//!
//! Points are (right, up). Angles and arc length start at the crown and are positive to the right.

use super::geometry::{approximate_angle, resample_polyline, smooth_polyline};
use glam::DVec2;
use itertools::Itertools;
use nalgebra::{Matrix3, Vector3};
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::stats::{median, min_max, quantile, weighted_median};
use std::f64::consts::{PI, TAU};

/// Between nodes, in metres.
const STEP: f64 = 0.05;
/// In metres. Smoothing removes roughness and rounds corners.
const SMOOTHING_RADIUS: f64 = 1.0;
const SECTOR_COUNT: usize = 720;
/// Convergence tolerance of a projection, in metres.
pub(super) const TOLERANCE: f64 = 2e-3;
/// A concavity deeper than this, in metres, along the whole tunnel is not rock.
const MAX_CONCAVITY: f64 = 0.12;
/// Minimum upward component of a floor's normal. The walls end this margin above the floor, in metres.
const MIN_FLOOR_NORMAL_Z: f64 = 0.7;
const FLOOR_MARGIN: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
struct ProfileNode {
    point: DVec2,
    tangent: DVec2,
}

/// A sample on a tunnel's wall, roof or floor, in its cross-section.
#[derive(Debug, Clone, Copy)]
pub(super) struct WallSample {
    pub chainage: f64,
    pub point: DVec2,
    /// Its sign is arbitrary.
    pub normal: DVec2,
}

/// The profile is extrapolated linearly beyond its ends.
#[derive(Debug, Clone)]
pub(super) struct CrossSection {
    nodes: Vec<ProfileNode>,
    /// The arc of the first node.
    start: f64,
    centre: DVec2,
    /// Median distance from the centre.
    pub radius: f64,
    /// The angle through which it turns from end to end.
    pub turning_angle: f64,
    /// Fraction of the profile that was bridged over deep concavities.
    pub occluded_fraction: f64,
    /// The arcs at which the walls meet the floor; infinite on a side that has none.
    pub floor_arcs: [f64; 2],
    /// The angle at which the ring is cut open.
    seam: f64,
    /// The arc at the centre of each angular sector after the seam.
    arcs: Vec<f64>,
}

impl CrossSection {
    /// Fits a profile to evenly spaced samples.
    ///
    /// Arc 0 is on the roof at the horizontal offset `crown`, or else above the centre.
    pub fn fit(walls: &[WallSample], crown: Option<f64>) -> Option<Self> {
        let (centre, walls) = remove_side_drifts(walls)?;
        let seam = choose_seam(walls.par_iter().map(|wall| to_angle(wall.point - centre)).collect());
        // Weighting by subtended angle gives each metre of tunnel equal weight, and a niche's roof none.
        let to_polar = |wall: &WallSample| {
            let ray = wall.point - centre;
            let weight = (wall.normal.dot(ray.normalize_or_zero()).abs() + 0.01) / ray.length().max(0.5);
            (angle_from_seam(seam, ray), ray.length(), weight)
        };
        let mut polar: Vec<_> = walls.par_iter().map(to_polar).collect();
        polar.sort_by_key(|point| OrderedFloat(point.0));
        let radius = median(polar.iter().map(|p| p.1))?;
        let wrap = polar[polar.len() * 199 / 200].0 - polar[polar.len() / 200].0;

        // Groups of equal count cover equal lengths of profile, however slanted it is to the centre.
        let groups = ((radius * wrap / 0.15) as usize).min(polar.len() / 10).max(1);
        let corners = (0..groups).filter_map(|k| {
            let group = &polar[k * polar.len() / groups..(k + 1) * polar.len() / groups];
            let (sin, cos) = (seam + median(group.iter().map(|p| p.0))?).sin_cos();
            Some(centre + DVec2::new(sin, cos) * weighted_median(group.iter().map(|p| (p.1, p.2)).collect())?)
        });
        let mut corners = remove_spikes(&corners.collect::<Vec<_>>(), centre);
        let occluded_fraction = bridge_concavities(&mut corners, centre);
        let line = smooth_line(&corners);
        let last = line.len().checked_sub(1).filter(|&last| last >= 10)?;
        let tangent = |k: usize| (line[(k + 1).min(last)] - line[k.saturating_sub(1)]).normalize_or(DVec2::X);
        let nodes: Vec<_> = (0..=last).map(|k| ProfileNode { point: line[k], tangent: tangent(k) }).collect();
        let parts = line.chunks((last / 8).max(2)).filter(|part| part.len() > last / 16 + 1);
        let chords = parts.map(|part| part[part.len() - 1] - part[0]);
        let turning_angle = chords.tuple_windows().map(|(a, b)| b.perp_dot(a).atan2(b.dot(a))).sum();

        let angles: Vec<_> = line.iter().map(|&point| angle_from_seam(seam, point - centre)).collect();
        let length_to = |angle: f64| {
            let k = angles.partition_point(|&t| t < angle).clamp(1, last);
            STEP * (k as f64 - ((angles[k] - angle) / (angles[k] - angles[k - 1]).max(1e-9)).clamp(0.0, 1.0))
        };
        let roof = |x: f64| {
            let k = (1..=last).find(|&k| line[k - 1].x < x && x <= line[k].x && nodes[k].tangent.x > 0.7)?;
            Some(STEP * (k as f64 - (line[k].x - x) / (line[k].x - line[k - 1].x)))
        };
        let (left, right) = min_max(line.iter().map(|point| point.x));
        let crown = crown.and_then(roof).or_else(|| roof((left + right) / 2.0));
        let start = -crown.unwrap_or_else(|| length_to(angle_from_seam(seam, DVec2::Y)));
        let arcs = (0..SECTOR_COUNT).map(|k| start + length_to((k as f64 + 0.5) * TAU / SECTOR_COUNT as f64)).collect();
        let floor_arcs = find_floor_arcs(&nodes, start);
        Some(Self { floor_arcs, nodes, start, centre, radius, turning_angle, occluded_fraction, seam, arcs })
    }

    /// The point at an arc, and the unit normal there, into the air.
    pub fn evaluate(&self, arc: f64) -> (DVec2, DVec2) {
        let at = (arc - self.start) * (1.0 / STEP);
        let clamped = at.max(0.0).min((self.nodes.len() - 1) as f64);
        let index = (clamped as usize).min(self.nodes.len() - 2);
        let (a, b, t) = (self.nodes[index], self.nodes[index + 1], clamped - index as f64);
        let tangent = a.tangent.lerp(b.tangent, t);
        (a.point.lerp(b.point, t) + tangent * (at - clamped) * STEP, -tangent.perp())
    }

    /// The arc whose normal passes through `point`, and the offset along it.
    pub fn project(&self, point: DVec2) -> (f64, f64) {
        project_onto(|arc| self.evaluate(arc), self.estimate_arc(point), point, TOLERANCE)
    }

    /// The arc in the direction of `point` from the centre.
    pub fn estimate_arc(&self, point: DVec2) -> f64 {
        let angle = approximate_angle(point - self.centre) - self.seam;
        let sector = ((if angle < 0.0 { angle + TAU } else { angle }) * (SECTOR_COUNT as f64 / TAU)) as usize;
        self.arcs[sector.min(SECTOR_COUNT - 1)]
    }

    /// The horizontal offset of arc 0.
    pub fn crown(&self) -> f64 {
        self.evaluate(0.0).0.x
    }

    /// The first and the last arc. They coincide in a closed section.
    pub fn ends(&self) -> [f64; 2] {
        let beyond = if self.is_closed() { self.seam_gap() / 2.0 } else { 0.0 };
        [self.start - beyond, self.start + STEP * (self.nodes.len() - 1) as f64 + beyond]
    }

    fn seam_gap(&self) -> f64 {
        self.nodes[0].point.distance(self.nodes[self.nodes.len() - 1].point)
    }

    pub fn is_closed(&self) -> bool {
        self.turning_angle > 1.5 * PI && self.seam_gap() < 1.0
    }

    /// The longer side of the bounding box.
    pub fn width(&self) -> f64 {
        let [x, y] = [0, 1].map(|axis| min_max(self.nodes.iter().map(|node| node.point[axis])));
        (x.1 - x.0).max(y.1 - y.0)
    }
}

/// Searches from the crown down each side for the first floor in the lowest third of the section.
fn find_floor_arcs(nodes: &[ProfileNode], start: f64) -> [f64; 2] {
    let (bottom, top) = min_max(nodes.iter().map(|node| node.point.y));
    let is_floor =
        |&k: &usize| -nodes[k].tangent.x > MIN_FLOOR_NORMAL_Z && nodes[k].point.y < bottom + (top - bottom) / 3.0;
    let (crown, arc) = (((-start / STEP) as usize).min(nodes.len()), |k: usize| start + STEP * k as f64);
    let left = (0..crown).rev().find(is_floor).map_or(f64::NEG_INFINITY, |k| arc(k) + FLOOR_MARGIN);
    [left, (crown..nodes.len()).find(is_floor).map_or(f64::INFINITY, |k| arc(k) - FLOOR_MARGIN)]
}

fn to_angle(direction: DVec2) -> f64 {
    direction.x.atan2(direction.y)
}

/// The angle from the seam to `direction`, from 0 to 2π.
fn angle_from_seam(seam: f64, direction: DVec2) -> f64 {
    let angle = to_angle(direction) - seam;
    if angle < 0.0 { angle + TAU } else { angle }
}

/// The ring is cut at the invert, unless a third of it is open somewhere else.
fn choose_seam(mut angles: Vec<f64>) -> f64 {
    angles.sort_unstable_by(f64::total_cmp);
    let openings = angles.array_windows().filter(|[from, to]| to - from > TAU / 3.0);
    let invert_is_open = angles[0] + TAU - angles[angles.len() - 1] > 0.3;
    openings.map(|[from, to]| (from + to) / 2.0).find(|_| !invert_is_open).unwrap_or(-PI)
}

/// The centre of a section, and its samples without the roofs and floors of niches and side drifts, which are distant
/// and edge-on to the centre.
pub(super) fn remove_side_drifts(walls: &[WallSample]) -> Option<(DVec2, Vec<WallSample>)> {
    let (mut centre, mut kept) = (compute_median_point(walls)?, walls.to_vec());
    for _ in 0..3 {
        // Each wall's distance, and whether it faces the centre.
        let classify = |wall: &WallSample| {
            let distance = wall.point.distance(centre);
            (distance, wall.normal.dot(wall.point - centre).abs() > 0.4 * distance)
        };
        let classes: Vec<_> = walls.iter().map(classify).collect();
        let mut facing: Vec<_> = classes.iter().filter(|class| class.1).map(|class| class.0).collect();
        if 3 * facing.len() > walls.len() {
            // The far ends of a flat arch are seen edge on too, but at first its middle is not known.
            let near = 1.15 * quantile(&mut facing, 0.9)?;
            let is_kept = |&(_, (distance, is_facing)): &(&WallSample, (f64, bool))| is_facing || distance < near;
            kept = walls.iter().zip(classes).filter(is_kept).map(|(wall, _)| *wall).collect();
        }
        centre = fit_circle_centre(&kept)?;
    }
    Some((centre, kept))
}

pub(super) fn compute_median_point(walls: &[WallSample]) -> Option<DVec2> {
    Some(DVec2::new(median(walls.iter().map(|wall| wall.point.x))?, median(walls.iter().map(|wall| wall.point.y))?))
}

/// Clamps isolated outlying corners, which would otherwise support the convex hull.
fn remove_spikes(corners: &[DVec2], centre: DVec2) -> Vec<DVec2> {
    let despike = |k: usize| {
        let median_radius =
            median(corners[k.saturating_sub(3)..corners.len().min(k + 4)].iter().map(|corner| corner.distance(centre)));
        centre + (corners[k] - centre).clamp_length_max(median_radius.unwrap_or(0.0) + 0.4)
    };
    (0..corners.len()).map(despike).collect()
}

/// The centre of the best circle (Kåsa's method).
fn fit_circle_centre(walls: &[WallSample]) -> Option<DVec2> {
    let (mut normal, mut rhs) = (Matrix3::zeros(), Vector3::zeros());
    for WallSample { point, .. } in walls {
        let x = Vector3::new(2.0 * point.x, 2.0 * point.y, 1.0);
        normal += x * x.transpose();
        rhs += x * point.length_squared();
    }
    let solution = normal.cholesky()?.solve(&rhs);
    Some(DVec2::new(solution.x, solution.y)).filter(|centre| centre.length() < 200.0)
}

/// A smooth line through `corners`, as points a [`STEP`] apart.
fn smooth_line(corners: &[DVec2]) -> Vec<DVec2> {
    let line = resample_polyline(&corners.iter().map(|corner| corner.extend(0.0)).collect::<Vec<_>>(), STEP);
    let smooth = smooth_polyline(&line, (SMOOTHING_RADIUS / STEP) as usize);
    resample_polyline(&smooth, STEP).into_iter().map(|point| point.truncate()).collect()
}

/// Moves concave corners onto the convex hull, and returns the fraction that were deeply concave. A tunnel's section is
/// convex, so a concavity is a duct or a tray that hides the wall.
fn bridge_concavities(corners: &mut [DVec2], centre: DVec2) -> f64 {
    let mut hull: Vec<usize> = Vec::new();
    for (k, &corner) in corners.iter().enumerate() {
        while matches!(hull[..], [.., a, b] if (corners[b] - corners[a]).perp_dot(corner - corners[b]) > 0.0) {
            hull.pop();
        }
        hull.push(k);
    }
    let mut dips = 0;
    for &[first, last] in hull.array_windows() {
        let (from, edge) = (corners[first], corners[last] - corners[first]);
        for corner in &mut corners[first + 1..last] {
            let on_hull = centre + (*corner - centre) * edge.perp_dot(from - centre) / edge.perp_dot(*corner - centre);
            let depth = edge.normalize().perp_dot(from - *corner);
            if on_hull.is_finite() && depth > MAX_CONCAVITY {
                (*corner, dips) = (on_hull, dips + u32::from(depth > 2.5 * MAX_CONCAVITY));
            }
        }
    }
    f64::from(dips) / corners.len() as f64
}

/// The arc, near `guess`, at which the normal of `curve` passes through `point`; and the offset along it.
pub(super) fn project_onto(
    curve: impl Fn(f64) -> (DVec2, DVec2),
    guess: f64,
    point: DVec2,
    tolerance: f64,
) -> (f64, f64) {
    let (mut arc, mut offset) = (guess, 0.0);
    for step in 0..16 {
        let (closest, normal) = curve(arc);
        let ahead = (point - closest).dot(normal.perp());
        offset = (point - closest).dot(normal);
        // Outside a tight corner, undamped steps would oscillate.
        arc += if step < 3 { ahead } else { ahead / 2.0 };
        if ahead.abs() < tolerance {
            break;
        }
    }
    (arc, offset)
}
