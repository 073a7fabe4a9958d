//! Reassesses stored results, so that nothing which kept one from passing is lost.

use super::Check;
use super::bolts::load_stored_bolts;
use super::options::CheckOptions;
use super::stored::{InputFile, Nonconformity, PanelSource, StoredResult, diff_designs};
use crate::inspection::assess::BoltSource;
use crate::model::design::Design;
use crate::model::region::{Bolt, Lining, Stretch};
use crate::model::verdict::{
    Diagnostic, DiagnosticScope, Diagnostics, EarlierDiagnostic, Replacement, StoredDiagnostic,
};
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::hash_file;
use shotcrete_core::progress::Progress;
use std::cmp::Reverse;

/// Stored results, and the options that they are reassessed with.
pub(super) struct Reassessment<'a> {
    parts: &'a [StoredResult],
    pub options: CheckOptions,
    has_new_design: bool,
}

/// The nonconformities of the parts, and what a merge has changed about them.
#[derive(Default)]
pub(super) struct Inheritance {
    /// Each with whether another part has measured more cells around it.
    pub nonconformities: Vec<(Nonconformity, bool)>,
    /// The indices of the parts that have lost readings to later ones.
    pub superseded_parts: Vec<usize>,
}

impl<'a> Reassessment<'a> {
    /// The parts keep their design unless there is a `new_design`, and their bolts unless `options` have some.
    pub fn new(parts: &'a [StoredResult], new_design: Option<&Design>, mut options: CheckOptions) -> Result<Self> {
        options.design = new_design.cloned().map_or_else(|| find_common_design(parts), Ok)?;
        if parts.iter().any(|part| part.summary.has_relative_chainage()) {
            options.design.mark_chainage_unknown();
        }
        let needs_bolts = !options.has_bolts() && parts.iter().any(has_bolts);
        if let Some(part) = parts.iter().find(|part| needs_bolts && !has_bolts(part)) {
            let cause = "it was checked without bolts, and other results with them";
            let remedy = "Give all the bolts with the option `bolts`";
            return Err(Error::new("merge_bolts_missing", cause, remedy).in_file(&part.directory));
        }
        Ok(Self { parts, options, has_new_design: new_design.is_some() })
    }

    /// Assesses the `lining` that was loaded from the parts. `diagnostics` are those of loading it.
    pub fn run(
        &self,
        mut lining: Lining,
        inheritance: Inheritance,
        mut diagnostics: Diagnostics,
        progress: &dyn Progress,
    ) -> Result<Check> {
        let Self { parts, options, .. } = self;
        let (bolt_list, bolts_hash) = (options.load_bolts()?, options.bolts.as_deref().map(hash_file).transpose()?);
        let replaces_bolts = |part: &StoredResult| {
            options.has_bolts() && (bolts_hash.is_none() || part.summary.bolts_hash() != bolts_hash.as_ref())
        };
        let stored_bolts = if !options.has_bolts() && parts.iter().any(has_bolts) {
            Some(load_stored_bolts(parts, &lining)?)
        } else if options.has_bolts() && !parts.iter().any(replaces_bolts) {
            // The same list again does not record which of its bolts the scans did not show.
            load_stored_bolts(parts, &lining).ok().filter(|bolts| bolts.iter().any(Bolt::is_unseen))
        } else {
            None
        };
        options.restrict_extent(&mut lining.regions[0].extent);
        if let ([only], Some(_), None) = (parts, &stored_bolts, options.chainage) {
            // The list also contains the bolts beyond a stretch, whose panels belong to its neighbour.
            let stretch = Stretch { from: only.grid.origin.x, to: only.grid.end().x };
            lining.regions[0].extent.stretch = only.summary.settings.is_stretch().then_some(stretch);
        }
        let is_merge = diagnostics.inputs.iter().any(|input| input.role == "part");
        diagnostics.items.extend(self.inherit_diagnostics(is_merge, stored_bolts.is_some() || !options.has_bolts()));

        progress.check_cancelled()?;
        progress.begin("Checking the panels", 1);
        let bolts = stored_bolts.map_or_else(|| bolt_list.as_ref().into(), BoltSource::Placed);
        let mut check = Check::assess(lining, bolts, options.clone(), diagnostics)?;
        check.inherited.inputs = self.inherit_inputs();
        check.inherited.has_relative_chainage = parts.iter().any(|part| part.summary.has_relative_chainage());

        let (mut nonconformities, mut replacements) = (inheritance.nonconformities, Vec::new());
        for (k, part) in parts.iter().enumerate() {
            let (stored, mut changes) = (part.nonconformities(), Vec::new());
            if self.has_new_design {
                let keys = diff_designs(&part.design()?, &options.design, &[]);
                changes.extend((!keys.is_empty()).then_some(Replacement::Design(keys)));
            }
            changes.extend(replaces_bolts(part).then_some(Replacement::Bolts));
            if !changes.is_empty() {
                nonconformities.retain(|(item, _)| !stored.contains(item));
            }
            changes.extend(stored.iter().any(|item| !item.is_within(&check.assessment)).then_some(Replacement::Extent));
            changes.extend(inheritance.superseded_parts.contains(&k).then_some(Replacement::Readings));
            replacements.extend(changes.into_iter().map(|change| ((change, part.status()), Some(part.name()))));
        }
        check.add_diagnostics(group_names(replacements).into_iter().map(|((change, previous), from)| {
            Diagnostic::Earlier(EarlierDiagnostic::Replaced { from, change, previous })
        }));
        nonconformities.retain(|(item, has_new_cells)| {
            item.is_within(&check.assessment) && (!has_new_cells || item.has_same_coverage(&check.assessment))
        });
        check.inherit_nonconformities(nonconformities.into_iter().map(|(item, _)| item));
        Ok(check)
    }

