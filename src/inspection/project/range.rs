//! Operations on ranges of chainage or arc.

use shotcrete_core::stats::min_max;

/// `[min, max]` chainage, in metres.
pub(super) type ChainageRange = [f64; 2];

/// A round tapers over this length, in metres, so two ends that are closer than this coincide.
pub(super) const TAPER_LENGTH: f64 = 0.5;

/// Methods of the half-open range `min..max`.
pub(super) trait RangeExt {
    fn includes(self, value: f64) -> bool;
    fn overlaps(self, other: Self) -> bool;
    fn intersect(self, other: Self) -> Self;
    fn expand(self, margin: f64) -> Self;
    fn midpoint(self) -> f64;
    /// A lined range without its tapered, uneven ends.
    fn trim_tapers(self) -> Self;
}

impl RangeExt for [f64; 2] {
    fn includes(self, value: f64) -> bool {
        (self[0]..self[1]).contains(&value)
    }

    fn overlaps(self, other: Self) -> bool {
        self[0] < other[1] && other[0] < self[1]
    }

    fn intersect(self, other: Self) -> Self {
        [self[0].max(other[0]), self[1].min(other[1])]
    }

    fn expand(self, margin: f64) -> Self {
        [self[0] - margin, self[1] + margin]
    }

    fn midpoint(self) -> f64 {
        self[0].midpoint(self[1])
    }

    fn trim_tapers(self) -> Self {
        self.expand(-TAPER_LENGTH.min((self[1] - self[0]) / 4.0))
    }
}

/// The smallest range that contains all `ranges`.
pub(super) fn enclose(ranges: impl IntoIterator<Item = [f64; 2]>) -> [f64; 2] {
    min_max(ranges.into_iter().flatten()).into()
}
