//! The project's overview, and the tables of its rounds and history.

use super::plan::{ChainageStrip, ProjectPlan};
use super::text::{describe_rounds, format_range};
use super::{format_page_name, trends};
use crate::inspection::check::overview::{ProjectOverview, Round};
use crate::inspection::check::{Check, Outcome};
use crate::report::format::format_percent;
use askama::Template;
use shotcrete_core::error::Result;

/// The first section of a project's report.
#[derive(Template)]
#[template(path = "report/project/overview.html")]
pub(in crate::report) struct OverviewSection<'a> {
    check: &'a Check,
    overview: &'a ProjectOverview,
    plan: Option<ProjectPlan<'a>>,
    strips: Vec<ChainageStrip<'a>>,
    trends: Vec<String>,
}

/// The tables after the summary.
#[derive(Template)]
#[template(path = "report/project/tables.html")]
pub(in crate::report) struct ProjectTables<'a> {
    overview: &'a ProjectOverview,
}

impl<'a> OverviewSection<'a> {
    /// `None` unless the check is of a whole project.
    pub fn from_check(check: &'a Check) -> Result<Option<Self>> {
        let Some(overview) = check.project.as_ref().filter(|overview| overview.round_name.is_none()) else {
            return Ok(None);
        };
        let trends = trends::plot_trends(check).iter().map(|plot| plot.to_svg()).collect::<Result<_>>()?;
        let (plan, strips) = (ProjectPlan::new(overview), ChainageStrip::from_check(check));
        Ok(Some(Self { check, overview, plan, strips, trends }))
    }

    pub fn tables(&self) -> ProjectTables<'a> {
        ProjectTables { overview: self.overview }
    }

    /// The rounds that still need work.
    fn unaccepted_rounds(&self) -> Vec<&Round> {
        self.overview.rounds.iter().filter(|round| round.outcome > Some(Outcome::Accepted)).collect()
    }
}

impl Round {
    /// Its own report, or else its row in the table.
    pub(super) fn link(&self) -> String {
        if self.page.is_some() { format_page_name(self) } else { format!("#round-{}", self.number) }
    }

    /// The page's class for its colour.
    pub(super) fn css_class(&self) -> &'static str {
        match self.outcome {
            Some(Outcome::Accepted) => "pass",
            Some(Outcome::NotAccepted | Outcome::Thin) => "thin",
            Some(Outcome::Unverified) => "unverified",
            Some(Outcome::Fail) => "fail",
            None => "withdrawn",
        }
    }

    /// The mean, the COV, the rebound and the respray, as a table's cells.
    fn format_cells(&self) -> [String; 4] {
        [
            self.mean.map(|mean| format!("{:.0}", mean.0)),
            self.cov.map(|cov| format!("{cov:.2}")),
            self.rebound.map(format_percent),
            self.outcome.map(|_| format!("{:.1}", self.resprayed.0)),
        ]
        .map(Option::unwrap_or_default)
    }

    fn format_dates(&self) -> String {
        let dates = self.layers.iter().filter_map(|layer| layer.added.input("lining")?.provenance.date.as_deref());
        dates.collect::<Vec<_>>().join(", ")
    }
}
