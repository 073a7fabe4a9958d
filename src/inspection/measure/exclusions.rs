//! Reports everything in the scans that is not mapped as lining.

use super::regions::MeasuredRegions;
use crate::model::verdict::{Diagnostic, Diagnostics, Exclusion, ExclusionKind, MIN_REPORTED_AREA};
use glam::{DVec2, DVec3};
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::components::find_components;
use shotcrete_core::map::Location;
use shotcrete_core::stats::find_median_point;
use shotcrete_core::units::{Metres, SquareMetres};
use shotcrete_pointcloud::excavation::SurfaceClass;
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_pointcloud::survey::SurfaceSample;
use shotcrete_pointcloud::thickness::{CellStatus, Protrusion, Scan};

/// A point further than this from a surface, in metres, is not on it.
const MAX_DISTANCE: f64 = 0.35;
/// A sample may lie this far off an open face's map, in metres, at its ragged edge.
const EDGE_TOLERANCE: f64 = 0.5;
/// Samples this close, in metres, are on one surface.
const LINK_DISTANCE: f64 = 0.8;
/// Number of points from which the amount of dust in a scan is estimated.
const DUST_SAMPLES: usize = 10_000;
/// Maximum number of unmapped components that are listed.
const MAX_COMPONENTS: usize = 20;

/// An unmapped surface prevents a pass if a panel of side `spacing` fits on it.
pub(super) fn list_exclusions(
    measured: &MeasuredRegions,
    scans: &[Scan; 2],
    protrusions: &[Vec<Protrusion>; 2],
    spacing: Metres,
) -> Diagnostics {
    use ExclusionKind::{BoltEnds, Dust, Face, Floor, HiddenRock, Muck, NoRock, NotUnrolled, Object, ObjectOnLining};
    let mut exclusions = Vec::new();
    let locate = |end: &Protrusion| Some((end.point_count as u64, locate_on_main(measured, end.base)?));
    let (counts, locations): (Vec<_>, Vec<_>) = protrusions.iter().flatten().filter_map(locate).unzip();
    if let location @ Some(_) = median_location(&locations) {
        exclusions.push(Exclusion { kind: BoltEnds, area: None, points: Some(counts.iter().sum()), location });
    }
    let classes = [SurfaceClass::Floor, SurfaceClass::Face, SurfaceClass::Object, SurfaceClass::Muck];
    let surfaces = classes.map(|class| locate_samples(measured, class));
    let statuses = [CellStatus::Object, CellStatus::HiddenRock, CellStatus::NoRock];
    let cells = statuses.map(|status| locate_cells(measured, status));
    let kinds = [Floor, Face, Object, Muck, ObjectOnLining, HiddenRock, NoRock];
    for (kind, (area, locations)) in kinds.into_iter().zip_eq(surfaces.into_iter().chain(cells)) {
        let exclusion = Exclusion { kind, area: Some(area), points: None, location: median_location(&locations) };
        exclusions.extend((area >= MIN_REPORTED_AREA).then_some(exclusion));
    }
    if let points @ 1.. = scans.iter().map(estimate_dust).sum::<u64>() {
        exclusions.push(Exclusion { kind: Dust, area: None, points: Some(points), location: None });
    }
    let mut items = Vec::new();
    if measured.excavation.is_none() {
        for (area, at) in find_unmapped(measured, scans) {
            exclusions.push(Exclusion { kind: NotUnrolled, area: Some(area), points: None, location: Some(at) });
            items.push(Diagnostic::NotUnrolled { area: SquareMetres(area), at, fits_panel: area >= spacing.0.powi(2) });
        }
    }
    Diagnostics { items, exclusions, inputs: Vec::new() }
}

/// The median of those `locations` that are in the most frequent region. They must be grouped by region.
pub(super) fn median_location(locations: &[Location]) -> Option<Location> {
    let largest = locations.chunk_by(|a, b| a.region == b.region).max_by_key(|group| group.len())?;
    let position = find_median_point(&largest.iter().map(|location| location.position).collect_vec())?;
    Some(Location { position, ..largest[0] })
}

