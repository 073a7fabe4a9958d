//! The load at which a block peels the lining from the rock.

use super::bond_map::read_bond_map;
use super::specimen::{PanelChoice, Specimen};
use crate::model::design::BOND_STRENGTH;
use crate::model::verdict::Assessment;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::{Grid, THICKNESS_LIMITS, ThicknessMap};
use shotcrete_core::units::{
    DesignValue, Gigapascals, Kilonewtons, KilonewtonsPerMetre, Megapascals, Millimetres, NewtonsPerMetre,
};
use shotcrete_structural::mechanics::{BondLaw, LiningSection, PeelResult, RimModel, StripModel};
use std::path::{Path, PathBuf};

pub(crate) const MODULUS: Limits = Limits::new(1.0, 100.0, "GPa");
const BOND_ENERGY: Limits = Limits::new(1.0, 500.0, "N/m");
/// One strip is cheap, so it gets a much finer mesh than a map.
const STRIP_FINENESS: f64 = 4.0;
/// An edge of the block is divided at every cell, up to this many elements.
const MAX_EDGE_ELEMENTS: f64 = 60.0;
/// The lining affects the result out to this many widths of the open band, where it presses on the rock.
const INFLUENCE_BANDS: f64 = 2.0;

/// How to analyse debonding.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DebondOptions {
    /// Which panel.
    pub panel: PanelChoice,
    /// The bond strength, from 0 to 5 MPa, in place of the design's.
    pub bond: Option<Megapascals>,
    /// A table of `chainage_m`, `arc_m` and `bond_mpa` for the cells of the map, in place of one strength.
    pub bond_map: Option<PathBuf>,
    /// The lining's modulus, from 1 to 100 GPa, in place of that of the design's concrete.
    pub modulus: Option<Gigapascals>,
    /// The bond's fracture energy, from 1 to 500 N/m, in place of 30 N/m for each 0.8 MPa. With a bond map, it is that
    /// of the mean strength along the block's edge.
    pub bond_energy: Option<NewtonsPerMetre>,
}

/// The result of a debonding analysis.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Debonding {
    /// The peak load on a metre of the edge of a block that is free to tilt, if the lining is only bonded to the block.
    /// It has no partial factor.
    pub unclamped_capacity: KilonewtonsPerMetre,
    /// The same if the lining is clamped to the block, as it is for all the figures below.
    pub capacity: KilonewtonsPerMetre,
    /// The same for a block that is pushed straight.
    pub guided_capacity: KilonewtonsPerMetre,
    /// The capacity of the block's whole edge.
    pub whole: DesignValue<Kilonewtons>,
    /// How far from the joint the bond is in tension at the guided block's peak: the median along the edge.
    pub band_width: Millimetres,
    /// The guided block's push and load, to past the peak.
    pub curve: Vec<(Millimetres, KilonewtonsPerMetre)>,
    /// Warning messages.
    pub warnings: Vec<String>,
    /// It ends where the block topples. Empty for a uniform lining.
    pub(crate) tilting_curve: Vec<(Millimetres, KilonewtonsPerMetre)>,
    /// The mean and the minimum section of the open band.
    pub(crate) band: [LiningSection; 2],
    /// The bending stress in the lining at the joint, at the peak.
    pub(crate) joint_stress: Megapascals,
    pub(crate) modulus: Gigapascals,
    /// At the band's mean strength.
    pub(crate) bond: BondLaw,
    pub(crate) bond_map: Option<PathBuf>,
    pub(crate) specimen: Specimen,
}

