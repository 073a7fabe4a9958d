//! Reads one scan in metres, and rejects one that cannot show a lining.

use super::request::MIN_PASS_DENSITY;
use super::spatial_filter::{SpatialFilter, SquareCache};
use crate::model::verdict::{Diagnostic, Diagnostics, SourceFile};
use glam::DVec3;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{median, quantile};
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::scan::{self, FileDiagnostic, FileIssue, PointCloud, ScanFiles, ScanUnits, Unit};
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::survey::CoarseScan;
use shotcrete_pointcloud::thickness::Scan;
use std::path::Path;

/// In points per m². The minimum allows for the error in estimating a density of 25.
const RECOMMENDED_DENSITY: f64 = 400.0;
const MIN_DENSITY: f64 = 20.0;
/// Maximum quantisation step of the stored coordinates, in metres.
const MAX_STEP: f64 = 0.025;
/// The distance of ground and mines from the Earth's centre, and an upper bound on ground elevation, in metres.
const EARTH_RADIUS: std::ops::Range<f64> = 6.35e6..6.39e6;
const MAX_ELEVATION: f64 = 1e4;

#[derive(Debug, Clone, Copy)]
pub(crate) enum ScanSource<'a> {
    /// A file, or a directory of stations.
    Path(&'a Path),
    Points(&'a [[Metres; 3]]),
}

impl<'a> ScanSource<'a> {
    /// Adds the scan's path or point count to `error`.
    pub fn add_context(self, error: Error) -> Error {
        match self {
            Self::Path(path) => error.in_file(path),
            Self::Points(points) => error.at(format!("the scan of {} points", points.len())),
        }
    }

    pub(super) fn path(self) -> Option<&'a Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    pub(super) fn list_files(self) -> Result<ScanFiles> {
        self.path().map_or_else(|| Ok(ScanFiles::default()), ScanFiles::find)
    }
}

pub(super) struct LoadedScan {
    pub scan: Scan,
    /// Whether the filtered scan can replace the whole scan.
    is_sufficient: bool,
    pub density: f64,
    pub metres: DVec3,
    pub unit_assumed: bool,
    pub diagnostics: Diagnostics,
}

/// For a job on one scan. Also returns the length of its unit.
pub(crate) fn load_scan(
    path: &Path,
    unit: Option<Unit>,
    progress: &dyn Progress,
) -> Result<(Scan, DVec3, Diagnostics)> {
    let (files, filter) = (ScanFiles::find(path)?, SpatialFilter { corridor: None, unit });
    progress.begin("Reading the scan", files.total_bytes());
    let mut loaded = read_scan("scan", ScanSource::Path(path), &files, filter, progress)?;
    // The diagnostics on density concern only thickness.
    loaded.diagnostics.items.retain(|diagnostic| matches!(diagnostic, Diagnostic::File(_)));
    Ok((loaded.scan, loaded.metres, loaded.diagnostics))
}

/// Falls back to the whole scan if the part that `filter` keeps is not sufficient.
pub(super) fn read_scan(
    role: &'static str,
    source: ScanSource,
    files: &ScanFiles,
    filter: SpatialFilter,
    progress: &dyn Progress,
) -> Result<LoadedScan> {
    let read = |filter| read_filtered(role, source, files, filter, progress);
    match filter.corridor.map(|_| read(filter)) {
        Some(Ok(part)) if part.is_sufficient => Ok(part),
        _ => read(SpatialFilter { corridor: None, ..filter }).map_err(|error| source.add_context(error)),
    }
}

