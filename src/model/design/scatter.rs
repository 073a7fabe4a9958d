//! The design file's keys for reliability: distributions and the target failure probability.

use super::support::{BOND, BOND_STRENGTH, FLEXURAL_STRENGTH, RESIDUAL, SIDE_ANGLE, UNIT_WEIGHT};
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{Settings, create_type_error};
use shotcrete_core::units::Metres;
use shotcrete_structural::capacity::{Flexure, Support};
use shotcrete_structural::field::THETA;
use shotcrete_structural::reliability::{Class, Variable, solve_score_correlation};
use std::fmt;

pub(crate) const TARGET_PF_LIMITS: Limits = Limits::new(1e-12, 0.1, "");
const MODEL_FACTOR: Limits = Limits::new(0.1, 5.0, "");

type Constructor = fn(f64, f64) -> Result<Variable>;
const DISTRIBUTIONS: [(&str, Constructor); 5] = [
    ("normal", Variable::normal),
    ("lognormal", Variable::lognormal),
    ("gumbel", Variable::gumbel),
    ("uniform", |mean, sd| Variable::uniform(mean - 3f64.sqrt() * sd, mean + 3f64.sqrt() * sd)),
    ("exponential", |mean, sd| match mean == sd {
        true => Variable::exponential(mean),
        false => Err(Error::new("distribution_invalid", "an exponential variable's sd is its mean", "Make them equal")),
    }),
];

/// A fixed or random value, as the file states it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RandomParameter {
    pub variable: Variable,
    distribution: &'static str,
    pub mean: f64,
    sd: f64,
}

impl RandomParameter {
    pub const fn fixed(value: f64) -> Self {
        Self { variable: Variable::fixed(value), distribution: "fixed", mean: value, sd: 0.0 }
    }

    pub fn lognormal(mean: f64, sd: f64) -> Result<Self> {
        Self::new(DISTRIBUTIONS[1], mean, sd)
    }

