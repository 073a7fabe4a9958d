//! Random fields of thickness: correlation models, exact generators, conditioning and fitting.

mod circulant;
mod conditional;
mod correlation;
mod eigen;
mod fit;
mod generator;
mod least_squares;
mod marginal;
mod stream;
mod trend;
mod variogram;

pub use conditional::{Conditioning, Kriging};
pub use correlation::{Correlation, Model, NUGGET, SMOOTHNESS, THETA};
pub use fit::{Estimate, FittedField, fit_field};
pub use generator::Generator;
pub use marginal::{Distribution, Marginal};

#[cfg(test)]
mod tests;
