//! Compares the debonding peak with the band's means and minima (after Sjölander 2020, section 4.3), and finds the size
//! from which a weak patch matters.

use super::fields::{RatioStatistics, build_panel_grid, map_fields, validate_field_count};
use crate::inspection::analysis::to_section;
use crate::studies::simulation::{SimulatedLining, Study};
use glam::DVec2;
use ndarray::Array1;
use ordered_float::OrderedFloat;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{hash_counter, mean_and_sd};
use shotcrete_core::units::{Gigapascals, Metres};
use shotcrete_structural::field::{Correlation, Generator, Model};
use shotcrete_structural::mechanics::numeric::find_crossing;
use shotcrete_structural::mechanics::{LiningSection, Quad, RimModel};

/// Each series' name, and whether the thickness and the bond vary in it.
const SERIES: [(&str, [bool; 2]); 3] = [("thickness", [true, false]), ("bond", [false, true]), ("both", [true, true])];
/// Each weak patch's name, and its remaining fractions of the thickness and of the bond strength.
const PATCHES: [(&str, [f64; 2]); 2] = [("unbonded", [1.0, 0.0]), ("half-thick", [0.5, 1.0])];
const PATCH_COUNT: Limits = Limits::new(0.0, 30.0, "");
/// The fields extend this far around the panel, in metres.
const MARGIN: f64 = 0.6;
/// Elements along the block's edge: per θ for a field, and per side for a patch.
const ELEMENTS_PER_THETA: f64 = 8.0;
const ELEMENTS_PER_SIDE: f64 = 30.0;
/// The band's means are unreliable once the peak is under this fraction of their prediction.
const MIN_PEAK_RATIO: f64 = 0.9;

/// The result of [`debond_study`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DebondStudy {
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) study: Study,
    pub(crate) series: Vec<BondSeries>,
    pub(crate) patches: Vec<PatchSeries>,
}

/// One lining. Its loads are in kN a metre.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BondTrial {
    /// Of the tilting and of the guided block.
    pub peak: [f64; 2],
    /// The peaks of uniform linings with the band's means, and with its minima.
    pub uniform: [f64; 2],
}

#[derive(Debug, Clone)]
pub(crate) struct BondSeries {
    pub varies: &'static str,
    pub trials: Vec<BondTrial>,
}

/// Square patches of one kind, each on the middle of one edge of the block.
#[derive(Debug, Clone)]
pub(crate) struct PatchSeries {
    pub kind: &'static str,
    /// By rising side.
    pub trials: Vec<(Metres, BondTrial)>,
}

impl BondTrial {
    fn new(rim: &RimModel, modulus: Gigapascals) -> Result<Self> {
        let (tilting, guided) = (rim.solve_peeling(true)?, rim.solve_peeling(false)?);
        let solve_strip = |section| RimModel::strip(section, 1.0, modulus, None).solve_peeling(false);
        let [mean, min] = rim.summarise_band(guided.band_width).map(solve_strip);
        let peak = [tilting.peak.min(guided.peak), guided.peak];
        Ok(Self { peak: peak.map(|load| load / 1e3), uniform: [mean?.peak, min?.peak].map(|load| load / 1e3) })
    }

    /// The peak of block 0 (tilting) or 1 (guided), divided by that of a uniform lining with the band's means.
    pub fn peak_ratio(&self, block: usize) -> f64 {
        self.peak[block] / self.uniform[0]
    }
}

impl BondSeries {
    pub fn model_factor(&self, block: usize) -> RatioStatistics {
        RatioStatistics::from_ratios(self.trials.iter().map(|trial| trial.peak_ratio(block)))
    }

    /// Pearson's r between a block's peak and that of the uniform linings of the means, and of the minima.
    pub fn correlations(&self, block: usize) -> [f64; 2] {
        let scores = |field: &dyn Fn(&BondTrial) -> f64| {
            let values = Vec::from_iter(self.trials.iter().map(field));
            let (mean, sd) = mean_and_sd(&values);
            (Array1::from(values) - mean) / sd
        };
        let peaks = scores(&|trial| trial.peak[block]);
        [0, 1].map(|k| peaks.dot(&scores(&|trial| trial.uniform[k])) / (self.trials.len() - 1) as f64)
    }
}

impl PatchSeries {
    /// The side at which the peak ratio drops under [`MIN_PEAK_RATIO`]; `None` if no patch was so large.
    pub fn find_critical_side(&self, block: usize) -> Option<Metres> {
        let losses = self.trials.iter().map(|(side, trial)| (side.0, 1.0 - trial.peak_ratio(block)));
        find_crossing([(0.0, 0.0)].into_iter().chain(losses), 1.0 - MIN_PEAK_RATIO).map(Metres)
    }
}

