//! Merges the results of stretches or successive rounds, and assesses the panels across their seams.

use super::Check;
use super::composite::{self, Composite, WALL_FOOT_TOLERANCE};
use super::options::CheckOptions;
use super::reassess::{Inheritance, Reassessment};
use super::stored::{StoredResult, THICKNESS};
use crate::model::design::Design;
use crate::model::region::{CellClass, CellFinder, Lining, Mask, Region, Stretch};
use crate::model::verdict::{Diagnostic, MIN_REPORTED_AREA};
use glam::DVec2;
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Cell, Grid, MAIN_REGION, ThicknessMap, table};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{median, min_max};
use shotcrete_core::units::{Millimetres, SquareMetres};
use std::path::{Path, PathBuf};

/// Maximum median distance, in metres, between the positions that two results give the same or adjacent cells.
const MAX_SEAM_OFFSET: f64 = 0.5;
/// Maximum cell size, in metres. A coarser map would blur a thin band that its own check detected.
const MAX_CELL_SIZE: f64 = 0.1;
/// Two readings of a cell conflict if they differ by more than this.
const MAX_DIFFERENCE: Millimetres = Millimetres(10.0);

/// The options of a merge. By default it uses the bolts and the design values that the results were made with.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MergeOptions {
    /// Design values that replace those of the results.
    pub design: Option<Design>,
    /// A table of bolt heads that replaces those of the results.
    pub bolts: Option<PathBuf>,
    /// Whether a later part's reading replaces an earlier part's, as after a respray. Otherwise the thinner applies.
    pub supersede: bool,
}

/// Merges the maps in the `directories` that checks wrote, and assesses the merged lining.
///
/// The checks must share their chainage: stretches of the same scans, or rounds checked with the same axis. Where maps
/// overlap, the thinner reading applies. The result is no better than its worst part, unless another part has measured
/// that part's gap or `options` replace something.
pub fn merge(directories: &[impl AsRef<Path>], options: &MergeOptions, progress: &dyn Progress) -> Result<Check> {
    let mut parts: Vec<_> = directories.iter().map(|path| StoredResult::read(path.as_ref())).try_collect()?;
    if parts.is_empty() {
        return Err(Error::new("merge_empty", "there is nothing to merge", "Give the folders of two or more checks"));
    }
    if !options.supersede {
        // The first part owns a region or bolt that several share, so the order must not depend on the caller.
        parts.sort_by(|a, b| a.grid.origin.x.total_cmp(&b.grid.origin.x).then_with(|| a.directory.cmp(&b.directory)));
    }
    let check_options = CheckOptions { bolts: options.bolts.clone(), ..CheckOptions::default() };
    let reassessment = Reassessment::new(&parts, options.design.as_ref(), check_options)?;
    let (design, grid) = (&reassessment.options.design, compute_common_grid(&parts)?);

    progress.begin("Reading the maps", parts.len() as u64);
    let (mut linings, mut diagnostics) = (Vec::new(), reassessment.options.design_diagnostics());
    for part in &parts {
        progress.check_cancelled()?;
        let path = part.directory.join(THICKNESS);
        diagnostics.add_input("part", Some(&path))?;
        let is_empty = part.summary.statistics.is_none() && part.summary.settings.stable().is_empty();
        linings.push(part.load_lining(&if is_empty { Vec::new() } else { table::read_cells(&path)? }, design)?);
        progress.advance(1);
    }

    let radius = design.max_spacing_of_zones().0;
    let (mut inheritance, mut cell_counts) = (Inheritance::default(), Vec::new());
    for (k, (part, lining)) in parts.iter().zip(&linings).enumerate() {
        let later = if options.supersede { &linings[k + 1..] } else { &[] };
        let is_superseded = later.iter().any(|later| shares_cells(lining, later));
        inheritance.superseded_parts.extend(is_superseded.then_some(k));
        for item in part.nonconformities() {
            if !is_superseded || later.iter().all(|later| item.count_cells(later, radius) == 0) {
                cell_counts.push((item.count_cells(lining, radius), item));
            }
        }
    }
    let (lining, conflict_count) = composite_linings(&parts, linings, grid, options.supersede)?;
    for (cell_count, item) in cell_counts {
        let has_new_cells = item.count_cells(&lining, radius) > cell_count;
        inheritance.nonconformities.push((item, has_new_cells));
    }
    let area = SquareMetres(conflict_count as f64 * grid.cell_area());
    if area.0 >= MIN_REPORTED_AREA && !options.supersede {
        diagnostics.push(Diagnostic::PartsDisagree { area, difference: MAX_DIFFERENCE });
    }
    reassessment.run(lining, inheritance, diagnostics, progress)
}

