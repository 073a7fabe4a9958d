//! Scan formats, geometry and thickness.

pub mod alignments;
pub mod formats;
pub mod geometry;
pub mod hardware;
pub mod meshes;
pub mod thickness;
