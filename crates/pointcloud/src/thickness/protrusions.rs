//! Detects protrusions, such as bolt ends, and removes them from the scan.
//!
//! A protrusion is a slender column of points with nothing as high around it. A ledge, a lump or a cable is wider than
//! that. Whether it is a bolt or a hook is decided elsewhere, from the base that is measured here.

use super::patch::QuadricPatch;
use super::surface::FittedSurface;
use crate::spatial::{KdTree, PointColumns};
use glam::{DAffine3, DVec3, Vec2, Vec3};
use itertools::Itertools;
use ordered_float::OrderedFloat;
use rayon::prelude::*;

use shotcrete_core::stats::median;

/// High points are looked for within this radius of each of the scan's samples, in metres, which covers the surface.
const SEARCH_RADIUS: f32 = 0.24;
/// Peaks tested around each sample, so that dust cannot hide a protrusion.
const MAX_PEAKS: usize = 2;
/// Peaks within one voxel of this size, in metres, are tested once.
const PEAK_VOXEL_SIZE: f32 = 0.05;
/// Number of highest points tried as the tip, and of updates of the base position.
const MAX_TIPS: usize = 4;
const MAX_ITERATIONS: usize = 3;
/// A point is raised if it stands this far off the surface, in metres, and this many standard deviations.
const MIN_HEIGHT: f32 = 0.028;
const MIN_HEIGHT_SDS: f32 = 2.7;
/// The surface under a protrusion is fitted in this annulus, in metres, which clears a plate. Where that surface is too
/// rough, the second annulus, on the plate itself, is used.
const AROUND_PLATE: Annulus = [0.105, 0.18];
const ON_PLATE: Annulus = [0.04, 0.08];
/// An annulus must be covered all around: this bounds the Mahalanobis distance of its centre from its points.
const MAX_ECCENTRICITY: f32 = 1.3;
/// A bar leans at most this far from the surface's normal, as a tangent.
const MAX_LEAN: f32 = 1.5;
/// The base height is measured in this annulus, in metres, which lies outside a bar and on the smallest plate.
const BASE_ANNULUS: Annulus = [0.025, 0.065];
/// A nut, a bar and the top of a sprayed cone lie within this distance of their axis, in metres, plus this multiple of
/// the noise. What lies further out, up to the last radius, is the shoulder.
const COLUMN_RADIUS: f32 = 0.038;
const COLUMN_SDS: f32 = 1.3;
const SHOULDER_RADIUS: f32 = 0.12;
/// One point of the shoulder in this many may be dust.
const POINTS_PER_OUTLIER: usize = 60;
/// Minimum height above the shoulder, in metres, after subtracting this many standard deviations of the noise and the
/// roughness. The corners of jointed rock are lower.
const MIN_CLEARANCE: f32 = 0.03;
const CLEARANCE_SDS: f32 = 2.0;
/// Minimum number of points above the shoulder.
const MIN_CLEAR_POINTS: usize = 3;
/// No cone of concrete has a higher shoulder, in metres. On rock there are no cones, and only a plate is that wide.
const MAX_SHOULDER_HEIGHT: [f32; 2] = [0.04, 0.085];
/// A bar has no gap longer than this fraction of its length. Anything that has one hangs in the air.
const MAX_GAP_FRACTION: f32 = 0.6;
/// Error of the fitted surface under a protrusion, as a fraction of the roughness around it.
const ROUGHNESS_ERROR: f32 = 0.5;
/// Bases closer than this, in metres, belong to one protrusion.
const MERGE_DISTANCE: f64 = 0.15;
/// A base this high, in metres, is a plate or a cone. In the lining's scan it is removed up to this radius.
const MIN_BASE_HEIGHT: f32 = 0.006;
const PLATE_RADIUS: f32 = 0.09;

/// The inner and the outer radius, in metres.
type Annulus = [f32; 2];

/// Lengths are in metres.
#[derive(Debug, Clone, Copy)]
pub struct Protrusion {
    /// Where it meets the surface.
    pub base: DVec3,
    pub tip: DVec3,
    /// Height of the surface next to the bar above the surface further out, and its standard error.
    pub base_height: f32,
    pub base_error: f32,
    /// The noise of its scan.
    pub noise: f32,
    /// Lower bound on its height above its surroundings.
    pub clearance: f32,
    /// Number of points above its shoulder.
    pub point_count: usize,
}

impl Protrusion {
    /// No bolt's end is longer than this, in metres.
    pub const MAX_LENGTH: f32 = 0.3;

