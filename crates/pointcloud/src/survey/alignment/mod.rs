//! The project's own centre line, which gives the tunnel its chainage.

mod corridor;
mod landxml;
mod polyline;
mod stationing;

pub use corridor::AxisCorridor;

use super::axis::{Axis, STEP};
use super::coarse_scan::SurfaceSample;
use super::geometry::smooth_polyline;
use crate::spatial::KdTree;
use glam::{DVec3, Vec3Swizzles};
use ordered_float::OrderedFloat;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::TableDiagnostic;
use shotcrete_core::stats::{median, min_max, quantile};
use shotcrete_core::text::join_truncated;
use shotcrete_core::units::Metres;
use stationing::Stationing;
use std::path::{Path, PathBuf};

/// The scans must lie within this distance of the line, in metres.
const MAX_DISTANCE: f64 = 30.0;
/// The axis extends this far beyond the scans, in metres, so that it does not depend on where they end.
pub(super) const OVERRUN: f64 = 25.0;
/// Limit on the total length of one file's lines, in metres.
const MAX_TOTAL_LENGTH: f64 = 1e6;
/// Limit on any station or coordinate, in metres.
const MAX_COORDINATE: f64 = 1e9;
/// A defect this close to the scans, in metres, bends the smoothed axis within them.
const DEFECT_MARGIN: f64 = 2.0;
/// Maximum penalty for a line that passes above or below the scans, in metres. Its heights may have another datum, and
/// the next tube is further away than this.
const MAX_HEIGHT_PENALTY: f64 = 5.0;
/// In metres. Of two lines that are equally near in plan, the one with heights wins.
const NO_HEIGHTS_PENALTY: f64 = 0.1;

/// One centre line, as points at rising chainage.
#[derive(Debug, Clone, Default)]
struct CentreLine {
    name: Option<String>,
    points: Vec<(f64, DVec3)>,
    has_heights: bool,
    stationing: Stationing,
    defects: Vec<LineDefect>,
}

/// A chainage range in which a line's geometry or chainage is unknown, and the cause.
#[derive(Debug, Clone)]
struct LineDefect {
    from: f64,
    to: f64,
    error: Error,
}

/// The centre lines of a table, a LandXML file or a list of points.
#[derive(Debug)]
pub struct Alignment {
    path: Option<PathBuf>,
    lines: Vec<CentreLine>,
    /// From reading its table.
    pub diagnostics: Vec<TableDiagnostic>,
}

/// The part of one line that runs through the scans.
pub(super) struct SelectedAxis {
    pub axis: Axis,
    /// The project's chainage at the axis's first station.
    pub start: f64,
    pub name: Option<String>,
    pub diagnostics: Vec<AxisDiagnostic>,
}

/// What the user must know of how an axis was used.
#[derive(Debug, Clone, PartialEq)]
pub enum AxisDiagnostic {
    NoHeights,
    ChainageJumps {
        at: Metres,
        to: Metres,
    },
    /// Lines without readable geometry, which could not be compared with the selected one.
    Unplaced {
        names: Vec<String>,
    },
}

impl CentreLine {
    fn has_geometry(&self) -> bool {
        self.points.len() >= 2
    }

    /// Extrapolates linearly beyond the ends.
    fn point_at(&self, chainage: f64) -> DVec3 {
        let k = self.points.partition_point(|&(at, _)| at < chainage).clamp(1, self.points.len() - 1);
        let ((from, a), (to, b)) = (self.points[k - 1], self.points[k]);
        a.lerp(b, (chainage - from) / (to - from))
    }

    /// The distances along it of stations 1 m apart; none if it is implausibly long.
    fn list_stations(&self) -> impl Iterator<Item = f64> + Clone {
        let (from, length) = (self.points[0].0, self.points[self.points.len() - 1].0 - self.points[0].0);
        (0..if length <= MAX_TOTAL_LENGTH { length as usize + 1 } else { 0 }).map(move |k| from + k as f64)
    }

    /// For each point, the nearest whole metre of chainage and its distance.
    fn project_points(&self, points: &[DVec3], with_heights: bool) -> Vec<(f64, f64)> {
        let flatten = |point: DVec3| if with_heights { point } else { point.with_z(0.0) };
        let stations = KdTree::new(self.list_stations().map(|chainage| flatten(self.point_at(chainage))));
        let nearest = points.iter().filter_map(|&point| stations.find_nearest(flatten(point)));
        nearest.map(|(k, distance)| (self.points[0].0 + k as f64, distance)).collect()
    }

