//! Assembles the strip's internal forces and stiffness from its hinges, bond and supports.

use super::{StripModel, StripState};
use crate::mechanics::hinge::Hinge;
use crate::mechanics::numeric::BandedMatrix;
use crate::mechanics::plate::shear_stiffness;

/// A segment's unknowns: axial displacement, deflection away from the rock, and rotation.
const AXIAL: usize = 0;
const DEFLECTION: usize = 1;
const ROTATION: usize = 2;
const UNKNOWNS: usize = 3;
/// The two Gauss points of a segment, from its centre, as fractions of its length: ±1/(2√3).
const GAUSS: [f64; 2] = [-0.288_675_134_594_812_9, 0.288_675_134_594_812_9];
/// A bond counts as failed at an opening of this many decay lengths, where it carries 5 % of its strength.
const FAILED_OPENING: f64 = 3.0;
/// The penalty stiffness of a clamp, divided by that of a shear spring.
const CLAMP_PENALTY: f64 = 1e4;
/// Open cracks and failed bond keep this fraction of a shear spring's stiffness in the tangent matrix. It carries no
/// force, and keeps the matrix regular.
const REGULARISATION: f64 = 1e-9;

/// A linear combination of unknowns, as (index, weight) pairs: an elongation, a rotation or an opening.
type LinearForm<const N: usize> = [(usize, f64); N];

pub(super) struct SegmentChain {
    strip: StripModel,
    /// One at the near end of each segment. The first lies on the plane of symmetry.
    hinges: Vec<Hinge>,
    /// The maximum opening so far at each Gauss point.
    max_openings: Vec<f64>,
    /// The block's travel and the unknowns, now and one step earlier.
    pub history: [(f64, Vec<f64>); 2],
}

/// The residual forces and, if requested, the stiffness matrix.
pub(super) struct Assembly {
    pub forces: Vec<f64>,
    pub stiffness: Option<BandedMatrix<{ 2 * UNKNOWNS }>>,
    /// The fraction of secant stiffness in the matrix.
    secant_fraction: f64,
    pub state: StripState,
}

fn evaluate(form: &[(usize, f64)], x: &[f64]) -> f64 {
    form.iter().map(|&(unknown, weight)| weight * x[unknown]).sum()
}

impl Assembly {
    fn add_force(&mut self, form: &[(usize, f64)], force: f64) {
        form.iter().for_each(|&(unknown, weight)| self.forces[unknown] += weight * force);
    }

    fn add_stiffness(&mut self, a: &[(usize, f64)], b: &[(usize, f64)], tangent: f64, secant: f64) {
        if let Some(matrix) = &mut self.stiffness {
            matrix.add(tangent + self.secant_fraction * (secant - tangent), a, b);
        }
    }

    /// Adds a linear spring, and returns its force.
    fn add_spring(&mut self, form: &[(usize, f64)], stiffness: f64, elongation: f64) -> f64 {
        self.add_force(form, stiffness * elongation);
        self.add_stiffness(form, form, stiffness, stiffness);
        stiffness * elongation
    }
}

impl SegmentChain {
    pub fn new(strip: StripModel) -> Self {
        let count = strip.counts.iter().sum();
        let mut hinges = vec![Hinge::new(strip.material, strip.thickness, strip.segment, strip.layers); count];
        if strip.is_clamped {
            // Only half of the hinge at the joint is outside the clamp.
            hinges[strip.counts[0]] = Hinge::new(strip.material, strip.thickness, strip.segment / 2.0, strip.layers);
        }
        let rest = (0.0, vec![0.0; UNKNOWNS * count]);
        Self { strip, hinges, max_openings: vec![0.0; GAUSS.len() * count], history: [rest.clone(), rest] }
    }

    /// The deflection at `fraction` of the segment's length from its centre.
    fn form_deflection(&self, segment: usize, fraction: f64) -> LinearForm<2> {
        [(UNKNOWNS * segment + DEFLECTION, 1.0), (UNKNOWNS * segment + ROTATION, fraction * self.strip.segment)]
    }

    /// The second-order axial shortening of half a rotated segment, and its derivative by the rotation.
    fn compute_shortening(&self, segment: usize, x: &[f64]) -> (f64, (usize, f64)) {
        let (unknown, length) = (UNKNOWNS * segment + ROTATION, self.strip.segment);
        (length * x[unknown] * x[unknown] / 4.0, (unknown, length * x[unknown] / 2.0))
    }

    /// A hinge's elongation and rotation, each with its gradient.
    fn compute_deformation(&self, hinge: usize, x: &[f64]) -> ((f64, LinearForm<4>), (f64, LinearForm<2>)) {
        let (before, sign) = hinge.checked_sub(1).map_or((0, 1.0), |before| (before, -1.0));
        let across = |unknown: usize| [(UNKNOWNS * hinge + unknown, 1.0), (UNKNOWNS * before + unknown, sign)];
        let [axial, rotation] = [AXIAL, ROTATION].map(across);
        let [current, previous] = [hinge, before].map(|segment| self.compute_shortening(segment, x));
        let elongation = evaluate(&axial, x) + current.0 + previous.0;
        ((elongation, [axial[0], axial[1], current.1, previous.1]), (evaluate(&rotation, x), rotation))
    }

