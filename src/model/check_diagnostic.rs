//! The diagnostics of a check as callers of the library see them.

use super::verdict::{Diagnostic, EarlierDiagnostic, ProjectDiagnostic};
use shotcrete_core::map::{Location, MAIN_REGION};
use shotcrete_core::units::Metres;

/// Something that the reader of a check's result must know. It displays as its message.
#[derive(Debug, Clone, Copy, derive_more::Display)]
pub struct CheckDiagnostic<'a>(pub(crate) &'a Diagnostic);

/// The part of the lining that a diagnostic refers to.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct DiagnosticLocation {
    /// The number of the region whose map has these coordinates.
    pub region: usize,
    /// The first and the last chainage. They are equal for a single position.
    pub chainage: [Metres; 2],
    /// `None` if only the chainage is known.
    pub arc: Option<Metres>,
}

impl<'a> CheckDiagnostic<'a> {
    /// A stable identifier in snake_case, such as `sparse_scan`. An inherited diagnostic keeps its code, which is
    /// `unknown` if the stored result has none.
    pub fn code(self) -> &'a str {
        self.0.code()
    }

    /// Whether it prevents a pass regardless of the panels' verdicts.
    pub fn blocks_pass(self) -> bool {
        self.0.blocks_pass()
    }

    /// The first location that the message names. `None` if it names none, or was inherited from a stored result.
    pub fn location(self) -> Option<DiagnosticLocation> {
        use {Diagnostic as D, ProjectDiagnostic as Project};
        let along =
            |range: [f64; 2]| DiagnosticLocation { region: MAIN_REGION, chainage: range.map(Metres), arc: None };
        let on_map = |at: &Location| {
            let Location { region, position } = *at;
            DiagnosticLocation { region, chainage: [Metres(position.x); 2], arc: Some(Metres(position.y)) }
        };
        match self.0 {
            D::NegativeThickness { at, .. }
            | D::DoubledLining { at, .. }
            | D::SprayedStableStretch { at, .. }
            | D::NotUnrolled { at, .. }
            | D::NoBoltsFound { at, .. }
            | D::Unbolted { at, .. }
            | D::WidePanels { first: at, .. }
            | D::FailsOutsideBolts { at, .. }
            | D::ThinOutsideBolts { at, .. }
            | D::NoRoomForPanel { at, .. }
            | D::SecondOpinion { at, .. } => Some(on_map(at)),
            D::LocallyThin { panels, .. }
            | D::Unconfirmed { panels, .. }
            | D::Project(Project::TwoLayers { panels }) => panels.first().map(on_map),
            D::BoltsNotSeen { bolts } => bolts.first().map(|(_, at)| on_map(at)),
            D::PossibleSkippedRing { chainage: Metres(chainage), .. }
            | D::NotFlattened { chainage: Metres(chainage), .. }
            | D::OpeningNotScanned { chainage, .. }
            | D::Earlier(EarlierDiagnostic::VerdictRetained { chainage, .. })
            | D::Project(Project::Receded { chainage, .. }) => Some(along([*chainage; 2])),
            D::Unchanged { stretch, .. }
            | D::StableNotAssessed { stretch }
            | D::StretchOffMap { requested: stretch, .. }
            | D::Project(Project::Uncovered { stretch } | Project::Withdrawn { stretch, .. }) => Some(along(*stretch)),
            _ => None,
        }
    }
}
