//! Detects a trend along the tunnel, from side to side, or from walls to roof.

use super::variogram::estimate_initial_theta;
use nalgebra::{Matrix4, Vector4};
use ndarray::{Array2, ArrayView2};

/// A field with no trend exceeds this once in a thousand maps (χ², three degrees of freedom).
const CHI_SQUARED_LIMIT: f64 = 16.3;
/// A trend that explains less of the variance does not matter.
const MIN_TREND_FRACTION: f64 = 0.04;
/// The area that counts as one independent value, in θ along × θ around. It is the exponential model's, which is the largest.
const INDEPENDENT_AREA: f64 = std::f64::consts::FRAC_PI_2;

/// The fraction of `variance` that a trend explains, if it is significant. `values` have mean 0, and NaN in gaps.
pub(super) fn detect_trend(values: ArrayView2<f64>, variance: f64) -> Option<f64> {
    let basis = |(i, j): (usize, usize)| {
        let [along, around] = [i as f64 / values.nrows() as f64 - 0.5, j as f64 / values.ncols() as f64 - 0.5];
        Vector4::new(1.0, along, around, around * around)
    };
    let (mut normal, mut right) = (Matrix4::zeros(), Vector4::zeros());
    for (x, &z) in values.indexed_iter().filter(|(_, z)| !z.is_nan()).map(|(index, z)| (basis(index), z)) {
        normal += x * x.transpose();
        right += x * z;
    }
    let (count, coefficients) = (normal[(0, 0)], normal.cholesky()?.solve(&right));
    let fraction =
        Some(coefficients.dot(&right) / count / variance).filter(|&fraction| fraction >= MIN_TREND_FRACTION)?;
    // A trend inflates θ and would mask itself, so significance is tested with the θ of the residuals.
    let residuals = Array2::from_shape_fn(values.dim(), |index| values[index] - coefficients.dot(&basis(index)));
    let [along, around] =
        [0, 1].map(|axis| estimate_initial_theta(residuals.view(), variance * (1.0 - fraction), axis));
    let independent = count / (INDEPENDENT_AREA * along * around);
    (fraction * independent > CHI_SQUARED_LIMIT * (1.0 - fraction)).then_some(fraction.min(1.0))
}
