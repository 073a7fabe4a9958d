//! Circulant embedding: the grid is wrapped on a torus, where the FFT diagonalises the covariance.
//!
//! The covariance is even in each axis, so the real Hartley transform does the same at half the work.

use super::stream::RandomStream;
use glam::DVec2;
use ndarray::Array2;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::iter::successors;
use std::sync::Arc;

/// Maximum sum of dropped negative eigenvalues, as a fraction of the variance. It bounds the error of every covariance.
const TOLERANCE: f64 = 1e-6;
/// Number of values per parallel job.
const PARALLEL_VALUES: usize = 1 << 16;

/// The transforms along and around the torus.
type FftPair = [Arc<dyn Fft<f64>>; 2];

pub(super) struct Circulant {
    shape: [usize; 2],
    ffts: FftPair,
    /// √(eigenvalue / points) for one quadrant of frequencies, indexed `[around, along]`.
    amplitudes: Array2<f64>,
}

/// The next even length with no prime factor above 5.
pub(super) fn next_fast_length(min_length: usize) -> usize {
    let divide_out = |n: usize, prime: usize| successors(Some(n), |n| (n % prime == 0).then_some(n / prime)).last();
    let is_smooth = |&n: &usize| [2, 3, 5].into_iter().try_fold(n, divide_out) == Some(1);
    (min_length.max(2).next_multiple_of(2)..).step_by(2).find(is_smooth).unwrap_or(min_length)
}

/// The distance from 0 on a circle of `length`.
fn wrap_distance(index: usize, length: usize) -> usize {
    index.min(length - index)
}

impl Circulant {
    /// Embeds `covariance`, a function of the lag in cells that is zero beyond `support`. The torus grows until the
    /// embedding is valid; `None` if that exceeds `max_points`.
    pub fn new(
        shape: [usize; 2],
        support: DVec2,
        max_points: usize,
        covariance: impl Fn(DVec2) -> f64 + Sync,
    ) -> Option<Self> {
        let mut planner = FftPlanner::new();
        // Twice the support contains the whole covariance, so a longer axis gains nothing.
        let sufficient =
            [0, 1].map(|axis| (shape[axis] as f64 + support[axis]).max(2.0 * support[axis]).ceil() as usize);
        let mut torus = [0, 1].map(|axis| next_fast_length((2 * shape[axis] - 2).min(sufficient[axis])));
        while torus[0].saturating_mul(torus[1]) <= max_points {
            let ffts = torus.map(|length| planner.plan_fft_forward(length));
            let (eigenvalues, points) = (compute_spectrum(&ffts, support, &covariance), (torus[0] * torus[1]) as f64);
            // An upper bound, since most frequencies of a quadrant stand for four.
            let dropped = -4.0 * eigenvalues.iter().map(|eigenvalue| eigenvalue.min(0.0)).sum::<f64>() / points;
            if dropped <= TOLERANCE {
                let amplitudes = eigenvalues.mapv_into(|eigenvalue| (eigenvalue.max(0.0) / points).sqrt());
                return Some(Self { shape, ffts, amplitudes });
            }
            let shortfall = |axis: usize| sufficient[axis] as f64 / torus[axis] as f64;
            let worst = shortfall(0).max(shortfall(1));
            torus = [0, 1].map(|axis| {
                if shortfall(axis) > worst / 1.3 { next_fast_length(torus[axis] * 13 / 10 + 1) } else { torus[axis] }
            });
        }
        None
    }

    pub fn sample(&self, stream: RandomStream) -> Array2<f64> {
        let [along, around] = [self.ffts[0].len(), self.ffts[1].len()];
        let first_pass = transform_hartley(&*self.ffts[0], around, self.shape[0], |row, values| {
            let amplitudes = self.amplitudes.row(wrap_distance(row, around));
            for (k, (value, noise)) in values.iter_mut().zip(stream.draw_normals(row)).enumerate() {
                *value = noise * amplitudes[wrap_distance(k, along)];
            }
        });
        transform_hartley(&*self.ffts[1], self.shape[0], self.shape[1], |row, values| {
            values.iter_mut().zip(first_pass.column(row)).for_each(|(value, &from)| *value = from);
        })
    }
}

/// One quadrant of the eigenvalues of the embedded covariance, indexed `[around, along]`.
fn compute_spectrum(ffts: &FftPair, support: DVec2, covariance: impl Fn(DVec2) -> f64 + Sync) -> Array2<f64> {
    let [along, around] = [ffts[0].len(), ffts[1].len()];
    let rows = (along / 2).min(support.x as usize) + 1;
    let first_pass = transform_hartley(&*ffts[1], rows, around / 2 + 1, |i, values| {
        values.fill(0.0);
        for j in 0..=(around / 2).min(support.y as usize) {
            values[j] = covariance(DVec2::new(i as f64, j as f64));
            values[(around - j) % around] = values[j];
        }
    });
    transform_hartley(&*ffts[0], around / 2 + 1, along / 2 + 1, |j, values| {
        for (i, value) in values.iter_mut().enumerate() {
            *value = first_pass.get([wrap_distance(i, along), j]).copied().unwrap_or(0.0);
        }
    })
}

/// The first `keep` values of the Hartley transform of each of `rows` rows, which `fill` supplies. One FFT does two rows.
fn transform_hartley(
    fft: &dyn Fft<f64>,
    rows: usize,
    keep: usize,
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Array2<f64> {
    let length = fft.len();
    let pairs_per_job = (PARALLEL_VALUES / length).max(1);
    let transform = |(job, block): (usize, &mut [f64])| {
        let (mut real, mut packed) = (vec![0.0; length], vec![Complex64::ZERO; length]);
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        for (pair, out) in (job * pairs_per_job..).zip(block.chunks_mut(2 * keep)) {
            let (first, second) = out.split_at_mut(keep);
            fill(2 * pair, &mut real);
            packed.iter_mut().zip(&real).for_each(|(z, &value)| *z = value.into());
            if !second.is_empty() {
                fill(2 * pair + 1, &mut real);
                packed.iter_mut().zip(&real).for_each(|(z, &value)| z.im = value);
            }
            fft.process_with_scratch(&mut packed, &mut scratch);
            let mirrored = || packed.iter().zip(packed[..1].iter().chain(packed.iter().rev()));
            first.iter_mut().zip(mirrored()).for_each(|(out, (z, m))| *out = (z.re + m.re - z.im + m.im) / 2.0);
            second.iter_mut().zip(mirrored()).for_each(|(out, (z, m))| *out = (z.im + m.im + z.re - m.re) / 2.0);
        }
    };
    let mut values = vec![0.0; rows * keep];
    values.par_chunks_mut(2 * pairs_per_job * keep).enumerate().for_each(transform);
    Array2::from_shape_vec([rows, keep], values).expect("the length is rows × keep")
}
