//! A design's concrete and fibres, as the cracking models take them.

use crate::model::design::Design;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::units::{Megapascals, Millimetres};
use shotcrete_structural::capacity::{Flexure, Support, section_moment};
use shotcrete_structural::mechanics::{BENDING_OVER_TENSION, CrackLaw};

/// f_ctk,0.05 over f_ctm (EN 1992-1-1, table 3.1).
pub(super) const FRACTILE_OVER_MEAN: f64 = 0.7;

/// What carries stress across a crack.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fibres {
    /// Fibres that give the design's residual strength.
    #[default]
    Design,
    /// Those that Sjölander fitted to cast beams. They give about 2 MPa in bending.
    Thesis,
    /// Plain concrete.
    None,
}

shotcrete_core::impl_names!(Fibres, Design = "design", Thesis = "thesis", None = "none");

/// f_ctm: that of the class, unless the design has a tested strength.
pub(super) fn tensile_strength(support: &Support) -> f64 {
    let concrete = &support.concrete;
    concrete.tested_tensile.map_or(concrete.mean_tensile_strength().0, |tested| tested.0 / FRACTILE_OVER_MEAN)
}

/// The strength in bending that the design counts on after cracking. A brittle lining has none.
pub(super) fn residual_strength(support: &Support, thickness: Millimetres) -> f64 {
    match support.rules.flexure {
        Flexure::Elastic => 0.0,
        Flexure::Residual => support.residual_strength.0,
        Flexure::Holmgren(_) => {
            support.moment_capacity(thickness) * support.concrete_factor / section_moment(Megapascals(1.0), thickness)
        }
    }
}

impl Fibres {
    pub(super) fn build_crack_law(self, design: &Design, thickness: Millimetres) -> Result<CrackLaw> {
        let (tensile, residual) = (tensile_strength(&design.support), residual_strength(&design.support, thickness));
        let max_residual = BENDING_OVER_TENSION * tensile;
        match self {
            Self::None => Ok(CrackLaw::plain(tensile)),
            Self::Thesis => Ok(CrackLaw::thesis(tensile)),
            Self::Design if residual < max_residual => Ok(CrackLaw::residual(tensile, residual)),
            Self::Design => {
                let cause = format!(
                    "the residual strength of {residual:.1} MPa is three times the concrete's tensile strength or \
                     more, and the crack law holds only for fibres that soften"
                );
                let limit = (10.0 * max_residual).floor() / 10.0;
                let remedy = format!("Give a lining.residual_strength_mpa under {limit:.1}");
                let error = Error::new("design_not_applicable", cause, remedy);
                Err(design.file.iter().fold(error, |error, file| error.in_file(file)))
            }
        }
    }
}
