//! A check as text, JSON and CSV tables.

mod advice;
mod facts;
mod json;
mod location;
mod remarks;
mod tables;
mod title;

pub use remarks::format_panel_remark;
pub use tables::*;

use super::format::format_percent;
use crate::inspection::check::Check;
use crate::inspection::qa::SpacingDefect;
use crate::model::region::Confidence;
use shotcrete_core::text::format_count;
use shotcrete_core::units::Millimetres;

impl SpacingDefect {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::MissingBolt => "missing bolt",
            Self::TooLarge => "too large",
        }
    }
}

/// Values and phrases that several reports use.
impl Check {
    /// Whether any lining lies outside the main region, so that a location needs a region number.
    pub(crate) fn has_regions(&self) -> bool {
        self.assessment.regions.len() > 1 && self.regions().any(|assessed| !assessed.region.is_main())
    }

    /// The counts of sure, doubtful and unseen bolts, and of the panels that are larger than designed.
    fn count_bolts(&self) -> ([usize; 3], usize) {
        let bolts = || self.assessment.bolts.iter().flatten();
        let counts = Confidence::ALL.map(|level| bolts().filter(|bolt| bolt.confidence == Some(level)).count());
        (counts, self.review().spacings.iter().filter(|spacing| spacing.remedy.is_some()).count())
    }

    /// The required thickness; `None` if it differs between zones.
    pub(crate) fn uniform_required(&self) -> Option<Millimetres> {
        if let [required] = self.review().required[..] { Some(required) } else { None }
    }

    pub(crate) fn format_respray(&self) -> Option<String> {
        let respray = Some(&self.review().respray).filter(|respray| !respray.areas.is_empty())?;
        Some(format!("{:.2} m³ in {}", respray.volume(), format_count(respray.areas.len(), "area")))
    }

    pub(crate) fn format_rebound(&self) -> Option<String> {
        let volumes = self.volumes()?;
        let (delivered, rebound) = (volumes.delivered?, volumes.rebound()?);
        Some(match rebound < 0.0 {
            true => format!("more is in place than the {delivered} delivered"),
            false => format!("rebound and waste {} of {delivered}", format_percent(rebound)),
        })
    }
}
