//! Run-length encoded placements of a nominal panel that do not pass the minimum rule.

use crate::model::verdict::Verdict;
use glam::DVec2;
use ordered_float::OrderedFloat;
use shotcrete_core::map::Grid;

/// Offset in metres that assigns a centre on a cell border to exactly one cell despite rounding.
const BORDER_EPSILON: f64 = 1e-6;

/// Consecutive placements at one chainage that have the same verdict.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PlacementRun {
    /// Minimum corners of the first and the last placement.
    pub(super) ends: [DVec2; 2],
    pub(super) count: u32,
    pub size: DVec2,
    /// Design index, as in `Design::iter_designs`.
    pub design: usize,
    pub verdict: Verdict,
}

impl PlacementRun {
    /// Bounds of the lining under the run.
    pub fn bounds(&self) -> (DVec2, DVec2) {
        (self.ends[0], self.ends[1] + self.size)
    }

    fn compute_centre(&self, corner: DVec2) -> DVec2 {
        corner + self.size / 2.0 + BORDER_EPSILON
    }

    /// Minimum corners of the placements whose centres lie in `cells`.
    pub fn corners_in(&self, cells: Grid) -> impl Iterator<Item = DVec2> {
        let step = (self.ends[1] - self.ends[0]) / f64::from((self.count - 1).max(1));
        let corners = (0..self.count).map(move |k| self.ends[0] + step * f64::from(k));
        corners.filter(move |&corner| cells.find_cell(self.compute_centre(corner)).is_some())
    }
}

#[derive(Debug, Default)]
pub(crate) struct NonPassingPlacements {
    /// Sorted by the chainage of their centres.
    runs: Vec<PlacementRun>,
}

impl NonPassingPlacements {
    pub(super) fn new(mut runs: Vec<PlacementRun>) -> Self {
        runs.sort_by_key(|run| OrderedFloat(run.compute_centre(run.ends[0]).x));
        Self { runs }
    }

    pub fn runs(&self) -> &[PlacementRun] {
        &self.runs
    }

    /// The runs whose centres cross `cells`.
    pub fn runs_in(&self, cells: Grid) -> impl Iterator<Item = &PlacementRun> {
        let rank = |chainage: f64| self.runs.partition_point(|run| run.compute_centre(run.ends[0]).x < chainage);
        let crosses = move |run: &&PlacementRun| {
            run.compute_centre(run.ends[0]).y < cells.end().y && run.compute_centre(run.ends[1]).y >= cells.origin.y
        };
        self.runs[rank(cells.origin.x)..rank(cells.end().x)].iter().filter(crosses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_centre_on_the_border_of_two_blocks_is_in_just_one() {
        // Panels of 2 m, with their centres at chainage 2 and at the arcs 1, 1.5, 2 and 2.5.
        let (ends, size) = ([DVec2::X, DVec2::new(1.0, 1.5)], DVec2::splat(2.0));
        let run = PlacementRun { ends, count: 4, size, design: 0, verdict: Verdict::Thin };
        let placements = NonPassingPlacements::new(vec![run]);
        let arcs = |x: f64, y: f64| -> Vec<f64> {
            let cells = Grid::new(DVec2::new(x, y), DVec2::ONE, [2, 2]).unwrap();
            placements.runs_in(cells).flat_map(|run| run.corners_in(cells)).map(|corner| corner.y + 1.0).collect()
        };
        assert_eq!([arcs(2.0, 0.0), arcs(2.0, 2.0)], [[1.0, 1.5], [2.0, 2.5]]);
        assert!(arcs(0.0, 0.0).is_empty() && arcs(2.0, 4.0).is_empty());
    }
}
