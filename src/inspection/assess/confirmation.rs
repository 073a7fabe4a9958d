//! Confirms the minimum rule for panels that rely on their bolts. There the rule has no margin for an uneven lining, so
//! limit analysis of the measured thickness must also carry the block.

use crate::model::design::Design;
use crate::model::verdict::{Assessment, Verdict, compute_bond_width};
use glam::DVec2;
use itertools::{Itertools, iproduct};
use ndarray::Array2;
use ordered_float::OrderedFloat;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap, iter_indices};
use shotcrete_core::stats::min_max;
use shotcrete_core::units::{DesignValue, Kilonewtons, Millimetres};
use shotcrete_structural::mechanics::{BoltedSlab, MeshResolution};
use shotcrete_structural::panel::PanelMeans;
use std::f64::consts::SQRT_2;

/// Multiplier of the standard deviation for a two-sided interval of about 95 %.
pub(crate) const COVERAGE_FACTOR: f64 = 2.0;
/// Tolerances for rounded coordinates: of an outline in cells, and of a bolt in metres.
const CELL_TOLERANCE: f64 = 0.06;
const BOLT_TOLERANCE: f64 = 1e-3;
/// Maximum distance in cells from a bolt head's edge to the centre of an adjacent cell.
const HEAD_BORDER_CELLS: f64 = 1.5;

/// The thickness assumed for unmeasured cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum GapPolicy {
    Bare,
    /// Bare, except under a listed bolt's head of this radius in metres, which no scan can see. There the thinnest
    /// adjacent cell is assumed.
    BareBeyondHeads(f64),
    /// Only for lining that no pass depends on, where gaps are not penalised.
    Constant(Millimetres),
}

/// Confirms the panels of one map against one design.
#[derive(Clone, Copy)]
pub(crate) struct Confirmation<'a> {
    pub map: &'a ThicknessMap,
    pub design: &'a Design,
    /// Subtracted from every cell, for its uncertainty.
    pub allowance: Millimetres,
    pub gaps: GapPolicy,
}

impl<'a> Confirmation<'a> {
    pub fn for_simulation(map: &'a ThicknessMap, design: &'a Design) -> Self {
        Self { map, design, allowance: Self::survey_allowance(design), gaps: GapPolicy::Bare }
    }

    /// The allowance that applies even to an exact map.
    pub fn survey_allowance(design: &Design) -> Millimetres {
        Millimetres(COVERAGE_FACTOR * design.acceptance.survey_error.0)
    }

    /// Whether `panel` passes the capacity rule, but bond alone does not certainly carry its block.
    pub fn is_required(&self, panel: &Assessment) -> bool {
        let support = &self.design.support;
        let is_bonded = |means: PanelMeans| {
            support.bond_capacity(&panel.shape, compute_bond_width(&means, support)) >= panel.capacity.load
        };
        let thinner = panel.means.shifted(Millimetres(-self.allowance.0), support.bond_band());
        let (is_candidate, with_gaps) = match self.gaps {
            GapPolicy::Constant(_) => (panel.capacity.carries_block(), panel.means),
            _ => (panel.verdict() <= Verdict::Thin, panel.means.with_gaps_bare()),
        };
        self.design.confirm_by_analysis && is_candidate && !(is_bonded(thinner) && is_bonded(with_gaps))
    }

    /// Makes `panel` unverified if it relies on its bolts and its lower bound is under the load.
    pub fn apply(&self, panel: Assessment, outline: &Polygon) -> Assessment {
        if !self.is_required(&panel) {
            return panel;
        }
        panel.with_confirmation(self.compute_bound_up_to(outline, panel.capacity.load), self.has_bare_gaps(outline))
    }

    /// Whether any cell under `outline` is a gap that counts as bare rock.
    pub fn has_bare_gaps(&self, outline: &Polygon) -> bool {
        let (grid, thickness) = self.extract_filled(outline);
        let is_bare_gap = |cell| thickness[cell] == 0.0 && self.measured_at(grid.centre(cell)).is_nan();
        outline.compute_overlaps(&grid).iter().any(|&(cell, _)| is_bare_gap(cell))
    }

    pub fn compute_best_bound(&self, outline: &Polygon) -> DesignValue<Kilonewtons> {
        self.compute_bound_up_to(outline, DesignValue(Kilonewtons(f64::INFINITY)))
    }

    /// The coarse bound if it reaches `target`, otherwise the greater of the coarse and the fine bound.
    fn compute_bound_up_to(&self, outline: &Polygon, target: DesignValue<Kilonewtons>) -> DesignValue<Kilonewtons> {
        let coarse = self.compute_lower_bound(outline, MeshResolution::Coarse);
        let fine = (coarse < target).then(|| self.compute_lower_bound(outline, MeshResolution::Fine));
        fine.filter(|&fine| fine > coarse).unwrap_or(coarse)
    }

    /// Lower bound on the load that the slab carries on its bolt plates; zero if the solver does not converge.
    pub fn compute_lower_bound(&self, outline: &Polygon, resolution: MeshResolution) -> DesignValue<Kilonewtons> {
        let (support, (grid, thickness)) = (&self.design.support, self.extract_filled(outline));
        let moments = thickness.mapv(|t| support.moment_capacity(Millimetres((t - self.allowance.0).max(0.0))));
        let slab = BoltedSlab { outline, inset: self.design.band.inset.0, plate_radius: support.plate.0 / 2e3 };
        let load = slab.compute_lower_bound(resolution, &grid, moments.view()).unwrap_or(0.0);
        DesignValue(Kilonewtons(load * compute_block_ratio(outline)))
    }

