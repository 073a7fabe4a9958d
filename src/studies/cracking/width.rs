//! The width of a shrinkage crack, in millimetres. The formula is ours: the source gives none.

use shotcrete_core::error::Limits;
use shotcrete_core::stats::bisect_min;
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::mechanics::CrackLaw;

/// The bonded length, in thicknesses, whose shrinkage opens one crack. It is the handbook opening of an edge crack in
/// an elastic half-space, recalled and not confirmed.
const BONDED_THICKNESSES: f64 = 5.82;
/// The longest unbonded length that is accepted or proposed.
pub(crate) const MAX_UNBONDED: Metres = Metres(50.0);
pub(super) const UNBONDED: Limits = Limits::new(0.0, MAX_UNBONDED.0, "m");
/// The largest root is bracketed in this many steps, and then bisected.
const STEPS: u32 = 2000;
/// The relative tolerance of a bisection, and its lower limit in millimetres, which must be positive.
const TOLERANCE: f64 = 1e-12;

/// A lining at the end of its drying.
#[derive(Debug, Clone, Copy)]
pub(super) struct DriedLining {
    pub thickness: f64,
    pub strain: f64,
    /// In an uncracked strip that is restrained at its ends, in megapascals.
    pub stress: f64,
}

impl DriedLining {
    /// g, the length whose shrinkage opens one crack.
    pub fn tributary_length(&self, unbonded: f64) -> f64 {
        unbonded + BONDED_THICKNESSES * self.thickness
    }

    /// The largest root of w = g ε (1 − σ(w)/σ_r), or 0 if no crack can stay open.
    pub fn solve_crack_width(&self, law: &CrackLaw, unbonded: f64) -> f64 {
        let free = self.tributary_length(unbonded) * self.strain;
        let opens = |width: f64| width < free * (1.0 - law.stress(width) / self.stress);
        let step = free / f64::from(STEPS);
        let Some(low) = (0..STEPS).rev().map(|k| f64::from(k) * step).find(|&width| opens(width)) else { return 0.0 };
        bisect_min(low.max(TOLERANCE)..low + step, TOLERANCE, |width| !opens(width)).unwrap_or(low + step)
    }

    /// The longest unbonded length whose crack is within `limit`; `None` if a bonded lining exceeds it.
    pub fn find_max_unbonded(&self, law: &CrackLaw, limit: f64) -> Option<Metres> {
        let exceeds = |unbonded: f64| self.solve_crack_width(law, unbonded) > limit;
        let length = bisect_min(TOLERANCE..Millimetres::from(MAX_UNBONDED).0, TOLERANCE, exceeds);
        (!exceeds(0.0)).then(|| length.map_or(MAX_UNBONDED, |length| Millimetres(length).into()))
    }
}
