//! Variables taken together, joined by Nataf's model: their normal scores are jointly normal.

use super::Variable;
use super::normal::integrate;
use nalgebra::{DMatrix, DVector};
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::stats::bisect_min;

const VARIABLES: Limits = Limits::new(1.0, 1000.0, "");

/// The random variables of a reliability problem, from 1 to 1000 of them.
#[derive(Debug, Clone)]
pub struct Problem {
    variables: Vec<Variable>,
    /// The Cholesky factor of the scores' correlations, if any are correlated.
    factor: Option<DMatrix<f64>>,
}

impl Problem {
    /// Independent variables. A limit state gets their values in this order.
    pub fn new(variables: impl IntoIterator<Item = Variable>) -> Result<Self> {
        let variables: Vec<_> = variables.into_iter().collect();
        VARIABLES.check("the number of variables", variables.len() as f64)?;
        Ok(Self { variables, factor: None })
    }

    /// The same variables with these correlations and no others: each is two indices and the correlation of the values.
    pub fn correlated(self, pairs: &[(usize, usize, f64)]) -> Result<Self> {
        let mut matrix = DMatrix::identity(self.dimension(), self.dimension());
        for &(i, j, correlation) in pairs {
            let pair = self.variables.get(i).zip(self.variables.get(j)).filter(|_| i != j).ok_or_else(|| {
                let remedy = format!("Give two different indices under {}", self.dimension());
                Error::new("correlation_invalid", format!("variables {i} and {j} are no pair"), remedy)
            })?;
            matrix[(i, j)] = solve_score_correlation([*pair.0, *pair.1], correlation)?;
            matrix[(j, i)] = matrix[(i, j)];
        }
        let factor = matrix.cholesky().ok_or_else(|| {
            Error::new("correlation_invalid", "the correlations contradict each other", "Weaken or remove some of them")
        })?;
        Ok(Self { factor: Some(factor.unpack()), ..self })
    }

    pub(super) fn dimension(&self) -> usize {
        self.variables.len()
    }

    /// The values at a point of independent scores.
    pub(super) fn transform_scores(&self, scores: &[f64]) -> Vec<f64> {
        let correlated = self.factor.as_ref().map(|factor| factor * DVector::from_column_slice(scores));
        let scores = correlated.as_ref().map_or(scores, DVector::as_slice);
        self.variables.iter().zip(scores).map(|(variable, &score)| variable.value(score)).collect()
    }

    /// A gradient in the independent scores as a unit vector in the variables' own scores.
    pub(super) fn compute_sensitivity(&self, gradient: &DVector<f64>) -> DVector<f64> {
        let transformed = self.factor.as_ref().and_then(|factor| factor.tr_solve_lower_triangular(gradient));
        transformed.as_ref().unwrap_or(gradient).normalize()
    }

    /// g at a point of independent scores. NaN must not be counted as safe.
    pub(super) fn evaluate_limit_state(&self, g: &impl Fn(&[f64]) -> f64, scores: &[f64]) -> Result<f64> {
        let values = self.transform_scores(scores);
        Some(g(&values)).filter(|margin| !margin.is_nan()).ok_or_else(|| {
            let cause = format!("the limit state is not a number at {:?}", &values[..values.len().min(10)]);
            Error::new("limit_state_nan", cause, "Make it return a negative number wherever the values mean failure")
        })
    }
}

/// The correlation of two variables' scores that gives their values the correlation `target`.
pub fn solve_score_correlation(pair: [Variable; 2], target: f64) -> Result<f64> {
    const MAX_CORRELATION: f64 = 0.999;
    if target == 0.0 || pair.iter().any(|variable| variable.is_fixed()) {
        return Ok(0.0);
    }
    let moments = pair.map(Variable::compute_moments);
    let standard = |k: usize, score: f64| (pair[k].value(score) - moments[k].0) / moments[k].1;
    let conditional_mean = |rho: f64, a: f64| integrate(|b| standard(1, rho * a + (1.0 - rho * rho).sqrt() * b));
    let value_correlation = |rho: f64| integrate(|a| standard(0, a) * conditional_mean(rho, a));
    let [low, high] = [-MAX_CORRELATION, MAX_CORRELATION].map(value_correlation);
    Limits::new((100.0 * low).ceil() / 100.0, (100.0 * high).floor() / 100.0, "for these two distributions")
        .check("a correlation", target)?;
    // The search is over a positive range, so the correlation is shifted by 2.
    let range = 2.0 - MAX_CORRELATION..2.0 + MAX_CORRELATION;
    let shifted = bisect_min(range, 1e-9, |at| value_correlation(at - 2.0) >= target);
    Ok(shifted.map_or(MAX_CORRELATION, |at| at - 2.0))
}