/// Pushes a block through the study's panels with their thickness varying, their bond varying, and both; and then
/// through an even lining with one weak patch, for each side in `patches`, or else eight sides up to the block's.
///
/// The bond scatters as the design's `[scatter]` says, with the θ of the thickness unless it has one of its own.
pub fn debond_study(study: &Study, patches: Option<&[Metres]>, progress: &dyn Progress) -> Result<DebondStudy> {
    let (fields, design) = (validate_field_count(study, SERIES.len())?, &study.design);
    let (scatter, modulus) = (&design.scatter, design.support.concrete.modulus());
    if scatter.bond.mean == 0.0 {
        let remedy = "Give a scatter.bond_strength_mpa above 0";
        return Err(Error::new("design_not_applicable", "a lining with no bond carries nothing", remedy));
    }
    let (outline, grid) = build_panel_grid(study, MARGIN)?;
    let block = outline.inset(design.band.inset.0);
    let sides = resolve_patch_sides(patches, block)?;
    let bond_field = scatter.bond_theta.map_or(study.correlation, |theta| Correlation::new(Model::Gaussian, theta));
    let (lining, bond) = (SimulatedLining::new(study, &grid)?, Generator::new(&bond_field, &grid)?);
    let theta = study.correlation.theta().min(bond_field.theta()).min_element();
    let step = (theta / ELEMENTS_PER_THETA).clamp(block.sides().x / 60.0, block.sides().x / 15.0);

    progress.begin("Peeling linings", fields + (PATCHES.len() * sides.len()) as u64);
    let series = |(varies, [varies_thickness, varies_bond]): (&'static str, [bool; 2])| {
        let trials = map_fields(0..study.panels, progress, |index| {
            let (thickness, scores) = (lining.sample_thickness(index), bond.sample(hash_counter(study.seed), index));
            let rim = RimModel::around(block, step, modulus, None, |position| {
                let cell = grid.find_nearest_cell(position);
                let strength = scatter.bond.variable.value(scores[cell]).max(0.0);
                let thickness = if varies_thickness { thickness[cell] } else { study.mean.0 };
                to_section(thickness, if varies_bond { strength } else { scatter.bond.mean })
            });
            BondTrial::new(&rim, modulus)
        });
        Ok(BondSeries { varies, trials: trials? })
    };
    let patched = |(kind, [thickness, strength]): (&'static str, [f64; 2])| {
        let intact = to_section(study.mean.0, scatter.bond.mean);
        let weak = LiningSection { thickness: thickness * intact.thickness, strength: strength * intact.strength };
        let trials = map_fields(0..sides.len() as u64, progress, |index| {
            let (side, centre) = (sides[index as usize], block.0[0].midpoint(block.0[1]));
            let section = |at: DVec2| if (at - centre).abs().max_element() < side.0 / 2.0 { weak } else { intact };
            let rim = RimModel::around(block, block.sides().x / ELEMENTS_PER_SIDE, modulus, None, section);
            Ok((side, BondTrial::new(&rim, modulus)?))
        });
        Ok(PatchSeries { kind, trials: trials? })
    };
    let unswept = (!study.expand_sweep()?.is_empty()).then(|| "The study's sweep was not used.".to_owned());
    Ok(DebondStudy {
        warnings: [study.coarse_cell_warning(), unswept].into_iter().flatten().collect(),
        series: SERIES.into_iter().map(series).collect::<Result<_>>()?,
        patches: PATCHES.into_iter().map(patched).collect::<Result<_>>()?,
        study: study.clone(),
    })
}

/// In ascending order, each rounded to an even number of elements so that the patch stays centred.
fn resolve_patch_sides(patches: Option<&[Metres]>, block: Quad) -> Result<Vec<Metres>> {
    let to_mm = |length: f64| (length * 1e3).round() / 1e3;
    let (edge, pair) = (block.sides().x, 2.0 * block.sides().x / ELEMENTS_PER_SIDE);
    let default_sides = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0, 15.0].map(|pairs| Metres(to_mm(pairs * pair)));
    let patches = patches.unwrap_or(&default_sides);
    PATCH_COUNT.check("the number of patches", patches.len() as f64)?;
    let limits = Limits::new(to_mm(pair), to_mm(edge), "m");
    let side = |side: &Metres| Ok(Metres(to_mm((limits.check("a patch", side.0)? / pair).round() * pair)));
    let mut sides = patches.iter().map(side).collect::<Result<Vec<_>>>()?;
    sides.sort_by_key(|side| OrderedFloat(side.0));
    sides.dedup();
    Ok(sides)
}
