//! Whether a panel's verdict lies within the measurement uncertainty.

use super::sprayed::SprayedLining;
use crate::inspection::assess::{COVERAGE_FACTOR, Panel, mean_measured};
use crate::model::verdict::Verdict;
use shotcrete_core::units::Millimetres;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct VerdictMargin {
    /// One standard deviation of the panel's means; `None` if the map gives none.
    pub uncertainty: Option<Millimetres>,
    /// The different verdict of a thinner lining within the uncertainty, or else of a thicker one.
    pub alternative: Option<Verdict>,
}

impl SprayedLining<'_> {
    /// `None` if the panel has no measured cell or no uncertainty.
    pub fn compute_margin(&self, panel: &Panel) -> Option<VerdictMargin> {
        let (assessment, bounds) = (&panel.assessment, panel.outline.bounds());
        let (window, governing) = (self.extract_window(bounds, 0.0)?, assessment.governing()?);
        let measured = window.map.grid.indices().filter(|&index| !window.map.thickness[index].is_nan());
        let cell_uncertainty = mean_measured(measured.map(|index| self.uncertainty_at(window.source_index(index))))?;
        let uncertainty = Some(self.criteria.uncertainty_of_mean(cell_uncertainty)).filter(|&u| u > 0.0)?;
        let allowance = COVERAGE_FACTOR * uncertainty;

        let remaining_fraction = assessment.coverage() * (1.0 - allowance / governing.0).max(0.0);
        let is_clear = assessment.verdict() == Verdict::Pass
            && self.criteria.find_designs(bounds).count() == 1
            && governing.0 - allowance >= self.assessed.design_of(panel).required_thickness().0
            && assessment.has_margin_at(remaining_fraction);
        let verdict_with = |shift: f64| {
            let mut map = window.map.clone();
            map.thickness.mapv_inplace(|t| (t + shift).clamp(0.0, f64::MAX));
            self.criteria.assess_by_rule(&map, &panel.outline, assessment.shape).verdict()
        };
        // Sparse-scan verdicts and the confirmation already allow for the uncertainty.
        let is_allowed_for = self.criteria.is_sparse() || assessment.unconfirmed().is_some();
        let shifts = [-allowance, allowance].into_iter().filter(|_| !is_clear && !is_allowed_for);
        let alternative = shifts.map(verdict_with).find(|&verdict| verdict != assessment.verdict());
        Some(VerdictMargin { uncertainty: Some(Millimetres(uncertainty)), alternative })
    }
}
