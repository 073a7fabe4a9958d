//! Fits a random field to a measured map, with confidence intervals from a block jackknife.

use super::least_squares::{self, LOG_SMOOTHNESS, LagClass, NUGGET, Parameters, VariogramFit};
use super::trend::detect_trend;
use super::variogram::{JackknifeBlock, PairSums, estimate_initial_theta, sum_pairs_by_block};
use super::{Correlation, Distribution, Marginal, Model, THETA};
use crate::reliability::normal::{quantile, student_quantile};
use glam::{DVec2, DVec3};
use itertools::Itertools;
use nalgebra::DVector;
use ndarray::{Array2, s};
use rayon::prelude::*;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::units::{Metres, Millimetres};

const MIN_CELLS: usize = 100;
/// The variogram is fitted out to this many θ, and at most [`MAX_LAG_CELLS`] cells.
const MAX_LAG_THETAS: f64 = 2.2;
const MAX_LAG_CELLS: usize = 600;
/// Blocks are at least this many θ across where the map allows, so that they are nearly independent.
const BLOCK_THETAS: f64 = 8.0;
const MAX_BLOCKS: f64 = 32.0;
/// A map must be this many θ across for θ to be known.
const MIN_MAP_THETAS: f64 = 10.0;
const QUANTILES: usize = 199;

/// A fitted value and its 95 % confidence interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T> {
    /// The point estimate.
    pub value: T,
    /// The interval's lower end.
    pub low: T,
    /// The interval's upper end.
    pub high: T,
}

impl Estimate<f64> {
    fn map<T>(self, convert: impl Fn(f64) -> T) -> Estimate<T> {
        Estimate { value: convert(self.value), low: convert(self.low), high: convert(self.high) }
    }
}

/// A map described as a random field.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FittedField {
    /// The mean thickness, bare rock included.
    pub mean: Estimate<Millimetres>,
    /// The coefficient of variation of the thickness, bare rock included.
    pub cov: Estimate<f64>,
    /// The geometric mean of θ along and θ around.
    pub theta: Estimate<Metres>,
    /// θ along the tunnel.
    pub theta_along: Estimate<Metres>,
    /// θ around the tunnel.
    pub theta_around: Estimate<Metres>,
    /// The fraction of the variance that is independent from cell to cell.
    pub nugget: Estimate<f64>,
    /// The model that fits the variogram best.
    pub model: Model,
    /// The distribution with the higher likelihood.
    pub distribution: Distribution,
    /// The cells of zero thickness. They have no logarithm, so the variogram and the Q-Q plot leave them out.
    pub bare_cells: usize,
    /// Reasons not to trust the fit, as whole sentences.
    pub warnings: Vec<String>,
    /// The mean log-likelihood of a cell under the lognormal, less that under the normal.
    pub lognormal_advantage: f64,
    /// The fitted variance of ln t.
    pub sill: f64,
    /// Lag in metres and semivariance: along, around and on the diagonals.
    pub variograms: [Vec<(DVec2, f64)>; 3],
    /// Thickness at even steps of probability: measured, lognormal and normal.
    pub quantiles: Vec<DVec3>,
}

impl FittedField {
    /// The fitted correlation, ready to simulate with.
    pub fn correlation(&self) -> Correlation {
        let [theta_along, theta_around] = [self.theta_along.value, self.theta_around.value];
        Correlation { model: self.model, theta_along, theta_around, nugget: self.nugget.value }
    }
}

/// The count, mean and variance of some values.
fn compute_moments(values: impl Iterator<Item = f64> + Clone) -> (usize, f64, f64) {
    let (count, sum) = values.clone().fold((0, 0.0), |(count, sum), value| (count + 1, sum + value));
    let mean = sum / count as f64;
    (count, mean, values.map(|value| (value - mean).powi(2)).sum::<f64>() / count as f64)
}

