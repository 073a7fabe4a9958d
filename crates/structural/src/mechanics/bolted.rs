//! A lower bound on the load of a slab that only its bolt plates support, under a block that is free to tilt.
//!
//! The solver's moments are in exact equilibrium with the block, which presses on the nodes under it, and with the
//! plates. Each triangle gets the minimum capacity of the cells that it touches, so no moment exceeds the real slab's
//! capacity. By the lower-bound theorem, the slab carries at least that load, whatever the mesh.

use super::collapse::{self, LOAD_TOLERANCE, LoadCase, NodeKind, SlabLoad};
use super::mesh::SlabMesh;
use super::slab::find_overlaps;
use glam::DVec2;
use ndarray::ArrayView2;
use rustc_hash::FxHashMap;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, Polygon};

/// Rings extend to this fraction of the distance from a bolt to the boundary of its subdomain.
const MAX_RING_FRACTION: f64 = 0.85;
/// Upper limit on the plate's radius over the distance to the block's corner, and on that distance over the last ring's
/// radius. A smaller plate, or a corner without a node, can only lower the load.
const MAX_RADIUS_RATIO: f64 = 0.75;
/// Tolerance for a position, in metres.
const EPSILON: f64 = 1e-7;
/// If the inset leaves the block a smaller fraction of the panel's area, a smaller inset is used.
const MIN_BLOCK_FRACTION: f64 = 1e-3;

/// The mesh resolution of the bound. `Fine` costs ten times as much as `Coarse`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MeshResolution {
    Coarse,
    Fine,
}

const COARSE: FanGrading = FanGrading { sectors: 2, inner: 2, middle: &[0.3, 1.0], outer: &[0.4] };
const FINE: FanGrading = FanGrading { sectors: 6, inner: 4, middle: &[0.12, 0.3, 0.6, 1.0], outer: &[0.15, 0.35, 0.6] };

/// A panel between three or four bolts, continuous with neighbours under the same load. Lengths are in metres.
pub struct BoltedSlab<'a> {
    pub outline: &'a Polygon,
    /// From the outline to the block's edge.
    pub inset: f64,
    pub plate_radius: f64,
}

impl BoltedSlab<'_> {
    /// In kN, for cells with these moment capacities in kNm a metre. `grid` must cover the slab.
    pub fn compute_lower_bound(&self, resolution: MeshResolution, grid: &Grid, moment: ArrayView2<f64>) -> Result<f64> {
        let perimeter: f64 = self.outline.edges().map(|(a, b)| a.distance(b)).sum();
        let fits = self.outline.inset(self.inset).area() > MIN_BLOCK_FRACTION * self.outline.area();
        // Any convex outline contains a circle whose radius is its area divided by its perimeter.
        let inset = if fits { self.inset } else { self.outline.area() / perimeter / 2.0 };
        let block = self.outline.inset(inset);
        let grading = if resolution == MeshResolution::Fine { &FINE } else { &COARSE };
        let (mesh, nodes) = BoltedSlab { inset, ..*self }.build_mesh(&block, grading);
        let min_capacity = |triangle: usize| {
            let corners = mesh.corners(triangle);
            let min = find_overlaps(corners, grid).into_iter().map(|(index, _)| moment[index]).reduce(f64::min);
            // A sliver along the outline may be off the grid by rounding.
            min.unwrap_or_else(|| moment[grid.find_nearest_cell(corners[0])])
        };
        let capacity: Vec<f64> = (0..mesh.triangles.len()).map(min_capacity).collect();
        let size = DVec2::splat(self.outline.area().sqrt());
        let case = LoadCase { is_continuous: true, load: SlabLoad::Block, centre: block.centre(), size };
        Ok((1.0 - LOAD_TOLERANCE) * collapse::solve(&case, &mesh, &nodes, &capacity)?.load)
    }

    /// A radial mesh around each bolt, which resolves the cone of failure there with a few hundred triangles.
    fn build_mesh(&self, block: &Polygon, grading: &FanGrading) -> (SlabMesh, Vec<NodeKind>) {
        let is_under = |at: DVec2| block.edges().all(|(a, b)| (b - a).perp_dot(at - a) >= -EPSILON * a.distance(b));
        let classify = |point| if is_under(point) { NodeKind::UnderBlock } else { NodeKind::Free };
        let (mut nodes, mut kinds, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
        let mut indices = FxHashMap::default();
        let mut add_node = |point: DVec2, kind: Option<NodeKind>| {
            // Adding zero makes −0 the same key as 0.
            *indices.entry((point + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
                nodes.push(point);
                kinds.push(kind.unwrap_or_else(|| classify(point)));
                nodes.len() - 1
            })
        };
        let bolts = &self.outline.0;
        for (k, &bolt) in bolts.iter().enumerate() {
            let ends = [k + 1, k + bolts.len() - 1].map(|other| bolt.midpoint(bolts[other % bolts.len()]));
            let subdomain = Subdomain { bolt, ends, centre: self.outline.centre() };
            let mut rays = subdomain.build_rays(self.inset, self.plate_radius, grading, true);
            if !triangulate(&rays).all(|[a, b, c]| (b - a).perp_dot(c - a) > 0.0) {
                rays = subdomain.build_rays(self.inset, self.plate_radius, grading, false);
            }
            // The plate comes first, since a node keeps the kind that it is added with.
            let plate = rays.array_windows().map(|[a, b]| [bolt, a[0], b[0]]);
            triangles.extend(plate.map(|corners| corners.map(|point| add_node(point, Some(NodeKind::Supported)))));
            triangles.extend(triangulate(&rays).map(|corners| corners.map(|point| add_node(point, None))));
        }
        (SlabMesh::new(nodes, triangles), kinds)
    }
}

