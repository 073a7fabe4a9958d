//! Measures the thickness between two scans, region by region. [`measure_scans`] lists the stages.

mod aligner;
mod bolts;
mod cell_classes;
mod change;
mod charting;
mod exclusions;
mod face;
mod loading;
mod partition;
mod plausibility;
mod regions;
mod request;
mod roughness;
mod round;
mod scan_pair;
mod spatial_filter;

pub(crate) use loading::{ScanSource, load_scan};
pub(crate) use request::{MeasureRequest, ProjectPrior};

use crate::model::region::{DetectedBolt, Lining};
use crate::model::verdict::{Diagnostic, Diagnostics};
use aligner::AlignedScans;
use glam::{DAffine3, DVec2, DVec3};
use request::{Context, MeasureParameters};
use scan_pair::ScanPair;
use shotcrete_core::error::Result;
use shotcrete_core::map::CELL_LIMITS;
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::registration::{ControlPoints, Registration};
use shotcrete_pointcloud::survey::AxisCorridor;
use shotcrete_pointcloud::thickness::{FitParameters, Scan};
use spatial_filter::SpatialFilter;

/// How the scans were unrolled, fitted and registered.
#[derive(Debug)]
pub(crate) struct Survey {
    pub tunnel: bool,
    pub alignment: Option<String>,
    /// The points at arc 0 of the first and the last scanned chainage.
    pub ends: [DVec3; 2],
    /// Of the rock and of the lining.
    pub fitting: [FitParameters; 2],
    pub registration: Option<Registration>,
    /// The standard deviation between the scans on unchanged surface, in metres.
    pub drift: Option<f64>,
    /// Whether metres were assumed because nothing states a unit.
    pub unit_assumed: bool,
    /// From each scan's own coordinates to the map's. A drilling log may be in either.
    pub frames: [DAffine3; 2],
    pub bolts: Vec<DetectedBolt>,
    /// The part of the scans that was read, if only a stretch was requested.
    pub surroundings: Option<AxisCorridor>,
}

pub(crate) struct MeasuredLining {
    pub lining: Lining,
    pub survey: Survey,
    /// Rock and lining, in the map's frame.
    pub scans: [Scan; 2],
    /// Its inputs are the scans' files only.
    pub diagnostics: Diagnostics,
}

pub(crate) fn measure_scans(
    sources: [ScanSource; 2],
    request: &MeasureRequest,
    progress: &dyn Progress,
) -> Result<MeasuredLining> {
    let context = &Context { request, parameters: MeasureParameters::default(), progress };
    let requested_cell = CELL_LIMITS.check("cell", request.cell.0)?;
    let control = request.control.map(ControlPoints::read).transpose()?;
    let corridor = request.build_corridor();
    let mut diagnostics = Diagnostics::default();
    diagnostics.extend(request.axis.iter().flat_map(|axis| axis.diagnostics.clone()).map(Diagnostic::Input));

    let filter = SpatialFilter { corridor: corridor.as_ref(), unit: request.unit };
    let (pair, file_diagnostics) = ScanPair::read(sources, filter, progress)?;
    diagnostics.append(file_diagnostics);
    let (cell, subdivision) = context.parameters.select_cell(requested_cell, pair.density);
    let control = control.map(|points| points.register(pair.metres)).transpose()?;

    let (pair, aligned) = aligner::align_and_measure(pair, control, cell, context)?;
    let (AlignedScans { measured, registration, .. }, drift) = round::exclude_unchanged(aligned, &pair, context)?;
    diagnostics.extend(measured.diagnostics.iter().cloned());
    let ScanPair { scans, metres, density, unit_assumed, .. } = pair;
    progress.check_cancelled()?;

    let protrusions = bolts::select_wall_protrusions(&measured);
    let bolts = bolts::detect_bolts(&protrusions, &measured, request.design.max_spacing());
    diagnostics.extend(plausibility::diagnose(&measured, registration.as_ref(), unit_assumed, request));
    diagnostics.append(exclusions::list_exclusions(&measured, &scans, &protrusions, request.design.mean_spacing()));

    let (fitting, reference) = (measured.summarise_fits(), measured.reference);
    let ends = [reference.grid.origin, reference.grid.end()];
    let survey = Survey {
        tunnel: reference.is_tunnel(),
        alignment: reference.alignment.clone(),
        ends: ends.map(|end| reference.ray_at(DVec2::new(end.x, 0.0)).origin),
        fitting,
        registration,
        drift,
        unit_assumed,
        frames: [0, 1].map(|scan| scans[scan].cloud.pose * DAffine3::from_scale(metres[scan])),
        bolts,
        surroundings: corridor.filter(|_| metres == [DVec3::ONE; 2]),
    };
    let lining = Lining {
        regions: measured.regions,
        reference: Some(reference),
        frames: survey.frames.to_vec(),
        subdivision,
        unsprayed: Some(request.design.unsprayed),
        is_sparse: density < request::MIN_PASS_DENSITY,
    };
    Ok(MeasuredLining { lining, survey, scans, diagnostics })
}