    fn new((distribution, construct): (&'static str, Constructor), mean: f64, sd: f64) -> Result<Self> {
        Ok(if sd == 0.0 { Self::fixed(mean) } else { Self { variable: construct(mean, sd)?, distribution, mean, sd } })
    }

    /// Reads a plain number or a distribution table, which must give both `mean` and `sd`.
    fn take(settings: &mut Settings, key: &str, default: Option<[f64; 2]>, limits: Limits) -> Result<Option<Self>> {
        if let Some(value) = settings.take_optional_number(key, limits)? {
            return Ok(Some(Self::fixed(value)));
        }
        let [distribution, mean, sd] = ["distribution", "mean", "sd"].map(|part| format!("{key}.{part}"));
        let is_present = [&distribution, &mean, &sd].map(|part| settings.contains_key(part));
        let [default_mean, default_sd] = match (default, is_present) {
            (_, [_, true, true]) => [0.0; 2],
            (Some(default), [false, false, false]) => default,
            (None, [false, false, false]) => return Ok(None),
            _ => {
                let remedy = "Write it as { distribution = \"normal\", mean = …, sd = … }, or as a plain number";
                let cause = format!("{key} needs both a mean and an sd");
                return Err(settings.create_error(key, "distribution_invalid", &cause, remedy));
            }
        };
        // The scaled mean of a strength near its limit is beyond that limit.
        let limits = Limits { max: limits.max.max(default_mean), ..limits };
        let distribution =
            settings.take_choice(&distribution, "normal", &DISTRIBUTIONS.map(|entry| (entry.0, entry)))?;
        let mean = settings.take_number(&mean, default_mean, limits)?;
        let sd = settings.take_number(&sd, default_sd, Limits { min: 0.0, ..limits })?;
        Self::new(distribution, mean, sd).map(Some).map_err(|error| settings.locate_error(key, error))
    }
}

impl fmt::Display for RandomParameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [mean, sd] = [self.mean, self.sd].map(|value| (value * 1e4).round() / 1e4);
        if self.sd == 0.0 {
            write!(f, "fixed at {mean}")
        } else {
            write!(f, "{}, mean {mean}, sd {sd}", self.distribution)
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Scatter {
    pub bond: RandomParameter,
    pub residual: RandomParameter,
    /// At first crack. Without it, the characteristic value is taken as certain.
    pub flexural: Option<RandomParameter>,
    pub unit_weight: RandomParameter,
    pub side_angle: RandomParameter,
    /// Applies to the flexural capacity. `None` selects the factor of the slab study, at the lining's θ and COV.
    pub model_factor: Option<RandomParameter>,
    /// Between the normal scores of the bond and of the strength in bending.
    pub correlation: f64,
    /// Models the bond as a random field instead of one value per panel.
    pub bond_theta: Option<Metres>,
}

impl Scatter {
    pub(super) fn from_settings(settings: &mut Settings, support: &Support) -> Result<Self> {
        let model_factor = take_model_factor(settings)?;
        let mut take = |key, default, limits, fixed| -> Result<_> {
            Ok(RandomParameter::take(settings, key, default, limits)?.unwrap_or(RandomParameter::fixed(fixed)))
        };
        let (bond, residual) = (BOND.scale_to(support.bond_strength), RESIDUAL.scale_to(support.residual_strength));
        let mut scatter = Self {
            bond: take("scatter.bond_strength_mpa", Some(bond), BOND_STRENGTH, 0.0)?,
            residual: take("scatter.residual_strength_mpa", Some(residual), FLEXURAL_STRENGTH, 0.0)?,
            unit_weight: take("scatter.unit_weight_kn_m3", None, UNIT_WEIGHT, support.block.unit_weight_kn_m3)?,
            side_angle: take("scatter.side_angle_deg", None, SIDE_ANGLE, support.block.side_angle_deg)?,
            model_factor,
            flexural: RandomParameter::take(settings, "scatter.flexural_strength_mpa", None, FLEXURAL_STRENGTH)?,
            correlation: 0.0,
            bond_theta: settings.take_optional_number("scatter.bond_theta_m", THETA)?.map(Metres),
        };
        let key = "scatter.correlation";
        let correlation = settings.take_optional_number(key, Limits::new(-0.95, 0.95, ""))?.unwrap_or(0.0);
        if let Some(bending) = scatter.get_bending_strength(support) {
            scatter.correlation = solve_score_correlation([scatter.bond.variable, bending.variable], correlation)
                .map_err(|error| settings.locate_error(key, error))?;
        }
        Ok(scatter)
    }

    /// The strength that the flexural rule uses, if its scatter is known.
    pub fn get_bending_strength(&self, support: &Support) -> Option<RandomParameter> {
        if support.rules.flexure == Flexure::Residual { Some(self.residual) } else { self.flexural }
    }
}

/// A number, a table, or "study".
fn take_model_factor(settings: &mut Settings) -> Result<Option<RandomParameter>> {
    let key = "scatter.model_factor";
    if !settings.contains_key(key) {
        return Ok(RandomParameter::take(settings, key, None, MODEL_FACTOR)?.or(Some(RandomParameter::fixed(1.0))));
    }
    settings.take_value(key, 1.into(), |value| match (value.as_f64(), value.as_str()) {
        (Some(number), _) => Ok(Some(RandomParameter::fixed(MODEL_FACTOR.check(key, number)?))),
        (_, Some(word)) if word.trim().eq_ignore_ascii_case("study") => Ok(None),
        _ => Err(create_type_error(key, value, "a number, a distribution or \"study\"")),
    })
}

/// The allowed failure probability of one panel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReliabilityTarget {
    /// As the file states it. Only a stated class changes the load.
    pub class: Option<Class>,
    pub years: f64,
    /// Overrides the probability of the class.
    pub stated_pf: Option<f64>,
    pub pf: f64,
}

impl ReliabilityTarget {
    /// The class that Uotinen et al. (2011, section 2.3) give for tunnels.
    pub const DEFAULT_CLASS: Class = Class::Rc3;

    pub(super) fn from_settings(settings: &mut Settings) -> Result<Self> {
        let class = settings.take_optional_choice("reliability.class", &Class::NAMED)?;
        let years = settings.take_number("reliability.working_life_years", 100.0, Class::WORKING_LIFE)?;
        let stated_pf = settings.take_optional_number("reliability.target_pf", TARGET_PF_LIMITS)?;
        let pf = stated_pf.map_or_else(|| class.unwrap_or(Self::DEFAULT_CLASS).target_pf(years), Ok)?;
        Ok(Self { class, years, stated_pf, pf })
    }
}

impl fmt::Display for ReliabilityTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stated_pf {
            Some(_) => f.write_str("the design's own target"),
            None => write!(f, "{}, {} years", self.class.unwrap_or(Self::DEFAULT_CLASS), self.years),
        }
    }
}
