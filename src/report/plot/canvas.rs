//! Renders drawings to PNG or SVG, with an embedded font so that none need be installed.

use super::backend::Backend;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::output::OutputTransaction;
use std::io::Write;
use std::sync::Once;

/// The `font-family` in SVG. As the name of the embedded font, it collides with no other user of `plotters`.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
pub const FOREGROUND: RGBColor = RGBColor(25, 25, 25);

pub type Canvas<'a> = DrawingArea<Backend<'a>, plotters::coord::Shift>;
pub type DrawResult<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
pub type Pixel = (i32, i32);

pub fn text_style(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().color(&FOREGROUND)
}

/// A text style that is centred vertically on its position, and aligned horizontally by `side`.
pub fn align_text(size: u32, side: HPos) -> TextStyle<'static> {
    text_style(size).pos(Pos::new(side, VPos::Center))
}

/// The width of `text` in pixels, at the font size `size`.
pub fn measure_text(canvas: &Canvas, text: &str, size: u32) -> DrawResult<u32> {
    Ok(canvas.estimate_text_size(text, &text_style(size))?.0)
}

/// The font shrinks if `title` is wider than the canvas.
pub fn draw_title(canvas: &Canvas, title: &str) -> DrawResult {
    let size = 21 * (canvas.dim_in_pixel().0 - 40) / measure_text(canvas, title, 21)?.max(1);
    Ok(canvas.draw_text(title, &align_text(size.min(21), HPos::Left), (20, 26))?)
}

/// Draws `title` and `note`, and returns the canvas below them.
pub fn draw_heading<'a>(canvas: &Canvas<'a>, title: &str, note: &str) -> DrawResult<Canvas<'a>> {
    canvas.draw_text(title, &align_text(23, HPos::Left), (20, 24))?;
    canvas.draw_text(note, &align_text(17, HPos::Left), (20, 52))?;
    Ok(canvas.split_vertically(64).1)
}

pub fn draw_outline(canvas: &Canvas, corners: &[Pixel], style: impl Into<ShapeStyle> + Copy) -> DrawResult {
    let mut sides = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(a, b)| a != b);
    Ok(sides.try_for_each(|(&a, &b)| canvas.draw(&PathElement::new([a, b], style)))?)
}

/// Draws a rectangle that is filled with `fill` and outlined with `border`.
pub fn draw_box(canvas: &Canvas, corners: [Pixel; 2], fill: impl Color, border: RGBColor) -> DrawResult {
    canvas.draw(&Rectangle::new(corners, fill.filled()))?;
    Ok(canvas.draw(&Rectangle::new(corners, border))?)
}

/// Draws row-major RGB `pixels` with their top left at `corner`.
pub fn draw_pixels(canvas: &Canvas, corner: Pixel, size: (u32, u32), pixels: Vec<u8>) -> DrawResult {
    Ok(canvas.draw(&BitMapElement::with_owned_buffer(corner, size, pixels).ok_or("the image has the wrong size")?)?)
}

fn to_render_error(error: impl std::fmt::Display) -> Error {
    Error::new("render_failed", format!("a plot could not be rendered: {error}"), "Please report this as a bug")
}

/// Runs `draw` on a white canvas.
fn render(backend: Backend, draw: impl FnOnce(&Canvas) -> DrawResult) -> Result<()> {
    static REGISTER: Once = Once::new();
    // A font that failed to load would show as an error from `draw`.
    REGISTER.call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
    let canvas = backend.into_drawing_area();
    canvas.fill(&WHITE).map_err(to_render_error)?;
    draw(&canvas).map_err(to_render_error)
}

/// Row-major RGB pixels.
fn render_pixels(size: (u32, u32), draw: impl FnOnce(&Canvas) -> DrawResult) -> Result<Vec<u8>> {
    let mut pixels = vec![u8::MAX; 3 * size.0 as usize * size.1 as usize];
    render(Backend::Bitmap(BitMapBackend::with_buffer(&mut pixels, size)), draw)?;
    Ok(pixels)
}

/// Encodes row-major RGB `pixels` as a PNG file that is `width` pixels wide.
pub fn encode_png(width: u32, pixels: &[u8]) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, (pixels.len() / 3) as u32 / width);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_deflate_compression(png::DeflateCompression::Level(2));
    // A map has few colours and many equal rows, so a filter would only make it larger.
    encoder.set_filter(png::Filter::NoFilter);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(pixels)).map_err(to_render_error)?;
    Ok(file)
}

/// Runs `draw` on a white canvas, and returns a PNG file.
pub fn render_png(size: (u32, u32), draw: impl FnOnce(&Canvas) -> DrawResult) -> Result<Vec<u8>> {
    encode_png(size.0, &render_pixels(size, draw)?)
}

/// A drawing that can be rendered as PNG or as SVG.
pub struct Plot<'a> {
    size: (u32, u32),
    draw: Box<dyn Fn(&Canvas) -> DrawResult + Send + Sync + 'a>,
}

impl<'a> Plot<'a> {
    pub fn new(size: (u32, u32), draw: impl Fn(&Canvas) -> DrawResult + Send + Sync + 'a) -> Self {
        Self { size, draw: Box::new(draw) }
    }

    /// Concatenates `plots`, which are all `width` pixels wide, from top to bottom.
    pub fn stack(width: u32, plots: Vec<Self>) -> Self {
        Self::new((width, plots.iter().map(|plot| plot.size.1).sum()), move |canvas| {
            let mut top = 0;
            for Plot { size, draw } in &plots {
                draw(&canvas.clone().shrink((0, top), *size))?;
                top += size.1;
            }
            Ok(())
        })
    }

    pub fn to_pixels(&self) -> Result<Vec<u8>> {
        render_pixels(self.size, &self.draw)
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        render_png(self.size, &self.draw)
    }

    /// The result is valid both as a file and as an element of an HTML page.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        render(Backend::Svg(plotters_svg::SVGBackend::with_string(&mut svg, self.size)), &self.draw)?;
        // plotters-svg 0.3 writes an invalid media type, and keeps control characters, which XML forbids.
        let svg = svg.replace(r#"href="data:png;"#, r#"href="data:image/png;"#);
        Ok(svg.replace(|c: char| c.is_control() && c != '\n', " "))
    }

    pub fn write_svg(&self, output: &OutputTransaction, name: &str) -> Result<()> {
        let svg = self.to_svg()?;
        output.write(name, |file| file.write_all(svg.as_bytes()))
    }

    pub fn write_png_and_svg(&self, output: &OutputTransaction, stem: &str) -> Result<()> {
        let png = self.to_png()?;
        output.write(format!("{stem}.png"), |file| file.write_all(&png))?;
        self.write_svg(output, &format!("{stem}.svg"))
    }
}
