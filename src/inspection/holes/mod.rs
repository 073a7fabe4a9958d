//! Drilled holes: the five-hole decision for each group, and the comparison of each hole with the scan.

mod columns;
mod compare;
mod contradiction;
mod group;
mod log;

pub(crate) use crate::model::verdict::HoleDiagnostic;
pub use compare::HoleAgreement;
pub(crate) use group::HoleGroup;

use crate::inspection::assess::LiningAssessment;
use crate::inspection::qa::Decision;
use crate::model::design::Design;
use crate::model::verdict::SourceFile;
use glam::{DAffine3, DVec2, DVec3};
use itertools::Itertools;
use shotcrete_core::error::Result;
use shotcrete_core::units::Millimetres;
use shotcrete_pointcloud::scan::Unit;
use std::path::Path;

/// With fewer holes, the limits of agreement are too uncertain.
const FEW_HOLES: usize = 20;

/// What drilling logs are assessed against.
#[derive(Clone, Copy)]
pub(crate) struct HoleBasis<'a> {
    pub design: &'a Design,
    /// The unit of coordinates that state none, if there is no `lining`.
    pub unit: Option<Unit>,
    /// Whether only a chainage range is checked, which need not contain any hole.
    pub is_partial: bool,
    pub lining: Option<&'a LiningAssessment>,
    /// The transforms from each scan's unit and frame to those of `lining`. A log may be in any of them.
    pub frames: &'a [DAffine3],
}

/// One of a lining's drilling logs.
#[derive(Clone, Copy)]
pub(crate) struct DrillingLog<'a> {
    pub path: &'a Path,
    /// Prefix for the names of the log's holes and groups, which other logs may also use.
    pub round: Option<&'a str>,
    /// Whether the lining at a map position has changed since the drilling.
    pub is_outdated: &'a dyn Fn(DVec2) -> bool,
}

/// Whether a hole could be compared with the scan.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::VariantArray)]
pub(crate) enum HoleStatus {
    Compared,
    OffScan,
    InGap,
    NotDrilled,
    #[default]
    NoScan,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Hole {
    pub name: String,
    pub group: String,
    /// Empty unless there is a log for each round.
    pub round: String,
    pub line: usize,
    pub point: Option<DVec3>,
    pub position: Option<DVec2>,
    pub drilled: Option<Millimetres>,
    /// The requirement stated in the log.
    required: Option<Millimetres>,
    pub scanned: Option<Millimetres>,
    /// Lower bound of the scanned thickness near the hole.
    min_scanned: Option<Millimetres>,
    pub status: HoleStatus,
}

impl Hole {
    /// Scanned minus drilled thickness, in millimetres.
    pub fn difference(&self) -> Option<f64> {
        Some(self.scanned?.0 - self.drilled?.0)
    }

    /// In metres; `None` if the holes have no coordinate system in common.
    fn distance(&self, other: &Self) -> Option<f64> {
        let on_map = self.position.zip(other.position).map(|(a, b)| a.distance(b));
        self.point.zip(other.point).map(|(a, b)| a.distance(b)).or(on_map)
    }
}

/// An assessed drilling log.
#[derive(Debug)]
pub struct HoleCheck {
    pub(crate) holes: Vec<Hole>,
    pub(crate) groups: Vec<HoleGroup>,
    pub(crate) inputs: Vec<SourceFile>,
    pub(crate) design: Design,
    agreement: Option<HoleAgreement>,
    pub(crate) diagnostics: Vec<HoleDiagnostic>,
    pub(crate) warnings: Vec<String>,
}

impl HoleCheck {
    /// The role of a log among a result's inputs.
    pub(crate) const ROLE: &'static str = "holes";

    /// Whether every group has five holes and meets the acceptance rules, and the holes do not contradict the scan.
    pub fn is_accepted(&self) -> bool {
        self.groups.iter().all(|group| group.decision == Decision::Accepted) && !self.contradicts_scan()
    }

    /// Whether the scan reads significantly thicker than all or some of the holes.
    pub fn contradicts_scan(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| matches!(diagnostic, HoleDiagnostic::Contradiction { .. }))
    }

    /// How well the scan agrees with the holes; `None` if fewer than two could be compared.
    pub fn agreement(&self) -> Option<&HoleAgreement> {
        self.agreement.as_ref()
    }

