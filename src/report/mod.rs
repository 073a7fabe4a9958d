//! Formats results as text, tables, plots, pages and exports. It makes no engineering decision.
//!
//! `format` and `plot` are the primitives. `check`, `holes`, `info`, `profile`, `project` and `studies` format one kind
//! of result each. `figures`, `export` and `page` build the files of a check, and `write` saves them.

mod check;
mod export;
mod figures;
mod format;
mod holes;
mod info;
mod page;
mod plot;
mod profile;
mod project;
mod studies;
mod write;

pub use export::Export;
pub use write::probe_folder;
