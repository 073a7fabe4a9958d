//! The thickness map: a grid over chainage and arc length, with gaps where nothing was measured.

mod grid;
mod polygon;
mod statistics;
pub mod table;

pub use grid::{Grid, Location, MAIN_REGION, chunk_range, iter_indices};
pub use polygon::Polygon;
pub use statistics::Statistics;
pub use table::THICKNESS_COLUMN;

use crate::error::{Limits, Result};
use crate::units::{Metres, Millimetres};
use glam::{DVec2, DVec3};
use ndarray::{Array1, Array2, ArrayView2, Axis, Slice, s};
use std::ops::Range;

pub const THICKNESS_LIMITS: Limits = Limits::new(0.0, 2000.0, "mm");
/// A coarser map cannot resolve a panel's edge from its centre.
pub const CELL_LIMITS: Limits = Limits::new(0.005, 0.5, "m");

/// A raster of lining thickness, either measured or simulated.
///
/// Cells are indexed `[along, around]`. A cell is measured or it is a gap; bare rock is a measured zero.
#[derive(Debug, Clone)]
pub struct ThicknessMap {
    pub grid: Grid,
    /// Millimetres; NaN in a gap.
    pub thickness: Array2<f64>,
    /// One standard deviation in millimetres; NaN where it is not known.
    pub uncertainty: Option<Array2<f32>>,
    /// The position of each measured cell on the lining, in scan coordinates.
    pub position: Option<Array2<DVec3>>,
}

impl ThicknessMap {
    /// A map of `cells[0]` by `cells[1]` square cells that starts at chainage 0 and arc 0.
    ///
    /// `thickness` gets each cell's central chainage and arc, and returns `None` for a gap.
    ///
    /// ```
    /// # use shotcrete_core::{map::ThicknessMap, units::{Metres, Millimetres}};
    /// let map = ThicknessMap::from_fn([34, 20], Metres(0.05), |_, arc| (arc.0 > 0.05).then_some(Millimetres(80.0)))?;
    /// assert!(map.thickness_mm()[[33, 0]].is_nan() && map.thickness_mm()[[33, 1]] == 80.0);
    /// assert_eq!((map.chainage_m().len(), map.arc_m()[0]), (34, 0.025));
    /// # Ok::<(), shotcrete_core::error::Error>(())
    /// ```
    pub fn from_fn(
        cells: [usize; 2],
        cell: Metres,
        mut thickness: impl FnMut(Metres, Metres) -> Option<Millimetres>,
    ) -> Result<Self> {
        let grid = Grid::new(DVec2::ZERO, DVec2::splat(CELL_LIMITS.check("cell", cell.0)?), cells)?;
        let mut values = Array2::from_elem(cells, f64::NAN);
        for ((i, j), value) in values.indexed_iter_mut() {
            let centre = grid.centre([i, j]);
            if let Some(t) = thickness(Metres(centre.x), Metres(centre.y)) {
                *value = THICKNESS_LIMITS.check("thickness", t.0)?;
            }
        }
        Ok(Self::new(grid, values))
    }

    pub fn new(grid: Grid, thickness: Array2<f64>) -> Self {
        Self { grid, thickness, uncertainty: None, position: None }
    }

    /// A map with all layers allocated and a gap in every cell.
    pub fn blank(grid: Grid) -> Self {
        Self {
            uncertainty: Some(Array2::from_elem(grid.shape, f32::NAN)),
            position: Some(Array2::from_elem(grid.shape, DVec3::NAN)),
            ..Self::new(grid, Array2::from_elem(grid.shape, f64::NAN))
        }
    }

    /// Removes the uncertainty and position layers if they have no values.
    pub fn drop_empty_layers(&mut self) {
        self.uncertainty.take_if(|layer| layer.iter().all(|u| u.is_nan()));
        self.position.take_if(|layer| !layer.iter().any(|point| point.is_finite()));
    }

    /// Sets the thickness and the uncertainty of one cell.
    pub fn set_reading(&mut self, index: [usize; 2], thickness: Millimetres, uncertainty: Option<Millimetres>) {
        self.thickness[index] = thickness.0;
        self.uncertainty.iter_mut().for_each(|layer| layer[index] = uncertainty.map_or(f32::NAN, |u| u.0 as f32));
    }

    /// The number of cells along and around.
    pub fn shape(&self) -> [usize; 2] {
        self.grid.shape
    }

