//! Writes point coordinates as LAZ.

use glam::DVec3;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

/// The scale of the stored coordinates, in metres.
const SCALE: f64 = 1e-4;

/// Writes `points`, in metres, as LAS 1.2. `system` is the header's system identifier.
///
/// Points more than 200 km from `origin` cannot be represented, and are omitted.
pub fn write_laz(file: &File, system: &str, origin: DVec3, points: impl Iterator<Item = DVec3>) -> io::Result<()> {
    let mut header = las::Builder::from((1, 2));
    (header.system_identifier, header.generating_software) = (system.into(), "shotcrete".into());
    let points = points.filter(|point| point.distance(origin) < SCALE * f64::from(i32::MAX));
    // The writer requires an owned handle.
    write_laz_with_header(BufWriter::new(file.try_clone()?), header, SCALE, origin, points.map(|p| (p, Vec::new())))
}

/// Writes `points`, each with its extra bytes, in steps of `scale` from `origin`. The file has no date, so that it is
/// reproducible.
pub fn write_laz_with_header(
    file: impl Write + Seek + Send + Sync + 'static,
    mut header: las::Builder,
    scale: f64,
    origin: DVec3,
    points: impl Iterator<Item = (DVec3, Vec<u8>)>,
) -> io::Result<()> {
    let [x, y, z] = origin.to_array().map(|offset| las::Transform { scale, offset });
    (header.transforms, header.date, header.point_format.is_compressed) = (las::Vector { x, y, z }, None, true);
    let write = || {
        let mut writer = las::Writer::new(FusedWriter(Some(file)), header.into_header()?)?;
        for (DVec3 { x, y, z }, extra_bytes) in points {
            let point = las::Point { x, y, z, return_number: 1, number_of_returns: 1, ..Default::default() };
            writer.write_point(las::Point { extra_bytes, ..point })?;
        }
        Ok(writer.into_inner()?.flush()?)
    };
    write().map_err(|error| match error {
        las::Error::Io(error) | las::Error::LasZipError(laz::LasZipError::IoError(error)) => error,
        other => io::Error::other(other),
    })
}

/// Ignores all operations after the first error. The `las` writer writes when it is dropped, and panics if that fails,
/// as on a full disk.
struct FusedWriter<F>(Option<F>);

impl<F> FusedWriter<F> {
    fn attempt<T>(&mut self, ignored: T, operation: impl FnOnce(&mut F) -> io::Result<T>) -> io::Result<T> {
        self.0.as_mut().map_or(Ok(ignored), operation).inspect_err(|_| self.0 = None)
    }
}

impl<F: Write> Write for FusedWriter<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(bytes.len(), |file| file.write_all(bytes).map(|()| bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt((), F::flush)
    }
}

impl<F: Seek> Seek for FusedWriter<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        // The compressor subtracts earlier positions from this one.
        self.attempt(u32::MAX.into(), |file| file.seek(to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_fills_at_any_point_gives_an_error() {
        let write = |capacity: usize| {
            let points = (0..300).map(|k| DVec3::new(f64::from(k).sin(), f64::from(k).cos(), 0.0));
            let file = io::Cursor::new(vec![0; capacity].into_boxed_slice());
            write_laz_with_header(file, Default::default(), SCALE, DVec3::ZERO, points.map(|p| (p, vec![]))).is_ok()
        };
        let min_capacity = (0..9000).position(write).unwrap();
        // The header alone takes 227 bytes.
        assert!(min_capacity > 227, "{min_capacity}");
    }
}
