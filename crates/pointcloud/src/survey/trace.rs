//! An initial estimate of the axis, traced step by step along the tunnel.
//!
//! The normals of a tunnel's walls are perpendicular to its axis, so the axis is their direction of least variance.

use super::axis::{AxisPoint, SectionPlane};
use super::coarse_scan::SurfaceSample;
use super::geometry::{approximate_angle, compute_principal_axes, compute_trimmed_bounds};
use crate::spatial::KdTree;
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use shotcrete_core::stats::{biweight, hash_counter, quantile};
use std::f64::consts::TAU;

/// Enough seeds for one to lie in the main drive.
const SEED_COUNT: usize = 32;
/// Only the best seeds that lie in different drives are traced.
const MAX_DRIVES: usize = 5;
/// Range and step of the search for the opposite wall, in metres.
const MIN_WIDTH: f64 = 1.8;
const MAX_WIDTH: f64 = 30.0;
const CROSSING_STEP: f64 = 0.3;
/// A tunnel's width over half the diagonal of its section.
const WIDTH_PER_RADIUS: f64 = 1.5;
/// Cosine of the largest turn within one tunnel width, 35°. A sharper turn is a corner.
const MIN_TURN_COSINE: f64 = 0.82;
/// A section is at an opening if this fraction of its samples lie beyond this multiple of its previous radius.
const OPENING_FRACTION: f64 = 0.03;
const OUTSIDE_RATIO: f64 = 1.25;
/// The nearest wall is found in this many sectors, at this quantile of the distance, which ignores a cable.
const SECTOR_COUNT: usize = 16;
const WALL_QUANTILE: f64 = 0.3;
/// An opening longer than this many widths is a new section, and is followed.
const MAX_OPENING_WIDTHS: usize = 4;
/// The main drive is the longest one. A bent one is weighted down to this factor, since it may be two drives joined.
const MIN_STRAIGHTNESS: f64 = 0.7;
/// Weight of a drive that is closed at both ends, since the entrance then lies in another.
const CLOSED_DRIVE_WEIGHT: f64 = 0.5;
const MIN_SCORE_RATIO: f64 = 1.03;
/// More samples do not improve the estimate of a section's centre.
const MAX_SLICE_SAMPLES: u64 = 700;
/// Convergence tolerance on a state's position and size, relative to its radius.
const TOLERANCE: f64 = 0.02;
/// Longest unscanned interval that the trace crosses, in metres.
const MAX_GAP: f64 = 50.0;
/// A surface whose normal has a larger component along the axis is not a wall.
pub(super) const MAX_WALL_COSINE: f64 = 0.6;

/// The current cross-section of a trace.
#[derive(Clone, Copy)]
struct TraceState {
    frame: SectionPlane,
    /// Half the diagonal of the cross-section.
    radius: f64,
}

impl TraceState {
    /// Half the length of its slice of the tunnel.
    fn half_length(&self) -> f64 {
        (0.6 * self.radius).max(1.5)
    }

    /// Updates the direction, and moves the origin by `fraction` towards the centre of `slice`. `None` if that is no section.
    fn refine(&self, mut slice: Vec<SurfaceSample>, fraction: f64) -> Option<Self> {
        let Self { frame, radius } = *self;
        let ahead = |sample: &SurfaceSample| (sample.point - frame.origin).dot(frame.forward);
        slice.retain(|sample| sample.normal.dot(frame.forward).abs() < MAX_WALL_COSINE);
        if slice.len() < 40 || !slice.iter().any(|sample| ahead(sample).abs() < self.half_length() / 3.0) {
            return None;
        }
        let slice = remove_occluded(slice, |sample| frame.to_section(sample.point));
        let forward = frame.forward.lerp(refine_direction(&slice, frame.forward), fraction.max(0.7)).normalize();
        let mut frame = SectionPlane::new(frame.origin, forward, frame.right);
        let [low, high] = compute_trimmed_bounds(slice.iter().map(|sample| frame.to_section(sample.point)), 0.02)?;
        frame.origin += frame.to_vector((low + high) / 2.0) * fraction;
        Some(Self { frame, radius: (radius + fraction * (low.distance(high) / 2.0 - radius)).min(40.0) })
    }

    /// Whether `slice` widens abruptly, as at a side drive, a niche or a cavern.
    fn is_at_opening(&self, slice: &[SurfaceSample]) -> bool {
        let outside =
            slice.iter().filter(|sample| self.frame.to_section(sample.point).length() > OUTSIDE_RATIO * self.radius);
        outside.count() as f64 > OPENING_FRACTION * slice.len() as f64
    }
}

