//! The types that all `shotcrete` crates share: errors, units, progress, the thickness map, table input and atomic output.

pub mod components;
pub mod error;
pub mod input;
pub mod map;
mod names;
pub mod output;
pub mod progress;
pub mod stats;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod text;
pub mod units;
