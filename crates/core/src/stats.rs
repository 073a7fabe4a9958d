//! Order statistics, moments and bisection.

use glam::{DVec2, DVec3};
use ordered_float::OrderedFloat;

/// Half of a normal distribution lies within this many standard deviations.
pub const NORMAL_QUARTILE: f64 = 0.6745;

/// The nearest-rank quantile at `fraction`. Reorders `values`; `None` if there are none.
pub fn quantile(values: &mut [f64], fraction: f64) -> Option<f64> {
    let rank = (values.len().checked_sub(1)? as f64 * fraction).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The middle value, or the mean of the middle two, so that negating the values negates it.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = values.len();
    let (_, &mut lower, above) = (count > 0).then(|| values.select_nth_unstable_by((count - 1) / 2, f64::total_cmp))?;
    let upper = if count % 2 == 1 { lower } else { min_max(above.iter().copied()).0 };
    Some((lower + upper) / 2.0)
}

/// The standard deviation about zero, estimated from the median absolute value to resist outliers.
pub fn robust_sd(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    median(values.into_iter().map(f64::abs)).map(|magnitude| magnitude / NORMAL_QUARTILE)
}

/// The element of `points` closest to their component-wise median.
pub fn find_median_point(points: &[DVec2]) -> Option<DVec2> {
    let target = DVec2::new(median(points.iter().map(|p| p.x))?, median(points.iter().map(|p| p.y))?);
    points.iter().copied().min_by(|a, b| a.distance(target).total_cmp(&b.distance(target)))
}

/// The lower weighted median of `(value, weight)` pairs.
pub fn weighted_median(mut weighted: Vec<(f64, f64)>) -> Option<f64> {
    weighted.sort_by_key(|pair| OrderedFloat(pair.0));
    let mut remaining = weighted.iter().map(|&(_, weight)| weight).sum::<f64>() / 2.0;
    let reaches_half = |&&(_, weight): &&(f64, f64)| {
        remaining -= weight;
        remaining <= 0.0
    };
    weighted.iter().find(reaches_half).map(|&(value, _)| value)
}

/// The minimum and the maximum; (∞, −∞) if there are no values.
pub fn min_max(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)))
}

/// The minimum and maximum corners of the bounding box, which is inverted if there are no points.
pub fn compute_bounds(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    points.fold([DVec3::MAX, DVec3::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

/// The mean and the sample standard deviation.
pub fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
}

/// Finds the smallest value in a positive `range` that satisfies the monotonic `predicate`, to a relative `tolerance`.
/// Returns `None` if `range.end` does not satisfy it.
pub fn bisect_min(range: std::ops::Range<f64>, tolerance: f64, mut predicate: impl FnMut(f64) -> bool) -> Option<f64> {
    let (mut low, mut high) = (range.start, Some(range.end).filter(|&end| predicate(end))?);
    while high > low * (1.0 + tolerance) {
        let middle = (low * high).sqrt();
        *(if predicate(middle) { &mut high } else { &mut low }) = middle;
    }
    Some(high)
}

/// Tukey's biweight: 1 at zero `residual`, falling smoothly to 0 at `cutoff`.
pub fn biweight(residual: f64, cutoff: f64) -> f64 {
    (1.0 - (residual / cutoff).powi(2)).max(0.0).powi(2)
}

/// The SplitMix64 finaliser, for reproducible sampling and noise.
pub fn hash_counter(counter: u64) -> u64 {
    let mut bits = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn median_of_none_odd_and_even() {
        assert_eq!(median([]), None);
        assert_eq!(median([9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(median([9.0, 1.0, 2.0, 3.0]), Some(2.5));
    }
}
