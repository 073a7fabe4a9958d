//! Where regions overlap, the reading of the owning region is used in all of them.

use super::{CellClass, Region};
use glam::DVec3;
use rayon::prelude::*;
use shotcrete_core::map::Cell;
use shotcrete_pointcloud::spatial::{KdTree, VoxelMask};

/// Side of the voxels that preselect cells, in metres, so that not all cells of a long tunnel are indexed.
const VOXEL_SIZE: f64 = 1.0;

/// Finds the measured cell at a point, in any of several regions.
pub(crate) struct CellFinder {
    /// The region index and cell index of each indexed cell.
    cells: Vec<(usize, [usize; 2])>,
    tree: KdTree,
    search_radius: f64,
}

impl CellFinder {
    /// Indexes the owned cells of `regions` that are near the `queries`.
    pub fn new(regions: &[Region], queries: impl Iterator<Item = DVec3>) -> Self {
        let search_radius = regions.first().map_or(VOXEL_SIZE / 2.0, |region| region.map.grid.cell.max_element());
        let vicinity = VoxelMask::new(queries, search_radius, VOXEL_SIZE);
        let select_cells = |(k, region): (usize, &Region)| {
            let cells = region.cells_of_class(CellClass::Own).map(|(index, cell)| ((k, index), cell.point()));
            cells.filter(|&(_, point)| vicinity.contains(point)).collect::<Vec<_>>()
        };
        let (cells, points): (_, Vec<_>) = regions.par_iter().enumerate().flat_map_iter(select_cells).unzip();
        Self { tree: KdTree::new(points), cells, search_radius }
    }

    /// Returns the region index and the cell index.
    pub fn find_cell(&self, point: DVec3) -> Option<(usize, [usize; 2])> {
        self.tree.find_nearest_within(point, self.search_radius).map(|k| self.cells[k])
    }
}

impl Region {
    /// The measured cells of class `class`, regardless of zones.
    pub fn cells_of_class(&self, class: CellClass) -> impl Iterator<Item = ([usize; 2], Cell)> + '_ {
        let mask = self.extent.mask.as_ref();
        let has_class =
            move |index: &[usize; 2]| mask.map_or(CellClass::Own, |mask| mask.cells()[*index].without_zones()) == class;
        self.map.grid.indices().filter(has_class).filter_map(|index| Some((index, self.map.cell(index)?)))
    }
}

/// Copies the owner's reading into each measured cell of an overlap. A cell whose owner has no reading is unchanged.
pub(crate) fn sync_overlaps(regions: &mut [Region]) {
    if regions.len() < 2 {
        return;
    }
    let shared: Vec<Vec<_>> =
        regions.par_iter().map(|region| region.cells_of_class(CellClass::Overlap).collect()).collect();
    let owners = CellFinder::new(regions, shared.iter().flatten().map(|(_, cell)| cell.point()));
    let readings = |(region, cells): (usize, &Vec<_>)| {
        let reading = |(index, cell): &([usize; 2], Cell)| {
            let (owner, at) = owners.find_cell(cell.point()).filter(|&(owner, _)| owner != region)?;
            regions[owner].map.cell(at).map(|cell| (*index, cell.thickness, cell.uncertainty))
        };
        cells.par_iter().filter_map(reading).collect::<Vec<_>>()
    };
    let readings: Vec<_> = shared.par_iter().enumerate().map(readings).collect();
    for (region, readings) in regions.iter_mut().zip(readings) {
        readings.into_iter().for_each(|(index, thickness, sd)| region.map.set_reading(index, thickness, sd));
    }
}
