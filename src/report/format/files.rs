//! Atomic output of a set of files.

use shotcrete_core::error::{Error, Result};
use shotcrete_core::output::OutputTransaction;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Fails if one of the files `names` in `directory` is among `inputs`.
pub fn protect_inputs<'a>(mut inputs: impl Iterator<Item = &'a Path>, directory: &Path, names: &[&str]) -> Result<()> {
    let targets: Vec<_> = names.iter().filter_map(|name| directory.join(name).canonicalize().ok()).collect();
    let is_target = |input: &&Path| input.canonicalize().is_ok_and(|path| targets.contains(&path));
    let Some(input) = inputs.find(is_target) else { return Ok(()) };
    let remedy = "Choose another output directory";
    Err(Error::new("output_replaces_input", "the results would replace this input", remedy).in_file(input))
}

/// Writes `files` into `directory` atomically. Fails if that would replace one of `inputs`.
pub fn write_files<'a>(
    directory: &Path,
    inputs: impl IntoIterator<Item = &'a Option<PathBuf>>,
    files: &[(&str, Vec<u8>)],
) -> Result<()> {
    let names: Vec<_> = files.iter().map(|&(name, _)| name).collect();
    protect_inputs(inputs.into_iter().filter_map(Option::as_deref), directory, &names)?;
    let output = OutputTransaction::begin(directory)?;
    files.iter().try_for_each(|(name, bytes)| output.write(name, |file| file.write_all(bytes)))?;
    output.commit()
}

/// Joins `lines` into the content of a text file.
pub fn join_lines(lines: impl IntoIterator<Item = String>) -> Vec<u8> {
    lines.into_iter().flat_map(|line| (line + "\n").into_bytes()).collect()
}
