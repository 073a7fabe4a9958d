//! The sources of bolt positions, and their projection on the maps.

use crate::model::design::Design;
use crate::model::region::{Bolt, BoltList, CellClass, DetectedBolt, Locator, Region, locate_detected, mark_unseen};
use crate::model::verdict::{Diagnostic, Exclusion, ExclusionKind, PLATE_MARGIN};
use glam::{DAffine3, DVec2};
use itertools::{Itertools, iproduct};
use ordered_float::OrderedFloat;
use shotcrete_core::error::Result;
use shotcrete_core::map::Polygon;
use shotcrete_structural::panel::{build_bolt_panels, build_outline};

pub(crate) enum BoltSource<'a> {
    Unknown,
    Listed(&'a BoltList<'a>),
    /// Located by earlier checks.
    Placed(Vec<Bolt>),
    /// Detected in the scans. If there is also a list, it defines the panels and the detections verify it.
    Detected(&'a [DetectedBolt], Option<&'a BoltList<'a>>),
}

impl<'a> From<Option<&'a BoltList<'a>>> for BoltSource<'a> {
    fn from(list: Option<&'a BoltList<'a>>) -> Self {
        list.map_or(Self::Unknown, Self::Listed)
    }
}

impl<'a> BoltSource<'a> {
    pub(super) fn list(&self) -> Option<&'a BoltList<'a>> {
        match *self {
            Self::Listed(list) | Self::Detected(_, Some(list)) => Some(list),
            _ => None,
        }
    }

    /// Locates the bolts on the lining; `None` if there are no usable ones. A list may be in any of `frames`.
    pub fn resolve(self, locator: &Locator, frames: &[DAffine3]) -> Result<(Option<Vec<Bolt>>, Vec<Diagnostic>)> {
        let listed = self.list().map(|list| list.locate_bolts(locator, frames)).transpose()?;
        let (mut bolts, mut diagnostics) = listed.map_or_default(|(bolts, diagnostics)| (Some(bolts), diagnostics));
        match self {
            Self::Placed(placed) => bolts = Some(placed),
            Self::Detected(detected, _) => {
                let located = locate_detected(detected, locator);
                if !encloses_any_panel(&located, locator) {
                    diagnostics.push(Diagnostic::TooFewBoltsFound { count: located.len(), has_list: bolts.is_some() });
                } else if let Some(listed) = &mut bolts {
                    mark_unseen(listed, detected, locator);
                } else {
                    bolts = Some(located);
                }
            }
            Self::Unknown | Self::Listed(_) => {}
        }
        let unseen = bolts.iter().flatten().filter(|bolt| bolt.is_unseen());
        let unseen = unseen.map(|bolt| (bolt.name.clone(), bolt.location)).collect_vec();
        diagnostics.extend((!unseen.is_empty()).then_some(Diagnostic::BoltsNotSeen { bolts: unseen }));
        Ok((bolts, diagnostics))
    }
}

/// Whether `bolts` form at least one panel on the lining to be assessed.
fn encloses_any_panel(bolts: &[Bolt], locator: &Locator) -> bool {
    locator.regions.iter().any(|(region, _)| {
        let in_region = bolts.iter().filter(|bolt| bolt.location.region == region.number);
        let positions = in_region.map(|bolt| bolt.location.position).collect_vec();
        let panels = build_bolt_panels(&positions, &[]).panels;
        let mut outlines = panels.iter().map(|corners| build_outline(&positions, corners));
        outlines.any(|outline| region.extent.owns(outline.centre()) && region.extent.is_lining_under(&outline))
    })
}

/// The bolts on one region's map. A panel's corners are indices into `indices` and `positions`, which are parallel.
pub(super) struct RegionBolts<'a> {
    /// The bolts of all regions.
    pub all: &'a [Bolt],
    /// Indices into `all`.
    pub indices: Vec<usize>,
    pub positions: Vec<DVec2>,
}

impl<'a> RegionBolts<'a> {
    /// Projects `bolts` on each region of `locator`.
    pub fn project_all(bolts: &'a [Bolt], locator: &Locator) -> Vec<Self> {
        let point = |bolt: &Bolt| bolt.point.unwrap_or_else(|| locator.point_at(bolt.location));
        let each_region = locator.regions.iter().map(|(Region { number, map, extent, .. }, coordinates)| {
            let is_on_wall = |&at: &DVec2| map.grid.find_cell(at).is_some() && extent.class_at(at) != CellClass::NoWall;
            let project = |(index, bolt): (usize, &Bolt)| match bolt.location.region == *number {
                true => Some((index, bolt.location.position)),
                false if locator.regions.len() == 1 => None,
                false => Some((index, coordinates.project(point(bolt)).filter(is_on_wall)?)),
            };
            let (indices, positions) = bolts.iter().enumerate().filter_map(project).unzip();
            Self { all: bolts, indices, positions }
        });
        each_region.collect()
    }

    /// On a closed ring, repeats the bolts one circumference to either side.
    pub fn wrap_periodic(&self, region: &Region) -> Self {
        let turns: &[f64] = if region.extent.is_closed { &[-1.0, 0.0, 1.0] } else { &[0.0] };
        let circumference = DVec2::Y * region.extent.full_grid.size();
        let positions = iproduct!(turns, &self.positions).map(|(turn, position)| position + turn * circumference);
        Self { all: self.all, indices: self.indices.repeat(turns.len()), positions: positions.collect() }
    }

    pub fn bolt(&self, corner: usize) -> &Bolt {
        &self.all[self.indices[corner]]
    }

    /// Converts `panels` from indices into `all` to corners on this map, omitting those with a bolt that is not on it.
    pub fn find_corners(&self, panels: &[Vec<usize>]) -> Vec<Vec<usize>> {
        let copies = self.indices.iter().copied().zip(0..).into_group_map();
        let nearest_copy = |first: usize, index: &usize| {
            let distance = |&corner: &usize| OrderedFloat(self.positions[corner].distance(self.positions[first]));
            copies.get(index)?.iter().copied().min_by_key(distance)
        };
        let each_copy = panels.iter().flat_map(|panel| {
            let firsts = copies.get(&panel[0]).into_iter().flatten();
            firsts.filter_map(|&first| panel.iter().map(|index| nearest_copy(first, index)).collect())
        });
        each_copy.collect()
    }
}

/// Radius in metres within which a bolt head occludes the lining.
pub(super) fn compute_head_radius(design: &Design) -> f64 {
    design.iter_designs().map(|design| design.support.plate.0).fold(0.0, f64::max) / 2e3 + PLATE_MARGIN
}

/// Turns the cells under each bolt head into gaps, and returns the area that is lost.
pub(super) fn clear_heads(regions: &mut [Region], bolts: &[RegionBolts], design: &Design) -> Exclusion {
    let (radius, mut area) = (compute_head_radius(design), 0.0);
    for (Region { map, extent, .. }, bolts) in regions.iter_mut().zip(bolts) {
        for &bolt in &bolts.positions {
            for (index, _) in Polygon::square(bolt - radius, 2.0 * radius).compute_overlaps(&map.grid) {
                let centre = map.grid.centre(index);
                let is_cleared = centre.distance(bolt) <= radius && map.clear_cell(index);
                if is_cleared && extent.class_at(centre) == CellClass::Own {
                    area += map.grid.cell_area();
                }
            }
        }
    }
    Exclusion { kind: ExclusionKind::BoltHeads, area: Some(area), points: None, location: None }
}
