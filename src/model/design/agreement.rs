//! Checks that the stated distributions are consistent with the characteristic values.

use super::support::{BOND, RESIDUAL};
use super::{Design, RandomParameter};
use derive_more::Display;
use shotcrete_structural::capacity::Flexure;
use shotcrete_structural::reliability::normal;

/// A characteristic value is a 5 % fractile. That of a distribution may be more favourable by this factor, to allow for
/// rounding.
const MAX_FRACTILE_RATIO: f64 = 1.1;

/// A stated distribution whose fractile is more favourable than the stated characteristic value.
#[derive(Debug, Clone, Copy, Display)]
#[display(
    "{scatter_key} has a {:.0} % fractile of {fractile:.2}, which contradicts {key} = {stated}, so failure \
     probabilities may be too low, and cannot meet a target. Correct the scatter, or leave it out.",
    100.0 * probability
)]
pub(crate) struct ScatterConflict {
    pub scatter_key: &'static str,
    pub key: &'static str,
    /// The cumulative probability at `fractile`.
    pub probability: f64,
    pub fractile: f64,
    pub stated: f64,
}

/// The example distribution of a strength, scaled to the stated characteristic value.
#[derive(Debug, Clone, Copy, Display)]
#[display(
    "{scatter_key} is not given, so the example's scatter was scaled from its characteristic {example} MPa to \
     the stated {stated} MPa: {scatter}. Failure probabilities rest on it."
)]
pub(crate) struct ScaledScatter {
    pub scatter_key: &'static str,
    pub example: f64,
    pub stated: f64,
    pub scatter: RandomParameter,
}

const BOND_KEYS: [&str; 2] = ["scatter.bond_strength_mpa", "lining.bond_strength_mpa"];
const RESIDUAL_KEYS: [&str; 2] = ["scatter.residual_strength_mpa", "lining.residual_strength_mpa"];
const FLEXURAL_KEYS: [&str; 2] = ["scatter.flexural_strength_mpa", "lining.flexural_strength_mpa"];
const WEIGHT_KEYS: [&str; 2] = ["scatter.unit_weight_kn_m3", "block.unit_weight_kn_m3"];
const ANGLE_KEYS: [&str; 2] = ["scatter.side_angle_deg", "block.side_angle_deg"];

impl Design {
    /// Finds conflicts among the values that the capacities use. They make probabilities too low, so no target is met.
    pub(crate) fn find_scatter_conflicts(&self) -> impl Iterator<Item = ScatterConflict> + use<> {
        let (support, scatter) = (&self.support, &self.scatter);
        let compare = |[scatter_key, key]: [&'static str; 2], scatter: RandomParameter, stated, probability| {
            let fractile = scatter.variable.value(normal::quantile(probability));
            ScatterConflict { scatter_key, key, probability, fractile, stated }
        };
        let bond = self.uses_bond().then(|| compare(BOND_KEYS, scatter.bond, support.bond_strength.0, 0.05));
        let tested = scatter.flexural.zip(support.concrete.tested_flexural);
        let bending = match support.rules.flexure {
            Flexure::Residual => Some(compare(RESIDUAL_KEYS, scatter.residual, support.residual_strength.0, 0.05)),
            _ => tested.map(|(scatter, tested)| compare(FLEXURAL_KEYS, scatter, tested.0, 0.05)),
        };
        let too_strong =
            bond.into_iter().chain(bending).filter(|item| item.fractile > MAX_FRACTILE_RATIO * item.stated);

        let weight = compare(WEIGHT_KEYS, scatter.unit_weight, support.block.unit_weight_kn_m3, 0.95);
        let angle = compare(ANGLE_KEYS, scatter.side_angle, support.block.side_angle_deg, 0.95);
        // The block's weight is proportional to the tangent of its side angle.
        let min_angle = (angle.stated.to_radians().tan() / MAX_FRACTILE_RATIO).atan().to_degrees();
        let too_light = (MAX_FRACTILE_RATIO * weight.fractile < weight.stated).then_some(weight);
        too_strong.chain(too_light).chain((angle.fractile < min_angle).then_some(angle))
    }

    /// Finds the strengths in use that differ from the example and have no stated distribution.
    pub(crate) fn find_scaled_scatter(&self) -> impl Iterator<Item = ScaledScatter> {
        let (support, scatter) = (&self.support, &self.scatter);
        let scaled = |scatter_key, example, stated, scatter| ScaledScatter { scatter_key, example, stated, scatter };
        let bond =
            self.uses_bond().then(|| scaled(BOND_KEYS[0], BOND.characteristic, support.bond_strength.0, scatter.bond));
        let residual = (support.rules.flexure == Flexure::Residual)
            .then(|| scaled(RESIDUAL_KEYS[0], RESIDUAL.characteristic, support.residual_strength.0, scatter.residual));
        let is_defaulted = |item: &ScaledScatter| self.record.defaulted.contains(&format!("{}.mean", item.scatter_key));
        bond.into_iter().chain(residual).filter(move |item| item.stated != item.example && is_defaulted(item))
    }
}
