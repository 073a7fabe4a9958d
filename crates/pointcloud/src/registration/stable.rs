//! Registers on unchanged surface, and verifies that the fit has absorbed no thickness.

use super::icp::{IcpFit, Match, SECTOR_COUNT};
use super::uniform_layer::UniformLayer;
use crate::pose::Registration;
use crate::survey::ReferenceSurface;
use crate::thickness::{MAX_PATCH_RADIUS, ThicknessJob};
use itertools::Itertools;
use nalgebra::Matrix6;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::stats::{median, robust_sd};
use std::ops::Range;

/// A long stretch is sampled in up to three windows of this length, in metres.
const WINDOW: f64 = 5.0;
/// Minimum inlier fraction of a stable stretch after the fit: overall, and in each sector.
const MIN_INLIERS: f64 = 0.6;
const MIN_SECTOR_INLIERS: f64 = 0.25;
/// Maximum uniform layer between scans that count as unchanged, in metres, unless their drift is greater.
const MAX_UNIFORM_LAYER: f64 = 0.003;
/// Maximum drift, in metres, unless the noise is greater. More may be uneven lining.
const MAX_DRIFT: f64 = 0.006;
/// Minimum number of matches in a 1 m voxel for its median to count towards the drift.
const MIN_VOXEL_MATCHES: usize = 10;

/// Registers on the stretch `name` that the user declared stable, which spans `rows` of the reference grid. Returns the
/// motion that remains after the lining scan's current pose.
pub fn register_on_stable(
    job: &ThicknessJob,
    reference: &ReferenceSurface,
    rows: Range<usize>,
    name: &str,
) -> Result<Registration> {
    let basis = format!("the stable stretch {name}");
    let remedy = "Name a stretch that both scans cover and that was not sprayed between them";
    let make_error = |code, cause: &str| Error::new(code, format!("{basis} {cause}"), remedy);
    let fit = IcpFit::solve(job, reference, &select_windows(rows, reference.grid.cell.x))?;
    let fit = fit.ok_or_else(|| make_error("stable_stretch_too_small", "has too little surface in both scans"))?;
    let is_inlier = |pair: &&Match| pair.residual.abs() < (4.0 * pair.sd).max(MAX_UNIFORM_LAYER);
    let inlier_fraction = |sector: Option<usize>| {
        let subset = || fit.matches.iter().filter(|pair| sector.is_none_or(|sector| pair.sector == sector));
        if subset().count() < 100 { 1.0 } else { subset().filter(is_inlier).count() as f64 / subset().count() as f64 }
    };
    let overall = inlier_fraction(None);
    if overall < MIN_INLIERS || (0..SECTOR_COUNT).any(|sector| inlier_fraction(Some(sector)) < MIN_SECTOR_INLIERS) {
        let agreement = format!("the scans agree on only {:.0} % of it, or not all the way round", 100.0 * overall);
        let cause = format!("seems to have been sprayed: after the best fit {agreement}");
        return Err(make_error("stable_stretch_sprayed", &cause));
    }
    let registration = fit.to_registration(basis, fit.matches.iter().filter(is_inlier));
    Ok(Registration { uniform_sd: registration.residual, ..registration })
}

/// Registers on `windows` of rows that appear unchanged; `None` unless the fit confirms that they are. `noise` is the
/// scanner's standard deviation, in metres.
pub fn register_on_unchanged(
    job: &ThicknessJob,
    reference: &ReferenceSurface,
    windows: &[Range<usize>],
    noise: f64,
) -> Result<Option<Registration>> {
    let Some(fit) = IcpFit::solve(job, reference, windows)? else { return Ok(None) };
    let voxels = fit.matches.iter().map(|pair| (pair.point.floor().as_i64vec3(), pair.residual)).into_group_map();
    let medians = voxels.into_values().filter(|residuals| residuals.len() >= MIN_VOXEL_MATCHES).filter_map(median);
    let drift = robust_sd(medians).unwrap_or(f64::INFINITY);
    let inliers = fit.matches.iter().filter(|pair| pair.residual.abs() < 4.0 * pair.sd.hypot(drift));
    let layer = UniformLayer::fit(inliers.clone().map(|pair| (pair.rows[0], pair.residual)), Matrix6::identity());
    let thickness = layer.and_then(|layer| layer.separable_thickness());
    let has_no_layer = thickness.is_some_and(|thickness| thickness.abs() <= MAX_UNIFORM_LAYER.max(drift));
    let is_unchanged = drift <= MAX_DRIFT.max(noise) && has_no_layer;
    Ok(is_unchanged.then(|| fit.to_registration("the unchanged surface".into(), inliers)))
}

fn select_windows(rows: Range<usize>, cell: f64) -> Vec<Range<usize>> {
    // Patches at the very ends would extend onto sprayed surface.
    let margin = ((f64::from(MAX_PATCH_RADIUS) / cell).ceil() as usize).min(rows.len() / 4);
    let rows = rows.start + margin..rows.end - margin;
    let max_length = (WINDOW / cell) as usize;
    let count = rows.len().div_ceil(max_length).clamp(1, 3);
    let length = (rows.len() / count).min(max_length);
    let start = |k: usize| rows.start + (rows.len() - length) * k / (count - 1).max(1);
    (0..count).map(|k| start(k)..start(k) + length).collect()
}
