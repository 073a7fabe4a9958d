//! Options of a check.

use super::Check;
use crate::inspection::holes::{DrillingLog, HoleBasis, validate_log};
use crate::inspection::measure::MeasureRequest;
use crate::inspection::profile::DesignProfile;
use crate::model::design::Design;
use crate::model::region::{BoltList, Extent, Stretch};
use crate::model::verdict::{Diagnostic, Diagnostics};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::scan::Unit;
use shotcrete_pointcloud::survey::Alignment;
use shotcrete_pointcloud::thickness::Method;
use std::path::PathBuf;

/// The options of a check. Start from the default and set the fields that you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The requirements that the lining is assessed against.
    pub design: Design,
    /// A table of bolt heads. Without one, the worst placement of the nominal panel decides.
    pub bolts: Option<PathBuf>,
    /// The bolt heads in memory, as x, y and z in the scans' frame. It is an alternative to `bolts`.
    pub bolt_points: Option<Vec<[Metres; 3]>>,
    /// Whether the bolts are detected in the scans. They then define the panels, or are compared with `bolts`.
    pub find_bolts: bool,
    /// A drilling log, to be assessed and compared with the map. Holes that contradict the map prevent a pass.
    pub holes: Option<PathBuf>,
    /// The side of a cell in the map made from scans, from 0.005 to 0.5 m. Panels are assessed on cells of at most 0.05 m.
    pub cell: Metres,
    /// How thickness is measured between scans.
    pub method: Method,
    /// Limits the check to one stretch. A panel or a placement belongs to the stretch that contains its centre.
    pub chainage: Option<Stretch>,
    /// The project's centre line, as a table of points or LandXML, which then gives the chainage.
    pub axis: Option<PathBuf>,
    /// The centre line in memory, as x, y and z in order of rising chainage. It is an alternative to `axis`.
    pub axis_points: Option<Vec<[Metres; 3]>>,
    /// The chainage of the first of `axis_points`.
    pub axis_start: Metres,
    /// A stretch that was not sprayed between the scans. The lining's scan is registered on it, and it gets no verdicts.
    pub stable: Option<Stretch>,
    /// A table of points picked in both scans, which brings the lining's scan into the rock's frame.
    pub control: Option<PathBuf>,
    /// The unit of the scans' coordinates, overriding the files' own. Where neither gives one, it is the metre.
    pub unit: Option<Unit>,
    /// Whether the scans are registered on what did not change between them. `stable` and `control` override it.
    pub register: bool,
    /// Declares that the unchanged stretch beside the new lining is earlier lining. Without it, that stretch prevents a pass.
    pub round: bool,
    /// The chainage at which the earlier lining is known to end. Unchanged surface from there on is bare rock.
    pub lined_to: Option<Metres>,
    /// The design profile that both scans are also compared with. It needs an axis, and changes no verdict.
    pub profile: Option<DesignProfile>,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self {
            design: Design::default(),
            bolts: None,
            bolt_points: None,
            find_bolts: false,
            holes: None,
            cell: Metres(0.05),
            method: Method::default(),
            chainage: None,
            axis: None,
            axis_points: None,
            axis_start: Metres(0.0),
            stable: None,
            control: None,
            unit: None,
            register: true,
            round: false,
            lined_to: None,
            profile: None,
        }
    }
}

impl CheckOptions {
    pub(super) fn has_axis(&self) -> bool {
        self.axis.is_some() || self.axis_points.is_some()
    }

    pub(super) fn has_bolts(&self) -> bool {
        self.bolts.is_some() || self.bolt_points.is_some()
    }

    pub(crate) fn load_bolts(&self) -> Result<Option<BoltList<'_>>> {
        match (&self.bolts, &self.bolt_points) {
            (Some(_), Some(_)) => Err(conflict_error("bolts", "bolt_points")),
            (None, Some(points)) => BoltList::from_points(points).map(Some),
            (path, None) => path.as_deref().map(BoltList::read).transpose(),
        }
    }

    pub(super) fn load_axis(&self) -> Result<Option<Alignment>> {
        match (&self.axis, &self.axis_points) {
            (Some(_), Some(_)) => Err(conflict_error("axis", "axis_points")),
            (None, Some(points)) => Alignment::from_points(points, self.axis_start).map(Some),
            (path, None) => path.as_deref().map(Alignment::read).transpose(),
        }
    }

    /// Validates the file of the option `holes`.
    pub(crate) fn load_drilling_log(&self) -> Result<Option<DrillingLog<'_>>> {
        let Some(path) = &self.holes else { return Ok(None) };
        validate_log(path)?;
        Ok(Some(DrillingLog { path, round: None, is_outdated: &|_| false }))
    }

    pub(crate) fn design_diagnostics(&self) -> Diagnostics {
        let items = self.design.collect_diagnostics().into_iter().map(Diagnostic::Design).collect();
        Diagnostics { items, ..Diagnostics::default() }
    }

    pub(crate) fn to_measure_request<'a>(&'a self, axis: Option<&'a Alignment>) -> MeasureRequest<'a> {
        MeasureRequest {
            design: &self.design,
            has_bolts: self.has_bolts(),
            cell: self.cell,
            method: self.method,
            chainage: self.chainage,
            axis,
            stable: self.stable,
            control: self.control.as_deref(),
            unit: self.unit,
            register: self.register,
            round: self.round,
            lined_to: self.lined_to,
            prior: None,
        }
    }

    pub(super) fn to_hole_basis<'a>(&'a self, check: Option<&'a Check>) -> HoleBasis<'a> {
        let frames = check.and_then(|check| check.survey.as_ref()).map_or(&[][..], |survey| &survey.frames);
        let lining = check.map(|check| &check.assessment);
        HoleBasis { design: &self.design, unit: self.unit, is_partial: self.chainage.is_some(), lining, frames }
    }

    /// Applies the options `chainage` and `stable` to `extent`.
    pub(super) fn restrict_extent(&self, extent: &mut Extent) {
        extent.stretch = self.chainage;
        extent.stable.extend(self.stable.filter(|stable| !extent.stable.contains(stable)));
    }
}

fn conflict_error(first: &str, second: &str) -> Error {
    Error::new("option_conflict", format!("the options `{first}` and `{second}` are both given"), "Give only one")
}
