//! The text and JSON of a hand calculation.

use crate::report::format::{format_document, merge_json};
use crate::studies::worked::Worked;
use serde::Serialize;
use serde_json::json;
use shotcrete_structural::capacity::Step;
use std::fmt;

pub(crate) fn write_steps(f: &mut fmt::Formatter<'_>, steps: &[Step]) -> fmt::Result {
    steps.iter().try_for_each(|Step { name, formula, numbers, result, source, .. }| {
        write!(f, "\n\n{name:<16}{formula}   [{source}]\n{:14}= {numbers}\n{:14}= {result}", "", "")
    })
}

impl<T: Serialize> Worked<T> {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        format_document(merge_json(json!(self.result), json!({ "working": self.working, "warnings": self.warnings })))
    }
}

/// The headline and the working.
impl<T> fmt::Display for Worked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline)?;
        write_steps(f, &self.working)
    }
}
