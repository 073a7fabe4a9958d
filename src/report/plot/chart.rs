//! Charts with two axes, in one style.

use super::backend::Backend;
use super::canvas::{Canvas, DrawResult, FOREGROUND, text_style};
use crate::report::format::format_tick;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use std::ops::Range;

pub struct XyChart<'a, 'b>(ChartContext<'a, Backend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>);

/// An axis's label and range.
type Axis<'a> = (&'a str, Range<f64>);
type Point = (f64, f64);

/// A non-empty axis range that contains `values`, with 5 % padding.
pub fn fit_range(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let (low, high) = shotcrete_core::stats::min_max(values);
    let padding = (0.05 * (high - low)).max(0.01 * high.abs()).max(1e-9);
    if low <= high { low - padding..high + padding } else { 0.0..1.0 }
}

impl<'a, 'b: 'a> XyChart<'a, 'b> {
    pub fn new(area: &'a Canvas<'b>, title: &str, x: Axis, y: Axis) -> DrawResult<Self> {
        let mut builder = ChartBuilder::on(area);
        builder.caption(title, text_style(21)).margin(16).x_label_area_size(54).y_label_area_size(78);
        let mut chart = builder.build_cartesian_2d(x.1, y.1)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(FOREGROUND.mix(0.1));
        mesh.label_style(text_style(17)).axis_desc_style(text_style(18));
        mesh.x_label_formatter(&format_tick).y_label_formatter(&format_tick).x_desc(x.0).y_desc(y.0).draw()?;
        Ok(Self(chart))
    }

    /// A parity plot: the axes `x` and `y` have the same `range`.
    pub fn new_parity(area: &'a Canvas<'b>, title: &str, [x, y]: [&str; 2], range: &Range<f64>) -> DrawResult<Self> {
        Self::new(area, title, (x, range.clone()), (y, range.clone()))
    }

    /// Draws y = x, dashed.
    pub fn draw_diagonal(&mut self) -> DrawResult {
        let Range { start, end } = self.0.x_range();
        self.draw_dashed([(start, start), (end, end)], FOREGROUND)
    }

    /// An empty `label` is omitted from the legend.
    pub fn draw_line(&mut self, points: impl IntoIterator<Item = Point>, colour: RGBColor, label: &str) -> DrawResult {
        let series = self.0.draw_series([PathElement::new(Vec::from_iter(points), colour.stroke_width(2))])?;
        if !label.is_empty() {
            series.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(3)));
        }
        Ok(())
    }

    pub fn draw_dashed(&mut self, points: impl IntoIterator<Item = Point>, colour: RGBColor) -> DrawResult {
        self.0.draw_series([DashedPathElement::new(Vec::from_iter(points), 7, 5, colour.stroke_width(2))])?;
        Ok(())
    }

    pub fn draw_dots<I>(&mut self, points: I, radius: u32, colour: RGBAColor, label: &str) -> DrawResult
    where
        I: IntoIterator<Item = Point>,
    {
        let series = self.0.draw_series(points.into_iter().map(|point| Circle::new(point, radius, colour.filled())))?;
        if !label.is_empty() {
            let opaque = RGBColor(colour.0, colour.1, colour.2);
            series.label(label).legend(move |(x, y)| Circle::new((x + 10, y), 5, opaque.filled()));
        }
        Ok(())
    }

    pub fn draw_bar(&mut self, base: Range<f64>, height: f64, colour: RGBColor) -> DrawResult {
        let styles = [colour.filled(), FOREGROUND.mix(0.5).into()];
        self.0.draw_series(styles.map(|style| Rectangle::new([(base.start, height), (base.end, 0.0)], style)))?;
        Ok(())
    }

    pub fn draw_legend(&mut self, position: SeriesLabelPosition) -> DrawResult {
        let mut legend = self.0.configure_series_labels();
        legend.position(position).label_font(text_style(17));
        Ok(legend.background_style(WHITE.mix(0.85)).border_style(FOREGROUND.mix(0.3)).draw()?)
    }
}