/// Finds the bond capacity of an even lining, along a straight edge.
///
/// ```
/// use shotcrete::DebondOptions;
/// use shotcrete::units::{Gigapascals, Megapascals, Millimetres};
/// let mut options = DebondOptions::default();
/// (options.bond, options.modulus) = (Some(Megapascals(0.8)), Some(Gigapascals(30.0)));
/// assert!((shotcrete::debond_even(Millimetres(75.0), &options)?.capacity.0 - 82.9).abs() < 1.0);
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn debond_even(thickness: Millimetres, options: &DebondOptions) -> Result<Debonding> {
    if options.bond_map.is_some() {
        let cause = "a bond map needs a thickness map to lie on";
        return Err(Error::new("option_conflict", cause, "Give one, or give one bond strength"));
    }
    let panel = PanelChoice { centre: None, ..options.panel.clone() };
    let grid = Grid::new(DVec2::ZERO, panel.design.panel_size() / 20.0, [20; 2])?;
    let uniform = Array2::from_elem(grid.shape, THICKNESS_LIMITS.check("thickness", thickness.0)?);
    let mut specimen = Specimen::from_choice(&ThicknessMap::new(grid, uniform), &panel)?;
    let modulus = apply_options(&mut specimen, options)?;
    let section = to_section(thickness.0, specimen.design.support.bond_strength.0);
    let strip = RimModel::strip(section, STRIP_FINENESS, modulus, validate_bond_energy(options.bond_energy)?);
    build_result(specimen, modulus, options, &strip, strip.solve_peeling(false)?, None)
}

/// Finds the bond capacity round the block of one panel of a map.
pub fn debond(map: &ThicknessMap, options: &DebondOptions) -> Result<Debonding> {
    analyse_debonding(Specimen::from_choice(map, &options.panel)?, options)
}

/// The same for a table of `chainage_m`, `arc_m` and `thickness_mm` at cell centres.
pub fn debond_file(path: impl AsRef<Path>, options: &DebondOptions) -> Result<Debonding> {
    analyse_debonding(Specimen::read(path.as_ref(), &options.panel)?, options)
}

/// Validates the bond's fracture energy, if one is given.
pub(crate) fn validate_bond_energy(given: Option<NewtonsPerMetre>) -> Result<Option<f64>> {
    given.map(|energy| BOND_ENERGY.check("the bond's fracture energy", energy.0)).transpose()
}

/// From millimetres and megapascals.
pub(crate) fn to_section(thickness: f64, bond: f64) -> LiningSection {
    LiningSection { thickness: thickness / 1e3, strength: bond * 1e6 }
}

/// Copies `options.bond` into the specimen's design, so that the rule uses it too. Returns the lining's modulus.
fn apply_options(specimen: &mut Specimen, options: &DebondOptions) -> Result<Gigapascals> {
    let design = &mut specimen.design;
    let modulus = options.modulus.unwrap_or(design.support.concrete.modulus());
    MODULUS.check("modulus", modulus.0)?;
    if let Some(bond) = options.bond {
        design.support.bond_strength = Megapascals(BOND_STRENGTH.check("bond", bond.0)?);
    }
    specimen.outline.validate_block_inset(design.band.inset.0)?;
    specimen.rule = Assessment::new(specimen.rule.means, specimen.rule.shape, design);
    Ok(modulus)
}

/// Ignores `options.panel`, from which `specimen` was made.
pub(super) fn analyse_debonding(mut specimen: Specimen, options: &DebondOptions) -> Result<Debonding> {
    let modulus = apply_options(&mut specimen, options)?;
    let (map, design) = (&specimen.map, &specimen.design);
    let (bond, warning) = match &options.bond_map {
        Some(path) => read_bond_map(path, map, options.panel.fill)?,
        None => (Array2::from_elem(map.grid.shape, design.support.bond_strength.0), None),
    };
    specimen.warnings.extend(warning);
    let block = specimen.outline.inset(design.band.inset.0);
    let step = map.grid.cell.min_element().max(block.sides().max_element() / MAX_EDGE_ELEMENTS);
    let rim = RimModel::around(block, step, modulus, validate_bond_energy(options.bond_energy)?, |position| {
        let index = map.grid.find_nearest_cell(position);
        to_section(map.thickness[index], bond[index])
    });
    let (guided, tilting) = rayon::join(|| rim.solve_peeling(false), || rim.solve_peeling(true));
    let (guided, tilting) = (guided?, tilting?);

    let (low, high) = block.polygon().bounds();
    let margin = (low - map.grid.origin).min(map.grid.end() - high).min_element();
    if margin < INFLUENCE_BANDS * guided.band_width {
        specimen.warnings.push(format!(
            "The map ends {margin:.2} m outside the block, and bond acts beyond that. The lining there was not measured: \
             it was assumed to go on as at the map's edge."
        ));
    }
    if specimen.bare_around.0 > 1e-9 {
        let warning = format!("Gaps over {:.4} round the panel were taken for bare rock.", specimen.bare_around);
        specimen.warnings.push(warning);
    }
    build_result(specimen, modulus, options, &rim, guided, Some(tilting))
}

