//! Structural models for `shotcrete`: random fields, panel means, capacity, plate mechanics and reliability.

pub mod capacity;
pub mod field;
pub mod mechanics;
pub mod panel;
pub mod reliability;
