//! Recognises summary rows (sums, means), which must not be read as measurements.

use super::columns::Column;
use super::header::Heading;
use crate::error::Error;

#[rustfmt::skip]
const LABEL: Column = Column {
    name: "",
    aliases: &[
        "total", "totals", "subtotal", "grandtotal", "sum", "mean", "average", "avg", "median", "min", "max", "count",
        "minimum", "maximum", "totalt", "gjennomsnitt", "snitt", "middel", "middelverdi", "antall",
        "summa", "medel", "medelvärde", "antal", "yhteensä", "keskiarvo",
        "summe", "gesamt", "mittel", "mittelwert", "durchschnitt", "anzahl",
    ],
    metres_per_unit: 1.0,
};

/// Whether `field` labels a summary row.
pub(super) fn is_label(field: &str) -> bool {
    // Point names contain digits, which skips the slow parse for the rows of a scan.
    !field.bytes().any(|b| b.is_ascii_digit()) && Heading::parse(field).rank_match(&LABEL).is_some()
}

/// Whether a line begins with such a label, as `Total: 12 bolts` does.
pub(super) fn begins_with_label(line: &str) -> bool {
    let mut words = line.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric());
    words.find(|word| !word.is_empty()).is_some_and(is_label)
}

pub fn create_error() -> Error {
    let cause = "the row is a total or another summary of the rows, and not a measurement";
    Error::new("summary_row", cause, "Remove the row, or rename it if it is a measurement")
}
