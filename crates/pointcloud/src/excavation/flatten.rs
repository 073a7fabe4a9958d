//! Area-preserving parameterisation of a connected surface component.
//!
//! The component is unrolled outwards from one sample (discrete exponential map), then relaxed by local/global
//! iteration: each sample's Jacobian is projected onto the maps with unit determinant, and the positions are fitted to
//! those.

use super::{Excavation, ExcavationSample};
use crate::survey::Ray;
use glam::{DMat2, DQuat, DVec2, DVec3};
use rustc_hash::FxHashMap;

/// Iteration count and over-relaxation factor of the Gauss-Seidel solver.
const RELAXATION_ITERATIONS: usize = 40;
const OVER_RELAXATION: f64 = 1.5;
/// Fraction of a sample's shear kept per iteration: 0 preserves angles, and 1 only areas.
const SHEAR_RETENTION: f64 = 0.92;
/// Two estimates of a position that differ by more than this, in metres, come from opposite sides of a shaft or a
/// pillar. The component is cut between them.
const CUT_DISTANCE: f64 = 0.6;
/// Averaging passes that spread a sample's distortion over about one panel.
const AVERAGING_PASSES: usize = 8;
/// A sample whose area shrinks to this ratio is degenerate.
const MIN_AREA_RATIO: f64 = 0.4;
/// Keeps the Jacobian defined, and isometric across the line, where a sample's neighbours are collinear.
const REGULARISER: DMat2 = DMat2::from_diagonal(DVec2::splat(1e-4));

#[derive(Debug, Clone)]
pub struct Flattening {
    /// Indices into the excavation's samples, by distance from the first.
    pub samples: Vec<usize>,
    /// Map coordinates. Seen from the air, x runs to the right and y upwards.
    pub positions: Vec<DVec2>,
    /// First tangent axis of each sample.
    axes: Vec<DVec3>,
    /// Each sample's neighbours, with the steps to them in its tangent frame.
    steps: Vec<Vec<(usize, DVec2)>>,
    /// For each sample, the inverse of the sum of those steps' outer products.
    inverse_moments: Vec<DMat2>,
    /// Whether a sample has a wall neighbour outside this component, or across a cut.
    pub is_cut: Vec<bool>,
}

#[inline]
fn outer_product(a: DVec2, b: DVec2) -> DMat2 {
    DMat2::from_cols(a * b.x, a * b.y)
}

/// The step along the surface from `from` to `to`, in the tangent frame of `from` whose first axis is `axis`.
fn compute_tangent_step(from: &ExcavationSample, axis: DVec3, to: &ExcavationSample) -> DVec2 {
    let (chord, mean_normal) = (to.point - from.point, (from.normal + to.normal).normalize());
    let along = DQuat::from_rotation_arc(mean_normal, from.normal) * chord.reject_from_normalized(mean_normal);
    DVec2::new(along.dot(axis), along.dot(from.normal.cross(axis)))
}

