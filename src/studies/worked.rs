//! The result of a hand calculation.

use shotcrete_structural::capacity::Step;

/// A result with the calculation behind it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Worked<T> {
    /// The figures.
    pub result: T,
    /// The same in a sentence.
    pub headline: String,
    /// The calculation, line by line.
    pub working: Vec<Step>,
    /// Whole sentences for the reader of the result.
    pub warnings: Vec<String>,
}
