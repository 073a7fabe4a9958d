//! Variograms over all pairs of cells by FFT, gaps included.
//!
//! Sums are kept for blocks of the map, so that each block can be left out in turn to find the estimates' errors.

use super::circulant::next_fast_length;
use glam::DVec2;
use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::ops::Range;

/// Ratio between the lower bounds of successive lag classes.
const CLASS_RATIO: f64 = 1.2;

/// Sums over the cell pairs of one lag class.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PairSums {
    pub count: f64,
    /// Sum of half the squared difference.
    pub sum: f64,
    /// Sum of the squared lag in cells, along and around.
    pub lag_squares: DVec2,
}

impl PairSums {
    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.lag_squares += other.lag_squares;
    }

    pub fn semivariance(&self) -> f64 {
        self.sum / self.count
    }

    /// In cells.
    pub fn lag(&self) -> DVec2 {
        (self.lag_squares / self.count).map(f64::sqrt)
    }
}

pub(super) type JackknifeBlock = [Range<usize>; 2];

/// The class of each lag from 0 to `max_lag`. Class 0 contains only lag 0.
fn classify_lags(max_lag: usize) -> Vec<usize> {
    let (mut class, mut first) = (0, 0);
    let class_of = |lag: usize| {
        if lag > first && lag as f64 >= CLASS_RATIO * first as f64 {
            (class, first) = (class + 1, lag);
        }
        class
    };
    (0..=max_lag).map(class_of).collect()
}

/// For each block, the pairs that have their first cell in it, by class along and around. NaN is a gap.
pub(super) fn sum_pairs_by_block(
    values: ArrayView2<f64>,
    blocks: &[JackknifeBlock],
    max_lag: [usize; 2],
) -> Vec<Array2<PairSums>> {
    let classes = max_lag.map(classify_lags);
    let sum_block = |block: &JackknifeBlock| {
        let sums = compute_lag_sums(values, block, max_lag);
        let mut pairs = Array2::<PairSums>::default([0, 1].map(|axis| classes[axis][max_lag[axis]] + 1));
        for ((i, j), sum) in sums.indexed_iter() {
            let [along, around] = [i.abs_diff(max_lag[0]), j.abs_diff(max_lag[1])];
            let (count, class) = (sum.im.round(), &mut pairs[[classes[0][along], classes[1][around]]]);
            if count > 0.0 && along + around > 0 {
                let lag = DVec2::new(along as f64, around as f64);
                class.add(&PairSums { count, sum: sum.re, lag_squares: count * (lag * lag) });
            }
        }
        pairs
    };
    blocks.par_iter().map(sum_block).collect()
}

/// At index `max_lag + lag`, the sum of half squared differences (real part) and the number of pairs (imaginary part).
///
/// With m for the mask, Σ m m′ (z − z′)²/2 = Σ (z²/2) m′ + m (z′²/2) − z z′: three cross-correlations.
fn compute_lag_sums(values: ArrayView2<f64>, block: &JackknifeBlock, max_lag: [usize; 2]) -> Array2<Complex64> {
    let planner = &mut FftPlanner::new();
    let halo = [0, 1].map(|axis| {
        block[axis].start.saturating_sub(max_lag[axis])..(block[axis].end + max_lag[axis]).min(values.shape()[axis])
    });
    let extent =
        |axis: usize| (block[axis].end - halo[axis].start).max(halo[axis].end - block[axis].start) + max_lag[axis];
    let shape = [0, 1].map(|axis| next_fast_length(extent(axis).max(2 * max_lag[axis] + 1)));
    let window = values.slice(s![halo[0].clone(), halo[1].clone()]);
    // Each transform carries the block in its real part, and the block with its halo in its imaginary part.
    let mut transform = |term: fn(f64) -> f64| {
        let mut packed = Array2::zeros(shape);
        for ((i, j), &z) in window.indexed_iter().filter(|(_, z)| !z.is_nan()) {
            let inside = block[0].contains(&(i + halo[0].start)) && block[1].contains(&(j + halo[1].start));
            packed[[i, j]] = Complex64::new(if inside { term(z) } else { 0.0 }, term(z));
        }
        fft_transposed(packed, planner)
    };
    let spectra = [transform(|_| 1.0), transform(|z| z), transform(|z| z * z / 2.0)];
    let product = Array2::from_shape_fn([shape[1], shape[0]], |(j, i)| {
        let mirror = [if j == 0 { 0 } else { shape[1] - j }, if i == 0 { 0 } else { shape[0] - i }];
        // Twice the block's spectrum, and the conjugate of twice the halo's.
        let [(m, m2), (z, z2), (q, q2)] = spectra.each_ref().map(|spectrum| {
            let (here, there) = (spectrum[[j, i]], spectrum[mirror].conj());
            (here + there, (here - there).conj() * Complex64::I)
        });
        q * m2 + m * q2 - z * z2 + Complex64::I * m * m2
    });
    drop(spectra);
    let sums = fft_transposed(product, planner);
    let wrap = |index: usize, axis: usize| (index + shape[axis] - max_lag[axis]) % shape[axis];
    Array2::from_shape_fn(max_lag.map(|lag| 2 * lag + 1), |(i, j)| {
        sums[[wrap(i, 0), wrap(j, 1)]] / (4 * sums.len()) as f64
    })
}

