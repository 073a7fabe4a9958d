//! A slab with its supports and load, meshed once for any thickness field on one grid.

use super::collapse::{self, CollapseResult, LoadCase, NodeKind, SlabLoad};
use super::mesh::{Quad, SlabMesh, place_lines};
use glam::DVec2;
use ndarray::ArrayView2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::{Grid, Polygon};
use std::f64::consts::FRAC_1_SQRT_2;

/// Tolerance for a coordinate on the unit square.
const EPSILON: f64 = 1e-6;
/// A cell that covers a smaller fraction of a triangle only touches it, and is ignored.
const MIN_OVERLAP: f64 = 1e-5;
/// The mesh around a bolt plate is subdivided once more for each of this many divisions.
const DIVISIONS_PER_CUT: usize = 9;

/// How a slab is supported.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SlabSupport {
    /// All four edges are simply supported.
    #[default]
    Simple,
    /// All four edges are clamped.
    Clamped,
    /// Only the four bolt plates support it. It is continuous with neighbours under the same load.
    Bolts,
    /// Only the four corners are supported, and the edges are free.
    Corners,
    /// It spans along the chainage between two simply supported edges. The other two are free.
    OneWay,
}

/// A slab without its thickness. Lengths are in metres.
#[derive(Debug, Clone, Copy)]
pub struct SlabModel {
    pub outline: Quad,
    pub support: SlabSupport,
    pub load: SlabLoad,
    /// From the outline to the block's edge.
    pub inset: f64,
    pub plate_radius: f64,
}

pub struct MeshedSlab {
    case: LoadCase,
    mesh: SlabMesh,
    nodes: Vec<NodeKind>,
    /// The cells under each triangle, with their fractions of its area.
    cells: Vec<Vec<([usize; 2], f64)>>,
}

impl SlabModel {
    fn validate(&self) -> Result<()> {
        let (block, bolts) = (self.load != SlabLoad::Uniform, self.support == SlabSupport::Bolts);
        if block {
            self.outline.validate_block_inset(self.inset)?;
        }
        let (cause, remedy) = if bolts && self.outline.to_fraction(self.plate_radius).max_element() > 0.45 {
            ("the bolt plates meet", "Give a larger panel or a smaller bolts.plate_mm")
        } else if block && bolts && self.inset < 1.02 * FRAC_1_SQRT_2 * self.plate_radius {
            let remedy = "Give a larger block.inset_m, or a uniform load";
            ("the block's corners rest on the bolt plates, so no load would bend the slab", remedy)
        } else {
            return Ok(());
        };
        Err(Error::new("slab_geometry_invalid", cause, remedy))
    }

    /// The distances from the outline at which the mesh needs a line.
    fn required_lines(&self, divisions: usize) -> Vec<f64> {
        let block_edge = (self.load != SlabLoad::Uniform).then_some(self.inset);
        if self.support != SlabSupport::Bolts {
            return Vec::from_iter(block_edge);
        }
        // These put three nodes on the rim of each quarter plate, and grade the mesh where the fan forms.
        let plate = [0.0, FRAC_1_SQRT_2, 1.0].map(|fraction| fraction * self.plate_radius);
        let is_distinct = |offset: &f64| block_edge.is_none_or(|edge| (offset / edge - 1.0).abs() > 0.01);
        let mut offsets = Vec::from_iter(plate.into_iter().filter(is_distinct).chain(block_edge));
        offsets.sort_unstable_by(f64::total_cmp);
        let cuts = divisions.div_ceil(DIVISIONS_PER_CUT);
        let cut = |&[from, to]: &[f64; 2]| (1..=cuts).map(move |k| from + (to - from) * k as f64 / cuts as f64);
        offsets.array_windows().flat_map(cut).collect()
    }

    fn classify_node(&self, unit: DVec2) -> NodeKind {
        let from_edge = unit.min(1.0 - unit);
        let on_edge = from_edge.cmplt(DVec2::splat(EPSILON));
        let is_supported = match self.support {
            SlabSupport::Simple | SlabSupport::Clamped => on_edge.any(),
            SlabSupport::Bolts => (from_edge / self.outline.to_fraction(self.plate_radius)).length() < 1.01,
            SlabSupport::Corners => on_edge.all(),
            SlabSupport::OneWay => on_edge.x,
        };
        let under_block = (from_edge - self.outline.to_fraction(self.inset)).min_element() > -EPSILON;
        match is_supported {
            true => NodeKind::Supported,
            false if under_block && self.load != SlabLoad::Uniform => NodeKind::UnderBlock,
            false => NodeKind::Free,
        }
    }

    /// With about `divisions` cells of four triangles along each axis. `grid` must cover the slab.
    pub fn build_mesh(&self, divisions: [usize; 2], grid: &Grid) -> Result<MeshedSlab> {
        self.validate()?;
        let offsets = self.required_lines(divisions[0].max(divisions[1]));
        let fractions = |axis: usize| offsets.iter().map(move |&offset| self.outline.to_fraction(offset)[axis]);
        let lines = [0, 1].map(|axis| place_lines(divisions[axis], fractions(axis)));
        let (mesh, units) = SlabMesh::crossed(&self.outline, &lines);
        let cells = (0..mesh.triangles.len()).map(|triangle| find_overlaps(mesh.corners(triangle), grid)).collect();
        let case = LoadCase {
            is_continuous: matches!(self.support, SlabSupport::Clamped | SlabSupport::Bolts),
            load: self.load,
            centre: self.outline.inset(self.inset).polygon().centre(),
            size: self.outline.sides(),
        };
        Ok(MeshedSlab { case, nodes: units.iter().map(|&unit| self.classify_node(unit)).collect(), mesh, cells })
    }
}

/// The cells under a triangle, with their fractions of its area.
pub(super) fn find_overlaps(corners: [DVec2; 3], grid: &Grid) -> Vec<([usize; 2], f64)> {
    let mut cells = Polygon(corners.to_vec()).compute_overlaps(grid);
    let area = |cells: &[([usize; 2], f64)]| cells.iter().map(|cell| cell.1).sum::<f64>();
    let min_area = MIN_OVERLAP * area(&cells);
    cells.retain(|cell| cell.1 > min_area);
    let total = area(&cells);
    cells.iter_mut().for_each(|cell| cell.1 /= total);
    cells
}

impl MeshedSlab {
    /// The collapse of a slab whose cells have these moment capacities, in kNm a metre.
    pub fn solve_collapse(&self, moment: ArrayView2<f64>) -> Result<CollapseResult> {
        // A yield line follows the weak part of a triangle, so the mean is geometric. One bare cell makes it zero.
        let log_term = |&(index, fraction): &([usize; 2], f64)| fraction * moment[index].ln();
        let capacity = Vec::from_iter(self.cells.iter().map(|cells| cells.iter().map(log_term).sum::<f64>().exp()));
        collapse::solve(&self.case, &self.mesh, &self.nodes, &capacity)
    }
}

shotcrete_core::impl_names!(
    SlabSupport,
    Simple = "simple",
    Clamped = "clamped",
    Bolts = "bolts",
    Corners = "corners",
    OneWay = "one-way"
);
