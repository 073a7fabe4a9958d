//! A scan against the design profile: overbreak, underbreak and tight spots.

mod coarse;
mod diagnostic;
mod dxf;
mod filters;
mod fit;
mod job;
mod layout;
mod line;
mod outline;
mod patches;
mod reading;
mod sections;
mod spots;
mod surface;
mod table;
mod totals;

pub(crate) use job::{ProfileJob, ProfileRequest};
pub(crate) use line::compute_bounds_2d;
pub(crate) use reading::ProfileReading;
pub(crate) use sections::ProfileSection;
pub(crate) use spots::ProfileGap;
pub use spots::TightSpot;
pub(crate) use totals::{ConcreteVolumes, ProfileTotals};

use crate::inspection::measure::load_scan;
use crate::model::region::Stretch;
use crate::model::verdict::{Diagnostic, Diagnostics};
use diagnostic::ProfileDiagnostic;
use layout::ProfileLayout;
use ndarray::Array2;
use reading::ReadingGrid;
use serde::Serialize;
use shotcrete_core::error::Result;
use shotcrete_core::map::CELL_LIMITS;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::{CubicMetres, Metres, Millimetres};
use shotcrete_pointcloud::scan::Unit;
use shotcrete_pointcloud::survey::Alignment;
use std::path::{Path, PathBuf};

/// Below this measured fraction, many small gaps leave as much uncertainty as one large gap.
const MIN_COVERAGE: f64 = 0.95;

/// The line that the rock is to be excavated to, and how it is applied.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DesignProfile {
    /// A table of `offset_m` and `height_m`, with `chainage_m` if it holds several profiles, or a DXF.
    pub file: PathBuf,
    /// Whether the profile stands vertical, and not square to the axis.
    pub plumb: bool,
    /// Whether the floor is compared too. A scan cannot tell rock from a road bed, so it must have been cleaned.
    pub invert: bool,
    /// How far rock or lining may stand inside its line without being a tight spot. It changes no volume of the rock.
    pub tolerance: Millimetres,
    /// How far outside the profile the pay line runs.
    pub pay_line: Option<Millimetres>,
    /// The spacing of the cross-sections.
    pub interval: Metres,
}

impl DesignProfile {
    /// Square to the axis, without the floor, with no tolerance and no pay line, and with a cross-section every metre.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        let (tolerance, interval) = (Millimetres(0.0), Metres(1.0));
        Self { file: file.into(), plumb: false, invert: false, tolerance, pay_line: None, interval }
    }

    /// In metres; 0 without a pay line.
    fn pay_distance(&self) -> f64 {
        self.pay_line.map_or(0.0, |line| Metres::from(line).0)
    }
}

/// How a scan is read for [`profile`]. Start from the default and change what you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProfileOptions {
    /// The side of a cell, from 0.005 to 0.5 m.
    pub cell: Metres,
    /// The chainage range to compare. Any part that the scan does not cover is a gap.
    pub chainage: Option<Stretch>,
    /// Overrides the unit that the scan file states.
    pub unit: Option<Unit>,
}

impl Default for ProfileOptions {
    fn default() -> Self {
        Self { cell: Metres(0.05), chainage: None, unit: None }
    }
}

/// Whether a surface keeps outside its design line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Clearance {
    /// No tight spot was found, 95 % was measured, and no gap is as large as 0.5 m².
    Clear,
    /// No tight spot was found, but the gaps could hide one.
    Unverified,
    /// There is a tight spot.
    Tight,
}

/// One scanned surface against its design line.
#[derive(Debug)]
pub(crate) struct SurfaceComparison {
    pub surface: ReadingGrid,
    /// The totals of each row, relative to the profile itself.
    pub row_totals: Vec<ProfileTotals>,
    pub spots: Vec<TightSpot>,
    /// Only the gaps that are large enough to report.
    pub gaps: Vec<ProfileGap>,
    /// Whether the scan continues beyond the axis, where it was not compared.
    pub is_truncated: bool,
}

impl SurfaceComparison {
    pub fn totals(&self) -> ProfileTotals {
        self.row_totals.iter().copied().sum()
    }

    pub fn clearance(&self) -> Clearance {
        if !self.spots.is_empty() {
            Clearance::Tight
        } else if self.is_truncated || !self.gaps.is_empty() || self.totals().coverage() < MIN_COVERAGE {
            Clearance::Unverified
        } else {
            Clearance::Clear
        }
    }
}

