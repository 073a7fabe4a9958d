//! Panels from an unordered list of bolts: triangulate, trim the boundary, and merge the triangles in pairs.

use glam::DVec2;
use itertools::Itertools;
use ordered_float::OrderedFloat;
use rustc_hash::{FxHashMap, FxHashSet};
use shotcrete_core::map::Polygon;
use shotcrete_core::stats::median;
use spade::{ConstrainedDelaunayTriangulation, DelaunayTriangulation, Point2, Triangulation};

/// Heads closer than this, in metres, are one bolt surveyed twice.
const DUPLICATE_DISTANCE: f64 = 0.15;
/// A boundary triangle with a larger angle is a sliver along a crooked row of bolts.
const SLIVER_DEG: f64 = 120.0;
/// In median spacings. A boundary edge may bridge one missing bolt, but not two.
pub const MAX_BOUNDARY_EDGE: f64 = 2.4;
/// Maximum deviation of a four-bolt panel's angles from 90°.
const MAX_SKEW_DEG: f64 = 55.0;

type Triangle = [usize; 3];

#[derive(Debug, Default)]
pub struct BoltPanels {
    /// Each panel's bolts, anticlockwise: four, or three where the pattern is broken.
    pub panels: Vec<Vec<usize>>,
    /// Areas between bolts that are too far apart to form a panel.
    pub unbolted: Vec<Polygon>,
}

/// Builds the panels that are not in `existing`, without crossing the edges of those.
pub fn build_bolt_panels(bolts: &[DVec2], existing: &[Vec<usize>]) -> BoltPanels {
    let mut mesh = BoltMesh::new(bolts, existing);
    let is_existing =
        |triangle: &Triangle| existing.iter().any(|panel| triangle.iter().all(|bolt| panel.contains(bolt)));
    let trimmed = mesh.trim_boundary().into_iter().filter(|triangle| !is_existing(triangle));
    let unbolted = trimmed.map(|triangle| build_outline(bolts, &triangle)).collect();
    mesh.triangles().into_iter().filter(is_existing).for_each(|triangle| mesh.remove(triangle));
    BoltPanels { panels: mesh.merge_pairs(), unbolted }
}

/// The polygon through the `bolts` with the indices `corners`.
pub fn build_outline(bolts: &[DVec2], corners: &[usize]) -> Polygon {
    Polygon(corners.iter().map(|&corner| bolts[corner]).collect())
}

struct BoltMesh<'a> {
    bolts: &'a [DVec2],
    /// From each directed edge to the third corner of the triangle on its left.
    apex: FxHashMap<(usize, usize), usize>,
}

impl<'a> BoltMesh<'a> {
    fn new(bolts: &'a [DVec2], existing: &[Vec<usize>]) -> Self {
        // A fixed order of insertion makes the result independent of the order of the list.
        let mut order: Vec<_> = (0..bolts.len()).collect();
        order.sort_by(|&a, &b| bolts[a].x.total_cmp(&bolts[b].x).then(bolts[a].y.total_cmp(&bolts[b].y)));
        let mut delaunay = DelaunayTriangulation::<Point2<f64>>::new();
        let mut kept: Vec<usize> = Vec::new();
        for bolt in order {
            let point = spade::mitigate_underflow(Point2::new(bolts[bolt].x, bolts[bolt].y));
            let nearest = delaunay.nearest_neighbor(point).map(|vertex| bolts[kept[vertex.index()]]);
            let is_duplicate = nearest.is_some_and(|nearest| nearest.distance(bolts[bolt]) < DUPLICATE_DISTANCE);
            if !is_duplicate && delaunay.insert(point).is_ok() {
                kept.push(bolt);
            }
        }
        let mut delaunay = ConstrainedDelaunayTriangulation::from(delaunay);
        let vertices: FxHashMap<_, _> = kept.iter().copied().zip(delaunay.fixed_vertices()).collect();
        for (a, b) in existing.iter().flat_map(|panel| panel.iter().circular_tuple_windows()) {
            if let Some((&from, &to)) = vertices.get(a).zip(vertices.get(b)) {
                delaunay.try_add_constraint(from, to);
            }
        }
        let triangles = delaunay.inner_faces().map(|face| face.vertices().map(|v| kept[v.index()]));
        let apex = triangles.flat_map(rotations).map(|[a, b, c]| ((a, b), c)).collect();
        Self { bolts, apex }
    }

    /// Every triangle in each of its three rotations, in a deterministic order.
    fn triangles(&self) -> Vec<Triangle> {
        let triangles = self.apex.iter().map(|(&(a, b), &c)| [a, b, c]);
        triangles.sorted_by_key(|triangle| triangle.map(|k| self.bolts[k].to_array().map(OrderedFloat))).collect()
    }

    fn remove(&mut self, triangle: Triangle) {
        for [a, b, _] in rotations(triangle) {
            self.apex.remove(&(a, b));
        }
    }

    fn length(&self, a: usize, b: usize) -> f64 {
        self.bolts[a].distance(self.bolts[b])
    }

    /// The angle at `corner`, inside an anticlockwise outline, from 0 to 360 degrees.
    fn angle(&self, before: usize, corner: usize, after: usize) -> f64 {
        let arm = |to: usize| self.bolts[to] - self.bolts[corner];
        arm(after).perp_dot(arm(before)).atan2(arm(after).dot(arm(before))).to_degrees().rem_euclid(360.0)
    }

