//! The markers of verdicts and bolts on a map, and the legend.

use super::view::RegionView;
use crate::inspection::check::Check;
use crate::model::region::{Bolt, Confidence};
use crate::model::verdict::Verdict;
use crate::report::plot::*;

const PLACEMENT_COLOUR: RGBColor = RGBColor(150, 0, 170);
/// Radius of a bolt's marker, in pixels.
const BOLT_RADIUS: i32 = 5;
/// Line height of the legend, in pixels.
pub const LEGEND_LINE: u32 = 38;

/// Each verdict has a distinct shape, so that none depends on colour.
pub fn draw_verdict(canvas: &Canvas, corners: &[Pixel], verdict: Verdict, label: &str) -> DrawResult {
    let (x, y) = corners.iter().fold((0, 0), |(x, y), corner| (x + corner.0, y + corner.1));
    let (x, y) = (x / corners.len() as i32, y / corners.len() as i32);
    let half_width = corners.iter().map(|corner| (corner.0 - x).abs()).max().unwrap_or(0);
    let extra_width = u32::from(half_width > 8);
    let (stroke, sign) = match verdict {
        Verdict::Pass if half_width < 4 => return Ok(()),
        Verdict::Pass => (FOREGROUND.mix(0.55).stroke_width(1), ""),
        Verdict::Thin => (FOREGROUND.stroke_width(1 + extra_width), "▽"),
        Verdict::Unverified => (FOREGROUND.stroke_width(1), "?"),
        Verdict::Fail => (FOREGROUND.stroke_width(2 + extra_width), ""),
    };
    if verdict == Verdict::Fail {
        corners.iter().try_for_each(|&corner| draw_outline(canvas, &[(x, y), corner], stroke))?;
    }
    draw_outline(canvas, corners, stroke)?;
    let caption = if half_width >= 19 { format!("{label} {sign}").trim().to_owned() } else { sign.to_owned() };
    if half_width >= 6 && !caption.is_empty() {
        let size = if half_width >= 30 { 17 } else { 14 };
        let half = measure_text(canvas, &caption, size)? as i32 / 2 + 2;
        canvas.draw(&Rectangle::new([(x - half, y - 9), (x + half, y + 9)], WHITE.mix(0.8).filled()))?;
        canvas.draw_text(&caption, &align_text(size, HPos::Center), (x, y))?;
    }
    Ok(())
}

pub fn draw_placement(canvas: &Canvas, corners: &[Pixel]) -> DrawResult {
    draw_outline(canvas, corners, PLACEMENT_COLOUR.stroke_width(4))
}

/// With `has_labels`, an unconfirmed bolt also gets its name.
pub fn draw_bolt(canvas: &Canvas, (x, y): Pixel, bolt: &Bolt, has_labels: bool) -> DrawResult {
    let draw_disc = |radius, colour: RGBColor| canvas.draw(&Circle::new((x, y), radius, colour.filled()));
    match bolt.confidence {
        None | Some(Confidence::Sure) => draw_disc(BOLT_RADIUS - 1, FOREGROUND)?,
        Some(Confidence::Doubtful) => draw_disc(BOLT_RADIUS + 1, FOREGROUND).and(draw_disc(BOLT_RADIUS - 1, WHITE))?,
        Some(Confidence::NotSeen) => draw_cross(canvas, (x, y), [(1, 1), (1, -1)])?,
    }
    let Some(name) = bolt.name.as_ref().filter(|_| has_labels && bolt.is_unconfirmed()) else { return Ok(()) };
    Ok(canvas.draw_text(name, &align_text(15, HPos::Center), (x, y - 3 * BOLT_RADIUS))?)
}

pub fn draw_new_bolt(canvas: &Canvas, centre: Pixel) -> DrawResult {
    draw_cross(canvas, centre, [(1, 0), (0, 1)])
}

fn draw_cross(canvas: &Canvas, (x, y): Pixel, arms: [Pixel; 2]) -> DrawResult {
    for (dx, dy) in arms.map(|(dx, dy)| (dx * (BOLT_RADIUS + 2), dy * (BOLT_RADIUS + 2))) {
        canvas.draw(&PathElement::new([(x - dx, y - dy), (x + dx, y + dy)], FOREGROUND.stroke_width(2)))?;
    }
    Ok(())
}

/// The roles other than `Owned` that occur in `views`.
fn list_other_roles(views: &[RegionView]) -> Vec<CellRole> {
    CellRole::ALL[1..].iter().copied().filter(|role| views.iter().any(|view| view.roles.contains(role))).collect()
}

/// In pixels. The other roles take a second line.
pub fn legend_height(views: &[RegionView]) -> u32 {
    if list_other_roles(views).is_empty() { LEGEND_LINE } else { 2 * LEGEND_LINE }
}

pub fn plot_legend<'a>(check: &'a Check, views: &'a [RegionView<'a>], width: u32) -> Plot<'a> {
    Plot::new((width, legend_height(views) + LEGEND_LINE / 2), |canvas| draw_legend(canvas, check, views))
}

/// Draws the legend along the bottom of `canvas`.
pub fn draw_legend(canvas: &Canvas, check: &Check, views: &[RegionView]) -> DrawResult {
    let y = (canvas.dim_in_pixel().1 + LEGEND_LINE - legend_height(views)) as i32 - 28;
    // Draws `label` at the cursor, advances the cursor, and returns the corners of the entry's symbol.
    let add_entry = |cursor: &mut Pixel, label: &str| -> DrawResult<[Pixel; 4]> {
        let (x, y) = *cursor;
        canvas.draw_text(label, &align_text(18, HPos::Left), (x + 36, y))?;
        cursor.0 += 62 + measure_text(canvas, label, 18)? as i32;
        Ok([(x, y - 14), (x + 28, y - 14), (x + 28, y + 14), (x, y + 14)])
    };
    let draw_swatch = |corners: [Pixel; 4], colour: RGBColor| draw_box(canvas, [corners[0], corners[2]], colour, GAP);
    let mut cursor = (20, y);
    for verdict in Verdict::ALL {
        draw_verdict(canvas, &add_entry(&mut cursor, &verdict.to_string())?, verdict, "")?;
    }
    draw_swatch(add_entry(&mut cursor, "not measured")?, GAP)?;
    if check.review().count_marginal() > 0 {
        let [(x, _), ..] = add_entry(&mut cursor, "within uncertainty")?;
        canvas.draw_text("±", &align_text(20, HPos::Center), (x + 20, y))?;
    }
    if check.worst_placement().is_some() {
        draw_placement(canvas, &add_entry(&mut cursor, "worst placement")?)?;
    }
    cursor = (20, y + LEGEND_LINE as i32);
    let [r, g, b] = OVER[2].map(|channel| channel as u8);
    for (label, colour) in list_other_roles(views).into_iter().map(CellRole::legend) {
        draw_swatch(add_entry(&mut cursor, label)?, colour.unwrap_or(fade_colour(RGBColor(r, g, b), OVERLAP_FADE)))?;
    }
    Ok(())
}
