//! Finds the strip's equilibrium at each travel of the block.
//!
//! Every Newton step lowers the energy, so after a snap-through the solver reaches the next stable state.

use super::StripState;
use super::chain::SegmentChain;
use crate::mechanics::numeric::{dot, extrapolate};

/// The fractions of secant stiffness that are tried in turn, until the matrix is positive definite.
const SECANT_FRACTIONS: [f64; 8] = [0.0, 0.001, 0.004, 0.016, 0.06, 0.25, 0.5, 1.0];
const MAX_ITERATIONS: usize = 2000;
/// The energy that one more step would release, divided by load times travel.
const TOLERANCE: f64 = 1e-12;
/// Lower bound on the load in that ratio, in N/mm, since a failed lining carries none.
const MIN_LOAD: f64 = 1.0;
/// The line search ends where the energy's slope is within this fraction of its initial slope.
const SLOPE_TOLERANCE: f64 = 0.5;
const MAX_SEARCH_STEPS: usize = 40;

impl SegmentChain {
    /// Advances the block to `travel`; `None` if Newton's method does not converge.
    pub fn advance(&mut self, travel: f64) -> Option<StripState> {
        let [(now, x), (before, previous)] = &self.history;
        let factor = if now > before { (travel - now) / (now - before) } else { 0.0 };
        let mut x = extrapolate(previous, x, factor);
        for _ in 0..MAX_ITERATIONS {
            let (state, forces, step) = SECANT_FRACTIONS.into_iter().find_map(|fraction| {
                let assembly = self.assemble(travel, &x, Some(fraction));
                let step = assembly.stiffness?.solve(&assembly.forces)?;
                Some((assembly.state, assembly.forces, step))
            })?;
            let descent = dot(&forces, &step);
            if descent <= TOLERANCE * travel * state.load.abs().max(MIN_LOAD) {
                return Some(StripState { crack: self.commit(travel, x), ..state });
            }
            x = self.search_line(travel, &x, &step, descent);
        }
        None
    }

    /// Line search along `-step`. `descent` is the initial decrease of energy per whole step.
    fn search_line(&self, travel: f64, from: &[f64], step: &[f64], descent: f64) -> Vec<f64> {
        let at = |fraction: f64| from.iter().zip(step).map(|(x, step)| x - fraction * step).collect::<Vec<_>>();
        let (mut low, mut high, mut fraction) = (0.0, f64::INFINITY, 1.0);
        for _ in 0..MAX_SEARCH_STEPS {
            let x = at(fraction);
            let slope = dot(&self.assemble(travel, &x, None).forces, step) / descent;
            if slope.abs() <= SLOPE_TOLERANCE {
                return x;
            }
            *(if slope > 0.0 { &mut low } else { &mut high }) = fraction;
            fraction = if high.is_finite() { low.midpoint(high) } else { 2.0 * fraction };
        }
        at(low)
    }
}
