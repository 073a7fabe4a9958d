//! The verdicts of panels.

mod confirmation;
mod panels;
