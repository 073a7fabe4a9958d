//! The coarse surface of a scan around the axis, classified into walls and clutter.

use super::line::ProfileStations;
use super::reading::ProfileGapCause;
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use shotcrete_pointcloud::excavation::{Excavation, SampleIndex, SurfaceClass};
use shotcrete_pointcloud::registration::END_WALL;
use shotcrete_pointcloud::survey::{ProjectAxis, Ray};
use shotcrete_pointcloud::thickness::Scan;

/// Rock is searched this far to either side of the profile, in metres. Anything further out is a niche or a side drive.
pub(crate) const MAX_DEVIATION: f64 = 2.0;

/// A ray that hits a surface passes within `HIT_DISTANCE` of a sample. It is marched in steps of `MIN_STEP` or more.
/// Both are in metres.
const HIT_DISTANCE: f64 = 0.45;
const MIN_STEP: f64 = 0.15;
/// The back of an opening is searched up to this far from the profile, in metres.
const MAX_OPENING_DEPTH: f64 = 25.0;
/// A surface whose normal has a greater vertical component slopes by under 45°.
const MIN_FLOOR_NORMAL: f64 = 0.7;
/// A ray with a greater downward component points at the invert, or at the corner beside it.
const MIN_INVERT_DIP: f64 = 0.3;

impl ProfileGapCause {
    fn from_occluder(class: SurfaceClass) -> Self {
        match class {
            SurfaceClass::Floor | SurfaceClass::Muck => Self::Floor,
            SurfaceClass::Face => Self::EndWall,
            SurfaceClass::Object => Self::Object,
            SurfaceClass::Wall => Self::Unseen,
        }
    }
}

/// A sample of a wall or of the roof.
#[derive(Debug, Clone, Copy)]
pub(super) struct LocatedSample {
    pub chainage: f64,
    pub point: DVec2,
}

pub(super) struct CoarseModel {
    excavation: Excavation,
    /// Each sample's chainage, and its position in that section.
    positions: Vec<(f64, DVec2)>,
    walls: SampleIndex,
    floor: SampleIndex,
    end_walls: SampleIndex,
    /// Everything but the walls.
    others: SampleIndex,
}

impl CoarseModel {
    /// Returns `None` if the scan encloses nothing.
    pub fn new(scan: &Scan, axis: &ProjectAxis, stations: &ProfileStations) -> Option<Self> {
        let toward_centre = |point: DVec3| {
            let (chainage, section) = axis.locate(point);
            let [low, high] = stations.line_at(chainage).bounds();
            axis.plane_at(chainage).to_vector(low.midpoint(high) - section).normalize_or_zero()
        };
        let mut excavation = Excavation::from_samples(scan.coarse.samples.iter(), toward_centre, true)?;
        let positions: Vec<_> = excavation.samples.par_iter().map(|sample| axis.locate(sample.point)).collect();
        let is_across = |&k: &usize| {
            let (sample, (chainage, section)) = (&excavation.samples[k], positions[k]);
            sample.class == SurfaceClass::Wall
                && END_WALL.matches_normal(sample.normal, axis.plane_at(chainage).forward)
                && stations.line_at(chainage).deviation(section) < 0.0
        };
        let mut components = excavation.graph.find_components((0..positions.len()).filter(is_across));
        components.retain(|component| {
            let [low, high] = stations.line_at(positions[component[0]].0).bounds();
            END_WALL.matches_area(excavation.sum_area(component), (high - low).element_product())
        });
        components.into_iter().flatten().for_each(|k| excavation.samples[k].class = SurfaceClass::Face);
        Some(Self {
            walls: excavation.build_index(|class| class == SurfaceClass::Wall),
            floor: excavation.build_index(|class| class == SurfaceClass::Floor),
            end_walls: excavation.build_index(|class| class == SurfaceClass::Face),
            others: excavation.build_index(|class| class != SurfaceClass::Wall),
            excavation,
            positions,
        })
    }

