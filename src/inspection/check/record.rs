//! The events of `project.json`, which a project's check also reports. Add keys, and never rename one.

use super::stored::InputFile;
use crate::model::verdict::StoredDiagnostic;
use chrono::{DateTime, Datelike, Local, NaiveDate, NaiveTime};
use serde::{Deserialize, Serialize};
use shotcrete_core::error::{Error, Result};
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

pub(crate) const PLACED_BOLTS_STEM: &str = "placed-bolts";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ProjectEvent {
    /// Starts at 1, and names the directory of the event's files.
    pub number: usize,
    /// The date on which it was recorded.
    pub on: String,
    /// The version of the program that recorded it.
    pub version: String,
    #[serde(flatten)]
    pub kind: EventKind,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(crate) enum EventKind {
    Design {
        file: String,
        text: String,
        /// Each key with its earlier and its new value.
        changes: Vec<[String; 3]>,
    },
    Added(Box<Addition>),
    Withdrawn {
        round: String,
        reason: Option<String>,
    },
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Addition {
    pub round: String,
    pub date: Option<ScanDate>,
    /// The files that were given. One with the role `rock` begins a round.
    pub inputs: Vec<InputFile>,
    pub delivered_m3: Option<f64>,
    /// `None` if only bolts or holes were added.
    pub scan: Option<ScanRecord>,
    /// The diagnostics of the bolt list, and the blocking ones of the drilling log.
    pub bolt_warnings: Vec<StoredDiagnostic>,
    pub hole_doubts: Vec<StoredDiagnostic>,
    /// The round's result at that time. It is history, and no later assessment reads it.
    pub outcome: String,
    pub headline: String,
    /// The SHA-256 of each file in the event's directory.
    pub kept: BTreeMap<String, String>,
}

/// The metadata of a measured scan, available without reading its cells. Each pair is `[min, max]`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ScanRecord {
    /// Chainage ranges: scanned, not classified as unchanged, and newly lined.
    pub scanned_m: [f64; 2],
    pub judged_m: [f64; 2],
    pub lined_m: [f64; 2],
    pub arc_m: [f64; 2],
    /// The bounding box of its cells, in the project's coordinates.
    pub bounds_m: [[f64; 3]; 2],
    pub closed_ring: bool,
    pub has_floor: bool,
    /// Affine transforms from the rock scan and the lining scan to the project's frame: three columns, then the
    /// translation.
    pub frames: [[f64; 12]; 2],
    /// The length of one of the axis's units.
    pub axis_metres: [f64; 3],
    /// The basis of the lining scan's registration; `None` if it was not registered.
    pub registered_on: Option<String>,
    /// The round that the rock scan was registered to, if it was in another frame.
    pub placed_by: Option<String>,
    pub warnings: Vec<ScanDiagnostic>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ScanDiagnostic {
    #[serde(flatten)]
    pub warning: StoredDiagnostic,
    /// For a diagnostic about the unchanged surface beside the round: 0 at the lower chainage, 1 at the higher. It is
    /// dropped once the project has a round on that side, whose record shows what is lined.
    pub side: Option<usize>,
}

impl ProjectEvent {
    /// An event that this program records today.
    pub fn new(number: usize, kind: EventKind) -> Self {
        Self { number, on: format_today(), version: env!("CARGO_PKG_VERSION").to_owned(), kind }
    }
}

impl Addition {
    /// Whether it has bolts, from a list or detected in its scans.
    pub fn has_bolts(&self) -> bool {
        self.kept.keys().any(|name| name.starts_with(PLACED_BOLTS_STEM))
    }

    pub fn input(&self, role: &str) -> Option<&InputFile> {
        self.inputs.iter().find(|input| input.role == role)
    }
}

/// A date with an optional time of day, written as `2026-03-02` or `2026-03-02T14:30`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ScanDate {
    pub(crate) day: NaiveDate,
    pub(crate) time: Option<NaiveTime>,
}

impl FromStr for ScanDate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let remedy = "Write it as year-month-day, as in 2026-03-02 or 2026-03-02T14:30";
        let invalid = || Error::new("date_invalid", format!("{text:?} is not a date"), remedy);
        let (day, time) = text.trim().split_once(['T', ' ']).map_or((text.trim(), None), |(a, b)| (a, Some(b)));
        // A two-digit year would parse as the first century.
        let day = NaiveDate::parse_from_str(day, "%Y-%m-%d").ok().filter(|day| (1000..=9999).contains(&day.year()));
        let parse_time = |time: &str| {
            let parse = |format| NaiveTime::parse_from_str(time.trim_end_matches('Z'), format);
            parse("%H:%M").or_else(|_| parse("%H:%M:%S")).map_err(|_| invalid())
        };
        Ok(Self { day: day.ok_or_else(invalid)?, time: time.map(parse_time).transpose()? })
    }
}

impl fmt::Display for ScanDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.day)?;
        self.time.map_or(Ok(()), |time| write!(f, "T{time}"))
    }
}

impl TryFrom<String> for ScanDate {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<ScanDate> for String {
    fn from(date: ScanDate) -> Self {
        date.to_string()
    }
}

/// Today's date. `SOURCE_DATE_EPOCH` overrides the clock, so that reports are reproducible.
pub(crate) fn format_today() -> String {
    let fixed =
        std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|text| DateTime::from_timestamp(text.parse().ok()?, 0));
    fixed.map_or_else(|| Local::now().date_naive(), |time| time.date_naive()).to_string()
}
