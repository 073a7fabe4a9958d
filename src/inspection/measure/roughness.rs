//! Classifies the unchanged surface beside a round as earlier lining or skipped rock, by its roughness.
//!
//! The round supplies both references for this scanner: its lining, and the rock under that lining.

use super::face::index_bare_surfaces;
use glam::DVec3;
use shotcrete_core::error::Result;
use shotcrete_core::stats::median;
use shotcrete_pointcloud::excavation::{Excavation, SurfaceClass};
use shotcrete_pointcloud::survey::ReferenceSurface;
use shotcrete_pointcloud::thickness::ThicknessJob;

/// Within this distance of the round's edge, in metres, the edge itself makes the surface rough.
const EDGE_MARGIN: f64 = 0.6;
/// Number and length, in metres, of the slices that are examined on each side of the edge.
const SLICE_COUNT: usize = 3;
const SLICE_LENGTH: f64 = 0.8;
/// The strips at the floor and at the face may be bare, so this distance from them is left out, in metres.
const STRIP_WIDTH: f64 = 1.0;
/// Minimum difference between the fractions of rough samples on the rock and on the lining.
const MIN_CONTRAST: f64 = 0.4;
/// Each wall and the roof are classified separately in each slice, if they have this many samples there.
const MIN_SAMPLES: usize = 20;
/// Minimum component of a wall's normal across the drive.
const MIN_WALL_COSINE: f64 = 0.7;

/// Examines the surface `outwards` from the chainage `edge`. Returns `None` if it resembles the new lining,
/// `Some(true)` if it resembles the rock, and `Some(false)` if the scans cannot distinguish the two.
pub(super) fn detect_skipped_ring(
    job: &ThicknessJob,
    excavation: &Excavation,
    reference: &ReferenceSurface,
    edge: f64,
    outwards: f64,
) -> Result<Option<bool>> {
    let (bare, forward) = (index_bare_surfaces(excavation), reference.forward_at(edge));
    let across = forward.cross(DVec3::Z).normalize_or(forward.any_orthonormal_vector());
    // Each sample's slice and side of the section; `None` if it is on the new lining.
    let (mut points, mut parts) = (Vec::new(), Vec::new());
    for sample in excavation.samples.iter().filter(|sample| sample.class == SurfaceClass::Wall) {
        let beyond = (reference.unroll(sample.point).position.x - edge) * outwards;
        let slice = ((beyond.abs() - EDGE_MARGIN) / SLICE_LENGTH).floor();
        if (0.0..SLICE_COUNT as f64).contains(&slice) && !bare.is_within(sample.point, STRIP_WIDTH) {
            let side = (sample.normal.dot(across) / MIN_WALL_COSINE).trunc() as i8;
            points.push(sample.point);
            parts.push((beyond > 0.0).then_some((slice as usize, side)));
        }
    }
    let roughness = job.measure_roughness(&points)?;
    let select = |part: Option<(usize, i8)>, scan: usize| -> Vec<f64> {
        parts.iter().zip(&roughness).filter(|(key, _)| **key == part).filter_map(|(_, both)| both[scan]).collect()
    };
    let (rock, lining) = (select(None, 0), select(None, 1));
    let Some(threshold) = median(rock.clone()).zip(median(lining.clone())).map(|(a, b)| a.midpoint(b)) else {
        return Ok(Some(false));
    };
    let rough_fraction =
        |values: &[f64]| values.iter().filter(|&&value| value > threshold).count() as f64 / values.len() as f64;
    let slice_values = |slice: usize| {
        (-1..=1).map(move |side| select(Some((slice, side)), 1)).filter(|values| values.len() >= MIN_SAMPLES)
    };
    let (on_rock, on_lining) = (rough_fraction(&rock), rough_fraction(&lining));
    if lining.len() < MIN_SAMPLES || on_rock - on_lining < MIN_CONTRAST || slice_values(0).count() < 2 {
        return Ok(Some(false));
    }
    let is_rock = |values: Vec<f64>| rough_fraction(&values) > on_rock.midpoint(on_lining);
    Ok((0..SLICE_COUNT).flat_map(slice_values).any(is_rock).then_some(true))
}