/// Returns a lining in which each cell has exactly one owner, and the number of cells with conflicting readings.
fn composite_linings(
    parts: &[StoredResult],
    mut linings: Vec<Lining>,
    grid: Grid,
    supersede: bool,
) -> Result<(Lining, usize)> {
    let mut conflict_count = resolve_ownership(parts, &mut linings, supersede);
    let unsprayed = composite::merge_strips(linings.iter().map(|lining| lining.unsprayed));
    let is_sparse = linings.iter().any(|lining| lining.is_sparse);
    let (mut composites, mut stable) = (vec![Composite::new(MAIN_REGION, grid, None)], Vec::new());
    for (part, lining) in parts.iter().zip(linings) {
        let main = &lining.regions[0];
        if let Some(offset) = measure_seam_offset(&composites[0], main).filter(|&offset| offset > MAX_SEAM_OFFSET) {
            let cause =
                format!("its chainage differs: where it meets the other results, it is {offset:.1} m from them");
            return Err(grid_mismatch_error(part, cause));
        }
        stable.extend(main.extent.stable.iter().map(|&stretch| (stretch, find_measured_range(&main.map))));
        for region in &lining.regions {
            let is_same = |other: &Region| other.chart == region.chart && other.map.grid == region.map.grid;
            let index = composites.iter().position(|other| region.is_main() || is_same(&other.region));
            let index = index.unwrap_or_else(|| {
                composites.push(Composite::new(region.number, region.map.grid, region.chart.clone()));
                composites.len() - 1
            });
            conflict_count += add_region(&mut composites[index], region, supersede);
        }
    }

    composites.sort_by_key(|composite| composite.region.number);
    let range = [grid.origin.x, grid.end().x];
    let mut regions = Vec::from_iter(composites[0].crop(range, &composite::compute_interior(range, unsprayed)));
    for composite in &composites[1..] {
        let number = composite.region.number.max(regions[regions.len() - 1].number + 1);
        regions.extend(composite.to_secondary(number, &grid, &(0.0..0.0)));
    }
    regions.iter_mut().for_each(composite::remove_trivial_mask);
    let Region { map, extent, .. } = &mut regions[0];
    extent.is_closed = parts.iter().all(|part| part.summary.surface.closed_ring);
    extent.stable = filter_stable_stretches(&stable, map);
    extent.arc_limits = compute_arc_limits(parts, &grid);
    Ok((Lining { unsprayed, is_sparse, ..Lining::new(regions) }, conflict_count))
}

/// The minimum and maximum chainage of the measured cells.
fn find_measured_range(map: &ThicknessMap) -> [f64; 2] {
    min_max(map.cells().map(|cell| cell.chainage.0)).into()
}

/// Returns the stable stretches that the `merged` map need not cover. Each of `declared` has its part's measured range.
fn filter_stable_stretches(declared: &[(Stretch, [f64; 2])], merged: &ThicknessMap) -> Vec<Stretch> {
    let merged_range = find_measured_range(merged);
    let is_excused = |stretch: &Stretch| {
        // A stretch that was stable for one round was often sprayed in the previous one.
        let is_measured = merged.iter_cells(merged.grid.find_rows(stretch.from, stretch.to)).next().is_some();
        // A stretch beyond one part's lining that now lies between two parts is unchecked lining.
        let is_inside = |[first, last]: [f64; 2]| first < stretch.from && stretch.to < last;
        let declaring = declared.iter().filter(|(other, [first, last])| other == stretch && first <= last);
        !is_measured && (!is_inside(merged_range) || is_inside(min_max(declaring.flat_map(|part| part.1)).into()))
    };
    declared.iter().map(|part| part.0).sorted_by(|a, b| a.from.total_cmp(&b.from)).dedup().filter(is_excused).collect()
}

