//! Detects the layout of a table from its first lines.

use super::columns::{Column, POINT_NAME};
use super::header::Heading;
use super::indices::{self, CoordinateColumns};
use super::number::{self, is_number};
use super::row::UNIT_REMEDY;
use super::split::Splitter;
use crate::error::{Error, Result};
use csv::StringRecord;
use itertools::Itertools;
use std::cmp::Reverse;

/// In order of preference: a comma may also be a decimal mark, and a space may be inside a name.
const SEPARATORS: [u8; 5] = *b";\t,| ";

/// The dialect and the header of a table.
#[derive(Debug, Default)]
pub(super) struct TableLayout {
    /// A space stands for any run of white space.
    pub separator: u8,
    pub decimal_mark: u8,
    /// The header, if at least two of its headings are recognised.
    pub headings: Option<Vec<Heading>>,
    /// Otherwise, an unrecognised header with one heading per column.
    pub titles: Option<Vec<Heading>>,
    /// The index of the first line that must be a row.
    pub first_row: usize,
    /// The most common field count of a row.
    pub column_count: usize,
    /// The row count declared on a line above the rows.
    pub declared_rows: Option<u64>,
    /// Whether most rows begin with `#`, as when points are named #1, #2 and so on.
    pub has_hash_prefix: bool,
    /// For a table with no header.
    pub coordinates: CoordinateColumns,
    /// The values of the first typical row.
    pub sample: Vec<Option<f64>>,
}

impl TableLayout {
    /// Detects the layout from the first `lines`, and rejects a header that does not match the rows.
    pub fn detect(lines: &[String], vocabulary: &[Column]) -> Result<Self> {
        let unit_error =
            |index: usize| Error::new("unit_in_cell", "the cells have a unit", UNIT_REMEDY).at_line(index + 1);
        let Some(layout) = Self::from_rows(lines, vocabulary).or_else(|| Self::from_header_line(lines, vocabulary))
        else {
            let remedy = "Save it as a table with commas, semicolons, tabs or spaces between the values";
            let empty_error = Error::new("table_empty", "it has no rows of at least two numbers", remedy);
            return Err(lines.iter().position(|line| has_unit(line)).map_or(empty_error, unit_error));
        };
        let (count, first_row) = (layout.column_count, layout.first_row);
        match &layout.headings {
            Some(headings) if headings.len() < count && has_unit(&lines[first_row]) => Err(unit_error(first_row)),
            // Unquoted decimal commas in a comma-separated file look like this.
            Some(headings) if headings.len() < count => {
                let cause = format!("the header names {} columns but the rows have {count}", headings.len());
                let remedy = "Name every column; if the numbers have decimal commas, separate them with semicolons";
                Err(Error::new("column_count_mismatch", cause, remedy).at_line(first_row + 1))
            }
            Some(headings)
                if layout.separator == b' ' && headings.len() > count && may_be_shifted(headings, vocabulary) =>
            {
                let cause = format!("the header has more words than the {count} values of a row");
                let remedy = "Write each name as one word, or separate the columns with semicolons";
                Err(Error::new("column_count_mismatch", cause, remedy))
            }
            _ => Ok(layout),
        }
    }

