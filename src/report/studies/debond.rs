//! Debonding as text, JSON and files.

use super::serialize_file_name;
use crate::inspection::analysis::Debonding;
use crate::report::format::*;
use crate::report::plot::*;
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use std::fmt;
use std::path::Path;

impl Debonding {
    /// Each block's name, and its curve of displacement in mm against load in kN/m.
    fn curves(&self) -> [(&'static str, Vec<(f64, f64)>); 2] {
        [("tilting", &self.tilting_curve), ("guided", &self.curve)]
            .map(|(name, curve)| (name, curve.iter().map(|(push, load)| (push.0, load.0)).collect()))
    }

    /// The JSON keys of the result, without the panel and the curves.
    pub(super) fn to_value(&self) -> Value {
        let band = self.band.map(|band| [1e3 * band.thickness, band.strength / 1e6].map(round_json));
        let [mean, min] = band.map(|[thickness, bond]| json!({ "thickness_mm": thickness, "bond_mpa": bond }));
        json!({
            "unclamped_capacity_kn_per_m": round_json(self.unclamped_capacity.0),
            "unclamped_design_capacity_kn": round_json(self.unclamped_whole().get().0),
            "capacity_kn_per_m": round_json(self.capacity.0),
            "guided_capacity_kn_per_m": round_json(self.guided_capacity.0),
            "design_capacity_kn": round_json(self.whole.get().0),
            "band": { "width_mm": round_json(self.band_width.0), "mean": mean, "least": min },
            "joint_stress_mpa": round_json(self.joint_stress.0),
            "modulus_gpa": round_json(self.modulus.0),
            "bond_energy_n_per_m": round_json(self.bond.energy()),
            "warnings": self.warnings,
        })
    }

    /// The content of `debond.json`.
    pub fn to_json(&self) -> String {
        let rule = self.specimen.rule.capacity();
        let point = |(push, load)| json!({ "push_mm": round_json(push), "load_kn_per_m": round_json(load) });
        let curves = self.curves().map(|(name, curve)| (name, curve.into_iter().map(point).collect::<Value>()));
        let rest = json!({
            "load_kn": rule.map(|rule| round_json(rule.load.get().0)),
            "rule_bond_kn": rule.map(|rule| round_json(rule.bond.get().0)),
            "curves": Value::from_iter(curves),
            "bond_map": serialize_file_name(&self.bond_map),
        });
        format_document(merge_json(merge_json(self.to_value(), rest), self.specimen.to_value()))
    }

    /// Writes `curve.csv`, `curve.png` and `debond.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let mut lines = vec!["block,push_mm,load_kn_per_m".to_owned()];
        for (name, curve) in self.curves() {
            lines.extend(curve.iter().map(|(push, load)| format!("{name},{push:.5},{load:.3}")));
        }
        let json = join_lines([self.to_json()]);
        let files = [("curve.csv", join_lines(lines)), ("curve.png", self.render_png()?), ("debond.json", json)];
        write_files(directory.as_ref(), [&self.specimen.file, &self.bond_map], &files)
    }

    /// The content of `curve.png`.
    pub(crate) fn render_png(&self) -> Result<Vec<u8>> {
        let curves = self.curves();
        let points = || curves.iter().flat_map(|curve| &curve.1).chain(&[(0.01, 1.0)]);
        render_png((900, 520), |canvas| {
            let note = "The curves are for the clamped lining, with no partial factor. A tilting block's ends where it topples.";
            let area = draw_heading(canvas, &self.headline(), note)?;
            let x = ("Push of the block, mm", fit_range(points().map(|point| point.0)));
            let y = ("Load, kN a metre of edge", fit_range(points().map(|point| point.1)));
            let mut chart = XyChart::new(&area, "", x, y)?;
            for ((name, curve), colour) in curves.iter().zip(COLOURS).rev().filter(|(entry, _)| !entry.1.is_empty()) {
                chart.draw_line(curve.iter().copied(), colour, &format!("{name} block"))?;
            }
            chart.draw_legend(SeriesLabelPosition::LowerRight)
        })
    }

    fn headline(&self) -> String {
        let capacity = format_capacity(self.unclamped_capacity.0);
        format!("The bond carries {capacity} kN a metre of edge{}.", self.specimen.format_gap_note())
    }
}

impl fmt::Display for Debonding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [mean, min] =
            self.band.map(|band| format!("{:.1} mm and {:.2} MPa", 1e3 * band.thickness, band.strength / 1e6));
        let peaks = [self.unclamped_capacity, self.capacity, self.guided_capacity];
        let [bonded, tilting, guided] = peaks.map(|peak| format_capacity(peak.0));
        let [whole, clamped] = [self.unclamped_whole(), self.whole].map(|load| format_capacity(load.get().0));
        let Self { modulus, joint_stress, band_width, .. } = self;
        let mut facts = vec![
            ("Panel", self.specimen.describe()),
            ("Peak", format!("{bonded} kN/m if the lining is only bonded to the block; no partial factor")),
            (
                "Clamped",
                format!("{tilting} kN/m if it is clamped to a block that may tilt, {guided} if that is guided"),
            ),
            ("Band", format!("{band_width:.0} wide; mean {mean}, least {min}")),
            ("Lining", format!("modulus {modulus:.1}; bent to {joint_stress:.1} at the joint if clamped")),
            ("Design", format!("{whole} kN along the whole edge, or {clamped} if clamped")),
        ];
        if let Some(rule) = self.specimen.rule.capacity() {
            let bond = format_capacity(rule.bond.get().0);
            facts.push(("Rule", format!("{bond} kN in bond, against a block of {:.1}; the rule decides", rule.load)));
        }
        write_facts(f, &self.headline(), &facts)
    }
}
