//! The tables as one xlsx workbook. Text goes in as strings, which a spreadsheet never runs.

use crate::inspection::check::{Check, Outcome};
use crate::report::format::{DataTable, TableValue, TitleBlock, data_table, round_decimals, text};
use itertools::Itertools;
use rust_xlsxwriter::{
    DocProperties, ExcelDateTime, Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError,
};
use std::io::{self, Write};

/// In characters: what a cell can hold, and the limits of a column, whose text then wraps. The summary has its own.
const MAX_TEXT_LENGTH: usize = 32_000;
const MAX_COLUMN_WIDTH: usize = 30;
const MIN_COLUMN_WIDTH: usize = 5;
const SUMMARY_COLUMN_WIDTH: usize = 100;
/// The code of A4 paper.
const A4: u8 = 9;
/// In points.
const LINE_HEIGHT: f64 = 15.0;
const LETTER_WIDTH: f64 = 6.5;
/// The panels' columns that come first, and are printed. All of them on one page could not be read.
const LEADING_COLUMNS: &str =
    "panel verdict chainage_m arc_m region governing_mm required_mm utilisation mode coverage two_layers zone remark";

pub(in crate::report) fn write(check: &Check, tables: &[(&str, &DataTable)], file: &mut impl Write) -> io::Result<()> {
    let build = || {
        let mut workbook = Workbook::new();
        // A fixed creation time makes the file reproducible.
        workbook.set_properties(&DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(1980, 1, 1)?));
        for &(name, sheet) in tables {
            let worksheet = workbook.add_worksheet().set_name(name)?;
            let is_panels = sheet.names.contains(&"panel");
            let leading = LEADING_COLUMNS.split(' ').filter(|_| is_panels);
            let names = leading.clone().chain(sheet.names.iter().copied()).unique().collect_vec();
            fill_worksheet(worksheet, &sheet.select_columns(&names), MAX_COLUMN_WIDTH)?;
            let rows = sheet.rows.len() as u32;
            worksheet.set_freeze_panes(1, 2)?.autofilter(0, 0, rows, sheet.names.len() as u16 - 1)?;
            if is_panels {
                worksheet.set_print_area(0, 0, rows, leading.count() as u16 - 1)?;
            }
        }
        // The summary is the active sheet, but stays last: a program may read the panels from the first sheet.
        let summary_sheet = workbook.add_worksheet().set_name("Summary")?.set_active(true);
        fill_worksheet(summary_sheet, &build_summary(check), SUMMARY_COLUMN_WIDTH)?;
        let format = verdict_format(map_outcome_to_verdict(check.outcome())).set_text_wrap();
        summary_sheet.write_string_with_format(1, 1, check.headline(), &format)?;
        workbook.save_to_buffer()
    };
    file.write_all(&build().map_err(io::Error::other)?)
}

/// Builds the summary, so that the tables are never distributed without the verdict and the warnings.
fn build_summary(check: &Check) -> DataTable {
    let title = TitleBlock::from_check(check).lines.into_iter().filter(|(_, text)| !text.is_empty());
    let warnings = check.marked_warnings().into_iter().map(|warning| ("Warning", warning));
    let files = check.input_files();
    let inputs = files.iter().flat_map(|input| {
        let part = input.part.as_ref().map_or(String::new(), |part| format!(" (of {part})"));
        [(input.role.as_str(), format!("{}{part}", input.name)), ("SHA-256", input.sha256.clone())]
    });
    let version = ("Version", concat!("shotcrete ", env!("CARGO_PKG_VERSION")).to_owned());
    let facts = [("Verdict", check.headline())].into_iter().chain(title).chain(check.list_facts()).chain(warnings);
    data_table!(for (item, value) in facts.chain(inputs).chain([version]) => {
        "item": text(item),
        "value": text(value),
    })
}

/// The verdict whose colour an outcome has.
fn map_outcome_to_verdict(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Accepted => "pass",
        Outcome::NotAccepted | Outcome::Thin => "thin",
        Outcome::Unverified => "unverified",
        Outcome::Fail => "fail",
    }
}

fn default_format() -> Format {
    Format::new().set_align(FormatAlign::Top)
}

fn text_format() -> Format {
    default_format().set_align(FormatAlign::Left).set_indent(1)
}

/// Uses the colours of the report page.
fn verdict_format(verdict: &str) -> Format {
    let (background, foreground) = match verdict {
        "pass" | "accepted" => (0xdcecf7, 0x191919),
        "thin" => (0xfedeaa, 0x191919),
        "fail" | "rejected" => (0xa51c14, 0xffffff),
        _ => (0x555555, 0xffffff),
    };
    text_format().set_background_color(background).set_font_color(foreground)
}

fn fill_worksheet(worksheet: &mut Worksheet, sheet: &DataTable, max_width: usize) -> Result<(), XlsxError> {
    let formats = ["0", "0.0", "0.00", "0.000", "0.0000"].map(|pattern| default_format().set_num_format(pattern));
    let (general, wrapped) = (default_format(), text_format().set_text_wrap());
    let scientific = default_format().set_num_format("0.00E+00");
    let heading = Format::new().set_bold().set_border_bottom(FormatBorder::Thin);
    // Rotated headings let the figures determine the column widths.
    let is_table = sheet.names.len() > 2;
    let heading = if is_table { heading.set_rotation(90).set_align(FormatAlign::Center) } else { heading };
    if is_table {
        let longest = sheet.names.iter().map(|name| name.len()).max().unwrap_or(0);
        worksheet.set_row_height(0, LETTER_WIDTH * longest as f64 + LINE_HEIGHT)?;
    }
    let mut lines = vec![1; sheet.rows.len()];
    for (column, name) in (0..).zip(&sheet.names) {
        worksheet.write_string_with_format(0, column, *name, &heading)?;
        let mut width = MIN_COLUMN_WIDTH;
        for (row, entries) in (1..).zip(&sheet.rows) {
            match &entries[usize::from(column)] {
                TableValue::Empty => continue,
                &TableValue::Number(value, decimals) if value.is_finite() => {
                    width = width.max(value.abs().log10() as usize + decimals + 3);
                    let format = formats.get(decimals).unwrap_or(&general);
                    worksheet.write_number_with_format(row, column, round_decimals(value, decimals), format)?
                }
                TableValue::Number(value, _) => worksheet.write_string(row, column, value.to_string())?,
                &TableValue::Scientific(value) => {
                    worksheet.write_number_with_format(row, column, value, &scientific)?
                }
                TableValue::Text(text) => {
                    let (text, length) = (text.chars().take(MAX_TEXT_LENGTH).collect::<String>(), text.chars().count());
                    width = width.max(length + 1);
                    lines[row as usize - 1] = length.div_ceil(max_width).max(lines[row as usize - 1]);
                    let format = if *name == "verdict" { &verdict_format(&text) } else { &wrapped };
                    worksheet.write_string_with_format(row, column, text, format)?
                }
                &TableValue::Flag(flag) => worksheet.write_boolean(row, column, flag)?,
            };
        }
        worksheet.set_column_width(column, (width.min(max_width) + 2) as f64)?;
    }
    // Not every program fits a row to its wrapped text when it opens a file. None allows more than 27 lines.
    for (row, lines) in (1..).zip(lines).filter(|&(_, lines)| lines > 1) {
        worksheet.set_row_height(row, LINE_HEIGHT * lines.min(27) as f64)?;
    }
    worksheet.set_landscape().set_paper_size(A4).set_print_fit_to_pages(1, 0).set_repeat_rows(0, 0)?;
    worksheet.set_footer("&L&A&RPage &P of &N");
    Ok(())
}
