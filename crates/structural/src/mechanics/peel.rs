//! Displacement-controlled debonding of the lining under a block, past the peak load. Units are newtons and metres.

use super::numeric::{dot, extrapolate};
use super::rim::RimModel;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use glam::{DMat2, DMat3, DVec2, DVec3, Vec3Swizzles};
use shotcrete_core::error::{Error, Result};

/// The displacement increment, as a fraction of the current displacement, or of G/f at the start.
const STEP_FRACTION: f64 = 0.2;
/// The first displacement, which is small enough for the interface to stay elastic.
const FIRST_DISPLACEMENT: f64 = 1e-7;
const MAX_DISPLACEMENT: f64 = 0.05;
/// Step halvings before the solver fails, and before a block counts as toppled.
const MAX_HALVINGS: i32 = 7;
const TOPPLING_HALVINGS: i32 = 4;
const MAX_STEPS: usize = 600;
const MAX_ITERATIONS: usize = 40;
/// Residual force divided by the load.
const TOLERANCE: f64 = 1e-4;
/// A smaller load, in N/m, is rounding error or comes from the dummy stiffness on bare rock.
const MIN_LOAD: f64 = 20.0;
/// The curve ends when the load has dropped to this fraction of the peak.
const POST_PEAK_FRACTION: f64 = 0.85;

/// The result of a debonding analysis. Loads are per metre of the block's edge.
#[derive(Debug, Clone)]
pub struct PeelResult {
    pub peak: f64,
    /// (displacement, load) pairs.
    pub curve: Vec<DVec2>,
    /// At the peak: how far from the joint the interface is open, and the mean moment in the lining at the joint.
    pub band_width: f64,
    pub joint_moment: f64,
}

#[derive(Clone)]
struct PeelState {
    displacements: Vec<f64>,
    /// The block's translation and its two rotations.
    block: DVec3,
    load: f64,
}

enum StepFailure {
    Toppled,
    Diverged,
}

type StepResult<T> = std::result::Result<T, StepFailure>;

struct PeelSolver<'a> {
    rim: &'a RimModel,
    tilts: bool,
    /// L D Lᵀ of the plate on its springs. A constrained unknown has an identity row.
    factors: QDLDLFactorisation,
    /// For each unconstrained node: its index, the index of its diagonal entry, and the plate's value of that entry.
    diagonal: Vec<(usize, usize, f64)>,
    /// The plate's nodal forces under each unit displacement of the block.
    coupling: [Vec<f64>; 3],
    /// The maximum opening of each spring so far.
    max_openings: Vec<f64>,
}

impl<'a> PeelSolver<'a> {
    fn new(rim: &'a RimModel, tilts: bool) -> Option<Self> {
        let count = rim.constrained.len();
        let mut entries: Vec<_> = (0..count).filter(|&k| rim.constrained[k]).map(|k| (k, k, 1.0)).collect();
        for element in &rim.elements {
            let indices = element.global_indices();
            let pairs = (0..144).map(|k| (indices[k % 12], indices[k / 12], element.stiffness[k]));
            entries.extend(pairs.filter(|&(i, j, _)| i <= j && !rim.constrained[i] && !rim.constrained[j]));
        }
        let (rows, columns, values) = entries.into_iter().collect();
        let plate = CscMatrix::new_from_triplets(count, count, rows, columns, values);
        // A column of the upper triangle ends on the diagonal.
        let free = (0..rim.springs.len()).filter(|node| !rim.constrained[3 * node]);
        let entry_indices = free.map(|node| (node, plate.colptr[3 * node + 1] - 1));
        let diagonal = entry_indices.map(|(node, entry)| (node, entry, plate.nzval[entry])).collect();
        // Regularisation would hide the negative pivot that shows an unstable lining.
        let settings = QDLDLSettings { logical: true, regularize_enable: false, ..Default::default() };
        let factors = QDLDLFactorisation::new(&plate, Some(settings)).ok()?;
        let coupling = [0, 1, 2].map(|mode| {
            let mut displacements = vec![0.0; count];
            rim.driven.iter().for_each(|&(k, modes)| displacements[k] = modes[mode]);
            rim.compute_forces(&displacements)
        });
        Some(Self { rim, tilts, factors, diagonal, coupling, max_openings: vec![0.0; rim.springs.len()] })
    }

    /// The resultant of nodal forces on the block: its load and its two moments.
    fn sum_on_block(&self, force: impl Fn(usize) -> f64) -> DVec3 {
        self.rim.driven.iter().map(|&(k, modes)| modes * force(k)).sum()
    }

