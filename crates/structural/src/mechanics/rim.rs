//! The bonded lining outside a block's edges, as finite elements, in newtons and metres.
//!
//! Each edge loads a plate of its own, which is clamped to the block at the joint. The lining at the corners, which
//! would tie the plates together, is left out.

use super::interface::BondLaw;
use super::mesh::Quad;
use super::numeric::find_crossing;
use super::plate::{self, ElementStiffness};
use glam::{DVec2, DVec3};
use shotcrete_core::stats::{median, quantile};
use shotcrete_core::units::Gigapascals;

/// The plate's extent from the joint, in peel lengths, and its lower bound in metres.
const EXTENT: f64 = 8.0;
const MIN_EXTENT: f64 = 0.6;
/// The first element's width in peel lengths, and the relative growth of each next one.
const FIRST_WIDTH: f64 = 0.12;
const GROWTH: f64 = 0.1;
/// Bare rock gets this fraction of a plate's stiffness, which carries no load but keeps the matrix regular.
const DUMMY_STIFFNESS: f64 = 1e-9;
const DUMMY_THICKNESS: f64 = 0.05;
/// A thinner lining counts as bare rock.
const MIN_THICKNESS: f64 = 5e-4;
/// Lower bound on the bond strength that sizes the mesh.
const MIN_STRENGTH: f64 = 0.01e6;

/// The thickness and the bond strength at one point.
#[derive(Debug, Clone, Copy)]
pub struct LiningSection {
    pub thickness: f64,
    pub strength: f64,
}

pub(super) struct PlateElement {
    pub nodes: [usize; 4],
    pub stiffness: ElementStiffness,
    pub section: LiningSection,
    pub size: DVec2,
    /// From the joint to its near side.
    pub distance: f64,
}

/// The interface under one node.
#[derive(Clone, Copy, Default)]
pub(super) struct BondSpring {
    pub area: f64,
    pub strength: f64,
}

/// The finite-element model. A node's unknowns are its deflection, and its slopes across and along the joint.
pub struct RimModel {
    pub(super) elements: Vec<PlateElement>,
    pub(super) springs: Vec<BondSpring>,
    /// For each unknown.
    pub(super) constrained: Vec<bool>,
    /// The nodes on the joint.
    pub(super) joint: Vec<usize>,
    /// Their unknowns, each with its displacement under a unit translation and two unit rotations of the block.
    pub(super) driven: Vec<(usize, DVec3)>,
    /// The distances of the mesh lines from the joint.
    pub(super) distances: Vec<f64>,
    /// The total length of the edges.
    pub(super) length: f64,
    pub(super) fineness: f64,
    /// At the mean strength along the joint.
    pub bond: BondLaw,
}

/// The distances of the mesh lines from the joint. Their scale is the peel length (D G/f / f)^¼: that of thin lining
/// sets the first width, and that of thick lining the extent.
fn grade_mesh(at_joint: &[LiningSection], modulus: f64, bond: BondLaw, fineness: f64) -> Vec<f64> {
    let mut thickness: Vec<f64> = at_joint.iter().map(|s| s.thickness).filter(|&t| t >= MIN_THICKNESS).collect();
    let [thin, thick] = [0.1, 0.9].map(|fraction| quantile(&mut thickness, fraction).unwrap_or(DUMMY_THICKNESS));
    let peel_length =
        |t: f64| (plate::flexural_rigidity(modulus, t) * 1e-9 * bond.toughness / bond.strength).powf(0.25);
    let (first, extent) = (FIRST_WIDTH * peel_length(thin), (EXTENT * peel_length(thick)).max(MIN_EXTENT));
    std::iter::successors(Some(0.0), |&x| (x < extent).then_some(x + (first + GROWTH * x) / fineness)).collect()
}

impl RimModel {
    /// The lining around `block`. The other parameters are those of `new`.
    pub fn around(
        block: Quad,
        step: f64,
        modulus: Gigapascals,
        bond_energy: Option<f64>,
        lining: impl Fn(DVec2) -> LiningSection,
    ) -> Self {
        Self::new(&Vec::from_iter(block.polygon().edges()), step, 1.0, 1e9 * modulus.0, bond_energy, lining)
    }

    /// One metre of a long, straight edge on a uniform lining.
    pub fn strip(section: LiningSection, fineness: f64, modulus: Gigapascals, bond_energy: Option<f64>) -> Self {
        let mut strip = Self::new(&[(DVec2::ZERO, DVec2::X)], 1.0, fineness, 1e9 * modulus.0, bond_energy, |_| section);
        strip.constrained.iter_mut().skip(2).step_by(3).for_each(|slope_along| *slope_along = true);
        strip
    }

