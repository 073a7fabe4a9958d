//! The app's error responses.

use oxhttp::model::StatusCode;
use serde::Serialize;
use std::io::{self, ErrorKind};

pub type Result<T> = std::result::Result<T, AppError>;

#[derive(Debug, Clone, Serialize)]
pub struct AppError {
    #[serde(skip)]
    pub status: StatusCode,
    /// The form field at which the page shows it.
    pub field: Option<String>,
    /// The cause, and then the remedy.
    pub message: String,
}

impl AppError {
    pub fn new(message: impl Into<String>) -> Self {
        Self::with_status(StatusCode::BAD_REQUEST, message)
    }

    pub fn with_status(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, field: None, message: message.into() }
    }

    pub fn with_field(self, field: &str) -> Self {
        Self { field: Some(field.to_owned()), ..self }
    }

    pub fn not_found() -> Self {
        Self::with_status(StatusCode::NOT_FOUND, "There is nothing at this address. Load the page again.")
    }

    pub fn from_read_error(name: &str, error: &io::Error) -> Self {
        if error.kind() == ErrorKind::NotFound {
            return Self::with_status(
                StatusCode::NOT_FOUND,
                format!("{name}: there is no such file or folder. Choose it again."),
            );
        }
        Self::new(format!("{name}: it cannot be read: {error}. Check that you may read it."))
    }

    pub fn from_write_error(name: &str, error: &io::Error) -> Self {
        if let ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge = error.kind() {
            let message = format!("{name}: the disk has no room for it. Free some space, and try again.");
            return Self::with_status(StatusCode::INSUFFICIENT_STORAGE, message);
        }
        Self::new(format!("{name}: it cannot be written: {error}. Start the app in a folder that you may write to."))
    }
}

impl From<shotcrete::Error> for AppError {
    fn from(error: shotcrete::Error) -> Self {
        Self::new(crate::output::convert_options_to_flags(&error.to_string()))
    }
}
