//! A tunnel: its profile swept along an axis.

use super::axis::{Axis, AxisPoint};
use super::coarse_scan::SurfaceSample;
use super::cross_section::{CrossSection, WallSample, compute_median_point, remove_side_drifts};
use super::face::{OpenFace, estimate_separation};
use super::geometry::compute_trimmed_bounds;
use super::sections::CrossSections;
use super::trace::{MAX_WALL_COSINE, remove_occluded, trace_axis};
use super::{CoarseScan, Ray, Unrolled};
use glam::{DVec2, DVec3};
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use shotcrete_core::stats::{biweight, median, min_max, quantile};
use std::ops::RangeInclusive;

/// A flatter arch is projected onto a plane, which shortens it by about 3 %.
const MIN_TURNING_DEG: f64 = 40.0;
/// A surface that turns further has an inside, wherever the lining lies.
const ENCLOSING_DEG: f64 = 140.0;
/// At a greater sine of the slope, the excavation is a shaft and has no floor.
const SHAFT_SINE: f64 = 0.7;
/// Surface deeper in the rock than this, in metres, is a niche or a junction, and belongs to other regions.
const MAX_OVERBREAK: f64 = 1.2;

/// Slices have the same section if their bounding boxes and their median radii agree within these relative tolerances.
const BOX_TOLERANCE: f64 = 0.15;
const RADIUS_TOLERANCE: f64 = 0.1;
/// A crossing may fill more of a scan than the plain drive, so the smaller box wins at this fraction of the modal
/// count.
const MIN_COUNT_RATIO: f64 = 0.5;
/// A slice locates the axis only if this fraction of its samples fit the profile. At a junction fewer do.
const MIN_INLIER_FRACTION: f64 = 0.75;
/// Fraction of a slice's samples that may lie outside its bounding box on each side.
const TRIM_FRACTION: f64 = 0.02;

#[derive(Debug)]
pub(super) struct Tunnel {
    axis: Axis,
    pub sections: CrossSections,
}

impl Tunnel {
    /// Alternately fits the profile to the axis and the axis to the profile.
    pub fn fit(samples: &[SurfaceSample]) -> Option<Self> {
        let (centres, width) = trace_axis(samples)?;
        let mut axis = Axis::fit(&centres, width)?;
        for cutoff in [2.0, 1.0, 0.7, 0.7] {
            let walls = select_wall_samples(&axis, samples);
            let tunnel = Self { axis, sections: CrossSections::constant(fit_common_profile(&walls, None)?) };
            axis = Axis::fit(&tunnel.estimate_centres(&walls, cutoff), tunnel.sections.common.width())
                .unwrap_or(tunnel.axis);
        }
        Self::fit_sections(axis, samples, None)
    }

    /// Fits the tunnel around `axis`. Arc 0 is on the roof at the horizontal offset `crown`, or else above the centre.
    pub fn fit_sections(axis: Axis, samples: &[SurfaceSample], crown: Option<f64>) -> Option<Self> {
        let walls = select_wall_samples(&axis, samples);
        Some(Self { axis, sections: CrossSections::fit(fit_common_profile(&walls, crown)?, walls) })
    }

    /// The axis position that best fits the profile in each metre. Samples more than `cutoff` from the profile are
    /// ignored.
    fn estimate_centres(&self, walls: &[WallSample], cutoff: f64) -> Vec<AxisPoint> {
        let centre = |slice: &Vec<WallSample>| {
            let chainage = slice.iter().map(|wall| wall.chainage).sum::<f64>() / slice.len() as f64;
            let frame = self.axis.frame_at(chainage);
            let shift = self.estimate_shift(slice, cutoff)?;
            Some(AxisPoint { chainage, point: frame.to_point(shift), weight: slice.len() as f64 })
        };
        split_slices(walls).par_iter().filter_map(centre).collect()
    }

    /// The shift of `slice` from the profile. A uniform expansion is fitted too, since each blast round widens towards
    /// its end.
    fn estimate_shift(&self, slice: &[WallSample], cutoff: f64) -> Option<DVec2> {
        let row = |wall: &WallSample| {
            let (arc, offset) = self.sections.common.project(wall.point);
            let normal = self.sections.common.evaluate(arc).1;
            (Vector3::new(normal.x, normal.y, 1.0), offset)
        };
        let rows: Vec<_> = slice.iter().map(row).collect();
        let (expansion, damping) = (median(rows.iter().map(|&(_, offset)| offset))?, 0.02 * rows.len() as f64);
        let mut solution = Vector3::z() * expansion;
        for cutoff in [(3.0 * cutoff).min(2.0 * MAX_OVERBREAK), cutoff, cutoff] {
            // Damping constrains what a partly scanned ring leaves undetermined.
            let (mut normal, mut rhs) = (Matrix3::identity() * damping, Vector3::z() * expansion * damping);
            for (x, offset) in &rows {
                let weight = biweight(offset - x.dot(&solution), cutoff);
                normal += x * x.transpose() * weight;
                rhs += x * (offset * weight);
            }
            solution = normal.cholesky()?.solve(&rhs);
        }
        let residuals = rows.iter().map(|(x, offset)| offset - x.dot(&solution));
        let inliers = residuals.clone().filter(|residual| residual.abs() < cutoff.min(MAX_OVERBREAK)).count();
        let beyond = residuals.filter(|&residual| residual < -MAX_OVERBREAK).count();
        let is_junction =
            (inliers as f64) < MIN_INLIER_FRACTION * rows.len() as f64 && 2 * beyond > rows.len() - inliers;
        Some(if is_junction { DVec2::ZERO } else { DVec2::new(solution.x, solution.y) })
    }