    /// `None` if no separator gives rows of at least two numbers.
    fn from_rows(lines: &[String], vocabulary: &[Column]) -> Option<Self> {
        let split_lines = |mut splitter: Splitter| {
            let split = |line: &String| Some(splitter.split(line)).filter(|fields| !is_comment(line, fields));
            let rows = lines.iter().map(split).map(Option::unwrap_or_default).collect_vec();
            (splitter, rows)
        };
        // Three numbers are enough: counting more would reward splitting at decimal commas.
        let score = |row: &StringRecord| Some(count_numbers(row).min(3)).filter(|&count| count >= 2);
        let candidates = SEPARATORS.into_iter().map(Splitter::new).map(split_lines);
        let (mut splitter, rows) =
            candidates.min_by_key(|(_, rows)| Reverse(rows.iter().filter_map(score).sum::<usize>()))?;
        let mut typical = rows.iter().filter(|&row| count_numbers(row) >= 2).collect_vec();
        let column_count = find_mode(typical.iter().map(|row| row.len()))?;
        typical.retain(|row| row.len() == column_count);

        let marks = typical.iter().copied().flatten().filter_map(number::detect_decimal_mark);
        let decimal_mark = find_mode(marks).unwrap_or(b'.');
        let coordinates = indices::find_coordinates(&typical, column_count);
        let mut first_row = rows.iter().position(|row| match coordinates {
            CoordinateColumns::At(x) if row.len() >= x + 3 => count_numbers(row.iter().skip(x).take(3)) >= 2,
            _ => count_numbers(row) >= 2,
        })?;
        let declared_rows = rows[..first_row].iter().rev().find_map(parse_row_count);

        let header =
            (0..first_row).rev().find_map(|i| Some((i, recognise_header(&lines[i], &mut splitter, vocabulary)?)));
        let headings = header.map(|(index, mut headings)| {
            if splitter.separator == b' ' {
                join_words(&mut headings, column_count, vocabulary);
            }
            let is_value = |field| is_number(field) || number::split_unit(field).is_some();
            let is_data = |&i: &usize| parse_row_count(&rows[i]).is_none() && rows[i].iter().any(is_value);
            first_row = (index + 1..first_row).find(is_data).unwrap_or(first_row);
            rows[index + 1..first_row].iter().for_each(|units| apply_units(&mut headings, units));
            headings
        });
        Some(Self {
            separator: splitter.separator,
            decimal_mark,
            titles: headings.is_none().then(|| find_titles(&lines[..first_row], &mut splitter, column_count)).flatten(),
            headings,
            first_row,
            column_count,
            declared_rows,
            has_hash_prefix: find_mode(typical.iter().map(|row| row[0].starts_with('#')))?,
            coordinates,
            sample: typical[0].iter().map(|field| number::parse_field(field, decimal_mark).value()).collect(),
        })
    }

    /// For a table whose rows do not have two plain numbers, so that its reader can report the missing columns.
    fn from_header_line(lines: &[String], vocabulary: &[Column]) -> Option<Self> {
        let mut splitters = SEPARATORS.map(Splitter::new);
        let (index, k, headings) = (0..lines.len())
            .cartesian_product(0..splitters.len())
            .map(|(index, k)| (index, k, parse_header(&lines[index], &mut splitters[k])))
            .min_by_key(|(.., headings)| Reverse(count_known(headings, vocabulary)))
            .filter(|(.., headings)| count_known(headings, vocabulary) > 0)?;
        let mut is_row =
            |line: &str| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line, &splitters[k].split(line));
        let first_row = (index + 1..lines.len()).find(|&i| is_row(&lines[i]))?;
        Some(Self { separator: SEPARATORS[k], first_row, ..Self::from_headings(headings) })
    }

    /// The layout of rows that have exactly these columns.
    pub fn from_headings(headings: Vec<Heading>) -> Self {
        Self { decimal_mark: b'.', column_count: headings.len(), headings: Some(headings), ..Self::default() }
    }
}

/// Whether `line`, which splits into `fields`, is a comment. `#12,1.5,2.5` and `#DIV/0!,1.5,2.5` are rows.
pub(super) fn is_comment(line: &str, fields: &StringRecord) -> bool {
    match line.trim_ascii_start().as_bytes() {
        [b'#', b' ' | b'\t' | b'#', ..] | [b'%' | b'!', ..] | [b'/', b'/', ..] => true,
        [b'#', ..] => {
            // A spreadsheet's error value, such as #DIV/0! or #N/A, counts as a number.
            let first = fields.iter().find(|field| !field.is_empty()).unwrap_or_default();
            let is_error = !first.contains(|c: char| c.is_ascii_lowercase()) && first.contains(['/', '!', '?']);
            count_numbers(fields) + usize::from(is_error) < 2
        }
        _ => false,
    }
}

