//! A slab's collapse as text, JSON and files.

use crate::inspection::analysis::SlabCollapse;
use crate::report::format::*;
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use shotcrete_structural::mechanics::{SlabLoad, SlabSupport};
use std::fmt;
use std::path::Path;

pub(super) fn name_load(load: SlabLoad) -> &'static str {
    match load {
        SlabLoad::Block => "tilting block",
        SlabLoad::GuidedBlock => "guided block",
        SlabLoad::Uniform => "uniform load",
    }
}

impl SlabCollapse {
    /// The JSON keys of the result, without the panel.
    pub(super) fn to_value(&self) -> Value {
        json!({
            "collapse_load_kn": round_json(self.load.get().0),
            "error_kn": round_json(self.error.0),
            "support": self.slab.support.to_string(),
            "load": self.slab.load.to_string(),
            "mesh": self.divisions,
            "warnings": self.warnings,
        })
    }

    /// The content of `slab.json`.
    pub fn to_json(&self) -> String {
        let rule = self.specimen.rule.capacity();
        let rule = json!({
            "load_kn": rule.map(|rule| round_json(rule.load.get().0)),
            "rule_flexure_kn": rule.map(|rule| round_json(rule.flexure.get().0)),
        });
        format_document(merge_json(merge_json(self.to_value(), rule), self.specimen.to_value()))
    }

    /// Writes `mechanism.png` and `slab.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let files = [("mechanism.png", self.render_png()?), ("slab.json", join_lines([self.to_json()]))];
        write_files(directory.as_ref(), [&self.specimen.file], &files)
    }

    pub(super) fn format_load(&self) -> String {
        format!("{} ± {:.1} kN", format_capacity(self.load.get().0), (self.error.0 * 10.0).ceil() / 10.0)
    }

    pub(super) fn headline(&self) -> String {
        format!("The slab collapses under {}{}.", self.format_load(), self.specimen.format_gap_note())
    }

    pub(super) fn format_case(&self) -> String {
        let support = match self.slab.support {
            SlabSupport::Simple => "simply supported edges",
            SlabSupport::Clamped => "clamped edges",
            SlabSupport::Bolts => "four bolt plates, continuous with its neighbours",
            SlabSupport::Corners => "four corners",
            SlabSupport::OneWay => "two simply supported edges",
        };
        format!("A {}, on {support}.", name_load(self.slab.load))
    }
}

impl fmt::Display for SlabCollapse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [along, around] = self.divisions;
        let mut facts = vec![
            ("Panel", self.specimen.describe()),
            ("Case", self.format_case()),
            ("Mesh", format!("{along} × {around}; the error is estimated from one half as fine")),
        ];
        if let Some(rule) = self.specimen.rule.capacity() {
            let flexure = format_capacity(rule.flexure.get().0);
            facts.push(("Rule", format!("{flexure} kN in flexure, against a block of {:.1}", rule.load)));
        }
        facts.push(("Scope", "design values, for bending alone: not punching, shear or bond".into()));
        write_facts(f, &self.headline(), &facts)
    }
}
