//! Streams the rows of a table and reads lengths from its columns.

use super::columns::{Column, POINT_NAME};
use super::diagnostics::{TableDiagnostic, TableDiagnosticKind};
use super::header::Heading;
use super::indices::{CoordinateColumns, is_counter};
use super::layout::{self, TableLayout};
use super::lines::LineReader;
use super::row::{Row, TableField};
use super::split::Splitter;
use super::survey::{SurveyFile, SurveyFormat};
use super::{create_truncation_error, totals};
use crate::error::{Error, Result};
use csv::StringRecord;
use itertools::Itertools;
use std::path::{Path, PathBuf};

const SAMPLE_LINES: usize = 400;

/// A table whose layout is known and whose rows are still to be read.
pub struct Table {
    pub(super) path: PathBuf,
    vocabulary: &'static [Column],
    pub(super) layout: TableLayout,
    /// The rows, if the file is in a survey format.
    survey: Option<SurveyFile>,
}

impl Table {
    /// `vocabulary` contains the columns by which a header is recognised.
    pub fn open(path: &Path, vocabulary: &'static [Column]) -> Result<Self> {
        let mut lines = LineReader::open(path)?;
        let mut head = Vec::new();
        while head.len() < SAMPLE_LINES && lines.advance()? {
            head.push(lines.text().to_owned());
        }
        let in_file = |error: Error| error.in_file(path);
        let format = SurveyFormat::detect(path, &head).map_err(in_file)?;
        let survey = format.map(|format| SurveyFile::read(path, format)).transpose().map_err(in_file)?;
        let layout = match &survey {
            Some(survey) => TableLayout::from_headings(survey.headings()),
            None => TableLayout::detect(&head, vocabulary).map_err(in_file)?,
        };
        Ok(Self { path: path.to_owned(), vocabulary, layout, survey })
    }

    /// The file's points, if it is in a survey format.
    pub fn survey(&self) -> Option<&SurveyFile> {
        self.survey.as_ref()
    }

    /// Adds a thickness column to a survey file. Other tables are returned unchanged.
    pub fn with_thickness(mut self, column: &Column) -> Result<Self> {
        if let Some(survey) = &mut self.survey {
            survey.find_thickness(column).map_err(|error| error.in_file(&self.path))?;
            self.layout = TableLayout::from_headings(survey.headings());
        }
        Ok(self)
    }

    /// The header, whether or not it was recognised.
    pub(super) fn header(&self) -> &[Heading] {
        self.layout.headings.as_deref().or(self.layout.titles.as_deref()).unwrap_or_default()
    }

    pub(super) fn get_heading(&self, field: TableField) -> Option<&Heading> {
        self.header().get(field.index)
    }

    pub(super) fn create_field(&self, column: &Column, index: usize) -> TableField {
        let Column { name, metres_per_unit, .. } = *column;
        let scale = self.header().get(index).and_then(|heading| heading.unit).map(|unit| unit / metres_per_unit);
        TableField { name, index, scale, metres_per_unit }
    }

    /// The column, if the header names it.
    pub fn find_column(&self, column: &Column) -> Result<Option<TableField>> {
        self.find_by(column, |name| name.rank_match(column))
    }

    /// Finds `column` with one of `affixes` as a prefix or suffix, as in `rock_x`. Errors call it `name`.
    pub fn find_qualified(&self, name: &'static str, affixes: &[&str], column: &Column) -> Result<Option<TableField>> {
        let rank =
            |heading: &Heading| heading.strip_qualifiers(affixes).filter_map(|rest| rest.rank_match(column)).min();
        self.find_by(&Column { name, ..*column }, rank)
    }

    fn find_by<R: Ord>(&self, column: &Column, rank: impl Fn(&Heading) -> Option<R>) -> Result<Option<TableField>> {
        let matches = (0..).zip(self.header()).filter_map(|(index, heading)| Some((rank(heading)?, index)));
        match &matches.sorted().collect_vec()[..] {
            [(best, first), (next, second), ..] if best == next => {
                let cause = format!("columns {} and {} are both called {}", first + 1, second + 1, column.name);
                Err(Error::new("column_duplicate", cause, "Rename or remove one of them").in_file(&self.path))
            }
            [(_, index), ..] => Ok(Some(self.create_field(column, *index))),
            [] => Ok(None),
        }
    }

