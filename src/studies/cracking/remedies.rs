//! The changes that make a lining hold its block without bond. Every value that is returned has been analysed.

use super::lining::{LoadedLining, THICKNESS, compute_span};
use super::materials::{Fibres, residual_strength};
use crate::model::design::BOLT_SPACING;
use shotcrete_core::units::{Megapascals, Metres, Millimetres};
use shotcrete_structural::mechanics::{BENDING_OVER_TENSION, ConcreteModel, CrackLaw};

/// The search steps: 5 mm, 0.1 MPa and 0.05 m.
const THICKNESS_STEP: f64 = 5.0;
const STEPS_PER_MPA: f64 = 10.0;
const STEPS_PER_METRE: f64 = 20.0;

/// Each change suffices by itself. `None` means that no value suffices, or that no change is needed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Remedies {
    /// A governing thickness, up to 400 mm.
    pub thickness: Option<Millimetres>,
    /// The residual strength of other fibres.
    pub residual_strength: Option<Megapascals>,
    /// A bolt spacing along the tunnel. The spacing around keeps its ratio to it.
    pub bolt_spacing: Option<Metres>,
}

/// The first of `values` at which the lining from `modify` holds its block. The search is exponential, since distant
/// values may fail for other reasons.
fn find_first(values: impl Iterator<Item = f64>, modify: impl Fn(f64) -> Option<LoadedLining>) -> Option<f64> {
    let values: Vec<f64> = values.collect();
    let holds = |value| modify(value).is_some_and(|lining| lining.holds_without_bond());
    let (last, mut low, mut high) = (values.len().checked_sub(1)?, 0, 0);
    while !holds(values[high]) {
        if high == last {
            return None;
        }
        (low, high) = (high + 1, (2 * high + 1).min(last));
    }
    Some(values[low + values[low..high].partition_point(|&value| !holds(value))])
}

fn find_thickness(lining: &LoadedLining) -> Option<Millimetres> {
    let steps = (lining.thickness / THICKNESS_STEP) as u32 + 1..=(THICKNESS.max / THICKNESS_STEP) as u32;
    find_first(steps.map(|step| f64::from(step) * THICKNESS_STEP), |thickness| {
        // Holmgren's residual strength falls with the thickness.
        let crack = lining.fibres.build_crack_law(&lining.design, Millimetres(thickness)).ok()?;
        Some(LoadedLining { thickness, material: ConcreteModel { crack, ..lining.material }, ..lining.clone() })
    })
    .map(Millimetres)
}

fn find_residual_strength(lining: &LoadedLining) -> Option<Megapascals> {
    let (tensile, uses_design) = (lining.material.crack.strength, lining.fibres == Fibres::Design);
    let from = if uses_design { residual_strength(&lining.design.support, Millimetres(lining.thickness)) } else { 0.0 };
    let steps = (from * STEPS_PER_MPA) as u32 + 1..(BENDING_OVER_TENSION * tensile * STEPS_PER_MPA) as u32;
    find_first(steps.map(|step| f64::from(step) / STEPS_PER_MPA), |residual| {
        let material = ConcreteModel { crack: CrackLaw::residual(tensile, residual), ..lining.material };
        Some(LoadedLining { material, ..lining.clone() })
    })
    .map(Megapascals)
}

fn find_spacing(lining: &LoadedLining, is_span_given: bool) -> Option<Metres> {
    let current = lining.design.bolt_spacing().0;
    let steps = (BOLT_SPACING.min * STEPS_PER_METRE) as u32..(current * STEPS_PER_METRE - 1e-6).ceil() as u32;
    let design = |spacing: f64| lining.design.with_bolt_spacing(Metres(spacing)).ok();
    let spacings =
        steps.rev().map(|step| f64::from(step) / STEPS_PER_METRE).filter(|&spacing| design(spacing).is_some());
    // A span cannot help plain concrete that does not arch, and each trial costs a limit analysis.
    let may_help = lining.material.crack.has_fibres() || lining.restraint > 0.0;
    find_first(spacings.filter(|_| may_help), |spacing| {
        let design = design(spacing)?;
        let to_bolt = if is_span_given { lining.to_bolt * spacing / current } else { compute_span(&design).ok()? };
        Some(LoadedLining { design, to_bolt, ..lining.clone() })
    })
    .map(Metres)
}

impl Remedies {
    /// If `is_span_given`, the distance to the bolts is scaled with their spacing, and not computed from the design.
    pub(super) fn find(lining: &LoadedLining, is_span_given: bool) -> Self {
        let find_others = || (find_thickness(lining), find_residual_strength(lining));
        let (bolt_spacing, (thickness, residual_strength)) =
            rayon::join(|| find_spacing(lining, is_span_given), find_others);
        Self { thickness, residual_strength, bolt_spacing }
    }
}
