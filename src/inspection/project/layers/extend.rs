//! Adds a scan's new cells, regions and cell classes where nothing was measured yet.

use super::raster::{CellId, CellState, LayerRaster};
use super::{LayerStack, MIN_LAYER_MM};
use crate::inspection::check::composite::WALL_FOOT_TOLERANCE;
use crate::inspection::project::range::{ChainageRange, RangeExt, enclose};
use crate::inspection::project::surface::FacetSurface;
use crate::inspection::project::timeline::TimelineScan;
use crate::model::region::CellClass::{self, Beyond, Face, Foot, NoWall, Overlap, Own, Stable};
use crate::model::region::Region;
use crate::model::verdict::MIN_REPORTED_AREA;
use glam::DVec3;
use ndarray::Array2;
use rustc_hash::FxHashSet;
use shotcrete_pointcloud::spatial::KdTree;

/// A cell within this distance of a stored one, in metres, is the same lining. It allows for a survey error.
const DUPLICATE_DISTANCE: f64 = 0.1;
/// A gap's position is known only on the smooth reference surface, up to this far from the lining, in metres.
const MAX_GAP_OFFSET: f64 = 0.35;
/// Rounds within this distance, in metres, should extend equally far down the walls.
const NEIGHBOUR_DISTANCE: f64 = 2.0;

/// The range in which a scan is authoritative, and where its reading of a new cell is the total thickness.
struct ScanScope {
    authoritative: ChainageRange,
    /// The ranges that earlier rounds have lined. There, the scan shows only its own layer.
    lined: Vec<ChainageRange>,
    withdrawn: Vec<ChainageRange>,
    required_mm: f64,
}

impl ScanScope {
    fn is_lined_by_others(&self, chainage: f64) -> bool {
        self.lined.iter().any(|range| range.includes(chainage))
    }

    /// Whether a reading may fill an empty cell of `class`. Over unmeasured earlier lining it understates the total, so
    /// it is accepted only if it is sufficient by itself. A face or a skew end has no earlier lining.
    fn accepts_reading(&self, chainage: f64, class: Option<CellClass>, thickness: f64) -> bool {
        if self.is_lined_by_others(chainage) && !matches!(class, Some(Face | Beyond)) {
            thickness >= self.required_mm
        } else {
            thickness >= MIN_LAYER_MM || !self.withdrawn.iter().any(|range| range.includes(chainage))
        }
    }
}