/// Fits `model`, or else the best of all models.
pub fn fit_field(map: &ThicknessMap, model: Option<Model>) -> Result<FittedField> {
    let mut logs = map.thickness.mapv(|t| if t > 0.0 { t.ln() } else { f64::NAN });
    let (count, lambda, variance) = compute_moments(logs.iter().copied().filter(|z| !z.is_nan()));
    let too_small_error = || {
        let cause = format!("there is too little lining to fit, with {count} lined cells");
        Error::new("fit_map_too_small", cause, "Give a larger map, with fewer gaps")
    };
    if count < MIN_CELLS || map.shape().iter().any(|&cells| cells < 8) {
        return Err(too_small_error());
    } else if variance < 1e-10 {
        let cause = "the lining is perfectly even, so it has no correlation to fit";
        return Err(Error::new("fit_map_uniform", cause, "Give a measured map"));
    }
    logs -= lambda;
    let lined = map.measured_values().filter(|&t| t > 0.0).collect_vec();
    let (_, lined_mean, lined_variance) = compute_moments(lined.iter().copied());
    let lognormal = Marginal::Lognormal { lambda, zeta: variance.sqrt() };
    let quantiles =
        compute_quantiles(lined, [lognormal, Marginal::Normal { mean: lined_mean, sd: lined_variance.sqrt() }]);

    let shape = map.shape();
    let initial = DVec2::from_array([0, 1].map(|axis| estimate_initial_theta(logs.view(), variance, axis)));
    let max_lag = [0, 1].map(|k| ((MAX_LAG_THETAS * initial[k]) as usize).min(shape[k] / 2).min(MAX_LAG_CELLS));
    let blocks = split_blocks(map, initial);
    let variogram = Variogram::new(sum_pairs_by_block(logs.view(), &blocks, max_lag), initial);
    let max_theta = 4.0 * shape[0].max(shape[1]) as f64;
    let solution = variogram.select_model(model, initial, variance, max_theta).ok_or_else(too_small_error)?;
    let shifts = variogram.jackknife(&solution);
    let parameter = |extract: &dyn Fn(&Parameters) -> f64| {
        jackknife_interval(extract(&solution.parameters), shifts.iter().map(extract))
    };
    let theta = |log_cells: Estimate<f64>, cell: f64| {
        log_cells.map(|log| Metres((cell * log.exp()).clamp(THETA.min, THETA.max)))
    };
    let (cell, (mean, cov)) = (map.grid.cell, estimate_mean_and_cov(map, &blocks));

    let lognormal_advantage = (lined_variance / variance).ln() / 2.0 - lambda;
    let mut fit = FittedField {
        mean: mean.map(Millimetres),
        cov,
        theta: theta(parameter(&|p| (p[0] + p[1]) / 2.0), cell.element_product().sqrt()),
        theta_along: theta(parameter(&|p| p[0]), cell.x),
        theta_around: theta(parameter(&|p| p[1]), cell.y),
        nugget: parameter(&|p| p[NUGGET]).map(|fraction| fraction.clamp(0.0, 1.0)),
        model: solution.model,
        distribution: if lognormal_advantage >= 0.0 { Distribution::Lognormal } else { Distribution::Normal },
        bare_cells: map.measured_values().count() - count,
        warnings: Vec::new(),
        lognormal_advantage,
        sill: solution.parameters[2].exp(),
        variograms: variogram.split_by_direction(cell),
        quantiles,
    };
    fit.warnings = diagnose_fit(&fit, map, solution.misfit, detect_trend(logs.view(), variance));
    Ok(fit)
}

/// Cuts the map into blocks, and keeps those with any lining.
fn split_blocks(map: &ThicknessMap, theta: DVec2) -> Vec<JackknifeBlock> {
    let [rows, cells] = map.shape();
    let capacity = DVec2::new(rows as f64, cells as f64) / (BLOCK_THETAS * theta);
    // A small map still needs a few blocks, though they are then not independent.
    let block_count = capacity.element_product().clamp(6.0, MAX_BLOCKS);
    let around = (block_count * capacity.y / capacity.x).sqrt().round().clamp(1.0, block_count);
    let [along, around] = [((block_count / around).round() as usize).min(rows), (around as usize).min(cells)];
    let part = |k: usize, parts: usize, length: usize| k * length / parts..(k + 1) * length / parts;
    let all = (0..along * around).map(|k| [part(k / around, along, rows), part(k % around, around, cells)]);
    all.filter(|[rows, cells]| map.thickness.slice(s![rows.clone(), cells.clone()]).iter().any(|&t| t > 0.0)).collect()
}

