//! Lays out panels on the measured regions and assesses each against the design.

mod bolted;
mod bolts;
mod confirmation;
mod context;
mod criteria;
mod estimate;
mod nominal;
mod panel;
mod placement;
mod prepare;
mod region;
mod runs;

pub(crate) use bolted::MIN_OUTSIDE_COVERAGE;
pub(crate) use bolts::BoltSource;
pub(crate) use confirmation::{COVERAGE_FACTOR, Confirmation, GapPolicy};
pub(crate) use criteria::{Criteria, assess_placement, assess_rectangle, mean_measured};
pub use panel::Panel;
pub(crate) use region::{AssessedRegion, PanelLayout};
pub(crate) use runs::PlacementRun;

use crate::model::design::{Design, Unsprayed};
use crate::model::fit::{self, Fit};
use crate::model::region::{Bolt, CellClass, Coordinates, Lining, Locator, Region, sync_overlaps};
use crate::model::verdict::{Assessment, Diagnostic, Diagnostics, LocalThinness, MIN_REPORTED_AREA, Verdict};
use bolts::RegionBolts;
use context::RegionContext;
use glam::DVec2;
use itertools::{Itertools, izip};
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use region::select_cells;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Statistics, ThicknessMap};
use shotcrete_core::units::SquareMetres;
use std::borrow::Cow;

/// Periodic padding on each side of a closed ring, in metres. It exceeds any panel size.
const WRAP_MARGIN: f64 = 5.0;

/// The assessed regions and panels of a whole lining.
#[derive(Debug)]
pub(crate) struct LiningAssessment {
    /// Sorted by region number. The first is the main region, which may own no cell.
    pub regions: Vec<AssessedRegion>,
    /// The panels of all regions, in order.
    pub panels: Vec<Panel>,
    pub bolts: Option<Vec<Bolt>>,
    pub summary: ThicknessSummary,
    /// As in [`Lining`].
    pub unsprayed: Option<Unsprayed>,
}

/// Summary statistics of the assessed lining's thickness.
#[derive(Debug)]
pub(crate) struct ThicknessSummary {
    pub statistics: Option<Statistics>,
    pub under_required: SquareMetres,
    /// Index of the region with the most measured cells.
    pub largest_region: usize,
    /// The random field fitted to that region.
    pub fit: Option<Fit>,
}

