//! Divides the scanned surface into regions, and measures each.

use super::cell_classes::CellClassifier;
use super::charting::{ChartedWall, build_chart, find_openings};
use super::partition::{Partition, partition_walls};
use super::request::{Context, MeasureRequest};
use crate::model::region::{Chart, Extent, Region, compute_centre_arc};
use crate::model::verdict::{Diagnostic, MIN_REPORTED_AREA};
use glam::DVec3;
use ndarray::Array2;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::MAIN_REGION;
use shotcrete_core::stats::{median, min_max};
use shotcrete_core::units::{Metres, SquareMetres};
use shotcrete_pointcloud::excavation::{Excavation, SurfaceClass};
use shotcrete_pointcloud::survey::ReferenceSurface;
use shotcrete_pointcloud::thickness::{CellStatus, FitParameters, Measurement, Protrusion, RegionRaster, ThicknessJob};

/// Scans that end less than this far inside an opening, in metres, may have missed the back of a niche. A deeper one is
/// a drive that continues. This is the length of a round.
const MAX_NICHE_DEPTH: f64 = 5.0;
/// An open end with less area than this, in m², is a ragged edge rather than an opening.
const MIN_OPEN_END_AREA: f64 = 1.5;

pub(super) struct MeasuredRegions {
    pub reference: ReferenceSurface,
    /// `None` for an open face.
    pub excavation: Option<Excavation>,
    pub regions: Vec<Region>,
    /// For each region's cells.
    pub statuses: Vec<Array2<CellStatus>>,
    /// The same cells' signed differences, in metres.
    pub depths: Vec<Array2<f32>>,
    /// Of the rock and the lining, tile by tile.
    fits: Vec<[FitParameters; 2]>,
    /// The protrusions that were removed from each scan, with duplicates.
    pub protrusions: [Vec<Protrusion>; 2],
    pub diagnostics: Vec<Diagnostic>,
}

impl MeasuredRegions {
    fn new(reference: ReferenceSurface, main: Measurement, extent: Extent) -> Self {
        let Measurement { map, statuses, depths, fit_parameters: fits, protrusions, .. } = main;
        let (regions, statuses, depths) = (vec![Region::main(map, extent)], vec![statuses], vec![depths]);
        Self { reference, excavation: None, regions, statuses, depths, fits, protrusions, diagnostics: Vec::new() }
    }

    fn push(&mut self, (number, measurement, extent, chart): (usize, Measurement, Extent, Chart)) {
        self.regions.push(Region { number, map: measurement.map, extent, chart: Some(chart) });
        self.statuses.push(measurement.statuses);
        self.depths.push(measurement.depths);
        self.fits.extend(measurement.fit_parameters);
        self.protrusions.iter_mut().zip(measurement.protrusions).for_each(|(all, more)| all.extend(more));
    }

    /// Of the noisier scan, in metres.
    pub fn noise(&self) -> f64 {
        median(self.fits.iter().map(|[rock, lining]| rock.noise.max(lining.noise))).unwrap_or(0.0)
    }

    /// The medians over all tiles, for the rock and for the lining.
    pub fn summarise_fits(&self) -> [FitParameters; 2] {
        [0, 1].map(|scan| FitParameters {
            radius: median(self.fits.iter().map(|tile| tile[scan].radius)).unwrap_or(0.0),
            noise: median(self.fits.iter().map(|tile| tile[scan].noise)).unwrap_or(0.0),
            has_mesh: self.fits.iter().any(|tile| tile[scan].has_mesh),
        })
    }
}

