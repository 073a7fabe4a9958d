//! The inputs of a measurement besides the scans: the user's options and the tuning parameters.

use crate::model::design::Design;
use crate::model::region::Stretch;
use glam::{DAffine3, DVec3};
use shotcrete_core::error::Result;
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::min_max;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::registration::Registration;
use shotcrete_pointcloud::scan::Unit;
use shotcrete_pointcloud::survey::{Alignment, AxisCorridor};
use shotcrete_pointcloud::thickness::Method;
use std::path::Path;

/// Minimum density for a pass, in points per m².
pub(super) const MIN_PASS_DENSITY: f64 = 200.0;

/// What is to be measured, and how. The fields are those of a check's options.
#[derive(Clone, Copy)]
pub(crate) struct MeasureRequest<'a> {
    pub design: &'a Design,
    pub has_bolts: bool,
    pub cell: Metres,
    pub method: Method,
    pub chainage: Option<Stretch>,
    pub axis: Option<&'a Alignment>,
    pub stable: Option<Stretch>,
    pub control: Option<&'a Path>,
    pub unit: Option<Unit>,
    pub register: bool,
    pub round: bool,
    pub lined_to: Option<Metres>,
    pub prior: Option<&'a ProjectPrior>,
}

impl MeasureRequest<'_> {
    /// The part of the scans that is needed, if that is known before they are read.
    pub(super) fn build_corridor(&self) -> Option<AxisCorridor> {
        let stretch = self.chainage.filter(|_| self.control.is_none() && self.prior.is_none())?;
        // The range between the stretches is kept too, so that the scans stay connected.
        let (from, to) = min_max(self.stable.iter().chain([&stretch]).flat_map(|stretch| [stretch.from, stretch.to]));
        self.axis?.build_corridor(|chainage| (from..=to).contains(&chainage))
    }

    pub(super) fn assesses(&self, chainage: f64) -> bool {
        self.chainage.is_none_or(|stretch| stretch.contains(chainage))
            && !self.stable.is_some_and(|stretch| stretch.contains(chainage))
    }
}

/// What a project knows of two scans before they are measured. With it, the maps also keep their readings of unchanged
/// surface and of the strips that may be bare, because later scans are compared with those.
pub(crate) struct ProjectPrior {
    /// From the frame of both scans to the project's.
    pub pose: DAffine3,
    /// The further motion of the lining scan, if it is registered already.
    pub registration: Option<Registration>,
    /// The length of the axis's unit, if that is not the rock scan's.
    pub axis_metres: Option<DVec3>,
}

/// The thresholds that steer the pipeline. Lengths are in metres. Those of a single algorithm are in its module.
pub(super) struct MeasureParameters {
    /// Thickness is measured on cells no larger than this, so that a coarse map cannot blur a thin band away.
    pub max_cell: f64,
    /// Pairs of a density in points per m² and the cell size below it. A cell then contains about one point.
    pub sparse_cells: [(f64, f64); 2],
    /// Scans are in one frame only if this fraction of the smaller lies near the other.
    pub min_overlap: f64,
    /// Scans are in one frame only if at most this fraction of the lining lies behind the rock.
    pub max_negative_fraction: f64,
    /// A larger displacement is a change of frame rather than a survey error.
    pub max_survey_error: f64,
    /// After a smaller displacement the reference surface is reused. Rock is rougher than that.
    pub max_reuse_displacement: f64,
    /// A stretch is measured this far beyond its ends, for the panels that cross them.
    pub stretch_margin: f64,
}

impl Default for MeasureParameters {
    fn default() -> Self {
        Self {
            max_cell: 0.05,
            sparse_cells: [(100.0, 0.2), (MIN_PASS_DENSITY, 0.1)],
            min_overlap: 0.6,
            max_negative_fraction: 0.1,
            max_survey_error: 0.5,
            max_reuse_displacement: 0.1,
            stretch_margin: 6.0,
        }
    }
}

impl MeasureParameters {
    /// The size of the cells to measure on, and their number per side of a cell of the result.
    pub fn select_cell(&self, requested: f64, density: f64) -> (f64, usize) {
        let sparse_cell = self.sparse_cells.iter().find(|(limit, _)| density < *limit).map(|&(_, cell)| cell);
        let subdivision = (requested / sparse_cell.unwrap_or(self.max_cell) - 1e-9).ceil();
        (requested.max(sparse_cell.unwrap_or(0.0)) / subdivision, subdivision as usize)
    }
}

pub(super) struct Context<'a> {
    pub request: &'a MeasureRequest<'a>,
    pub parameters: MeasureParameters,
    pub progress: &'a dyn Progress,
}

impl Context<'_> {
    /// Reports the start of `stage`, unless the job was cancelled.
    pub fn begin_stage(&self, stage: &str, steps: usize) -> Result<()> {
        self.progress.check_cancelled().map(|()| self.progress.begin(stage, steps as u64))
    }
}

#[test]
fn cells_are_subdivided_for_dense_scans_and_enlarged_for_sparse_ones() {
    let select = |(requested, density)| MeasureParameters::default().select_cell(requested, density);
    let cases = [(0.05, 200.0), (0.2, 200.0), (0.05, 199.0), (0.05, 99.0), (0.4, 99.0)];
    assert_eq!(cases.map(select), [(0.05, 1), (0.05, 4), (0.1, 1), (0.2, 1), (0.2, 2)]);
}
