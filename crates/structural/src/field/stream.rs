//! Reproducible random numbers for the generators.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Identifies the random numbers of one layer of one realisation, independently of the thread count.
#[derive(Clone, Copy)]
pub(super) struct RandomStream {
    pub seed: u64,
    pub realisation: u64,
    pub layer: usize,
}

impl RandomStream {
    /// The standard normal values of the independent substream `part`.
    pub fn draw_normals(self, part: usize) -> impl Iterator<Item = f64> {
        let key = [self.seed, self.layer as u64, part as u64, 0].map(u64::to_le_bytes);
        let mut rng = ChaCha8Rng::from_seed(std::array::from_fn(|k| key.as_flattened()[k]));
        rng.set_stream(self.realisation);
        rng.sample_iter(StandardNormal)
    }
}
