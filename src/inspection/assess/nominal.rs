//! Panels without known bolts: a pattern that covers the lining, and each region's worst placement.

use super::confirmation::GapPolicy;
use super::context::{CLEARANCE, RegionContext};
use super::panel::sort_into_rows;
use super::placement::PlacementQuery;
use super::region::PanelLayout;
use crate::model::verdict::{Assessment, Diagnostic};
use glam::{DVec2, DVec3};
use itertools::{Itertools, iproduct};
use rayon::prelude::*;
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_core::units::SquareMetres;
use shotcrete_pointcloud::spatial::KdTree;
use shotcrete_structural::capacity::PanelShape;
use shotcrete_structural::panel::build_nominal_pattern;

/// Spacing in metres of the lattice on which the pattern's coverage is tested.
const SAMPLE_STEP: f64 = 0.2;
/// Distance to the nearest panel centre, in spacings, at which lining is uncovered. A square pattern has at most 0.71.
const UNCOVERED_SPACINGS: f64 = 0.8;
/// Distance between centres, in spacings, under which a panel mostly duplicates another.
const DUPLICATE_SPACINGS: f64 = 0.5;

pub(super) fn build_layouts(contexts: &[RegionContext]) -> Vec<PanelLayout> {
    let mut centres = Vec::new();
    let mut patterns: Vec<_> = contexts.iter().map(|context| context.build_pattern(&mut centres)).collect();
    for (context, pattern) in contexts.iter().zip(&mut patterns) {
        if context.region.extent.mask.is_some() {
            pattern.extend(context.cover_remainder(&mut centres));
        }
    }
    let (order, gaps) = (Assessment::cmp_severity, GapPolicy::Bare);
    let query = PlacementQuery { centre_filter: &|_| true, assessment_filter: |_| true, order, gaps };
    let layouts = contexts.par_iter().zip(patterns).map(|(context, pattern)| {
        let panels = pattern.into_par_iter().map(|(outline, size)| {
            let shape = context.to_true_size(&outline, PanelShape::rectangle(size));
            context.assess_panel(outline, shape, gaps)
        });
        PanelLayout { panels: sort_into_rows(panels.collect()), ..context.search_placements(&query) }
    });
    layouts.collect()
}

/// Reports lining that no placement can cover, which must not pass unassessed.
pub(super) fn diagnose_narrow_lining(contexts: &[RegionContext]) -> Vec<Diagnostic> {
    let masked = contexts.iter().filter(|context| context.region.extent.mask.is_some()).collect_vec();
    let centres = masked.par_iter().flat_map_iter(|context| {
        let centres = context.sample_positions().filter(|&centre| context.panel_at(centre).is_some());
        centres.map(|centre| context.coordinates.point_at(centre))
    });
    let centres = KdTree::new(centres.collect::<Vec<_>>());
    let diagnose = |context: &&RegionContext| {
        let is_uncovered = |&position: &DVec2| {
            let radius = context.max_panel_size_at(position).min_element();
            centres.find_nearest_within(context.coordinates.point_at(position), radius).is_none()
        };
        let uncovered = context.measured_positions().filter(is_uncovered).collect_vec();
        let area = SquareMetres(uncovered.len() as f64 * SAMPLE_STEP * SAMPLE_STEP);
        let position = *uncovered.get(uncovered.len() / 2)?;
        (area.0 >= context.max_panel_size_at(position).element_product() / 2.0)
            .then(|| Diagnostic::NoRoomForPanel { area, at: context.region.locate(position) })
    };
    masked.par_iter().filter_map(diagnose).collect()
}