fn read_filtered(
    role: &'static str,
    source: ScanSource,
    files: &ScanFiles,
    filter @ SpatialFilter { unit, .. }: SpatialFilter,
    progress: &dyn Progress,
) -> Result<LoadedScan> {
    let mut cloud = if let ScanSource::Points(points) = source { copy_points(points)? } else { PointCloud::default() };
    let (mut metres, mut inputs, mut issues) = (DVec3::ONE, Vec::new(), Vec::from_iter(files.unread.clone()));
    let (mut headers, mut squares, mut dropped) = (Vec::new(), SquareCache::default(), 0);
    for file in files.paths.iter().filter(|file| !filter.drops_file(file)) {
        let before = cloud.len() + dropped;
        let mut append = |points: &[DVec3], units: ScanUnits| {
            let kept = filter.apply(points, units, &mut squares);
            dropped += (points.len() - kept.len()) as u64;
            cloud.extend(&kept, units.resolve_scale(unit)?)
        };
        let drops_bounds = |bounds, units| filter.drops_bounds(bounds, units);
        let stream = || scan::read_file(file, scan::ReadMode::Surface(unit), &drops_bounds, progress, &mut append);
        let (input, header) = rayon::join(|| SourceFile::new(role, file, None), stream);
        let header = header?;
        metres = header.units.resolve_scale(unit)?;
        issues.extend(header.list_diagnostics(file, unit));
        dropped += header.skipped_count;
        let point_count = cloud.len() + dropped - before + header.marked.total();
        inputs.push(SourceFile { points: Some(header.mesh.map_or(point_count, |mesh| mesh.vertex_count)), ..input? });
        headers.push((file, header, header.max_step(metres)));
    }
    let unstated: Vec<_> = headers.iter().filter(|(_, header, _)| header.units == ScanUnits::Unstated).collect();
    let unit_assumed = unit.is_none() && source.path().is_some() && unstated.len() == headers.len();
    let mut units = headers.iter().map(|(_, header, _)| header.units).filter(|_| unit.is_none());
    if let Some(other) = units.find(|units| !units.is_equivalent(ScanUnits::Unstated)) {
        issues.extend(unstated.iter().map(|(file, ..)| FileDiagnostic::new(file, FileIssue::MixedUnits { other })));
    }
    if cloud.len() == 0 && headers.iter().any(|(_, header, _)| header.marked.total() > 0) {
        let cause = "all its points are marked as withheld, synthetic or noise";
        return Err(Error::new("scan_points_withheld", cause, "Export the measured points, without these marks"));
    } else if cloud.len() == 0 {
        return Err(Error::new("scan_empty", "it holds no points", "Export it again, with the points selected"));
    }

    let subset = cloud.take_sample();
    if let Some((file, _, Metres(step))) = headers.iter().find(|(.., step)| step.0 > MAX_STEP) {
        // Whole millimetres that are read as metres have coarse steps too, and then the unit is the cause.
        let hint = suggest_unit(&subset, estimate_density(&subset, cloud.len())).filter(|_| unit.is_none());
        let cause =
            format!("it stores coordinates in steps of {:.0} mm, a scale too coarse for millimetres", 1e3 * step);
        let remedy = "Export it with a scale of 0.001 m or finer, or in double precision".to_owned();
        return Err(Error::new("scan_too_coarse", cause, remedy + &hint.unwrap_or_default()).in_file(file));
    }
    let (density, coarse) = rayon::join(|| estimate_density(&subset, cloud.len()), || CoarseScan::new(subset.clone()));
    check_plausibility(&subset, density)?;
    let mut items: Vec<_> = issues.into_iter().map(Diagnostic::File).collect();
    let (required, recommended, mut scale) = (MIN_PASS_DENSITY, RECOMMENDED_DENSITY, 1.0);
    if density < required {
        items.push(Diagnostic::SparseScan { role, density, required, recommended });
        // Patches are enlarged to contain as many points as at the recommended density.
        scale = (recommended / density.max(MIN_DENSITY)).sqrt() as f32;
    } else if density < 0.8 * recommended {
        items.push(Diagnostic::LowDensity { role, density, recommended });
    }
    let (coarse, has_skipped_files) = (coarse?, headers.len() < files.paths.len());
    let far_files = source.path().filter(|_| has_skipped_files);
    items.extend(far_files.map(|directory| Diagnostic::File(FileDiagnostic::new(directory, FileIssue::FarFiles))));
    // A scan that has nothing near the stretch is in another frame.
    let is_near = filter.corridor.is_some_and(|near| coarse.samples.iter().any(|sample| near.is_near(sample.point)));
    let is_sufficient = dropped == 0 && !has_skipped_files || is_near && !filter.has_cut_side_drive(&squares);
    let diagnostics = Diagnostics { items, inputs, exclusions: Vec::new() };
    Ok(LoadedScan { scan: Scan { cloud, coarse, scale }, is_sufficient, density, metres, unit_assumed, diagnostics })
}

