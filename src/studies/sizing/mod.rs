//! The designer's jobs: how likely a panel is to fail, and what thickness to specify.

mod hand_check;
mod materials;
mod passing;
mod random_panel;
mod reliability;
mod specify;

pub use hand_check::{HandCheck, capacity};
pub use materials::{Materials, check_bolt, materials};
pub(crate) use passing::MAX_THICKNESS;
pub use passing::RoundMeans;
pub use reliability::{PanelReliability, ReliabilityOptions, panel_reliability};
pub(crate) use specify::{DesignVariant, mean_for_panels, mean_for_target};
pub use specify::{Route, Specification, specify};
