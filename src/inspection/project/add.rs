//! Measures a scan, and stages it with its bolts and holes as an addition to the record.

use super::measured::{CELL_SIZE, MeasuredScan};
use super::options::AddOptions;
use super::range::{ChainageRange, RangeExt, enclose};
use super::register::ScanSample;
use super::store::ProjectStore;
use super::surface::FacetSurface;
use super::timeline::{Timeline, TimelineScan};
use super::{bolts, cloud, layers};
use crate::inspection::assess::BoltSource;
use crate::inspection::check::record::{Addition, ScanDiagnostic, ScanRecord};
use crate::inspection::check::stored::InputFile;
use crate::inspection::check::{CheckOptions, DELIVERED_VOLUME};
use crate::inspection::measure::{MeasureRequest, MeasuredLining, ProjectPrior, ScanSource, measure_scans};
use crate::model::region::{BoltList, CellClass, DetectedBolt, Locator, Mask, Region, Stretch};
use crate::model::verdict::{Diagnostic, DiagnosticScope, ExclusionKind, SourceFile};
use glam::{DAffine3, DVec3};
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::hash_file;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::registration::Registration;
use shotcrete_pointcloud::scan::ScanFiles;
use shotcrete_pointcloud::survey::{Alignment, ReferenceSurface};
use std::path::Path;

const ROCK: &str = "rock";
/// A rock scan is registered against at most this many recent scans, so that the cost does not grow with the project.
const MAX_REFERENCE_SCANS: usize = 4;
/// A scan that registers within this distance, in metres, is in the project's frame. It is not moved, because a chain
/// of fits would drift from round to round and the survey does not.
const MAX_SURVEY_ERROR: f64 = 0.1;

/// A measured lining scan. The fields after `metadata` are empty for one that was read from the project.
struct LiningScan {
    measured: MeasuredScan,
    metadata: ScanRecord,
    reference: Option<ReferenceSurface>,
    detected_bolts: Vec<DetectedBolt>,
    inputs: Vec<InputFile>,
}

struct AdditionBuilder<'a> {
    store: &'a ProjectStore,
    timeline: Timeline<'a>,
    options: &'a AddOptions,
    check_options: CheckOptions,
    axis: Alignment,
    progress: &'a dyn Progress,
}

/// Stages the files of an addition to the round `name`, and returns its record without the outcome.
pub(super) fn build_addition(
    store: &ProjectStore,
    name: &str,
    options: &AddOptions,
    progress: &dyn Progress,
) -> Result<Addition> {
    let AddOptions { bolts, holes, control, unit, lined_to, date, .. } = options.clone();
    let (design, cell) = (store.design()?, Metres(CELL_SIZE));
    let check_options =
        CheckOptions { design, bolts, holes, cell, control, unit, round: true, lined_to, ..CheckOptions::default() };
    let (timeline, axis) = (Timeline::new(&store.record.events), store.read_axis()?);
    let builder = AdditionBuilder { store, timeline, options, check_options, axis, progress };
    options.validate()?;
    let round = builder.find_target_round(name)?;
    let list = builder.check_options.load_bolts()?;
    builder.check_options.load_drilling_log()?;
    let delivered = options.delivered.map(|volume| DELIVERED_VOLUME.check("the delivered volume", volume.0));
    let mut added =
        Addition { round: name.to_owned(), date, delivered_m3: delivered.transpose()?, ..Addition::default() };
    builder.reject_duplicate_files(round)?;

    let scan = match (&options.rock, &options.lining, round) {
        (Some(rock), Some(lining), _) => {
            let (scan, points) = builder.measure_new_round(rock, lining)?;
            added.kept.extend([store.stage_file(&format!("{ROCK}.laz"), |file| cloud::write_laz(&points, file))?]);
            Some(scan)
        }
        (None, Some(lining), Some(round)) => Some(builder.measure_later_layer(round, lining)?),
        (_, None, Some(round)) if list.is_some() => {
            let first = &builder.timeline.rounds[round].scans[0];
            let (measured, metadata) = (MeasuredScan::read(store, first)?, first.metadata.clone());
            Some(LiningScan { measured, metadata, reference: None, detected_bolts: Vec::new(), inputs: Vec::new() })
        }
        _ => None,
    };
    if let Some(scan) = scan.as_ref().filter(|_| options.lining.is_some()) {
        added.kept.extend(scan.measured.stage_files(store)?);
        (added.scan, added.inputs) = (Some(scan.metadata.clone()), scan.inputs.clone());
    }
    if let Some(scan) = scan.filter(|_| list.is_some() || options.find_bolts) {
        added = builder.add_bolts(added, list.as_ref(), scan, round)?;
    }
    for (role, path) in [("control", &options.control), ("bolts", &options.bolts), ("holes", &options.holes)] {
        let Some(path) = path else { continue };
        added.inputs.push(InputFile::new(&SourceFile::new(role, path, None)?));
        added.kept.extend((role != "control").then(|| store.stage_copy(role, path)).transpose()?);
    }
    for lining in added.inputs.iter_mut().filter(|input| input.role == "lining") {
        lining.provenance.date = date.map(|date| date.to_string()).or(lining.provenance.date.take());
    }
    Ok(added)
}

