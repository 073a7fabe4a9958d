//! Brings the lining scan into the rock scan's frame, and measures it there.

use super::change::ChangeProfile;
use super::face::mark_unsprayed_face;
use super::regions::{MeasuredRegions, measure_regions};
use super::request::Context;
use super::scan_pair::{COMMON_FRAME_REMEDY, ScanPair};
use crate::model::region::Stretch;
use crate::model::verdict::Diagnostic;
use glam::DAffine3;
use shotcrete_core::error::{ErrorKind, Result};
use shotcrete_pointcloud::excavation::{Excavation, SurfaceClass};
use shotcrete_pointcloud::registration::{self, Registration};
use shotcrete_pointcloud::survey::{AxisDiagnostic, ReferenceSurface};
use shotcrete_pointcloud::thickness::{CellStatus, ThicknessJob, Tiling};

/// Protrusions are detected this far from the smoothed walls, in metres, which includes the rock behind thick lining.
const MAX_WALL_DISTANCE: f64 = 0.75;

type ReferenceFit = (ReferenceSurface, Vec<AxisDiagnostic>);

/// The scans, unrolled and measured in one pose.
pub(super) struct AlignedScans {
    pub measured: MeasuredRegions,
    pub change: ChangeProfile,
    pub registration: Option<Registration>,
    axis_diagnostics: Vec<AxisDiagnostic>,
}

impl AlignedScans {
    fn into_reference(self) -> ReferenceFit {
        (self.measured.reference, self.axis_diagnostics)
    }
}

/// `control` is the motion that control points gave, and `cell` is in metres. Returns the scans in their final poses.
pub(super) fn align_and_measure<'a>(
    mut pair: ScanPair<'a>,
    mut control: Option<Registration>,
    cell: f64,
    context: &'a Context,
) -> Result<(ScanPair<'a>, AlignedScans)> {
    if let Some(prior) = context.request.prior {
        pair.scans[0].transform(prior.pose);
        control = control.map(|fit| fit.into_frame(prior.pose)).or_else(|| {
            pair.scans[1].transform(prior.pose);
            prior.registration.clone()
        });
    }
    let mut aligner = Aligner { pair, cell, context };
    let mut aligned = aligner.align(control)?;
    aligner.validate_pair(&aligned)?;
    aligned.measured.diagnostics.splice(..0, aligned.axis_diagnostics.drain(..).map(Diagnostic::Axis));
    Ok((aligner.pair, aligned))
}

/// Separates a cancellation, which ends the job, from a failure that another pose may avoid.
fn propagate_cancellation<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
        other => Ok(other),
    }
}

struct Aligner<'a> {
    pair: ScanPair<'a>,
    cell: f64,
    context: &'a Context<'a>,
}

