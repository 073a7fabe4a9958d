//! A probability of failure with its confidence interval.

use super::normal::{quantile, student_quantile};
use shotcrete_core::stats::mean_and_sd;

/// The score that 2.5 % of a normal distribution lies above.
const Z: f64 = 1.959_964;
/// A smaller probability is reported as a bound, since no model is valid that far into its tails.
const MIN_PROBABILITY: f64 = 1e-20;

/// A probability of failure, with its confidence interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Probability {
    /// The estimate; or, if [`Self::is_bound`], a value that the probability is under. It is never zero.
    pub pf: f64,
    /// Whether no failure was seen, so that `pf` is only an upper bound, at 95 % confidence.
    pub is_bound: bool,
    /// The 95 % confidence interval.
    pub interval: [f64; 2],
    /// The standard error of an estimate, and 0 for a closed form. For a bound it is the bound.
    pub standard_error: f64,
    /// How often the limit state was evaluated.
    pub evaluations: u64,
}

impl Probability {
    /// The reliability index, −Φ⁻¹(pf).
    pub fn beta(&self) -> f64 {
        -quantile(self.pf)
    }

    /// The estimate's coefficient of variation.
    pub fn cov(&self) -> f64 {
        self.standard_error / self.pf
    }

    pub fn from_bound(pf: f64, evaluations: u64) -> Self {
        Self { pf, is_bound: true, interval: [0.0, pf], standard_error: pf, evaluations }
    }

    /// The 95 % upper bound after `trials` independent samples without a failure.
    pub(super) fn from_no_failures(trials: f64, evaluations: u64) -> Self {
        Self::from_bound(-(0.05f64.ln() / trials).exp_m1(), evaluations)
    }

    /// The interval is symmetric on a log scale, so that it stays positive.
    pub(super) fn from_estimate(pf: f64, standard_error: f64, evaluations: u64) -> Self {
        Self::with_coverage_factor(Z, pf, standard_error, evaluations)
    }

    fn with_coverage_factor(coverage_factor: f64, pf: f64, standard_error: f64, evaluations: u64) -> Self {
        if pf < MIN_PROBABILITY {
            return Self::from_bound(MIN_PROBABILITY, evaluations);
        }
        let (factor, pf) = ((coverage_factor * standard_error / pf).exp(), pf.min(1.0));
        Self { pf, is_bound: false, interval: [pf / factor, (pf * factor).min(1.0)], standard_error, evaluations }
    }

    /// From independent trials, with Wilson's interval.
    pub(super) fn from_counts(failures: u64, trials: u64) -> Self {
        let (count, pf) = (trials as f64, failures as f64 / trials as f64);
        if failures == 0 {
            return Self::from_no_failures(count, trials);
        }
        let (standard_error, correction) = ((pf * (1.0 - pf) / count).sqrt(), Z * Z / count);
        let half = Z * (standard_error.powi(2) + correction / (4.0 * count)).sqrt();
        let interval = [-half, half].map(|side| ((pf + correction / 2.0 + side) / (1.0 + correction)).clamp(0.0, 1.0));
        Self { pf, is_bound: false, interval, standard_error, evaluations: trials }
    }

    /// From independent runs of a method whose own samples are not independent.
    pub(super) fn from_replicates(runs: &[f64], evaluations: u64) -> Self {
        let (count, (mean, sd)) = (runs.len() as f64, mean_and_sd(runs));
        Self::with_coverage_factor(student_quantile(0.975, count - 1.0), mean, sd / count.sqrt(), evaluations)
    }
}
