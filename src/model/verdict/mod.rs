//! The verdict of a panel, and the diagnostics of a whole result.

mod assessment;
mod codes;
mod collection;
mod diagnostic;
mod earlier;
mod holes;
mod local_thinness;
mod project;

pub use assessment::{Assessment, Verdict};
pub(crate) use assessment::{MIN_COVERAGE, Unconfirmed, UnverifiedReason, compute_bond_width};
pub(crate) use collection::{Diagnostics, Exclusion, ExclusionKind, MIN_REPORTED_AREA, SourceFile};
pub(crate) use diagnostic::{Diagnostic, DiagnosticScope, StoredDiagnostic};
pub(crate) use earlier::{EarlierDiagnostic, Replacement, ResultStatus, format_changed_keys};
pub(crate) use holes::{HoleDiagnostic, HoleSubset};
pub(crate) use local_thinness::{LocalThinness, PLATE_MARGIN};
pub(crate) use project::ProjectDiagnostic;
use shotcrete_core::input::TableDiagnosticKind;

fn table_code(kind: &TableDiagnosticKind) -> &'static str {
    match kind {
        TableDiagnosticKind::UnusedColumns { .. } => "unused_columns",
        TableDiagnosticKind::NoCoordinates { .. } => "no_coordinates",
        TableDiagnosticKind::AmbiguousFoot => "ambiguous_foot",
        TableDiagnosticKind::ThicknessSource { .. } => "thickness_source",
        TableDiagnosticKind::NamesNotChainage => "names_not_chainage",
    }
}
