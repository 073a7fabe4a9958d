//! The header and the variable-length records of a LAS file.

use super::{LasSource, WKT, read_at};
use crate::scan::damaged_error;
use crate::scan::unit::{ScanUnits, StatedUnits};
use glam::DVec3;
use las::raw;
use shotcrete_core::error::Result;
use shotcrete_core::input;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

/// The bits of the format number that mark a LAZ file.
const COMPRESSED: u8 = 0xc0;
/// The minimum record length of each point format.
const RECORD_BYTES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];
const PROJECTION: &[u8] = b"LASF_Projection";
const GEO_KEYS: u16 = 34735;
const GEO_DOUBLES: u16 = 34736;
/// The bit of the global encoding that gives well-known text precedence over GeoTIFF keys.
const USES_WKT: u16 = 1 << 4;

pub(super) struct LasHeader {
    raw: raw::Header,
    records: Vec<raw::Vlr>,
    /// The file's length and the offset of the first point, in bytes.
    pub file_bytes: u64,
    pub points_offset: u64,
    pub point_count: u64,
    pub format: u8,
    pub is_compressed: bool,
    pub record_bytes: usize,
    pub scale: DVec3,
    pub offset: DVec3,
    pub bounds: [DVec3; 2],
}

impl LasHeader {
    pub fn read(path: &Path) -> Result<(Self, LasSource)> {
        let (file, file_bytes) = input::open_file(path)?;
        let mut source = BufReader::new(file);
        let raw = raw::Header::read_from(&mut source).map_err(|_| damaged_error("its header is incomplete"))?;
        let points_offset = u64::from(raw.offset_to_point_data);
        if points_offset > file_bytes {
            return Err(damaged_error(format!("it ends at byte {file_bytes}, before its first point")));
        }
        let mut records = read_records(&mut source, &raw)?;
        records.extend(read_extended_records(&mut source, &raw));
        // LAS 1.4 has two counts, and writers forget either. The greater must match the file.
        let large_count = raw.large_file.map_or(0, |large| large.number_of_point_records);
        let header = Self {
            records,
            file_bytes,
            points_offset,
            point_count: large_count.max(raw.number_of_point_records.into()),
            format: raw.point_data_record_format & !COMPRESSED,
            is_compressed: raw.point_data_record_format & COMPRESSED != 0,
            record_bytes: raw.point_data_record_length.into(),
            scale: DVec3::new(raw.x_scale_factor, raw.y_scale_factor, raw.z_scale_factor),
            offset: DVec3::new(raw.x_offset, raw.y_offset, raw.z_offset),
            bounds: [[raw.min_x, raw.min_y, raw.min_z], [raw.max_x, raw.max_y, raw.max_z]].map(DVec3::from),
            raw,
        };
        Ok((header, source))
    }

    /// Rejects a header with an invalid point format, scale or offset.
    pub fn validate(&self) -> Result<()> {
        let cause = if RECORD_BYTES.get(usize::from(self.format)).is_none_or(|&min| self.record_bytes < min) {
            format!("its header gives point format {} with records of {} bytes", self.format, self.record_bytes)
        } else if !self.scale.recip().is_finite() || !self.scale.is_finite() || !self.offset.is_finite() {
            "its header gives an impossible scale or offset".into()
        } else if self.points_offset < self.raw.header_size.into() {
            "its header puts the first point inside the header".into()
        } else {
            return Ok(());
        };
        Err(damaged_error(cause))
    }

    /// The offset of the waveforms or the extended records, or else the file's length.
    pub fn end_of_points(&self) -> u64 {
        let extended = self.raw.evlr.map(|evlr| evlr.start_of_first_evlr);
        let later = extended.into_iter().chain(self.raw.start_of_waveform_data_packet_record);
        later.filter(|&offset| offset >= self.points_offset).fold(self.file_bytes, u64::min)
    }

    pub fn find_record(&self, user_id: &str, record_id: u16) -> Option<&[u8]> {
        let mut records = self.records.iter().filter(|record| record.user_id.starts_with(user_id.as_bytes()));
        records.find(|record| record.record_id == record_id).map(|record| &record.data[..])
    }

    pub fn projections(&self) -> impl Iterator<Item = &raw::Vlr> {
        self.records.iter().filter(|record| record.user_id.starts_with(PROJECTION))
    }

    /// Returns the units by the record type that the header selects, and by the other type.
    pub fn parse_units(&self) -> (ScanUnits, ScanUnits) {
        let find_records = |id: u16| self.projections().filter(move |r| r.record_id == id).map(|r| &r.data[..]);
        let doubles = find_records(GEO_DOUBLES).next().unwrap_or_default();
        let text = find_records(WKT).map(|text| StatedUnits::from_text(&String::from_utf8_lossy(text)));
        let keys = find_records(GEO_KEYS).map(|keys| StatedUnits::from_geo_keys(keys, doubles));
        let (text, keys) =
            (text.fold(StatedUnits::NONE, StatedUnits::or), keys.fold(StatedUnits::NONE, StatedUnits::or));
        let (first, second) = if self.raw.global_encoding & USES_WKT != 0 { (text, keys) } else { (keys, text) };
        (first.or(second).into(), second.or(first).into())
    }
}

/// Reads the variable-length records. A header may declare more than there are.
fn read_records(source: &mut LasSource, header: &raw::Header) -> Result<Vec<raw::Vlr>> {
    const USER_ID_OFFSET: usize = 2;
    let mut section = source.take(u64::from(header.offset_to_point_data).saturating_sub(header.header_size.into()));
    let mut records = Vec::new();
    for _ in 0..header.number_of_variable_length_records {
        let user_id = section.fill_buf().map_err(damaged_error)?.get(USER_ID_OFFSET..);
        let is_needed = user_id.is_some_and(|id| id.starts_with(PROJECTION));
        match raw::Vlr::read_from(&mut section, false) {
            Ok(record) => records.push(record),
            Err(_) if is_needed => return Err(damaged_error("its coordinate system is incomplete")),
            Err(_) => break,
        }
    }
    Ok(records)
}

/// Reads the small extended records, where LAS 1.4 may keep its coordinate system. Damaged ones are skipped.
fn read_extended_records(source: &mut LasSource, header: &raw::Header) -> Vec<raw::Vlr> {
    const HEADER_BYTES: u64 = 60;
    const LENGTH_OFFSET: u64 = 20;
    let (mut offset, count) = header.evlr.map_or((0, 0), |evlr| (evlr.start_of_first_evlr, evlr.number_of_evlrs));
    let next = |_| {
        let length = u64::from_le_bytes(read_at(source, SeekFrom::Start(offset.checked_add(LENGTH_OFFSET)?))?);
        source.seek(SeekFrom::Start(offset)).ok()?;
        offset = (offset + HEADER_BYTES).checked_add(length)?;
        Some((length < 1 << 16).then(|| raw::Vlr::read_from(&mut *source, true).ok()).flatten())
    };
    (0..count.min(100)).map_while(next).flatten().collect()
}
