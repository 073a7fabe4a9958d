//! Plain data: the design, the regions of a lining, verdicts and diagnostics.

pub mod check_diagnostic;
pub mod design;
pub mod fit;
pub mod region;
pub mod verdict;
