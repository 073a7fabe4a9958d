//! The error type: a stable code, the location, the cause and the remedy.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

/// The result of a fallible operation.
pub type Result<T> = std::result::Result<T, Error>;

/// The category of an [`Error`]. [`Error::code`] is more specific.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or a directory does not exist.
    NotFound,
    /// A file exists, but the system could not read it.
    Read,
    /// A result or a temporary file could not be written.
    Write,
    /// A value lies outside its limits.
    OutOfRange,
    /// An input was read, but its content cannot be used for the job.
    InvalidInput,
    /// The caller cancelled the job through its `Progress`.
    Cancelled,
}

/// The reason why a job could not run. It displays as `file, position: cause. Remedy.`
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    code: &'static str,
    file: Option<PathBuf>,
    position: Option<Box<str>>,
    cause: String,
    remedy: String,
}

impl Error {
    /// Creates an error of kind [`ErrorKind::InvalidInput`]. `cause` and `remedy` have no final full stop.
    pub fn new(code: &'static str, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        let (cause, remedy) = (cause.into(), remedy.into());
        Self { kind: ErrorKind::InvalidInput, code, file: None, position: None, cause, remedy }
    }

    /// Sets the category.
    pub fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Sets the file, unless an inner call has set one.
    pub fn in_file(mut self, path: &Path) -> Self {
        self.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Sets the position in the file, such as `byte 375`.
    pub fn at(self, position: impl Into<String>) -> Self {
        Self { position: Some(position.into().into()), ..self }
    }

    /// Sets the position to a line number, counted from 1.
    pub fn at_line(self, line: usize) -> Self {
        self.at(format!("line {line}"))
    }

    /// Appends `section`, which begins on `line`, to the position.
    pub fn in_section(self, line: usize, section: &str) -> Self {
        let position = self.position.as_deref().map_or_else(|| format!("line {line}"), String::from);
        self.at(format!("{position}, {section}"))
    }

    /// Converts a failure to read `path`.
    pub fn from_read(path: &Path, error: &io::Error) -> Self {
        let error = if error.kind() == io::ErrorKind::NotFound {
            Self::new("file_not_found", "there is no such file", "Check the name and the folder")
                .with_kind(ErrorKind::NotFound)
        } else {
            let remedy = "Check that you may read it and that no other program holds it";
            Self::new("read_failed", format!("cannot read it: {error}"), remedy).with_kind(ErrorKind::Read)
        };
        error.in_file(path)
    }

    /// Converts a failure to write `path`.
    pub fn from_write(path: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                "Free some space, or write to another disk"
            }
            _ => "Close any program that has it open, or choose a place that you may write to",
        };
        Self::new("write_failed", format!("cannot write it: {error}"), remedy).with_kind(ErrorKind::Write).in_file(path)
    }

    /// The category.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// A stable identifier of the fault, such as `file_not_found`. The wording of the message may change.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// The file that caused the error, if a single one did.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// What the user can do about the error.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, &self.position) {
            (Some(file), Some(position)) => write!(f, "{}, {position}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(position)) => write!(f, "{position}: ")?,
            (None, None) => {}
        }
        write!(f, "{}. {}.", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}

/// The valid range of a quantity, inclusive.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
    pub unit: &'static str,
}

impl Limits {
    pub const fn new(min: f64, max: f64, unit: &'static str) -> Self {
        Self { min, max, unit }
    }

    /// Returns `value`, or an error that calls it `name`. NaN is out of range.
    pub fn check(self, name: &str, value: f64) -> Result<f64> {
        if (self.min..=self.max).contains(&value) {
            return Ok(value);
        }
        let is_extreme = |value: f64| value != 0.0 && !(1e-6..1e12).contains(&value.abs());
        let [value, min, max] = [value, self.min, self.max]
            .map(|value| if is_extreme(value) { format!("{value:e}") } else { value.to_string() });
        let (cause, remedy) = (
            format!("{name} is {value}, which is out of range"),
            format!("Give a value from {min} to {max} {}", self.unit),
        );
        Err(Error::new("out_of_range", cause, remedy.trim_end()).with_kind(ErrorKind::OutOfRange))
    }
}