/// Whether two parts have both measured some cell of the main region.
fn shares_cells(earlier: &Lining, later: &Lining) -> bool {
    let [earlier, later] = [earlier, later].map(|lining| &lining.regions[0].map);
    let mut cells = earlier.iter_cells(earlier.grid.find_rows(later.grid.origin.x, later.grid.end().x));
    cells.any(|cell| later.grid.find_cell(cell.map_position()).is_some_and(|index| later.cell(index).is_some()))
}

fn grid_mismatch_error(part: &StoredResult, cause: String) -> Error {
    let remedy = "Check every part with the same options `axis` and `cell`";
    Error::new("merge_grid_mismatch", cause, remedy).in_file(&part.directory)
}

/// Returns the grid that contains every part's main region.
fn compute_common_grid(parts: &[StoredResult]) -> Result<Grid> {
    let (first, cell) = (&parts[0], parts[0].grid.cell);
    // Sparse scans are assessed on the cells that they are written with.
    if cell.max_element() > MAX_CELL_SIZE + 1e-6 && !parts.iter().all(|part| part.summary.surface.sparse) {
        let cause = format!("its cells of {} m are too coarse to reassess panels on", cell.max_element());
        let remedy = format!("Check it with the option `cell` at {MAX_CELL_SIZE} or less");
        return Err(Error::new("merge_cells_too_coarse", cause, remedy).in_file(&first.directory));
    }
    let origin = parts.iter().fold(DVec2::MAX, |min, part| min.min(part.grid.origin));
    let end = parts.iter().fold(DVec2::MIN, |max, part| max.max(part.grid.end()));
    let grid = Grid::new(origin, cell, ((end - origin) / cell).round().to_array().map(|count| count as usize))?;
    for part in parts {
        let offset = grid.to_cell_units(part.grid.origin);
        if !part.grid.cell.abs_diff_eq(cell, 1e-6) || !offset.abs_diff_eq(offset.round(), 0.05) {
            let cause = format!("its cells do not line up with those of {}", first.directory.display());
            return Err(grid_mismatch_error(part, cause));
        }
    }
    Ok(grid)
}

/// Returns whether `new` replaces the `current` thickness, which is NaN in a gap, and whether the two conflict.
fn compare_readings(current: f64, new: &Cell, supersede: bool) -> (bool, bool) {
    (supersede || current.is_nan() || new.thickness.0 < current, (current - new.thickness.0).abs() > MAX_DIFFERENCE.0)
}

/// Results of different scans may unroll the same lining into different regions. The earlier part then owns those
/// cells, with the merged reading. Returns the number of conflicting cells.
fn resolve_ownership(parts: &[StoredResult], linings: &mut [Lining], supersede: bool) -> usize {
    let scan_hashes = |k: usize| {
        let inputs = parts[k].summary.inputs.iter().filter(|input| input.role != "bolts" && input.role != "design");
        inputs.map(|input| &input.sha256)
    };
    let compute_range = |lining: &Lining| min_max(lining.regions.iter().flat_map(composite::compute_chainage_range));
    let (ranges, mut conflict_count) = (linings.iter().map(compute_range).collect_vec(), 0);
    for (later, earlier) in (0..parts.len()).flat_map(|later| (0..later).map(move |earlier| (later, earlier))) {
        let (before, after) = linings.split_at_mut(later);
        let (owners, regions) = (&mut before[earlier].regions, &mut after[0].regions);
        let overlap = ranges[later].0 < ranges[earlier].1 && ranges[earlier].0 < ranges[later].1;
        if !overlap || owners.len() + regions.len() == 2 || scan_hashes(later).eq(scan_hashes(earlier)) {
            continue;
        }
        let points = regions.iter().flat_map(|region| region.map.cells()).map(|cell| cell.point());
        let finder = CellFinder::new(owners, points);
        for region in regions {
            let grid = region.map.grid;
            let mut classes = grid.map_cells(|index| region.extent.class_at(grid.centre(index)));
            for (index, cell) in region.cells_of_class(CellClass::Own) {
                if let Some((owner, target)) = finder.find_cell(cell.point())
                    && owners[owner].chart != region.chart
                {
                    let (replaces, conflicts) = compare_readings(owners[owner].map.thickness[target], &cell, supersede);
                    if replaces {
                        owners[owner].map.set_reading(target, cell.thickness, cell.uncertainty);
                    }
                    conflict_count += usize::from(conflicts);
                    classes[index] = CellClass::Overlap;
                }
            }
            region.extent.mask = Some(Mask::new(grid, classes));
        }
    }
    conflict_count
}

