//! Atomic output: a directory contains either the complete new set of files or the complete old one.
//!
//! Files are written to a hidden subdirectory, and renamed only when all are on disk. Other files are never touched.

use crate::error::{Error, Result};
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

const STAGING_DIRECTORY: &str = ".shotcrete-unfinished";
/// The summary is removed first and installed last, so its presence marks a complete result.
const MARKER_SUFFIX: &str = ".json";

type Writer = BufWriter<File>;

/// An uncommitted set of output files. Dropping it rolls everything back.
pub struct OutputTransaction {
    directory: PathBuf,
    /// The directories created for it, innermost first.
    created: Vec<PathBuf>,
    lock: Option<File>,
    obsolete: Vec<OsString>,
}

impl OutputTransaction {
    pub fn begin(directory: &Path) -> Result<Self> {
        let create_error = |code, cause, remedy| Error::new(code, cause, remedy).in_file(directory);
        if directory.is_file() {
            return Err(create_error(
                "not_a_directory",
                "this is a file, not a folder",
                "Name a folder for the results",
            ));
        }
        let missing = directory.ancestors().take_while(|path| !path.as_os_str().is_empty() && !path.exists());
        let created = missing.map(Path::to_owned).collect();
        let mut transaction = Self { directory: directory.to_owned(), created, lock: None, obsolete: Vec::new() };
        let to_error = |error: io::Error| Error::from_write(directory, &error);
        fs::create_dir_all(transaction.staging_path("")).map_err(to_error)?;
        let lock = File::create(transaction.staging_path("lock")).map_err(to_error)?;
        // A file system without lock support is not an error.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let remedy = "Wait for it, or choose another folder";
            return Err(create_error("directory_locked", "another run is writing to this folder", remedy));
        }
        // A process killed while renaming had written all its files, so its commit is completed here.
        if transaction.staging_path("old").exists() {
            transaction.swap_files()?;
        }
        transaction.lock = Some(lock);
        for leftover in ["old", "new"].map(|name| transaction.staging_path(name)).iter().filter(|path| path.exists()) {
            fs::remove_dir_all(leftover).map_err(to_error)?;
        }
        fs::create_dir(transaction.staging_path("new")).map_err(to_error)?;
        Ok(transaction)
    }

    fn staging_path(&self, name: &str) -> PathBuf {
        self.directory.join(STAGING_DIRECTORY).join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<()> {
        let write = || {
            let mut file = BufWriter::with_capacity(1 << 16, File::create(self.staging_path("new").join(&name))?);
            content(&mut file)?;
            file.into_inner()?.sync_all()
        };
        write().map_err(|error| Error::from_write(&self.directory.join(&name), &error))
    }

    /// Marks files of an earlier result for removal on commit, even if they are not replaced.
    pub fn remove_on_commit(&mut self, names: &[&str]) {
        self.obsolete.extend(names.iter().map(OsString::from));
    }

    pub fn commit(mut self) -> Result<()> {
        fs::create_dir(self.staging_path("old")).map_err(|error| Error::from_write(&self.directory, &error))?;
        self.swap_files()?;
        self.created.clear();
        Ok(())
    }

    /// Moves the old files out and the new ones in, and rolls back on failure.
    fn swap_files(&mut self) -> Result<()> {
        let staged = fs::read_dir(self.staging_path("new")).into_iter().flatten().flatten();
        let mut names: Vec<_> = staged.map(|entry| entry.file_name()).collect();
        names.sort_by_key(|name| name.as_encoded_bytes().ends_with(MARKER_SUFFIX.as_bytes()));
        if let Some(path) = names.iter().map(|name| self.directory.join(name)).find(|path| path.is_dir()) {
            let remedy = "Move it, or choose another folder";
            return Err(Error::new("not_a_file", "a folder has the name of a result file", remedy).in_file(&path));
        }
        let obsolete = self.obsolete.iter().filter(|name| !names.contains(name));
        let (target, old, new) = (&self.directory, self.staging_path("old"), self.staging_path("new"));
        let outgoing = names.iter().rev().chain(obsolete).map(|name| (target.join(name), old.join(name)));
        let incoming = names.iter().map(|name| (new.join(name), target.join(name)));
        let moves: Vec<_> = outgoing.filter(|(from, _)| from.is_file()).chain(incoming).collect();
        for (index, (from, to)) in moves.iter().enumerate() {
            if let Err(error) = fs::rename(from, to) {
                if !moves[..index].iter().rev().all(|(from, to)| fs::rename(to, from).is_ok()) {
                    // The staging directory now has the only copy of some files, so it is kept for the next run.
                    self.lock = None;
                }
                return Err(Error::from_write(&self.directory.join(from.file_name().unwrap_or_default()), &error));
            }
        }
        Ok(())
    }
}

