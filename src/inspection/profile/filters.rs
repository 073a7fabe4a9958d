//! Filters that need the whole map: pipes, islands, the rims of openings and ragged ends.

use super::coarse::MAX_DEVIATION;
use super::patches::{label_patches, neighbourhood};
use super::reading::ProfileGapCause::{EndWall, Object, Opening, Unseen};
use super::reading::ProfileReading::{self, Excluded, Gap};
use super::reading::ReadingGrid;
use ndarray::{ArrayViewMut1, Axis};
use shotcrete_core::map::iter_indices;
use std::ops::Range;

/// A pipe, cable or bolt has at least this step on both sides, and at most this width with its shadow, in metres.
const MIN_PIPE_STEP: f32 = 0.1;
const MAX_PIPE_WIDTH: f64 = 0.6;
/// Next to an opening, rock further than this outside the profile, in metres, is the opening's roof or wall.
const MIN_OPENING_DEPTH: f64 = 0.5;
/// Unseen cells within this distance of an opening, in metres, are caused by grazing rays.
const GRAZING_DISTANCE: f64 = 0.7;
/// An island is not rock if all of it lies this far inside the profile, in metres, and it is under this fraction of all.
const MIN_ISLAND_DEPTH: f64 = 0.5;
const MAX_ISLAND_FRACTION: f64 = 0.1;
/// A scan may end this far before its last row, in metres, where it is cut obliquely or meets a concave face.
const MAX_RAGGED_LENGTH: f64 = 1.0;

pub(super) fn remove_clutter(surface: &mut ReadingGrid, cell: f64) {
    for axis in [0, 1] {
        surface.lanes_mut(Axis(axis)).into_iter().for_each(|line| remove_pipes(line, cell));
    }
    widen_openings(surface, cell);
    remove_islands(surface);
}

/// Rays beside an opening graze its roof and walls, which were meant to be excavated and are no overbreak.
fn widen_openings(surface: &mut ReadingGrid, cell: f64) {
    let mut is_reached = surface.mapv(|reading| reading == Gap(Opening));
    let mut rim: Vec<_> =
        iter_indices(0..surface.nrows(), 0..surface.ncols()).filter(|&index| is_reached[index]).collect();
    for step in 0..(MAX_DEVIATION / cell) as usize {
        let neighbours: Vec<_> = rim.drain(..).flat_map(|index| neighbourhood(index, surface.dim().into())).collect();
        for index in neighbours {
            let is_deep = surface[index].deviation().is_some_and(|deviation| deviation > MIN_OPENING_DEPTH);
            // Grazing rays often miss, so the rim is followed across gaps, and the nearest of those belong to it.
            let is_rim = is_deep || matches!(surface[index], Gap(_));
            if is_rim && !std::mem::replace(&mut is_reached[index], true) {
                rim.push(index);
            }
            if is_deep || surface[index] == Gap(Unseen) && step as f64 * cell < GRAZING_DISTANCE {
                surface[index] = Gap(Opening);
            }
        }
    }
}

/// Turns an isolated patch into a gap if it is nowhere three cells wide, or is small and far inside the profile. It may
/// be a cable, rubble, or a duct that continues beyond the scanned walls.
fn remove_islands(surface: &mut ReadingGrid) {
    #[derive(Clone, Default)]
    struct Island {
        cells: usize,
        is_wide: bool,
        nears_profile: bool,
    }
    let (shape, is_gap) = (surface.dim().into(), |index: [usize; 2]| matches!(surface[index], Gap(_)));
    let (labels, count) = label_patches(shape, |index| surface[index].along().is_some());
    let measured =
        || labels.indexed_iter().filter(|&(_, &label)| label > 0).map(|(at, &label)| (at.into(), label as usize - 1));
    let mut islands = vec![Island::default(); count];
    for (index, label) in measured() {
        let island = &mut islands[label];
        island.cells += 1;
        island.is_wide = island.is_wide || !neighbourhood(index, shape).any(is_gap);
        island.nears_profile |= surface[index].deviation() > Some(-MIN_ISLAND_DEPTH);
    }
    let small = MAX_ISLAND_FRACTION * measured().count() as f64;
    for (index, label) in measured() {
        let island = &islands[label];
        if !island.is_wide || !island.nears_profile && (island.cells as f64) < small {
            surface[index] = Gap(Unseen);
        }
    }
}

/// Turns a protrusion that is higher than it is wide into a gap. Blasting leaves no such rock.
fn remove_pipes(mut line: ArrayViewMut1<ProfileReading>, cell: f64) {
    let measured: Vec<_> =
        line.iter().enumerate().filter_map(|(k, reading)| Some((k, reading.along()? as f32))).collect();
    let is_step = |base: usize, top: usize| measured[base].1 - measured[top].1 > MIN_PIPE_STEP;
    for first in (1..measured.len()).filter(|&first| is_step(first - 1, first)) {
        let is_near = |&end: &usize| (measured[end].0 - measured[first - 1].0) as f64 * cell <= MAX_PIPE_WIDTH;
        let Some(end) = (first + 1..measured.len()).take_while(is_near).find(|&end| is_step(end, end - 1)) else {
            continue;
        };
        let (run, wall) = (&measured[first..end], measured[first - 1].1.min(measured[end].1));
        let width = (run[run.len() - 1].0 - run[0].0 + 1) as f64 * cell;
        if run.iter().any(|&(_, along)| f64::from(wall - along) > width) {
            run.iter().for_each(|&(k, _)| line[k] = Gap(Object));
        }
    }
}

/// The range from the first row with a measurement to the last.
pub(super) fn find_measured_rows(surface: &ReadingGrid) -> Option<Range<usize>> {
    let has_reading = |&row: &usize| surface.row(row).iter().any(|reading| reading.along().is_some());
    let mut rows = (0..surface.nrows()).filter(has_reading);
    let first = rows.next()?;
    Some(first..rows.next_back().unwrap_or(first) + 1)
}

/// Excludes the cells beyond the scan's ragged ends, and returns their area in m². A scan never ends perpendicular to
/// the axis, so they are not gaps.
pub(super) fn trim_ragged_ends(surface: &mut ReadingGrid, cell: f64) -> f64 {
    let (mut area, max_rows) = (0.0, (MAX_RAGGED_LENGTH / cell) as usize);
    for mut column in surface.columns_mut() {
        for _ in 0..2 {
            let first = column.iter().take(max_rows).position(|reading| reading.along().is_some());
            for reading in column.iter_mut().take(first.unwrap_or(0)).filter(|r| matches!(r, Gap(Unseen | EndWall))) {
                *reading = Excluded;
                area += cell * cell;
            }
            column.invert_axis(Axis(0));
        }
    }
    area
}
