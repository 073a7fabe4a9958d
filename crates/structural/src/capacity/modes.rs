//! The failure modes. Each function returns the block weight that its mode carries.
//!
//! MPa × m × mm is kN, and MPa × mm² is N.

use super::{Moment, PanelShape};
use shotcrete_core::units::{DesignValue, Kilonewtons, Megapascals, Metres, Millimetres};
use std::f64::consts::PI;

/// The width δ over which bond acts: 25 mm at t = 40, rising to 35 mm at t = 80 (Sjölander 2020, section 2.2).
///
/// The source stops there. We keep 35 mm above, and let δ fall to nothing with t below.
pub(super) fn bond_band(t: Millimetres) -> Millimetres {
    Millimetres((t.0 * (25.0 / 40.0)).min(15.0 + t.0 / 4.0).min(35.0))
}

/// f_b O δ (Uotinen 2011, eq. 27).
pub(super) fn bond(strength: Megapascals, perimeter: Metres, band: Millimetres) -> Kilonewtons {
    Kilonewtons(strength.0 * perimeter.0 * band.0)
}

/// f_cvd O t (Uotinen 2011, eq. 34).
pub(super) fn direct_shear(
    strength: DesignValue<Megapascals>,
    perimeter: Metres,
    t: Millimetres,
) -> DesignValue<Kilonewtons> {
    DesignValue(Kilonewtons(strength.get().0 * perimeter.0 * t.0))
}

/// f t²/6, in kNm a metre (Bjureland et al. 2020, eq. 4).
pub fn section_moment(strength: Megapascals, t: Millimetres) -> f64 {
    strength.0 * t.0 * t.0 / 6e3
}

/// 0.9 (R10/5 + R30/10)/200 times the strength at first crack (Bjureland et al. 2020, eq. 7).
pub(super) fn holmgren([early, late]: [f64; 2], cracking: Megapascals) -> Megapascals {
    Megapascals(0.9 * (early + late) / 200.0 * cracking.0)
}

/// s − D. Surveyed bolts may stand so close that it would vanish, so we take no less than s/2.
pub(super) fn clear_span(shape: &PanelShape, plate: Millimetres) -> Metres {
    Metres((shape.span.0 - Metres::from(plate).0).max(shape.span.0 / 2.0))
}

/// The weight q A at which the moment reaches f t²/6 (Bjureland et al. 2020, eq. 5 and 6; Uotinen 2011, eq. 28 to 31).
pub(super) fn flexure(
    strength: Megapascals,
    t: Millimetres,
    moment: Moment,
    shape: &PanelShape,
    plate: Millimetres,
) -> Kilonewtons {
    let per_pressure = match moment {
        Moment::YieldLine => shape.span.0.powi(2) / 24.0,
        Moment::Elastic => 0.0469 * shape.span.0.powi(2),
        Moment::DirectDesign => clear_span(shape, plate).0.powi(2) / 8.0,
        Moment::UncorrectedDirectDesign => clear_span(shape, plate).0.powi(2) / 4.0,
    };
    Kilonewtons(section_moment(strength, t) / per_pressure * shape.area.0)
}

/// k = min(2, 1 + √(200/t)) (EN 1992-1-1, 6.4.4).
pub(super) fn size_factor(t: Millimetres) -> f64 {
    1.0 + (200.0 / t.0.max(200.0)).sqrt()
}

/// v_min π (D + 4t) t, on the control perimeter 2t from the plate (EN 1992-1-1, 6.4).
///
/// The code's v_min = 0.035 k^1.5 √f_ck has γc = 1.5 built in, which is taken out here.
pub(super) fn punching(cylinder_strength: Megapascals, plate: Millimetres, t: Millimetres) -> Kilonewtons {
    let strength = 1.5 * 0.035 * (size_factor(t).powi(3) * cylinder_strength.0).sqrt();
    Kilonewtons(strength * PI * (plate.0 + 4.0 * t.0) * t.0 / 1e3)
}
