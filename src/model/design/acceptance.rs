//! The acceptance rules for a lot of lining.

use shotcrete_core::error::{Limits, Result};
use shotcrete_core::input::Settings;
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};

#[derive(Debug, Clone)]
pub(crate) struct Acceptance {
    pub lot_length: Metres,
    /// For drilled holes.
    pub rule: ThicknessRule,
    /// A minimum intended for five holes rejects nearly every scanned lot, so it applies to lots only if stated.
    lots_have_minimum: bool,
    /// The area over which thickness is averaged before the minimum is applied.
    pub averaging_area: SquareMetres,
    /// Bare rock that contains a square of this side rejects its lot. 0 disables the rule.
    pub bare_patch: Metres,
    /// One standard deviation of a survey error that is not observable in the scans.
    pub survey_error: Millimetres,
}

/// Limits on the mean and the minimum thickness. Fractions are of the required thickness.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ThicknessRule {
    pub mean_fraction: f64,
    pub minimum_fraction: f64,
    pub minimum: Millimetres,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ThicknessLimit {
    Minimum,
    Mean,
}

impl Acceptance {
    pub(super) fn from_settings(settings: &mut Settings) -> Result<Self> {
        let defaults = ThicknessRule::DEFAULT;
        let lots_have_minimum = ["minimum_fraction", "minimum_mm", "averaging_area_m2"]
            .iter()
            .any(|key| settings.contains_key(&format!("acceptance.{key}")));
        let mut number =
            |key: &str, default, limits| settings.take_number(&format!("acceptance.{key}"), default, limits);
        Ok(Self {
            lots_have_minimum,
            lot_length: Metres(number("lot_length_m", 10.0, Limits::new(1.0, 10_000.0, "m"))?),
            rule: ThicknessRule {
                mean_fraction: number("mean_fraction", defaults.mean_fraction, Limits::new(0.0, 3.0, ""))?,
                minimum_fraction: number("minimum_fraction", defaults.minimum_fraction, Limits::new(0.0, 2.0, ""))?,
                minimum: Millimetres(number("minimum_mm", defaults.minimum.0, Limits::new(0.0, 1000.0, "mm"))?),
            },
            averaging_area: SquareMetres(number("averaging_area_m2", 1.0, Limits::new(0.0025, 25.0, "m²"))?),
            bare_patch: Metres(number("bare_patch_m", 0.3, Limits::new(0.0, 5.0, "m"))?),
            survey_error: Millimetres(number("survey_error_mm", 0.0, Limits::new(0.0, 50.0, "mm"))?),
        })
    }

    pub fn lot_rule(&self) -> ThicknessRule {
        let mean_only = ThicknessRule { minimum_fraction: 0.0, minimum: Millimetres(0.0), ..self.rule };
        if self.lots_have_minimum { self.rule } else { mean_only }
    }
}

impl ThicknessRule {
    /// The rule that Sjölander (2020, section 4.1.2) reports.
    const DEFAULT: Self = Self { mean_fraction: 1.0, minimum_fraction: 0.8, minimum: Millimetres(0.0) };

    pub fn mean_limit(&self, required: Millimetres) -> Millimetres {
        Millimetres(self.mean_fraction * required.0)
    }

    pub fn minimum_limit(&self, required: Millimetres) -> Millimetres {
        Millimetres((self.minimum_fraction * required.0).max(self.minimum.0))
    }

    /// Applies the five-hole rule, and returns the limit that `holes` violate, if any.
    pub fn find_violation(&self, holes: &[f64], required: Millimetres) -> Option<ThicknessLimit> {
        if !holes.iter().all(|&hole| Self::meets_limit(hole, self.minimum_limit(required))) {
            return Some(ThicknessLimit::Minimum);
        }
        let mean = holes.iter().sum::<f64>() / holes.len() as f64;
        (!Self::meets_limit(mean, self.mean_limit(required))).then_some(ThicknessLimit::Mean)
    }

    pub fn accepts(&self, holes: &[f64], required: Millimetres) -> bool {
        self.find_violation(holes, required).is_none()
    }

    /// The tolerance keeps a uniform lining exactly at `limit` from failing on rounding.
    pub fn meets_limit(thickness: f64, limit: Millimetres) -> bool {
        thickness >= limit.0 - 1e-6
    }
}
