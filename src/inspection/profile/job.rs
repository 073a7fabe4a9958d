//! Runs the comparison of scans with a profile and an axis.

use super::coarse::{CoarseModel, LocatedSample, MAX_DEVIATION};
use super::diagnostic::ProfileDiagnostic;
use super::layout::ProfileLayout;
use super::line::{ProfileOutline, ProfileStations};
use super::reading::{ProfileGapCause, ProfileReading, ReadingGrid};
use super::totals::{ConcreteVolumes, ProfileTotals};
use super::{
    DesignProfile, LiningComparison, ProfileCheck, SurfaceComparison, dxf, filters, fit, spots, surface, table,
};
use crate::model::region::Stretch;
use crate::model::verdict::MIN_REPORTED_AREA;
use glam::{DVec2, DVec3};
use ndarray::{Array2, azip, s};
use rayon::prelude::*;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::min_max;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::excavation::SurfaceClass;
use shotcrete_pointcloud::survey::{Alignment, AxisDiagnostic, ProjectAxis};
use shotcrete_pointcloud::thickness::Scan;
use std::path::{Path, PathBuf};

const TOLERANCE: Limits = Limits::new(0.0, 1000.0, "mm");
const PAY_LINE: Limits = Limits::new(0.0, 1e3 * MAX_DEVIATION, "mm");
const INTERVAL: Limits = Limits::new(0.1, 1000.0, "m");
/// An axis whose slope has a greater sine is a shaft's, and has no floor.
const MIN_SHAFT_SLOPE: f64 = 0.7;
/// An axis is extrapolated by up to this length, in metres. Further on, it may have curved.
const MAX_EXTRAPOLATION: f64 = 2.0;
/// The fraction of wall samples beyond the extrapolated axis that is tolerated as outliers.
const MAX_OUTLIER_FRACTION: f64 = 0.02;
/// The scan may extend this far beyond its last sample, in metres.
const SAMPLE_MARGIN: f64 = 0.5;

/// A parsed profile and axis. They are read before the scans, so that their errors are reported early.
pub(crate) struct ProfileJob {
    design: DesignProfile,
    outlines: Vec<ProfileOutline>,
    axis_path: Option<PathBuf>,
    alignment: Alignment,
    diagnostics: Vec<ProfileDiagnostic>,
}

/// The scan and the range to compare.
pub(crate) struct ProfileRequest<'a> {
    pub rock: &'a Scan,
    /// Metres per unit of `rock`.
    pub metres: DVec3,
    pub cell: f64,
    /// `None` compares all that the scan covers.
    pub stretch: Option<Stretch>,
    /// Whether a chainage within `stretch` is compared.
    pub includes_chainage: &'a dyn Fn(f64) -> bool,
}

impl ProfileJob {
    /// Reads the profile of `design`. `axis_path` is the file of `alignment`, for error messages.
    pub fn new(design: &DesignProfile, alignment: Alignment, axis_path: Option<&Path>) -> Result<Self> {
        TOLERANCE.check("the tolerance", design.tolerance.0)?;
        design.pay_line.map(|line| PAY_LINE.check("the pay line", line.0)).transpose()?;
        INTERVAL.check("the interval", design.interval.0)?;
        let path = &design.file;
        let file = if dxf::is_dxf(path)? { dxf::read(path) } else { table::read(path) };
        let (outlines, diagnostic) = file.and_then(|file| file.into_outlines()).map_err(|error| error.in_file(path))?;
        let (axis_path, diagnostics) = (axis_path.map(Path::to_owned), diagnostic.into_iter().collect());
        Ok(Self { design: design.clone(), outlines, axis_path, alignment, diagnostics })
    }

