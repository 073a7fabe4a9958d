//! The smooth surface of a separately flattened region, interpolated between the nodes of a lattice.

use crate::model::design::SurfacePart;
use glam::{DMat2, DVec2, DVec3};
use ndarray::Array2;
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_pointcloud::survey::Ray;

/// Maximum distance of a point from the smooth surface, in metres. It covers overbreak.
const MAX_DISTANCE: f64 = 0.7;
/// Iterations of Newton's method. The surface is nearly flat between nodes, so few are needed.
const NEWTON_ITERATIONS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ChartNode {
    pub point: DVec3,
    /// Points from the rock into the tunnel.
    pub normal: DVec3,
    /// Of its projection on the main drive's axis.
    pub chainage: f64,
    /// Around the main drive; `None` if the node is too far from that drive's walls.
    pub arc: Option<f64>,
    /// Offset to the right of the main drive's centre line, in metres.
    pub lateral_offset: f64,
}

impl ChartNode {
    pub fn part(&self) -> SurfacePart {
        SurfacePart::from_normal(self.normal)
    }
}

/// A side drive or a niche.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Opening {
    /// The centre of its mouth, and the main drive's chainage there.
    pub mouth: DVec3,
    pub chainage: f64,
    /// The horizontal unit vector that leads into it.
    pub heading: DVec3,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Chart {
    /// The nodes are at the centres of its cells.
    pub lattice: Grid,
    pub nodes: Array2<ChartNode>,
    /// The direction of the main drive's rising chainage, beside this region.
    pub forward: DVec3,
    /// The opening that most of the region lies in.
    pub opening: Option<Opening>,
}

impl Chart {
    pub fn nearest_node(&self, position: DVec2) -> &ChartNode {
        &self.nodes[self.lattice.find_nearest_cell(position)]
    }

    /// The four nodes around `position`, and its fractional offset from the first.
    fn surrounding_nodes(&self, position: DVec2) -> ([[&ChartNode; 2]; 2], DVec2) {
        let at = self.lattice.to_cell_units(position) - 0.5;
        let [rows, columns] = self.lattice.shape;
        let (i, j) = ((at.x as usize).min(rows - 2), (at.y as usize).min(columns - 2));
        let pair = |i: usize| [&self.nodes[[i, j]], &self.nodes[[i, j + 1]]];
        ([pair(i), pair(i + 1)], at - DVec2::new(i as f64, j as f64))
    }

    fn interpolate(&self, position: DVec2, value: impl Fn(&ChartNode) -> DVec3) -> DVec3 {
        let ([[a, b], [c, d]], fraction) = self.surrounding_nodes(position);
        value(a).lerp(value(b), fraction.y).lerp(value(c).lerp(value(d), fraction.y), fraction.x)
    }

    pub fn ray(&self, position: DVec2) -> Ray {
        let direction = self.interpolate(position, |node| node.normal).try_normalize();
        let direction = direction.unwrap_or_else(|| self.nearest_node(position).normal);
        Ray { origin: self.interpolate(position, |node| node.point), direction }
    }

    /// The chainage of the main drive beside `position`.
    pub fn chainage(&self, position: DVec2) -> f64 {
        self.interpolate(position, |node| DVec3::splat(node.chainage)).x
    }

    /// The derivatives of the surface point with respect to the two map coordinates.
    fn tangents(&self, position: DVec2) -> [DVec3; 2] {
        let ([[a, b], [c, d]], fraction) = self.surrounding_nodes(position);
        let along = (c.point - a.point).lerp(d.point - b.point, fraction.y);
        let around = (b.point - a.point).lerp(d.point - c.point, fraction.x);
        [along / self.lattice.cell.x, around / self.lattice.cell.y]
    }

    /// The area of the smooth surface under `outline`, divided by the outline's area on the map.
    pub fn area_ratio(&self, outline: &Polygon) -> f64 {
        let on_surface = |(index, area): ([usize; 2], f64)| {
            let [along, around] = self.tangents(self.lattice.centre(index) + self.lattice.cell / 4.0);
            DVec2::new(area, area * along.cross(around).length())
        };
        let sums: DVec2 = outline.compute_overlaps(&self.lattice).into_iter().map(on_surface).sum();
        if sums.x > 0.0 { sums.y / sums.x } else { 1.0 }
    }

    /// The map position of `point`, iterated from the node `start`; `None` if `point` is not on this surface.
    pub fn project(&self, point: DVec3, start: [usize; 2]) -> Option<DVec2> {
        let mut position = self.lattice.centre(start);
        for _ in 0..NEWTON_ITERATIONS {
            position += solve_map_step(self.tangents(position), point - self.ray(position).origin)?
                .clamp_length_max(MAX_DISTANCE);
        }
        (self.lattice.find_cell(position).is_some() && self.ray(position).origin.distance(point) <= MAX_DISTANCE)
            .then_some(position)
    }
}

/// The step on the map that best reproduces the spatial `offset`, by least squares on the tangents.
pub(super) fn solve_map_step([along, around]: [DVec3; 2], offset: DVec3) -> Option<DVec2> {
    let metric = DMat2::from_cols_array(&[along.dot(along), along.dot(around), along.dot(around), around.dot(around)]);
    Some(metric.inverse() * DVec2::new(offset.dot(along), offset.dot(around))).filter(|step| step.is_finite())
}
