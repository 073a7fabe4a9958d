//! Dense scan points sorted into voxels, for many searches within a short radius.

use super::points::PointColumns;
use super::radius_filter::filter_within;
use glam::{Affine3A, IVec3, Vec3, Vec3A};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// The side of a voxel, in metres.
pub const VOXEL_SIZE: f32 = 0.06;
/// Voxels come in bricks of 8 × 8 × 8, and only bricks that hold points take memory.
const BRICK_BITS: i32 = 3;
const SIDE: usize = 1 << BRICK_BITS;
const LAST: i32 = SIDE as i32 - 1;
const COLUMNS: usize = SIDE * SIDE;
const VOXELS: usize = SIDE * COLUMNS;
pub const BRICK_DIAGONAL: f32 = 1.74 * SIDE as f32 * VOXEL_SIZE;
/// From a voxel to the next along x, y and z, among those of its brick.
const STRIDES: [usize; 3] = [COLUMNS, SIDE, 1];

/// Marks a removed point, which no search can find.
const REMOVED: Vec3 = Vec3::INFINITY;

/// Points that are transformed as they are iterated, which avoids allocating a copy.
pub struct PointBatch<'a> {
    pub points: Cow<'a, [Vec3]>,
    pub pose: Affine3A,
}

impl PointBatch<'_> {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec3> {
        self.points.iter().map(|&point| self.pose.transform_point3(point))
    }
}

/// A brick's voxels are ordered in columns that cross the surface. A neighbourhood is then a few rows of columns, and
/// the points of each row are contiguous.
struct Brick {
    /// The coordinate axes that index its rows and its columns.
    axes: [usize; 2],
    /// Each column's first point.
    starts: [u32; COLUMNS + 1],
}

/// For searches of a fixed radius, this is 2 to 8 times as fast as a k-d tree.
pub struct VoxelGrid {
    points: PointColumns,
    bricks: Vec<Brick>,
    brick_indices: FxHashMap<IVec3, usize>,
}

/// Rounds down without the library call that `floor` is on baseline x86-64: adding 1.5 × 2²³ leaves no fraction bits.
fn to_voxel(point: Vec3) -> IVec3 {
    const SHIFT: f32 = 1.5 * (1 << 23) as f32;
    let shifted = Vec3A::from(point) * (1.0 / VOXEL_SIZE) - 0.5 + SHIFT;
    let shifted = shifted.clamp(Vec3A::splat(SHIFT / 1.5), Vec3A::splat(SHIFT / 0.75));
    IVec3::from(shifted.to_array().map(|value| value.to_bits() as i32 - SHIFT.to_bits() as i32))
}

/// Splits the points of a brick into those of each voxel.
pub fn split_by_voxel(points: &[Vec3]) -> impl Iterator<Item = &[Vec3]> {
    points.chunk_by(|&a, &b| to_voxel(a) == to_voxel(b))
}

impl Brick {
    /// Replaces each voxel's point count by the index of its first point, counting on from `total`.
    fn lay_out(counts: &mut [u32; VOXELS], total: &mut u32) -> Self {
        let mut projections = [0u64; 3];
        for (k, _) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let (x, y, z) = (k / COLUMNS, k / SIDE % SIDE, k % SIDE);
            projections[0] |= 1 << (y * SIDE + z);
            projections[1] |= 1 << (z * SIDE + x);
            projections[2] |= 1 << (x * SIDE + y);
        }
        // A surface has its largest projection along the axis that is nearest to its normal.
        let through = (0..3).max_by_key(|&axis| projections[axis].count_ones()).unwrap_or(0);
        let (axes, mut starts) = ([(through + 1) % 3, (through + 2) % 3], [*total; COLUMNS + 1]);
        for column in 0..COLUMNS {
            let base = column / SIDE * STRIDES[axes[0]] + column % SIDE * STRIDES[axes[1]];
            for level in 0..SIDE {
                *total += std::mem::replace(&mut counts[base + level * STRIDES[through]], *total);
            }
            starts[column + 1] = *total;
        }
        Self { axes, starts }
    }

    fn point_range(&self) -> Range<usize> {
        self.starts[0] as usize..self.starts[COLUMNS] as usize
    }
}

impl VoxelGrid {
    /// Sorts the points by counting sort.
    pub fn new(batches: Vec<PointBatch>) -> Self {
        let mut brick_indices = FxHashMap::default();
        let mut slots = Vec::with_capacity(batches.iter().map(|batch| batch.points.len()).sum());
        for batch in &batches {
            slots.extend(batch.iter().map(to_voxel).map(|voxel| {
                let (new_index, local) = (brick_indices.len(), (voxel & LAST).as_uvec3());
                let index = *brick_indices.entry(voxel >> BRICK_BITS).or_insert(new_index);
                (index * VOXELS) as u32 + local.dot(STRIDES.map(|stride| stride as u32).into())
            }));
        }
        let (mut counts, mut total) = (vec![0; brick_indices.len() * VOXELS], 0);
        slots.iter().for_each(|&slot| counts[slot as usize] += 1);
        let bricks = counts.as_chunks_mut().0.iter_mut().map(|counts| Brick::lay_out(counts, &mut total)).collect();
        let (mut points, mut slots) = (PointColumns::zeroed(slots.len()), slots.into_iter());
        for batch in batches {
            for (point, slot) in batch.iter().zip(&mut slots) {
                points.set(counts[slot as usize] as usize, point);
                counts[slot as usize] += 1;
            }
        }
        Self { points, bricks, brick_indices }
    }

