//! Point clouds for `shotcrete`: file formats, spatial indexes, surface unrolling, registration and distance.

pub mod excavation;
pub mod pose;
pub mod registration;
pub mod scan;
pub mod spatial;
pub mod survey;
pub mod thickness;
