//! The geometry of a map's cells. A position is (chainage, arc) in metres; a row is the cells at one chainage.

use crate::error::{Error, Result};
use glam::DVec2;
use ndarray::Array2;
use rayon::prelude::*;
use std::ops::Range;

/// Six kilometres of a large tunnel at 5 cm.
const MAX_CELLS: usize = 50_000_000;

/// The number of the region that is unrolled around the main drive, or projected onto an open face.
pub const MAIN_REGION: usize = 1;

/// A position on the map of one region.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Location {
    pub region: usize,
    pub position: DVec2,
}

impl Location {
    pub fn is_on_main(&self) -> bool {
        self.region == MAIN_REGION
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    /// The outer corner of the first cell.
    pub origin: DVec2,
    pub cell: DVec2,
    pub shape: [usize; 2],
}

/// Splits `range` into chunks of at most `size`.
pub fn chunk_range(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    range.clone().step_by(size).map(move |start| start..(start + size).min(range.end))
}

/// The indices of a rectangle of cells, in row-major order.
pub fn iter_indices(rows: Range<usize>, columns: Range<usize>) -> impl Iterator<Item = [usize; 2]> + Clone {
    rows.flat_map(move |i| columns.clone().map(move |j| [i, j]))
}

fn to_vector([along, around]: [usize; 2]) -> DVec2 {
    DVec2::new(along as f64, around as f64)
}

impl Grid {
    pub const UNIT: Self = Self { origin: DVec2::ZERO, cell: DVec2::ONE, shape: [1, 1] };

    pub fn new(origin: DVec2, cell: DVec2, shape: [usize; 2]) -> Result<Self> {
        let [along, around] = shape;
        if !(1..=MAX_CELLS).contains(&along.saturating_mul(around)) {
            let cause = format!("the map would have {along} × {around} cells, and the limits are 1 and {MAX_CELLS}");
            let remedy = "Check the coordinates and their unit, or take a shorter stretch or a larger cell";
            return Err(Error::new("map_size_invalid", cause, remedy));
        }
        Ok(Self { origin, cell, shape })
    }

    pub fn size(&self) -> DVec2 {
        self.cell * to_vector(self.shape)
    }

    /// The outer corner of the last cell.
    pub fn end(&self) -> DVec2 {
        self.origin + self.size()
    }

    pub fn cell_area(&self) -> f64 {
        self.cell.element_product()
    }

    #[inline]
    pub fn centre(&self, index: [usize; 2]) -> DVec2 {
        self.origin + self.cell * (to_vector(index) + 0.5)
    }

    /// The index of every cell, in row-major order.
    pub fn indices(&self) -> impl Iterator<Item = [usize; 2]> + Clone + use<> {
        iter_indices(0..self.shape[0], 0..self.shape[1])
    }

    /// Evaluates `compute` for every cell, in parallel.
    pub fn map_cells<T: Send>(&self, compute: impl Fn([usize; 2]) -> T + Sync) -> Array2<T> {
        let [row_count, around] = self.shape;
        let cells = (0..row_count * around).into_par_iter().map(|k| compute([k / around, k % around])).collect();
        Array2::from_shape_vec(self.shape, cells).expect("there is a value for each cell")
    }

    /// Converts `position` to fractional cell coordinates.
    #[inline]
    pub fn to_cell_units(&self, position: DVec2) -> DVec2 {
        (position - self.origin) / self.cell
    }

    /// The index of the cell that contains `position`.
    #[inline]
    pub fn find_cell(&self, position: DVec2) -> Option<[usize; 2]> {
        let scaled = self.to_cell_units(position);
        let index = [scaled.x as u32 as usize, scaled.y as u32 as usize];
        (scaled.x >= 0.0 && scaled.y >= 0.0 && index[0] < self.shape[0] && index[1] < self.shape[1]).then_some(index)
    }

    /// The index of the cell that contains `position`, clamped to the grid.
    #[inline]
    pub fn find_nearest_cell(&self, position: DVec2) -> [usize; 2] {
        let scaled = self.to_cell_units(position);
        [(scaled.x as usize).min(self.shape[0] - 1), (scaled.y as usize).min(self.shape[1] - 1)]
    }

    /// The rows whose centres lie in a chainage range.
    pub fn find_rows(&self, from: f64, to: f64) -> Range<usize> {
        let find_row = |chainage: f64| (((chainage - self.origin.x) / self.cell.x).round() as usize).min(self.shape[0]);
        find_row(from)..find_row(to)
    }

    /// Whether `other` has the same cell size and lies within this grid.
    pub fn contains(&self, other: &Self) -> bool {
        // In cells. It allows for rounded coordinates.
        const TOLERANCE: f64 = 0.1;
        self.cell.abs_diff_eq(other.cell, 1e-3)
            && self.to_cell_units(other.origin).min_element() > -TOLERANCE
            && (self.to_cell_units(other.end()) - self.to_cell_units(self.end())).max_element() < TOLERANCE
    }

    /// The sub-grid of `rows`.
    pub fn slice_rows(&self, rows: Range<usize>) -> Self {
        let origin = self.origin + DVec2::X * self.cell * rows.start as f64;
        Self { origin, cell: self.cell, shape: [rows.len(), self.shape[1]] }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "chainage {:.1} m, arc {:.1} m", self.position.x, self.position.y)?;
        if self.is_on_main() { Ok(()) } else { write!(f, " of region {}", self.region) }
    }
}