    /// Whether it stands on a plate or is a cone, as a hook does not.
    pub fn has_plate(&self) -> bool {
        self.base_height > MIN_BASE_HEIGHT
    }

    pub(super) fn transform(&mut self, pose: DAffine3) {
        (self.base, self.tip) = (pose.transform_point3(self.base), pose.transform_point3(self.tip));
    }

    pub fn direction(&self) -> DVec3 {
        (self.tip - self.base).normalize()
    }

    pub fn length(&self) -> f64 {
        self.base.distance(self.tip)
    }
}

/// The surface around a protrusion, and the side on which it protrudes.
struct LocalSurface {
    patch: QuadricPatch,
    centre: Vec3,
    up: Vec3,
    /// 1 if the patch's heights rise along `up`, and else −1.
    sign: f32,
    annulus: Annulus,
    /// All the points that lie near, on the surface or not, as offsets from the centre; and their heights.
    offsets: PointColumns,
    heights: Vec<f32>,
    /// The points above the surface. They must be sorted by height before a candidate is tested.
    raised: Vec<(Vec3, f32)>,
}

/// A protrusion, before its base is measured.
struct Candidate {
    base: Vec3,
    tip: Vec3,
    up: Vec3,
    shoulder: f32,
    clearance: f32,
    point_count: usize,
}

impl LocalSurface {
    fn height(&self, point: Vec3) -> f32 {
        self.sign * self.patch.residual(point - self.centre)
    }

    /// The heights of the points in `annulus` around a line.
    fn heights_in(&self, annulus: Annulus, through: Vec3, along: Vec3) -> Vec<f32> {
        let (through, points) = (through - self.centre, self.offsets.iter().zip(&self.heights));
        points.filter(|&(offset, _)| is_within(annulus, offset - through, along)).map(|(_, &height)| height).collect()
    }

    /// The maximum height in `annulus` around a line, ignoring a few points that may be dust.
    fn shoulder_height(&self, annulus: Annulus, through: Vec3, along: Vec3) -> Option<f32> {
        let offset = through - self.centre;
        let count = self.offsets.count_where(|other| is_within(annulus, other - offset, along));
        let rank = Some(1 + count / POINTS_PER_OUTLIER).filter(|&rank| rank < count)?;
        let high = self.raised.iter().rev().filter(|&&(point, _)| is_within(annulus, point - through, along)).nth(rank);
        high.map(|&(_, height)| height).or_else(|| {
            Some(*self.heights_in(annulus, through, along).select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1)
        })
    }
}

impl FittedSurface {
    /// The protrusions around `samples`, which like the surface's points are offsets from `origin`.
    pub fn find_protrusions(&self, samples: &[Vec3], origin: DVec3, is_lining: bool) -> Vec<Protrusion> {
        // Neighbours search the same points, which then are still in the cache.
        let mut samples = samples.to_vec();
        samples.sort_by_key(|sample| sample.as_ivec3().to_array());
        let peaks: Vec<_> = samples.par_iter().flat_map_iter(|&sample| self.find_peaks(sample)).collect();
        let peaks = peaks.into_iter().unique_by(|(base, _)| (*base / PEAK_VOXEL_SIZE).floor().as_ivec3()).collect_vec();
        let detect = |(base, up): (Vec3, Vec3)| {
            let column = [AROUND_PLATE, ON_PLATE].iter().find_map(|&annulus| self.find_candidate(base, up, annulus))?;
            let is_slender = column.shoulder <= MAX_SHOULDER_HEIGHT[usize::from(is_lining)];
            is_slender.then(|| self.measure_base(column, origin))?
        };
        deduplicate_protrusions(peaks.into_par_iter().filter_map(detect).collect())
    }

    /// Removes the column of `protrusion` and, if `with_plate`, any plate under it.
    pub fn remove_protrusion(&mut self, protrusion: &Protrusion, origin: DVec3, with_plate: bool) {
        let [base, tip] = [protrusion.base, protrusion.tip].map(|point| (point - origin).as_vec3());
        let (axis, length) = (tip - base).normalize_and_length();
        let (radius, is_plate) = (self.column_radius(), with_plate && protrusion.has_plate());
        self.index.remove(base, length + PLATE_RADIUS, |offset| {
            let is_column = offset.dot(axis) > MIN_HEIGHT && offset.reject_from_normalized(axis).length() < radius;
            is_column || is_plate && offset.length() < PLATE_RADIUS
        });
    }

    fn column_radius(&self) -> f32 {
        COLUMN_RADIUS + COLUMN_SDS * self.noise
    }

