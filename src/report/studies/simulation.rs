//! A simulation as text, JSON and files.

use super::{format_field, serialize_field, serialize_file_name, simulation_plots as plots};
use crate::model::verdict::Verdict;
use crate::report::format::*;
use crate::report::plot::{ColourScale, plot_map};
use crate::studies::simulation::{SimulatedMap, Simulation, Study, Tally};
use serde_json::{Value, json};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::MAIN_REGION;
use shotcrete_core::output::OutputTransaction;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::Millimetres;
use std::fmt;
use std::io::Write;
use std::path::Path;

const SUMMARY: &str = "simulation.json";
const PLOTS: [&str; 3] = ["fields.png", "histograms.png", "means.png"];
const SWEEP: [&str; 2] = ["chart.png", "sweep.csv"];
const MAP: [&str; 2] = ["thickness.csv", "thickness.png"];

/// Starts the output. Simulated files must never share `directory` with a measured result or with another simulation.
fn begin_output(directory: &Path, study: &Study, json: &str) -> Result<OutputTransaction> {
    if directory.join("summary.json").exists() {
        let (cause, remedy) = ("this directory contains the result of a check", "Choose another output directory");
        return Err(Error::new("output_has_check", cause, remedy).in_file(directory));
    }
    let names = [&PLOTS[..], &SWEEP, &MAP].concat();
    protect_inputs(study.holes.as_deref().into_iter(), directory, &names)?;
    let mut output = OutputTransaction::begin(directory)?;
    if directory.join(SUMMARY).exists() {
        output.remove_on_commit(&names);
    }
    output.write(SUMMARY, |file| writeln!(file, "{json}"))?;
    Ok(output)
}

fn serialize_settings(study: &Study, method: &str) -> Value {
    merge_json(serialize_field(study), json!({ "holes": serialize_file_name(&study.holes), "generator": method }))
}

fn serialize_tally<T>(tally: &Tally<T>, number: impl Fn(T) -> f64) -> Value {
    let [p001, p05, p50, p95] = [0.001, 0.05, 0.5, 0.95].map(|fraction| round_json(number(tally.fractile(fraction))));
    let [mean, sd] = [tally.mean(), tally.sd()].map(|value| round_json(number(value)));
    json!({ "mean": mean, "sd": sd, "p001": p001, "p05": p05, "p50": p50, "p95": p95 })
}

/// Adds decimals for a small `fraction`, so that it keeps two significant digits.
fn format_rate(fraction: f64) -> String {
    let decimals = if fraction > 0.0 { (-fraction.log10()).max(1.0) as usize } else { 1 };
    format!("{:.decimals$} %", 100.0 * fraction)
}

impl Simulation {
    /// The content of `simulation.json`.
    pub fn to_json(&self) -> String {
        let capacities =
            self.modes.iter().map(|(mode, tally)| (mode.to_string(), tally)).chain([("system".into(), &self.system)]);
        let sweep = self.sweep.iter().map(|point| {
            json!({
                "spacing_m": point.spacing, "cov": point.cov, "theta_m": point.theta,
                "mean_ratio": round_json(point.ratios[0]), "p05_ratio": round_json(point.ratios[1]), "fail_share": point.fail_fraction,
            })
        });
        format_document(json!({
            "simulated": true,
            "panels": self.study.panels,
            "slab_mm": serialize_tally(&self.slab, |t| t.0),
            "periphery_mm": serialize_tally(&self.periphery, |t| t.0),
            "governing_mm": serialize_tally(&self.governing, |t| t.0),
            "periphery_governs": self.periphery_governs(),
            "correlation_of_means": self.correlation_of_means().map(round_json),
            "load_kn": round_json(self.load.get().0),
            "capacity_kn": capacities.map(|(key, values)| (key, serialize_tally(values, |c| c.get().0))).collect::<Value>(),
            "verdict_shares": Verdict::ALL.map(|verdict| (verdict.to_string(), self.share(verdict))).into_iter().collect::<Value>(),
            "panels_confirmed": self.confirmed,
            "five_hole": {
                "accept_rate": self.five_hole.accept_rate(),
                "thin_rate": self.five_hole.thin_rate(),
                "accept_when_thin": self.five_hole.accept_when_thin(),
                "reject_when_sound": self.five_hole.reject_when_sound(),
            },
            "sweep": sweep.collect::<Value>(),
            "settings": merge_json(serialize_settings(&self.study, self.method), serialize_design(&self.study.design)),
            "warnings": self.warnings,
        }))
    }