    /// A Gauss point's deflection, whether it is on the block, and the opening of its bond.
    fn compute_opening(&self, point: usize, travel: f64, x: &[f64]) -> (LinearForm<2>, bool, f64) {
        let segment = point / GAUSS.len();
        let (form, is_on_block) =
            (self.form_deflection(segment, GAUSS[point % GAUSS.len()]), segment < self.strip.counts[0]);
        (form, is_on_block, evaluate(&form, x) - if is_on_block { travel } else { 0.0 })
    }

    fn shear_spring(&self) -> f64 {
        shear_stiffness(self.strip.material.modulus, self.strip.thickness) / self.strip.segment
    }

    /// Assembles the forces at `x` and, given a fraction of `secant` stiffness, the matrix too.
    pub fn assemble(&self, travel: f64, x: &[f64], secant: Option<f64>) -> Assembly {
        let mut assembly = Assembly {
            forces: vec![0.0; x.len()],
            stiffness: secant.map(|_| BandedMatrix::zeros(x.len())),
            secant_fraction: secant.unwrap_or(0.0),
            state: StripState { travel, ..StripState::default() },
        };
        self.add_hinges(&mut assembly, x);
        self.add_bond(&mut assembly, x);
        self.add_supports(&mut assembly, x);
        assembly
    }

    fn add_hinges(&self, assembly: &mut Assembly, x: &[f64]) {
        let shear = self.shear_spring();
        for (index, hinge) in self.hinges.iter().enumerate() {
            let ((elongation, axial), (rotation, bending)) = self.compute_deformation(index, x);
            let (response, weight) = (hinge.compute_response(elongation, rotation), if index == 0 { 0.5 } else { 1.0 });
            let [tension, moment] = (weight * response.forces).to_array();
            assembly.add_force(&axial, tension);
            assembly.add_force(&bending, moment);
            let forms = [&axial[..], &bending];
            for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let [tangent, secant] = [response.tangent, response.secant].map(|entries| weight * entries[a + b]);
                assembly.add_stiffness(forms[a], forms[b], tangent, secant);
            }
            assembly.add_spring(&axial, REGULARISATION * shear, 0.0);
            let geometric = tension * self.strip.segment / 2.0;
            bending.iter().for_each(|&rotation| assembly.add_stiffness(&[rotation], &[rotation], geometric, 0.0));
            if index > 0 {
                let ([a, b], [c, d]) = (self.form_deflection(index, -0.5), self.form_deflection(index - 1, 0.5));
                let slip = [a, b, (c.0, -c.1), (d.0, -d.1)];
                let is_halved = self.strip.is_clamped && index == self.strip.counts[0];
                assembly.add_spring(&slip, if is_halved { 2.0 * shear } else { shear }, evaluate(&slip, x));
            }
        }
    }

    fn add_bond(&self, assembly: &mut Assembly, x: &[f64]) {
        let area = self.strip.segment / GAUSS.len() as f64;
        for (point, &max_opening) in self.max_openings.iter().enumerate() {
            let (form, is_on_block, opening) = self.compute_opening(point, assembly.state.travel, x);
            let bond = self.strip.bonds[usize::from(!is_on_block)];
            let force = if is_on_block && self.strip.is_clamped {
                assembly.add_spring(&form, CLAMP_PENALTY * self.shear_spring(), opening)
            } else {
                let (stress, slope) = bond.compute_stress(opening, max_opening);
                assembly.add_force(&form, area * stress);
                let secant = if opening > 0.0 { stress / opening } else { slope };
                assembly.add_stiffness(&form, &form, area * slope, area * secant);
                assembly.add_spring(&form, REGULARISATION * self.shear_spring(), 0.0);
                area * stress
            };
            if is_on_block {
                assembly.state.load -= force;
            } else if opening > FAILED_OPENING * bond.decay_length() {
                assembly.state.peeled += area;
            }
        }
    }

    fn add_supports(&self, assembly: &mut Assembly, x: &[f64]) {
        let beyond = self.strip.counts[0] + self.strip.counts[1];
        let ([a, b], [c, d]) = (self.form_deflection(beyond - 1, 0.5), self.form_deflection(beyond, -0.5));
        let at_bolt = [a, b, c, d].map(|(unknown, weight)| (unknown, weight / 2.0));
        let pull = evaluate(&at_bolt, x);
        if pull >= 0.0 {
            assembly.state.bolt = assembly.add_spring(&at_bolt, self.strip.bolt, pull);
        }
        let last = self.hinges.len() - 1;
        let (axial, (shortening, (rotation, slope))) = (UNKNOWNS * last + AXIAL, self.compute_shortening(last, x));
        assembly.state.thrust =
            assembly.add_spring(&[(axial, 1.0), (rotation, -slope)], self.strip.restraint, x[axial] - shortening);
    }

    /// Commits the damage of an equilibrium state, and returns the maximum crack width.
    pub fn commit(&mut self, travel: f64, x: Vec<f64>) -> f64 {
        let mut crack = 0.0f64;
        for hinge in 0..self.hinges.len() {
            let ((elongation, _), (rotation, _)) = self.compute_deformation(hinge, &x);
            crack = crack.max(self.hinges[hinge].commit(elongation, rotation));
        }
        for point in 0..self.max_openings.len() {
            self.max_openings[point] = self.max_openings[point].max(self.compute_opening(point, travel, &x).2);
        }
        self.history.swap(0, 1);
        self.history[0] = (travel, x);
        crack
    }
}
