//! The requirements and the measurement uncertainty for the panels of one region.

use super::confirmation::{COVERAGE_FACTOR, Confirmation};
use super::panel::Panel;
use crate::model::design::Design;
use crate::model::region::Zoning;
use crate::model::verdict::Assessment;
use glam::DVec2;
use shotcrete_core::map::{Polygon, ThicknessMap};
use shotcrete_core::stats::median;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::PanelShape;
use shotcrete_structural::mechanics::MeshResolution;
use shotcrete_structural::panel::{Footprint, SummedAreas};
use std::sync::Arc;

/// Upper bound on a band mean's uncertainty relative to one cell's, in sparse scans. There the error is mostly rock
/// relief, which is independent between patches, and a band crosses at least six patches.
const SPARSE_AVERAGING: f64 = 0.5;

#[derive(Debug)]
pub(crate) struct Criteria {
    pub design: Arc<Design>,
    pub zoning: Zoning,
    is_sparse: bool,
    /// Median standard deviation of the region's cells, in millimetres.
    pub(super) median_uncertainty: f64,
}

impl Criteria {
    pub(super) fn new(design: Arc<Design>, zoning: Zoning, map: &ThicknessMap, is_sparse: bool) -> Self {
        let known = map.uncertainty.iter().flatten().filter(|u| !u.is_nan()).map(|&u| f64::from(u));
        Self { design, zoning, is_sparse, median_uncertainty: median(known).unwrap_or(0.0) }
    }

    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Standard deviation in millimetres of a mean over cells whose mean uncertainty is `cell_uncertainty`.
    ///
    /// Registration error is common to all cells, so averaging gets no credit in dense scans.
    pub fn uncertainty_of_mean(&self, cell_uncertainty: f64) -> f64 {
        let measured = if self.is_sparse { SPARSE_AVERAGING * self.median_uncertainty } else { cell_uncertainty };
        measured.hypot(self.design.acceptance.survey_error.0)
    }

    /// The maximum required thickness at `position`.
    pub fn required_at(&self, position: DVec2) -> Millimetres {
        self.zoning.required_thickness(&self.design, position)
    }

    /// The designs that apply within `bounds`, with their indices.
    pub fn find_designs(&self, bounds: (DVec2, DVec2)) -> impl Iterator<Item = (usize, &Design)> {
        self.zoning.applicable_designs(bounds).into_iter().map(|index| (index, self.design.get_design(index)))
    }

    /// Downgrades `assessment` by the region's median uncertainty.
    pub fn apply_uncertainty(&self, assessment: Assessment, design: &Design) -> Assessment {
        self.apply_allowance(self.median_allowance(), assessment, design)
    }

    /// The thickness allowance for a panel of cells with the median uncertainty.
    pub fn median_allowance(&self) -> Millimetres {
        self.compute_allowance(self.median_uncertainty)
    }

    /// The thickness allowance for a mean over cells whose mean uncertainty is `cell_uncertainty`.
    pub fn compute_allowance(&self, cell_uncertainty: f64) -> Millimetres {
        Millimetres(COVERAGE_FACTOR * self.uncertainty_of_mean(cell_uncertainty))
    }

    pub(super) fn apply_allowance(
        &self,
        allowance: Millimetres,
        assessment: Assessment,
        design: &Design,
    ) -> Assessment {
        match self.is_sparse {
            true => assessment.with_sparse_scans(allowance, design),
            false => assessment.with_uncertainty(allowance, design),
        }
    }

    /// A panel's worst assessment over the applicable designs, without uncertainty or confirmation.
    pub fn assess_by_rule(&self, map: &ThicknessMap, outline: &Polygon, shape: PanelShape) -> Assessment {
        let inspected = self
            .find_designs(outline.bounds())
            .map(|(_, design)| assess_outline(map, outline, shape, design).with_local_thinness(map, outline, design));
        inspected.max_by(Assessment::cmp_severity).expect("a design applies everywhere")
    }

    /// The fraction of its block that `panel` carries on its bolts with the thickness of `map`, by the coarse lower
    /// bound. Infinite if the panel needs no confirmation.
    pub fn compute_confirmed_fraction(&self, map: &ThicknessMap, panel: &Panel) -> f64 {
        let fractions = self.find_designs(panel.outline.bounds()).filter_map(|(_, design)| {
            let assessment = assess_outline(map, &panel.outline, panel.assessment.shape, design);
            let confirmation = Confirmation { map, design, allowance: Millimetres(0.0), gaps: panel.gaps };
            let carried = || confirmation.compute_lower_bound(&panel.outline, MeshResolution::Coarse).get().0;
            confirmation.is_required(&assessment).then(|| carried() / assessment.capacity.load.get().0)
        });
        fractions.fold(f64::INFINITY, f64::min)
    }
}

/// Assesses the means under `outline`, without uncertainty.
pub(super) fn assess_outline(map: &ThicknessMap, outline: &Polygon, shape: PanelShape, design: &Design) -> Assessment {
    let footprint = Footprint::new(outline, design.band, &map.grid);
    Assessment::new(footprint.compute_means(map.thickness.view(), design.support.bond_band()), shape, design)
}

/// The mean of the `values` that are not NaN; `None` if there are none.
pub(crate) fn mean_measured(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.into_iter().filter(|v| !v.is_nan()).fold((0.0, 0.0), |(n, sum), v| (n + 1.0, sum + v));
    (count > 0.0).then(|| sum / count)
}

/// Assesses the nominal panel of `design` with minimum corner `corner`, without uncertainty.
pub(crate) fn assess_placement(sums: &SummedAreas, corner: DVec2, design: &Design) -> Assessment {
    assess_rectangle(sums, corner, design.panel_size(), design)
}

pub(crate) fn assess_rectangle(sums: &SummedAreas, corner: DVec2, size: DVec2, design: &Design) -> Assessment {
    Assessment::new(sums.compute_means(corner, size, design.band), PanelShape::rectangle(size), design)
}
