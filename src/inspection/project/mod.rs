//! A tunnel over time: its rounds, their later layers, and their combined result.
//!
//! The directory stores only evidence: each lining scan as measured against its round's rock scan. The combined lining
//! is recomputed for every assessment, so a withdrawal, a late scan or a new design leaves no stale result.

mod add;
mod assess;
mod bolts;
mod cloud;
mod layers;
mod measured;
mod options;
mod range;
mod register;
mod store;
mod surface;
mod timeline;

pub use crate::inspection::check::overview::Round;
pub use crate::inspection::check::record::ScanDate;
pub(crate) use assess::{AcceptedLining, PageRenderer};
pub use options::AddOptions;

use crate::inspection::check::Check;
use crate::inspection::check::record::EventKind;
use crate::model::design::Design;
use crate::model::verdict::Diagnostic;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::progress::Progress;
use std::path::{Path, PathBuf};
use store::ProjectStore;
use timeline::Timeline;

/// Maximum number of characters in a round's name or a withdrawal's reason.
const MAX_TEXT_LENGTH: usize = 200;

/// A directory that stores a tunnel's axis, its design and its rounds.
///
/// Every method rereads the directory, so several processes may share it. Changes take a lock and are atomic: one that
/// fails or is cancelled leaves the project unchanged.
///
/// ```no_run
/// use shotcrete::{AddOptions, Project};
/// let project = Project::init("tunnel", "axis.csv", None)?;
/// let mut round = AddOptions::default();
/// round.rock = Some("rock.laz".into());
/// round.lining = Some("shotcrete.laz".into());
/// println!("{}", project.add("R1", &round, &())?.headline());
/// project.report(None, &())?.write("result", &())?;
/// # Ok::<(), shotcrete::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Project {
    directory: PathBuf,
}

impl Project {
    /// Creates a project in `directory`, with copies of `axis` and `design`. With no design, it has the example values.
    pub fn init(directory: impl AsRef<Path>, axis: impl AsRef<Path>, design: Option<&Path>) -> Result<Self> {
        ProjectStore::create(directory.as_ref(), axis.as_ref(), design)?;
        Self::open(directory)
    }

    /// Opens a directory that [`Self::init`] created, in this version or an earlier one.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        ProjectStore::read(directory.as_ref()).map(|_| Self { directory: directory.as_ref().to_owned() })
    }

    /// The project's directory.
    pub fn folder(&self) -> &Path {
        &self.directory
    }

    /// The values in its `design.toml`.
    pub fn design(&self) -> Result<Design> {
        ProjectStore::read(&self.directory)?.design()
    }

    /// The names of the rounds that are not withdrawn, in chronological order. This assesses nothing.
    pub fn round_names(&self) -> Result<Vec<String>> {
        let store = ProjectStore::read(&self.directory)?;
        Ok(Timeline::new(&store.record.events).active_rounds().map(|(_, round)| round.name.to_owned()).collect())
    }

    /// Adds a round, a later layer, bolts or holes, and assesses that round with its seams.
    pub fn add(&self, name: &str, options: &AddOptions, progress: &dyn Progress) -> Result<Check> {
        let mut store = ProjectStore::lock(&self.directory, progress)?;
        let name = validate_text("the round's name", name)?;
        store.record_design_changes(options.design.as_deref())?;
        let added = add::build_addition(&store, &name, options, progress)?;
        store.push(EventKind::Added(Box::new(added)));
        let check = assess::assess_round(&store, &name, progress)?;
        if let Some(EventKind::Added(added)) = store.record.events.last_mut().map(|event| &mut event.kind) {
            (added.outcome, added.headline) = (check.outcome().to_string(), check.headline());
            // A respray makes the holes under it obsolete, but not what they have shown about the scans.
            let holes = check.diagnostics.items.iter().filter(|item| matches!(item, Diagnostic::Holes(_)));
            added.hole_doubts = holes.filter(|item| item.blocks_pass()).map(Diagnostic::to_stored).collect();
        }
        progress.check_cancelled()?;
        store.commit().map(|()| check)
    }

    /// Excludes a round from the assessment. It stays on record, and its range is open until a later scan covers it.
    pub fn withdraw(&self, name: &str, reason: Option<&str>) -> Result<()> {
        let mut store = ProjectStore::lock(&self.directory, &())?;
        Timeline::new(&store.record.events).find_round(name.trim()).map_err(|error| error.in_file(&self.directory))?;
        let reason = reason.map(|text| validate_text("the reason", text)).transpose()?;
        store.record_design_changes(None)?;
        store.push(EventKind::Withdrawn { round: name.trim().to_owned(), reason });
        store.commit()
    }

    /// Replaces the design file, and records that in the history. The new design applies to every round.
    pub fn set_design(&self, design: impl AsRef<Path>) -> Result<()> {
        let mut store = ProjectStore::lock(&self.directory, &())?;
        store.record_design_changes(Some(design.as_ref()))?;
        store.commit()
    }

    /// Removes the staged files of a change that was killed. The next change would do so too.
    pub fn tidy(&self) -> Result<()> {
        ProjectStore::lock(&self.directory, &()).map(drop)
    }

    /// Assesses one round, with the panels across its seams. The cost does not grow with the project.
    pub fn check_round(&self, name: &str, progress: &dyn Progress) -> Result<Check> {
        ProjectStore::inspect(&self.directory, progress, |store| assess::assess_round(store, name.trim(), progress))
    }

    /// [`Self::check`] without the mean to spray, which the studies compute from the accepted lining.
    pub(crate) fn assess(
        &self,
        design: Option<&Design>,
        render_page: PageRenderer,
        progress: &dyn Progress,
    ) -> Result<(Check, Option<AcceptedLining>)> {
        let assess = |store: &ProjectStore| assess::assess_project(store, design, render_page, progress);
        ProjectStore::inspect(&self.directory, progress, assess)
    }
}

/// Trims and validates user text for the record.
fn validate_text(field_name: &str, text: &str) -> Result<String> {
    let text = text.trim();
    if (1..=MAX_TEXT_LENGTH).contains(&text.chars().count()) && !text.contains(char::is_control) {
        return Ok(text.to_owned());
    }
    let remedy = format!("Give 1 to {MAX_TEXT_LENGTH} characters on one line");
    Err(Error::new("text_invalid", format!("{field_name} is empty, or too long"), remedy))
}
