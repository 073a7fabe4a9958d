//! Builds a region's grid and chart from a flattened piece of wall.

use super::partition::{FlatWall, Partition};
use crate::model::region::{Chart, ChartNode, Opening};
use glam::{DVec2, DVec3};
use ndarray::Array2;
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_core::stats::median;
use shotcrete_pointcloud::excavation::{Excavation, SurfaceClass};
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::survey::ReferenceSurface;

/// Spacing of a chart's nodes, in metres, which is about that of the samples.
const NODE_SPACING: f64 = 0.25;
/// A node is a weighted mean over the tangent planes of this many samples, with this length scale in metres.
const BLEND_SAMPLES: usize = 8;
const BLEND_SCALE: f64 = 0.25;
/// Margin of a grid beyond its outermost samples, in metres, because the scans extend beyond them.
const GRID_MARGIN: f64 = 0.3;
/// Walls this far behind the main drive's, in metres, are in an opening, and those up to twice as far are at its mouth.
const OPENING_DEPTH: f64 = 0.8;
/// Maximum sine of an opening's slope. A steeper one is a higher roof.
const MAX_OPENING_SLOPE: f64 = 0.6;

pub(super) struct ChartedWall {
    pub grid: Grid,
    pub chart: Chart,
    /// For each cell, the index of the nearest of the wall's samples on the map, and its distance in metres.
    pub nearest: Array2<(u32, f32)>,
}

/// The grid is centred on `arc` and on the main drive's chainage beside the wall.
pub(super) fn build_chart(
    FlatWall { flat, is_mapped }: &FlatWall,
    excavation: &Excavation,
    reference: &ReferenceSurface,
    arc: f64,
    opening: Option<Opening>,
) -> Result<ChartedWall> {
    let mapped = || (0..flat.samples.len()).filter(|&k| is_mapped[k]);
    let (low, high) = Polygon(mapped().map(|k| flat.positions[k]).collect()).bounds();
    let chainages = mapped().map(|k| reference.unroll(excavation.samples[flat.samples[k]].point).position.x);
    let centre = DVec2::new(median(chainages).unwrap_or(0.0), arc);
    let shift = centre - low.midpoint(high);
    // Its edges fall on whole cells of the main region's, so that all rows of a table lie on one lattice.
    let on_lattice = |cell: f64| {
        let first = reference.grid.origin + ((low + shift - GRID_MARGIN - reference.grid.origin) / cell).floor() * cell;
        let shape = ((high + shift + GRID_MARGIN - first) / cell).ceil().to_array().map(|cells| cells as usize);
        Grid::new(first, DVec2::splat(cell), shape)
    };
    let (grid, lattice) = (on_lattice(reference.grid.cell.x)?, on_lattice(NODE_SPACING)?);

    let tree = KdTree::new(flat.positions.iter().map(|&position| (position + shift).extend(0.0)));
    let planes = flat.compute_tangent_planes(excavation);
    let find_neighbours = |at: DVec2| tree.find_k_nearest(at.extend(0.0), BLEND_SAMPLES, f64::MAX.sqrt());
    let neighbours = lattice.map_cells(|index| find_neighbours(lattice.centre(index)));
    let nodes = lattice.map_cells(|index| {
        let position = lattice.centre(index) - shift;
        let (mut point, mut normal, mut total) = (DVec3::ZERO, DVec3::ZERO, 0.0);
        for &k in &neighbours[index] {
            let ray = planes[k](position);
            let weight = (1.0 + flat.positions[k].distance_squared(position) / BLEND_SCALE.powi(2)).powi(-2);
            (point, normal, total) = (point + ray.origin * weight, normal + ray.direction * weight, total + weight);
        }
        project_node(point / total, normal.normalize_or(DVec3::Z), reference)
    });
    let chart = Chart { lattice, nodes, forward: reference.forward_at(centre.x), opening };
    // The samples around a cell's node extend well beyond the cell, so only those are searched.
    let nearest = grid.map_cells(|index| {
        let position = grid.centre(index);
        let square = |&k: &usize| (k as u32, flat.positions[k].distance_squared(position - shift) as f32);
        let candidates = neighbours[lattice.find_nearest_cell(position)].iter().map(square);
        let (k, square) = candidates.min_by_key(|(_, square)| square.to_bits()).expect("a wall has samples");
        (k, square.sqrt())
    });
    Ok(ChartedWall { grid, chart, nearest })
}

/// Adds the chainage, arc and lateral offset of `point` relative to the main drive.
fn project_node(point: DVec3, normal: DVec3, reference: &ReferenceSurface) -> ChartNode {
    let chainage = reference.unroll(point).position.x;
    let crown = reference.ray_at(DVec2::new(chainage, 0.0)).origin;
    let right = (point - crown).dot(reference.forward_at(chainage).cross(DVec3::Z).normalize_or_zero());
    let arc = reference.project(point).filter(|_| reference.is_tunnel()).map(|at| at.position.y);
    ChartNode { point, normal, chainage, arc, lateral_offset: right }
}

/// For each flattened wall, the side drive or niche that contains most of the samples that it owns.
pub(super) fn find_openings(
    excavation: &Excavation,
    partition: &Partition,
    reference: &ReferenceSurface,
) -> Vec<Option<Opening>> {
    let samples = &excavation.samples;
    let is_off = |&k: &usize| reference.is_tunnel() && samples[k].class == SurfaceClass::Wall && !partition.on_tube[k];
    let depths: FxHashMap<_, _> =
        (0..samples.len()).filter(is_off).map(|k| (k, -reference.unroll(samples[k].point).offset)).collect();
    let mean = |indices: &[usize]| indices.iter().map(|&k| samples[k].point).sum::<DVec3>() / indices.len() as f64;
    let mut best = vec![(0, None); partition.walls.len()];
    for walls in excavation.graph.find_components((0..samples.len()).filter(|k| depths.get(k) > Some(&OPENING_DEPTH))) {
        let (at_mouth, inner): (Vec<usize>, Vec<usize>) = walls.iter().partition(|k| depths[k] < 2.0 * OPENING_DEPTH);
        let heading = (mean(&inner) - mean(&at_mouth)).try_normalize();
        let Some(heading) = heading.filter(|heading| heading.z.abs() < MAX_OPENING_SLOPE) else { continue };
        let heading = heading.with_z(0.0).normalize();
        let mouth = mean(&at_mouth) - heading * 1.5 * OPENING_DEPTH;
        let opening = Opening { mouth, chainage: reference.unroll(mouth).position.x, heading };
        for (index, best) in best.iter_mut().enumerate() {
            let count = walls.iter().filter(|&&k| partition.owners[k] == Some(index + 1)).count();
            if count > best.0 {
                *best = (count, Some(opening));
            }
        }
    }
    best.into_iter().map(|(_, opening)| opening).collect()
}
