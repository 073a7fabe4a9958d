//! The required depth per tile: the maximum over all panels, placements and lots.

use super::patch::{ResprayPatch, TileDepths, TileGrid, round_depth};
use crate::inspection::assess::{MIN_OUTSIDE_COVERAGE, Panel, PlacementRun, assess_rectangle, mean_measured};
use crate::inspection::qa::lots::{Lot, find_thinnest_window};
use crate::inspection::qa::sprayed::SprayedLining;
use crate::inspection::qa::window::Bounds;
use crate::model::design::{Design, ThicknessRule};
use crate::model::verdict::{Assessment, Verdict};
use itertools::Itertools;
use ndarray::{Array2, s};
use rayon::prelude::*;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap};
use shotcrete_structural::capacity::PanelShape;
use shotcrete_structural::panel::{Footprint, SummedAreas};

/// Loop guard. Each iteration deepens a tile, and a block has far fewer tiles than this.
const MAX_ITERATIONS: usize = 2000;

impl SprayedLining<'_> {
    /// Every requirement is monotonic in thickness, so each is met separately and the maximum depth is taken.
    pub(super) fn compute_required_depths(&self, tiles: &TileGrid, lots: &[Lot]) -> Array2<f64> {
        let layout = &self.assessed.layout;
        let deficient =
            layout.iter().chain(&layout.unconfirmed).filter(|p| p.assessment.needs_spraying()).collect_vec();
        let mut demands: Vec<_> = deficient.par_iter().filter_map(|panel| self.repair_panel(tiles, panel)).collect();
        let placement_verdict = layout.worst_placement.as_ref().map(|panel| panel.assessment.verdict());
        if layout.outside.as_ref().map(|outside| outside.verdict).or(placement_verdict) > Some(Verdict::Pass) {
            demands.par_extend(self.split_blocks().into_par_iter().flat_map_iter(|b| self.repair_block(tiles, b)));
        }
        demands.par_extend(lots.par_iter().flat_map(|lot| {
            let thin = lot.thin_blocks.par_iter().filter_map(|&block| self.repair_minimum(tiles, lot, block));
            let bare = lot.bare_squares.par_iter().filter_map(|&square| self.repair_bare(tiles, lot, square));
            thin.chain(bare).chain(self.repair_mean(tiles, lot))
        }));
        let mut depths = Array2::<f64>::zeros(tiles.shape());
        demands.into_iter().flatten().for_each(|(tile, depth)| depths[tile] = depths[tile].max(depth));
        depths
    }

    fn repair_panel(&self, tiles: &TileGrid, panel: &Panel) -> Option<TileDepths> {
        let bounds = panel.outline.bounds();
        let mut patch = ResprayPatch::new(tiles, self.extract_window(bounds, 0.0)?);
        let designs = self.criteria.find_designs(bounds).map(|(_, design)| design).collect_vec();
        fill_panel(&mut patch, &panel.outline, panel.assessment.shape, &designs, |a| a.verdict() == Verdict::Pass);
        patch.fill_coarsely(bounds, |map| self.criteria.compute_confirmed_fraction(map, panel));
        Some(patch.depths)
    }

    fn repair_block(&self, tiles: &TileGrid, cells: Grid) -> Vec<TileDepths> {
        let runs = self.assessed.layout.non_passing.runs_in(cells);
        let groups = runs.into_group_map_by(|run| (run.design, run.size.x.to_bits())).into_values();
        groups.filter_map(|runs| self.repair_placements(tiles, cells, &runs)).collect()
    }

    /// Repairs the thinnest placement of `runs` in `cells` until none is deficient. All runs share one design and size.
    fn repair_placements(&self, tiles: &TileGrid, cells: Grid, runs: &[&PlacementRun]) -> Option<TileDepths> {
        let (design, size) = (self.design.get_design(runs[0].design), runs[0].size);
        let outside = &self.assessed.layout.outside;
        let mut corners = runs.iter().flat_map(|run| run.corners_in(cells)).collect_vec();
        let is_short =
            |a: &Assessment| !a.capacity.carries_block() || a.means.governing() < design.required_thickness();
        let is_deficient = |a: &Assessment| match outside {
            Some(_) => a.coverage() >= MIN_OUTSIDE_COVERAGE && is_short(a),
            None => self.criteria.apply_uncertainty(*a, design).needs_spraying(),
        };
        let is_repaired = |a: &Assessment| if outside.is_some() { !is_short(a) } else { a.verdict() == Verdict::Pass };
        let mut patch = ResprayPatch::new(tiles, self.extract_block(cells)?);
        for iteration in 0..MAX_ITERATIONS {
            let (sums, mut worst) = (SummedAreas::new(&patch.after, design.support.bond_band()), None);
            corners.retain(|&corner| {
                let a = assess_rectangle(&sums, corner, size, design);
                let keep = if iteration == 0 { is_deficient(&a) } else { !is_repaired(&a) };
                if keep && worst.is_none_or(|(min_thickness, _)| a.means.governing() < min_thickness) {
                    worst = Some((a.means.governing(), corner));
                }
                keep
            });
            let Some((_, corner)) = worst else { break };
            let (outline, shape) = (Polygon::rectangle(corner, size), PanelShape::rectangle(size));
            if !fill_panel(&mut patch, &outline, shape, &[design], is_repaired) {
                break;
            }
        }
        Some(patch.depths)
    }

    fn repair_minimum(&self, tiles: &TileGrid, lot: &Lot, block: Bounds) -> Option<TileDepths> {
        let cells @ [along, around] = self.averaging_cells();
        let mut patch = ResprayPatch::new(tiles, self.extract_class(block, lot.class)?);
        for _ in 0..MAX_ITERATIONS {
            let (min_thickness, square) = find_thinnest_window(&patch.after, cells)?;
            let [i, j] = patch.after.grid.find_cell(square.0 + patch.after.grid.cell / 2.0)?;
            let is_met = |map: &ThicknessMap| {
                let square = map.thickness.slice(s![i..i + along, j..j + around]);
                mean_measured(square.iter().copied()) >= Some(lot.minimum_limit.0)
            };
            if ThicknessRule::meets_limit(min_thickness, lot.minimum_limit) || !patch.fill(square, is_met) {
                break;
            }
        }
        Some(patch.depths)
    }

    /// Bare cells get the required thickness. The square is padded, since the patch may extend beyond it.
    fn repair_bare(&self, tiles: &TileGrid, lot: &Lot, (low, high): Bounds) -> Option<TileDepths> {
        let padding = (high - low) / 2.0;
        let window = self.extract_class((low - padding, high + padding), lot.class)?;
        let measured = window.map.grid.indices().filter(|&index| !window.map.thickness[index].is_nan());
        let bare = measured.map(|index| window.source_index(index)).filter(|&index| self.is_bare(index));
        Some(bare.map(|index| (tiles.tile_at(index), round_depth(lot.required.0))).collect())
    }

    fn repair_mean(&self, tiles: &TileGrid, lot: &Lot) -> Option<TileDepths> {
        lot.totals.mean().filter(|mean| lot.is_covered && !ThicknessRule::meets_limit(mean.0, lot.mean_limit))?;
        let mut patch = ResprayPatch::new(tiles, self.extract_class(lot.bounds, lot.class)?);
        patch.fill(lot.bounds, |map| mean_measured(map.measured_values()) >= Some(lot.mean_limit.0));
        Some(patch.depths)
    }
}

fn fill_panel(
    patch: &mut ResprayPatch,
    outline: &Polygon,
    shape: PanelShape,
    designs: &[&Design],
    is_repaired: impl Fn(&Assessment) -> bool,
) -> bool {
    let footprints = designs.iter().map(|design| Footprint::new(outline, design.band, &patch.after.grid)).collect_vec();
    patch.fill(outline.bounds(), |map| {
        designs.iter().zip(&footprints).all(|(design, footprint)| {
            let means = footprint.compute_means(map.thickness.view(), design.support.bond_band());
            is_repaired(&Assessment::new(means, shape, design))
        })
    })
}
