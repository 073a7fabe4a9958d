//! What a check reports besides verdicts: diagnostics, excluded surfaces and input files.

use super::Diagnostic;
use shotcrete_core::error::Result;
use shotcrete_core::input;
use shotcrete_core::map::Location;
use std::path::{Path, PathBuf};

/// An input file of a result.
#[derive(Debug, Clone)]
pub(crate) struct SourceFile {
    pub role: &'static str,
    pub path: PathBuf,
    pub sha256: String,
    pub points: Option<u64>,
}

impl SourceFile {
    pub fn new(role: &'static str, path: &Path, points: Option<u64>) -> Result<Self> {
        Ok(Self { role, path: path.to_owned(), sha256: input::hash_file(path)?, points })
    }

    pub fn file_name(&self) -> String {
        self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy().into_owned()
    }
}

/// Minimum area that is reported, in m².
pub(crate) const MIN_REPORTED_AREA: f64 = 0.5;

/// Classes of scanned surface other than lining.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExclusionKind {
    Floor,
    Face,
    Object,
    Muck,
    ObjectOnLining,
    HiddenRock,
    NoRock,
    Dust,
    NotUnrolled,
    BoltHeads,
    BoltEnds,
}

/// A part of the scans that was not measured as lining.
#[derive(Debug, Clone)]
pub(crate) struct Exclusion {
    pub kind: ExclusionKind,
    /// In m².
    pub area: Option<f64>,
    pub points: Option<u64>,
    /// The median location.
    pub location: Option<Location>,
}

#[derive(Debug, Default)]
pub(crate) struct Diagnostics {
    pub items: Vec<Diagnostic>,
    pub exclusions: Vec<Exclusion>,
    pub inputs: Vec<SourceFile>,
}

impl Diagnostics {
    /// Adds `diagnostic` unless an equal one is present.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if !self.items.contains(&diagnostic) {
            self.items.push(diagnostic);
        }
    }

    /// Adds everything that a later stage has returned.
    pub fn append(&mut self, other: Self) {
        self.extend(other.items);
        self.exclusions.extend(other.exclusions);
        self.inputs.extend(other.inputs);
    }

    pub fn add_input(&mut self, role: &'static str, path: Option<&Path>) -> Result<()> {
        self.inputs.extend(path.map(|path| SourceFile::new(role, path, None)).transpose()?);
        Ok(())
    }

    pub fn blocks_pass(&self) -> bool {
        self.items.iter().any(Diagnostic::blocks_pass)
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}
