//! Readers for tables and settings files, in any common encoding, separator, decimal mark and header language.

mod columns;
mod diagnostics;
mod header;
mod indices;
mod layout;
mod lines;
mod number;
mod position;
mod row;
mod settings;
mod split;
mod survey;
mod table;
pub mod totals;
mod workbook;

pub use columns::{ARC, CHAINAGE, Column, POINT_NAME, X, Y, Z};
pub use diagnostics::{TableDiagnostic, TableDiagnosticKind};
pub use header::parse_length_unit;
pub use lines::{LineReader, read_text};
pub use row::{FORMULA_PREFIXES, Row, RowPosition, TableField};
pub use settings::{Settings, SettingsRecord, ValueType, create_type_error};
pub use table::Table;

use crate::error::{Error, Result};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Opens a non-empty regular file, and returns it with its length in bytes.
pub fn open_file(path: &Path) -> Result<(File, u64)> {
    let metadata = path.metadata().map_err(|e| Error::from_read(path, &e))?;
    if !metadata.is_file() {
        let cause = if metadata.is_dir() { "this is a directory" } else { "this is not a regular file" };
        return Err(Error::new("not_a_file", cause, "Name a file on disk").in_file(path));
    }
    if metadata.len() == 0 {
        return Err(Error::new("file_empty", "the file is empty", "Export or copy it again").in_file(path));
    }
    Ok((File::open(path).map_err(|e| Error::from_read(path, &e))?, metadata.len()))
}

fn check_size(path: &Path, max_bytes: u64) -> Result<()> {
    if open_file(path)?.1 > max_bytes {
        let cause = format!("the file is larger than the limit of {} kB", max_bytes / 1000);
        return Err(Error::new("file_too_large", cause, "Check that it is the right file").in_file(path));
    }
    Ok(())
}

/// Reads a file of up to `max_bytes` that this program wrote, without any conversion.
pub fn read_utf8(path: &Path, max_bytes: u64) -> Result<String> {
    check_size(path, max_bytes)?;
    std::fs::read_to_string(path).map_err(|e| Error::from_read(path, &e))
}

fn create_truncation_error(evidence: &str) -> Error {
    Error::new("file_truncated", format!("{evidence}, so the file seems truncated"), "Export or copy it again")
}

/// The file's SHA-256 in hexadecimal.
pub fn hash_file(path: &Path) -> Result<String> {
    let read_error = |error| Error::from_read(path, &error);
    let (mut file, mut hash, mut buffer) = (File::open(path).map_err(read_error)?, Sha256::new(), vec![0; 1 << 18]);
    while let length @ 1.. = file.read(&mut buffer).map_err(read_error)? {
        hash.update(&buffer[..length]);
    }
    Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

#[cfg(test)]
mod tests;
