//! The diagnostics of scan files, and their messages.

use super::mark::MarkCounts;
use super::unit::{ScanUnits, Unit};
use itertools::Itertools;
use shotcrete_core::text::join_truncated;
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};
use std::fmt;
use std::path::Path;

/// A diagnostic about one scan file or directory.
#[derive(Debug, Clone, PartialEq)]
pub struct FileDiagnostic {
    pub file: String,
    pub issue: FileIssue,
}

#[derive(Debug, Clone, PartialEq)]
pub enum FileIssue {
    /// The number of points with a coordinate that is not a number.
    InvalidPoints(u64),
    /// The numbers of points that are marked as not measured.
    Marked(MarkCounts),
    /// The column x may be the northing.
    MaybeNorthFirst,
    /// The user's unit differs from the file's.
    UnitOverridden { stated: ScanUnits, given: Unit },
    /// The file states two units, and the user has not given one.
    UnitConflict { used: ScanUnits, other: ScanUnits },
    /// The file states no unit, and another file in its directory is not in metres.
    MixedUnits { other: ScanUnits },
    /// The quantisation step of the coordinates.
    CoarseCoordinates(Millimetres),
    /// The number of the first station whose pose is not rigid.
    NonRigidPose(usize),
    /// Of a mesh's whole `area`, `long_edged` lies in faces with an edge over `edge`.
    LargeFaces { area: SquareMetres, long_edged: SquareMetres, edge: Metres },
    /// Files were skipped because their header bounds lie far from the chainage range.
    FarFiles,
    /// The names of directory entries that may contain points, but were not read.
    UnreadEntries(Vec<String>),
}

pub(super) fn get_file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).display().to_string()
}

impl FileDiagnostic {
    pub fn new(file: &Path, issue: FileIssue) -> Self {
        Self { file: get_file_name(file), issue }
    }

    /// A doubtful unit prevents a pass: feet read as metres make a lining three times as thick.
    pub fn blocks_pass(&self) -> bool {
        matches!(self.issue, FileIssue::UnitConflict { .. } | FileIssue::MixedUnits { .. })
    }
}

impl fmt::Display for ScanUnits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.unit_name(0), self.unit_name(2)) {
            _ if *self == Self::Geocentric => f.write_str("the metre from the Earth's centre"),
            (Some(horizontal), Some(height)) if horizontal != height => {
                write!(f, "the {horizontal}, with heights in the {height}")
            }
            (Some(horizontal), _) => write!(f, "the {horizontal}"),
            (None, Some(height)) => write!(f, "the {height} for heights"),
            (None, None) => f.write_str("the metre"),
        }
    }
}

impl fmt::Display for FileDiagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.file;
        match &self.issue {
            FileIssue::InvalidPoints(points) => {
                write!(f, "{name}: {points} points with a coordinate that is not a number were left out.")
            }
            FileIssue::MaybeNorthFirst => write!(
                f,
                "In {name}, x was taken as the easting, but it may be the northing. Then the tunnel is mirrored, and left \
                 and right are exchanged. Call the columns Easting and Northing to be sure."
            ),
            FileIssue::Marked(marked) => {
                let kinds = [(marked.withheld, "withheld"), (marked.synthetic, "synthetic"), (marked.noise, "noise")];
                let kinds = kinds.iter().filter(|(count, _)| *count > 0);
                let kinds = kinds.map(|(count, kind)| format!("{count} as {kind}")).join(", ");
                write!(
                    f,
                    "{name} marks some of its points: {kinds}. They are not measurements, and a check leaves them out."
                )
            }
            FileIssue::UnitOverridden { stated, given } => {
                let has_height_unit = stated.unit_name(2).is_some_and(|height| Some(height) != stated.unit_name(0));
                let heights = if has_height_unit { ", and so were its heights" } else { "" };
                write!(
                    f,
                    "{name} says that its unit is {stated}. It was read in the {given}, as the option `unit` says{heights}."
                )
            }
            FileIssue::UnitConflict { used, other } => write!(
                f,
                "{name} was read in {used}, but it also names a coordinate system in {other}. \
                 Give the right unit with the option `unit`."
            ),
            FileIssue::MixedUnits { other } => write!(
                f,
                "{name} states no unit and was read in metres, but another file in its directory is in {other}. \
                 Give the unit of them all with the option `unit`, or export them all in one unit."
            ),
            FileIssue::CoarseCoordinates(step) => write!(
                f,
                "{name} stores coordinates in steps of {step:.0}, a scale too coarse for millimetres. \
                 Export it with a scale of 0.001 m or finer, or in double precision."
            ),
            FileIssue::NonRigidPose(station) => write!(
                f,
                "In {name}, the pose of station {station} is not a rotation and a shift. A check refuses the file."
            ),
            FileIssue::LargeFaces { area, long_edged, edge } => write!(
                f,
                "In {name}, {long_edged:.1} of {area:.1} lies in faces with an edge over {edge}. They count as measured. \
                 If they close holes in the scan, export the mesh with its holes left open."
            ),
            FileIssue::FarFiles => write!(
                f,
                "In the directory {name}, files were not read whose headers place them far from the stretch. \
                 If the map has a gap that you did not expect, check again without the option `chainage`."
            ),
            FileIssue::UnreadEntries(names) => write!(
                f,
                "In the directory {name}, these were not read: {}. If they are part of the survey, \
                 export them in the format of the other scans, and put them directly in that directory.",
                join_truncated(names, ", ", "")
            ),
        }
    }
}
