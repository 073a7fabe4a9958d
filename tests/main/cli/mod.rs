//! The command line and the app.

pub mod app;
pub mod bad_input;
pub mod commands;
