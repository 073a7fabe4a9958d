//! A fitted random field as text, JSON, plots and a study file.

use crate::model::fit::Fit;
use crate::report::format::{Fact, format_document, join_lines, merge_json, round_json, write_facts, write_files};
use crate::report::plot::*;
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use shotcrete_structural::field::{Distribution, Estimate};
use std::fmt;
use std::path::Path;

/// A fitted parameter's JSON key, label, unit and decimals, and its value with the ends of its interval.
type FittedParameter = (&'static str, &'static str, &'static str, usize, [f64; 3]);

fn to_interval<T: Copy>(estimate: &Estimate<T>, number: impl Fn(T) -> f64) -> [f64; 3] {
    [estimate.value, estimate.low, estimate.high].map(number)
}

impl Fit {
    fn list_parameters(&self) -> [FittedParameter; 6] {
        [
            ("mean_mm", "Mean", " mm", 1, to_interval(&self.mean, |t| t.0)),
            ("cov", "COV", "", 3, to_interval(&self.cov, |x| x)),
            ("theta_m", "θ", " m", 2, to_interval(&self.theta, |m| m.0)),
            ("theta_along_m", "θ along", " m", 2, to_interval(&self.theta_along, |m| m.0)),
            ("theta_around_m", "θ around", " m", 2, to_interval(&self.theta_around, |m| m.0)),
            ("nugget", "Nugget", "", 3, to_interval(&self.nugget, |x| x)),
        ]
    }

    pub(crate) fn list_facts(&self) -> Vec<Fact> {
        let number = |(_, name, unit, d, [value, low, high]): FittedParameter| {
            (name, format!("{value:.d$}{unit} (95 % interval {low:.d$} to {high:.d$})"))
        };
        let smoothness = self.model.smoothness().map_or_default(|nu| format!(", smoothness {nu:.2}"));
        let other = if self.distribution == Distribution::Lognormal { "normal" } else { "lognormal" };
        let advantage = format!("{:.3} in log-likelihood a cell", self.lognormal_advantage.abs());
        let treatment = "counted in the mean and the COV, left out of the variogram";
        let others = [
            ("Model", format!("{}{smoothness}", self.model)),
            ("Margin", format!("{}, which beats {other} by {advantage}", self.distribution)),
            ("Bare rock", format!("{} cells of zero thickness: {treatment}", self.bare_cells)),
        ];
        self.list_parameters().map(number).into_iter().chain(others).collect()
    }

    pub(crate) fn to_value(&self) -> Value {
        let values = self.list_parameters().map(|(key, .., [value, ..])| (key, round_json(value)));
        let intervals = self.list_parameters().map(|(key, .., [_, low, high])| (key, [low, high].map(round_json)));
        let treatment = "counted in the mean and the COV; left out of the variogram and the Q-Q plot";
        let rest = json!({
            "intervals_95": Value::from_iter(intervals),
            "model": self.model.to_string(),
            "smoothness": self.model.smoothness().map(round_json),
            "distribution": self.distribution.to_string(),
            "lognormal_advantage": round_json(self.lognormal_advantage),
            "zero_cells": { "count": self.bare_cells, "treatment": treatment },
            "warnings": self.warnings,
        });
        merge_json(Value::from_iter(values), rest)
    }

    /// The content of `fit.json`.
    pub fn to_json(&self) -> String {
        format_document(self.to_value())
    }

    /// A study file that simulates this field.
    pub fn to_study(&self) -> String {
        let warnings: String = self.warnings.iter().map(|warning| format!("# Warning: {warning}\n")).collect();
        let smoothness = self.model.smoothness().map_or_default(|nu| format!("smoothness = {nu:.3}\n"));
        let line = |(key, _, _, d, [value, low, high]): FittedParameter| {
            format!("{key} = {value:.more$}  # 95 % interval {low:.d$} to {high:.d$}\n", more = d + 2)
        };
        let numbers: String =
            self.list_parameters().into_iter().filter(|(key, ..)| *key != "theta_m").map(line).collect();
        format!(
            "# The random field fitted to one thickness map. Run it with `shotcrete simulate`.\n{warnings}\n\
             [field]\ndistribution = \"{}\"\nmodel = \"{}\"\n{smoothness}{numbers}",
            self.distribution, self.model
        )
    }

    /// Writes `study.toml`, `fit.png` and `fit.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let (study, json) = (self.to_study().into_bytes(), join_lines([self.to_json()]));
        write_files(
            directory.as_ref(),
            [],
            &[("study.toml", study), ("fit.png", self.plot().to_png()?), ("fit.json", json)],
        )
    }

    /// The variograms, and the Q-Q plot.
    pub(crate) fn plot(&self) -> Plot<'_> {
        Plot::new((1200, 520), |canvas| {
            let (left, right) = canvas.split_horizontally(640);
            let points = || self.variograms.iter().flatten();
            let (lags, levels) = (fit_range(points().map(|p| p.0.length())), fit_range(points().map(|p| 1.1 * p.1)));
            let title = format!("Variogram of ln t, with the {} model", self.model);
            let mut chart = XyChart::new(&left, &title, ("Lag, m", 0.0..lags.end), ("Semivariance", 0.0..levels.end))?;
            let curve = self.correlation().curve();
            for ((points, name), colour) in self.variograms.iter().zip(["along", "around", "diagonal"]).zip(COLOURS) {
                let longest = points.last().map_or(glam::DVec2::ZERO, |point| point.0);
                let lags = (1..=100).map(|k| longest * f64::from(k) / 100.0);
                chart.draw_line(lags.map(|lag| (lag.length(), self.sill * (1.0 - curve(lag)))), colour, "")?;
                chart.draw_dots(points.iter().map(|&(lag, level)| (lag.length(), level)), 4, colour.into(), name)?;
            }
            chart.draw_legend(SeriesLabelPosition::LowerRight)?;

            let range = fit_range(self.quantiles.iter().flat_map(|q| q.to_array()));
            let labels = ["Fitted quantile, mm", "Measured quantile, mm"];
            let mut chart = XyChart::new_parity(&right, "Q-Q plot", labels, &range)?;
            chart.draw_diagonal()?;
            for (column, name) in [(2, "normal"), (1, "lognormal")] {
                let points = self.quantiles.iter().map(|q| (q[column], q.x));
                chart.draw_dots(points, 3, COLOURS[column - 1].into(), name)?;
            }
            chart.draw_legend(SeriesLabelPosition::LowerRight)
        })
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headline = format!("Mean {:.1}, COV {:.2}, θ {:.2}.", self.mean.value, self.cov.value, self.theta.value);
        write_facts(f, &headline, &self.list_facts())
    }
}
