//! The slab study as text, JSON, tables and plots.

use super::slab::name_load;
use super::{format_field, serialize_ratios, serialize_study};
use crate::report::format::{format_document, join_lines, merge_json, round_json, write_files};
use crate::studies::analysis::{BOLT_REFERENCES, LOADS, RULES, RatioStatistics, SlabSeries, SlabStudy};
use crate::studies::simulation::Study;
use itertools::{Itertools, iproduct};
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use std::fmt;
use std::path::Path;

/// Index of the minimum rule in [`RULES`].
pub(super) const MINIMUM: usize = 2;
const FACTOR_COLUMNS: &str = "factor_mean,factor_cov,factor_p05,factor_least";

impl SlabSeries {
    /// The bolt spacing, θ and the COV.
    pub(super) fn parameters(&self) -> [f64; 3] {
        [self.study.design.bolt_spacing().0, self.study.correlation.theta_along.0, self.study.cov]
    }

    fn to_value(&self) -> Value {
        let [spacing, theta, cov] = self.parameters();
        let load_entry = |load: usize| {
            let rules = (0..RULES.len()).map(|rule| (RULES[rule], serialize_ratios(self.model_factor(load, rule))));
            let entry = rules.chain([("mesh_correction", round_json(self.mesh_correction[load]))]).collect::<Value>();
            (LOADS[load].to_string().replace('-', "_"), entry)
        };
        let on_bolts = (0..).zip(BOLT_REFERENCES).map(|(k, name)| (name, serialize_ratios(self.factor_on_bolts(k))));
        let factors = (0..LOADS.len()).map(load_entry).chain([("block_on_bolts".into(), on_bolts.collect())]);
        merge_json(json!({ "spacing_m": spacing, "theta_m": theta, "cov": cov }), factors.collect())
    }

    /// A CSV row of the series' parameters, its count of fields, the columns `case`, and the statistics of `factor`.
    fn format_factor_row(&self, case: &str, factor: RatioStatistics) -> String {
        let (parameters, values) = (self.parameters(), [factor.mean, factor.cov, factor.p05, factor.min]);
        format!("{},{},{case},{:.4}", parameters.iter().format(","), self.trials.len(), values.iter().format(","))
    }
}

impl SlabStudy {
    pub(super) fn count_fields(&self) -> usize {
        self.series.iter().map(|series| series.trials.len()).sum()
    }

    pub(super) fn format_fields(&self) -> String {
        let Study { panels, distribution, correlation, .. } = &self.study;
        match &self.series[..] {
            [only] => format_field(&only.study),
            all => format!(
                "{panels} for each of {} combinations; {distribution}, {} correlation",
                all.len(),
                correlation.model
            ),
        }
    }

    /// `model-factors.csv`. Its first line gives the provenance, since a copy of it is compiled into the program.
    fn format_factors_csv(&self) -> Vec<u8> {
        let (Study { seed, cell, design, .. }, fields) = (&self.study, self.format_fields().replace(',', ";"));
        let settings = format!("seed {seed}; cells of {cell}; inset {}; band {}", design.band.inset, design.band.width);
        let origin = format!("# Simulated by shotcrete {} slab-study: {fields}; {settings}", env!("CARGO_PKG_VERSION"));
        let header = format!("spacing_m,theta_m,cov,fields,load,even_slab,{FACTOR_COLUMNS},mesh_correction");
        let rows = iproduct!(&self.series, 0..LOADS.len(), 0..RULES.len()).map(|(series, load, rule)| {
            let row =
                series.format_factor_row(&format!("{},{}", LOADS[load], RULES[rule]), series.model_factor(load, rule));
            format!("{row},{:.4}", series.mesh_correction[load])
        });
        join_lines([origin, header].into_iter().chain(rows))
    }

    fn format_bolts_csv(&self) -> Vec<u8> {
        let header = format!("spacing_m,theta_m,cov,fields,against,{FACTOR_COLUMNS}");
        let cases = iproduct!(&self.series, 0..BOLT_REFERENCES.len());
        let rows = cases.map(|(series, k)| series.format_factor_row(BOLT_REFERENCES[k], series.factor_on_bolts(k)));
        join_lines([header].into_iter().chain(rows))
    }

    /// `slabs.csv`, with one row for each field.
    fn format_slabs_csv(&self) -> Vec<u8> {
        let header =
            "spacing_m,theta_m,cov,slab_mean_mm,periphery_mean_mm,block_kn,guided_block_kn,uniform_kn,on_bolts_kn";
        let trials = self.series.iter().flat_map(|series| iproduct!([series.parameters()], &series.trials));
        let rows = trials.map(|(parameters, trial)| {
            let [block, guided, uniform] = trial.uneven;
            let values = [trial.means.slab.0, trial.means.periphery.0, block, guided, uniform, trial.on_bolts];
            format!("{},{:.2}", parameters.iter().format(","), values.iter().format(","))
        });
        join_lines([header.into()].into_iter().chain(rows))
    }

    /// The content of `slab-study.json`.
    pub fn to_json(&self) -> String {
        format_document(json!({
            "simulated": true,
            "fields": self.count_fields(),
            "model_factors": self.series.iter().map(SlabSeries::to_value).collect::<Value>(),
            "settings": serialize_study(&self.study),
            "warnings": self.warnings,
        }))
    }

    /// Writes `model-factors.csv`, `on-bolts.csv`, `slabs.csv`, `model-factors.png`, `slab-loads.png`,
    /// `slab-mechanisms.png` and `slab-study.json` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let files = [
            ("model-factors.csv", self.format_factors_csv()),
            ("on-bolts.csv", self.format_bolts_csv()),
            ("slabs.csv", self.format_slabs_csv()),
            ("model-factors.png", self.render_factors()?),
            ("slab-loads.png", self.render_loads()?),
            ("slab-mechanisms.png", self.render_mechanisms()?),
            ("slab-study.json", join_lines([self.to_json()])),
        ];
        write_files(directory.as_ref(), [&self.study.holes], &files)
    }
}

impl fmt::Display for SlabStudy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.count_fields();
        writeln!(f, "The load of {count} simulated slabs, over that of an even slab of the lesser mean.")?;
        write!(f, "{:<11}{}\n\n{:24}", "Fields", self.format_fields(), "")?;
        LOADS.iter().try_for_each(|&load| write!(f, "{:>23}", name_load(load)))?;
        write!(f, "{:>23}", "tilting, on bolts")?;
        write!(f, "\nspacing, m   θ, m    COV{}", "     mean    COV    5 %".repeat(LOADS.len() + 1))?;
        for series in &self.series {
            let [spacing, theta, cov] = series.parameters();
            write!(f, "\n{spacing:>10}{theta:>7}{cov:>7}")?;
            let factors = (0..LOADS.len()).map(|load| series.model_factor(load, MINIMUM));
            for factor in factors.chain([series.factor_on_bolts(0)]) {
                write!(f, "{:>9.3}{:>7.3}{:>7.3}", factor.mean, factor.cov, factor.p05)?;
            }
        }
        writeln!(f)
    }
}
