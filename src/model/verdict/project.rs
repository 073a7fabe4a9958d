//! The diagnostics of a project.

use super::format_changed_keys;
use derive_more::Display;
use shotcrete_core::map::Location;
use shotcrete_core::text::{format_count, join_truncated};
use shotcrete_core::units::SquareMetres;

const ADD_AGAIN: &str = "withdraw the round and add it again";

#[derive(Debug, Clone, PartialEq, Display)]
pub(crate) enum ProjectDiagnostic {
    /// There is lining on both sides of `stretch`.
    #[display(
        "No round has measured any lining from chainage {:.1} to {:.1} m. If a ring was skipped there, spray it, and \
         add the scan to the round that followed it.", stretch[0], stretch[1]
    )]
    Uncovered { stretch: [f64; 2] },
    #[display(
        "Round {round} was withdrawn, and no scan has covered chainage {:.1} to {:.1} m since. Add the right scans \
         of it.", stretch[0], stretch[1]
    )]
    Withdrawn { round: String, stretch: [f64; 2] },
    #[display(
        "Over {area:.1}, as at chainage {chainage:.1} m, a scan of round {round} lies behind the lining that was \
         stored. The earlier reading is void there. {}", format_recession_remedy(*is_registered)
    )]
    Receded { round: String, area: SquareMetres, chainage: f64, is_registered: bool },
    #[display(
        "The rock scan of round {round} lies over round {other}, but does not show the same surface. It is in the \
         wrong place, or a layer of {other} was never added. Put that right; then {ADD_AGAIN}."
    )]
    Misfit { round: String, other: String },
    /// Panels that pass, but would not with their first layer alone.
    #[display(
        "For the designer: {} {} only as two layers, whose bond to each other no scan shows. The first is at {}; \
         panels.csv marks all under two_layers.",
        format_count(panels.len(), "panel"), if panels.len() == 1 { "passes" } else { "pass" }, panels[0]
    )]
    TwoLayers { panels: Vec<Location> },
    #[display("The scan of round {round} that is dated {date} counts before a scan that was added earlier.")]
    OutOfOrder { round: String, date: String },
    #[display(
        "A layer of round {round} holds more concrete than was delivered for it, so its scan may read too thick. \
         Check that figure and the registration; then {ADD_AGAIN}."
    )]
    MoreThanDelivered { round: String },
    #[display("The bolt list of round {round} was replaced. The earlier verdict was {previous}.")]
    BoltsReplaced { round: String, previous: String },
    /// Each key with its earlier and its new value. `date` is `None` for a design that is not stored.
    #[display("{}", format_design_change(&format_changed_keys(keys), date.as_deref()))]
    DesignChanged { keys: Vec<[String; 3]>, date: Option<String> },
    /// Other rounds have bolts, and these have none.
    #[display(
        "These rounds have no bolt list, so the worst placement of a panel decides in them: {}.",
        join_truncated(rounds, ", ", "")
    )]
    NoBolts { rounds: Vec<String> },
    /// The composite map shows no nonconformity there.
    #[display("Round {round} does not pass by itself. See its own report.")]
    RoundUnverified { round: String },
}

impl ProjectDiagnostic {
    /// Public API: never change or reuse one.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Uncovered { .. } => "stretch_uncovered",
            Self::Withdrawn { .. } => "round_withdrawn",
            Self::Receded { .. } => "surface_receded",
            Self::Misfit { .. } => "rounds_misfit",
            Self::TwoLayers { .. } => "two_layers",
            Self::OutOfOrder { .. } => "scan_out_of_order",
            Self::MoreThanDelivered { .. } => "more_than_delivered",
            Self::BoltsReplaced { .. } => "bolts_replaced",
            Self::DesignChanged { .. } => "design_replaced",
            Self::NoBolts { .. } => "rounds_without_bolts",
            Self::RoundUnverified { .. } => "round_unverified",
        }
    }

    pub fn blocks_pass(&self) -> bool {
        match self {
            Self::Uncovered { .. }
            | Self::Withdrawn { .. }
            | Self::Misfit { .. }
            | Self::MoreThanDelivered { .. }
            | Self::RoundUnverified { .. } => true,
            // A survey error that subtracts thickness from one wall adds it to the opposite wall.
            Self::Receded { is_registered, .. } => !is_registered,
            Self::TwoLayers { .. }
            | Self::OutOfOrder { .. }
            | Self::BoltsReplaced { .. }
            | Self::DesignChanged { .. }
            | Self::NoBolts { .. } => false,
        }
    }
}

fn format_recession_remedy(is_registered: bool) -> String {
    if is_registered {
        return "Look for lining that has come off. If the scan is an older one, give its date.".into();
    }
    format!(
        "That scan could not be registered, so it may read too thick elsewhere. Check its survey; then {ADD_AGAIN}."
    )
}

fn format_design_change(keys: &str, date: Option<&str>) -> String {
    match date {
        Some(date) => format!(
            "The design was changed on {date}: {keys}. Every round was judged again; the history has the earlier verdicts."
        ),
        None => format!(
            "This result is not by the project's own design, which is unchanged. The design that was given changes {keys}."
        ),
    }
}