/// One path through the excavation, and its score as the main drive.
struct Drive {
    path: Vec<DVec3>,
    radius: f64,
    score: f64,
}

impl Drive {
    /// Whether a state lies in this drive and is parallel to it.
    fn contains(&self, TraceState { frame, radius }: &TraceState) -> bool {
        let is_along = |step: DVec3| step.normalize_or_zero().dot(frame.forward).abs() > MIN_TURN_COSINE;
        let is_near = |point: DVec3| point.distance(frame.origin) < radius.min(self.radius) / 3.0;
        self.path.array_windows().any(|&[from, to]| is_near(from) && is_along(to - from))
    }
}

struct Tracer<'a> {
    samples: &'a [SurfaceSample],
    tree: KdTree,
}

/// Centres along the tunnel and its width; `None` if the samples nowhere curve around an axis.
pub(super) fn trace_axis(samples: &[SurfaceSample]) -> Option<(Vec<AxisPoint>, f64)> {
    let tracer = Tracer { samples, tree: KdTree::new(samples.iter().map(|sample| sample.point)) };
    let from = |sample: &SurfaceSample| [tracer.seed_near(sample.point), tracer.seed_across(sample)];
    let mut starts: Vec<_> = samples.par_iter().take(SEED_COUNT).flat_map_iter(from).flatten().collect();
    // Scores are rounded so that, where several starts see the same samples, the first one wins.
    starts.sort_by_key(|&(_, score)| (-1e4 * score) as i64);
    let mut drives: Vec<Drive> = Vec::new();
    for (start, _) in starts {
        if drives.len() < MAX_DRIVES && !drives.iter().any(|drive| drive.contains(&start)) {
            drives.push(tracer.trace_drive(start));
        }
    }
    // Another drive must be clearly better than the one from the best start.
    let Drive { path, radius, .. } =
        drives.into_iter().reduce(|best, next| if next.score > MIN_SCORE_RATIO * best.score { next } else { best })?;
    let mut chainage = 0.0;
    let centres = path.iter().enumerate().map(|(k, &point)| {
        chainage += point.distance(path[k.saturating_sub(1)]);
        AxisPoint { chainage, point, weight: 1.0 }
    });
    Some((centres.collect(), WIDTH_PER_RADIUS * radius))
}

