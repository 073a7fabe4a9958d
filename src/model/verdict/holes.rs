//! Diagnostics of a drilling log.

use derive_more::Display;
use shotcrete_core::input::TableDiagnostic;
use shotcrete_core::text::{format_count, join_truncated, strip_control_chars};
use shotcrete_core::units::Millimetres;
use shotcrete_pointcloud::thickness::Method;

#[derive(Debug, Clone, PartialEq, Display)]
pub(crate) enum HoleDiagnostic {
    #[display("{_0}")]
    Table(TableDiagnostic),
    /// The map was not measured along the normal. Holds its method, if known.
    #[display("{} reads less than a drilled hole. Give the two scans, or a map made with the option `method` set to \
        normal.", if _0.is_some() { "The map holds the shortest distance to the rock, which" }
        else { "The map does not say how it was measured. The shortest distance to the rock" })]
    NotNormal(Option<Method>),
    #[display(
        "The holes of {} fit the lining only with x and y exchanged. If X is the northing, call the columns \
        Northing and Easting.",
        strip_control_chars(file)
    )]
    AxesSwapped { file: String },
    /// `may_reject` is whether the log has a rejected group, which may then belong on this lining.
    #[display("No hole of {} could be compared with the scan{}. Check that it has the scans' coordinates or chainage. \
        The project's chainage needs the option `axis`.", strip_control_chars(file),
        if *may_reject { ", and some of its holes are too thin" } else { "" })]
    NoneCompared { file: String, may_reject: bool },
    #[display("Without a scan at a hole, its zone cannot always be told. The strictest that it could be in counts.")]
    ZoneUnknown,
    #[display("The lining has changed at {} of round {round} since the drilling. They were left out.",
        format_count(*count, "hole"))]
    Outdated { round: String, count: usize },
    #[display(
        "The log gives a required thickness for some groups, but not for {}. There the design's counts.",
        format_names("group", groups)
    )]
    NoRequirement { groups: Vec<String> },
    #[display(
        "The hole of {depth:.0} on line {line} is over three times as deep as is usual in group {group:?}, and \
        lifts its mean. Check that figure."
    )]
    Outlier { depth: Millimetres, line: usize, group: String },
    #[display("Only {count} holes were compared, so the limits of agreement are rough.")]
    FewHoles { count: usize },
    #[display("The scan reads {}{bias:.1} thicker than {subset}, which is more than their agreement allows and on the \
        unsafe side. Check the registration, the holes' places, and that nothing was sprayed after the drilling.",
        if *subset == HoleSubset::All { "" } else { "up to " })]
    Contradiction { bias: Millimetres, subset: HoleSubset },
    /// `is_covered` is whether the scan measured at `groups`, against the same required thickness.
    #[display("The drilled holes miss the five-hole rule in {}{}", format_names("group", groups),
        if *is_covered { ". The scan has measured there too, and its verdicts stand." }
        else { ", where the scan has a gap or the log requires more than the design. Scan there again, or put the \
        log's thickness in the design file." })]
    Rejected { groups: Vec<String>, is_covered: bool },
}

#[derive(Debug, Clone, PartialEq, Display)]
pub(crate) enum HoleSubset {
    #[display("the holes")]
    All,
    #[display("the holes of {}", strip_control_chars(_0))]
    Round(String),
    #[display("the holes of {}", format_names("group", _0))]
    Groups(Vec<String>),
    #[display("{}", format_names("hole", _0))]
    Single(Vec<String>),
}

/// As in `groups A, B`.
fn format_names(noun: &str, names: &[String]) -> String {
    let plural = if names.len() == 1 { "" } else { "s" };
    format!("{noun}{plural} {}", strip_control_chars(&join_truncated(names, ", ", "")))
}

impl HoleDiagnostic {
    /// Public API: never change or reuse one.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Table(table) => super::table_code(&table.kind),
            Self::NotNormal(_) => "holes_method_differs",
            Self::AxesSwapped { .. } => "holes_xy_swapped",
            Self::NoneCompared { .. } => "holes_not_compared",
            Self::ZoneUnknown => "holes_zone_unknown",
            Self::Outdated { .. } => "holes_outdated",
            Self::NoRequirement { .. } => "holes_no_requirement",
            Self::Outlier { .. } => "hole_outlier",
            Self::FewHoles { .. } => "few_holes",
            Self::Contradiction { .. } => "holes_contradict_scan",
            Self::Rejected { .. } => "holes_rejected",
        }
    }

    /// Whether it prevents a pass of the lining that is checked with these holes.
    pub fn blocks_pass(&self) -> bool {
        match self {
            Self::NoneCompared { may_reject, .. } => *may_reject,
            Self::Rejected { is_covered, .. } => !is_covered,
            _ => matches!(self, Self::Contradiction { .. } | Self::AxesSwapped { .. }),
        }
    }
}