/// How each bolt's subdomain is divided.
struct FanGrading {
    /// The sectors on each side of the corner's bisector.
    sectors: usize,
    /// The rings from the plate's rim to the block's corner.
    inner: usize,
    /// The next rings, as fractions of the distance to twice that radius.
    middle: &'static [f64],
    /// The remaining rings, as fractions of the distance from there to the subdomain's boundary.
    outer: &'static [f64],
}

/// One bolt's subdomain: it extends to the midpoints of the two sides at the bolt, and to the panel's centre.
struct Subdomain {
    bolt: DVec2,
    ends: [DVec2; 2],
    centre: DVec2,
}

impl Subdomain {
    /// The nodes of each ray, from the plate's rim outwards. Rays at uniform angles put a node under the block's
    /// corner, but must then bend to meet the next subdomain, which inverts triangles in a very skew panel.
    fn build_rays(&self, inset: f64, plate: f64, grading: &FanGrading, is_uniform: bool) -> Vec<Vec<DVec2>> {
        let [first, last] = self.ends.map(|end| (end - self.bolt).normalize());
        let angle = first.perp_dot(last).atan2(first.dot(last));
        let max_radius = MAX_RING_FRACTION * self.distance_to(self.ends[0]).min(self.distance_to(self.ends[1]));
        let corner = (inset / (angle / 2.0).sin()).min(MAX_RADIUS_RATIO * max_radius);
        let (rim, furthest) = (plate.min(MAX_RADIUS_RATIO * corner), max_radius.min(2.0 * corner));
        let inner = (0..=grading.inner).map(|k| rim + (corner - rim) * k as f64 / grading.inner as f64);
        let radii: Vec<_> =
            inner.chain(grading.middle.iter().map(|fraction| corner + (furthest - corner) * fraction)).collect();
        let ray = |k: usize| {
            let edge = self.find_ray_end(k, grading.sectors);
            let uniform = DVec2::from_angle(angle * k as f64 / (2 * grading.sectors) as f64).rotate(first);
            let direction = if is_uniform { uniform } else { (edge - self.bolt).normalize() };
            let rings = radii.iter().map(|radius| self.bolt + direction * *radius);
            let beyond = grading.outer.iter().map(|&fraction| (self.bolt + direction * furthest).lerp(edge, fraction));
            rings.chain(beyond).chain([edge]).collect()
        };
        (0..=2 * grading.sectors).map(ray).collect()
    }

    /// The end of a ray. The adjacent subdomain computes the same bits for it.
    fn find_ray_end(&self, ray: usize, sectors: usize) -> DVec2 {
        let (end, steps) = if ray < sectors { (self.ends[0], ray) } else { (self.ends[1], 2 * sectors - ray) };
        if steps == sectors { self.centre } else { end.lerp(self.centre, steps as f64 / sectors as f64) }
    }

    /// From the bolt to the line between one of the ends and the centre.
    fn distance_to(&self, end: DVec2) -> f64 {
        let line = self.centre - end;
        let fraction = ((self.bolt - end).dot(line) / line.length_squared()).clamp(0.0, 1.0);
        self.bolt.distance(end + fraction * line)
    }
}

/// Splits each cell between adjacent `rays` into four anticlockwise triangles.
fn triangulate(rays: &[Vec<DVec2>]) -> impl Iterator<Item = [DVec2; 3]> {
    let cells = rays.array_windows().flat_map(|[first, second]| first.array_windows().zip(second.array_windows()));
    cells.flat_map(|(&[a, b], &[d, c])| [[a, b], [b, c], [c, d], [d, a]].map(|[p, q]| [p, q, (a + b + c + d) / 4.0]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(200))]

        /// A gap between two subdomains would act as a clamped edge, and overstate the load.
        #[test]
        fn the_mesh_is_conforming_and_covers_any_panel(
            size in prop::array::uniform2(0.3..4.0f64), skew in -1.4..1.4f64, taper in 0.5..1.5f64, corners in 3usize..5,
        ) {
            let bolts = [[0.0, 0.0], [size[0], 0.0], [taper * size[0] + skew * size[1], size[1]], [skew * size[1], size[1]]];
            let outline = Polygon(bolts[..corners].iter().copied().map(DVec2::from).collect());
            let grading = FanGrading { sectors: 3, inner: 2, middle: &[0.3, 1.0], outer: &[0.2, 0.5] };
            let slab = BoltedSlab { outline: &outline, inset: 0.1, plate_radius: 0.08 };
            let (mesh, _) = slab.build_mesh(&outline.inset(0.02), &grading);
            let areas: Vec<_> = (0..mesh.triangles.len()).map(|k| Polygon(mesh.corners(k).to_vec()).area()).collect();
            prop_assert!(areas.iter().all(|&area| area > 0.0));
            prop_assert!((areas.iter().sum::<f64>() - outline.area()).abs() < 1e-9);
            prop_assert_eq!(mesh.on_outline.iter().filter(|&&outer| outer).count(), 2 * 8 * corners);
        }
    }
}
