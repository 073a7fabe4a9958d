//! The cracking models' lines in the calculation sheet.

use super::{ModelBasis, block, format_ceil, shrinkage};
use crate::report::format::format_capacity;
use crate::studies::cracking::{BlockResponse, Shrinkage};
use shotcrete_structural::capacity::Step;

impl ModelBasis {
    fn to_step(&self) -> Step {
        Step::new("Trust", self.against_source, "Sjölander 2020, chapter 4")
            .with_result(self.assumed.join(" "), "it changes no verdict".into())
    }
}

impl BlockResponse {
    pub(crate) fn to_steps(&self) -> Vec<Step> {
        let (lining, source) = (&self.lining, "ours, after Sjölander 2020, 4.3.3");
        let (span, gamma) = (lining.to_bolt / 1e3, lining.design.support.concrete_factor);
        let (block, held) = self.format_load_and_capacity();
        let (bond, two_hinges) = (lining.bond, lining.two_hinge_load());
        let [peak, residual] = [self.bond_peak, self.residual].map(|load| format_capacity(load.0) + " kN/m of edge");
        let bond = format!("{} MPa and {:.1} N/m; after {:.2}", bond.strength, bond.energy(), self.peak_travel);
        let hinges = format!("2m/a = 2 × {:.3} kNm/m / {span:.3} m = {two_hinges:.2} kN/m", two_hinges * span / 2.0);
        let loads = format!("γc = {gamma}; {held} kN/m, limited by {}, against {block} kN/m", self.limiting_mode());
        let bonded = "a strip that is pushed by the block, with no partial factor";
        let debonded = "that strip without bond, once cracked; at most 2m/a, with a to match the four plates";
        let minimum = "min(residual / γc, punching, shear, bolts) against W_d, on a metre of the block's edge";
        let mut steps = vec![
            Step::new("Bond's peak", bonded, source).with_result(bond, peak),
            Step::new("Residual", debonded, source).with_result(hinges, residual),
            Step::new("Without bond", minimum, "ours").with_result(loads, format!("{}.", self.format_outcome())),
        ];
        steps.extend(self.format_remedies().map(|remedy| {
            Step::new("Remedy", "the least change of one value at which that strip holds", "ours")
                .with_result("in steps of 5 mm, 0.1 MPa and 0.05 m; the rule may ask for more".into(), remedy)
        }));
        steps.push(block::BASIS.to_step());
        steps
    }
}

impl Shrinkage {
    pub(crate) fn to_steps(&self) -> Vec<Step> {
        let last = self.history[self.history.len() - 1];
        let (strain, stress) = (self.free_microstrain, last.stress[0] / self.restraint);
        let (spacing, bridging) = (self.crack_spacing, self.law.stress(self.crack_width.0));
        let free = "ε: drying by diffusion, and autogenous shrinkage, over ten years";
        let relaxation = "Σ J Δσ = R ε, until σ reaches 0.7 f_ctm and f_ctm; the earlier of two curves";
        let restraint = format!("R = {} for a bonded lining; f_ctm = {:.2} MPa", self.restraint, self.law.strength);
        vec![
            Step::new("Shrinkage", free, "Sjölander 2020, 3.5; EN 1992-1-1")
                .with_result(format!("assumed: {}", self.format_exposure()), format!("{strain:.0} microstrain")),
            Step::new("First crack", relaxation, "ours; EN 1992-1-1, annex B")
                .with_result(restraint, self.first_crack.describe()),
            Step::new("Crack width", "w = g ε (1 − σ(w)/σ_r), with g = L + 5.82 t; bonded, L = 0", "ours").with_result(
                format!("{spacing:.3} × {strain:.0}·10⁻⁶ × (1 − {bridging:.2} / {stress:.2})"),
                format!("{} mm, about {spacing:.2} apart", format_ceil(self.crack_width.0, 2)),
            ),
            Step::new("Over a drain", "the longest unbonded length L at which w is within a limit", "ours")
                .with_result(format!("assumed: a limit of {}", self.options.crack_limit), self.format_max_unbonded()),
            shrinkage::BASIS.to_step(),
        ]
    }
}
