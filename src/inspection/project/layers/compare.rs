//! Updates the cells that are already measured from a new scan: adds a layer, keeps them, or invalidates them.

use super::pair::{CellPair, MIN_UNALIGNED_RECESSION_MM, RECESSION_SIGMAS};
use super::raster::{CellId, CellState};
use super::{LayerStack, MIN_LAYER_MM, ScanEffect};
use crate::inspection::project::range::RangeExt;
use crate::inspection::project::surface::{Facet, FacetSurface};
use crate::inspection::project::timeline::TimelineScan;
use crate::model::region::CellClass;
use crate::model::verdict::{MIN_REPORTED_AREA, ProjectDiagnostic};
use glam::DVec3;
use itertools::{Itertools, iproduct};
use rayon::iter::Either::{Left, Right};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use shotcrete_core::stats::median;
use shotcrete_core::units::SquareMetres;
use shotcrete_pointcloud::registration::{END_WALL, RigidFit, SurfaceOffset};
use std::iter::repeat;

/// Maximum distance between corresponding cells, in metres: the thickest lining that can be measured.
const MAX_DISTANCE: f64 = 0.6;
/// A rise counts only within this distance of the scan's new lining, in metres. Further away it is scanner drift.
const OVERSPRAY_MARGIN: f64 = 1.0;
/// A cell has receded only if this many cells of its 3 × 3 neighbourhood have. A single one is noise or an edge.
const MIN_RECEDED_NEIGHBOURS: usize = 5;
/// The bottom of a cavity is searched for up to this depth, in metres, and within [`CAVITY_RADIUS_CELLS`].
const MAX_CAVITY_DEPTH: f64 = 1.5;
const CAVITY_RADIUS_CELLS: usize = 3;
/// Search radius for the shortest path through a layer.
const MAX_PATH_CELLS: usize = 5;
/// Two rounds that overlap by this area, in m², must show the same surface on half of it.
const MIN_MISFIT_AREA: f64 = 8.0;
/// An end wall was excavated if it lies this far in front of the next round's rock, in metres.
const MIN_EXCAVATED_OFFSET: f64 = 0.15;

