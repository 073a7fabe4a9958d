//! Streams an upload to disk.

use super::error::{AppError, Result};
use oxhttp::model::{Body, StatusCode};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

/// A larger scan should be selected under the root, which needs no copy.
pub const MAX_UPLOAD_BYTES: u64 = 20_000_000_000;
const BUFFER_BYTES: usize = 1 << 20;

/// Writes `body` to `name` in `directory`, and calls `on_chunk` after each chunk.
pub fn save_upload(body: &mut Body, directory: &Path, name: &str, on_chunk: impl Fn() -> Result<()>) -> Result<()> {
    if body.len().is_none_or(|bytes| bytes > MAX_UPLOAD_BYTES) {
        // The server would otherwise drain the body before it responds.
        *body = Body::empty();
        let limit = MAX_UPLOAD_BYTES / 1_000_000_000;
        let message = format!("{name}: a dropped file may have up to {limit} GB. Put it in the app's folder instead.");
        return Err(AppError::with_status(StatusCode::PAYLOAD_TOO_LARGE, message));
    }
    let write_error = |error| AppError::from_write_error(name, &error);
    let mut file =
        fs::create_dir(directory).and_then(|()| File::create_new(directory.join(name))).map_err(write_error)?;
    let mut buffer = vec![0; BUFFER_BYTES];
    loop {
        // The server returns an error, not end of file, if a body is shorter than its declared length.
        match body.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(bytes) => file.write_all(&buffer[..bytes]).map_err(write_error)?,
            Err(_) => return Err(AppError::new(format!("{name}: the copy broke off. Drop the file again."))),
        }
        on_chunk()?;
    }
}