/// Lays out the panels of `lining`, between `bolts` or else in a nominal pattern, and assesses them against `design`.
///
/// Bolts that enclose no panel are an error, unless nothing was sprayed (`is_sprayed` is false).
pub(crate) fn assess_panels(
    mut lining: Lining,
    bolts: BoltSource,
    design: &Design,
    is_sprayed: bool,
) -> Result<(LiningAssessment, Diagnostics)> {
    let mut diagnostics = Diagnostics::default();
    diagnostics.extend(prepare::diagnose_extent(&lining, design)?);
    sync_overlaps(&mut lining.regions);
    prepare::restrict_to_stretch(&mut lining.regions);
    let (reference, subdivision) = (lining.reference.take(), lining.subdivision);
    let reference = reference.as_ref();

    let locator = Locator::new(&lining.regions, reference);
    let list = bolts.list();
    let (bolts, bolt_diagnostics) = bolts.resolve(&locator, &lining.frames)?;
    diagnostics.extend(bolt_diagnostics);
    let region_bolts = bolts.as_ref().map(|bolts| RegionBolts::project_all(bolts, &locator));
    drop(locator);
    if let (Some(region_bolts), Some(_)) = (&region_bolts, reference) {
        diagnostics.exclusions.push(bolts::clear_heads(&mut lining.regions, region_bolts, design));
    }
    let (criteria, zone_diagnostics) = prepare::apply_zones(&mut lining, reference, design);
    diagnostics.extend(zone_diagnostics);

    let pad = |Region { map, extent, .. }: &Region| {
        extent.is_closed.then(|| map.pad_periodic((WRAP_MARGIN / map.grid.cell.y) as usize))
    };
    let padded = lining.regions.iter().map(pad).collect_vec();
    let contexts = Vec::from_iter(izip!(&lining.regions, &padded, &criteria).map(|(region, padded, criteria)| {
        let map = padded.as_ref().unwrap_or(&region.map);
        RegionContext { region, map, coordinates: Coordinates::new(region, map, reference), criteria }
    }));
    let build_layouts = || match &region_bolts {
        Some(region_bolts) => bolted::build_layouts(&contexts, region_bolts),
        None => (nominal::build_layouts(&contexts), Vec::new()),
    };
    let ((mut layouts, layout_diagnostics), summary) =
        rayon::join(build_layouts, || ThicknessSummary::new(&contexts, subdivision));
    if bolts.is_some() && is_sprayed && layouts.iter().all(|layout| layout.panels.is_empty()) {
        let within = lining.regions[0].extent.stretch.map(|stretch| format!(" whose centre is in chainage {stretch}"));
        let cause = format!("the bolts enclose no panel{}", within.unwrap_or_default());
        let remedy = "Give at least two rows of bolts on the stretch to check, or leave the list out";
        let error = Error::new("bolts_enclose_no_panel", cause, remedy);
        return Err(list.map_or(error.clone(), |list| list.add_context(error)));
    }
    diagnostics.extend(layout_diagnostics);
    diagnostics.extend(nominal::diagnose_narrow_lining(&contexts));
    diagnostics.extend(estimate::add_failure_probabilities(&mut layouts, summary.fit.as_ref(), design)?);
    diagnostics.extend(diagnose_local_thinness(&layouts));
    let bare_area = summary.statistics.map(|statistics| statistics.bare_area);
    diagnostics.extend(bare_area.filter(|area| area.0 >= MIN_REPORTED_AREA).map(|area| Diagnostic::BareRock { area }));
    diagnostics.extend(diagnose_unconfirmed(&layouts));

    if let Some(fit) = summary.fit.as_ref().filter(|_| !lining.is_sparse) {
        estimate::add_thickness_estimates(&contexts, &mut layouts, fit);
    }
    drop((contexts, region_bolts));

    let (mut regions, mut panels) = (Vec::new(), Vec::new());
    for (region, criteria, layout) in izip!(lining.regions, criteria, layouts) {
        let output_map = match select_cells(&region, subdivision, |class| class.without_zones() == CellClass::Own) {
            Cow::Owned(map) => Some(map),
            Cow::Borrowed(_) => None,
        };
        let (first_panel, grid) = (panels.len() + 1, &region.map.grid);
        panels.extend_from_slice(&layout.panels);
        let is_tunnel = reference.map_or(grid.origin.y < -1.0 && grid.end().y > 1.0, |surface| surface.is_tunnel());
        let has_crown = region.is_main() && is_tunnel;
        regions.push(AssessedRegion { region, criteria, layout, first_panel, has_crown, output_map, subdivision });
    }
    Ok((LiningAssessment { regions, panels, bolts, summary, unsprayed: lining.unsprayed }, diagnostics))
}

/// The respray plan is based on the means, so it does not repair these.
fn diagnose_local_thinness(layouts: &[PanelLayout]) -> impl Iterator<Item = Diagnostic> {
    let distinct = layouts.iter().flat_map(|layout| {
        let is_new = |worst: &&Panel| !layout.panels.iter().any(|panel| panel.coincides_with(worst));
        layout.panels.iter().chain(layout.worst_placement.as_ref().filter(is_new))
    });
    LocalThinness::ALL.into_iter().filter_map(move |kind| {
        let affected = distinct.clone().filter(|panel| panel.assessment.thinness == Some(kind));
        let panels = affected.map(Panel::location).collect_vec();
        (!panels.is_empty()).then_some(Diagnostic::LocallyThin { kind, panels })
    })
}

fn diagnose_unconfirmed(layouts: &[PanelLayout]) -> Option<Diagnostic> {
    let panels = layouts.iter().flat_map(|layout| layout.iter().chain(&layout.unconfirmed));
    let mut unconfirmed = panels.filter_map(|panel| Some((panel, panel.assessment.unconfirmed()?))).collect_vec();
    unconfirmed.sort_by_key(|entry| OrderedFloat(-entry.1.overload()));
    unconfirmed.dedup_by(|a, b| a.0.coincides_with(b.0));
    let panels = unconfirmed.iter().map(|(panel, _)| panel.location()).collect();
    Some(Diagnostic::Unconfirmed { panels, worst: unconfirmed.first()?.1 })
}

