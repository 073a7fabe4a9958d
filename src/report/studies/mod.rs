//! The results of the designer's jobs as text, JSON, tables and plots.

mod cracking;
mod debond;
mod debond_study;
mod design;
mod fit;
mod hand_check;
mod mechanism;
mod refined;
mod simulation;
mod simulation_plots;
mod slab;
mod slab_plots;
mod slab_study;

pub use design::{format_probability, serialize_probability};

use super::format::{merge_json, round_json, serialize_design};
use crate::inspection::analysis::Specimen;
use crate::studies::analysis::RatioStatistics;
use crate::studies::simulation::Study;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

pub fn serialize_field(study: &Study) -> Value {
    let c = &study.correlation;
    json!({
        "field": {
            "mean_mm": study.mean, "cov": study.cov, "distribution": study.distribution.to_string(),
            "model": c.model.to_string(), "smoothness": c.model.smoothness(),
            "theta_along_m": c.theta_along, "theta_around_m": c.theta_around, "nugget": c.nugget,
        },
        "seed": study.seed,
        "cell_m": study.cell,
    })
}

pub fn format_field(study: &Study) -> String {
    format!("mean {}, {}", study.mean, format_variability(study))
}

pub fn format_variability(study: &Study) -> String {
    let c = &study.correlation;
    let theta = match c.theta_along == c.theta_around {
        true => c.theta_along.to_string(),
        false => format!("{} along and {} around", c.theta_along, c.theta_around),
    };
    let nugget = if c.nugget > 0.0 { format!(", nugget {}", c.nugget) } else { String::new() };
    let holes = if study.holes.is_some() { "; through the drilled holes" } else { "" };
    format!("{}, COV {}; {} correlation, θ {theta}{nugget}{holes}", study.distribution, study.cov, c.model)
}

fn serialize_study(study: &Study) -> Value {
    merge_json(serialize_field(study), serialize_design(&study.design))
}

fn serialize_ratios(ratios: RatioStatistics) -> Value {
    let [mean, cov, p05, min] = [ratios.mean, ratios.cov, ratios.p05, ratios.min].map(round_json);
    json!({ "mean": mean, "cov": cov, "p05": p05, "least": min })
}

fn serialize_file_name(path: &Option<PathBuf>) -> Value {
    json!(path.as_deref().and_then(Path::file_name).map(|name| name.to_string_lossy()))
}

impl Specimen {
    /// The keys that every analysis of one panel has.
    fn to_value(&self) -> Value {
        let (means, sides) = (&self.rule.means, self.outline.sides());
        json!({
            "map": serialize_file_name(&self.file),
            "size_m": sides.to_array().map(round_json),
            "slab_mean_mm": round_json(means.slab.0),
            "periphery_mean_mm": round_json(means.periphery.0),
            "filled": self.filled.map(|(fill, area)| json!({ "with": fill.to_string(), "area_m2": round_json(area.0) })),
            "settings": serialize_design(&self.design),
        })
    }

    fn describe(&self) -> String {
        let (means, [x, y]) = (&self.rule.means, self.outline.sides().to_array());
        format!("{x:.2} by {y:.2} m; slab mean {:.1}, periphery mean {:.1}", means.slab, means.periphery)
    }

    /// The suffix of a headline if the panel had gaps.
    fn format_gap_note(&self) -> String {
        self.filled.map_or_default(|(fill, area)| format!(", with {area:.4} of gaps filled ({fill})"))
    }
}
