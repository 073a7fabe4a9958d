//! Fits a correlation model to the logarithm of a variogram, by bounded Levenberg-Marquardt.
//!
//! The `levenberg-marquardt` crate has no bounds, which a zero nugget needs, and depends on an older nalgebra.

use super::variogram::PairSums;
use super::{Model, SMOOTHNESS};
use glam::DVec2;
use nalgebra::{DVector, Dyn, Matrix5, OMatrix, U5, Vector5};
use rmpfit::{MPFitter, MPPar, MPResult};

/// In order: ln θ along and around in cells, ln of the sill, the nugget's fraction of the sill, and ln ν.
pub(super) type Parameters = Vector5<f64>;
pub(super) const NUGGET: usize = 3;
pub(super) const LOG_SMOOTHNESS: usize = 4;

/// One class of lags, with its weight in the fit.
pub(super) struct LagClass {
    /// Along and around.
    pub index: (usize, usize),
    pub pairs: PairSums,
    pub weight: f64,
}

pub(super) struct VariogramFit {
    pub model: Model,
    pub parameters: Parameters,
    /// The weighted mean square of the residuals.
    pub misfit: f64,
    /// Derivatives of the parameters with respect to the logarithm of each class's semivariance.
    pub influence: OMatrix<f64, U5, Dyn>,
}

struct VariogramProblem<'a> {
    model: Model,
    classes: &'a [LagClass],
    constraints: [MPPar; 5],
}

impl VariogramProblem<'_> {
    fn model_at(&self, parameters: &[f64]) -> Model {
        self.model.smoothness().map_or(self.model, |_| Model::Matern { smoothness: parameters[LOG_SMOOTHNESS].exp() })
    }

    fn compute_residuals(&self, parameters: &[f64]) -> DVector<f64> {
        let (curve, theta) = (self.model_at(parameters).curve(), DVec2::from_slice(parameters).exp());
        let residual = |LagClass { pairs, weight, .. }: &LagClass| {
            let fraction = 1.0 - (1.0 - parameters[NUGGET]) * curve((pairs.lag() / theta).length());
            weight * (pairs.semivariance().ln() - parameters[2] - fraction.max(1e-12).ln())
        };
        DVector::from_iterator(self.classes.len(), self.classes.iter().map(residual))
    }
}

impl MPFitter for VariogramProblem<'_> {
    fn eval(&mut self, parameters: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        residuals.copy_from_slice(self.compute_residuals(parameters).as_slice());
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        self.classes.len()
    }

    fn parameters(&self) -> &[MPPar] {
        &self.constraints
    }
}

/// Starts from `theta` cells and a sill of `variance`, and keeps θ under `max_theta` cells.
pub(super) fn fit_variogram(
    model: Model,
    classes: &[LagClass],
    theta: DVec2,
    variance: f64,
    max_theta: f64,
) -> Option<VariogramFit> {
    let lower = Parameters::new(-1.0, -1.0, variance.ln() - 5.0, 0.0, SMOOTHNESS.min.ln());
    let upper = Parameters::new(max_theta.ln(), max_theta.ln(), variance.ln() + 3.0, 0.999, SMOOTHNESS.max.ln());
    // The smallest semivariance sets the scale of the nugget.
    let max_nugget = classes.iter().map(|class| class.pairs.semivariance()).fold(variance, f64::min) / variance;
    let steps = [1e-4, 1e-4, 1e-4, 1e-3 * max_nugget, 1e-4];
    let constraints = std::array::from_fn(|k| {
        let (fixed, limit_low, limit_up) = (k == LOG_SMOOTHNESS && model.smoothness().is_none(), lower[k], upper[k]);
        MPPar { fixed, limited_low: true, limited_up: true, limit_low, limit_up, step: steps[k], ..MPPar::new() }
    });
    let mut problem = VariogramProblem { model, classes, constraints };
    let mut parameters = Parameters::new(theta.x.ln(), theta.y.ln(), variance.ln(), 0.3 * max_nugget, 0.0).inf(&upper);
    problem.mpfit(parameters.as_mut_slice()).ok()?;

    // The solver's covariance omits parameters that lie on a bound, but the jackknife needs them all.
    let residuals = |offset: Parameters| problem.compute_residuals((parameters + offset).as_slice());
    let at_optimum = residuals(Parameters::zeros());
    let columns = [0, 1, 2, 3, 4].map(|k| (&at_optimum - residuals(Parameters::ith(k, steps[k]))) / steps[k]);
    let jacobian = OMatrix::<f64, Dyn, U5>::from_columns(&columns);
    let normal: Matrix5<f64> = jacobian.tr_mul(&jacobian) + Matrix5::from_diagonal_element(1e-12);
    let mut influence = normal.try_inverse()? * jacobian.transpose();
    influence.column_iter_mut().zip(classes).for_each(|(mut column, class)| column *= class.weight);
    let (model, misfit) = (problem.model_at(parameters.as_slice()), at_optimum.norm_squared());
    misfit.is_finite().then_some(VariogramFit { model, parameters, misfit, influence })
}
