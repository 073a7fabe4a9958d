//! The lining after bond failure, and shrinkage cracking. Neither changes a verdict.
//!
//! Both models are verified as calculations. Their source, Sjölander (2020), prints too little to validate either
//! beyond its trends, and each result states where the two differ.
//!
//! ```
//! use shotcrete::cracking::{self, BlockOptions, HoldsBy};
//! use shotcrete::units::Millimetres;
//! let lining = cracking::block(Millimetres(60.0), &BlockOptions::default())?;
//! assert!(lining.holds_by == HoldsBy::Bond && !lining.holds_without_bond);
//! assert!(lining.remedies.thickness.is_some());
//! # Ok::<(), shotcrete::Error>(())
//! ```

mod ageing;
mod block;
mod drying;
mod lining;
mod mapped_strip;
mod materials;
mod phases;
mod pull_out;
mod remedies;
mod restraint;
mod shrinkage;
#[cfg(test)]
mod tests;
mod width;

pub use ageing::Cement;
pub use block::{BlockOptions, BlockResponse, HoldsBy, block};
pub(crate) use mapped_strip::MappedStrip;
pub use mapped_strip::{LikelyCrack, StripChoice};
pub use materials::Fibres;
pub use phases::{Phase, Push};
pub(crate) use pull_out::explain_pull_out;
pub use remedies::Remedies;
pub(crate) use restraint::{DryingState, EARLY_STRENGTH};
pub use restraint::{FirstCrack, ShrinkageCurve};
pub use shrinkage::{Shrinkage, ShrinkageOptions, shrinkage, shrinkage_file, shrinkage_on_map};
pub(crate) use width::MAX_UNBONDED;
