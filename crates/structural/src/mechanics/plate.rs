//! The stiffness of a rectangle of shear-flexible (Mindlin) plate, in newtons and metres.
//!
//! Each corner has a deflection and two slopes. Shear strains are tied at the edge midpoints (the MITC4 element), which
//! prevents shear locking.

use glam::DVec2;
use nalgebra::{SMatrix, SVector};

pub const POISSON: f64 = 0.2;
const SHEAR_FACTOR: f64 = 5.0 / 6.0;
/// The corners in order, as signs along the two axes.
const CORNERS: [[f64; 2]; 4] = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];

pub(super) type ElementStiffness = SMatrix<f64, 12, 12>;

/// D = E t³ / 12 (1 − ν²).
pub(super) fn flexural_rigidity(modulus: f64, thickness: f64) -> f64 {
    modulus * thickness.powi(3) / (12.0 * (1.0 - POISSON * POISSON))
}

/// κ G t.
pub(super) fn shear_stiffness(modulus: f64, thickness: f64) -> f64 {
    SHEAR_FACTOR * modulus / (2.0 * (1.0 + POISSON)) * thickness
}

pub(super) fn compute_stiffness(size: DVec2, modulus: f64, thickness: f64) -> ElementStiffness {
    let (bending, shear) = (flexural_rigidity(modulus, thickness), shear_stiffness(modulus, thickness));
    let mut stiffness = ElementStiffness::zeros();
    for gauss in CORNERS.map(|signs| DVec2::from(signs) / 3f64.sqrt()) {
        let [mut along, mut across, mut twist, mut shear_x, mut shear_y] = [SVector::<f64, 12>::zeros(); 5];
        for (corner, signs) in CORNERS.map(DVec2::from).into_iter().enumerate() {
            let (weight, [w, x, y]) = ((1.0 + signs * gauss) / 2.0, [0, 1, 2].map(|k| 3 * corner + k));
            let gradient = signs / size * DVec2::new(weight.y, weight.x);
            (along[x], across[y], twist[x], twist[y]) = (gradient.x, gradient.y, gradient.y, gradient.x);
            (shear_x[w], shear_x[x], shear_y[w], shear_y[y]) =
                (gradient.x, -weight.y / 2.0, gradient.y, -weight.x / 2.0);
        }
        let square = |strain: SVector<f64, 12>| strain * strain.transpose();
        let curvature =
            POISSON * square(along + across) + (1.0 - POISSON) * (square(along) + square(across) + square(twist) / 2.0);
        stiffness += bending * curvature + shear * (square(shear_x) + square(shear_y));
    }
    stiffness * size.element_product() / 4.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::iproduct;
    use nalgebra::{DMatrix, DVector};
    use std::f64::consts::PI;

    /// A simply supported plate under the pressure sin(πx/a) sin(πy/b) deflects by 1/(D k⁴) + 1/(κ G t k²).
    #[test]
    fn thin_and_thick_plates_match_naviers_solution() {
        const N: usize = 10;
        let (sides, modulus) = (DVec2::new(1.0, 1.5), 30e9);
        let (size, count, node) = (sides / N as f64, 3 * (N + 1) * (N + 1), |i: usize, j: usize| 3 * (i * (N + 1) + j));
        for thickness in [0.002, 0.4] {
            let (mut matrix, mut load) = (DMatrix::zeros(count, count), DVector::zeros(count));
            let element = compute_stiffness(size, modulus, thickness);
            for (i, j) in iproduct!(0..N, 0..N) {
                let corners = [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)];
                for (a, b) in iproduct!(0..12, 0..12) {
                    matrix[(corners[a / 3] + a % 3, corners[b / 3] + b % 3)] += element[(a, b)];
                }
                let wave = |k: usize| (PI * k as f64 / N as f64).sin();
                load[node(i, j)] = wave(i) * wave(j) * size.element_product();
            }
            for (edge, k) in iproduct!([0, N], 0..=N) {
                let constrained = [node(edge, k), node(edge, k) + 2, node(k, edge), node(k, edge) + 1];
                constrained.into_iter().for_each(|unknown| matrix[(unknown, unknown)] *= 1e12);
            }
            let deflection = matrix.cholesky().unwrap().solve(&load)[node(N / 2, N / 2)];
            let k2 = (PI / sides).length_squared();
            let exact = 1.0 / (flexural_rigidity(modulus, thickness) * k2 * k2)
                + 1.0 / (shear_stiffness(modulus, thickness) * k2);
            assert!((deflection / exact - 1.0).abs() < 0.02, "{deflection} against {exact}");
        }
    }
}
