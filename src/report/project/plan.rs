//! Drawings of the rounds, in plan and by chainage. Lengths are in SVG units.

use crate::inspection::check::Check;
use crate::inspection::check::overview::{ProjectOverview, Round};
use glam::DVec2;
use itertools::Itertools;
use shotcrete_core::stats::min_max;

/// Width and margin of both drawings.
const WIDTH: f64 = 1000.0;
const MARGIN: f64 = 40.0;
/// Keeps the chainage strip on the first screen.
const MAX_PLAN_HEIGHT: f64 = 200.0;
/// A round's stroke width in the plan, as a fraction of the mean round length, and its limits.
const STROKE_FRACTION: f64 = 0.6;
const MIN_STROKE: f64 = 7.0;
const MAX_STROKE: f64 = 34.0;
/// Length of one strip, so that a round is wide enough to click. A longer tunnel gets up to [`MAX_STRIPS`].
const STRIP_METRES: f64 = 300.0;
const MAX_STRIPS: f64 = 12.0;
const CHARACTER_WIDTH: f64 = 8.0;

/// The plan view, rotated so that chainage increases to the right.
pub(super) struct ProjectPlan<'a> {
    pub height: f64,
    pub stroke_width: f64,
    /// Of the arrow to the north, clockwise from straight up.
    pub north_deg: f64,
    /// This and each of `rounds` is the `points` attribute of an SVG polyline.
    pub centre_line: String,
    pub rounds: Vec<(&'a Round, String)>,
    pub ends: [(DVec2, String); 2],
}

/// Returns each round's drawn range. Overlapping rounds meet at the midpoint of the overlap.
fn split_overlaps(rounds: &[Round]) -> Vec<(&Round, [f64; 2])> {
    let range = |round: &Round| round.chainage.map(|at| at.0);
    let active = || rounds.iter().filter(|round| round.outcome.is_some()).map(range);
    let split = |round| {
        let [from, to] = range(round);
        let lower = active().filter(|[start, end]| *start < from && (from..to).contains(end));
        let higher = active().filter(|[start, end]| *end > to && (from..to).contains(start));
        let (lower, higher) = (lower.map(|[_, end]| from.midpoint(end)), higher.map(|[start, _]| to.midpoint(start)));
        let ends = [lower.fold(from, f64::max), higher.fold(to, f64::min)];
        (round, if ends[0] < ends[1] { ends } else { [from, to] })
    };
    // A withdrawn round goes under the one that has replaced it.
    let (withdrawn, active): (Vec<_>, Vec<_>) = rounds.iter().partition(|round| round.outcome.is_none());
    withdrawn.into_iter().chain(active).map(split).collect()
}

impl<'a> ProjectPlan<'a> {
    /// `None` if the tunnel has no length in plan, as a shaft.
    pub fn new(overview: &'a ProjectOverview) -> Option<Self> {
        let line = &overview.centre_line;
        let (&(first, start), &(last, end)) = (line.first()?, line.last()?);
        let direction = (end - start).try_normalize().filter(|_| start.distance(end) > 0.1 * (last - first))?;
        let rotate = |point: DVec2| DVec2::new((point - start).dot(direction), -(point - start).dot(direction.perp()));
        let position_at = |chainage: f64| {
            let next = line.partition_point(|&(value, _)| value < chainage).clamp(1, line.len() - 1);
            let ((a, from), (b, to)) = (line[next - 1], line[next]);
            rotate(from.lerp(to, (chainage - a) / (b - a)))
        };
        let points = |[from, to]: [f64; 2]| {
            let inner = line.iter().map(|&(chainage, _)| chainage).filter(move |value| (from..to).contains(value));
            [from].into_iter().chain(inner).chain([to]).map(position_at)
        };
        let full_range: [f64; 2] =
            min_max(overview.rounds.iter().flat_map(|round| round.chainage.map(|at| at.0))).into();
        let (low, high) =
            points(full_range).fold((DVec2::MAX, DVec2::MIN), |(low, high), point| (low.min(point), high.max(point)));
        let scale = (DVec2::new(WIDTH - 2.0 * MARGIN, MAX_PLAN_HEIGHT) / (high - low)).min_element();
        let pixel = |point: DVec2| ((point - low) * scale + MARGIN).round();
        let path = |range| points(range).map(pixel).map(|at| format!("{},{}", at.x, at.y)).join(" ");
        let mean_length = (full_range[1] - full_range[0]) / overview.rounds.len() as f64;
        Some(Self {
            height: ((high - low).y * scale + 2.0 * MARGIN).round(),
            stroke_width: (STROKE_FRACTION * mean_length * scale).clamp(MIN_STROKE, MAX_STROKE).round(),
            north_deg: direction.to_angle().to_degrees().round(),
            centre_line: path(full_range),
            rounds: split_overlaps(&overview.rounds).into_iter().map(|(round, range)| (round, path(range))).collect(),
            ends: full_range.map(|chainage| (pixel(position_at(chainage)), format!("{chainage:.0} m"))),
        })
    }
}

pub(super) struct ChainageStrip<'a> {
    /// Each with its left edge and its width, and whether its name fits in that.
    pub rounds: Vec<(&'a Round, [f64; 2], bool)>,
    pub open: Vec<([f64; 2], String)>,
    pub ticks: Vec<(f64, f64)>,
}

impl<'a> ChainageStrip<'a> {
    pub fn from_check(check: &'a Check) -> Vec<Self> {
        let (rounds, open) = (split_overlaps(check.rounds()), check.open_stretches());
        let (first, last) = min_max(rounds.iter().flat_map(|&(_, stretch)| stretch));
        let count = ((last - first) / STRIP_METRES).ceil().clamp(1.0, MAX_STRIPS);
        let length = (last - first) / count;
        let steps = (0..6).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        let step = steps.into_iter().find(|step| length / step <= 15.0).unwrap_or(length);
        let strip = |k: u32| {
            let from = first + length * f64::from(k);
            let fraction = |chainage: f64| (chainage - from).clamp(0.0, length) / length;
            let x = |chainage: f64| (10.0 * (MARGIN + fraction(chainage) * (WIDTH - 2.0 * MARGIN))).round() / 10.0;
            let to_pixels = |[a, b]: [f64; 2]| (x(b) > x(a)).then(|| [x(a), (x(b) - x(a)).max(2.0)]);
            let with_label = |&(round, stretch): &(&'a Round, _)| {
                let label_width = CHARACTER_WIDTH * (round.name.chars().count() + 1) as f64;
                to_pixels(stretch).map(|[left, width]| (round, [left, width], label_width <= width))
            };
            let ticks =
                ((from / step).ceil() as i64..=((from + length) / step).floor() as i64).map(|k| k as f64 * step);
            Self {
                rounds: rounds.iter().filter_map(with_label).collect(),
                open: open.iter().filter_map(|(range, text, _)| Some((to_pixels(*range)?, text.clone()))).collect(),
                ticks: ticks.map(|chainage| (x(chainage), chainage)).collect(),
            }
        };
        (0..count as u32).map(strip).collect()
    }
}