    /// The columns, if the header names them all.
    pub fn find_columns<const N: usize>(&self, columns: [&Column; N]) -> Result<Option<[TableField; N]>> {
        let fields = columns.iter().map(|column| self.find_column(column)).collect::<Result<Option<Vec<_>>>>()?;
        Ok(fields.and_then(|fields| fields.try_into().ok()))
    }

    /// The columns, which the header must name.
    pub fn require_columns<const N: usize>(&self, columns: [&Column; N]) -> Result<[TableField; N]> {
        self.find_columns(columns)?.ok_or_else(|| {
            let missing = columns.iter().filter(|column| matches!(self.find_column(column), Ok(None)));
            let (missing, all) = (missing.map(|column| column.name).join(" or "), columns.map(|column| column.name));
            let (cause, remedy) = match self.survey().map(|survey| survey.format.name()) {
                Some(format) => {
                    (format!("its {format} points have no {missing}"), "Export it too, or give a table".into())
                }
                None => {
                    (format!("no column is called {missing}"), format!("Add a header that names {}", all.join(", ")))
                }
            };
            Error::new("column_missing", cause, remedy).in_file(&self.path)
        })
    }

    /// Finds a column of labels by its heading or, without a header, just before the coordinates.
    pub fn find_labels(&self, column: &Column) -> Option<TableField> {
        match (&self.layout.headings, self.layout.coordinates) {
            // Labels affect no verdict, so a duplicate label column is not an error.
            (Some(_), _) => self.find_column(column).ok()?,
            (None, CoordinateColumns::At(first)) => Some(self.create_field(column, first.checked_sub(1)?)),
            (None, _) => None,
        }
    }

    /// Assigns `names` to the columns of a headerless table that has exactly these, after an optional label.
    ///
    /// Returns `None` if an unrecognised heading suggests north for a name that ends in x.
    pub fn assign_columns<const N: usize>(&self, names: [&'static str; N]) -> Option<[TableField; N]> {
        let first =
            self.layout.column_count.checked_sub(N).filter(|&extra| extra <= 1 && self.layout.headings.is_none())?;
        let fields = std::array::from_fn(|k| TableField::new(names[k], first + k));
        Some(fields).filter(|fields| !fields.iter().any(|&field| field.name.ends_with('x') && self.may_be_north(field)))
    }

    pub(super) fn may_be_north(&self, field: TableField) -> bool {
        self.get_heading(field).is_some_and(|title| title.may_mean_north())
    }

    pub fn create_diagnostic(&self, kind: TableDiagnosticKind) -> TableDiagnostic {
        TableDiagnostic { file: self.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), kind }
    }

    /// Reports the numeric columns that are not in `used`.
    ///
    /// Point names and the `ignored` columns are not reported. `read` names the columns that the caller supports.
    pub fn collect_diagnostics(
        &self,
        used: &[TableField],
        ignored: &[Column],
        read: &'static str,
    ) -> Result<Vec<TableDiagnostic>> {
        if let Some(survey) = self.survey() {
            return Ok(survey.diagnostics.iter().map(|kind| self.create_diagnostic(kind.clone())).collect());
        }
        let ignored = [ignored, &[POINT_NAME]].concat();
        let is_ignored = |field| self.get_heading(field).is_some_and(|heading| heading.matches_any(&ignored));
        let is_candidate =
            |&field: &TableField| used.iter().all(|used| used.index != field.index) && !is_ignored(field);
        let fields = (0..self.layout.column_count.max(self.header().len())).map(|index| TableField::new("", index));
        let mut candidates = fields.filter(is_candidate).map(|field| (field, Vec::new(), 0)).collect_vec();
        if candidates.is_empty() {
            return Ok(Vec::new());
        }
        self.for_each_row(|row| {
            for (field, numbers, text_count) in &mut candidates {
                match row.parse_quantity(*field) {
                    Ok(value) => numbers.extend(value),
                    Err(_) => *text_count += 1,
                }
            }
            Ok(())
        })?;
        candidates.retain(|(_, numbers, text_count)| !numbers.is_empty() && numbers.len() >= *text_count);
        let describe = |(field, numbers, _): (TableField, Vec<f64>, _)| {
            let heading = self.get_heading(field).map(|heading| heading.text.clone()).filter(|text| !text.is_empty());
            (heading.is_some() || !is_counter(&numbers)).then_some((field.index + 1, heading))
        };
        let columns = candidates.into_iter().filter_map(describe).collect_vec();
        let kind = (!columns.is_empty()).then_some(TableDiagnosticKind::UnusedColumns { columns, read });
        Ok(Vec::from_iter(kind.map(|kind| self.create_diagnostic(kind))))
    }

