//! Drying through a lining's thickness (Sjölander 2020, eq. 3.24 to 3.27), in millimetres and days.
//!
//! The lining starts saturated, and its rock face is sealed.

use shotcrete_core::error::Limits;
use shotcrete_structural::mechanics::numeric::BandedMatrix;

pub(super) const THICKNESS: Limits = Limits::new(10.0, 1000.0, "mm");
/// D1 f_ck, α0, Hc and n. They are recalled from the fib Model Code 2010, and no source at hand confirmed them.
const WET_DIFFUSIVITY: f64 = 864.0;
const DRY_FRACTION: f64 = 0.05;
const CRITICAL_HUMIDITY: f64 = 0.80;
const STEEPNESS: i32 = 15;
/// β, in mm per day. Our assumption: the source gives none.
pub(super) const SURFACE_FACTOR: f64 = 5.0;
pub(super) const CELLS: usize = 80;
/// Picard iterations on the diffusivity in each time step.
const PICARD_ITERATIONS: usize = 3;

/// D, in mm² a day, of concrete of a characteristic `strength` (eq. 3.24, without its minus sign).
pub(super) fn diffusivity(strength: f64, humidity: f64) -> f64 {
    let dryness = (1.0 - humidity) / (1.0 - CRITICAL_HUMIDITY);
    WET_DIFFUSIVITY / strength * (DRY_FRACTION + (1.0 - DRY_FRACTION) / (1.0 + dryness.powi(STEEPNESS)))
}

/// The humidity of each cell, from the air inwards.
pub(super) struct DryingSolver<D> {
    diffusivity: D,
    air_humidity: f64,
    surface_factor: f64,
    widths: Vec<f64>,
    /// Now, and one step earlier.
    humidity: [Vec<f64>; 2],
    last_step: f64,
}

impl<D: Fn(f64) -> f64> DryingSolver<D> {
    pub fn new(thickness: f64, cells: usize, air_humidity: f64, surface_factor: f64, diffusivity: D) -> Self {
        // The cells widen inwards, to resolve the thin dry layer at the surface that limits the flow.
        let widths = (0..cells).map(|cell| thickness * (2 * cell + 1) as f64 / (cells * cells) as f64).collect();
        let humidity = [vec![1.0; cells], vec![1.0; cells]];
        Self { diffusivity, air_humidity, surface_factor, widths, humidity, last_step: f64::INFINITY }
    }

    /// The mean over the thickness of a function of the humidity.
    pub fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        let sum: f64 =
            self.widths.iter().zip(&self.humidity[0]).map(|(width, &humidity)| width * function(humidity)).sum();
        sum / self.widths.iter().sum::<f64>()
    }

    /// One step of the second-order backward difference formula, which is stable at any length.
    pub fn advance(&mut self, days: f64) {
        let ([now, before], growth) = (&self.humidity, days / self.last_step);
        let (new_weight, old_weight) = ((1.0 + 2.0 * growth) / (1.0 + growth), growth * growth / (1.0 + growth));
        let (widths, mut next) = (&self.widths, now.clone());
        for _ in 0..PICARD_ITERATIONS {
            let (mut matrix, mut sources) = (BandedMatrix::<2>::zeros(now.len()), Vec::new());
            for (cell, capacity) in widths.iter().map(|width| width / days).enumerate() {
                matrix.add(capacity * new_weight, &[(cell, 1.0)], &[(cell, 1.0)]);
                sources.push(capacity * ((new_weight + old_weight) * now[cell] - old_weight * before[cell]));
            }
            // The conductance to the air, and those between neighbouring cells.
            let surface = 1.0 / (1.0 / self.surface_factor + widths[0] / 2.0 / (self.diffusivity)(next[0]));
            matrix.add(surface, &[(0, 1.0)], &[(0, 1.0)]);
            sources[0] += surface * self.air_humidity;
            for (i, j) in (1..now.len()).map(|cell| (cell - 1, cell)) {
                let conductance = (self.diffusivity)(next[i].midpoint(next[j])) / widths[i].midpoint(widths[j]);
                matrix.add(conductance, &[(i, 1.0), (j, -1.0)], &[(i, 1.0), (j, -1.0)]);
            }
            next = matrix.solve(&sources).expect("a diffusion matrix is positive definite");
        }
        self.humidity.swap(0, 1);
        (self.humidity[0], self.last_step) = (next, days);
    }
}