impl ThicknessSummary {
    fn new(contexts: &[RegionContext], subdivision: usize) -> Self {
        let sprayed: Vec<_> = contexts.par_iter().map(|context| extract_sprayed(context.region)).collect();
        let maps: Vec<&ThicknessMap> = sprayed.iter().map(AsRef::as_ref).collect();
        let (mut owned_cells, mut under_required) = (0, SquareMetres(0.0));
        for (RegionContext { region, criteria, .. }, map) in contexts.iter().zip(&maps) {
            let classes = map.grid.indices().map(|index| region.extent.class_at(map.grid.centre(index)));
            owned_cells += classes.filter(|&class| class == CellClass::Own).count();
            under_required.0 += map.compute_area_below(|position| criteria.required_at(position)).0;
        }
        let largest = (0..maps.len()).rev().max_by_key(|&k| maps[k].measured_values().count()).unwrap_or(0);
        // Fit at the output resolution, so that `fit` on the written map agrees. A failed fit does not fail the check.
        let written = (subdivision > 1).then(|| maps[largest].downsample(subdivision));
        let fit = fit::fit(written.as_ref().unwrap_or(maps[largest]), None).ok();
        let statistics = ThicknessMap::pool_statistics(&maps, owned_cells);
        Self { statistics, under_required, largest_region: largest, fit }
    }
}

/// The region's own cells, without the stable ranges.
fn extract_sprayed(region: &Region) -> Cow<'_, ThicknessMap> {
    let mut sprayed = select_cells(region, 1, |class| class == CellClass::Own);
    let grid = sprayed.grid;
    for row in region.extent.stable.iter().flat_map(|stable| grid.find_rows(stable.from, stable.to)) {
        sprayed.to_mut().thickness.row_mut(row).fill(f64::NAN);
    }
    sprayed
}

impl LiningAssessment {
    /// The worst verdict of any panel or placement, and of the lining outside the bolts.
    pub fn verdict(&self) -> Verdict {
        self.regions.iter().filter_map(|assessed| assessed.layout.verdict()).max().unwrap_or(Verdict::Unverified)
    }

    /// Replaces the assessment of a panel or a worst placement with that of a later analysis.
    pub fn revise(&mut self, panel: &Panel, assessment: Assessment) {
        let index = self.region_index(panel.region);
        let copies = self.panels.iter_mut().chain(self.regions[index].layout.iter_mut());
        for copy in copies.filter(|copy| copy.region == panel.region && copy.outline == panel.outline) {
            (copy.assessment, copy.failure_probability) = (assessment, None);
        }
    }

    /// The measured lining that lies in no panel, if bolts were given.
    pub fn outside_area(&self) -> Option<SquareMetres> {
        let areas = self.regions.iter().flat_map(|assessed| &assessed.layout.outside).map(|outside| outside.area.0);
        self.bolts.as_ref().map(|_| SquareMetres(areas.sum()))
    }

    pub fn worst_placement(&self) -> Option<&Panel> {
        let placements = self.regions.iter().flat_map(|region| &region.layout.worst_placement);
        placements.max_by(|a, b| a.assessment.cmp_severity(&b.assessment))
    }

    /// Index into `regions` of the region with this `number`.
    pub fn region_index(&self, number: usize) -> usize {
        self.regions.partition_point(|assessed| assessed.region.number < number)
    }

    /// The regions that own lining, or the main region if there is no other.
    pub fn owning_regions(&self) -> impl Iterator<Item = &AssessedRegion> + Clone {
        self.regions.iter().filter(|assessed| self.regions.len() == 1 || assessed.region.owns_lining())
    }

    /// The region whose map contains `position`, or else the main one. Regions have disjoint map coordinates.
    pub fn region_at(&self, position: DVec2) -> &AssessedRegion {
        let contains = |assessed: &&AssessedRegion| assessed.region.map.grid.find_cell(position).is_some();
        self.owning_regions().find(contains).unwrap_or(&self.regions[0])
    }

    pub fn region(&self, number: usize) -> &AssessedRegion {
        &self.regions[self.region_index(number)]
    }
}
