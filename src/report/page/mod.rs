//! `report.html`: one self-contained file. The template escapes every value.

mod data;
mod operator;
mod rasters;
mod tables;
mod unassessed;

pub use operator::OperatorPage;

use super::figures::{self, MapImages, RegionView};
use super::format::{self, HtmlTable, TitleBlock, encode_base64, format_percent, format_rule};
use super::plot::Plot;
use super::project::OverviewSection;
use crate::inspection::analysis::RefinedPanel;
use crate::inspection::check::{Check, Outcome};
use crate::model::design::{Design, Zone};
use crate::model::verdict::{Exclusion, ExclusionKind, Verdict};
use askama::Template;
use itertools::{Itertools, chain};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::text::format_count;
use shotcrete_pointcloud::thickness::Method;
use shotcrete_structural::capacity::Step;
use tables::PageTables;

/// Panels listed on the first screen.
const WORST_PANELS: usize = 6;
/// Bounds the page size: further refined panels get no plots.
const MAX_PLOTTED_PANELS: usize = 6;
/// Maximum count of panel numbers in a sentence.
const MAX_LISTED_PANELS: usize = 60;

macro_rules! include_scripts {
    ($($name:literal)*) => { concat!($(include_str!(concat!("../../../templates/report/script/", $name, ".js"))),*) };
}

/// Each file may use those before it.
const SCRIPT: &str = include_scripts! {
    "data" "layers" "gestures" "view" "map" "surface" "camera" "raster" "space" "stage" "panel" "section" "table" "start"
};

#[derive(Template)]
#[template(path = "report.html")]
pub struct ReportPage<'a> {
    check: &'a Check,
    views: &'a [RegionView<'a>],
    tables: PageTables<'a>,
    warning_count: usize,
    title: TitleBlock,
    project: Option<OverviewSection<'a>>,
    pub maps: MapImages,
    /// PNG files in base64.
    strips: Vec<String>,
    bolt_maps: Vec<String>,
    /// SVG elements.
    histogram: Option<String>,
    variogram: Option<String>,
    agreement: Option<String>,
    respray_plots: Vec<String>,
    data: String,
    /// The sections on the design profile, if one was given.
    profile: String,
    worst_panels: HtmlTable,
    panels: HtmlTable,
    unassessed: HtmlTable,
    worst: Option<(String, Vec<Step>)>,
    refined: Vec<(&'a RefinedPanel, Images)>,
}

/// Each image's alternative text, and its PNG file in base64.
type Images = Vec<(&'static str, String)>;

fn render_refined(refined: &RefinedPanel) -> Result<Images> {
    let slab = refined.slab.iter().map(|slab| ("The collapse mechanism over the thickness", slab.render_png()));
    let bond = refined.debonding.iter().map(|bond| ("The load against the block's push", bond.render_png()));
    slab.chain(bond).map(|(subject, png)| Ok((subject, encode_base64(&png?)))).collect()
}

/// A heading, and each design key with its value and whether that is a default.
type ValueGroup<'a> = (String, Vec<(&'a str, String, bool)>);

/// The design's values, and then the overrides of each zone.
fn list_design_values(design: &Design) -> Vec<ValueGroup<'_>> {
    let entries = design.record.list_entries().into_iter();
    let (in_zones, base): (Vec<_>, Vec<_>) = entries.partition(|(key, ..)| key.starts_with("zone."));
    let is_changed = |entry: &(&str, String, bool)| !base.iter().any(|base| base.0 == entry.0 && base.1 == entry.1);
    let mut groups = vec![("Design values".into(), base.clone())];
    for (number, Zone { name, design, .. }) in (1..).zip(&design.zones) {
        let prefix = format!("zone.{number}.");
        let keys =
            in_zones.iter().filter_map(|(key, value, _)| Some((key.strip_prefix(&prefix)?, value.clone(), false)));
        let extent = keys.filter(|(key, ..)| ["chainage_m", "arc_m", "part"].contains(key));
        let values = extent.chain(design.record.list_entries().into_iter().filter(is_changed));
        groups.push((format!("Zone “{name}”, where it differs"), values.collect()));
    }
    groups
}

fn format_panel_numbers(numbers: &[usize]) -> String {
    let listed = numbers.iter().take(MAX_LISTED_PANELS).join(", ");
    match numbers.len().saturating_sub(MAX_LISTED_PANELS) {
        0 => listed,
        remaining => format!("{listed} and {remaining} more"),
    }
}

