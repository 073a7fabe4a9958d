//! The palette, the colour scale of thickness, and the colours of cells that are not lining.

use super::canvas::{Canvas, DrawResult, FOREGROUND, Pixel, align_text};
use crate::report::format::format_tick;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use shotcrete_core::units::Millimetres;

/// From the Okabe-Ito palette, which colour-blind readers can distinguish.
pub const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
pub const GAP: RGBColor = RGBColor(150, 150, 150);
/// Red to pale orange below the required thickness, and pale to deep blue above: safe for colour-blind readers.
pub const UNDER: [[f64; 3]; 4] = [[110., 10., 20.], [205., 60., 35.], [245., 150., 75.], [254., 222., 170.]];
pub const OVER: [[f64; 3]; 4] = [[224., 238., 247.], [140., 190., 222.], [62., 135., 190.], [20., 70., 135.]];
/// Fraction of white mixed into a neighbouring region's cell: legible, but distinct from the region's cells.
pub const OVERLAP_FADE: f64 = 0.6;

/// Mixes `fraction` of white into a colour.
pub fn fade_colour(RGBColor(r, g, b): RGBColor, fraction: f64) -> RGBColor {
    let [r, g, b] = [r, g, b].map(|channel| channel + (fraction * f64::from(u8::MAX - channel)) as u8);
    RGBColor(r, g, b)
}

/// A diverging scale that is centred on the required thickness and saturates at twice that.
#[derive(Clone, Copy)]
pub struct ColourScale(pub Millimetres);

impl ColourScale {
    /// For values in per cent of the local required thickness.
    pub const RELATIVE: Self = Self(Millimetres(100.0));

    pub fn colour(self, thickness: f64) -> RGBColor {
        if thickness.is_nan() {
            return GAP;
        }
        let ratio = thickness / self.0.0;
        let (ramp, at) = if ratio < 1.0 { (UNDER, 3.0 * ratio) } else { (OVER, 3.0 * (ratio - 1.0).min(1.0)) };
        let stop = (at as usize).min(2);
        let channel = |k: usize| (ramp[stop][k] + (ramp[stop + 1][k] - ramp[stop][k]) * (at - stop as f64)) as u8;
        RGBColor(channel(0), channel(1), channel(2))
    }

    /// Draws a vertical colour bar in millimetres, with its top left at `corner`.
    pub fn draw_bar(self, canvas: &Canvas, corner: Pixel, height: i32) -> DrawResult {
        self.draw_bar_with_unit("mm", canvas, corner, height)
    }

    pub fn draw_bar_with_unit(self, unit: &str, canvas: &Canvas, (x, y): Pixel, height: i32) -> DrawResult {
        for row in 0..height {
            let colour = self.colour(2.0 * self.0.0 * (1.0 - (f64::from(row) + 0.5) / f64::from(height)));
            // The rows overlap, so that a scaled SVG shows no seams.
            canvas.draw(&Rectangle::new([(x, y + row), (x + 22, y + height.min(row + 2))], colour.filled()))?;
        }
        canvas.draw(&Rectangle::new([(x, y), (x + 22, y + height)], FOREGROUND))?;
        for quarter in 0..=4 {
            let (level, value) = (y + height - height * quarter / 4, self.0.0 * f64::from(quarter) / 2.0);
            canvas.draw(&PathElement::new([(x + 22, level), (x + 27, level)], FOREGROUND))?;
            let label = format!("{}{}", if quarter == 4 { "≥ " } else { "" }, format_tick(&value));
            canvas.draw_text(&label, &align_text(18, HPos::Left), (x + 31, level))?;
        }
        canvas.draw_text("required", &align_text(16, HPos::Left), (x + 31, y + height / 2 + 18))?;
        Ok(canvas.draw_text(unit, &align_text(18, HPos::Center), (x + 11, y - 16))?)
    }
}

/// Display class of a cell. Where several cells map to one pixel, the minimum is displayed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CellRole {
    Owned,
    Overlap,
    Unsprayed,
    Unlined,
    Stable,
    NoWall,
}

impl CellRole {
    pub const ALL: [Self; 6] = [Self::Owned, Self::Overlap, Self::Unsprayed, Self::Unlined, Self::Stable, Self::NoWall];

    pub fn is_lining(self) -> bool {
        self <= Self::Overlap
    }

    /// The legend's label and colour. Lining is coloured by thickness; the other hues differ from that scale and grey.
    pub fn legend(self) -> (&'static str, Option<RGBColor>) {
        match self {
            Self::Owned => ("lining", None),
            Self::Overlap => ("paled: in another region", None),
            Self::Unsprayed => ("bare at face or foot", Some(RGBColor(196, 220, 170))),
            Self::Unlined => ("not to be lined", Some(RGBColor(128, 176, 150))),
            Self::Stable => ("unchanged, not judged", Some(RGBColor(222, 208, 232))),
            Self::NoWall => ("no wall, or beyond the scans", Some(WHITE)),
        }
    }
}
