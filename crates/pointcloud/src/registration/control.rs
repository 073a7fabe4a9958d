//! Registration on control points that were picked in both scans.

use super::control_file::{ControlPairs, read_pairs};
use crate::pose::{Registration, plane_jacobian};
use crate::survey::compute_pca;
use glam::{DAffine3, DMat3, DVec3};
use nalgebra::{Matrix3, Matrix6, Vector3};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::totals;
use std::path::Path;

/// Lower bound on the standard deviation of a control point, in metres.
const MIN_SD: f64 = 0.001;
/// A control point with a larger residual, in metres, is a blunder.
const MAX_RESIDUAL: f64 = 0.02;

#[derive(Debug)]
pub struct ControlPoints<'a> {
    path: &'a Path,
    pairs: ControlPairs,
}

impl<'a> ControlPoints<'a> {
    pub fn read(path: &'a Path) -> Result<Self> {
        Ok(Self { path, pairs: read_pairs(path)? })
    }

    /// The least-squares rigid fit (Kabsch's method). `metres` is the length of each scan's unit.
    pub fn register(&self, metres: [DVec3; 2]) -> Result<Registration> {
        let ControlPairs { ref entries, in_metres, is_by_order } = self.pairs;
        let make_error = |code, cause, remedy: &str| Error::new(code, cause, remedy).in_file(self.path);
        let scales = if in_metres { [DVec3::ONE; 2] } else { metres };
        let [rock, lining] = [0, 1].map(|k| entries.iter().map(|(pair, _)| pair[k] * scales[k]).collect::<Vec<_>>());
        let ((centre, axes), (lining_centre, _), count) = (compute_pca(&rock), compute_pca(&lining), rock.len());
        if count < 3 || axes[1].1 < 1e-3 {
            let cause = format!("its {count} pairs are too few, or too nearly in a line, to fix a rotation");
            return Err(make_error("control_too_few", cause, "Give three or more, on both walls and at both ends"));
        }
        let column = |v: DVec3| Vector3::from(v.to_array());
        let cross: Matrix3<f64> =
            rock.iter().zip(&lining).map(|(&a, &b)| column(a - centre) * column(b - lining_centre).transpose()).sum();
        let svd = cross.svd(true, true);
        let (mut u, v) = (svd.u.unwrap_or_default(), svd.v_t.unwrap_or_default());
        let is_mirrored = (u * v).determinant() < 0.0;
        if is_mirrored {
            u.column_mut(2).neg_mut();
        }
        let rotation = DMat3::from_cols_slice((u * v).as_slice());
        let pose = DAffine3::from_mat3_translation(rotation, centre - rotation * lining_centre);

        let distance = |k: usize| rock[k].distance(pose.transform_point3(lining[k]));
        let blunders = (0..count).filter(|&k| distance(k) > MAX_RESIDUAL);
        if let Some(worst) = blunders.max_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            if let Some(line) = self.pairs.find_total_row() {
                return Err(totals::create_error().in_file(self.path).at_line(line));
            }
            let [miss, limit] = [1e3 * distance(worst), 1e3 * MAX_RESIDUAL];
            let cause = format!("the pair misses by {miss:.0} mm after the best fit, and the limit is {limit} mm");
            let remedy = match is_mirrored {
                true => "One frame may have x and y exchanged: check that, and the pair",
                false => "Check the pair and the units, or remove it",
            };
            return Err(make_error("control_point_blunder", cause, remedy).at_line(entries[worst].1));
        }
        let residual = ((0..count).map(|k| distance(k).powi(2)).sum::<f64>() / (3 * count - 6) as f64).sqrt();
        let rows = rock.iter().flat_map(|&point| DVec3::AXES.map(|axis| plane_jacobian(point - centre, axis)));
        let information: Matrix6<f64> = rows.map(|row| row * row.transpose()).sum();
        let covariance = information.try_inverse().unwrap_or_default() * residual.max(MIN_SD).powi(2);
        let order = if is_by_order { " (the first of each name as the rock's)" } else { "" };
        let basis = format!("{count} control points{order}");
        Ok(Registration { pose, basis, centre, covariance, residual, uniform_sd: residual, unconstrained: Vec::new() })
    }
}

#[test]
fn exact_pairs_give_their_pose_and_a_variance_that_grows_with_distance() {
    let pose = crate::pose::build_pose([DVec3::new(5.0, -2.0, 1.0), 0.5 * DVec3::Z], DVec3::ZERO);
    let corners = [DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y];
    let entries = corners.map(|rock| ([rock, pose.inverse().transform_point3(rock)], 0)).to_vec();
    let pairs = ControlPairs { entries, in_metres: true, is_by_order: false };
    let fit = ControlPoints { path: Path::new(""), pairs }.register([DVec3::ONE; 2]).unwrap();
    assert!(fit.pose.abs_diff_eq(pose, 1e-9) && (fit.rotation_angle() - 0.5).abs() < 1e-9);
    // σ² (1 / n + d² / Σx²), with σ = 1 mm and d = 10 m. It does not depend on the frame.
    let (point, expected) = (10.0 * DVec3::X, 1e-6 * (1.0 / 4.0 + 100.0 / 2.0));
    let frame = DAffine3::from_rotation_y(1.0) * pose;
    assert!((fit.variance(point, DVec3::Z) - expected).abs() < 1e-12);
    let variance = fit.into_frame(frame).variance(frame.transform_point3(point), frame.transform_vector3(DVec3::Z));
    assert!((variance - expected).abs() < 1e-12);
}
