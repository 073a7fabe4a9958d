//! Plate collapse and debonding on a thickness map, and a strip of lining that cracks.

mod bolted;
mod collapse;
mod crack;
mod hinge;
mod interface;
mod mesh;
pub mod numeric;
mod peel;
mod plate;
mod rim;
mod slab;
mod strip;

pub use bolted::{BoltedSlab, MeshResolution};
pub use collapse::{CollapseResult, LOAD_TOLERANCE, MechanismFacet, SlabLoad};
pub use crack::{BENDING_OVER_TENSION, CrackLaw, RESIDUAL_WIDTH};
pub use hinge::ConcreteModel;
pub use interface::BondLaw;
pub use mesh::Quad;
pub use peel::PeelResult;
pub use plate::POISSON;
pub use rim::{LiningSection, RimModel};
pub use slab::{MeshedSlab, SlabModel, SlabSupport};
pub use strip::{StripModel, StripState};
