//! Panels between listed bolts. Each is built once, even if its bolts lie on several regions.

use super::bolts::{RegionBolts, compute_head_radius};
use super::confirmation::GapPolicy;
use super::context::RegionContext;
use super::panel::{Panel, sort_into_rows};
use super::placement::PlacementQuery;
use super::region::{OutsideLining, PanelLayout};
use crate::model::region::{Bolt, CellClass};
use crate::model::verdict::{Assessment, Diagnostic, MIN_REPORTED_AREA, Verdict};
use glam::{DVec2, DVec3};
use itertools::{Itertools, chain};
use ndarray::Array2;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::map::Polygon;
use shotcrete_core::stats::{median, min_max};
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};
use shotcrete_structural::capacity::PanelShape;
use shotcrete_structural::panel::{BoltPanels, MAX_BOUNDARY_EDGE, build_bolt_panels, build_outline};
use std::cmp::Ordering;

/// Minimum measured fraction for a placement outside the bolts to be assessed.
pub(crate) const MIN_OUTSIDE_COVERAGE: f64 = 0.4;
/// Ratios of actual to designed spacing above which a panel is reported as wide, and the list as probably in feet.
const WIDE_SPACING_RATIO: f64 = 1.25;
const FEET_SPACING_RATIO: f64 = 2.3;
/// Number of cells that are sampled to estimate the median thickness.
const MEDIAN_SAMPLE_SIZE: usize = 100_000;
/// Distance along the tunnel, in bolt spacings, beyond which a row is missing. One row may still be due at the face.
const MISSING_ROW_SPACINGS: f64 = 1.5;

/// One region, with its bolts and the panels assigned to it so far.
struct BoltedRegion<'a> {
    context: &'a RegionContext<'a>,
    bolts: RegionBolts<'a>,
    /// The corners of each panel.
    panels: Vec<Vec<usize>>,
    /// Panels centred outside the chainage range, or on a periodic copy of the ring.
    neighbouring: Vec<Polygon>,
    unbolted: Vec<Polygon>,
}

pub(super) fn build_layouts(contexts: &[RegionContext], bolts: &[RegionBolts]) -> (Vec<PanelLayout>, Vec<Diagnostic>) {
    let mut regions = Vec::from_iter(contexts.iter().zip(bolts).map(|(context, bolts)| {
        let bolts = bolts.wrap_periodic(context.region);
        BoltedRegion { context, bolts, panels: Vec::new(), neighbouring: Vec::new(), unbolted: Vec::new() }
    }));
    // Two regions may each find a panel centred on the other. The second pass assigns those.
    for k in (0..regions.len()).cycle().take(regions.len().min(2) * regions.len()) {
        let assigned = list_assigned(&regions);
        regions[k].assign_panels(&assigned);
    }
    let assigned = list_assigned(&regions);
    let layouts: Vec<_> = regions.par_iter().map(|region| region.build_layout(&assigned)).collect();
    let mut diagnostics = chain(diagnose_unbolted(&regions), regions[0].diagnose_missing_rows()).collect_vec();
    diagnostics.extend(diagnose_pattern(&contexts[0], &layouts).chain(diagnose_outside(&contexts[0], &layouts)));
    (layouts, diagnostics)
}

/// The panels of all `regions`, as indices into the bolt list.
fn list_assigned(regions: &[BoltedRegion]) -> Vec<Vec<usize>> {
    let each_region = regions.iter().flat_map(|BoltedRegion { bolts, panels, .. }| {
        panels.iter().map(|corners| corners.iter().map(|&corner| bolts.indices[corner]).collect())
    });
    each_region.collect()
}