fn copy_points(points: &[[Metres; 3]]) -> Result<PointCloud> {
    let mut cloud = PointCloud::default();
    for batch in points.chunks(scan::BATCH_SIZE) {
        let batch: Vec<_> = batch.iter().map(|point| DVec3::from_array(point.map(|at| at.0))).collect();
        if !batch.iter().all(|&point| scan::is_valid_point(point)) {
            let cause = "a point has a coordinate that is not a number, or is impossible";
            return Err(Error::new("scan_point_invalid", cause, "Leave such points out"));
        }
        cloud.extend(&batch, DVec3::ONE)?;
    }
    Ok(cloud)
}

/// The median density in points per m², from the k-nearest-neighbour distances within `subset`.
fn estimate_density(subset: &[DVec3], point_count: u64) -> f64 {
    const NEIGHBOURS: usize = 12;
    let sample = &subset[..subset.len().min(40_000)];
    let tree = KdTree::new(sample.iter().copied());
    let disc_area = |&point: &DVec3| {
        let near = tree.find_k_nearest(point, NEIGHBOURS + 1, f64::MAX.sqrt());
        std::f64::consts::PI * near.iter().map(|&k| sample[k].distance_squared(point)).fold(0.0, f64::max)
    };
    median(sample.iter().take(500).map(disc_area))
        .map_or(0.0, |area| NEIGHBOURS as f64 / area * point_count as f64 / sample.len() as f64)
}

/// The 1 % and 99 % quantiles of each coordinate.
fn compute_robust_bounds(subset: &[DVec3]) -> [DVec3; 2] {
    let coordinates = |axis: usize| subset.iter().take(20_000).map(|point| point[axis]).collect::<Vec<_>>();
    [0.01, 0.99].map(|fraction| [0, 1, 2].map(|axis| quantile(&mut coordinates(axis), fraction).unwrap_or(0.0)).into())
}

/// A hint at another unit, if density and size are both plausible in it and not in metres.
fn suggest_unit(subset: &[DVec3], density: f64) -> Option<String> {
    let [low, high] = compute_robust_bounds(subset);
    let is_plausible = |ratio: f64| {
        // A sparse scan in metres does not suggest feet, but none is as sparse as one in millimetres appears.
        let (min_density, size) = (if ratio < 1e3 { RECOMMENDED_DENSITY } else { MIN_DENSITY }, (high - low) / ratio);
        (min_density..1e6).contains(&(density * ratio * ratio)) && size.max_element() > 2.0 && size.z < 100.0
    };
    let units = [(1e3, "millimetres", "mm"), (1e2, "centimetres", "cm"), (1.0 / 0.3048, "feet", "ft")];
    let (_, name, symbol) = units.into_iter().find(|&(ratio, ..)| density < MIN_DENSITY && is_plausible(ratio))?;
    Some(format!("; or, if its coordinates are {name}, give the option `unit` {symbol}"))
}

/// Rejects points that cannot be a lining in metres, and names the likely cause.
fn check_plausibility(subset: &[DVec3], density: f64) -> Result<()> {
    let [low, high] = compute_robust_bounds(subset);
    let (size, magnitude) = (high - low, low.abs().max(high.abs()));
    let not_projected = |cause: &str| Err(Error::new("scan_not_projected", cause, scan::REPROJECT_REMEDY));
    if magnitude.truncate().max_element() <= 360.0 && size.truncate().max_element() < 0.01 * size.z.min(5.0) {
        return not_projected("its x and y seem to be degrees of longitude and latitude");
    } else if density >= MIN_DENSITY && EARTH_RADIUS.contains(&low.length()) && low.z.abs() > MAX_ELEVATION {
        return not_projected("its coordinates seem to be geocentric");
    } else if density >= MIN_DENSITY || subset.len() < 100 {
        return Ok(());
    }
    let hint = suggest_unit(subset, density).unwrap_or_default();
    let density = if density < 1.0 { format!("{density:.1e}") } else { format!("{density:.0}") };
    let cause = format!("it has about {density} points a square metre, which is too sparse to measure");
    let remedy = format!("Export it with at least {RECOMMENDED_DENSITY} points a square metre{hint}");
    Err(Error::new("scan_too_sparse", cause, remedy))
}
