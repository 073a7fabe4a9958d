//! The options of an addition to a project.

use crate::inspection::check::record::ScanDate;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::units::{CubicMetres, Metres};
use shotcrete_pointcloud::scan::Unit;
use std::path::PathBuf;

/// The data to add to a round. Start from the default and set the fields that you have.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct AddOptions {
    /// The scan before spraying. It begins a new round.
    pub rock: Option<PathBuf>,
    /// The scan after spraying. Without `rock`, it is a later layer or a respray of the round.
    pub lining: Option<PathBuf>,
    /// A table of all the round's bolt heads. It replaces any that the round had.
    pub bolts: Option<PathBuf>,
    /// Whether the bolts are detected in the scans. They then define the panels, or are compared with `bolts`.
    pub find_bolts: bool,
    /// A drilling log, in the project's coordinates.
    pub holes: Option<PathBuf>,
    /// When the lining was scanned. Without it, the scan is ordered after all that were added before.
    pub date: Option<ScanDate>,
    /// The concrete that was delivered for this layer, to give the rebound.
    pub delivered: Option<CubicMetres>,
    /// The unit of the scans' coordinates, overriding the files' own.
    pub unit: Option<Unit>,
    /// Where lining from before the project is known to end. Only the first round needs it.
    pub lined_to: Option<Metres>,
    /// A table of points picked in the rock's scan and in the lining's, for a new round.
    pub control: Option<PathBuf>,
    /// A design file that replaces the project's.
    pub design: Option<PathBuf>,
}

impl AddOptions {
    /// Rejects a combination of options that does not describe an addition.
    pub(super) fn validate(&self) -> Result<()> {
        let (cause, remedy) = match (&self.rock, &self.lining) {
            (Some(_), None) => ("a round needs the scan of its lining too", "Give the options `rock` and `lining`"),
            (None, _) if self.control.is_some() || self.lined_to.is_some() => {
                ("the options `control` and `lined_to` are for a new round", "Omit them, or give the option `rock`")
            }
            (None, None) if self.delivered.is_some() || self.find_bolts => {
                ("the options `delivered` and `find_bolts` are for a scan", "Give the option `lining` too")
            }
            (None, None) if self.bolts.is_none() && self.holes.is_none() => {
                ("there is nothing to add", "Give one of the options `lining`, `bolts` or `holes`")
            }
            _ => return Ok(()),
        };
        Err(Error::new("option_conflict", cause, remedy))
    }
}
