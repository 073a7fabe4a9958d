//! The hidden scratch directory of a job, which is removed when the job ends.

use super::error::{AppError, Result};
use super::root::RootDirectory;
use std::fs::File;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

const PREFIX: &str = ".shotcrete-app-";
/// The system releases the lock however the app exits, which distinguishes an abandoned directory from one in use.
const LOCK: &str = "lock";
const OUT: &str = "out";

pub struct ScratchDirectory {
    // Dropped first, since Windows cannot delete an open file.
    _lock: File,
    directory: TempDir,
}

impl ScratchDirectory {
    pub fn create(root: &RootDirectory) -> Result<Self> {
        let make = || {
            let directory = tempfile::Builder::new().prefix(PREFIX).tempdir_in(root.path())?;
            let lock = File::create(directory.path().join(LOCK))?;
            // A file system without lock support is not an error.
            let _ = lock.try_lock();
            Ok(Self { _lock: lock, directory })
        };
        make().map_err(|error| AppError::from_write_error(&root.format_path(), &error))
    }

    pub fn path(&self) -> &Path {
        self.directory.path()
    }

    /// The path relative to the root.
    pub fn name(&self) -> String {
        self.path().file_name().unwrap_or_default().display().to_string()
    }

    /// The output path of the job's command.
    pub fn output_path(&self) -> PathBuf {
        self.path().join(OUT)
    }

    /// `output_path` relative to the root.
    pub fn output_name(&self) -> String {
        format!("{}/{OUT}", self.name())
    }
}

/// Removes the scratch directories of apps that were killed during a job.
pub fn remove_abandoned(root: &RootDirectory) {
    for entry in root.path().read_dir().into_iter().flatten().flatten() {
        let lock = entry.path().join(LOCK);
        if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && lock.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
            && File::open(&lock).is_ok_and(|lock| lock.try_lock().is_ok())
        {
            // What cannot be removed now, the next start removes.
            let _ = std::fs::remove_dir_all(entry.path());
        }
    }
}
