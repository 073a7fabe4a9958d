//! A nominal panel whose thickness is a random field, at any mean.

use crate::inspection::failure_probability::{AveragedField, FailureModel};
use crate::model::design::Design;
use crate::model::verdict::Assessment;
use crate::studies::simulation::Study;
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::stats::{bisect_min, quantile};
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::capacity::{Mode, PanelShape};
use shotcrete_structural::field::Marginal;
use shotcrete_structural::panel::PanelMeans;
use shotcrete_structural::reliability::{Probability, SamplingBudget, estimate_expectation};

pub(super) struct RandomPanel<'a> {
    pub design: &'a Design,
    pub shape: PanelShape,
    pub failure_model: FailureModel,
    field: AveragedField,
    /// The marginal distribution at a mean of 1. Thickness scales with the mean.
    marginal: Option<Marginal>,
    seed: u64,
}

impl<'a> RandomPanel<'a> {
    pub fn new(study: &'a Study) -> Result<Self> {
        study.validate()?;
        if study.holes.is_some() {
            let cause = "drilled holes belong to one place, and this is for any panel";
            return Err(Error::new("option_conflict", cause, "Leave them out"));
        }
        let (design, theta) = (&study.design, Metres(study.correlation.theta().element_product().sqrt()));
        Ok(Self {
            design,
            shape: design.panel_shape(),
            failure_model: FailureModel::new(design, Some((theta, study.cov)))?,
            field: AveragedField::new(design, &study.correlation, study.cell.0, 0.5)?,
            marginal: (study.cov > 0.0).then(|| Marginal::new(study.distribution, 1.0, study.cov)),
            seed: study.seed,
        })
    }

    pub fn uniform_means(&self, t: Millimetres) -> PanelMeans {
        PanelMeans::uniform(t, self.design.support.bond_band())
    }

    fn compute_means(&self, thickness: &Array2<f64>) -> PanelMeans {
        self.field.footprint.compute_means(thickness.view(), self.design.support.bond_band())
    }

    fn to_thickness(&self, scores: Array2<f64>, mean: f64) -> Array2<f64> {
        scores.mapv_into(|score| mean * self.marginal.map_or(1.0, |marginal| marginal.value(score)))
    }

    /// The failure probability of a uniform lining.
    pub fn estimate_uniform_pf(&self, mode: Option<Mode>, t: Millimetres, budget: SamplingBudget) -> Probability {
        self.failure_model.estimate_probability(mode, &self.uniform_means(t), &self.shape, budget)
    }

    pub fn estimate_pf(&self, mode: Option<Mode>, mean: Millimetres, budget: SamplingBudget) -> Probability {
        if self.marginal.is_none() {
            return self.estimate_uniform_pf(mode, mean, budget);
        }
        estimate_expectation(1 + self.failure_model.dimension(), budget, |scores, index| {
            let mut field = self.field.sample(self.seed, index);
            self.field.set_average(&mut field, scores[0]);
            let means = self.compute_means(&self.to_thickness(field, mean.0));
            self.failure_model.compute_conditional(mode, &means, &self.shape, &scores[1..])
        })
    }

    pub fn carries_block(&self, means: PanelMeans) -> bool {
        Assessment::new(means, self.shape, self.design).capacity.carries_block()
    }

    /// From `count` panels: the ratio of governing thickness to mean that `fraction` of them reach, and the mean in
    /// millimetres, possibly infinite, at which that fraction carries the factored block. A uniform lining needs `needed`.
    pub fn compute_fractiles(&self, needed: Option<Millimetres>, fraction: f64, count: u64) -> (f64, f64) {
        /// Panel means are rounded, so they are computed at a realistic thickness.
        const MEAN: f64 = 100.0;
        let sample = |index: u64| {
            let thickness = self.to_thickness(self.field.sample(self.seed, index), MEAN);
            let ratio = self.compute_means(&thickness).governing().0 / MEAN;
            // Thin spots along the edge cost bond, so the governing thickness alone may not be enough.
            let carries = |mean: f64| self.carries_block(self.compute_means(&(&thickness * (mean / MEAN))));
            let first = needed.map(|needed| needed.0 / ratio).filter(|first| first.is_finite());
            let search =
                |first| if carries(first) { Some(first) } else { bisect_min(first..8.0 * first, 2e-3, carries) };
            let mean = first.and_then(search);
            (ratio, mean.unwrap_or(f64::INFINITY))
        };
        let (mut ratios, mut means): (Vec<_>, Vec<_>) =
            (0..self.marginal.map_or(1, |_| count)).into_par_iter().map(sample).unzip();
        (quantile(&mut ratios, 1.0 - fraction).unwrap_or(0.0), quantile(&mut means, fraction).unwrap_or(f64::INFINITY))
    }
}