    fn is_near(&self, points: &[DVec3], with_heights: bool) -> bool {
        let distances = self.project_points(points, with_heights).into_iter().map(|(_, distance)| distance);
        median(distances).is_some_and(|distance| distance <= MAX_DISTANCE)
    }

    /// Whether the line's heights are usable, and its distance from the centre of `points`; `None` if it is too far.
    fn score_fit(&self, points: &[DVec3]) -> Option<(bool, f64)> {
        // A line whose heights are missing or have another datum is still usable in plan.
        let with_heights = self.has_heights && self.is_near(points, true);
        if !with_heights && !self.is_near(points, false) {
            return None;
        }
        let projections = self.project_points(points, with_heights);
        let offsets: Vec<_> =
            projections.iter().zip(points).map(|(&(chainage, _), &point)| point - self.point_at(chainage)).collect();
        // The mean square is minimal for a line along the centre. The median would favour one along a wall.
        let squares = offsets.iter().map(|offset| offset.xy().length().min(MAX_DISTANCE).powi(2));
        let in_plan = (squares.sum::<f64>() / offsets.len() as f64).sqrt();
        // Any height from the floor to the crown is as good as another.
        let mut heights: Vec<_> = offsets.iter().map(|offset| offset.z).collect();
        let outside = quantile(&mut heights, 0.02)?.max(-quantile(&mut heights, 0.98)?).clamp(0.0, MAX_HEIGHT_PENALTY);
        Some((with_heights, if self.has_heights { in_plan.hypot(outside) } else { in_plan + NO_HEIGHTS_PENALTY }))
    }

    /// The smoothed axis beside `points`, whose `projections` on the line are given.
    fn build_axis(&self, with_heights: bool, points: &[DVec3], projections: &[(f64, f64)]) -> Option<SelectedAxis> {
        let (from, to) = compute_chainage_range(projections);
        let (first, last) = ((from - OVERRUN).floor(), (to + OVERRUN).ceil());
        let chainages = (0..=((last - first) / STEP) as usize).map(|k| first + STEP * k as f64);
        let mut stations: Vec<_> = chainages.clone().map(|chainage| self.point_at(chainage)).collect();
        let mut diagnostics = Vec::new();
        if !with_heights {
            // Use the tunnel's own gradient: a straight line through the median heights of its two halves.
            let middle = median(projections.iter().map(|&(chainage, _)| chainage))?;
            let half = |upper: bool| {
                let heights = projections.iter().zip(points).map(|(&(chainage, _), point)| (chainage, point.z));
                let (chainages, heights): (Vec<_>, Vec<_>) = heights.filter(|&(at, _)| (at > middle) == upper).unzip();
                median(chainages).zip(median(heights))
            };
            let (low, high) = (half(false)?, half(true));
            let slope =
                high.filter(|high| high.0 - low.0 > 5.0).map_or(0.0, |high| (high.1 - low.1) / (high.0 - low.0));
            stations.iter_mut().zip(chainages).for_each(|(station, at)| station.z = low.1 + slope * (at - low.0));
            diagnostics.push(AxisDiagnostic::NoHeights);
        }
        // A polyline's corners would fold the walls over each other.
        let segments = self.points.array_windows().filter(|[a, b]| b.0 >= from && a.0 <= to).map(|[a, b]| b.0 - a.0);
        let half_width = (1.5 * min_max(segments).1).clamp(1.5, 10.0);
        let equation = self.stationing.equation_at((from + to) / 2.0);
        // The axis always runs towards rising chainage.
        if equation.is_falling {
            stations.reverse();
        }
        let axis = Axis::from_stations(smooth_polyline(&stations, (half_width / STEP) as usize))?;
        let start = equation.to_chainage(if equation.is_falling { last } else { first });
        for jump in self.stationing.find_breaks(from, to) {
            diagnostics.push(AxisDiagnostic::ChainageJumps {
                at: Metres(equation.to_chainage(jump.at)),
                to: Metres(jump.ahead),
            });
        }
        Some(SelectedAxis { axis, start, name: self.name.clone(), diagnostics })
    }

    /// Converts to metres from a `unit` of this length along x, y and z.
    fn to_scaled(&self, unit: DVec3) -> Self {
        let mut line = Self { stationing: self.stationing.to_scaled(unit.x), ..self.clone() };
        line.points.iter_mut().for_each(|vertex| *vertex = (vertex.0 * unit.x, vertex.1 * unit));
        line.defects
            .iter_mut()
            .for_each(|defect| (defect.from, defect.to) = (defect.from * unit.x, defect.to * unit.x));
        line
    }
}

