//! LAS has no checksum, so points far outside the header's bounds are the only evidence of damage.

use crate::scan::damaged_error;
use glam::DVec3;
use shotcrete_core::error::Result;

/// A point is an outlier if it lies this many times the size of the bounds beyond them. Bounds that are stale after a
/// translation, or after a conversion from metres to feet, miss by less.
const OUTLIER_FACTOR: f64 = 3.0;
/// A smaller fraction of the points counts as few.
const FEW_FRACTION: f64 = 0.01;

pub(super) struct BoundsValidator {
    stated: [DVec3; 2],
    widened: [DVec3; 2],
    point_count: u64,
    inside_count: u64,
    outlier_count: u64,
    has_vertical_outlier: bool,
}

#[inline(always)]
fn contains([low, high]: [DVec3; 2], point: DVec3) -> bool {
    (point.cmpge(low) & point.cmple(high)).all()
}

impl BoundsValidator {
    pub fn new(stated @ [low, high]: [DVec3; 2]) -> Self {
        let size = high - low;
        // A flat face has no extent along one axis, so each extent is raised to the median.
        let median = size.element_sum() - size.min_element() - size.max_element();
        let margin = if median > 0.0 { OUTLIER_FACTOR * size.max(DVec3::splat(median)) } else { DVec3::INFINITY };
        let widened = [low - margin, high + margin];
        Self { stated, widened, point_count: 0, inside_count: 0, outlier_count: 0, has_vertical_outlier: false }
    }

    #[inline(always)]
    pub fn add_point(&mut self, point: DVec3) {
        self.point_count += 1;
        if contains(self.stated, point) {
            self.inside_count += 1;
        } else if !contains(self.widened, point) {
            self.outlier_count += 1;
            self.has_vertical_outlier |= point.z < self.widened[0].z || point.z > self.widened[1].z;
        }
    }

    pub fn validate(&self) -> Result<()> {
        let are_few = |count: u64| (count as f64) < FEW_FRACTION * self.point_count as f64;
        // Bounds that contain almost no point are in another system, or were never set. Many outliers at the same
        // height are stations that were added later.
        let count = self.outlier_count;
        if count > 0 && !are_few(self.inside_count) && (self.has_vertical_outlier || are_few(count)) {
            return Err(damaged_error(format!("{count} of its points lie far outside the bounds in its header")));
        }
        Ok(())
    }
}
