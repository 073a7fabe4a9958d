//! A collapse mechanism, drawn over the thickness.

use crate::inspection::analysis::SlabCollapse;
use crate::report::plot::*;
use ndarray::Array2;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, ThicknessMap};
use shotcrete_core::stats::min_max;
use shotcrete_structural::mechanics::{MechanismFacet, Quad, SlabLoad};

const SAGGING: RGBColor = FOREGROUND;
const HOGGING: RGBColor = RGBColor(190, 0, 200);
const DEFLECTION: RGBColor = RGBColor(0, 110, 80);
pub const LEGEND: &str = "Black: sagging yield lines. Purple: hogging. Dashed: the block's edge. Green: what moves.";
/// The shading saturates at the curvature below which this fraction of the total curvature lies.
const SATURATION_FRACTION: f64 = 0.6;
/// The side of a plot, and the gap between two plots, in pixels.
pub const TILE: i32 = 340;
const SPACING: i32 = 24;

fn find_saturation_curvature(mechanism: &[MechanismFacet]) -> f64 {
    let mut curvatures: Vec<f64> = mechanism.iter().flat_map(|facet| facet.curvature).collect();
    curvatures.sort_unstable_by(f64::total_cmp);
    let mut rest = SATURATION_FRACTION * curvatures.iter().sum::<f64>();
    let reached = |curvature: &f64| {
        rest -= curvature;
        rest <= 0.0
    };
    curvatures.into_iter().find(reached).unwrap_or(1.0)
}

/// Resamples the thickness inside the panel's bounds.
fn resample_panel(result: &SlabCollapse) -> ThicknessMap {
    let (map, (low, high)) = (&result.specimen.map, result.specimen.outline.polygon().bounds());
    let cell = (high - low) / f64::from(TILE);
    let grid = Grid { origin: low, cell, shape: [TILE as usize; 2] };
    let value = |(i, j)| map.grid.find_cell(grid.centre([i, j])).map_or(f64::NAN, |index| map.thickness[index]);
    ThicknessMap::new(grid, Array2::from_shape_fn(grid.shape, value))
}

/// Draws two plots side by side from `corner`: the yield lines over the thickness, and the deflection.
pub fn draw_pair(canvas: &Canvas, result: &SlabCollapse, corner: (i32, i32)) -> DrawResult {
    let (map, slab) = (resample_panel(result), &result.slab);
    let pixels = map.grid.size() / map.grid.size().max_element() * f64::from(TILE);
    let size = ((pixels.x as u32).max(1), (pixels.y as u32).max(1));
    let [yielding, moving] =
        [0, TILE + SPACING].map(|x| MapFrame { grid: map.grid, corner: (corner.0 + x, corner.1), size });
    yielding.draw_thickness(canvas, &map, ColourScale(result.specimen.design.required_thickness()))?;
    let saturation = find_saturation_curvature(&result.mechanism);
    let max_deflection = min_max(result.mechanism.iter().flat_map(|facet| facet.deflection)).1;
    for facet in &result.mechanism {
        let [sagging, hogging] = facet.curvature;
        let (colour, shade) = (if sagging >= hogging { SAGGING } else { HOGGING }, sagging.max(hogging) / saturation);
        // A slab that carries nothing moves without yielding.
        if shade > 0.04 && result.load.get().0 > 0.0 {
            canvas.draw(&Polygon::new(yielding.to_pixels(&facet.corners), colour.mix(0.8 * shade.min(1.0).sqrt())))?;
        }
        let fraction = (facet.deflection.iter().sum::<f64>() / 3.0 / max_deflection).clamp(0.0, 1.0);
        canvas.draw(&Polygon::new(moving.to_pixels(&facet.corners), fade_colour(DEFLECTION, 1.0 - fraction)))?;
    }
    for frame in [yielding, moving] {
        draw_outline(canvas, &frame.to_pixels(&slab.outline.0), FOREGROUND)?;
        if slab.load != SlabLoad::Uniform {
            let Quad([a, b, c, d]) = slab.outline.inset(slab.inset);
            canvas.draw(&DashedPathElement::new(frame.to_pixels(&[a, b, c, d, a]), 6, 6, FOREGROUND))?;
        }
    }
    Ok(())
}

impl SlabCollapse {
    /// The content of `mechanism.png`.
    pub(crate) fn render_png(&self) -> Result<Vec<u8>> {
        render_png((900, TILE as u32 + 150), |canvas| {
            draw_heading(canvas, &self.headline(), LEGEND)?;
            draw_pair(canvas, self, (24, 84))?;
            let (low, high) = self.slab.outline.polygon().bounds();
            let [chainage, arc] = [0, 1].map(|axis| format!("{:.2} to {:.2} m", low[axis], high[axis]));
            let extent = format!("Chainage {chainage} to the right, arc {arc} upwards.");
            for (row, line) in [(24, self.format_case()), (46, extent)] {
                canvas.draw_text(&line, &align_text(17, HPos::Left), (24, 84 + TILE + row))?;
            }
            let scale = ColourScale(self.specimen.design.required_thickness());
            scale.draw_bar(canvas, (2 * (TILE + SPACING) + 40, 110), TILE - 30)
        })
    }
}
