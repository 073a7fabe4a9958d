//! A quadric height field, fitted to the scanned points around one position.
//!
//! A plane would cut through every ridge and hollow. The quadric follows them, and still averages out the noise.

use super::ldlt::Ldlt;
use crate::spatial::PointColumns;
use glam::{Mat2, Mat3, Vec2, Vec3};
use shotcrete_core::stats::NORMAL_QUARTILE;

/// The powers of u and v in the quadric's six terms.
pub(super) const TERMS: [(usize, usize); 6] = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)];
/// Twice the number of unknowns, so that the residual can be estimated too.
pub(super) const MIN_POINTS: usize = 12;

/// Local coordinates (u, v, height) are in radii from the centre.
pub(super) struct QuadricPatch {
    centre: Vec3,
    /// Its columns are the local axes.
    axes: Mat3,
    pub radius: f32,
    /// Offsets from the centre, in metres.
    pub points: PointColumns,
    coefficients: [f32; 6],
    /// Of the normal equations.
    factor: Ldlt,
    /// The mean and the covariance of the points' u and v.
    distribution: (Vec2, Mat2),
    /// The points' standard deviation about the quadric, in metres.
    pub residual_sd: f32,
}

fn evaluate_terms(at: Vec2) -> [f32; 6] {
    [1.0, at.x, at.y, at.x * at.x, at.x * at.y, at.y * at.y]
}

/// The direction of least variance of `points`.
fn estimate_normal(points: &PointColumns, radius: f32) -> Option<Vec3> {
    let Mat3 { x_axis: a, y_axis: b, z_axis: c } = points.compute_covariance().1 * radius.powi(-2);
    // Power iteration on the adjugate, whose dominant eigenvector is the covariance's smallest.
    let adjugate = Mat3::from_cols(b.cross(c), c.cross(a), a.cross(b));
    let square = adjugate * adjugate;
    let start = square.col(Vec3::new(square.x_axis.x, square.y_axis.y, square.z_axis.z).max_position());
    (square * start).try_normalize()
}

impl QuadricPatch {
    /// Fits `points`, which are offsets from `centre`, by least squares.
    pub fn fit(points: PointColumns, centre: Vec3, radius: f32) -> Option<Self> {
        let count = Some(points.len()).filter(|&count| count >= MIN_POINTS)?;
        let normal = estimate_normal(&points, radius)?;
        let (first, second) = normal.any_orthonormal_pair();
        let scaled = [first, second, normal].map(|axis| axis * radius.recip());
        // The sums of uᵃvᵇ by degree from 1 to 4 and then by b, of h times each term, and of h².
        let sums = points.sum_terms(|[x, y, z]| {
            let along = |axis: Vec3| x * axis.x + y * axis.y + z * axis.z;
            let (u, v, h) = (along(scaled[0]), along(scaled[1]), along(scaled[2]));
            let (uu, uv, vv) = (u * u, u * v, v * v);
            let (uuu, uuv, uvv, vvv) = (uu * u, uu * v, u * vv, v * vv);
            let (u4, u3v, u2v2, uv3, v4) = (uu * uu, uu * uv, uu * vv, uv * vv, vv * vv);
            let (hu, hv, huu, huv, hvv) = (h * u, h * v, h * uu, h * uv, h * vv);
            [u, v, uu, uv, vv, uuu, uuv, uvv, vvv, u4, u3v, u2v2, uv3, v4, h, hu, hv, huu, huv, hvv, h * h]
        });
        let moment =
            |a: usize, b: usize| if a + b == 0 { count as f32 } else { sums[(a + b) * (a + b + 1) / 2 + b - 1] };
        let entry = |i: usize, j: usize| moment(TERMS[i].0 + TERMS[j].0, TERMS[i].1 + TERMS[j].1).into();
        let [u, v, uu, uv, vv, .., h, hu, hv, huu, huv, hvv, hh] = sums;
        let (factor, solution, explained) = Ldlt::solve(entry, [h, hu, hv, huu, huv, hvv])?;
        let variance = (f64::from(hh) - explained).max(0.0) / (count - TERMS.len()) as f64;
        let (mean, squares) = (Vec2::new(u, v) / count as f32, Mat2::from_cols_array(&[uu, uv, uv, vv]) / count as f32);
        Some(Self {
            centre,
            axes: Mat3::from_cols(first, second, normal),
            radius,
            points,
            coefficients: solution,
            factor,
            distribution: (mean, squares - Mat2::from_cols(mean * mean.x, mean * mean.y)),
            residual_sd: variance.sqrt() as f32 * radius,
        })
    }