impl LayerStack<'_> {
    /// `surface` is that of `regions`, and `unmatched` are the stored cells that project on to none of its facets.
    pub(super) fn extend(
        &mut self,
        scan: &TimelineScan,
        mut regions: Vec<Region>,
        surface: &FacetSurface,
        unmatched: &FxHashSet<CellId>,
    ) {
        let authoritative = self.timeline.authoritative_range(scan);
        let required_mm = self.design.iter_designs().map(|design| design.required_thickness().0).fold(0.0, f64::max);
        let mut scope = ScanScope { authoritative, lined: Vec::new(), withdrawn: Vec::new(), required_mm };
        for (index, round) in self.timeline.rounds.iter().enumerate() {
            match round.is_withdrawn {
                _ if index == scan.round || !round.lined.overlaps(authoritative) => {}
                true => scope.withdrawn.push(round.lined),
                false => scope.lined.extend((round.rank() < scan.rank).then_some(round.lined)),
            }
        }
        self.fill_secondary_regions(scan, surface, &scope);
        let stored = (regions.len() > 1).then(|| self.index_owned_cells(scan, 0));
        self.extend_main(scan, &regions[0], &scope, unmatched);
        if let Some(stored) = &stored {
            self.rasters.extend(regions.drain(1..).filter_map(|region| build_secondary(region, scan, stored, &scope)));
        }
    }

    /// Indexes the measured cells near `scan` that are owned by the rasters from index `first` on.
    fn index_owned_cells(&self, scan: &TimelineScan, first: usize) -> KdTree {
        KdTree::new(self.rasters[first..].iter().flat_map(|raster| {
            let owned = raster.candidate_cells(scan.metadata.scanned_m).filter(|&index| raster.owns(index));
            owned.filter_map(|index| Some(raster.get(index)?.point))
        }))
    }

    fn extend_main(&mut self, scan: &TimelineScan, region: &Region, scope: &ScanScope, unmatched: &FxHashSet<CellId>) {
        let (secondary_cells, required_arcs) = (self.index_owned_cells(scan, 1), self.compute_required_arcs(scan));
        let is_duplicate = |point| secondary_cells.find_nearest_within(point, DUPLICATE_DISTANCE).is_some();
        let (source, grid, raster) = (region.map.grid, self.rasters[0].grid(), &mut self.rasters[0]);
        for index in raster.candidate_cells(scope.authoritative.intersect([source.origin.x, source.end().x])) {
            let (mut position, previous) = (grid.centre(index), raster.classes[index]);
            if self.is_closed {
                // Each scan measures a slightly different circumference for a closed ring.
                position.y = source.origin.y + (position.y - grid.origin.y) * source.size().y / grid.size().y;
            }
            let Some(source_index) = source.find_cell(position) else {
                raster.classes[index].get_or_insert(if required_arcs.includes(position.y) { Own } else { NoWall });
                continue;
            };
            let cell = region.map.cell(source_index);
            let is_sprayed = cell.is_some_and(|cell| cell.thickness.0 >= MIN_LAYER_MM);
            let class = match region.extent.class_at(position) {
                Own if cell.is_some_and(|cell| is_duplicate(cell.point())) => Overlap,
                class => class,
            };
            let is_unlined = || scan.is_first && !scope.is_lined_by_others(position.x);
            let is_reclassified = match previous {
                None => true,
                Some(Face | Beyond) => scan.is_first && class != Beyond || is_sprayed && class.is_lining(),
                Some(NoWall | Foot) => class.is_lining() && (is_sprayed || is_unlined()),
                Some(_) => false,
            };
            if is_reclassified {
                raster.classes[index] = Some(class);
                // The next blast removes the face, and may remove the rock beside it.
                if matches!(previous, Some(Face | Beyond)) && unmatched.contains(&(0, index)) {
                    raster.region.map.clear_cell(index);
                }
            }
            if let Some(cell) = cell.filter(|_| raster.get(index).is_none())
                && scope.accepts_reading(position.x, previous, cell.thickness.0)
            {
                let uncertainty = cell.uncertainty.map_or(0.0, |sd| sd.0);
                raster.set(index, CellState::single_layer(scan.round, cell.thickness.0, uncertainty, cell.point()));
            }
        }
    }

    /// The arc range that must be lined, even where `scan` does not reach. A scan with no floor may have missed a wall
    /// foot that its neighbours have.
    fn compute_required_arcs(&self, scan: &TimelineScan) -> [f64; 2] {
        let (scanned, rounds) = (scan.metadata.arc_m, self.timeline.active_rounds().map(|(_, round)| round));
        let near = rounds.filter(|round| round.lined.expand(NEIGHBOUR_DISTANCE).overlaps(scan.metadata.lined_m));
        let widest = enclose(near.map(|round| round.scans[0].metadata.arc_m).chain([scanned]));
        let has_foot = |k: usize| scan.metadata.has_floor || (widest[k] - scanned[k]).abs() <= WALL_FOOT_TOLERANCE;
        [0, 1].map(|side| if has_foot(side) { scanned[side] } else { widest[side] })
    }

    /// A later scan may fill the occluded cells of a secondary region.
    fn fill_secondary_regions(&mut self, scan: &TimelineScan, surface: &FacetSurface, scope: &ScanScope) {
        for raster in &mut self.rasters[1..] {
            for index in raster.candidate_cells(scope.authoritative) {
                let (class, chainage) = (raster.classes[index], raster.chainage(index));
                let is_gap = raster.get(index).is_none() && class.is_some_and(CellClass::is_lining);
                if (is_gap && scope.authoritative.includes(chainage))
                    && let Some(chart) = &raster.region.chart
                    && let Some(offset) = surface.project(chart.ray(raster.grid().centre(index)).origin, MAX_GAP_OFFSET)
                    && scope.accepts_reading(chainage, class, surface.facets[offset.facet].thickness)
                {
                    raster.set(index, CellState::from_facet(scan.round, &surface.facets[offset.facet]));
                }
            }
        }
    }
}

/// Builds a raster for a secondary `region`, if it has lining that no `stored` cell owns.
fn build_secondary(mut region: Region, scan: &TimelineScan, stored: &KdTree, scope: &ScanScope) -> Option<LayerRaster> {
    let (grid, chart) = (region.map.grid, region.chart.as_ref()?);
    let is_stored = |point: DVec3, radius: f64| stored.find_nearest_within(point, radius).is_some();
    // Surface beyond the last row, such as an end wall, belongs to that row.
    let [first, last] = scan.metadata.scanned_m.expand(-grid.cell.x);
    let mut classes = Array2::from_elem(grid.shape, None);
    for index in grid.indices() {
        let (position, cell) = (grid.centre(index), region.map.cell(index));
        let chainage = chart.chainage(position).min(last).max(first);
        let is_sprayed = cell.is_some_and(|cell| cell.thickness.0 >= MIN_LAYER_MM);
        let class = match (region.extent.class_at(position), cell) {
            (Own | Overlap, _) if !scope.authoritative.includes(chainage) => Stable,
            (Own, Some(cell)) if is_stored(cell.point(), DUPLICATE_DISTANCE) => Overlap,
            (Own, None) if is_stored(chart.ray(position).origin, MAX_GAP_OFFSET) => Overlap,
            (Own, _) if !is_sprayed && (scope.is_lined_by_others(chainage) || !scan.is_first) => Overlap,
            (class, _) => class,
        };
        classes[index] = Some(class);
        if class == Own && cell.is_some_and(|cell| !scope.accepts_reading(chainage, None, cell.thickness.0)) {
            region.map.clear_cell(index);
        }
    }
    let owned_area = classes.iter().filter(|&&class| class == Some(Own)).count() as f64 * grid.cell_area();
    (owned_area >= MIN_REPORTED_AREA).then(|| LayerRaster::from_region(region, classes, scan.round))
}
