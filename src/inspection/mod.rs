//! The site's jobs: measure a lining, assess its panels, accept its lots, and record its rounds.

pub mod analysis;
pub mod assess;
pub mod check;
pub mod failure_probability;
pub mod holes;
pub mod measure;
pub mod profile;
pub mod project;
pub mod qa;
pub mod scan_info;
