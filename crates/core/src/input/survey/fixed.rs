//! Parses a name, two coordinates and a height from fixed-width columns or delimited words, for KOF and PXY.

use super::{SurveyLine, create_truncation_error, filter_height, parse_decimal};
use crate::error::Result;

/// A line split at its coordinates.
pub(super) struct PointRecord {
    pub prefix: String,
    /// The horizontal coordinates, in file order.
    pub plan: [f64; 2],
    pub height: Option<f64>,
    pub suffix: String,
    pub is_fixed_width: bool,
    /// The count of numbers, and the decimals of the last one.
    shape: (usize, usize),
}

/// Parses the lines of one file, and detects a truncated last line.
#[derive(Default)]
pub(super) struct RecordParser {
    last_shape: (usize, usize),
}

impl RecordParser {
    /// `edges` are the character offsets of the three numeric columns. Returns `None` if the coordinates are ambiguous.
    pub fn parse(&mut self, text: &str, line: &SurveyLine, edges: [usize; 4]) -> Result<Option<PointRecord>> {
        let Some(record) = parse_fixed_width(text, edges).or_else(|| parse_delimited(text)) else { return Ok(None) };
        if !line.is_terminated && record.suffix.is_empty() && record.shape < self.last_shape {
            return Err(create_truncation_error());
        }
        self.last_shape = record.shape;
        Ok(Some(record))
    }
}

fn parse_fixed_width(text: &str, edges: [usize; 4]) -> Option<PointRecord> {
    let characters: Vec<_> = text.chars().collect();
    let part = |from: usize, to: usize| {
        characters[from.min(characters.len())..to.min(characters.len())].iter().collect::<String>()
    };
    let is_blank = |index: usize| characters.get(index).is_none_or(|&character| character == ' ');
    let parts = [0, 1, 2].map(|k| part(edges[k], edges[k + 1]));
    let count = if parts[2].trim().is_empty() { 2 } else { 3 };
    // Numbers end at the edge of their column.
    let is_aligned = edges[1..=count].iter().all(|&end| characters.get(end - 1).is_some_and(char::is_ascii_digit));
    if !(is_aligned && is_blank(edges[0] - 1) && is_blank(edges[3])) {
        return None;
    }
    let numbers: Vec<_> = parts[..count].iter().map(String::as_str).collect();
    build_record(part(0, edges[0]), &numbers, part(edges[3], characters.len()), true)
}

/// The coordinates are the one run of two or three numbers with decimals that follows the name.
fn parse_delimited(text: &str) -> Option<PointRecord> {
    let words: Vec<_> = text.split([' ', '\t', ';']).filter(|word| !word.is_empty()).collect();
    let has_decimals = |word: &&str| word.contains(['.', ',']) && parse_decimal(word).is_some();
    let first = words.windows(2).position(|pair| pair.iter().all(has_decimals))?;
    let count = words[first..].iter().take_while(|word| has_decimals(word)).count();
    // A name such as 1200.5 looks like a coordinate.
    let (first, count) = match (first, count) {
        (0, 4) => (1, 3),
        (1.., 2 | 3) => (first, count),
        _ => return None,
    };
    build_record(words[..first].join(" "), &words[first..first + count], words[first + count..].join(" "), false)
}

fn build_record(prefix: String, numbers: &[&str], suffix: String, is_fixed_width: bool) -> Option<PointRecord> {
    let values: Vec<_> = numbers.iter().map(|text| parse_decimal(text)).collect::<Option<_>>()?;
    let decimals = numbers.last()?.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
    Some(PointRecord {
        prefix,
        plan: [values[0], values[1]],
        height: values.get(2).copied().and_then(filter_height),
        suffix,
        is_fixed_width,
        shape: (numbers.len(), decimals),
    })
}

/// Splits `text` at a character offset.
pub(super) fn split_at_column(text: &str, column: usize) -> (&str, &str) {
    text.split_at(text.char_indices().nth(column).map_or(text.len(), |(index, _)| index))
}
