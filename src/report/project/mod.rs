//! A project's part of a result: its text, JSON, overview and round reports.

mod json;
mod overview;
mod plan;
mod text;
mod trends;

pub(super) use overview::OverviewSection;

use crate::inspection::check::Check;
use crate::inspection::check::overview::Round;
use shotcrete_core::error::Result;
use shotcrete_core::output::OutputTransaction;
use std::io::Write;
use std::path::Path;

const PAGE_AFFIXES: [&str; 2] = ["report-round-", ".html"];

/// A round's name may contain any character, so its file is named by its number.
fn format_page_name(round: &Round) -> String {
    format!("{}{}{}", PAGE_AFFIXES[0], round.number, PAGE_AFFIXES[1])
}

/// Lists the round reports that an earlier result left in `directory`.
pub(super) fn list_round_pages(directory: &Path) -> Vec<String> {
    let names =
        directory.read_dir().into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let number = |name: &str| name.strip_prefix(PAGE_AFFIXES[0])?.strip_suffix(PAGE_AFFIXES[1])?.parse::<usize>().ok();
    names.filter(|name| number(name).is_some()).collect()
}

pub(super) fn write_pages(check: &Check, staging: &OutputTransaction) -> Result<()> {
    let mut pages = check.rounds().iter().filter_map(|round| Some((format_page_name(round), round.page.as_ref()?)));
    pages.try_for_each(|(name, page)| staging.write(name, |file| file.write_all(page.as_bytes())))
}
