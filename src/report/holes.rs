//! Text, JSON and file output for an assessed drilling log.

use super::figures::plot_agreement;
use super::format::{DataTable, Fact, data_table, integer, millimetres, number, protect_inputs, text, write_facts};
use super::format::{format_document, merge_json, round_json, serialize_design, serialize_inputs};
use super::format::{format_rule, format_thickness};
use crate::inspection::holes::{Hole, HoleAgreement, HoleCheck, HoleGroup, HoleStatus};
use crate::inspection::qa::Decision;
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use shotcrete_core::output::OutputTransaction;
use shotcrete_core::text::{MAX_LISTED, format_count, join_truncated, strip_control_chars};
use shotcrete_core::units::Millimetres;
use std::fmt;
use std::io::Write;
use std::path::Path;
use strum::VariantArray;

const FILES: [&str; 5] = ["hole-results.csv", "hole-groups.csv", "holes.png", "holes.svg", "holes.json"];

impl HoleStatus {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Compared => "compared",
            Self::OffScan => "off the scanned area",
            Self::InGap => "in a gap of the scan",
            Self::NotDrilled => "no drilled thickness",
            Self::NoScan => "no scan given",
        }
    }
}

impl HoleCheck {
    fn build_hole_table(&self) -> DataTable {
        let coordinate = |hole: &Hole, axis: usize| number(hole.point.map(|point| point[axis]), 4);
        data_table!(for hole in &self.holes => {
            "hole": text(&hole.name),
            "group": text(&hole.group),
            "line": integer(hole.line),
            "x": coordinate(hole, 0),
            "y": coordinate(hole, 1),
            "z": coordinate(hole, 2),
            "chainage_m": number(hole.position.map(|position| position.x), 3),
            "arc_m": number(hole.position.map(|position| position.y), 3),
            "drilled_mm": millimetres(hole.drilled),
            "scanned_mm": millimetres(hole.scanned),
            "difference_mm": number(hole.difference(), 2),
            "status": text(hole.status.label()),
        })
    }

    fn build_group_table(&self) -> DataTable {
        data_table!(for group in &self.groups => {
            "group": text(&group.name),
            "holes": integer(group.hole_count),
            "required_mm": millimetres(group.required),
            "mean_mm": millimetres(group.mean),
            "minimum_mm": millimetres(group.minimum),
            "verdict": text(group.decision),
            "reason": text(group.reason),
            "scan_verdict": text(group.scan_decision.iter().join("")),
        })
    }

    fn decision(&self) -> Decision {
        let contradiction = self.contradicts_scan().then_some(Decision::Unverified);
        self.groups.iter().map(|group| group.decision).chain(contradiction).max().unwrap_or(Decision::Unverified)
    }

    fn count_groups(&self, decision: Decision) -> usize {
        self.groups.iter().filter(|group| group.decision == decision).count()
    }

    fn format_headline(&self) -> String {
        let (decision, all) = (self.decision(), format_count(self.groups.len(), "group"));
        let count = self.count_groups(decision);
        let outcome = match decision {
            _ if count == 0 => {
                return "UNVERIFIED: the holes meet the five-hole rule, but they contradict the scan.".into();
            }
            Decision::Accepted => "met the five-hole rule",
            Decision::Unverified => "could not be judged by the five-hole rule",
            Decision::Rejected => "did not meet the five-hole rule",
        };
        let has_scan = self.holes.iter().all(|hole| hole.status != HoleStatus::NoScan);
        let scan_remark = match self.agreement() {
            _ if self.contradicts_scan() => " The holes contradict the scan.",
            None if has_scan => " Too few holes could be compared with the scan.",
            _ => "",
        };
        format!("{}: {count} of {all} {outcome}.{scan_remark}", decision.to_string().to_uppercase())
    }

