//! The overall result of a check. The headline, the report, the JSON and the exit status all derive from it.

use super::Check;
use crate::inspection::qa::Decision;
use crate::model::verdict::Verdict;
use serde::Serialize;

/// The panels' verdict combined with the lots' acceptance, ordered from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// The lining passes, and every lot is accepted.
    Accepted,
    /// The lining passes, but a lot is rejected or unverified.
    NotAccepted,
    /// The verdict is [`Verdict::Thin`].
    Thin,
    /// The verdict is [`Verdict::Unverified`].
    Unverified,
    /// The verdict is [`Verdict::Fail`].
    Fail,
}

impl Check {
    /// The overall result.
    pub fn outcome(&self) -> Outcome {
        match self.verdict() {
            Verdict::Pass if self.lots_accepted() => Outcome::Accepted,
            Verdict::Pass => Outcome::NotAccepted,
            Verdict::Thin => Outcome::Thin,
            Verdict::Unverified => Outcome::Unverified,
            Verdict::Fail => Outcome::Fail,
        }
    }

    /// The worst verdict of any panel or placement; at best unverified if there is a blocking diagnostic.
    pub fn verdict(&self) -> Verdict {
        let allowed = if self.diagnostics.blocks_pass() { Verdict::Unverified } else { Verdict::Pass };
        let inherited = self.inherited.nonconformities.iter().map(|item| item.verdict());
        inherited.fold(self.assessment.verdict().max(allowed), Verdict::max)
    }

    /// Whether every lot meets the design's acceptance rules. The panels' [`verdict`](Self::verdict) is a separate matter.
    pub fn lots_accepted(&self) -> bool {
        self.review.decision() == Decision::Accepted
    }
}