    fn min_height(&self, sd: f32) -> f32 {
        MIN_HEIGHT.max(MIN_HEIGHT_SDS * sd)
    }

    /// The points around `sample` that are furthest from the surface, each with the direction in which it protrudes.
    fn find_peaks(&self, sample: Vec3) -> Vec<(Vec3, Vec3)> {
        let points = self.index.gather_within(sample, SEARCH_RADIUS);
        let Some(patch) = QuadricPatch::fit(points, sample, SEARCH_RADIUS) else { return Vec::new() };
        let threshold = self.min_height(patch.residual_sd) + self.noise;
        let heights = patch.compute_residuals(&patch.points);
        let points = patch.points.iter().zip(heights.iter().copied());
        let mut high = points.clone().filter(|(_, height)| height.abs() > threshold).collect_vec();
        high.sort_unstable_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let (normal, mut tried, mut peaks) = (patch.normal_at(Vec2::ZERO), Vec::new(), Vec::new());
        for &(offset, height) in &high {
            let is_beside = |other: Vec3| (offset - other).reject_from_normalized(normal).length() < BASE_ANNULUS[1];
            let is_isolated = || high.iter().filter(|other| is_beside(other.0)).nth(1).is_none();
            if tried.len() == MAX_PEAKS || tried.iter().any(|&other| is_beside(other)) || is_isolated() {
                continue;
            }
            tried.push(offset);
            // This cheap test avoids the fits at most crests.
            let around = points.clone().filter(|&(other, _)| is_within(ON_PLATE, other - offset, normal));
            let clearances = around.map(|(_, other)| (height - other) * height.signum()).collect_vec();
            if 4 * clearances.iter().filter(|&&clearance| clearance <= MIN_CLEARANCE).count() <= clearances.len() {
                peaks.push((sample + offset - normal * height, normal * height.signum()));
            }
        }
        peaks
    }

    /// Fits the surface in `annulus` around `centre`.
    fn fit_local_surface(&self, centre: Vec3, up: Vec3, annulus: Annulus) -> Option<LocalSurface> {
        // The search ball is raised, so that a small one contains both the annulus and the tip.
        let lift = Protrusion::MAX_LENGTH / 3.0;
        let mut offsets = self.index.gather_within(centre + up * lift, annulus[1].hypot(1.6 * lift));
        offsets.translate(up * lift);
        let mut in_annulus = offsets.clone();
        in_annulus.retain(offsets.iter().map(|offset| is_within(annulus, offset, up)).collect_vec());
        let patch = QuadricPatch::fit(in_annulus, centre, annulus[1])?
            .reject_outliers(1, |patch| patch.compute_robust_limit(3.0, 0.0))
            .filter(|patch| patch.eccentricity(Vec2::ZERO) <= MAX_ECCENTRICITY)?;
        let normal = patch.normal_at(Vec2::ZERO);
        let sign = normal.dot(up).signum();
        let heights = patch.compute_residuals(&offsets).into_iter().map(|residual| sign * residual).collect_vec();
        let points = offsets.iter().map(|offset| offset + centre).zip(heights.iter().copied());
        let raised = points.filter(|&(_, height)| height > MIN_HEIGHT).collect();
        Some(LocalSurface { patch, centre, up: normal * sign, sign, annulus, offsets, heights, raised })
    }

    /// The column near the surface position `base`, if there is one.
    fn find_candidate(&self, mut base: Vec3, mut up: Vec3, annulus: Annulus) -> Option<Candidate> {
        // A bar leans, so each iteration moves from under its tip towards its base.
        for iteration in 1..=MAX_ITERATIONS {
            let mut local = self.fit_local_surface(base, up, annulus)?;
            let threshold = self.min_height(local.patch.residual_sd);
            let within = |radius: f32| {
                move |&(point, height): &(Vec3, f32)| height > threshold && is_within([0.0, radius], point - base, up)
            };
            let radius = if iteration == 1 { AROUND_PLATE[0] } else { BASE_ANNULUS[1] + self.noise };
            let mut nearby: Vec<_> = local.raised.iter().copied().filter(within(radius.min(annulus[1]))).collect();
            let last = nearby.len().checked_sub(1)? / 2;
            nearby.select_nth_unstable_by_key(last, |&(_, height)| OrderedFloat(height));
            let centroid = nearby[..=last].iter().map(|&(point, _)| point).sum::<Vec3>() / (last + 1) as f32;
            let moved = centroid - local.up * local.height(centroid);
            if moved.distance(base) < BASE_ANNULUS[0] / 2.0 || iteration == MAX_ITERATIONS {
                local.raised.sort_unstable_by_key(|&(_, height)| OrderedFloat(height));
                // The highest point may be dust, so several are tried as the tip.
                let tips = local.raised.iter().copied().rev().filter(within(annulus[1])).take(MAX_TIPS);
                let candidates = tips.filter_map(|(tip, _)| self.test_candidate(tip, &local, moved));
                return candidates.max_by_key(|candidate| candidate.point_count);
            }
            (base, up) = (moved, local.up);
        }
        None
    }

