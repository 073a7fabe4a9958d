//! Table input.

pub mod survey_files;
pub mod tables;
