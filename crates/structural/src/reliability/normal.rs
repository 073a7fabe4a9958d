//! The standard normal distribution, and the random numbers that samplers draw from it.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::f64::consts::{SQRT_2, TAU};

/// Φ, accurate far into the lower tail.
pub fn cdf(score: f64) -> f64 {
    0.5 * puruspe::erfc(-score.clamp(-40.0, 40.0) / SQRT_2)
}

/// Φ⁻¹, infinite at 0 and 1.
pub fn quantile(probability: f64) -> f64 {
    match probability {
        ..=1e-300 => f64::NEG_INFINITY,
        1.0.. => f64::INFINITY,
        _ => -SQRT_2 * puruspe::inverfc(2.0 * probability),
    }
}

/// The probability that two scores of correlation `rho` are both under their limits.
///
/// Its derivative in the correlation is the joint density, which is integrated here by Simpson's rule.
pub fn joint_cdf([h, k]: [f64; 2], rho: f64) -> f64 {
    const STEPS: u32 = 64;
    let (first, second) = (cdf(h), cdf(k));
    if rho == 0.0 || !(h + k).is_finite() {
        return first * second;
    }
    let step = rho.asin() / f64::from(STEPS);
    let term = |node: u32| {
        let (sin, cos) = (step * f64::from(node)).sin_cos();
        let weight = if node.is_multiple_of(STEPS) { 1 } else { 2 + 2 * (node % 2) };
        f64::from(weight) * (-(h * h + k * k - 2.0 * h * k * sin) / (2.0 * cos * cos)).exp()
    };
    (first * second + (0..=STEPS).map(term).sum::<f64>() * step / 3.0 / TAU).clamp(0.0, first.min(second))
}

/// The quantile of Student's t distribution, for a `probability` above 0.5.
pub fn student_quantile(probability: f64, freedom: f64) -> f64 {
    let under = |t: f64| 1.0 - puruspe::betai(freedom / 2.0, 0.5, freedom / (freedom + t * t)) / 2.0;
    shotcrete_core::stats::bisect_min(0.1..1000.0, 1e-9, |t| under(t) >= probability).unwrap_or(f64::INFINITY)
}

/// The mean of `function` over a standard normal score, by the trapezoidal rule, which converges very fast here.
pub(super) fn integrate(function: impl Fn(f64) -> f64) -> f64 {
    let scores = (-40..=40).map(|k| f64::from(k) / 4.0);
    scores.map(|score| (-score * score / 2.0).exp() / TAU.sqrt() / 4.0 * function(score)).sum()
}

/// The generator for stream `index` of `seed`.
pub(super) fn create_rng(seed: u64, index: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index);
    rng
}

pub(super) fn draw_scores(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    rng.sample_iter(StandardNormal).take(count).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tabulated_values() {
        assert!((cdf(-5.0) / 2.86651572e-7 - 1.0).abs() < 1e-8);
        assert!((quantile(2.86651572e-7) + 5.0).abs() < 1e-8 && (quantile(0.975) - 1.959964).abs() < 1e-6);
        for (freedom, expected) in [(2.0, 2.920), (9.0, 1.833), (9999.0, 1.645)] {
            assert!((student_quantile(0.95, freedom) - expected).abs() < 1e-3);
        }
        // Sheppard's formula for a quadrant.
        for rho in [-0.9, 0.5, 0.95f64] {
            assert!((joint_cdf([0.0; 2], rho) - 0.25 - rho.asin() / TAU).abs() < 1e-12);
        }
    }
}
