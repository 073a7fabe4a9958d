//! Statistical estimates that accompany a panel's verdict and never change it: the failure probability of a verified
//! panel, and the governing thickness of an unverified one.

use super::context::RegionContext;
use super::panel::Panel;
use super::region::PanelLayout;
use crate::inspection::failure_probability::FailureModel;
use crate::model::design::Design;
use crate::model::fit::Fit;
use crate::model::verdict::{Assessment, Diagnostic, Verdict};
use glam::DVec2;
use itertools::Itertools;
use ndarray::{Array2, ArrayView1};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap};
use shotcrete_core::stats::quantile;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::field::{Conditioning, Correlation, Generator, Marginal};
use shotcrete_structural::panel::{Band, Footprint};
use shotcrete_structural::reliability::SamplingBudget;
use std::collections::VecDeque;

/// Small, since a check may have thousands of panels.
const PANEL_BUDGET: SamplingBudget = SamplingBudget { batch: 300, cov: 0.1, max_samples: 5000, seed: 1 };
/// Each field is also used negated (antithetic sampling), which gives 200 realisations.
const FIELD_COUNT: u64 = 100;
/// Maximum number of measured cells that one panel's gaps are conditioned on.
const MAX_DATA_CELLS: usize = 120;
/// Keeps a very smooth model from extrapolating the slope at a gap's edge.
const MIN_NUGGET: f64 = 0.005;
/// The score of bare rock, whose lognormal score is −∞.
const MIN_SCORE: f64 = -4.0;
/// Larger panels, in metres, get no estimate.
const MAX_PANEL_SIDE: f64 = 6.0;
/// Finer maps are coarsened to about this cell, in metres.
const MIN_CELL_SIZE: f64 = 0.05;

/// Sets the failure probability of each verified panel, by its governing design.
pub(super) fn add_failure_probabilities(
    layouts: &mut [PanelLayout],
    fit: Option<&Fit>,
    design: &Design,
) -> Result<Vec<Diagnostic>> {
    let (field, mut diagnostics) = (fit.map(|fit| (fit.theta.value, fit.cov.value)), Vec::new());
    let panels = layouts.iter_mut().flat_map(PanelLayout::iter_mut).sorted_by_key(|panel| panel.design);
    let mut verified = panels.filter(|panel| panel.assessment.verdict() != Verdict::Unverified).collect_vec();
    for same_design in verified.chunk_by_mut(|a, b| a.design == b.design) {
        let model = FailureModel::new(design.get_design(same_design[0].design), field)?;
        same_design.par_iter_mut().for_each(|panel| {
            let Assessment { means, shape, .. } = &panel.assessment;
            panel.failure_probability = Some(model.estimate_probability(None, means, shape, PANEL_BUDGET));
        });
        diagnostics.extend(model.warnings.into_iter().map(Diagnostic::FailureModel));
    }
    Ok(diagnostics)
}

/// Gives each unverified panel the 5 % and 95 % fractiles of its governing thickness, by conditional simulation of its
/// gaps. This assumes that they were sprayed like the rest.
pub(super) fn add_thickness_estimates(contexts: &[RegionContext], layouts: &mut [PanelLayout], fit: &Fit) {
    let size = |panel: &Panel| panel.outline.bounds().1 - panel.outline.bounds().0;
    let needs_estimate = |panel: &&mut Panel| {
        panel.assessment.verdict() == Verdict::Unverified
            && panel.assessment.thinness.is_none()
            && panel.assessment.unconfirmed().is_none()
            && size(panel).max_element() <= MAX_PANEL_SIDE
    };
    let all = layouts.iter_mut().flat_map(PanelLayout::iter_mut).filter(needs_estimate);
    let (largest, mut cached) = (all.map(|panel| size(panel)).fold(DVec2::ZERO, DVec2::max), None);
    for (context, layout) in contexts.iter().zip(layouts) {
        let mut panels: Vec<_> = layout.iter_mut().filter(needs_estimate).collect();
        if panels.is_empty() {
            continue;
        }
        let factor = (MIN_CELL_SIZE / context.map.grid.cell.max_element() + 1e-6) as usize;
        let coarse = (factor > 1).then(|| context.map.downsample(factor));
        let map = coarse.as_ref().unwrap_or(context.map);
        let fits = |simulator: &GapSimulator| simulator.window.cell == map.grid.cell;
        cached = cached.filter(fits).or_else(|| GapSimulator::new(fit, map.grid.cell, largest));
        let Some(simulator) = &cached else { continue };
        let band = |panel: &Panel| context.criteria.design.get_design(panel.design).band;
        panels.par_iter_mut().for_each(|p| p.estimate = simulator.estimate_range(map, &p.outline, band(p)));
    }
}