    /// Converts an offset from the centre to local coordinates.
    fn to_local(&self, offset: Vec3) -> Vec3 {
        self.axes.transpose_mul_vec3(offset) / self.radius
    }

    /// The mean distance between its points if they fill it, in metres.
    pub fn spacing(&self) -> f32 {
        self.radius * (std::f32::consts::PI / self.points.len() as f32).sqrt()
    }

    fn height_at(&self, at: Vec2) -> f32 {
        evaluate_terms(at).iter().zip(self.coefficients).map(|(term, coefficient)| term * coefficient).sum()
    }

    fn curvature(&self) -> Mat2 {
        let [.., uu, uv, vv] = self.coefficients;
        Mat2::from_cols_array(&[2.0 * uu, uv, uv, 2.0 * vv])
    }

    /// The largest deviation of its boundary from the tangent plane at its centre, in metres.
    pub fn sag(&self) -> f32 {
        let [.., uu, uv, vv] = self.coefficients;
        ((uu + vv).abs() + Vec2::new(uu - vv, uv).length()) / 2.0 * self.radius
    }

    /// The sag in the direction away from `point`, as on a crest; otherwise 0.
    pub fn sag_away_from(&self, point: Vec3) -> f32 {
        let [.., uu, uv, vv] = self.coefficients;
        let side = (self.to_local(point - self.centre).z - self.coefficients[0]).signum();
        ((Vec2::new(uu - vv, uv).length() - side * (uu + vv)) / 2.0 * self.radius).max(0.0)
    }

    fn slope_at(&self, at: Vec2) -> Vec2 {
        Vec2::new(self.coefficients[1], self.coefficients[2]) + self.curvature() * at
    }

    /// How far above the quadric a point is that lies `offset` from the centre, in metres.
    pub fn residual(&self, offset: Vec3) -> f32 {
        let local = self.to_local(offset);
        (local.z - self.height_at(local.truncate())) * self.radius
    }

    /// The residual of each of `offsets` from the centre, in metres.
    pub fn compute_residuals(&self, offsets: &PointColumns) -> Vec<f32> {
        let (Mat3 { x_axis: first, y_axis: second, z_axis: normal }, radius) = (self.axes / self.radius, self.radius);
        let [constant, by_u, by_v, uu, uv, vv] = self.coefficients;
        let residual = move |offset: Vec3| {
            let (u, v) = (first.dot(offset), second.dot(offset));
            (normal.dot(offset) - constant - u * (by_u + uu * u + uv * v) - v * (by_v + vv * v)) * radius
        };
        offsets.iter().map(residual).collect()
    }

    /// Refits without the points whose absolute residual exceeds `limit`, in metres, until there are none, `limit`
    /// gives `None` or `max_passes` are done.
    pub fn reject_outliers(mut self, max_passes: usize, limit: impl Fn(&Self) -> Option<f32>) -> Option<Self> {
        for _ in 0..max_passes {
            let Some(limit) = limit(&self) else { break };
            let residuals = self.compute_residuals(&self.points);
            if !self.points.retain(residuals.into_iter().map(|residual| residual.abs() <= limit)) {
                break;
            }
            self = Self::fit(self.points, self.centre, self.radius)?;
        }
        Some(self)
    }

    /// An outlier limit of `sds` standard deviations, estimated from the median residual, but at least `min_limit`
    /// metres. `None` if no point is that far off.
    pub fn compute_robust_limit(&self, sds: f32, min_limit: f32) -> Option<f32> {
        // Non-negative floats are ordered like their bits, and integers compare faster.
        let mut sizes: Vec<_> = self.compute_residuals(&self.points).into_iter().map(|r| r.abs().to_bits()).collect();
        (sizes.iter().max()? > &min_limit.to_bits()).then(|| {
            let median = f32::from_bits(*sizes.select_nth_unstable(self.points.len() / 2).1);
            (sds * (median / NORMAL_QUARTILE as f32)).max(min_limit)
        })
    }