/// The finished lining. Its design line lies the required thickness inside the profile.
#[derive(Debug)]
pub(crate) struct LiningComparison {
    pub face: SurfaceComparison,
    /// The required thickness of each cell, in metres.
    pub required: Array2<f32>,
    /// The volumes of each row.
    pub concrete: Vec<ConcreteVolumes>,
}

/// An excavation compared with its design profile. The volumes cover only the measured cells.
#[derive(Debug)]
pub struct ProfileCheck {
    pub(crate) design: DesignProfile,
    pub(crate) layout: ProfileLayout,
    pub(crate) has_invert: bool,
    pub(crate) rock: SurfaceComparison,
    pub(crate) lining: Option<LiningComparison>,
    /// The areas of objects and of muck in the rock scan, in m².
    pub(crate) excluded_areas: [f64; 2],
    /// The area beyond the scan's ragged ends, in m². It is neither measured nor a gap.
    pub(crate) trimmed_area: f64,
    profile_diagnostics: Vec<ProfileDiagnostic>,
    /// Empty within a check, which has its own.
    pub(crate) diagnostics: Diagnostics,
}

/// Compares a scan, or a directory of stations, with a design profile that is swept along the project's axis.
///
/// ```no_run
/// use shotcrete::{DesignProfile, ProfileOptions};
/// let design = DesignProfile::new("scans/profile.csv");
/// let result = shotcrete::profile("scans/rock.laz", "scans/axis.csv", &design, &ProfileOptions::default(), &())?;
/// println!("{:.1} of overbreak, {} tight spots", result.overbreak(), result.tight_spots().len());
/// result.write("result")?;
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn profile(
    scan: impl AsRef<Path>,
    axis: impl AsRef<Path>,
    design: &DesignProfile,
    options: &ProfileOptions,
    progress: &dyn Progress,
) -> Result<ProfileCheck> {
    let (cell, axis) = (CELL_LIMITS.check("cell", options.cell.0)?, axis.as_ref());
    let (alignment, mut diagnostics) = (Alignment::read(axis)?, Diagnostics::default());
    diagnostics.extend(alignment.diagnostics.iter().cloned().map(Diagnostic::Input));
    let job = ProfileJob::new(design, alignment, Some(axis))?;
    let (rock, metres, scan_diagnostics) = load_scan(scan.as_ref(), options.unit, progress)?;
    diagnostics.append(scan_diagnostics);
    diagnostics.add_input("axis", Some(axis))?;
    diagnostics.add_input("profile", Some(&design.file))?;
    let request = ProfileRequest { rock: &rock, metres, cell, stretch: options.chainage, includes_chainage: &|_| true };
    let compared = job.run(&request, progress)?;
    diagnostics.extend(compared.layout.axis.diagnostics.iter().cloned().map(Diagnostic::Axis));
    Ok(ProfileCheck { diagnostics, ..compared })
}

impl ProfileCheck {
    /// The stable code and the message of each diagnostic.
    pub fn diagnostics(&self) -> impl Iterator<Item = (&str, String)> {
        let inputs = self.diagnostics.items.iter().map(|item| (item.code(), item.to_string()));
        inputs.chain(self.profile_diagnostics.iter().map(|item| (item.into(), item.to_string())))
    }

    /// The messages of [`Self::diagnostics`], as whole sentences.
    pub fn warnings(&self) -> Vec<String> {
        self.diagnostics().map(|(_, message)| message).collect()
    }

    /// The rock that was taken outside the profile.
    pub fn overbreak(&self) -> CubicMetres {
        CubicMetres(self.rock.totals().overbreak)
    }

    /// The rock that was left inside it.
    pub fn underbreak(&self) -> CubicMetres {
        CubicMetres(self.rock.totals().underbreak)
    }

    /// The fraction of the profile's surface at which the rock was measured.
    pub fn coverage(&self) -> f64 {
        self.rock.totals().coverage()
    }

    /// The clearance of the rock.
    pub fn clearance(&self) -> Clearance {
        self.rock.clearance()
    }

    /// The tight spots of the rock, deepest first.
    pub fn tight_spots(&self) -> &[TightSpot] {
        &self.rock.spots
    }

    /// Where the lining stands further inside the profile than its required thickness, deepest first. `None` unless
    /// this is part of a [`Check`](crate::Check).
    pub fn intrusions(&self) -> Option<&[TightSpot]> {
        self.lining.as_ref().map(|lining| &lining.face.spots[..])
    }
}
