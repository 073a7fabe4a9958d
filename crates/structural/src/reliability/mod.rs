//! The probability that any limit state is passed, by FORM or by sampling.
//!
//! A limit state is a function g of the variables' values, and failure is g < 0. A seed gives the same result with any
//! number of threads.
//!
//! ```
//! use shotcrete_structural::reliability::{Problem, Variable};
//! let problem = Problem::new([Variable::normal(10.0, 1.5)?, Variable::normal(5.0, 2.0)?])?;
//! let margin = |x: &[f64]| x[0] - x[1];
//! assert!((problem.form(margin)?.beta - 2.0).abs() < 1e-6);
//! let [low, high] = problem.monte_carlo(margin, 100_000, 1)?.interval;
//! assert!(low < 0.02275 && 0.02275 < high);
//! # Ok::<(), shotcrete_core::error::Error>(())
//! ```

mod form;
mod importance;
pub mod normal;
mod probability;
mod problem;
mod sampling;
mod subset;
mod target;
mod variable;

pub use form::Form;
pub use importance::{SamplingBudget, estimate_expectation};
pub use probability::Probability;
pub use problem::{Problem, solve_score_correlation};
pub use target::Class;
pub use variable::Variable;