impl Tracer<'_> {
    /// A random subset of the samples near `point` that satisfy `predicate`. It is invariant under rotation of the
    /// scans.
    fn subsample(&self, point: DVec3, radius: f64, predicate: impl Fn(&SurfaceSample) -> bool) -> Vec<SurfaceSample> {
        let mut indices: Vec<_> =
            self.tree.find_within_unsorted(point, radius).filter(|&k| predicate(&self.samples[k])).collect();
        let threshold = (u64::MAX / indices.len().max(1) as u64).saturating_mul(MAX_SLICE_SAMPLES);
        indices.retain(|&k| hash_counter(k as u64) <= threshold);
        indices.into_iter().map(|k| self.samples[k]).collect()
    }

    /// An initial state at the centre of the tunnel near `point`, and its score.
    fn seed_near(&self, point: DVec3) -> Option<(TraceState, f64)> {
        let (near, axes, radius) = [8.0, 16.0, 32.0].into_iter().find_map(|radius| {
            let near = self.subsample(point, radius, |_| true);
            let axes = compute_principal_axes(near.iter().map(|sample| (sample.normal, 1.0)));
            (axes[1].1 > 0.15 || (radius > 30.0 && axes[1].1 > 0.03)).then_some((near, axes, radius))
        })?;
        let candidates = axes.map(|(guess, _)| (0..3).fold(guess, |forward, _| refine_direction(&near, forward)));
        let forward = candidates.into_iter().min_by_key(|&forward| (-50.0 * score_direction(&near, forward)) as i64)?;
        // The sign and the origin both come from the points, so that they rotate with the scan.
        let centroid = near.iter().map(|sample| sample.point - point).sum::<DVec3>() / near.len() as f64;
        let forward = forward * forward.dot(centroid).signum();
        let frame = SectionPlane::new(point + forward * forward.dot(centroid), forward, DVec3::X);
        self.converge(TraceState { frame, radius: radius / 2.0 })
    }

    /// An initial state midway between `sample` and the opposite wall. It uses less of the tunnel, and so finds a drive
    /// that is short between its junctions.
    fn seed_across(&self, sample: &SurfaceSample) -> Option<(TraceState, f64)> {
        let steps = (MIN_WIDTH / CROSSING_STEP) as u32..(MAX_WIDTH / CROSSING_STEP) as u32;
        let mut both_ways = steps.flat_map(|k| [1.0, -1.0].map(|side| sample.normal * side * CROSSING_STEP * k as f64));
        let is_at_wall = |across: &DVec3| self.tree.find_nearest_within(sample.point + across, CROSSING_STEP).is_some();
        let across = both_ways.find(is_at_wall)?;
        let (centre, radius) = (sample.point + across / 2.0, across.length() / WIDTH_PER_RADIUS);
        let near = self.subsample(centre, radius, |_| true);
        let [(guess, _), ..] = compute_principal_axes(near.iter().map(|sample| (sample.normal, 1.0)));
        let centroid = near.iter().map(|sample| sample.point - centre).sum::<DVec3>();
        let frame = SectionPlane::new(centre, guess * guess.dot(centroid).signum(), DVec3::X);
        self.converge(TraceState { frame, radius })
    }

    fn converge(&self, mut state: TraceState) -> Option<(TraceState, f64)> {
        for _ in 0..5 {
            let before = state;
            state = state.refine(self.sample_slice(state), 1.0)?;
            let moved = state.frame.origin.distance(before.frame.origin) + (state.radius - before.radius).abs();
            if (moved / state.radius).max(state.frame.forward.distance(before.frame.forward)) < TOLERANCE {
                break;
            }
        }
        Some((state, self.score_state(state)))
    }

    /// A subset of the samples in the slice of tunnel around `state`.
    fn sample_slice(&self, state @ TraceState { frame, radius }: TraceState) -> Vec<SurfaceSample> {
        let is_in_slice =
            |sample: &SurfaceSample| (sample.point - frame.origin).dot(frame.forward).abs() < state.half_length();
        self.subsample(frame.origin, (1.5 * radius + 1.0).hypot(state.half_length()), is_in_slice)
    }

    /// How well the surface around `state` is parallel to its direction and faces its origin, from 0 to 1.
    fn score_state(&self, state @ TraceState { frame, .. }: TraceState) -> f64 {
        let slice = self.sample_slice(state);
        let sample_score = |sample: &SurfaceSample| {
            let facing = sample.normal.dot(frame.to_vector(frame.to_section(sample.point)).normalize_or_zero()).abs();
            biweight(sample.normal.dot(frame.forward), MAX_WALL_COSINE) * facing
        };
        slice.iter().map(sample_score).sum::<f64>() / slice.len().max(1) as f64
    }

    /// Traces in both directions from `start`.
    fn trace_drive(&self, start: TraceState) -> Drive {
        let reversed = TraceState {
            frame: SectionPlane::new(start.frame.origin, -start.frame.forward, start.frame.right),
            ..start
        };
        let back = self.trace_forward(reversed, &[]);
        let mut path: Vec<_> = back.iter().rev().map(|state| state.frame.origin).collect();
        path.pop();
        let ahead = self.trace_forward(start, &path);
        path.extend(ahead.iter().map(|state| state.frame.origin));

        let length: f64 = path.array_windows().map(|[from, to]| from.distance(*to)).sum();
        let straightness = path[0].distance(path[path.len() - 1]) / length.max(f64::MIN_POSITIVE);
        // A trace that crosses a junction obliquely is long too, but the walls are not parallel to it.
        let scores: Vec<_> = back.par_iter().chain(&ahead).map(|&state| self.score_state(state).powi(3)).collect();
        let fit = scores.iter().sum::<f64>() / scores.len() as f64;
        let has_entrance = [&back, &ahead].iter().any(|states| !self.is_closed(states[states.len() - 1]));
        let score =
            length * fit * straightness.max(MIN_STRAIGHTNESS) * if has_entrance { 1.0 } else { CLOSED_DRIVE_WEIGHT };
        Drive { path, radius: start.radius, score }
    }

    /// Whether a wall closes the tunnel at the end of a trace.
    fn is_closed(&self, TraceState { frame, radius }: TraceState) -> bool {
        let near = self.tree.find_within_unsorted(frame.origin, radius).map(|index| &self.samples[index]);
        let across = near.filter(|sample| sample.normal.dot(frame.forward).abs() > MAX_WALL_COSINE);
        let central = across.filter(|sample| frame.to_section(sample.point).length() < radius / 2.0);
        central.map(|sample| sample.area).sum::<f64>() > radius * radius / 4.0
    }

    /// The states from `start` to the end of the tunnel. `earlier` is the path that led to `start`.
    ///
    /// The trace continues straight past an opening. If it turns a corner, it backtracks and continues straight past
    /// that too.
    fn trace_forward(&self, start: TraceState, earlier: &[DVec3]) -> Vec<TraceState> {
        let step = (start.radius / 4.0).clamp(0.4, 1.5);
        let width = (WIDTH_PER_RADIUS * start.radius / step).ceil() as usize;
        // Each state, and whether it had a section.
        let mut states = vec![(start, true)];
        let (mut gap_length, mut past_corner, mut at_opening) = (0.0, 0usize, 0);
        while gap_length < MAX_GAP {
            let (mut state, _) = states[states.len() - 1];
            state.frame.origin += state.frame.forward * step;
            let visited = earlier.iter().copied().chain(states.iter().map(|(state, _)| state.frame.origin));
            let behind = (earlier.len() + states.len()).saturating_sub((3.0 * state.radius / step) as usize + 2);
            if visited.take(behind).any(|point| point.distance(state.frame.origin) < 0.7 * state.radius) {
                break;
            }
            let slice = self.sample_slice(state);
            at_opening = if state.is_at_opening(&slice) { at_opening + 1 } else { 0 };
            let goes_straight = past_corner > 0 || (1..=MAX_OPENING_WIDTHS * width).contains(&at_opening);
            let refined = state.refine(slice, 0.25).map(|refined| if goes_straight { state } else { refined });
            let before = states.len().saturating_sub(width);
            let is_corner = |next: TraceState| next.frame.forward.dot(states[before].0.frame.forward) < MIN_TURN_COSINE;
            if !goes_straight && refined.is_some_and(is_corner) {
                states.truncate(before + 1);
                past_corner = 2 * width;
                continue;
            }
            (gap_length, past_corner) =
                (if refined.is_some() { 0.0 } else { gap_length + step }, past_corner.saturating_sub(1));
            states.push((refined.unwrap_or(state), refined.is_some()));
        }
        // One step is always taken, so that even a single ring has a direction.
        let last = states.iter().rposition(|&(_, is_in_tunnel)| is_in_tunnel).unwrap_or(0).max(1);
        states.into_iter().take(last + 1).map(|(state, _)| state).collect()
    }
}

