//! Composites several maps of one region, for a merge of stored results and for the rounds of a project.

use crate::model::design::Unsprayed;
use crate::model::region::{CellClass, Chart, Extent, Mask, Region, compute_centre_arc};
use glam::DVec3;
use ndarray::Array2;
use shotcrete_core::map::{Grid, ThicknessMap};
use shotcrete_core::stats::min_max;
use shotcrete_core::units::Millimetres;
use std::ops::Range;

/// Two scans may detect the foot of a wall this far apart, in metres, without leaving a gap.
pub(crate) const WALL_FOOT_TOLERANCE: f64 = 0.5;
/// Maximum length of a face or a skew end, in metres, besides the unsprayed strip beside a face.
const MAX_END_LENGTH: f64 = 2.0;

/// A region under construction. `H` is what its user records about the origin of each cell.
pub(crate) struct Composite<H = ()> {
    /// Its mask is not used: `classes` replaces it.
    pub region: Region,
    /// `None` where no source has classified the cell.
    pub classes: Array2<Option<CellClass>>,
    pub histories: Array2<H>,
}

impl<H: Default> Composite<H> {
    /// An empty region. Only the main region has no `chart`.
    pub fn new(number: usize, grid: Grid, chart: Option<Chart>) -> Self {
        let region = Region { number, chart, ..Region::from_map(ThicknessMap::blank(grid)) };
        Self { region, classes: Array2::default(grid.shape), histories: Array2::default(grid.shape) }
    }

    pub fn grid(&self) -> Grid {
        self.region.map.grid
    }

    /// The main drive's chainage at the cell `index`.
    pub fn chainage(&self, index: [usize; 2]) -> f64 {
        self.region.chainage(self.grid().centre(index))
    }

    pub fn set_cell(&mut self, index: [usize; 2], thickness: f64, uncertainty: Option<Millimetres>, point: DVec3) {
        self.region.map.set_reading(index, Millimetres(thickness), uncertainty);
        self.region.map.position.iter_mut().for_each(|layer| layer[index] = point);
    }

    /// The final class of a cell. An unclassified cell is a gap in the lining. So is a face or a skew end in the
    /// `interior` of the tunnel, since the next round should have measured lining there.
    pub fn resolve_class(&self, index: [usize; 2], interior: &Range<f64>) -> CellClass {
        // A secondary region may also contain the face itself, which has no reading.
        let is_wall = self.region.is_main() || !self.region.map.thickness[index].is_nan();
        let is_inner_wall = || is_wall && interior.contains(&self.chainage(index));
        let is_inner_end = |class: &CellClass| matches!(class, CellClass::Face | CellClass::Beyond) && is_inner_wall();
        self.classes[index].filter(|class| !is_inner_end(class)).unwrap_or(CellClass::Own)
    }

    /// Returns the rows in `from..to`; `None` if there are none.
    pub fn crop(&self, [from, to]: [f64; 2], interior: &Range<f64>) -> Option<Region> {
        let map = self.region.map.crop_chainage(from, to)?;
        let first_row = self.grid().find_rows(from, to).start;
        let mask = Mask::from_fn(map.grid, |[i, j]| self.resolve_class([first_row + i, j], interior));
        let extent = Extent { mask: Some(mask), ..Extent::new(map.grid) };
        Some(Region { number: self.region.number, map, extent, chart: self.region.chart.clone() })
    }

    /// Returns a secondary region as `number`, with its arcs beyond those of the main region's grid `main`.
    pub fn to_secondary(&self, number: usize, main: &Grid, interior: &Range<f64>) -> Option<Region> {
        let region = self.crop([self.grid().origin.x, self.grid().end().x], interior)?;
        Some(region.with_number(number, compute_centre_arc(number, main.end().y)))
    }
}

/// The range of the main drive's chainage that `region` covers.
pub(crate) fn compute_chainage_range(region: &Region) -> [f64; 2] {
    match &region.chart {
        Some(chart) => min_max(chart.nodes.iter().map(|node| node.chainage)).into(),
        None => [region.map.grid.origin.x, region.map.grid.end().x],
    }
}

/// The chainage range of a whole lining without the ends in which a face is excused.
pub(crate) fn compute_interior([from, to]: [f64; 2], unsprayed: Option<Unsprayed>) -> Range<f64> {
    let end_length = MAX_END_LENGTH + unsprayed.map_or(0.0, |strips| strips.at_face_m);
    from + end_length..to - end_length
}

/// The widest strips that any source has excused.
pub(crate) fn merge_strips(strips: impl IntoIterator<Item = Option<Unsprayed>>) -> Option<Unsprayed> {
    let strips = strips.into_iter().flatten();
    strips.reduce(|a, b| Unsprayed { at_face_m: a.at_face_m.max(b.at_face_m), at_foot_m: a.at_foot_m.max(b.at_foot_m) })
}

/// Readings in `excused` strips were not stored, so if `allowed` is narrower the whole strip becomes a gap. Returns the
/// strips that remain excused.
pub(crate) fn narrow_strips(regions: &mut [Region], excused: Unsprayed, allowed: Unsprayed) -> Unsprayed {
    let (revokes_face, revokes_foot) = (allowed.at_face_m < excused.at_face_m, allowed.at_foot_m < excused.at_foot_m);
    for mask in regions.iter_mut().filter(|_| revokes_face || revokes_foot).flat_map(|region| &mut region.extent.mask) {
        *mask = Mask::from_fn(mask.grid, |index| match mask.cells()[index] {
            CellClass::Face if revokes_face => CellClass::Own,
            CellClass::Foot if revokes_foot => CellClass::Own,
            class => class,
        });
    }
    Unsprayed {
        at_face_m: if revokes_face { 0.0 } else { excused.at_face_m },
        at_foot_m: if revokes_foot { 0.0 } else { excused.at_foot_m },
    }
}

/// Removes a mask that excludes nothing, so that `region` is assessed as a plain rectangle.
pub(crate) fn remove_trivial_mask(region: &mut Region) {
    region.extent.mask.take_if(|mask| mask.cells().iter().all(|&class| class == CellClass::Own));
}
