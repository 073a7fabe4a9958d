//! The rules by which a new scan changes one measured cell.

use super::MIN_LAYER_MM;
use super::raster::{CellHistory, CellId, CellState};
use crate::inspection::assess::COVERAGE_FACTOR;
use crate::inspection::project::surface::Facet;
use glam::DVec3;

/// A smaller rise is never a layer, however low the scans' uncertainty.
const MIN_RISE_MM: f64 = 3.0;
/// Surface has receded if it lies behind the stored one by more than this many standard deviations, and by more than
/// [`MIN_RECESSION_MM`].
pub(super) const RECESSION_SIGMAS: f64 = 3.0;
const MIN_RECESSION_MM: f64 = 12.0;
/// The minimum between scans that could not be aligned, and so may differ by a survey error.
pub(super) const MIN_UNALIGNED_RECESSION_MM: f64 = 50.0;

/// A stored cell and the corresponding facet of the new scan.
pub(super) struct CellPair<'a> {
    pub id: CellId,
    pub old: CellState,
    pub new: &'a Facet,
    /// The offset from the stored surface to the scan, in millimetres. For a round's first scan, to its rock scan.
    pub rise: f64,
    /// Whether the two are known to be in one frame.
    pub is_aligned: bool,
}

impl CellPair<'_> {
    fn uncertainty(&self) -> f64 {
        self.old.uncertainty.hypot(self.new.uncertainty)
    }

    /// The projection of the stored cell on to the scan's lining.
    fn point(&self) -> DVec3 {
        self.new.point + (self.old.point - self.new.point).reject_from_normalized(self.new.normal)
    }

    /// The largest difference, in millimetres, at which the two are the same surface.
    pub fn tolerance(&self) -> f64 {
        let min = if self.is_aligned { MIN_RECESSION_MM } else { MIN_UNALIGNED_RECESSION_MM };
        (RECESSION_SIGMAS * self.uncertainty()).max(min)
    }

    /// The state after a layer is added, with `thickness` as the total.
    fn add_layer(&self, round: usize, thickness: f64, uncertainty: f64) -> CellState {
        let (old, is_sum) = (self.old.history, thickness != self.new.thickness);
        let first_layer = if f64::from(old.first_layer) < MIN_LAYER_MM { thickness as f32 } else { old.first_layer };
        let history = CellHistory { round: round as u32, is_sum, first_layer, ..old };
        CellState { thickness, uncertainty, point: self.point(), history }
    }

    /// For a round's first scan: its layer lies on what its rock scan shows.
    pub fn apply_new_round(&self, round: usize, may_rise: bool) -> Option<CellState> {
        let (old, new) = (self.old.thickness, self.new.thickness);
        if !may_rise || new <= (COVERAGE_FACTOR * self.new.uncertainty).max(MIN_RISE_MM) {
            None
        } else if self.is_aligned || self.rise <= MIN_RECESSION_MM {
            Some(self.add_layer(round, (old + self.rise.min(0.0)).max(0.0) + new, self.uncertainty()))
        } else {
            // Nothing shows that the one lies on the other, so they are not added.
            (new > old).then(|| CellState::from_facet(round, self.new))
        }
    }

    /// For a later scan: it supersedes only where the surface has risen. Elsewhere the thinner reading applies.
    pub fn apply_later_layer(&self, round: usize, may_rise: bool) -> Option<CellState> {
        let (old, new) = (&self.old, self.new);
        let threshold = (COVERAGE_FACTOR * self.uncertainty()).max(MIN_RISE_MM);
        let is_own = old.history.round == round as u32;
        if !self.is_aligned {
            // Its thickness to its own rock scan is still a lower bound.
            (may_rise && new.thickness > old.thickness + threshold)
                .then(|| self.add_layer(round, new.thickness, new.uncertainty))
        } else if may_rise && self.rise > threshold && is_own && !old.history.is_sum {
            Some(self.add_layer(round, new.thickness, new.uncertainty.max(old.uncertainty)))
        } else if may_rise && self.rise > threshold {
            Some(self.add_layer(round, old.thickness + self.rise, self.uncertainty()))
        } else {
            let point = old.point + new.normal * self.rise / 1e3;
            (is_own && self.rise < 0.0).then_some(CellState { thickness: old.thickness + self.rise, point, ..*old })
        }
    }

    /// Invalidates the stored reading. Only the thickness to the scan's own rock scan remains.
    pub fn apply_recession(&self, round: usize, is_first: bool) -> CellState {
        let max_thickness = if is_first { f64::INFINITY } else { self.old.thickness + self.rise };
        let state = CellState::from_facet(round, self.new);
        CellState { thickness: state.thickness.min(max_thickness), point: self.point(), ..state }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cell with 60 mm from round 0, under a facet that reads `thickness`.
    fn apply(thickness: f64, rise: f64, is_aligned: bool, rule: fn(&CellPair) -> Option<CellState>) -> Option<f64> {
        let new = &Facet { point: DVec3::ZERO, normal: DVec3::Z, thickness, uncertainty: 1.0, area: 1.0 };
        let old = CellState::single_layer(0, 60.0, 1.0, DVec3::ZERO);
        rule(&CellPair { id: (0, [0, 0]), old, new, rise, is_aligned }).map(|state| state.thickness)
    }

    #[test]
    fn new_round_is_added_only_to_the_lining_that_its_rock_scan_shows() {
        let cases =
            [(0.0, true, Some(140.0)), (-60.0, true, Some(80.0)), (20.0, true, Some(140.0)), (20.0, false, Some(80.0))];
        for (rise, is_aligned, expected) in cases {
            assert_eq!(apply(80.0, rise, is_aligned, |pair| pair.apply_new_round(1, true)), expected, "{rise}");
        }
        assert_eq!(apply(2.0, 0.0, true, |pair| pair.apply_new_round(1, true)), None);
    }

    #[test]
    fn later_layer_supersedes_only_where_the_surface_has_risen() {
        for (thickness, rise, expected) in [(90.0, 30.0, Some(90.0)), (90.0, 2.0, None), (90.0, -5.0, Some(55.0))] {
            assert_eq!(apply(thickness, rise, true, |pair| pair.apply_later_layer(0, true)), expected, "{rise}");
        }
        assert_eq!(apply(90.0, 30.0, true, |pair| pair.apply_later_layer(0, false)), None);
        assert_eq!(apply(90.0, -40.0, true, |pair| Some(pair.apply_recession(0, false))), Some(20.0));
    }
}
