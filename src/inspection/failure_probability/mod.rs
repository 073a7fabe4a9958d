//! The probability that a panel of known thickness fails, with every partial factor at 1.
//!
//! The bond and the bending capacity are each proportional to one strength, so those two are integrated exactly. Only
//! the block and the model factor are left to sample, and only if the design makes them scatter.

mod averaging;
mod bond_field;
mod model_factor;

pub(crate) use averaging::AveragedField;
pub use model_factor::{ModelFactor, model_factor};

use crate::model::design::{Design, RandomParameter};
use crate::model::verdict::compute_bond_width;
use bond_field::BandBond;
use itertools::chain;
use model_factor::resolve_model_factor;
use shotcrete_core::error::Result;
use shotcrete_core::units::{Megapascals, Metres};
use shotcrete_structural::capacity::{Capacity, LooseBlock, Mode, PanelShape, Step, Support};
use shotcrete_structural::panel::PanelMeans;
use shotcrete_structural::reliability::{Probability, SamplingBudget, Variable, estimate_expectation, normal};

/// Cap on a sampled side angle in degrees, since the block's height diverges at 90°.
const MAX_SIDE_ANGLE: f64 = 89.0;

pub(crate) struct FailureModel {
    /// The support without partial factors, and with each random strength at 1 MPa.
    unit: Support,
    bond: Variable,
    band_bond: Option<BandBond>,
    bending: Variable,
    correlation: f64,
    /// The unit weight, the side angle and the model factor.
    sampled: [Variable; 3],
    /// A label and a description for each variable.
    pub descriptions: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

impl FailureModel {
    /// `field` is the θ and the COV of the lining's thickness, if they are known.
    pub fn new(design: &Design, field: Option<(Metres, f64)>) -> Result<Self> {
        let (model_factor, warning) = resolve_model_factor(design, field)?;
        let (scatter, mut unit) = (&design.scatter, design.support);
        let bond = if design.uses_bond() { scatter.bond } else { RandomParameter::fixed(0.0) };
        let bending = scatter.get_bending_strength(&unit);
        (unit.concrete_factor, unit.load_factor, unit.k_fi) = (1.0, 1.0, 1.0);
        (unit.bond_strength, unit.residual_strength) = (Megapascals(1.0), Megapascals(1.0));
        unit.concrete.tested_flexural = bending.map(|_| Megapascals(1.0)).or(unit.concrete.tested_flexural);
        let theta = scatter.bond_theta.filter(|_| !bond.variable.is_fixed());

        let averaged =
            theta.map_or(String::new(), |theta| format!("; a field of θ {theta}, averaged along the block's edge"));
        let mut descriptions = vec![
            ("Bond, MPa", if design.uses_bond() { format!("{bond}{averaged}") } else { "not counted".into() }),
            ("Strength in bending, MPa", bending.map_or("fixed at its characteristic value".into(), |f| f.to_string())),
            ("Unit weight, kN/m³", scatter.unit_weight.to_string()),
            ("Side angle, degrees", scatter.side_angle.to_string()),
            ("Model factor on flexure", model_factor.to_string()),
        ];
        if scatter.correlation != 0.0 {
            descriptions.push(("Correlation of the strengths' scores", format!("{:.3}", scatter.correlation)));
        }
        let scaled = design.find_scaled_scatter().map(|scaled| scaled.to_string());
        let conflicts = design.find_scatter_conflicts().map(|conflict| conflict.to_string());
        Ok(Self {
            unit,
            bond: bond.variable,
            band_bond: theta.map(|theta| BandBond::new(design, bond.variable, theta)).transpose()?,
            bending: bending.map_or(Variable::fixed(1.0), |strength| strength.variable),
            correlation: scatter.correlation,
            sampled: [scatter.unit_weight, scatter.side_angle, model_factor].map(|value| value.variable),
            descriptions,
            warnings: chain!(scaled, conflicts, warning).collect(),
        })
    }

    /// The number of scores that [`Self::compute_conditional`] takes.
    pub fn dimension(&self) -> usize {
        self.sampled.iter().filter(|variable| !variable.is_fixed()).count()
    }

