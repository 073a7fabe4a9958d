//! The site's jobs.

pub mod assess;
pub mod check;
pub mod holes;
pub mod measure;
pub mod profile;
pub mod project;
pub mod qa;
