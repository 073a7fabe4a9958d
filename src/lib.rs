//! Checks sprayed concrete tunnel linings from laser scans.
//!
//! A scan of the rock and a scan of the lining give a [`ThicknessMap`]. For each panel between four bolts, the lesser
//! of the slab mean and the mean along the loose block's edge governs its [`Capacity`], and so its [`Verdict`].
//! What was not measured is never a pass.
//!
//! Start at [`check_scans`], or at [`capacity`](fn@capacity) for one panel by hand. Before anything is built,
//! [`simulate`] gives the governing thickness of a random lining; [`fit`] finds that lining's numbers from a map.
//! [`specify`] finds the thickness to spray, [`panel_reliability`] its failure probability, and [`lab`] the design
//! values from test results. [`cracking`] tells what happens once the bond is lost, and what shrinkage does.

#![warn(missing_docs)]

mod inspection;
mod model;
mod report;
mod studies;

// The array views of a map have types from these crates.
pub use {glam, ndarray};

pub use inspection::analysis::{DebondOptions, Debonding, GapFill, PanelChoice, debond, debond_even, debond_file};
pub use inspection::analysis::{RefinedPanel, SlabCollapse, SlabLoad, SlabOptions, SlabSupport, slab, slab_file};
pub use inspection::assess::Panel;
pub use inspection::check::{
    Check, CheckOptions, MergeOptions, Outcome, check_map, check_map_file, check_points, check_scans, merge,
};
pub use inspection::check::{HoleReference, check_holes};
pub use inspection::failure_probability::{ModelFactor, model_factor};
pub use inspection::holes::{HoleAgreement, HoleCheck};
pub use inspection::profile::{Clearance, DesignProfile, ProfileCheck, ProfileOptions, TightSpot, profile};
pub use inspection::project::{AddOptions, Project, Round, ScanDate};
pub use inspection::qa::{Decision, FiveHole, Lot, SprayArea, Volumes};
pub use inspection::scan_info::{ScanInfo, info};
pub use model::check_diagnostic::{CheckDiagnostic, DiagnosticLocation};
pub use model::design::{Design, DesignKey};
pub use model::fit::{Fit, fit, fit_file};
pub use model::region::Stretch;
pub use model::verdict::{Assessment, Verdict};
pub use report::{Export, probe_folder};
pub use shotcrete_core::error::{Error, ErrorKind, Result};
pub use shotcrete_core::map::{Cell, Statistics, ThicknessMap};
pub use shotcrete_core::progress::Progress;
pub use shotcrete_core::units;
pub use shotcrete_pointcloud::scan::Unit;
pub use shotcrete_pointcloud::thickness::Method;
pub use shotcrete_structural::capacity::{BoltCheck, Capacity, Elastic, Mode, Step};
pub use shotcrete_structural::field::{Correlation, Distribution, Estimate, FittedField, Model};
pub use shotcrete_structural::reliability;
pub use studies::analysis::{DebondStudy, SlabStudy, debond_study, slab_study};
pub use studies::simulation::{SimulatedMap, Simulation, Study, Sweep, Tally, simulate, simulate_map};
pub use studies::sizing::{
    HandCheck, Materials, PanelReliability, ReliabilityOptions, RoundMeans, Route, Specification,
};
pub use studies::sizing::{capacity, check_bolt, materials, panel_reliability, specify};
pub use studies::synth::{SynthOptions, synth};
pub use studies::worked::Worked;
pub use studies::{cracking, lab};
