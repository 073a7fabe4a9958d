//! Separates lining from objects that hang or stand in front of it.
//!
//! Depth alone cannot: a duct may be nearer the rock than a deep fill is. Nor can a step in the surface, since jointed rock
//! is full of ledges. But lining follows the rock or evens it out, so its surface and its thickness never jump up together.
//! At the edge of an object they do. An object is what has such an edge on both sides, seen along two lines or more.

use glam::{DVec3, Vec3};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

/// Between adjacent cells, the surface and the thickness of real lining seldom both rise by this much, in metres.
const MIN_STEP: f32 = 0.03;
/// Across a shadow the threshold grows by this much per metre, up to the largest variation of lining.
const STEP_PER_METRE: f32 = 0.06;
const MAX_STEP: f32 = 0.09;
/// Standard deviations of two cells' difference that are attributed to noise.
const NOISE_SDS: f32 = 2.0;
/// The fit blurs an edge over this many cells.
const BLUR_CELLS: usize = 2;
/// Cells further apart than this, in metres, have a shadow between them, and an object's boundary may face any way.
const MAX_ADJACENT_DISTANCE: f32 = 0.16;
/// A step of this multiple of the threshold is certainly an edge, even if the object slopes back into the lining.
const CERTAIN_STEP_RATIO: f32 = 3.0;
/// After a certain step, a run to the map's edge that is thicker than this, in metres, is an object too. A thinner one
/// may be where the spraying began.
const MAX_LINING_THICKNESS: f32 = 0.2;
/// A run wider than this, in metres, is lining, unless it is thicker than lining at its edge, as sheeting is.
const MAX_OBJECT_WIDTH: f32 = 3.5;
/// The four lines through a cell. One that finds it between two edges has three votes, and one that leaves the map before
/// the second edge has one. So an object needs two whole lines, or one and two that are cut short.
pub(super) const SCAN_DIRECTIONS: [[isize; 2]; 4] = [[1, 0], [0, 1], [1, 1], [1, -1]];
const FULL_LINE_VOTES: u8 = 3;
const CUT_LINE_VOTES: u8 = 1;
const MIN_VOTES: u8 = 5;

/// For each cell, in metres: its thickness, that one's standard deviation, how far its surface stands in front of the
/// reference, and that surface's point and normal. The thickness is NaN where it is not known.
pub(super) struct ClutterFilter<'a> {
    pub depth: ArrayView2<'a, f32>,
    pub sd: ArrayView2<'a, f32>,
    pub offset: ArrayView2<'a, f32>,
    pub position: ArrayView2<'a, DVec3>,
    pub normal: ArrayView2<'a, Vec3>,
    pub cell: f32,
}

/// A measured cell on a line.
#[derive(Clone, Copy)]
struct LineCell {
    index: [usize; 2],
    /// Along the line, in metres.
    at: f32,
    depth: f32,
}

