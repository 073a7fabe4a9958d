//! Where to spray again, and how deep, so that the panels pass and the lots are accepted.

mod demand;
mod level;
mod patch;
mod rectangles;

use super::lots::Lot;
use super::sprayed::SprayedLining;
use super::window::Bounds;
use crate::inspection::assess::Panel;
use crate::model::verdict::Verdict;
use glam::{DVec2, DVec3};
use itertools::Itertools;
use ndarray::{Array2, s};
use ordered_float::OrderedFloat;
use patch::TileGrid;
use rayon::prelude::*;
use rectangles::TileRectangle;
use shotcrete_core::map::{Location, Polygon, ThicknessMap, iter_indices};
use shotcrete_core::units::{CubicMetres, Metres, Millimetres, SquareMetres};
use shotcrete_pointcloud::spatial::KdTree;
use std::borrow::Cow;
use std::ops::Range;

/// Between the points of an outline, in metres.
const OUTLINE_STEP: f64 = 0.25;

#[derive(Debug, Default)]
pub(crate) struct ResprayPlan {
    /// Sorted by region and chainage. The areas of one region are disjoint.
    pub areas: Vec<SprayArea>,
    /// Numbers of the measured panels that the plan does not bring to a pass.
    pub beyond_repair: Vec<usize>,
}

/// A rectangle on one region's map that gets one more even layer.
#[derive(Debug)]
#[non_exhaustive]
pub struct SprayArea {
    /// The number of its region.
    pub region: usize,
    /// The thickness to add, in place.
    pub depth: Millimetres,
    /// Its area on the lining surface.
    pub area: SquareMetres,
    /// The numbers of the thin and failing panels that it overlaps.
    pub panels: Vec<usize>,
    pub(crate) bounds: Bounds,
    /// Left, right or crown, facing ascending chainage; empty if the map is not of a tunnel.
    pub(crate) side: &'static str,
    pub(crate) centre: DVec3,
    /// On the lining.
    pub(crate) outline: Vec<DVec3>,
}

impl SprayArea {
    /// In place, so without the rebound.
    pub fn volume(&self) -> CubicMetres {
        CubicMetres(self.area.0 * self.depth.0 / 1e3)
    }

    pub(crate) fn location(&self) -> Location {
        Location { region: self.region, position: self.bounds.0.midpoint(self.bounds.1) }
    }

    /// x, y and z of its centre, on the lining.
    pub fn position(&self) -> [Metres; 3] {
        self.centre.to_array().map(Metres)
    }

    /// x, y and z of points along its edge, on the lining.
    pub fn outline(&self) -> impl Iterator<Item = [Metres; 3]> + '_ {
        self.outline.iter().map(|point| point.to_array().map(Metres))
    }
}

impl ResprayPlan {
    pub fn area(&self) -> f64 {
        self.areas.iter().fold(0.0, |sum, area| sum + area.area.0)
    }

    pub fn volume(&self) -> f64 {
        self.areas.iter().fold(0.0, |sum, area| sum + area.volume().0)
    }
}

/// Plans the regions in sequence. An area may cross a seam, so each plan includes what the earlier ones add.
pub(super) fn plan_respray(regions: &[SprayedLining], lots: &[Vec<Lot>]) -> ResprayPlan {
    let (mut plan, mut added) = (ResprayPlan::default(), Vec::<(DVec3, f64)>::new());
    for (sprayed, lots) in regions.iter().zip(lots) {
        let map = add_depths(sprayed.map, &added);
        let ResprayPlan { areas, beyond_repair } = SprayedLining { map: &map, ..sprayed.clone() }.plan_region(lots);
        for area in areas.iter().filter(|_| regions.len() > 1) {
            let (low, high) = area.bounds;
            let cells = map.iter_cells(map.grid.find_rows(low.x, high.x));
            let inside = cells.filter(|cell| (low.y..high.y).contains(&cell.arc.0));
            added.extend(inside.map(|cell| (cell.point(), area.depth.0)));
        }
        plan.areas.extend(areas);
        plan.beyond_repair.extend(beyond_repair);
    }
    plan
}