/// The 95 % interval around `value`, from the leave-one-block-out estimates.
fn jackknife_interval(value: f64, left_out: impl Iterator<Item = f64> + Clone) -> Estimate<f64> {
    let (blocks, _, variance) = compute_moments(left_out);
    let freedom = (blocks.max(2) - 1) as f64;
    let half = student_quantile(0.975, freedom) * (freedom * variance).sqrt();
    Estimate { value, low: value - half, high: value + half }
}

fn estimate_mean_and_cov(map: &ThicknessMap, blocks: &[JackknifeBlock]) -> (Estimate<f64>, Estimate<f64>) {
    let powers = |t: f64| if t.is_nan() { DVec3::ZERO } else { DVec3::new(1.0, t, t * t) };
    let whole: DVec3 = map.measured_values().map(powers).sum();
    let without = |[rows, cells]: &JackknifeBlock| {
        whole - map.thickness.slice(s![rows.clone(), cells.clone()]).iter().map(|&t| powers(t)).sum::<DVec3>()
    };
    let left_out: Vec<_> = blocks.iter().map(without).filter(|sums| sums.y > 0.0).collect();
    let estimate =
        |extract: fn(&DVec3) -> f64| jackknife_interval(extract(&whole), left_out.iter().map(extract)).map(f64::exp);
    let mean = estimate(|sums| (sums.y / sums.x).ln());
    (mean, estimate(|sums| (sums.z * sums.x / (sums.y * sums.y) - 1.0).max(1e-12).ln() / 2.0))
}

fn compute_quantiles(mut values: Vec<f64>, marginals: [Marginal; 2]) -> Vec<DVec3> {
    values.par_sort_unstable_by(f64::total_cmp);
    let at = |k: usize| {
        let probability = k as f64 / (QUANTILES + 1) as f64;
        let [lognormal, normal] = marginals.map(|marginal| marginal.value(quantile(probability)));
        DVec3::new(values[(probability * values.len() as f64) as usize], lognormal, normal)
    };
    (1..=QUANTILES).map(at).collect()
}

fn diagnose_fit(fit: &FittedField, map: &ThicknessMap, misfit: f64, trend: Option<f64>) -> Vec<String> {
    let (theta, size, cell) = (fit.correlation().theta(), map.grid.size(), map.grid.cell);
    let (lined, mut warnings) = (map.measured_values().count() - fit.bare_cells, Vec::new());
    let lined_thetas = lined as f64 / (theta / cell).element_product();
    if (size / theta).min_element() < MIN_MAP_THETAS || lined_thetas < MIN_MAP_THETAS.powi(2) {
        warnings.push(format!(
            "The map is too small for θ to be known: it is {:.1} by {:.1} m, and needs to be measured over \
             {MIN_MAP_THETAS} θ each way. θ and the COV may well be larger than their intervals say.",
            size.x, size.y
        ));
    }
    if (theta / cell).min_element() < 2.0 || fit.nugget.value > 0.9 {
        let message =
            "The cells are nearly independent of each other, so θ is not resolved. A finer map might show it.";
        warnings.push(message.into());
    }
    if let Some(percent) = trend.map(|fraction| 100.0 * fraction) {
        warnings.push(format!(
            "The thickness has a trend, which makes {percent:.0} % of its variance and inflates θ and the COV. \
             Fit each zone by itself."
        ));
    }
    if misfit.sqrt() > 0.1 {
        let percent = 100.0 * misfit.sqrt();
        warnings.push(format!("The {} model misses the variogram by {percent:.0} % on average.", fit.model));
    }
    if 50 * fit.bare_cells > lined {
        let percent = 100.0 * fit.bare_cells as f64 / (lined + fit.bare_cells) as f64;
        warnings.push(format!("{percent:.0} % of the map is bare rock, which a lognormal field does not reproduce."));
    }
    warnings
}

