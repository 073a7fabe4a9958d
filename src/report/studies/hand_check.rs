//! The check of one panel of uniform thickness, as text and JSON.

use crate::model::verdict::Verdict;
use crate::report::format::{format_document, format_utilisation, merge_json, serialize_capacity, serialize_design};
use crate::studies::sizing::HandCheck;
use serde_json::json;
use std::fmt;

impl HandCheck {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        let base = json!({ "verdict": self.verdict, "thickness_mm": self.thickness });
        let rest = json!({
            "elastic": self.elastic,
            "working": self.working,
            "settings": serialize_design(&self.design),
            "warnings": self.warnings,
        });
        format_document(merge_json(merge_json(base, serialize_capacity(Some(&self.capacity))), rest))
    }
}

/// The verdict and the working.
impl fmt::Display for HandCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (c, required) = (&self.capacity, self.design.required_thickness());
        let outcome = match self.verdict {
            Verdict::Pass => format!("carries the loose block and has the required {required}"),
            Verdict::Thin => format!("carries the loose block, but is under the required {required}"),
            Verdict::Unverified => "carries the loose block by the rule, but is not shown to on its bolt plates".into(),
            Verdict::Fail => "cannot carry the loose block".into(),
        };
        writeln!(f, "{}: a panel of {} {outcome}.", self.verdict.to_string().to_uppercase(), self.thickness)?;
        let (utilisation, mode) = (format_utilisation(c), c.mode());
        write!(f, "Utilisation {utilisation} in {mode}: load {:.2}, capacity {:.2}.", c.load, c.system())?;
        super::design::write_steps(f, &self.working)
    }
}
