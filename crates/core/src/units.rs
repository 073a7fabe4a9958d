//! Quantities that carry their unit, so that metres cannot be passed for millimetres.
//!
//! ```
//! use shotcrete_core::units::{Metres, Millimetres};
//! assert_eq!(Metres::from(Millimetres(250.0)), Metres(0.25));
//! ```

use serde::Serialize;
use std::fmt;

macro_rules! define_quantities {
    ($($(#[$doc:meta])* $name:ident: $symbol:literal,)+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Serialize)]
        pub struct $name(pub f64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)?;
                f.write_str(concat!(" ", $symbol))
            }
        }
    )+};
}

define_quantities! {
    /// A position or a length along the tunnel.
    Metres: "m",
    /// A thickness.
    Millimetres: "mm",
    /// An area of lining.
    SquareMetres: "m²",
    /// A volume of concrete.
    CubicMetres: "m³",
    /// A strength.
    Megapascals: "MPa",
    /// A modulus of elasticity.
    Gigapascals: "GPa",
    /// A load or a capacity.
    Kilonewtons: "kN",
    /// A force along an edge or a bar.
    KilonewtonsPerMetre: "kN/m",
    /// A bending moment in a slab.
    KilonewtonMetresPerMetre: "kNm/m",
    /// A fracture energy.
    NewtonsPerMetre: "N/m",
    /// A density.
    KilogramsPerCubicMetre: "kg/m³",
}

impl From<Millimetres> for Metres {
    fn from(length: Millimetres) -> Self {
        Self(length.0 / 1e3)
    }
}

impl From<Metres> for Millimetres {
    fn from(length: Metres) -> Self {
        Self(length.0 * 1e3)
    }
}

/// A quantity with its partial factor applied. It cannot be compared with an unfactored, characteristic one.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize)]
pub struct DesignValue<T>(pub T);

impl<T: Copy> DesignValue<T> {
    /// The factored quantity.
    pub fn get(self) -> T {
        self.0
    }
}

impl<T: fmt::Display> fmt::Display for DesignValue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