    /// The cells under `outline`, with gaps filled by the gap policy.
    fn extract_filled(&self, outline: &Polygon) -> (Grid, Array2<f64>) {
        let (map_grid, (low, high)) = (&self.map.grid, outline.bounds());
        let from = (map_grid.to_cell_units(low) + CELL_TOLERANCE).floor();
        let to = (map_grid.to_cell_units(high) - CELL_TOLERANCE).ceil();
        let shape = (to - from).to_array().map(|cells| (cells as usize).max(1));
        let grid = Grid { origin: map_grid.origin + from * map_grid.cell, cell: map_grid.cell, shape };
        let measured = Array2::from_shape_fn(shape, |(i, j)| self.measured_at(grid.centre([i, j])));
        let mut filled = measured.mapv(|t| self.fill_gap(t));
        if let GapPolicy::BareBeyondHeads(radius) = self.gaps {
            for &bolt in &outline.0 {
                let within = |distance: f64| {
                    let [from, to] = [bolt - distance, bolt + distance].map(|corner| grid.find_nearest_cell(corner));
                    let square = iter_indices(from[0]..to[0] + 1, from[1]..to[1] + 1);
                    square.filter(move |&cell| grid.centre(cell).distance(bolt) <= distance)
                };
                let border = within(radius + HEAD_BORDER_CELLS * grid.cell.max_element()).map(|cell| measured[cell]);
                let thinnest = Some(min_max(border).0).filter(|t| t.is_finite()).unwrap_or(0.0);
                let hidden = within(radius + BOLT_TOLERANCE).filter(|&cell| measured[cell].is_nan());
                hidden.for_each(|cell| filled[cell] = thinnest);
            }
        }
        (grid, filled)
    }

    fn measured_at(&self, position: DVec2) -> f64 {
        self.map.grid.find_cell(position).map_or(f64::NAN, |index| self.map.thickness[index])
    }

    fn fill_gap(&self, thickness: f64) -> f64 {
        match self.gaps {
            _ if !thickness.is_nan() => thickness,
            GapPolicy::Constant(constant) => constant.0,
            _ => 0.0,
        }
    }

    /// Heuristic uniform thickness, in millimetres, with the same capacity on bolts as a rectangular panel.
    ///
    /// The slab yields near the plates. A tilting block loads opposite corners equally, so the weaker of a pair counts.
    pub fn estimate_equivalent_thickness(&self, corner: DVec2, size: DVec2) -> f64 {
        /// Sample directions across a corner, and radii relative to the distance from the bolt to the block's corner.
        const DIRECTIONS: [DVec2; 3] = [DVec2::new(0.966, 0.259), DVec2::splat(SQRT_2 / 2.0), DVec2::new(0.259, 0.966)];
        const RADII: [f64; 3] = [0.6, 1.0, 1.4];
        let distance = SQRT_2 * self.design.band.inset.0;
        let [a, b, c, d] = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|unit| {
            let (bolt, inward) = (corner + unit * size, distance * (1.0 - 2.0 * unit));
            let positions = iproduct!(RADII, DIRECTIONS).map(|(radius, direction)| bolt + radius * direction * inward);
            positions.map(|position| self.fill_gap(self.measured_at(position)).powi(2)).sum::<f64>()
        });
        ((a.min(c) + b.min(d)) / (2 * RADII.len() * DIRECTIONS.len()) as f64).sqrt()
    }

    /// Ranks placements for the analysis: the weakest that satisfies `keep` in each half-panel square. Groups cover
    /// one panel's area and are sorted weakest first. Placements are minimum corners from `lattice`.
    pub fn rank_candidates(&self, lattice: [&[f64]; 2], size: DVec2, keep: impl Fn(DVec2) -> bool) -> Vec<Vec<DVec2>> {
        let [along, around] = (size / 2.0 / self.map.grid.cell).to_array().map(|steps| (steps as usize).max(1));
        let strength = |&corner: &DVec2| OrderedFloat(self.estimate_equivalent_thickness(corner, size));
        let weakest = |(chainages, arcs): (&[f64], &[f64])| {
            let corners = iproduct!(chainages, arcs).map(|(&chainage, &arc)| DVec2::new(chainage, arc));
            corners.filter(|&corner| keep(corner)).min_by_key(strength)
        };
        let group = |(chainages, arcs): (&[f64], &[f64])| {
            let squares = iproduct!(chainages.chunks(along), arcs.chunks(around));
            squares.filter_map(weakest).sorted_by_key(strength).collect()
        };
        iproduct!(lattice[0].chunks(2 * along), lattice[1].chunks(2 * around)).map(group).collect()
    }
}

/// Weight of the rule's block over that of the analysis. For three bolts the rule uses the pyramid on their
/// parallelogram, and the analysis that on their triangle. A pyramid's weight is proportional to A²/O.
fn compute_block_ratio(outline: &Polygon) -> f64 {
    let sides: Vec<f64> = outline.edges().map(|(a, b)| a.distance(b)).collect();
    let (perimeter, longest) = (sides.iter().sum::<f64>(), min_max(sides.iter().copied()).1);
    if sides.len() == 3 { 4.0 * perimeter / (2.0 * (perimeter - longest)) } else { 1.0 }
}