impl LayerStack<'_> {
    /// Also returns the stored cells that project on to no facet of the scan.
    pub(super) fn update_cells(
        &mut self,
        scan: &TimelineScan,
        surface: &FacetSurface,
        unmapped_points: &[DVec3],
    ) -> (ScanEffect, FxHashSet<CellId>) {
        if scan.is_first {
            self.remove_excavated_faces(scan, surface);
        }
        let (mut pairs, unmatched) = self.match_cells(scan, surface);
        let (mut effect, cell_area) = (ScanEffect::default(), self.rasters[0].grid().cell_area());
        // Each round has its own survey error.
        pairs.sort_by_key(|pair| pair.old.history.round);
        for pairs in pairs.chunk_by_mut(|a, b| a.old.history.round == b.old.history.round) {
            let other = pairs[0].old.history.round as usize;
            if other != scan.round && !align_pairs(pairs) && scan.is_first && !is_same_surface(pairs, cell_area) {
                let (round, other) = (scan.added.round.clone(), self.timeline.rounds[other].name.to_owned());
                effect.diagnostics.push(ProjectDiagnostic::Misfit { round, other });
            }
        }
        let points = surface.facets.iter().map(|facet| facet.point).chain(unmapped_points.iter().copied());
        let cavities = self.find_cavities(&unmatched, points.collect());
        let behind: FxHashSet<_> =
            pairs.iter().filter(|pair| pair.rise < -pair.tolerance()).map(|pair| pair.id).collect();
        let count_behind = |id| neighbourhood(id, 1).filter(|(id, _)| behind.contains(id)).count();
        let sprayed_range = scan.metadata.lined_m.expand(OVERSPRAY_MARGIN);
        let compute_update = |pair: &CellPair| {
            if behind.contains(&pair.id) && count_behind(pair.id) >= MIN_RECEDED_NEIGHBOURS {
                return Some((pair.apply_recession(scan.round, scan.is_first), true));
            }
            let may_rise = sprayed_range.includes(self.rasters[pair.id.0].chainage(pair.id.1));
            let rule = if scan.is_first { CellPair::apply_new_round } else { CellPair::apply_later_layer };
            rule(pair, scan.round, may_rise).map(|state| (self.limit_to_shortest_path(pair, state), false))
        };
        let updates: Vec<_> = pairs.par_iter().filter_map(|pair| Some((pair, compute_update(pair)?))).collect();

        // The receded cells, each with its previous thickness.
        let mut receded = Vec::new();
        for (pair, (mut state, has_receded)) in updates {
            let (raster, index, added) =
                (&mut self.rasters[pair.id.0], pair.id.1, state.thickness - pair.old.thickness);
            if raster.owns(index) {
                receded.extend(has_receded.then_some((pair.id, pair.old.thickness)));
                if added > 0.0 {
                    effect.area += pair.new.area;
                    effect.volume += pair.new.area * added / 1e3;
                }
            }
            // In the main region, the scan's own cell class determines this.
            if pair.id.0 > 0 && raster.classes[index] == Some(CellClass::Face) && added >= MIN_LAYER_MM {
                raster.classes[index] = Some(CellClass::Own);
            }
            if added.abs() >= MIN_LAYER_MM {
                state.history.changed_by = scan.rank as u32;
            }
            raster.set(index, state);
        }
        for ((k, index), bottom) in cavities {
            let Some(old) = self.rasters[k].get(index) else { continue };
            receded.extend(self.rasters[k].owns(index).then_some(((k, index), old.thickness)));
            self.rasters[k].set(index, CellState::single_layer(scan.round, 0.0, old.uncertainty, bottom));
        }
        receded.retain(|&(_, thickness)| thickness >= MIN_LAYER_MM);
        let area = SquareMetres(receded.len() as f64 * cell_area);
        if let Some(chainage) = median(receded.iter().map(|&((k, index), _)| self.rasters[k].chainage(index)))
            && area.0 >= MIN_REPORTED_AREA
        {
            let (round, is_registered) =
                (scan.added.round.clone(), scan.is_first || scan.metadata.registered_on.is_some());
            effect.diagnostics.push(ProjectDiagnostic::Receded { round, area, chainage, is_registered });
        }
        (effect, unmatched.into_iter().collect())
    }

    /// Thickness is the shortest distance to the rock. Summing layers along the normal overstates it beside a ledge,
    /// where the shortest path runs through another stored cell.
    fn limit_to_shortest_path(&self, pair: &CellPair, state: CellState) -> CellState {
        let (raster, added) = (&self.rasters[pair.id.0], state.thickness - pair.old.thickness);
        if added <= 0.0 || !state.history.is_sum {
            return state;
        }
        let top = pair.old.point + pair.new.normal * added / 1e3;
        let radius = ((added / 1e3 / raster.grid().cell.x).ceil() as usize + 1).min(MAX_PATH_CELLS);
        let neighbours = neighbourhood(pair.id, radius).filter_map(|((_, index), _)| raster.get(index));
        // Another round's cells have another survey error.
        let same_round = neighbours.filter(|neighbour| neighbour.history.round == pair.old.history.round);
        let paths = same_round.map(|neighbour| neighbour.thickness + 1e3 * neighbour.point.distance(top));
        CellState { thickness: paths.fold(state.thickness, f64::min), ..state }
    }

    /// Returns the measured cells that project on to a facet of `surface`, and those that do not.
    fn match_cells<'s>(&self, scan: &TimelineScan, surface: &'s FacetSurface) -> (Vec<CellPair<'s>>, Vec<CellId>) {
        let rasters = self.rasters.iter().enumerate();
        let candidates = rasters.flat_map(|(k, raster)| repeat(k).zip(raster.candidate_cells(scan.metadata.scanned_m)));
        let match_cell = |id: CellId| {
            let old = self.rasters[id.0].get(id.1)?;
            let Some(offset) = surface.project_through_layer(old.point, MAX_DISTANCE) else { return Some(Right(id)) };
            let (new, is_aligned) = (&surface.facets[offset.facet], old.history.round == scan.round as u32);
            Some(Left(CellPair { id, old, new, rise: -1e3 * offset.normal_offset, is_aligned }))
        };
        candidates.collect_vec().into_par_iter().filter_map(match_cell).collect()
    }

    /// Returns the `unmatched` cells that have `points` behind them, each with the position of the cavity's bottom.
    fn find_cavities(&self, unmatched: &[CellId], points: Vec<DVec3>) -> Vec<(CellId, DVec3)> {
        let to_facet = |&id: &CellId| Some((id, Facet::from_cell(&self.rasters[id.0].region, id.1)?));
        let (cells, facets): (Vec<_>, Vec<_>) = unmatched.iter().filter_map(to_facet).unzip();
        let surface = FacetSurface::new(facets, |facet| facet.point);
        let measure_depth = |point: DVec3| {
            let offset = surface.project(point, MAX_CAVITY_DEPTH)?;
            let threshold =
                (RECESSION_SIGMAS * surface.facets[offset.facet].uncertainty).max(MIN_UNALIGNED_RECESSION_MM);
            (1e3 * offset.normal_offset < -threshold).then_some((cells[offset.facet], offset.normal_offset))
        };
        let depths: FxHashMap<_, _> = points.into_par_iter().filter_map(measure_depth).collect();
        // The side of an opening also lies behind the cells at its edge, but only along a line.
        let find_bottom = |(&id, facet): (&CellId, &Facet)| {
            let (mut quadrants, mut depth) = ([false; 4], 0.0);
            for (other, [i, j]) in neighbourhood(id, CAVITY_RADIUS_CELLS).filter(|(_, [i, j])| i * j != 0) {
                if let Some(&neighbour_depth) = depths.get(&other) {
                    (quadrants[usize::from(i > 0) + 2 * usize::from(j > 0)], depth) = (true, neighbour_depth);
                }
            }
            (quadrants == [true; 4]).then(|| (id, facet.point + facet.normal * depth))
        };
        cells.iter().zip(&surface.facets).filter(|_| !depths.is_empty()).filter_map(find_bottom).collect()
    }

    /// A sprayed face is lining only until the next round is blasted.
    fn remove_excavated_faces(&mut self, scan: &TimelineScan, rock: &FacetSurface) {
        for raster in &mut self.rasters[1..] {
            let Some(chart) = raster.region.chart.as_ref().filter(|chart| chart.opening.is_none()) else { continue };
            let is_end_wall = |&index: &[usize; 2]| {
                END_WALL.matches_normal(chart.nearest_node(raster.grid().centre(index)).normal, chart.forward)
            };
            let end_wall: Vec<_> = raster.candidate_cells(scan.metadata.scanned_m).filter(is_end_wall).collect();
            let measured: Vec<_> = end_wall.iter().filter_map(|&index| raster.get(index)).collect();
            let is_excavated = |state: &&CellState| {
                rock.project(state.point, f64::MAX).is_some_and(|offset| offset.normal_offset > MIN_EXCAVATED_OFFSET)
            };
            if 2 * measured.iter().filter(is_excavated).count() > measured.len() {
                for index in end_wall {
                    raster.region.map.clear_cell(index);
                    raster.classes[index] = Some(CellClass::NoWall);
                }
            }
        }
    }
}

