//! The results of this session. No other file under the root is ever served as a page.

use super::error::{AppError, Result};
use super::root::RootDirectory;
use super::scratch::ScratchDirectory;
use super::task::{RESULTS, Task};
use super::worker::JobOutput;
use serde_json::{Value, json};
use std::fs::{self, File};
use std::sync::Mutex;

pub struct ResultStore {
    pub root: RootDirectory,
    /// The JSON of each result, oldest first.
    entries: Mutex<Vec<Value>>,
}

impl ResultStore {
    pub fn new(root: RootDirectory) -> Self {
        Self { root, entries: Mutex::default() }
    }

    pub fn list(&self) -> Vec<Value> {
        super::lock(&self.entries).clone()
    }

    /// Returns the next free name for the output directory of `task`.
    pub fn find_output_name(&self, task: &Task) -> String {
        let stem = format!("{RESULTS}/{}-{}", task.kind, chrono::Local::now().format("%Y-%m-%d"));
        let is_free = |name: &String| self.root.path().join(name).symlink_metadata().is_err();
        let numbered = || (1..).map(|number| format!("{stem}-{number}")).find(is_free).unwrap_or_default();
        task.new_directory().map_or_else(numbered, str::to_owned)
    }

    /// Rejects an unusable results directory before a job starts.
    pub fn check_directory(&self) -> Result<()> {
        if self.root.path().join(RESULTS).symlink_metadata().is_err() || self.root.resolve(RESULTS)?.is_dir() {
            return Ok(());
        }
        Err(AppError::new(format!("{RESULTS}: the app needs this name for a folder. Rename the file.")))
    }

    /// Moves the output of a finished job to its final name, atomically.
    pub fn commit(&self, task: &Task, output: JobOutput, scratch: &ScratchDirectory) -> Result<Value> {
        if task.new_directory().is_none() {
            // It may exist already. If it cannot be created, the rename reports the error.
            let _ = fs::create_dir(self.root.path().join(RESULTS));
        }
        let name = self.find_output_name(task);
        fs::rename(scratch.output_path(), self.root.resolve_new(&name)?)
            .map_err(|error| AppError::from_write_error(&name, &error))?;
        let rewrite_paths =
            |text: &str| task.strip_scratch_paths(&text.replace(&scratch.output_name(), &name), &scratch.name());
        let result = json!({
            "kind": task.kind,
            "folder": name,
            "files": self.root.list_entries(&name)?,
            "command": task.format_command_line(&name),
            "outcome": output.outcome,
            "text": rewrite_paths(&output.text),
            "warnings": output.warnings.iter().map(|warning| rewrite_paths(warning)).collect::<Value>(),
        });
        super::lock(&self.entries).push(result.clone());
        Ok(result)
    }

    pub fn open_file(&self, name: &str) -> Result<File> {
        let (parent, _) = name.rsplit_once('/').ok_or_else(AppError::not_found)?;
        if !self.list().iter().any(|result| result["folder"] == parent) {
            return Err(AppError::not_found());
        }
        let path = Some(self.root.resolve(name)?).filter(|path| path.is_file()).ok_or_else(AppError::not_found)?;
        File::open(path).map_err(|error| AppError::from_read_error(name, &error))
    }
}
