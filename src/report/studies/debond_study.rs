//! The debonding study as text, JSON and plots.

use super::{format_field, serialize_ratios, serialize_study};
use crate::report::format::{format_document, join_lines, merge_json, round_json, write_files};
use crate::report::plot::*;
use crate::studies::analysis::{BondSeries, BondTrial, DebondStudy, PatchSeries};
use itertools::{Itertools, iproduct};
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use shotcrete_core::units::Metres;
use std::fmt;
use std::path::Path;

/// In the order of [`BondTrial::peak`].
const BLOCKS: [&str; 2] = ["tilting", "guided"];

fn serialize_by_block(entry: impl Fn(usize) -> Value) -> Value {
    BLOCKS.iter().enumerate().map(|(block, &name)| (name, entry(block))).collect()
}

impl BondSeries {
    fn to_value(&self) -> Value {
        serialize_by_block(|block| {
            let [mean, min] = self.correlations(block).map(round_json);
            json!({ "r_mean": mean, "r_least": min, "over_mean": serialize_ratios(self.model_factor(block)) })
        })
    }
}

impl PatchSeries {
    fn to_value(&self) -> Value {
        let patch = |(side, trial): &(Metres, BondTrial)| {
            merge_json(json!({ "side_m": side }), serialize_by_block(|k| round_json(trial.peak_ratio(k))))
        };
        json!({
            "over_mean": self.trials.iter().map(patch).collect::<Value>(),
            "misleads_from_m": serialize_by_block(|block| self.find_critical_side(block).map_or(Value::Null, |side| round_json(side.0))),
        })
    }
}

impl DebondStudy {
    /// The content of `debond-study.json`.
    pub fn to_json(&self) -> String {
        format_document(json!({
            "simulated": true,
            "fields": self.series.iter().map(|series| series.trials.len()).sum::<usize>(),
            "varies": self.series.iter().map(|series| (series.varies, series.to_value())).collect::<Value>(),
            "patches": self.patches.iter().map(|series| (series.kind, series.to_value())).collect::<Value>(),
            "settings": serialize_study(&self.study),
            "warnings": self.warnings,
        }))
    }

    /// Writes `debond-peaks.png`, `debond-patches.png` and `debond-study.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let files = [
            ("debond-peaks.png", self.render_peaks()?),
            ("debond-patches.png", self.render_patches()?),
            ("debond-study.json", join_lines([self.to_json()])),
        ];
        write_files(directory.as_ref(), [&self.study.holes], &files)
    }

    /// The counterparts of Sjölander's figures 4.13 and 4.16.
    fn render_peaks(&self) -> Result<Vec<u8>> {
        let trials = self.series.iter().flat_map(|series| &series.trials);
        let range = fit_range(trials.flat_map(|trial| [trial.peak, trial.uniform]).flatten());
        render_png((1260, 860), |canvas| {
            let title = "The peak of simulated linings against that of even ones, in kN a metre";
            let areas = draw_heading(canvas, title, &format_field(&self.study))?.split_evenly((2, self.series.len()));
            for ((even, series), area) in iproduct!(0..2, &self.series).zip(&areas) {
                let labels = [["Even, of the band's means", "Even, of its least values"][even], "Uneven"];
                let mut chart = XyChart::new_parity(area, &format!("varying: {}", series.varies), labels, &range)?;
                for (block, name) in BLOCKS.iter().enumerate() {
                    let label = format!("{name}, r = {:.2}", series.correlations(block)[even]);
                    let points = series.trials.iter().map(|trial| (trial.uniform[even], trial.peak[block]));
                    chart.draw_dots(points, 2, COLOURS[block].into(), &label)?;
                }
                chart.draw_diagonal()?;
                chart.draw_legend([SeriesLabelPosition::UpperLeft, SeriesLabelPosition::LowerRight][even].clone())?;
            }
            Ok(())
        })
    }

    fn render_patches(&self) -> Result<Vec<u8>> {
        let curve = |series: &PatchSeries, block: usize| -> Vec<_> {
            let points = series.trials.iter().map(|(side, trial)| (side.0, trial.peak_ratio(block)));
            [(0.0, 1.0)].into_iter().chain(points).collect()
        };
        let (sides, ratios): (Vec<_>, Vec<_>) = iproduct!(&self.patches, 0..2).flat_map(|(s, k)| curve(s, k)).unzip();
        let (x, y) = (("Side of the patch, m", fit_range(sides)), ("Share", fit_range(ratios)));
        render_png((1000, 480), |canvas| {
            let note = format!("A square patch on the middle of one edge, in an even lining of {}.", self.study.mean);
            let area = draw_heading(canvas, "The peak with a weak patch, over what the band's means give", &note)?;
            for (series, area) in self.patches.iter().zip(&area.split_evenly((1, self.patches.len()))) {
                let mut chart = XyChart::new(area, series.kind, x.clone(), y.clone())?;
                for (block, name) in BLOCKS.iter().enumerate() {
                    chart.draw_line(curve(series, block), COLOURS[block], &format!("{name} block"))?;
                    chart.draw_dots(curve(series, block), 3, COLOURS[block].into(), "")?;
                }
                chart.draw_legend(SeriesLabelPosition::LowerLeft)?;
            }
            Ok(())
        })
    }
}

impl fmt::Display for DebondStudy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The peak load of {} simulated linings a series, against even linings.", self.study.panels)?;
        writeln!(f, "{:<11}{}", "Thickness", format_field(&self.study))?;
        writeln!(f, "{:<11}{} MPa\n", "Bond", self.study.design.scatter.bond)?;
        writeln!(f, "varying    block     r, means  r, least   over the means: mean    COV    5 %")?;
        for (series, block) in iproduct!(&self.series, 0..2) {
            let ([mean, min], factor) = (series.correlations(block), series.model_factor(block));
            write!(f, "{:<11}{:<8}{mean:>10.3}{min:>10.3}", series.varies, BLOCKS[block])?;
            writeln!(f, "{:>23.3}{:>7.3}{:>7.3}", factor.mean, factor.cov, factor.p05)?;
        }
        let sides = self.patches.iter().take(1).flat_map(|series| &series.trials);
        let sides: String = sides.map(|(side, _)| format!("{:>6.2}", side.0)).collect();
        if sides.is_empty() {
            return Ok(());
        }
        writeln!(f, "\nOver the means, by the side of one weak patch in metres:")?;
        writeln!(f, "{:19}{sides}   a tenth under from", "")?;
        for (series, block) in iproduct!(&self.patches, 0..2) {
            let ratios = series.trials.iter().map(|(_, trial)| trial.peak_ratio(block)).format("");
            let from = series.find_critical_side(block).map_or("none of these".into(), |side| format!("{side:.2}"));
            writeln!(f, "{:<11}{:<8}{ratios:>6.2}   {from}", series.kind, BLOCKS[block])?;
        }
        Ok(())
    }
}
