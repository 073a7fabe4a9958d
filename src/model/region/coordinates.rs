//! Conversion between map positions (chainage, arc) and points in the scans' coordinates.

use super::chart::solve_map_step;
use super::{CellClass, Chart, Region};
use glam::{DMat2, DVec2, DVec3};
use shotcrete_core::map::{Cell, Location, ThicknessMap, iter_indices};
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::survey::ReferenceSurface;
use std::sync::OnceLock;

/// Maximum distance from a point to the nearest cell or node that locates it, in metres.
const SEARCH_RADIUS: f64 = 1.5;
/// Half-width of the window of cells from which the tangents are fitted, in metres.
const TANGENT_WINDOW: f64 = 0.6;

/// Uses a region's chart, or the scans' reference surface, or for a stored map its cells' positions.
pub(crate) struct Coordinates<'a> {
    map: &'a ThicknessMap,
    reference: Option<&'a ReferenceSurface>,
    chart: Option<&'a Chart>,
    nodes: OnceLock<KdTree>,
    by_point: OnceLock<(Vec<Cell>, KdTree)>,
    by_position: OnceLock<(Vec<Cell>, KdTree)>,
}

impl<'a> Coordinates<'a> {
    /// `map` is the region's map or is derived from it. `reference` is the main region's surface.
    pub fn new(region: &'a Region, map: &'a ThicknessMap, reference: Option<&'a ReferenceSurface>) -> Self {
        let (nodes, by_point, by_position) = Default::default();
        let reference = reference.filter(|_| region.is_main());
        Self { map, reference, chart: region.chart.as_ref(), nodes, by_point, by_position }
    }

    /// The chainage and arc of a point; `None` if it is not near the surface.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        if let Some(chart) = self.chart {
            let nodes = self.nodes.get_or_init(|| KdTree::new(chart.nodes.iter().map(|node| node.point)));
            let (nearest, columns) = (nodes.find_nearest_within(point, SEARCH_RADIUS)?, chart.lattice.shape[1]);
            return chart.project(point, [nearest / columns, nearest % columns]);
        } else if let Some(reference) = self.reference {
            return reference.project(point).map(|at| at.position);
        } else if self.map.position.is_none() {
            return (point.z.abs() < SEARCH_RADIUS).then_some(point.truncate());
        }
        let (cells, neighbours) = self.by_point.get_or_init(|| index_cells(self.map.cells(), Cell::point));
        let nearest = &cells[neighbours.find_nearest_within(point, SEARCH_RADIUS)?];
        Some(nearest.map_position() + solve_map_step(self.fit_tangents(nearest)?, point - nearest.point())?)
    }

    /// The chainage of a point, even one far from the surface, where that is known.
    pub fn chainage(&self, point: DVec3) -> Option<f64> {
        let unrolled = self.reference.map(|reference| reference.unroll(point).position);
        unrolled.or_else(|| self.project(point)).map(|position| position.x)
    }

    /// The point of the lining at `position`, extrapolated in a gap.
    pub fn point_at(&self, position: DVec2) -> DVec3 {
        let Some(positions) = &self.map.position else { return position.extend(0.0) };
        if let Some(index) = self.map.grid.find_cell(position).filter(|&index| positions[index].is_finite()) {
            return positions[index];
        } else if let Some(chart) = self.chart {
            return chart.ray(position).origin;
        } else if let Some(reference) = self.reference {
            return reference.ray_at(position).origin;
        }
        let (cells, neighbours) =
            self.by_position.get_or_init(|| index_cells(self.boundary_cells(), |cell| cell.map_position().extend(0.0)));
        let Some((nearest, _)) = neighbours.find_nearest(position.extend(0.0)) else { return position.extend(0.0) };
        let ([along, around], step) =
            (self.fit_tangents(&cells[nearest]).unwrap_or_default(), position - cells[nearest].map_position());
        cells[nearest].point() + along * step.x + around * step.y
    }

    /// The measured cells beside a gap or the map's edge. Only these can be nearest to a position that has no cell.
    fn boundary_cells(&self) -> impl Iterator<Item = Cell> {
        let is_gap = |index: [usize; 2]| self.map.thickness.get(index).is_none_or(|t| t.is_nan());
        let is_on_boundary = move |&[i, j]: &[usize; 2]| {
            [[i + 1, j], [i.wrapping_sub(1), j], [i, j + 1], [i, j.wrapping_sub(1)]].into_iter().any(is_gap)
        };
        self.map.grid.indices().filter(is_on_boundary).filter_map(|index| self.map.cell(index))
    }

    /// The derivatives of the point with respect to chainage and arc at `cell`, by least squares.
    fn fit_tangents(&self, cell: &Cell) -> Option<[DVec3; 2]> {
        let grid = &self.map.grid;
        let [from, to] = [-TANGENT_WINDOW, TANGENT_WINDOW]
            .map(|offset| grid.to_cell_units(cell.map_position() + offset).to_array().map(|at| at as usize));
        let (mut normal, mut sums) = (DMat2::ZERO, [DVec3::ZERO; 2]);
        for other in iter_indices(from[0]..to[0] + 1, from[1]..to[1] + 1).filter_map(|index| self.map.cell(index)) {
            let (step, shift) = (other.map_position() - cell.map_position(), other.point() - cell.point());
            normal += DMat2::from_cols(step * step.x, step * step.y);
            sums = [sums[0] + shift * step.x, sums[1] + shift * step.y];
        }
        let inverse = (normal.determinant() > 1e-12).then(|| normal.inverse())?;
        Some([inverse.x_axis, inverse.y_axis].map(|row| sums[0] * row.x + sums[1] * row.y))
    }
}