impl BoltedRegion<'_> {
    fn outline(&self, corners: &[usize]) -> Polygon {
        build_outline(&self.bolts.positions, corners)
    }

    /// Adds the panels that are centred on the region's own lining and not yet `assigned`.
    fn assign_panels(&mut self, assigned: &[Vec<usize>]) {
        let (extent, existing) = (&self.context.region.extent, self.bolts.find_corners(assigned));
        let BoltPanels { panels, unbolted } = build_bolt_panels(&self.bolts.positions, &existing);
        (self.unbolted, self.neighbouring) = (unbolted, Vec::new());
        let longest_side = |outline: &Polygon| outline.edges().map(|(a, b)| a.distance(b)).fold(0.0, f64::max);
        let sides = panels.iter().chain(&existing).map(|corners| longest_side(&self.outline(corners)));
        let max_side = MAX_BOUNDARY_EDGE * median(sides).unwrap_or(0.0);
        for corners in panels {
            let outline = self.outline(&corners);
            if !extent.is_lining_under(&outline) {
                continue;
            } else if !extent.is_in_stretch(outline.centre()) {
                self.neighbouring.push(outline);
            } else if !self.context.region.is_main() && longest_side(&outline) > max_side {
                // The bolts around an end wall enclose it, but do not form a panel.
                self.unbolted.push(outline);
            } else if extent.class_at(outline.centre()) != CellClass::Overlap {
                self.panels.push(corners);
            }
        }
        self.unbolted.retain(|outline| extent.assesses_panel(outline.bounds()) && extent.is_lining_under(outline));
    }

    fn build_layout(&self, assigned: &[Vec<usize>]) -> PanelLayout {
        let mut panels: Vec<_> = self.panels.par_iter().map(|corners| self.assess_panel(corners)).collect();
        let existing = self.bolts.find_corners(assigned);
        self.discount_doubtful_bolts(&mut panels, &existing);
        let outlines = existing.iter().map(|corners| self.outline(corners)).chain(self.neighbouring.clone());
        PanelLayout { panels: sort_into_rows(panels), ..self.context.assess_outside(outlines) }
    }

    fn assess_panel(&self, corners: &[usize]) -> Panel {
        let (context, outline) = (self.context, self.outline(corners));
        let heads = || corners.iter().map(|&corner| self.bolts.bolt(corner));
        // Unrolling can shorten a panel, so the larger of its unrolled and its surveyed shape is used.
        let flat = measure_quadrilateral(outline.0.iter().map(|position| position.extend(0.0)).collect());
        let unrolled = context.to_true_size(&outline, flat);
        let surveyed = heads().map(|bolt| bolt.point).collect::<Option<_>>().map(measure_quadrilateral);
        let shape = surveyed.filter(|surveyed| surveyed.area > unrolled.area).unwrap_or(unrolled);
        // A detected bolt may be a false positive.
        let shape = if heads().any(Bolt::is_detected) { context.enlarge_to_design(&outline, shape) } else { shape };
        let gaps = GapPolicy::BareBeyondHeads(compute_head_radius(&context.criteria.design));
        let bolt_names = heads().filter_map(|bolt| bolt.name.clone()).collect();
        Panel { bolt_names, ..context.assess_panel(outline, shape, gaps) }
    }

    /// Makes a panel unverified if its verdict depends on a bolt that may not exist.
    ///
    /// `panels` is parallel to `self.panels`. `existing` has every panel on this map, including other regions'.
    fn discount_doubtful_bolts(&self, panels: &mut [Panel], existing: &[Vec<usize>]) {
        let carrying =
            panels.iter_mut().zip(&self.panels).filter(|(p, _)| p.assessment.verdict() <= Verdict::Thin).collect_vec();
        let corners = carrying.iter().flat_map(|(_, corners)| corners.iter().copied());
        let doubtful = corners.filter(|&k| self.bolts.bolt(k).is_unconfirmed()).sorted().dedup().collect_vec();
        let verdicts: Vec<_> = doubtful.par_iter().map(|&corner| self.assess_without(corner, existing)).collect();
        for (panel, corners) in carrying {
            let worst = corners.iter().filter_map(|k| verdicts[doubtful.binary_search(k).ok()?]).max();
            // Omitted bolts are often missing together, as a whole row, which leave-one-out does not detect.
            let unseen_count = corners.iter().filter(|&&k| self.bolts.bolt(k).is_unseen()).count();
            if worst > Some(panel.assessment.verdict()) || unseen_count > 1 {
                panel.assessment = panel.assessment.with_doubtful_bolt();
            }
        }
    }

    /// The worst verdict of the panels that replace those of `existing` at `corner` if that bolt is left out.
    fn assess_without(&self, corner: usize, existing: &[Vec<usize>]) -> Option<Verdict> {
        let incident = existing.iter().filter(|panel| panel.contains(&corner)).collect_vec();
        let others =
            incident.iter().copied().flatten().copied().filter(|&k| k != corner).sorted().dedup().collect_vec();
        let replacements = build_bolt_panels(&self.outline(&others).0, &[]).panels.into_iter();
        replacements
            .map(|panel| panel.into_iter().map(|k| others[k]).collect_vec())
            .filter(|panel| incident.iter().any(|old| self.outline(old).contains(self.outline(panel).centre())))
            .map(|panel| self.assess_panel(&panel).assessment.verdict())
            .max()
    }

    /// A bolt list may end before the lining does. If detected bolts end early, the scans show that there are no more.
    fn diagnose_missing_rows(&self) -> Option<Diagnostic> {
        self.bolts.all.iter().find(|bolt| bolt.is_detected())?;
        let RegionContext { region, criteria, .. } = self.context;
        let max_distance = MISSING_ROW_SPACINGS * criteria.design.max_spacing_of_zones().0;
        let (first, last) = min_max(self.bolts.positions.iter().map(|bolt| bolt.x));
        let is_beyond = |position: &DVec2| position.x < first - max_distance || position.x > last + max_distance;
        let beyond = region.map.cells().map(|cell| cell.map_position()).filter(is_beyond);
        let cells = beyond.filter(|&at| region.extent.owns(at) && self.context.assesses(at)).collect_vec();
        let area = SquareMetres(cells.len() as f64 * region.map.grid.cell_area());
        (area.0 >= MIN_REPORTED_AREA)
            .then(|| Diagnostic::NoBoltsFound { area, at: region.locate(cells[cells.len() / 2]) })
    }
}

