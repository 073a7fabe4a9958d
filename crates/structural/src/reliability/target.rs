//! Reliability classes and their targets (EN 1990 annex B, as Uotinen et al. 2011 give them in table 3 and eq. 6).

use super::normal::cdf;
use shotcrete_core::error::{Limits, Result};

/// The reliability class, by the consequences of a failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Class {
    /// Low consequences.
    Rc1,
    /// Ordinary buildings.
    Rc2,
    /// High consequences, as in a tunnel.
    Rc3,
}

impl Class {
    pub const NAMED: [(&str, Self); 3] = [("RC1", Self::Rc1), ("RC2", Self::Rc2), ("RC3", Self::Rc3)];
    pub const WORKING_LIFE: Limits = Limits::new(1.0, 1000.0, "years");

    /// K_FI, which multiplies the partial factor on loads.
    pub fn k_fi(self) -> f64 {
        [0.9, 1.0, 1.1][self as usize]
    }

    /// The failure probability allowed over 1 to 1000 `years`, from Φ(βn) = Φ(β1)ⁿ.
    pub fn target_pf(self, years: f64) -> Result<f64> {
        Ok(-(Self::WORKING_LIFE.check("the working life", years)? * (-cdf(-self.yearly_beta())).ln_1p()).exp_m1())
    }

    pub fn yearly_beta(self) -> f64 {
        [4.2, 4.7, 5.2][self as usize]
    }
}
