//! Crossed triangles on a four-sided panel.

use glam::DVec2;
use itertools::iproduct;
use rustc_hash::FxHashMap;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Polygon;

/// A uniform line within this fraction of a division from a required line is dropped.
const MIN_LINE_GAP: f64 = 0.26;

/// A convex quadrilateral, anticlockwise, as the image of the unit square.
#[derive(Debug, Clone, Copy)]
pub struct Quad(pub [DVec2; 4]);

impl Quad {
    pub fn rectangle(low: DVec2, high: DVec2) -> Self {
        Self([low, DVec2::new(high.x, low.y), high, DVec2::new(low.x, high.y)])
    }

    pub fn polygon(&self) -> Polygon {
        Polygon(self.0.to_vec())
    }

    fn map_point(&self, unit: DVec2) -> DVec2 {
        let [a, b, c, d] = self.0;
        a.lerp(b, unit.x).lerp(d.lerp(c, unit.x), unit.y)
    }

    /// The mean lengths of opposite sides.
    pub fn sides(&self) -> DVec2 {
        let [a, b, c, d] = self.0;
        DVec2::new(a.distance(b) + d.distance(c), a.distance(d) + b.distance(c)) / 2.0
    }

    /// Converts a `distance` from the sides to a fraction of each axis. It is exact on average along a side.
    pub(super) fn to_fraction(self, distance: f64) -> DVec2 {
        let sides = self.sides();
        DVec2::new(sides.y, sides.x) * distance / self.polygon().area()
    }

    /// Fails unless a block fits `inset` inside the sides.
    pub fn validate_block_inset(&self, inset: f64) -> Result<()> {
        if self.to_fraction(inset).max_element() > 0.49 {
            let remedy = "Give a larger panel or a smaller block.inset_m";
            return Err(Error::new("slab_geometry_invalid", "the panel leaves no room for a block", remedy));
        }
        Ok(())
    }

    /// The quadrilateral whose sides lie `distance` inside these, on average.
    pub fn inset(&self, distance: f64) -> Self {
        let fraction = self.to_fraction(distance);
        Self(Self::rectangle(fraction, 1.0 - fraction).0.map(|unit| self.map_point(unit)))
    }
}

/// Sorted lines from 0 to 1: `divisions` uniform intervals, plus lines at `offsets` from either end.
pub(super) fn place_lines(divisions: usize, offsets: impl Iterator<Item = f64>) -> Vec<f64> {
    let offsets: Vec<f64> = offsets.flat_map(|offset| [offset, 1.0 - offset]).collect();
    let is_clear = |line: &f64| offsets.iter().all(|offset| (line - offset).abs() * divisions as f64 > MIN_LINE_GAP);
    let uniform = (1..divisions).map(|k| k as f64 / divisions as f64).filter(is_clear);
    let mut lines: Vec<f64> = uniform.chain(offsets.iter().copied()).chain([0.0, 1.0]).collect();
    lines.sort_unstable_by(f64::total_cmp);
    lines.dedup_by(|next, kept| *next - *kept < 1e-7);
    lines
}

pub(super) struct SlabMesh {
    /// In map coordinates.
    pub nodes: Vec<DVec2>,
    /// Anticlockwise.
    pub triangles: Vec<[usize; 3]>,
    /// For each triangle, the edge opposite each corner.
    pub sides: Vec<[usize; 3]>,
    /// For each edge, whether it lies on the panel's outline.
    pub on_outline: Vec<bool>,
}

impl SlabMesh {
    /// Both diagonals cut every cell between the lines, so that a yield line can run in four directions. Also returns
    /// each node's position on the unit square.
    pub fn crossed(outline: &Quad, [along, around]: &[Vec<f64>; 2]) -> (Self, Vec<DVec2>) {
        let mut units: Vec<_> = iproduct!(along, around).map(|(&u, &v)| DVec2::new(u, v)).collect();
        let mut triangles = Vec::new();
        for (i, j) in iproduct!(1..along.len(), 1..around.len()) {
            let corners = [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)].map(|(i, j)| i * around.len() + j);
            triangles.extend((0..4).map(|k| [corners[k], corners[(k + 1) % 4], units.len()]));
            units.push(units[corners[0]].midpoint(units[corners[2]]));
        }
        (Self::new(units.iter().map(|&unit| outline.map_point(unit)).collect(), triangles), units)
    }

    pub fn new(nodes: Vec<DVec2>, triangles: Vec<[usize; 3]>) -> Self {
        let (mut edge_indices, mut on_outline) = (FxHashMap::default(), Vec::new());
        let mut edge = |a: usize, b: usize| {
            let index = *edge_indices.entry((a.min(b), a.max(b))).or_insert(on_outline.len());
            match on_outline.get_mut(index) {
                Some(shared) => *shared = false,
                None => on_outline.push(true),
            }
            index
        };
        let sides = triangles.iter().map(|&[a, b, c]| [edge(b, c), edge(c, a), edge(a, b)]).collect();
        Self { nodes, triangles, sides, on_outline }
    }

    pub fn corners(&self, triangle: usize) -> [DVec2; 3] {
        self.triangles[triangle].map(|node| self.nodes[node])
    }
}
