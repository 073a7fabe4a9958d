//! One random variable, as a function of a standard normal score.

use super::normal::{cdf, integrate, quantile};
use shotcrete_core::error::{Error, Result};
use std::f64::consts::{EULER_GAMMA, PI};

/// A random variable. Means and standard deviations are those of the variable itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variable(VariableKind);

#[derive(Debug, Clone, Copy, PartialEq)]
enum VariableKind {
    Fixed(f64),
    Normal { mean: f64, sd: f64 },
    Lognormal { lambda: f64, zeta: f64 },
    Uniform { low: f64, high: f64 },
    Exponential { rate: f64 },
    Gumbel { mode: f64, scale: f64 },
}

fn require_positive(name: &str, value: f64) -> Result<f64> {
    let error = || Error::new("out_of_range", format!("a variable's {name} is {value}"), "Give a finite value above 0");
    (value > 0.0 && value.is_finite()).then_some(value).ok_or_else(error)
}

fn require_finite(name: &str, value: f64) -> Result<f64> {
    let error = || Error::new("out_of_range", format!("a variable's {name} is {value}"), "Give a finite value");
    value.is_finite().then_some(value).ok_or_else(error)
}

/// −ln Φ, accurate in both tails.
fn neg_log_cdf(score: f64) -> f64 {
    if score > 0.0 { -(-cdf(-score)).ln_1p() } else { -cdf(score).ln() }
}

fn invert_neg_log_cdf(neg_log: f64) -> f64 {
    if neg_log < 0.5 { -quantile(-(-neg_log).exp_m1()) } else { quantile((-neg_log).exp()) }
}

impl Variable {
    /// A normal variable.
    pub fn normal(mean: f64, sd: f64) -> Result<Self> {
        Ok(Self(VariableKind::Normal { mean: require_finite("mean", mean)?, sd: require_positive("sd", sd)? }))
    }

    /// A variable whose logarithm is normal.
    pub fn lognormal(mean: f64, sd: f64) -> Result<Self> {
        let variance = (require_positive("sd", sd)? / require_positive("mean", mean)?).powi(2).ln_1p();
        Ok(Self(VariableKind::Lognormal { lambda: mean.ln() - variance / 2.0, zeta: variance.sqrt() }))
    }

    /// A variable that is uniformly distributed between `low` and `high`.
    pub fn uniform(low: f64, high: f64) -> Result<Self> {
        require_positive("range", require_finite("upper end", high)? - require_finite("lower end", low)?)?;
        Ok(Self(VariableKind::Uniform { low, high }))
    }

    /// An exponential variable that starts at 0.
    pub fn exponential(mean: f64) -> Result<Self> {
        Ok(Self(VariableKind::Exponential { rate: 1.0 / require_positive("mean", mean)? }))
    }

    /// Gumbel's distribution of largest values.
    pub fn gumbel(mean: f64, sd: f64) -> Result<Self> {
        let scale = require_positive("sd", sd)? * 6f64.sqrt() / PI;
        Ok(Self(VariableKind::Gumbel { mode: require_finite("mean", mean)? - EULER_GAMMA * scale, scale }))
    }

    /// The probability of a value under `value`.
    pub fn probability_under(self, value: f64) -> f64 {
        cdf(self.score(value))
    }

    pub const fn fixed(value: f64) -> Self {
        Self(VariableKind::Fixed(value))
    }

    pub fn is_fixed(self) -> bool {
        matches!(self.0, VariableKind::Fixed(_))
    }

    /// The mean and the standard deviation, by quadrature.
    pub(super) fn compute_moments(self) -> (f64, f64) {
        let mean = integrate(|score| self.value(score));
        (mean, integrate(|score| (self.value(score) - mean).powi(2)).sqrt())
    }

    /// The value at a standard normal score.
    pub fn value(self, score: f64) -> f64 {
        match self.0 {
            VariableKind::Fixed(value) => value,
            VariableKind::Normal { mean, sd } => mean + sd * score,
            VariableKind::Lognormal { lambda, zeta } => (lambda + zeta * score).exp(),
            VariableKind::Uniform { low, high } => low + (high - low) * cdf(score),
            VariableKind::Exponential { rate } => neg_log_cdf(-score) / rate,
            VariableKind::Gumbel { mode, scale } => mode - scale * neg_log_cdf(score).ln(),
        }
    }

    /// The score of a value; infinite beyond the values that the variable takes.
    pub fn score(self, value: f64) -> f64 {
        match self.0 {
            VariableKind::Fixed(fixed) if fixed < value => f64::INFINITY,
            VariableKind::Fixed(_) => f64::NEG_INFINITY,
            VariableKind::Normal { mean, sd } => (value - mean) / sd,
            VariableKind::Lognormal { lambda, zeta } => (value.max(0.0).ln() - lambda) / zeta,
            VariableKind::Uniform { low, high } => quantile((value - low) / (high - low)),
            VariableKind::Exponential { rate } => -invert_neg_log_cdf(rate * value.max(0.0)),
            VariableKind::Gumbel { mode, scale } => invert_neg_log_cdf(((mode - value) / scale).exp()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_distribution_has_its_moments_and_inverts() {
        for (variable, mean, sd) in [
            (Variable::normal(3.0, 2.0), 3.0, 2.0),
            (Variable::lognormal(3.0, 2.0), 3.0, 2.0),
            (Variable::gumbel(3.0, 2.0), 3.0, 2.0),
            (Variable::exponential(3.0), 3.0, 3.0),
            (Variable::uniform(0.0, 6.0), 3.0, 3f64.sqrt()),
        ] {
            let variable = variable.unwrap();
            let actual = variable.compute_moments();
            assert!((actual.0 - mean).abs() + (actual.1 - sd).abs() < 1e-6, "{variable:?}");
            for score in [-5.0, -0.3, 0.0, 1.0, 5.0] {
                assert!((variable.score(variable.value(score)) - score).abs() < 1e-7, "{variable:?}");
            }
        }
    }
}
