//! Each region's cells and shape for the page's script. Rasters are row-major little-endian numbers in base64.

use crate::report::figures::RegionView;
use crate::report::format::encode_base64;
use crate::report::plot::CellRole;
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use serde_json::{Value, json};
use shotcrete_core::map::{Polygon, ThicknessMap};

/// Maximum cells of the main region, and of all others together. Larger maps are downsampled to keep the page fast.
const MAX_CELLS: usize = 750_000;
/// A map with smaller cells, in metres, is downsampled too.
const MIN_CELL_SIZE: f64 = 0.05;
/// Maximum points of all cross-sections together.
const MAX_SECTION_POINTS: usize = 160_000;
/// Quantisation of a section's coordinates, in metres.
const SECTION_STEP: f64 = 0.005;
/// The tunnel's direction is estimated over this distance each way, in metres.
const DIRECTION_BASELINE: f64 = 2.0;

/// The downsampling factors of `view`, along and around.
pub fn choose_block_size(view: &RegionView, views: &[RegionView]) -> [usize; 2] {
    let block = |view: &RegionView, factor: usize| {
        (MIN_CELL_SIZE / view.grid.cell + 1e-6).to_array().map(|cells| factor * (cells as usize).max(1))
    };
    let same_budget = || views.iter().filter(|other| other.assessed.region.is_main() == view.assessed.region.is_main());
    let shapes = |factor| same_budget().map(move |other| other.downsample(block(other, factor)).shape);
    let factor = (1..).find(|&factor| shapes(factor).map(|[rows, columns]| rows * columns).sum::<usize>() <= MAX_CELLS);
    block(view, factor.unwrap_or(1))
}

fn push_run<T: PartialEq>(runs: &mut Vec<(T, usize)>, value: T) {
    match runs.last_mut() {
        Some((last, run)) if *last == value => *run += 1,
        _ => runs.push((value, 1)),
    }
}

pub fn serialize_regions(views: &[RegionView]) -> Value {
    // Single precision resolves millimetres only near the origin.
    let origin = views.iter().find_map(|view| view.mesh.as_ref()).map_or(DVec3::ZERO, |first| first.nodes[[0, 0]]);
    let region = |view: &RegionView| {
        let (extent, block) = (&view.assessed.region.extent, choose_block_size(view, views));
        let mesh = view.mesh.as_ref().map(|mesh| {
            let coordinates = mesh.nodes.iter().flat_map(|&node| (node - origin).as_vec3().to_array());
            let bytes: Vec<_> = coordinates.flat_map(f32::to_le_bytes).collect();
            json!({ "shape": mesh.nodes.shape(), "points": encode_base64(&bytes) })
        });
        json!({
            "number": view.number(),
            "name": view.name,
            "isMain": view.assessed.region.is_main(),
            "axisNames": view.axis_names(),
            "stable": extent.stable.iter().map(|stretch| [stretch.from, stretch.to]).collect::<Vec<_>>(),
            "map": serialize_map(view, block),
            "sections": serialize_sections(view, block),
            "surface": mesh,
        })
    };
    Value::Array(views.par_iter().map(region).collect())
}

