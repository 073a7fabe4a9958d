//! Diagnostics about input that a table reader ignored or assumed.

use crate::text::{format_count, strip_control_chars};
use itertools::Itertools;
use std::fmt;

/// A diagnostic from reading one table.
#[derive(Debug, Clone, PartialEq)]
pub struct TableDiagnostic {
    /// The file name, without its directory.
    pub file: String,
    pub kind: TableDiagnosticKind,
}

#[derive(Debug, Clone, PartialEq)]
pub enum TableDiagnosticKind {
    /// Unused numeric columns, each with its 1-based number and heading, and the names of the columns that are read.
    UnusedColumns { columns: Vec<(usize, Option<String>)>, read: &'static str },
    /// Points that have angles and distances, and no coordinates.
    NoCoordinates { count: usize, first_line: usize },
    /// The file does not distinguish international from US survey feet, and its coordinates are large enough for that
    /// to matter.
    AmbiguousFoot,
    /// Survey formats have no thickness field, so the thickness was read from `field`.
    ThicknessSource { field: String },
    /// The point names of an axis are numeric, but were not used as chainage.
    NamesNotChainage,
}

impl fmt::Display for TableDiagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = strip_control_chars(&self.file);
        match &self.kind {
            TableDiagnosticKind::UnusedColumns { columns, read } => {
                let name = |(number, heading): &(usize, Option<String>)| match heading {
                    Some(heading) => format!("“{}”", strip_control_chars(heading)),
                    None => number.to_string(),
                };
                let names = columns.iter().map(name).join(", ");
                let (noun, verb) = if columns.len() == 1 { ("column", "was") } else { ("columns", "were") };
                write!(
                    f,
                    "In {file}, {noun} {names} of numbers {verb} not used. The columns that are read are {read}; \
                     give a column one of these names if that is what it holds."
                )
            }
            TableDiagnosticKind::NoCoordinates { count, first_line } => write!(
                f,
                "{file} has {} with no coordinates, the first on line {first_line}. Such records were left out; \
                 if they are points of this list, export their coordinates.",
                format_count(*count, "record")
            ),
            TableDiagnosticKind::AmbiguousFoot => write!(
                f,
                "{file} is in feet, which were taken as 0.3048 m. If they are US survey feet, its points are over 10 mm \
                 out; export it in metres."
            ),
            TableDiagnosticKind::ThicknessSource { field } => write!(
                f,
                "In {file}, the thickness was read from each point's {}, in millimetres where no unit is given. \
                 Check that this is what it holds.",
                strip_control_chars(field)
            ),
            TableDiagnosticKind::NamesNotChainage => write!(
                f,
                "The numbers in the points' names in {file} were not used, so chainage is counted from its first point. \
                 For the project's chainage, give a table with a column chainage."
            ),
        }
    }
}
