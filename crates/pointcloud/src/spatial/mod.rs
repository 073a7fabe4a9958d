//! Spatial indexes: a k-d tree for sparse samples, and a voxel grid for the dense points of a scan.

mod kd_tree;
mod points;
mod radius_filter;
mod voxel_grid;

pub use kd_tree::KdTree;
pub(crate) use points::PointColumns;
pub(crate) use voxel_grid::{BRICK_DIAGONAL, PointBatch, VOXEL_SIZE, VoxelGrid, split_by_voxel};

use glam::{DVec3, I64Vec3};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// The voxel of this `size` that contains `point`.
pub(crate) fn to_voxel_key(point: DVec3, size: f64) -> I64Vec3 {
    // This runs for every point of a scan, and `floor` is a library call on baseline x86-64.
    let scaled = point * size.recip();
    let truncated = scaled.as_i64vec3();
    truncated.saturating_sub(scaled.cmplt(truncated.as_dvec3()).into())
}

/// The corners of a box. The first is `low`, and the last is `high`.
pub(crate) fn list_corners([low, high]: [I64Vec3; 2]) -> [I64Vec3; 8] {
    std::array::from_fn(|k| I64Vec3::select([k & 1 > 0, k & 2 > 0, k & 4 > 0].into(), high, low))
}

/// The voxels around some points. It rules out most other positions much faster than a nearest-neighbour search.
pub struct VoxelMask {
    pub(crate) keys: FxHashSet<I64Vec3>,
    size: f64,
}

impl VoxelMask {
    /// Covers every position within `radius` of `points`. The voxel `size` must be at least twice `radius`.
    pub fn new(points: impl IntoIterator<Item = DVec3>, radius: f64, size: f64) -> Self {
        let boxes = points.into_iter().map(|point| [point - radius, point + radius].map(|end| to_voxel_key(end, size)));
        Self { keys: boxes.dedup().flat_map(list_corners).collect(), size }
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.keys.contains(&to_voxel_key(point, self.size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mask_extends_across_voxel_corners_and_no_further() {
        let mask = VoxelMask::new([DVec3::new(0.95, -0.95, 0.05)], 0.1, 1.0);
        assert!(mask.contains(DVec3::new(1.01, -1.01, -0.01)) && mask.contains(DVec3::new(1.01, -0.9, 0.05)));
        assert!(!mask.contains(DVec3::new(-0.01, -0.95, 0.05)));
    }
}
