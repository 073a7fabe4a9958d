//! Pages and exports.

mod exports;
mod page;
