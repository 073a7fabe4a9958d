//! The plots of a simulation.

use super::format_field;
use crate::report::plot::*;
use crate::studies::simulation::{Simulation, SweepPoint};
use glam::DVec2;
use ordered_float::OrderedFloat;
use shotcrete_core::error::Result;
use shotcrete_core::map::Polygon;

pub(super) fn render_fields(result: &Simulation) -> Result<Vec<u8>> {
    const SIDE: i32 = 240;
    let (design, pattern) = (&result.study.design, result.study.design.format_bolt_pattern());
    let scale = ColourScale(design.required_thickness());
    let panel = Polygon::rectangle(DVec2::ZERO, design.panel_size());
    render_png((1220, 700), |canvas| {
        let title = format!("Simulated panels of {pattern}, with the band along the block's edge");
        draw_heading(canvas, &title, &format_field(&result.study))?;
        for (k, (map, assessment)) in (0..).zip(&result.sample_fields) {
            // A rectangular panel keeps its proportions.
            let size = (map.grid.size() / map.grid.size().max_element() * f64::from(SIDE)).round().as_uvec2();
            let (left, top) = (24 + k % 4 * (SIDE + 26), 84 + k / 4 * (SIDE + 66));
            let margin = (SIDE - size.as_ivec2()) / 2;
            let frame = MapFrame { grid: map.grid, corner: (left + margin.x, top + margin.y), size: size.into() };
            frame.draw_thickness(canvas, map, scale)?;
            for inset in design.band.edges() {
                draw_outline(canvas, &frame.to_pixels(&panel.inset(inset).0), FOREGROUND)?;
            }
            for bolt in frame.to_pixels(&panel.0) {
                canvas.draw(&Circle::new(bolt, 6, FOREGROUND.filled()))?;
            }
            let means = format!("slab {:.0}, periphery {:.0}", assessment.means.slab.0, assessment.means.periphery);
            for (row, line) in [(22, means), (42, assessment.verdict().to_string())] {
                canvas.draw_text(&line, &align_text(17, HPos::Center), (left + SIDE / 2, top + SIDE + row))?;
            }
        }
        scale.draw_bar(canvas, (1100, 110), 500)
    })
}

pub(super) fn render_histograms(result: &Simulation) -> Result<Vec<u8>> {
    const BINS: u32 = 50;
    let tallies =
        [(&result.slab, "slab mean"), (&result.periphery, "periphery mean"), (&result.governing, "governing")];
    let required = result.study.design.required_thickness().0;
    let x = fit_range([result.governing.fractile(0.0005).0, result.slab.fractile(0.9995).0, required]);
    let width = (x.end - x.start) / f64::from(BINS);
    let steps = tallies.map(|(tally, _)| {
        let starts = (0..BINS).map(|k| x.start + width * f64::from(k));
        let bins = starts.map(|from| (from, 100.0 * tally.fraction_between(from, from + width) / width));
        bins.flat_map(|(from, height)| [(from, height), (from + width, height)]).collect::<Vec<_>>()
    });
    let top = fit_range(steps.iter().flatten().map(|step| step.1)).end;
    render_png((1000, 620), |canvas| {
        let title = format!("{} simulated panels", result.study.panels);
        let area = draw_heading(canvas, &title, &format_field(&result.study))?;
        let (x, y) = (("Thickness, mm", x), ("Panels, % per mm", 0.0..top));
        let mut chart = XyChart::new(&area, "Dashed: the required thickness", x, y)?;
        for ((steps, (_, name)), colour) in steps.into_iter().zip(tallies).zip([COLOURS[0], COLOURS[1], FOREGROUND]) {
            chart.draw_line(steps, colour, name)?;
        }
        chart.draw_dashed([(required, 0.0), (required, top)], FOREGROUND)?;
        chart.draw_legend(SeriesLabelPosition::UpperRight)
    })
}

