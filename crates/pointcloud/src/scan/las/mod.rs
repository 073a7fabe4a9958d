//! LAS 1.0 to 1.4, LAZ and COPC.
//!
//! The `las` and `laz` crates allocate whatever a header requests, so it is validated against the file first.

mod bounds;
mod compressed;
mod copc;
mod header;
mod write;

pub use write::{write_laz, write_laz_with_header};

use super::mark::Mark;
use super::{ScanUnits, Sink, count_mismatch_error, damaged_error};
use bounds::BoundsValidator;
use compressed::ChunkReader;
use glam::{DVec3, IVec3};
use header::LasHeader;
use shotcrete_core::error::Result;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

const BATCH_BYTES: usize = 1 << 20;
/// Formats from this one on keep a point's flags in a byte of their own.
const FIRST_EXTENDED_FORMAT: u8 = 6;

/// The record ID of well-known text.
pub(super) const WKT: u16 = 2112;

/// The projection records of a LAS file, by record ID: well-known text, or GeoTIFF keys.
pub(super) type ProjectionRecords = Vec<(u16, Vec<u8>)>;
type LasSource = BufReader<File>;

/// The fields of a point record that a check uses.
#[derive(Debug, Clone, Copy)]
struct RawPoint {
    /// Before the scale and the offset.
    position: IVec3,
    mark: Option<Mark>,
}

impl RawPoint {
    #[inline(always)]
    fn parse(record: &[u8], format: u8) -> Self {
        const SYNTHETIC: u8 = 0b001;
        const WITHHELD: u8 = 0b100;
        let coordinate = |axis: usize| i32::from_le_bytes(record[..12].as_chunks().0[axis]);
        let (flags, class) = match format {
            ..FIRST_EXTENDED_FORMAT => (record[15] >> 5, record[15] & 0b1_1111),
            _ => (record[15], record[16]),
        };
        Self {
            position: IVec3::new(coordinate(0), coordinate(1), coordinate(2)),
            mark: Mark::from_flags(flags & WITHHELD != 0, flags & SYNTHETIC != 0, class),
        }
    }
}

fn read_at<const N: usize>(source: &mut LasSource, offset: SeekFrom) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    source.seek(offset).and_then(|_| source.read_exact(&mut bytes)).ok().map(|()| bytes)
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let (header, mut source) = LasHeader::read(path)?;
    header.validate()?;
    let (units, other_units) = header.parse_units();
    sink.metadata.units = units;
    sink.record_other_units(other_units);
    sink.record_steps(header.scale.abs());
    let mut chunks = header.is_compressed.then(|| ChunkReader::open(&mut source, &header)).transpose()?;
    if let Some(chunks) = &mut chunks {
        sink.metadata.skipped_count = chunks.skip_chunks(&mut source, |bounds| (sink.can_skip)(bounds, units));
    } else {
        check_count(&mut source, &header)?;
        source.seek(SeekFrom::Start(header.points_offset)).map_err(damaged_error)?;
    }

    let (count, size) = (header.point_count, header.record_bytes);
    let (mut done, mut bounds) = (sink.metadata.skipped_count, BoundsValidator::new(header.bounds));
    while done < count {
        let batch = if let Some(chunks) = &mut chunks {
            chunks.read_batch(&mut source)
        } else {
            let mut records = vec![0; (count - done).min((BATCH_BYTES / size) as u64) as usize * size];
            source.read_exact(&mut records).map_err(damaged_error).map(|()| vec![records])
        };
        for records in batch.map_err(|e| e.at(format!("after point {done} of {count}")))? {
            for record in records.chunks_exact(size) {
                let RawPoint { position, mark } = RawPoint::parse(record, header.format);
                let point = position.as_dvec3() * header.scale + header.offset;
                if mark.is_none() {
                    bounds.add_point(point);
                }
                sink.push_marked(point, mark)?;
            }
            done += (records.len() / size) as u64;
        }
        sink.report_progress((header.file_bytes as f64 * done as f64 / count as f64) as u64);
    }
    bounds.validate()
}

/// Rejects a file with fewer or more points than its header declares. Other bytes may follow the points.
fn check_count(source: &mut LasSource, header: &LasHeader) -> Result<()> {
    /// The next point of a scan lies within this many steps of the scale, or this many units. Other bytes seldom do.
    const NEAR_STEPS: f64 = (1 << 24) as f64;
    const NEAR_UNITS: f64 = 1000.0;
    let (count, size) = (header.point_count, header.record_bytes as u64);
    let capacity = (header.end_of_points() - header.points_offset) / size;
    if count >= capacity {
        let max_count = (header.file_bytes - header.points_offset) / size;
        return if count > max_count { Err(count_mismatch_error(count, "points", max_count)) } else { Ok(()) };
    }
    let mut record = |index: u64| {
        let mut bytes = vec![0; header.record_bytes];
        source.seek(SeekFrom::Start(header.points_offset + index * size)).map_err(damaged_error)?;
        source.read_exact(&mut bytes).map_err(damaged_error).map(|()| bytes)
    };
    let (last, next) = (record(count.saturating_sub(1))?, record(count)?);
    let [from, to] = [&last, &next].map(|bytes| RawPoint::parse(bytes, header.format).position.as_dvec3());
    let is_near = (to - from).abs().cmple((NEAR_UNITS / header.scale.abs()).max(DVec3::splat(NEAR_STEPS))).all();
    let is_padding = next.iter().all(|&byte| byte == next[0]);
    if is_near && !is_padding { Err(count_mismatch_error(count, "points", capacity)) } else { Ok(()) }
}

/// Reads the projection records, the units that they state, and the header's bounds.
pub(super) fn read_projection(path: &Path) -> Option<(ProjectionRecords, ScanUnits, [DVec3; 2])> {
    let (header, _) = LasHeader::read(path).ok()?;
    let records = header.projections().map(|record| (record.record_id, record.data.clone())).collect();
    Some((records, header.parse_units().0, header.bounds))
}
