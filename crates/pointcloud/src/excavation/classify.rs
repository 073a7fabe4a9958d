//! Classifies samples as wall, floor, muck or object.
//!
//! Behind a wall there is only rock, so a sample with the front of another surface behind it is on an object. A closed
//! object hides that, but once the floor is removed, the walls and the roof form one component and the object another.

use super::SurfaceClass::{Floor, Muck, Object, Wall};
use super::ray_caster::{MAX_RAY_LENGTH, RayCaster};
use super::{Excavation, ExcavationSample, SurfaceClass};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// Minimum upward component of a floor's normal: the slope is under 45°, so nothing falls from it.
const MIN_FLOOR_NORMAL_Z: f64 = 0.7;
/// A smaller component, in m², is a ledge in a wall if it faces up, and dust or part of an object if it is isolated.
const MIN_COMPONENT_AREA: f64 = 0.75;
/// A component is an object if this fraction of its rays on both sides hit the front of a wall. It is low because an
/// object's own shadow hides much of the wall behind it.
const SURROUNDED_FRACTION: f64 = 0.2;
/// Range in which a surface counts as behind a sample, in metres: deeper than a ledge, and within a drive's width.
const MIN_BEHIND_DISTANCE: f64 = 0.3;
const MAX_BEHIND_DISTANCE: f64 = 6.0;
/// At a smaller sine of incidence, a ray cannot distinguish a surface's front from its back.
const GRAZING_SINE: f64 = 0.2;
/// A sample is on an object if this fraction of its backward rays hit a front, or the second fraction on average over
/// its neighbours.
const OBJECT_HIT_FRACTION: f64 = 0.5;
const NEIGHBOUR_HIT_FRACTION: f64 = 0.3;
/// Samples of a component that cast rays.
const MAX_VIEWPOINTS: usize = 60;
/// Muck is this much higher than floor within the radius, both in metres, after allowing for a ramp of this slope.
const MIN_MUCK_HEIGHT: f64 = 0.4;
const MUCK_RADIUS: f64 = 3.0;
const MAX_RAMP_SLOPE: f64 = 0.2;

pub(super) fn classify_samples(excavation: &mut Excavation, caster: &RayCaster) {
    let (all, occluders) = (0..excavation.samples.len(), find_occluders(excavation, caster));
    set_class(excavation, &occluders, Object);
    let faces_up = |sample: &ExcavationSample| sample.class == Wall && sample.normal.z > MIN_FLOOR_NORMAL_Z;
    let mut floors = excavation.graph.find_components(all.clone().filter(|&k| faces_up(&excavation.samples[k])));
    floors.retain(|component| excavation.sum_area(component) >= MIN_COMPONENT_AREA);
    set_class(excavation, floors.iter().flatten(), Floor);

    let mut components = excavation.graph.find_components(all.filter(|&k| excavation.samples[k].class == Wall));
    components.sort_by_key(|component| std::cmp::Reverse(component.len()));
    let is_object = |component: &&Vec<usize>| {
        excavation.sum_area(component) < MIN_COMPONENT_AREA || is_surrounded(excavation, caster, component)
    };
    let objects: Vec<_> = components.par_iter().skip(1).filter(is_object).flatten().collect();
    set_class(excavation, objects, Object);

    // The top of a machine faces up too.
    let touches = |component: &[usize], class: SurfaceClass| {
        let mut neighbours = component.iter().flat_map(|&k| excavation.graph.neighbours(k));
        neighbours.any(|other| excavation.samples[other].class == class)
    };
    let largest = floors.iter().map(Vec::len).max();
    floors.retain(|component| {
        Some(component.len()) != largest && touches(component, Object) && !touches(component, Wall)
    });
    set_class(excavation, floors.iter().flatten(), Object);
    let muck = find_muck(excavation);
    set_class(excavation, &muck, Muck);
}

fn set_class<'a>(excavation: &mut Excavation, samples: impl IntoIterator<Item = &'a usize>, class: SurfaceClass) {
    samples.into_iter().for_each(|&k| excavation.samples[k].class = class);
}

/// The samples that stand in front of another surface.
fn find_occluders(excavation: &Excavation, caster: &RayCaster) -> Vec<usize> {
    let (samples, graph) = (&excavation.samples, &excavation.graph);
    let hit_fraction = |sample: &ExcavationSample| {
        let is_front = |hit: usize, _, direction| {
            let is_behind = (sample.point - samples[hit].point).dot(sample.normal) > MIN_BEHIND_DISTANCE;
            is_behind.then(|| samples[hit].normal.dot(direction) < -GRAZING_SINE)
        };
        caster.compute_hit_fraction(sample.point, -sample.normal, MAX_BEHIND_DISTANCE, is_front)
    };
    let fractions: Vec<_> = samples.par_iter().map(hit_fraction).collect();
    let is_in_front = |&k: &usize| {
        let around = || graph.neighbours(k).chain([k]).map(|other| fractions[other]);
        fractions[k] >= OBJECT_HIT_FRACTION
            || fractions[k] > 0.0 && around().sum::<f64>() > NEIGHBOUR_HIT_FRACTION * around().count() as f64
    };
    (0..samples.len()).filter(is_in_front).collect()
}

fn is_surrounded(excavation: &Excavation, caster: &RayCaster, component: &[usize]) -> bool {
    let (members, samples): (FxHashSet<_>, _) = (component.iter().collect(), &excavation.samples);
    let viewpoints = component.iter().step_by(component.len().div_ceil(MAX_VIEWPOINTS)).map(|&k| &samples[k]);
    let is_front =
        |hit: usize, _, direction| (!members.contains(&hit)).then(|| samples[hit].normal.dot(direction) < 0.0);
    let min_hit_fraction = |sample: &ExcavationSample| {
        let [ahead, behind] = [sample.normal, -sample.normal]
            .map(|side| caster.compute_hit_fraction(sample.point, side, MAX_RAY_LENGTH, is_front));
        ahead.min(behind)
    };
    viewpoints.clone().map(min_hit_fraction).sum::<f64>() > SURROUNDED_FRACTION * viewpoints.count() as f64
}

/// Floor samples that lie well above nearby floor.
fn find_muck(excavation: &Excavation) -> Vec<usize> {
    let (floor, samples) = (excavation.build_index(|class| class == Floor), &excavation.samples);
    let is_heaped = |&k: &usize| {
        let mut down =
            floor.find_within(samples[k].point, MUCK_RADIUS).map(|other| samples[k].point - samples[other].point);
        down.any(|step| step.z > MIN_MUCK_HEIGHT + MAX_RAMP_SLOPE * step.truncate().length())
    };
    (0..samples.len()).into_par_iter().filter(|&k| samples[k].class == Floor).filter(is_heaped).collect()
}
