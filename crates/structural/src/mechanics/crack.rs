//! The stress across a crack (Sjölander 2020, eq. 3.8 and 3.11), in megapascals and millimetres.

/// G_f of the concrete without its fibres, in N/mm (table 3.1).
const FRACTURE_ENERGY: f64 = 0.1;
/// The width at which the fibres have pulled out, and the fraction of f_t that they carry just before (table 3.1).
const PULL_OUT_WIDTH: f64 = 5.0;
const PULL_OUT_FRACTION: f64 = 0.01;
/// The crack width up to which the residual strength applies, as f_R3 does in the fib Model Code 2010.
pub const RESIDUAL_WIDTH: f64 = 2.5;
/// A residual strength in bending over the stress across the crack, in that code's rigid-plastic law.
pub const BENDING_OVER_TENSION: f64 = 3.0;
/// The midpoints of the ranges in table 3.1: w1, w2 and α2.
const THESIS_FIBRES: (f64, f64, f64) = (0.055, 2.125, 0.24);
/// Convergence tolerance of Newton's method on the crack width.
const WIDTH_TOLERANCE: f64 = 1e-10;
const MAX_ITERATIONS: usize = 30;

/// The stress falls exponentially from the tensile strength, and then follows the fibres' two straight lines.
#[derive(Debug, Clone, Copy)]
pub struct CrackLaw {
    /// f_t.
    pub strength: f64,
    /// The width and the stress at the ends of those lines.
    fibres: Option<[(f64, f64); 3]>,
}

impl CrackLaw {
    pub fn plain(strength: f64) -> Self {
        Self { strength, fibres: None }
    }

    /// With the fibres that Sjölander fitted to cast beams.
    pub fn thesis(strength: f64) -> Self {
        Self::plain(strength).with_fibres(THESIS_FIBRES.0, THESIS_FIBRES.1, THESIS_FIBRES.2)
    }

    /// With fibres that give a `residual` strength in bending, which must be under three times the tensile strength.
    pub fn residual(strength: f64, residual: f64) -> Self {
        let (plain, fraction) = (Self::plain(strength), residual / (BENDING_OVER_TENSION * strength));
        let first = -plain.decay_width() * fraction.ln();
        if first < RESIDUAL_WIDTH { plain.with_fibres(first, RESIDUAL_WIDTH, fraction) } else { plain }
    }

    fn with_fibres(self, first: f64, second: f64, fraction: f64) -> Self {
        let last = (PULL_OUT_WIDTH, PULL_OUT_FRACTION.min(fraction) * self.strength);
        Self { fibres: Some([(first, self.stress(first)), (second, fraction * self.strength), last]), ..self }
    }

    pub fn has_fibres(&self) -> bool {
        self.fibres.is_some()
    }

    /// The width over which plain concrete's stress falls by a factor of e.
    fn decay_width(&self) -> f64 {
        FRACTURE_ENERGY / self.strength
    }

    /// E G_f / f_t². A longer band would snap back when it cracks (eq. 3.4, which is printed without the square).
    pub(super) fn max_band_length(&self, modulus: f64) -> f64 {
        if self.strength.is_finite() { modulus * self.decay_width() / self.strength } else { f64::INFINITY }
    }

    pub fn stress(&self, width: f64) -> f64 {
        self.compute_band_stress(width, 0.0).0
    }

    /// The stress in a cracked band whose `elongation` is the crack width plus `compliance` times that stress, and its
    /// derivative by the elongation.
    pub(super) fn compute_band_stress(&self, elongation: f64, compliance: f64) -> (f64, f64) {
        let elongation_at = |(width, stress): (f64, f64)| width + compliance * stress;
        if let Some(corners) = &self.fibres
            && elongation > elongation_at(corners[0])
        {
            let line = corners.array_windows().find(|&&[_, end]| elongation <= elongation_at(end));
            let Some(&[start, end]) = line else { return (0.0, 0.0) };
            let slope = (end.1 - start.1) / (elongation_at(end) - elongation_at(start));
            return (start.1 + slope * (elongation - elongation_at(start)), slope);
        }
        // The elongation is convex in the width, so Newton's method converges to the root from above.
        let (decay, mut width, mut stress) = (self.decay_width(), elongation, 0.0);
        for _ in 0..MAX_ITERATIONS {
            stress = self.strength * (-width / decay).exp();
            let change = (width + compliance * stress - elongation) / (1.0 - compliance * stress / decay);
            width -= change;
            if change.abs() < WIDTH_TOLERANCE {
                break;
            }
        }
        (stress, -stress / (decay - compliance * stress))
    }
}
