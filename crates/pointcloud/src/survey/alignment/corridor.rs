//! Determines, before any scan is read, which positions are too far along the axis to affect a chainage range.

use super::{Alignment, CentreLine, MAX_DISTANCE};
use crate::spatial::KdTree;
use glam::{DVec2, DVec3, Vec3Swizzles};

/// The scans are kept this far beyond the range, in metres. That covers the panels across its ends, and the unchanged
/// surface for registration.
const MARGIN: f64 = 30.0;
/// A file is read if it comes within this distance, in metres, so that what lies just beyond the margin is known.
const FILE_MARGIN: f64 = 40.0;
/// The walls of most drives are within this distance of their axis, in metres.
const HALF_WIDTH: f64 = 9.0;
/// Recursion limit of the test whether a whole box lies outside.
const MAX_SUBDIVISIONS: u32 = 8;

/// The surroundings of some chainage ranges of an alignment. It is in plan, since heights may be missing or have
/// another datum.
#[derive(Debug)]
pub struct AxisCorridor {
    /// For each line with a selected chainage: its selected stations and all its stations, 1 m apart.
    lines: Vec<[KdTree; 2]>,
    /// The positions of all stations, line by line.
    stations: Vec<Vec<DVec3>>,
}

impl Alignment {
    /// `None` if no line has a chainage that `is_selected`.
    pub fn build_corridor(&self, is_selected: impl Fn(f64) -> bool) -> Option<AxisCorridor> {
        let stations = |line: &CentreLine| {
            let to_chainage = |along: f64| line.stationing.equation_at(along).to_chainage(along);
            let in_plan = |along: f64| line.point_at(along).with_z(0.0);
            let selected: Vec<_> =
                line.list_stations().filter(|&at| is_selected(to_chainage(at))).map(in_plan).collect();
            let all: Vec<_> = line.list_stations().map(in_plan).collect();
            (!selected.is_empty()).then(|| ([KdTree::new(selected), KdTree::new(all.iter().copied())], all))
        };
        let usable = self.lines.iter().filter(|line| line.has_geometry());
        let (lines, stations): (Vec<_>, _) = usable.filter_map(stations).unzip();
        (!lines.is_empty()).then_some(AxisCorridor { lines, stations })
    }
}

fn plan_distance(stations: &KdTree, at: DVec2) -> f64 {
    stations.find_nearest(at.extend(0.0)).map_or(f64::INFINITY, |(_, distance)| distance)
}

impl AxisCorridor {
    /// Whether `point` is near enough to the selected ranges to belong to their tunnel.
    pub fn is_near(&self, point: DVec3) -> bool {
        self.lines.iter().any(|[selected, _]| plan_distance(selected, point.xy()) <= MAX_DISTANCE)
    }

    /// Whether a file's stated bounds lie along the axis, as stale ones seldom do, and entirely outside the corridor.
    pub fn excludes_bounds(&self, [low, high]: [DVec3; 2]) -> bool {
        let (centre, radius) = (low.midpoint(high).xy(), low.xy().distance(high.xy()) / 2.0);
        let is_on_axis = self.lines.iter().any(|[_, all]| plan_distance(all, centre) <= radius + MAX_DISTANCE);
        low.xy().cmplt(high.xy()).all() && is_on_axis && self.excludes_box([low.xy(), high.xy()], MAX_SUBDIVISIONS)
    }

    pub fn is_in_main_drive(&self, at: DVec2) -> bool {
        self.lines.iter().any(|[_, all]| plan_distance(all, at) <= HALF_WIDTH)
    }

    /// Whether `at` is outside the corridor. It belongs to the nearest chainage, but a ramp may also pass over the
    /// range.
    pub fn excludes(&self, at: DVec2) -> bool {
        self.lines.iter().zip(&self.stations).all(|([selected, all], stations)| {
            let closest = all.find_nearest(at.extend(0.0)).map_or(at, |(k, _)| stations[k].xy());
            plan_distance(selected, at).min(plan_distance(selected, closest)) > MARGIN
        })
    }

    /// A stricter test, valid for every position within `radius`, since neither distance changes by more than that.
    fn excludes_disc(&self, at: DVec2, radius: f64) -> bool {
        let excess = |[selected, all]: &[KdTree; 2]| plan_distance(selected, at) - plan_distance(all, at);
        self.lines.iter().all(|line| excess(line) > FILE_MARGIN + 2.0 * radius)
    }

    fn excludes_box(&self, [low, high]: [DVec2; 2], subdivisions: u32) -> bool {
        let (centre, half) = (low.midpoint(high), (high - low) / 2.0);
        let step = if half.x > half.y { half * DVec2::X } else { half * DVec2::Y };
        let halves = [[low, high - step], [low + step, high]];
        self.excludes_disc(centre, half.length())
            || subdivisions > 0
                && self.excludes_disc(centre, 0.0)
                && halves.into_iter().all(|half| self.excludes_box(half, subdivisions - 1))
    }
}
