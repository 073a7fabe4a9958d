//! The text, JSON and files of a [`Shrinkage`].

use super::{ModelBasis, describe_fibres, format_ceil};
use crate::report::format::{format_document, join_lines, round_json, serialize_design, write_facts, write_files};
use crate::report::studies::serialize_file_name;
use crate::studies::cracking::{DryingState, FirstCrack, MAX_UNBONDED, MappedStrip, Shrinkage, ShrinkageOptions};
use serde_json::{Value, json};
use shotcrete_core::error::Result;
use std::fmt;
use std::path::Path;

pub(super) const BASIS: ModelBasis = ModelBasis {
    against_source: "Not validated beyond the trends in Sjölander (2020). With creep, five test slabs that cracked are \
                     matched within a factor of 2.2, mostly too late. Without creep, as he assumes, our diffusion cracks \
                     5 to 9 times earlier than his model. No measured crack width was at hand. Nothing was tuned.",
    assumed: &[
        "Recalled and unconfirmed: the moisture constants (D1 = 864/f_ck mm²/day, α0 = 0.05, Hc = 0.80, n = 15), and the \
         5.82 thicknesses whose shrinkage a bonded crack collects.",
        "Our own: a surface factor of 5 mm/day, dry rock that takes no moisture, and the formula for the width.",
        "Shrinkage and creep are those of cast concrete in EN 1992-1-1; sprayed concrete may shrink more.",
    ],
};

impl FirstCrack {
    /// As in "after 11 to 32 days"; `None` if there is no crack.
    fn format_days(&self) -> Option<String> {
        let format = |days: f64| if days < 9.95 { format!("{days:.1}") } else { format!("{days:.0}") };
        self.early.map(format).map(|early| match self.mean {
            Some(mean) => format!("after {early} to {} days", format(mean)),
            None => format!("after {early} days at the earliest"),
        })
    }

    pub(super) fn describe(&self) -> String {
        self.format_days().unwrap_or("none in ten years".into())
    }

    fn to_value(self) -> Value {
        json!({ "early": self.early.map(round_json), "mean": self.mean.map(round_json) })
    }
}

impl MappedStrip {
    fn axis_name(&self) -> &'static str {
        ["chainage", "arc"][self.axis]
    }

    pub(super) fn describe(&self) -> String {
        let (axis, position, thickness) = (self.axis_name(), self.crack.place, self.crack.thickness);
        format!("likely at {axis} {position:.2}, where the lining is {thickness:.0} against a mean of {:.0}", self.mean)
    }

    fn to_value(&self) -> Value {
        json!({
            format!("{}_m", self.axis_name()): round_json(self.crack.place.0),
            "thickness_mm": round_json(self.crack.thickness.0),
            "mean_thickness_mm": round_json(self.mean.0),
            "searched_m": [round_json(self.searched.start), round_json(self.searched.end)],
            "map": serialize_file_name(&self.file),
        })
    }
}

impl Shrinkage {
    pub(super) fn format_outcome(&self) -> String {
        let describe = |length| format!("Over {length} without bond, the lining");
        let lining = self.unbonded().map_or("The bonded lining".into(), describe);
        match self.first_crack.format_days() {
            None => format!("{lining} is not expected to crack in ten years."),
            Some(when) if self.first_crack.mean.is_some() => format!("{lining} cracks {when} of drying."),
            Some(when) => format!("{lining} may crack, {when}."),
        }
    }

    fn format_headline(&self) -> String {
        let (width, limit) = (format_ceil(self.crack_width.0, 2), self.options.crack_limit);
        let against = if self.crack_width <= limit { "within" } else { "OVER" };
        let crack = if self.first_crack.early.is_some() { "A crack" } else { "If it does, a crack" };
        let opening = format!(" {crack} opens to {width} mm, {against} the limit of {limit}.");
        self.format_outcome() + if self.crack_width.0 == 0.0 { "" } else { &opening }
    }

    /// The longest unbonded length, rounded down.
    pub(super) fn format_max_unbonded(&self) -> String {
        match self.longest_unbonded {
            None => "none, since even a bonded lining's cracks are wider".into(),
            Some(MAX_UNBONDED) => format!("{MAX_UNBONDED} or more"),
            Some(length) => format!("at most {:.2} m", (100.0 * length.0).floor() / 100.0),
        }
    }