/// The index in `source` and in `target` of each cell of `source` outside its stable stretches.
fn match_indices(source: &Region, target: Grid) -> impl Iterator<Item = ([usize; 2], [usize; 2])> {
    source.map.grid.indices().filter_map(move |index| {
        let centre = source.map.grid.centre(index);
        target.find_cell(centre).filter(|_| !source.extent.is_stable(centre.x, centre.x)).map(|target| (index, target))
    })
}

/// The median distance in space between the cells of `region` and the same or adjacent cells of `composite`.
fn measure_seam_offset(composite: &Composite, region: &Region) -> Option<f64> {
    median(match_indices(region, composite.grid()).filter_map(|(index, [i, j])| {
        let adjacent = [i, i + 1, i.wrapping_sub(1)].into_iter().find_map(|i| composite.region.map.cell([i, j]))?;
        Some(adjacent.point().distance(region.map.cell(index)?.point())).filter(|distance| distance.is_finite())
    }))
}

/// Returns the number of cells on which `region` conflicts with `composite`.
fn add_region(composite: &mut Composite, region: &Region, supersede: bool) -> usize {
    // A cell is lining if any part classifies it as lining.
    let priority = |class: &CellClass| match class {
        CellClass::Own => 3,
        CellClass::Overlap => 2,
        CellClass::NoWall | CellClass::Foot => 1,
        _ => 0,
    };
    let mut conflict_count = 0;
    for (index, target) in match_indices(region, composite.grid()) {
        let class = region.extent.class_at(region.map.grid.centre(index));
        composite.classes[target] = composite.classes[target].into_iter().chain([class]).max_by_key(priority);
        let Some(cell) = region.map.cell(index) else { continue };
        let (replaces, conflicts) = compare_readings(composite.region.map.thickness[target], &cell, supersede);
        if replaces {
            composite.set_cell(target, cell.thickness.0, cell.uncertainty, cell.point());
        }
        conflict_count += usize::from(conflicts);
    }
    conflict_count
}

/// Returns each row's arc range, if the parts' wall feet differ within the tolerance. A larger difference is a gap.
fn compute_arc_limits(parts: &[StoredResult], grid: &Grid) -> Option<Vec<[f64; 2]>> {
    let full = DVec2::new(grid.origin.y, grid.end().y);
    let compute_row = |row: usize| {
        let chainage = grid.centre([row, 0]).x;
        let grids = parts.iter().map(|part| part.grid).filter(|grid| (grid.origin.x..grid.end().x).contains(&chainage));
        let arcs = DVec2::from(min_max(grids.flat_map(|grid| [grid.origin.y, grid.end().y])));
        [0, 1].map(|side| if (arcs - full)[side].abs() <= WALL_FOOT_TOLERANCE { arcs[side] } else { full[side] })
    };
    let limits = (0..grid.shape[0]).map(compute_row).collect_vec();
    limits.iter().any(|&arcs| full.distance(arcs.into()) > 0.01).then_some(limits)
}
