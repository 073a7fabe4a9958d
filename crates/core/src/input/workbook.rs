//! Converts the single table of an xlsx workbook to tab-separated text.

use crate::error::{Error, Result};
use calamine::{DataRef, Reader, Xlsx};
use std::io::BufReader;
use std::path::Path;

const MAX_CELLS: usize = 10_000_000;
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 256;

/// An xlsx file is a zip archive.
pub(super) fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

pub(super) fn convert_to_text(path: &Path) -> Result<String> {
    let read_error = |error: calamine::XlsxError| {
        let cause = format!("it cannot be read as an xlsx workbook ({error})");
        Error::new("workbook_invalid", cause, "Unpack it if it is an archive, or save it as CSV")
    };
    let mut workbook = Xlsx::new(BufReader::new(super::open_file(path)?.0)).map_err(read_error)?;
    let mut tables = Vec::new();
    for name in workbook.sheet_names() {
        // Cells are streamed, since a whole range would be allocated out to the farthest one. A chart sheet has none.
        let Ok(mut cells) = workbook.worksheet_cells_reader(&name) else { continue };
        let (mut rows, mut cell_count, mut number_count) = (Vec::<Vec<String>>::new(), 0, 0);
        while let Some(cell) = cells.next_cell().map_err(read_error)? {
            let [row, column] = <[u32; 2]>::from(cell.get_position()).map(|index| index as usize);
            let text = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(number) => number.to_string(),
                DataRef::Float(number) => number.to_string(),
                DataRef::String(text) => text.replace(char::is_control, " "),
                DataRef::SharedString(text) => text.replace(char::is_control, " "),
                DataRef::Error(error) => error.to_string(),
                _ => "not a number".into(),
            };
            cell_count += column + 1 - rows.get(row).map_or(0, Vec::len).min(column);
            if cell_count > MAX_CELLS || row >= MAX_ROWS || column >= MAX_COLUMNS {
                let cause = format!("sheet {name:?} exceeds {MAX_CELLS} cells or {MAX_COLUMNS} columns");
                return Err(Error::new("file_too_large", cause, "Save the table as CSV"));
            }
            number_count += usize::from(text.replace(',', ".").trim().parse::<f64>().is_ok());
            rows.resize(rows.len().max(row + 1), Vec::new());
            let width = rows[row].len().max(column + 1);
            rows[row].resize(width, String::new());
            rows[row][column] = text;
        }
        if number_count >= 3 {
            tables.push((name, rows));
        }
    }
    if tables.len() > 1 {
        let names: Vec<_> = tables.iter().map(|(name, _)| name).collect();
        let cause = format!("several sheets hold numbers: {names:?}");
        return Err(Error::new("sheet_ambiguous", cause, "Save the right sheet as a file of its own"));
    }
    Ok(tables.iter().flat_map(|(_, rows)| rows).map(|row| row.join("\t") + "\n").collect())
}
