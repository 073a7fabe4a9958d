//! One flattened piece of lining: its extent, its coordinates, its zones and its bolts.
//!
//! A lining is a list of regions. The first is unrolled around the main drive, or projected on an open face. Each of
//! the others is flattened separately. Every part of the lining is owned by one region, and a region's map extends one
//! panel width beyond what it owns, so that it contains every panel across a seam.

mod bolt;
mod bolt_list;
mod chart;
mod coordinates;
mod extent;
mod mask;
mod seams;
mod stretch;
mod zoning;

pub(crate) use bolt::{Bolt, Confidence, DetectedBolt, locate_detected, mark_unseen};
pub(crate) use bolt_list::BoltList;
pub(crate) use chart::{Chart, ChartNode, Opening};
pub(crate) use coordinates::{Coordinates, Locator};
pub(crate) use extent::Extent;
pub(crate) use mask::{CellClass, Mask};
pub(crate) use seams::{CellFinder, sync_overlaps};
pub use stretch::Stretch;
pub(crate) use zoning::Zoning;

use crate::model::design::Unsprayed;
use glam::{DAffine3, DVec2};
use shotcrete_core::map::{Location, MAIN_REGION, ThicknessMap};
use shotcrete_pointcloud::survey::ReferenceSurface;

#[derive(Debug)]
pub(crate) struct Region {
    pub number: usize,
    /// Includes the cells that overlap neighbouring regions.
    pub map: ThicknessMap,
    pub extent: Extent,
    /// Its surface in space; `None` for the main region.
    pub chart: Option<Chart>,
}

impl Region {
    pub fn main(map: ThicknessMap, extent: Extent) -> Self {
        Self { number: MAIN_REGION, map, extent, chart: None }
    }

    /// A main region that owns its whole map.
    pub fn from_map(map: ThicknessMap) -> Self {
        let extent = Extent::new(map.grid);
        Self::main(map, extent)
    }

    pub fn locate(&self, at: DVec2) -> Location {
        Location { region: self.number, position: at }
    }

    /// The chainage of the main drive that is nearest to the map position `at`.
    pub fn chainage(&self, at: DVec2) -> f64 {
        self.chart.as_ref().map_or(at.x, |chart| chart.chainage(at))
    }

    /// Sets the number, and shifts the arcs by a multiple of [`ARC_STEP`] to centre them near `centre_arc`.
    pub fn with_number(mut self, number: usize, centre_arc: f64) -> Self {
        let grid = self.map.grid;
        let shift = ARC_STEP * ((centre_arc - grid.origin.y.midpoint(grid.end().y)) / ARC_STEP).round();
        let grids = [&mut self.map.grid, &mut self.extent.full_grid].into_iter();
        let grids = grids.chain(self.extent.mask.as_mut().map(|mask| &mut mask.grid));
        grids.chain(self.chart.as_mut().map(|chart| &mut chart.lattice)).for_each(|grid| grid.origin.y += shift);
        Self { number, ..self }
    }

    /// Whether it owns any lining, regardless of zones.
    pub fn owns_lining(&self) -> bool {
        let is_owned = |class: &CellClass| class.without_zones() == CellClass::Own;
        self.extent.mask.as_ref().is_none_or(|mask| mask.cells().iter().any(is_owned))
    }

    pub fn is_main(&self) -> bool {
        self.number == MAIN_REGION
    }
}

/// The regions to assess, and how they were measured.
#[derive(Debug)]
pub(crate) struct Lining {
    /// Sorted by number. The first is always the main region, even if it owns nothing.
    pub regions: Vec<Region>,
    /// The main region's surface, if it was just measured from scans.
    pub reference: Option<ReferenceSurface>,
    /// Other frames that a bolt list may be in.
    pub frames: Vec<DAffine3>,
    /// Measured cells per side of one cell of the result.
    pub subdivision: usize,
    /// The strips that were allowed to be bare when it was measured.
    pub unsprayed: Option<Unsprayed>,
    /// Whether its scans had too few points to prove a pass.
    pub is_sparse: bool,
}

impl Lining {
    pub fn new(regions: Vec<Region>) -> Self {
        Self { regions, reference: None, frames: Vec::new(), subdivision: 1, unsprayed: None, is_sparse: false }
    }
}

/// Offset in arc between regions, in metres, so that no two cells have the same chainage and arc.
const ARC_STEP: f64 = 100.0;

/// The arc of the centre of region `number`, given that the main region's arcs end at `main_end`.
pub(crate) fn compute_centre_arc(number: usize, main_end: f64) -> f64 {
    ARC_STEP * ((main_end / ARC_STEP).round().max(0.0) + (number - MAIN_REGION) as f64)
}
