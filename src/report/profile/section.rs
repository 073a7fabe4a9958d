//! A cross-section, drawn to scale.

use crate::inspection::profile::{ProfileSection, compute_bounds_2d};
use crate::report::plot::*;
use glam::DVec2;
use shotcrete_core::map::Grid;

/// In pixels: left, top, right and bottom.
const MARGINS: [u32; 4] = [84, 10, 16, 62];
const MAX_SIZE: DVec2 = DVec2::new(900.0, 700.0);
/// Around the lines, in metres.
const PADDING: f64 = 0.3;

const fn rgb([r, g, b]: [f64; 3]) -> RGBColor {
    RGBColor(r as u8, g as u8, b as u8)
}

pub(super) const OVERBREAK: RGBColor = rgb(OVER[1]);
pub(super) const UNDERBREAK: RGBColor = rgb(UNDER[1]);
pub(super) const ROCK: RGBColor = rgb(OVER[3]);
pub(super) const LINING: RGBColor = COLOURS[2];
pub(super) const PAY_LINE: RGBColor = COLOURS[3];

/// The bounding box of `sections` and of their axis.
pub(super) fn compute_extent(sections: &[ProfileSection]) -> [DVec2; 2] {
    let points = sections.iter().flat_map(|section| {
        let scanned = section.rock.iter().flatten().map(|(point, ..)| point).chain(section.lining.iter().flatten());
        section.profile.iter().chain(&section.pay_line).chain(scanned).copied()
    });
    let [low, high] = compute_bounds_2d(points.chain([DVec2::ZERO]));
    [low - PADDING, high + PADDING]
}

/// Sections that share an extent are drawn to the same scale.
pub(super) fn plot_section(section: &ProfileSection, [low, high]: [DVec2; 2]) -> Plot<'_> {
    let size = ((high - low) * (MAX_SIZE / (high - low)).min_element()).as_uvec2();
    let [left, top, right, bottom] = MARGINS;
    let grid = Grid { origin: low, cell: high - low, ..Grid::UNIT };
    let frame = MapFrame { grid, corner: (left as i32, top as i32), size: size.into() };
    Plot::new((left + size.x + right, top + size.y + bottom), move |canvas| draw_section(canvas, &frame, section))
}

fn draw_section(canvas: &Canvas, frame: &MapFrame, section: &ProfileSection) -> DrawResult {
    let line = |points: &[DVec2], style: ShapeStyle| canvas.draw(&PathElement::new(frame.to_pixels(points), style));
    frame.draw_axes(canvas, ["Offset, m", "Height, m"])?;
    for gap in &section.gaps {
        line(gap, GAP.stroke_width(12))?;
    }
    for part in section.rock.iter().flat_map(|run| run.chunk_by(|a, b| a.2 == b.2)) {
        let corners: Vec<_> =
            part.iter().map(|sample| sample.0).chain(part.iter().rev().map(|sample| sample.1)).collect();
        canvas
            .draw(&Polygon::new(frame.to_pixels(&corners), if part[0].2 { OVERBREAK } else { UNDERBREAK }.filled()))?;
    }
    line(&section.profile, FOREGROUND.stroke_width(2))?;
    for (points, colour) in [(&section.pay_line, PAY_LINE), (&section.lining_design, LINING)] {
        canvas.draw(&DashedPathElement::new(frame.to_pixels(points), 9, 6, colour.stroke_width(1)))?;
    }
    for run in &section.rock {
        line(&run.iter().map(|sample| sample.0).collect::<Vec<_>>(), ROCK.stroke_width(1))?;
    }
    for run in &section.lining {
        line(run, LINING.stroke_width(2))?;
    }
    let arm = PADDING / 2.0;
    Ok([DVec2::X, DVec2::Y]
        .into_iter()
        .try_for_each(|direction| line(&[-arm * direction, arm * direction], FOREGROUND.stroke_width(1)))?)
}