impl RegionContext<'_> {
    fn max_panel_size_at(&self, position: DVec2) -> DVec2 {
        let sizes = self.criteria.find_designs((position, position)).map(|(_, design)| design.panel_size());
        sizes.max_by(|a, b| a.element_product().total_cmp(&b.element_product())).unwrap_or_default()
    }

    /// A lattice over the region's map.
    fn sample_positions(&self) -> impl Iterator<Item = DVec2> + use<> {
        let grid = self.region.map.grid;
        let shape = (grid.size() / SAMPLE_STEP).to_array().map(|steps| steps as usize);
        let lattice = Grid { cell: DVec2::splat(SAMPLE_STEP), shape, ..grid };
        lattice.indices().map(move |index| lattice.centre(index) + grid.cell / 2.0)
    }

    /// The lattice positions on this region's own measured lining.
    fn measured_positions(&self) -> impl Iterator<Item = DVec2> {
        let is_measured = |position| self.map.grid.find_cell(position).is_some_and(|k| !self.map.thickness[k].is_nan());
        self.sample_positions().filter(move |&position| is_measured(position) && self.assesses(position))
    }

    /// The outline and size of the nominal panel at `centre`, if it fits.
    fn panel_at(&self, centre: DVec2) -> Option<(Polygon, DVec2)> {
        let (extent, size, grid) = (&self.region.extent, self.max_panel_size_at(centre), &self.map.grid);
        let bounds @ (low, high) = (centre - size / 2.0, centre + size / 2.0);
        let is_on_map = low.cmpge(grid.origin).all() && high.cmple(grid.end()).all();
        (is_on_map && extent.fits_panel(bounds, CLEARANCE) && !extent.overlaps_stable(bounds))
            .then(|| (Polygon::rectangle(low, size), size))
    }

    /// Rows of panels, except duplicates of another region's. Appends their centres to `centres`.
    fn build_pattern(&self, centres: &mut Vec<DVec3>) -> Vec<(Polygon, DVec2)> {
        let (extent, others) = (&self.region.extent, KdTree::new(centres.iter().copied()));
        let sizes = self.designs().map(|(_, design)| design.panel_size());
        let mut pattern = Vec::new();
        for size in sizes.sorted_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y))).dedup() {
            for outline in build_nominal_pattern(&extent.full_grid, size) {
                let (centre, bounds) = (outline.centre(), outline.bounds());
                let has_spacing = self.criteria.find_designs((centre, centre)).any(|(_, d)| d.panel_size() == size);
                if has_spacing && extent.assesses_panel(bounds) && extent.fits_panel(bounds, -CLEARANCE) {
                    let point = self.coordinates.point_at(centre);
                    if others.find_nearest_within(point, DUPLICATE_SPACINGS * size.min_element()).is_none() {
                        centres.push(point);
                        pattern.push((outline, size));
                    }
                }
            }
        }
        pattern
    }

    /// Additional panels where the rows do not fit the region's outline. They may overlap their neighbours.
    fn cover_remainder(&self, centres: &mut Vec<DVec3>) -> Vec<(Polygon, DVec2)> {
        let (listed, first_new) = (KdTree::new(centres.iter().copied()), centres.len());
        let mut added = Vec::new();
        for position in self.measured_positions() {
            let size = self.max_panel_size_at(position);
            let is_near = |point: DVec3, radius: f64, centres: &[DVec3]| {
                listed.find_nearest_within(point, radius).is_some()
                    || centres[first_new..].iter().rev().any(|centre| centre.distance(point) <= radius)
            };
            let radius = UNCOVERED_SPACINGS * (size.length_squared() / 2.0).sqrt();
            if is_near(self.coordinates.point_at(position), radius, centres) {
                continue;
            }
            // The scan runs in ascending chainage and arc, so most of the uncovered area lies on that side.
            let [along, around] = (size / 2.0 / SAMPLE_STEP).as_ivec2().to_array().map(|steps| (-steps..=steps).rev());
            let fitting = iproduct!(along, around).find_map(|(i, j)| {
                let centre = position + SAMPLE_STEP * DVec2::new(i.into(), j.into());
                let panel = self.region.extent.owns(centre).then(|| self.panel_at(centre))??;
                let point = self.coordinates.point_at(centre);
                (!is_near(point, DUPLICATE_SPACINGS * size.min_element(), centres)).then_some((point, panel))
            });
            if let Some((point, panel)) = fitting {
                centres.push(point);
                added.push(panel);
            }
        }
        added
    }
}
