//! The labelled lines of a check, shared by the terminal and the page.

use super::remarks::format_panel_remark;
use crate::inspection::check::{Check, Outcome};
use crate::inspection::qa::Decision;
use crate::model::verdict::Verdict;
use crate::report::format::{Fact, format_coverage, format_thickness, format_utilisation, write_facts};
use glam::DVec3;
use itertools::{Itertools, chain};
use shotcrete_core::map::Statistics;
use shotcrete_core::text::format_count;
use std::fmt;

impl Check {
    /// The labelled lines that follow the headline.
    pub(crate) fn list_facts(&self) -> Vec<Fact> {
        let fact = |label: &'static str, text: Option<String>| text.map(|text| (label, text));
        let facts = chain!(
            fact("Next", self.format_next_step()),
            [("Panels", self.format_panels())],
            fact("Lots", self.format_lot_reasons()),
            fact("Bolts", self.format_bolts()),
            fact("Round", self.format_round()),
            self.project_facts(),
            fact("Worst", self.format_worst()),
            self.statistics().map_or(vec![("Measured", "nothing".into())], |all| self.list_thickness_facts(all)),
            self.profile().into_iter().flat_map(|profile| profile.list_check_facts()),
            [("Surface", self.format_surface())],
            fact("Holes", self.holes().map(|holes| holes.format_summary_line())),
            fact("Scans", self.format_survey()),
            [("Design", self.format_design())],
        );
        facts.collect()
    }

    /// Whether a labelled line belongs in the short form.
    fn is_main_fact(&self, label: &str) -> bool {
        match label {
            "Required" | "Design" => false,
            "Measured" => self.format_rebound().is_some(),
            "Scans" => self.survey.as_ref().is_some_and(|survey| survey.registration.is_some()),
            _ => true,
        }
    }

    fn format_panels(&self) -> String {
        let counts = Verdict::ALL.map(|verdict| format!("{} {verdict}", self.count_panels(verdict))).join(", ");
        let marginal = match self.review().count_marginal() {
            0 => String::new(),
            1 => "; 1 is close to another verdict".into(),
            count => format!("; {count} are close to another verdict"),
        };
        let (total, pattern) = (self.panels().len(), self.options.design.format_bolt_pattern());
        match self.assessment.bolts {
            Some(_) => format!("{total} between the {} bolts: {counts}{marginal}", self.bolt_source()),
            None => {
                format!("{total} on a nominal {pattern} pattern: {counts}{marginal}; the worst placement counts too")
            }
        }
    }

    /// The reasons why lots are not accepted; `None` if the panels' verdict already explains the outcome.
    fn format_lot_reasons(&self) -> Option<String> {
        let decision = self.review().decision();
        let is_unexplained =
            matches!((self.outcome(), decision), (Outcome::NotAccepted, _) | (Outcome::Unverified, Decision::Rejected));
        let worst = self.lots().iter().filter(|lot| lot.decision == decision);
        let reasons = worst.flat_map(|lot| &lot.reasons).sorted().dedup().join("; ");
        (is_unexplained && !reasons.is_empty()).then(|| format!("{}: {reasons}", self.format_lots()))
    }

    /// `None` if the bolts are a plain list that follows the design.
    fn format_bolts(&self) -> Option<String> {
        let ([sure, doubtful, not_seen], large) = self.count_bolts();
        let (found, added) = (sure + doubtful, format_count(self.review().list_remedial_bolts().len(), "more bolt"));
        let mut parts = chain!(
            (found > 0).then(|| format!("{found} found in the scans and not surveyed, {doubtful} of them doubtful")),
            (not_seen > 0).then(|| format!("{not_seen} listed and not seen in the scans")),
            (large > 0)
                .then(|| format!("{} larger than designed, which {added} would mend", format_count(large, "panel"))),
        );
        Some(parts.join("; ")).filter(|text| !text.is_empty())
    }

    /// The assessed and the unchanged chainage ranges; `None` if no range is unchanged.
    fn format_round(&self) -> Option<String> {
        let (grid, stable) = (self.main_region().map().grid, &self.main_region().region.extent.stable);
        let (start, end) = (grid.origin.x, grid.end().x);
        let stable_ends = stable.iter().flat_map(|range| [range.from, range.to]).map(|x| x.max(start).min(end));
        let ends = chain!([start], stable_ends, [end]).collect_vec();
        let format_ranges = |ends: &[f64]| {
            let ranges = ends.as_chunks().0.iter().filter(|[from, to]| to - from > grid.cell.x);
            let text = ranges.map(|[from, to]| format!("{from:.1} to {to:.1} m")).join(" and ");
            (!text.is_empty()).then(|| format!("chainage {text}"))
        };
        let (assessed, unchanged) = (format_ranges(&ends).unwrap_or("nothing".into()), format_ranges(&ends[1..])?);
        Some(format!("judged: {assessed}; unchanged and not judged: {unchanged}"))
    }

