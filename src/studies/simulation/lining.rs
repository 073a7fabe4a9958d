//! A study's lining on a grid: random fields of thickness, conditioned on any drilled holes.

use super::study::Study;
use glam::DVec2;
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{ARC, CHAINAGE, Table};
use shotcrete_core::map::{Grid, THICKNESS_COLUMN, THICKNESS_LIMITS};
use shotcrete_structural::field::{Conditioning, Generator, Kriging, Marginal};
use std::path::Path;

const HOLE_COUNT: Limits = Limits::new(0.0, 2000.0, "holes, or simulate a shorter stretch");
const HOLE: Limits = Limits::new(1.0, THICKNESS_LIMITS.max, "mm");
/// Holes that are five standard deviations from the model's prediction would distort the conditioned field.
const MAX_SQUARED_SCORE: f64 = 25.0;
/// Smaller fields than this many cells are not worth sharing between threads.
const PARALLEL_CELLS: usize = 1 << 16;

pub(crate) struct SimulatedLining {
    pub generator: Generator,
    marginal: Marginal,
    holes: Option<Kriging>,
    seed: u64,
}

impl SimulatedLining {
    pub fn new(study: &Study, grid: &Grid) -> Result<Self> {
        let read = |path: &Path| read_holes(path, study, grid).map_err(|error| error.in_file(path));
        let holes = study.holes.as_deref().map(read).transpose()?;
        let generator = Generator::new(&study.correlation, grid)?;
        Ok(Self { generator, marginal: study.marginal(), holes, seed: study.seed })
    }

    /// One field of thickness in millimetres.
    pub fn sample_thickness(&self, realisation: u64) -> Array2<f64> {
        let mut field = self.generator.sample(self.seed, realisation);
        if let Some(holes) = &self.holes {
            field = holes.apply(&field);
        }
        let scores = field.as_slice_memory_order_mut().expect("the field owns its cells");
        scores.par_chunks_mut(PARALLEL_CELLS).for_each(|scores| self.marginal.transform_in_place(scores));
        field
    }
}

/// Each hole fixes the cell that it lies in.
fn read_holes(path: &Path, study: &Study, grid: &Grid) -> Result<Kriging> {
    let table = Table::open(path, &[CHAINAGE, ARC, THICKNESS_COLUMN])?;
    let fields = table.require_columns([&CHAINAGE, &ARC, &THICKNESS_COLUMN])?;
    if study.cov == 0.0 {
        return Err(Error::new("option_conflict", "an even lining cannot be bent through holes", "Give a cov above 0"));
    }
    let mut scores: Vec<([usize; 2], f64)> = Vec::new();
    table.for_each_row(|row| {
        let [chainage, arc, thickness] = row.parse_numbers(fields)?;
        let position = DVec2::new(chainage, arc);
        // A hole on the line between two cells must not land by rounding error.
        let Some(index) = grid.find_cell(position + 1e-9).or(grid.find_cell(position - 1e-9)) else {
            let cause = format!("the hole at chainage {chainage}, arc {arc} is off the simulated lining");
            let DVec2 { x, y } = grid.end();
            let remedy = format!("Measure from the corner of the panel or map, which reaches to {x:.2} by {y:.2} m");
            return Err(Error::new("hole_outside_map", cause, remedy));
        };
        if scores.iter().any(|&(occupied, _)| occupied == index) {
            let cause = "the hole is in the same cell as an earlier one";
            return Err(Error::new("hole_duplicate", cause, "Keep one of them, or take a smaller cell"));
        }
        HOLE_COUNT.check("the number of holes", scores.len() as f64 + 1.0)?;
        scores.push((index, study.marginal().score(HOLE.check("thickness_mm", thickness)?)));
        Ok(())
    })?;
    let kriging = Conditioning::new(&study.correlation, grid).condition_on(scores);
    kriging.filter(|kriging| kriging.compute_mahalanobis() <= MAX_SQUARED_SCORE).ok_or_else(|| {
        let remedy = "Check the mean and the cov, or give a rougher model or a nugget";
        Error::new("holes_implausible", "the study's field could not have given these holes", remedy)
    })
}
