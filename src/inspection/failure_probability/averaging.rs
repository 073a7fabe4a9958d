//! Fields on a nominal panel whose weighted average the sampler can set.
//!
//! A normal field is its weighted average times a fixed shape, plus a residual that is independent of that average. So
//! the average can be set far into its tail, and the residual drawn as usual, without changing the conditional
//! distribution.

use crate::model::design::Design;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_structural::field::{Conditioning, Correlation, Generator};
use shotcrete_structural::panel::Footprint;

/// Maximum number of cells along a panel's side.
pub(crate) const MAX_SIDE_CELLS: usize = 200;

pub(crate) struct AveragedField {
    pub footprint: Footprint,
    generator: Generator,
    /// Normalised so that the average has unit variance.
    weights: Array2<f64>,
    /// Each cell's covariance with that average.
    shape: Array2<f64>,
}

impl AveragedField {
    /// The average gives `slab_fraction` of its weight to the slab, and the rest to the band.
    pub fn new(design: &Design, correlation: &Correlation, cell: f64, slab_fraction: f64) -> Result<Self> {
        let (size, side) = (design.panel_size(), design.max_spacing().0);
        let cells = (size / cell - 1e-6).ceil();
        if cells.max_element() > MAX_SIDE_CELLS as f64 {
            let cause = format!("a cell of {cell} m cuts a panel of {side} m into more than {MAX_SIDE_CELLS} a side");
            let remedy = format!("Give a cell of {:.3} m or more", side / MAX_SIDE_CELLS as f64 + 5e-4);
            return Err(Error::new("cell_too_small", cause, remedy));
        }
        let grid = Grid::new(DVec2::ZERO, size / cells, cells.to_array().map(|count| count as usize))?;
        let footprint = Footprint::new(&Polygon::rectangle(DVec2::ZERO, size), design.band, &grid);
        let mut weights = Array2::<f64>::zeros(grid.shape);
        for (region, fraction) in footprint.compute_weights().into_iter().zip([slab_fraction, 1.0 - slab_fraction]) {
            region.into_iter().for_each(|(index, weight)| weights[index] += fraction * weight);
        }
        let (conditioning, mut shape) = (Conditioning::new(correlation, &grid), Array2::zeros(grid.shape));
        for ((i, j), &weight) in weights.indexed_iter().filter(|(_, weight)| **weight > 0.0) {
            conditioning.add_correlation(&mut shape, [i, j], weight);
        }
        let sd = (&weights * &shape).sum().sqrt();
        Ok(Self { footprint, generator: Generator::new(correlation, &grid)?, weights: weights / sd, shape: shape / sd })
    }

    /// An unconditional field of standard normal scores.
    pub fn sample(&self, seed: u64, realisation: u64) -> Array2<f64> {
        self.generator.sample(seed, realisation)
    }

    /// Shifts `field` so that its weighted average is `score`.
    pub fn set_average(&self, field: &mut Array2<f64>, score: f64) {
        let average =
            ndarray::Zip::from(&*field).and(&self.weights).fold(0.0, |sum, value, weight| sum + value * weight);
        field.scaled_add(score - average, &self.shape);
    }
}
