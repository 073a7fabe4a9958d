//! The weight of a loose block and the capacities of a panel, as one pure function per clause.

mod block;
mod bolt;
mod elastic;
mod material;
mod modes;
mod rules;
mod working;

pub use block::{LooseBlock, PanelShape};
pub use bolt::{BoltCheck, RebarBolt};
pub use elastic::Elastic;
pub use material::{Annex, Concrete, HIGH_STRENGTH, STRENGTH_CLASSES, depth_factor, tensile_fractile};
pub use modes::section_moment;
pub use rules::{Bond, CapacityRules, Flexure, Moment};
pub use working::Step;

use serde::Serialize;
use shotcrete_core::units::{DesignValue, Kilonewtons, Megapascals, Millimetres};

/// Everything about the support that a capacity depends on. Strengths are characteristic.
#[derive(Debug, Clone, Copy)]
pub struct Support {
    pub concrete: Concrete,
    pub bond_strength: Megapascals,
    pub residual_strength: Megapascals,
    pub plate: Millimetres,
    pub bolt: RebarBolt,
    pub block: LooseBlock,
    pub rules: CapacityRules,
    pub concrete_factor: f64,
    pub load_factor: f64,
    pub k_fi: f64,
    /// Multiplies the flexural capacity.
    pub model_factor: f64,
}

/// A failure mode of the lining.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Mode {
    /// The lining peels from the rock along the block's edge.
    Bond,
    /// The block shears straight through the lining.
    Shear,
    /// The debonded slab breaks in bending between the bolts.
    Flexure,
    /// A bolt's plate punches through the debonded slab.
    Punching,
}

/// A panel's load and capacities. Each capacity is the block weight that the mode carries.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Capacity {
    /// The weight of the loose block.
    pub load: DesignValue<Kilonewtons>,
    /// Bond to the rock along the block's edge.
    pub bond: DesignValue<Kilonewtons>,
    /// Direct shear along the block's edge.
    pub shear: DesignValue<Kilonewtons>,
    /// Bending of the slab between the bolts.
    pub flexure: DesignValue<Kilonewtons>,
    /// Punching at one bolt plate.
    pub punching: DesignValue<Kilonewtons>,
}

impl Capacity {
    /// The mode that sets the system's capacity: min(shear, max(bond, min(flexure, punching))).
    ///
    /// The bolts take over when the bond is lost, so the better of the two paths counts.
    #[inline]
    pub fn mode(&self) -> Mode {
        let bolted = if self.flexure <= self.punching { Mode::Flexure } else { Mode::Punching };
        let better = if self.bond >= self.of(bolted) { Mode::Bond } else { bolted };
        if self.shear < self.of(better) { Mode::Shear } else { better }
    }

    /// The capacity in one mode.
    #[inline]
    pub fn of(&self, mode: Mode) -> DesignValue<Kilonewtons> {
        match mode {
            Mode::Bond => self.bond,
            Mode::Shear => self.shear,
            Mode::Flexure => self.flexure,
            Mode::Punching => self.punching,
        }
    }

    /// The system capacity over all modes.
    #[inline]
    pub fn system(&self) -> DesignValue<Kilonewtons> {
        self.of(self.mode())
    }

    /// Load over system capacity. Infinite for bare rock.
    #[inline]
    pub fn utilisation(&self) -> f64 {
        self.load.get().0 / self.system().get().0
    }

    /// Whether the panel carries the block.
    #[inline]
    pub fn carries_block(&self) -> bool {
        self.system() >= self.load
    }
}

impl Support {
    /// The capacities of a panel of governing thickness `t`, whose bond acts over a width of `band`.
    #[inline]
    pub fn capacity(&self, shape: &PanelShape, t: Millimetres, band: Millimetres) -> Capacity {
        let design = |resistance: Kilonewtons| DesignValue(Kilonewtons(resistance.0 / self.concrete_factor));
        let flexure = modes::flexure(self.flexural_strength(t), t, self.rules.moment, shape, self.plate);
        Capacity {
            load: self.load(shape),
            bond: self.bond_capacity(shape, band),
            shear: modes::direct_shear(self.concrete.shear_strength(self.concrete_factor), shape.perimeter, t),
            flexure: design(Kilonewtons(flexure.0 * self.model_factor)),
            punching: design(modes::punching(self.concrete.cylinder_strength, self.plate, t)),
        }
    }

    /// The capacity of the bond alone.
    pub fn bond_capacity(&self, shape: &PanelShape, band: Millimetres) -> DesignValue<Kilonewtons> {
        let strength = if self.rules.bond == Bond::NotCounted { Megapascals(0.0) } else { self.bond_strength };
        DesignValue(Kilonewtons(modes::bond(strength, shape.perimeter, band).0 / self.concrete_factor))
    }

    pub fn load(&self, shape: &PanelShape) -> DesignValue<Kilonewtons> {
        DesignValue(Kilonewtons(self.block.weight(shape).0 * self.load_factor * self.k_fi))
    }

    /// The width δ over which bond acts, as a function of the thickness.
    pub fn bond_band(&self) -> impl Fn(Millimetres) -> Millimetres + Copy + Send + Sync + use<> {
        let fixed = self.rules.bond_band;
        // Even a fixed width must vanish on bare rock.
        move |t| fixed.map_or_else(|| modes::bond_band(t), |width| Millimetres(width.0.min(t.0)))
    }

    /// The design moment of a section, m = f t²/6 / γc, in kNm a metre.
    pub fn moment_capacity(&self, t: Millimetres) -> f64 {
        section_moment(self.flexural_strength(t), t) / self.concrete_factor
    }

    fn flexural_strength(&self, t: Millimetres) -> Megapascals {
        match self.rules.flexure {
            Flexure::Residual => self.residual_strength,
            Flexure::Elastic => self.concrete.flexural_tensile_strength(t),
            Flexure::Holmgren(factors) => modes::holmgren(factors, self.concrete.flexural_tensile_strength(t)),
        }
    }
}
