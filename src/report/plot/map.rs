//! Maps a grid to a rectangle of a canvas, and draws its cells and axes.

use super::canvas::{Canvas, DrawResult, Pixel, Plot, draw_pixels, draw_title, measure_text, text_style};
use super::colour::{CellRole, ColourScale};
use crate::report::format::format_tick;
use glam::DVec2;
use itertools::Itertools;
use plotters::prelude::*;
use shotcrete_core::map::{Grid, ThicknessMap, iter_indices};
use shotcrete_core::units::Millimetres;

/// Pixels by which an axis label may exceed the axis without being clipped.
const LABEL_OVERHANG: u32 = 40;
/// Margins of a single map in pixels: left, top, right and bottom.
const MARGINS: [u32; 4] = [90, 64, 140, 116];
const MIN_CANVAS_WIDTH: u32 = 1100;
/// In pixels. A taller colour bar is no easier to read.
const MAX_BAR_HEIGHT: u32 = 480;

#[derive(Clone, Copy)]
pub struct MapFrame {
    pub grid: Grid,
    pub corner: Pixel,
    pub size: (u32, u32),
}

impl MapFrame {
    pub fn to_pixel(self, position: DVec2) -> Pixel {
        let fraction = ((position - self.grid.origin) / self.grid.size()).clamp(DVec2::ZERO, DVec2::ONE);
        let (x, y) = (fraction.x * f64::from(self.size.0), (1.0 - fraction.y) * f64::from(self.size.1));
        (self.corner.0 + x as i32, self.corner.1 + y as i32)
    }

    pub fn to_pixels(self, positions: &[DVec2]) -> Vec<Pixel> {
        positions.iter().map(|&position| self.to_pixel(position)).collect()
    }

    /// Whether the rectangle from `low` to `high` intersects the grid.
    pub fn intersects(&self, (low, high): (DVec2, DVec2)) -> bool {
        low.cmplt(self.grid.end()).all() && high.cmpgt(self.grid.origin).all()
    }

    /// A pixel that covers several cells displays their minimum, so that a small bare patch is not hidden.
    pub fn draw_cells(
        &self,
        canvas: &Canvas,
        value: impl Fn([usize; 2]) -> (CellRole, f64),
        colour: impl Fn(CellRole, f64) -> RGBColor,
    ) -> DrawResult {
        // Each run of pixels along an axis that cover the same cells, which are coloured once.
        let list_runs = |pixels: u32, cells: usize| {
            let edge = |pixel: u32| pixel as usize * cells / pixels as usize;
            (0..pixels).map(|k| edge(k)..edge(k + 1).max(edge(k) + 1)).dedup_with_count().collect_vec()
        };
        let min_cell = |a: (CellRole, f64), b: (CellRole, f64)| match a.0 == b.0 {
            true => (a.0, a.1.min(b.1)),
            false => std::cmp::min_by_key(a, b, |cell| cell.0),
        };
        let (columns, mut pixels) = (list_runs(self.size.0, self.grid.shape[0]), Vec::new());
        for (height, around) in list_runs(self.size.1, self.grid.shape[1]).into_iter().rev() {
            let start = pixels.len();
            for (width, along) in &columns {
                let cells = iter_indices(along.clone(), around.clone()).map(&value);
                let (role, min) = cells.fold((CellRole::NoWall, f64::NAN), min_cell);
                let RGBColor(r, g, b) = colour(role, min);
                pixels.extend(std::iter::repeat_n([r, g, b], *width));
            }
            (1..height).for_each(|_| pixels.extend_from_within(start..start + self.size.0 as usize));
        }
        draw_pixels(canvas, self.corner, self.size, pixels.into_flattened())
    }

    /// Draws the cells of `map`, whose grid is the frame's.
    pub fn draw_thickness(&self, canvas: &Canvas, map: &ThicknessMap, scale: ColourScale) -> DrawResult {
        self.draw_cells(canvas, |index| (CellRole::Owned, map.thickness[index]), |_, t| scale.colour(t))
    }

    pub fn draw_axes(&self, canvas: &Canvas, [along, around]: [&str; 2]) -> DrawResult {
        let (from, to, (width, height)) = (self.grid.origin, self.grid.end(), self.size);
        // Drops the label's parenthesis if the axis is too short for it.
        let fits = measure_text(canvas, around, 19)? <= height + LABEL_OVERHANG;
        let around = around.split_once(" (").filter(|_| !fits).map_or(around, |(short, _)| short);
        let area = canvas.clone().shrink((self.corner.0 - 80, self.corner.1), (width + 80, height + 60));
        let mut builder = ChartBuilder::on(&area);
        builder.y_label_area_size(80).x_label_area_size(60);
        let mut chart = builder.build_cartesian_2d(from.x..to.x, from.y..to.y)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_labels(width as usize / 70 + 1).y_labels(height as usize / 45 + 1);
        mesh.label_style(text_style(18)).axis_desc_style(text_style(19));
        Ok(mesh.x_label_formatter(&format_tick).y_label_formatter(&format_tick).x_desc(along).y_desc(around).draw()?)
    }
}

/// Draws the colour bar of a map: in millimetres, or in per cent if no single thickness is `required`.
pub fn draw_colour_bar(canvas: &Canvas, required: Option<Millimetres>, corner: Pixel, height: u32) -> DrawResult {
    let (scale, unit) = required.map_or((ColourScale::RELATIVE, "%"), |required| (ColourScale(required), "mm"));
    scale.draw_bar_with_unit(unit, canvas, corner, height.min(MAX_BAR_HEIGHT) as i32)
}

/// Plots one map with its title and colour bar. `extra_height` is added to the bottom margin, in pixels.
pub fn plot_map<'a>(
    grid: Grid,
    title: String,
    required: Option<Millimetres>,
    extra_height: u32,
    draw: impl Fn(&Canvas, MapFrame) -> DrawResult + Send + Sync + 'a,
) -> Plot<'a> {
    let ([left, top, right, bottom], metres) = (MARGINS, grid.size());
    // The map is to scale, unless it is too narrow to be visible.
    let max_size = DVec2::new(if metres.x > 4.0 * metres.y { 3200.0 } else { 1500.0 }, 820.0);
    let size = (metres * (max_size / metres).min_element()).max(DVec2::new(160.0, 320.0)).as_uvec2();
    let width = (left + size.x + right).max(MIN_CANVAS_WIDTH);
    let (x, y) = ((left + (width - left - right - size.x) / 2) as i32, top as i32);
    Plot::new((width, top + size.y + bottom + extra_height), move |canvas| {
        draw_title(canvas, &title)?;
        draw_colour_bar(canvas, required, (x + size.x as i32 + 20, y + 28), size.y - 36)?;
        draw(canvas, MapFrame { grid, corner: (x, y), size: size.into() })
    })
}
