//! The excavation as a coarse oriented surface of any shape: its classification and its flattening.
//!
//! It determines only the position and the class of each cell. Thickness is measured between the scans themselves.

mod classify;
mod flatten;
mod graph;
mod open_ends;
mod ray_caster;

pub use flatten::Flattening;
pub use graph::SurfaceGraph;

use crate::spatial::KdTree;
use crate::survey::{CoarseScan, ReferenceSurface, SurfaceSample};
use glam::DVec3;
use ray_caster::RayCaster;
use rayon::prelude::*;

/// A rock sample is covered by a lining sample within this distance and this lateral offset, in metres.
const MAX_LINING_DISTANCE: f64 = 0.7;
const MAX_LATERAL_OFFSET: f64 = 0.25;
/// In m². A larger estimate comes from dust, which has no surface around it.
const MAX_SAMPLE_AREA: f64 = 0.12;
/// Three passes smooth out the ledges of jointed rock, and keep a corner within a metre.
const SMOOTHING_PASSES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SurfaceClass {
    /// Roof or wall, which is due to be lined.
    Wall,
    Floor,
    /// Faces up like the floor, but is heaped above it and may hide a wall.
    Muck,
    /// The working face, where it was not sprayed.
    Face,
    /// Equipment that stands or hangs in the air.
    Object,
}

/// A point of the smoothed surface. Samples are about 0.25 m apart.
#[derive(Debug, Clone, Copy)]
pub struct ExcavationSample {
    pub point: DVec3,
    /// Points into the air.
    pub normal: DVec3,
    /// Surface area that the sample represents, in m².
    pub area: f64,
    pub class: SurfaceClass,
    /// Whether the scans end here. False at the boundary of a shadow, beyond which the surface continues.
    pub is_at_open_end: bool,
}

#[derive(Debug)]
pub struct Excavation {
    pub samples: Vec<ExcavationSample>,
    pub graph: SurfaceGraph,
}

impl Excavation {
    /// Covers the union of both scans, so that what only one covers shows as a gap. `None` for an open face, which
    /// encloses nothing.
    pub fn from_scans(rock: &CoarseScan, lining: &CoarseScan, reference: &ReferenceSurface) -> Option<Self> {
        let is_behind_lining = |sample: &SurfaceSample| {
            let neighbours = lining.tree.find_k_nearest(sample.point, 4, MAX_LINING_DISTANCE);
            let mut steps = neighbours.iter().map(|&k| lining.samples[k].point - sample.point);
            steps.any(|step| step.reject_from_normalized(sample.normal).length() < MAX_LATERAL_OFFSET)
        };
        let only_in_rock: Vec<_> = rock.samples.par_iter().filter(|sample| !is_behind_lining(sample)).collect();
        let outward_normal = |point: DVec3| {
            let on_tunnel = reference.project(point).filter(|_| reference.is_tunnel());
            on_tunnel.map_or(DVec3::ZERO, |at| reference.ray_at(at.position).direction)
        };
        Self::from_samples(lining.samples.iter().chain(only_in_rock), outward_normal, reference.is_tunnel())
    }

    /// `outward_normal` gives the direction of the air at a point near a known tunnel, and zero elsewhere.
    pub fn from_samples<'a>(
        samples: impl Iterator<Item = &'a SurfaceSample>,
        outward_normal: impl Fn(DVec3) -> DVec3 + Sync,
        is_tunnel: bool,
    ) -> Option<Self> {
        let unclassified = |&SurfaceSample { point, normal, area }| {
            let area = area.min(MAX_SAMPLE_AREA);
            ExcavationSample { point, normal, area, class: SurfaceClass::Wall, is_at_open_end: false }
        };
        let mut samples: Vec<_> = samples.map(unclassified).collect();

        let (mut graph, caster) = rayon::join(|| SurfaceGraph::new(&samples), || RayCaster::new(&samples));
        let enclosure = caster.orient_normals(&mut samples, &graph, outward_normal);
        if !is_tunnel && enclosure < ray_caster::MIN_ENCLOSURE {
            return None;
        }
        graph.retain(|a, b| samples[a].normal.dot(samples[b].normal) > 0.0);
        let mut excavation = Self { samples, graph };
        excavation.smooth();
        classify::classify_samples(&mut excavation, &caster);
        open_ends::mark_open_ends(&mut excavation);
        Some(excavation)
    }

    /// A sample moves only along its normal, so that the surface keeps its edges.
    fn smooth(&mut self) {
        for _ in 0..SMOOTHING_PASSES {
            let smoothed = |(k, sample): (usize, &ExcavationSample)| {
                let neighbours = || self.graph.neighbours(k).map(|other| &self.samples[other]).chain([sample]);
                let normal = neighbours().map(|other| other.normal).sum::<DVec3>().normalize_or(sample.normal);
                // Along the mean of two normals, constant curvature gives zero height, so the surface does not shrink.
                let height =
                    |other: &ExcavationSample| (other.point - sample.point).dot(sample.normal + other.normal) / 2.0;
                let shift = normal * neighbours().map(height).sum::<f64>() / neighbours().count() as f64;
                ExcavationSample { point: sample.point + shift, normal, ..*sample }
            };
            self.samples = self.samples.par_iter().enumerate().map(smoothed).collect();
        }
    }

    pub fn sum_area(&self, samples: &[usize]) -> f64 {
        samples.iter().map(|&k| self.samples[k].area).sum()
    }

    /// A spatial index of the samples whose class satisfies `predicate`.
    pub fn build_index(&self, predicate: impl Fn(SurfaceClass) -> bool) -> SampleIndex {
        let indices: Vec<_> = (0..self.samples.len()).filter(|&k| predicate(self.samples[k].class)).collect();
        SampleIndex { tree: KdTree::new(indices.iter().map(|&k| self.samples[k].point)), indices }
    }
}

pub struct SampleIndex {
    indices: Vec<usize>,
    tree: KdTree,
}

impl SampleIndex {
    /// The nearest sample's index in the excavation, and its distance.
    pub fn find_nearest(&self, point: DVec3) -> Option<(usize, f64)> {
        self.tree.find_nearest(point).map(|(k, distance)| (self.indices[k], distance))
    }

    pub fn is_within(&self, point: DVec3, radius: f64) -> bool {
        self.tree.find_nearest_within(point, radius).is_some()
    }

    /// Infinite if there is no such sample.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.find_nearest(point).map_or(f64::INFINITY, |(_, distance)| distance)
    }

    /// Like [`Self::distance`], but infinite beyond `radius`.
    pub fn distance_within(&self, point: DVec3, radius: f64) -> f64 {
        self.tree.query_nearest(point, 1, radius).next().map_or(f64::INFINITY, |(_, distance)| distance)
    }

    /// In no order.
    pub fn find_within(&self, point: DVec3, radius: f64) -> impl Iterator<Item = usize> + '_ {
        self.tree.find_within_unsorted(point, radius).map(|k| self.indices[k])
    }
}
