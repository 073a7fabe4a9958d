//! A layered hinge: a short length of lining between two plane sections, which may crack. Units are newtons and
//! millimetres, and forces are per millimetre of width.

use super::crack::CrackLaw;
use super::plate::POISSON;
use glam::{DVec2, DVec3};
use shotcrete_core::stats::bisect_min;

/// Twice as many change a load by under 1 %.
pub(super) const LAYERS: usize = 40;
/// The relative tolerance on the rotation at zero axial force.
const TOLERANCE: f64 = 1e-14;

/// Sprayed concrete, in megapascals.
#[derive(Debug, Clone, Copy)]
pub struct ConcreteModel {
    pub modulus: f64,
    /// The compressive strength, at which the stress stays constant.
    pub crushing: f64,
    pub crack: CrackLaw,
}

impl ConcreteModel {
    /// A material that neither cracks nor crushes.
    pub fn elastic(modulus: f64) -> Self {
        Self { modulus, crushing: f64::INFINITY, crack: CrackLaw::plain(f64::INFINITY) }
    }

    /// E / (1 − ν²), since a lining cannot contract sideways.
    pub(super) fn plate_modulus(&self) -> f64 {
        self.modulus / (1.0 - POISSON * POISSON)
    }

    /// The moment at zero axial force, when the tension face has the given `elongation`.
    pub fn compute_moment(&self, thickness: f64, elongation: f64) -> f64 {
        let hinge = Hinge::new(*self, thickness, (thickness / 2.0).min(self.max_hinge_length()), LAYERS);
        let at = |rotation: f64| hinge.compute_response(elongation - rotation * thickness / 2.0, rotation).forces;
        // The neutral axis lies between the compression face and the mid-plane.
        let (min, max) = (elongation / thickness, 2.0 * elongation / thickness);
        at(bisect_min(min..max, TOLERANCE, |rotation| at(rotation).x <= 0.0).unwrap_or(max)).y
    }

    /// Half of the length at which the hinge would snap back.
    pub(super) fn max_hinge_length(&self) -> f64 {
        self.crack.max_band_length(self.modulus) / 2.0
    }
}

/// A hinge's forces and stiffness at one elongation and rotation.
#[derive(Default)]
pub(super) struct HingeResponse {
    /// The tension and the moment.
    pub forces: DVec2,
    /// The axial, coupling and bending stiffness.
    pub tangent: DVec3,
    /// The same from secant moduli, which are never negative.
    pub secant: DVec3,
}

#[derive(Clone)]
pub(super) struct Hinge {
    material: ConcreteModel,
    thickness: f64,
    /// An uncracked layer's elongation divided by its stress.
    compliance: f64,
    /// Each layer's maximum elongation, and the secant modulus along which it unloads.
    damage: Vec<(f64, f64)>,
    is_cracked: bool,
}

impl Hinge {
    pub fn new(material: ConcreteModel, thickness: f64, length: f64, layers: usize) -> Self {
        let compliance = length / material.plate_modulus();
        let damage = vec![(material.crack.strength * compliance, 1.0 / compliance); layers];
        Self { material, thickness, compliance, damage, is_cracked: false }
    }

    fn layer_depth(&self) -> f64 {
        self.thickness / self.damage.len() as f64
    }

    /// From the mid-plane to the centre of `layer`.
    fn lever_arm(&self, layer: usize) -> f64 {
        (layer as f64 + 0.5) * self.layer_depth() - self.thickness / 2.0
    }

    fn is_elastic(&self, elongation: f64, rotation: f64) -> bool {
        let (mean, bending) = (elongation / self.compliance, (rotation * self.lever_arm(0)).abs() / self.compliance);
        !self.is_cracked && mean + bending <= self.material.crack.strength && bending - mean <= self.material.crushing
    }

