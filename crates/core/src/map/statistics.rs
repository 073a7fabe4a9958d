//! Summary statistics of a map.

use super::ThicknessMap;
use crate::stats::{median, min_max, quantile};
use crate::units::{Millimetres, SquareMetres};
use glam::DVec2;

/// The thickness over a map's measured cells, bare rock included.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of measured cells.
    pub cells: usize,
    /// Their area.
    pub area: SquareMetres,
    /// Their fraction of the map's rectangle, from 0 to 1.
    pub coverage: f64,
    /// The area that reads zero.
    pub bare_area: SquareMetres,
    /// The mean.
    pub mean: Millimetres,
    /// The standard deviation.
    pub sd: Millimetres,
    /// The thinnest cell.
    pub min: Millimetres,
    /// The 5 % fractile.
    pub p05: Millimetres,
    /// The median.
    pub median: Millimetres,
    /// The 95 % fractile.
    pub p95: Millimetres,
    /// The thickest cell.
    pub max: Millimetres,
    /// The median uncertainty of a cell, if the map has that layer.
    pub median_uncertainty: Option<Millimetres>,
}

impl Statistics {
    /// The standard deviation over the mean; 0 for bare rock.
    pub fn cov(&self) -> f64 {
        if self.mean.0 > 0.0 { self.sd.0 / self.mean.0 } else { 0.0 }
    }
}

impl ThicknessMap {
    /// `None` if nothing was measured.
    pub fn statistics(&self) -> Option<Statistics> {
        Self::pool_statistics(&[self], self.thickness.len())
    }

    /// Pools `maps` of equal cell size. `expected_cells` is the denominator of the coverage.
    pub fn pool_statistics(maps: &[&Self], expected_cells: usize) -> Option<Statistics> {
        let cell_area = maps.first()?.grid.cell_area();
        let mut values: Vec<f64> = maps.iter().flat_map(|map| map.measured_values()).collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|t| (t - mean).powi(2)).sum::<f64>() / count;
        let (min, max) = min_max(values.iter().copied());
        let bare = values.iter().filter(|&&t| t == 0.0).count();
        let uncertainties = maps.iter().flat_map(|map| map.uncertainty.iter().flatten());
        let uncertainties = uncertainties.filter(|u| !u.is_nan()).map(|&u| f64::from(u));
        Some(Statistics {
            cells: values.len(),
            area: SquareMetres(count * cell_area),
            coverage: count / expected_cells as f64,
            bare_area: SquareMetres(bare as f64 * cell_area),
            mean: Millimetres(mean),
            sd: Millimetres(variance.sqrt()),
            min: Millimetres(min),
            p05: Millimetres(quantile(&mut values, 0.05)?),
            median: Millimetres(quantile(&mut values, 0.5)?),
            p95: Millimetres(quantile(&mut values, 0.95)?),
            max: Millimetres(max),
            median_uncertainty: median(uncertainties).map(Millimetres),
        })
    }

    /// The measured area that is thinner than `limit` at its position.
    pub fn compute_area_below(&self, limit: impl Fn(DVec2) -> Millimetres) -> SquareMetres {
        let under = self.thickness.indexed_iter().filter(|&((i, j), &t)| t < limit(self.grid.centre([i, j])).0);
        SquareMetres(under.count() as f64 * self.grid.cell_area())
    }

    pub fn measured_values(&self) -> impl Iterator<Item = f64> + '_ {
        self.thickness.iter().copied().filter(|t| !t.is_nan())
    }
}
