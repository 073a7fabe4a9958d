//! Partitions the walls into regions: the main drive owns what its tube fits, and the rest is flattened separately.

use super::face::index_bare_surfaces;
use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use shotcrete_pointcloud::excavation::{Excavation, ExcavationSample, Flattening, SurfaceClass};
use shotcrete_pointcloud::registration::{END_WALL, EndWallTest};
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::survey::{ReferenceSurface, compute_principal_axes};

/// Cosines of the angle between a wall and the tube. Beyond 40° the tube cannot map the wall. Wall connected to such an
/// area is excluded from 22° on, where unrolling would shrink it by more than the roughness of rock does.
const OFF_TUBE_COSINE: f64 = 0.77;
const LEANING_COSINE: f64 = 0.93;
/// A smaller misfit, in m², is a hump or a hollow of the rock, which a plain tunnel keeps in its one region.
const MIN_MISFIT_AREA: f64 = 1.5;
/// A wall may lie this far off the tube's map, in metres, at a ragged end.
const EDGE_TOLERANCE: f64 = 0.5;
/// Within this distance of the floor or of the working face, in metres, a wall only rounds off into it.
const FILLET: f64 = 0.6;

/// In bolt spacings. A region owns a position only if a panel centred there lies wholly on its map, which needs half a
/// diagonal. Its map extends further, for the larger panels between real bolts.
const HALF_PANEL: f64 = 0.8;
const OVERLAP: f64 = 1.35;
/// Flattening may change a panel's area by 5 %, and this leaves a little for what the lattice adds.
const MAX_AREA_DISTORTION: f64 = 0.04;
/// Maximum logarithm of the ratio between the principal stretches of the flattening.
const MAX_SHAPE_DISTORTION: f64 = 0.3;
/// The candidate radii, in metres beyond the overlap. A larger one gives fewer regions, but may not flatten.
const RADII: [f64; 3] = [6.0, 3.0, MIN_RADIUS];
const MIN_RADIUS: f64 = 1.2;
/// A side drive is tried as one region of up to this radius, in metres, without its end walls and their rounded edges.
const DRIVE_RADIUS: f64 = 20.0;
const DRIVE_END: EndWallTest = EndWallTest { min_cosine: 0.55, ..END_WALL };
/// A smaller fragment, in m², joins a neighbour on which a panel fits, even if it is more distorted there.
const MAX_FRAGMENT_AREA: f64 = 6.0;
/// No region is made for less than this, in m².
const MIN_REGION_AREA: f64 = 1.0;

/// A part of the wall that is flattened separately.
pub(super) struct FlatWall {
    pub flat: Flattening,
    /// For each of its samples, whether it is on the region's map: owned, or in the overlap.
    pub is_mapped: Vec<bool>,
}

pub(super) struct Partition {
    /// For each sample, 0 if the tube owns it, or else 1 + its index in `walls`. `None` if it is not wall, or if no
    /// region could own it.
    pub owners: Vec<Option<usize>>,
    /// For each sample, whether the tube can map it.
    pub on_tube: Vec<bool>,
    pub walls: Vec<FlatWall>,
}

/// A candidate for a [`FlatWall`].
struct WallCandidate {
    flat: Flattening,
    /// The samples, by index in the excavation, around which a panel fits with little distortion of its area.
    interior: FxHashSet<usize>,
    owned: Vec<usize>,
}

struct Partitioner<'a> {
    excavation: &'a Excavation,
    spacing: f64,
    owners: Vec<Option<usize>>,
    /// Samples around which no candidate could be flattened.
    rejected: FxHashSet<usize>,
}

/// `spacing` is the widest between bolts, in metres.
pub(super) fn partition_walls(excavation: &Excavation, reference: &ReferenceSurface, spacing: f64) -> Partition {
    let mut on_tube = classify_on_tube(excavation, reference);
    let is_wall = |k: usize| excavation.samples[k].class == SurfaceClass::Wall;
    let owners = (0..on_tube.len()).map(|k| is_wall(k).then_some(0)).collect();
    let mut state = Partitioner { excavation, spacing, owners, rejected: FxHashSet::default() };
    let misfits = (0..on_tube.len()).filter(|&k| is_wall(k) && !on_tube[k]);
    state.dilate(misfits, HALF_PANEL * spacing, is_wall).into_iter().for_each(|k| state.owners[k] = None);
    let (mut accepted, mut pending) = (Vec::<WallCandidate>::new(), state.find_unassigned(0..on_tube.len()));
    // The largest component is taken first, so that fragments come last, when they have most neighbours to choose from.
    while let Some(unowned) = (0..pending.len()).max_by_key(|&k| pending[k].len()).map(|k| pending.swap_remove(k)) {
        let has_host = |k: &usize| accepted.iter().any(|wall| wall.interior.contains(k));
        let area = excavation.sum_area(&unowned);
        if area < MIN_REGION_AREA || area < MAX_FRAGMENT_AREA && unowned.iter().all(has_host) {
            continue;
        }
        let (candidate, centre) = state.find_best_candidate(&unowned);
        if excavation.sum_area(&candidate.owned) >= MIN_REGION_AREA {
            candidate.owned.iter().for_each(|&k| state.owners[k] = Some(accepted.len() + 1));
            accepted.push(candidate);
        } else {
            state.rejected.extend(state.dilate([centre], MIN_RADIUS, |k| state.is_unassigned(k)));
        }
        pending.extend(state.find_unassigned(unowned));
    }
    state.assign_fragments(&accepted, &mut on_tube);
    let walls = (1..).zip(accepted).map(|(owner, wall)| state.finish_wall(owner, wall.flat, reference)).collect();
    Partition { owners: state.owners, on_tube, walls }
}

