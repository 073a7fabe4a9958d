//! The schema of the design file, for forms. Limits come from the reader and help from the template, so neither is
//! duplicated.

use super::Design;
use shotcrete_core::error::Result;
use shotcrete_core::input::{Settings, ValueType};
use std::path::Path;

/// The values under this prefix are distributions, which need several form fields.
const SCATTER_PREFIX: &str = "scatter.";

/// A key of the design file that takes one scalar value.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct DesignKey {
    /// With its table, as in `bolts.spacing_m`.
    pub name: String,
    /// The template's comment on it.
    pub help: String,
    /// The default; `None` if there is none, or if it depends on other keys.
    pub default: Option<String>,
    /// The minimum and the maximum, for a number.
    pub limits: Option<[f64; 2]>,
    /// Empty if it has none.
    pub unit: &'static str,
    /// The accepted values. A key with neither these nor limits takes any text.
    pub choices: Vec<String>,
}

impl Design {
    /// Every key outside `[scatter]` and the zones, in the order of [`Self::TEMPLATE`].
    pub fn keys() -> Vec<DesignKey> {
        let mut settings = Settings::default();
        let defaults = Self::take_design(&mut settings).expect("the defaults are within their own limits").record;
        let (defaults, comments) = (defaults.list_entries(), parse_template_comments());
        let mut keys: Vec<DesignKey> = Vec::new();
        for (name, value_type) in settings.schema.iter().filter(|(name, _)| !name.starts_with(SCATTER_PREFIX)) {
            let (limits, choices) = match value_type {
                ValueType::Number(limits) => (Some(*limits), Vec::new()),
                ValueType::OneOf(choices) => (None, choices.clone()),
                ValueType::Text => (None, Vec::new()),
            };
            keys.push(DesignKey {
                name: name.clone(),
                help: comments.iter().find(|(key, _)| key == name).map(|(_, help)| help.clone()).unwrap_or_default(),
                default: defaults.iter().find(|(key, ..)| key == name).map(|(_, value, _)| value.clone()),
                limits: limits.map(|limits| [limits.min, limits.max]),
                unit: limits.map_or("", |limits| limits.unit),
                choices,
            });
        }
        keys.sort_by_key(|key| comments.iter().position(|(name, _)| *name == key.name).unwrap_or(usize::MAX));
        keys
    }

    /// A design file's text, whatever its encoding, as [`Self::read`] sees it.
    pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
        Settings::read_text(path.as_ref())
    }
}

/// Returns each key in the template, commented out or not, with its trailing comment.
fn parse_template_comments() -> Vec<(String, String)> {
    let (mut table, mut comments) = ("", Vec::<(String, String)>::new());
    for line in Design::TEMPLATE.lines() {
        let line = line.strip_prefix("# ").unwrap_or(line);
        let (setting, comment) = line.split_once("# ").unwrap_or((line, ""));
        if line.starts_with('[') {
            table = line.trim_matches(['[', ']']);
        } else if let Some((key, _)) = setting.split_once(" = ") {
            comments.push((format!("{table}.{key}"), comment.to_owned()));
        } else if let Some((_, help)) = comments.last_mut().filter(|_| setting.trim().is_empty() && !comment.is_empty())
        {
            *help = format!("{help} {comment}");
        }
    }
    comments
}