/// The cells within `radius` cells of one, including itself, each with its offset.
fn neighbourhood((raster, [i, j]): CellId, radius: usize) -> impl Iterator<Item = (CellId, [isize; 2])> {
    let steps = -(radius as isize)..=radius as isize;
    iproduct!(steps.clone(), steps)
        .map(move |(a, b)| ((raster, [i.wrapping_add_signed(a), j.wrapping_add_signed(b)]), [a, b]))
}

/// Removes the survey error between two rounds from their rises. Returns whether it could be estimated.
fn align_pairs(pairs: &mut [CellPair]) -> bool {
    let residual =
        |pair: &CellPair| SurfaceOffset { point: pair.old.point, normal: pair.new.normal, distance: pair.rise / 1e3 };
    let residuals: Vec<_> = pairs.iter().map(residual).collect();
    let uncertainty = median(pairs.iter().step_by(7).map(|pair| pair.old.uncertainty.max(pair.new.uncertainty) / 1e3));
    let Some(fit) = uncertainty.and_then(|uncertainty| RigidFit::solve(&residuals, uncertainty)) else { return false };
    for pair in pairs {
        (pair.rise, pair.is_aligned) = (pair.rise + 1e3 * fit.offset_change(pair.old.point, pair.new.normal), true);
    }
    true
}

/// Whether a rock scan shows the stored lining, or the rock that it was sprayed on.
fn is_same_surface(pairs: &[CellPair], cell_area: f64) -> bool {
    let fits =
        |pair: &&CellPair| [0.0, -pair.old.thickness].iter().any(|rise| (pair.rise - rise).abs() <= pair.tolerance());
    (pairs.len() as f64) * cell_area < MIN_MISFIT_AREA || 2 * pairs.iter().filter(fits).count() >= pairs.len()
}