    /// Factorises with the given spring stiffnesses, and returns whether the matrix is positive definite.
    fn factorise(&mut self, slope: impl Fn(usize) -> f64) -> bool {
        for &(node, entry, plate) in &self.diagonal {
            self.factors.update_values(&[entry], &[plate + slope(node)]);
        }
        self.factors.refactor().is_ok() && self.factors.D.iter().all(|&pivot| pivot > 0.0)
    }

    /// Newton's method from an initial `state`, whose block translation stays fixed.
    fn solve_equilibrium(&mut self, mut state: PeelState) -> StepResult<PeelState> {
        let (rim, count) = (self.rim, self.rim.constrained.len());
        for iteration in 0..MAX_ITERATIONS {
            let (mut forces, mut slopes) = (rim.compute_forces(&state.displacements), Vec::new());
            for (node, spring) in rim.springs.iter().enumerate() {
                // The bond's law is in megapascals and millimetres.
                let [opening, max] = [state.displacements[3 * node], self.max_openings[node]].map(|w| 1e3 * w);
                let (stress, slope) = rim.bond.with_strength(spring.strength / 1e6).compute_stress(opening, max);
                forces[3 * node] += spring.area * 1e6 * stress;
                slopes.push(spring.area * 1e9 * slope);
            }
            let block = self.sum_on_block(|k| forces[k]);
            let moment = if self.tilts { block.yz().length() } else { 0.0 };
            let residual = moment + (0..count).filter(|&k| !rim.constrained[k]).map(|k| forces[k].abs()).sum::<f64>();
            if iteration > 0 && residual <= TOLERANCE * (block.x.abs() + MIN_LOAD * rim.length) {
                return Ok(PeelState { load: block.x / rim.length, ..state });
            }

            // At a local snap-through, dropping the negative stiffnesses still gives a descent direction.
            if !self.factorise(|node| slopes[node]) && !self.factorise(|node| slopes[node].max(0.0)) {
                return Err(StepFailure::Diverged);
            }
            let sources = [&forces, &self.coupling[1], &self.coupling[2]];
            let mut solutions = Vec::from_iter(sources.into_iter().take(if self.tilts { 3 } else { 1 }).cloned());
            for solution in &mut solutions {
                (0..count).filter(|&k| rim.constrained[k]).for_each(|k| solution[k] = 0.0);
                self.factors.solve(solution);
            }
            let tilt = if self.tilts { self.solve_tilt(block, &slopes, &solutions)? } else { DVec2::ZERO };
            for (solution, factor) in solutions.iter().zip([1.0, tilt.x, tilt.y]) {
                state.displacements.iter_mut().zip(solution).for_each(|(u, solution)| *u -= factor * solution);
            }
            state.block += DVec3::new(0.0, tilt.x, tilt.y);
            rim.driven.iter().for_each(|&(k, modes)| state.displacements[k] = modes.dot(state.block));
        }
        Err(StepFailure::Diverged)
    }

    /// The rotation increment that cancels the moments on the block, with the plate's unknowns condensed out.
    fn solve_tilt(&self, block: DVec3, slopes: &[f64], solutions: &[Vec<f64>]) -> StepResult<DVec2> {
        let relief = |column: usize| DVec2::from([1, 2].map(|mode| dot(&self.coupling[mode], &solutions[column])));
        let spring = |&(k, modes): &(usize, DVec3)| {
            DMat3::from_cols(modes * modes.x, modes * modes.y, modes * modes.z) * slopes[k / 3]
        };
        let springs: DMat3 = self.rim.driven.iter().step_by(3).map(spring).sum();
        let column =
            |mode: usize| (self.sum_on_block(|k| self.coupling[mode][k]) + springs.col(mode)).yz() - relief(mode);
        let stiffness = DMat2::from_cols(column(1), column(2));
        let is_stable = stiffness.x_axis.x > 0.0 && stiffness.determinant() > 0.0;
        is_stable.then(|| stiffness.inverse() * (relief(0) - block.yz())).ok_or(StepFailure::Toppled)
    }
}

impl PeelState {
    /// Extrapolates linearly from `previous` through `self` by a block displacement of `step`.
    fn extrapolate(&self, previous: &Self, step: f64) -> Self {
        let factor = step / (self.block.x - previous.block.x);
        let displacements = extrapolate(&previous.displacements, &self.displacements, factor);
        Self { displacements, block: self.block + factor * (self.block - previous.block), load: 0.0 }
    }
}

