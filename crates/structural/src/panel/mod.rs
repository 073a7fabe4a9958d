//! Bolt panels on a map, and the thickness that governs each (Bjureland et al. 2020, sections 2 and 5).

mod bolts;
mod means;
mod pattern;
mod thinnest_line;

pub use bolts::{BoltPanels, MAX_BOUNDARY_EDGE, build_bolt_panels, build_outline};
pub use means::{Footprint, PanelMeans};
pub use pattern::{SummedAreas, build_nominal_pattern, list_placements};
pub use thinnest_line::{ThinnestLine, find_block_line, find_bolt_lines};

use shotcrete_core::units::Metres;

/// The strip along the loose block's edge over which the periphery mean is taken.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    /// Distance from the bolt lines to the strip's centre line.
    pub inset: Metres,
    pub width: Metres,
}

impl Band {
    /// Distances from the bolt lines to the strip's outer and inner edge.
    pub fn edges(&self) -> [f64; 2] {
        [self.inset.0 - self.width.0 / 2.0, self.inset.0 + self.width.0 / 2.0]
    }

    /// Whether the strip lies inside a square panel and does not reach its centre.
    pub fn fits(&self, spacing: Metres) -> bool {
        let [outer, inner] = self.edges();
        outer >= 0.0 && inner < spacing.0 / 2.0
    }
}
