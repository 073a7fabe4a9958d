//! Stateless value noise, which can be evaluated at any position in any order.

use glam::{DVec2, DVec3};
use shotcrete_core::stats::hash_counter;

/// Lattice spacings in one scale of fluctuation, for cubic B-splines: 1 / ∫B² = 315/151.
const SPACINGS_PER_THETA: f64 = 315.0 / 151.0;

/// A field of mean 0 and variance 1: random values on a lattice, blended by cubic B-splines.
#[derive(Debug, Clone, Copy)]
pub(super) struct ValueNoise {
    seed: u64,
    spacing: f64,
}

impl ValueNoise {
    pub fn new(seed: u64, theta: f64) -> Self {
        Self { seed: hash_counter(seed), spacing: theta / SPACINGS_PER_THETA }
    }

    pub fn sample_2d(&self, position: DVec2) -> f64 {
        let at = position / self.spacing;
        let (node, [across, down]) = (at.floor().as_i64vec2(), (at - at.floor()).to_array().map(spline_weights));
        let mut sum = 0.0;
        for (i, a) in (node.x..).zip(across) {
            for (j, b) in (node.y..).zip(down) {
                sum += a * b * to_normal(hash_counter(self.seed ^ (i << 32 | j & 0xffff_ffff) as u64));
            }
        }
        sum / (sum_squares(across) * sum_squares(down)).sqrt()
    }

    /// The same kind of field, for a surface that cannot be unrolled.
    pub fn sample_3d(&self, point: DVec3) -> f64 {
        let at = point / self.spacing;
        let (node, [along, across, up]) = (at.floor().as_i64vec3(), (at - at.floor()).to_array().map(spline_weights));
        let mut sum = 0.0;
        for (i, a) in (node.x..).zip(along) {
            for (j, b) in (node.y..).zip(across) {
                let column = hash_counter(self.seed ^ (i << 32 | j & 0xffff_ffff) as u64);
                let terms = (node.z..).zip(up).map(|(k, c)| c * to_uniform(hash_counter(column ^ k as u64)));
                sum += a * b * terms.sum::<f64>();
            }
        }
        sum / (sum_squares(along) * sum_squares(across) * sum_squares(up)).sqrt()
    }
}

fn sum_squares(weights: [f64; 4]) -> f64 {
    weights.iter().map(|w| w * w).sum()
}

/// Uniform, with variance 1. In space, enough of these are blended for the field to be nearly normal.
fn to_uniform(bits: u64) -> f64 {
    bits as i64 as f64 / i64::MAX as f64 * 3f64.sqrt()
}

fn spline_weights(t: f64) -> [f64; 4] {
    let s = 1.0 - t;
    [s * s * s, 4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t), t * t * t]
}

/// Nearly normal, with variance 1: the sum of four uniform numbers.
fn to_normal(bits: u64) -> f64 {
    let sum: u64 = (0..4).map(|k| bits >> (16 * k) & 0xffff).sum();
    (sum as f64 / 65535.0 - 2.0) * 3f64.sqrt()
}