/// Parses a line whose only field is an integer.
pub(super) fn parse_row_count(fields: &StringRecord) -> Option<u64> {
    fields.iter().exactly_one().ok()?.parse().ok()
}

/// Parses `line` as a header, if at least two of its headings are in `vocabulary`.
pub(super) fn recognise_header(line: &str, splitter: &mut Splitter, vocabulary: &[Column]) -> Option<Vec<Heading>> {
    Some(parse_header(line, splitter)).filter(|headings| count_known(headings, vocabulary) >= 2)
}

fn parse_header(line: &str, splitter: &mut Splitter) -> Vec<Heading> {
    let mut text = line.trim_start_matches([' ', '#', '%', '!', '/']).to_owned();
    if splitter.separator == b' ' {
        // `X [m]` is one heading, and a header may keep commas that its rows do not have.
        text = text.replace(" [", "[").replace(" (", "(").replace([',', ';'], " ");
    }
    Heading::parse_all(&splitter.split(&text))
}

fn count_numbers<'a>(fields: impl IntoIterator<Item = &'a str>) -> usize {
    fields.into_iter().filter(|field| is_number(field)).count()
}

fn count_known(headings: &[Heading], vocabulary: &[Column]) -> usize {
    headings.iter().filter(|heading| heading.matches_any(vocabulary)).count()
}

/// Whether several unknown words precede the last known heading, which then may not be above its column.
fn may_be_shifted(headings: &[Heading], vocabulary: &[Column]) -> bool {
    let last_known = headings.iter().rposition(|heading| heading.matches_any(vocabulary)).unwrap_or(0);
    last_known - count_known(&headings[..last_known], vocabulary) > 1
}

/// Whether a unit follows a number anywhere in `line`.
fn has_unit(line: &str) -> bool {
    let words = line.split([';', '\t', ',', '|', ' ', '"']).filter(|word| !word.is_empty()).collect_vec();
    words.iter().any(|word| number::split_unit(word).is_some())
        || words.array_windows().any(|[value, unit]| is_number(value) && number::is_unit(unit))
}

/// The last of `lines` that has a word for each column, with any units from the lines under it.
fn find_titles(lines: &[String], splitter: &mut Splitter, column_count: usize) -> Option<Vec<Heading>> {
    let is_word = |title: &&Heading| title.text.contains(char::is_alphabetic) && title.as_unit().is_none();
    let mut candidates = lines.iter().map(|line| parse_header(line, splitter)).enumerate();
    let (index, mut titles) =
        candidates.rfind(|(_, titles)| titles.len() == column_count && titles.iter().filter(is_word).count() > 1)?;
    lines[index + 1..].iter().for_each(|units| apply_units(&mut titles, &splitter.split(units)));
    Some(titles)
}

/// Joins two words such as `Point ID` into one heading, while there are more `headings` than `column_count`.
fn join_words(headings: &mut Vec<Heading>, column_count: usize, vocabulary: &[Column]) {
    let known = [vocabulary, &[POINT_NAME]].concat();
    let mut k = 1;
    while k < headings.len() && headings.len() > column_count {
        let joined = Heading::parse(&format!("{} {}", headings[k - 1].text, headings[k].text));
        // `Point X` is a heading, but so are `Point` and `X`.
        if joined.matches_any(&known) && (!headings[k].matches_any(&known) || headings[k].matches_any(&[POINT_NAME])) {
            headings.splice(k - 1..=k, [joined]);
        } else {
            k += 1;
        }
    }
}

/// Takes the units that `headings` do not state from a row of `units`.
fn apply_units(headings: &mut [Heading], units: &StringRecord) {
    for (heading, unit) in headings.iter_mut().zip(units) {
        heading.unit = heading.unit.or(Heading::parse(unit).as_unit());
    }
}

/// The most common value. Ties go to the greater value.
fn find_mode<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    values.sorted().dedup_with_count().max().map(|(_, value)| value)
}
