//! A thickness map described as a random field.

use shotcrete_core::error::Result;
use shotcrete_core::map::{ThicknessMap, table};
use shotcrete_structural::field::{self, FittedField, Model};
use std::ops::{Deref, DerefMut};
use std::path::Path;

/// The result of [`fit`]. It dereferences to the fitted parameters, and adds the output as text, JSON and plots.
#[derive(Debug, Clone)]
pub struct Fit {
    field: FittedField,
    /// Reasons not to trust the fit, as whole sentences.
    pub warnings: Vec<String>,
}

impl Deref for Fit {
    type Target = FittedField;

    fn deref(&self) -> &FittedField {
        &self.field
    }
}

impl DerefMut for Fit {
    fn deref_mut(&mut self) -> &mut FittedField {
        &mut self.field
    }
}

/// Fits a random field to `map`. If `model` is `None`, the model with the best fit is selected.
///
/// The smoothness of a Matérn model is always fitted; its given value is ignored.
pub fn fit(map: &ThicknessMap, model: Option<Model>) -> Result<Fit> {
    let mut field = field::fit_field(map, model)?;
    Ok(Fit { warnings: std::mem::take(&mut field.warnings), field })
}

/// [`fit`] for a table of `chainage_m`, `arc_m` and `thickness_mm` at cell centres.
pub fn fit_file(path: impl AsRef<Path>, model: Option<Model>) -> Result<Fit> {
    let (map, diagnostics) = table::read_largest_region(path.as_ref())?;
    let mut fit = fit(&map, model).map_err(|e| e.in_file(path.as_ref()))?;
    fit.warnings.extend(diagnostics.iter().map(ToString::to_string));
    Ok(fit)
}