    /// The diagnostics, formatted as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Reads `logs`, oldest first, assesses their groups, and compares their holes with the lining of `basis`.
    pub(crate) fn assess(logs: &[DrillingLog], basis: &HoleBasis) -> Result<Self> {
        let HoleBasis { design, lining, .. } = *basis;
        let (mut holes, mut diagnostics) = (Vec::new(), Vec::new());
        for (k, log) in logs.iter().enumerate() {
            let has_newer = logs[k + 1..].iter().any(|newer| newer.round == log.round);
            let (log_holes, log_diagnostics) = load_holes(log, has_newer, basis)?;
            holes.extend(log_holes);
            diagnostics.extend(log_diagnostics);
        }
        if lining.is_none() && design.zones.iter().any(|zone| zone.part.is_some())
            || !design.zones.is_empty() && holes.iter().any(|hole| hole.position.is_none())
        {
            diagnostics.push(HoleDiagnostic::ZoneUnknown);
        }
        let members = group_holes_by(&holes, |hole| &hole.group);
        let groups = members.iter().map(|holes| group::assess_group(holes, lining, design)).collect();
        diagnostics.extend(members.iter().filter_map(|holes| group::find_outlier(holes)));
        let agreement = HoleAgreement::from_holes(&holes);
        if let Some(HoleAgreement { count: count @ ..FEW_HOLES, .. }) = agreement {
            diagnostics.push(HoleDiagnostic::FewHoles { count });
        }
        diagnostics.extend(contradiction::find_contradiction(&holes));
        let inputs = logs.iter().map(|log| SourceFile::new(Self::ROLE, log.path, None)).try_collect()?;
        let warnings = diagnostics.iter().map(HoleDiagnostic::to_string).collect();
        Ok(Self { holes, groups, inputs, design: design.clone(), agreement, diagnostics, warnings })
    }

    /// Adds the diagnostics for the rejected groups that lie on `lining`, as part of its check.
    pub(crate) fn with_rejections(mut self, lining: &LiningAssessment) -> Self {
        let members = group_holes_by(&self.holes, |hole| &hole.group);
        for is_covered in [false, true] {
            let mut matching = self.groups.iter().zip(&members).collect_vec();
            matching.retain(|(group, holes)| group.is_covered(holes, lining, &self.design) == Some(is_covered));
            let groups = matching.iter().map(|(group, _)| group.name.clone()).collect_vec();
            self.diagnostics.extend((!groups.is_empty()).then_some(HoleDiagnostic::Rejected { groups, is_covered }));
        }
        Self { warnings: self.diagnostics.iter().map(HoleDiagnostic::to_string).collect(), ..self }
    }
}

/// Parses a log and discards it, so that its errors are reported before the scans are processed.
pub(crate) fn validate_log(path: &Path) -> Result<()> {
    log::read_log(path).map(drop)
}

/// Reads the holes of one log, groups them and locates them on the map.
fn load_holes(log: &DrillingLog, has_newer: bool, basis: &HoleBasis) -> Result<(Vec<Hole>, Vec<HoleDiagnostic>)> {
    let log::ParsedLog { mut holes, mut diagnostics, in_metres } = log::read_log(log.path)?;
    let qualify = |name: &str| log.round.map_or_else(|| name.to_owned(), |round| format!("{round}/{name}"));
    let file = qualify(&log.path.file_name().unwrap_or_default().to_string_lossy());
    let is_swapped = basis.lining.is_some_and(|lining| compare::sample_holes(&mut holes, lining, basis.frames));
    if let Some(unit) = basis.unit.filter(|_| basis.lining.is_none() && !in_metres) {
        holes.iter_mut().flat_map(|hole| &mut hole.point).for_each(|point| *point *= unit.metres());
    }
    log::group_by_proximity(&mut holes);
    if is_swapped {
        diagnostics.push(HoleDiagnostic::AxesSwapped { file });
    } else if basis.lining.is_some() && holes.iter().all(|hole| hole.status != HoleStatus::Compared) {
        let members = group_holes_by(&holes, |hole| &hole.group);
        let mut decisions = members.iter().map(|holes| group::assess_group(holes, None, basis.design).decision);
        // A newer log corrects a mislocated one. One log may also serve several chainage ranges, some without holes.
        let may_reject = !has_newer && !basis.is_partial && decisions.contains(&Decision::Rejected);
        diagnostics.push(HoleDiagnostic::NoneCompared { file, may_reject });
    }
    let count = holes.extract_if(.., |hole| hole.position.is_some_and(log.is_outdated)).count();
    let round = log.round.unwrap_or_default().to_owned();
    for hole in &mut holes {
        (hole.name, hole.group, hole.round) = (qualify(&hole.name), qualify(&hole.group), round.clone());
    }
    diagnostics.extend((count > 0).then_some(HoleDiagnostic::Outdated { round, count }));
    let mut blank = group_holes_by(&holes, |hole| &hole.group);
    blank.retain(|holes| holes.iter().all(|hole| hole.required.is_none()));
    if !blank.is_empty() && holes.iter().any(|hole| hole.required.is_some()) {
        let groups = blank.iter().map(|holes| holes[0].group.clone()).collect();
        diagnostics.push(HoleDiagnostic::NoRequirement { groups });
    }
    Ok((holes, diagnostics))
}

/// Groups `holes` by `name`, in order of first appearance.
fn group_holes_by(holes: &[Hole], name: fn(&Hole) -> &String) -> Vec<Vec<&Hole>> {
    let mut members = holes.iter().into_group_map_by(|hole| name(hole));
    holes.iter().filter_map(|hole| members.remove(name(hole))).collect()
}
