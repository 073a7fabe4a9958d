//! The statistics of a scan, as text and JSON.

use super::format::{format_document, write_facts};
use crate::inspection::scan_info::ScanInfo;
use shotcrete_core::text::format_count;
use std::fmt;

impl ScanInfo {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        format_document(serde_json::json!(self))
    }
}

impl fmt::Display for ScanInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match (&self.unit, &self.vertical_unit) {
            (None, Some(vertical)) => format!("{vertical} for heights; a check needs the option `unit` for x and y"),
            (None, None) => "not stated; a check takes metres unless the option `unit` is given".into(),
            (Some(unit), Some(vertical)) if unit != vertical => format!("{unit}, with heights in {vertical}"),
            (Some(unit), _) => unit.clone(),
        };
        let size = self.min.zip(self.max).map(|(min, max)| [0, 1, 2].map(|axis| max[axis] - min[axis]));
        let rows = [("Least", self.min), ("Greatest", self.max), ("Size", size), ("Centroid", self.centroid)];
        let mut facts = vec![("Unit", unit)];
        if let count @ 1.. = self.points_left_out {
            facts.insert(
                0,
                ("Left out", format!("{count} of them, which the scan marks as withheld, synthetic or noise")),
            );
        }
        facts.extend(rows.iter().filter_map(|&(label, xyz)| Some((label, xyz?.map(|v| format!("{v:15.4}")).concat()))));
        write_facts(f, &format!("{} points in {}.", self.points, format_count(self.files, "file")), &facts)
    }
}
