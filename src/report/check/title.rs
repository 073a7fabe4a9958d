//! The title block of a check's report.

use crate::inspection::check::Check;
use crate::inspection::check::record::format_today;
use crate::inspection::check::stored::InputFile;
use crate::report::format::{TitleBlock, list_names};
use itertools::Itertools;
use shotcrete_core::text::join_truncated;

impl TitleBlock {
    pub fn from_check(check: &Check) -> Self {
        let (files, grid) = (check.input_files(), check.main_region().map().grid);
        let ((project, people), rounds) = (list_names(&check.options.design.project), check.rounds());
        let round = match rounds {
            [] => String::new(),
            [only] => only.name.clone(),
            [first, .., last] => format!("{} to {}, {} in all", first.name, last.name, rounds.len()),
        };
        let scanners = files.iter().filter_map(|file| file.provenance.scanner.as_deref()).sorted().dedup();
        let details = [
            ("Round", round),
            ("Chainage", format!("{:.1} to {:.1} m", grid.origin.x, grid.end().x)),
            ("Rock scanned", format_dates(&files, "rock")),
            ("Lining scanned", format_dates(&files, "lining")),
            ("Scanner", join_truncated(&scanners.collect_vec(), ", ", "")),
            ("Date of check", format_today()),
        ];
        Self { lines: project.into_iter().chain(details).chain(people).collect() }
    }
}

/// The range of scan dates of the files with `role`. A file date replaces a missing scan date, and is marked as such.
fn format_dates(files: &[InputFile], role: &str) -> String {
    let sources = || files.iter().filter(|file| file.role == role).map(|file| &file.provenance);
    let days = || sources().filter_map(|source| source.date.as_ref().or(source.file_date.as_ref())?.split('T').next());
    let has_file_date = sources().any(|source| source.date.is_none() && source.file_date.is_some());
    let note = if has_file_date { " (the file's date)" } else { "" };
    match days().min().zip(days().max()) {
        Some((first, last)) if first == last => format!("{first}{note}"),
        Some((first, last)) => format!("{first} to {last}{note}"),
        None => String::new(),
    }
}
