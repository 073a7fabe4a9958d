//! Collapse and debonding analyses of one panel.

mod bond_map;
mod debond;
mod refine;
mod slab;
mod specimen;

pub use debond::{DebondOptions, Debonding, debond, debond_even, debond_file};
pub(crate) use debond::{MODULUS, to_section, validate_bond_energy};
pub use refine::RefinedPanel;
pub use shotcrete_structural::mechanics::{SlabLoad, SlabSupport};
pub use slab::{SlabCollapse, SlabOptions, slab, slab_file};
pub(crate) use slab::{analyse_slab, build_slab, compute_moments};
pub use specimen::{GapFill, PanelChoice};
pub(crate) use specimen::{PANEL_MARGIN, Specimen};
