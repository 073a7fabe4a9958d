//! The stress in a lining whose shrinkage is restrained, and the time to the first through crack.

use super::ageing::AgeingConcrete;
use super::drying::{self, DryingSolver};
use super::materials::FRACTILE_OVER_MEAN;
use shotcrete_structural::mechanics::numeric::find_crossing;

/// The early estimate uses this fraction of the mean tensile strength.
pub(crate) const EARLY_STRENGTH: f64 = FRACTILE_OVER_MEAN;
/// Days of drying. The time steps grow geometrically from the first to the last, and include each.
const MILESTONES: [f64; 5] = [0.001, 7.0, 28.0, 365.0, 3650.0];
pub(super) const STEPS: usize = 400;

/// A model of shrinkage against time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShrinkageCurve {
    /// Each layer shrinks by its own humidity, as moisture diffuses out.
    Diffusion,
    /// The curve of EN 1992-1-1, eq. 3.10.
    En1992,
}

shotcrete_core::impl_names!(ShrinkageCurve, Diffusion = "diffusion", En1992 = "en1992");

/// The days of drying until the lining cracks through. `None` means no crack in ten years.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FirstCrack {
    /// At 70 % of the mean tensile strength.
    pub early: Option<f64>,
    /// At the mean tensile strength.
    pub mean: Option<f64>,
}

/// The state of an uncracked lining after `days` of drying. Pairs are indexed by [`ShrinkageCurve`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct DryingState {
    pub days: f64,
    pub humidity: f64,
    pub shrinkage: [f64; 2],
    /// In megapascals.
    pub stress: [f64; 2],
    pub strength: f64,
}

/// A lining's drying conditions and restraint.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exposure {
    pub concrete: AgeingConcrete,
    pub cured: f64,
    pub surface_factor: f64,
    /// Multiplies the code's drying shrinkage.
    pub scale: f64,
    pub creeps: bool,
    /// R: the stress divided by that of a strip which is restrained at its ends.
    pub restraint: f64,
}

/// About `steps` times in days, from 0.
pub(super) fn build_time_grid(steps: usize) -> Vec<f64> {
    let log_range = (MILESTONES[MILESTONES.len() - 1] / MILESTONES[0]).ln();
    let between = |&[start, end]: &[f64; 2]| {
        let ratio = start / end;
        let count = (steps as f64 * -ratio.ln() / log_range).round() as u32;
        (0..count).rev().map(move |remaining| end * ratio.powf(f64::from(remaining) / f64::from(count)))
    };
    [0.0].into_iter().chain(MILESTONES.array_windows().flat_map(between)).collect()
}

/// Solves Σ J(t, t′) Δσ = ε for the stress at each time, with each increment applied at its step's midpoint.
///
/// `compliance(t′)` returns J as a function of t − t′.
pub(super) fn solve_relaxation<J: Fn(f64) -> f64>(
    days: &[f64],
    strains: &[[f64; 2]],
    compliance: impl Fn(f64) -> J,
) -> Vec<[f64; 2]> {
    let (mut residuals, mut stresses) = (strains.to_vec(), vec![[0.0; 2]]);
    for step in 1..days.len() {
        let midpoint = days[step].midpoint(days[step - 1]);
        let compliance_after = compliance(midpoint);
        let change = residuals[step].map(|strain| strain / compliance_after(days[step] - midpoint));
        for (day, strain) in days.iter().zip(&mut residuals).skip(step + 1) {
            let weight = compliance_after(day - midpoint);
            *strain = [strain[0] - weight * change[0], strain[1] - weight * change[1]];
        }
        stresses.push([0, 1].map(|curve| stresses[step - 1][curve] + change[curve]));
    }
    stresses
}

impl Exposure {
    pub fn compute_history(&self, cells: usize, steps: usize) -> Vec<DryingState> {
        let (concrete, days) = (&self.concrete, build_time_grid(steps));
        let diffusivity = |humidity| drying::diffusivity(concrete.characteristic, humidity);
        let mut drying =
            DryingSolver::new(concrete.thickness, cells, concrete.air_humidity, self.surface_factor, diffusivity);
        let (mut humidities, mut strains) = (vec![1.0], vec![[0.0; 2]]);
        let autogenous_at = |day: f64| concrete.autogenous_shrinkage(self.cured + day);
        for &[previous, day] in days.array_windows() {
            drying.advance(day - previous);
            let autogenous = autogenous_at(day) - autogenous_at(0.0);
            let dried =
                [drying.mean(|humidity| concrete.drying_shrinkage(humidity)), concrete.drying_shrinkage_after(day)];
            strains.push(dried.map(|strain| self.scale * strain + autogenous));
            humidities.push(drying.mean(|humidity| humidity));
        }
        let stresses = solve_relaxation(&days, &strains, |day| {
            let (elastic, creep) = (1.0 / concrete.modulus_at(self.cured + day), concrete.creep(self.cured + day));
            move |elapsed| elastic + if self.creeps { creep(elapsed) } else { 0.0 }
        });
        let day = |k: usize| DryingState {
            days: days[k],
            humidity: humidities[k],
            shrinkage: strains[k],
            stress: stresses[k].map(|stress| self.restraint * stress),
            strength: concrete.tensile_at(self.cured + days[k]),
        };
        (0..days.len()).map(day).collect()
    }
}

impl FirstCrack {
    pub(super) fn from_history(history: &[DryingState], curve: ShrinkageCurve) -> Self {
        let [early, mean] = [EARLY_STRENGTH, 1.0].map(|fraction| {
            let excess = |day: &DryingState| (day.days, day.stress[curve as usize] - fraction * day.strength);
            find_crossing(history.iter().map(excess), 0.0)
        });
        Self { early, mean }
    }

    /// The earlier days of the two curves, and the curve that first reaches the mean strength, or else the early one.
    pub(super) fn select_earliest([diffusion, code]: [Self; 2]) -> (Self, ShrinkageCurve) {
        let min = |field: fn(Self) -> Option<f64>| field(diffusion).into_iter().chain(field(code)).reduce(f64::min);
        let order = |crack: Self| [crack.mean, crack.early].map(|days| days.unwrap_or(f64::INFINITY));
        let curve = if order(code) < order(diffusion) { ShrinkageCurve::En1992 } else { ShrinkageCurve::Diffusion };
        (Self { early: min(|crack| crack.early), mean: min(|crack| crack.mean) }, curve)
    }
}
