//! Measures the position of a scanned surface in every cell.

use super::coarse::{CoarseModel, MAX_DEVIATION};
use super::filters;
use super::layout::{CellRay, ProfileLayout, ProfileRow};
use super::reading::ProfileReading::{self, Excluded, Gap, Measured};
use super::reading::{ProfileGapCause, ReadingGrid};
use ndarray::{Array2, s};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::chunk_range;
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::survey::Ray;
use shotcrete_pointcloud::thickness::{Scan, ScanTile, SurfaceProbe};
use std::cell::LazyCell;
use std::ops::Range;

/// The cells in a square of about this side, in metres, share one search among the scan's samples.
const BLOCK_SIZE: f64 = 0.2;
/// The search starts at most this fraction of the profile's width or height inside it.
const MAX_INWARD_FRACTION: f64 = 0.4;
/// About this many points are searched at a time, in a tile whose length is within these limits, in metres.
const TILE_POINTS: f64 = 4e6;
const TILE_LENGTH: [f64; 2] = [4.0, 50.0];

/// Consecutive rows, divided into blocks of columns.
struct RowGroup<'a> {
    rows: Vec<ProfileRow<'a>>,
    inward: f64,
    blocks: Vec<CellBlock>,
}

struct CellBlock {
    columns: Range<usize>,
    ray: Ray,
    hits: Vec<f64>,
}

/// Progress is counted in rows.
pub(super) fn measure_surface(
    scan: &Scan,
    model: &CoarseModel,
    layout: &ProfileLayout,
    progress: &dyn Progress,
) -> Result<ReadingGrid> {
    let (grid, mut surface) = (&layout.grid, Array2::from_elem(layout.grid.shape, Excluded));
    let block = (BLOCK_SIZE / grid.cell.x).round().max(1.0) as usize;
    let length = (TILE_POINTS * grid.size().x / scan.cloud.len() as f64).clamp(TILE_LENGTH[0], TILE_LENGTH[1]);
    for rows in chunk_range(0..grid.shape[0], (length / grid.cell.x) as usize) {
        let ranges: Vec<_> = chunk_range(rows.clone(), block).collect();
        let groups: Vec<_> = ranges.into_par_iter().map(|rows| RowGroup::new(model, layout, rows, block)).collect();
        let blocks = groups.iter().flat_map(|group| &group.blocks);
        let positions: Vec<_> = blocks.flat_map(|block| block.hits.iter().map(|&along| block.ray.at(along))).collect();
        progress.check_cancelled()?;
        let tile = ScanTile::load_around(scan, &positions)?;
        let read = |group: &RowGroup| {
            let readings = group.measure_cells(model, &mut tile.create_probe());
            progress.advance(group.rows.len() as u64);
            readings
        };
        let readings: Vec<_> = groups.par_iter().map(read).collect();
        std::iter::zip(surface.slice_mut(s![rows, ..]), readings.iter().flatten()).for_each(|(cell, new)| *cell = *new);
    }
    filters::remove_clutter(&mut surface, grid.cell.x);
    Ok(surface)
}

impl<'a> RowGroup<'a> {
    fn new(model: &CoarseModel, layout: &'a ProfileLayout, rows: Range<usize>, block: usize) -> Self {
        let rows: Vec<_> = rows.map(|row| layout.row(row)).collect();
        let [low, high] = rows[0].fan.line.bounds();
        let inward = MAX_DEVIATION.min(MAX_INWARD_FRACTION * (high - low).min_element());
        let search = |columns: Range<usize>| {
            let ray = rows[rows.len() / 2..].iter().chain(&rows).find_map(|row| {
                let rays: Vec<_> = row.fan.rays[columns.clone()].iter().flatten().collect();
                rays.get(rays.len() / 2).map(|cell_ray| row.to_world(cell_ray))
            })?;
            Some(CellBlock { columns, ray, hits: model.find_hits(ray, inward) })
        };
        Self { blocks: chunk_range(0..layout.grid.shape[1], block).filter_map(search).collect(), rows, inward }
    }

    fn measure_cells(&self, model: &CoarseModel, probe: &mut SurfaceProbe) -> ReadingGrid {
        let mut readings = Array2::from_elem([self.rows.len(), self.rows[0].fan.rays.len()], Excluded);
        for block in &self.blocks {
            let cause = LazyCell::new(|| model.find_gap_cause(block.ray, self.inward));
            for (i, row) in self.rows.iter().enumerate() {
                for (j, cell_ray) in block.columns.clone().filter_map(|j| Some((j, row.fan.rays[j].as_ref()?))) {
                    let reading = measure_cell(model, probe, row, cell_ray, &block.hits);
                    readings[[i, j]] = reading.unwrap_or_else(|| Gap(*cause));
                }
            }
        }
        readings
    }
}

/// Measures the innermost rock on a cell's ray, since that governs the clearance. `None` means no hit.
fn measure_cell(
    model: &CoarseModel,
    probe: &mut SurfaceProbe,
    row: &ProfileRow,
    cell_ray: &CellRay,
    hits: &[f64],
) -> Option<ProfileReading> {
    let (ray, mut gap) = (row.to_world(cell_ray), None);
    for &guess in hits {
        let reverse = Ray { origin: ray.at(guess), direction: -ray.direction };
        let Some((point, normal)) = probe.find_outermost(reverse) else { continue };
        let along = (point - ray.origin).dot(ray.direction);
        let opening = (along > MAX_DEVIATION).then_some(ProfileGapCause::Opening);
        match model.classify_clutter(ray, point, normal).or(opening) {
            Some(cause) => gap = gap.or(Some(Gap(cause))),
            None => return Some(Measured { along: along as f32, deviation: row.deviation(cell_ray, along) as f32 }),
        }
    }
    gap
}
