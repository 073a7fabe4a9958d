//! One region of a project's lining, with the history of each cell.

use crate::inspection::check::composite::{Composite, compute_chainage_range};
use crate::inspection::project::range::{ChainageRange, RangeExt};
use crate::inspection::project::surface::Facet;
use crate::model::region::{CellClass, Region};
use glam::DVec3;
use ndarray::Array2;
use shotcrete_core::map::iter_indices;
use shotcrete_core::units::Millimetres;

/// A raster's index, and a cell's index in it.
pub(super) type CellId = (usize, [usize; 2]);

/// The origin of a cell's thickness.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::inspection::project) struct CellHistory {
    /// The round of its latest reading. Its position is in that round's frame.
    pub round: u32,
    /// Whether it includes lining that was already present in that round's rock scan.
    pub is_sum: bool,
    /// The thickness of its first layer alone, in millimetres.
    pub first_layer: f32,
    /// The rank of the last scan that found it sprayed over or fallen; 0 if none has.
    pub changed_by: u32,
}

impl CellHistory {
    fn single_layer(round: usize, thickness: f64) -> Self {
        Self { round: round as u32, first_layer: thickness as f32, ..Self::default() }
    }
}

/// The values of a measured cell.
#[derive(Debug, Clone, Copy)]
pub(super) struct CellState {
    pub thickness: f64,
    pub uncertainty: f64,
    pub point: DVec3,
    pub history: CellHistory,
}

impl CellState {
    /// A cell with only the layer of `round`.
    pub fn single_layer(round: usize, thickness: f64, uncertainty: f64, point: DVec3) -> Self {
        Self { thickness, uncertainty, point, history: CellHistory::single_layer(round, thickness) }
    }

    pub fn from_facet(round: usize, facet: &Facet) -> Self {
        Self::single_layer(round, facet.thickness, facet.uncertainty, facet.point)
    }
}

pub(super) type LayerRaster = Composite<CellHistory>;

impl LayerRaster {
    /// The readings in `region` are the single layer of `round`.
    pub(super) fn from_region(region: Region, classes: Array2<Option<CellClass>>, round: usize) -> Self {
        let histories = region.map.thickness.map(|&thickness| CellHistory::single_layer(round, thickness));
        Self { region, classes, histories }
    }

    /// The cells that may lie in `range`.
    pub(super) fn candidate_cells(&self, range: ChainageRange) -> impl Iterator<Item = [usize; 2]> + use<> {
        let grid = self.grid();
        let rows = match self.region.chart {
            Some(_) if compute_chainage_range(&self.region).overlaps(range) => 0..grid.shape[0],
            Some(_) => 0..0,
            None => grid.find_rows(range[0], range[1]),
        };
        iter_indices(rows, 0..grid.shape[1])
    }

    pub(super) fn owns(&self, index: [usize; 2]) -> bool {
        self.classes[index] == Some(CellClass::Own)
    }

    pub(super) fn get(&self, index: [usize; 2]) -> Option<CellState> {
        let (cell, history) = (self.region.map.cell(index)?, self.histories[index]);
        let uncertainty = cell.uncertainty.map_or(0.0, |sd| sd.0);
        Some(CellState { thickness: cell.thickness.0, uncertainty, point: cell.point(), history })
    }

    pub(super) fn set(&mut self, index: [usize; 2], CellState { thickness, uncertainty, point, history }: CellState) {
        let thickness = thickness.max(0.0);
        self.set_cell(index, thickness, Some(Millimetres(uncertainty)), point);
        self.histories[index] = CellHistory { first_layer: history.first_layer.min(thickness as f32), ..history };
    }
}
