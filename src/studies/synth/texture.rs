//! The relief and the thickness of a simulated lining, as random fields.

use super::SynthOptions;
use super::noise::ValueNoise;
use shotcrete_core::stats::biweight;

/// The waviness of a blasted round, and the roughness that the nozzle leaves on it, in metres.
const WAVINESS_SD: f64 = 0.08;
const WAVINESS_THETA: f64 = 2.5;
const ROUGHNESS_SD: f64 = 0.025;
const ROUGHNESS_THETA: f64 = 0.9;
/// The fraction of the thickness that the thin patch keeps, which is too little for the example design.
const PATCH_FRACTION: f64 = 0.3;

/// 1 up to the `inner` radius of a patch, falling smoothly to 0 at its `outer` radius.
pub(super) fn compute_falloff(distance: f64, [inner, outer]: [f64; 2]) -> f64 {
    biweight((distance - inner).max(0.0), outer - inner)
}

/// The fraction of the thickness that remains at `distance` from the centre of a thin patch, if there is one.
pub(super) fn compute_thinning(distance: Option<f64>, radii: [f64; 2]) -> f64 {
    distance.map_or(1.0, |distance| 1.0 - compute_falloff(distance, radii) * (1.0 - PATCH_FRACTION))
}

/// The methods return metres. Their argument `sample` evaluates a noise field at the caller's position.
pub(super) struct Texture {
    waviness: ValueNoise,
    roughness: ValueNoise,
    scatter: ValueNoise,
    /// The mean and the standard deviation of ln t, with t in metres.
    log_mean: f64,
    log_sd: f64,
}

impl Texture {
    pub fn new(options: &SynthOptions, seed: u64) -> Self {
        let noise = |stream: u64, theta: f64| ValueNoise::new(seed.wrapping_mul(4).wrapping_add(stream), theta);
        let log_sd = options.cov.powi(2).ln_1p().sqrt();
        Self {
            waviness: noise(0, WAVINESS_THETA),
            roughness: noise(1, ROUGHNESS_THETA),
            scatter: noise(2, options.theta.0),
            log_mean: (options.mean.0 / 1e3).ln() - log_sd * log_sd / 2.0,
            log_sd,
        }
    }

    pub fn waviness(&self, sample: impl Fn(&ValueNoise) -> f64) -> f64 {
        WAVINESS_SD * sample(&self.waviness)
    }

    pub fn relief(&self, sample: impl Fn(&ValueNoise) -> f64) -> f64 {
        self.waviness(&sample) + ROUGHNESS_SD * sample(&self.roughness)
    }

    pub fn thickness(&self, sample: impl Fn(&ValueNoise) -> f64) -> f64 {
        (self.log_mean + self.log_sd * sample(&self.scatter)).exp()
    }
}