    fn format_worst(&self) -> Option<String> {
        let (number, panel) = self.find_worst()?;
        let (assessment, name) = (&panel.assessment, number.map_or("placement".into(), |n| format!("panel {n}")));
        let location = match self.describe_location(panel.location()) {
            location if location.is_empty() => format!("at chainage {:.1}, arc {:.1}", panel.chainage, panel.arc),
            location => format!("in region {} ({location})", panel.region),
        };
        let zone = panel.zone.as_ref().map_or_default(|zone| format!(", in zone “{zone}”"));
        let margin = self.review().placement_margin.filter(|_| number.is_none());
        let marginal = margin.and_then(|margin| margin.alternative).map_or("", |_| " but close to another verdict");
        let figures = match assessment.governing().zip(assessment.capacity()) {
            None => format_panel_remark(panel),
            Some(_) if assessment.format_remark().is_some() => {
                format!("{} measured: {}", format_coverage(assessment.coverage()), format_panel_remark(panel))
            }
            Some((governing, capacity)) => {
                let mean = if assessment.periphery_mean() < assessment.slab_mean() { "periphery" } else { "slab" };
                let (governing, utilisation) = (format_thickness(governing), format_utilisation(capacity));
                format!(
                    "its {mean} mean is {governing} mm, and its utilisation is {utilisation} in {}",
                    capacity.mode()
                )
            }
        };
        Some(format!("{name} {location}{zone}, {}{marginal}: {figures}", assessment.verdict()))
    }

    fn list_thickness_facts(&self, statistics: Statistics) -> Vec<Fact> {
        let Statistics { mean, p05, p95, area, bare_area, median_uncertainty, .. } = statistics;
        let fit = self.fit().filter(|fit| fit.warnings.is_empty());
        let (cov, theta) = (statistics.cov(), fit.map_or_default(|fit| format!(", θ {:.2}", fit.theta.value)));
        let range = format!("90 % of the lining is between {:.0} and {p95:.0}", p05.0);

        let under = 100.0 * self.assessment.summary.under_required.0 / area.0;
        let thin = format!("{under:.0} % of the area is thinner, and {bare_area:.1} is bare");
        let respray = self.format_respray().map_or_default(|plan| format!("; respray {plan}"));

        let coverage = format_coverage(self.review().totals().coverage());
        let uncertainty = median_uncertainty.map_or_default(|u| format!("; the uncertainty of a cell is {u:.1}"));
        let outside = self.assessment.outside_area().map_or_default(|area| format!("; {area:.0} is in no panel"));
        let rebound = self.format_rebound().map_or_default(|text| format!("; {text}"));
        vec![
            ("Thickness", format!("mean {mean:.1}, COV {cov:.2}{theta}; {range}")),
            ("Required", format!("{}; {thin}; {}{respray}", self.format_required(), self.format_lots())),
            ("Measured", format!("{area:.1}, {coverage} of the lining{uncertainty}{outside}{rebound}")),
        ]
    }

    fn format_surface(&self) -> String {
        let grid = self.main_region().map().grid;
        let ([length, width], from, to) = (grid.size().to_array(), grid.origin.x, grid.end().x);
        let Some(survey) = &self.survey else { return format!("a map of {length:.1} by {width:.1} m") };
        if self.options.axis.is_some() {
            let axis = survey.alignment.as_ref().map_or("the given axis".into(), |name| format!("alignment {name:?}"));
            return format!("a tunnel {width:.1} m round, from chainage {from:.1} to {to:.1} m of {axis}");
        }
        let [start @ DVec3 { x, y, z }, end] = survey.ends;
        let axis = (start - end).abs().max_position();
        let side =
            [["west", "east"], ["south", "north"], ["lower", "upper"]][axis][usize::from(start[axis] > end[axis])];
        let kind = if survey.tunnel { "a tunnel" } else { "an open face" };
        format!("{kind} of {length:.1} by {width:.1} m; chainage 0 at the {side} end, x {x:.1}, y {y:.1}, z {z:.1}")
    }

    /// Describes the registration, and the classes of points that were excluded from the scans.
    fn format_survey(&self) -> Option<String> {
        let survey = self.survey.as_ref()?;
        let registration = survey.registration.as_ref().map_or("registration taken on trust".into(), |fit| {
            let (shift, angle) = (fit.translation().length(), fit.rotation_angle());
            let motion = match shift < 1.0 && angle < 0.1 {
                true => format!("moved {:.1} mm and turned {:.2} mrad", 1e3 * shift, 1e3 * angle),
                false => format!("moved {shift:.3} m and turned {:.2}°", angle.to_degrees()),
            };
            format!("{motion} to fit {}, leaving {:.1} mm", fit.basis, 1e3 * fit.residual)
        });
        let unit = if survey.unit_assumed { "taken to be in metres; " } else { "" };
        let drift = survey.drift.map_or_default(|drift| format!("; drift {:.1} mm", 1e3 * drift));
        let excluded = self.diagnostics.exclusions.iter().map(|item| item.kind.name()).dedup().join(", ");
        let label = if excluded.is_empty() { "" } else { "; left out: " };
        Some(format!("{unit}{registration}{drift}{label}{excluded}"))
    }

    fn format_design(&self) -> String {
        let (design, inputs) = (&self.options.design, &self.diagnostics.inputs);
        let file =
            inputs.iter().find(|input| input.role == "design").map_or("as given".into(), |input| input.file_name());
        let factor = self.model_factor().map_or_default(|factor| {
            format!("; model factor in flexure {:.2}, 5 % fractile {:.2}, not applied", factor.mean, factor.p05)
        });
        match design.defaults_used().len() {
            0 => file + &factor,
            _ if design.is_all_defaults() => format!("the defaults, which are an example and not a design{factor}"),
            count => format!("{file}, with {count} values left at the example defaults{factor}"),
        }
    }
}

/// The headline and its figures, and then any refined panels. The alternate form, `{:#}`, has only the main figures.
impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts = self.list_facts();
        facts.retain(|(label, _)| !f.alternate() || self.is_main_fact(label));
        write_facts(f, &self.headline(), &facts)?;
        self.refined().iter().try_for_each(|refined| write!(f, "\n\n{refined}"))?;
        f.write_str(if self.refined().is_empty() { "" } else { "\n" })
    }
}