/// Unconditional fields on a window that is reused for every panel.
struct GapSimulator {
    window: Grid,
    fields: Vec<Array2<f64>>,
    conditioning: Conditioning,
    marginal: Marginal,
    /// In cells.
    theta: f64,
}

impl GapSimulator {
    fn new(fit: &Fit, cell: DVec2, largest_panel: DVec2) -> Option<Self> {
        let correlation = Correlation { nugget: fit.nugget.value.max(MIN_NUGGET), ..fit.correlation() };
        let size = largest_panel + 2.0 * correlation.theta().clamp(DVec2::splat(0.3), DVec2::splat(1.0));
        let window = Grid::new(DVec2::ZERO, cell, (size / cell).to_array().map(|cells| cells as usize + 2)).ok()?;
        let generator = Generator::new(&correlation, &window).ok()?;
        let fields = (0..FIELD_COUNT).into_par_iter().map(|k| generator.sample(0, k));
        Some(Self {
            window,
            fields: fields.flat_map_iter(|field| [-&field, field]).collect(),
            conditioning: Conditioning::new(&correlation, &window),
            marginal: Marginal::new(fit.distribution, fit.mean.value.0, fit.cov.value),
            theta: (correlation.theta() / cell).min_element(),
        })
    }

    fn estimate_range(&self, map: &ThicknessMap, outline: &Polygon, band: Band) -> Option<[Millimetres; 2]> {
        let (low, high) = outline.bounds();
        let first = map.grid.to_cell_units((low + high - self.window.size()) / 2.0).round();
        let window = Grid { origin: map.grid.origin + first * map.grid.cell, ..self.window };
        let on_map = |(i, j)| map.grid.find_cell(window.centre([i, j])).map_or(f64::NAN, |index| map.thickness[index]);
        let mut thickness = Array2::from_shape_fn(window.shape, on_map);
        let cells = outline.compute_overlaps(&window).into_iter().map(|(index, _)| index);
        let gaps = cells.filter(|&index| thickness[index].is_nan()).collect_vec();
        let score = |index| (index, self.marginal.score(thickness[index]).max(MIN_SCORE));
        let data = self.select_data_cells(&thickness, &gaps).into_iter().map(score);
        let kriging = self.conditioning.condition_on(data.collect())?;
        let footprint = Footprint::new(outline, band, &window);
        let governing = |scores: ArrayView1<f64>| {
            gaps.iter().zip(&scores).for_each(|(&gap, &score)| thickness[gap] = self.marginal.value(score));
            footprint.compute_means(thickness.view(), |t| t).governing().0
        };
        let mut values: Vec<_> = kriging.apply_at(&self.fields, &gaps).columns().into_iter().map(governing).collect();
        Some([quantile(&mut values, 0.05)?, quantile(&mut values, 0.95)?].map(Millimetres))
    }

    /// Selects measured cells, densely at the edge of `gaps` and more sparsely with distance.
    fn select_data_cells(&self, thickness: &Array2<f64>, gaps: &[[usize; 2]]) -> Vec<[usize; 2]> {
        let mut visited = Array2::from_elem(thickness.dim(), false);
        gaps.iter().for_each(|&gap| visited[gap] = true);
        let (mut queue, mut by_distance): (VecDeque<_>, _) = (gaps.iter().map(|&gap| (gap, 0.0)).collect(), Vec::new());
        while let Some(([i, j], distance)) = queue.pop_front() {
            if !thickness[[i, j]].is_nan() {
                by_distance.push(([i, j], distance));
            }
            for next in [[i + 1, j], [i.wrapping_sub(1), j], [i, j + 1], [i, j.wrapping_sub(1)]] {
                if visited.get_mut(next).is_some_and(|visited| !std::mem::replace(visited, true)) {
                    queue.push_back((next, distance + 1.0));
                }
            }
        }
        let pick = |spacing: f64| {
            let mut picked: Vec<[usize; 2]> = Vec::new();
            for &([i, j], distance) in by_distance.iter().take_while(|&&(_, distance)| distance <= self.theta + 1.0) {
                let distance_squared = |&[k, l]: &[usize; 2]| (i.abs_diff(k).pow(2) + j.abs_diff(l).pow(2)) as f64;
                if picked.iter().all(|other| distance_squared(other) >= (spacing + 0.5 * distance).powi(2)) {
                    picked.push([i, j]);
                }
            }
            picked
        };
        let spacings = std::iter::successors(Some(1.0), |spacing| Some(1.4 * spacing));
        spacings.map(pick).find(|picked| picked.len() <= MAX_DATA_CELLS).unwrap_or_default()
    }
}