    fn unroll_samples(&self, scan: &CoarseScan) -> Vec<Unrolled> {
        let subset = scan.samples.par_iter().step_by(scan.samples.len().div_ceil(20_000));
        // Side drives may be most of a scan, and say nothing about the fit of this drive.
        let encloses = self.sections.common.turning_angle.to_degrees() > ENCLOSING_DEG;
        let is_in_drive = |at: &Unrolled| !encloses || at.offset > -2.0 * MAX_OVERBREAK;
        subset.map(|sample| self.unroll(sample.point)).filter(is_in_drive).collect()
    }

    /// Whether the surface of `scan` lies on this tunnel.
    pub fn fits_scan(&self, scan: &CoarseScan) -> bool {
        self.fits_offsets(&self.unroll_samples(scan))
    }

    fn fits_offsets(&self, offsets: &[Unrolled]) -> bool {
        let common = &self.sections.common;
        let near = median(offsets.iter().map(|at| at.offset.abs())).is_some_and(|residual| residual < 0.5);
        near && common.turning_angle.to_degrees() > MIN_TURNING_DEG && common.occluded_fraction < 0.35
    }

    /// Whether the scans are of a tunnel, and not of an open face that happens to be curved.
    pub fn fits_better_than(&self, face: &OpenFace, rock: &CoarseScan, lining: &CoarseScan) -> bool {
        let (turning, offsets) = (self.sections.common.turning_angle.to_degrees(), self.unroll_samples(rock));
        let on_plane: Vec<_> = rock.samples.iter().map(|sample| face.unroll(sample.point)).collect();
        let residual = |points: &[Unrolled], fraction: f64| {
            quantile(&mut points.iter().map(|at| at.offset.abs()).collect::<Vec<_>>(), fraction).unwrap_or(0.0)
        };
        // A profile that zigzags over a stepped face may turn far, but the face still lies near a plane.
        let encloses =
            turning > ENCLOSING_DEG && residual(&on_plane, 0.5) > (0.05 * self.sections.common.width()).max(0.2);
        // A rough face can always be fitted somewhat better by a bent one, and part of a stepped face very well.
        let (fraction, ratio) = if encloses { (0.5, 0.6) } else { (0.85, 0.35) };
        let closer = residual(&offsets, fraction) < ratio * residual(&on_plane, fraction);
        let inward = |point: DVec3| self.ray_at(self.unroll(point).position).direction;
        // A level roof with its lining above it is a swapped pair. A crest or a nose of rock leans.
        let is_roof =
            || offsets.iter().map(|at| self.ray_at(at.position).direction).sum::<DVec3>().normalize_or_zero().z < -0.97;
        closer
            && self.fits_offsets(&offsets)
            && (encloses || is_roof() || estimate_separation(rock, lining, inward) >= 0.0)
    }

    /// The vector from the start of the axis to its end.
    pub fn chord(&self) -> DVec3 {
        self.axis.frame_at(self.axis.length()).origin - self.axis.frame_at(0.0).origin
    }

    pub fn forward_at(&self, chainage: f64) -> DVec3 {
        self.axis.frame_at(chainage).forward
    }

    /// A shaft has no floor.
    pub fn floor_arcs(&self, chainage: f64) -> [f64; 2] {
        let is_shaft = self.forward_at(chainage).z.abs() > SHAFT_SINE;
        if is_shaft { [f64::NEG_INFINITY, f64::INFINITY] } else { self.sections.profile_at(chainage).floor_arcs }
    }

    pub fn is_closed(&self) -> bool {
        self.sections.common.is_closed()
            && self.floor_arcs(self.axis.length() / 2.0).iter().all(|arc| arc.is_infinite())
    }

    pub fn offset_range(&self) -> RangeInclusive<f64> {
        -MAX_OVERBREAK..=(0.6 * self.sections.common.radius).min(1.5)
    }