    /// A layer's stress and its slope.
    fn compute_stress(&self, layer: usize, elongation: f64) -> (f64, f64) {
        let (max_elongation, secant) = self.damage[layer];
        if elongation > max_elongation {
            self.material.crack.compute_band_stress(elongation, self.compliance)
        } else if elongation > 0.0 {
            (secant * elongation, secant)
        } else if elongation > -self.material.crushing * self.compliance {
            (elongation / self.compliance, 1.0 / self.compliance)
        } else {
            (-self.material.crushing, 0.0)
        }
    }

    pub fn compute_response(&self, elongation: f64, rotation: f64) -> HingeResponse {
        let depth = self.layer_depth();
        if self.is_elastic(elongation, rotation) {
            let axial = self.thickness / self.compliance;
            let bending = axial * (self.thickness * self.thickness - depth * depth) / 12.0;
            let (forces, tangent) =
                (DVec2::new(axial * elongation, bending * rotation), DVec3::new(axial, 0.0, bending));
            return HingeResponse { forces, tangent, secant: tangent };
        }
        let mut sum = HingeResponse::default();
        for layer in 0..self.damage.len() {
            let arm = self.lever_arm(layer);
            let local = elongation + rotation * arm;
            let (stress, slope) = self.compute_stress(layer, local);
            let secant = if local == 0.0 { slope } else { stress / local };
            let moments = DVec3::new(1.0, arm, arm * arm);
            sum.forces += depth * stress * moments.truncate();
            sum.tangent += depth * slope * moments;
            sum.secant += depth * secant * moments;
        }
        sum
    }

    /// Commits an equilibrium state, and returns the crack width in the outermost layer.
    pub fn commit(&mut self, elongation: f64, rotation: f64) -> f64 {
        if self.is_elastic(elongation, rotation) {
            return 0.0;
        }
        let mut width = 0.0f64;
        for layer in 0..self.damage.len() {
            let local = elongation + rotation * self.lever_arm(layer);
            let stress = self.compute_stress(layer, local).0;
            if local > self.damage[layer].0 {
                (self.damage[layer], self.is_cracked) = ((local, stress / local), true);
            }
            width = width.max(local - stress * self.compliance);
        }
        width
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 6M/t² from an independent program, at the peak and at elongations of 0.5, 1.5, 2.5 and 3.5 mm.
    #[test]
    fn a_hinge_carries_the_tabulated_moments() {
        for (crack, expected) in [
            (CrackLaw::plain(3.2), [5.12, 0.10, 0.01, 0.00, 0.00]),
            (CrackLaw::thesis(3.2), [5.12, 1.71, 1.91, 2.06, 1.83]),
            (CrackLaw::residual(3.2, 3.0), [5.12, 2.89, 2.92, 2.93, 2.65]),
        ] {
            let material = ConcreteModel { modulus: 30e3, crushing: 43.0, crack };
            let stress = |elongation| 6.0 * material.compute_moment(75.0, elongation) / 5625.0;
            let peak = (1..50).map(|k| stress(f64::from(k) / 1e3)).fold(0.0, f64::max);
            for (actual, expected) in [peak].into_iter().chain([0.5, 1.5, 2.5, 3.5].map(stress)).zip(expected) {
                assert!((actual - expected).abs() <= f64::max(0.01 * expected, 0.02), "{actual} against {expected}");
            }
        }
    }

    #[test]
    fn a_cracked_hinge_unloads_to_the_origin_and_closes() {
        let material = ConcreteModel { modulus: 30e3, crushing: 43.0, crack: CrackLaw::residual(3.2, 3.0) };
        let mut hinge = Hinge::new(material, 80.0, 40.0, LAYERS);
        hinge.commit(1.0, 0.0);
        // f_r/3 over the thickness, half of that half-way back, and the whole stiffness in compression.
        for (elongation, force) in [(1.0, 80.0), (0.5, 40.0), (-0.001, -62.5), (-1.0, -3440.0), (5.1, 0.0)] {
            assert!((hinge.compute_response(elongation, 0.0).forces[0] - force).abs() < 1e-6, "{elongation}");
        }
    }
}
