//! The one-line result of a check, which a project also stores.

use super::{Check, Outcome};
use crate::inspection::assess::Panel;
use crate::inspection::qa::Decision;
use crate::model::region::Bolt;
use crate::model::verdict::{Diagnostic, UnverifiedReason, Verdict};
use shotcrete_core::text::format_count;
use std::fmt;

/// The reason if a verdict that is inherited from a stored result decides.
const INHERITED_REASON: &str = "an earlier result came to this, and nothing has changed there; see the warnings";

/// The prefix of a headline.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Accepted => "PASS",
            Self::NotAccepted => "NOT ACCEPTED",
            Self::Thin => "THIN",
            Self::Unverified => "UNVERIFIED",
            Self::Fail => "FAIL",
        })
    }
}

impl Check {
    /// The verdict and its reason in one line, such as `FAIL: 2 of 35 panels cannot carry the loose block.`
    pub fn headline(&self) -> String {
        let (verdict, required) = (self.verdict(), format!("the required {}", self.format_required()));
        let count = self.count_panels(verdict);
        let affected = format!("{count} of {}", format_count(self.panels().len(), "panel"));
        let is_placed = self.worst_placement().is_some_and(|panel| panel.assessment.verdict() == verdict);
        let reason = match verdict {
            _ if self.diagnostics.items.contains(&Diagnostic::NothingSprayed) => {
                "nothing was sprayed between the scans"
            }
            _ if self.is_verdict_inherited() => INHERITED_REASON,
            Verdict::Fail if is_placed => "at its worst placement, a panel cannot carry the loose block",
            Verdict::Fail => &format!("{affected} cannot carry the loose block"),
            Verdict::Unverified => match self.explain_unverified() {
                Some(reason) => reason,
                None if is_placed => "no panel fails where it can be judged, but in places too little was measured",
                None if count == 0 => "no panel fails, but the warnings leave the lining in doubt",
                None => &format!("no panel fails where it can be judged, but too little was measured of {affected}"),
            },
            Verdict::Thin if is_placed => {
                &format!("a panel carries the loose block anywhere, but at its worst is under {required}")
            }
            Verdict::Thin if count == 0 => {
                &format!("every panel passes, but lining outside the bolts is under {required}")
            }
            Verdict::Thin => &format!("every panel carries the loose block, with {affected} under {required}"),
            Verdict::Pass if is_placed => {
                &format!("wherever it is placed, a panel carries the loose block and has {required}")
            }
            Verdict::Pass => &format!(
                "every panel between the {} bolts carries the loose block and has {required}",
                self.bolt_source()
            ),
        };
        match self.outcome() {
            outcome @ Outcome::NotAccepted => format!("{outcome}: {}, although {reason}.", self.format_lots()),
            outcome => format!("{outcome}: {reason}."),
        }
    }

    /// The reason for an unverified verdict, if it is neither coverage nor a diagnostic.
    fn explain_unverified(&self) -> Option<&'static str> {
        let assessments = || self.panels().iter().chain(self.worst_placement()).map(|panel| &panel.assessment);
        Some(if self.statistics().is_none() {
            "nothing was measured"
        } else if assessments().any(|assessment| assessment.unconfirmed().is_some()) {
            "no panel fails by the rule, but in places the real slab is not shown to carry the block on its bolts"
        } else if assessments().any(|assessment| assessment.thinness.is_some()) {
            "no panel fails where it can be judged, but the rule does not cover all of them; see the warnings"
        } else if self.find_worst()?.1.assessment.reason? == UnverifiedReason::DoubtfulBolt {
            "no panel fails, but some need a bolt that is in doubt"
        } else {
            "no panel surely fails, but the measurement is too uncertain to tell"
        })
    }

    /// The panel or placement that governs the verdict, with its number if it is a listed panel.
    pub(crate) fn find_worst(&self) -> Option<(Option<usize>, &Panel)> {
        let listed = self.rank_panels().first().map(|&(number, panel)| (Some(number), panel));
        let placed = self.worst_placement().map(|panel| (None, panel));
        listed.into_iter().chain(placed).max_by(|a, b| a.1.assessment.cmp_severity(&b.1.assessment))
    }

    /// As in "between the listed bolts".
    pub(crate) fn bolt_source(&self) -> &'static str {
        if self.assessment.bolts.iter().flatten().any(Bolt::is_detected) { "found" } else { "listed" }
    }

    /// The required thickness, or its range over the zones.
    pub(crate) fn format_required(&self) -> String {
        match self.review().required[..] {
            [] => self.options.design.required_thickness().to_string(),
            [only] => only.to_string(),
            [min, .., max] => format!("{} to {max} by zone", min.0),
        }
    }

    /// Such as `1 of 2 lots rejected`.
    pub(crate) fn format_lots(&self) -> String {
        let review = self.review();
        let lots = format_count(review.lots.len(), "lot");
        match Decision::ALL.map(|decision| review.count_lots(decision)) {
            [0, 0, 0] => "no lot to accept".into(),
            [accepted, 0, 0] => format!("{accepted} of {lots} accepted"),
            [_, unverified, 0] => format!("{unverified} of {lots} unverified"),
            [_, 0, rejected] => format!("{rejected} of {lots} rejected"),
            [_, unverified, rejected] => format!("{rejected} of {lots} rejected and {unverified} unverified"),
        }
    }
}