impl Aligner<'_> {
    fn align(&mut self, control: Option<Registration>) -> Result<AlignedScans> {
        control.iter().for_each(|fit| self.pair.move_lining(fit.pose));
        if let Some(stable) = self.context.request.stable {
            let surface = self.fit_reference()?;
            let rows = stable.select_rows(&surface.0.grid)?;
            self.context.begin_stage("Registering", 1)?;
            self.cache_tile(&surface.0)?;
            let fit = registration::register_on_stable(&self.job(None), &surface.0, rows, &stable.to_string())?;
            let applied = self.apply_fit(fit);
            self.measure(surface, Some(applied))
        } else if control.is_some() || !self.context.request.register {
            self.measure(self.fit_reference()?, control)
        } else {
            self.align_on_unchanged()
        }
    }

    fn align_on_unchanged(&mut self) -> Result<AlignedScans> {
        // A round is nearly always registered, and so measured again. Other scans seldom are.
        let (is_round, parameters) = (self.context.request.round, &self.context.parameters);
        let mut unregistered = None;
        if self.pair.estimate_overlap() >= parameters.min_overlap {
            let first_pass = match self.fit_reference() {
                Ok(surface) if is_round => self.preview(surface),
                surface => surface.and_then(|surface| self.measure(surface, None)),
            };
            unregistered = match propagate_cancellation(first_pass)? {
                Ok(aligned) if let Some(fit) = self.fit_unchanged(&aligned)? => return self.remeasure(fit, aligned),
                other => Some(other),
            };
        }
        let is_in_one_frame = matches!(&unregistered, Some(Ok(aligned)) if !self.is_misaligned(aligned));
        if !is_in_one_frame && let Some((fit, aligned)) = self.search_pose()? {
            return self.remeasure(fit, aligned);
        }
        match unregistered {
            Some(aligned) if is_round => self.measure(aligned?.into_reference(), None),
            Some(aligned) => aligned,
            None => self.measure(self.fit_reference()?, None),
        }
    }

    /// Moves the lining scan to a coarse pose and returns the remaining motion, or else moves the scan back.
    fn search_pose(&mut self) -> Result<Option<(Registration, AlignedScans)>> {
        self.context.begin_stage("Searching for the other scan", 1)?;
        let [rock, lining] = self.pair.coarse_scans();
        let Some(guess) = registration::search_pose(rock, lining) else { return Ok(None) };
        let is_far = self.displaces_beyond(guess, self.context.parameters.max_survey_error);
        // A tile's patch sizes were chosen where the scans seemed to overlap.
        self.pair.tile = None;
        self.pair.move_lining(guess);
        if let Ok(aligned) = propagate_cancellation(self.fit_reference().and_then(|surface| self.preview(surface)))?
            // An unconstrained motion would keep the arbitrary value that the search gave it.
            && let Some(fit) = self.fit_unchanged(&aligned)?.filter(|fit| !is_far || fit.unconstrained.is_empty())
        {
            return Ok(Some((fit, aligned)));
        }
        self.pair.tile = None;
        self.pair.move_lining(guess.inverse());
        Ok(None)
    }

    fn is_misaligned(&self, aligned: &AlignedScans) -> bool {
        aligned.change.negative_fraction() > self.context.parameters.max_negative_fraction
    }

    /// Whether `pose` displaces any sample of the lining scan by more than `metres`.
    fn displaces_beyond(&self, pose: DAffine3, metres: f64) -> bool {
        let samples = &self.pair.scans[1].coarse.samples;
        samples.iter().any(|sample| pose.transform_point3(sample.point).distance(sample.point) > metres)
    }

    fn fit_unchanged(&self, aligned: &AlignedScans) -> Result<Option<Registration>> {
        let reference = &aligned.measured.reference;
        let find_rows = |window: Stretch| reference.grid.find_rows(window.from, window.to);
        let windows: Vec<_> = aligned.change.select_windows().into_iter().map(find_rows).collect();
        if windows.is_empty() || !reference.is_tunnel() {
            return Ok(None);
        }
        self.context.begin_stage("Registering", 1)?;
        registration::register_on_unchanged(&self.job(None), reference, &windows, aligned.measured.noise())
    }

    /// Moves the lining scan by `fit`. Returns the total motion from its original frame.
    fn apply_fit(&mut self, fit: Registration) -> Registration {
        self.pair.move_lining(fit.pose);
        Registration { pose: self.pair.scans[1].cloud.pose, ..fit }
    }

    /// Applies `fit`, which was computed on `aligned`, and measures again.
    fn remeasure(&mut self, fit: Registration, aligned: AlignedScans) -> Result<AlignedScans> {
        let is_small = !self.displaces_beyond(fit.pose, self.context.parameters.max_reuse_displacement);
        let surface = is_small.then_some(aligned.into_reference());
        let applied = self.apply_fit(fit);
        self.measure(surface.map_or_else(|| self.fit_reference(), Ok)?, Some(applied))
    }

    fn fit_reference(&self) -> Result<ReferenceFit> {
        self.context.begin_stage("Finding the surface", 1)?;
        self.pair.check_overlap()?;
        let ([rock, lining], request) = (self.pair.coarse_scans(), self.context.request);
        let metres = request.prior.and_then(|prior| prior.axis_metres).unwrap_or(self.pair.metres[0]);
        let surface = match request.axis {
            Some(axis) => ReferenceSurface::from_alignment(axis, [rock, lining], metres, self.cell),
            None => ReferenceSurface::fit(rock, lining, self.cell).map(|reference| (reference, Vec::new())),
        };
        let surface = surface.map_err(|error| self.pair.sources[1].add_context(error))?;
        request.chainage.map(|stretch| stretch.select_rows(&surface.0.grid)).transpose()?;
        Ok(surface)
    }

    fn job<'s>(&'s self, registration: Option<&'s Registration>) -> ThicknessJob<'s> {
        self.pair.job(self.context.request.method, registration)
    }

    /// Caches both scans as a single tile, if they fit in one.
    fn cache_tile(&mut self, reference: &ReferenceSurface) -> Result<()> {
        if self.pair.tile.is_none() {
            self.pair.tile = Tiling::new(self.pair.scans.each_ref(), reference).load_whole()?;
        }
        Ok(())
    }

    /// Measures only enough to find the changed stretches of the main drive.
    fn preview(&mut self, surface: ReferenceFit) -> Result<AlignedScans> {
        self.cache_tile(&surface.0)?;
        self.run_job(&ThicknessJob { is_preview: true, ..self.job(None) }, surface, None)
    }

    fn measure(&mut self, surface: ReferenceFit, registration: Option<Registration>) -> Result<AlignedScans> {
        self.cache_tile(&surface.0)?;
        let [rock, lining] = self.pair.coarse_scans();
        let mut excavation = Excavation::from_scans(rock, lining, &surface.0);
        if let Some(excavation) = &mut excavation {
            mark_unsprayed_face(excavation, &surface.0, &self.job(None))?;
        }
        if let Some(tile) = &mut self.pair.tile {
            let walls = excavation.as_ref().map(|excavation| excavation.build_index(|kind| kind == SurfaceClass::Wall));
            let is_on_wall = |point| walls.as_ref().is_none_or(|walls| walls.is_within(point, MAX_WALL_DISTANCE));
            tile.remove_protrusions_where(self.pair.scans.each_ref(), is_on_wall);
        }
        self.run_job(&self.job(registration.as_ref()), surface, excavation)
    }

    fn run_job(&self, job: &ThicknessJob, fit: ReferenceFit, excavation: Option<Excavation>) -> Result<AlignedScans> {
        let (reference, axis_diagnostics) = fit;
        let measured = measure_regions(job, reference, excavation, self.context)?;
        let change = ChangeProfile::new(&measured);
        Ok(AlignedScans { measured, change, registration: job.registration.cloned(), axis_diagnostics })
    }

    /// Rejects a pair whose thickness shows that it is not rock and lining in one frame.
    fn validate_pair(&self, aligned: &AlignedScans) -> Result<()> {
        let (pair, MeasuredRegions { regions, statuses, .. }) = (&self.pair, &aligned.measured);
        let cells = || regions.iter().flat_map(|region| region.map.measured_values());
        let (measured, lined) = (cells().count(), cells().filter(|&t| t > 0.0).count());
        let is_behind = |status: &&CellStatus| matches!(status, CellStatus::Negative | CellStatus::HiddenRock);
        let behind = statuses.iter().flatten().filter(is_behind).count();
        let has_overlap = || pair.estimate_overlap() >= self.context.parameters.min_overlap;
        // Two scans of the same bare rock differ by noise. One scan saved twice does not differ at all.
        let is_copy = || {
            let [rock, lining] = pair.coarse_scans().map(|scan| scan.subset.iter().take(1000));
            pair.scans[0].cloud.len() == pair.scans[1].cloud.len()
                && (lined == 0 || rock.zip(lining).all(|(a, b)| a.distance(*b) < 0.01))
        };
        if behind > 3 * lined && 4 * behind > measured && has_overlap() {
            let cause = "seem swapped: over most of the surface the second lies behind the first";
            let remedy = "Give the scan of the rock first, and then the scan of the lining";
            Err(pair.make_error("scans_swapped", cause, remedy))
        } else if aligned.registration.is_none() && !has_overlap() && self.is_misaligned(aligned) {
            let cause = "are not in one frame, and have no unchanged surface that fixes how they lie";
            Err(pair.make_error("scans_not_aligned", cause, COMMON_FRAME_REMEDY))
        } else if measured == 0 && regions[0].extent.stretch.is_none() {
            let remedy = "Check that they cover the same surface in the same coordinates, and that the lining is under 0.6 m thick";
            Err(pair.make_error("scans_disjoint", "do not overlap anywhere that thickness could be measured", remedy))
        } else if 100 * lined < measured && is_copy() {
            Err(pair.make_identical_error())
        } else {
            Ok(())
        }
    }
}
