//! The slab mean and the periphery mean of one panel.

use super::Band;
use glam::DVec3;
use ndarray::ArrayView2;
use shotcrete_core::map::{Grid, Polygon};
use shotcrete_core::units::Millimetres;

/// Maps a cell's thickness to the width over which bond acts.
pub trait BondBand: Fn(Millimetres) -> Millimetres + Copy {}
impl<F: Fn(Millimetres) -> Millimetres + Copy> BondBand for F {}

/// Measured area, thickness and bond width per unit area; zero in a gap.
pub(super) fn integrand(thickness: f64, bond_band: impl BondBand) -> DVec3 {
    if thickness.is_nan() { DVec3::ZERO } else { DVec3::new(1.0, thickness, bond_band(Millimetres(thickness)).0) }
}

/// Area-weighted means over the measured cells of a panel. With no measured cell, mean and coverage are 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PanelMeans {
    pub slab: Millimetres,
    pub periphery: Millimetres,
    /// The band's mean of each cell's own bond width.
    pub bond_band: Millimetres,
    pub slab_coverage: f64,
    pub band_coverage: f64,
}

impl PanelMeans {
    /// Takes the total area and the integrals of [`integrand`] for the slab and for the band.
    #[inline]
    pub(super) fn from_sums((slab_area, slab): (f64, DVec3), (band_area, band): (f64, DVec3)) -> Self {
        // Rounding keeps a uniform 75 mm from evaluating to just under a required 75 mm.
        let ratio = |sum: f64, area: f64| {
            if area > 1e-7 { ((sum / area * 1e5).max(0.0) + 0.5) as i64 as f64 / 1e5 } else { 0.0 }
        };
        Self {
            slab: Millimetres(ratio(slab.y, slab.x)),
            periphery: Millimetres(ratio(band.y, band.x)),
            bond_band: Millimetres(ratio(band.z, band.x)),
            slab_coverage: ratio(slab.x, slab_area),
            band_coverage: ratio(band.x, band_area),
        }
    }

    /// The means of a fully measured panel of uniform thickness `t`.
    pub fn uniform(t: Millimetres, bond_band: impl BondBand) -> Self {
        Self { slab: t, periphery: t, bond_band: bond_band(t), slab_coverage: 1.0, band_coverage: 1.0 }
    }

    pub fn governing(&self) -> Millimetres {
        Millimetres(self.slab.0.min(self.periphery.0))
    }

    pub fn coverage(&self) -> f64 {
        self.slab_coverage.min(self.band_coverage)
    }

    /// The means after adding `change`, which may be negative, to every measured cell.
    pub fn shifted(&self, change: Millimetres, bond_band: impl BondBand) -> Self {
        let [slab, periphery] = [self.slab, self.periphery].map(|t| Millimetres((t.0 + change.0).max(0.0)));
        let width = self.bond_band.0 + bond_band(periphery).0 - bond_band(self.periphery).0;
        Self { slab, periphery, bond_band: Millimetres(width.max(0.0)), ..*self }
    }

    /// The means if every gap were bare rock.
    pub fn with_gaps_bare(&self) -> Self {
        Self {
            slab: Millimetres(self.slab.0 * self.slab_coverage),
            periphery: Millimetres(self.periphery.0 * self.band_coverage),
            bond_band: Millimetres(self.bond_band.0 * self.band_coverage),
            slab_coverage: 1.0,
            band_coverage: 1.0,
        }
    }
}

/// A polygon's total area, on or off the map, and its overlap with each cell.
#[derive(Debug, Clone)]
struct Overlay {
    area: f64,
    overlaps: Vec<([usize; 2], f64)>,
}

impl Overlay {
    fn new(outline: &Polygon, grid: &Grid) -> Self {
        Self { area: outline.area(), overlaps: outline.compute_overlaps(grid) }
    }

    /// `hole` must lie inside `self`, and both must list their cells in order.
    fn subtract(mut self, hole: Self) -> Self {
        let mut holes = hole.overlaps.into_iter().peekable();
        self.overlaps.retain_mut(|(index, area)| {
            while let Some((at, lost)) = holes.next_if(|(at, _)| at <= index) {
                *area -= if at == *index { lost } else { 0.0 };
            }
            *area > 1e-12
        });
        Self { area: self.area - hole.area, overlaps: self.overlaps }
    }

    fn integrate(&self, thickness: ArrayView2<f64>, bond_band: impl BondBand) -> (f64, DVec3) {
        (self.area, self.overlaps.iter().map(|&(index, area)| area * integrand(thickness[index], bond_band)).sum())
    }
}

/// The cells under one panel's slab and band, reusable for any map on the same grid.
#[derive(Debug, Clone)]
pub struct Footprint {
    slab: Overlay,
    band: Overlay,
}

impl Footprint {
    pub fn new(outline: &Polygon, band: Band, grid: &Grid) -> Self {
        let slab = Overlay::new(outline, grid);
        let [outer, inner] = band.edges().map(|distance| Overlay::new(&outline.inset(distance), grid));
        // If the bolts are too close for a band, the whole slab counts as the band.
        let band = if outer.area > grid.cell_area() { outer.subtract(inner) } else { slab.clone() };
        Self { slab, band }
    }

    /// The cells under the slab and under the band, each with its fraction of that area.
    pub fn compute_weights(&self) -> [Vec<([usize; 2], f64)>; 2] {
        [&self.slab, &self.band]
            .map(|region| region.overlaps.iter().map(|&(index, area)| (index, area / region.area)).collect())
    }

    pub fn compute_means(&self, thickness: ArrayView2<f64>, bond_band: impl BondBand) -> PanelMeans {
        let slab = self.slab.integrate(thickness, |_| Millimetres(0.0));
        PanelMeans::from_sums(slab, self.band.integrate(thickness, bond_band))
    }
}
