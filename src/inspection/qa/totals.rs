//! Areas and volumes of the lining: in total, by chainage, and of each gap.

use super::sprayed::{NOT_LINING, SprayedLining};
use super::window::Bounds;
use derive_more::{Add, Sum};
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::components::find_components;
use shotcrete_core::map::iter_indices;
use shotcrete_core::units::{CubicMetres, Millimetres};
use std::ops::Range;

/// A table of more rows than this would not fit on a page.
const MAX_INTERVALS: f64 = 40.0;
/// Smaller gaps, in m², are counted in the total but not listed.
const MIN_LISTED_AREA: f64 = 0.25;

/// Totals over a part of the lining. Areas are unrolled, in m²; volumes are in m³.
#[derive(Debug, Clone, Copy, Default, Add, Sum)]
pub(crate) struct LiningTotals {
    /// Including gaps.
    pub area: f64,
    pub measured: f64,
    pub under_required: f64,
    pub bare: f64,
    pub volume: f64,
    pub beyond_required: f64,
    /// Area integrals of thickness and its uncertainty, in mm m².
    thickness: f64,
    uncertainty: f64,
}

impl LiningTotals {
    pub fn mean(&self) -> Option<Millimetres> {
        (self.measured > 0.0).then(|| Millimetres(self.thickness / self.measured))
    }

    pub fn coverage(&self) -> f64 {
        if self.area > 0.0 { self.measured / self.area } else { 0.0 }
    }

    /// Mean cell uncertainty in millimetres; 0 if unknown.
    pub(super) fn mean_uncertainty(&self) -> f64 {
        if self.measured > 0.0 { self.uncertainty / self.measured } else { 0.0 }
    }
}

/// The concrete in a lining.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Volumes {
    /// The volume on the measured area.
    pub in_place: CubicMetres,
    /// The part of that which lies beyond the required thickness.
    pub beyond_required: CubicMetres,
    /// The volume in the gaps, assuming the mean thickness.
    pub in_gaps: CubicMetres,
    /// What was delivered, if that was given.
    pub delivered: Option<CubicMetres>,
}

impl Volumes {
    /// `None` if nothing was measured.
    pub(crate) fn from_totals(total: &LiningTotals, delivered: Option<CubicMetres>) -> Option<Self> {
        (total.measured > 0.0).then(|| Self {
            in_place: CubicMetres(total.volume),
            beyond_required: CubicMetres(total.beyond_required),
            in_gaps: CubicMetres(total.volume * (total.area / total.measured - 1.0)),
            delivered,
        })
    }

    /// The fraction of the delivered concrete that is not on the rock. Negative if more was measured than delivered.
    pub fn rebound(&self) -> Option<f64> {
        self.delivered.map(|delivered| 1.0 - (self.in_place.0 + self.in_gaps.0) / delivered.0)
    }
}

/// The lining of one region between two chainages of the main drive.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChainageInterval {
    pub region: usize,
    pub chainage: [f64; 2],
    pub totals: LiningTotals,
}

/// A connected component of unmeasured lining.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    pub region: usize,
    /// In m².
    pub area: f64,
    pub bounds: Bounds,
}

impl SprayedLining<'_> {
    /// Totals over `rows`, one per class.
    pub fn compute_totals(&self, rows: Range<usize>) -> Vec<LiningTotals> {
        let (mut by_class, area) = (vec![LiningTotals::default(); self.required.len()], self.map.grid.cell_area());
        for index in iter_indices(rows, 0..self.map.shape()[1]) {
            let (class, t) = (usize::from(self.class[index]), self.map.thickness[index]);
            let Some(sums) = by_class.get_mut(class) else { continue };
            sums.area += area;
            if !t.is_nan() {
                let (required, surface) = (self.required[class].0, self.surface_area(index));
                sums.measured += area;
                sums.under_required += if t < required { area } else { 0.0 };
                sums.bare += if t == 0.0 { area } else { 0.0 };
                sums.volume += surface * t / 1e3;
                sums.beyond_required += surface * (t - required).max(0.0) / 1e3;
                sums.thickness += area * t;
                sums.uncertainty += area * self.uncertainty_at(index);
            }
        }
        by_class
    }

    pub fn find_gaps(&self) -> Vec<Gap> {
        let is_gap = |&index: &[usize; 2]| self.class[index] != NOT_LINING && self.map.thickness[index].is_nan();
        let components = find_components(self.map.grid.indices().filter(is_gap), |[i, j]| [[i + 1, j], [i, j + 1]]);
        let gaps = components.iter().map(|cells| {
            let range = |axis: usize| {
                let (first, last) = cells.iter().map(|cell| cell[axis]).minmax().into_option().unwrap_or_default();
                first..last + 1
            };
            let area = cells.len() as f64 * self.map.grid.cell_area();
            Gap { region: self.assessed.region.number, area, bounds: self.bounds([range(0), range(1)]) }
        });
        gaps.filter(|gap| gap.area >= MIN_LISTED_AREA).collect()
    }

    /// Uses intervals of 1, 2 or 5 times a power of ten metres.
    pub fn summarise_by_chainage(&self) -> Vec<ChainageInterval> {
        let [from, to] = self.chainages(self.rows.clone());
        let mut lengths = (0..6).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        let length = lengths.find(|length| to - from <= MAX_INTERVALS * length).unwrap_or(to - from);
        let interval = |rows: Range<usize>| ChainageInterval {
            region: self.assessed.region.number,
            chainage: self.project_on_axis(rows.clone()),
            totals: self.compute_totals(rows).into_iter().sum(),
        };
        let intervals = self.split_rows(length, std::iter::empty()).into_par_iter().map(interval);
        intervals.filter(|interval| interval.totals.area > 0.0).collect()
    }
}
