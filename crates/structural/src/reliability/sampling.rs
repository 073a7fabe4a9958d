//! Plain and Latin hypercube sampling.

use super::normal::{create_rng, draw_scores, quantile};
use super::{Probability, Problem};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::Open01;
use rayon::prelude::*;
use shotcrete_core::error::{Limits, Result};

const SAMPLES: Limits = Limits::new(100.0, 1e10, "");
/// Samples per random stream, and the maximum size of one hypercube.
const BATCH: u64 = 10_000;
/// Independent runs, whose scatter gives the confidence interval.
pub(super) const RUNS: u64 = 20;
/// With fewer failures, the variance between runs is unreliable.
const MIN_FAILURES: u64 = 100;

impl Problem {
    /// Counts the failures of `g` among 100 to 10¹⁰ independent `samples`. It needs about 400/pf for a COV of 5 %.
    pub fn monte_carlo(&self, g: impl Fn(&[f64]) -> f64 + Sync, samples: u64, seed: u64) -> Result<Probability> {
        SAMPLES.check("samples", samples as f64)?;
        let failures = |batch: u64| {
            let (mut rng, size) = (create_rng(seed, batch), BATCH.min(samples - batch * BATCH));
            self.count_failures(&g, (0..size).map(|_| draw_scores(&mut rng, self.dimension())))
        };
        let counts: Vec<u64> = (0..samples.div_ceil(BATCH)).into_par_iter().map(failures).collect::<Result<_>>()?;
        Ok(Probability::from_counts(counts.iter().sum(), samples))
    }

    /// As [`Self::monte_carlo`], but in 20 or more hypercubes, each of which covers every variable's range evenly.
    pub fn latin_hypercube(&self, g: impl Fn(&[f64]) -> f64 + Sync, samples: u64, seed: u64) -> Result<Probability> {
        SAMPLES.check("samples", samples as f64)?;
        let cubes = samples.div_ceil(BATCH).max(RUNS);
        let size = samples.div_ceil(cubes) as usize;
        let failures = |cube: u64| {
            let mut rng = create_rng(seed, cube);
            let mut strata = vec![(0..size).collect::<Vec<_>>(); self.dimension()];
            strata.iter_mut().for_each(|order| order.shuffle(&mut rng));
            let mut score = |stratum: usize| quantile((stratum as f64 + rng.sample::<f64, _>(Open01)) / size as f64);
            self.count_failures(&g, (0..size).map(|k| strata.iter().map(|order| score(order[k])).collect()))
        };
        let counts: Vec<u64> = (0..cubes).into_par_iter().map(failures).collect::<Result<_>>()?;
        let (failed, trials) = (counts.iter().sum(), cubes * size as u64);
        let rates: Vec<_> = counts.iter().map(|&count| count as f64 / size as f64).collect();
        let replicated = Probability::from_replicates(&rates, trials);
        let is_reliable = failed >= MIN_FAILURES && rates.iter().any(|&rate| rate != rates[0]);
        Ok(if is_reliable { replicated } else { Probability::from_counts(failed, trials) })
    }

    fn count_failures(&self, g: &impl Fn(&[f64]) -> f64, points: impl Iterator<Item = Vec<f64>>) -> Result<u64> {
        points.map(|point| Ok(u64::from(self.evaluate_limit_state(g, &point)? < 0.0))).sum()
    }
}
