//! Checks a thickness table, with the stored result that it belongs to.

use super::Check;
use super::options::CheckOptions;
use super::reassess::{Inheritance, Reassessment};
use super::stored::StoredResult;
use crate::model::region::{Lining, Region};
use crate::model::verdict::Diagnostic;
use itertools::Itertools;
use shotcrete_core::error::Result;
use shotcrete_core::map::MAIN_REGION;
use shotcrete_core::map::table::{self, CellRecord};
use shotcrete_core::progress::Progress;
use std::path::Path;

/// Checks a lining from a table of `chainage_m`, `arc_m` and `thickness_mm` at cell centres.
///
/// The `thickness.csv` of a check keeps its regions, diagnostics, bolts and design values while it is in that check's
/// directory. Bolts in `options` replace its own. So does a design that gives any value, which `Design::default()` does
/// not.
pub fn check_map_file(path: impl AsRef<Path>, options: &CheckOptions, progress: &dyn Progress) -> Result<Check> {
    let (path, design) = (path.as_ref(), &options.design);
    let (log, result) = (options.load_drilling_log()?, StoredResult::find_for_map(path)?);
    let has_values = design.file.is_some() || design.record.used.len() > design.record.defaulted.len();
    let new_design = (result.is_none() || has_values).then_some(design);
    let reassessment = Reassessment::new(result.as_slice(), new_design, options.clone())?;

    progress.begin("Reading the map", 1);
    let (cells, table_diagnostics) = table::read_valid_cells(path)?;
    let mut diagnostics = reassessment.options.design_diagnostics();
    diagnostics.items.extend(table_diagnostics.into_iter().map(Diagnostic::Table));
    diagnostics.add_input("map", Some(path))?;
    // A table lists only measured cells, so without its result it has lost any gap along a whole edge.
    let (mut lining, diagnostic) = match &result {
        Some(result) => (result.load_lining(&cells, &reassessment.options.design)?, None),
        None => build_lining(cells).map_err(|error| error.in_file(path))?,
    };
    diagnostics.items.extend(diagnostic);
    lining.regions.iter_mut().for_each(|region| region.map.drop_empty_layers());

    let nonconformities = result.iter().flat_map(StoredResult::nonconformities).map(|item| (item, false)).collect();
    let inheritance = Inheritance { nonconformities, superseded_parts: Vec::new() };
    reassessment.run(lining, inheritance, diagnostics, progress)?.with_holes(log.as_slice())
}

/// Builds the lining of a table that has no stored result. The diagnostic reports a table that should have one.
fn build_lining(mut cells: Vec<CellRecord>) -> Result<(Lining, Option<Diagnostic>)> {
    if !table::has_regions(&cells) {
        let is_from_scans = cells.iter().any(|cell| cell.position.is_finite() && cell.uncertainty.is_finite());
        let lining = Lining::new(vec![Region::from_map(table::build_map(&cells)?)]);
        return Ok((lining, is_from_scans.then_some(Diagnostic::MapWithoutResult)));
    }
    cells.sort_by_key(|cell| cell.region);
    let build_region = |(number, cells)| table::build_map(cells).map(|map| Region { number, ..Region::from_map(map) });
    let regions = (MAIN_REGION..).zip(cells.chunk_by(|a, b| a.region == b.region)).map(build_region).try_collect()?;
    Ok((Lining::new(regions), Some(Diagnostic::RegionsUnknown)))
}
