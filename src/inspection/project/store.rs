//! The project's directory.
//!
//! A change stages its files, and commits by renaming a new `project.json` into place. Files that the record does not
//! name are leftovers. Those that it names are immutable, so reading needs no lock.

use crate::inspection::check::record::{EventKind, ProjectEvent};
use crate::inspection::check::stored::{FormatVersion, InputFile, diff_designs};
use crate::model::design::Design;
use crate::model::verdict::SourceFile;
use serde::{Deserialize, Serialize};
use shotcrete_core::error::{Error, ErrorKind, Result};
use shotcrete_core::input::{hash_file, read_text, read_utf8};
use shotcrete_core::progress::Progress;
use shotcrete_pointcloud::survey::Alignment;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Incremented only when a reader of this version would assess a newer project wrongly.
const FORMAT_VERSION: u64 = 1;
const RECORD: &str = "project.json";
const DESIGN: &str = "design.toml";
const EVENTS: &str = "events";
const LOCK: &str = ".lock";
const STAGING: &str = ".unfinished";
const STAGED_EVENT: &str = ".unfinished/files";
const NO_DESIGN: &str =
    "# This file gives no values, so the example values hold. `shotcrete init` writes one with every key.\n";
/// The record takes about 3 kB per round.
const MAX_RECORD_BYTES: u64 = 500_000_000;
const MAX_DESIGN_BYTES: u64 = 1_000_000;
/// The lock is polled, so that waiting for it can be cancelled.
const LOCK_POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The content of `project.json`. Add keys, and never rename one.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ProjectRecord {
    format_version: u64,
    /// The axis file under its original name.
    pub axis: InputFile,
    /// The name of its copy in the project.
    axis_file: String,
    /// Append-only.
    pub events: Vec<ProjectEvent>,
}

/// The name and the SHA-256 of a staged file.
pub(super) type StagedFile = (String, String);

/// A closure that writes the content of a file.
pub(super) trait Content: FnOnce(&mut BufWriter<File>) -> io::Result<()> {}
impl<F: FnOnce(&mut BufWriter<File>) -> io::Result<()>> Content for F {}

pub(super) struct ProjectStore {
    pub directory: PathBuf,
    pub record: ProjectRecord,
    /// The number of the record's events that are on disk.
    committed_count: usize,
    /// A design file that is to replace the project's.
    new_design: Option<PathBuf>,
    lock: Option<File>,
}

impl ProjectStore {
    fn new(directory: &Path, record: ProjectRecord, lock: Option<File>) -> Result<Self> {
        if lock.is_some() {
            let staging = directory.join(STAGING);
            let reset = remove_directory(&staging).and_then(|()| fs::create_dir(&staging));
            reset.map_err(|error| Error::from_write(directory, &error))?;
        }
        let committed_count = record.events.len();
        Ok(Self { directory: directory.to_owned(), record, committed_count, new_design: None, lock })
    }

    pub fn create(directory: &Path, axis: &Path, design: Option<&Path>) -> Result<()> {
        Alignment::read(axis)?;
        design.map(Design::read).transpose()?;
        let axis_file = name_copy("axis", axis);
        let check_available = || {
            if directory.join(RECORD).exists() {
                let remedy = "Add to it, or choose another folder";
                return Err(Error::new("project_exists", "there is a project here already", remedy).in_file(directory));
            }
            for (name, source) in [(axis_file.as_str(), Some(axis)), (DESIGN, design), (EVENTS, None)] {
                let path = directory.join(name);
                if path.exists() && source.is_none_or(|source| hash_file(source).ok() != hash_file(&path).ok()) {
                    let cause = "the project needs this name";
                    return Err(Error::new("project_file_exists", cause, "Choose an empty folder").in_file(&path));
                }
            }
            Ok(())
        };
        check_available()?;
        fs::create_dir_all(directory).map_err(|error| Error::from_write(directory, &error))?;
        let lock = acquire_lock(directory, &())?;
        check_available()?;
        let input = InputFile::new(&SourceFile::new("axis", axis, None)?);
        let record = ProjectRecord { format_version: FORMAT_VERSION, axis: input, axis_file, events: Vec::new() };
        let mut store = Self::new(directory, record, Some(lock))?;
        store.replace_file(&store.record.axis_file, copy_from(axis))?;
        if design.is_none() {
            store.replace_file(DESIGN, |file| file.write_all(NO_DESIGN.as_bytes()))?;
        }
        store.record_design_changes(design)?;
        store.commit()
    }

    pub fn read(directory: &Path) -> Result<Self> {
        Self::new(directory, read_record(&find_record(directory)?)?, None)
    }

    /// Opens the project for writing. Blocks while another change holds the lock.
    pub fn lock(directory: &Path, progress: &dyn Progress) -> Result<Self> {
        let (path, lock) = (find_record(directory)?, acquire_lock(directory, progress)?);
        Self::new(directory, read_record(&path)?, Some(lock))
    }