impl RegionContext<'_> {
    /// Enlarges a panel whose block is lighter than the design's: to the design's own shape or in its own proportions,
    /// whichever is worse.
    fn enlarge_to_design(&self, outline: &Polygon, shape: PanelShape) -> PanelShape {
        let designed = self.criteria.find_designs(outline.bounds()).map(|(_, design)| design.panel_shape());
        let heavier = designed.filter(|designed| designed.volume_factor() > shape.volume_factor());
        let Some(designed) = heavier.max_by_key(|shape| OrderedFloat(shape.volume_factor())) else { return shape };
        let enlarged = shape.enlarged((designed.volume_factor() / shape.volume_factor()).powf(2.0 / 3.0));
        let assess = |shape| self.criteria.assess_by_rule(self.map, outline, shape);
        if assess(enlarged).cmp_severity(&assess(designed)).is_gt() { enlarged } else { designed }
    }

    /// Assesses the measured lining outside `panels` as if no bolts were known, so that a short bolt list cannot hide a
    /// defect. The result can be thin or unverified, but never a fail.
    fn assess_outside(&self, panels: impl Iterator<Item = Polygon>) -> PanelLayout {
        let (map, grid) = (self.map, &self.map.grid);
        let mut outside = Array2::from_elem(grid.shape, true);
        panels.flat_map(|outline| outline.compute_overlaps(grid)).for_each(|(index, _)| outside[index] = false);
        let is_outside = |position: DVec2| grid.find_cell(position).is_some_and(|index| outside[index]);
        let cells = map.cells().map(|cell| cell.map_position()).filter(|&at| self.assesses(at) && is_outside(at));
        let area = SquareMetres(cells.count() as f64 * grid.cell_area());
        let sample = map.measured_values().step_by(1 + map.thickness.len() / MEDIAN_SAMPLE_SIZE);
        let PanelLayout { worst_placement: worst, non_passing, .. } = self.search_placements(&PlacementQuery {
            centre_filter: &is_outside,
            assessment_filter: |panel| panel.coverage() >= MIN_OUTSIDE_COVERAGE,
            order: compare_outside,
            gaps: GapPolicy::Constant(Millimetres(median(sample).unwrap_or(0.0))),
        });
        let verdict = match &worst {
            Some(worst) if !carries_as_measured(&worst.assessment) => Verdict::Unverified,
            Some(worst) if worst.assessment.thickness_ratio() < 1.0 => Verdict::Thin,
            _ => Verdict::Pass,
        };
        PanelLayout { non_passing, outside: Some(OutsideLining { area, verdict, worst }), ..PanelLayout::default() }
    }
}

/// Ignores coverage.
fn carries_as_measured(panel: &Assessment) -> bool {
    panel.capacity.carries_block() && panel.unconfirmed().is_none()
}

fn compare_outside(a: &Assessment, b: &Assessment) -> Ordering {
    let severity = |panel: &Assessment| (!carries_as_measured(panel), -panel.thickness_ratio());
    severity(a).partial_cmp(&severity(b)).unwrap_or(Ordering::Equal)
}

