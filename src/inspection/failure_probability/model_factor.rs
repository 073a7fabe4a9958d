//! The minimum rule's model factor under a tilting block, from the table that the study of slabs wrote.

use crate::model::design::{BOLT_SPACING, Design, RandomParameter};
use glam::DVec3;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::stats::min_max;
use shotcrete_core::units::Metres;
use shotcrete_structural::field::THETA;
use std::fmt;
use std::sync::LazyLock;

const TABLE: &str = include_str!("../../../fields/model-factors.csv");
const COV: Limits = Limits::new(0.0, 100.0, "");

/// One θ and COV of the study.
struct ModelFactorRow {
    spacing: f64,
    theta: f64,
    cov: f64,
    /// The mean, the COV and the 5 % fractile.
    factor: DVec3,
}

/// Sorted by COV, then by θ.
static ROWS: LazyLock<Vec<ModelFactorRow>> = LazyLock::new(|| {
    let row = |line: &str| {
        let numbers: Vec<f64> = line.split(',').filter_map(|field| field.parse().ok()).collect();
        ModelFactorRow {
            spacing: numbers[0],
            theta: numbers[1],
            cov: numbers[2],
            factor: DVec3::from_slice(&numbers[4..]),
        }
    };
    TABLE.lines().filter(|line| line.contains(",block,minimum,")).map(row).collect()
});

/// The flexural capacity of simulated uneven slabs under a tilting block, divided by that of uniform slabs of their
/// governing thickness.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ModelFactor {
    /// The factor's mean.
    pub mean: f64,
    /// Its coefficient of variation.
    pub cov: f64,
    /// Its 5 % fractile.
    pub p05: f64,
    /// The scale of fluctuation of the lining that it is for.
    pub theta: Metres,
    /// The coefficient of variation of that lining's thickness.
    pub thickness_cov: f64,
    /// Whether that lining lies outside the range that was studied.
    pub extrapolated: bool,
}

/// Complete sentences.
impl fmt::Display for ModelFactor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "With θ {:.2} and COV {:.2}, simulated slabs under a tilting block carry on average {:.2} of what an even \
             slab of their governing thickness carries in bending (COV {:.2}, 5 % fractile {:.2}).",
            self.theta, self.thickness_cov, self.mean, self.cov, self.p05
        )?;
        let note = " This lining is outside the studied range, so that is extrapolated.";
        f.write_str(if self.extrapolated { note } else { "" })
    }
}

/// The model factor of a lining whose thickness has this `theta` and `cov`, on bolts at `spacing`.
///
/// It is interpolated in a study of lognormal fields with Gaussian correlation, by `theta` over `spacing`.
///
/// ```
/// use shotcrete::units::Metres;
/// let factor = shotcrete::model_factor(Metres(0.8), 0.32, Metres(1.7))?;
/// assert!(factor.p05 < factor.mean && factor.mean < 1.0 && !factor.extrapolated);
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn model_factor(theta: Metres, cov: f64, spacing: Metres) -> Result<ModelFactor> {
    let scaled = THETA.check("theta", theta.0)? * ROWS[0].spacing / BOLT_SPACING.check("bolt spacing", spacing.0)?;
    let [thetas, covs] = [|row: &ModelFactorRow| row.theta, |row: &ModelFactorRow| row.cov]
        .map(|column| min_max(ROWS.iter().map(column)));
    let (near_theta, near_cov) = (scaled.clamp(thetas.0, thetas.1), COV.check("cov", cov)?.clamp(covs.0, covs.1));
    let at_theta = |rows: &[ModelFactorRow]| {
        let by_theta: Vec<_> = rows.iter().map(|row| (row.theta.ln(), row.factor)).collect();
        (rows[0].cov, interpolate(&by_theta, near_theta.ln()))
    };
    let factor = interpolate(&ROWS.chunk_by(|a, b| a.cov == b.cov).map(at_theta).collect::<Vec<_>>(), near_cov);
    // Beyond the table the loss is assumed proportional to the COV, so a uniform lining has none.
    let cov_ratio = cov / near_cov;
    Ok(ModelFactor {
        mean: factor.x.powf(cov_ratio),
        cov: factor.y * cov_ratio,
        p05: factor.z.powf(cov_ratio),
        theta,
        thickness_cov: cov,
        extrapolated: (near_theta - scaled).abs() + (near_cov - cov).abs() > 1e-9,
    })
}

/// Linear interpolation. `points` must be ascending and bracket `x`.
fn interpolate(points: &[(f64, DVec3)], x: f64) -> DVec3 {
    let above = points.partition_point(|point| point.0 < x).clamp(1, points.len() - 1);
    let ((from, low), (to, high)) = (points[above - 1], points[above]);
    low.lerp(high, (x - from) / (to - from))
}

/// The model factor of `design` on a `field` of some θ and COV, with a warning if it is extrapolated or assumed.
pub(crate) fn resolve_model_factor(
    design: &Design,
    field: Option<(Metres, f64)>,
) -> Result<(RandomParameter, Option<String>)> {
    if let Some(specified) = design.scatter.model_factor {
        return Ok((specified, None));
    }
    let (factor, warning) = match field {
        Some((theta, cov)) => {
            let factor = model_factor(theta, cov, design.mean_spacing())?;
            (DVec3::new(factor.mean, factor.cov, factor.p05), factor.extrapolated.then(|| factor.to_string()))
        }
        None => {
            let worst = ROWS.iter().map(|row| row.factor).fold(DVec3::Z, |a, b| if b.z < a.z { b } else { a });
            let warning = "The map has no fitted θ and COV, so the worst model factor of the study was used.";
            (worst, Some(warning.into()))
        }
    };
    // At a long θ the factor's lower tail is longer than a lognormal one, which is widened to reach its 5 % fractile.
    let [mean, cov, p05] = factor.to_array();
    Ok((RandomParameter::lognormal(mean, mean * cov.max((mean / p05).ln() / 1.645))?, warning))
}
