//! Principal component analysis and polyline operations.

use glam::{DVec2, DVec3};
use shotcrete_core::stats::{biweight, quantile};
use std::f64::consts::PI;

/// Principal axes of weighted vectors, by increasing variance, each with its fraction of the total.
pub fn compute_principal_axes(vectors: impl IntoIterator<Item = (DVec3, f64)>) -> [(DVec3, f64); 3] {
    let outer = |(v, weight): (DVec3, f64)| glam::DMat3::from_cols(v * v.x, v * v.y, v * v.z) * weight;
    decompose_tensor(vectors.into_iter().map(outer).sum())
}

/// Principal axes, by increasing variance, from the sum of the vectors' outer products.
pub(crate) fn decompose_tensor(tensor: glam::DMat3) -> [(DVec3, f64); 3] {
    let eigen = nalgebra::Matrix3::from_column_slice(&tensor.to_cols_array()).symmetric_eigen();
    let total = eigen.eigenvalues.sum().max(f64::MIN_POSITIVE);
    let mut axes =
        [0, 1, 2].map(|k| (DVec3::from_slice(eigen.eigenvectors.column(k).as_slice()), eigen.eigenvalues[k] / total));
    axes.sort_by(|a, b| a.1.total_cmp(&b.1));
    axes
}

/// The centroid of `points`, and their principal axes by increasing variance.
pub fn compute_pca(points: &[DVec3]) -> (DVec3, [(DVec3, f64); 3]) {
    let first = points.first().copied().unwrap_or_default();
    let centre = first + points.iter().map(|&p| p - first).sum::<DVec3>() / points.len().max(1) as f64;
    (centre, compute_principal_axes(points.iter().map(|&p| (p - centre, 1.0))))
}

/// The angle of `direction` from up, positive to the right, to within 0.002 rad.
///
/// It assigns the sectors of the tunnel fit. With `atan2`, the cells would move from where stored results have them.
pub(super) fn approximate_angle(direction: DVec2) -> f64 {
    let size = direction.abs();
    let ratio = size.min_element() / size.max_element();
    let from_axis = ratio * (PI / 4.0 + (1.0 - ratio) * (0.2447 + 0.0663 * ratio));
    let from_vertical = if size.x > size.y { PI / 2.0 - from_axis } else { from_axis };
    (if direction.y < 0.0 { PI - from_vertical } else { from_vertical }).copysign(direction.x)
}

/// The corners of the box that leaves out `fraction` of `points` on each side.
pub(super) fn compute_trimmed_bounds(points: impl Iterator<Item = DVec2>, fraction: f64) -> Option<[DVec2; 2]> {
    let (mut x, mut y): (Vec<_>, Vec<_>) = points.map(<(f64, f64)>::from).unzip();
    let mut corner = |fraction| Some(DVec2::new(quantile(&mut x, fraction)?, quantile(&mut y, fraction)?));
    Some([corner(fraction)?, corner(1.0 - fraction)?])
}

/// Points `step` apart along a polyline, from its start.
pub(super) fn resample_polyline(line: &[DVec3], step: f64) -> Vec<DVec3> {
    let mut points: Vec<_> = line.first().copied().into_iter().collect();
    let mut ahead = step;
    for &[from, to] in line.array_windows() {
        let length = from.distance(to);
        while ahead <= length {
            points.push(from.lerp(to, ahead / length));
            ahead += step;
        }
        ahead -= length;
    }
    points
}

/// Smooths evenly spaced points over `half_width` neighbours on each side. Adding back the difference from a second
/// pass (twicing) keeps curves from shrinking.
pub(super) fn smooth_polyline(line: &[DVec3], half_width: usize) -> Vec<DVec3> {
    let last = line.len() as isize - 1;
    let half_width = (half_width as isize).min(last);
    let weights: Vec<_> =
        (-half_width..=half_width).map(|k| (k, biweight(k as f64, half_width as f64 + 1.0))).collect();
    let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
    let blur = |line: &[DVec3]| -> Vec<DVec3> {
        let at = |k: isize| match k {
            ..0 => 2.0 * line[0] - line[-k as usize],
            _ if k > last => 2.0 * line[last as usize] - line[(2 * last - k) as usize],
            _ => line[k as usize],
        };
        (0..=last).map(|i| weights.iter().map(|&(k, weight)| at(i + k) * weight).sum::<DVec3>() / total).collect()
    };
    let once = blur(line);
    once.iter().zip(blur(&once)).map(|(&once, twice)| 2.0 * once - twice).collect()
}
