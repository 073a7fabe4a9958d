//! Rectangular panels without known bolts: the nominal pattern and all its placements.

use super::means::{BondBand, integrand};
use super::{Band, PanelMeans};
use glam::{DVec2, DVec3};
use itertools::iproduct;
use ndarray::Array2;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap};

/// Tolerance in cells for a map with rounded coordinates.
const CELL_TOLERANCE: f64 = 0.05;

/// As many whole panels as fit, centred on the map, and at least one.
pub fn build_nominal_pattern(grid: &Grid, size: DVec2) -> Vec<Polygon> {
    let count = ((grid.size() + CELL_TOLERANCE * grid.cell) / size).floor().max(DVec2::ONE);
    let first = grid.origin + (grid.size() - count * size) / 2.0;
    let corners = iproduct!(0..count.x as u32, 0..count.y as u32).map(|(i, j)| DVec2::new(i.into(), j.into()));
    corners.map(|corner| Polygon::rectangle(first + corner * size, size)).collect()
}

/// The chainages and arcs of a panel's minimum corner as it slides from edge to edge, in steps of at most one cell.
pub fn list_placements(grid: &Grid, size: DVec2) -> [Vec<f64>; 2] {
    [0, 1].map(|axis| {
        let travel = grid.size()[axis] - size[axis];
        match (travel / grid.cell[axis] - CELL_TOLERANCE).ceil() as usize {
            0 => vec![grid.origin[axis] + travel / 2.0],
            steps => (0..=steps).map(|step| grid.origin[axis] + travel * step as f64 / steps as f64).collect(),
        }
    })
}

/// Summed-area tables, which give the means of a rectangular panel anywhere in constant time.
pub struct SummedAreas {
    grid: Grid,
    /// One entry per cell corner: the sum over all cells with lower indices on both axes.
    sums: Array2<DVec3>,
}

impl SummedAreas {
    pub fn new(map: &ThicknessMap, bond_band: impl BondBand) -> Self {
        let mut sums = Array2::from_elem(map.shape().map(|cells| cells + 1), DVec3::ZERO);
        for (i, row) in map.thickness.outer_iter().enumerate() {
            let mut running = DVec3::ZERO;
            for (j, &thickness) in row.iter().enumerate() {
                running += integrand(thickness, bond_band);
                sums[[i + 1, j + 1]] = sums[[i, j + 1]] + running;
            }
        }
        Self { grid: map.grid, sums }
    }

    /// The number of measured cells in the block of `shape` cells that starts at cell `[i, j]`, and their sum.
    pub fn sum_cells(&self, [i, j]: [usize; 2], shape: [usize; 2]) -> (f64, f64) {
        let [k, l] = [i + shape[0], j + shape[1]];
        let sum = (self.sums[[k, l]] - self.sums[[i, l]]) - (self.sums[[k, j]] - self.sums[[i, j]]);
        (sum.x, sum.y)
    }

    /// A rectangle's area and integrals. Bilinear interpolation is exact, since values are constant within a cell.
    fn integrate_rectangle(&self, corner: DVec2, size: DVec2) -> (f64, DVec3) {
        let (low, high) = (self.grid.to_cell_units(corner), self.grid.to_cell_units(corner + size));
        let edge = |at: f64, axis: usize| {
            let index = (at as i32).clamp(0, self.grid.shape[axis] as i32 - 1);
            (index as usize, (at - f64::from(index)).clamp(0.0, 1.0))
        };
        let (first, last, left, right) = (edge(low.x, 0), edge(high.x, 0), edge(low.y, 1), edge(high.y, 1));
        let blend = |a: DVec3, b: DVec3, fraction: f64| a + (b - a) * fraction;
        let at_column = |i: usize, (j, fraction)| blend(self.sums[[i, j]], self.sums[[i, j + 1]], fraction);
        let across = |i: usize| at_column(i, right) - at_column(i, left);
        let at_row = |(i, fraction)| blend(across(i), across(i + 1), fraction);
        let sums = at_row(last) - at_row(first);
        (size.element_product(), sums * self.grid.cell_area())
    }

    /// Mean of the measured cells in a rectangle, in millimetres.
    pub fn compute_mean(&self, corner: DVec2, size: DVec2) -> f64 {
        let (_, sums) = self.integrate_rectangle(corner, size);
        sums.y / sums.x
    }

    pub fn compute_means(&self, corner: DVec2, size: DVec2, band: Band) -> PanelMeans {
        let ([near, far], inset) = (band.edges(), |by: f64| self.integrate_rectangle(corner + by, size - 2.0 * by));
        let (slab, outer, inner) = (inset(0.0), inset(near), inset(far));
        PanelMeans::from_sums(slab, (outer.0 - inner.0, outer.1 - inner.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::Footprint;
    use proptest::prelude::*;
    use shotcrete_core::stats::hash_counter;
    use shotcrete_core::units::{Metres, Millimetres};

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(40))]

        #[test]
        fn summed_areas_agree_with_clipping_cell_by_cell(
            seed in 0u64..1 << 40, cell in 0.03..0.12f64, x in -0.4..1.5f64, y in -0.4..1.5f64,
            size in prop::array::uniform2(0.8..2.0f64),
        ) {
            let mut counter = seed;
            let map = ThicknessMap::from_fn([70, 60], Metres(cell), |_, _| {
                counter += 1;
                Some(Millimetres((hash_counter(counter) % 200) as f64)).filter(|t| t.0 < 180.0)
            })?;
            let (band, corner) = (Band { inset: Metres(0.11), width: Metres(0.07) }, DVec2::new(x, y));
            let half = |t: Millimetres| Millimetres(t.0 / 2.0);
            let fast = SummedAreas::new(&map, half).compute_means(corner, size.into(), band);
            let expected = Footprint::new(&Polygon::rectangle(corner, size.into()), band, &map.grid).compute_means(map.thickness.view(), half);
            let values = |m: PanelMeans| [m.slab.0, m.periphery.0, m.bond_band.0, m.slab_coverage, m.band_coverage];
            for (a, b) in values(fast).into_iter().zip(values(expected)) {
                prop_assert!((a - b).abs() < 1e-4, "{fast:?} against {expected:?}");
            }
        }
    }
}