impl ClutterFilter<'_> {
    /// The step from `base` up to `top`, divided by the edge threshold. It is 0 if the surface barely rises.
    fn compute_step_ratio(&self, base: &LineCell, top: &LineCell) -> f32 {
        let distance = (top.at - base.at).abs();
        let rise = self.offset[top.index] - self.offset[base.index];
        // Most jumps in thickness are the rock's, and leave the surface as it is.
        if rise < MIN_STEP {
            return 0.0;
        }
        let threshold = (MIN_STEP + STEP_PER_METRE * distance).min(MAX_STEP)
            + NOISE_SDS * self.sd[top.index].hypot(self.sd[base.index]);
        // An object in both scans has zero thickness, and shows only by protruding from the surrounding lining.
        let is_in_both = top.depth == 0.0 && base.depth > 0.0 && rise > threshold + MAX_STEP;
        // A tilted facet of rock, or the slope where the spraying began, rises too. But there one cell is in the other's plane.
        let up = (self.position[top.index] - self.position[base.index]).as_vec3();
        let out_of_plane = up.dot(self.normal[base.index]).min(if distance < MAX_ADJACENT_DISTANCE {
            up.dot(self.normal[top.index])
        } else {
            rise
        });
        if is_in_both { 1.0 } else { rise.min(out_of_plane).min(top.depth - base.depth) / threshold }
    }

    /// The cells that show something other than lining, with duplicates.
    pub fn find_objects(&self) -> Vec<[usize; 2]> {
        let mut votes = Array2::<u8>::zeros(self.depth.dim());
        for results in SCAN_DIRECTIONS.par_iter().map(|&step| self.collect_votes(step)).collect::<Vec<_>>() {
            results.into_iter().for_each(|(index, vote)| votes[index] += vote);
        }
        // An object's boundary is blurred into the lining.
        let dilate = |((i, j), _): ((usize, usize), &u8)| {
            [[i, j], [i + 1, j], [i.wrapping_sub(1), j], [i, j + 1], [i, j.wrapping_sub(1)]]
        };
        let objects = votes.indexed_iter().filter(|&(_, &votes)| votes >= MIN_VOTES).flat_map(dilate);
        objects.filter(|&index| self.depth.get(index).is_some_and(|depth| !depth.is_nan())).collect()
    }

    /// Scans every line with the direction `step` from both ends.
    fn collect_votes(&self, step: [isize; 2]) -> Vec<([usize; 2], u8)> {
        let (rows, columns) = self.depth.dim();
        let moved = |[i, j]: [usize; 2], sign: isize| {
            Some([i.checked_add_signed(sign * step[0])?, j.checked_add_signed(sign * step[1])?])
                .filter(|&[i, j]| i < rows && j < columns)
        };
        let length = self.cell * (step[0] as f32).hypot(step[1] as f32);
        let border = (0..columns)
            .map(|j| [0, j])
            .chain((1..rows).flat_map(|i| [[i, 0], [i, columns - 1]].into_iter().take(columns)));
        let (mut results, mut line) = (Vec::new(), Vec::new());
        for start in border.filter(|&start| moved(start, -1).is_none()) {
            line.clear();
            for (k, index) in std::iter::successors(Some(start), |&index| moved(index, 1)).enumerate() {
                let depth = self.depth[index];
                if !depth.is_nan() {
                    line.push(LineCell { index, at: k as f32 * length, depth });
                }
            }
            let mut cells = find_raised_cells(self, &line);
            line.reverse();
            cells.extend(find_raised_cells(self, &line));
            cells.sort_by(|a, b| b.cmp(a));
            cells.dedup_by_key(|(index, _)| *index);
            results.extend(cells);
        }
        results
    }
}

/// The cells of `line` between a step up and a step down, with the line's votes for each.
fn find_raised_cells(filter: &ClutterFilter, line: &[LineCell]) -> Vec<([usize; 2], u8)> {
    let highest_step = |top: &LineCell, bases: &[LineCell]| {
        bases
            .iter()
            .map(|base| (filter.compute_step_ratio(base, top), base.depth))
            .fold((0.0, 0.0), |a: (f32, f32), b| if b.0 > a.0 { b } else { a })
    };
    let before = |k: usize| &line[k.saturating_sub(BLUR_CELLS)..k];
    let after = |k: usize| &line[k + 1..line.len().min(k + 1 + BLUR_CELLS)];
    let (mut results, mut first) = (Vec::new(), 1);
    while first < line.len() {
        // The thickness alone rules out nearly every cell.
        let top = line[first].depth;
        let may_step = before(first).iter().any(|base| top - base.depth >= MIN_STEP || top == 0.0 && base.depth > 0.0);
        let (step, base) = if may_step { highest_step(&line[first], before(first)) } else { (0.0, 0.0) };
        if step < 1.0 {
            first += 1;
            continue;
        }
        let is_bare = line[first].depth == 0.0;
        let is_up = |cell: &&LineCell| if is_bare { cell.depth < MIN_STEP } else { cell.depth > base + MIN_STEP / 2.0 };
        let end = first + line[first..].iter().take_while(is_up).count().max(1);
        let is_certain =
            (first..end.min(first + BLUR_CELLS)).any(|k| highest_step(&line[k], before(k)).0 >= CERTAIN_STEP_RATIO);
        let last = match is_certain && (end < line.len() || line[end - 1].depth > MAX_LINING_THICKNESS) {
            true => Some(end - 1),
            false => (first..end).rfind(|&k| highest_step(&line[k], after(k)).0 >= 1.0),
        };
        let run = match last {
            Some(last) => Some((&line[first..=last], FULL_LINE_VOTES)),
            None => (end == line.len()).then_some((&line[first..], CUT_LINE_VOTES)),
        };
        let is_sheet =
            is_certain && line[first..end].iter().take(BLUR_CELLS).any(|cell| cell.depth > MAX_LINING_THICKNESS);
        match run {
            Some((run, _)) if (run[run.len() - 1].at - run[0].at).abs() > MAX_OBJECT_WIDTH && !is_sheet => first += 1,
            _ => {
                results.extend(run.iter().flat_map(|&(run, votes)| run.iter().map(move |cell| (cell.index, votes))));
                first = end;
            }
        }
    }
    results
}