    pub fn run(mut self, request: &ProfileRequest, progress: &dyn Progress) -> Result<ProfileCheck> {
        progress.begin("Laying out the profile", 1);
        let axis = ProjectAxis::new(&self.alignment, &request.rock.coarse.samples, request.metres, self.design.plumb)?;
        let is_shaft = self.check_axis(&axis)?;
        let has_invert = self.design.invert || is_shaft;
        let stations = ProfileStations::from_outlines(&self.outlines, has_invert);
        let model = CoarseModel::new(request.rock, &axis, &stations).ok_or_else(|| self.no_walls_error())?;
        let walls = self.select_walls(model.list_walls(&axis), &axis, request.stretch)?;
        self.diagnostics.extend(fit::check_fit(&walls, &stations).map_err(|error| error.in_file(&self.design.file))?);
        let is_near = |wall: &&LocatedSample| stations.line_at(wall.chainage).deviation(wall.point) < MAX_DEVIATION;
        let (from, to) = min_max(walls.par_iter().filter(is_near).map(|wall| wall.chainage).collect::<Vec<_>>());
        let ends = request.stretch.map_or([from - SAMPLE_MARGIN, to + SAMPLE_MARGIN], |range| [range.from, range.to]);
        self.diagnostics.extend(fit::list_anomalies(&stations, [from, to]));

        let mut layout = ProfileLayout::new(axis, stations, ends, request.cell)?;
        progress.begin("Comparing the rock with the profile", layout.grid.shape[0] as u64);
        let mut rock = surface::measure_surface(request.rock, &model, &layout, progress)?;
        for row in (0..rock.nrows()).filter(|&row| !(request.includes_chainage)(layout.grid.centre([row, 0]).x)) {
            rock.row_mut(row).fill(ProfileReading::Excluded);
        }
        let mut trimmed_area = 0.0;
        if let Some(rows) = filters::find_measured_rows(&rock).filter(|_| request.stretch.is_none()) {
            rock = rock.slice(s![rows.clone(), ..]).to_owned();
            layout.grid = layout.grid.slice_rows(rows);
            trimmed_area = filters::trim_ragged_ends(&mut rock, request.cell);
        }
        let excluded_areas = [SurfaceClass::Object, SurfaceClass::Muck]
            .map(|class| model.sum_area(class, [layout.grid.origin.x, layout.grid.end().x]));
        let mut rock = SurfaceComparison::new(&layout, rock, |_| 0.0, &self.design);
        rock.is_truncated = self.diagnostics.contains(&ProfileDiagnostic::BeyondAxis);
        let openings = rock.gaps.iter().filter(|gap| gap.cause == ProfileGapCause::Opening).map(|gap| gap.area);
        self.diagnostics.extend(openings.reduce(|a, b| a + b).map(|area| ProfileDiagnostic::Opening { area }));
        Ok(ProfileCheck {
            rock,
            lining: None,
            layout,
            design: self.design,
            has_invert,
            excluded_areas,
            trimmed_area,
            profile_diagnostics: self.diagnostics,
            diagnostics: Default::default(),
        })
    }

    /// Rejects an axis that cannot carry a profile. Returns whether it is a shaft's.
    fn check_axis(&self, axis: &ProjectAxis) -> Result<bool> {
        let [from, to] = axis.defined_range();
        let is_shaft = axis.slope_at(from.midpoint(to)).abs() > MIN_SHAFT_SLOPE;
        if axis.diagnostics.contains(&AxisDiagnostic::NoHeights) {
            let cause = "the axis has no heights that fit the scan, and the profile's heights are counted from it";
            let remedy = "Give it a z column or a vertical profile, in the scan's height system";
            return Err(self.axis_error("axis_heights_missing", cause, remedy));
        } else if is_shaft && self.design.plumb {
            let cause = "the axis is a shaft's, which has no plumb cross-sections";
            return Err(self.axis_error("profile_plumb_shaft", cause, "Leave out the option `plumb`"));
        }
        Ok(is_shaft)
    }

    fn axis_error(&self, code: &'static str, cause: &str, remedy: &str) -> Error {
        self.axis_path.iter().fold(Error::new(code, cause, remedy), |error, path| error.in_file(path))
    }

    fn no_walls_error(&self) -> Error {
        let remedy = "Check that it is this tunnel's axis, and that it runs through the scan";
        self.axis_error("axis_off_scan", "the scan has no walls beside this axis", remedy)
    }