    fn inherit_diagnostics(&self, names_parts: bool, keeps_bolts: bool) -> Vec<Diagnostic> {
        let scopes = [DiagnosticScope::Scans].into_iter().chain(keeps_bolts.then_some(DiagnosticScope::Bolts));
        let mut diagnostics = group_inherited(scopes.cartesian_product(self.parts).flat_map(|(scope, part)| {
            let stored = part.summary.diagnostics_in_scope(scope).into_iter();
            stored.map(move |diagnostic| (diagnostic, names_parts.then(|| part.name())))
        }));
        let count = self.parts.iter().filter(|part| part.summary.lacks_registration_diagnostic()).count();
        diagnostics.extend((count > 0).then_some(Diagnostic::PartsNotRegistered { count, parts: self.parts.len() }));
        diagnostics
    }

    /// The parts' input files, except a design or a bolt list that was replaced.
    fn inherit_inputs(&self) -> Vec<InputFile> {
        let is_kept = |input: &&InputFile| match input.role.as_str() {
            "bolts" => !self.options.has_bolts(),
            "design" => self.options.design.file.is_none(),
            _ => true,
        };
        let inputs = self.parts.iter().flat_map(|part| {
            let kept = part.summary.inputs.iter().filter(is_kept);
            kept.map(|input| InputFile { part: input.part.clone().or_else(|| Some(part.name())), ..input.clone() })
        });
        inputs.collect()
    }
}

fn has_bolts(part: &StoredResult) -> bool {
    part.summary.settings.panels == PanelSource::Bolts
}

/// Returns the design that all `parts` share. It is the newest part's, which may have keys that older formats lack.
fn find_common_design(parts: &[StoredResult]) -> Result<Design> {
    let read = |part| {
        let design = StoredResult::design(part)?;
        Ok((part, part.summary.settings.design.unknown_keys(&design), design))
    };
    let designs = parts.iter().map(read).collect::<Result<Vec<_>>>()?;
    // Among equal designs, prefer the one with most defaults, so that the report lists them.
    let newest = designs.iter().min_by_key(|(_, keys, design)| (keys.len(), Reverse(design.defaults_used().len())));
    let Some((newest_part, _, newest)) = newest else { return Ok(Design::default()) };
    for (part, unknown_keys, design) in &designs {
        if let Some([key, here, there]) = diff_designs(design, newest, unknown_keys).first() {
            let other = newest_part.directory.display();
            let cause = format!("its design differs from that of {other}: {key} is {here} here, and {there} there");
            let remedy = "Choose one with the option `design`";
            return Err(Error::new("merge_design_conflict", cause, remedy).in_file(&part.directory));
        }
    }
    Ok(newest.clone())
}

/// Returns each distinct key once, in order of first occurrence, with the distinct names that it occurs with.
fn group_names<K: PartialEq>(entries: impl IntoIterator<Item = (K, Option<String>)>) -> Vec<(K, Vec<String>)> {
    let mut groups: Vec<(K, Vec<String>)> = Vec::new();
    for (key, name) in entries {
        match groups.iter_mut().find(|(other, _)| *other == key) {
            Some((_, names)) => names.extend(name.filter(|name| !names.contains(name))),
            None => groups.push((key, Vec::from_iter(name))),
        }
    }
    groups
}

/// Returns each stored diagnostic once, with the names of the results or rounds that have it.
pub(crate) fn group_inherited(stored: impl IntoIterator<Item = (StoredDiagnostic, Option<String>)>) -> Vec<Diagnostic> {
    group_names(stored).into_iter().map(|(diagnostic, from)| Diagnostic::Inherited { from, diagnostic }).collect()
}
