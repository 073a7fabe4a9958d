//! The recommended action for the outcome of a check, and the messages of its diagnostics.

use crate::inspection::check::{Check, Outcome};
use crate::model::check_diagnostic::CheckDiagnostic;
use crate::model::verdict::{Diagnostic, UnverifiedReason, Verdict};
use itertools::Itertools;
use std::mem::discriminant;

impl Check {
    /// The recommended action for the outcome; `None` if the lining is accepted.
    pub(super) fn format_next_step(&self) -> Option<String> {
        let rescan = if self.project.is_some() { "add a new scan to the same round" } else { "scan again" };
        let respray = self.format_respray();
        let worst = self.find_worst().map(|(_, panel)| panel.assessment);
        let failing = self.panels().iter().map(|panel| panel.assessment.verdict() == Verdict::Fail);
        let lacks_bolt = failing.zip(&self.review().spacings).any(|(fails, spacing)| fails && spacing.remedy.is_some());
        let step = match (self.outcome(), worst.and_then(|worst| worst.reason)) {
            (Outcome::Accepted, _) => return None,
            (Outcome::Fail, _) if lacks_bolt => {
                "Some failing panels lack a bolt. Look for it or set it where the report shows, and check again."
            }
            (Outcome::Unverified, _) if self.diagnostics.blocks_pass() => {
                "Solve each problem that a warning marks as preventing a pass, and check again."
            }
            (Outcome::Unverified, Some(UnverifiedReason::DoubtfulBolt)) => {
                "Look at the bolts that are in doubt, correct placed-bolts.csv, and give it as the bolt list."
            }
            (Outcome::Unverified, None) if worst.is_some_and(|worst| worst.thinness.is_some()) => {
                "Fill in or scan again the places that the warnings name, or ask the designer."
            }
            (Outcome::Unverified, None) => {
                "Look at the map's gaps in the tunnel. Spray any that are bare, scan them, and check again."
            }
            _ if respray.is_some() => &format!("Spray {}, plus rebound, as the report shows. Then {rescan}.", respray?),
            (Outcome::NotAccepted, _) => "Read in the report which lots are not accepted, and ask the designer.",
            _ => "Ask the designer. Spraying more does not mend this.",
        };
        Some(step.into())
    }

    /// What the reader of the result must know, in the order of [`Self::warnings`].
    pub fn diagnostics(&self) -> impl ExactSizeIterator<Item = CheckDiagnostic<'_>> {
        self.diagnostics.items.iter().map(CheckDiagnostic)
    }

    /// The message of each diagnostic.
    pub fn warnings(&self) -> &[String] {
        &self.messages
    }

    /// The message of each diagnostic. Those that prevent a pass come first, with a prefix that says so.
    pub fn marked_warnings(&self) -> Vec<String> {
        self.ranked_diagnostics().map(format_marked).collect()
    }

    /// Those that prevent a pass come first.
    pub(crate) fn ranked_diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.items.iter().sorted_by_key(|diagnostic| !diagnostic.blocks_pass())
    }

    /// As [`marked_warnings`](Self::marked_warnings), but several of one kind are reduced to the first and a count.
    pub fn main_warnings(&self) -> Vec<String> {
        let mut kinds: Vec<(&Diagnostic, usize)> = Vec::new();
        for warning in self.ranked_diagnostics() {
            match kinds.iter_mut().find(|(first, _)| is_same_kind(first, warning)) {
                Some((_, more)) => *more += 1,
                None => kinds.push((warning, 0)),
            }
        }
        let format_group = |(first, more): (&Diagnostic, usize)| {
            let rest = if more > 0 { format!(" The report has {more} more of this kind.") } else { String::new() };
            format_marked(first) + &rest
        };
        kinds.into_iter().map(format_group).collect()
    }
}

fn format_marked(diagnostic: &Diagnostic) -> String {
    format!("{}{diagnostic}", if diagnostic.blocks_pass() { "THIS PREVENTS A PASS. " } else { "" })
}

/// Whether `a` and `b` are repeats of a diagnostic that can occur once for each file or location.
fn is_same_kind(a: &Diagnostic, b: &Diagnostic) -> bool {
    use Diagnostic::*;
    let is_same_variant = discriminant(a) == discriminant(b) && a.blocks_pass() == b.blocks_pass();
    match (a, b) {
        (File(a), File(b)) => is_same_variant && discriminant(&a.issue) == discriminant(&b.issue),
        (LowDensity { .. } | SparseScan { .. } | WireMesh { .. } | Unchanged { .. } | SecondOpinion { .. }, _)
        | (PossibleSkippedRing { .. } | NotUnrolled { .. } | OpeningNotScanned { .. }, _) => is_same_variant,
        _ => false,
    }
}
