//! Diagnostics about the stored results that a result was derived from.

use super::Verdict;
use derive_more::Display;
use shotcrete_core::text::join_truncated;

/// The verdict of a result's panels, and whether its lots were accepted.
#[derive(Debug, Clone, Copy, PartialEq, Display)]
#[display("{}", if *verdict == Verdict::Pass && !is_accepted { "NOT ACCEPTED".into() }
    else { verdict.to_string().to_uppercase() })]
pub(crate) struct ResultStatus {
    pub verdict: Verdict,
    pub is_accepted: bool,
}

/// The part of a stored result that the user replaced.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Replacement {
    /// Each key with its earlier and its new value.
    Design(Vec<[String; 3]>),
    Bolts,
    Extent,
    Readings,
}

impl Replacement {
    pub(super) fn code(&self) -> &'static str {
        match self {
            Self::Design(_) => "design_replaced",
            Self::Bolts => "bolts_replaced",
            Self::Extent => "extent_reduced",
            Self::Readings => "readings_superseded",
        }
    }

    fn format_message(&self, results: &[String]) -> String {
        let from = join_truncated(results, ", ", "");
        match self {
            Self::Design(keys) => format!("The design of {from} was replaced: {}.", format_changed_keys(keys)),
            Self::Bolts => format!("The panels of {from} were replaced by those of another bolt list."),
            Self::Extent => format!("Only a part of {from} was judged."),
            Self::Readings => format!("Readings of {from} were superseded by later ones."),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Display)]
pub(crate) enum EarlierDiagnostic {
    #[display("{} The earlier verdict was {previous}.", change.format_message(from))]
    Replaced { from: Vec<String>, change: Replacement, previous: ResultStatus },
    #[display(
        "In {from}, the panel at chainage {chainage:.1} m had the verdict \"{verdict}\". The stored map alone \
        does not show that, but nothing was measured or replaced there, so the verdict stands. To change it, check \
        the scans again."
    )]
    VerdictRetained { from: String, chainage: f64, verdict: Verdict },
}

/// Such as `bolts.spacing_m from 1.7 to 1.5`.
pub(crate) fn format_changed_keys(keys: &[[String; 3]]) -> String {
    let changes: Vec<_> = keys.iter().map(|[key, old, new]| format!("{key} from {old} to {new}")).collect();
    join_truncated(&changes, ", ", ",")
}
