//! Linear interpolation, and a banded solver for the one-dimensional models.

use itertools::Itertools;

/// The x at which a polyline of (x, y) `points` first rises from under `level` to `level`.
pub fn find_crossing(points: impl IntoIterator<Item = (f64, f64)>, level: f64) -> Option<f64> {
    let ((x0, y0), (x1, y1)) = points.into_iter().tuple_windows().find(|(a, b)| a.1 < level && b.1 >= level)?;
    Some(x0 + (x1 - x0) * (level - y0) / (y1 - y0))
}

/// Continues the step from `previous` to `current` by `factor` times its length.
pub(super) fn extrapolate(previous: &[f64], current: &[f64], factor: f64) -> Vec<f64> {
    previous.iter().zip(current).map(|(previous, current)| current + factor * (current - previous)).collect()
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A symmetric matrix. Each row stores its diagonal entry and the `BAND - 1` entries to its left.
pub struct BandedMatrix<const BAND: usize>(Vec<[f64; BAND]>);

impl<const BAND: usize> BandedMatrix<BAND> {
    pub fn zeros(size: usize) -> Self {
        Self(vec![[0.0; BAND]; size])
    }

    /// Adds `factor` times a bᵀ, on and under the diagonal. Both are lists of unknowns with their weights.
    pub fn add(&mut self, factor: f64, a: &[(usize, f64)], b: &[(usize, f64)]) {
        for &(row, left) in a {
            for &(column, right) in b.iter().filter(|entry| entry.0 <= row) {
                self.0[row][row - column] += factor * left * right;
            }
        }
    }

    /// Solves by Cholesky's method; `None` unless the matrix is positive definite.
    pub fn solve(mut self, right: &[f64]) -> Option<Vec<f64>> {
        let (rows, mut x) = (&mut self.0, right.to_vec());
        for i in 0..rows.len() {
            let band_count = i.min(BAND - 1);
            for back in (0..=band_count).rev() {
                let mut entry = rows[i][back];
                for further in back + 1..band_count + 1 {
                    entry -= rows[i][further] * rows[i - back][further - back];
                }
                if back > 0 {
                    rows[i][back] = entry / rows[i - back][0];
                    x[i] -= rows[i][back] * x[i - back];
                } else if entry > 0.0 {
                    rows[i][0] = entry.sqrt();
                    x[i] /= rows[i][0];
                } else {
                    return None;
                }
            }
        }
        for i in (0..rows.len()).rev() {
            x[i] /= rows[i][0];
            for back in 1..BAND.min(i + 1) {
                x[i - back] -= rows[i][back] * x[i];
            }
        }
        Some(x)
    }
}
