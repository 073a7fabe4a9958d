//! The plots of a check: maps of thickness, respray and bolts, the histogram, and the agreement with drilled holes.

mod atlas;
mod charts;
mod markers;
mod mesh;
mod plan;
mod strips;
mod tile;
mod view;

pub use charts::{plot_agreement, plot_histogram};
pub use strips::plot_strips;
pub use view::RegionView;

use super::format::encode_base64;
use super::plot::{MapFrame, Plot, draw_title, encode_png, plot_map};
use crate::inspection::check::Check;
use atlas::{MapLayer, WIDTH, plot_plan, plot_rows};
use glam::DVec2;
use itertools::chain;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use tile::MapTile;

const TITLE_HEIGHT: u32 = 52;

/// The title, the plan view if there is one, the legend and the rows of maps.
fn plot_thickness_bands<'a>(check: &'a Check, views: &'a [RegionView<'a>]) -> (Vec<Plot<'a>>, bool) {
    let title = Plot::new((WIDTH, TITLE_HEIGHT), |canvas| draw_title(canvas, &check.headline()));
    let (plan, legend) = (plot_plan(views, false), markers::plot_legend(check, views, WIDTH));
    let has_plan = plan.is_some();
    (chain!([title], plan, [legend], plot_rows(views, MapLayer::Thickness)).collect(), has_plan)
}

/// Plots the thickness of all regions in one figure.
pub fn plot_thickness<'a>(check: &'a Check, views: &'a [RegionView<'a>]) -> Plot<'a> {
    let ([view], false) = (views, check.has_regions()) else {
        return Plot::stack(WIDTH, plot_thickness_bands(check, views).0);
    };
    let extra_height = markers::legend_height(views) - markers::LEGEND_LINE;
    plot_map(view.grid, check.headline(), check.uniform_required(), extra_height, move |canvas, frame| {
        MapTile { view, frame, first_row: 0 }.draw_thickness(canvas)?;
        markers::draw_legend(canvas, check, views)
    })
}

/// Plots the areas to respray over the panels, for the nozzle operator. A page may break between the plots.
pub fn plot_respray_bands<'a>(check: &'a Check, views: &'a [RegionView<'a>]) -> Vec<Plot<'a>> {
    match views {
        _ if check.respray().is_empty() => Vec::new(),
        [view] if !check.has_regions() => {
            let metres = view.grid.size();
            let size = (metres * (DVec2::new(1080.0, 800.0) / metres).min_element()).max(DVec2::splat(240.0));
            let corner = (90 + (1080 - size.x as i32) / 2, 14);
            let frame = MapFrame { grid: view.grid, corner, size: size.as_uvec2().into() };
            let tile = MapTile { view, frame, first_row: 0 };
            vec![Plot::new((WIDTH, frame.size.1 + 80), move |canvas| tile.draw_respray(canvas))]
        }
        _ => chain(plot_plan(views, true), plot_rows(views, MapLayer::Respray)).collect(),
    }
}

/// [`plot_respray_bands`] as one figure; `None` if there is nothing to respray.
pub fn plot_respray<'a>(check: &'a Check, views: &'a [RegionView<'a>]) -> Option<Plot<'a>> {
    (!check.respray().is_empty()).then(|| Plot::stack(WIDTH, plot_respray_bands(check, views)))
}

/// Plots the bolts and their panels, one row of maps at a time.
pub fn plot_bolts<'a>(views: &'a [RegionView<'a>]) -> Vec<Plot<'a>> {
    plot_rows(views, MapLayer::Bolts)
}

/// The thickness of all regions, for `thickness.png` and for the page.
#[derive(Default)]
pub struct MapImages {
    /// The content of `thickness.png`.
    pub png: Vec<u8>,
    /// In base64: the same image if the lining has one region, and otherwise the plan view.
    pub overview: Option<String>,
    /// In base64, if there are several regions: the legend, and then each row of maps.
    pub rows: Vec<String>,
}

impl MapImages {
    pub fn render(check: &Check, views: &[RegionView]) -> Result<Self> {
        if !check.has_regions() {
            let png = plot_thickness(check, views).to_png()?;
            return Ok(Self { overview: Some(encode_base64(&png)), png, rows: Vec::new() });
        }
        // Each band is drawn once, for both the file and the page.
        let (bands, has_plan) = plot_thickness_bands(check, views);
        let bands: Vec<_> = bands.par_iter().map(Plot::to_pixels).collect::<Result<_>>()?;
        let encode_rows = || bands[1..].par_iter().map(|band| Ok(encode_base64(&encode_png(WIDTH, band)?))).collect();
        let (png, rows): (_, Result<Vec<_>>) = rayon::join(|| encode_png(WIDTH, &bands.concat()), encode_rows);
        let mut rows = rows?;
        Ok(Self { png: png?, overview: has_plan.then(|| rows.remove(0)), rows })
    }
}
