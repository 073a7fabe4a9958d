//! The maps of several regions, laid out in rows.

use super::plan::PlanView;
use super::tile::MapTile;
use super::view::RegionView;
use crate::report::plot::*;
use glam::DVec2;

/// In pixels. At the width of an A4 page, the smallest text is still legible.
pub const WIDTH: u32 = 1200;
/// Margins of each map in pixels: left, top, right and bottom.
const MARGINS: [u32; 4] = [90, 46, 16, 66];
/// Width reserved for the colour bar at the right of a row, in pixels.
const BAR_WIDTH: u32 = 124;
/// Maximum size of a map in pixels: it fills a row, and two rows fit on a page.
const MAX_SIZE: DVec2 = DVec2::new((WIDTH - BAR_WIDTH - MARGINS[0] - MARGINS[2]) as f64, 680.0);
/// Minimum side of a map in pixels, which its axis labels need.
const MIN_SIDE: f64 = 140.0;
/// Pixels per metre at which a panel's number fits inside the panel.
const SCALE: f64 = 28.0;
/// Bounds the page size: a longer map is scaled down instead of being split further.
pub const MAX_TILES: usize = 4;

/// What the maps show.
#[derive(Clone, Copy, PartialEq)]
pub enum MapLayer {
    Thickness,
    Respray,
    Bolts,
}

/// `None` if the lining has no coordinates.
pub fn plot_plan<'a>(views: &'a [RegionView<'a>], with_respray: bool) -> Option<Plot<'a>> {
    PlanView::new(views, WIDTH, with_respray).map(|plan| Plot::new(plan.size, move |canvas| plan.draw(canvas)))
}

/// Plots each row of maps separately, so that a page can break between them. Regions without `layer` are omitted.
pub fn plot_rows<'a>(views: &'a [RegionView<'a>], layer: MapLayer) -> Vec<Plot<'a>> {
    let [left, top, right, bottom] = MARGINS;
    let row_width = if layer == MapLayer::Thickness { WIDTH - BAR_WIDTH } else { WIDTH };
    let has_layer = |view: &&RegionView| match layer {
        MapLayer::Thickness => true,
        MapLayer::Respray => view.respray_areas().next().is_some(),
        MapLayer::Bolts => view.panels().next().is_some(),
    };
    let (mut rows, mut x) = (Vec::<Vec<_>>::new(), 0);
    for view in views.iter().filter(has_layer) {
        let count = ((view.grid.size().x * SCALE / MAX_SIZE.x).round() as usize).clamp(1, MAX_TILES);
        for (first_row, grid) in view.split_rows(count) {
            let metres = grid.size();
            let scale = SCALE.max(MIN_SIDE / metres.min_element()).min((MAX_SIZE / metres).min_element());
            let size = (metres * scale).max(DVec2::splat(MIN_SIDE)).as_uvec2();
            let width = left + size.x + right;
            let frame = |x: u32| MapFrame { grid, corner: ((x + left) as i32, top as i32), size: size.into() };
            match rows.last_mut() {
                Some(row) if x + width <= row_width => row.push(MapTile { view, frame: frame(x), first_row }),
                _ => {
                    x = 0;
                    rows.push(vec![MapTile { view, frame: frame(x), first_row }]);
                }
            }
            x += width;
        }
    }
    let plot_row = |row: Vec<MapTile<'a>>| {
        let height = row.iter().map(|tile| tile.frame.size.1).max().unwrap_or(0);
        Plot::new((WIDTH, top + height + bottom), move |canvas| {
            row.iter().try_for_each(|tile| draw_tile(canvas, tile, layer))?;
            if layer != MapLayer::Thickness {
                return Ok(());
            }
            let corner = ((WIDTH - BAR_WIDTH) as i32 + 14, top as i32);
            draw_colour_bar(canvas, row[0].view.check.uniform_required(), corner, height + bottom / 2)
        })
    };
    rows.into_iter().map(plot_row).collect()
}

/// Draws `layer` of `tile`, with the region's number, and with its name if that fits.
fn draw_tile(canvas: &Canvas, tile: &MapTile, layer: MapLayer) -> DrawResult {
    match layer {
        MapLayer::Thickness => tile.draw_thickness(canvas)?,
        MapLayer::Respray => tile.draw_silhouette(canvas).and_then(|()| tile.draw_respray(canvas))?,
        MapLayer::Bolts => tile.draw_silhouette(canvas).and_then(|()| tile.draw_bolts(canvas))?,
    }
    let MapTile { view, frame: MapFrame { corner, size, .. }, first_row } = *tile;
    let short = format!("Region {}{}", view.number(), if first_row > 0 { ", continued" } else { "" });
    let long = format!("{short}: {}", view.name);
    let caption = if measure_text(canvas, &long, 20)? <= size.0 + MARGINS[2] { long } else { short };
    Ok(canvas.draw_text(&caption, &align_text(20, HPos::Left), (corner.0, corner.1 - 18))?)
}