fn index_cells(cells: impl Iterator<Item = Cell>, key: impl Fn(&Cell) -> DVec3) -> (Vec<Cell>, KdTree) {
    let cells: Vec<_> = cells.collect();
    let neighbours = KdTree::new(cells.iter().map(key));
    (cells, neighbours)
}

/// Finds the region that a point or a map position belongs to.
pub(crate) struct Locator<'a> {
    pub regions: Vec<(&'a Region, Coordinates<'a>)>,
}

impl<'a> Locator<'a> {
    pub fn new(regions: impl IntoIterator<Item = &'a Region>, reference: Option<&'a ReferenceSurface>) -> Self {
        let with_coordinates = |region: &'a Region| (region, Coordinates::new(region, &region.map, reference));
        Self { regions: regions.into_iter().map(with_coordinates).collect() }
    }

    pub fn main(&self) -> &(&'a Region, Coordinates<'a>) {
        &self.regions[0]
    }

    /// Prefers the region that owns `point`, then one that has a wall there, then the main region.
    pub fn locate_point(&self, point: DVec3) -> Option<Location> {
        let rank_region = |(region, coordinates): &(&Region, Coordinates)| {
            let at = coordinates.project(point)?;
            let rank = match region.extent.class_at(at).without_zones() {
                _ if region.map.grid.find_cell(at).is_none() => 3,
                CellClass::Own => 0,
                CellClass::NoWall | CellClass::Beyond => 2,
                _ => 1,
            };
            (rank < 3 || region.is_main()).then_some((rank, region.locate(at)))
        };
        self.regions.iter().filter_map(rank_region).min_by_key(|&(rank, _)| rank).map(|(_, position)| position)
    }

    /// Regions occupy disjoint ranges of arc, so `at` identifies its region.
    pub fn locate_position(&self, at: DVec2) -> Location {
        let contains = |(region, _): &&(&Region, Coordinates)| region.map.grid.find_cell(at).is_some();
        self.regions.iter().find(contains).unwrap_or(self.main()).0.locate(at)
    }

    pub fn point_at(&self, location: Location) -> DVec3 {
        let is_match = |(region, _): &&(&Region, Coordinates)| region.number == location.region;
        self.regions.iter().find(is_match).unwrap_or(self.main()).1.point_at(location.position)
    }
}
