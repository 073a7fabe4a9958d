//! Bond strength as a random field: the distribution of its mean along the block's edge.

use super::averaging::AveragedField;
use crate::model::design::Design;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::units::Metres;
use shotcrete_structural::field::{Correlation, Model};
use shotcrete_structural::reliability::{Variable, normal};

/// The field's average score explains nearly all the variance of the mean and is integrated, so few fields suffice.
const FIELD_COUNT: u64 = 200;
/// Quadrature nodes of the average score on each side of zero, and their spacing.
const SCORE_NODES: i32 = 32;
const SCORE_STEP: f64 = 0.25;
const STRENGTH_STEPS: usize = 300;

/// The normal scores of evenly spaced strengths, from zero up.
pub(crate) struct BandBond {
    step: f64,
    scores: Vec<f64>,
}

impl BandBond {
    pub fn new(design: &Design, bond: Variable, theta: Metres) -> Result<Self> {
        // Cells that are coarse for θ average too little, which is on the safe side.
        let side = design.max_spacing().0;
        let cell = (theta.0 / 4.0).clamp(side / 60.0, side / 30.0);
        let field = AveragedField::new(design, &Correlation::new(Model::Gaussian, theta), cell, 0.0)?;
        let [_, band] = field.footprint.compute_weights();
        let curve = |realisation: u64| -> Vec<f64> {
            let mut scores = field.sample(0, realisation);
            let mean_at = |k: i32| {
                field.set_average(&mut scores, SCORE_STEP * f64::from(k));
                band.iter().map(|&(index, weight)| weight * bond.value(scores[index]).max(0.0)).sum()
            };
            (-SCORE_NODES..=SCORE_NODES).map(mean_at).collect()
        };
        let curves: Vec<_> = (0..FIELD_COUNT).into_par_iter().map(curve).collect();
        let step = bond.value(5.0) / STRENGTH_STEPS as f64;
        let probability_under = |strength: f64, curve: &Vec<f64>| {
            let above = curve.partition_point(|&mean| mean <= strength);
            let node = match above.checked_sub(1).map(|below| (curve[below], curve.get(above))) {
                None => 0.0,
                Some((_, None)) => f64::INFINITY,
                Some((low, Some(high))) => above as f64 - (high - strength) / (high - low),
            };
            normal::cdf(SCORE_STEP * (node - f64::from(SCORE_NODES)))
        };
        let cdf = |at| curves.iter().map(|curve| probability_under(at, curve)).sum::<f64>() / FIELD_COUNT as f64;
        let scores = (0..=STRENGTH_STEPS).map(|k| normal::quantile(cdf(step * k as f64)).min(9.0)).collect();
        Ok(Self { step, scores })
    }

    pub fn score(&self, strength: f64) -> f64 {
        let at = strength / self.step;
        match self.scores.get((at as usize).min(STRENGTH_STEPS)..) {
            Some([low, high, ..]) => low + (high - low) * at.fract(),
            _ => f64::INFINITY,
        }
    }
}
