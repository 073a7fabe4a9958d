//! Detects quantisation from the coordinate values, since a file may have been converted from a coarser format.

use glam::DVec3;

/// Fewer points than this show no pattern.
const MIN_POINTS: usize = 200;
/// The size of the subsample that is tested first. In nearly every scan it already rules out a coarse step.
const SUBSAMPLE_SIZE: usize = 1024;
/// Fewer distinct values may be the flat walls of a CAD model.
const MIN_LEVELS: usize = 4;
/// Relative tolerance for equal steps, since a step of 0.0625 may be written as 0.062 or 0.063.
const STEP_TOLERANCE: f64 = 0.05;

fn is_similar(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < STEP_TOLERANCE
}

/// Returns each distinct value on `axis`, ascending, with its point count.
fn count_levels<'a>(points: impl Iterator<Item = &'a DVec3>, axis: usize) -> Vec<(f64, usize)> {
    let mut values: Vec<_> = points.map(|point| point[axis]).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
}

fn level_spacings(levels: &[(f64, usize)]) -> impl Iterator<Item = f64> {
    levels.array_windows().map(|[low, high]| high.0 - low.0)
}

/// Returns the median, if at least half of `values` match it.
fn find_majority(mut values: Vec<f64>, is_match: impl Fn(f64, f64) -> bool) -> Option<f64> {
    let median = shotcrete_core::stats::quantile(&mut values, 0.5)?;
    (2 * values.iter().filter(|&&value| is_match(value, median)).count() >= values.len()).then_some(median)
}

/// Returns the step of `axis`, if its values lie on evenly spaced levels more than `negligible` apart.
fn detect_axis_step(points: &[DVec3], axis: usize, negligible: f64) -> Option<f64> {
    let subsample = count_levels(points.iter().step_by(points.len().div_ceil(SUBSAMPLE_SIZE)), axis);
    if level_spacings(&subsample).filter(|&gap| gap <= negligible).count() >= MIN_LEVELS {
        return None;
    }
    let levels = count_levels(points.iter(), axis);
    // The rows of a raster and a profiler's rings have equal point counts. After rounding, the counts are random.
    let is_raster = || find_majority(levels.iter().map(|&(_, count)| count as f64).collect(), |a, b| a == b).is_some();
    if levels.len() < MIN_LEVELS || points.len() < 2 * levels.len() || is_raster() {
        return None;
    }
    find_majority(level_spacings(&levels).collect(), is_similar).filter(|&step| step > negligible)
}

/// Whether `step` is a power of 10 or of 2.
fn is_radix_power(step: f64) -> bool {
    [10f64, 2.0].into_iter().any(|base| is_similar(step, base.powf(step.log(base).round())))
}

/// Returns the `f32` spacing at the median point, if all `points` are exactly representable as `f32`.
fn detect_f32_steps(points: &[DVec3]) -> Option<DVec3> {
    if !points.iter().all(|&point| point.as_vec3().as_dvec3() == point) {
        return None;
    }
    let step = |axis: usize| {
        let subsample = points.iter().step_by(points.len().div_ceil(SUBSAMPLE_SIZE));
        let size = shotcrete_core::stats::median(subsample.map(|point| point[axis].abs())).unwrap_or(0.0) as f32;
        f64::from(size.next_up() - size)
    };
    Some(DVec3::from_array([0, 1, 2].map(step)))
}

/// Estimates the quantisation step of each axis. A step up to `negligible` may be returned as 0.
pub(super) fn estimate_steps(points: &[DVec3], negligible: DVec3) -> DVec3 {
    if points.len() < MIN_POINTS {
        return DVec3::ZERO;
    }
    let steps = [0, 1, 2].map(|axis| detect_axis_step(points, axis, negligible[axis]).unwrap_or(0.0));
    // Any other step on only some axes is the scanner's sampling pattern.
    let is_everywhere = steps.iter().all(|&step| is_similar(step, steps[0]));
    let rounded = steps.map(|step| if is_everywhere || is_radix_power(step) { step } else { 0.0 });
    DVec3::from_array(rounded).max(detect_f32_steps(points).unwrap_or_default())
}
