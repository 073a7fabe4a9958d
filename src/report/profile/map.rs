//! The unrolled map of how far a surface lies outside its design line.

use crate::inspection::profile::{LiningComparison, ProfileCheck, ProfileReading, SurfaceComparison};
use crate::report::format::format_tick;
use crate::report::plot::*;
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::Result;
use shotcrete_core::units::Millimetres;

/// In pixels: left, top, right and bottom.
const MARGINS: [u32; 4] = [90, 56, 170, 70];
const IMAGE_WIDTH: u32 = 1500;
/// The map is to scale within these sizes, in pixels, and is stretched beyond them.
const MAX_SIZE: DVec2 = DVec2::new((IMAGE_WIDTH - MARGINS[0] - MARGINS[2]) as f64, 620.0);
const MIN_SIZE: DVec2 = DVec2::new(200.0, 380.0);
/// The colours end at the first of these, in millimetres, that is this many times the mean distance from the profile.
const RANGES: [f64; 6] = [50.0, 100.0, 200.0, 300.0, 500.0, 1000.0];
const RANGE_FACTOR: f64 = 3.0;
/// This many of the deepest spots are numbered.
const MAX_NUMBERED: usize = 12;
/// A pixel shows the minimum of its cells. A gap has this value, so that only underbreak can hide it.
const GAP_VALUE: f64 = -1e-9;

pub(super) struct DeviationMap<'a> {
    title: &'static str,
    surface: &'a SurfaceComparison,
    /// How far inside the profile each cell's design line lies, in metres.
    inset: Option<&'a Array2<f32>>,
    /// In millimetres.
    range: f64,
    frame: MapFrame,
}

impl<'a> DeviationMap<'a> {
    pub fn for_rock(check: &'a ProfileCheck) -> Self {
        let (grid, totals) = (check.layout.grid, check.rock.totals());
        let mean = 1e3 * (totals.overbreak + totals.underbreak) / totals.measured;
        let size = (grid.size() * (MAX_SIZE / grid.size()).min_element()).max(MIN_SIZE).as_uvec2();
        let left = MARGINS[0] + (MAX_SIZE.x as u32).saturating_sub(size.x) / 2;
        Self {
            title: "The rock against the profile: red is underbreak, and blue is overbreak",
            surface: &check.rock,
            inset: None,
            range: RANGES.into_iter().find(|&range| range >= RANGE_FACTOR * mean).unwrap_or(RANGES[RANGES.len() - 1]),
            frame: MapFrame { grid, corner: (left as i32, MARGINS[1] as i32), size: size.into() },
        }
    }

    pub fn for_lining(check: &'a ProfileCheck, lining: &'a LiningComparison) -> Self {
        let title = "The lining against its design line: red intrudes, and blue has room to spare";
        Self { title, surface: &lining.face, inset: Some(&lining.required), ..Self::for_rock(check) }
    }

    /// The chainages at the left and right edge of the image.
    pub fn edges(&self) -> [f64; 2] {
        let MapFrame { grid, corner, size } = &self.frame;
        [0, IMAGE_WIDTH as i32].map(|x| grid.origin.x + grid.size().x * f64::from(x - corner.0) / f64::from(size.0))
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        Plot::new((IMAGE_WIDTH, MARGINS[1] + self.frame.size.1 + MARGINS[3]), |canvas| self.draw(canvas)).to_png()
    }

    fn colour(&self, millimetres: f64) -> RGBColor {
        ColourScale(Millimetres(self.range)).colour((self.range + millimetres).max(0.0))
    }

    fn draw(&self, canvas: &Canvas) -> DrawResult {
        draw_title(canvas, self.title)?;
        let value = |index: [usize; 2]| match self.surface.surface[index] {
            ProfileReading::Measured { deviation, .. } => {
                (CellRole::Owned, 1e3 * f64::from(deviation + self.inset.map_or(0.0, |inset| inset[index])))
            }
            ProfileReading::Gap(_) => (CellRole::Owned, GAP_VALUE),
            ProfileReading::Excluded => (CellRole::NoWall, f64::NAN),
        };
        let scale = |value: f64| if value == GAP_VALUE { GAP } else { self.colour(value) };
        self.frame.draw_cells(canvas, value, |role, value| role.legend().1.unwrap_or(scale(value)))?;
        self.frame.draw_axes(canvas, ["Chainage, m", "Arc from the crown, m (right is +)"])?;
        // The deepest is drawn last, and so lies on top.
        for (k, spot) in self.surface.spots.iter().enumerate().take(MAX_NUMBERED).rev() {
            let pixel = self.frame.to_pixel(DVec2::new(spot.chainage.0, spot.arc));
            canvas.draw(&Circle::new(pixel, 12, FOREGROUND.filled()))?;
            canvas.draw_text(&(k + 1).to_string(), &align_text(15, HPos::Center).color(&WHITE), pixel)?;
        }
        self.draw_legend(canvas)
    }

    fn draw_legend(&self, canvas: &Canvas) -> DrawResult {
        let MapFrame { corner, size, .. } = self.frame;
        let (x, top, height) = (corner.0 + size.0 as i32 + 24, corner.1 + 28, size.1 as i32 - 80);
        for row in 0..height {
            let colour = self.colour(self.range * (1.0 - 2.0 * f64::from(row) / f64::from(height)));
            canvas.draw(&Rectangle::new([(x, top + row), (x + 22, top + row + 1)], colour.filled()))?;
        }
        canvas.draw(&Rectangle::new([(x, top), (x + 22, top + height)], FOREGROUND))?;
        for quarter in 0..=4 {
            let label = format_tick(&(self.range * f64::from(2 - quarter) / 2.0));
            let label = format!("{}{label}", ["≥ ", "", "", "", "≤ "][quarter as usize]);
            canvas.draw_text(&label, &align_text(18, HPos::Left), (x + 30, top + height * quarter / 4))?;
        }
        canvas.draw_text("mm", &align_text(18, HPos::Center), (x + 11, top - 16))?;
        canvas.draw(&Rectangle::new([(x, top + height + 28), (x + 22, top + height + 50)], GAP.filled()))?;
        Ok(canvas.draw_text("not measured", &align_text(17, HPos::Left), (x + 30, top + height + 39))?)
    }
}