/// The two-dimensional FFT, with its axes exchanged.
fn fft_transposed(mut values: Array2<Complex64>, planner: &mut FftPlanner<f64>) -> Array2<Complex64> {
    let mut rows = |values: &mut Array2<Complex64>| {
        planner.plan_fft_forward(values.ncols()).process(values.as_slice_mut().expect("the rows lie in order"));
    };
    rows(&mut values);
    let mut transposed = values.t().as_standard_layout().into_owned();
    rows(&mut transposed);
    transposed
}

/// Initial estimate of θ along `axis`, in cells: twice the lag at which the variogram reaches 1 − 1/e of its rise.
pub(super) fn estimate_initial_theta(values: ArrayView2<f64>, variance: f64, axis: usize) -> f64 {
    let values = if axis == 0 { values.reversed_axes() } else { values };
    let lines = values.slice(s![..;(values.len() / 100_000).clamp(1, values.nrows().div_ceil(10)) as isize, ..]);
    let semivariance = |lag: usize| {
        let differences = lines.slice(s![.., lag..]).to_owned() - lines.slice(s![.., ..lines.ncols() - lag]);
        let (count, sum) =
            differences.iter().filter(|d| !d.is_nan()).fold((0.0, 0.0), |(count, sum), d| (count + 1.0, sum + d * d));
        sum / count / 2.0
    };
    let (target, max_lag) = (variance - (variance - semivariance(1)) / std::f64::consts::E, lines.ncols() / 2);
    let lags = std::iter::successors(Some(2usize), |lag| Some(lag + lag.div_ceil(6)));
    2.0 * lags.take_while(|&lag| lag < max_lag).find(|&lag| semivariance(lag) >= target).unwrap_or(max_lag) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use shotcrete_core::stats::hash_counter;

    #[test]
    fn sums_by_fft_are_those_of_every_pair() {
        let draw = |(i, j): (usize, usize)| (hash_counter((100 * i + j) as u64) % 100) as f64;
        let values = Array2::from_shape_fn([23, 17], draw).mapv(|z| if z < 20.0 { f64::NAN } else { z / 50.0 });
        for block in [[0..23, 0..17], [0..9, 5..11], [9..23, 11..17]] {
            for ((i, j), sum) in compute_lag_sums(values.view(), &block, [11, 4]).indexed_iter() {
                let cells = block[0].clone().flat_map(|k| block[1].clone().map(move |l| [k, l]));
                let partner = |[k, l]: [usize; 2]| values.get([(k + i).checked_sub(11)?, (l + j).checked_sub(4)?]);
                let halves = cells.filter_map(|cell| Some((values[cell] - partner(cell)?).powi(2) / 2.0));
                let expected: Complex64 = halves.filter(|h| !h.is_nan()).map(|h| Complex64::new(h, 1.0)).sum();
                assert!((sum - expected).norm() < 1e-9, "{sum} against {expected}");
            }
        }
    }
}
