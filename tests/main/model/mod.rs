//! The design and its zones.

mod verdict;
pub mod zones;
