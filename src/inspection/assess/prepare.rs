//! Preparation before panel layout: the chainage range and the zones.

use super::criteria::Criteria;
use crate::model::design::Design;
use crate::model::region::{CellClass, Coordinates, Lining, Mask, Region, Zoning};
use crate::model::verdict::Diagnostic;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::survey::ReferenceSurface;
use std::sync::Arc;

/// Distance in metres by which the requested range may exceed the map, since scans have ragged ends.
const MAX_OVERHANG: f64 = 0.5;
/// Cell size in metres that suffices for any band width, since the scans resolve nothing finer.
const SCAN_RESOLUTION: f64 = 0.05;

pub(super) fn diagnose_extent(lining: &Lining, design: &Design) -> Result<Vec<Diagnostic>> {
    let (extent, band) = (&lining.regions[0].extent, design.band.width);
    let (grid, mut diagnostics) = (&extent.full_grid, Vec::new());
    if let Some(stretch) = extent.stretch {
        stretch.select_rows(grid)?;
        let (requested, map) = ([stretch.from, stretch.to], [grid.origin.x, grid.end().x]);
        let is_off_map = requested[0] < map[0] - MAX_OVERHANG || requested[1] > map[1] + MAX_OVERHANG;
        diagnostics.extend(is_off_map.then_some(Diagnostic::StretchOffMap { requested, map }));
    }
    let (cell, width) = (grid.cell.max_element() - 1e-6, band.0.max(SCAN_RESOLUTION));
    // Sparse scans have their own, more specific diagnostic.
    if cell > width && !lining.is_sparse {
        diagnostics.push(Diagnostic::CoarseCells { cell: Metres(cell), band, hides_band: cell > 2.0 * width });
    }
    Ok(diagnostics)
}

/// Applies the main region's chainage range and stable ranges to the others, by projecting each cell on the axis.
pub(super) fn restrict_to_stretch(regions: &mut Vec<Region>) {
    let main = regions[0].extent.clone();
    if main.stretch.is_none() && main.stable.is_empty() {
        return;
    }
    for Region { map, extent, chart, .. } in regions.iter_mut() {
        let (Some(chart), Some(mask)) = (chart, &extent.mask) else { continue };
        // An end wall lies just beyond the main region's last row, and belongs to the range that contains that row.
        let [first, last] =
            [main.full_grid.origin.x + main.full_grid.cell.x, main.full_grid.end().x - main.full_grid.cell.x];
        let restricted = Mask::from_fn(mask.grid, |index| {
            let chainage = chart.chainage(mask.grid.centre(index)).min(last).max(first);
            match mask.cells()[index] {
                CellClass::Own | CellClass::Overlap if main.is_stable(chainage, chainage) => CellClass::Stable,
                CellClass::Own if main.stretch.is_some_and(|stretch| !stretch.contains(chainage)) => CellClass::Overlap,
                class => class,
            }
        });
        for index in mask.grid.indices().filter(|&index| restricted.cells()[index] == CellClass::Stable) {
            map.clear_cell(index);
        }
        extent.mask = Some(restricted);
    }
    regions.retain(|region| region.is_main() || region.owns_lining());
}

/// Locates the zones in each region, and masks the unlined ones.
pub(super) fn apply_zones(
    lining: &mut Lining,
    reference: Option<&ReferenceSurface>,
    design: &Design,
) -> (Vec<Criteria>, Vec<Diagnostic>) {
    let zoning = |region: &Region| match &region.chart {
        Some(chart) => Zoning::from_chart(design, chart),
        None => Zoning::new(design, &region.extent, &Coordinates::new(region, &region.map, reference)),
    };
    let zonings: Vec<_> = lining.regions.iter().map(zoning).collect();
    let diagnostics = zonings[0].list_diagnostics(&zonings[1..], design, &lining.regions[0].extent);
    if design.zones.iter().any(|zone| !zone.lined) {
        for (Region { map, extent, .. }, zoning) in lining.regions.iter_mut().zip(&zonings) {
            extent.mask = Some(Mask::from_fn(map.grid, |index| {
                let (position, class) = (map.grid.centre(index), extent.class_at(map.grid.centre(index)));
                if zoning.is_lined(design, position) { class } else { class.to_unlined() }
            }));
        }
    }
    let design = Arc::new(design.clone());
    let criteria =
        |(region, zoning): (&Region, _)| Criteria::new(design.clone(), zoning, &region.map, lining.is_sparse);
    (lining.regions.par_iter().zip(zonings).map(criteria).collect(), diagnostics)
}