impl Flattening {
    /// `samples` are connected, and in the order of their distance from the first.
    pub fn new(excavation: &Excavation, samples: Vec<usize>) -> Self {
        let local_indices: FxHashMap<_, _> = samples.iter().copied().zip(0..).collect();
        let sample = |k: usize| &excavation.samples[samples[k]];
        let neighbours =
            |k: usize| excavation.graph.neighbours(samples[k]).filter_map(|other| local_indices.get(&other).copied());
        let (mut positions, mut axes) = (vec![DVec2::ZERO], vec![sample(0).normal.any_orthonormal_vector()]);
        for k in 1..samples.len() {
            let unroll_from = |earlier: usize| {
                let rotation = DQuat::from_rotation_arc(sample(earlier).normal, sample(k).normal);
                (
                    positions[earlier] + compute_tangent_step(sample(earlier), axes[earlier], sample(k)),
                    rotation * axes[earlier],
                )
            };
            let (first, _) = unroll_from(neighbours(k).min().expect("the samples are connected"));
            let estimates = neighbours(k)
                .filter(|&other| other < k)
                .map(unroll_from)
                .filter(|(position, _)| position.distance(first) < CUT_DISTANCE);
            let (position, axis, count) = estimates.fold((DVec2::ZERO, DVec3::ZERO, 0.0), |sum, estimate| {
                (sum.0 + estimate.0, sum.1 + estimate.1, sum.2 + 1.0)
            });
            positions.push(position / count);
            axes.push(axis.normalize_or(sample(k).normal.any_orthonormal_vector()));
        }
        let steps_from = |k: usize| {
            let steps = neighbours(k).map(|other| (other, compute_tangent_step(sample(k), axes[k], sample(other))));
            steps
                .filter(|&(other, step)| positions[k].distance(positions[other]) < step.length() + 2.0 * CUT_DISTANCE)
                .collect()
        };
        let steps: Vec<Vec<_>> = (0..samples.len()).map(steps_from).collect();
        let wall_neighbours = |k: usize| {
            excavation
                .graph
                .neighbours(samples[k])
                .filter(|&other| excavation.samples[other].class == super::SurfaceClass::Wall)
        };
        let is_cut = (0..samples.len()).map(|k| steps[k].len() < wall_neighbours(k).count()).collect();
        let moment = |links: &Vec<(usize, DVec2)>| {
            links.iter().fold(REGULARISER, |sum, &(_, step)| sum + outer_product(step, step))
        };
        let inverse_moments = steps.iter().map(|links| moment(links).inverse()).collect();
        let mut flat = Self { samples, positions, axes, steps, inverse_moments, is_cut };
        flat.relax();
        flat
    }

    /// Least-squares Jacobian at sample `k`, from its tangent frame to the map.
    #[inline]
    fn compute_jacobian(&self, k: usize) -> DMat2 {
        let mut sum = REGULARISER;
        for &(other, step) in &self.steps[k] {
            sum += outer_product(self.positions[other] - self.positions[k], step);
        }
        sum * self.inverse_moments[k]
    }

    fn relax(&mut self) {
        let count = self.samples.len();
        // A step and its reverse each have weight 1/2. A step without a reverse has weight 1.
        let (mut step_sums, mut reverse_steps, mut ends) = (vec![DVec2::ZERO; count], Vec::new(), vec![0]);
        for (k, steps) in self.steps.iter().enumerate() {
            for &(other, step) in steps {
                let back = self.steps[other].iter().find(|&&(to, _)| to == k).map(|&(_, back)| back);
                step_sums[k] += if back.is_some() { step / 2.0 } else { step };
                reverse_steps.push((other, back.unwrap_or_default() / 2.0));
            }
            ends.push(reverse_steps.len());
        }
        for _ in 0..RELAXATION_ITERATIONS {
            let targets: Vec<_> = (0..count).map(|k| project_to_unit_area(self.compute_jacobian(k))).collect();
            for k in (0..count).filter(|&k| ends[k] < ends[k + 1]) {
                let (reverse_steps, mut sum) = (&reverse_steps[ends[k]..ends[k + 1]], -(targets[k] * step_sums[k]));
                for &(other, back) in reverse_steps {
                    sum += self.positions[other] + targets[other] * back;
                }
                self.positions[k] = self.positions[k].lerp(sum / reverse_steps.len() as f64, OVER_RELAXATION);
            }
        }
    }

