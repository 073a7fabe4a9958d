//! What the studies of simulated panels share.

use crate::studies::simulation::Study;
use glam::DVec2;
use rayon::prelude::*;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::map::Grid;
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{mean_and_sd, min_max, quantile};
use shotcrete_structural::mechanics::Quad;
use std::ops::Range;

/// Each field takes a tenth of a second or more.
const FIELD_COUNT: Limits = Limits::new(1.0, 1e6, "");
/// Fewer panels in a combination give no useful standard deviation.
const PANEL_COUNT: Limits = Limits::new(3.0, FIELD_COUNT.max, "");

/// Returns the total field count. A study that is too small for statistics, or too large to finish, is an error.
pub(super) fn validate_field_count(study: &Study, combinations: usize) -> Result<u64> {
    study.validate()?;
    let panels = PANEL_COUNT.check("panels", study.panels as f64)?;
    Ok(FIELD_COUNT.check("the number of panels in all combinations", panels * combinations as f64)? as u64)
}

/// The study's panel, and a grid that covers it and `margin` metres round it.
pub(super) fn build_panel_grid(study: &Study, margin: f64) -> Result<(Quad, Grid)> {
    let grid = study.build_centred_grid(study.count_panel_cells() + 2.0 * (margin / study.cell.0).round())?;
    Ok((Quad::rectangle(DVec2::ZERO, study.design.panel_size()), grid))
}

/// Runs `job` for each index in parallel, and keeps their order. It stops at a failure or on cancellation.
pub(super) fn map_fields<T: Send>(
    indices: Range<u64>,
    progress: &dyn Progress,
    job: impl Fn(u64) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let run = |index: u64| {
        progress.check_cancelled()?;
        job(index).map_err(|error| error.at(format!("case {}", index + 1))).inspect(|_| progress.advance(1))
    };
    indices.into_par_iter().map(run).collect()
}

/// Statistics of the ratio between an analysis and a rule.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct RatioStatistics {
    pub mean: f64,
    pub cov: f64,
    pub p05: f64,
    pub min: f64,
}

impl RatioStatistics {
    /// Skips ratios that are not finite, as when the rule gives zero.
    pub fn from_ratios(ratios: impl Iterator<Item = f64>) -> Self {
        let mut ratios: Vec<f64> = ratios.filter(|ratio| ratio.is_finite()).collect();
        let ((mean, sd), min) = (mean_and_sd(&ratios), min_max(ratios.iter().copied()).0);
        Self { mean, cov: sd / mean, p05: quantile(&mut ratios, 0.05).unwrap_or(f64::NAN), min }
    }
}
