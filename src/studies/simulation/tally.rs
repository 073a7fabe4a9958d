//! The distribution of any number of values, in bounded memory.

/// Bins are a value's leading bits, so each is 0.025 % wide or less.
const DROPPED_BITS: u32 = 40;
const MIN_VALUE: f64 = 1.0 / 256.0;
const MAX_VALUE: f64 = 1_048_576.0;

/// The distribution of a simulated quantity.
#[derive(Debug, Clone)]
pub struct Tally<T> {
    bins: Vec<u32>,
    count: u64,
    mean: f64,
    squares: f64,
    range: (f64, f64),
    unit: fn(f64) -> T,
}

fn bin_index(value: f64) -> usize {
    ((value.clamp(MIN_VALUE, MAX_VALUE).to_bits() - MIN_VALUE.to_bits()) >> DROPPED_BITS) as usize
}

fn bin_centre(bin: usize) -> f64 {
    f64::from_bits(MIN_VALUE.to_bits() + ((2 * bin as u64 + 1) << (DROPPED_BITS - 1)))
}

impl<T> Tally<T> {
    pub(crate) fn new(unit: fn(f64) -> T) -> Self {
        let bins = vec![0; bin_index(MAX_VALUE) + 1];
        Self { bins, count: 0, mean: 0.0, squares: 0.0, range: (f64::INFINITY, 0.0), unit }
    }

    /// Welford's update.
    pub(crate) fn add(&mut self, value: f64) {
        self.bins[bin_index(value)] += 1;
        self.count += 1;
        let before = value - self.mean;
        self.mean += before / self.count as f64;
        self.squares += before * (value - self.mean);
        self.range = (self.range.0.min(value), self.range.1.max(value));
    }

    /// The mean.
    pub fn mean(&self) -> T {
        (self.unit)(self.mean)
    }

    /// The standard deviation.
    pub fn sd(&self) -> T {
        (self.unit)((self.squares / (self.count.max(2) - 1) as f64).sqrt())
    }

    /// The value that `fraction` of the values lie at or below, to 0.02 %.
    pub fn fractile(&self, fraction: f64) -> T {
        let (rank, mut below) = ((fraction * self.count as f64).max(1.0), 0.0);
        let reached = |&count: &u32| {
            below += f64::from(count);
            below >= rank
        };
        let value =
            self.bins.iter().position(reached).map_or(MAX_VALUE, |bin| if bin == 0 { 0.0 } else { bin_centre(bin) });
        (self.unit)(value.max(self.range.0).min(self.range.1))
    }

    /// The fraction of the values from `from` up to `to`.
    pub(crate) fn fraction_between(&self, from: f64, to: f64) -> f64 {
        self.bins[bin_index(from)..bin_index(to)].iter().map(|&count| f64::from(count)).sum::<f64>() / self.count as f64
    }
}
