//! The messages for panels' verdicts and for excluded surfaces.

use crate::inspection::assess::Panel;
use crate::model::verdict::{Assessment, ExclusionKind, MIN_COVERAGE, UnverifiedReason, Verdict};

impl Assessment {
    /// The explanation that accompanies the verdict, if any.
    pub(crate) fn format_remark(&self) -> Option<String> {
        let remark: &str = match (self.unconfirmed(), self.thinness, self.reason) {
            (Some(figures), ..) => &figures.remark(),
            (_, Some(thinness), _) => thinness.remark(),
            (.., Some(UnverifiedReason::Sparse)) => "the scans are too sparse to be sure",
            (.., Some(UnverifiedReason::DoubtfulBolt)) => "needs a bolt that is in doubt",
            (.., Some(UnverifiedReason::MayFail)) => "could fail within its uncertainty",
            _ if self.verdict() != Verdict::Unverified => return None,
            _ if self.coverage() == 0.0 => "not measured",
            _ if !self.capacity.carries_block() => "too little measured; what was measured would fail",
            _ if self.coverage() < MIN_COVERAGE => "too little measured",
            _ => "would fail if its gaps were bare rock",
        };
        Some(remark.to_owned())
    }
}

/// The assessment's remark, followed by the estimate for the panel's gaps.
pub fn format_panel_remark(panel: &Panel) -> String {
    let remark = panel.assessment.format_remark().unwrap_or_default();
    let Some([low, high]) = panel.estimate else { return remark };
    let estimate = format!("the governing thickness is {:.0} to {high:.0}", low.0);
    format!("{remark}; an estimate, not a measurement: if the gaps were sprayed like the rest, {estimate}")
}

impl ExclusionKind {
    pub(crate) fn name(self) -> &'static str {
        self.name_and_reason().0
    }

    pub(crate) fn reason(self) -> &'static str {
        self.name_and_reason().1
    }

    fn name_and_reason(self) -> (&'static str, &'static str) {
        match self {
            Self::Floor => ("floor", "no loose block falls from it"),
            Self::Face => ("tunnel face", "it is the working face, and was not sprayed"),
            Self::Object => ("objects", "they stand or hang inside the tunnel, as machines and ducts do"),
            Self::Muck => ("muck", "it lies against the foot of a wall"),
            Self::ObjectOnLining => {
                ("objects on the lining", "a step or a shadow sets them off from it, as with pipes and cables")
            }
            Self::HiddenRock => ("hidden rock", "the first scan has something more than 0.1 m in front of the lining"),
            Self::NoRock => ("lining without rock", "the first scan has no surface within 0.6 m behind it"),
            Self::Dust => ("dust", "the points belong to no surface"),
            Self::NotUnrolled => ("not unrolled", "it lies behind the open face or beside it"),
            Self::BoltHeads => ("bolt heads", "their plates would read as lining"),
            Self::BoltEnds => ("bolt ends and hooks", "they stick out of the rock or the lining"),
        }
    }
}
