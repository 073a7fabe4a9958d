//! Composites the scans in chronological order into the present lining.

mod compare;
mod extend;
mod extract;
mod pair;
mod raster;

pub(super) use extract::Histories;

use super::measured::{CELL_SIZE, MeasuredScan};
use super::range::{ChainageRange, RangeExt, enclose};
use super::store::ProjectStore;
use super::surface::{Facet, FacetSurface};
use super::timeline::{Timeline, TimelineScan};
use crate::inspection::check::composite::merge_strips;
use crate::model::design::{Design, Unsprayed};
use crate::model::region::{CellClass, Region};
use crate::model::verdict::ProjectDiagnostic;
use glam::DVec2;
use raster::LayerRaster;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, MAIN_REGION};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::mean_and_sd;
use std::collections::HashMap;

/// A thinner deposit is overspray, not a layer.
const MIN_LAYER_MM: f64 = 10.0;
/// A row is lined if this fraction of its cells is.
const MIN_LINED_FRACTION: f64 = 0.1;

/// The change that one scan made to the lining.
#[derive(Debug, Default)]
pub(super) struct ScanEffect {
    /// The volume that it added, in m³, and the area that it was added on, in m².
    pub volume: f64,
    pub area: f64,
    /// The mean and the standard deviation of a round's first layer without its tapered ends, in millimetres.
    pub mean_and_sd: (f64, f64),
    pub diagnostics: Vec<ProjectDiagnostic>,
}

pub(super) struct LayerStack<'a> {
    timeline: &'a Timeline<'a>,
    design: &'a Design,
    /// The first is the main region.
    rasters: Vec<LayerRaster>,
    is_closed: bool,
    /// The widest strips that any scan has excused.
    unsprayed: Option<Unsprayed>,
    /// By the number of each scan's event.
    pub effects: HashMap<usize, ScanEffect>,
}

impl<'a> LayerStack<'a> {
    /// Loads and composites the scans that overlap `window`.
    pub fn load(
        store: &ProjectStore,
        timeline: &'a Timeline<'a>,
        window: ChainageRange,
        design: &'a Design,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let is_closed = timeline.rounds.iter().all(|round| round.scans[0].metadata.closed_ring);
        let rasters = vec![LayerRaster::new(MAIN_REGION, compute_main_grid(timeline, window, is_closed)?, None)];
        let mut layers = Self { timeline, design, rasters, is_closed, unsprayed: None, effects: HashMap::new() };
        let scans = timeline.scans.iter().filter(|scan| scan.metadata.scanned_m.overlaps(window));
        progress.begin("Putting the rounds together", scans.clone().count() as u64);
        for scan in scans {
            layers.apply_scan(scan, MeasuredScan::read(store, scan)?);
            progress.advance(1);
            progress.check_cancelled()?;
        }
        Ok(layers)
    }

    fn apply_scan(&mut self, scan: &TimelineScan, measured: MeasuredScan) {
        // A round's first scan is matched by its rock scan, which shows the earlier rounds before it was sprayed.
        let surface = if scan.is_first { FacetSurface::from_rock } else { FacetSurface::from_lining }(&measured);
        let (mut effect, unmatched) = self.update_cells(scan, &surface, &measured.unmapped_points);
        if scan.is_first {
            effect = ScanEffect { diagnostics: effect.diagnostics, ..measure_first_layer(scan, &measured.regions) };
        }
        self.effects.insert(scan.event, effect);
        self.unsprayed = merge_strips([self.unsprayed, measured.unsprayed]);
        self.extend(scan, measured.regions, &surface, &unmatched);
    }
}

fn compute_main_grid(timeline: &Timeline, window: ChainageRange, is_closed: bool) -> Result<Grid> {
    let snap = |range: [f64; 2]| range.map(|end| CELL_SIZE * (end / CELL_SIZE).round());
    let chainages = snap(timeline.assessed_range().intersect(window));
    let near = timeline.rounds.iter().filter(|round| round.assessed.overlaps(window));
    let arcs = match is_closed {
        true => timeline.rounds[0].scans[0].metadata.arc_m,
        false => snap(enclose(near.map(|round| round.scans[0].metadata.arc_m))),
    };
    let [origin, end] = [0, 1].map(|side| DVec2::new(chainages[side], arcs[side]));
    let shape = ((end - origin) / CELL_SIZE).round().max(DVec2::ONE);
    let cell = DVec2::new(CELL_SIZE, if is_closed { (end - origin).y / shape.y } else { CELL_SIZE });
    Grid::new(origin, cell, shape.to_array().map(|count| count as usize))
}

/// The effect of a round's first layer. Its gaps are assumed to have the mean thickness.
fn measure_first_layer(scan: &TimelineScan, regions: &[Region]) -> ScanEffect {
    let (assessed, trimmed) = (scan.metadata.judged_m, scan.metadata.lined_m.trim_tapers());
    let (mut volume, mut area, mut gap_area, mut thicknesses) = (0.0, 0.0, 0.0, Vec::new());
    for region in regions {
        let grid = region.map.grid;
        for index in grid.indices().filter(|&index| region.extent.class_at(grid.centre(index)) == CellClass::Own) {
            let chainage = region.chainage(grid.centre(index));
            thicknesses
                .extend(region.map.cell(index).filter(|_| trimmed.includes(chainage)).map(|cell| cell.thickness.0));
            match Facet::from_cell(region, index) {
                _ if !assessed.includes(chainage) => {}
                Some(facet) => (volume, area) = (volume + facet.area * facet.thickness / 1e3, area + facet.area),
                None => gap_area += grid.cell_area(),
            }
        }
    }
    let volume = if area > 0.0 { volume * (1.0 + gap_area / area) } else { 0.0 };
    ScanEffect { volume, area: area + gap_area, mean_and_sd: mean_and_sd(&thicknesses), diagnostics: Vec::new() }
}

/// The range from the first newly lined row to the last, within `assessed`; `None` if there is no lining.
pub(super) fn compute_lined_range(regions: &[Region], assessed: ChainageRange) -> Option<ChainageRange> {
    let Region { map, extent, .. } = &regions[0];
    let grid = map.grid;
    let is_lined = |index| map.thickness[index] >= MIN_LAYER_MM && extent.class_at(grid.centre(index)).is_lining();
    let rows = grid.find_rows(assessed[0], assessed[1]).filter(|&row| {
        (0..grid.shape[1]).filter(|&j| is_lined([row, j])).count() as f64 >= MIN_LINED_FRACTION * grid.shape[1] as f64
    });
    let secondary = regions[1..].iter().flat_map(|region| {
        let lined = region.cells_of_class(CellClass::Own).filter(|(_, cell)| cell.thickness.0 >= MIN_LAYER_MM);
        lined.map(|(_, cell)| region.chainage(cell.map_position())).filter(|&chainage| assessed.includes(chainage))
    });
    let candidates = [enclose(rows.map(|row| [grid.centre([row, 0]).x; 2])), enclose(secondary.map(|at| [at; 2]))];
    candidates.into_iter().find(|[from, to]| from <= to).map(|range| range.expand(grid.cell.x / 2.0))
}
