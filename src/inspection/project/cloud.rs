//! Reads, samples and stores a scan's points.

use glam::{DVec3, I64Vec3};
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{hash_counter, median};
use shotcrete_pointcloud::scan::{self, Unit};
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

/// Points kept per voxel of [`VOXEL_SIZE`] metres. This leaves about 6000 per m², far more than a measurement needs,
/// and makes memory proportional to area at any density.
const MAX_POINTS_PER_VOXEL: u8 = 8;
const VOXEL_SIZE: f64 = 0.04;

pub(super) fn voxel_index(point: DVec3, size: f64) -> I64Vec3 {
    (point / size).floor().as_i64vec3()
}

/// Reads a file or a directory of stations, in metres.
pub(super) fn read_downsampled(path: &Path, unit: Option<Unit>, progress: &dyn Progress) -> Result<Vec<DVec3>> {
    let (files, mut points, mut counts) = (scan::ScanFiles::find(path)?, Vec::new(), FxHashMap::<_, u8>::default());
    progress.begin("Reading a scan", files.total_bytes());
    for file in &files.paths {
        let mut consume = |batch: &[DVec3], units: scan::ScanUnits| {
            let metres = units.resolve_scale(unit)?;
            for point in batch.iter().map(|&point| point * metres) {
                let count = counts.entry(voxel_index(point, VOXEL_SIZE)).or_default();
                if *count < MAX_POINTS_PER_VOXEL {
                    *count += 1;
                    points.push(point);
                }
            }
            Ok(())
        };
        scan::stream_points(file, unit, progress, &mut consume).map_err(|error| error.in_file(file))?;
    }
    Ok(points)
}

/// Returns about `count` random points in their original order, each with a key that shuffles them.
pub(super) fn sample_points(points: &[DVec3], count: usize) -> impl Iterator<Item = (u64, DVec3)> {
    let max_key = (count as f64 / points.len() as f64 * u64::MAX as f64) as u64;
    (0..).map(hash_counter).zip(points.iter().copied()).filter(move |&(key, _)| key <= max_key)
}

/// Writes `points` in metres.
pub(super) fn write_laz(points: &[DVec3], file: &mut BufWriter<File>) -> io::Result<()> {
    let centre = [0, 1, 2].map(|axis| median(points.iter().take(1000).map(|point| point[axis])));
    let origin = DVec3::from(centre.map(|at| at.unwrap_or(0.0).round()));
    scan::write_laz(file.get_ref(), "", origin, points.iter().copied())
}

/// Reads a file from [`write_laz`].
pub(super) fn read_laz(path: &Path) -> Result<Vec<DVec3>> {
    let mut points = Vec::new();
    let mut consume = |batch: &[DVec3], _| {
        points.extend_from_slice(batch);
        Ok(())
    };
    scan::stream_points(path, Some(Unit::Metre), &(), &mut consume).map_err(|error| error.in_file(path))?;
    Ok(points)
}
