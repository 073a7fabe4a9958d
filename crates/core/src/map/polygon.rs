//! Convex polygons on the map, and their overlap with cells.

use super::{Grid, iter_indices};
use glam::DVec2;

/// A convex polygon, anticlockwise. It may be empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Polygon(pub Vec<DVec2>);

impl Polygon {
    pub fn square(corner: DVec2, side: f64) -> Self {
        Self::rectangle(corner, DVec2::splat(side))
    }

    pub fn rectangle(corner: DVec2, size: DVec2) -> Self {
        Self([DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|unit| corner + unit * size).to_vec())
    }

    pub fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> + '_ {
        (0..self.0.len()).map(|k| (self.0[k], *self.0.get(k + 1).unwrap_or(&self.0[0])))
    }

    pub fn area(&self) -> f64 {
        self.edges().map(|(a, b)| (a - self.0[0]).perp_dot(b - self.0[0])).sum::<f64>() / 2.0
    }

    /// The mean of the corners.
    pub fn centre(&self) -> DVec2 {
        self.0.iter().sum::<DVec2>() / self.0.len() as f64
    }

    /// The minimum and maximum corners of the bounding box.
    pub fn bounds(&self) -> (DVec2, DVec2) {
        self.0.iter().fold((DVec2::INFINITY, DVec2::NEG_INFINITY), |(low, high), &p| (low.min(p), high.max(p)))
    }

    /// The polygon with every edge moved inward by `distance`.
    pub fn inset(&self, distance: f64) -> Self {
        self.edges().fold(self.clone(), |part, (a, b)| {
            let inward = (b - a).perp().normalize();
            part.clip(|p| (p - a).dot(inward) - distance)
        })
    }

    /// The part where the linear function `depth` is positive (Sutherland and Hodgman).
    fn clip(&self, depth: impl Fn(DVec2) -> f64) -> Self {
        let mut kept = Vec::with_capacity(self.0.len() + 1);
        for (a, b) in self.edges() {
            let (from, to) = (depth(a), depth(b));
            if from >= 0.0 {
                kept.push(a);
            }
            if from * to < 0.0 {
                kept.push(a.lerp(b, from / (from - to)));
            }
        }
        Self(kept)
    }

    /// The part between the lines `index` and `index + 1` of one axis.
    fn clip_strip(&self, axis: usize, index: usize) -> Self {
        self.clip(|p| p[axis] - index as f64).clip(|p| index as f64 + 1.0 - p[axis])
    }

    fn find_index_range(&self, axis: usize, count: usize) -> std::ops::Range<usize> {
        let (low, high) = self.bounds();
        low[axis] as usize..(high[axis].ceil() as usize).min(count)
    }

    pub fn contains(&self, position: DVec2) -> bool {
        self.edges().all(|(a, b)| (b - a).perp_dot(position - a) >= 0.0)
    }

    /// Each cell of `grid` that the polygon overlaps, with the exact area of the overlap.
    pub fn compute_overlaps(&self, grid: &Grid) -> Vec<([usize; 2], f64)> {
        let scaled = Self(self.0.iter().map(|&p| grid.to_cell_units(p)).collect());
        let mut overlaps = Vec::new();
        let mut add = |index: [usize; 2], fraction: f64| {
            if fraction > 1e-9 {
                overlaps.push((index, fraction * grid.cell_area()));
            }
        };
        // An axis-aligned rectangle needs no clipping.
        if scaled.0.len() == 4 && scaled.edges().all(|(a, b)| a.x == b.x || a.y == b.y) {
            let (low, high) = scaled.bounds();
            let [rows, columns] = [0, 1].map(|axis| scaled.find_index_range(axis, grid.shape[axis]));
            for index @ [i, j] in iter_indices(rows, columns) {
                let corner = DVec2::new(i as f64, j as f64);
                add(index, (high.min(corner + 1.0) - low.max(corner)).element_product());
            }
            return overlaps;
        }
        for i in scaled.find_index_range(0, grid.shape[0]) {
            let row = scaled.clip_strip(0, i);
            let cells = row.find_index_range(1, grid.shape[1]);
            let is_covered = |&j: &usize| {
                let corner = DVec2::new(i as f64, j as f64);
                [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].iter().all(|&unit| scaled.contains(corner + unit))
            };
            // By convexity, every cell between two fully covered cells is fully covered.
            let covered = cells.clone().find(is_covered).zip(cells.clone().rfind(is_covered));
            for j in cells {
                let is_inside = covered.is_some_and(|(first, last)| (first..=last).contains(&j));
                add([i, j], if is_inside { 1.0 } else { row.clip_strip(1, j).area() });
            }
        }
        overlaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_3_4_5_triangle_has_its_area_and_inradius() {
        let triangle = Polygon([[0.13, 0.21], [4.13, 0.21], [0.13, 3.21]].map(DVec2::from_array).to_vec());
        let grid = Grid::new(DVec2::ZERO, DVec2::new(0.07, 0.1), [100, 100]).unwrap();
        let covered: f64 = triangle.compute_overlaps(&grid).iter().map(|(_, area)| area).sum();
        assert!((covered - 6.0).abs() < 1e-9);
        // The inradius is 1, so an inset of 0.5 leaves a quarter of the area.
        assert!((triangle.inset(0.5).area() - 1.5).abs() < 1e-9);
        assert_eq!(triangle.inset(1.1).area(), 0.0);
    }

    #[test]
    fn a_rectangle_covers_whole_cells_and_parts_and_nothing_off_the_grid() {
        let grid = Grid::new(DVec2::ZERO, DVec2::new(1.0, 2.0), [3, 2]).unwrap();
        let rectangle = Polygon::rectangle(DVec2::new(0.75, -1.0), DVec2::new(1.25, 3.5));
        assert_eq!(rectangle.compute_overlaps(&grid), [([0, 0], 0.5), ([0, 1], 0.125), ([1, 0], 2.0), ([1, 1], 0.5)]);
        assert_eq!(Polygon::square(DVec2::splat(-3.0), 2.0).compute_overlaps(&grid), []);
    }
}
