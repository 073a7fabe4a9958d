//! Random slabs against uniform ones: the model factor of the minimum rule (after Bjureland et al. 2020, section 4).

use super::fields::{RatioStatistics, build_panel_grid, map_fields, validate_field_count};
use crate::inspection::analysis::{SlabCollapse, SlabOptions, Specimen, analyse_slab, build_slab, compute_moments};
use crate::inspection::assess::{Confirmation, GapPolicy};
use crate::studies::simulation::{SimulatedLining, Study};
use ndarray::Array2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::mechanics::{MeshedSlab, SlabLoad, SlabSupport};
use shotcrete_structural::panel::{Footprint, PanelMeans};

pub(crate) const LOADS: [SlabLoad; 3] = [SlabLoad::Block, SlabLoad::GuidedBlock, SlabLoad::Uniform];
/// The means from which the uniform reference slabs take their thickness.
pub(crate) const RULES: [&str; 3] = ["slab", "periphery", "minimum"];
/// The references for a slab on its bolts: a uniform one of the lesser mean on the same bolts, and the rule's flexure.
pub(crate) const BOLT_REFERENCES: [&str; 2] = ["minimum", "rule"];
/// Every field is solved on the first mesh, and one in `REFINED_EVERY` on the second as well.
const MESHES: [usize; 2] = [17, 34];
const REFINED_EVERY: u64 = 32;

/// The result of [`slab_study`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SlabStudy {
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) study: Study,
    pub(crate) series: Vec<SlabSeries>,
    /// The slab with the thickest centre and the one with the closest means, each under the two blocks.
    pub(crate) examples: Vec<SlabCollapse>,
}

/// The slabs of one combination of the sweep.
#[derive(Debug, Clone)]
pub(crate) struct SlabSeries {
    pub study: Study,
    pub trials: Vec<SlabTrial>,
    /// For each load, the factor of the extrapolation to an infinitely fine mesh.
    pub mesh_correction: [f64; 3],
}

/// One field. Its loads are in kN, in the order of [`LOADS`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct SlabTrial {
    index: u64,
    pub means: PanelMeans,
    pub uneven: [f64; 3],
    /// For each of the [`RULES`].
    pub uniform: [[f64; 3]; 3],
    /// Under a tilting block, with only the bolt plates for support: the bound that a check's confirmation finds.
    pub on_bolts: f64,
    /// For each of the [`BOLT_REFERENCES`].
    pub bolt_references: [f64; 2],
}

impl SlabSeries {
    pub fn model_factor(&self, load: usize, rule: usize) -> RatioStatistics {
        RatioStatistics::from_ratios(self.trials.iter().map(|trial| trial.uneven[load] / trial.uniform[rule][load]))
    }

    pub fn factor_on_bolts(&self, reference: usize) -> RatioStatistics {
        RatioStatistics::from_ratios(self.trials.iter().map(|trial| trial.on_bolts / trial.bolt_references[reference]))
    }
}

/// Analyses the study's panels as simply supported slabs and as slabs on their bolts, for each combination of its sweep.
///
/// Each is compared with even slabs of its slab mean, its periphery mean and the lesser of the two.
pub fn slab_study(study: &Study, progress: &dyn Progress) -> Result<SlabStudy> {
    let mut studies = study.expand_sweep()?;
    if studies.is_empty() {
        studies.push(study.clone());
    }
    let fields = validate_field_count(study, studies.len())?;
    if study.design.support.moment_capacity(study.mean) == 0.0 {
        let remedy = "Give a lining.residual_strength_mpa above 0";
        return Err(Error::new("design_not_applicable", "a slab with no strength carries nothing", remedy));
    }
    progress.begin("Analysing slabs", fields);
    // Each combination has fields of its own, so that their errors are independent.
    let series = (0..).zip(studies).map(|(k, variant)| run_series(variant, k * study.panels, progress));
    let series = series.collect::<Result<Vec<_>>>()?;
    let warnings = Vec::from_iter(study.coarse_cell_warning());
    Ok(SlabStudy { warnings, study: study.clone(), examples: solve_examples(&series)?, series })
}