/// Without an `excavation` there is only the main region.
pub(super) fn measure_regions(
    job: &ThicknessJob,
    reference: ReferenceSurface,
    excavation: Option<Excavation>,
    context @ &Context { request, progress, .. }: &Context,
) -> Result<MeasuredRegions> {
    let margin = context.parameters.stretch_margin;
    let range = request.chainage.map_or(f64::MIN..f64::MAX, |stretch| stretch.from - margin..stretch.to + margin);
    let (rows, mut extent) = (reference.grid.find_rows(range.start, range.end), build_extent(&reference, request));
    context.begin_stage("Measuring thickness", rows.len())?;
    let spacing = request.design.max_spacing_of_zones().0;
    let partition = || excavation.as_ref().map(|excavation| partition_walls(excavation, &reference, spacing));
    let (main, partition) = rayon::join(|| job.measure_reference(&reference, rows, progress), partition);
    let mut main = main?;
    let Some((excavation, partition)) = excavation.zip(partition) else {
        return Ok(MeasuredRegions::new(reference, main, extent));
    };
    let classifier = CellClassifier::new(&excavation, &partition, request.design.unsprayed, request.prior.is_some());
    extent.mask = (!classifier.is_trivial()).then(|| classifier.mask_main(&mut main, &reference, &extent));

    let number = |wall: usize| MAIN_REGION + 1 + wall;
    let chart = |(wall, opening)| {
        let arc = compute_centre_arc(number(wall), reference.grid.end().y);
        Ok((wall, build_chart(&partition.walls[wall], &excavation, &reference, arc, opening)?))
    };
    let openings = find_openings(&excavation, &partition, &reference);
    let mut charts = openings.into_par_iter().enumerate().map(chart).collect::<Result<Vec<_>>>()?;
    charts.retain(|(_, charted)| {
        let (from, to) = min_max(charted.chart.nodes.iter().map(|node| node.chainage));
        from < range.end && to > range.start
    });
    // Neighbours can share a tile.
    charts.sort_by_key(|(_, charted)| OrderedFloat(charted.grid.origin.x));
    let rasters = charts.par_iter().map(|(wall, charted)| RegionRaster {
        grid: charted.grid,
        ray: Box::new(|position| charted.chart.ray(position)),
        sources: classifier.plan_cells(*wall, charted),
    });
    if !charts.is_empty() {
        context.begin_stage("Measuring the other regions", charts.iter().map(|(_, wall)| wall.grid.shape[0]).sum())?;
    }
    let measurements = job.measure_rasters(&rasters.collect::<Vec<_>>(), &main, progress)?;
    let mask = |((wall, charted), mut measurement): ((usize, ChartedWall), Measurement)| {
        let mask = Some(classifier.mask_wall(wall, &charted, &mut measurement));
        (number(wall), measurement, Extent { mask, ..Extent::new(charted.grid) }, charted.chart)
    };
    let mut walls: Vec<_> = charts.into_par_iter().zip(measurements).map(mask).collect();
    walls.sort_by_key(|&(number, ..)| number);

    let diagnostics = diagnose_unmapped_wall(&excavation, &partition, &reference, request);
    let mut measured = MeasuredRegions::new(reference, main, extent);
    walls.into_iter().for_each(|wall| measured.push(wall));
    Ok(MeasuredRegions { excavation: Some(excavation), diagnostics, ..measured })
}

/// Reports wall that is on no map: beyond an open end other than the main drive's two, or owned by no region.
fn diagnose_unmapped_wall(
    excavation @ Excavation { samples, graph }: &Excavation,
    partition: &Partition,
    reference: &ReferenceSurface,
    request: &MeasureRequest,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let is_open = |&k: &usize| samples[k].is_at_open_end && !partition.on_tube[k] && reference.is_tunnel();
    for end in graph.find_components((0..samples.len()).filter(is_open)) {
        let at = reference.unroll(end.iter().map(|&k| samples[k].point).sum::<DVec3>() / end.len() as f64);
        let is_in_opening = at.offset < *reference.offset_range().start();
        if request.assesses(at.position.x) && is_in_opening && excavation.sum_area(&end) >= MIN_OPEN_END_AREA {
            let (chainage, depth) = (at.position.x.round(), -at.offset.round());
            let may_be_niche = -at.offset < MAX_NICHE_DEPTH;
            diagnostics.push(Diagnostic::OpeningNotScanned { chainage, depth, may_be_niche });
        }
    }
    let chainage = |k: usize| reference.unroll(samples[k].point).position.x;
    let is_unowned = |&k: &usize| samples[k].class == SurfaceClass::Wall && partition.owners[k].is_none();
    let unowned = (0..samples.len()).filter(is_unowned).filter(|&k| request.assesses(chainage(k)));
    let components = graph.find_components(unowned);
    let area = SquareMetres(components.iter().map(|component| excavation.sum_area(component)).sum());
    if let Some(largest) = components.into_iter().max_by_key(Vec::len).filter(|_| area.0 >= MIN_REPORTED_AREA) {
        let fits_panel = excavation.sum_area(&largest) >= request.design.panel_shape().area.0 / 2.0;
        diagnostics.push(Diagnostic::NotFlattened { area, chainage: Metres(chainage(largest[0])), fits_panel });
    }
    diagnostics
}

fn build_extent(reference: &ReferenceSurface, request: &MeasureRequest) -> Extent {
    let grid = reference.grid;
    let limits = |row: usize| {
        let chainage = grid.centre([row, 0]).x;
        let (feet, ends) = (reference.floor_arcs(chainage), reference.profile_ends(chainage).unwrap_or_default());
        [feet[0].max(ends[0]), feet[1].min(ends[1])]
    };
    Extent {
        arc_limits: reference.has_varying_section().then(|| (0..grid.shape[0]).map(limits).collect()),
        ends: reference.end_margins.clone(),
        is_closed: reference.is_closed(),
        stable: request.stable.into_iter().collect(),
        stretch: request.chainage,
        ..Extent::new(grid)
    }
}
