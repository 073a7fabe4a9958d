//! The plots of the slab study.

use super::mechanism::{LEGEND, TILE, draw_pair};
use super::slab::name_load;
use super::slab_study::MINIMUM;
use crate::report::plot::*;
use crate::studies::analysis::{LOADS, RULES, SlabSeries, SlabStudy};
use itertools::iproduct;
use shotcrete_core::error::Result;

/// More dots than this only saturate a chart.
const MAX_DOTS: usize = 1000;
const GREY: RGBColor = RGBColor(175, 175, 175);

impl SlabStudy {
    /// The counterparts of figures 9a, 9b and 12 of Bjureland et al., for each block.
    pub(super) fn render_loads(&self) -> Result<Vec<u8>> {
        let trials = self.series.iter().flat_map(|series| &series.trials);
        let trials: Vec<_> = trials.step_by(self.count_fields().div_ceil(MAX_DOTS)).collect();
        let range = fit_range(trials.iter().flat_map(|t| [t.uneven[0], t.uneven[1], t.uniform[0][0], t.uniform[1][0]]));
        render_png((1260, 860), |canvas| {
            let hint = "Below the line, the even slab is the stronger one.";
            let title = format!("{} simulated slabs against even ones. {hint}", trials.len());
            let area = draw_heading(canvas, &title, &self.format_fields())?;
            for ((load, rule), area) in iproduct!([1, 0], 0..RULES.len()).zip(&area.split_evenly((2, RULES.len()))) {
                let even = format!("Even slab of the {}, kN", ["slab mean", "periphery mean", "lesser mean"][rule]);
                let mut chart = XyChart::new_parity(area, name_load(LOADS[load]), [&even, "Uneven slab, kN"], &range)?;
                if rule == MINIMUM {
                    let greater = trials.iter().map(|t| (t.uniform[0][load].max(t.uniform[1][load]), t.uneven[load]));
                    chart.draw_dots(greater, 2, GREY.mix(0.6), "the greater mean")?;
                }
                let points = trials.iter().map(|t| (t.uniform[rule][load], t.uneven[load]));
                chart.draw_dots(points, 2, COLOURS[load].into(), "")?;
                chart.draw_diagonal()?;
                if rule == MINIMUM {
                    chart.draw_legend(SeriesLabelPosition::UpperLeft)?;
                }
            }
            Ok(())
        })
    }

    /// The counterparts of their figures 10 and 11.
    pub(super) fn render_mechanisms(&self) -> Result<Vec<u8>> {
        let (across, down) = (2 * TILE + 64, TILE + 60);
        render_png((2 * across as u32 + 140, 2 * down as u32 + 90), |canvas| {
            let title = "Simulated slabs: the most thick-centred one (above), and one whose means are alike";
            draw_heading(canvas, title, LEGEND)?;
            for (k, example) in (0..).zip(&self.examples) {
                let (corner, means) = ((24 + k % 2 * across, 84 + k / 2 * down), &example.specimen.rule.means);
                draw_pair(canvas, example, corner)?;
                let (load, collapse) = (name_load(example.slab.load), example.format_load());
                let line =
                    format!("Slab mean {:.0}, periphery mean {:.0}; {load}: {collapse}", means.slab, means.periphery);
                canvas.draw_text(&line, &align_text(18, HPos::Left), (corner.0, corner.1 + TILE + 22))?;
            }
            ColourScale(self.study.design.required_thickness()).draw_bar(canvas, (2 * across + 16, 110), TILE - 30)
        })
    }

    /// The minimum rule's factor against θ, with a line for each spacing and COV.
    pub(super) fn render_factors(&self) -> Result<Vec<u8>> {
        let factors = iproduct!(&self.series, 0..LOADS.len()).map(|(series, load)| series.model_factor(load, MINIMUM));
        let x = ("θ, m", fit_range(self.series.iter().map(|series| series.parameters()[1]).chain([0.0])));
        let y = ("Model factor", fit_range(factors.flat_map(|factor| [factor.mean, factor.p05]).chain([1.0])));
        let has_spacings = self.study.sweep.spacing.len() > 1;
        let is_same_line =
            |a: &SlabSeries, b: &SlabSeries| [0, 2].iter().all(|&k| a.parameters()[k] == b.parameters()[k]);
        render_png((1320, 540), |canvas| {
            let note = format!("Solid: the mean. Dashed: the 5 % fractile. Fields: {}.", self.format_fields());
            let area = draw_heading(canvas, "Simulated uneven slabs over even slabs of the lesser mean", &note)?;
            for (load, area) in area.split_evenly((1, LOADS.len())).iter().enumerate() {
                let mut chart = XyChart::new(area, name_load(LOADS[load]), x.clone(), y.clone())?;
                for (line, &colour) in self.series.chunk_by(is_same_line).zip(COLOURS.iter().cycle()) {
                    let factors =
                        line.iter().map(|series| (series.parameters()[1], series.model_factor(load, MINIMUM)));
                    let means = factors.clone().map(|(theta, factor)| (theta, factor.mean));
                    let fractiles = factors.map(|(theta, factor)| (theta, factor.p05));
                    let [spacing, _, cov] = line[0].parameters();
                    let label = if has_spacings { format!("COV {cov}, {spacing} m") } else { format!("COV {cov}") };
                    chart.draw_line(means.clone(), colour, &label)?;
                    chart.draw_dashed(fractiles.clone(), colour)?;
                    chart.draw_dots(means.chain(fractiles), 3, colour.into(), "")?;
                }
                if load + 1 == LOADS.len() {
                    chart.draw_legend(SeriesLabelPosition::LowerRight)?;
                }
            }
            Ok(())
        })
    }
}
