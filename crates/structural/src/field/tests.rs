//! The generators against theory. Each tolerance is 4.5 standard errors of the sample that is taken.

use super::circulant::Circulant;
use super::generator::{FieldLayer, FieldSpec};
use super::*;
use glam::DVec2;
use itertools::iproduct;
use ndarray::Array2;
use shotcrete_core::map::Grid;
use shotcrete_core::testing::assert_near;
use shotcrete_core::units::Metres;
use std::f64::consts::PI;

const SAMPLES: u64 = 6000;
const MODELS: [Model; 5] = [
    Model::Gaussian,
    Model::Exponential,
    Model::Spherical,
    Model::Matern { smoothness: 1.5 },
    Model::Matern { smoothness: 2.5 },
];

/// The textbook closed forms, in r/θ.
fn theory(model: Model, r: f64) -> f64 {
    let (a, b, s) = (4.0 * r, 16.0 / 3.0 * r, (0.75 * r).min(1.0));
    match (model, model.smoothness()) {
        (Model::Gaussian, _) => (-PI * r * r).exp(),
        (Model::Exponential, _) => (-2.0 * r).exp(),
        (Model::Spherical, _) => (1.0 - s).powi(2) * (1.0 + s / 2.0),
        (_, Some(1.5)) => (1.0 + a) * (-a).exp(),
        _ => (1.0 + b + b * b / 3.0) * (-b).exp(),
    }
}

#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, mean: f64, sd: f64, label: &str) {
    let values: Vec<_> = values.collect();
    let (actual, error) = (values.iter().sum::<f64>() / values.len() as f64, sd / (values.len() as f64).sqrt());
    assert!((actual - mean).abs() <= 4.5 * error + 1e-6, "{label}: {actual} is not {mean} ± {error}");
}

fn assert_exact(generator: &Generator, spec: &FieldSpec) {
    let fields: Vec<_> = (0..SAMPLES).map(|k| generator.sample(1, k)).collect();
    let label = format!("{:?} of {} by {}", spec.model, spec.theta, generator.method());
    let [last_row, last_cell] = spec.shape.map(|n| n - 1);
    let cells = [[0, 0], [1, 0], [0, 1], [4, 3], [last_row, 0], [0, last_cell], [last_row, last_cell]];
    for (k, &a) in cells.iter().enumerate() {
        assert_mean(fields.iter().map(|f| f[a]), 0.0, 1.0, &label);
        assert_mean(fields.iter().map(|f| f[a] * f[a]), 1.0, 2f64.sqrt(), &label);
        for &b in &cells[..k] {
            // Differences test a correlation near 1 far more sharply than products do.
            let lag = DVec2::new(a[0].abs_diff(b[0]) as f64, a[1].abs_diff(b[1]) as f64);
            let gamma = 1.0 - (1.0 - generator.nugget) * theory(spec.model, (lag / spec.theta).length());
            assert_mean(fields.iter().map(|f| (f[a] - f[b]).powi(2) / 2.0), gamma, gamma * 2f64.sqrt(), &label);
        }
    }
}

#[test]
fn theta_is_the_integral_of_the_correlation() {
    for model in MODELS.into_iter().chain([0.25, 0.8, 10.0].map(|smoothness| Model::Matern { smoothness })) {
        let curve = model.curve();
        let integral: f64 = (0..20_000).map(|k| 2e-3 * curve(1e-3 * (f64::from(k) + 0.5))).sum();
        assert!((integral - 1.0).abs() < 1e-4, "{model:?}: {integral}");
    }
    for (model, r) in iproduct!(MODELS, (0..300).map(|k| f64::from(k) / 50.0)) {
        assert_near(model.curve()(r), theory(model, r), 1e-8);
    }
}

#[test]
fn both_generators_have_the_mean_variance_and_correlation_of_every_model() {
    for (model, (theta, nugget)) in iproduct!(MODELS, [(DVec2::new(3.0, 1.5), 0.0), (DVec2::new(9.0, 14.0), 0.2)]) {
        let spec = FieldSpec { model, shape: [13, 10], theta };
        let mut layers: Vec<FieldLayer> = vec![spec.build_circulant(usize::MAX).unwrap(), spec.build_dense()];
        layers.extend((model == Model::Gaussian).then(|| spec.build_separable()));
        layers.into_iter().for_each(|layer| assert_exact(&Generator { layers: vec![layer], nugget }, &spec));
    }
}

#[test]
fn theta_far_larger_or_smaller_than_the_grid_works() {
    for (model, theta) in iproduct!(MODELS, [0.01, 3.0, 200.0]) {
        let grid = Grid::new(DVec2::ZERO, DVec2::splat(0.05), [23, 18]).unwrap();
        let generator = Generator::new(&Correlation::new(model, Metres(theta)), &grid).unwrap();
        assert_exact(&generator, &FieldSpec { model, shape: grid.shape, theta: theta / grid.cell });
    }
}

#[test]
fn marginals_have_their_stated_moments() {
    // Bjureland et al. (2020), table 3, with t in metres.
    let thickness = Marginal::new(Distribution::Lognormal, 0.075, 0.32);
    let (lambda, zeta) = (thickness.value(0.0).ln(), (thickness.value(1.0) / thickness.value(0.0)).ln());
    assert!((lambda + 2.639).abs() < 5e-4 && (zeta * zeta - 0.0975).abs() < 5e-5);
    let bond = Marginal::new(Distribution::Normal, 0.81, 0.32 / 0.81);
    assert!((bond.value(1.0) - 1.13).abs() < 1e-12 && bond.value(-3.0) == 0.0);
}

#[test]
fn a_conditioned_field_honours_its_datum_and_has_the_kriging_mean_and_variance() {
    let grid = Grid::new(DVec2::ZERO, DVec2::splat(0.1), [12, 12]).unwrap();
    let correlation = Correlation::new(Model::Exponential, Metres(1.0));
    let generator = Generator::new(&correlation, &grid).unwrap();
    let kriging = Conditioning::new(&correlation, &grid).condition_on(vec![([2, 9], 1.5)]).unwrap();
    let fields: Vec<Array2<f64>> = (0..SAMPLES).map(|k| kriging.apply(&generator.sample(1, k))).collect();
    let selected = kriging.apply_at(&[generator.sample(1, 0), generator.sample(1, 1)], &[[0, 5], [7, 2]]);
    assert!((selected[(0, 1)] - fields[1][[0, 5]]).abs() < 1e-9 && (selected[(1, 0)] - fields[0][[7, 2]]).abs() < 1e-9);
    assert!(fields.iter().all(|field| (field[[2, 9]] - 1.5).abs() < 1e-6));
    let (rho, samples) = ((-1f64).exp(), fields.iter().map(|field| field[[5, 5]]));
    let variance = 1.0 - rho * rho;
    assert_mean(samples.clone(), 1.5 * rho, variance.sqrt(), "mean");
    assert_mean(samples.map(|value| (value - 1.5 * rho).powi(2)), variance, variance * 2f64.sqrt(), "variance");
}

#[test]
fn the_torus_grows_until_exact_and_fails_at_its_limit() {
    // The smallest torus has 14 × 14 points, and cuts this covariance off where it is still 0.7.
    let embed = |max_points| {
        Circulant::new([8, 8], DVec2::splat(60.0), max_points, |lag| theory(Model::Gaussian, lag.length() / 20.0))
    };
    assert!(embed(30 * 30).is_none() && embed(200 * 200).is_some());
}