impl AdditionBuilder<'_> {
    /// Returns the index of the round `name`; `None` for a new round.
    fn find_target_round(&self, name: &str) -> Result<Option<usize>> {
        let result = match (self.timeline.find_round(name), &self.options.rock) {
            (existing, None) => existing.map(Some),
            (Err(_), Some(_)) => Ok(None),
            (Ok(_), Some(_)) => {
                // Repeating the same scans is the likelier mistake, and has its own error.
                self.reject_duplicate_files(None)?;
                let remedy = "For a later layer, give only the option `lining`. For a new round, choose another name";
                Err(Error::new("round_exists", format!("round {name:?} exists already"), remedy))
            }
        };
        result.map_err(|error| error.in_file(&self.store.directory))
    }

    /// A lining scan must be new. A rock scan need not be: the previous round's lining scan may serve as one.
    fn reject_duplicate_files(&self, round: Option<usize>) -> Result<()> {
        let find_file = |hash: &str, role: &str, index: usize| {
            let record = &self.timeline.rounds[index];
            let mut inputs = record.additions.iter().flat_map(|(_, added)| &added.inputs);
            inputs.any(|input| input.role == role && input.sha256 == hash).then_some(record.name)
        };
        if let Some(path) = &self.options.lining {
            let hashes: Vec<_> = ScanFiles::find(path)?.paths.iter().map(|file| hash_file(file)).try_collect()?;
            let find_round = |hash: &String| {
                let as_lining = self.timeline.active_rounds().find_map(|(index, _)| find_file(hash, "lining", index));
                as_lining.or_else(|| find_file(hash, ROCK, round?))
            };
            // A directory may have gained a station since it was added, so every file must be known.
            if let Some([name, ..]) = hashes.iter().map(find_round).collect::<Option<Vec<_>>>().as_deref() {
                let cause = format!("this scan was already added to round {name:?}");
                let remedy = "Give the new scan. If that round is wrong, withdraw it first";
                return Err(Error::new("scan_duplicate", cause, remedy).in_file(path));
            }
        }
        if let Some((path, round)) = self.options.holes.as_ref().zip(round)
            && find_file(&hash_file(path)?, "holes", round).is_some()
        {
            let cause = "this log was already added to the round";
            return Err(Error::new("log_duplicate", cause, "Give only the new holes").in_file(path));
        }
        Ok(())
    }

    fn load_surface(&self, scan: &TimelineScan) -> Result<FacetSurface> {
        self.progress.check_cancelled()?;
        Ok(FacetSurface::from_lining(&MeasuredScan::read(self.store, scan)?))
    }

    /// Also returns the rock scan's points, in the project's frame.
    fn measure_new_round(&self, rock: &Path, lining: &Path) -> Result<(LiningScan, Vec<DVec3>)> {
        let points = cloud::read_downsampled(rock, self.options.unit, self.progress)?;
        let sample = ScanSample::new(&points);
        let measure = |pose| self.measure(ScanSource::Path(rock), lining, pose, None);
        let latest = || self.timeline.scans.iter().rev();
        let overlapping = latest().filter(|stored| sample.intersects_box(stored.metadata.bounds_m.map(DVec3::from)));
        let overlapping = overlapping.take(MAX_REFERENCE_SCANS).collect_vec();
        self.progress.begin("Finding the scan's place", 1);
        let mut should_fit = false;
        for stored in &overlapping {
            let surface = self.load_surface(stored)?;
            if sample.register_locally(&surface).is_some_and(|fit| fit.translation().length() <= MAX_SURVEY_ERROR) {
                return Ok((measure(DAffine3::IDENTITY)?, points));
            }
            should_fit |= sample.overlaps(&surface);
        }
        let in_given_frame = (!should_fit).then(|| measure(DAffine3::IDENTITY));
        if !matches!(in_given_frame, Some(Ok(_))) {
            self.progress.begin("Searching for the scan among the last rounds", 1);
            let candidates = overlapping.into_iter().chain(latest().take(MAX_REFERENCE_SCANS));
            for stored in candidates.unique_by(|stored| stored.event) {
                if let Some(Registration { pose, .. }) = sample.register_globally(&self.load_surface(stored)?) {
                    let mut scan = measure(pose)?;
                    scan.metadata.placed_by = Some(stored.added.round.clone());
                    return Ok((scan, points.into_iter().map(|point| pose.transform_point3(point)).collect()));
                }
            }
        }
        Ok((in_given_frame.unwrap_or_else(|| measure(DAffine3::IDENTITY))?, points))
    }

    /// Measures `lining` against the round's rock scan, registered to the round's last scan, so that it depends on no
    /// other round.
    fn measure_later_layer(&self, round: usize, lining: &Path) -> Result<LiningScan> {
        let round = &self.timeline.rounds[round];
        let rock = cloud::read_laz(&self.store.find_event_file(round.additions[0].0, ROCK)?)?;
        let rock = rock.into_iter().map(|point| point.to_array().map(Metres)).collect_vec();
        let sample = ScanSample::new(&cloud::read_downsampled(lining, self.options.unit, self.progress)?);
        self.progress.begin("Registering", 1);
        let surface = self.load_surface(&round.scans[round.scans.len() - 1])?;
        let registration = sample.register_locally(&surface).or_else(|| sample.register_globally(&surface));
        let mut scan = self.measure(ScanSource::Points(&rock), lining, DAffine3::IDENTITY, registration)?;
        // The round's first scan already reported on the adjacent surface.
        scan.metadata.warnings.retain(|diagnostic| diagnostic.side.is_none());
        Ok(scan)
    }

    /// Measures the lining scan at `path`. `pose` moves both scans into the project's frame.
    fn measure(
        &self,
        rock: ScanSource,
        path: &Path,
        pose: DAffine3,
        registration: Option<Registration>,
    ) -> Result<LiningScan> {
        let axis_metres = self.timeline.scans.first().map(|scan| scan.metadata.axis_metres.into());
        let prior = ProjectPrior { pose, registration, axis_metres };
        let request = MeasureRequest { prior: Some(&prior), ..self.check_options.to_measure_request(Some(&self.axis)) };
        let MeasuredLining { mut lining, survey, diagnostics, scans } =
            measure_scans([rock, ScanSource::Path(path)], &request, self.progress)?;
        drop(scans);
        let unusable = |cause: &str, remedy: &str| Err(Error::new("scan_unusable", cause, remedy).in_file(path));
        if lining.is_sparse {
            return unusable("the scans are too sparse to prove a pass", "Scan at least 400 points a square metre");
        }
        lining.regions.iter_mut().for_each(fold_extent_into_mask);
        let main = &lining.regions[0];
        let (grid, closed_ring, assessed) = (main.map.grid, main.extent.is_closed, compute_assessed_range(main));
        let is_sprayed = !diagnostics.items.contains(&Diagnostic::NothingSprayed);
        let Some(lined) = layers::compute_lined_range(&lining.regions, assessed).filter(|_| is_sprayed) else {
            let cause = "nothing was sprayed: it shows the same surface as the rock's scan";
            return unusable(cause, "Check that they are the right files");
        };
        let [rock_unit, lining_unit] =
            survey.frames.map(|frame| DVec3::from([0, 1, 2].map(|axis| frame.matrix3.col(axis).length())));
        let points = cloud::read_downsampled(path, self.options.unit, self.progress)?;
        let points = points.into_iter().map(|point| survey.frames[1].transform_point3(point / lining_unit));
        let measured = MeasuredScan::new(lining.regions, lining.unsprayed, points);
        let metadata = ScanRecord {
            scanned_m: [grid.origin.x, grid.end().x],
            judged_m: assessed,
            lined_m: lined,
            arc_m: [grid.origin.y, grid.end().y],
            bounds_m: measured.bounds().map(Into::into),
            closed_ring,
            has_floor: diagnostics.exclusions.iter().any(|item| item.kind == ExclusionKind::Floor),
            frames: survey.frames.map(|frame| frame.to_cols_array()),
            axis_metres: axis_metres.unwrap_or(rock_unit).into(),
            registered_on: survey.registration.map(|registration| registration.basis),
            placed_by: None,
            warnings: diagnostics.items.iter().filter_map(|item| to_scan_diagnostic(item, lined)).collect(),
        };
        let inputs = diagnostics.inputs.iter().map(InputFile::new).collect();
        Ok(LiningScan { measured, metadata, reference: lining.reference, detected_bolts: survey.bolts, inputs })
    }

    /// Locates the listed or detected bolts on `scan`, stages them, and records them in `added`.
    fn add_bolts(
        &self,
        mut added: Addition,
        list: Option<&BoltList>,
        mut scan: LiningScan,
        round: Option<usize>,
    ) -> Result<Addition> {
        let record = round.map(|round| &self.timeline.rounds[round]);
        let range = record.map_or(scan.metadata.judged_m, |record| enclose([record.assessed, scan.metadata.lined_m]));
        // The list may cover the whole tunnel, so only a bolt in this stretch can be reported as off the lining.
        scan.measured.regions[0].extent.stretch = Some(Stretch { from: range[0], to: range[1] });
        let metadata = record.iter().flat_map(|record| &record.scans).map(|scan| scan.metadata).chain([&scan.metadata]);
        let frames = metadata.flat_map(|metadata| &metadata.frames).map(DAffine3::from_cols_array).collect_vec();
        let locator = Locator::new(&scan.measured.regions, scan.reference.as_ref());
        let source =
            if self.options.find_bolts { BoltSource::Detected(&scan.detected_bolts, list) } else { list.into() };
        let (located, diagnostics) = source.resolve(&locator, &frames)?;
        if let Some(mut located) = located {
            // Bolts detected in another round's stretch would contradict that round's list.
            for (index, other) in self.timeline.active_rounds() {
                if list.is_none() && Some(index) != round && other.bolts_event().is_some() {
                    let range = other.lined.trim_tapers();
                    located.retain(|bolt| !bolt.location.is_on_main() || !range.includes(bolt.location.position.x));
                }
            }
            added.kept.extend([bolts::stage_bolts(self.store, &located, &locator, range)?]);
        }
        // The assessment reports unseen bolts itself.
        let others = diagnostics.iter().filter(|item| !matches!(item, Diagnostic::BoltsNotSeen { .. }));
        Ok(Addition { bolt_warnings: others.map(Diagnostic::to_stored).collect(), ..added })
    }
}

