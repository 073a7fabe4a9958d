//! Text for a project's events and rounds.

use crate::inspection::check::overview::{Round, SprayAdvice};
use crate::inspection::check::record::{EventKind, ProjectEvent};
use crate::inspection::check::{Check, Outcome};
use crate::model::verdict::ProjectDiagnostic::{Uncovered, Withdrawn};
use crate::model::verdict::{Diagnostic, format_changed_keys};
use crate::report::format::format_percent;
use itertools::Itertools;
use shotcrete_core::text::{format_count, join_truncated};
use std::fmt;

pub(super) fn format_range([from, to]: [f64; 2]) -> String {
    format!("{from:.1} to {to:.1} m")
}

impl Round {
    /// The outcome in lower case.
    pub(super) fn format_state(&self) -> String {
        self.outcome.map_or("withdrawn".into(), |outcome| outcome.to_string().to_lowercase())
    }

    pub(super) fn format_extent(&self) -> String {
        format_range(self.chainage.map(|at| at.0))
    }
}

impl fmt::Display for SprayAdvice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let zone = self.zone.as_ref().map_or(String::new(), |zone| format!(" in zone “{zone}”"));
        match (self.mean, self.mean_for_target) {
            (None, _) => write!(f, "No mean is enough{zone}."),
            (Some(mean), Some(more)) if more > mean => write!(
                f,
                "Spray a mean of {more:.0}{zone}, to reach the target reliability. With {mean:.0}, 95 % of the panels would pass."
            ),
            (Some(mean), Some(_)) => write!(f, "Spray a mean of {mean:.0}{zone}, for 95 % of the panels to pass."),
            (Some(mean), None) => write!(
                f,
                "With a mean of {mean:.0}{zone}, 95 % of the panels would pass. No mean reaches the target reliability, so ask the designer."
            ),
        }?;
        let (rounds, fit) = (format_count(self.round_count, "accepted round"), &self.fit);
        write!(f, " This is for the COV of {:.2} and the θ of {:.2} in {rounds}.", fit.cov.value, fit.theta.value)?;
        f.write_str(if fit.warnings.is_empty() { "" } else { " That fit is still uncertain." })
    }
}

impl ProjectEvent {
    /// Returns the round's name, a description of the event, and the round's outcome after it.
    pub(super) fn describe(&self) -> (&str, String, &str) {
        match &self.kind {
            EventKind::Design { file, changes, .. } => {
                let text = match format_changed_keys(changes) {
                    _ if self.number == 1 => format!("The project was made, with the design {file}."),
                    keys if keys.is_empty() => {
                        format!("The design file was changed ({file}), but no value that bears on a verdict.")
                    }
                    keys => format!("The design was changed ({file}), and every round is judged again: {keys}."),
                };
                ("", text, "")
            }
            EventKind::Withdrawn { round, reason } => {
                (round, reason.as_ref().map_or("Withdrawn.".into(), |reason| format!("Withdrawn: {reason}")), "")
            }
            EventKind::Added(added) => {
                let kind = match (added.input("rock"), &added.scan) {
                    (Some(_), _) => "New round",
                    (None, Some(_)) => "Later layer",
                    (None, None) => "Added",
                };
                let files = added.inputs.iter().map(|input| &input.name).collect_vec();
                let date = added.date.map_or_default(|date| format!(", dated {date}"));
                let placed = added.scan.as_ref().and_then(|scan| scan.placed_by.as_ref());
                let placed = placed
                    .map_or_default(|name| format!(" It had a frame of its own, and was registered on round {name}."));
                (&added.round, format!("{kind}{date}: {}.{placed}", join_truncated(&files, ", ", "")), &added.outcome)
            }
        }
    }
}

impl Check {
    /// Returns each open range, the reason, and whether it prevents a pass.
    pub(super) fn open_stretches(&self) -> Vec<([f64; 2], String, bool)> {
        let blocking = self.diagnostics.items.iter().filter_map(|diagnostic| match diagnostic {
            Diagnostic::Project(Uncovered { stretch }) => Some((*stretch, "no round covers it".to_owned(), true)),
            Diagnostic::Project(Withdrawn { round, stretch }) => {
                Some((*stretch, format!("round {round} was withdrawn"), true))
            }
            _ => None,
        });
        let strips = self.project.iter().flat_map(|overview| &overview.face_strips);
        let reason = "the strip at the face, for the next round to spray";
        blocking.chain(strips.map(|&strip| (strip, reason.to_owned(), false))).collect()
    }

    /// Labelled lines, as in [`Self::facts`].
    pub(in crate::report) fn project_facts(&self) -> Vec<(&'static str, String)> {
        let Some(overview) = &self.project else { return Vec::new() };
        let mut facts = match (&overview.round_name, &overview.rounds[..]) {
            (Some(_), [round]) => vec![("Round", describe_round(round))],
            (_, rounds) => vec![("Rounds", describe_rounds(rounds))],
        };
        let open = self.open_stretches().into_iter();
        let open = open.map(|(range, reason, _)| format!("{}: {reason}", format_range(range))).collect_vec();
        facts.extend((!open.is_empty()).then(|| ("Open", join_truncated(&open, "; ", ";"))));
        facts.extend(overview.advice.as_ref().map(|advice| ("Next round", advice.to_string())));
        facts
    }
}

fn describe_round(round: &Round) -> String {
    let scans = round.layers.iter().filter_map(|layer| layer.added.scan.as_ref()).collect_vec();
    let (extent, count) = (round.format_extent(), format_count(scans.len(), "scan"));
    let clauses = [
        Some(format!("{}, chainage {extent}, from {count} of lining", round.name)),
        scans.last().map(|last| match &last.registered_on {
            Some(basis) => format!("registered on {basis}"),
            None => "registration taken on trust".into(),
        }),
        (scans.len() > 1).then(|| format!("{:.1} resprayed", round.resprayed)),
        round.rebound.filter(|&rebound| rebound >= 0.0).map(|rebound| format!("rebound {}", format_percent(rebound))),
    ];
    clauses.into_iter().flatten().join("; ")
}

pub(super) fn describe_rounds(rounds: &[Round]) -> String {
    let sorted = rounds.iter().sorted_by_key(|round| (round.outcome.is_none(), round.outcome)).collect_vec();
    let mut groups = sorted.chunk_by(|a, b| a.outcome == b.outcome).map(|group| {
        let names = join_truncated(&group.iter().map(|round| &round.name).collect_vec(), ", ", "");
        let names = if group[0].outcome == Some(Outcome::Accepted) { String::new() } else { format!(" ({names})") };
        format!("{} {}{names}", group.len(), group[0].format_state())
    });
    format!("{}: {}", rounds.len(), groups.join(", "))
}
