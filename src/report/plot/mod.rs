//! Drawing primitives on `plotters`: canvases, charts, map frames and colour scales. Import it as a prelude.

mod backend;
mod canvas;
mod chart;
mod colour;
mod map;

pub use canvas::*;
// These shadow the prelude's items of the same names.
pub use canvas::{DrawResult, Pixel};
pub use chart::*;
pub use colour::*;
pub use map::*;
pub use plotters::element::DashedPathElement;
pub use plotters::prelude::*;
pub use plotters::style::text_anchor::HPos;

#[cfg(test)]
mod tests {
    use super::*;
    use glam::DVec2;
    use shotcrete_core::map::Grid;

    #[test]
    fn a_pixel_displays_its_thinnest_cell() {
        let grid = Grid { origin: DVec2::ZERO, cell: DVec2::ONE, shape: [2, 8] };
        let frame = MapFrame { grid, corner: (0, 0), size: (4, 2) };
        let value = |index| (CellRole::Owned, if index == [1, 6] { 10.0 } else { 90.0 });
        let plot = Plot::new(frame.size, |canvas| frame.draw_cells(canvas, value, |_, t| RGBColor(t as u8, 0, 0)));
        let reds: Vec<_> = plot.to_pixels().unwrap().into_iter().step_by(3).collect();
        assert_eq!(reds, [90, 90, 10, 10, 90, 90, 90, 90]);
    }

    #[test]
    fn svg_escapes_text_and_embeds_bitmaps_as_png() {
        let draw =
            |canvas: &Canvas| draw_title(canvas, "<b>&\x07").and(draw_pixels(canvas, (0, 0), (1, 1), vec![0; 3]));
        let svg = Plot::new((200, 50), draw).to_svg().unwrap();
        assert!(svg.contains("&lt;b&gt;&amp; \n") && svg.contains(r#"href="data:image/png;base64,"#), "{svg}");
    }
}