    pub(super) fn format_exposure(&self) -> String {
        let ShrinkageOptions { humidity_percent, cured_days, cement, creep, .. } = self.options;
        let creep = if creep { "with creep" } else { "no creep" };
        format!("air at {humidity_percent} %, after {cured_days} days of curing; cement {cement}; {creep}")
    }

    /// The content of `shrinkage.json`.
    pub fn to_json(&self) -> String {
        let options = &self.options;
        format_document(json!({
            "first_crack_days": self.first_crack.to_value(),
            "governing_curve": self.governing_curve.to_string(),
            "by_curve": { "diffusion": self.by_curve[0].to_value(), "en1992": self.by_curve[1].to_value() },
            "free_shrinkage_microstrain": round_json(self.free_microstrain),
            "crack_width_mm": round_json(self.crack_width.0),
            "crack_width_plain_mm": round_json(self.crack_width_plain.0),
            "crack_spacing_m": round_json(self.crack_spacing.0),
            "crack_limit_mm": options.crack_limit,
            "longest_unbonded_m": self.longest_unbonded.map(|length| (1e3 * length.0).floor() / 1e3),
            "likely_crack": self.strip.as_ref().map(MappedStrip::to_value),
            "thickness_mm": round_json(self.thickness.0),
            "unbonded_m": self.unbonded(),
            "humidity_percent": options.humidity_percent,
            "cured_days": options.cured_days,
            "cement": options.cement.to_string(),
            "final_shrinkage_microstrain": options.final_microstrain,
            "creep": options.creep,
            "fibres": options.fibres.to_string(),
            "against_source": BASIS.against_source,
            "assumed": BASIS.assumed,
            "warnings": self.warnings,
            "settings": serialize_design(&options.design),
        }))
    }

    /// Writes `curve.csv`, `curve.png`, `shrinkage.json` and, for a map, `crack.png` into `directory`, atomically.
    pub fn write(&self, directory: impl AsRef<Path>) -> Result<()> {
        let header = "days,mean_humidity,shrinkage_microstrain,stress_mpa,strength_mpa,en1992_shrinkage_microstrain,en1992_stress_mpa";
        let rows = self.history.iter().map(|day| {
            let DryingState { days, humidity, stress: [stress, code_stress], strength, .. } = day;
            let [strain, code_strain] = day.shrinkage.map(|strain| 1e6 * strain);
            format!("{days:.5},{humidity:.4},{strain:.2},{stress:.4},{strength:.4},{code_strain:.2},{code_stress:.4}")
        });
        let mut files = vec![
            ("curve.csv", join_lines([header.into()].into_iter().chain(rows))),
            ("curve.png", self.render_png()?),
            ("shrinkage.json", join_lines([self.to_json()])),
        ];
        if let Some(strip) = &self.strip {
            files.push(("crack.png", strip.render_png(self.options.design.required_thickness())?));
        }
        let map_file = self.strip.as_ref().map_or(&None, |strip| &strip.file);
        write_files(directory.as_ref(), [&self.options.design.file, map_file], &files)
    }
}

impl fmt::Display for Shrinkage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [diffusion, code] = self.by_curve.map(|crack| crack.describe());
        let fibres = describe_fibres(self.options.fibres, &self.law);
        let spacing = match self.unbonded() {
            Some(_) => "one crack takes it all".into(),
            None => format!("about {:.2} apart, or closer and finer", self.crack_spacing),
        };
        let [width, plain] = [self.crack_width, self.crack_width_plain].map(|width| format_ceil(width.0, 2));
        let mut facts = Vec::from_iter(self.strip.as_ref().map(|strip| ("Place", strip.describe())));
        facts.extend([
            ("Unbonded", format!("for cracks within {}: {}", self.options.crack_limit, self.format_max_unbonded())),
            ("Lining", format!("{:.0} with {fibres}; {}", self.thickness, self.format_exposure())),
            ("Shrinkage", format!("{:.0} microstrain in ten years, if it were free", self.free_microstrain)),
            ("Cracks", format!("by diffusion {diffusion}; by the curve of EN 1992-1-1 {code}")),
            ("Width", format!("{width} mm after ten years, and {plain} mm without fibres; {spacing}")),
        ]);
        facts.extend(BASIS.list_facts());
        write_facts(f, &self.format_headline(), &facts)
    }
}