/// Removes the walls of other drives, which lie behind the nearest wall in their sector. `section` gives an item's
/// position in the cross-section, relative to the centre.
pub(super) fn remove_occluded<T>(slice: Vec<T>, section: impl Fn(&T) -> DVec2) -> Vec<T> {
    let polar = |sample: &T| {
        let at = section(sample);
        (((approximate_angle(at) / TAU + 0.5) * SECTOR_COUNT as f64) as usize % SECTOR_COUNT, at.length())
    };
    let (coordinates, mut distances): (Vec<_>, _) = (slice.iter().map(polar).collect(), vec![Vec::new(); SECTOR_COUNT]);
    coordinates.iter().for_each(|&(sector, distance)| distances[sector].push(distance));
    let walls: Vec<_> =
        distances.iter_mut().map(|distances| quantile(distances, WALL_QUANTILE).unwrap_or(0.0)).collect();
    let visible =
        slice.into_iter().zip(coordinates).filter(|&(_, (sector, distance))| distance <= OUTSIDE_RATIO * walls[sector]);
    visible.map(|(sample, _)| sample).collect()
}

/// The direction near `guess` in which the walls' normals vary least.
fn refine_direction(samples: &[SurfaceSample], guess: DVec3) -> DVec3 {
    let normals = samples.iter().map(|sample| (sample.normal, biweight(sample.normal.dot(guess), MAX_WALL_COSINE)));
    let [(forward, _), (_, curvature), _] = compute_principal_axes(normals);
    // A single flat wall does not determine the direction.
    if curvature < 0.02 { guess } else { forward * forward.dot(guess).signum() }
}

/// The fraction of samples that are wall, or the face at one end, if the tunnel runs along `forward`.
fn score_direction(samples: &[SurfaceSample], forward: DVec3) -> f64 {
    let along = |sample: &SurfaceSample| (sample.point - samples[0].point).dot(forward);
    let centroid = samples.iter().map(along).sum::<f64>() / samples.len() as f64;
    let walls: f64 = samples.iter().map(|sample| biweight(sample.normal.dot(forward), MAX_WALL_COSINE)).sum();
    let facing = samples.iter().filter(|sample| sample.normal.dot(forward).abs() > 0.9 && forward.z.abs() < 0.7);
    let ends = facing.map(|sample| (along(sample) - centroid).signum()).sum::<f64>().abs();
    (walls + 0.8 * ends) / samples.len().max(1) as f64
}
