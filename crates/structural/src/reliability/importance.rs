//! Importance sampling in a few dimensions, for a failure probability that is known given the scores.
//!
//! A widely spread pilot sample locates the failure regions. The estimate uses fresh samples around them, so a poor
//! pilot costs precision but adds no bias.

use super::Probability;
use super::normal::{create_rng, draw_scores};
use itertools::Itertools;
use ordered_float::OrderedFloat;
use rand::RngExt;
use rayon::prelude::*;

const PILOT_SD: f64 = 3.5;
/// Number of mixture components, and how many of them lie at the origin, which bounds the weights.
const CENTRES: usize = 20;
const AT_ORIGIN: usize = 2;

/// The sample sizes and stopping criteria.
#[derive(Debug, Clone, Copy)]
pub struct SamplingBudget {
    /// Pilot samples per dimension, and the minimum number of samples between convergence tests.
    pub batch: u64,
    /// Sampling stops at this coefficient of variation, or after `max_samples`.
    pub cov: f64,
    pub max_samples: u64,
    pub seed: u64,
}

/// The mean of the probability `conditional` over `dimension` independent normal scores.
///
/// `conditional` also receives the sample's index, to seed any randomness of its own.
pub fn estimate_expectation(
    dimension: usize,
    budget: SamplingBudget,
    conditional: impl Fn(&[f64], u64) -> f64 + Sync,
) -> Probability {
    if dimension == 0 {
        return Probability::from_estimate(conditional(&[], 0), 0.0, 1);
    }
    let pilot = budget.batch * dimension as u64;
    let sample_pilot = |index: u64| {
        let scores =
            draw_scores(&mut create_rng(budget.seed, index), dimension).iter().map(|u| PILOT_SD * u).collect_vec();
        let squared: f64 = scores.iter().map(|u| u * u).sum();
        (conditional(&scores, index) * (squared * (PILOT_SD.powi(-2) - 1.0) / 2.0).exp(), scores)
    };
    let centres = select_centres((0..pilot).into_par_iter().map(sample_pilot).collect(), dimension);
    let weighted = |index: u64| {
        let mut rng = create_rng(budget.seed, index);
        let centre = &centres[rng.random_range(0..CENTRES)];
        let scores: Vec<_> = draw_scores(&mut rng, dimension).iter().zip(centre).map(|(step, at)| at + step).collect();
        let ratio =
            |centre: &Vec<f64>| centre.iter().zip(&scores).map(|(at, u)| at * (u - at / 2.0)).sum::<f64>().exp();
        conditional(&scores, index) * CENTRES as f64 / centres.iter().map(ratio).sum::<f64>()
    };
    let (mut count, mut sum, mut squares) = (0, 0.0, 0.0);
    loop {
        // Growing batches limit the bias from stopping early.
        let size = budget.batch.max(count / 2).min(1 << 20);
        for value in (pilot + count..pilot + count + size).into_par_iter().map(weighted).collect::<Vec<_>>() {
            (sum, squares) = (sum + value, squares + value * value);
        }
        count += size;
        let mean = sum / count as f64;
        let error = ((squares / count as f64 - mean * mean).max(0.0) / (count - 1) as f64).sqrt();
        if sum == 0.0 {
            return Probability::from_no_failures((count as usize * AT_ORIGIN / CENTRES) as f64, pilot + count);
        } else if error <= budget.cov * mean || count >= budget.max_samples {
            return Probability::from_estimate(mean, error, pilot + count);
        }
    }
}

/// Resamples the pilot's scores in proportion to their weights: their contributions to the probability.
fn select_centres(mut samples: Vec<(f64, Vec<f64>)>, dimension: usize) -> Vec<Vec<f64>> {
    samples.sort_by_key(|sample| OrderedFloat(sample.1[0]));
    let weight_step = samples.iter().map(|(weight, _)| weight).sum::<f64>() / (CENTRES - AT_ORIGIN) as f64;
    let (mut centres, mut cumulative) = (Vec::new(), 0.0);
    for (weight, scores) in samples.into_iter().filter(|_| weight_step > 0.0) {
        cumulative += weight;
        centres.resize(((cumulative / weight_step).round() as usize).clamp(centres.len(), CENTRES - AT_ORIGIN), scores);
    }
    centres.resize(CENTRES, vec![0.0; dimension]);
    centres
}