impl<'a> ReportPage<'a> {
    pub fn new(check: &'a Check, views: &'a [RegionView<'a>]) -> Result<Self> {
        // The maps are the longest job that cannot be split, so the rest is built in parallel.
        let (maps, page) = rayon::join(|| MapImages::render(check, views), || Self::without_maps(check, views));
        Ok(Self { maps: maps?, ..page? })
    }

    fn without_maps(check: &'a Check, views: &'a [RegionView<'a>]) -> Result<Self> {
        let tables = PageTables { check, has_regions: check.has_regions() };
        let panels = chain(check.panels(), check.worst_placement()).collect_vec();
        let table = tables.list_panels(&panels);
        let ranking = (0..panels.len()).sorted_by(|&a, &b| panels[b].assessment.cmp_severity(&panels[a].assessment));
        let is_short_column = |column: usize| match table.headings[column].0 {
            "Chainage" | "Arc" => !tables.has_regions,
            name => ["Panel", "Verdict", "Region", "Governing", "Utilisation"].contains(&name),
        };
        let name =
            |row| if row < check.panels().len() { format!("Panel {}", row + 1) } else { "Worst placement".into() };
        let to_svg = |plot: Option<Plot>| plot.map(|plot| plot.to_svg()).transpose();
        let to_pngs =
            |plots: &[Plot]| plots.par_iter().map(|plot| Ok(encode_base64(&plot.to_png()?))).collect::<Result<_>>();
        let with_images =
            |(rank, panel)| Ok((panel, if rank < MAX_PLOTTED_PANELS { render_refined(panel)? } else { Vec::new() }));
        let respray_plots = figures::plot_respray_bands(check, views);
        Ok(Self {
            check,
            views,
            tables,
            warning_count: check.warnings().len(),
            title: TitleBlock::from_check(check),
            project: OverviewSection::from_check(check)?,
            maps: MapImages::default(),
            strips: to_pngs(&figures::plot_strips(check, views))?,
            bolt_maps: to_pngs(&check.assessment.bolts.as_ref().map_or_default(|_| figures::plot_bolts(views)))?,
            histogram: to_svg(figures::plot_histogram(check))?,
            variogram: to_svg(check.fit().map(|fit| fit.plot()))?,
            agreement: to_svg(check.holes().and_then(figures::plot_agreement))?,
            respray_plots: respray_plots.par_iter().map(Plot::to_svg).collect::<Result<_>>()?,
            data: data::serialize_page_data(tables, views, &panels, &table),
            profile: check.profile().map_or(Ok(String::new()), |profile| profile.render_html())?,
            worst_panels: table.select(ranking.clone().take(WORST_PANELS), is_short_column),
            worst: ranking.clone().next().map(|row| (name(row), check.calculation_steps(panels[row]))),
            panels: table.select(ranking, |_| true),
            unassessed: unassessed::list_unassessed(check),
            refined: check.refined().iter().enumerate().map(with_images).collect::<Result<_>>()?,
        })
    }

    /// The header's colour. A pass whose lots are not accepted must not look like a pass.
    fn banner_verdict(&self) -> Verdict {
        match self.check.outcome() {
            Outcome::Accepted => Verdict::Pass,
            Outcome::NotAccepted | Outcome::Thin => Verdict::Thin,
            Outcome::Unverified => Verdict::Unverified,
            Outcome::Fail => Verdict::Fail,
        }
    }

    fn format_extent(&self) -> String {
        let grid = &self.check.main_region().map().grid;
        format!("chainage {:.1} to {:.1} m", grid.origin.x, grid.end().x)
    }

    fn format_lot_rule(&self) -> String {
        let (design, side) = (&self.check.options.design, self.check.review().averaging_side);
        let min_name = format!("the least mean over any square of {side:.2} m ({:.2} m²)", side * side);
        let is_stated =
            |(key, _): &(String, _)| key.starts_with("acceptance.") && !design.record.defaulted.contains(key);
        let source = match design.record.used.iter().any(is_stated) {
            true => "",
            false => " The design file states no rules, so these are the defaults and not the contract's.",
        };
        format!("In each lot {}.{source}", format_rule(&design.acceptance.lot_rule(), &min_name))
    }

    /// Compares virtual five-hole drilling with the panels' verdicts.
    fn format_drilling(&self) -> String {
        let (holes, failing) = (&self.check.review().drilling.thin, &self.check.review().drilling.failing);
        if holes.count() == 0 {
            return "No cross of five holes fits on measured lining in a panel that could be judged.".into();
        }
        let (positions, wrong) = (format_count(holes.count() as usize, "position"), format_percent(holes.wrong_rate()));
        let mut text = format!("A cross of five holes was drilled virtually at {positions} on the measured map.");
        text += &format!(" It would have got the panel wrong at {wrong} of them.");
        for (rate, state, decision) in [
            (holes.accept_when_thin(), "is thin or fails", "accepted"),
            (failing.accept_when_thin(), "cannot carry the block", "accepted"),
            (holes.reject_when_sound(), "passes", "rejected"),
        ] {
            let Some(rate) = rate.map(format_percent) else { continue };
            text += &format!(" Where the panel {state}, {rate} of the crosses would have {decision} it.");
        }
        text
    }

    fn format_unverified_panels(&self) -> String {
        let indices = self.check.panels().iter().positions(|panel| panel.assessment.verdict() == Verdict::Unverified);
        format_panel_numbers(&indices.map(|index| index + 1).collect_vec())
    }

    /// Without the working face, which is listed with the surfaces that are not assessed.
    fn list_exclusions(&self) -> Vec<&Exclusion> {
        self.check.diagnostics.exclusions.iter().filter(|item| item.kind != ExclusionKind::Face).collect()
    }

    /// Whether the map is known to be measured along the surface normal, as a hole is drilled.
    fn is_measured_along_normal(&self) -> bool {
        self.check.survey.is_some() && self.check.options.method == Method::Normal
    }

    /// Explains the downsampling of the script's map; `None` if there is none.
    fn format_block_note(&self) -> Option<String> {
        let blocks = self.views.iter().map(|view| rasters::choose_block_size(view, self.views));
        let [along, around] = blocks.max().filter(|&block| block != [1, 1])?;
        let up_to = if self.views.len() > 1 { "up to " } else { "" };
        Some(format!("Each square shows the thinnest of {up_to}{along} × {around} cells; thickness.csv has them all."))
    }
}