    /// `edges` run anticlockwise around the block, and are divided every `step`. A `fineness` of 1 gives 1 % accuracy.
    /// A `bond_energy` in N/m applies at the mean strength along the joint, and replaces the source's.
    fn new(
        edges: &[(DVec2, DVec2)],
        step: f64,
        fineness: f64,
        modulus: f64,
        bond_energy: Option<f64>,
        lining: impl Fn(DVec2) -> LiningSection,
    ) -> Self {
        let cuts = |(from, to): (DVec2, DVec2)| (from.distance(to) / step - 0.01).ceil().max(1.0) as usize;
        let position = |edge @ (from, to): (DVec2, DVec2), along: f64, out: f64| {
            from.lerp(to, along / cuts(edge) as f64) + (from - to).perp().normalize() * out
        };
        let section_at = |edge, cut: usize, out: f64| lining(position(edge, cut as f64 + 0.5, out));
        let at_joint = edges.iter().flat_map(|&edge| (0..cuts(edge)).map(move |j| section_at(edge, j, 1e-3)));
        let at_joint = Vec::from_iter(at_joint);
        let strength = at_joint.iter().map(|section| section.strength).sum::<f64>() / at_joint.len() as f64;
        let bond = BondLaw::new(strength.max(MIN_STRENGTH) / 1e6, bond_energy);
        let distances = grade_mesh(&at_joint, modulus, bond, fineness);
        let (length, across) = (edges.iter().map(|(from, to)| from.distance(*to)).sum::<f64>(), distances.len());
        let centre = edges.iter().map(|edge| edge.0).sum::<DVec2>() / edges.len() as f64;

        let (mut elements, mut constrained, mut joint, mut driven) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &edge in edges {
            // A unit rotation moves a square block's edge as far as a unit translation does.
            let (scale, along) = (8.0 / length, (edge.1 - edge.0).normalize());
            for j in 0..=cuts(edge) {
                let (first, arm) = (constrained.len() / 3, position(edge, j as f64, 0.0) - centre);
                let modes = [(1.0, arm), (0.0, -along.perp()), (0.0, along)];
                let modes = modes.map(|(translation, tilt)| DVec3::new(translation, scale * tilt.x, scale * tilt.y));
                driven.extend((3 * first..).zip(modes));
                joint.push(first);
                constrained.extend((0..across).flat_map(|i| [i == 0; 3]));
                for (i, &[near, far]) in distances.array_windows().enumerate().filter(|_| j < cuts(edge)) {
                    let size = DVec2::new(far - near, edge.0.distance(edge.1) / cuts(edge) as f64);
                    let mut section = section_at(edge, j, near.midpoint(far));
                    if i == 0 {
                        // The load comes through the lining under the block's edge, which may be the thinner.
                        section.thickness = section.thickness.min(section_at(edge, j, -1e-3).thickness);
                    }
                    let stiffness = if section.thickness >= MIN_THICKNESS {
                        plate::compute_stiffness(size, modulus, section.thickness)
                    } else {
                        section = LiningSection { thickness: 0.0, strength: 0.0 };
                        DUMMY_STIFFNESS * plate::compute_stiffness(size, modulus, DUMMY_THICKNESS)
                    };
                    let nodes = [0, 1, across + 1, across].map(|offset| first + i + offset);
                    elements.push(PlateElement { nodes, stiffness, section, size, distance: near });
                }
            }
        }
        let mut springs = vec![BondSpring::default(); constrained.len() / 3];
        for (element, node) in elements.iter().flat_map(|element| element.nodes.map(|node| (element, node))) {
            let (spring, area) = (&mut springs[node], element.size.element_product() / 4.0);
            spring.area += area;
            spring.strength += (element.section.strength - spring.strength) * area / spring.area;
        }
        Self { elements, springs, constrained, joint, driven, distances, length, fineness, bond }
    }

    /// The plate's internal forces at `displacements`, without those of the interface.
    pub(super) fn compute_forces(&self, displacements: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; displacements.len()];
        for element in &self.elements {
            let indices = element.global_indices();
            let local = element.stiffness * nalgebra::SVector::from(indices.map(|k| displacements[k]));
            indices.into_iter().zip(&local).for_each(|(k, force)| forces[k] += force);
        }
        forces
    }

    /// How far from the joint the interface is open: the median along its bonded part.
    pub(super) fn measure_band(&self, displacements: &[f64]) -> f64 {
        let open = |&first: &usize| {
            if displacements[3 * first] <= 0.0 {
                return 0.0;
            }
            let closure = self.distances.iter().zip(first..).map(|(&x, node)| (x, -displacements[3 * node]));
            find_crossing(closure, 0.0).unwrap_or(self.distances[self.distances.len() - 1])
        };
        median(self.joint.iter().filter(|&&node| self.springs[node].strength > 0.0).map(open)).unwrap_or(0.0)
    }

    /// The mean and the minimum section within `width` of the joint.
    pub fn summarise_band(&self, width: f64) -> [LiningSection; 2] {
        let (mut sum, mut min) = (DVec3::ZERO, DVec2::INFINITY);
        for element in self.elements.iter().filter(|element| element.distance <= width) {
            let values = DVec2::new(element.section.thickness, element.section.strength);
            sum += values.extend(1.0) * element.size.y * (width - element.distance).clamp(1e-9, element.size.x);
            min = min.min(values);
        }
        [sum.truncate() / sum.z, min].map(|values| LiningSection { thickness: values.x, strength: values.y })
    }
}

impl PlateElement {
    /// The global indices of its twelve unknowns.
    pub fn global_indices(&self) -> [usize; 12] {
        std::array::from_fn(|k| 3 * self.nodes[k / 3] + k % 3)
    }
}