    /// The thickness of every cell in millimetres, indexed `[along, around]`, with NaN in the gaps.
    pub fn thickness_mm(&self) -> ArrayView2<'_, f64> {
        self.thickness.view()
    }

    /// One standard deviation of each thickness in millimetres, with NaN where it is unknown; `None` without that layer.
    pub fn uncertainty_mm(&self) -> Option<ArrayView2<'_, f32>> {
        self.uncertainty.as_ref().map(|layer| layer.view())
    }

    /// The scan coordinates of each cell in metres, unspecified in the gaps; `None` for a map without coordinates.
    pub fn position_m(&self) -> Option<ArrayView2<'_, DVec3>> {
        self.position.as_ref().map(|layer| layer.view())
    }

    /// The chainage of the centre of each row, in metres.
    pub fn chainage_m(&self) -> Array1<f64> {
        Array1::from_shape_fn(self.grid.shape[0], |i| self.grid.centre([i, 0]).x)
    }

    /// The arc length of the centre of each column, in metres.
    pub fn arc_m(&self) -> Array1<f64> {
        Array1::from_shape_fn(self.grid.shape[1], |j| self.grid.centre([0, j]).y)
    }

    /// Every measured cell, ordered by chainage and then by arc.
    pub fn cells(&self) -> impl Iterator<Item = Cell> + '_ {
        self.iter_cells(0..self.grid.shape[0])
    }

    pub fn iter_cells(&self, rows: Range<usize>) -> impl Iterator<Item = Cell> + '_ {
        iter_indices(rows, 0..self.grid.shape[1]).filter_map(|index| self.cell(index))
    }

    /// One cell; `None` for a gap or outside the map.
    #[inline]
    pub fn cell(&self, index: [usize; 2]) -> Option<Cell> {
        let thickness = self.thickness.get(index).filter(|t| !t.is_nan())?;
        let centre = self.grid.centre(index);
        let point = self.position.as_ref().map_or(centre.extend(0.0), |layer| layer[index]);
        let uncertainty = self.uncertainty.as_ref().map(|layer| layer[index]).filter(|u| !u.is_nan());
        Some(Cell {
            chainage: Metres(centre.x),
            arc: Metres(centre.y),
            position: [Metres(point.x), Metres(point.y), Metres(point.z)],
            thickness: Millimetres(*thickness),
            uncertainty: uncertainty.map(|u| Millimetres(u.into())),
        })
    }

    /// The part of the map whose cells' centres lie in a range of chainage, if any do.
    pub fn crop_chainage(&self, from: f64, to: f64) -> Option<Self> {
        let rows = self.grid.find_rows(from, to);
        let window = s![Slice::from(rows.clone()), ..];
        (!rows.is_empty()).then(|| Self {
            grid: self.grid.slice_rows(rows),
            thickness: self.thickness.slice(window).to_owned(),
            uncertainty: self.uncertainty.as_ref().map(|layer| layer.slice(window).to_owned()),
            position: self.position.as_ref().map(|layer| layer.slice(window).to_owned()),
        })
    }

    /// Pads a closed cross-section periodically with `cells` columns at both arc edges.
    pub fn pad_periodic(&self, cells: usize) -> Self {
        let [row_count, around] = self.grid.shape;
        let columns: Vec<_> = (0..around + 2 * cells).map(|j| (j + around - cells % around) % around).collect();
        let origin = self.grid.origin - DVec2::Y * self.grid.cell * cells as f64;
        Self {
            grid: Grid { origin, shape: [row_count, columns.len()], ..self.grid },
            thickness: self.thickness.select(Axis(1), &columns),
            uncertainty: None,
            position: self.position.as_ref().map(|layer| layer.select(Axis(1), &columns)),
        }
    }

    /// Turns one cell into a gap, and returns whether it was measured.
    pub fn clear_cell(&mut self, index: [usize; 2]) -> bool {
        self.uncertainty.iter_mut().for_each(|layer| layer[index] = f32::NAN);
        !std::mem::replace(&mut self.thickness[index], f64::NAN).is_nan()
    }

    /// Means over blocks of `factor` by `factor` cells. A block under three-quarters measured is a gap.
    pub fn downsample(&self, factor: usize) -> Self {
        let shape = self.grid.shape.map(|n| n.div_ceil(factor));
        let mut map = Self::blank(Grid { cell: self.grid.cell * factor as f64, shape, ..self.grid });
        for index in map.grid.indices() {
            let [rows, columns] = index.map(|k| k * factor..(k + 1) * factor);
            let block: Vec<_> = iter_indices(rows, columns).filter_map(|index| self.cell(index)).collect();
            if 4 * block.len() >= 3 * factor * factor {
                let count = block.len() as f64;
                let mean = |value: fn(&Cell) -> f64| Millimetres(block.iter().map(value).sum::<f64>() / count);
                // Neighbouring cells share points, so averaging is assumed not to reduce the uncertainty.
                let uncertainty = mean(|cell| cell.uncertainty.map_or(f64::NAN, |u| u.0));
                map.set_reading(index, mean(|cell| cell.thickness.0), Some(uncertainty));
                let position = block.iter().map(Cell::point).sum::<DVec3>() / count;
                map.position.iter_mut().for_each(|layer| layer[index] = position);
            }
        }
        map
    }
}

/// One measured cell of a [`ThicknessMap`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cell {
    /// The chainage of its centre.
    pub chainage: Metres,
    /// The arc length of its centre, around the tunnel.
    pub arc: Metres,
    /// x, y and z on the lining. A map with no coordinates gives chainage, arc and 0.
    pub position: [Metres; 3],
    /// Zero on bare rock.
    pub thickness: Millimetres,
    /// One standard deviation, from the scatter and the count of the points.
    pub uncertainty: Option<Millimetres>,
}

impl Cell {
    #[inline]
    pub fn point(&self) -> DVec3 {
        let [Metres(x), Metres(y), Metres(z)] = self.position;
        DVec3::new(x, y, z)
    }

    pub fn map_position(&self) -> DVec2 {
        DVec2::new(self.chainage.0, self.arc.0)
    }
}