/// `map` plus the depths in millimetres that were `added` at points of the lining.
fn add_depths<'a>(map: &'a ThicknessMap, added: &[(DVec3, f64)]) -> Cow<'a, ThicknessMap> {
    let radius = map.grid.cell.x;
    let [low, high] = shotcrete_core::stats::compute_bounds(map.cells().map(|cell| cell.point()));
    let is_near = |(point, _): &&(DVec3, f64)| point.cmpge(low - radius).all() && point.cmple(high + radius).all();
    let added = added.iter().filter(is_near).collect_vec();
    if added.is_empty() {
        return Cow::Borrowed(map);
    }
    let (points, mut raised) = (KdTree::new(added.iter().map(|&&(point, _)| point)), map.clone());
    let depth = |index| Some(added[points.find_nearest_within(map.cell(index)?.point(), radius)?].1);
    raised.thickness += &map.grid.map_cells(|index| depth(index).unwrap_or(0.0));
    Cow::Owned(raised)
}

impl SprayedLining<'_> {
    fn plan_region(&self, lots: &[Lot]) -> ResprayPlan {
        let tiles = TileGrid::new(self);
        let blocks = rectangles::merge_tiles(self.compute_required_depths(&tiles, lots).view());
        let mut areas: Vec<_> =
            blocks.par_iter().map(|block| self.build_area(tiles.cells(block), block.depth)).collect();
        let mut owners = Array2::from_elem(tiles.shape(), None);
        for (k, TileRectangle { tiles: [rows, columns], .. }) in blocks.iter().enumerate() {
            owners.slice_mut(s![rows.clone(), columns.clone()]).fill(Some(k));
        }
        // Verifies the plan on each panel by the rules of a check.
        let respray = |(panel_index, panel): (usize, &Panel)| {
            let mut window = self.extract_window(panel.outline.bounds(), 0.0)?;
            let mut reached = Vec::new();
            for index in window.map.grid.indices() {
                let Some(k) = owners[tiles.tile_at(window.source_index(index))] else { continue };
                window.map.thickness[index] += blocks[k].depth;
                if !reached.contains(&k) && panel.outline.contains(window.map.grid.centre(index)) {
                    reached.push(k);
                }
            }
            let passes = self.criteria.assess_by_rule(&window.map, &panel.outline, panel.assessment.shape).verdict()
                == Verdict::Pass
                && self.criteria.compute_confirmed_fraction(&window.map, panel) >= 1.0;
            Some((self.assessed.first_panel + panel_index, reached, passes))
        };
        let panels = self.assessed.layout.panels.par_iter().enumerate();
        let results: Vec<_> = panels.filter(|(_, p)| p.assessment.needs_spraying()).filter_map(respray).collect();
        let mut beyond_repair = Vec::new();
        for (number, reached, passes) in results {
            reached.into_iter().for_each(|k| areas[k].panels.push(number));
            beyond_repair.extend((!passes).then_some(number));
        }
        ResprayPlan { areas, beyond_repair }
    }

    fn build_area(&self, cells: [Range<usize>; 2], depth: f64) -> SprayArea {
        let (map, grid) = (self.map, &self.map.grid);
        let (bounds @ (low, high), [rows, columns]) = (self.bounds(cells.clone()), &cells);
        let indices = || iter_indices(rows.clone(), columns.clone());
        // A gap has no coordinates, so the nearest measured cell of the area is used.
        let point = |position: DVec2| {
            let inside = position.max(low + grid.cell / 2.0).min(high - grid.cell / 2.0);
            let distance = |&index: &[usize; 2]| OrderedFloat(grid.centre(index).distance_squared(position));
            let nearest = || map.cell(indices().filter(|&index| !map.thickness[index].is_nan()).min_by_key(distance)?);
            let cell = grid.find_cell(inside).and_then(|index| map.cell(index)).or_else(nearest);
            cell.filter(|_| map.position.is_some()).map_or(position.extend(0.0), |cell| cell.point())
        };
        let corners = Polygon(vec![low, DVec2::new(high.x, low.y), high, DVec2::new(low.x, high.y)]);
        let along_edge = |(from, to): Bounds| {
            let steps = (from.distance(to) / OUTLINE_STEP).round().max(1.0);
            (0..steps as u32).map(move |step| from.lerp(to, f64::from(step) / steps))
        };
        let side = match (low.y < -1e-6, high.y > 1e-6) {
            _ if !self.assessed.has_crown => "",
            (true, true) => "crown",
            (true, false) => "left",
            (false, _) => "right",
        };
        let is_lining = |index: &[usize; 2]| self.extent.class_at(self.map.grid.centre(*index)).is_lining();
        SprayArea {
            region: self.assessed.region.number,
            bounds,
            side,
            centre: point(low.midpoint(high)),
            outline: corners.edges().flat_map(along_edge).map(point).dedup().collect(),
            depth: Millimetres(depth),
            area: SquareMetres(indices().filter(is_lining).map(|index| self.surface_area(index)).sum()),
            panels: Vec::new(),
        }
    }
}
