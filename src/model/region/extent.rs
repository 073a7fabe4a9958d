//! The part of a map that is lining to be assessed.

use super::{CellClass, Mask, Stretch};
use glam::DVec2;
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_pointcloud::survey::EndMargins;

/// Distance by which a panel may extend into what is not assessed, in metres.
const TOLERANCE: f64 = 0.06;

/// Maximum fraction of a panel that is not lining; it counts as a gap. It is too small to span the band along a whole
/// side, and large enough that one stray cell cannot exclude every panel around it.
const MAX_OFF_FRACTION: f64 = 0.02;

#[derive(Debug, Clone)]
pub(crate) struct Extent {
    /// The grid of all that was scanned, of which a map may be one stretch. It anchors the nominal pattern.
    pub full_grid: Grid,
    /// The arc range of the lining in each row, if the cross-section varies.
    pub arc_limits: Option<Vec<[f64; 2]>>,
    pub ends: EndMargins,
    /// Whether the arc wraps around, as in a shaft.
    pub is_closed: bool,
    /// The stretch to assess.
    pub stretch: Option<Stretch>,
    /// Stretches that were not sprayed between the scans.
    pub stable: Vec<Stretch>,
    /// `None` if the region owns its whole map.
    pub mask: Option<Mask>,
}

impl Extent {
    pub fn new(full_grid: Grid) -> Self {
        let (ends, stable) = (EndMargins::default(), Vec::new());
        Self { full_grid, arc_limits: None, ends, is_closed: false, stretch: None, stable, mask: None }
    }

    pub fn is_stable(&self, from: f64, to: f64) -> bool {
        self.stable.iter().any(|stable| from < stable.to && to > stable.from)
    }

    /// On a closed section, the arc wraps across the seam.
    pub fn class_at(&self, position: DVec2) -> CellClass {
        let Some(mask) = &self.mask else { return CellClass::Own };
        let (first, perimeter) = (self.full_grid.origin.y, self.full_grid.size().y);
        let arc = if self.is_closed { first + (position.y - first).rem_euclid(perimeter) } else { position.y };
        // A panel between listed bolts may have its centre off the map.
        mask.class_at(position.with_y(arc)).unwrap_or(CellClass::Own)
    }

    /// Whether this check assesses `position`. Each position belongs to exactly one of several adjoining stretches.
    pub fn owns(&self, position: DVec2) -> bool {
        self.is_in_stretch(position) && self.class_at(position + 1e-6) == CellClass::Own
    }

    /// Like [`Self::owns`], regardless of which region owns `position`.
    pub fn is_in_stretch(&self, position: DVec2) -> bool {
        // Rounding must not give a centre that is on a border to both stretches, or to neither.
        let position = position + 1e-6;
        self.stretch.is_none_or(|stretch| stretch.contains(position.x))
            && (!self.is_closed || (self.full_grid.origin.y..self.full_grid.end().y).contains(&position.y))
    }

    /// Whether a panel with these bounds gets a verdict.
    pub fn assesses_panel(&self, (low, high): (DVec2, DVec2)) -> bool {
        self.owns(low.midpoint(high)) && !self.overlaps_stable((low, high))
    }

    pub fn overlaps_stable(&self, (low, high): (DVec2, DVec2)) -> bool {
        self.is_stable(low.x + TOLERANCE, high.x - TOLERANCE)
    }

    /// Whether a panel between listed bolts lies on lining. What is beyond the scans may be lining, and is a gap.
    pub fn is_lining_under(&self, outline: &Polygon) -> bool {
        let is_not_lining = |class: CellClass| !class.is_lining() && class != CellClass::Beyond;
        let off_area = self.mask.as_ref().map_or(0.0, |mask| mask.area_within(outline, is_not_lining));
        off_area <= MAX_OFF_FRACTION * outline.area() && !self.overlaps_stable(outline.bounds())
    }

    /// Whether `position` lies between the tunnel's ends, and whether it lies between the feet of its walls.
    pub fn within_limits(&self, position: DVec2) -> [bool; 2] {
        let half = self.full_grid.cell.y / 2.0;
        let ends = self.ends.covered_chainages(&self.full_grid, position.y - half, position.y + half);
        let limits = self.arc_limits.as_ref().filter(|_| !self.is_closed).zip(self.full_grid.find_cell(position));
        [
            ends.is_none_or(|[first, last]| (first..last).contains(&position.x)),
            limits.is_none_or(|(limits, [row, _])| (limits[row][0]..limits[row][1]).contains(&position.y)),
        ]
    }

    /// Whether a panel with these bounds fits on the lining, at least `clearance` metres from the tunnel's ends.
    pub fn fits_panel(&self, (low, high): (DVec2, DVec2), clearance: f64) -> bool {
        let off_area = self.mask.as_ref().map_or(0.0, |mask| mask.area_not_lining((low, high), self.is_closed));
        if off_area > MAX_OFF_FRACTION * (high - low).element_product() {
            return false;
        }
        let ends = self.ends.covered_chainages(&self.full_grid, low.y, high.y);
        let [first, last] = ends.map_or([f64::MIN, f64::MAX], |[first, last]| [first + clearance, last - clearance]);
        // A scan that is shorter than a panel still gets one, whose low coverage reports that.
        if last - first > high.x - low.x + 2.0 * self.full_grid.cell.x && (low.x < first || high.x > last) {
            return false;
        }
        let Some(limits) = self.arc_limits.as_ref().filter(|_| !self.is_closed) else { return true };
        let rows = &limits[self.full_grid.find_rows(low.x, high.x)];
        rows.iter().step_by(4).all(|&[left, right]| left <= low.y + TOLERANCE && high.y - TOLERANCE <= right)
    }
}