    /// Calls `visit` with every row. Its errors gain the file's name and the line.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let Some(survey) = &self.survey else {
            return self.read_rows(visit).map_err(|error| error.in_file(&self.path));
        };
        survey.rows().try_for_each(|(line_number, fields)| {
            let row = Row { fields: &fields, decimal_mark: b'.', line_number, is_terminated: true, bytes_read: 0 };
            visit(&row).map_err(|error| error.in_file(&self.path).at_line(line_number))
        })
    }

    fn read_rows(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let TableLayout { separator, decimal_mark, first_row, mut declared_rows, ref headings, .. } = self.layout;
        let mut lines = LineReader::open(&self.path)?;
        let (mut splitter, mut fields, mut row_count) = (Splitter::new(separator), StringRecord::new(), 0);
        while lines.advance()? {
            let LineReader { number: line_number, is_terminated, bytes_read, .. } = lines;
            let line = lines.text();
            splitter.split_into(line, &mut fields);
            if line_number <= first_row || fields.is_empty() || layout::is_comment(line, &fields) {
                continue;
            }
            // A PTS file declares the row count of each of its stations.
            if is_terminated && let Some((declared, count)) = declared_rows.zip(layout::parse_row_count(&fields)) {
                declared_rows = Some(declared.saturating_add(count));
                continue;
            }
            let row = Row { fields: &fields, decimal_mark, line_number, is_terminated, bytes_read };
            match self.validate_row(&row, line).and_then(|()| visit(&row)) {
                Ok(()) => row_count += 1,
                // Concatenated files repeat their header.
                Err(_)
                    if headings.is_some()
                        && layout::recognise_header(line, &mut splitter, self.vocabulary) == *headings => {}
                Err(_) if totals::begins_with_label(line) => return Err(totals::create_error().at_line(line_number)),
                Err(error) => return Err(error.at_line(line_number)),
            }
        }
        if let Some(declared) = declared_rows.filter(|&declared| row_count < declared) {
            let cause = format!("it declares {declared} rows but has {row_count}, so it seems truncated");
            return Err(Error::new(
                "file_truncated",
                cause,
                "Export or copy it again, or remove the line with the count",
            ));
        }
        Ok(())
    }

    fn validate_row(&self, row: &Row, line: &str) -> Result<()> {
        let TableLayout { separator, column_count, has_hash_prefix, ref headings, .. } = self.layout;
        let (field_count, max_fields) = (row.fields.len(), headings.as_ref().map_or(usize::MAX, Vec::len));
        let is_short = field_count < column_count && (separator == b' ' || !line.ends_with(char::from(separator)));
        if row.is_total() {
            Err(totals::create_error())
        } else if field_count > max_fields {
            let cause = format!("the row has {field_count} values but the header names {max_fields}");
            Err(Error::new("column_count_mismatch", cause, "Remove the extra value or separator"))
        } else if !has_hash_prefix && line.trim_ascii_start().starts_with('#') {
            let remedy = "Correct its first value, or put a space after the # to make it a comment";
            Err(Error::new("row_ambiguous", "the line could be a row or a comment", remedy))
        } else if !row.is_terminated && is_short {
            Err(create_truncation_error("the last row is incomplete"))
        } else {
            Ok(())
        }
    }
}
