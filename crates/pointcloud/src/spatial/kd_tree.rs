//! Nearest neighbours among a fixed set of points, by `kiddo`.

use glam::{DMat3, DQuat, DVec3};
use itertools::Itertools;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use std::num::NonZero;

/// The tree splits along x, y and z in turn, which would cut a level tunnel into long slivers. The points are therefore
/// rotated about the vertical by this angle, and then until the vertical is equally far from all three axes.
const TWIST_DEG: f64 = 30.0;

/// Queries return indices into the points that it was built from, and find nothing at a position that is not finite.
pub struct KdTree {
    /// `None` if there are no points. Only the immutable tree copes with many equal coordinates.
    tree: Option<ImmutableKdTree<f64, 3>>,
    origin: DVec3,
    rotation: DMat3,
}

impl KdTree {
    pub fn new(points: impl IntoIterator<Item = DVec3>) -> Self {
        let mut points = points.into_iter().peekable();
        let origin = points.peek().copied().unwrap_or_default();
        let tilt = DQuat::from_rotation_arc(DVec3::Z, DVec3::ONE.normalize());
        let rotation = DMat3::from_quat(tilt * DQuat::from_rotation_z(TWIST_DEG.to_radians()));
        let local = points.map(|point| (rotation * (point - origin)).to_array()).collect_vec();
        let tree = (!local.is_empty()).then(|| ImmutableKdTree::new_from_slice(&local).ok()).flatten();
        Self { tree, origin, rotation }
    }

    /// The tree, and `point` in its coordinates.
    fn prepare_query(&self, point: DVec3) -> Option<(&ImmutableKdTree<f64, 3>, [f64; 3])> {
        self.tree.as_ref().zip(point.is_finite().then(|| (self.rotation * (point - self.origin)).to_array()))
    }

    /// The nearest point's index and distance. This is the fastest query near the points, and a slow one far from them.
    pub fn find_nearest(&self, to: DVec3) -> Option<(usize, f64)> {
        let (tree, local) = self.prepare_query(to)?;
        let nearest = tree.query(&local).nearest_one::<SquaredEuclidean<f64>>().execute();
        Some((nearest.item as usize, nearest.distance.sqrt()))
    }

    pub fn find_nearest_within(&self, to: DVec3, radius: f64) -> Option<usize> {
        self.query_nearest(to, 1, radius).next().map(|(index, _)| index)
    }

    /// Up to `count` nearest points within `radius`, nearest first.
    pub fn find_k_nearest(&self, to: DVec3, count: usize, radius: f64) -> Vec<usize> {
        self.query_nearest(to, count, radius).map(|(index, _)| index).collect()
    }

    /// Like [`Self::find_k_nearest`], with each point's distance.
    pub(crate) fn query_nearest(&self, to: DVec3, count: usize, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let results = self.prepare_query(to).zip(NonZero::new(count)).map(|((tree, local), count)| {
            tree.query(&local).nearest_n::<SquaredEuclidean<f64>>(count).within(radius * radius).execute()
        });
        results.unwrap_or_default().into_iter().map(|result| (result.item as usize, result.distance.sqrt()))
    }

    pub fn find_within_unsorted(&self, to: DVec3, radius: f64) -> impl Iterator<Item = usize> + use<> {
        let results = self.prepare_query(to).map(|(tree, local)| {
            tree.query(&local).within::<SquaredEuclidean<f64>>(radius * radius).unsorted().execute()
        });
        results.unwrap_or_default().into_iter().map(|result| result.item as usize)
    }

    /// All points within `radius`, by increasing index.
    pub fn find_within(&self, to: DVec3, radius: f64) -> Vec<usize> {
        self.find_within_unsorted(to, radius).sorted_unstable().collect()
    }
}

impl std::fmt::Debug for KdTree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("KdTree")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinate_axes_are_oblique_to_all_splitting_planes() {
        let rotation = KdTree::new([]).rotation;
        assert!(DVec3::AXES.iter().all(|axis| (rotation * *axis).abs().min_element() > 0.2));
    }

    #[test]
    fn distances_keep_their_precision_in_a_national_grid() {
        let first = DVec3::new(674_032.0, 6_580_822.0, -25.0);
        let tree = KdTree::new([first, first + DVec3::new(3.0, 4.0, 12.0)]);
        let (index, distance) = tree.find_nearest(first + DVec3::new(6.0, 8.0, 24.0)).unwrap();
        assert!(index == 1 && (distance - 13.0).abs() < 1e-12);
        assert_eq!(
            [first - 0.5, first - 0.6, DVec3::NAN].map(|to| tree.find_nearest_within(to, 1.0)),
            [Some(0), None, None]
        );
    }
}