fn run_series(study: Study, first: u64, progress: &dyn Progress) -> Result<SlabSeries> {
    let (design, (outline, grid)) = (&study.design, build_panel_grid(&study, 0.0)?);
    let (lining, footprint) =
        (SimulatedLining::new(&study, &grid)?, Footprint::new(&outline.polygon(), design.band, &grid));
    let meshed = |divisions: usize| -> Result<Vec<MeshedSlab>> {
        let slab = |&load| build_slab(outline, design, SlabSupport::Simple, load)?.build_mesh([divisions; 2], &grid);
        LOADS.iter().map(slab).collect()
    };
    let (coarse, fine) = (meshed(MESHES[0])?, meshed(MESHES[1])?);
    let loads = |slabs: &[MeshedSlab], moments: &Array2<f64>| -> Result<[f64; 3]> {
        let [block, guided, uniform] = [0, 1, 2].map(|k| slabs[k].solve_collapse(moments.view()));
        Ok([block?.load, guided?.load, uniform?.load])
    };
    // A uniform slab's load is proportional to its moment capacity, and the coarse mesh is exact for it.
    let per_moment = loads(&coarse, &Array2::ones(grid.shape))?;
    let on_bolts = |thickness: Array2<f64>| {
        let map = ThicknessMap::new(grid, thickness);
        let confirmation = Confirmation { map: &map, design, allowance: Millimetres(0.0), gaps: GapPolicy::Bare };
        confirmation.compute_best_bound(&outline.polygon()).get().0
    };
    let support = &design.support;
    let per_moment_on_bolts =
        on_bolts(Array2::from_elem(grid.shape, study.mean.0)) / support.moment_capacity(study.mean);

    let solved = map_fields(first..first + study.panels, progress, |index| {
        let thickness = lining.sample_thickness(index);
        let means = footprint.compute_means(thickness.view(), support.bond_band());
        let moments = compute_moments(&thickness, design);
        let scale_loads = |t| per_moment.map(|load| load * support.moment_capacity(t));
        let uniform = [means.slab, means.periphery, means.governing()].map(scale_loads);
        let refined = (index - first).is_multiple_of(REFINED_EVERY).then(|| loads(&fine, &moments)).transpose()?;
        let by_rule = support.capacity(&design.panel_shape(), means.governing(), means.bond_band).flexure.get().0;
        let bolt_references = [per_moment_on_bolts * support.moment_capacity(means.governing()), by_rule];
        let uneven = loads(&coarse, &moments)?;
        Ok((SlabTrial { index, means, uneven, uniform, on_bolts: on_bolts(thickness), bolt_references }, refined))
    })?;

    // Richardson extrapolation: the error halves with the element size.
    let mesh_correction = [0, 1, 2].map(|k| {
        let gains = solved.iter().filter_map(|(trial, refined)| Some(refined.as_ref()?[k] / trial.uneven[k]));
        let correction = 2.0 * RatioStatistics::from_ratios(gains).mean - 1.0;
        if correction.is_finite() { correction } else { 1.0 }
    });
    let correct = |trial: &SlabTrial| [0, 1, 2].map(|k| trial.uneven[k] * mesh_correction[k]);
    let trials = solved.iter().map(|(trial, _)| SlabTrial { uneven: correct(trial), ..*trial }).collect();
    Ok(SlabSeries { trials, mesh_correction, study })
}

fn solve_examples(series: &[SlabSeries]) -> Result<Vec<SlabCollapse>> {
    let excess = |trial: &SlabTrial| trial.means.slab.0 / trial.means.periphery.0 - 1.0;
    let trials = || series.iter().flat_map(|series| series.trials.iter().map(move |trial| (&series.study, trial)));
    let thick_centred = trials().max_by(|a, b| excess(a.1).total_cmp(&excess(b.1)));
    let balanced = trials().min_by(|a, b| excess(a.1).abs().total_cmp(&excess(b.1).abs()));
    let mut examples = Vec::new();
    for (study, trial) in thick_centred.into_iter().chain(balanced) {
        let (outline, grid) = build_panel_grid(study, 0.0)?;
        let map = ThicknessMap::new(grid, SimulatedLining::new(study, &grid)?.sample_thickness(trial.index));
        let specimen = Specimen::from_outline(map, outline, &study.design, None)?;
        for load in [SlabLoad::GuidedBlock, SlabLoad::Block] {
            let options = SlabOptions { load, mesh: Some(MESHES[1]), ..SlabOptions::default() };
            examples.push(analyse_slab(specimen.clone(), &options)?);
        }
    }
    Ok(examples)
}