/// For each sample, whether the tube can map it.
fn classify_on_tube(excavation: &Excavation, reference: &ReferenceSurface) -> Vec<bool> {
    let (samples, grid) = (&excavation.samples, &reference.grid);
    if !reference.is_tunnel() {
        return vec![false; samples.len()];
    }
    let bare = index_bare_surfaces(excavation);
    let cosine = |sample: &ExcavationSample| {
        if sample.class != SurfaceClass::Wall || bare.is_within(sample.point, FILLET) {
            return 1.0;
        }
        let is_on_map = |position: &DVec2| {
            let [left, right] = reference.floor_arcs(position.x);
            position.clamp(grid.origin, grid.end()).distance(*position) < EDGE_TOLERANCE
                && (left - EDGE_TOLERANCE..right + EDGE_TOLERANCE).contains(&position.y)
        };
        let position = reference.project(sample.point).map(|at| at.position).filter(is_on_map);
        position.map_or(0.0, |position| reference.ray_at(position).direction.dot(sample.normal))
    };
    let cosines: Vec<_> = samples.par_iter().map(cosine).collect();
    let mut on_tube = vec![true; samples.len()];
    for component in excavation.graph.find_components((0..samples.len()).filter(|&k| cosines[k] < LEANING_COSINE)) {
        let off: Vec<_> = component.iter().copied().filter(|&k| cosines[k] < OFF_TUBE_COSINE).collect();
        if excavation.sum_area(&off) >= MIN_MISFIT_AREA {
            component.iter().for_each(|&k| on_tube[k] = false);
        }
    }
    on_tube
}

