//! Whether a lining still holds its block after the bond fails.

use super::lining::{DebondedResponse, LoadedLining, THICKNESS, compute_span, solve_strip};
use super::materials::Fibres;
use super::phases::{Push, assign_phases, find_peak_and_trough};
use super::remedies::Remedies;
use crate::inspection::analysis::{MODULUS, validate_bond_energy};
use crate::model::design::{BOND_STRENGTH, Design};
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::units::{
    DesignValue, Gigapascals, KilonewtonsPerMetre, Megapascals, Metres, Millimetres, NewtonsPerMetre,
};
use shotcrete_structural::capacity::Mode;
use shotcrete_structural::mechanics::{BondLaw, ConcreteModel};

const BOLT_DISTANCE: Limits = Limits::new(0.05, 5.0, "m");
/// The upper limit exceeds the lining's own axial stiffness.
const RESTRAINT: Limits = Limits::new(0.0, 1e5, "N/mm for each mm of edge");
/// A softer lining would need very short segments.
const CONCRETE_MODULUS: Limits = Limits { min: 5.0, ..MODULUS };

/// The options of [`block`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BlockOptions {
    /// The strengths, the bolts and the block.
    pub design: Design,
    /// The bond strength, from 0 to 5 MPa, in place of the design's.
    pub bond: Option<Megapascals>,
    /// The bond's fracture energy, from 1 to 500 N/m, in place of 30 N/m for each 0.8 MPa.
    pub bond_energy: Option<NewtonsPerMetre>,
    /// The lining's modulus, from 5 to 100 GPa, in place of that of the design's concrete.
    pub modulus: Option<Gigapascals>,
    /// From the block's edge to a line of bolts, from 0.05 to 5 m. By default it matches the design's four plates.
    pub bolt_distance: Option<Metres>,
    /// The axial stiffness of the lining's restraint, in N/mm per millimetre of edge. At 0 it cannot arch.
    pub restraint: f64,
    /// What carries stress across a crack.
    pub fibres: Fibres,
}

/// What holds the factored block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HoldsBy {
    /// The block does not break the bond.
    Bond,
    /// It breaks the bond, and the cracked lining stops it.
    Bending,
    /// It falls.
    None,
}

shotcrete_core::impl_names!(HoldsBy, Bond = "bond", Bending = "bending", None = "none");

/// The response of a bolted lining to a block. Forces are per metre of the block's edge.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BlockResponse {
    /// Whether the cracked lining holds the factored block if the bond is lost.
    pub holds_without_bond: bool,
    /// What holds that block while the bond is there.
    pub holds_by: HoldsBy,
    /// The block's weight.
    pub block: DesignValue<KilonewtonsPerMetre>,
    /// The capacity without bond: the minimum of bending, punching, shear and the bolts.
    pub without_bond: DesignValue<KilonewtonsPerMetre>,
    /// The bond's peak, with no partial factor.
    pub bond_peak: KilonewtonsPerMetre,
    /// The block's travel at that peak.
    pub peak_travel: Millimetres,
    /// The lowest load after it, with no partial factor.
    pub trough: KilonewtonsPerMetre,
    /// What the cracked lining carries in bending with no bond outside the block, with no partial factor.
    pub residual: KilonewtonsPerMetre,
    /// What would hold the block without bond, if this lining does not.
    pub remedies: Remedies,
    /// The bonded lining, up to a travel of an eighth of its thickness.
    pub curve: Vec<Push>,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) lining: LoadedLining,
    pub(crate) debonded: DebondedResponse,
}

fn build_lining(thickness: Millimetres, options: &BlockOptions) -> Result<LoadedLining> {
    let mut design = options.design.clone();
    THICKNESS.check("thickness", thickness.0)?;
    let modulus = CONCRETE_MODULUS.check("modulus", options.modulus.unwrap_or(design.support.concrete.modulus()).0)?;
    let strength = match options.bond {
        Some(bond) => BOND_STRENGTH.check("bond", bond.0)?,
        None if design.uses_bond() => design.support.bond_strength.0,
        None => 0.0,
    };
    design.support.bond_strength = Megapascals(strength);
    let bond = BondLaw::new(strength, validate_bond_energy(options.bond_energy)?);
    let restraint = RESTRAINT.check("restraint", options.restraint)?;
    let crack = options.fibres.build_crack_law(&design, thickness)?;
    let to_bolt = match options.bolt_distance {
        Some(distance) => 1e3 * BOLT_DISTANCE.check("bolt distance", distance.0)?,
        None => compute_span(&design)?,
    };
    let material = ConcreteModel { modulus: 1e3 * modulus, crushing: design.support.concrete.mean_strength().0, crack };
    Ok(LoadedLining { design, thickness: thickness.0, fibres: options.fibres, material, bond, to_bolt, restraint })
}

/// Pushes the design's block through a uniform lining of 20 to 400 mm, with and without its bond.
pub fn block(thickness: Millimetres, options: &BlockOptions) -> Result<BlockResponse> {
    let lining = build_lining(thickness, options)?;
    let (states, debonded) = rayon::join(|| solve_strip(lining.build_strip()), || lining.solve_debonded());
    let (states, debonded, is_bonded) = (states?, debonded?, lining.bond.strength > 0.0);
    let [peak, trough] = find_peak_and_trough(&states).map(|step| states[step]);
    let [peak, trough] = if is_bonded { [peak, trough] } else { Default::default() };
    let (block, without_bond) = (lining.block_load(), debonded.bending.min(lining.min_other_capacity()));
    let by_bond = (peak.load / lining.design.support.concrete_factor).min(lining.rule_capacity(Mode::Shear));
    let holds_without_bond = without_bond >= block;
    let holds_by = match holds_without_bond {
        _ if by_bond >= block => HoldsBy::Bond,
        true => HoldsBy::Bending,
        false => HoldsBy::None,
    };
    let remedies = (!holds_without_bond).then(|| Remedies::find(&lining, options.bolt_distance.is_some()));

    let mut warnings = options.design.format_panel_warnings();
    let holding = [(holds_without_bond, Mode::Flexure, "bending"), (holds_by == HoldsBy::Bond, Mode::Bond, "the bond")];
    for (_, mode, name) in holding.into_iter().filter(|&(holds, mode, _)| holds && lining.rule_capacity(mode) < block) {
        let load = (10.0 * lining.rule_capacity(mode)).floor() / 10.0;
        warnings.push(format!(
            "The rule gives {name} only {load:.1} kN/m, which is less than the block. A verdict goes by the rule."
        ));
    }
    let arching = "The lining was taken to arch. It can do so only once its shrinkage cracks have closed.";
    warnings.extend((lining.restraint > 0.0).then(|| arching.into()));
    warnings.extend(lining.bond.warn_if_extrapolated());
    Ok(BlockResponse {
        holds_without_bond,
        holds_by,
        block: DesignValue(KilonewtonsPerMetre(block)),
        without_bond: DesignValue(KilonewtonsPerMetre(without_bond)),
        bond_peak: KilonewtonsPerMetre(peak.load),
        peak_travel: Millimetres(peak.travel),
        trough: KilonewtonsPerMetre(trough.load.max(0.0)),
        residual: KilonewtonsPerMetre(debonded.residual),
        remedies: remedies.unwrap_or_default(),
        curve: assign_phases(&states, lining.to_bolt, is_bonded),
        warnings,
        lining,
        debonded,
    })
}
