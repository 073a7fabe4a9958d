//! The files of a stored result, and the lining that is loaded from them.

mod design;
mod input;
mod nonconformity;
mod regions;
mod summary;

pub(crate) use design::{StoredDesign, diff_designs};
pub(crate) use input::InputFile;
pub(crate) use nonconformity::Nonconformity;
pub(crate) use regions::RegionsFile;
pub(crate) use summary::{PanelSource, Summary};

use super::composite::{narrow_strips, remove_trivial_mask};
use crate::model::design::Design;
use crate::model::region::{Lining, Region};
use crate::model::verdict::ResultStatus;
use glam::DVec3;
use nonconformity::StoredVerdicts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{read_text, read_utf8};
use shotcrete_core::map::table::{self, CellRecord};
use shotcrete_core::map::{Grid, ThicknessMap};
use std::path::{Path, PathBuf};

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const THICKNESS: &str = "thickness.csv";
pub(crate) const OVERLAP: &str = "overlap.csv";
pub(crate) const REGIONS: &str = "regions.json";
pub(crate) const PLACED_BOLTS: &str = "placed-bolts.csv";

/// The format that is written. Format 1 has no [`REGIONS`], since its lining is one whole rectangle.
const FORMAT_VERSION: u64 = 2;
/// The largest map that can be checked gives less than half of this.
const MAX_FILE_BYTES: u64 = 500_000_000;

/// Rounds to four decimals for storage, and turns -0 into 0.
pub(crate) fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4 + 0.0
}

fn round_vector(vector: DVec3) -> [f64; 3] {
    vector.to_array().map(rounded)
}

fn invalid_result_error(cause: impl Into<String>, path: &Path) -> Error {
    let remedy = "Give folders that `shotcrete check` wrote, in this version or an earlier one";
    Error::new("result_invalid", cause, remedy).in_file(path)
}

fn parse_json<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T> {
    serde_json::from_str(text).map_err(|error| match error.is_data() {
        true => invalid_result_error(format!("it does not describe a map ({error})"), path),
        false => invalid_result_error("it is not whole JSON", path),
    })
}

/// The first key to read from a stored file, since the others depend on it.
#[derive(Deserialize)]
pub(crate) struct FormatVersion {
    pub format_version: u64,
}

pub(crate) struct StoredResult {
    pub directory: PathBuf,
    pub summary: Summary,
    verdicts: StoredVerdicts,
    /// The main region's grid.
    pub grid: Grid,
}

impl StoredResult {
    pub fn read(directory: &Path) -> Result<Self> {
        let path = directory.join(SUMMARY);
        let text = read_text(&path, MAX_FILE_BYTES)?;
        if parse_json::<FormatVersion>(&text, &path)?.format_version > FORMAT_VERSION {
            return Err(invalid_result_error("its format_version is not known", &path));
        }
        let summary: Summary = parse_json(&text, &path)?;
        let grid = summary.surface.grid().ok_or_else(|| invalid_result_error("it does not describe a map", &path))?;
        Ok(Self { directory: directory.to_owned(), summary, verdicts: parse_json(&text, &path)?, grid })
    }

    /// Reads the result that the table `map` belongs to; `None` if no check wrote it.
    pub fn find_for_map(map: &Path) -> Result<Option<Self>> {
        // A symbolic link, or a name in another letter case, still refers to that table.
        let canonical = map.canonicalize().ok().filter(|_| !map.ends_with(THICKNESS));
        let map = canonical.as_deref().unwrap_or(map);
        let Some(directory) = map.parent().filter(|_| map.ends_with(THICKNESS)) else { return Ok(None) };
        // A corrupt summary must be an error, since it may contain blocking diagnostics.
        let text = read_text(&directory.join(SUMMARY), MAX_FILE_BYTES).unwrap_or_default();
        (text.contains("\"format_version\"") && text.contains("\"headline\""))
            .then(|| Self::read(directory))
            .transpose()
    }

    /// The name of its directory.
    pub fn name(&self) -> String {
        let absolute = std::path::absolute(self.directory.join(SUMMARY)).unwrap_or_default();
        absolute.parent().and_then(Path::file_name).unwrap_or_default().display().to_string()
    }

    pub fn status(&self) -> ResultStatus {
        self.verdicts.status()
    }

    pub fn nonconformities(&self) -> Vec<Nonconformity> {
        self.verdicts.nonconformities(&self.name())
    }

    pub fn design(&self) -> Result<Design> {
        self.summary.settings.design.read().map_err(|error| error.in_file(&self.directory.join(SUMMARY)))
    }

    /// Loads its regions, fills them with the `cells` of its thickness table, and applies the strips of `design`.
    pub fn load_lining(&self, cells: &[CellRecord], design: &Design) -> Result<Lining> {
        let (mut regions, mut unsprayed) = (vec![Region::from_map(ThicknessMap::blank(self.grid))], None);
        if self.summary.format_version > 1 {
            let path = self.directory.join(REGIONS);
            let file: RegionsFile = parse_json(&read_utf8(&path, MAX_FILE_BYTES)?, &path)?;
            regions = file.to_regions().ok_or_else(|| invalid_result_error("it does not describe a map", &path))?;
            if let [only] = &mut regions[..] {
                remove_trivial_mask(only);
            }
            unsprayed = file.unsprayed.map(|excused| narrow_strips(&mut regions, excused, design.unsprayed));
            if file.overlap_cells > 0 {
                let path = self.directory.join(OVERLAP);
                fill_regions(&mut regions, &table::read_cells(&path)?).map_err(|error| error.in_file(&path))?;
            }
        }
        fill_regions(&mut regions, cells).map_err(|error| error.in_file(&self.directory.join(THICKNESS)))?;
        regions[0].extent.is_closed = self.summary.surface.closed_ring;
        regions[0].extent.stable = self.summary.settings.stable();
        Ok(Lining { unsprayed, is_sparse: self.summary.surface.sparse, ..Lining::new(regions) })
    }
}

/// Writes each row into its cell. Chainage and arc identify the region.
fn fill_regions(regions: &mut [Region], cells: &[CellRecord]) -> Result<()> {
    for cell in cells.iter().filter(|cell| !cell.thickness.is_nan()) {
        let target =
            regions.iter_mut().find_map(|region| Some((region.map.grid.find_cell(cell.map_position)?, region)));
        let Some((index, region)) = target else {
            let cause = "the row lies off the map that its result describes";
            let remedy = format!("Restore the table that the check wrote, or move this one away from {SUMMARY}");
            return Err(Error::new("result_row_off_map", cause, remedy).at_line(cell.line as usize));
        };
        cell.write_to(&mut region.map, index)?;
    }
    Ok(())
}
