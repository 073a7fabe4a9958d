//! A strip of bolted lining that a block is pushed through (after Sjölander 2020, section 4.3.3).
//!
//! Half of the strip is modelled, from the block's middle to beyond the bolt, as rigid segments with a hinge between
//! each two. Units are newtons and millimetres. Forces are for a millimetre of the block's edge, and so in kN/m too.

mod chain;
mod solve;
#[cfg(test)]
mod tests;

use super::hinge::{ConcreteModel, LAYERS};
use super::interface::BondLaw;
use chain::SegmentChain;

/// The stiffness of the bolt and its plate per millimetre of edge. Our assumption: the source gives none.
const BOLT_STIFFNESS: f64 = 500.0;
/// The lining extends beyond the bolt by this length, or by this many thicknesses if that is more.
const BEYOND_BOLT: (f64, f64) = (450.0, 3.0);
/// Approximate limit on the segment count. A thin lining on a long span gets longer segments.
const MAX_SEGMENTS: f64 = 200.0;
/// The final travel as a fraction of the thickness. A stiff arch may snap through soon after it.
const MAX_TRAVEL_FRACTION: f64 = 1.0 / 8.0;
const FIRST_TRAVEL: f64 = 1e-3;
const STEPS: usize = 400;
/// For `find_bond_peaks`: the strip's extent on each side of the joint and the segment length, in peel lengths.
const PEEL_EXTENT: f64 = 8.0;
const PEEL_SEGMENT: f64 = 0.1;
/// Its maximum travel and step count (5 % a step). It stops when the load drops to this fraction of the peak.
const PEEL_TRAVEL: (f64, usize) = (50.0, 220);
const POST_PEAK_FRACTION: f64 = 0.98;

#[derive(Debug, Clone, Copy)]
pub struct StripModel {
    thickness: f64,
    material: ConcreteModel,
    /// To the block, and to the rock outside it.
    bonds: [BondLaw; 2],
    /// The length of a segment.
    segment: f64,
    /// The segments under half of the block, from the joint to the bolt, and beyond it.
    counts: [usize; 3],
    layers: usize,
    bolt: f64,
    /// The axial stiffness of the support at the far end.
    restraint: f64,
    /// The lining can neither separate from the block nor rotate on it.
    is_clamped: bool,
}

/// The strip at one travel of the block.
#[derive(Debug, Clone, Copy, Default)]
pub struct StripState {
    pub travel: f64,
    pub load: f64,
    /// The debonded length outside the block.
    pub peeled: f64,
    pub bolt: f64,
    pub thrust: f64,
    /// The maximum crack width.
    pub crack: f64,
}

impl StripModel {
    /// With segments of about half the thickness, and a joint between two of them at the bolt.
    pub fn new(thickness: f64, material: ConcreteModel, bond: BondLaw, half_block: f64, to_bolt: f64) -> Self {
        let lengths = [half_block, to_bolt, BEYOND_BOLT.0.max(BEYOND_BOLT.1 * thickness)];
        let target = (thickness / 2.0).max(lengths.iter().sum::<f64>() / MAX_SEGMENTS).min(material.max_hinge_length());
        Self::from_lengths(thickness, material, bond, lengths, target)
    }

    /// `target` is the segment length before it is rounded to divide the span to the bolt.
    fn from_lengths(thickness: f64, material: ConcreteModel, bond: BondLaw, lengths: [f64; 3], target: f64) -> Self {
        let segment = lengths[1] / (lengths[1] / target).round().max(1.0);
        Self {
            thickness,
            material,
            bonds: [bond; 2],
            segment,
            counts: lengths.map(|length| ((length / segment).round() as usize).max(1)),
            layers: LAYERS,
            bolt: BOLT_STIFFNESS,
            restraint: 0.0,
            is_clamped: false,
        }
    }

    /// Adds an axial spring of stiffness `restraint` at the far end, which lets the lining arch.
    pub fn with_restraint(self, restraint: f64) -> Self {
        Self { restraint, ..self }
    }

    /// With no bond outside the block.
    pub fn without_bond(self) -> Self {
        Self { bonds: [self.bonds[0], self.bonds[1].with_strength(0.0)], ..self }
    }

    /// The states up to a travel of an eighth of the thickness; `None` if a step does not converge.
    pub fn solve_curve(&self) -> Option<Vec<StripState>> {
        self.solve_states(MAX_TRAVEL_FRACTION * self.thickness, STEPS).collect()
    }

    fn solve_states(&self, last: f64, steps: usize) -> impl Iterator<Item = Option<StripState>> {
        let (mut chain, growth) = (SegmentChain::new(*self), (last / FIRST_TRAVEL).powf(1.0 / (steps - 1) as f64));
        (0..steps).map(move |step| chain.advance(FIRST_TRAVEL * growth.powi(step as i32)))
    }

    /// The peak loads of an elastic lining without bolts: only bonded to the block, and clamped to it.
    pub fn find_bond_peaks(thickness: f64, modulus: f64, bond: BondLaw) -> Option<[f64; 2]> {
        let material = ConcreteModel::elastic(modulus);
        let rigidity = material.plate_modulus() * thickness.powi(3) / 12.0;
        let peel_length = (rigidity * bond.decay_length() / bond.strength).powf(0.25);
        let extent = PEEL_EXTENT * peel_length;
        let strip = Self::from_lengths(thickness, material, bond, [extent, extent, 0.0], PEEL_SEGMENT * peel_length);
        let peak = |is_clamped: bool| {
            let mut peak = 0.0f64;
            for state in (Self { bolt: 0.0, is_clamped, ..strip }).solve_states(PEEL_TRAVEL.0, PEEL_TRAVEL.1) {
                let load = state?.load;
                if load < POST_PEAK_FRACTION * peak {
                    return Some(peak);
                }
                peak = peak.max(load);
            }
            None
        };
        Some([peak(false)?, peak(true)?])
    }
}
