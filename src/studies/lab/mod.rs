//! From test results to design values: beams, panels, series and rock.
//!
//! ```
//! use shotcrete::lab::{self, Side};
//! let bond = lab::series(&[0.9, 0.7, 1.1, 0.8, 1.0], Side::Low)?.result;
//! assert!(bond.fractile < bond.mean_bound && bond.mean_bound < bond.mean);
//! # Ok::<(), shotcrete::Error>(())
//! ```

mod beam;
mod curve;
mod panel;
mod rock;
mod series;

pub use beam::{Beam, BeamOptions, beam};
pub use curve::Curve;
pub use panel::{Ductility, Panel, PanelTest, ductility, panel};
pub use rock::{Density, Rating, RockMass, density, disturbance, rock_mass};
pub use series::{Series, Side, series};