    /// Writes `fields.png`, `histograms.png`, `means.png` and `simulation.json` into `directory`, and for a sweep
    /// `chart.png` and `sweep.csv`. An earlier simulation there is replaced atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let output = begin_output(directory.as_ref(), &self.study, &self.to_json())?;
        let mut files = vec![plots::render_fields(self)?, plots::render_histograms(self)?, plots::render_means(self)?];
        if !self.sweep.is_empty() {
            let rows = self.sweep.iter().map(|point| {
                let ([mean, p05], spacing, theta) = (point.ratios, point.spacing.0, point.theta.0);
                format!("{spacing},{},{theta},{mean:.4},{p05:.4},{}", point.cov, point.fail_fraction)
            });
            let header = "spacing_m,cov,theta_m,mean_ratio,p05_ratio,fail_share".to_owned();
            files.extend([plots::render_design_chart(self)?, join_lines([header].into_iter().chain(rows))]);
        }
        for (name, bytes) in PLOTS.into_iter().chain(SWEEP).zip(files) {
            output.write(name, |file| file.write_all(&bytes))?;
        }
        output.commit()
    }
}

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spread = |t: &Tally<Millimetres>| {
            format!("mean {:.1}, sd {:.2}, 5 % fractile {:.1}", t.mean(), t.sd(), t.fractile(0.05))
        };
        let rate = |fraction: Option<f64>| fraction.map_or("none (there were none)".into(), format_rate);
        let format_verdict = |verdict: Verdict| match (verdict, self.confirmed) {
            (Verdict::Unverified, None) => None,
            (Verdict::Unverified, Some(count)) => {
                Some(format!("{} unverified on their bolts (from {count} panels)", format_rate(self.share(verdict))))
            }
            _ => Some(format!("{} {verdict}", format_rate(self.share(verdict)))),
        };
        let verdicts = Verdict::ALL.into_iter().filter_map(format_verdict).collect::<Vec<_>>().join(", ");
        let (design, holes) = (&self.study.design, &self.five_hole);
        let (required, pattern) = (design.required_thickness(), design.format_bolt_pattern());
        let (mean, p05, governs) =
            (self.system.mean(), self.system.fractile(0.05), format_rate(self.periphery_governs()));
        let [accepted, rejected] = [holes.accept_when_thin(), holes.reject_when_sound()].map(rate);
        let facts = [
            ("Field", format_field(&self.study)),
            ("Slab", spread(&self.slab)),
            ("Periphery", format!("{}; it governs in {governs}", spread(&self.periphery))),
            ("Governing", spread(&self.governing)),
            ("Capacity", format!("mean {mean:.1}, 5 % fractile {p05:.1}, against a load of {:.1}", self.load)),
            ("Verdicts", format!("{verdicts}, with {required} required and bolts at {pattern}")),
            ("Five holes", format!("accept {} of all panels", format_rate(holes.accept_rate()))),
            ("", format!("accept {accepted} of the thin ones, and reject {rejected} of the sound ones")),
        ];
        let (count, governing) = (self.study.panels, self.governing.fractile(0.05));
        let headline =
            format!("In 95 % of {count} simulated panels, the governing thickness is at least {governing:.1}.");
        write_facts(f, &headline, &facts)?;
        if !self.sweep.is_empty() {
            f.write_str("\n\nGoverning thickness over mean:\nspacing, m     COV    θ, m    mean     5 %")?;
        }
        self.sweep.iter().try_for_each(|p| {
            write!(f, "\n{:>10}{:>8}{:>8}{:>8.3}{:>8.3}", p.spacing.0, p.cov, p.theta.0, p.ratios[0], p.ratios[1])
        })
    }
}

impl SimulatedMap {
    /// The content of `simulation.json`.
    pub fn to_json(&self) -> String {
        let statistics = self.map.statistics();
        format_document(json!({
            "simulated": true,
            "map": MAP[0],
            "size_m": self.map.grid.size().to_array().map(round_json),
            "mean_mm": statistics.map(|s| round_json(s.mean.0)),
            "cov": statistics.map(|s| round_json(s.cov())),
            "settings": serialize_settings(&self.study, self.method),
            "warnings": self.warnings,
        }))
    }

    /// Writes `thickness.csv`, `thickness.png` and `simulation.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>, progress: &dyn Progress) -> Result<()> {
        let output = begin_output(directory.as_ref(), &self.study, &self.to_json())?;
        progress.begin("Writing the map", self.map.shape()[0] as u64);
        let (title, required) =
            (format!("Simulated: {}", format_field(&self.study)), self.study.design.required_thickness());
        let plot = plot_map(self.map.grid, title, Some(required), 0, |canvas, frame| {
            frame.draw_thickness(canvas, &self.map, ColourScale(required))?;
            frame.draw_axes(canvas, ["Chainage, m", "Arc, m"])
        });
        let png = plot.to_png()?;
        output.write(MAP[0], |file| write_thickness_csv([(MAIN_REGION, &self.map)], file, progress))?;
        output.write(MAP[1], |file| file.write_all(&png))?;
        output.commit()
    }
}

impl fmt::Display for SimulatedMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.map.grid.size();
        let outcome = self.map.statistics().map_or_default(|s| format!("mean {:.1}, COV {:.3}", s.mean, s.cov()));
        let facts = [("Field", format_field(&self.study)), ("This map", outcome)];
        write_facts(f, &format!("A simulated lining of {:.1} by {:.1} m.", size.x, size.y), &facts)
    }
}