    /// Removes the triangles that only fill the convex hull. Returns those that are not slivers.
    fn trim_boundary(&mut self) -> Vec<Triangle> {
        let spacing = median(self.apex.keys().map(|&(a, b)| self.length(a, b))).unwrap_or(0.0);
        let edges = self.triangles().into_iter().map(|[a, b, _]| (a, b));
        let mut boundary = edges.filter(|&(a, b)| !self.apex.contains_key(&(b, a))).collect_vec();
        let mut unbolted = Vec::new();
        while let Some((a, b)) = boundary.pop() {
            let Some(&c) = self.apex.get(&(a, b)) else { continue };
            let sliver = self.angle(b, c, a) > SLIVER_DEG;
            if sliver || self.length(a, b) > MAX_BOUNDARY_EDGE * spacing {
                self.remove([a, b, c]);
                boundary.extend([(c, b), (a, c)]);
                unbolted.extend((!sliver).then_some([a, b, c]));
            }
        }
        unbolted
    }

    /// Merges the most rectangular pairs first. Unpaired triangles become three-bolt panels, so no area is lost.
    fn merge_pairs(mut self) -> Vec<Vec<usize>> {
        let mut seen = FxHashSet::default();
        let mut pairs = Vec::new();
        for [a, b, c] in self.triangles() {
            let Some(&d) = self.apex.get(&(b, a)).filter(|_| seen.insert((a.min(b), a.max(b)))) else { continue };
            let quad = [a, d, b, c];
            let skews = [0, 1, 2, 3].map(|k| (self.angle(quad[k], quad[(k + 1) % 4], quad[(k + 2) % 4]) - 90.0).abs());
            if skews.iter().all(|&skew| skew <= MAX_SKEW_DEG) {
                // Whole degrees, so that equal pairs of a staggered pattern are taken in order and not by rounding error.
                pairs.push((skews.iter().sum::<f64>().round() as u32, quad));
            }
        }
        pairs.sort_by_key(|&(skew, _)| skew);
        let mut panels = Vec::new();
        for (_, [a, d, b, c]) in pairs {
            if self.apex.contains_key(&(a, b)) && self.apex.contains_key(&(b, a)) {
                self.remove([a, b, c]);
                self.remove([b, a, d]);
                panels.push(vec![a, d, b, c]);
            }
        }
        panels.extend(self.triangles().into_iter().filter(|&[a, b, c]| a < b && a < c).map(Vec::from));
        panels
    }
}

fn rotations([a, b, c]: Triangle) -> [Triangle; 3] {
    [[a, b, c], [b, c, a], [c, a, b]]
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn pattern(along: usize, around: usize) -> Vec<DVec2> {
        (0..along * around).map(|k| DVec2::new((k / around) as f64, (k % around) as f64) * 1.7).collect()
    }

    fn areas(bolts: &[DVec2]) -> Vec<f64> {
        build_bolt_panels(bolts, &[]).panels.iter().map(|panel| build_outline(bolts, panel).area()).collect()
    }

    #[test]
    fn a_missing_bolt_doubles_one_panel_and_preserves_the_total_area() {
        let mut bolts = pattern(5, 5);
        bolts.remove(12);
        let areas = areas(&bolts);
        assert!((areas.iter().sum::<f64>() - 16.0 * 2.89).abs() < 1e-9);
        assert!((shotcrete_core::stats::min_max(areas).1 - 2.0 * 2.89).abs() < 1e-9);
    }

    #[test]
    fn a_bolt_surveyed_twice_counts_once() {
        let mut bolts = pattern(3, 3);
        bolts.extend([bolts[4], bolts[4] + 0.02]);
        assert_eq!(areas(&bolts).len(), 4);
    }

    #[test]
    fn the_area_between_distant_groups_is_unbolted() {
        let bolts: Vec<_> = pattern(9, 4).into_iter().filter(|bolt| !(4.0..9.0).contains(&bolt.x)).collect();
        let result = build_bolt_panels(&bolts, &[]);
        assert_eq!(result.panels.len(), 12);
        assert!((result.unbolted.iter().map(Polygon::area).sum::<f64>() - 12.0 * 2.89).abs() < 1e-9);
    }

    #[test]
    fn an_existing_panel_is_neither_rebuilt_nor_crossed() {
        // The parallelogram takes half of each of two squares.
        let bolts = pattern(3, 2);
        let left = build_bolt_panels(&bolts, &[vec![0, 2, 5, 3]]).panels;
        let area = |panel: &Vec<usize>| build_outline(&bolts, panel).area();
        assert!(left.len() == 2 && left.iter().all(|panel| (area(panel) - 2.89 / 2.0).abs() < 1e-9));
    }

    #[test]
    fn one_row_of_bolts_makes_no_panel() {
        assert!(areas(&pattern(1, 6)).is_empty());
    }

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(60))]

        #[test]
        fn a_jittered_pattern_gives_the_same_panels(
            offsets in prop::collection::vec(prop::array::uniform2(-0.2..0.2f64), 56), angle in 0.0..6.3f64, stretch in 0.8..1.3f64,
        ) {
            let transform = |(bolt, offset): (&DVec2, &[f64; 2])| DVec2::from_angle(angle).rotate(bolt * DVec2::new(stretch, 1.0) + DVec2::from_array(*offset));
            let bolts: Vec<_> = pattern(8, 7).iter().zip(&offsets).map(transform).collect();
            let mut panels = build_bolt_panels(&bolts, &[]).panels;
            panels.iter_mut().for_each(|panel| panel.sort());
            panels.sort();
            let expected: Vec<_> = (0..49).filter(|k| k % 7 < 6).map(|k| vec![k, k + 1, k + 7, k + 8]).collect();
            prop_assert_eq!(panels, expected);
        }
    }
}