/// The non-empty lag classes, with each block's contribution.
struct Variogram {
    classes: Vec<LagClass>,
    by_block: Vec<Array2<PairSums>>,
}

impl Variogram {
    fn new(by_block: Vec<Array2<PairSums>>, theta: DVec2) -> Self {
        let mut total = Array2::<PairSums>::default(by_block[0].dim());
        by_block.iter().for_each(|block| total.zip_mut_with(block, PairSums::add));
        let usable = total.indexed_iter().filter_map(|(index, &pairs)| {
            let lag = (pairs.lag() / theta).length();
            // Long lags are numerous and strongly correlated, so each gets a lower weight.
            let class = LagClass { index, pairs, weight: (pairs.count / lag.powf(1.5)).sqrt() };
            (pairs.count >= 30.0 && pairs.semivariance() > 1e-14 && lag <= MAX_LAG_THETAS).then_some(class)
        });
        let mut classes = usable.collect_vec();
        let norm = classes.iter().map(|class| class.weight.powi(2)).sum::<f64>().sqrt();
        classes.iter_mut().for_each(|class| class.weight /= norm);
        Self { classes, by_block }
    }

    /// The Matérn model has one more parameter, so it is selected only if it fits significantly better.
    fn select_model(&self, model: Option<Model>, theta: DVec2, variance: f64, max_theta: f64) -> Option<VariogramFit> {
        let solve = |model: Model| least_squares::fit_variogram(model, &self.classes, theta, variance, max_theta);
        if self.classes.len() < 8 {
            return None;
        } else if let Some(model) = model {
            return solve(model);
        }
        let solutions: Vec<_> = Model::NAMED.par_iter().filter_map(|&(_, model)| solve(model)).collect();
        let (matern, simple): (Vec<_>, Vec<_>) =
            solutions.into_iter().partition(|solution| solution.model.smoothness().is_some());
        let simple = simple.into_iter().min_by(|a, b| a.misfit.total_cmp(&b.misfit))?;
        let is_better = |matern: &VariogramFit| {
            let shifts = self.jackknife(matern).into_iter().map(|shift| shift[LOG_SMOOTHNESS]);
            let log = jackknife_interval(matern.parameters[LOG_SMOOTHNESS], shifts);
            let could_be_exponential = (log.value - 0.5f64.ln()).abs() < 1.5 * (log.high - log.value);
            matern.misfit < 0.6 * simple.misfit && !(simple.model == Model::Exponential && could_be_exponential)
        };
        Some(matern.into_iter().find(is_better).unwrap_or(simple))
    }

    /// First-order change of the parameters when each block is left out.
    fn jackknife(&self, solution: &VariogramFit) -> Vec<Parameters> {
        let shift = |block: &Array2<PairSums>| {
            let changes = self.classes.iter().map(|&LagClass { index, pairs, .. }| {
                let (count, sum) = (pairs.count - block[index].count, pairs.sum - block[index].sum);
                if count > 0.0 { sum / count / pairs.semivariance() - 1.0 } else { 0.0 }
            });
            &solution.influence * DVector::from_iterator(self.classes.len(), changes)
        };
        self.by_block.iter().map(shift).collect()
    }

    fn split_by_direction(&self, cell: DVec2) -> [Vec<(DVec2, f64)>; 3] {
        let tests: [fn(usize, usize) -> bool; 3] = [|_, j| j == 0, |i, _| i == 0, |i, j| i == j];
        tests.map(|test| {
            let classes = self.classes.iter().filter(|class| test(class.index.0, class.index.1));
            classes.map(|class| (class.pairs.lag() * cell, class.pairs.semivariance())).collect()
        })
    }
}
