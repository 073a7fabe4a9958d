//! Reads a thickness map from a table of cells.

use super::MAIN_REGION;
use crate::error::{Error, Limits, Result};
use crate::input::{ARC, CHAINAGE, Column, Table, X, Y, Z};
use crate::map::{CELL_LIMITS, Grid, THICKNESS_LIMITS, ThicknessMap};
use glam::{DVec2, DVec3};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

pub const THICKNESS_COLUMN: Column = Column {
    name: "thickness_mm",
    aliases: &["thickness", "tykkelse", "tjukkleik", "tjocklek", "paksuus", "dicke", "schichtdicke", "stärke"],
    metres_per_unit: 1e-3,
};
const UNCERTAINTY: Column = Column {
    name: "uncertainty_mm",
    aliases: &["uncertainty", "usikkerhet", "osäkerhet", "epävarmuus", "unsicherheit"],
    metres_per_unit: 1e-3,
};

const REGION: Column = Column { name: "region", aliases: &["region"], metres_per_unit: 1.0 };

/// Another program's noise on bare rock may be negative. Lower values are no-data sentinels.
const STORED_THICKNESS: Limits = Limits::new(-90.0, THICKNESS_LIMITS.max, "mm, or leave it empty for a gap");
/// 999, 999.9 and so on are no-data sentinels too, unless other cells are almost as thick.
const NO_DATA: std::ops::Range<f64> = 999.0..1000.0;
/// Coordinates closer than this, in metres, are on the same grid line.
const LINE_TOLERANCE: f64 = 0.0015;
/// Maximum offset of a rounded coordinate from its cell centre, in cells.
const MAX_CENTRE_OFFSET: f64 = 0.2;

/// A non-fatal anomaly in a map table.
#[derive(Debug, Clone, PartialEq)]
pub enum MapDiagnostic {
    Negative { cells: usize },
    NoDataSentinel { cells: usize },
    MaybeMetres,
    OnlyLargestRegion { regions: usize },
}

/// One row of a map table. Missing values are NaN.
pub struct CellRecord {
    pub region: usize,
    pub map_position: DVec2,
    pub position: DVec3,
    pub thickness: f64,
    pub uncertainty: f32,
    pub line: u32,
    is_terminated: bool,
}

pub fn read_cells(path: &Path) -> Result<Vec<CellRecord>> {
    let table = Table::open(path, &[CHAINAGE, ARC, THICKNESS_COLUMN, UNCERTAINTY, X, Y, Z, REGION])?;
    let [chainage, arc, thickness] = table.require_columns([&CHAINAGE, &ARC, &THICKNESS_COLUMN])?;
    let (uncertainty, position) = (table.find_column(&UNCERTAINTY)?, table.find_columns([&X, &Y, &Z])?);
    let region = table.find_column(&REGION)?;
    let mut entries = Vec::new();
    table.for_each_row(|row| {
        let thickness =
            row.parse_optional(thickness)?.map_or(Ok(f64::NAN), |t| STORED_THICKNESS.check("thickness_mm", t))?;
        let position = position.filter(|_| !thickness.is_nan()).map(|fields| row.parse_numbers(fields)).transpose()?;
        let uncertainty = uncertainty.map_or(Ok(None), |field| row.parse_optional(field))?;
        // In another program's map, this column may contain text labels.
        let region = region.and_then(|field| row.parse_optional(field).ok()?);
        entries.push(CellRecord {
            region: region.map_or(MAIN_REGION, |number| number as usize),
            map_position: row.parse_numbers([chainage, arc])?.into(),
            position: position.map_or(DVec3::NAN, DVec3::from),
            thickness,
            uncertainty: uncertainty.map_or(f32::NAN, |u| u as f32),
            line: row.line_number as u32,
            is_terminated: row.is_terminated,
        });
        Ok(())
    })?;
    Ok(entries)
}

