//! Selects the files of a survey in a directory, and lists the other entries that may contain points.

use super::diagnostic::{FileDiagnostic, FileIssue, get_file_name};
use super::{lowercase_extension, text};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input;
use std::path::{Path, PathBuf};

/// Tables are read only if no file has one of these extensions, since they are more often bolt lists and notes.
const SCAN_EXTENSIONS: [&str; 9] = ["las", "laz", "e57", "ply", "pts", "ptx", "pcd", "xyz", "asc"];
const TABLE_EXTENSIONS: [&str; 3] = ["txt", "csv", "tsv"];
/// These rank last, since a mesh among other scans is more often a design model or a copy.
const MESH_EXTENSIONS: [&str; 2] = ["obj", "stl"];
/// Scanners' own formats, other meshes, and archives. None is read.
const UNSUPPORTED_EXTENSIONS: [&str; 19] = [
    "fls", "zfs", "rxp", "rdbx", "ptg", "rcs", "rcp", "lgs", "lgsx", "pod", "tzf", "zlas", "bin", "off", "glb", "fbx",
    "zip", "7z", "gz",
];

/// The files of one survey.
#[derive(Debug, Default)]
pub struct ScanFiles {
    pub paths: Vec<PathBuf>,
    /// Lists the other entries of the directory that may contain points.
    pub unread: Option<FileDiagnostic>,
}

fn has_extension(extensions: &[&str], file: &Path) -> bool {
    extensions.contains(&lowercase_extension(file).as_str())
}

/// Sorted by name, without hidden files.
fn list_entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = directory.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut all: Vec<PathBuf> = entries.map_err(|e| Error::from_read(directory, &e))?;
    all.retain(|file| !file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
    all.sort();
    Ok(all)
}

fn may_contain_points(path: &Path) -> bool {
    let extensions = [&SCAN_EXTENSIONS[..], &MESH_EXTENSIONS, &UNSUPPORTED_EXTENSIONS].concat();
    if !path.is_dir() {
        return has_extension(&extensions, path) || text::has_coordinates(path);
    }
    let extensions = [&extensions[..], &TABLE_EXTENSIONS].concat();
    list_entries(path).map_or(true, |entries| entries.iter().any(|e| e.is_dir() || has_extension(&extensions, e)))
}

impl ScanFiles {
    /// Returns the file `path` itself, or the scans in the directory `path`.
    pub fn find(path: &Path) -> Result<Self> {
        if !path.is_dir() {
            return input::open_file(path).map(|_| Self { paths: vec![path.to_owned()], unread: None });
        }
        let all = list_entries(path)?;
        let select = |extensions: &[&str]| {
            all.iter().filter(|file| !file.is_dir() && has_extension(extensions, file)).cloned().collect::<Vec<_>>()
        };
        let [scans, mut tables, meshes] = [&SCAN_EXTENSIONS[..], &TABLE_EXTENSIONS, &MESH_EXTENSIONS].map(select);
        // Text files without coordinates do not take precedence over meshes.
        if scans.is_empty() && !meshes.is_empty() && !tables.iter().any(|table| text::has_coordinates(table)) {
            tables.clear();
        }
        let paths = [scans, tables, meshes].into_iter().find(|files| !files.is_empty()).ok_or_else(|| {
            let extensions = [&SCAN_EXTENSIONS[..], &MESH_EXTENSIONS].concat().join(", .");
            let remedy = format!("Put the stations' files directly in it, ending in .{extensions}, .txt or .csv");
            Error::new("scan_directory_empty", "the directory holds no scan", remedy).in_file(path)
        })?;
        let others = all.iter().filter(|other| paths.binary_search(other).is_err() && may_contain_points(other));
        let names: Vec<_> = others.map(|other| get_file_name(other)).collect();
        let unread = (!names.is_empty()).then(|| FileDiagnostic::new(path, FileIssue::UnreadEntries(names)));
        Ok(Self { paths, unread })
    }

    pub fn total_bytes(&self) -> u64 {
        self.paths.iter().filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum()
    }
}
