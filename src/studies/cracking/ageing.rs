//! How concrete hardens, shrinks and creeps, by EN 1992-1-1:2004. Units are millimetres, megapascals and days, and a
//! humidity runs from 0 to 1.

use shotcrete_structural::mechanics::numeric::find_crossing;

/// The age that strengths are stated for.
const REFERENCE_AGE: f64 = 28.0;
/// Table 3.3: k_h against the notional size.
const SIZE_FACTORS: [(f64, f64); 4] = [(100.0, 1.0), (200.0, 0.85), (300.0, 0.75), (500.0, 0.70)];

/// The cement's class in EN 1992-1-1, 3.1.2.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cement {
    /// Class S.
    Slow,
    /// Class N.
    #[default]
    Normal,
    /// Class R.
    Rapid,
}

shotcrete_core::impl_names!(Cement, Slow = "S", Normal = "N", Rapid = "R");

/// A lining of one concrete that dries from one face.
#[derive(Debug, Clone, Copy)]
pub(super) struct AgeingConcrete {
    /// f_ck, f_cm, f_ctm and E_cm.
    pub characteristic: f64,
    pub mean: f64,
    pub tensile: f64,
    pub modulus: f64,
    pub cement: Cement,
    pub thickness: f64,
    /// Relative humidity.
    pub air_humidity: f64,
}

impl AgeingConcrete {
    /// h0.
    fn notional_size(&self) -> f64 {
        2.0 * self.thickness
    }

    /// β_cc (eq. 3.2).
    fn maturity(&self, age: f64) -> f64 {
        ([0.38, 0.25, 0.20][self.cement as usize] * (1.0 - (REFERENCE_AGE / age).sqrt())).exp()
    }

    /// f_ctm(t) (eq. 3.4).
    pub fn tensile_at(&self, age: f64) -> f64 {
        self.tensile * self.maturity(age).powf(if age < REFERENCE_AGE { 1.0 } else { 2.0 / 3.0 })
    }

    /// E_cm(t) (eq. 3.5).
    pub fn modulus_at(&self, age: f64) -> f64 {
        self.modulus * self.maturity(age).powf(0.3)
    }

    /// ε_cd,0 of concrete that has dried to a `humidity` (eq. B.11 and B.12).
    pub fn drying_shrinkage(&self, humidity: f64) -> f64 {
        let (a1, a2) = [(3.0, 0.13), (4.0, 0.12), (6.0, 0.11)][self.cement as usize];
        0.85 * (220.0 + 110.0 * a1) * (-a2 * self.mean / 10.0).exp() * 1.55 * (1.0 - humidity.powi(3)) * 1e-6
    }

    /// ε_cd after `days` of drying (eq. 3.9 and 3.10).
    pub fn drying_shrinkage_after(&self, days: f64) -> f64 {
        let size = self.notional_size();
        let points = SIZE_FACTORS.map(|(size, factor)| (factor, size));
        let size_factor = find_crossing(points, size.min(points[3].1)).unwrap_or(points[0].0);
        size_factor * self.drying_shrinkage(self.air_humidity) * days / (days + 0.04 * size.powf(1.5))
    }

    /// ε_ca (eq. 3.11 to 3.13).
    pub fn autogenous_shrinkage(&self, age: f64) -> f64 {
        2.5 * (self.characteristic - 10.0).max(0.0) * (1.0 - (-0.2 * age.sqrt()).exp()) * 1e-6
    }

    /// φ / (1.05 E_cm) under a stress from the age `loaded`, against the days since then (eq. B.1 to B.9, and 3.1.4).
    pub fn creep(&self, loaded: f64) -> impl Fn(f64) -> f64 + use<> {
        // α1, α2 and α3 are powers of `ratio` (eq. B.8c).
        let (size, ratio, air) = (self.notional_size(), (35.0 / self.mean).min(1.0), self.air_humidity);
        let dryness = (1.0 + ratio.powf(0.7) * (1.0 - air) / (0.1 * size.cbrt())) * ratio.powf(0.2);
        let adjusted =
            (loaded * (9.0 / (2.0 + loaded.powf(1.2)) + 1.0).powi([-1, 0, 1][self.cement as usize])).max(0.5);
        let final_creep = dryness * 16.8 / self.mean.sqrt() / (0.1 + adjusted.powf(0.2)) / (1.05 * self.modulus);
        let delay = (1.5 * (1.0 + (1.2 * air).powi(18)) * size + 250.0 * ratio.sqrt()).min(1500.0 * ratio.sqrt());
        move |days| final_creep * (days / (delay + days)).powf(0.3)
    }
}
