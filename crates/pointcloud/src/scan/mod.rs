//! Readers for point-cloud and mesh files, one module per format.

mod cloud;
mod diagnostic;
mod directory;
mod e57;
mod las;
mod mark;
mod mesh;
mod metadata;
mod number;
mod obj;
mod pcd;
mod ply;
mod ptx;
mod quantisation;
mod records;
mod sink;
mod stl;
mod system;
mod text;
mod unit;

pub use cloud::{BUCKET_SIZE, Bucket, PointCloud};
pub use diagnostic::{FileDiagnostic, FileIssue};
pub use directory::ScanFiles;
pub use las::{write_laz, write_laz_with_header};
pub use metadata::ScanMetadata;
pub use sink::ReadMode;
pub use system::CoordinateSystem;
pub use unit::{REPROJECT_REMEDY, ScanUnits, Unit};

use glam::DVec3;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input;
use shotcrete_core::progress::Progress;
use sink::{BatchConsumer, Sink, SkipPredicate};
use std::fmt::Display;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

pub const BATCH_SIZE: usize = 1 << 16;
/// Bounds the coordinates of any location on Earth, even in millimetres.
const MAX_COORDINATE: f64 = 1e12;

#[derive(Debug, Clone, Copy, PartialEq)]
enum ScanFormat {
    Las,
    E57,
    Ply,
    Pcd,
    Ptx,
    Obj,
    Stl,
    Text,
}

fn lowercase_extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

impl ScanFormat {
    /// The magic bytes take precedence over the extension, since files get renamed.
    fn detect(path: &Path) -> Result<Self> {
        let mut head = Vec::new();
        input::open_file(path)?.0.take(64).read_to_end(&mut head).map_err(|e| Error::from_read(path, &e))?;
        let head = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head);
        let has_magic = |magic: &[u8]| head.starts_with(magic);
        match lowercase_extension(path).as_str() {
            _ if has_magic(b"LASF") => Ok(Self::Las),
            _ if has_magic(b"ASTM-E57") => Ok(Self::E57),
            _ if has_magic(b"ply") && head.get(3).is_some_and(u8::is_ascii_whitespace) => Ok(Self::Ply),
            _ if has_magic(b"# .PCD") => Ok(Self::Pcd),
            "ply" | "pcd" if has_magic(b"\xff\xfe") || has_magic(b"\xfe\xff") => {
                let cause = "the file is UTF-16, which the format does not allow";
                Err(Error::new("encoding_unsupported", cause, "Save it as UTF-8").in_file(path))
            }
            "pcd" => Ok(Self::Pcd),
            "ptx" => Ok(Self::Ptx),
            "obj" => Ok(Self::Obj),
            "stl" => Ok(Self::Stl),
            kind @ ("las" | "laz" | "e57" | "ply") => {
                let cause = format!("it does not begin as {} files do", kind.to_uppercase());
                Err(Error::new("scan_damaged", cause, "Export or copy it again").in_file(path))
            }
            _ => Ok(Self::Text),
        }
    }
}

fn damaged_error(cause: impl Display) -> Error {
    Error::new("scan_damaged", format!("the file is truncated or damaged ({cause})"), "Export or copy it again")
}

/// The header declares `declared` items, such as points, and the file contains `actual` of them.
fn count_mismatch_error(declared: u64, items: &str, actual: impl Display) -> Error {
    let cause =
        format!("the file is truncated or damaged (its header declares {declared} {items}, and it contains {actual})");
    Error::new("scan_count_mismatch", cause, "Export or copy it again")
}

fn no_coordinates_error() -> Error {
    Error::new("column_missing", "its points have no x, y and z", "Export it again with coordinates")
}

fn no_vertices_error() -> Error {
    Error::new("scan_empty", "it has no vertices", "Export it again, with the points or the mesh selected")
}

/// Converts a panic in `decode` to an error. Third-party decoders panic on some corrupt data.
fn catch_decoder_panic<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(damaged_error("its points cannot be decoded")))
}

#[inline(always)]
pub fn is_valid_point(point: DVec3) -> bool {
    point.abs().cmplt(DVec3::splat(MAX_COORDINATE)).all()
}

/// Passes the measured points of a file to `consume` in batches, in the file's unit.
///
/// A mesh is sampled over its faces, at a spacing that depends on the user's `unit`.
pub fn stream_points(
    path: &Path,
    unit: Option<Unit>,
    progress: &dyn Progress,
    consume: BatchConsumer,
) -> Result<ScanMetadata> {
    read_file(path, ReadMode::Surface(unit), &|_, _| false, progress, consume)
}

/// Reads the bounds in the header, with their units. Only LAS always has them.
pub fn read_header_bounds(path: &Path) -> Option<([DVec3; 2], ScanUnits)> {
    let is_las = ScanFormat::detect(path).ok()? == ScanFormat::Las;
    is_las.then(|| las::read_projection(path)).flatten().map(|(_, units, bounds)| (bounds, units))
}

/// Passes the points that `mode` selects to `consume` in batches, in the file's unit.
pub fn read_file(
    path: &Path,
    mode: ReadMode,
    can_skip: SkipPredicate,
    progress: &dyn Progress,
    consume: BatchConsumer,
) -> Result<ScanMetadata> {
    let (format, length) = (ScanFormat::detect(path)?, input::open_file(path)?.1);
    let mut sink = Sink::new(mode, can_skip, progress, consume);
    let read = match format {
        ScanFormat::Las => las::read,
        ScanFormat::E57 => e57::read,
        ScanFormat::Ply => ply::read,
        ScanFormat::Pcd => pcd::read,
        ScanFormat::Ptx => ptx::read,
        ScanFormat::Obj => obj::read,
        ScanFormat::Stl => stl::read,
        ScanFormat::Text => text::read,
    };
    read(path, &mut sink).and_then(|()| sink.finish(length)).map_err(|e| e.in_file(path))
}