/// Writes one file atomically.
pub fn write_file(path: &Path, content: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<()> {
    let name = path.file_name().filter(|_| !path.is_dir());
    let name =
        name.ok_or_else(|| Error::new("not_a_file", "this is a folder", "Name the file to write").in_file(path))?;
    let transaction = OutputTransaction::begin(path.parent().unwrap_or(Path::new("")))?;
    transaction.write(name, content)?;
    transaction.commit()
}

impl Drop for OutputTransaction {
    fn drop(&mut self) {
        if self.lock.take().is_some() {
            // `old` marks an unfinished swap, so it goes first. What cannot be removed, the next run removes.
            let _ = fs::remove_dir_all(self.staging_path("old"));
            let _ = fs::remove_dir_all(self.staging_path(""));
        }
        self.created.iter().for_each(|directory| drop(fs::remove_dir(directory)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use itertools::Itertools;
    use std::io::Write;

    fn stage_files(directory: &Path, text: &str) -> OutputTransaction {
        let transaction = OutputTransaction::begin(directory).unwrap();
        for name in ["a.json", "a.csv"] {
            transaction.write(name, |file| file.write_all(text.as_bytes())).unwrap();
        }
        transaction
    }

    fn read_contents(directory: &Path) -> Vec<String> {
        fs::read_dir(directory)
            .unwrap()
            .map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap())
            .sorted()
            .collect()
    }

    fn simulate_kill(mut transaction: OutputTransaction) {
        transaction.lock = None;
    }

    #[test]
    fn a_failed_run_keeps_the_earlier_result_and_a_good_one_keeps_other_files() {
        let directory = tempfile::tempdir().unwrap();
        fs::write(directory.path().join("notes.txt"), "mine").unwrap();
        stage_files(directory.path(), "first").commit().unwrap();
        let failing = stage_files(directory.path(), "second");
        let error = failing.write("b.csv", |_| Err(io::ErrorKind::StorageFull.into())).unwrap_err();
        assert!(error.code() == "write_failed" && error.remedy().contains("space"));
        drop(failing);
        assert_eq!(read_contents(directory.path()), ["first", "first", "mine"]);
        stage_files(directory.path(), "third").commit().unwrap();
        assert_eq!(read_contents(directory.path()), ["mine", "third", "third"]);
    }

    #[test]
    fn a_failed_first_run_leaves_no_directory() {
        let parent = tempfile::tempdir().unwrap();
        drop(stage_files(&parent.path().join("new/deeper"), "text"));
        assert!(read_contents(parent.path()).is_empty());
    }

    #[test]
    fn a_run_killed_while_writing_is_discarded_and_one_killed_while_renaming_is_finished() {
        let directory = tempfile::tempdir().unwrap();
        stage_files(directory.path(), "first").commit().unwrap();
        simulate_kill(stage_files(directory.path(), "second"));
        drop(OutputTransaction::begin(directory.path()).unwrap());
        assert_eq!(read_contents(directory.path()), ["first", "first"]);

        let transaction = stage_files(directory.path(), "third");
        fs::create_dir(transaction.staging_path("old")).unwrap();
        fs::rename(directory.path().join("a.json"), transaction.staging_path("old").join("a.json")).unwrap();
        simulate_kill(transaction);
        drop(OutputTransaction::begin(directory.path()).unwrap());
        assert_eq!(read_contents(directory.path()), ["third", "third"]);
    }

    #[test]
    fn two_runs_do_not_write_at_once() {
        let directory = tempfile::tempdir().unwrap();
        let first = stage_files(directory.path(), "first");
        assert_eq!(OutputTransaction::begin(directory.path()).err().unwrap().code(), "directory_locked");
        first.commit().unwrap();
        assert_eq!(read_contents(directory.path()), ["first", "first"]);
    }
}
