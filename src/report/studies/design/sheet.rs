//! The calculation sheet and its chart. The template escapes every value.

use crate::inspection::check::record::format_today;
use crate::model::design::Design;
use crate::report::format::{TitleBlock, encode_base64, join_lines, list_names, write_files};
use crate::report::plot::*;
use crate::studies::sizing::{DesignVariant, Route, Specification};
use askama::Template;
use shotcrete_core::error::Result;
use shotcrete_core::units::{Metres, Millimetres};
use std::path::Path;

#[derive(Template)]
#[template(path = "sheet.html")]
struct CalculationSheet<'a> {
    result: &'a Specification,
    title: TitleBlock,
    sketch: PanelSketch<'a>,
    chart: String,
    spacings: Vec<[String; 5]>,
    scatters: Vec<[String; 4]>,
}

/// The panel from below and in section. Plain numbers are in the picture's own units, and to scale.
#[derive(Template)]
#[template(path = "sketch.html")]
struct PanelSketch<'a> {
    design: &'a Design,
    size: [Metres; 2],
    block: Metres,
    half: [f64; 2],
    height: f64,
    inset: f64,
    band: f64,
    plate: f64,
    lining: f64,
}

impl<'a> PanelSketch<'a> {
    /// The maximum drawn size of the panel and of the block's height.
    const MAX_SIZE: f64 = 190.0;

    fn new(design: &'a Design) -> Self {
        let size = [design.bolt_spacing(), design.bolt_spacing_around()];
        let block = design.support.block.height(&design.panel_shape());
        let scale = Self::MAX_SIZE / size[0].0.max(size[1].0).max(block.0);
        let to_units = |metres: f64| (2.0 * scale * metres).round() / 2.0;
        Self {
            design,
            size,
            block,
            half: size.map(|side| to_units(side.0 / 2.0)),
            height: to_units(block.0),
            inset: to_units(design.band.inset.0),
            band: to_units(design.band.width.0),
            plate: to_units(design.support.plate.0 / 1e3),
            lining: to_units(design.required_thickness().0 / 1e3).min(Self::MAX_SIZE / 6.0),
        }
    }

    fn bolts(&self) -> [(f64, f64); 4] {
        let [x, y] = self.half;
        [(-x, -y), (x, -y), (x, y), (-x, y)]
    }
}

fn build_title_block(design: &Design) -> TitleBlock {
    let (zone, chainage) = match &design.source_zone {
        Some((name, [from, to])) if from.is_finite() => (name.clone(), format!("{from} to {to} m")),
        Some((name, _)) => (name.clone(), "all".into()),
        None if design.zones.is_empty() => ("none".into(), "all".into()),
        None => ("none".into(), "all that is outside the design's zones".into()),
    };
    let name = design.file.as_ref().and_then(|file| file.file_name());
    let file = name.map_or("none; the values are listed below".into(), |name| name.display().to_string());
    let (project, people) = list_names(&design.project);
    let design_lines = [("Zone", zone), ("Chainage", chainage), ("Design file", file), ("Date", format_today())];
    TitleBlock { lines: project.into_iter().chain(design_lines).chain(people).collect() }
}

fn format_ceil(thickness: Option<Millimetres>) -> String {
    thickness.map_or("none".into(), |t| t.0.ceil().to_string())
}

impl Specification {
    /// Writes `calculation.html`, `spacing.png` and `design.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let png = self.render_chart()?;
        let by_spacing = |DesignVariant { spacing, routes: [a, b], .. }: &DesignVariant| {
            let [t1, t2, t3, t4] = [a.governing, a.mean, b.governing, b.mean].map(format_ceil);
            [spacing.0.to_string(), t1, t2, t3, t4]
        };
        let by_scatter = |variant: &DesignVariant| {
            let saved = self.compute_saving(variant).map(|(thickness, volume)| [thickness.0, volume]);
            let [thickness, volume] = saved.map_or_default(|saved| saved.map(|value| format!("{value:.0}")));
            [format!("{:.2}", variant.cov), format_ceil(variant.mean()), thickness, volume]
        };
        let sheet = CalculationSheet {
            result: self,
            title: build_title_block(&self.study.design),
            sketch: PanelSketch::new(&self.study.design),
            chart: encode_base64(&png),
            spacings: self.spacings.iter().map(by_spacing).collect(),
            scatters: self.scatters.iter().map(by_scatter).collect(),
        };
        let html = sheet.to_string().into_bytes();
        let files = [("spacing.png", png), ("calculation.html", html), ("design.json", join_lines([self.to_json()]))];
        write_files(directory.as_ref(), [&self.study.design.file], &files)
    }

    fn render_chart(&self) -> Result<Vec<u8>> {
        let curve = |route: usize, field: fn(&Route) -> Option<Millimetres>| {
            self.spacings.iter().filter_map(move |variant| Some((variant.spacing.0, field(&variant.routes[route])?.0)))
        };
        let highest =
            (0..2).flat_map(|route| curve(route, |r| r.mean.or(r.governing))).map(|(_, t)| t).fold(50.0, f64::max);
        render_png((1100, 680), |area| {
            let x = ("Bolt spacing, m", fit_range(self.spacings.iter().map(|variant| variant.spacing.0)));
            let title = "The mean to spray (solid) and the governing thickness (dashed)";
            let mut chart = XyChart::new(area, title, x, ("Thickness, mm", 0.0..1.08 * highest))?;
            for (route, label) in [(1, "by reliability"), (0, "by partial factors")] {
                chart.draw_line(curve(route, |r| r.mean), COLOURS[route], label)?;
                chart.draw_dashed(curve(route, |r| r.governing), COLOURS[route])?;
            }
            let baseline = self.mean().map(|mean| (self.study.design.bolt_spacing().0, mean.0));
            chart.draw_dots(baseline, 6, FOREGROUND.to_rgba(), "this design")?;
            chart.draw_legend(SeriesLabelPosition::UpperLeft)
        })
    }
}