    /// Whether any of its points lies within `radius` of `at`, in local coordinates.
    pub fn has_point_near(&self, at: Vec2, radius: f32) -> bool {
        self.points.iter().any(|offset| self.to_local(offset).truncate().distance_squared(at) <= radius * radius)
    }

    pub fn point_at(&self, at: Vec2) -> Vec3 {
        self.centre + self.axes * at.extend(self.height_at(at)) * self.radius
    }

    /// The unit normal, with an arbitrary sign.
    pub fn normal_at(&self, at: Vec2) -> Vec3 {
        self.axes * (-self.slope_at(at)).extend(1.0).normalize()
    }

    /// The variance of the fitted height, over that of one point.
    pub fn leverage(&self, at: Vec2) -> f32 {
        self.factor.inverse_quadratic_form(evaluate_terms(at))
    }

    /// The Mahalanobis distance of `at` from the points' centroid.
    pub fn eccentricity(&self, at: Vec2) -> f32 {
        let (mean, covariance) = self.distribution;
        (at - mean).dot(covariance.inverse() * (at - mean)).sqrt()
    }

    /// The position on the quadric nearest to `point`, at most `limit` radii from the centre (Newton's method).
    pub fn find_closest(&self, point: Vec3, limit: f32) -> Vec2 {
        let target = self.to_local(point - self.centre);
        let mut at = Vec2::ZERO;
        for _ in 0..6 {
            let (slope, above) = (self.slope_at(at), self.height_at(at) - target.z);
            let gauss_newton = Mat2::IDENTITY + Mat2::from_cols(slope * slope.x, slope * slope.y);
            let mut hessian = gauss_newton + self.curvature() * above;
            // In a hollow the Hessian may be indefinite, so it is shifted to keep a descent direction.
            let mean = (hessian.x_axis.x + hessian.y_axis.y) / 2.0;
            let min_eigenvalue = mean - (mean * mean - hessian.determinant()).max(0.0).sqrt();
            hessian += Mat2::IDENTITY * (0.3 - min_eigenvalue).max(0.0);
            let next = (at - hessian.inverse() * (at - target.truncate() + slope * above)).clamp_length_max(limit);
            if std::mem::replace(&mut at, next).distance_squared(next) < 1e-4 {
                break;
            }
        }
        at
    }

    /// The intersection of a line with the quadric that is nearer to the centre.
    pub fn intersect_line(&self, origin: Vec3, direction: Vec3) -> Option<Vec2> {
        let (from, along) = (self.to_local(origin - self.centre), self.axes.transpose_mul_vec3(direction));
        let from = from - along * from.dot(along);
        let (start, step) = (from.truncate(), along.truncate());
        let a = step.dot(self.curvature() * step) / 2.0;
        let (b, c) = (self.slope_at(start).dot(step) - along.z, self.height_at(start) - from.z);
        let distance = -2.0 * c / (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
        distance.is_finite().then(|| start + step * distance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(100))]

        #[test]
        fn fit_matches_dense_least_squares(cloud in prop::collection::vec([-1.0..1.0f32, -1.0..1.0, -1.0..1.0], 25..200)) {
            let (radius, count) = (0.05, cloud.len());
            let point = |[x, y, noise]: [f32; 3]| 0.6 * radius * Vec3::new(x, y, 0.4 * x + 0.2 * x * y + 0.05 * noise);
            let patch = QuadricPatch::fit(cloud.into_iter().map(point).collect(), Vec3::ZERO, radius).unwrap();

            let local: Vec<_> = patch.points.iter().map(|offset| patch.to_local(offset)).collect();
            let design = DMatrix::from_fn(count, 6, |i, j| f64::from(evaluate_terms(local[i].truncate())[j]));
            let heights = DVector::from_fn(count, |i, _| f64::from(local[i].z));
            let inverse = design.clone().pseudo_inverse(1e-12).unwrap();
            let scatter = (&design * &inverse * &heights - &heights).norm() / (count as f64 - 6.0).sqrt();
            prop_assert!((f64::from(patch.height_at(Vec2::ZERO)) - (&inverse * &heights)[0]).abs() < 1e-5);
            prop_assert!((f64::from(patch.residual_sd / radius) - scatter).abs() < 1e-5);
            prop_assert!((f64::from(patch.leverage(Vec2::ZERO)) - inverse.row(0).norm_squared()).abs() < 1e-4);
        }
    }
}