    /// The column from `base` towards `tip`, if it stands clear of its shoulder.
    fn test_candidate(&self, tip: Vec3, local: &LocalSurface, base: Vec3) -> Option<Candidate> {
        let axis = (tip - base).normalize();
        let radius = [self.column_radius(), SHOULDER_RADIUS.min(local.annulus[1])];
        let highest = local.shoulder_height(radius, base, axis)?;
        let is_clear =
            |&&(point, height): &&(Vec3, f32)| height > highest && is_within([0.0, radius[0]], point - base, axis);
        let clear: Vec<_> = local.raised.iter().filter(is_clear).map(|&(point, _)| point).collect();
        let [.., second, top] = clear[..] else { return None };

        // The highest of many points stands about this far above their surface.
        let (shoulder, length) = (highest - 2.0 * self.noise, local.height(second));
        let clearance = length - shoulder - CLEARANCE_SDS * (self.noise + self.excess_sd(local));
        let heights: Vec<_> = [shoulder].into_iter().chain(clear.iter().map(|&point| local.height(point))).collect();
        let max_gap = (MAX_GAP_FRACTION * length).max(SHOULDER_RADIUS / 2.0);
        let is_continuous = heights[..clear.len()].array_windows().all(|[below, above]| above - below <= max_gap);
        let is_upright = (second - base).reject_from_normalized(local.up).length() <= MAX_LEAN * length;
        let upper = &clear[clear.len() / 2..];
        let axis = (upper.iter().sum::<Vec3>() / upper.len() as f32 - base).normalize();
        let tip = base + axis * base.distance(top);
        (is_continuous && is_upright && clear.len() >= MIN_CLEAR_POINTS && clearance >= MIN_CLEARANCE)
            .then_some(Candidate { base, tip, up: local.up, shoulder, clearance, point_count: clear.len() })
    }

    fn measure_base(&self, column: Candidate, origin: DVec3) -> Option<Protrusion> {
        let Candidate { base, tip, up, clearance, point_count, .. } = column;
        let local = self.fit_local_surface(base, up, AROUND_PLATE)?;
        let heights = local.heights_in(BASE_ANNULUS, base, local.up);
        let leverage = local.patch.leverage(Vec2::ZERO) + MEDIAN_VARIANCE / heights.len().max(1) as f32;
        Some(Protrusion {
            base: origin + base.as_dvec3(),
            tip: origin + tip.as_dvec3(),
            base_height: median(heights.into_iter().map(f64::from)).unwrap_or(0.0) as f32,
            base_error: (local.patch.residual_sd * leverage.sqrt()).hypot(ROUGHNESS_ERROR * self.excess_sd(&local)),
            noise: self.noise,
            clearance,
            point_count,
        })
    }

    /// The standard deviation of `local` in excess of the noise.
    fn excess_sd(&self, local: &LocalSurface) -> f32 {
        (local.patch.residual_sd.powi(2) - self.noise.powi(2)).max(0.0).sqrt()
    }
}

/// The variance of a median over that of a mean, for normal noise.
const MEDIAN_VARIANCE: f32 = std::f32::consts::FRAC_PI_2;

/// Whether `offset` lies in `annulus` around the line through the origin with the direction `along`.
fn is_within([inner, outer]: Annulus, offset: Vec3, along: Vec3) -> bool {
    let square = offset.cross(along).length_squared();
    (inner * inner <= square) & (square < outer * outer)
}

/// Merges duplicates, keeping the detection with the most points.
pub fn deduplicate_protrusions(mut protrusions: Vec<Protrusion>) -> Vec<Protrusion> {
    protrusions.sort_by_key(|protrusion| std::cmp::Reverse(protrusion.point_count));
    let bases = KdTree::new(protrusions.iter().map(|protrusion| protrusion.base));
    let is_first = |k: usize| bases.find_within_unsorted(protrusions[k].base, MERGE_DISTANCE).min() == Some(k);
    (0..protrusions.len()).filter(|&k| is_first(k)).map(|k| protrusions[k]).collect()
}