/// A block displays its thinnest cell, so that a small bare patch is not hidden. A block that is half gaps is a gap,
/// unless that would hide a thin cell. Only blocks of lining have a thickness and an uncertainty.
fn serialize_map(view: &RegionView, block: [usize; 2]) -> Value {
    let grid = view.downsample(block);
    let (mut thickness, mut uncertainty, mut required, mut roles) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut cells = Vec::new();
    for index in grid.indices() {
        cells.clear();
        cells.extend(view.block_cells(block, index).map(|index| (view.role(index), index)));
        let role = cells.iter().map(|&(role, _)| role).min().unwrap_or(CellRole::NoWall);
        cells.retain(|&(other, _)| other == role);
        let (mut thinnest, mut measured) = ((f64::INFINITY, cells[0].1), 0);
        for &(_, index) in &cells {
            let t = view.thickness(index);
            measured += usize::from(!t.is_nan());
            thinnest = if t < thinnest.0 { (t, index) } else { thinnest };
        }
        let (thinnest, index) = thinnest;
        let local_required = view.required(index);
        push_run(&mut required, local_required);
        push_run(&mut roles, role as u8);
        if role.is_lining() {
            let is_shown = 2 * measured > cells.len() || thinnest < local_required;
            thickness.extend((if is_shown { (thinnest * 10.0 + 1e-6) as u16 } else { u16::MAX }).to_le_bytes());
            let (map, index) = view.source_cell(index);
            let value = map.uncertainty.as_ref().map(|layer| layer[index]).filter(|u| is_shown && !u.is_nan());
            uncertainty.push(value.map_or(u8::MAX, |u| ((10.0 * u).round() as u8).min(u8::MAX - 1)));
        }
    }
    json!({
        "origin": grid.origin.to_array(),
        "end": view.grid.end().to_array(),
        "cell": grid.cell.to_array(),
        "shape": grid.shape,
        "closed": view.assessed.region.extent.is_closed,
        "thickness": encode_base64(&thickness),
        "uncertainty": view.assessed.map().uncertainty.as_ref().map(|_| encode_base64(&uncertainty)),
        "requiredRuns": required,
        "roleRuns": roles,
    })
}

/// The cross-section at every `stride`th displayed row of the main region.
fn serialize_sections(view: &RegionView, block: [usize; 2]) -> Option<Value> {
    let (assessed, shape) = (view.assessed, view.grid.shape);
    assessed.map().position.as_ref().filter(|_| assessed.region.is_main())?;
    let [rows, columns] = view.downsample(block).shape;
    let stride = (rows * columns).div_ceil(MAX_SECTION_POINTS);
    let mut bytes = Vec::new();
    for row in (0..shape[0]).step_by(stride * block[0]) {
        let section = compute_cross_section(assessed.map(), row).unwrap_or_else(|| vec![DVec2::NAN; shape[1]]);
        for cells in section.chunks(block[1]) {
            let point = cells.iter().find(|point| point.is_finite()).map(|point| (point / SECTION_STEP).round());
            let coordinates = point.map_or([i16::MIN; 2], |point| [point.x as i16, point.y as i16]);
            bytes.extend(coordinates.map(i16::to_le_bytes).as_flattened());
        }
    }
    Some(
        json!({ "stride": stride, "step": SECTION_STEP, "points": encode_base64(&bytes), "crown": assessed.has_crown }),
    )
}

/// The cells of `row`, in metres to the right of and above the section's centre, for an observer who faces rising
/// chainage. A gap is NaN. `None` if the map has too few coordinates.
fn compute_cross_section(map: &ThicknessMap, row: usize) -> Option<Vec<DVec2>> {
    let (positions, last_row) = (map.position.as_ref()?, map.grid.shape[0] - 1);
    let offset = (DIRECTION_BASELINE / map.grid.cell.x) as usize;
    let direction = |offset: usize| {
        let [behind, ahead] = [row.saturating_sub(offset), (row + offset).min(last_row)].map(|i| positions.row(i));
        let steps = ahead.iter().zip(behind).map(|(to, from)| to - from).filter(|step| step.is_finite());
        steps.sum::<DVec3>().try_normalize()
    };
    let forward = direction(offset).or_else(|| direction(1))?;
    // In a shaft, north replaces up.
    let right = forward.cross(if forward.z.abs() < 0.95 { DVec3::Z } else { DVec3::Y }).normalize();
    let (up, points) = (right.cross(forward), positions.row(row));
    let origin = *points.iter().find(|point| point.is_finite())?;
    let flat: Vec<_> = points.iter().map(|p| DVec2::new((p - origin).dot(right), (p - origin).dot(up))).collect();
    let (low, high) = Polygon(flat.iter().copied().filter(|point| point.is_finite()).collect()).bounds();
    Some(flat.into_iter().map(|point| point - low.midpoint(high)).collect())
}
