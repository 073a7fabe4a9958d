//! Subset simulation: a small probability as a product of larger conditional ones.

use super::normal::{create_rng, draw_scores};
use super::sampling::RUNS;
use super::{Probability, Problem};
use ordered_float::OrderedFloat;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use shotcrete_core::error::{Limits, Result};

const SAMPLES: Limits = Limits::new(10_000.0, 1e7, "");
/// Each level keeps one sample in this many, and grows a chain of this length from each.
const CHAIN_LENGTH: usize = 10;
const MAX_LEVELS: usize = 20;
/// Target acceptance rate of a chain's moves.
const TARGET_ACCEPTANCE: f64 = 0.44;

#[derive(Clone)]
struct SubsetSample {
    scores: Vec<f64>,
    margin: f64,
}

/// One run's estimate, and the probability of its last level.
struct SubsetRun {
    pf: f64,
    level_probability: f64,
    evaluations: usize,
}

impl Problem {
    /// Subset simulation of `g`, for probabilities down to 10⁻²⁰, in any dimension and with any number of failure regions.
    ///
    /// `samples`, from 10,000 to 10⁷, is for each power of ten in the probability, and is shared by 20 independent runs.
    /// `g` must fall towards failure, not only change its sign there.
    pub fn subset(&self, g: impl Fn(&[f64]) -> f64 + Sync, samples: u64, seed: u64) -> Result<Probability> {
        let chains = SAMPLES.check("samples", samples as f64)? as usize / RUNS as usize / CHAIN_LENGTH;
        let runs = (0..RUNS).into_par_iter().map(|run| self.run_subset(&g, chains, seed, run));
        let runs: Vec<SubsetRun> = runs.collect::<Result<_>>()?;
        let evaluations = runs.iter().map(|run| run.evaluations as u64).sum();
        let estimates: Vec<_> = runs.iter().map(|run| run.pf).collect();
        if estimates.iter().any(|&pf| pf > 0.0) {
            return Ok(Probability::from_replicates(&estimates, evaluations));
        }
        // Only the chains' first samples are counted as independent.
        let bound = Probability::from_no_failures((RUNS as usize * chains) as f64, evaluations);
        let last_level = runs.iter().map(|run| run.level_probability).fold(0.0, f64::max);
        Ok(Probability::from_bound(bound.pf * last_level, evaluations))
    }

    fn run_subset(&self, g: &impl Fn(&[f64]) -> f64, chains: usize, seed: u64, run: u64) -> Result<SubsetRun> {
        let (mut rng, count) = (create_rng(seed, run), chains * CHAIN_LENGTH);
        let sample =
            |scores: Vec<f64>| self.evaluate_limit_state(g, &scores).map(|margin| SubsetSample { scores, margin });
        let mut samples: Vec<_> =
            (0..count).map(|_| sample(draw_scores(&mut rng, self.dimension()))).collect::<Result<_>>()?;
        let (mut level_probability, mut step_size, mut evaluations) = (1.0, 0.6f64, count);
        for _ in 0..MAX_LEVELS {
            samples.sort_by_key(|sample| OrderedFloat(sample.margin));
            let threshold = samples[chains].margin;
            // Ties, from rejected moves or a stepped limit state, all fall on one side.
            let kept = samples.partition_point(|sample| sample.margin < threshold);
            if threshold <= 0.0 || kept == 0 {
                break;
            }
            level_probability *= kept as f64 / count as f64;
            samples.truncate(kept);
            samples.shuffle(&mut rng);
            let mut next = Vec::with_capacity(count);
            for (chain, start) in samples.iter().enumerate() {
                let length = (count + chain) / kept;
                let (mut current, mut accepted) = (start.clone(), 0.0);
                for _ in 0..length {
                    // This proposal preserves the normal distribution, so only the threshold can reject it.
                    let (memory, noise) =
                        ((1.0 - step_size * step_size).sqrt(), draw_scores(&mut rng, self.dimension()));
                    let scores = current.scores.iter().zip(noise).map(|(old, noise)| memory * old + step_size * noise);
                    let candidate = sample(scores.collect())?;
                    if candidate.margin < threshold {
                        (current, accepted) = (candidate, accepted + 1.0);
                    }
                    next.push(current.clone());
                }
                step_size = (step_size * (0.1 * (accepted / length as f64 - TARGET_ACCEPTANCE)).exp()).min(1.0);
            }
            (samples, evaluations) = (next, evaluations + count);
        }
        let failed = samples.iter().filter(|sample| sample.margin < 0.0).count();
        Ok(SubsetRun { pf: level_probability * failed as f64 / count as f64, level_probability, evaluations })
    }
}
