//! A rectangular window of a region's map.

use crate::inspection::assess::Panel;
use crate::model::region::Region;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::map::{Cell, Grid, Polygon, ThicknessMap};
use shotcrete_core::units::Metres;

/// The minimum and maximum corner of a rectangle on a map.
pub(super) type Bounds = (DVec2, DVec2);

/// A copy of part of a map. On a closed ring it may cross the seam.
#[derive(Clone)]
pub(super) struct MapWindow {
    pub map: ThicknessMap,
    first_row: usize,
    columns: Vec<usize>,
}

impl MapWindow {
    /// The cells of `source` that intersect the bounds; `None` if there are none.
    pub fn new(source: &ThicknessMap, is_closed: bool, (low, high): Bounds) -> Option<Self> {
        let (grid, size) = (&source.grid, DVec2::from_array(source.shape().map(|cells| cells as f64)));
        let padding = if is_closed { DVec2::Y * size } else { DVec2::ZERO };
        let [from, to] = [(grid.to_cell_units(low) + 1e-6).floor(), (grid.to_cell_units(high) - 1e-6).ceil()]
            .map(|at| at.clamp(-padding, size + padding));
        let shape = (to - from).to_array().map(|cells| cells as usize);
        let columns: Vec<_> = (0..shape[1]).map(|j| (from.y + j as f64).rem_euclid(size.y) as usize).collect();
        let thickness = Array2::from_shape_fn(shape, |(i, j)| source.thickness[[from.x as usize + i, columns[j]]]);
        let map = ThicknessMap::new(Grid { origin: grid.origin + from * grid.cell, cell: grid.cell, shape }, thickness);
        (!shape.contains(&0)).then_some(Self { map, first_row: from.x as usize, columns })
    }

    /// Converts a window index to an index into the source map.
    pub fn source_index(&self, [i, j]: [usize; 2]) -> [usize; 2] {
        [self.first_row + i, self.columns[j]]
    }

    /// The cells whose centre is in `outline`. A centre on the edge between two panels belongs to exactly one.
    pub fn cells_within(&self, outline: &Polygon) -> impl Iterator<Item = [usize; 2]> {
        let grid = self.map.grid;
        grid.indices().filter(move |&index| outline.contains(grid.centre(index) + DVec2::new(1e-7, 2e-7)))
    }
}

/// Every measured cell that intersects `panel`.
pub(crate) fn collect_panel_cells(region: &Region, panel: &Panel) -> Vec<Cell> {
    let Some(window) = MapWindow::new(&region.map, region.extent.is_closed, panel.outline.bounds()) else {
        return Vec::new();
    };
    // Arc stays continuous across the seam of a closed ring.
    let cell = |(index, _)| {
        Some(Cell { arc: Metres(window.map.grid.centre(index).y), ..region.map.cell(window.source_index(index))? })
    };
    panel.outline.compute_overlaps(&window.map.grid).into_iter().filter_map(cell).collect()
}

/// The bounds of a block of `shape` cells of `grid` that starts at cell `first`.
pub(super) fn compute_cell_bounds(grid: &Grid, first: [usize; 2], shape: [usize; 2]) -> Bounds {
    let corner = |index| grid.centre(index) - grid.cell / 2.0;
    (corner(first), corner([first[0] + shape[0], first[1] + shape[1]]))
}