    /// Lists the samples of the surface that runs along the axis.
    pub fn list_walls(&self, axis: &ProjectAxis) -> Vec<LocatedSample> {
        let located = self.excavation.samples.iter().zip(&self.positions);
        let along = located.filter(|(sample, (chainage, _))| {
            sample.class == SurfaceClass::Wall
                && !END_WALL.matches_normal(sample.normal, axis.plane_at(*chainage).forward)
        });
        along.map(|(_, &(chainage, point))| LocatedSample { chainage, point }).collect()
    }

    /// The area of one class of surface between two chainages, in m².
    pub fn sum_area(&self, class: SurfaceClass, [from, to]: [f64; 2]) -> f64 {
        let located = self.excavation.samples.iter().zip(&self.positions);
        let selected = located.filter(|(sample, (chainage, _))| sample.class == class && (from..to).contains(chainage));
        selected.fold(0.0, |sum, (sample, _)| sum + sample.area)
    }

    /// Finds the distances along `ray` at which it hits rock, starting `inward` metres inside the profile.
    pub fn find_hits(&self, ray: Ray, inward: f64) -> Vec<f64> {
        let to_rock = |point: DVec3| {
            let to_floor = if ray.direction.z < -MIN_INVERT_DIP { self.floor.distance(point) } else { f64::INFINITY };
            self.walls.distance(point).min(to_floor)
        };
        march_ray(ray, [-inward, MAX_DEVIATION], to_rock)
    }

    /// Finds the reason why `ray` hits no rock.
    pub fn find_gap_cause(&self, ray: Ray, inward: f64) -> ProfileGapCause {
        let first_hit =
            |index: &SampleIndex, range| march_ray(ray, range, |point| index.distance(point)).first().copied();
        if first_hit(&self.end_walls, [-inward, 0.0]).is_some() {
            return ProfileGapCause::EndWall;
        } else if first_hit(&self.walls, [-inward, MAX_OPENING_DEPTH]).is_some_and(|along| along > MAX_DEVIATION) {
            return ProfileGapCause::Opening;
        }
        let first = first_hit(&self.others, [-inward, 0.0]).and_then(|along| self.others.find_nearest(ray.at(along)));
        first.map_or(ProfileGapCause::Unseen, |(k, _)| ProfileGapCause::from_occluder(self.excavation.samples[k].class))
    }

    /// Classifies `point` on `ray`; `None` means rock. The point's `normal` separates the base of a wall from the floor
    /// more precisely than the samples do.
    pub fn classify_clutter(&self, ray: Ray, point: DVec3, normal: DVec3) -> Option<ProfileGapCause> {
        let (nearest, distance) = self.others.find_nearest(point).filter(|&(_, distance)| distance < HIT_DISTANCE)?;
        let (class, to_wall) = (self.excavation.samples[nearest].class, self.walls.distance(point));
        let is_clutter = match class {
            _ if self.end_walls.distance(point) < HIT_DISTANCE => return Some(ProfileGapCause::EndWall),
            SurfaceClass::Floor if ray.direction.z < -MIN_INVERT_DIP => false,
            SurfaceClass::Floor | SurfaceClass::Muck => normal.z.abs() > MIN_FLOOR_NORMAL || to_wall > HIT_DISTANCE,
            _ => distance < to_wall,
        };
        is_clutter.then(|| ProfileGapCause::from_occluder(class))
    }
}

/// Finds the local minima of `distance` along `ray` that are below [`HIT_DISTANCE`], by sphere tracing.
fn march_ray(ray: Ray, [from, to]: [f64; 2], distance: impl Fn(DVec3) -> f64) -> Vec<f64> {
    let (mut hits, mut along) = (Vec::new(), from);
    let (mut last, mut was_approaching) = ((from, f64::INFINITY), false);
    while along <= to {
        let current = distance(ray.at(along));
        hits.extend((was_approaching && current >= last.1 && last.1 < HIT_DISTANCE).then_some(last.0));
        (last, was_approaching) = ((along, current), current < last.1);
        along += (current - HIT_DISTANCE).max(MIN_STEP);
    }
    hits.extend((was_approaching && last.1 < HIT_DISTANCE).then_some(last.0));
    hits
}
