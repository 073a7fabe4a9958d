//! Conditions an unconditional field on known values, by adding the simple kriging of its residuals.

use super::Correlation;
use glam::DVec2;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use ndarray::{ArcArray2, Array2, s};
use shotcrete_core::map::Grid;

/// Added to the diagonal, to keep a smooth model's matrix positive definite.
const JITTER: f64 = 1e-9;

/// A correlation tabulated by lag for one grid.
#[derive(Clone)]
pub struct Conditioning {
    /// Indexed by `[|Δi|, Δj + columns − 1]`, so that the lags from one cell to a row are contiguous.
    table: ArcArray2<f64>,
}

/// Known standard normal scores on that grid, with their factorised covariance.
pub struct Kriging {
    conditioning: Conditioning,
    scores: Vec<([usize; 2], f64)>,
    factor: Cholesky<f64, Dyn>,
}

impl Conditioning {
    pub fn new(correlation: &Correlation, grid: &Grid) -> Self {
        let (curve, [rows, columns]) = (correlation.curve(), grid.shape);
        let quadrant = Array2::from_shape_fn(grid.shape, |(i, j)| curve(DVec2::new(i as f64, j as f64) * grid.cell));
        let mirrored = |(i, j): (usize, usize)| quadrant[[i, j.abs_diff(columns - 1)]];
        Self { table: ArcArray2::from_shape_fn([rows, 2 * columns - 1], mirrored) }
    }

    fn between(&self, [i, j]: [usize; 2], [k, l]: [usize; 2]) -> f64 {
        self.table[[i.abs_diff(k), j + self.table.ncols() / 2 - l]]
    }

    /// Adds to each cell of `field` its correlation with cell `[k, l]`, times `weight`.
    pub fn add_correlation(&self, field: &mut Array2<f64>, [k, l]: [usize; 2], weight: f64) {
        let (rows, columns) = field.dim();
        let lags = self.table.slice(s![.., columns - 1 - l..2 * columns - 1 - l]);
        field.slice_mut(s![k.., ..]).scaled_add(weight, &lags.slice(s![..rows - k, ..]));
        field.slice_mut(s![..k; -1, ..]).scaled_add(weight, &lags.slice(s![1..k + 1, ..]));
    }

    /// `None` if the covariance of the known cells is not positive definite.
    pub fn condition_on(&self, scores: Vec<([usize; 2], f64)>) -> Option<Kriging> {
        let between = |a: usize, b: usize| self.between(scores[a].0, scores[b].0) + if a == b { JITTER } else { 0.0 };
        let factor = DMatrix::from_fn(scores.len(), scores.len(), between).cholesky()?;
        Some(Kriging { conditioning: self.clone(), scores, factor })
    }
}

impl Kriging {
    /// Squared Mahalanobis distance of the scores divided by their count; about 1 if they fit the model.
    pub fn compute_mahalanobis(&self) -> f64 {
        let scores = DVector::from_iterator(self.scores.len(), self.scores.iter().map(|&(_, score)| score));
        scores.dot(&self.factor.solve(&scores)) / scores.len().max(1) as f64
    }

    /// The values of `fields` at `cells`, conditioned on the known scores, with one column per field.
    pub fn apply_at(&self, fields: &[Array2<f64>], cells: &[[usize; 2]]) -> Array2<f64> {
        let (scores, count) = (&self.scores, self.scores.len());
        let residuals = DMatrix::from_fn(count, fields.len(), |k, field| scores[k].1 - fields[field][scores[k].0]);
        let solved = self.factor.solve(&residuals);
        let weights = Array2::from_shape_fn(solved.shape(), |index| solved[index]);
        let between = |(cell, k): (usize, usize)| self.conditioning.between(cells[cell], scores[k].0);
        let unconditional = |(cell, field): (usize, usize)| fields[field][cells[cell]];
        Array2::from_shape_fn([cells.len(), fields.len()], unconditional)
            + Array2::from_shape_fn([cells.len(), count], between).dot(&weights)
    }

    /// A whole field, conditioned on the known scores.
    pub fn apply(&self, field: &Array2<f64>) -> Array2<f64> {
        let residuals = self.scores.iter().map(|&(index, score)| score - field[index]);
        let weights = self.factor.solve(&DVector::from_iterator(self.scores.len(), residuals));
        let mut conditioned = field.clone();
        for (&(index, _), &weight) in self.scores.iter().zip(&weights) {
            self.conditioning.add_correlation(&mut conditioned, index, weight);
        }
        conditioned
    }
}