fn build_result(
    specimen: Specimen,
    modulus: Gigapascals,
    options: &DebondOptions,
    rim: &RimModel,
    guided: PeelResult,
    tilting: Option<PeelResult>,
) -> Result<Debonding> {
    let (design, mut warnings) = (&specimen.design, specimen.warnings.clone());
    let governing = tilting.as_ref().filter(|tilting| tilting.peak < guided.peak).unwrap_or(&guided);
    let (capacity, band) = (KilonewtonsPerMetre(governing.peak / 1e3), rim.summarise_band(guided.band_width));
    let edge = 2.0 * specimen.outline.inset(design.band.inset.0).sides().element_sum();
    let bond = rim.bond.with_strength(band[0].strength / 1e6);
    let (mut joint_stress, mut unclamped_capacity) = (Megapascals(0.0), capacity);
    if capacity.0 == 0.0 {
        warnings.push("The bond carries nothing: too little of the block's edge has bonded lining along it.".into());
    } else {
        // A uniform strip of the band's means gives the fraction that remains if the lining can rotate on the block.
        let thickness = Millimetres(1e3 * band[0].thickness);
        let [bonded, clamped] = StripModel::find_bond_peaks(thickness.0, 1e3 * modulus.0, bond).ok_or_else(|| {
            let remedy = "Check the bond's strength and its fracture energy";
            Error::new("solver_not_converged", "the debonding analysis found no peak", remedy)
        })?;
        unclamped_capacity.0 *= (bonded / clamped).min(1.0);
        joint_stress.0 = 6.0 * governing.joint_moment / band[0].thickness.powi(2) / 1e6;
        let strength = design.support.concrete.flexural_tensile_strength(thickness);
        if joint_stress > strength {
            warnings.push(format!(
                "A lining that is clamped to the block is bent to {joint_stress:.1} at the joint, over its flexural \
                 strength of {strength:.1}. It may crack first, so do not count on the higher peak."
            ));
        }
    }
    if design.support.rules.bond == shotcrete_structural::capacity::Bond::NotCounted {
        warnings.push("The design does not count on the bond.".into());
    }
    warnings.extend(bond.warn_if_extrapolated());
    let to_units = |point: &DVec2| (Millimetres(1e3 * point.x), KilonewtonsPerMetre(point.y / 1e3));
    Ok(Debonding {
        unclamped_capacity,
        capacity,
        guided_capacity: KilonewtonsPerMetre(guided.peak / 1e3),
        whole: DesignValue(Kilonewtons(capacity.0 * edge / design.support.concrete_factor)),
        band_width: Millimetres(1e3 * guided.band_width),
        curve: guided.curve.iter().map(to_units).collect(),
        warnings,
        tilting_curve: tilting.iter().flat_map(|tilting| &tilting.curve).map(to_units).collect(),
        band,
        joint_stress,
        modulus,
        bond,
        bond_map: options.bond_map.clone(),
        specimen,
    })
}

impl Debonding {
    /// The capacity of the block's whole edge, if the lining is only bonded to the block.
    pub fn unclamped_whole(&self) -> DesignValue<Kilonewtons> {
        let fraction = if self.capacity.0 > 0.0 { self.unclamped_capacity.0 / self.capacity.0 } else { 0.0 };
        DesignValue(Kilonewtons(fraction * self.whole.get().0))
    }
}
