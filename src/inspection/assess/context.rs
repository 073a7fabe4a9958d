//! Assesses given panel outlines on one region.

use super::confirmation::{Confirmation, GapPolicy};
use super::criteria::{Criteria, assess_outline, mean_measured};
use super::panel::Panel;
use crate::model::design::Design;
use crate::model::region::{Coordinates, Region};
use crate::model::verdict::Assessment;
use glam::DVec2;
use shotcrete_core::map::{Polygon, ThicknessMap};
use shotcrete_core::units::Metres;
use shotcrete_structural::capacity::PanelShape;

/// Distance in metres that placements keep from a tunnel's ends, where the face and the scan edges blur the last cells.
/// A panel of the nominal pattern may overhang by the same distance.
pub(super) const CLEARANCE: f64 = 0.1;

/// The inputs of panel layout for one region.
pub(super) struct RegionContext<'a> {
    pub region: &'a Region,
    /// Padded periodically on a closed ring, so that panels can cross the seam.
    pub map: &'a ThicknessMap,
    pub coordinates: Coordinates<'a>,
    pub criteria: &'a Criteria,
}

impl RegionContext<'_> {
    /// The designs that apply anywhere on the map, with their indices.
    pub fn designs(&self) -> impl Iterator<Item = (usize, &Design)> {
        let grid = &self.region.extent.full_grid;
        self.criteria.find_designs((grid.origin, grid.end()))
    }

    /// Whether `position` is on lining that this region assesses.
    pub fn assesses(&self, position: DVec2) -> bool {
        self.region.extent.assesses_panel((position, position))
    }

    /// Flattening may shrink a panel, so the larger of its flat and its true size is used.
    pub fn to_true_size(&self, outline: &Polygon, flat: PanelShape) -> PanelShape {
        let ratio = self.region.chart.as_ref().map(|chart| chart.area_ratio(outline));
        ratio.filter(|&ratio| ratio > 1.0).map_or(flat, |ratio| flat.enlarged(ratio))
    }

    /// Assesses a panel by each applicable design, with its uncertainty and confirmation, and keeps the worst.
    pub fn assess_panel(&self, outline: Polygon, shape: PanelShape, gaps: GapPolicy) -> Panel {
        let (map, criteria, cells) = (self.map, self.criteria, outline.compute_overlaps(&self.map.grid));
        let known = cells.iter().filter_map(|&(index, _)| Some(f64::from(map.uncertainty.as_ref()?[index])));
        let allowance = criteria.compute_allowance(mean_measured(known).unwrap_or(criteria.median_uncertainty));
        let assessed = criteria.find_designs(outline.bounds()).map(|(index, design)| {
            let inspected = assess_outline(map, &outline, shape, design).with_local_thinness(map, &outline, design);
            let uncertain = criteria.apply_allowance(allowance, inspected, design);
            (index, Confirmation { map, design, allowance, gaps }.apply(uncertain, &outline))
        });
        let (design, assessment) = assessed.max_by(|a, b| a.1.cmp_severity(&b.1)).expect("a design applies everywhere");
        self.build_panel(outline, assessment, design, gaps)
    }

    pub fn build_panel(&self, outline: Polygon, assessment: Assessment, design: usize, gaps: GapPolicy) -> Panel {
        let centre = outline.centre();
        Panel {
            position: self.coordinates.point_at(centre).to_array().map(Metres),
            region: self.region.number,
            chainage: Metres(centre.x),
            arc: Metres(centre.y),
            assessment,
            estimate: None,
            zone: design.checked_sub(1).map(|zone| self.criteria.design.zones[zone].name.clone()),
            failure_probability: None,
            bolt_names: Vec::new(),
            outline,
            gaps,
            design,
        }
    }
}
