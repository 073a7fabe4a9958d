//! Separates a uniform layer from a small rigid motion, so that registration cannot absorb thickness unnoticed.

use nalgebra::{Matrix6, SVector, Vector6};

/// Minimum fraction of a uniform layer's sum of squares that no motion explains. Only opposite walls reach it.
const MIN_SEPARABLE_FRACTION: f64 = 0.1;

/// The least-squares fit of `offset = jacobian · motion + thickness`.
#[derive(Debug, Clone, Copy)]
pub struct UniformLayer {
    /// In the unit of the offsets.
    pub thickness: f64,
    /// The variance of one offset divided by that of `thickness`.
    pub information: f64,
    /// The sum of the squared residuals.
    pub residual_squares: f64,
    count: usize,
}

impl UniformLayer {
    /// Each observation is a [`plane_jacobian`](super::plane_jacobian) and the offset along that normal. `prior` is added
    /// to the motion's normal equations. Returns `None` if the system is singular.
    pub fn fit(observations: impl IntoIterator<Item = (Vector6<f64>, f64)>, prior: Matrix6<f64>) -> Option<Self> {
        let rows: Vec<_> = observations.into_iter().map(|(jacobian, offset)| (jacobian.push(1.0), offset)).collect();
        let (mut normal, mut rhs) = (prior.fixed_resize::<7, 7>(0.0), SVector::<f64, 7>::zeros());
        for (row, offset) in &rows {
            normal += row * row.transpose();
            rhs += row * *offset;
        }
        let inverse = normal.try_inverse()?;
        let solution = inverse * rhs;
        let residual_squares = rows.iter().map(|(row, offset)| (offset - row.dot(&solution)).powi(2)).sum();
        Some(Self { thickness: solution[6], information: inverse[(6, 6)].recip(), residual_squares, count: rows.len() })
    }

    /// `thickness`, unless the surface has no opposite walls and a motion could therefore imitate a layer.
    pub fn separable_thickness(&self) -> Option<f64> {
        (self.information > MIN_SEPARABLE_FRACTION * self.count as f64).then_some(self.thickness)
    }
}

#[test]
fn only_opposite_walls_separate_a_layer_from_a_translation() {
    use glam::DVec3;
    let observe = |normal| (super::plane_jacobian(DVec3::ZERO, normal), 0.05 + normal.dot(DVec3::new(0.0, 0.02, 0.01)));
    let fit = |normals: [DVec3; 3]| UniformLayer::fit(normals.map(observe), Matrix6::identity() * 1e-9).unwrap();
    // The layer is the mean of the two walls; the roof only fixes the vertical translation.
    let layer = fit([DVec3::Y, -DVec3::Y, -DVec3::Z]);
    assert!((layer.separable_thickness().unwrap() - 0.05).abs() < 1e-6 && (layer.information - 2.0).abs() < 1e-6);
    assert_eq!(fit([DVec3::Y, DVec3::Y, -DVec3::Z]).separable_thickness(), None);
}
