//! Rigid motions. A small one is a 6-vector: a translation in metres, then a rotation vector in radians.

use glam::{DAffine3, DQuat, DVec3};
use nalgebra::{Matrix6, Vector6};

#[derive(Debug, Clone)]
pub struct Registration {
    /// From the lining scan to the rock scan.
    pub pose: DAffine3,
    /// A description of the surface or points that were fitted, for messages.
    pub basis: String,
    /// The centroid of the fitted surface or points, in the rock's frame.
    pub centre: DVec3,
    /// Of a further small motion about `centre`.
    pub covariance: Matrix6<f64>,
    /// The root-mean-square residual of the fit, in metres.
    pub residual: f64,
    /// The part of `residual` that is added to every uncertainty. It is zero if drift is measured instead.
    pub uniform_sd: f64,
    /// A description of each motion that the fit does not constrain.
    pub unconstrained: Vec<String>,
}

impl Registration {
    /// The variance that the registration adds to a thickness at `point` along `normal`, in m².
    pub fn variance(&self, point: DVec3, normal: DVec3) -> f64 {
        let jacobian = plane_jacobian(point - self.centre, normal);
        jacobian.dot(&(self.covariance * jacobian)) + self.uniform_sd.powi(2)
    }

    /// The displacement of the lining scan at `centre`.
    pub fn translation(&self) -> DVec3 {
        self.centre - self.pose.inverse().transform_point3(self.centre)
    }

    /// In radians.
    pub fn rotation_angle(&self) -> f64 {
        2.0 * DQuat::from_mat3(&self.pose.matrix3).xyz().length().min(1.0).asin()
    }

    /// The same registration after the rock scan has been moved by `frame`.
    pub fn into_frame(self, frame: DAffine3) -> Self {
        let mut rotation = Matrix6::zeros();
        for corner in [0, 3] {
            rotation.fixed_view_mut::<3, 3>(corner, corner).copy_from_slice(&frame.matrix3.to_cols_array());
        }
        let (pose, centre) = (frame * self.pose, frame.transform_point3(self.centre));
        Self { pose, centre, covariance: rotation * self.covariance * rotation.transpose(), ..self }
    }
}

/// The derivative of the displacement along `normal` with respect to a small motion, at `arm` from its centre.
pub fn plane_jacobian(arm: DVec3, normal: DVec3) -> Vector6<f64> {
    Vector6::from_iterator(normal.to_array().into_iter().chain(arm.cross(normal).to_array()))
}

/// The translation and the rotation vector.
pub(crate) fn split_motion(motion: &Vector6<f64>) -> [DVec3; 2] {
    [0, 3].map(|first| DVec3::from_slice(&motion.as_slice()[first..]))
}

/// Rotates about `centre`, and then translates.
pub(crate) fn build_pose([translation, rotation]: [DVec3; 2], centre: DVec3) -> DAffine3 {
    let rotation = DQuat::from_scaled_axis(rotation);
    DAffine3::from_rotation_translation(rotation, centre + translation - rotation * centre)
}

/// A diagonal matrix with one value for the translation and one for the rotation.
pub(crate) fn build_diagonal(translation: f64, rotation: f64) -> Matrix6<f64> {
    Matrix6::from_diagonal(&Vector6::from_fn(|k, _| if k < 3 { translation } else { rotation }))
}
