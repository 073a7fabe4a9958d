//! How likely a panel of a lining that is not yet built is to fail.

use super::random_panel::RandomPanel;
use crate::model::design::TARGET_PF_LIMITS;
use crate::studies::simulation::Study;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Metres;
use shotcrete_structural::capacity::Mode;
use shotcrete_structural::reliability::{Probability, SamplingBudget};

/// The settings of [`panel_reliability`] and [`specify`](crate::specify).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReliabilityOptions {
    /// The failure probability that one panel may have, in place of the design's.
    pub target_pf: Option<f64>,
    /// The coefficient of variation to sample down to, from 0.005 to 0.5.
    pub precision: f64,
    /// Stops the sampling at about this many, whatever the precision is by then.
    pub most_samples: Option<u64>,
    /// The length of tunnel that totals are given for.
    pub length: Metres,
    /// The lined arc round it.
    pub perimeter: Metres,
    /// The length of one round, from 1 to 20 m, for the means at which a whole round passes a check.
    pub round_length: Metres,
}

impl Default for ReliabilityOptions {
    fn default() -> Self {
        Self {
            target_pf: None,
            precision: 0.02,
            most_samples: None,
            length: Metres(100.0),
            perimeter: Metres(20.0),
            round_length: Metres(5.0),
        }
    }
}

impl ReliabilityOptions {
    /// Validates the options, and returns `study` with their target in its design.
    pub(super) fn apply_to(&self, study: &Study) -> Result<Study> {
        Limits::new(0.005, 0.5, "").check("precision", self.precision)?;
        Limits::new(1.0, 1e6, "m").check("length", self.length.0)?;
        Limits::new(1.0, 1000.0, "m").check("perimeter", self.perimeter.0)?;
        Limits::new(1.0, 20.0, "m").check("the round's length", self.round_length.0)?;
        self.most_samples.map(|max| Limits::new(1.0, 1e9, "").check("panels", max as f64)).transpose()?;
        let mut study = study.clone();
        if let Some(pf) = self.target_pf {
            study.design.target.pf = TARGET_PF_LIMITS.check("the target", pf)?;
            study.design.target.stated_pf = Some(pf);
        }
        Ok(study)
    }

    pub(super) fn budget(&self, seed: u64) -> SamplingBudget {
        let max_samples = self.most_samples.unwrap_or((200.0 / self.precision.powi(2)).min(4e6) as u64);
        SamplingBudget { batch: 2000, cov: self.precision, max_samples, seed }
    }

    pub(crate) fn area(&self) -> f64 {
        self.length.0 * self.perimeter.0
    }
}

/// Failure probabilities of one panel that has a loose block on it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PanelReliability {
    /// All modes taken together, with the thickness a random field.
    pub system: Probability,
    /// The same if the lining were even.
    pub if_even: Probability,
    /// That each mode, taken alone, would not carry the block.
    pub modes: Vec<(Mode, Probability)>,
    /// What one panel may have.
    pub target_pf: f64,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) variables: Vec<(&'static str, String)>,
    pub(crate) study: Study,
    pub(crate) options: ReliabilityOptions,
}

/// The failure probability of a panel of the study's lining. The study's `panels` and `sweep` are not used.
///
/// ```
/// use shotcrete::{ReliabilityOptions, Study};
/// let result = shotcrete::panel_reliability(&Study::default(), &ReliabilityOptions::default(), &())?;
/// assert!(result.system.pf > result.if_even.pf && !result.meets_target());
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn panel_reliability(
    study: &Study,
    options: &ReliabilityOptions,
    progress: &dyn Progress,
) -> Result<PanelReliability> {
    let study = options.apply_to(study)?;
    let (panel, budget) = (RandomPanel::new(&study)?, options.budget(study.seed));
    progress.begin("Sampling panels", 5);
    let sample = |mode, budget| {
        progress.check_cancelled()?;
        let probability = panel.estimate_pf(mode, study.mean, budget);
        progress.advance(1);
        Result::Ok(probability)
    };
    let system = sample(None, budget)?;
    let rough =
        SamplingBudget { batch: 1000, cov: budget.cov.max(0.05), max_samples: budget.max_samples.min(8000), ..budget };
    let mut modes = Vec::new();
    for mode in [Mode::Bond, Mode::Flexure, Mode::Punching, Mode::Shear] {
        let mut alone = sample(Some(mode), rough)?;
        // Shear fails the system by itself, so it cannot be likelier.
        if mode == Mode::Shear && alone.is_bound {
            alone = Probability::from_bound(alone.pf.min(system.interval[1]), alone.evaluations);
        }
        modes.push((mode, alone));
    }
    let mut warnings = collect_warnings(&study, &panel);
    warnings.extend(study.design.support.diagnose_validity(&panel.shape, study.mean));
    warnings.extend(check_precision(&system, options));
    Ok(PanelReliability {
        system,
        if_even: panel.estimate_uniform_pf(None, study.mean, budget),
        modes,
        target_pf: study.design.target.pf,
        warnings,
        variables: panel.failure_model.descriptions,
        study,
        options: options.clone(),
    })
}

pub(super) fn collect_warnings(study: &Study, panel: &RandomPanel) -> Vec<String> {
    let design = &study.design;
    let defaulted = design.record.defaulted.iter().filter_map(|key| key.strip_suffix(".mean"));
    // A scaled scatter has its own warning, and that of a bond which is not counted needs none.
    let is_plain = |key: &&str| {
        design.find_scaled_scatter().all(|scaled| scaled.scatter_key != *key)
            && (design.uses_bond() || !key.contains("bond"))
    };
    let examples = defaulted.filter(is_plain).collect::<Vec<_>>().join(" and ");
    let examples = (!examples.is_empty() && !design.is_all_defaults())
        .then(|| format!("The example values, which are from one Stockholm tunnel, were used for {examples}."));
    let specific = examples.into_iter().chain(panel.failure_model.warnings.clone()).chain(study.coarse_cell_warning());
    design.format_panel_warnings().into_iter().chain(specific).collect()
}

pub(super) fn check_precision(probability: &Probability, options: &ReliabilityOptions) -> Option<String> {
    let (samples, cov, target) = (probability.evaluations, probability.cov(), options.precision);
    (!probability.is_bound && cov > target).then(|| {
        format!("Sampling did not converge: after {samples} samples the estimate's COV is {cov:.3}, not {target}.")
    })
}

impl PanelReliability {
    /// Whether the whole confidence interval is within the target. A scatter that contradicts the design's own
    /// characteristic values meets none.
    pub fn meets_target(&self) -> bool {
        self.system.interval[1] <= self.target_pf && self.study.design.find_scatter_conflicts().next().is_none()
    }

    /// The panels in the options' length of tunnel.
    pub fn panels_in_length(&self) -> f64 {
        (self.options.area() / self.study.design.panel_shape().area.0).ceil()
    }

    /// That any of them fails, if each has a loose block and they fail independently. Both assumptions overstate it.
    pub fn pf_of_length(&self) -> f64 {
        -(self.panels_in_length() * (-self.system.pf).ln_1p()).exp_m1()
    }
}
