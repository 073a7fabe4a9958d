//! Which samples continue each other's surface, and geodesic distances between them.

use super::ExcavationSample;
use crate::spatial::KdTree;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shotcrete_core::components::find_components;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A sample has edges to up to this many others within this distance, in metres. That is the ring around it, also where
/// the scan is sparse.
const NEIGHBOUR_COUNT: usize = 10;
const MAX_EDGE_LENGTH: f64 = 0.8;
/// Minimum cosine between the normals of an edge. A normal is fitted over a metre, so even a square corner turns in steps.
const MIN_BEND_COSINE: f64 = 0.7;
/// An edge rises out of the surface by less than this fraction of its length, plus this many metres for a ledge.
const MAX_SLOPE: f64 = 0.3;
const LEDGE_HEIGHT: f64 = 0.1;

#[derive(Debug)]
pub struct SurfaceGraph {
    /// Each sample's neighbours and their distances. Every edge is listed at both ends.
    edges: Vec<Vec<(u32, f32)>>,
}

impl SurfaceGraph {
    /// The normals may point to either side.
    pub(super) fn new(samples: &[ExcavationSample]) -> Self {
        let tree = KdTree::new(samples.iter().map(|sample| sample.point));
        let list_edges = |(k, sample): (usize, &ExcavationSample)| {
            let edge = |other: usize| {
                let (step, cosine) = (samples[other].point - sample.point, samples[other].normal.dot(sample.normal));
                let height = step.dot(sample.normal + samples[other].normal * cosine.signum()).abs() / 2.0;
                (other != k && cosine.abs() > MIN_BEND_COSINE && height < MAX_SLOPE * step.length() + LEDGE_HEIGHT)
                    .then(|| (other as u32, step.length() as f32))
            };
            tree.find_k_nearest(sample.point, NEIGHBOUR_COUNT + 1, MAX_EDGE_LENGTH)
                .into_iter()
                .filter_map(edge)
                .collect()
        };
        let mut edges: Vec<Vec<_>> = samples.par_iter().enumerate().map(list_edges).collect();
        for k in 0..edges.len() {
            for (other, length) in edges[k].clone() {
                if edges[other as usize].iter().all(|&(target, _)| target as usize != k) {
                    edges[other as usize].push((k as u32, length));
                }
            }
        }
        Self { edges }
    }

    pub(super) fn retain(&mut self, predicate: impl Fn(usize, usize) -> bool) {
        self.edges.iter_mut().enumerate().for_each(|(k, edges)| edges.retain(|&(to, _)| predicate(k, to as usize)));
    }

    pub fn neighbours(&self, sample: usize) -> impl Iterator<Item = usize> + '_ {
        self.edges[sample].iter().map(|&(other, _)| other as usize)
    }

    /// The connected components of the subgraph of `samples`.
    pub fn find_components(&self, samples: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
        find_components(samples, |sample| self.neighbours(sample))
    }

    /// The samples within `max_distance` of any of `starts`, nearest first, each with its distance. Paths cross only
    /// samples that satisfy `is_passable`.
    ///
    /// Dijkstra's algorithm in petgraph has one start and cannot stop at a distance, so it would search the whole tunnel.
    pub fn compute_distances(
        &self,
        starts: impl IntoIterator<Item = usize>,
        max_distance: f64,
        is_passable: impl Fn(usize) -> bool,
    ) -> Vec<(usize, f64)> {
        let mut queue: BinaryHeap<_> = starts.into_iter().map(|start| Reverse((OrderedFloat(0.0), start))).collect();
        let mut best: FxHashMap<_, _> = queue.iter().map(|&Reverse((_, start))| (start, 0.0)).collect();
        let mut reached = Vec::new();
        while let Some(Reverse((OrderedFloat(distance), sample))) = queue.pop() {
            if distance > best[&sample] {
                continue;
            }
            reached.push((sample, distance));
            for &(other, length) in &self.edges[sample] {
                let (other, total) = (other as usize, distance + f64::from(length));
                if total <= max_distance && best.get(&other).is_none_or(|&known| total < known) && is_passable(other) {
                    best.insert(other, total);
                    queue.push(Reverse((OrderedFloat(total), other)));
                }
            }
        }
        reached
    }
}
