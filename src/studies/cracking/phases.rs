//! The load on a bolted lining against the block's travel, in three phases (Sjölander 2020, section 4.3.3).

use shotcrete_core::units::{KilonewtonsPerMetre, Metres, Millimetres};
use shotcrete_structural::mechanics::StripState;

/// Peeling counts as arrested at this fraction of its final length, or of the distance to the bolt.
const ARREST_FRACTION: f64 = 0.9;

/// A stage in the failure of a bolted lining.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// I: the lining is stiff, up to the bond's peak.
    Bonded,
    /// II: the load falls, while the bond peels towards the bolt and cracks open.
    Peeling,
    /// III: the lining bends between the joint and the bolt.
    Bending,
}

/// The lining at one travel of the block. Forces are for a metre of its edge, with no partial factor.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Push {
    /// How far the block has moved.
    pub travel: Millimetres,
    /// What the lining carries.
    pub load: KilonewtonsPerMetre,
    /// Which stage this is.
    pub phase: Phase,
    /// The debonded length outside the block.
    pub peeled: Metres,
    /// The pull on the bolts.
    pub bolt: KilonewtonsPerMetre,
    /// The compression along the lining.
    pub thrust: KilonewtonsPerMetre,
    /// The widest crack.
    pub crack: Millimetres,
}

/// The indices of the maximum load before any debonding, and of the minimum load after it.
pub(super) fn find_peak_and_trough(states: &[StripState]) -> [usize; 2] {
    let by_load = |a: &usize, b: &usize| states[*a].load.total_cmp(&states[*b].load);
    let peak = (0..states.len()).take_while(|&k| states[k].peeled == 0.0).max_by(by_load).unwrap_or(0);
    [peak, (peak..states.len()).min_by(by_load).unwrap_or(peak)]
}

/// The largest weight that the lining arrests when released from rest: the maximum of work divided by travel.
pub(super) fn compute_dynamic_capacity(states: &[StripState]) -> f64 {
    let (mut work, mut before, mut best) = (0.0, StripState::default(), 0.0f64);
    for &state in states {
        work += (state.travel - before.travel) * state.load.midpoint(before.load);
        (before, best) = (state, best.max(work / state.travel));
    }
    best
}

/// Assigns a phase to each state. `to_bolt` is in millimetres. A lining without bond bends from the start.
pub(super) fn assign_phases(states: &[StripState], to_bolt: f64, is_bonded: bool) -> Vec<Push> {
    let [peak, trough] = find_peak_and_trough(states);
    let furthest = states.iter().map(|state| state.peeled).fold(0.0, f64::max).min(to_bolt);
    let arrested =
        states.iter().position(|state| state.peeled >= ARREST_FRACTION * furthest).map_or(trough, |k| k.min(trough));
    let push = |(step, state): (usize, &StripState)| Push {
        travel: Millimetres(state.travel),
        load: KilonewtonsPerMetre(state.load.max(0.0)),
        phase: match step {
            _ if is_bonded && step <= peak => Phase::Bonded,
            _ if is_bonded && step <= arrested => Phase::Peeling,
            _ => Phase::Bending,
        },
        peeled: Millimetres(state.peeled).into(),
        bolt: KilonewtonsPerMetre(state.bolt),
        thrust: KilonewtonsPerMetre(state.thrust),
        crack: Millimetres(state.crack),
    };
    states.iter().enumerate().map(push).collect()
}
