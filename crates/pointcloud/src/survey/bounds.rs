//! The rectangle of chainage and arc that the scans cover.

use crate::spatial::VoxelMask;
use crate::survey::{CoarseScan, ReferenceSurface, no_surface_error};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;
use shotcrete_core::map::Grid;
use shotcrete_core::stats::{min_max, quantile};

/// A scan's edge is never exactly parallel to the grid. Up to this much of it, in metres, is left off the map.
const MAX_EDGE_TRIM: f64 = 0.3;
/// Up to this much of a tunnel's end, in metres, may be missing from both scans without being a gap.
const MAX_END_SKEW: f64 = 2.0;
/// A point further than this from every sample, in metres, is not on the surface.
const MAX_SAMPLE_DISTANCE: f64 = 0.35;
/// A surface whose normal has a larger component along the axis is the tunnel's face.
const MAX_AXIAL_COSINE: f64 = 0.85;
const INITIAL_POINT_COUNT: usize = 4000;

impl ReferenceSurface {
    /// Sets the grid over everything that either scan covers, so that what only one of them covers shows as a gap.
    ///
    /// A cell's edge falls on the chainage `anchor`. Without one the grid is symmetric about its middle, so that the cells
    /// are the same whichever end is called 0.
    pub(super) fn with_grid(self, scans: [&CoarseScan; 2], cell: f64, anchor: Option<f64>) -> Result<Self> {
        let unroll_above_floor = |point: DVec3| {
            let position = self.project(point)?.position;
            let [left, right] = self.floor_arcs(position.x);
            (left..right).contains(&position.y).then_some(position)
        };
        let is_wall = |scan: &CoarseScan, point: DVec3, position: DVec2| {
            let axial = |normal: DVec3| if self.is_tunnel() { normal.dot(self.forward_at(position.x)) } else { 0.0 };
            scan.find_sample(point, MAX_SAMPLE_DISTANCE).is_some_and(|near| axial(near.normal).abs() < MAX_AXIAL_COSINE)
        };
        // The first points give an inner rectangle. Points inside it cannot affect an edge.
        let mut positions = Vec::new();
        for scan in scans {
            let position = |&point: &DVec3| unroll_above_floor(point).filter(|&at| is_wall(scan, point, at));
            positions.par_extend(scan.subset.par_iter().take(INITIAL_POINT_COUNT).filter_map(position));
        }
        let [along, around] = [(0, MAX_END_SKEW), (1, 3.0 * MAX_EDGE_TRIM)].map(|(axis, margin)| {
            let (low, high) = min_max(positions.iter().map(|position| position[axis]));
            low + margin..high - margin
        });
        let outer =
            |point: DVec3| unroll_above_floor(point).filter(|at| !(along.contains(&at.x) && around.contains(&at.y)));
        for scan in scans {
            // Every relevant point is near a sample, so only points near the outer samples are unrolled.
            let samples = scan.samples.par_iter().map(|sample| sample.point).filter(|&point| outer(point).is_some());
            let border = VoxelMask::new(samples.collect::<Vec<_>>(), MAX_SAMPLE_DISTANCE, 2.0 * MAX_SAMPLE_DISTANCE);
            let rest = scan.subset.par_iter().skip(INITIAL_POINT_COUNT).filter(|&&point| border.contains(point));
            positions.par_extend(rest.filter_map(|&point| outer(point).filter(|&at| is_wall(scan, point, at))));
        }
        let ([first, last], mut arcs) =
            find_edges(&positions, 0).zip(find_edges(&positions, 1)).ok_or_else(no_surface_error)?;
        let centre = (first + last) / 2.0;
        if let Some(ends) = self.profile_ends(centre).filter(|_| self.is_closed() && !self.has_varying_section()) {
            arcs = ends;
        }
        let anchor = anchor.unwrap_or(centre);
        let [low, high] = [DVec2::new(first - anchor, arcs[0]), DVec2::new(last - anchor, arcs[1])]
            .map(|corner| (corner / cell).round());
        let shape = (high - low).to_array().map(|cells| (cells as usize).max(1));
        let grid = Grid::new(DVec2::X * anchor + low * cell, DVec2::splat(cell), shape)?;
        let end_margins = if self.is_tunnel() { EndMargins::new(&positions, &grid) } else { EndMargins::default() };
        Ok(Self { grid, end_margins, ..self })
    }
}

/// Distances from the grid's two ends at which obliquely cut scans stop.
#[derive(Debug, Clone, Default)]
pub struct EndMargins {
    /// For equal strips of arc.
    margins: Vec<[f64; 2]>,
}

impl EndMargins {
    fn new(positions: &[DVec2], grid: &Grid) -> Self {
        let mut margins = vec![[MAX_END_SKEW; 2]; (2.0 * grid.size().y).ceil() as usize];
        let count = margins.len() as f64;
        for position in positions {
            let strip = ((position.y - grid.origin.y) / grid.size().y * count) as usize;
            if let Some([first, last]) = margins.get_mut(strip) {
                (*first, *last) = (first.min(position.x - grid.origin.x), last.min(grid.end().x - position.x));
            }
        }
        Self { margins }
    }

    /// The chainages between which the scans cover all the arcs from `low` to `high` of `grid`, if they are of a tunnel.
    pub fn covered_chainages(&self, grid: &Grid, low: f64, high: f64) -> Option<[f64; 2]> {
        let count = self.margins.len();
        let strip = |arc: f64| (((arc - grid.origin.y) / grid.size().y * count as f64) as usize).min(count);
        let strips = self.margins[strip(low)..(strip(high) + 1).min(count)].iter();
        let [first, last] = strips.fold([0.0f64; 2], |max, margins| [max[0].max(margins[0]), max[1].max(margins[1])]);
        (!self.margins.is_empty()).then(|| [grid.origin.x + first, grid.end().x - last])
    }
}

/// The two edges across `axis`: where 90 % of the metre-wide strips of the scans have begun.
fn find_edges(positions: &[DVec2], axis: usize) -> Option<[f64; 2]> {
    let (from, to) = min_max(positions.iter().map(|position| position[1 - axis]));
    let count = (to - from).round().max(1.0);
    let mut strips = FxHashMap::default();
    for position in positions {
        let strip = ((position[1 - axis] - from) / (to - from) * count).min(count - 1.0) as u64;
        let ends = strips.entry(strip).or_insert([f64::NEG_INFINITY; 2]);
        *ends = [ends[0].max(-position[axis]), ends[1].max(position[axis])];
    }
    let [low, high] = [0, 1].map(|end| {
        let mut ends: Vec<_> = strips.values().map(|ends| ends[end]).collect();
        let outermost = min_max(ends.iter().copied()).1;
        ends.retain(|&end| end > outermost - 3.0 * MAX_EDGE_TRIM);
        Some(quantile(&mut ends, 0.1)?.max(outermost - MAX_EDGE_TRIM))
    });
    Some([-low?, high?])
}
