//! Summary statistics of a scan.

use crate::model::verdict::Diagnostic;
use glam::DVec3;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::scan::{ReadMode, ScanFiles, ScanUnits, read_file};
use std::path::Path;

/// A scan's size and position, computed from its points and not from its header. Coordinates are in the file's unit.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct ScanInfo {
    /// The number of valid points.
    pub points: u64,
    /// How many of them the file marks as withheld, synthetic or noise. A check leaves those out.
    pub points_left_out: u64,
    /// The minimum x, y and z; `None` if there are no points.
    pub min: Option<[f64; 3]>,
    /// The maximum x, y and z.
    pub max: Option<[f64; 3]>,
    /// The mean x, y and z.
    pub centroid: Option<[f64; 3]>,
    /// The unit of x and y, such as `metre` or `degree`; `None` if the file does not say.
    pub unit: Option<String>,
    /// The unit of z.
    pub vertical_unit: Option<String>,
    /// The number of files read.
    pub files: usize,
    /// The diagnostics of the files, as sentences.
    pub warnings: Vec<String>,
    /// The stable code of each of `warnings`.
    pub warning_codes: Vec<String>,
}

/// Reads a scan, or a directory of scans, without storing its points. The points of a mesh are its vertices.
pub fn info(path: impl AsRef<Path>, progress: &dyn Progress) -> Result<ScanInfo> {
    let files = ScanFiles::find(path.as_ref())?;
    progress.begin("Reading the scan", files.total_bytes());
    let (mut points, mut min, mut max, mut sum, mut first) =
        (0, DVec3::INFINITY, DVec3::NEG_INFINITY, DVec3::ZERO, None);
    let (mut units, mut points_left_out) = (ScanUnits::Unstated, 0);
    let mut diagnostics = Vec::from_iter(files.unread.clone());
    for file in &files.paths {
        let metadata = read_file(file, ReadMode::Vertices, &|_, _| false, progress, &mut |batch, _| {
            // Offsets from one point keep the sum exact at grid coordinates.
            sum += batch.iter().map(|&point| point - *first.get_or_insert(point)).sum::<DVec3>();
            (min, max) = batch.iter().fold((min, max), |(min, max), &point| (min.min(point), max.max(point)));
            points += batch.len() as u64;
            Ok(())
        })?;
        if ![metadata.units, units].contains(&ScanUnits::Unstated) && !metadata.units.is_equivalent(units) {
            let cause = "its unit differs from that of the preceding files";
            return Err(Error::new("unit_conflict", cause, "Read each file separately").in_file(file));
        } else if metadata.units != ScanUnits::Unstated {
            units = metadata.units;
        }
        points_left_out += metadata.marked.total();
        diagnostics.extend(metadata.list_diagnostics(file, None));
    }
    let if_any_points = |point: DVec3| (points > 0).then_some(point.to_array());
    let diagnostics = diagnostics.into_iter().map(Diagnostic::File);
    let (warnings, warning_codes) = diagnostics.map(|item| (item.to_string(), item.code().to_owned())).unzip();
    Ok(ScanInfo {
        points,
        points_left_out,
        min: if_any_points(min),
        max: if_any_points(max),
        centroid: if_any_points(first.unwrap_or_default() + sum / points as f64),
        unit: units.unit_name(0),
        vertical_unit: units.unit_name(2),
        files: files.paths.len(),
        warnings,
        warning_codes,
    })
}
