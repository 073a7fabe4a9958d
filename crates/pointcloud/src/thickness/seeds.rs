//! Initial guesses of the lining's offset from the reference surface in each cell.

use super::surface::MAX_VOID_RADIUS;
use crate::spatial::{BRICK_DIAGONAL, VOXEL_SIZE, VoxelGrid, split_by_voxel};
use crate::survey::{ReferenceSurface, Unrolled};
use glam::{DVec2, DVec3, Vec3};
use ndarray::Array2;
use shotcrete_core::map::Grid;

/// Points of one cell that are spread further than this, in metres, may be on more than one surface.
const MAX_SURFACE_SPREAD: f32 = 0.1;

/// A guess needs about this many points of each cell. With half as many, the edge of a strap can read as lining.
const POINTS_PER_CELL: f64 = 4.0;

/// The offsets of the points in one cell.
#[derive(Clone, Copy)]
struct Bin {
    low: f32,
    high: f32,
    sum: f32,
    count: f32,
}

impl Bin {
    const EMPTY: Self = Self { low: f32::INFINITY, high: f32::NEG_INFINITY, sum: 0.0, count: 0.0 };

    fn merge(self, other: &Self) -> Self {
        let (low, high) = (self.low.min(other.low), self.high.max(other.high));
        Self { low, high, sum: self.sum + other.sum, count: self.count + other.count }
    }
}

pub(super) struct OffsetSeeds {
    bins: Array2<Bin>,
    /// Cells added on every side, and searched when a cell has no point of its own.
    margin: usize,
}

impl OffsetSeeds {
    /// `index` contains the lining's points as offsets from `origin`.
    pub fn new(index: &VoxelGrid, origin: DVec3, reference: &ReferenceSurface, grid: &Grid, scale: f32) -> Self {
        let margin = (f64::from(scale * MAX_VOID_RADIUS) / grid.cell.x).ceil() as usize;
        let corner = grid.origin - grid.cell * margin as f64;
        let wider = Grid { origin: corner, cell: grid.cell, shape: grid.shape.map(|count| count + 2 * margin) };
        let offset_range = reference.offset_range();
        let max_points = (POINTS_PER_CELL * (f64::from(VOXEL_SIZE) / grid.cell.x).powi(2)).max(POINTS_PER_CELL);
        // Tests a whole brick by one of its points. A bend stretches chainage on its outside.
        let slack = 2.0 * f64::from(BRICK_DIAGONAL);
        let may_overlap = |at: &Unrolled| {
            (corner.x - slack..wider.end().x + slack).contains(&at.position.x)
                && (offset_range.start() - slack..offset_range.end() + slack).contains(&at.offset)
        };
        let bin_points = |points: Vec<Vec3>| -> Vec<([u32; 2], f32)> {
            let first = points.first().map(|point| reference.unroll(origin + point.as_dvec3()));
            let Some(first) = first.filter(may_overlap) else { return Vec::new() };
            let voxels: Vec<_> = split_by_voxel(&points).collect();
            let centroid = |voxel: &[Vec3]| voxel.iter().sum::<Vec3>() / voxel.len() as f32;
            let unroll = |point: Vec3| reference.unroll_near(origin + point.as_dvec3(), first.position.x);
            let middle = unroll(centroid(voxels[voxels.len() / 2])).position;
            // Only each voxel's centroid is unrolled. The offsets from it are linearised in the brick's frame.
            let (forward, outward) = (reference.forward_at(first.position.x), reference.ray_at(middle).direction);
            let (around, mut binned) = (outward.cross(forward), Vec::new());
            for voxel in voxels {
                let centroid = centroid(voxel);
                let at = unroll(centroid);
                for &point in voxel.iter().step_by(voxel.len().div_ceil(max_points as usize)) {
                    let step = (point - centroid).as_dvec3();
                    let (position, offset) =
                        (at.position + DVec2::new(step.dot(forward), step.dot(around)), at.offset + step.dot(outward));
                    if let Some([i, j]) = wider.find_cell(position).filter(|_| offset_range.contains(&offset)) {
                        binned.push(([i as u32, j as u32], offset as f32));
                    }
                }
            }
            binned
        };
        let mut bins = Array2::from_elem(wider.shape, Bin::EMPTY);
        for ([i, j], offset) in index.map_bricks(bin_points).into_iter().flatten() {
            let bin = &mut bins[[i as usize, j as usize]];
            *bin = bin.merge(&Bin { low: offset, high: offset, sum: offset, count: 1.0 });
        }
        Self { bins, margin }
    }

    /// Offsets to try, best first. What is nearest the rock goes first, since clutter hangs in front of the lining.
    pub fn list_offsets(&self, [i, j]: [usize; 2]) -> impl Iterator<Item = f32> {
        let within = |radius: usize| {
            let around = |at: usize| at + self.margin - radius..at + self.margin + radius + 1;
            let merge_row = |all: Bin, i: usize| around(j).fold(all, |all, j| all.merge(&self.bins[[i, j]]));
            Some(around(i).fold(Bin::EMPTY, merge_row)).filter(|bin| bin.count > 0.0)
        };
        let nearest = (0..=self.margin).find_map(within);
        // The cell may by chance have no point of the lining, and only points of something in front of it.
        let is_behind = |low: &f32| nearest.is_some_and(|bin| bin.low - low > 3.0 * MAX_SURFACE_SPREAD);
        let behind = within(self.margin).map(|around| around.low).filter(is_behind);
        let (mean, spread) =
            (nearest.map(|bin| bin.sum / bin.count), nearest.filter(|bin| bin.high - bin.low > MAX_SURFACE_SPREAD));
        [behind, spread.map(|bin| bin.low), mean, spread.map(|bin| bin.high)].into_iter().flatten()
    }
}