fn to_scan_diagnostic(diagnostic: &Diagnostic, lined: ChainageRange) -> Option<ScanDiagnostic> {
    let chainage = match diagnostic {
        Diagnostic::Unchanged { stretch, .. } => Some(stretch.midpoint()),
        Diagnostic::PossibleSkippedRing { chainage, .. } => Some(chainage.0),
        _ => None,
    };
    let side = chainage.map(|chainage| usize::from(chainage > lined.midpoint()));
    (diagnostic.scope() == DiagnosticScope::Scans).then(|| ScanDiagnostic { warning: diagnostic.to_stored(), side })
}

/// The chainage range from the first row that is not classified as unchanged to the last.
fn compute_assessed_range(main: &Region) -> ChainageRange {
    let grid = main.map.grid;
    let chainages = (0..grid.shape[0]).map(|row| grid.centre([row, 0]).x);
    enclose(chainages.filter(|&at| !main.extent.is_stable(at, at)).map(|at| [at; 2])).expand(grid.cell.x / 2.0)
}

/// Only a region's mask is stored, so it must also encode the tunnel's skew ends and wall feet.
fn fold_extent_into_mask(Region { map, extent, .. }: &mut Region) {
    extent.mask = Some(Mask::from_fn(map.grid, |index| {
        let position = map.grid.centre(index);
        match (extent.class_at(position), extent.within_limits(position)) {
            (class, _) if !class.is_lining() || !map.thickness[index].is_nan() => class,
            (_, [_, false]) => CellClass::NoWall,
            (_, [false, _]) => CellClass::Beyond,
            (class, _) => class,
        }
    }));
}
