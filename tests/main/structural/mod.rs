//! Random fields, capacity and reliability.

pub mod capacity;
pub mod fields;
pub mod papers;
pub mod reliability;
