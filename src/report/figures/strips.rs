//! A long map split into strips, so that its panels are legible on paper.

use super::atlas::{MAX_TILES, WIDTH};
use super::markers::plot_legend;
use super::tile::MapTile;
use super::view::RegionView;
use crate::inspection::check::Check;
use crate::report::plot::{MapFrame, Plot, draw_colour_bar};

/// In pixels: the width of a strip's map, and the limits on its height. The axis label fits, and two strips fit a page.
const MAP_WIDTH: u32 = 960;
const MIN_HEIGHT: f64 = 180.0;
const MAX_HEIGHT: f64 = 680.0;
/// The map's left, top and bottom margins, in pixels.
const MARGINS: [u32; 3] = [90, 34, 66];
/// In metres. At this length a panel's number fits inside the panel. A map of up to 1.5 times this is not split.
const STRIP_LENGTH: f64 = 40.0;
/// Beyond 2.4 km the strips grow longer, to keep the page small.
const MAX_STRIPS: f64 = 60.0;

/// Plots the legend and then the strips of the first region. A short map has none.
pub fn plot_strips<'a>(check: &'a Check, views: &'a [RegionView<'a>]) -> Vec<Plot<'a>> {
    // The atlas of several regions has split the map already.
    let legible_length = 1.5 * STRIP_LENGTH * if check.has_regions() { MAX_TILES as f64 } else { 1.0 };
    let Some(view) = views.first().filter(|view| view.grid.size().x > legible_length) else { return Vec::new() };
    let max_rows = (STRIP_LENGTH.max(view.grid.size().x / MAX_STRIPS) / view.grid.cell.x).round() as usize;
    let strips = view.split_rows(view.grid.shape[0].div_ceil(max_rows)).map(|(first_row, grid)| {
        let [left, top, bottom] = MARGINS;
        let height = (f64::from(MAP_WIDTH) * grid.size().y / grid.size().x).clamp(MIN_HEIGHT, MAX_HEIGHT) as u32;
        let frame = MapFrame { grid, corner: (left as i32, top as i32), size: (MAP_WIDTH, height) };
        Plot::new((WIDTH, top + height + bottom), move |canvas| {
            MapTile { view, frame, first_row }.draw_thickness(canvas)?;
            draw_colour_bar(canvas, check.uniform_required(), ((left + MAP_WIDTH + 20) as i32, top as i32), height)
        })
    });
    [plot_legend(check, views, WIDTH)].into_iter().chain(strips).collect()
}