/// The total area and the locations of the assessed cells that have `status`, grouped by region.
pub(super) fn locate_cells(measured: &MeasuredRegions, status: CellStatus) -> (f64, Vec<Location>) {
    let (mut locations, stretch) = (Vec::new(), measured.regions[0].extent.stretch);
    for (region, statuses) in measured.regions.iter().zip(&measured.statuses) {
        let cells = statuses.indexed_iter().filter(|(_, other)| **other == status);
        let is_in_stretch = |at| region.is_main() || stretch.is_none_or(|range| range.contains(region.chainage(at)));
        let is_assessed = |&at: &DVec2| region.extent.owns(at) && is_in_stretch(at);
        let positions = cells.map(|(index, _)| region.map.grid.centre(index.into())).filter(is_assessed);
        locations.extend(positions.map(|at| region.locate(at)));
    }
    (locations.len() as f64 * measured.reference.grid.cell_area(), locations)
}

/// The total area and the locations of the excavation's samples of `class`.
fn locate_samples(measured: &MeasuredRegions, class: SurfaceClass) -> (f64, Vec<Location>) {
    let samples = measured.excavation.par_iter().flat_map(|excavation| &excavation.samples);
    let selected = samples.filter(|sample| sample.class == class);
    let (areas, locations): (Vec<_>, _) =
        selected.filter_map(|sample| Some((sample.area, locate_on_main(measured, sample.point)?))).unzip();
    (areas.iter().sum(), locations)
}

/// The location on the main region that is nearest to `point`, if it is within the assessed stretch.
fn locate_on_main(MeasuredRegions { reference, regions, .. }: &MeasuredRegions, point: DVec3) -> Option<Location> {
    let (grid, extent) = (&reference.grid, &regions[0].extent);
    let at = reference.unroll(point).position.clamp(grid.origin + grid.cell / 2.0, grid.end() - grid.cell / 2.0);
    (extent.is_in_stretch(at) && !extent.is_stable(at.x, at.x)).then(|| regions[0].locate(at))
}

/// The area and location of the largest surfaces behind or beside an open face. It is one region, so no map has them.
fn find_unmapped(measured: &MeasuredRegions, scans: &[Scan; 2]) -> impl Iterator<Item = (f64, Location)> {
    let [rock, lining] = scans.each_ref().map(|scan| &scan.coarse);
    let (reference, map) = (&measured.reference, &measured.regions[0].map);
    let only_in_rock = rock.samples.par_iter().filter(|at| lining.find_sample(at.point, 2.0 * MAX_DISTANCE).is_none());
    let is_unmapped = |&(Location { position, .. }, sample): &(Location, &SurfaceSample)| {
        let height = |point: DVec3| (sample.point - point).dot(reference.ray_at(position).direction).abs();
        let cell = map.grid.find_cell(position).and_then(|index| map.cell(index));
        position.distance(reference.unroll(sample.point).position) > EDGE_TOLERANCE
            || cell.is_some_and(|cell| height(cell.point()) > 2.0 * MAX_DISTANCE)
    };
    let samples = lining.samples.par_iter().chain(only_in_rock);
    let located = samples.filter_map(|sample| Some((locate_on_main(measured, sample.point)?, sample)));
    let (locations, samples): (Vec<_>, Vec<&SurfaceSample>) = located.filter(is_unmapped).unzip();
    let tree = KdTree::new(samples.iter().map(|sample| sample.point));
    let summarise = |component: Vec<usize>| {
        let area: f64 = component.iter().map(|&k| samples[k].area).sum();
        let location = median_location(&component.iter().map(|&k| locations[k]).collect_vec())?;
        (area >= 2.0 * MIN_REPORTED_AREA).then_some((area, location))
    };
    let components = find_components(0..samples.len(), |k| tree.find_within(samples[k].point, LINK_DISTANCE));
    components.into_iter().filter_map(summarise).sorted_by(|a, b| b.0.total_cmp(&a.0)).take(MAX_COMPONENTS)
}

/// The number of points of `scan` that lie on no surface.
fn estimate_dust(Scan { coarse, cloud, .. }: &Scan) -> u64 {
    let probes = &coarse.subset[..coarse.subset.len().min(DUST_SAMPLES)];
    let is_dust = |&&point: &&DVec3| {
        let nearest = coarse.find_sample(point, 2.0 * MAX_DISTANCE);
        nearest.is_none_or(|sample| (point - sample.point).dot(sample.normal).abs() > MAX_DISTANCE)
    };
    probes.par_iter().filter(is_dust).count() as u64 * cloud.len() / probes.len() as u64
}
