//! The metadata of a scan file, and the diagnostics derived from it.

use super::diagnostic::{FileDiagnostic, FileIssue};
use super::mark::MarkCounts;
use super::unit::{ScanUnits, UNIT_TOLERANCE, Unit};
use glam::DVec3;
use shotcrete_core::units::{Metres, SquareMetres};
use std::path::Path;

/// Coordinates quantised more coarsely than this get a diagnostic.
pub(super) const MAX_FINE_STEP: Metres = Metres(0.002);
/// In metres. A usable scan has a tenth of this point spacing, so a longer edge of a mesh may bridge a hole.
pub(super) const LONG_EDGE: f64 = 0.5;

/// Statistics of a mesh whose faces were sampled.
#[derive(Debug, Clone, Copy)]
pub struct MeshStatistics {
    /// The number of valid vertices, which `info` reports as points.
    pub vertex_count: u64,
    /// In m².
    pub area: f64,
    /// The part of `area` that lies in triangles with an edge over `LONG_EDGE`.
    pub long_edged_area: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct ScanMetadata {
    pub units: ScanUnits,
    /// The units that another part of the file states, if they conflict.
    pub other_units: Option<ScanUnits>,
    /// The quantisation step of each coordinate, in the file's unit; 0 if it is negligible.
    pub steps: DVec3,
    /// Points dropped because a coordinate was not a number.
    pub invalid_count: u64,
    pub marked: MarkCounts,
    /// Points that were skipped because they lie outside the requested bounds.
    pub skipped_count: u64,
    /// Whether its x could be the northing.
    pub may_be_mirrored: bool,
    /// The first station whose pose is not rigid. Only `info` continues after one.
    pub distorted_station: Option<usize>,
    /// Set if the points were sampled from the faces of a mesh.
    pub mesh: Option<MeshStatistics>,
}

impl ScanMetadata {
    /// The coarsest quantisation step, given the `metres` per unit of each axis.
    pub fn max_step(&self, metres: DVec3) -> Metres {
        Metres((self.steps * metres).max_element())
    }

    /// Lists the diagnostics of `file`, when it is read in the user's unit `given`.
    pub fn list_diagnostics(&self, file: &Path, given: Option<Unit>) -> Vec<FileDiagnostic> {
        let (stated, metres) = (self.units, self.units.resolve_scale(given).ok());
        let is_overridden = !matches!(stated, ScanUnits::Unstated | ScanUnits::HeightsOnly(_))
            && metres.is_some_and(|metres| match stated {
                ScanUnits::Lengths(lengths) => !(lengths / metres).abs_diff_eq(DVec3::ONE, UNIT_TOLERANCE),
                _ => true,
            });
        let step = metres.map(|metres| self.max_step(metres)).filter(|step| step.0 > MAX_FINE_STEP.0);
        let issues = [
            (self.invalid_count > 0).then_some(FileIssue::InvalidPoints(self.invalid_count)),
            (self.marked.total() > 0).then_some(FileIssue::Marked(self.marked)),
            self.may_be_mirrored.then_some(FileIssue::MaybeNorthFirst),
            given.filter(|_| is_overridden).map(|given| FileIssue::UnitOverridden { stated, given }),
            self.other_units.filter(|_| given.is_none()).map(|other| FileIssue::UnitConflict { used: stated, other }),
            step.map(|step| FileIssue::CoarseCoordinates(step.into())),
            self.distorted_station.map(FileIssue::NonRigidPose),
            self.mesh.filter(|mesh| mesh.long_edged_area > 0.0).map(|mesh| FileIssue::LargeFaces {
                area: SquareMetres(mesh.area),
                long_edged: SquareMetres(mesh.long_edged_area),
                edge: Metres(LONG_EDGE),
            }),
        ];
        issues.into_iter().flatten().map(|issue| FileDiagnostic::new(file, issue)).collect()
    }
}
