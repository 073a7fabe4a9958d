//! The bond between lining and rock (Sjölander 2020, eq. 3.14 to 3.18), in megapascals and millimetres.

/// K, in tension and in compression.
pub(super) const STIFFNESS: f64 = 500.0;
/// G / f: the fracture energy is 30 N/m at 0.8 MPa, and in proportion to the strength (section 4.3.1).
const TOUGHNESS: f64 = 0.030 / 0.8;
/// The source scales the fracture energy up to this strength, and no further.
const MAX_SCALED_STRENGTH: f64 = 1.6;

/// The bond's traction-separation law.
#[derive(Debug, Clone, Copy)]
pub struct BondLaw {
    pub strength: f64,
    is_energy_given: bool,
    /// G / f.
    pub(super) toughness: f64,
}

impl BondLaw {
    /// Without a fracture `energy`, in N/m, the energy is proportional to `strength`.
    pub fn new(strength: f64, energy: Option<f64>) -> Self {
        let toughness = energy.filter(|_| strength > 0.0).map_or(TOUGHNESS, |energy| energy / 1e3 / strength);
        Self { strength, is_energy_given: energy.is_some(), toughness }
    }

    /// The same law with another `strength`, and a fracture energy in proportion to it.
    pub fn with_strength(self, strength: f64) -> Self {
        Self { strength, ..self }
    }

    /// G, in N/m.
    pub fn energy(&self) -> f64 {
        1e3 * self.toughness * self.strength
    }

    /// A warning if the fracture energy is scaled further than the source scales it.
    pub fn warn_if_extrapolated(&self) -> Option<String> {
        (!self.is_energy_given && self.strength > MAX_SCALED_STRENGTH).then(|| {
format!(
"The bond's fracture energy was scaled to {:.0} N/m, but the source scales it only up to 1.6 MPa. Stronger \
                 bonds had 10 to 25 N/m in tests, which gives a lower peak. Give it with the option `bond_energy`.",
self.energy()
)
})
    }

    /// The opening over which the stress falls by a factor of e (eq. 3.17, as it is printed).
    pub(super) fn decay_length(&self) -> f64 {
        self.strength / STIFFNESS / 2.0 + self.toughness
    }

    /// The stress at `opening` and its derivative, for a bond whose largest opening so far is `max_opening`.
    pub(super) fn compute_stress(&self, opening: f64, max_opening: f64) -> (f64, f64) {
        let (onset, max) = (self.strength / STIFFNESS, opening.max(max_opening));
        if opening <= 0.0 || max <= onset {
            return (STIFFNESS * opening, STIFFNESS);
        }
        let stress = self.strength * ((onset - max) / self.decay_length()).exp();
        // Damage is irreversible: the bond unloads along the secant to the origin.
        if opening < max { (stress * opening / max, stress / max) } else { (stress, -stress / self.decay_length()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use shotcrete_core::testing::assert_near;

    #[test]
    fn the_bond_softens_exponentially_and_irreversibly() {
        // At 0.8 MPa, eq. 3.15 and 3.17 give 1.6 and 38.3 µm.
        let stress = |opening, max_opening| BondLaw::new(0.8, None).compute_stress(opening, max_opening).0;
        assert_near(stress(1.6e-3, 0.0), 0.8, 1e-6);
        assert_near(stress(-1.6e-3, 1.0), -0.8, 1e-6);
        assert_near(stress(39.9e-3, 0.0), 0.8 / 1f64.exp(), 1e-6);
        assert_near(stress(19.95e-3, 39.9e-3), 0.4 / 1f64.exp(), 1e-6);
    }
}