    /// The recommended action; `None` if the log is accepted.
    fn next_step(&self) -> Option<&'static str> {
        match self.decision() {
            Decision::Accepted => None,
            Decision::Unverified if !self.contradicts_scan() => {
                Some("Correct the log, or drill the holes that are missing.")
            }
            _ => Some("Run `check` with the option `holes`. Do not sign a report that was made without these holes."),
        }
    }

    /// The decisions and the agreement, which a check's JSON also contains.
    pub(super) fn to_results_json(&self) -> Value {
        let agreement = self.agreement().map(|agreement| {
            json!({
                "holes": agreement.count,
                "bias_mm": round_json(agreement.bias.0),
                "bias_interval_mm": agreement.bias_interval.map(|end| round_json(end.0)),
                "sd_mm": round_json(agreement.scatter.0),
                "limits_mm": agreement.limits.map(|end| round_json(end.0)),
            })
        });
        json!({
            "verdict": self.decision().to_string(),
            "headline": self.format_headline(),
            "agreement": agreement,
            "contradicts_scan": self.contradicts_scan(),
            "groups": self.build_group_table().to_json(),
            "holes": self.build_hole_table().to_json(),
        })
    }

    /// The content of `holes.json`.
    pub fn to_json(&self) -> String {
        let basis = json!({
            "settings": serialize_design(&self.design),
            "inputs": serialize_inputs(&self.inputs),
            "warnings": self.warnings(),
        });
        format_document(merge_json(self.to_results_json(), basis))
    }

    /// Writes `hole-results.csv`, `hole-groups.csv` and `holes.json` into `folder`, and `holes.png` and `holes.svg` if
    /// any hole could be compared. An earlier result there is replaced whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        protect_inputs(self.inputs.iter().map(|input| input.path.as_path()), folder.as_ref(), &FILES)?;
        let (mut staging, [holes, groups, .., summary]) = (OutputTransaction::begin(folder.as_ref())?, FILES);
        staging.remove_on_commit(&FILES);
        staging.write(holes, |file| self.build_hole_table().write_csv(file))?;
        staging.write(groups, |file| self.build_group_table().write_csv(file))?;
        plot_agreement(self).map(|plot| plot.write_png_and_svg(&staging, "holes")).transpose()?;
        staging.write(summary, |file| writeln!(file, "{}", self.to_json()))?;
        staging.commit()
    }

    pub(super) fn format_rule(&self) -> String {
        format_rule(&self.design.acceptance.rule, "every hole")
    }

    pub(super) fn sort_groups_worst_first(&self) -> Vec<&HoleGroup> {
        self.groups.iter().sorted_by_key(|group| std::cmp::Reverse(group.decision)).collect()
    }

    /// The holes that could and could not be compared, and the agreement, as labelled lines.
    pub(super) fn format_comparison(&self) -> Vec<Fact> {
        let statuses = HoleStatus::VARIANTS.iter().filter_map(|&status| {
            let names = self.holes.iter().filter(|hole| hole.status == status).map(|hole| &hole.name).collect_vec();
            let (count, label) = (names.len(), status.label());
            (count > 0).then(|| match status {
                HoleStatus::Compared => format!("{count} {label}"),
                HoleStatus::NoScan => format!("{count}, with {label}"),
                _ => format!("{count} {label} ({})", strip_control_chars(&join_truncated(&names, ", ", ","))),
            })
        });
        let mut facts = vec![("Holes", statuses.format("; ").to_string())];
        if let Some(&HoleAgreement { bias, bias_interval, scatter, limits, .. }) = self.agreement() {
            let between = |[low, high]: [Millimetres; 2]| format!("{:+.1} to {high:+.1}", low.0);
            facts.push(("Bias", format!("{bias:+.1}, scan minus hole (95 % interval {})", between(bias_interval))));
            facts.push(("Scatter", format!("{scatter:.1}; limits of agreement {}", between(limits))));
        }
        facts
    }

    /// Claims no more than the confidence interval of the bias supports.
    pub(super) fn format_agreement(&self) -> String {
        match self.agreement().map(|agreement| agreement.bias_interval[1]) {
            _ if self.contradicts_scan() => "The holes contradict the scan, so the lining cannot pass.".into(),
            None => "Too few holes could be compared to say anything of the scan.".into(),
            Some(max_bias) if max_bias.0 <= 0.0 => {
                "On average the scan reads thinner than the holes, which is on the safe side.".into()
            }
            Some(max_bias) => format!(
                "The holes do not contradict the scan. On average it reads at most {max_bias:.1} thicker than they do."
            ),
        }
    }

    /// One line for the summary of a check.
    pub(super) fn format_summary_line(&self) -> String {
        let counts = Decision::ALL.map(|decision| (self.count_groups(decision), decision));
        let counts =
            counts.iter().filter(|entry| entry.0 > 0).map(|(count, name)| format!("{count} {name}")).join(", ");
        let agreement = match self.agreement() {
            Some(a) => format!("scan minus hole {:+.1} at {} holes, scatter {:.1}", a.bias, a.count, a.scatter),
            None => "too few compared with the scan".into(),
        };
        let contradiction = if self.contradicts_scan() { "; they contradict the scan" } else { "" };
        format!("{}: {counts}; {agreement}{contradiction}", format_count(self.groups.len(), "group"))
    }
}

fn format_group(group: &HoleGroup) -> String {
    let numbers = group.mean.zip(group.minimum).map_or(String::new(), |(mean, minimum)| {
        format!("; mean {} mm, least {} mm", format_thickness(mean), format_thickness(minimum))
    });
    let reason = if group.reason.is_empty() { String::new() } else { format!(" ({})", group.reason) };
    format!("{}: {}{reason}{numbers}, required {}", strip_control_chars(&group.name), group.decision, group.required)
}

/// The verdict, the worst groups, the holes that could not be compared, and the agreement.
impl fmt::Display for HoleCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts = Vec::from_iter(self.next_step().map(|step| ("Next", step.to_owned())));
        facts.push(("Rule", self.format_rule()));
        let groups = self.sort_groups_worst_first();
        let overflow = (groups.len() > MAX_LISTED).then(|| format!("and {} more", groups.len() - MAX_LISTED));
        let lines = groups.into_iter().take(MAX_LISTED).map(format_group).chain(overflow);
        facts.extend(lines.enumerate().map(|(k, line)| (if k == 0 { "Groups" } else { "" }, line)));
        facts.extend(self.format_comparison());
        write_facts(f, &self.format_headline(), &facts)
    }
}
