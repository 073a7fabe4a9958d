//! The capacity of a cracked lining that only its bolts support. Units are newtons and millimetres.

use super::materials::Fibres;
use super::phases::compute_dynamic_capacity;
use crate::model::design::Design;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::Mode;
use shotcrete_structural::mechanics::{
    BoltedSlab, BondLaw, ConcreteModel, MeshResolution, RESIDUAL_WIDTH, StripModel, StripState,
};

pub(super) const THICKNESS: Limits = Limits::new(20.0, 400.0, "mm");
/// The crack width from which the fibres alone carry the load: that of f_R1 in EN 14651.
const FIBRE_CRACK_WIDTH: f64 = 0.5;

/// One lining under its design's block.
#[derive(Debug, Clone)]
pub(crate) struct LoadedLining {
    pub design: Design,
    pub thickness: f64,
    pub fibres: Fibres,
    pub material: ConcreteModel,
    pub bond: BondLaw,
    /// From the block's edge to the strip's line of bolts.
    pub to_bolt: f64,
    pub restraint: f64,
}

/// The lining without bond outside the block.
#[derive(Debug, Clone)]
pub(crate) struct DebondedResponse {
    pub states: Vec<StripState>,
    /// What it carries in bending once it has cracked, with no partial factor.
    pub residual: f64,
    /// The design value of the lesser of `residual` and the dynamic capacity.
    pub bending: f64,
}

/// The sides of the block's base, in metres.
fn block_size(design: &Design) -> DVec2 {
    design.panel_size() - 2.0 * design.band.inset.0
}

/// O, the length of the block's edge, in metres.
fn block_perimeter(design: &Design) -> f64 {
    2.0 * block_size(design).element_sum()
}

/// a = 2 O m / P: the span at which a strip on a line of bolts carries what the panel does on its four plates.
/// P is a lower bound, so the span errs long.
pub(super) fn compute_span(design: &Design) -> Result<f64> {
    let size = design.panel_size();
    let (outline, grid) = (Polygon::rectangle(DVec2::ZERO, size), Grid { cell: size, ..Grid::UNIT });
    let slab = BoltedSlab { outline: &outline, inset: design.band.inset.0, plate_radius: design.support.plate.0 / 2e3 };
    let load = slab.compute_lower_bound(MeshResolution::Coarse, &grid, Array2::ones(grid.shape).view())?;
    Ok(2e3 * block_perimeter(design) / load)
}

pub(super) fn solve_strip(strip: StripModel) -> Result<Vec<StripState>> {
    let cause = "the analysis of the cracking lining did not converge";
    let remedy = "Try a slightly different thickness or restraint";
    strip.solve_curve().ok_or_else(|| Error::new("solver_not_converged", cause, remedy))
}

impl LoadedLining {
    pub fn build_strip(&self) -> StripModel {
        let half_block = 1e3 * block_size(&self.design).min_element() / 2.0;
        StripModel::new(self.thickness, self.material, self.bond, half_block, self.to_bolt)
            .with_restraint(self.restraint)
    }

    /// The block's factored weight on each metre of its edge.
    pub fn block_load(&self) -> f64 {
        self.design.support.load(&self.design.panel_shape()).get().0 / block_perimeter(&self.design)
    }

    /// The capacity of `mode` by the design rule, per metre of the block's edge.
    pub fn rule_capacity(&self, mode: Mode) -> f64 {
        let (support, t) = (&self.design.support, Millimetres(self.thickness));
        support.capacity(&self.design.panel_shape(), t, support.bond_band()(t)).of(mode).get().0
            / block_perimeter(&self.design)
    }

    /// The capacity of the bolts, per metre of the block's edge.
    pub fn bolt_capacity(&self) -> f64 {
        self.block_load() / self.design.support.check_bolt(&self.design.panel_shape()).0.utilisation
    }

    /// The minimum of the modes that the strip omits: punching, shear and the bolts.
    pub fn min_other_capacity(&self) -> f64 {
        self.rule_capacity(Mode::Punching).min(self.rule_capacity(Mode::Shear)).min(self.bolt_capacity())
    }

    /// 2m/a, with the moment that the fibres give a wide crack.
    pub fn two_hinge_load(&self) -> f64 {
        2.0 * self.material.compute_moment(self.thickness, RESIDUAL_WIDTH) / self.to_bolt
    }

    pub fn solve_debonded(&self) -> Result<DebondedResponse> {
        let states = solve_strip(self.build_strip().without_bond())?;
        // A slender lining may still be uncracked where the curve ends, and that strength must not be counted.
        let hinges = self.two_hinge_load();
        let cracked =
            |state: &StripState| state.load.min(hinges + state.thrust.max(0.0) * self.thickness / self.to_bolt);
        let cracked_states = states.iter().filter(|state| state.crack >= FIBRE_CRACK_WIDTH).chain(states.last());
        let residual = cracked_states.map(cracked).fold(0.0, f64::max);
        let bending = residual.min(compute_dynamic_capacity(&states)) / self.design.support.concrete_factor;
        Ok(DebondedResponse { states, residual, bending })
    }

    /// Whether it holds the block without bond. The cheap closed forms are tested first.
    pub fn holds_without_bond(&self) -> bool {
        let load = self.block_load();
        let may_bend = self.restraint > 0.0 || self.two_hinge_load() / self.design.support.concrete_factor >= load;
        may_bend && self.min_other_capacity() >= load && self.solve_debonded().is_ok_and(|r| r.bending >= load)
    }
}
