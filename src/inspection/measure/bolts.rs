//! Classifies the protrusions in two scans as bolts.
//!
//! A false bolt makes a panel smaller, and so could give a wrong pass. A bolt is sure only if it has a plate or a cone
//! at its base. Any other must also fill a vacancy in the pattern, and even then it stays doubtful.

use super::face::index_bare_surfaces;
use super::regions::MeasuredRegions;
use crate::model::region::{Confidence, DetectedBolt};
use glam::DVec3;
use ordered_float::OrderedFloat;
use shotcrete_core::stats::median;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::excavation::SurfaceClass;
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::thickness::{Protrusion, deduplicate_protrusions};
use std::cmp::Reverse;

/// Maximum distance from a bolt to a wall sample, in metres, and minimum cosine between the bolt and the wall's normal.
const MAX_WALL_DISTANCE: f64 = 0.35;
const MIN_NORMAL_COSINE: f64 = 0.3;
/// The floor and the face are rough and bare, so a doubtful bolt must be this far from them, in metres.
const MIN_BARE_DISTANCE: f64 = 0.6;
/// Maximum distance, in metres, from a bolt end in the lining scan to the axis of the same bolt in the rock scan.
const MAX_AXIS_DISTANCE: f64 = 0.08;
/// Minimum height of a sure bolt's base, in standard errors.
const MIN_BASE_SIGMAS: f32 = 2.5;
/// Minimum clearance of a sure bolt above its surroundings, in metres plus the noise. It exceeds any lining corner's.
const MIN_CLEARANCE: f32 = 0.04;
/// Minimum number of bolts for measuring their spacing. With fewer, the design's spacing is used.
const MIN_BOLT_COUNT: usize = 6;
/// Minimum distance from a doubtful bolt to every better one, in spacings, with and without a base. The centre of a
/// panel is under 0.8 spacings from the nearest corner.
const MIN_SEPARATION: f64 = 0.7;
const MIN_SEPARATION_NO_BASE: f64 = 0.8;
/// Every bolt has this many neighbours within this many of the design's spacings.
const MIN_NEIGHBOURS: usize = 2;
const NEIGHBOUR_RADIUS: f64 = 2.0;

fn is_sure(end: &Protrusion) -> bool {
    end.has_plate() && end.base_height > MIN_BASE_SIGMAS * end.base_error && end.clearance >= MIN_CLEARANCE + end.noise
}

/// The protrusions on the walls and the roof, in the rock scan and in the lining scan.
pub(super) fn select_wall_protrusions(measured: &MeasuredRegions) -> [Vec<Protrusion>; 2] {
    let MeasuredRegions { reference, excavation, protrusions, .. } = measured;
    let walls = excavation.as_ref().map(|excavation| excavation.build_index(|class| class == SurfaceClass::Wall));
    let find_normal = |point: DVec3| match excavation.as_ref().zip(walls.as_ref()) {
        Some((excavation, walls)) => {
            let (nearest, _) = walls.find_nearest(point).filter(|&(_, distance)| distance <= MAX_WALL_DISTANCE)?;
            Some(excavation.samples[nearest].normal)
        }
        None => Some(reference.ray_at(reference.project(point)?.position).direction),
    };
    let points_outwards =
        |end: &Protrusion| find_normal(end.base).is_some_and(|normal| end.direction().dot(normal) >= MIN_NORMAL_COSINE);
    protrusions.clone().map(|all| deduplicate_protrusions(all).into_iter().filter(points_outwards).collect())
}

/// `spacing` is the design's.
pub(super) fn detect_bolts(
    protrusions: &[Vec<Protrusion>; 2],
    measured: &MeasuredRegions,
    spacing: Metres,
) -> Vec<DetectedBolt> {
    // Remnants of wire mesh protrude like bolts, and the real bolts' plates are removed with the mesh.
    let has_mesh = measured.summarise_fits().map(|fit| fit.has_mesh);
    let [rock, lining] = [0, 1].map(|k| select_grouped(if has_mesh[k] { &[] } else { &protrusions[k] }, spacing));
    let mut candidates = merge_scans(&rock, &lining);
    if let Some(bare) = measured.excavation.as_ref().map(index_bare_surfaces) {
        candidates.retain(|end| is_sure(end) || !bare.is_within(end.base, MIN_BARE_DISTANCE));
    }
    candidates.sort_by_key(|end| Reverse((is_sure(end), end.has_plate(), OrderedFloat(end.clearance))));
    let tree = index_bases(&candidates);
    let spacing = estimate_spacing(&candidates[..candidates.partition_point(is_sure)]).unwrap_or(spacing.0);
    let (mut is_bolt, mut bolts) = (vec![false; candidates.len()], Vec::new());
    for (k, end) in candidates.iter().enumerate() {
        let separation = spacing * if end.has_plate() { MIN_SEPARATION } else { MIN_SEPARATION_NO_BASE };
        is_bolt[k] = is_sure(end) || !tree.find_within(end.base, separation).into_iter().any(|other| is_bolt[other]);
        let confidence = if is_sure(end) { Confidence::Sure } else { Confidence::Doubtful };
        bolts.extend(is_bolt[k].then_some(DetectedBolt { point: end.base, confidence }));
    }
    bolts
}

fn index_bases(protrusions: &[Protrusion]) -> KdTree {
    KdTree::new(protrusions.iter().map(|end| end.base))
}

/// A scan that shows bolts shows them in groups. Then a sure bolt counts even where its neighbours are hidden.
fn select_grouped(protrusions: &[Protrusion], spacing: Metres) -> Vec<Protrusion> {
    let (tree, radius) = (index_bases(protrusions), NEIGHBOUR_RADIUS * spacing.0);
    let has_neighbours = |end: &&Protrusion| tree.find_within(end.base, radius).len() > MIN_NEIGHBOURS;
    let shows_bolts = protrusions.iter().filter(has_neighbours).count() >= MIN_BOLT_COUNT;
    protrusions.iter().filter(|end| has_neighbours(end) || shows_bolts && is_sure(end)).copied().collect()
}

/// A bolt that both scans show counts once, at its plate on the rock unless only the lining scan is sure of it.
fn merge_scans(rock: &[Protrusion], lining: &[Protrusion]) -> Vec<Protrusion> {
    let (tree, mut merged) = (index_bases(rock), rock.to_vec());
    for end in lining {
        let axis_distance = |bar: &Protrusion| (end.base - bar.base).reject_from_normalized(bar.direction()).length();
        let is_same_bolt = |&k: &usize| axis_distance(&rock[k]) < MAX_AXIS_DISTANCE + end.length() / 2.0;
        match tree.find_within(end.base, Protrusion::MAX_LENGTH.into()).into_iter().find(is_same_bolt) {
            Some(k) if is_sure(end) && !is_sure(&merged[k]) => merged[k] = *end,
            Some(_) => {}
            None => merged.push(*end),
        }
    }
    merged
}

/// The median distance from one of `bolts` to the nearest other one, in metres; `None` if there are too few.
fn estimate_spacing(bolts: &[Protrusion]) -> Option<f64> {
    let tree = (bolts.len() >= MIN_BOLT_COUNT).then(|| index_bases(bolts))?;
    median(bolts.iter().map(|bolt| {
        let pair = tree.find_k_nearest(bolt.base, 2, f64::MAX.sqrt());
        pair.iter().map(|&k| bolts[k].base.distance(bolt.base)).fold(0.0, f64::max)
    }))
}