    /// Runs `assess` without the lock, on a record that includes any edit of the design file. If it succeeds, that edit
    /// is committed, provided that the project is writable.
    pub fn inspect<T>(directory: &Path, progress: &dyn Progress, assess: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let mut store = Self::read(directory)?;
        store.record_design_changes(None)?;
        let result = assess(&store)?;
        progress.check_cancelled()?;
        if store.record.events.len() > store.committed_count
            && let Ok(mut locked) = Self::lock(directory, progress)
        {
            let _ = locked.record_design_changes(None).and_then(|()| locked.commit());
        }
        Ok(result)
    }

    pub fn design(&self) -> Result<Design> {
        Design::read(self.new_design.clone().unwrap_or_else(|| self.directory.join(DESIGN)))
    }

    /// Records an edit of the project's design file, and then a `new` file that replaces it.
    pub fn record_design_changes(&mut self, new: Option<&Path>) -> Result<()> {
        let current = self.directory.join(DESIGN);
        // A file that is to be replaced may be invalid or missing.
        let includes_current = new.is_none() || self.committed_count > 0 && Design::read(&current).is_ok();
        for path in includes_current.then_some(current.as_path()).into_iter().chain(new) {
            let (design, text) = (Design::read(path)?, read_text(path, MAX_DESIGN_BYTES)?);
            let last = self.record.events.iter().rev().find_map(|event| match &event.kind {
                EventKind::Design { text, .. } => Some(text),
                _ => None,
            });
            // A copy to another system may have changed the line endings.
            if last.is_none_or(|last| !last.lines().eq(text.lines())) {
                let previous = last.and_then(|last| Design::from_toml(last).ok());
                let changes = previous.map_or_else(Vec::new, |previous| diff_designs(&previous, &design, &[]));
                let file = path.file_name().unwrap_or_default().display().to_string();
                self.push(EventKind::Design { file, text, changes });
            }
        }
        self.new_design = new.map(Path::to_owned);
        Ok(())
    }

    /// Reads the project's copy of its axis, after verifying its hash. Every stored chainage depends on it.
    pub fn read_axis(&self) -> Result<Alignment> {
        let path = self.directory.join(Path::new(&self.record.axis_file).file_name().unwrap_or_default());
        match hash_file(&path)? == self.record.axis.sha256 {
            true => Alignment::read(&path),
            false => Err(corrupt_file_error("it is not the axis that the project was made with", &path)),
        }
    }

    pub fn push(&mut self, kind: EventKind) {
        self.record.events.push(ProjectEvent::new(self.record.events.len() + 1, kind));
    }

    fn event_directory(&self, event: usize) -> PathBuf {
        self.directory.join(EVENTS).join(format!("{event:06}"))
    }

    /// Stages a file of the event that is being added.
    pub fn stage_file(&self, name: &str, content: impl Content) -> Result<StagedFile> {
        let directory = self.directory.join(STAGED_EVENT);
        fs::create_dir_all(&directory).map_err(|error| Error::from_write(&self.directory, &error))?;
        write_synced(&directory.join(name), content)?;
        Ok((name.to_owned(), hash_file(&directory.join(name))?))
    }

    pub fn stage_json(&self, stem: &str, value: &impl Serialize) -> Result<StagedFile> {
        self.stage_file(&format!("{stem}.json"), |file| Ok(serde_json::to_writer(file, value)?))
    }

    pub fn stage_copy(&self, stem: &str, source: &Path) -> Result<StagedFile> {
        self.stage_file(&name_copy(stem, source), copy_from(source))
    }

    /// Returns the path of the file of `event` with this `stem`, after verifying its hash.
    pub fn find_event_file(&self, event: usize, stem: &str) -> Result<PathBuf> {
        let is_match = |name: &str| name.split('.').next() == Some(stem) && !name.contains(['/', '\\']);
        let file = match &self.record.events[event - 1].kind {
            EventKind::Added(added) => added.kept.iter().find(|(name, _)| is_match(name)),
            _ => None,
        };
        let cause = format!("event {event} names no file of {stem}");
        let (name, hash) = file.ok_or_else(|| corrupt_file_error(cause, &self.directory.join(RECORD)))?;
        let is_staged = event > self.committed_count;
        let path = if is_staged { self.directory.join(STAGED_EVENT) } else { self.event_directory(event) }.join(name);
        match path.exists() {
            false => Err(corrupt_file_error("it is missing", &path)),
            true if hash_file(&path)? == *hash => Ok(path),
            true => Err(corrupt_file_error("it has changed since the project wrote it", &path)),
        }
    }

    /// Reads a file of `event` with `parse`, which returns `None` for invalid content.
    pub fn read_event_file<T>(&self, event: usize, stem: &str, parse: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let path = self.find_event_file(event, stem)?;
        let bytes = fs::read(&path).map_err(|error| Error::from_read(&path, &error))?;
        parse(&bytes).ok_or_else(|| corrupt_file_error("its content is not valid", &path))
    }

