//! Merges tiles into rectangles of uniform depth, which a spraying robot can be programmed with.

use ndarray::{ArrayView2, s};
use std::ops::Range;

/// The side of a tile, in metres.
pub(super) const TILE_SIDE: f64 = 0.5;
/// Maximum side of an area in tiles: the reach of a boom from one position.
const MAX_SIDE_TILES: usize = 12;
/// Litres of concrete that a split must save to justify another area.
const MIN_SPLIT_SAVING: f64 = 50.0;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct TileRectangle {
    pub tiles: [Range<usize>; 2],
    /// In millimetres.
    pub depth: f64,
}

impl TileRectangle {
    /// The bounding rectangle of the tiles with a positive depth, at their maximum depth.
    fn enclose(depths: ArrayView2<f64>, [rows, columns]: &[Range<usize>; 2]) -> Option<Self> {
        let window = depths.slice(s![rows.clone(), columns.clone()]);
        let tile = |i: usize, j: usize| [rows.start + i, columns.start + j].map(|at| at..at + 1);
        let blocks = window.indexed_iter().map(|((i, j), &depth)| Self { tiles: tile(i, j), depth });
        blocks.filter(|block| block.depth > 0.0).reduce(|a, b| Self {
            tiles: [0, 1].map(|k| a.tiles[k].start.min(b.tiles[k].start)..a.tiles[k].end.max(b.tiles[k].end)),
            depth: a.depth.max(b.depth),
        })
    }

    fn litres(&self) -> f64 {
        (self.tiles[0].len() * self.tiles[1].len()) as f64 * TILE_SIDE * TILE_SIDE * self.depth
    }

    /// Splits recursively at the cut that saves the most concrete.
    fn split_recursively(self, depths: ArrayView2<f64>, blocks: &mut Vec<Self>) {
        let halves = |axis: usize, at: usize| {
            let (mut before, mut after) = (self.tiles.clone(), self.tiles.clone());
            (before[axis].end, after[axis].start) = (at, at);
            // Breaks ties towards the middle.
            let imbalance = before[axis].len().abs_diff(after[axis].len()) as f64;
            let [before, after] = [Self::enclose(depths, &before)?, Self::enclose(depths, &after)?];
            Some((before.litres() + after.litres() + 1e-3 * imbalance, [before, after]))
        };
        let too_wide = self.tiles[1].len() > MAX_SIDE_TILES;
        let cuts =
            (usize::from(too_wide)..2).flat_map(|axis| self.tiles[axis].clone().skip(1).map(move |at| (axis, at)));
        match cuts.filter_map(|(axis, at)| halves(axis, at)).min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((litres, halves)) if too_wide || litres + MIN_SPLIT_SAVING < self.litres() => {
                halves.into_iter().for_each(|half| half.split_recursively(depths, blocks));
            }
            _ => blocks.push(self),
        }
    }
}

/// Disjoint rectangles that give each tile at least its entry in `depths`.
pub(super) fn merge_tiles(depths: ArrayView2<f64>) -> Vec<TileRectangle> {
    let (rows, columns) = depths.dim();
    let cut_cost =
        |at: usize| depths.row(at - 1).iter().zip(depths.row(at)).filter(|(a, b)| **a > 0.0 && **b > 0.0).count();
    let (mut blocks, mut start) = (Vec::new(), 0);
    while let Some(first) = (start..rows).find(|&i| depths.row(i).iter().any(|&depth| depth > 0.0)) {
        // End each strip at the row where the cut separates the fewest tiles.
        let ends =
            (first + MAX_SIDE_TILES / 2..=first + MAX_SIDE_TILES).rev().filter(|_| first + MAX_SIDE_TILES < rows);
        start = ends.min_by_key(|&at| cut_cost(at)).unwrap_or(rows);
        if let Some(block) = TileRectangle::enclose(depths, &[first..start, 0..columns]) {
            block.split_recursively(depths, &mut blocks);
        }
    }
    blocks.sort_by_key(|block| block.tiles.each_ref().map(|tiles| tiles.start));
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array2;
    use proptest::prelude::*;
    use shotcrete_core::stats::hash_counter;

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(40))]

        #[test]
        fn rectangles_are_disjoint_and_cover_all_depths(seed in 0u64..1 << 40, rows in 1usize..40, density in 1u64..12) {
            let required = Array2::from_shape_fn([rows, 30], |(i, j)| {
                let bits = hash_counter(seed + (30 * i + j) as u64);
                if bits % 10 < density { 20.0 + 10.0 * (bits / 10 % 5) as f64 } else { 0.0 }
            });
            let mut sprayed = Array2::<f64>::zeros(required.dim());
            for TileRectangle { tiles: [rows, columns], depth } in merge_tiles(required.view()) {
                prop_assert!(rows.len().max(columns.len()) <= MAX_SIDE_TILES);
                let mut tiles = sprayed.slice_mut(s![rows, columns]);
                prop_assert!(tiles.iter().all(|&earlier| earlier == 0.0));
                tiles.fill(depth);
            }
            prop_assert!(sprayed.iter().zip(&required).all(|(sprayed, required)| sprayed >= required));
        }
    }
}
