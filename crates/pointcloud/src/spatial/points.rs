//! Points as a structure of arrays, so that loops over them vectorise.

use glam::{Mat3, Vec3, Vec4};
use itertools::izip;
use std::ops::Range;

/// Values in an AVX2 register.
pub const LANES: usize = 8;

/// At least [`LANES`] zeros follow the last point, so that whole lanes can be loaded from any index.
#[derive(Clone)]
pub struct PointColumns {
    /// The padded x, y and z columns, one after the other.
    values: Vec<f32>,
    len: usize,
}

impl PointColumns {
    pub fn zeroed(len: usize) -> Self {
        Self { values: vec![0.0; 3 * (len + LANES)], len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn columns(&self) -> [&[f32]; 3] {
        let stride = self.values.len() / 3;
        std::array::from_fn(|axis| &self.values[axis * stride..][..stride])
    }

    #[inline(always)]
    pub fn columns_mut(&mut self) -> [&mut [f32]; 3] {
        let stride = self.values.len() / 3;
        let (x, rest) = self.values.split_at_mut(stride);
        let (y, z) = rest.split_at_mut(stride);
        [x, y, &mut z[..stride]]
    }

    pub fn get(&self, index: usize) -> Vec3 {
        self.columns().map(|column| column[index]).into()
    }

    pub fn set(&mut self, index: usize, point: Vec3) {
        let [x, y, z] = self.columns_mut();
        (x[index], y[index], z[index]) = point.into();
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> impl ExactSizeIterator<Item = Vec3> + Clone {
        let [x, y, z] = self.columns();
        izip!(&x[range.clone()], &y[range.clone()], &z[range]).map(|(&x, &y, &z)| Vec3::new(x, y, z))
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec3> + Clone {
        self.slice(0..self.len)
    }

    /// A copy of the first `len` points.
    pub fn to_truncated(&self, len: usize) -> Self {
        let mut values = Vec::with_capacity(3 * (len + LANES));
        for column in self.columns() {
            values.extend_from_slice(&column[..len]);
            values.extend_from_slice(&[0.0; LANES]);
        }
        Self { values, len }
    }

    pub fn translate(&mut self, shift: Vec3) {
        let len = self.len;
        for (column, shift) in self.columns_mut().into_iter().zip(shift.to_array()) {
            column[..len].iter_mut().for_each(|value| *value += shift);
        }
    }

    /// Counts the points that satisfy `predicate`, which should be branch-free.
    pub fn count_where(&self, predicate: impl Fn(Vec3) -> bool) -> usize {
        // A 32-bit sum without an overflow check vectorises.
        self.iter().fold(0u32, |count, point| count.wrapping_add(predicate(point).into())) as usize
    }

    /// Keeps the points whose entry in `mask` is true. Returns whether any was removed.
    pub fn retain(&mut self, mask: impl IntoIterator<Item = bool>) -> bool {
        let (len, [x, y, z], mut kept) = (self.len, self.columns_mut(), 0);
        for (index, is_kept) in (0..len).zip(mask) {
            // Writing always and counting sometimes avoids a branch that cannot be predicted.
            (x[kept], y[kept], z[kept]) = (x[index], y[index], z[index]);
            kept += usize::from(is_kept);
        }
        [x, y, z].into_iter().for_each(|column| column[kept..kept + LANES].fill(0.0));
        self.len = kept;
        kept < len
    }

    /// The sums of `terms` over all points, four at a time. The terms must be zero at the origin, which is the padding.
    ///
    /// Every processor adds in the same order and without fused operations, so all give the same result.
    pub fn sum_terms<const N: usize>(&self, terms: impl Fn([Vec4; 3]) -> [Vec4; N]) -> [f32; N] {
        let [x, y, z] = self.columns().map(|column| &column.as_chunks().0[..self.len.div_ceil(4)]);
        // Alternate groups have separate sums, which halves the rounding error's growth.
        let [even, odd] = [0, 1].map(|first| {
            let mut sums = [Vec4::ZERO; N];
            for group in (first..x.len()).step_by(2) {
                let terms = terms([x[group].into(), y[group].into(), z[group].into()]);
                for k in 0..N {
                    sums[k] += terms[k];
                }
            }
            sums
        });
        std::array::from_fn(|k| (even[k] + odd[k]).element_sum())
    }

    /// The mean of the points, and their covariance.
    pub fn compute_covariance(&self) -> (Vec3, Mat3) {
        let sums = self.sum_terms(|[x, y, z]| [x, y, z, x * x, x * y, x * z, y * y, y * z, z * z]);
        let weight = (self.len as f32).recip();
        let [x, y, z, xx, xy, xz, yy, yz, zz] = sums.map(|sum| sum * weight);
        let (mean, squares) = (Vec3::new(x, y, z), Mat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]));
        (mean, squares - Mat3::from_cols(mean * x, mean * y, mean * z))
    }
}

#[cfg(test)]
impl FromIterator<Vec3> for PointColumns {
    fn from_iter<I: IntoIterator<Item = Vec3>>(points: I) -> Self {
        let points = Vec::from_iter(points);
        let mut columns = Self::zeroed(points.len());
        points.into_iter().enumerate().for_each(|(index, point)| columns.set(index, point));
        columns
    }
}