impl Alignment {
    /// Reads a LandXML file or a table of points.
    pub fn read(path: &Path) -> Result<Self> {
        let result = match landxml::is_xml(path)? {
            true => landxml::read_lines(path).map(|lines| (lines, Vec::new())),
            false => polyline::read_lines(path),
        };
        let (lines, diagnostics) = result.map_err(|error| error.in_file(path))?;
        Ok(Self { path: Some(path.to_owned()), lines, diagnostics })
    }

    /// The polyline through `points`, whose chainage rises from `start_chainage` at the first point.
    pub fn from_points(points: &[[Metres; 3]], start_chainage: Metres) -> Result<Self> {
        let points = points.iter().map(|point| DVec3::from(point.map(|coordinate| coordinate.0)));
        Ok(Self { path: None, lines: vec![polyline::build_line(points, start_chainage.0)?], diagnostics: Vec::new() })
    }

    /// Adds the file, if there is one, to `error`.
    fn with_context(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| error.in_file(path))
    }

    /// Selects the line nearest to `samples`. It may be in metres or in the scans' unit.
    pub(super) fn select_axis(&self, samples: &[SurfaceSample], unit: DVec3) -> Result<SelectedAxis> {
        let points: Vec<_> = samples.iter().step_by(samples.len().div_ceil(5000)).map(|sample| sample.point).collect();
        let (usable, unusable): (Vec<_>, Vec<_>) = self.lines.iter().partition(|line| line.has_geometry());
        let scaled: Vec<_> = usable.iter().filter(|_| unit != DVec3::ONE).map(|line| line.to_scaled(unit)).collect();
        let mut lines = usable.into_iter().chain(&scaled);
        let fits = lines.clone().filter_map(|line| Some((line, line.score_fit(&points)?)));
        let Some((line, (with_heights, _))) = fits.min_by_key(|&(_, (_, distance))| OrderedFloat(distance)) else {
            let swapped: Vec<_> = points.iter().map(|point| point.yxz()).collect();
            return Err(self.with_context(if lines.any(|line| line.is_near(&swapped, false)) {
                let remedy = "If its X is the northing, call the columns Northing and Easting";
                Error::new("axis_xy_swapped", "the axis fits the scans only with x and y exchanged", remedy)
            } else if let Some(defect) = unusable.iter().find_map(|line| line.defects.first()) {
                defect.error.clone()
            } else {
                let cause = format!("the axis does not come within {MAX_DISTANCE} m of the scans");
                Error::new("axis_too_far", cause, "Give this tunnel's axis, in the scans' coordinates and unit")
            }));
        };
        let projections = line.project_points(&points, with_heights);
        let (from, to) = compute_chainage_range(&projections);
        let is_at_scans = |defect: &&LineDefect| defect.from <= to + DEFECT_MARGIN && defect.to >= from - DEFECT_MARGIN;
        if let Some(defect) = line.defects.iter().find(is_at_scans) {
            return Err(self.with_context(defect.error.clone()));
        }
        let mut selected = line.build_axis(with_heights, &points, &projections).ok_or_else(|| self.mismatch_error())?;
        let names: Vec<_> = unusable.iter().map(|line| format!("{:?}", line.name.as_deref().unwrap_or(""))).collect();
        selected.diagnostics.extend((!names.is_empty()).then_some(AxisDiagnostic::Unplaced { names }));
        Ok(selected)
    }

    pub(super) fn mismatch_error(&self) -> Error {
        let remedy = "Check that it is this tunnel's, or leave the option `axis` out";
        self.with_context(Error::new("axis_mismatch", "the scans form no tunnel around this axis", remedy))
    }
}

/// The chainage range of the points near a line, from each point's chainage and distance.
fn compute_chainage_range(projections: &[(f64, f64)]) -> (f64, f64) {
    min_max(projections.iter().filter(|&&(_, distance)| distance < 2.0 * MAX_DISTANCE).map(|&(chainage, _)| chainage))
}

impl std::fmt::Display for AxisDiagnostic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NoHeights => f.write_str("The axis has no heights that fit the scans, so only its plan was used."),
            Self::ChainageJumps { at, to } => write!(
                f,
                "The project's chainage jumps to {to:.3} within the scans, at {at:.1} here. The map's chainage runs on without a jump."
            ),
            Self::Unplaced { names } => write!(
                f,
                "These alignments have no element that could be read, and were passed over: {}. \
                 Check that the alignment that was used is this tunnel's.",
                join_truncated(names, ", ", "")
            ),
        }
    }
}