pub(super) fn render_means(result: &Simulation) -> Result<Vec<u8>> {
    let range = fit_range(result.sample_means.iter().flat_map(|means| means.to_array()));
    render_png((860, 860), |canvas| {
        let title = format!("The two means of {} simulated panels", result.sample_means.len());
        let area = draw_heading(canvas, &title, &format_field(&result.study))?;
        let mut chart = XyChart::new_parity(&area, "", ["Slab mean, mm", "Periphery mean, mm"], &range)?;
        for (periphery, name) in [(false, "the slab governs"), (true, "the periphery governs")] {
            let points = result.sample_means.iter().filter(|means| (means.y < means.x) == periphery);
            chart.draw_dots(
                points.map(|means| (means.x, means.y)),
                2,
                COLOURS[usize::from(periphery)].mix(0.6),
                name,
            )?;
        }
        chart.draw_diagonal()?;
        chart.draw_legend(SeriesLabelPosition::UpperLeft)
    })
}

/// A quantity that a sweep varies: its name, its unit, and its value at a point.
type SweepVariable = (&'static str, &'static str, fn(&SweepPoint) -> f64);

/// Groups `points` by their value of one variable, in ascending order.
fn group_by_variable(points: &[SweepPoint], (.., value): SweepVariable) -> Vec<Vec<SweepPoint>> {
    let mut points = points.to_vec();
    points.sort_by_key(|item| OrderedFloat(value(item)));
    points.chunk_by(|a, b| value(a) == value(b)).map(<[_]>::to_vec).collect()
}

/// θ is the x axis, with a line for each COV and a chart for each spacing. A variable that was not swept moves last.
pub(super) fn render_design_chart(result: &Simulation) -> Result<Vec<u8>> {
    let mut variables: [SweepVariable; 3] =
        [("θ", " m", |p| p.theta.0), ("COV", "", |p| p.cov), ("Bolt spacing", " m", |p| p.spacing.0)];
    variables.sort_by_key(|&variable| group_by_variable(&result.sweep, variable).len() == 1);
    let [axis, lines, charts] = variables;
    let label =
        |(name, unit, value): SweepVariable, points: &[SweepPoint]| format!("{name} {}{unit}", value(&points[0]));
    let x = fit_range(result.sweep.iter().map(axis.2));
    let y = fit_range(result.sweep.iter().flat_map(|point| point.ratios).chain([1.0]));
    let y = y.start - 0.06 * (y.end - y.start) * group_by_variable(&result.sweep, lines).len().min(6) as f64..y.end;
    let charts_points = group_by_variable(&result.sweep, charts);
    let (rows, columns) = (charts_points.len().div_ceil(3), charts_points.len().min(3));
    let draw = |area: &Canvas, points: &[SweepPoint]| -> DrawResult {
        let x_label = format!("{}{}", axis.0, axis.1.replace(' ', ", "));
        let mut chart =
            XyChart::new(area, &label(charts, points), (&x_label, x.clone()), ("Governing over mean", y.clone()))?;
        for (line, &colour) in group_by_variable(points, lines).iter().zip(COLOURS.iter().cycle()) {
            let curve = |which: usize| line.iter().map(move |point| (axis.2(point), point.ratios[which]));
            chart.draw_dashed(curve(0), colour)?;
            chart.draw_line(curve(1), colour, &label(lines, line))?;
            chart.draw_dots(curve(0).chain(curve(1)), 3, colour.into(), "")?;
        }
        chart.draw_legend(SeriesLabelPosition::LowerLeft)
    };
    render_png(((480 * columns as u32).max(900), 64 + 500 * rows as u32), |canvas| {
        let (count, model) = (result.study.panels, result.study.correlation.model);
        let note = format!("Solid: its 5 % fractile. Dashed: its mean. {count} panels a point, {model} correlation.");
        let area = draw_heading(canvas, "Simulated governing thickness over the lining's mean thickness", &note)?;
        area.split_evenly((rows, columns)).iter().zip(&charts_points).try_for_each(|(area, points)| draw(area, points))
    })
}
