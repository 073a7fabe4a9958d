//! The cross-sections as a CAD drawing: side by side in rows, in metres, with a layer for each kind of line.

use super::section::compute_extent;
use crate::inspection::profile::{ProfileCheck, ProfileSection};
use crate::report::export::dxf::DxfWriter;
use crate::report::format::format_coverage;
use glam::DVec2;
use std::io::{self, Write};

const SECTIONS_PER_ROW: usize = 10;
/// Sections lie a whole multiple of this apart, in metres, so that offsets and heights are easy to read off.
const PITCH: f64 = 5.0;
/// In metres.
const TEXT_HEIGHT: f64 = 0.25;
const LINE_SPACING: f64 = 0.45;
const CAPTION_HEIGHT: f64 = 2.5;
const AXIS_MARK: f64 = 0.25;

/// AutoCAD's colour indices.
const RED: u8 = 1;
const GREEN: u8 = 3;
const BLUE: u8 = 5;
const MAGENTA: u8 = 6;
const BLACK: u8 = 7;
const GREY: u8 = 8;

fn format_caption(section: &ProfileSection) -> Vec<String> {
    let areas = [("Overbreak", section.areas.overbreak), ("Underbreak", section.areas.underbreak)];
    let areas =
        areas.into_iter().filter(|_| section.areas.range.is_some()).map(|(name, area)| format!("{name} {area:.2} m2"));
    let measured = format!("{} measured", format_coverage(section.coverage));
    [format!("Chainage {:.2}", section.chainage)].into_iter().chain(areas).chain([measured]).collect()
}

pub(super) fn write(check: &ProfileCheck, file: &mut impl Write) -> io::Result<()> {
    let sections: Vec<_> = check.build_sections().collect();
    let [low, high] = compute_extent(&sections);
    let pitch = ((high - low + CAPTION_HEIGHT) / PITCH).ceil() * PITCH;
    let axis = |k: usize| pitch * DVec2::new((k % SECTIONS_PER_ROW) as f64, -((k / SECTIONS_PER_ROW) as f64));
    let corners =
        (0..sections.len()).flat_map(|k| [low - DVec2::Y * CAPTION_HEIGHT, high].map(|corner| axis(k) + corner));
    let title = "Cross-sections seen towards rising chainage, in metres";
    let mut drawing = DxfWriter::begin(file, title, corners.map(|corner| corner.extend(0.0)))?;
    for (k, section) in sections.into_iter().enumerate() {
        let to_drawing = |point: DVec2| (axis(k) + point).extend(0.0);
        for (row, text) in (1..).zip(format_caption(&section)) {
            drawing.write_text(
                "TEXT",
                to_drawing(low - DVec2::Y * LINE_SPACING * f64::from(row)),
                TEXT_HEIGHT,
                &text,
            )?;
        }
        let layers = [
            (
                "AXIS",
                RED,
                [DVec2::X, DVec2::Y].map(|direction| vec![-AXIS_MARK * direction, AXIS_MARK * direction]).to_vec(),
            ),
            ("PROFILE", BLACK, vec![section.profile]),
            ("PAY_LINE", MAGENTA, vec![section.pay_line]),
            ("ROCK", BLUE, section.rock.iter().map(|run| run.iter().map(|sample| sample.0).collect()).collect()),
            ("NOT_MEASURED", GREY, section.gaps),
            ("LINING_DESIGN", GREY, vec![section.lining_design]),
            ("LINING", GREEN, section.lining),
        ];
        for (layer, colour, lines) in layers {
            for line in lines.into_iter().filter(|line| line.len() > 1) {
                drawing.write_line(layer, colour, line.into_iter().map(to_drawing))?;
            }
        }
    }
    drawing.end()
}
