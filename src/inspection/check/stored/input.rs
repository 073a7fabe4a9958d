//! An input file as a result lists it, with the acquisition date and the scanner from a scan's metadata.

use crate::model::verdict::SourceFile;
use chrono::{Days, NaiveDate};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::Path;

/// Byte offsets in a LAS header, the same in every version.
const SYSTEM_IDENTIFIER: Range<usize> = 26..58;
const DAY_OFFSET: usize = 90;
const YEAR_OFFSET: usize = 92;
/// System identifiers that the LAS specification prescribes for software, or that common libraries write.
const SOFTWARE_IDENTIFIERS: [&str; 9] =
    ["merge", "modification", "extraction", "transformation", "other", "las-rs", "pdal", "liblas", "lastools"];
/// A date outside this range comes from an unset clock.
const PLAUSIBLE_YEARS: Range<i32> = 1990..2200;
const MAX_NAME_LENGTH: usize = 100;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct InputFile {
    pub role: String,
    pub name: String,
    pub sha256: String,
    pub points: Option<u64>,
    /// The earlier result or the round that it is an input of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl InputFile {
    pub fn new(input: &SourceFile) -> Self {
        let is_scan = ["rock", "lining"].contains(&input.role);
        let provenance = if is_scan { Provenance::read(&input.path) } else { Provenance::default() };
        let (name, sha256) = (input.file_name(), input.sha256.clone());
        Self { role: input.role.into(), name, sha256, points: input.points, part: None, provenance }
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Provenance {
    /// Acquisition date, from the user or the file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<String>,
    /// When the file was written, which may be later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file_date: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scanner: Option<String>,
}

impl Provenance {
    /// Reads the metadata of a scan file. Only LAS and E57 have any.
    fn read(path: &Path) -> Self {
        let mut header = [0; YEAR_OFFSET + 2];
        match File::open(path).and_then(|mut file| file.read_exact(&mut header)) {
            Ok(()) if header.starts_with(b"LASF") => Self::from_las_header(&header),
            Ok(()) if header.starts_with(b"ASTM-E57") => Self::read_e57(path).unwrap_or_default(),
            _ => Self::default(),
        }
    }

    fn from_las_header(header: &[u8]) -> Self {
        let read_u16 = |offset: usize| u16::from_le_bytes([header[offset], header[offset + 1]]);
        let system =
            String::from_utf8_lossy(header[SYSTEM_IDENTIFIER].split(|&byte| byte == 0).next().unwrap_or_default());
        let is_scanner = !SOFTWARE_IDENTIFIERS.iter().any(|prefix| system.to_lowercase().starts_with(prefix));
        Self {
            date: None,
            file_date: NaiveDate::from_yo_opt(read_u16(YEAR_OFFSET).into(), read_u16(DAY_OFFSET).into())
                .and_then(format_plausible_date),
            scanner: sanitize_name(&system).filter(|_| is_scanner),
        }
    }

    fn read_e57(path: &Path) -> Option<Self> {
        let reader = e57::E57Reader::new(BufReader::new(File::open(path).ok()?)).ok()?;
        let format_date = |time: &e57::DateTime| {
            let gps_epoch = NaiveDate::from_ymd_opt(1980, 1, 6)?;
            format_plausible_date(gps_epoch.checked_add_days(Days::new((time.gps_time / 86_400.0) as u64))?)
        };
        let scanner = |scan: &e57::PointCloud| {
            let parts = [&scan.sensor_vendor, &scan.sensor_model, &scan.sensor_serial].into_iter().flatten();
            sanitize_name(&parts.map(String::as_str).collect::<Vec<_>>().join(" "))
        };
        let scans = reader.pointclouds();
        Some(Self {
            date: scans.iter().filter_map(|scan| format_date(scan.acquisition_start.as_ref()?)).min(),
            file_date: reader.creation().as_ref().and_then(format_date),
            scanner: scans.iter().find_map(scanner),
        })
    }
}

fn format_plausible_date(date: NaiveDate) -> Option<String> {
    PLAUSIBLE_YEARS.contains(&chrono::Datelike::year(&date)).then(|| date.to_string())
}

fn sanitize_name(text: &str) -> Option<String> {
    let text: String = text.trim().chars().filter(|character| !character.is_control()).take(MAX_NAME_LENGTH).collect();
    Some(text).filter(|text| !text.is_empty())
}
