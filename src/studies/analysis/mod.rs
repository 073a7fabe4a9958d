//! Collapse and debonding studies of simulated panels.

mod debond_study;
mod fields;
mod slab_study;

pub(crate) use debond_study::{BondSeries, BondTrial, PatchSeries};
pub use debond_study::{DebondStudy, debond_study};
pub(crate) use fields::RatioStatistics;
pub(crate) use slab_study::{BOLT_REFERENCES, LOADS, RULES, SlabSeries};
pub use slab_study::{SlabStudy, slab_study};
