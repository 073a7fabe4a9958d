//! Plots of the load against the block's travel, of stress against drying time, and of the likely crack on a map.

use crate::report::plot::*;
use crate::studies::cracking::{BlockResponse, DryingState, EARLY_STRENGTH, MappedStrip, Phase, Shrinkage};
use shotcrete_core::error::Result;
use shotcrete_core::units::Millimetres;

const PHASES: [(Phase, &str); 3] =
    [(Phase::Bonded, "bonded"), (Phase::Peeling, "peeling"), (Phase::Bending, "bending")];
const WITHOUT_BOND: RGBColor = RGBColor(150, 150, 150);
/// The first phase is so short that this fraction of the travel is drawn again, enlarged.
const DETAIL_FRACTION: f64 = 0.1;
/// The top of the load axis over the highest load, which leaves space for the legend.
const HEADROOM: f64 = 1.1;
/// The first chart runs to this many times the day of the crack, and for at least a week.
const CRACK_DAY_FACTOR: f64 = 2.5;
const MIN_DAYS: f64 = 7.0;
const YEAR: f64 = 365.0;
/// The maximum size of a map and its minimum side, in pixels.
const MAX_MAP_SIZE: [f64; 2] = [900.0, 560.0];
const MIN_MAP_SIDE: f64 = 240.0;
const CRACK: RGBColor = RGBColor(190, 0, 200);

impl BlockResponse {
    /// The content of `curve.png`.
    pub(super) fn render_png(&self) -> Result<Vec<u8>> {
        render_png((1200, 580), |area| {
            let note = "The curves have no partial factor, so the block's line also has that of the concrete. Not validated beyond trends.";
            let (start, whole) =
                draw_heading(area, &format!("{}.", self.format_outcome()), note)?.split_horizontally(460);
            self.draw_chart(&start, "The start", DETAIL_FRACTION * self.last_state().travel.0)?;
            self.draw_chart(&whole, "The whole curve", self.last_state().travel.0)
        })
    }

    fn draw_chart(&self, area: &Canvas, title: &str, travel: f64) -> DrawResult {
        let needed = self.block.get().0 * self.lining.design.support.concrete_factor;
        let loads =
            self.curve.iter().map(|push| push.load.0).chain(self.debonded.states.iter().map(|state| state.load));
        let top = HEADROOM * loads.fold(needed, f64::max);
        let x_axis = ("Travel of the block, mm", 0.0..travel);
        let mut chart = XyChart::new(area, title, x_axis, ("Load, kN a metre of edge", 0.0..top))?;
        let debonded = self.debonded.states.iter().map(|state| (state.travel, state.load.max(0.0)));
        chart.draw_line(debonded.filter(|point| point.0 <= travel), WITHOUT_BOND, "without bond")?;
        chart.draw_line([(0.0, needed), (travel, needed)], FOREGROUND, "the block, factored")?;
        let mut from = (0.0, 0.0);
        for ((phase, name), colour) in PHASES.into_iter().zip(COLOURS) {
            let in_phase = self.curve.iter().filter(|push| push.phase == phase && push.travel.0 <= travel + 1e-9);
            let points: Vec<_> = [from].into_iter().chain(in_phase.map(|push| (push.travel.0, push.load.0))).collect();
            if let [_, .., last] = points[..] {
                if from.0 > 0.0 {
                    chart.draw_dashed([(from.0, 0.0), (from.0, top)], colour)?;
                }
                chart.draw_line(points, colour, &format!("{}: {name}", phase.numeral()))?;
                from = last;
            }
        }
        let end = self.last_state();
        let legend =
            if end.load.0 > top / 2.0 { SeriesLabelPosition::LowerRight } else { SeriesLabelPosition::UpperRight };
        if travel < end.travel.0 { Ok(()) } else { chart.draw_legend(legend) }
    }
}

impl Shrinkage {
    /// The content of `curve.png`.
    pub(super) fn render_png(&self) -> Result<Vec<u8>> {
        let end = self.history[self.history.len() - 1].days;
        let crack = self.first_crack.mean.or(self.first_crack.early).unwrap_or(YEAR);
        render_png((1200, 580), |area| {
            let note = "The stress is that of a lining that never cracked. Dashed: 70 % of the strength. Not validated beyond trends.";
            let (start, whole) = draw_heading(area, &self.format_outcome(), note)?.split_horizontally(680);
            let days = (CRACK_DAY_FACTOR * crack).clamp(MIN_DAYS, end);
            self.draw_chart(&start, "The start", ("Days of drying", 1.0), days)?;
            self.draw_chart(&whole, "Ten years", ("Years of drying", YEAR), end)
        })
    }

    fn draw_chart(&self, area: &Canvas, title: &str, (label, unit): (&str, f64), days: f64) -> DrawResult {
        let visible = || self.history.iter().filter(|day| day.days <= days);
        let top = 1.1 * visible().flat_map(|day| [day.stress[0], day.stress[1], day.strength]).fold(0.0, f64::max);
        let mut chart = XyChart::new(area, title, (label, 0.0..days / unit), ("Tension, MPa", 0.0..top))?;
        let curve = |field: fn(&DryingState) -> f64| visible().map(move |day| (day.days / unit, field(day)));
        chart.draw_line(curve(|day| day.strength), FOREGROUND, "mean tensile strength")?;
        chart.draw_dashed(curve(|day| EARLY_STRENGTH * day.strength), FOREGROUND)?;
        chart.draw_line(curve(|day| day.stress[0]), COLOURS[0], "stress, by diffusion")?;
        chart.draw_line(curve(|day| day.stress[1]), COLOURS[1], "stress, by EN 1992-1-1")?;
        chart.draw_legend(SeriesLabelPosition::LowerRight)
    }
}

impl MappedStrip {
    /// The content of `crack.png`.
    pub(super) fn render_png(&self, required: Millimetres) -> Result<Vec<u8>> {
        let (grid, max_size) = (self.map.grid, glam::DVec2::from(MAX_MAP_SIZE));
        let pixels = (grid.size() * (max_size / grid.size()).min_element()).max(glam::DVec2::splat(MIN_MAP_SIDE));
        let view = MapFrame { grid, corner: (90, 96), size: (pixels.x as u32, pixels.y as u32) };
        let across = |position: f64| {
            [grid.origin, grid.end()].map(|mut corner| {
                corner[self.axis] = position.clamp(grid.origin[self.axis], grid.end()[self.axis]);
                view.to_pixel(corner)
            })
        };
        render_png((1140, view.size.1 + 180), |area| {
            let note = "Purple: the thinnest cross-section. Dashed: the edges of what was searched. This is a hint, and is not validated.";
            draw_heading(area, &format!("The crack is {}.", self.describe()), note)?;
            view.draw_thickness(area, &self.map, ColourScale(required))?;
            view.draw_axes(area, ["Chainage, m", "Arc, m"])?;
            for edge in [self.searched.start, self.searched.end] {
                area.draw(&DashedPathElement::new(across(edge), 8, 6, FOREGROUND.stroke_width(2)))?;
            }
            area.draw(&PathElement::new(across(self.crack.place.0), CRACK.stroke_width(4)))?;
            ColourScale(required).draw_bar(area, (view.size.0 as i32 + 114, 124), view.size.1 as i32 - 36)
        })
    }
}
