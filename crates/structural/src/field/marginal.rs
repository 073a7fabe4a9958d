//! Marginal distributions, which transform a standard normal field to thickness or strength.

use std::f64::consts::{LN_2, LOG2_E};

/// The marginal distribution of a field.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// Lognormal, as measured thickness is.
    #[default]
    Lognormal,
    /// Normal, with what falls below zero counted as zero, as suits bond strength.
    Normal,
}

impl Distribution {
    pub const NAMED: [(&str, Self); 2] = [("lognormal", Self::Lognormal), ("normal", Self::Normal)];
}

shotcrete_core::impl_names!(Distribution, Lognormal = "lognormal", Normal = "normal");

#[derive(Debug, Clone, Copy)]
pub enum Marginal {
    /// λ and ζ are the mean and the standard deviation of the logarithm.
    Lognormal { lambda: f64, zeta: f64 },
    /// Truncated at zero.
    Normal { mean: f64, sd: f64 },
}

impl Marginal {
    /// `mean` and `cov` are those of the value itself, before any cut at zero.
    pub fn new(distribution: Distribution, mean: f64, cov: f64) -> Self {
        let variance = (cov * cov).ln_1p();
        match distribution {
            Distribution::Lognormal => Self::Lognormal { lambda: mean.ln() - variance / 2.0, zeta: variance.sqrt() },
            Distribution::Normal => Self::Normal { mean, sd: mean * cov },
        }
    }

    /// The value whose standard normal score is `score`.
    pub fn value(self, score: f64) -> f64 {
        match self {
            Self::Lognormal { lambda, zeta } => (lambda + zeta * score).exp(),
            Self::Normal { mean, sd } => (mean + sd * score).max(0.0),
        }
    }

    /// Replaces each score by its [`Self::value`].
    pub fn transform_in_place(self, scores: &mut [f64]) {
        match self {
            Self::Lognormal { lambda, zeta } => pulp::Arch::new().dispatch(
                #[inline(always)]
                || scores.iter_mut().for_each(|score| *score = exp(lambda + zeta * *score)),
            ),
            Self::Normal { .. } => scores.iter_mut().for_each(|score| *score = self.value(*score)),
        }
    }

    pub fn score(self, value: f64) -> f64 {
        match self {
            Self::Lognormal { lambda, zeta } => (value.ln() - lambda) / zeta,
            Self::Normal { mean, sd } => (value - mean) / sd,
        }
    }
}

/// eˣ to 13 digits, inlined so that loops vectorise. `f64::exp` alone would take over half the time of `simulate`.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves that in the lowest bits with the exponent's bias.
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
    const FACTORIALS: [f64; 11] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0, 362880.0, 3628800.0];
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * LOG2_E + SHIFT;
    let rest = x - (shifted - SHIFT) * LN_2;
    let series = FACTORIALS.iter().rev().fold(1.0 / 39916800.0, |sum, factorial| sum * rest + 1.0 / factorial);
    series * f64::from_bits(shifted.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vectorised_transform_agrees_with_the_scalar_one() {
        for (mean, cov) in [(75.0, 0.32), (1.0, 2.0), (1000.0, 0.0)] {
            let marginal = Marginal::new(Distribution::Lognormal, mean, cov);
            let scores: Vec<_> = (-999..=999).map(|k| f64::from(k) / 83.0).collect();
            let mut values = scores.clone();
            marginal.transform_in_place(&mut values);
            let mut errors = scores.iter().zip(values).map(|(&score, value)| value / marginal.value(score) - 1.0);
            assert!(errors.all(|error| error.abs() < 1e-13));
        }
    }
}