    /// For each sample, the distortion of a panel around it.
    pub fn compute_distortions(&self) -> Vec<Distortion> {
        let sample_distortion = |k: usize| {
            let gradient = self.compute_jacobian(k);
            let (rotation, shear) = decompose(gradient);
            let (size, shear) = (rotation.length(), shear.length());
            DVec2::new(
                gradient.determinant().max(MIN_AREA_RATIO).ln(),
                ((size + shear) / (size - shear).max(MIN_AREA_RATIO)).ln(),
            )
        };
        let local: Vec<_> = (0..self.samples.len()).map(sample_distortion).collect();
        let mut mean = local.clone();
        for _ in 0..AVERAGING_PASSES {
            let around = |k: usize| self.steps[k].iter().map(|&(other, _)| mean[other]).sum::<DVec2>() + mean[k];
            mean = (0..mean.len()).map(|k| around(k) / (self.steps[k].len() + 1) as f64).collect();
        }
        let distortion = |(local, mean): (DVec2, DVec2)| Distortion {
            area: mean.x,
            shape: mean.y,
            is_degenerate: local.x <= MIN_AREA_RATIO.ln(),
        };
        local.into_iter().zip(mean).map(distortion).collect()
    }

    /// Rotates the map so that the walls among `indices` are horizontal and upright. A roof alone runs along `forward`.
    pub fn align_upright(&mut self, excavation: &Excavation, indices: &[usize], forward: DVec3) {
        /// Weight of the main drive's direction, relative to the horizontal line of a vertical wall.
        const FORWARD_WEIGHT: f64 = 0.05;
        let on_map = |k: usize, direction: DVec3| {
            let normal = excavation.samples[self.samples[k]].normal;
            self.compute_jacobian(k)
                * DVec2::new(direction.dot(self.axes[k]), direction.dot(normal.cross(self.axes[k])))
        };
        // Doubling an angle makes a line's two directions the same.
        let doubled = |direction: DVec2| direction.rotate(direction);
        let level = |k: usize| on_map(k, DVec3::Z.cross(excavation.samples[self.samples[k]].normal));
        let lines: DVec2 =
            indices.iter().map(|&k| doubled(level(k)) + FORWARD_WEIGHT * doubled(on_map(k, forward))).sum();
        let along = DVec2::from_angle(lines.to_angle() / 2.0);
        let up: DVec2 = indices.iter().map(|&k| on_map(k, DVec3::Z)).sum();
        let inverse = DVec2::new(along.x, -along.y) * along.perp_dot(up).signum();
        self.positions.iter_mut().for_each(|position| *position = inverse.rotate(*position));
    }

    /// For each sample, a function from a nearby map position to the surface point and normal.
    pub fn compute_tangent_planes(&self, excavation: &Excavation) -> Vec<impl Fn(DVec2) -> Ray + Sync + use<>> {
        let plane = |k: usize| {
            let (ExcavationSample { point, normal, .. }, axis, centre) =
                (excavation.samples[self.samples[k]], self.axes[k], self.positions[k]);
            let inverse = project_to_unit_area(self.compute_jacobian(k)).inverse();
            move |position: DVec2| {
                let step = inverse * (position - centre);
                Ray { origin: point + axis * step.x + normal.cross(axis) * step.y, direction: normal }
            }
        };
        (0..self.samples.len()).map(plane).collect()
    }
}

/// Distortion of a panel by flattening, as natural logarithms of ratios.
#[derive(Debug, Clone, Copy)]
pub struct Distortion {
    /// Map area over true area.
    pub area: f64,
    /// Largest over smallest singular value.
    pub shape: f64,
    pub is_degenerate: bool,
}

/// Splits a linear map into a scaled rotation and a shear, each given by its first column.
fn decompose(map: DMat2) -> (DVec2, DVec2) {
    let rotation = (map.x_axis - map.y_axis.perp()) / 2.0;
    (rotation, map.x_axis - rotation)
}

#[inline]
fn project_to_unit_area(map: DMat2) -> DMat2 {
    /// Relative to the scale. More would mirror the map.
    const MAX_SHEAR: f64 = 0.5;
    let (rotation, shear) = decompose(map);
    let (rotation, shear) = (rotation.normalize_or(DVec2::X), (shear * SHEAR_RETENTION).clamp_length_max(MAX_SHEAR));
    let rotation = rotation * (1.0 + shear.length_squared()).sqrt();
    DMat2::from_cols(rotation + shear, rotation.perp() - shear.perp())
}
