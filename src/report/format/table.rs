//! A table that is defined once, and written as CSV, as JSON or into a workbook.

use super::{format_fixed, round_decimals};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete_core::input::FORMULA_PREFIXES;
use shotcrete_core::units::Millimetres;
use std::io::{self, Write};

/// Builds a [`DataTable`] with one row for each item: `data_table!(for item in items => { "column": value, ... })`.
macro_rules! data_table {
    (for $item:pat in $items:expr => { $($name:literal: $value:expr,)* }) => {
        $crate::report::format::DataTable {
            names: vec![$($name),*],
            rows: $items.into_iter().map(|$item| vec![$($value),*]).collect(),
        }
    };
}
pub(crate) use data_table;

#[derive(Debug, Clone, Default, PartialEq)]
pub enum TableValue {
    #[default]
    Empty,
    /// A value and its number of decimals.
    Number(f64, usize),
    /// Three significant digits and an exponent.
    Scientific(f64),
    Text(String),
    Flag(bool),
}

pub fn number(value: impl Into<Option<f64>>, decimals: usize) -> TableValue {
    value.into().map_or_default(|value| TableValue::Number(value, decimals))
}

pub fn scientific(value: Option<f64>) -> TableValue {
    value.map_or_default(|value| TableValue::Scientific(format!("{value:.2e}").parse().unwrap_or(value)))
}

pub fn integer(value: usize) -> TableValue {
    TableValue::Number(value as f64, 0)
}

pub fn millimetres(value: impl Into<Option<Millimetres>>) -> TableValue {
    number(value.into().map(|t| t.0), 2)
}

pub fn text(value: impl ToString) -> TableValue {
    Some(value.to_string()).filter(|text| !text.is_empty()).map_or_default(TableValue::Text)
}

pub struct DataTable {
    pub names: Vec<&'static str>,
    pub rows: Vec<Vec<TableValue>>,
}

impl DataTable {
    pub fn write_csv(&self, file: &mut impl Write) -> io::Result<()> {
        let format_field = |value: &TableValue| match value {
            TableValue::Empty => String::new(),
            &TableValue::Number(value, decimals) => format_fixed(value, decimals),
            TableValue::Scientific(value) => format!("{value:.2e}"),
            TableValue::Text(text) => escape_csv(text),
            TableValue::Flag(flag) => flag.to_string(),
        };
        writeln!(file, "{}", self.names.join(","))?;
        self.rows.iter().try_for_each(|row| writeln!(file, "{}", row.iter().map(format_field).format(",")))
    }

    /// Projects the table onto the columns `names`.
    pub fn select_columns(&self, names: &[&str]) -> Self {
        let indices = names.iter().flat_map(|name| self.names.iter().position(|column| column == name)).collect_vec();
        Self {
            names: indices.iter().map(|&k| self.names[k]).collect(),
            rows: self.rows.iter().map(|row| indices.iter().map(|&k| row[k].clone()).collect()).collect(),
        }
    }

    /// An array with one object for each row.
    pub fn to_json(&self) -> Value {
        let value = |entry: &TableValue| match entry {
            TableValue::Empty => Value::Null,
            &TableValue::Number(value, 0) => json!(value as i64),
            &TableValue::Number(value, decimals) => json!(round_decimals(value, decimals)),
            TableValue::Scientific(value) => json!(value),
            TableValue::Text(text) => json!(text),
            TableValue::Flag(flag) => json!(flag),
        };
        self.rows.iter().map(|row| self.names.iter().copied().zip(row.iter().map(value)).collect::<Value>()).collect()
    }
}

/// A spreadsheet evaluates a field that begins like a formula, unless an apostrophe precedes it. Some locales also
/// split fields at semicolons and tabs, which the `csv` crate cannot be set to quote.
fn escape_csv(text: &str) -> String {
    let guard = if text.trim_start().starts_with(FORMULA_PREFIXES) { "'" } else { "" };
    match text.contains([',', ';', '\t', '"', '\n', '\r']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}
