//! L D Lᵀ factorisation of a quadric's normal equations. With nalgebra's Cholesky, this step takes 1.7 times as long.

use std::array::from_fn;

const N: usize = 6;

/// The factorisation in single precision, since every patch stores one.
pub(super) struct Ldlt {
    /// Lᵀ above the diagonal, and D⁻¹ on it.
    rows: [[f32; N]; N],
}

impl Ldlt {
    /// Factorises the symmetric matrix A that `entry` gives, and returns A⁻¹ b and bᵀ A⁻¹ b as well. `None` unless A is
    /// positive definite.
    pub fn solve(entry: impl Fn(usize, usize) -> f64, b: [f32; N]) -> Option<(Self, [f32; N], f64)> {
        let mut rows: [[f64; N]; N] = from_fn(|i| from_fn(|j| entry(i, j)));
        let (mut x, mut quadratic_form) = (b.map(f64::from), 0.0);
        for j in 0..N {
            let pivot_row = rows[j];
            rows[j][j] = pivot_row[j].recip();
            for i in j + 1..N {
                let multiplier = pivot_row[i] * rows[j][j];
                rows[i] = from_fn(|k| rows[i][k] - multiplier * pivot_row[k]);
                x[i] -= multiplier * x[j];
                rows[j][i] = multiplier;
            }
            quadratic_form += x[j] * x[j] * rows[j][j];
        }
        for j in (0..N).rev() {
            x[j] = (j + 1..N).fold(x[j] * rows[j][j], |sum, i| sum - rows[j][i] * x[i]);
        }
        let rows = rows.map(|row| row.map(|value| value as f32));
        let is_definite = (0..N).all(|j| rows[j][j] > 0.0 && rows[j][j].is_finite());
        is_definite.then_some((Self { rows }, x.map(|value| value as f32), quadratic_form))
    }

    /// bᵀ A⁻¹ b.
    pub fn inverse_quadratic_form(&self, mut b: [f32; N]) -> f32 {
        let mut sum = 0.0;
        for j in 0..N {
            for i in j + 1..N {
                b[i] -= self.rows[j][i] * b[j];
            }
            sum += b[j] * b[j] * self.rows[j][j];
        }
        sum
    }
}
