//! Correlation models, each stated by Vanmarcke's scale of fluctuation θ: the integral of the correlation along a line.

use glam::DVec2;
use puruspe::{Inu_Knu, ln_gamma};
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::units::Metres;
use std::f64::consts::{LN_2, PI};
use std::fmt;
use std::str::FromStr;

pub const THETA: Limits = Limits::new(0.01, 1000.0, "m");
pub const NUGGET: Limits = Limits::new(0.0, 1.0, "");
pub const SMOOTHNESS: Limits = Limits::new(0.25, 10.0, "");
/// A correlation below this counts as none.
pub(super) const NEGLIGIBLE: f64 = 1e-7;

/// How correlation falls with the distance r.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// exp(−π (r/θ)²): very smooth.
    #[default]
    Gaussian,
    /// exp(−2r/θ): rough.
    Exponential,
    /// Rough, and nothing beyond 4θ/3.
    Spherical,
    /// From the exponential at a smoothness ν of 0.5, towards the Gaussian as ν grows.
    Matern {
        /// ν, from 0.25 to 10.
        smoothness: f64,
    },
}

impl Model {
    pub const NAMED: [(&str, Self); 4] = [
        ("gaussian", Self::Gaussian),
        ("exponential", Self::Exponential),
        ("spherical", Self::Spherical),
        ("matern", Self::Matern { smoothness: 1.5 }),
    ];

    /// ν, if this is the Matérn model.
    pub fn smoothness(self) -> Option<f64> {
        match self {
            Self::Matern { smoothness } => Some(smoothness),
            _ => None,
        }
    }

    /// The correlation as a function of r/θ.
    pub(super) fn curve(self) -> impl Fn(f64) -> f64 + Copy + Sync {
        let nu = self.smoothness().unwrap_or(0.5);
        let (theta_ratio, log_factor) = (matern_theta_ratio(nu), (1.0 - nu) * LN_2 - ln_gamma(nu));
        move |r: f64| match self {
            Self::Gaussian => (-PI * r * r).exp(),
            Self::Exponential => (-2.0 * r).exp(),
            Self::Spherical => {
                let fraction = (0.75 * r).min(1.0);
                1.0 - 1.5 * fraction + 0.5 * fraction.powi(3)
            }
            Self::Matern { .. } => match theta_ratio * r {
                ..1e-20 => 1.0,
                80.0.. => 0.0,
                x => ((log_factor + nu * x.ln()).exp() * Inu_Knu(nu, x).1).min(1.0),
            },
        }
    }

    /// The r/θ beyond which the correlation is [`NEGLIGIBLE`].
    pub(super) fn support_radius(self) -> f64 {
        let curve = self.curve();
        (10..).map(|tenths| f64::from(tenths) / 10.0).find(|&r| curve(r) < NEGLIGIBLE).unwrap_or(f64::INFINITY)
    }
}

/// θ over the Matérn model's own length: 2√π Γ(ν + ½) / Γ(ν).
pub(super) fn matern_theta_ratio(nu: f64) -> f64 {
    2.0 * PI.sqrt() * (ln_gamma(nu + 0.5) - ln_gamma(nu)).exp()
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let same = |(_, model): &&(&str, Self)| std::mem::discriminant(model) == std::mem::discriminant(self);
        f.pad(Self::NAMED.iter().find(same).map_or("", |(name, _)| name))
    }
}

/// Reads a model's name. `matern` has a smoothness of 1.5.
impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let entry = Self::NAMED.iter().find(|(known, _)| *known == name.to_lowercase().replace('é', "e"));
        let remedy = "Give gaussian, exponential, spherical or matern";
        entry.map(|entry| entry.1).ok_or_else(|| Error::new("choice_unknown", format!("{name:?} is no model"), remedy))
    }
}

/// The correlation of ln t between two positions: the input of a simulation, or the result of a fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Correlation {
    /// Its shape.
    pub model: Model,
    /// θ along the tunnel, from 0.01 to 1000 m. It is that of the correlated part, whatever the nugget.
    pub theta_along: Metres,
    /// θ around the tunnel.
    pub theta_around: Metres,
    /// The fraction of the variance that is independent from cell to cell, from 0 to 1.
    pub nugget: f64,
}

impl Correlation {
    /// The same θ in every direction, and no nugget.
    pub fn new(model: Model, theta: Metres) -> Self {
        Self { model, theta_along: theta, theta_around: theta, nugget: 0.0 }
    }

    pub fn validate(&self) -> Result<()> {
        THETA.check("theta", self.theta_along.0)?;
        THETA.check("theta around", self.theta_around.0)?;
        NUGGET.check("nugget", self.nugget)?;
        self.model.smoothness().map_or(Ok(()), |nu| SMOOTHNESS.check("smoothness", nu).map(drop))
    }

    pub fn theta(&self) -> DVec2 {
        DVec2::new(self.theta_along.0, self.theta_around.0)
    }

    /// The correlation as a function of the lag in metres.
    pub fn curve(&self) -> impl Fn(DVec2) -> f64 + Copy + Sync + use<> {
        let (curve, theta, correlated) = (self.model.curve(), self.theta(), 1.0 - self.nugget);
        move |lag: DVec2| if lag == DVec2::ZERO { 1.0 } else { correlated * curve((lag / theta).length()) }
    }
}
