//! Stratified sampling of triangles.
//!
//! The cumulative area is divided into equal strata, with one sample each. The density therefore does not depend on the
//! size of the triangles.

use super::triangles::compute_area;
use glam::DVec3;
use shotcrete_core::error::Result;
use shotcrete_core::stats::hash_counter;

/// Samples per m²: one every 20 mm, which is several per map cell.
pub(super) const DENSITY: f64 = 2500.0;
/// 2⁶⁴ over the golden ratio. Its multiples fill a range more evenly than those of any other step.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

pub(super) struct TriangleSampler {
    /// Samples per square unit of the file.
    density: f64,
    /// The cumulative area, in strata.
    covered: f64,
    sample_count: u64,
}

fn to_unit_interval(bits: u64) -> f64 {
    bits as f64 / u64::MAX as f64
}

impl TriangleSampler {
    /// `metres` is the length of the file's unit.
    pub fn new(metres: f64) -> Self {
        Self { density: DENSITY * metres * metres, covered: 0.0, sample_count: 0 }
    }

    pub fn sample_triangle(&mut self, triangle: [DVec3; 3], mut emit: impl FnMut(DVec3) -> Result<()>) -> Result<()> {
        let [a, b, c] = triangle;
        let start = self.covered;
        self.covered += compute_area(triangle) * self.density;
        loop {
            // Without jitter in each stratum, the samples would form stripes on a fine regular mesh.
            let position = self.sample_count as f64 + to_unit_interval(hash_counter(self.sample_count));
            if position >= self.covered {
                return Ok(());
            }
            let outwards = ((position - start) / (self.covered - start)).sqrt();
            let across = to_unit_interval(self.sample_count.wrapping_mul(GOLDEN_STEP));
            emit(a + outwards * (b - a + across * (c - b)))?;
            self.sample_count += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn density_is_uniform_for_any_triangle_size() {
        // In the last case a row of triangles is exactly one stratum, which is the worst case for stripes.
        for [columns, rows] in [[1, 1], [1, 300], [30, 30], [200, 2500]] {
            let (mut sampler, mut counts) = (TriangleSampler::new(1.0), [[0; 5]; 5]);
            for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
                let at = |i, j| DVec3::new((column + i) as f64 / columns as f64, (row + j) as f64 / rows as f64, 0.0);
                for triangle in [[at(0, 0), at(1, 0), at(1, 1)], [at(0, 0), at(1, 1), at(0, 1)]] {
                    let count = |point: DVec3| {
                        counts[(5.0 * point.x) as usize][(5.0 * point.y) as usize] += 1;
                        Ok(())
                    };
                    sampler.sample_triangle(triangle, count).unwrap();
                }
            }
            assert_eq!(sampler.sample_count, 2500);
            assert!(counts.as_flattened().iter().all(|count| (70..=130).contains(count)), "{columns}: {counts:?}");
        }
    }
}
