//! The mean thickness to spray in a project's next round, from the variability of its accepted rounds.

use crate::inspection::check::Check;
use crate::inspection::check::overview::SprayAdvice;
use crate::inspection::project::{AcceptedLining, PageRenderer, Project};
use crate::model::design::Design;
use crate::model::fit;
use crate::studies::simulation::Study;
use crate::studies::sizing::{mean_for_panels, mean_for_target};
use itertools::Itertools;
use ordered_float::OrderedFloat;
use shotcrete_core::error::Result;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Millimetres;

impl Project {
    /// Assesses the whole tunnel, and each round for [`Check::rounds`]. A `design` replaces the project's own for this
    /// check only.
    pub fn check(&self, design: Option<&Design>, progress: &dyn Progress) -> Result<Check> {
        self.check_with(design, &|_| Ok(None), progress)
    }

    /// [`Self::check`], which also calls `render_page` on each round's own check.
    pub(crate) fn check_with(
        &self,
        design: Option<&Design>,
        render_page: PageRenderer,
        progress: &dyn Progress,
    ) -> Result<Check> {
        let (mut check, accepted) = self.assess(design, render_page, progress)?;
        progress.begin("Finding the mean to spray", 1);
        if let Some((overview, accepted)) = check.project.as_mut().zip(accepted) {
            overview.advice = compute_advice(&accepted, &check.options.design);
        }
        Ok(check)
    }
}

/// `None` if the `accepted` lining is too small or too uniform to be fitted.
fn compute_advice(accepted: &AcceptedLining, design: &Design) -> Option<SprayAdvice> {
    let fit = fit::fit(&accepted.map, None).ok()?;
    let contains_next = |[from, to]: [f64; 2]| (from..to).contains(&accepted.next_chainage);
    let zones = design.zones.iter().filter(|zone| zone.lined && contains_next(zone.chainage)).collect_vec();
    let fills_section = zones.iter().any(|zone| zone.part.is_none() && zone.arc[0].is_infinite());
    let outside_zones = (!fills_section).then_some((None, design));
    let (cov, distribution, correlation) = (fit.cov.value, fit.distribution, fit.correlation());
    let round_up = |mean: Millimetres| Millimetres(mean.0.ceil());
    let (mut for_panels, mut for_target) = (Vec::new(), Vec::new());
    for (name, design) in outside_zones.into_iter().chain(zones.iter().map(|zone| (Some(&zone.name), &zone.design))) {
        let study = Study { cov, distribution, correlation, design: design.clone(), ..Study::default() };
        for_panels.push((name.cloned(), mean_for_panels(&study).ok()?.map(round_up)));
        for_target.push(mean_for_target(&study).ok()?.map(round_up));
    }
    let required_mm = |mean: &Option<Millimetres>| OrderedFloat(mean.map_or(f64::INFINITY, |mean| mean.0));
    let (zone, mean) = for_panels.into_iter().max_by_key(|(_, mean)| required_mm(mean))?;
    let mean_for_target = for_target.into_iter().max_by_key(required_mm)?;
    Some(SprayAdvice { round_count: accepted.round_count, fit, zone, mean, mean_for_target })
}