impl RimModel {
    /// Traces the load-displacement curve. If the block `tilts`, the curve ends at the peak, where it topples.
    pub fn solve_peeling(&self, tilts: bool) -> Result<PeelResult> {
        let remedy = "Check the map for lining that is not bonded near the block";
        let failed = |cause| Error::new("solver_not_converged", format!("the debonding analysis {cause}"), remedy);
        let diverged = || failed("did not converge");
        let mut solver = PeelSolver::new(self, tilts).ok_or_else(diverged)?;
        let displacements = vec![0.0; self.constrained.len()];
        let mut previous = PeelState { displacements, block: DVec3::ZERO, load: 0.0 };
        if self.springs.iter().all(|spring| spring.strength == 0.0) {
            return Ok(self.build_result(&previous, Vec::new()));
        }
        let mut first = PeelState { block: DVec3::X * FIRST_DISPLACEMENT, ..previous.clone() };
        self.joint.iter().for_each(|node| first.displacements[3 * node] = FIRST_DISPLACEMENT);
        let mut current = match solver.solve_equilibrium(first) {
            Ok(state) => state,
            Err(StepFailure::Toppled) => return Ok(self.build_result(&previous, Vec::new())),
            Err(StepFailure::Diverged) => return Err(diverged()),
        };
        let (mut peak, mut halvings) = (current.clone(), 0);
        let mut curve = vec![DVec2::ZERO, DVec2::new(current.block.x, current.load)];
        for _ in 0..MAX_STEPS {
            let is_past_peak = current.load < peak.load * if tilts { 1.0 } else { POST_PEAK_FRACTION };
            if is_past_peak && peak.load >= MIN_LOAD || current.block.x > MAX_DISPLACEMENT && peak.load < MIN_LOAD {
                return Ok(self.build_result(&peak, curve));
            } else if current.block.x > MAX_DISPLACEMENT {
                return Err(failed("found no peak within a push of 50 mm"));
            }
            let step = STEP_FRACTION * current.block.x.max(self.bond.toughness / 1e3) / self.fineness;
            let step = step.min(4.0 * current.block.x) / 2f64.powi(halvings);
            match solver.solve_equilibrium(current.extrapolate(&previous, step)) {
                Ok(next) => {
                    let openings = solver.max_openings.iter_mut().zip(next.displacements.iter().step_by(3));
                    openings.for_each(|(max, &opening)| *max = opening.max(*max));
                    curve.push(DVec2::new(next.block.x, next.load));
                    if next.load > peak.load {
                        peak = next.clone();
                    }
                    previous = std::mem::replace(&mut current, next);
                    halvings = (halvings - 1).max(0);
                }
                Err(StepFailure::Toppled) if halvings >= TOPPLING_HALVINGS => {
                    return Ok(self.build_result(&peak, curve));
                }
                Err(_) if halvings < MAX_HALVINGS => halvings += 1,
                Err(_) => break,
            }
        }
        Err(diverged())
    }

    fn build_result(&self, peak: &PeelState, curve: Vec<DVec2>) -> PeelResult {
        if peak.load < MIN_LOAD {
            return PeelResult { peak: 0.0, curve: vec![DVec2::ZERO], band_width: 0.0, joint_moment: 0.0 };
        }
        let forces = self.compute_forces(&peak.displacements);
        let joint_moment = self.joint.iter().map(|node| forces[3 * node + 1].abs()).sum::<f64>() / self.length;
        PeelResult { peak: peak.load, curve, band_width: self.measure_band(&peak.displacements), joint_moment }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mechanics::{LiningSection, interface, plate};
    use shotcrete_core::units::Gigapascals;

    /// A shear-flexible beam on an elastic foundation, loaded at an end that cannot rotate, has the stiffness
    /// K √(a + 2p) / (a + p), with a = K / κGt and p = √(K/D).
    #[test]
    fn elastic_stiffness_matches_the_closed_form() {
        for thickness in [0.01, 0.075, 0.3] {
            let strip = RimModel::strip(LiningSection { thickness, strength: 0.8e6 }, 4.0, Gigapascals(30.0), None);
            let (first, foundation) = (strip.solve_peeling(false).unwrap().curve[1], 1e9 * interface::STIFFNESS);
            let a = foundation / plate::shear_stiffness(30e9, thickness);
            let p = (foundation / plate::flexural_rigidity(30e9, thickness)).sqrt();
            let exact = foundation * (a + 2.0 * p).sqrt() / (a + p);
            assert!((first.y / first.x / exact - 1.0).abs() < 0.005, "{} against {exact}", first.y / first.x);
        }
    }
}
