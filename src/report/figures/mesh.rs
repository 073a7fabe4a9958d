//! A coarse 3D lattice over a region's map, with its gaps interpolated. It is for display only.

use crate::model::region::Chart;
use glam::{DVec2, DVec3};
use ndarray::{Array2, ArrayViewMut1, Axis};
use shotcrete_core::map::Grid;

/// Minimum node spacing, in metres. It resolves a ledge, and a finer lattice would only slow the 3D view.
const MIN_SPACING: f64 = 0.2;
/// In all regions together. They take 1.3 MB of the page.
const MAX_NODES: f64 = 80_000.0;
/// Gaps are interpolated line by line, and this many smoothing passes remove the streaks.
const SMOOTHING_PASSES: usize = 4;

pub struct DisplayMesh {
    /// Evenly spaced, from corner to corner of the map.
    pub nodes: Array2<DVec3>,
    origin: DVec2,
    step: DVec2,
}

impl DisplayMesh {
    /// The node spacing in metres for maps with a total `area` in m².
    pub fn choose_spacing(area: f64) -> f64 {
        (area / MAX_NODES).sqrt().max(MIN_SPACING)
    }

    /// `locate` gives the measured point at a map position, or NaN. `None` if the region has no 3D positions.
    pub fn new(grid: Grid, chart: Option<&Chart>, spacing: f64, locate: impl Fn(DVec2) -> DVec3) -> Option<Self> {
        let steps = (grid.size() / spacing).ceil().max(DVec2::ONE);
        let (shape, step) = (steps.to_array().map(|steps| steps as usize + 1), grid.size() / steps);
        let position = |(i, j): (usize, usize)| grid.origin + step * DVec2::new(i as f64, j as f64);
        let measured = Array2::from_shape_fn(shape, |node| locate(position(node)));
        if chart.is_none() && !measured.iter().any(|point| point.is_finite()) {
            return None;
        }
        // Interpolates the offset from the smooth shape, so that a gap follows the surrounding lining.
        let smooth = match chart {
            Some(chart) => Array2::from_shape_fn(shape, |node| chart.ray(position(node)).origin),
            None => integrate_displacement(&measured),
        };
        Some(Self { nodes: fill_gaps(&measured - &smooth) + smooth, origin: grid.origin, step })
    }

    pub fn interpolate(&self, position: DVec2) -> DVec3 {
        let at = (position - self.origin) / self.step;
        let (i, j) = ((at.x as usize).min(self.nodes.nrows() - 2), (at.y as usize).min(self.nodes.ncols() - 2));
        let across = |i: usize| self.nodes[[i, j]].lerp(self.nodes[[i, j + 1]], at.y - j as f64);
        across(i).lerp(across(i + 1), at.x - i as f64)
    }
}

/// The cumulative displacement of each row of nodes from the first, so that a gap follows the tunnel.
fn integrate_displacement(measured: &Array2<DVec3>) -> Array2<DVec3> {
    let step = |row: usize| {
        let steps = &measured.row(row) - &measured.row(row - 1);
        let known: Vec<_> = steps.into_iter().filter(|step| step.is_finite()).collect();
        known.iter().sum::<DVec3>() / known.len() as f64
    };
    let mut steps: ndarray::Array1<_> = (1..measured.nrows()).map(step).collect();
    fill_line(steps.view_mut());
    let mut offsets = vec![DVec3::ZERO];
    for step in steps {
        offsets.push(offsets[offsets.len() - 1] + if step.is_finite() { step } else { DVec3::ZERO });
    }
    Array2::from_shape_fn(measured.dim(), |(row, _)| offsets[row])
}

/// Interpolates linearly between the finite values, and extends the end values.
fn fill_line(mut line: ArrayViewMut1<DVec3>) {
    let known: Vec<_> = (0..line.len()).filter(|&k| line[k].is_finite()).collect();
    let Some(&last) = known.last() else { return };
    for k in 0..line.len() {
        let next = known.partition_point(|&other| other < k);
        let (from, to) = (known[next.saturating_sub(1)], known.get(next).copied().unwrap_or(last));
        line[k] = if from == to { line[to] } else { line[from].lerp(line[to], (k - from) as f64 / (to - from) as f64) };
    }
}

fn fill_gaps(mut values: Array2<DVec3>) -> Array2<DVec3> {
    let gaps: Vec<_> = values.indexed_iter().filter(|(_, value)| !value.is_finite()).map(|(node, _)| node).collect();
    for axis in [0, 1] {
        values.lanes_mut(Axis(axis)).into_iter().for_each(fill_line);
    }
    values.mapv_inplace(|value| if value.is_finite() { value } else { DVec3::ZERO });
    let (rows, columns) = values.dim();
    for _ in 0..SMOOTHING_PASSES {
        for &(i, j) in gaps.iter().filter(|&&(i, j)| i > 0 && j > 0 && i + 1 < rows && j + 1 < columns) {
            values[[i, j]] = (values[[i - 1, j]] + values[[i + 1, j]] + values[[i, j - 1]] + values[[i, j + 1]]) / 4.0;
        }
    }
    values
}