    fn replace_file(&self, name: &str, content: impl Content) -> Result<()> {
        let (staged, path) = (self.directory.join(STAGING).join(name), self.directory.join(name));
        write_synced(&staged, content)?;
        fs::rename(staged, &path).map_err(|error| Error::from_write(&path, &error))
    }

    pub fn commit(self) -> Result<()> {
        let (staged_record, staged_event) =
            (self.directory.join(STAGING).join(RECORD), self.directory.join(STAGED_EVENT));
        write_synced(&staged_record, |file| {
            serde_json::to_writer_pretty(&mut *file, &self.record)?;
            writeln!(file)
        })?;
        if staged_event.exists() {
            let target = self.event_directory(self.record.events.len());
            // A process that was killed just before its commit may have left files there.
            let write_error = |error| Error::from_write(&target, &error);
            remove_directory(&target).map_err(write_error)?;
            fs::create_dir_all(self.directory.join(EVENTS)).map_err(write_error)?;
            fs::rename(staged_event, &target).map_err(write_error)?;
        }
        // If the process ends between these two renames, the next run detects and records the changed design.
        if let Some(new) = &self.new_design {
            self.replace_file(DESIGN, copy_from(new))?;
        }
        let path = self.directory.join(RECORD);
        fs::rename(staged_record, &path).map_err(|error| Error::from_write(&path, &error))
    }
}

impl Drop for ProjectStore {
    fn drop(&mut self) {
        if self.lock.is_some() {
            // If this fails, the next change removes the directory.
            let _ = fs::remove_dir_all(self.directory.join(STAGING));
        }
    }
}

fn corrupt_file_error(cause: impl Into<String>, path: &Path) -> Error {
    Error::new("project_corrupt", cause, "Restore it from a copy of the project").in_file(path)
}

fn find_record(directory: &Path) -> Result<PathBuf> {
    Some(directory.join(RECORD)).filter(|path| path.is_file()).ok_or_else(|| {
        let cause = format!("this is no project: it has no {RECORD}");
        let error = Error::new("project_not_found", cause, "Make one with `shotcrete project init`");
        error.with_kind(ErrorKind::NotFound).in_file(directory)
    })
}

fn read_record(path: &Path) -> Result<ProjectRecord> {
    let text = read_utf8(path, MAX_RECORD_BYTES)?;
    let invalid = |error| corrupt_file_error(format!("it is not a complete record of a project ({error})"), path);
    let FormatVersion { format_version } = serde_json::from_str(&text).map_err(invalid)?;
    if format_version > FORMAT_VERSION {
        let cause = format!("its format_version is {format_version}, and this program reads up to {FORMAT_VERSION}");
        return Err(Error::new("project_too_new", cause, "Use a newer version of the program").in_file(path));
    }
    let record: ProjectRecord = serde_json::from_str(&text).map_err(invalid)?;
    match (1..).zip(&record.events).find(|&(number, event)| event.number != number) {
        Some((number, _)) => Err(corrupt_file_error(format!("event {number} is missing from it"), path)),
        None => Ok(record),
    }
}

/// Returns `stem` with the extension of `source`.
fn name_copy(stem: &str, source: &Path) -> String {
    source.extension().map_or(stem.to_owned(), |extension| format!("{stem}.{}", extension.display()))
}

/// Copies only the content: a read-only source must not make the project read-only.
fn copy_from(source: &Path) -> impl Content {
    move |file: &mut BufWriter<File>| io::copy(&mut File::open(source)?, file).map(drop)
}

fn write_synced(path: &Path, content: impl Content) -> Result<()> {
    let write = || {
        let mut file = BufWriter::new(File::create(path)?);
        content(&mut file)?;
        file.into_inner()?.sync_all()
    };
    write().map_err(|error| Error::from_write(path, &error))
}

fn remove_directory(path: &Path) -> io::Result<()> {
    if path.exists() { fs::remove_dir_all(path) } else { Ok(()) }
}

/// The operating system releases the lock when the process ends, however it ends.
fn acquire_lock(directory: &Path, progress: &dyn Progress) -> Result<File> {
    let path = directory.join(LOCK);
    let file = File::options().create(true).truncate(false).write(true).open(&path);
    let file = file.map_err(|error| Error::from_write(directory, &error))?;
    let mut result = file.try_lock();
    if let Err(TryLockError::WouldBlock) = result {
        progress.begin("Waiting for another change to the project", 1);
    }
    while let Err(TryLockError::WouldBlock) = result {
        progress.check_cancelled()?;
        std::thread::sleep(LOCK_POLL_INTERVAL);
        result = file.try_lock();
    }
    // Without a lock, one of two concurrent runs could silently lose its round.
    result.map(|()| file).map_err(|error| {
        let remedy = "Keep the project on a disk that can lock files";
        Error::new("project_lock_failed", format!("it cannot be locked: {}", io::Error::from(error)), remedy)
            .in_file(&path)
    })
}