/// Reads the map of the largest region, for commands that take a single map.
pub fn read_largest_region(path: &Path) -> Result<(ThicknessMap, Vec<MapDiagnostic>)> {
    let (mut entries, mut diagnostics) = read_valid_cells(path)?;
    if has_regions(&entries) {
        let counts = entries.iter().counts_by(|entry| entry.region);
        diagnostics.push(MapDiagnostic::OnlyLargestRegion { regions: counts.len() });
        let largest = counts.into_iter().max_by_key(|&(region, count)| (count, region)).map(|(region, _)| region);
        entries.retain(|entry| Some(entry.region) == largest);
    }
    Ok((build_map(&entries).map_err(|e| e.in_file(path))?, diagnostics))
}

/// Whether the rows form regions as a check writes them, on disjoint and separated arc ranges.
///
/// In another program's map, a `region` column only labels parts of one map.
pub fn has_regions(entries: &[CellRecord]) -> bool {
    let mut arcs = BTreeMap::new();
    for entry in entries {
        let (low, high) = arcs.entry(entry.region).or_insert((f64::INFINITY, f64::NEG_INFINITY));
        (*low, *high) = (low.min(entry.map_position.y), high.max(entry.map_position.y));
    }
    arcs.len() > 1 && arcs.values().tuple_windows().all(|(below, above)| above.0 - below.1 > 2.0 * CELL_LIMITS.max)
}

/// Reads the rows, and replaces no-data sentinels by NaN. An omitted cell, or one without a thickness, is a gap.
pub fn read_valid_cells(path: &Path) -> Result<(Vec<CellRecord>, Vec<MapDiagnostic>)> {
    let (mut entries, mut diagnostics) = (read_cells(path)?, Vec::new());
    let negative = entries.iter().filter(|entry| entry.thickness < 0.0).count();
    diagnostics.extend((negative > 0).then_some(MapDiagnostic::Negative { cells: negative }));
    let is_thick = entries.iter().any(|entry| (0.9 * NO_DATA.start..NO_DATA.start).contains(&entry.thickness));
    let sentinels = entries.iter_mut().filter(|entry| !is_thick && NO_DATA.contains(&entry.thickness));
    let cells = sentinels.update(|entry| entry.thickness = f64::NAN).count();
    diagnostics.extend((cells > 0).then_some(MapDiagnostic::NoDataSentinel { cells }));
    let max_thickness = crate::stats::min_max(entries.iter().map(|entry| entry.thickness)).1;
    if max_thickness == f64::NEG_INFINITY {
        return Err(Error::new("map_empty", "no cell has a thickness", "Fill in the thickness_mm column").in_file(path));
    }
    diagnostics.extend((max_thickness > 0.0 && max_thickness < 1.0).then_some(MapDiagnostic::MaybeMetres));
    Ok((entries, diagnostics))
}

/// Builds the map that `entries` span, and rejects a truncated file.
pub fn build_map(entries: &[CellRecord]) -> Result<ThicknessMap> {
    let mut map = rasterise(entries)?;
    // A complete map ends in a corner, in any row order. A truncated one could pass on the remaining part.
    let is_corner = |index: [usize; 2]| (0..2).all(|k| [0, map.shape()[k] - 1].contains(&index[k]));
    let unterminated = entries.last().filter(|last| !last.is_terminated);
    if let Some(last) = unterminated.filter(|last| !map.grid.find_cell(last.map_position).is_some_and(is_corner)) {
        let cause = "the file stops in the middle of the map, so it seems truncated";
        let remedy = "Copy it again; if it is complete, end its last line";
        return Err(Error::new("file_truncated", cause, remedy).at_line(last.line as usize));
    }
    map.drop_empty_layers();
    Ok(map)
}