    /// A grid of the same points, transformed by `pose`.
    pub fn to_transformed(&self, pose: Affine3A) -> Self {
        Self::new(self.map_bricks(|points| PointBatch { points: points.into(), pose }))
    }

    pub fn points(&self) -> &PointColumns {
        &self.points
    }

    /// Applies `function` to the points of each brick, in parallel.
    pub fn map_bricks<T: Send>(&self, function: impl Fn(Vec<Vec3>) -> T + Sync) -> Vec<T> {
        let points = |brick: &Brick| self.points.slice(brick.point_range()).filter(|&point| point != REMOVED).collect();
        self.bricks.par_iter().map(|brick| function(points(brick))).collect()
    }

    /// Keeps the points for which `compute_mask` is true. It receives the unmodified grid and one brick's points.
    pub fn retain(&mut self, compute_mask: impl Fn(&Self, &[Vec3]) -> Vec<bool> + Sync) {
        let brick_mask =
            |brick: &Brick| compute_mask(self, &self.points.slice(brick.point_range()).collect::<Vec<_>>());
        let (masks, mut total) = (self.bricks.par_iter().map(brick_mask).collect::<Vec<_>>(), 0);
        for (brick, mask) in self.bricks.iter_mut().zip(&masks) {
            let old = std::mem::replace(&mut brick.starts, [total; _]).map(|start| start as usize);
            for (column, [start, end]) in old.array_windows().enumerate() {
                total += mask[start - old[0]..end - old[0]].iter().filter(|&&is_kept| is_kept).count() as u32;
                brick.starts[column + 1] = total;
            }
        }
        self.points.retain(masks.concat());
    }

    /// Index ranges that include every point within `radius` of `centre`.
    fn list_runs(&self, centre: Vec3, radius: f32) -> Vec<Range<usize>> {
        let (low, high) = (to_voxel(centre - radius), to_voxel(centre + radius));
        let (first, last, mut runs) = (low >> BRICK_BITS, (high >> BRICK_BITS) + 1, Vec::with_capacity(32));
        for x in first.x..last.x {
            for y in first.y..last.y {
                for key in (first.z..last.z).map(|z| IVec3::new(x, y, z)) {
                    let Some(&index) = self.brick_indices.get(&key) else { continue };
                    let (Brick { axes, starts }, corner) = (&self.bricks[index], key << BRICK_BITS);
                    let [from, to] = [(low - corner).max(IVec3::ZERO), (high - corner).min(IVec3::splat(LAST))]
                        .map(|end| end.to_array());
                    let [rows, columns] = axes.map(|axis| from[axis] as usize..to[axis] as usize + 1);
                    let start = |row: usize, column: usize| starts[row * SIDE + column] as usize;
                    runs.extend(rows.map(|row| start(row, columns.start)..start(row, columns.end)));
                }
            }
        }
        runs
    }

    /// The points within `radius` of `centre`, as offsets from it.
    pub fn gather_within(&self, centre: Vec3, radius: f32) -> PointColumns {
        filter_within(&self.points, &self.list_runs(centre, radius), centre, radius)
    }

    /// Removes the points within `radius` of `centre` whose offsets from it satisfy `predicate`.
    pub fn remove(&mut self, centre: Vec3, radius: f32, predicate: impl Fn(Vec3) -> bool) {
        for index in self.list_runs(centre, radius).into_iter().flatten() {
            let offset = self.points.get(index) - centre;
            if offset.length() <= radius && predicate(offset) {
                self.points.set(index, REMOVED);
            }
        }
    }

    /// The nearest point within `max_distance`. The search is fastest if `guess` slightly exceeds its distance.
    pub fn find_nearest(&self, to: Vec3, guess: f32, max_distance: f32) -> Option<Vec3> {
        let grow = |&radius: &f32| (radius < max_distance).then(|| (1.5 * radius).min(max_distance));
        let radii = std::iter::successors(Some(guess.max(VOXEL_SIZE / 2.0).min(max_distance)), grow);
        // Non-negative floats are ordered like their bits, and an integer minimum vectorises.
        let key = |offset: Vec3| offset.length_squared().to_bits();
        let offsets = radii.map(|radius| self.gather_within(to, radius)).find(|offsets| offsets.len() > 0)?;
        let min = offsets.iter().map(key).min()?;
        let offset = offsets.iter().find(|&offset| key(offset) == min)?;
        // Adding the offset back may round, so the stored point is looked up.
        let mut candidates = self.list_runs(to + offset, 1e-4).into_iter().flat_map(|run| self.points.slice(run));
        Some(candidates.find(|&point| point - to == offset).unwrap_or(to + offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(60))]

        #[test]
        fn searches_match_brute_force(
            points in prop::collection::vec(prop::array::uniform3(-0.6..0.6f32).prop_map(Vec3::from), 1..400),
            centre in prop::array::uniform3(-0.7..0.7f32).prop_map(Vec3::from), radius in 0.02..0.6f32,
        ) {
            let mut grid = VoxelGrid::new(vec![PointBatch { points: (&points).into(), pose: Affine3A::IDENTITY }]);
            grid.retain(|_, points| points.iter().map(|point| point.x < 0.3).collect());
            let within = points.into_iter().filter(|point| point.x < 0.3 && point.distance(centre) <= radius);
            prop_assert_eq!(grid.gather_within(centre, radius).len(), within.clone().count());
            let nearest = within.min_by(|a, b| a.distance(centre).total_cmp(&b.distance(centre)));
            prop_assert_eq!(grid.find_nearest(centre, 0.05, radius), nearest);
        }
    }
}