fn diagnose_outside(main: &RegionContext, layouts: &[PanelLayout]) -> Option<Diagnostic> {
    let outsides = layouts.iter().flat_map(|layout| &layout.outside);
    let candidates = outsides.filter_map(|outside| Some((outside.verdict, outside.worst.as_ref()?)));
    let (verdict, worst) = candidates.max_by(|a, b| compare_outside(&a.1.assessment, &b.1.assessment))?;
    let design = main.criteria.design.get_design(worst.design);
    let (side, at) = (design.max_spacing(), worst.location());
    match verdict {
        Verdict::Pass => None,
        Verdict::Thin => Some(Diagnostic::ThinOutsideBolts { side, at, required: design.required_thickness() }),
        Verdict::Unverified | Verdict::Fail => Some(Diagnostic::FailsOutsideBolts { side, at }),
    }
}

fn diagnose_unbolted(regions: &[BoltedRegion]) -> Option<Diagnostic> {
    let unbolted = regions.iter().flat_map(|bolted| bolted.unbolted.iter().map(|outline| (outline, bolted.context)));
    let area = SquareMetres(unbolted.clone().map(|(outline, _)| outline.area()).sum());
    let (largest, context) = unbolted.max_by_key(|(outline, _)| OrderedFloat(outline.area()))?;
    Some(Diagnostic::Unbolted { area, at: context.region.locate(largest.centre()) })
}

fn diagnose_pattern(main: &RegionContext, layouts: &[PanelLayout]) -> impl Iterator<Item = Diagnostic> {
    let (panels, design) = (layouts.iter().flat_map(|layout| &layout.panels), &main.criteria.design);
    let side = |panel: &Panel| panel.assessment.shape.area.0.sqrt();
    let median_side = median(panels.clone().map(side)).unwrap_or(0.0);
    let is_wide = |panel: &&Panel| {
        let design = design.get_design(panel.design);
        let is_specified = !design.defaults_used().contains(&"bolts.spacing_m");
        is_specified && side(panel) > WIDE_SPACING_RATIO * design.mean_spacing().0
    };
    let spacing = if main.designs().all(|(_, design)| median_side > FEET_SPACING_RATIO * design.mean_spacing().0) {
        Some(Diagnostic::BoltsPossiblyFeet { median: Metres(median_side), designed: design.mean_spacing() })
    } else {
        let wide = panels.clone().filter(is_wide).collect_vec();
        wide.first().map(|first| Diagnostic::WidePanels { count: wide.len(), first: first.location() })
    };
    let count = panels.filter(|panel| panel.outline.0.len() == 3).count();
    chain(spacing, (count > 0).then_some(Diagnostic::ThreeBoltPanels { count }))
}

/// Three corners are completed to a parallelogram across their longest side.
fn measure_quadrilateral(mut corners: Vec<DVec3>) -> PanelShape {
    if corners.len() == 3 {
        let opposite = |k: usize| corners[(k + 1) % 3].distance(corners[(k + 2) % 3]);
        let widest = DVec3::new(opposite(0), opposite(1), opposite(2)).max_position();
        corners.rotate_left((widest + 2) % 3);
        corners.push(corners[0] + corners[2] - corners[1]);
    }
    let area = (corners[2] - corners[0]).cross(corners[3] - corners[1]).length() / 2.0;
    PanelShape::new(SquareMetres(area), [0, 1, 2, 3].map(|k| Metres(corners[k].distance(corners[(k + 1) % 4]))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inspection::assess::{BoltSource, assess_panels};
    use crate::model::design::Design;
    use crate::model::region::{Confidence, Lining, Region};
    use shotcrete_core::map::ThicknessMap;

    #[test]
    fn a_falsely_detected_bolt_does_not_lighten_the_block() {
        // 30 mm carries 42.5 kN of the design's 51.7 kN block.
        for (confidence, expected) in [(None, Verdict::Thin), (Some(Confidence::Sure), Verdict::Fail)] {
            let map = ThicknessMap::from_fn([34, 34], Metres(0.05), |_, _| Some(Millimetres(30.0))).unwrap();
            let region = Region::from_map(map);
            let heads = [[0.0, 0.0], [1.7, 0.0], [0.0, 1.7], [1.7, 1.7], [0.85, 0.85]];
            let bolts =
                heads.map(|at| Bolt { name: None, location: region.locate(at.into()), point: None, confidence });
            let (lining, bolts) = (Lining::new(vec![region]), BoltSource::Placed(bolts.to_vec()));
            let (assessed, _) = assess_panels(lining, bolts, &Design::default(), true).unwrap();
            assert_eq!(assessed.panels.iter().map(|panel| panel.assessment.verdict()).collect_vec(), [expected; 4]);
            let has_design_load = |panel: &Panel| (panel.assessment.capacity.load.get().0 - 51.7).abs() < 0.01;
            assert!(confidence.is_none() || assessed.panels.iter().all(has_design_load));
        }
    }
}