fn rasterise(entries: &[CellRecord]) -> Result<ThicknessMap> {
    let fit = |axis: usize, name| fit_grid_lines(entries.iter().map(|entry| entry.map_position[axis]).collect(), name);
    let ((chainage, along, row_count), (arc, around, column_count)) = (fit(0, CHAINAGE.name)?, fit(1, ARC.name)?);
    let cell = DVec2::new(along, around);
    let grid = Grid::new(DVec2::new(chainage, arc) - cell / 2.0, cell, [row_count, column_count])?;
    let mut map = ThicknessMap::blank(grid);
    for entry in entries.iter().filter(|entry| !entry.thickness.is_nan()) {
        let offset = |index| ((grid.centre(index) - entry.map_position) / cell).abs().max_element();
        let index = grid.find_cell(entry.map_position).filter(|&index| offset(index) <= MAX_CENTRE_OFFSET);
        let index = index.ok_or_else(|| entry.create_error("is not on the grid of the other rows", GRID_REMEDY))?;
        entry.write_to(&mut map, index)?;
    }
    Ok(map)
}

impl CellRecord {
    pub fn write_to(&self, map: &mut ThicknessMap, index: [usize; 2]) -> Result<()> {
        let value = if self.thickness > 0.0 { self.thickness } else { 0.0 };
        if !map.thickness[index].is_nan() && map.thickness[index] != value {
            return Err(self.create_error("is given twice, with different thicknesses", "Keep one row for each cell"));
        }
        map.thickness[index] = value;
        map.uncertainty.iter_mut().for_each(|layer| layer[index] = self.uncertainty);
        map.position.iter_mut().for_each(|layer| layer[index] = self.position);
        Ok(())
    }

    fn create_error(&self, cause: &str, remedy: &str) -> Error {
        let cause = format!("chainage {}, arc {} {cause}", self.map_position.x, self.map_position.y);
        Error::new("map_grid_invalid", cause, remedy).at_line(self.line as usize)
    }
}

const GRID_REMEDY: &str = "Give thickness at the centres of an even grid, in metres, with cells of 0.005 to 0.5 m";

/// Returns the origin, spacing and count of the evenly spaced lines that `values` lie on. Lines may be missing.
fn fit_grid_lines(mut values: Vec<f64>, name: &str) -> Result<(f64, f64, usize)> {
    values.sort_unstable_by(f64::total_cmp);
    values.dedup_by(|next, kept| *next - *kept < LINE_TOLERANCE);
    let steps: Vec<_> = values.array_windows().map(|[a, b]| b - a).collect();
    let min_step = crate::stats::min_max(steps.iter().copied()).0;
    let unit_steps: Vec<_> = steps.iter().filter(|&&step| step < 1.5 * min_step).collect();
    if unit_steps.is_empty() {
        return Err(Error::new("map_grid_invalid", format!("all rows have the same {name}"), GRID_REMEDY));
    }
    let mean_step = unit_steps.iter().copied().sum::<f64>() / unit_steps.len() as f64;
    let count: f64 = steps.iter().map(|step| (step / mean_step).round()).sum();
    let spacing = ((values[values.len() - 1] - values[0]) / count * 1e9).round() / 1e9;
    if !(CELL_LIMITS.min..=CELL_LIMITS.max).contains(&spacing) {
        let cause = format!("the values of {name} are {min_step:.4} m apart");
        return Err(Error::new("map_grid_invalid", cause, GRID_REMEDY));
    }
    Ok((values[0], spacing, (count as usize).saturating_add(1)))
}

impl std::fmt::Display for MapDiagnostic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Negative { cells } => {
                write!(f, "{cells} cells of the map have a negative thickness. They count as bare rock.")
            }
            Self::NoDataSentinel { cells } => {
                write!(
                    f,
                    "{cells} cells of the map hold 999, which seems to be a code for no value. They count as gaps."
                )
            }
            Self::MaybeMetres => f.write_str(
                "No cell of the map reaches 1 mm. If its thickness is in metres, call the column thickness_m.",
            ),
            Self::OnlyLargestRegion { regions } => {
                write!(f, "The map has {regions} regions. Only the largest was used.")
            }
        }
    }
}
