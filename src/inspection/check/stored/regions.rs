//! `regions.json`: each region's cell classes and its embedding in space.

use super::{round_vector, rounded};
use crate::inspection::check::Check;
use crate::model::design::Unsprayed;
use crate::model::region::{CellClass, Chart, ChartNode, Extent, Mask, Opening, Region};
use itertools::Itertools;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use shotcrete_core::map::{Grid, MAIN_REGION, ThicknessMap};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RegionsFile {
    /// The strips that were excused.
    pub unsprayed: Option<Unsprayed>,
    /// The number of rows in `overlap.csv`.
    pub overlap_cells: usize,
    regions: Vec<StoredRegion>,
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredRegion {
    region: usize,
    grid: StoredGrid,
    /// Cell classes in row-major order, run-length encoded.
    cover: Vec<(CellClass, usize)>,
    chart: Option<StoredChart>,
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredGrid {
    origin_m: [f64; 2],
    cell_m: [f64; 2],
    shape: [usize; 2],
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredChart {
    lattice: StoredGrid,
    nodes: Vec<StoredNode>,
    forward: [f64; 3],
    opening: Option<StoredOpening>,
}

/// Point, normal, chainage, arc and offset to the right. Field names would triple the file's size.
#[derive(Debug, Serialize, Deserialize)]
struct StoredNode([f64; 3], [f64; 3], f64, Option<f64>, f64);

#[derive(Debug, Serialize, Deserialize)]
struct StoredOpening {
    mouth: [f64; 3],
    chainage_m: f64,
    heading: [f64; 3],
}

impl RegionsFile {
    pub fn from_check(check: &Check, overlap_cells: usize) -> Self {
        let regions = check.assessment.regions.iter();
        let regions = regions.map(|assessed| StoredRegion::new(&assessed.region, assessed.map().grid)).collect();
        Self { unsprayed: check.assessment.unsprayed, overlap_cells, regions }
    }

    /// From regions at their measured resolution.
    pub fn from_regions(regions: &[Region], unsprayed: Option<Unsprayed>) -> Self {
        let regions = regions.iter().map(|region| StoredRegion::new(region, region.map.grid)).collect();
        Self { unsprayed, overlap_cells: 0, regions }
    }

    /// Returns regions with blank maps; `None` if the values are inconsistent.
    pub fn to_regions(&self) -> Option<Vec<Region>> {
        let is_in_order =
            self.regions.first()?.region == MAIN_REGION && self.regions.is_sorted_by(|a, b| a.region < b.region);
        self.regions.iter().map(StoredRegion::to_region).collect::<Option<_>>().filter(|_| is_in_order)
    }
}

impl StoredRegion {
    fn new(Region { number, extent, chart, .. }: &Region, grid: Grid) -> Self {
        let classes = grid.indices().map(|index| extent.class_at(grid.centre(index)).without_zones());
        let cover = classes.dedup_with_count().map(|(count, class)| (class, count)).collect();
        Self { region: *number, grid: StoredGrid::new(&grid), cover, chart: chart.as_ref().map(StoredChart::new) }
    }

    fn to_region(&self) -> Option<Region> {
        let grid = self.grid.to_grid()?;
        let count = self.cover.iter().try_fold(0usize, |count, &(_, run)| count.checked_add(run))?;
        if count != grid.shape[0] * grid.shape[1] || self.chart.is_some() == (self.region == MAIN_REGION) {
            return None;
        }
        let cells = self.cover.iter().flat_map(|&(class, run)| std::iter::repeat_n(class, run)).collect();
        let mask = Mask::new(grid, Array2::from_shape_vec(grid.shape, cells).ok()?);
        let chart = self.chart.as_ref().map_or(Some(None), |chart| chart.to_chart().map(Some))?;
        let extent = Extent { mask: Some(mask), ..Extent::new(grid) };
        Some(Region { number: self.region, map: ThicknessMap::blank(grid), extent, chart })
    }
}

impl StoredGrid {
    fn new(grid: &Grid) -> Self {
        Self { origin_m: grid.origin.to_array().map(rounded), cell_m: grid.cell.to_array(), shape: grid.shape }
    }

    fn to_grid(&self) -> Option<Grid> {
        let cell = glam::DVec2::from(self.cell_m);
        Grid::new(self.origin_m.into(), cell, self.shape).ok().filter(|_| cell.min_element() > 0.0)
    }
}

impl StoredChart {
    fn new(chart: &Chart) -> Self {
        let store_node = |node: &ChartNode| {
            let [point, normal] = [node.point, node.normal].map(round_vector);
            StoredNode(point, normal, rounded(node.chainage), node.arc.map(rounded), rounded(node.lateral_offset))
        };
        let opening = chart.opening.map(|Opening { mouth, chainage, heading }| StoredOpening {
            mouth: round_vector(mouth),
            chainage_m: rounded(chainage),
            heading: round_vector(heading),
        });
        let nodes = chart.nodes.iter().map(store_node).collect();
        Self { lattice: StoredGrid::new(&chart.lattice), nodes, forward: round_vector(chart.forward), opening }
    }

    fn to_chart(&self) -> Option<Chart> {
        let lattice = self.lattice.to_grid().filter(|lattice| lattice.shape.iter().all(|&count| count >= 2))?;
        let nodes = self.nodes.iter().map(|&StoredNode(point, normal, chainage, arc, lateral_offset)| {
            let [point, normal] = [point, normal].map(Into::into);
            ChartNode { point, normal, chainage, arc, lateral_offset }
        });
        let nodes = Array2::from_shape_vec(lattice.shape, nodes.collect()).ok()?;
        let opening = self.opening.as_ref().map(|stored| Opening {
            mouth: stored.mouth.into(),
            chainage: stored.chainage_m,
            heading: stored.heading.into(),
        });
        Some(Chart { lattice, nodes, forward: self.forward.into(), opening })
    }
}
