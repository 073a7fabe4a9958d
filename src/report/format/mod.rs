//! Number formats, JSON documents, tables and file output that all reports share.

mod files;
mod html;
mod json;
mod table;
mod thickness_csv;

pub use files::{join_lines, protect_inputs, write_files};
pub(crate) use html::html_table;
pub use html::{ColumnKind, HtmlTable, STYLE, TitleBlock, encode_base64, escape_script, list_names};
pub use json::{format_document, merge_json, round_json, serialize_capacity, serialize_design, serialize_inputs};
pub(crate) use table::data_table;
pub use table::{DataTable, TableValue, integer, millimetres, number, scientific, text};
pub use thickness_csv::write_thickness_csv;

use crate::model::design::ThicknessRule;
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::Capacity;
use std::fmt;

/// A label and its text.
pub type Fact = (&'static str, String);

/// Writes `headline`, and then one labelled line for each of `facts`.
pub fn write_facts(f: &mut fmt::Formatter<'_>, headline: &str, facts: &[(&str, String)]) -> fmt::Result {
    f.write_str(headline)?;
    facts.iter().try_for_each(|(label, text)| write!(f, "\n{label:<11}{text}"))
}

/// Rounds `value` exactly as a CSV file does, so that all formats agree. Negative zero becomes zero.
pub fn round_decimals(value: f64, decimals: usize) -> f64 {
    format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
}

/// Formats `value` with `decimals`, and without a sign on zero.
pub fn format_fixed(value: f64, decimals: usize) -> String {
    format!("{:.decimals$}", round_decimals(value, decimals))
}

/// Formats `value` without trailing zeros or a sign on zero.
pub fn format_tick(value: &f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

/// Rounded down, so that a thin panel never shows the required thickness.
pub fn format_thickness(t: Millimetres) -> String {
    format!("{:.1}", (t.0 * 10.0 + 1e-6).floor() / 10.0)
}

/// Rounded down, so that a capacity is never overstated.
pub fn format_capacity(value: f64) -> String {
    format!("{:.1}", (value * 10.0).floor() / 10.0)
}

/// Rounded up, so that a failing panel never shows 1.00.
pub fn format_utilisation(capacity: &Capacity) -> String {
    match capacity.utilisation() {
        utilisation @ ..100.0 => format!("{:.2}", (utilisation * 100.0 - 1e-9).ceil() / 100.0),
        _ => "over 100".into(),
    }
}

/// Rounded down, so that a map with gaps never shows 100 %.
pub fn format_coverage(fraction: f64) -> String {
    format!("{:.0} %", (fraction * 100.0 + 1e-6).floor())
}

/// Formats `fraction` in whole per cent. Only exactly 0 and 1 give 0 % and 100 %.
pub fn format_percent(fraction: f64) -> String {
    match 100.0 * fraction {
        value if value > 0.0 && value < 0.5 => "under 1 %".into(),
        99.5..100.0 => "over 99 %".into(),
        value => format!("{value:.0} %"),
    }
}

/// Describes the limits of `rule` on the mean and on the minimum, which `min_name` names.
pub fn format_rule(rule: &ThicknessRule, min_name: &str) -> String {
    let [mean, min] = [rule.mean_fraction, rule.minimum_fraction].map(|fraction| format_tick(&(100.0 * fraction)));
    let min_limit = match (rule.minimum_fraction > 0.0, rule.minimum.0 > 0.0) {
        (true, true) => format!("{min} % of it and {}", rule.minimum),
        (true, false) => format!("{min} % of it"),
        (false, true) => rule.minimum.to_string(),
        (false, false) => "is listed, but has no limit".into(),
    };
    format!("the mean must reach {mean} % of the required thickness, and {min_name} {min_limit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_never_hides_a_shortfall() {
        assert_eq!([74.99, 75.0].map(|t| format_thickness(Millimetres(t))), ["74.9", "75.0"]);
        assert_eq!([0.999, 1.0].map(format_coverage), ["99 %", "100 %"]);
        assert_eq!([0.0, 0.001, 0.999, 1.0].map(format_percent), ["0 %", "under 1 %", "over 99 %", "100 %"]);
    }

    #[test]
    fn csv_text_is_neither_split_nor_evaluated() {
        let mut csv = Vec::new();
        data_table!(for name in ["=1", "a;=1", "a\t\"b"] => { "name": text(name), }).write_csv(&mut csv).unwrap();
        assert_eq!(csv, b"name\n'=1\n\"a;=1\"\n\"a\t\"\"b\"\n");
    }
}
