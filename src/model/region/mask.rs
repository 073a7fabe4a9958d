//! The class of each cell of a region's grid.

use glam::DVec2;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use shotcrete_core::map::{Grid, Polygon};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CellClass {
    /// Lining that this region owns, measured or not.
    Own,
    /// Lining that another region or another stretch owns.
    Overlap,
    /// The floor, the mouth of an opening, or a wall that this region cannot map.
    NoWall,
    /// Beyond the edge of the scans.
    Beyond,
    /// The strip at a wall's foot, where it has no lining.
    Foot,
    /// The unsprayed working face, and the strip beside it where that has no lining.
    Face,
    /// In a stretch that was not sprayed between the scans.
    Stable,
    /// In a zone that is not to be lined. Under another design these are `Own` and `Overlap` again.
    OwnUnlined,
    OverlapUnlined,
}

impl CellClass {
    pub fn is_lining(self) -> bool {
        matches!(self, Self::Own | Self::Overlap)
    }

    /// The class within a zone that is not to be lined.
    pub fn to_unlined(self) -> Self {
        match self {
            Self::Own => Self::OwnUnlined,
            Self::Overlap => Self::OverlapUnlined,
            other => other,
        }
    }

    /// The class regardless of zones.
    pub fn without_zones(self) -> Self {
        match self {
            Self::OwnUnlined => Self::Own,
            Self::OverlapUnlined => Self::Overlap,
            other => other,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Mask {
    pub grid: Grid,
    cells: Array2<CellClass>,
    /// Summed-area table of the cells that are not lining: `[i, j]` counts those in rows `..i` and columns `..j`.
    summed_area: Array2<u32>,
}

impl Mask {
    pub fn new(grid: Grid, cells: Array2<CellClass>) -> Self {
        let mut summed_area = Array2::zeros(grid.shape.map(|n| n + 1));
        for (i, row) in cells.outer_iter().enumerate() {
            let mut running = 0;
            for (j, class) in row.iter().enumerate() {
                running += u32::from(!class.is_lining());
                summed_area[[i + 1, j + 1]] = summed_area[[i, j + 1]] + running;
            }
        }
        Self { grid, cells, summed_area }
    }

    pub fn from_fn(grid: Grid, class: impl Fn([usize; 2]) -> CellClass) -> Self {
        Self::new(grid, Array2::from_shape_fn(grid.shape, |index| class(index.into())))
    }

    pub fn cells(&self) -> &Array2<CellClass> {
        &self.cells
    }

    /// `None` outside the grid.
    pub fn class_at(&self, position: DVec2) -> Option<CellClass> {
        self.grid.find_cell(position).map(|index| self.cells[index])
    }

    /// The area within the bounds that is not lining. If `is_closed`, the bounds may cross the seam.
    pub fn area_not_lining(&self, (low, high): (DVec2, DVec2), is_closed: bool) -> f64 {
        let (rows, columns) = (self.grid.shape[0] as i64, self.grid.shape[1] as i64);
        let count = |corner: DVec2| {
            let at = self.grid.to_cell_units(corner).round().as_i64vec2();
            let (turns, j) = if is_closed { (at.y.div_euclid(columns), at.y.rem_euclid(columns)) } else { (0, at.y) };
            let prefix_sum =
                |j: i64| i64::from(self.summed_area[[at.x.clamp(0, rows) as usize, j.clamp(0, columns) as usize]]);
            turns * prefix_sum(columns) + prefix_sum(j)
        };
        let cells = count(high) - count(low.with_y(high.y)) - count(high.with_y(low.y)) + count(low);
        cells as f64 * self.grid.cell_area()
    }

    /// The area within `outline` of the cells whose class satisfies `is_counted`.
    pub fn area_within(&self, outline: &Polygon, is_counted: impl Fn(CellClass) -> bool) -> f64 {
        let overlaps = outline.compute_overlaps(&self.grid).into_iter();
        overlaps.filter(|&(index, _)| is_counted(self.cells[index])).map(|(_, area)| area).sum()
    }
}

#[test]
fn area_not_lining_wraps_across_the_seam() {
    let grid = Grid::new(DVec2::ZERO, DVec2::ONE, [4, 10]).unwrap();
    let mask = Mask::from_fn(grid, |[_, j]| if j == 0 || j == 9 { CellClass::NoWall } else { CellClass::Own });
    let bounds = (DVec2::new(1.0, -2.0), DVec2::new(4.0, 3.0));
    assert_eq!([false, true].map(|is_closed| mask.area_not_lining(bounds, is_closed)), [3.0, 6.0]);
}
