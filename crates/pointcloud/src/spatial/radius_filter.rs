//! The inner loop of a radius search: selects the near points from runs of candidates.

use super::points::PointColumns;
use glam::Vec3;
use std::cell::RefCell;
use std::ops::Range;

/// The `points` in `runs` that are within `radius` of `centre`, as offsets from it.
pub fn filter_within(points: &PointColumns, runs: &[Range<usize>], centre: Vec3, radius: f32) -> PointColumns {
    // The kernels write every candidate, so a buffer for each search would have to be allocated and zeroed at that size.
    thread_local!(static SCRATCH: RefCell<PointColumns> = RefCell::new(PointColumns::zeroed(0)));
    SCRATCH.with_borrow_mut(|scratch| {
        let candidate_count = runs.iter().map(Range::len).sum();
        if scratch.len() < candidate_count {
            *scratch = PointColumns::zeroed(candidate_count);
        }
        let query = Query { points, runs, centre, radius };
        let count = query.run_avx2(scratch).unwrap_or_else(|| query.run_portable(scratch));
        scratch.to_truncated(count)
    })
}

struct Query<'a> {
    points: &'a PointColumns,
    runs: &'a [Range<usize>],
    centre: Vec3,
    radius: f32,
}

impl Query<'_> {
    /// Writes the near points to the start of `output`, and returns their count.
    fn run_portable(&self, output: &mut PointColumns) -> usize {
        self.runs.iter().flat_map(|run| self.points.slice(run.clone())).fold(0, |count, point| {
            output.set(count, point - self.centre);
            count + usize::from(point.distance_squared(self.centre) <= self.radius * self.radius)
        })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn run_avx2(&self, _: &mut PointColumns) -> Option<usize> {
        None
    }

    /// The same result, eight points at a time; `None` if the processor has no AVX2.
    #[cfg(target_arch = "x86_64")]
    fn run_avx2(&self, output: &mut PointColumns) -> Option<usize> {
        use super::points::LANES;
        use pulp::{cast, f32x8};
        /// For each lane mask, the permutation that moves its lanes to the front.
        static PERMUTATIONS: [[u32; LANES]; 256] = {
            let (mut table, mut mask) = ([[0; LANES]; 256], 0);
            while mask < 256 {
                let (mut lane, mut count) = (0, 0);
                while lane < LANES {
                    table[mask][count] = lane as u32;
                    count += mask >> lane & 1;
                    lane += 1;
                }
                mask += 1;
            }
            table
        };
        let (simd, &Self { points, runs, centre, radius }) = (pulp::x86::V3::try_new()?, self);
        let count = simd.vectorize(
            #[inline(always)]
            move || {
                let (source, target, mut count) = (points.columns(), output.columns_mut(), 0);
                for run in runs {
                    for first in run.clone().step_by(LANES) {
                        let (mut offsets, mut square) = ([simd.splat_f32x8(0.0); 3], simd.splat_f32x8(0.0));
                        for axis in 0..3 {
                            let values: [f32; LANES] =
                                *source[axis][first..].first_chunk().expect("columns are padded");
                            offsets[axis] = simd.sub_f32x8(cast(values), simd.splat_f32x8(centre[axis]));
                            square = simd.add_f32x8(square, simd.mul_f32x8(offsets[axis], offsets[axis]));
                        }
                        let is_near: f32x8 = cast(simd.cmp_le_f32x8(square, simd.splat_f32x8(radius * radius)));
                        let mask = simd.avx._mm256_movemask_ps(cast(is_near)) as usize
                            & ((1 << (run.end - first).min(LANES)) - 1);
                        for axis in 0..3 {
                            let packed =
                                simd.avx2._mm256_permutevar8x32_ps(cast(offsets[axis]), cast(PERMUTATIONS[mask]));
                            target[axis][count..][..LANES].copy_from_slice(&cast::<_, [f32; LANES]>(packed));
                        }
                        count += mask.count_ones() as usize;
                    }
                }
                count
            },
        );
        Some(count)
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(200))]

        #[test]
        fn avx2_kernel_matches_portable_kernel(
            points in prop::collection::vec(prop::array::uniform3(-0.1..0.1f32), 60),
            runs in prop::collection::vec((0..40usize, 0..20usize), 0..12), radius in 0.0..0.2f32,
        ) {
            let points = &points.into_iter().map(Vec3::from).collect();
            let runs: &Vec<_> = &runs.into_iter().map(|(first, length)| first..first + length).collect();
            let query = Query { points, runs, centre: Vec3::new(0.01, -0.02, 0.03), radius };
            let [mut actual, mut expected] = [240; 2].map(PointColumns::zeroed);
            let count = query.run_avx2(&mut actual).expect("this processor has no AVX2: run `cargo test -- --skip avx2`");
            prop_assert_eq!(count, query.run_portable(&mut expected));
            prop_assert!(actual.slice(0..count).eq(expected.slice(0..count)));
        }
    }
}
