//! The app's root directory. Every path from the page is resolved here, and none may escape it.

use super::error::{AppError, Result};
use oxhttp::model::StatusCode;
use serde::Serialize;
use std::fs;
use std::path::{Component, Path, PathBuf};

/// The file that marks a directory as a project.
pub const PROJECT_RECORD: &str = "project.json";
/// The limit of every common file system.
const MAX_NAME_BYTES: usize = 255;
/// Maximum file count of a directory passed to a job. A project has about five files per round.
const MAX_FILES: usize = 200_000;

#[derive(Clone)]
pub struct RootDirectory {
    /// Canonical, without symbolic links.
    path: PathBuf,
}

#[derive(Serialize)]
pub struct DirectoryEntry {
    name: String,
    /// `None` for a directory.
    bytes: Option<u64>,
    is_project: bool,
}

fn create_access_error(name: &str) -> AppError {
    let message = format!("{name}: the app uses only what is in its own folder, and nothing hidden. Copy it there.");
    AppError::with_status(StatusCode::FORBIDDEN, message)
}

/// Whether `name` is a single path component that is not hidden.
pub fn is_plain_name(name: &str) -> bool {
    Path::new(name).components().eq([Component::Normal(name.as_ref())])
        && name.len() <= MAX_NAME_BYTES
        && !name.starts_with('.')
        && !name.contains(|c: char| c.is_control() || c == '\\' || cfg!(windows) && c == ':')
}

impl RootDirectory {
    pub fn open(path: &Path) -> shotcrete::Result<Self> {
        let error =
            shotcrete::Error::new("not_a_directory", "there is no such folder", "Name the folder of your scans");
        let root = path.canonicalize().ok().filter(|root| root.is_dir());
        Ok(Self { path: root.ok_or(error.in_file(path))? })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path without a Windows verbatim prefix.
    pub fn format_path(&self) -> String {
        self.path.display().to_string().replace(r"\\?\UNC\", r"\\").replace(r"\\?\", "")
    }

    /// Resolves an existing regular file or directory. `name` is separated by `/`, and `.` is the root.
    pub fn resolve(&self, name: &str) -> Result<PathBuf> {
        let mut path = self.path.clone();
        // One component at a time, so that not even an error reveals what is behind a link.
        for component in name.split('/').filter(|&component| component != ".") {
            if !is_plain_name(component) {
                return Err(create_access_error(name));
            }
            path = path.join(component).canonicalize().map_err(|error| AppError::from_read_error(name, &error))?;
            if !path.starts_with(&self.path) {
                return Err(create_access_error(name));
            }
        }
        if path.is_file() || path.is_dir() { Ok(path) } else { Err(create_access_error(name)) }
    }

    /// Resolves a job's input. The library follows links, so a directory may contain only links to files under the
    /// root.
    pub fn resolve_tree(&self, name: &str) -> Result<PathBuf> {
        let resolved = self.resolve(name)?;
        let (mut stack, mut count) = (Vec::from_iter(resolved.is_dir().then(|| resolved.clone())), 0);
        while let Some(directory) = stack.pop() {
            for entry in directory.read_dir().map_err(|error| AppError::from_read_error(name, &error))? {
                let entry = entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)));
                let (path, kind) = entry.map_err(|error| AppError::from_read_error(name, &error))?;
                let is_inside_root =
                    || path.canonicalize().is_ok_and(|target| target.starts_with(&self.path) && target.is_file());
                if kind.is_dir() {
                    stack.push(path);
                } else if !kind.is_file() && !is_inside_root() {
                    let relative = path.strip_prefix(&self.path).unwrap_or(&path);
                    return Err(create_access_error(&relative.to_string_lossy()));
                }
                count += 1;
                if count > MAX_FILES {
                    return Err(AppError::new(format!("{name}: it has over {MAX_FILES} files. Choose a smaller one.")));
                }
            }
        }
        Ok(resolved)
    }

    /// Resolves the destination of a rename, which replaces a link and does not follow it.
    pub fn resolve_target(&self, name: &str) -> Result<PathBuf> {
        let (parent, last) = name.rsplit_once('/').unwrap_or((".", name));
        if is_plain_name(last) { Ok(self.resolve(parent)?.join(last)) } else { Err(create_access_error(name)) }
    }

    /// Like `resolve_target`, but the destination must not exist.
    pub fn resolve_new(&self, name: &str) -> Result<PathBuf> {
        let path = self.resolve_target(name)?;
        if path.symlink_metadata().is_ok() {
            let message = format!("{name}: it is there already. Give another name.");
            return Err(AppError::with_status(StatusCode::CONFLICT, message));
        }
        Ok(path)
    }

    /// Lists directories first, and then by name.
    pub fn list_entries(&self, name: &str) -> Result<Vec<DirectoryEntry>> {
        let entries = self.resolve(name)?.read_dir().map_err(|error| AppError::from_read_error(name, &error))?;
        let entry = |entry: fs::DirEntry| {
            let file_name = entry.file_name().into_string().ok()?;
            let path = self.resolve(&format!("{name}/{file_name}")).ok()?;
            let bytes = path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
            let is_project = path.join(PROJECT_RECORD).symlink_metadata().is_ok();
            Some(DirectoryEntry { name: file_name, bytes, is_project })
        };
        let mut entries: Vec<_> = entries.flatten().filter_map(entry).collect();
        entries.sort_by_cached_key(|entry| (entry.bytes.is_some(), entry.name.to_lowercase()));
        Ok(entries)
    }
}