    pub fn unroll(&self, point: DVec3) -> Unrolled {
        let (chainage, section) = self.axis.project(point, self.axis.estimate_chainage(point));
        let (arc, offset) = self.sections.project(chainage, section);
        Unrolled { position: DVec2::new(chainage, arc), offset }
    }

    /// A faster [`Self::unroll`], to a few millimetres, for a point within a few metres of the chainage `near`.
    pub fn unroll_near(&self, point: DVec3, near: f64) -> Unrolled {
        let frame = self.axis.frame_at(near);
        let (chainage, section) = self.axis.project(point, near + (point - frame.origin).dot(frame.forward));
        let (arc, offset) = self.sections.project_roughly(chainage, section);
        Unrolled { position: DVec2::new(chainage, arc), offset }
    }

    pub fn ray_at(&self, position: DVec2) -> Ray {
        let frame = self.axis.frame_at(position.x);
        let (point, normal) = self.sections.evaluate(position.x, position.y);
        Ray { origin: frame.to_point(point), direction: frame.to_vector(normal).normalize() }
    }
}

/// The samples that are on walls, roof or floor.
fn select_wall_samples(axis: &Axis, samples: &[SurfaceSample]) -> Vec<WallSample> {
    let wall = |sample: &SurfaceSample| {
        let (chainage, section) = axis.project(sample.point, axis.estimate_chainage(sample.point));
        let near = (-5.0..axis.length() + 5.0).contains(&chainage) && section.length() < 50.0;
        let frame = axis.frame_at(chainage);
        let normal = DVec2::new(sample.normal.dot(frame.right), sample.normal.dot(frame.up));
        let is_wall = near && sample.normal.dot(frame.forward).abs() < MAX_WALL_COSINE;
        is_wall.then_some(WallSample { chainage, point: section, normal })
    };
    samples.par_iter().filter_map(wall).collect()
}

/// Splits `walls` into slices of about 1 m, and drops those with too few samples.
fn split_slices(walls: &[WallSample]) -> Vec<Vec<WallSample>> {
    let (from, to) = min_max(walls.iter().map(|wall| wall.chainage));
    let count = ((to - from).round() as usize).max(3);
    let mut slices = vec![Vec::new(); count];
    for &wall in walls {
        slices[(((wall.chainage - from) / (to - from) * count as f64) as usize).min(count - 1)].push(wall);
    }
    slices.retain(|slice| slice.len() >= 20);
    slices
}

/// The profile of the most common section. One fitted to two sizes at once would jump between them.
fn fit_common_profile(walls: &[WallSample], crown: Option<f64>) -> Option<CrossSection> {
    // A side drive enlarges a slice's bounding box, and another section changes its median radius.
    let median_point = compute_median_point(walls)?;
    let diagonal = |slice: &[WallSample]| {
        let visible = remove_occluded(slice.to_vec(), |wall| wall.point - median_point);
        compute_trimmed_bounds(visible.iter().map(|wall| wall.point), TRIM_FRACTION)
            .map(|[low, high]| low.distance(high))
    };
    let plain = select_modal_slices(walls, BOX_TOLERANCE, MIN_COUNT_RATIO, diagonal).unwrap_or_else(|| walls.to_vec());
    let (centre, near) = remove_side_drifts(&plain)?;
    let radius = |slice: &[WallSample]| median(slice.iter().map(|wall| wall.point.distance(centre)));
    CrossSection::fit(&select_modal_slices(&near, RADIUS_TOLERANCE, 1.0, radius).unwrap_or(plain), crown)
}

/// The samples of the slices whose `size` is within `tolerance` of the mode, or of the smallest size that has
/// `min_count_ratio` times the mode's count. `None` if that is every slice.
fn select_modal_slices(
    walls: &[WallSample],
    tolerance: f64,
    min_count_ratio: f64,
    size: impl Fn(&[WallSample]) -> Option<f64> + Sync,
) -> Option<Vec<WallSample>> {
    let sized: Vec<_> = split_slices(walls).into_par_iter().filter_map(|slice| Some((size(&slice)?, slice))).collect();
    let similar = |size: f64| sized.iter().filter(move |(other, _)| (other / size - 1.0).abs() < tolerance);
    let counted = sized.iter().map(|&(size, _)| (similar(size).count(), size));
    let max_count = counted.clone().map(|(count, _)| count).max()?;
    let frequent = counted.clone().filter(|&(count, _)| count as f64 >= min_count_ratio * max_count as f64);
    let (smallest, _) = min_max(frequent.map(|(_, size)| size));
    let near = counted.filter(|&(_, size)| size < smallest * (1.0 + tolerance));
    let (count, size) = near.max_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)))?;
    (count < sized.len()).then(|| similar(size).flat_map(|(_, slice)| slice).copied().collect())
}
