//! The rigid motion from one scan's frame to another's, and its covariance.

mod control;
mod control_file;
mod end_wall;
mod icp;
mod rigid_fit;
mod search;
mod stable;
mod uniform_layer;

pub use crate::pose::{Registration, plane_jacobian};
pub use control::ControlPoints;
pub use end_wall::{END_WALL, EndWallTest};
pub use rigid_fit::{RigidFit, SurfaceOffset};
pub use search::search_pose;
pub use stable::{register_on_stable, register_on_unchanged};
pub use uniform_layer::UniformLayer;
