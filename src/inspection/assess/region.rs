//! A region with its panels, and the filtered maps for the outputs.

use super::criteria::Criteria;
use super::panel::Panel;
use super::runs::NonPassingPlacements;
use crate::model::design::Design;
use crate::model::region::{CellClass, Region};
use crate::model::verdict::Verdict;
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::units::SquareMetres;
use std::borrow::Cow;

/// The panels of one region.
#[derive(Debug, Default)]
pub(crate) struct PanelLayout {
    /// Row by row along the chainage.
    pub panels: Vec<Panel>,
    /// Only without bolts.
    pub worst_placement: Option<Panel>,
    /// Only without bolts: the placements whose slab is not confirmed, at most one per panel area.
    pub unconfirmed: Vec<Panel>,
    /// With bolts, only the placements outside their panels.
    pub non_passing: NonPassingPlacements,
    /// Only with bolts.
    pub outside: Option<OutsideLining>,
}

/// The measured lining that lies in no panel between the listed bolts.
#[derive(Debug)]
pub(crate) struct OutsideLining {
    pub area: SquareMetres,
    /// Upper limit on the verdict of the whole lining.
    pub verdict: Verdict,
    pub(super) worst: Option<Panel>,
}

impl PanelLayout {
    /// The listed panels, and then the worst placement.
    pub fn iter(&self) -> impl Iterator<Item = &Panel> + Clone {
        self.panels.iter().chain(&self.worst_placement)
    }

    /// The worst verdict, including the lining outside the bolts; `None` if nothing was assessed.
    pub fn verdict(&self) -> Option<Verdict> {
        let outside = self.outside.iter().filter(|outside| outside.worst.is_some()).map(|outside| outside.verdict);
        self.iter().map(|panel| panel.assessment.verdict()).chain(outside).max()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Panel> {
        self.panels.iter_mut().chain(&mut self.worst_placement)
    }
}

#[derive(Debug)]
pub(crate) struct AssessedRegion {
    pub region: Region,
    pub criteria: Criteria,
    pub layout: PanelLayout,
    /// The number of its first panel in the outputs.
    pub first_panel: usize,
    /// Whether arc is measured from a tunnel's crown, so that its sign distinguishes left from right.
    pub has_crown: bool,
    /// The map for the outputs, if it differs from the assessed one.
    pub(super) output_map: Option<ThicknessMap>,
    pub(super) subdivision: usize,
}

impl AssessedRegion {
    /// The cells that the region owns, in the requested chainage range and cell size.
    pub fn map(&self) -> &ThicknessMap {
        self.output_map.as_ref().unwrap_or(&self.region.map)
    }

    /// The cells that other regions own, on the same grid as [`Self::map`].
    pub fn overlap(&self) -> Cow<'_, ThicknessMap> {
        select_cells(&self.region, self.subdivision, |class| class.without_zones() == CellClass::Overlap)
    }

    /// The design that governs `panel`.
    pub fn design_of(&self, panel: &Panel) -> &Design {
        self.criteria.design.get_design(panel.design)
    }
}

/// A region's map in the requested chainage range, coarsened by `subdivision`, with gaps where `keep` is false.
pub(super) fn select_cells(region: &Region, subdivision: usize, keep: fn(CellClass) -> bool) -> Cow<'_, ThicknessMap> {
    let stretch = region.extent.stretch.and_then(|stretch| region.map.crop_chainage(stretch.from, stretch.to));
    let mut map = stretch.map_or(Cow::Borrowed(&region.map), Cow::Owned);
    if subdivision > 1 {
        map = Cow::Owned(map.downsample(subdivision));
    }
    let grid = map.grid;
    for index in grid.indices() {
        if !map.thickness[index].is_nan() && !keep(region.extent.class_at(grid.centre(index))) {
            map.to_mut().clear_cell(index);
        }
    }
    map
}