    /// The capacities with the sampled variables at `scores`, and each random strength at 1 MPa.
    fn compute_unit_capacity(&self, means: &PanelMeans, shape: &PanelShape, scores: &[f64]) -> Capacity {
        let mut scores = scores.iter().copied();
        let [weight, angle, model_factor] = self.sampled.map(|variable| {
            variable.value(if variable.is_fixed() { 0.0 } else { scores.next().unwrap_or(0.0) }).max(0.0)
        });
        let support = Support { block: LooseBlock::new(weight, angle.min(MAX_SIDE_ANGLE)), model_factor, ..self.unit };
        support.capacity(shape, means.governing(), compute_bond_width(means, &support))
    }

    /// The bond and bending strengths that carry the load of the `unit` capacities, and their normal scores.
    fn compute_demands(&self, unit: &Capacity) -> ([f64; 2], [f64; 2]) {
        // `min` turns the NaN of no load on no lining into a failure.
        let [bond, bending] = [unit.bond, unit.flexure].map(|c| (unit.load.get().0 / c.get().0).min(f64::INFINITY));
        let bond_score = self.band_bond.as_ref().map_or_else(|| self.bond.score(bond), |band| band.score(bond));
        ([bond, bending], [bond_score, self.bending.score(bending)])
    }

    /// The probability, given `scores`, that `mode` alone does not carry the block; with `None`, that the system fails.
    pub fn compute_conditional(
        &self,
        mode: Option<Mode>,
        means: &PanelMeans,
        shape: &PanelShape,
        scores: &[f64],
    ) -> f64 {
        let c = self.compute_unit_capacity(means, shape, scores);
        let ((_, limits), shears, punches) = (self.compute_demands(&c), c.shear < c.load, c.punching < c.load);
        match mode {
            Some(Mode::Bond) => normal::cdf(limits[0]),
            Some(Mode::Flexure) => normal::cdf(limits[1]),
            Some(Mode::Shear) => f64::from(shears),
            Some(Mode::Punching) => f64::from(punches),
            // The system fails by shear, or if the bond is lost and the slab then punches or breaks.
            None if shears => 1.0,
            None if punches => normal::cdf(limits[0]),
            None => normal::joint_cdf(limits, self.correlation),
        }
    }

    pub fn estimate_probability(
        &self,
        mode: Option<Mode>,
        means: &PanelMeans,
        shape: &PanelShape,
        budget: SamplingBudget,
    ) -> Probability {
        estimate_expectation(self.dimension(), budget, |scores, _| self.compute_conditional(mode, means, shape, scores))
    }

    /// The steps of [`Self::compute_conditional`], with the sampled variables at their medians.
    pub fn explain_probability(&self, means: &PanelMeans, shape: &PanelShape) -> Vec<Step> {
        let c = self.compute_unit_capacity(means, shape, &[]);
        let ((needed, limits), shears, punches) = (self.compute_demands(&c), c.shear < c.load, c.punching < c.load);
        let [bond, bending] = limits.map(normal::cdf);
        let shortfall = |unit, needed: f64| match needed.is_finite() {
            true => format!("P(f < {:.2} / {unit:.2} = {needed:.3})", c.load),
            false => "it carries nothing, whatever its strength".into(),
        };
        let outcomes = [punches, shears].map(|fails| if fails { "fails" } else { "holds" }).join(", ");
        let slab = if punches { "1".into() } else { format!("{bending:.2e}") };
        let system = self.compute_conditional(None, means, shape, &[]);
        let source = "the formulas above, with every partial factor at 1";
        vec![
            Step::new("Bond lost", "P(f_b < W / (O δ))", source)
                .with_result(shortfall(c.bond, needed[0]), format!("{bond:.2e}")),
            Step::new("Slab broken", "P(f < W / flexural capacity at f = 1)", source)
                .with_result(shortfall(c.flexure, needed[1]), format!("{bending:.2e}")),
            Step::new("Punching, shear", "capacity against W", source)
                .with_result(format!("{:.2} and {:.2} against {:.2}", c.punching, c.shear, c.load), outcomes),
            Step::new("System", "P(shear, or bond lost and then slab broken or punched)", "Sjölander 2020, 2.2")
                .with_result(format!("{bond:.2e} and {slab}"), format!("{system:.2e}")),
        ]
    }
}
