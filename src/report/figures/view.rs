//! A region as the plots and pages display it: its cells, its neighbours' overlapping cells, and non-lining cells.

use super::mesh::DisplayMesh;
use crate::inspection::assess::{AssessedRegion, Panel};
use crate::inspection::check::Check;
use crate::inspection::qa::SprayArea;
use crate::model::region::CellClass;
use crate::report::plot::CellRole;
use glam::{DVec2, DVec3};
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap, iter_indices};
use std::borrow::Cow;

/// Margin displayed around a flattened region's lining and panels, in metres, so that a panel's close-up is complete.
const BORDER: f64 = 0.3;

/// What the plots and pages of a check share, computed once for each region.
pub struct RegionView<'a> {
    pub check: &'a Check,
    pub assessed: &'a AssessedRegion,
    pub name: String,
    /// The displayed window of the region's map. Cell indices refer to this grid.
    pub grid: Grid,
    /// `None` if the map has no coordinates.
    pub mesh: Option<DisplayMesh>,
    /// The distinct roles in `cells`.
    pub roles: Vec<CellRole>,
    cells: Array2<CellRole>,
    /// Index of the window's first cell in the region's map.
    offset: [usize; 2],
    overlap: Option<Cow<'a, ThicknessMap>>,
}

impl<'a> RegionView<'a> {
    pub fn build_all(check: &'a Check) -> Vec<Self> {
        let regions = Vec::from_iter(check.regions());
        let mut views: Vec<_> = regions.into_par_iter().map(|assessed| Self::new(check, assessed)).collect();
        let spacing = DisplayMesh::choose_spacing(views.iter().map(|view| view.grid.size().element_product()).sum());
        views.par_iter_mut().for_each(|view| {
            let chart = view.assessed.region.chart.as_ref();
            view.mesh = DisplayMesh::new(view.grid, chart, spacing, |position| view.interpolate_point(position));
        });
        views
    }

    fn new(check: &'a Check, assessed: &'a AssessedRegion) -> Self {
        let Grid { origin, cell, shape } = assessed.map().grid;
        let [offset, end] = compute_window(check, assessed).unwrap_or([[0, 0], shape]);
        let origin = origin + cell * DVec2::from_array(offset.map(|cells| cells as f64));
        let grid = Grid { origin, cell, shape: [end[0] - offset[0], end[1] - offset[1]] };
        let overlap = (check.assessment.regions.len() > 1).then(|| assessed.overlap());
        let cells = grid.map_cells(|index| to_role(assessed.region.extent.class_at(grid.centre(index))));
        let roles = CellRole::ALL.into_iter().filter(|role| cells.iter().any(|cell| cell == role)).collect();
        Self { check, assessed, name: check.name_region(assessed), grid, mesh: None, roles, cells, offset, overlap }
    }

    pub fn number(&self) -> usize {
        self.assessed.region.number
    }

    pub fn role(&self, index: [usize; 2]) -> CellRole {
        self.cells[index]
    }

    pub fn role_at(&self, position: DVec2) -> CellRole {
        to_role(self.assessed.region.extent.class_at(position))
    }

    /// The map that stores the value of cell `[i, j]`, and the cell's index in that map.
    pub fn source_cell(&self, [i, j]: [usize; 2]) -> (&ThicknessMap, [usize; 2]) {
        let (map, index) = (self.assessed.map(), [self.offset[0] + i, self.offset[1] + j]);
        (self.overlap.as_deref().filter(|_| map.thickness[index].is_nan()).unwrap_or(map), index)
    }

    /// In millimetres; NaN in a gap.
    pub fn thickness(&self, index: [usize; 2]) -> f64 {
        let (map, index) = self.source_cell(index);
        map.thickness[index]
    }

    /// The required thickness of a cell, in millimetres.
    pub fn required(&self, index: [usize; 2]) -> f64 {
        self.assessed.criteria.required_at(self.grid.centre(index)).0
    }

    /// The region's panels, with their numbers.
    pub fn panels(&self) -> impl Iterator<Item = (usize, &Panel)> {
        (self.assessed.first_panel..).zip(&self.assessed.layout.panels)
    }

