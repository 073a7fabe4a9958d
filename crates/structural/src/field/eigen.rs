//! Fields from a factorisation of the covariance matrix, as sums of its modes with independent normal weights.

use super::stream::RandomStream;
use glam::DVec2;
use nalgebra::DMatrix;
use ndarray::{Array1, Array2, Axis};

/// The variance that the modes may leave unexplained at any point, out of 1.
const TOLERANCE: f64 = 1e-7;
/// Maximum rank for the eigendecomposition that drops negligible modes. Above it, that costs more than it saves.
const MAX_EIGENVECTORS: usize = 400;

pub(super) enum Modes {
    /// A Gaussian correlation is the product of one along and one around, so each axis is factorised by itself.
    Separable { along: Array2<f64>, around: Array2<f64> },
    /// One row per mode, and one column per cell of `shape`.
    Full { modes: Array2<f64>, shape: [usize; 2] },
}

impl Modes {
    /// A Gaussian correlation of `theta` cells, with `variance`.
    pub fn separable(shape: [usize; 2], theta: DVec2, variance: f64) -> Self {
        let [along, around] = [0, 1].map(|axis| {
            let curve = super::Model::Gaussian.curve();
            factorise_correlation(shape[axis], |a, b| curve(a.abs_diff(b) as f64 / theta[axis]))
        });
        Self::Separable { along: along.t().as_standard_layout().into_owned() * variance.sqrt(), around }
    }

    /// Any correlation, as a function of the lag in cells.
    pub fn full(shape: [usize; 2], correlation: impl Fn(DVec2) -> f64) -> Self {
        let table = Array2::from_shape_fn(shape, |(i, j)| correlation(DVec2::new(i as f64, j as f64)));
        let between =
            |a: usize, b: usize| table[[(a / shape[1]).abs_diff(b / shape[1]), (a % shape[1]).abs_diff(b % shape[1])]];
        Self::Full { modes: factorise_correlation(table.len(), between), shape }
    }

    pub fn sample(&self, stream: RandomStream) -> Array2<f64> {
        let mut weights = stream.draw_normals(0);
        match self {
            Self::Separable { along, around } => {
                let shape = [along.ncols(), around.nrows()];
                along.dot(&Array2::from_shape_simple_fn(shape, || weights.next().unwrap_or(0.0))).dot(around)
            }
            Self::Full { modes, shape } => {
                let mut field = Array1::zeros(modes.ncols());
                modes.outer_iter().zip(weights).for_each(|(mode, weight)| field.scaled_add(weight, &mode));
                field.into_shape_with_order(*shape).expect("there is one column per cell")
            }
        }
    }
}

/// Rows M for which MᵀM is the correlation matrix of `points` points.
///
/// A pivoted Cholesky factorisation first finds the rank, since a smooth model's matrix is singular. nalgebra has none,
/// and its eigendecomposition of the whole matrix costs O(points³) instead of O(points × rank²).
fn factorise_correlation(points: usize, correlation: impl Fn(usize, usize) -> f64) -> Array2<f64> {
    let mut rows = Array2::<f64>::zeros([0, points]);
    let mut unexplained = Array1::from_elem(points, 1.0f64);
    while let Some((pivot, &variance)) =
        unexplained.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).filter(|(_, v)| **v > TOLERANCE / 100.0)
    {
        let mut mode = Array1::from_shape_fn(points, |point| correlation(pivot, point));
        rows.outer_iter().for_each(|row| mode.scaled_add(-row[pivot], &row));
        mode /= variance.sqrt();
        unexplained.zip_mut_with(&mode, |left, value| *left -= value * value);
        unexplained[pivot] = 0.0;
        rows.push_row(mode.view()).expect("the length fits");
    }
    let rank = rows.nrows();
    if rank > MAX_EIGENVECTORS {
        return rows;
    }
    let gram = rows.dot(&rows.t());
    let eigen = DMatrix::from_fn(rank, rank, |i, j| gram[[i, j]]).symmetric_eigen();
    let vectors = Array2::from_shape_fn([rank, rank], |(mode, k)| eigen.eigenvectors[(k, mode)]).dot(&rows);
    let is_significant = |&mode: &usize| vectors.row(mode).iter().any(|value| value * value > TOLERANCE / 4.0);
    vectors.select(Axis(0), &(0..rank).filter(is_significant).collect::<Vec<_>>())
}
