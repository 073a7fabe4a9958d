//! The test for an end wall: a surface that closes a drive rather than running along it.

use glam::DVec3;

/// The thresholds that identify an end wall.
#[derive(Debug, Clone, Copy)]
pub struct EndWallTest {
    /// Minimum absolute cosine between its normal and the drive's axis.
    pub min_cosine: f64,
    /// Minimum area, as a fraction of the cross-section's bounding box. A smaller surface is a ledge or a hump.
    pub min_area_fraction: f64,
}

/// The default thresholds: a normal within 50° of the axis, and 15 % of the section.
pub const END_WALL: EndWallTest = EndWallTest { min_cosine: 0.65, min_area_fraction: 0.15 };

impl EndWallTest {
    /// Whether a surface with the unit `normal` lies across the unit `axis`, facing either way.
    pub fn matches_normal(self, normal: DVec3, axis: DVec3) -> bool {
        normal.dot(axis).abs() > self.min_cosine
    }

    /// Whether `area` is enough to close a section whose bounding box has `section_area`.
    pub fn matches_area(self, area: f64, section_area: f64) -> bool {
        area >= self.min_area_fraction * section_area
    }
}