    /// The region's respray areas, with their numbers.
    pub fn respray_areas(&self) -> impl Iterator<Item = (usize, &SprayArea)> {
        (1..).zip(self.check.respray()).filter(|(_, area)| area.region == self.number())
    }

    pub fn axis_names(&self) -> [&'static str; 2] {
        match (self.assessed.region.is_main(), self.assessed.has_crown) {
            (false, _) => ["Map chainage, m", "Map arc, m"],
            (true, true) => ["Chainage, m", "Arc from the crown, m (right is +)"],
            (true, false) => ["Chainage, m", "Arc, m"],
        }
    }

    /// Splits the grid into at most `count` strips of about equal length, each with its first row.
    pub fn split_rows(&self, count: usize) -> impl Iterator<Item = (usize, Grid)> {
        let (grid, rows) = (self.grid, self.grid.shape[0]);
        let length = rows.div_ceil(count);
        (0..rows).step_by(length).map(move |first| (first, grid.slice_rows(first..rows.min(first + length))))
    }

    /// The grid whose cells are `block` of the view's cells.
    pub fn downsample(&self, block: [usize; 2]) -> Grid {
        let cell = self.grid.cell * DVec2::from_array(block.map(|cells| cells as f64));
        Grid { cell, shape: [0, 1].map(|axis| self.grid.shape[axis].div_ceil(block[axis])), ..self.grid }
    }

    /// The indices of the view's cells in cell `index` of the grid that is downsampled by `block`.
    pub fn block_cells(&self, block: [usize; 2], index: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
        let range = |k: usize| index[k] * block[k]..((index[k] + 1) * block[k]).min(self.grid.shape[k]);
        iter_indices(range(0), range(1))
    }

    /// Bilinear interpolation of the four cells around `position`; NaN if none of them has a 3D position.
    fn interpolate_point(&self, position: DVec2) -> DVec3 {
        let (at, [rows, columns]) = (self.grid.to_cell_units(position) - 0.5, self.grid.shape.map(|n| n as f64));
        let is_closed = self.assessed.region.extent.is_closed;
        let (mut sum, mut weights) = (DVec3::ZERO, 0.0);
        for cell in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|corner| at.floor() + corner) {
            let j = if is_closed { cell.y.rem_euclid(columns) } else { cell.y.min(columns - 1.0) };
            let (map, index) = self.source_cell([cell.x.min(rows - 1.0) as usize, j as usize]);
            if let Some(point) = map.position.as_ref().map(|layer| layer[index]).filter(|point| point.is_finite()) {
                let weight = (1.0 - (cell - at).abs()).element_product();
                (sum, weights) = (sum + weight * point, weights + weight);
            }
        }
        sum / weights
    }
}

fn to_role(class: CellClass) -> CellRole {
    match class {
        CellClass::Own => CellRole::Owned,
        CellClass::Overlap => CellRole::Overlap,
        CellClass::Foot | CellClass::Face => CellRole::Unsprayed,
        CellClass::OwnUnlined | CellClass::OverlapUnlined => CellRole::Unlined,
        CellClass::Stable => CellRole::Stable,
        CellClass::NoWall | CellClass::Beyond => CellRole::NoWall,
    }
}

/// The start and end indices of the cells to display of a flattened region. `None` displays the whole map.
fn compute_window(check: &Check, assessed: &AssessedRegion) -> Option<[[usize; 2]; 2]> {
    let (region, grid) = (&assessed.region, assessed.map().grid);
    region.chart.as_ref()?;
    let owned = grid.indices().map(|index| grid.centre(index));
    let owned = owned.filter(|&position| region.extent.class_at(position).without_zones() == CellClass::Own);
    let panels = assessed.layout.iter().flat_map(|panel| panel.outline.0.iter().copied());
    let areas = check.respray().iter().filter(|area| area.region == region.number);
    let points = Polygon(owned.chain(panels).chain(areas.flat_map(|area| [area.bounds.0, area.bounds.1])).collect());
    points.0.first()?;
    let (low, high) = points.bounds();
    let [first, end] = [grid.to_cell_units(low - BORDER).floor(), grid.to_cell_units(high + BORDER).ceil()]
        .map(|at| [0, 1].map(|axis| (at[axis] as usize).min(grid.shape[axis])));
    (first[0] < end[0] && first[1] < end[1]).then_some([first, end])
}
