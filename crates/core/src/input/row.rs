//! One row of a table, and the values in it.

use super::number::{self, ParsedField};
use crate::error::{Error, Result};
use csv::StringRecord;

/// A spreadsheet evaluates a field that begins with one of these as a formula.
pub const FORMULA_PREFIXES: [char; 4] = ['=', '+', '-', '@'];
const MARK_REMEDY: &str = "Use one decimal mark throughout, and no thousands separator";
pub(super) const UNIT_REMEDY: &str = "Leave only numbers in the rows, and put each unit in its column's name";

/// The index and the unit of a column in one table.
#[derive(Debug, Clone, Copy)]
pub struct TableField {
    pub(super) name: &'static str,
    pub(super) index: usize,
    /// The factor from the unit in the header, if any, to the unit of the column.
    pub(super) scale: Option<f64>,
    /// Metres per unit of the column.
    pub(super) metres_per_unit: f64,
}

impl TableField {
    pub(super) fn new(name: &'static str, index: usize) -> Self {
        Self { name, index, scale: None, metres_per_unit: 1.0 }
    }

    /// Returns the field without unit conversion, and the factor that was removed.
    pub fn split_scale(self) -> (Self, Option<f64>) {
        (Self { scale: None, ..self }, self.scale)
    }
}

/// One row of a table.
pub struct Row<'a> {
    pub(super) fields: &'a StringRecord,
    pub(super) decimal_mark: u8,
    pub line_number: usize,
    /// Whether a line ending follows it. The last row of a truncated file has none.
    pub is_terminated: bool,
    /// The approximate number of bytes read so far.
    pub bytes_read: u64,
}

impl Row<'_> {
    /// Whether a label before the first number marks the row as a summary of the others.
    pub(super) fn is_total(&self) -> bool {
        let fields = self.fields.iter().filter(|field| !field.is_empty());
        fields.take_while(|field| field.as_bytes()[0].is_ascii_alphabetic()).any(super::totals::is_label)
    }

    fn get_field(&self, field: TableField) -> &str {
        self.fields.get(field.index).unwrap_or_default()
    }

    /// Returns the text of `field` without a formula-escaping apostrophe; `None` if it is empty.
    pub fn get_text(&self, field: TableField) -> Option<String> {
        let text = self.get_field(field).trim();
        let text = text.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_PREFIXES)).unwrap_or(text);
        (!text.is_empty()).then(|| text.to_owned())
    }

    /// The value in the column's own unit; `None` if the field is empty or says "no value".
    pub fn parse_optional(&self, field: TableField) -> Result<Option<f64>> {
        let text = self.get_field(field);
        let (code, cause, remedy) = match number::parse_field(text, self.decimal_mark) {
            ParsedField::Number(value) => return Ok(Some(value * field.scale.unwrap_or(1.0))),
            ParsedField::Blank => return Ok(None),
            ParsedField::Ambiguous => ("number_ambiguous", "could have thousands or decimals", MARK_REMEDY),
            ParsedField::Text if number::split_unit(text).is_some() => ("unit_in_cell", "has a unit", UNIT_REMEDY),
            ParsedField::Text => ("number_invalid", "is not a number", "Correct the value or remove the row"),
        };
        let excerpt: String = text.chars().take(40).collect();
        Err(Error::new(code, format!("{} is {excerpt:?}, which {cause}", field.name), remedy))
    }

    /// Like [`parse_optional`](Self::parse_optional), but a length unit may follow the number.
    pub fn parse_quantity(&self, field: TableField) -> Result<Option<f64>> {
        let parse_length = || number::parse_length(self.get_field(field), self.decimal_mark);
        let convert = |(value, metres): (f64, f64)| Some(value * (metres / field.metres_per_unit));
        self.parse_optional(field).or_else(|error| parse_length().map(convert).ok_or(error))
    }

    /// Parses `fields`, all of which are required.
    pub fn parse_numbers<const N: usize>(&self, fields: [TableField; N]) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for (value, field) in values.iter_mut().zip(fields) {
            let missing =
                || Error::new("value_missing", format!("{} has no value", field.name), "Fill it in or remove the row");
            *value = self.parse_optional(field)?.ok_or_else(missing)?;
        }
        Ok(values)
    }

    /// Parses 3D and map coordinates. If the table has columns for both, a row may omit either.
    pub fn parse_position(&self, xyz: Option<[TableField; 3]>, map: Option<[TableField; 2]>) -> Result<RowPosition> {
        let point = xyz.map_or(Ok(None), |fields| self.parse_point(fields, map.is_some()))?;
        let map_position = map.map_or(Ok(None), |fields| self.parse_point(fields, point.is_some()))?;
        Ok(RowPosition { point: point.map(Into::into), map_position: map_position.map(Into::into) })
    }

    fn parse_point<const N: usize>(&self, fields: [TableField; N], is_optional: bool) -> Result<Option<[f64; N]>> {
        const MAX_COORDINATE: f64 = 1e12;
        if is_optional && fields.iter().all(|&field| matches!(self.parse_optional(field), Ok(None))) {
            return Ok(None);
        }
        let values = self.parse_numbers(fields)?;
        if values.iter().any(|value| value.abs() > MAX_COORDINATE) {
            return Err(Error::new(
                "coordinate_invalid",
                format!("a coordinate exceeds {MAX_COORDINATE:e}"),
                "Correct it",
            ));
        }
        Ok(Some(values))
    }
}

/// The position of a bolt or a hole, as a row states it.
pub struct RowPosition {
    pub point: Option<glam::DVec3>,
    /// Chainage and arc.
    pub map_position: Option<glam::DVec2>,
}