impl Partitioner<'_> {
    fn is_wall(&self, sample: usize) -> bool {
        self.excavation.samples[sample].class == SurfaceClass::Wall
    }

    fn is_unassigned(&self, sample: usize) -> bool {
        self.is_wall(sample) && self.owners[sample].is_none() && !self.rejected.contains(&sample)
    }

    fn find_unassigned(&self, samples: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
        self.excavation.graph.find_components(samples.into_iter().filter(|&k| self.is_unassigned(k)))
    }

    /// The samples within `radius` of the `seeds` along paths that `allow` permits, nearest first.
    fn dilate(&self, seeds: impl IntoIterator<Item = usize>, radius: f64, allow: impl Fn(usize) -> bool) -> Vec<usize> {
        self.excavation.graph.compute_distances(seeds, radius, allow).into_iter().map(|(k, _)| k).collect()
    }

    /// The candidate that owns most of the component `unowned`, and the central sample around which it was grown.
    fn find_best_candidate(&self, unowned: &[usize]) -> (WallCandidate, usize) {
        let (Excavation { samples, graph }, is_unassigned) = (self.excavation, |k| self.is_unassigned(k));
        let is_at_edge = |&k: &usize| samples[k].is_at_open_end || !graph.neighbours(k).all(is_unassigned);
        let inwards = self.dilate(unowned.iter().copied().filter(is_at_edge), f64::INFINITY, is_unassigned);
        let centre = *inwards.last().unwrap_or(&unowned[0]);
        let around = graph.compute_distances([centre], DRIVE_RADIUS, is_unassigned);
        let within = |radius: f64| around.iter().take_while(move |near| near.1 <= radius).map(|near| near.0);

        let near = around.iter().take_while(|&&(_, distance)| distance < RADII[0]);
        let [(axis, _), ..] = compute_principal_axes(near.map(|&(k, _)| (samples[k].normal, 1.0)));
        // A radius that includes no more samples than the next smaller one is skipped.
        let farthest = around.last().map_or(0.0, |&(_, distance)| distance);
        let radii = (0..RADII.len()).filter(|k| RADII.get(k + 1).is_none_or(|&next| next < farthest)).map(|k| RADII[k]);
        let mut best: Option<WallCandidate> = None;
        for radius in (farthest > RADII[1]).then_some(DRIVE_RADIUS).into_iter().chain(radii) {
            let is_end_wall = |k: usize| radius == DRIVE_RADIUS && DRIVE_END.matches_normal(samples[k].normal, axis);
            let is_passable = |k: usize| self.is_wall(k) && !is_end_wall(k);
            let seeds = within(radius).filter(|&k| is_passable(k));
            let reachable = FxHashSet::from_iter(self.dilate(seeds, OVERLAP * self.spacing, is_passable));
            let members = self.dilate([centre], f64::INFINITY, |k| reachable.contains(&k));
            let best_count = best.as_ref().map_or(0, |best| best.owned.len());
            // A candidate can own only unassigned samples, so this one cannot win.
            if members.iter().filter(|&&k| is_unassigned(k)).count() < best_count {
                continue;
            }
            let mut wall = self.flatten_candidate(members);
            // Every flattening distorts a sharp corner. The smallest candidate owns it if its area is preserved.
            if radius == MIN_RADIUS {
                let corner = within(radius).filter(|k| wall.interior.contains(k) && !wall.owned.contains(k));
                wall.owned.extend(corner.collect::<Vec<_>>());
            }
            if wall.owned.len() >= best_count {
                best = Some(wall);
            }
        }
        (best.expect("the first radius is always tried"), centre)
    }

    fn flatten_candidate(&self, members: Vec<usize>) -> WallCandidate {
        let flat = Flattening::new(self.excavation, members);
        let (distortions, overlaps) = (flat.compute_distortions(), find_self_overlaps(self.excavation, &flat));
        let select = |predicate: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..flat.samples.len()).filter(|&k| predicate(k)).map(|k| flat.samples[k]).collect()
        };
        let mut interior: FxHashSet<_> = flat.samples.iter().copied().collect();
        let edge = select(&|k| flat.is_cut[k] || distortions[k].is_degenerate || overlaps[k]);
        let margin = self.dilate(edge, HALF_PANEL * self.spacing, |k| interior.contains(&k));
        for k in margin.into_iter().chain(select(&|k| distortions[k].area.abs() > MAX_AREA_DISTORTION)) {
            interior.remove(&k);
        }
        let undistorted = select(&|k| distortions[k].shape <= MAX_SHAPE_DISTORTION);
        let components = self.find_unassigned(undistorted.into_iter().filter(|k| interior.contains(k)));
        WallCandidate { owned: components.into_iter().max_by_key(Vec::len).unwrap_or_default(), interior, flat }
    }

    /// Assigns each unowned sample to the nearest region on which a panel fits there, or else to one that maps it.
    fn assign_fragments(&mut self, candidates: &[WallCandidate], on_tube: &mut [bool]) {
        let members: Vec<FxHashSet<_>> =
            candidates.iter().map(|candidate| candidate.flat.samples.iter().copied().collect()).collect();
        let (graph, count) = (&self.excavation.graph, self.owners.len());
        for needs_interior in [true, false] {
            let is_free = |k: usize| self.is_wall(k) && self.owners[k].is_none();
            let beside_owned =
                (0..count).filter(|&k| is_free(k) && graph.neighbours(k).any(|other| self.owners[other].is_some()));
            for (k, distance) in graph.compute_distances(beside_owned, f64::INFINITY, is_free) {
                let can_take = |&owner: &usize| match owner.checked_sub(1) {
                    Some(wall) if needs_interior => candidates[wall].interior.contains(&k),
                    Some(wall) => members[wall].contains(&k),
                    None => !needs_interior && distance < HALF_PANEL * self.spacing,
                };
                let any_interior = || (1..=candidates.len()).rev().find(|owner| needs_interior && can_take(owner));
                self.owners[k] =
                    graph.neighbours(k).filter_map(|other| self.owners[other]).find(can_take).or_else(any_interior);
                on_tube[k] |= self.owners[k] == Some(0);
            }
        }
    }

    fn finish_wall(&self, owner: usize, mut flat: Flattening, reference: &ReferenceSurface) -> FlatWall {
        let local_index: FxHashMap<_, _> = flat.samples.iter().copied().zip(0..).collect();
        let owned: Vec<_> = (0..flat.samples.len()).filter(|&k| self.owners[flat.samples[k]] == Some(owner)).collect();
        let centre = self.excavation.samples[flat.samples[0]].point;
        flat.align_upright(self.excavation, &owned, reference.forward_at(reference.unroll(centre).position.x));
        let mut is_mapped = vec![false; flat.samples.len()];
        let seeds = owned.iter().map(|&k| flat.samples[k]);
        for k in self.dilate(seeds, OVERLAP * self.spacing, |k| local_index.contains_key(&k)) {
            is_mapped[local_index[&k]] = true;
        }
        FlatWall { flat, is_mapped }
    }
}

/// For each sample of `flat`, whether flattening has put it on top of another part of the wall.
fn find_self_overlaps(excavation: &Excavation, flat: &Flattening) -> Vec<bool> {
    /// Samples closer than `ON_MAP` on the map and further apart than `IN_SPACE` in space overlap. Both are in metres.
    const ON_MAP: f64 = 0.25;
    const IN_SPACE: f64 = 1.0;
    let tree = KdTree::new(flat.positions.iter().map(|position| position.extend(0.0)));
    let point = |k: usize| excavation.samples[flat.samples[k]].point;
    let neighbours = |k: usize| tree.find_within_unsorted(flat.positions[k].extend(0.0), ON_MAP);
    (0..flat.samples.len()).map(|k| neighbours(k).any(|other| point(other).distance(point(k)) > IN_SPACE)).collect()
}
