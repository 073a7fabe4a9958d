//! The designer's jobs: simulation, sizing, mechanical analysis and laboratory results.

mod advice;
pub mod analysis;
pub mod cracking;
pub mod lab;
pub mod simulation;
pub mod sizing;
pub mod synth;
pub mod worked;
