//! Characteristic values from a series of tests.

use crate::studies::worked::Worked;
use serde::Serialize;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::stats::mean_and_sd;
use shotcrete_structural::capacity::Step;
use shotcrete_structural::reliability::normal::student_quantile;

const VALUE: Limits = Limits::new(0.0, 1e9, "");
pub(super) const MIN_COUNT: usize = 3;

/// Returns `values`, or an error that calls the first one outside `limits` by `name`.
pub(super) fn validate_all(name: &str, limits: Limits, values: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    values.map(|value| limits.check(name, value)).collect()
}

/// The side on which a value is unfavourable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// As for a strength.
    Low,
    /// As for a density or Poisson's ratio.
    High,
}

/// A series in the unit of its values, taken to be normal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Series {
    /// The number of tests.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation.
    pub sd: f64,
    /// μ ∓ 1.645 σ/√n, a 95 % confidence bound on the mean. It suits a value that a large volume averages.
    pub mean_bound: f64,
    /// The value that one more test would pass with a probability of 95 %. It suits a strength.
    pub fractile: f64,
}

/// The two characteristic values of three or more results, none of them negative.
pub fn series(values: &[f64], side: Side) -> Result<Worked<Series>> {
    validate_all("a test result", VALUE, values.iter().copied())?;
    if values.len() < MIN_COUNT {
        let cause = format!("a series of {} says too little of the scatter", values.len());
        return Err(Error::new("too_few_results", cause, format!("Give at least {MIN_COUNT} results")));
    }
    let (count, (mean, sd)) = (values.len() as f64, mean_and_sd(values));
    let (sign, symbol, percent) = if side == Side::Low { (-1.0, '−', 5) } else { (1.0, '+', 95) };
    let student = student_quantile(0.95, count - 1.0);
    let [mean_bound, fractile] =
        [1.645 / count.sqrt(), student * (1.0 + 1.0 / count).sqrt()].map(|k| (mean + sign * k * sd).max(0.0));
    let format_value = |value: f64| if value > 0.0 { format!("{value:.3}") } else { "0 or less".into() };
    let source = "Student's t at 95 %, for a scatter that is known only from these tests";
    let numbers = format!("{mean:.3} {symbol} {student:.3} × {sd:.3} × √(1 + 1/{count})");
    let working = vec![
        Step::new("Bound on mean", "μ ∓ 1.645 σ/√n", "Uotinen 2011, eq. 33, where it is called a quantile")
            .with_result(format!("{mean:.3} {symbol} 1.645 × {sd:.3} / √{count}"), format_value(mean_bound)),
        Step::new("Fractile", "μ ∓ t σ √(1 + 1/n)", source).with_result(numbers, format_value(fractile)),
    ];
    let clipped = "The results scatter so much, or are so few, that their fractile is no more than zero. Test more.";
    let warnings = Vec::from_iter((fractile == 0.0).then(|| clipped.into()));
    let headline = format!(
        "{count} results: mean {mean:.3}, {percent} % fractile {fractile:.3}, 95 % bound on the mean {mean_bound:.3}."
    );
    Ok(Worked { result: Series { count: values.len(), mean, sd, mean_bound, fractile }, headline, working, warnings })
}