    /// Keeps the `walls` within `stretch` and alongside the defined part of the axis. The result is never empty.
    fn select_walls(
        &mut self,
        mut walls: Vec<LocatedSample>,
        axis: &ProjectAxis,
        stretch: Option<Stretch>,
    ) -> Result<Vec<LocatedSample>> {
        let (first, last) = min_max(walls.iter().map(|wall| wall.chainage));
        if let Some(stretch) = stretch.filter(|_| !walls.is_empty()) {
            walls.retain(|wall| (stretch.from - SAMPLE_MARGIN..stretch.to + SAMPLE_MARGIN).contains(&wall.chainage));
            if walls.is_empty() {
                let cause = format!("chainage {stretch} is off the scan, which runs from {first:.1} to {last:.1} m");
                return Err(Error::new("chainage_off_scan", cause, "Give a stretch within that range"));
            }
        }
        let [from, to] = axis.defined_range();
        let is_alongside =
            |wall: &LocatedSample| (from - MAX_EXTRAPOLATION..to + MAX_EXTRAPOLATION).contains(&wall.chainage);
        if walls.iter().filter(|wall| !is_alongside(wall)).count() as f64 > MAX_OUTLIER_FRACTION * walls.len() as f64 {
            if stretch.is_some() {
                let cause = format!("the axis is defined only from about chainage {from:.0} to {to:.0} m");
                return Err(self.axis_error("axis_too_short", &cause, "Lengthen it, or give a stretch within it"));
            }
            self.diagnostics.push(ProfileDiagnostic::BeyondAxis);
            walls.retain(is_alongside);
        }
        if walls.is_empty() { Err(self.no_walls_error()) } else { Ok(walls) }
    }
}

impl SurfaceComparison {
    /// A cell's design line lies `inset` metres inside the profile.
    fn new(
        layout: &ProfileLayout,
        surface: ReadingGrid,
        inset: impl Fn([usize; 2]) -> f64,
        design: &DesignProfile,
    ) -> Self {
        let sum_row = |index: usize| {
            let row = layout.row(index);
            let volume = |ray: &_, along| row.wedge_volume(ray, along);
            ProfileTotals::from_row(&row, surface.row(index), design.pay_distance(), volume)
        };
        let mut gaps = spots::find_gaps(layout, &surface);
        gaps.retain(|gap| gap.area >= MIN_REPORTED_AREA);
        Self {
            row_totals: (0..surface.nrows()).into_par_iter().map(sum_row).collect(),
            spots: spots::find_tight_spots(layout, &surface, inset, Metres::from(design.tolerance).0),
            gaps,
            is_truncated: false,
            surface,
        }
    }
}

impl ProfileCheck {
    /// Adds the finished lining. `required` gives its thickness in metres, at a chainage and an arc.
    pub(crate) fn add_lining(
        &mut self,
        scan: &Scan,
        required: impl Fn(DVec2) -> f64,
        progress: &dyn Progress,
    ) -> Result<()> {
        let (layout, rock) = (&self.layout, &self.rock.surface);
        progress.begin("Comparing the lining with the profile", layout.grid.shape[0] as u64);
        let Some(model) = CoarseModel::new(scan, &layout.axis, &layout.stations) else { return Ok(()) };
        let mut surface = surface::measure_surface(scan, &model, layout, progress)?;
        azip!((lining in &mut surface, &rock in rock) if rock == ProfileReading::Excluded { *lining = rock });
        let required =
            Array2::from_shape_fn(layout.grid.shape, |index| required(layout.grid.centre(index.into())) as f32);
        let concrete = |i: usize| {
            let row = layout.row(i);
            let cells = row.rays().filter_map(|(j, ray)| {
                let distances = [rock[[i, j]].along()?, surface[[i, j]].along()?];
                Some(ConcreteVolumes::from_cell(&row, ray, distances, required[[i, j]].into()))
            });
            cells.sum()
        };
        let concrete = (0..layout.grid.shape[0]).into_par_iter().map(concrete).collect();
        let face = SurfaceComparison::new(layout, surface, |index| required[index].into(), &self.design);
        let face = SurfaceComparison { is_truncated: self.rock.is_truncated, ..face };
        self.lining = Some(LiningComparison { face, required, concrete });
        Ok(())
    }
}
