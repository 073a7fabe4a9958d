//! The main job: from scans or a map to a verdict for every panel. [`pipeline`] has the stages in order.

pub(crate) mod bolts;
pub(crate) mod composite;
mod headline;
mod holes;
mod map_file;
mod merge;
mod options;
mod outcome;
pub(crate) mod overview;
mod pipeline;
mod reassess;
pub(crate) mod record;
mod refine;
pub(crate) mod stored;

pub use holes::{HoleReference, check_holes};
pub use map_file::check_map_file;
pub use merge::{MergeOptions, merge};
pub use options::CheckOptions;
pub use outcome::Outcome;
pub use pipeline::{check_map, check_points, check_scans};
pub(crate) use reassess::group_inherited;

use crate::inspection::analysis::RefinedPanel;
use crate::inspection::assess::{AssessedRegion, BoltSource, LiningAssessment, Panel, assess_panels};
use crate::inspection::failure_probability::{ModelFactor, model_factor};
use crate::inspection::holes::{DrillingLog, HoleCheck};
use crate::inspection::measure::Survey;
use crate::inspection::profile::ProfileCheck;
use crate::inspection::qa::{Lot, QaReview, SprayArea, Volumes};
use crate::model::design::Design;
use crate::model::fit::Fit;
use crate::model::region::Lining;
use crate::model::verdict::{Diagnostic, Diagnostics, EarlierDiagnostic, Verdict, compute_bond_width};
use itertools::Itertools;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::map::{Statistics, ThicknessMap};
use shotcrete_core::units::CubicMetres;
use shotcrete_pointcloud::scan::CoordinateSystem;
use shotcrete_structural::capacity::Step;
use stored::{InputFile, Nonconformity};

pub(crate) const DELIVERED_VOLUME: Limits = Limits::new(0.001, 1e7, "m³");

/// The result of a check.
#[derive(Debug)]
pub struct Check {
    pub(crate) assessment: LiningAssessment,
    /// Change its items only through [`Self::replace_diagnostics`], which keeps `messages` and `review` consistent.
    pub(crate) diagnostics: Diagnostics,
    pub(crate) messages: Vec<String>,
    review: QaReview,
    pub(crate) survey: Option<Survey>,
    pub(crate) options: CheckOptions,
    /// The reference system of the positions: that of the scans, or of the stored result that they were read from.
    pub(crate) coordinate_system: Option<CoordinateSystem>,
    pub(crate) inherited: InheritedState,
    pub(crate) project: Option<overview::ProjectOverview>,
    refined: Vec<RefinedPanel>,
    delivered: Option<CubicMetres>,
    holes: Option<HoleCheck>,
    profile: Option<ProfileCheck>,
}

/// What a check inherits from stored results, or from the rounds of a project.
#[derive(Debug, Default)]
pub(crate) struct InheritedState {
    /// Those that the check did not reproduce.
    pub nonconformities: Vec<Nonconformity>,
    pub inputs: Vec<InputFile>,
    /// Whether the chainage was counted from one end of the scans.
    pub has_relative_chainage: bool,
}

impl Check {
    /// Assesses the panels and the lots of `lining`. `diagnostics` are those of the stages that produced it.
    pub(crate) fn assess(
        lining: Lining,
        bolts: BoltSource,
        options: CheckOptions,
        mut diagnostics: Diagnostics,
    ) -> Result<Self> {
        let is_sprayed = !diagnostics.items.contains(&Diagnostic::NothingSprayed);
        let (assessment, panel_diagnostics) = assess_panels(lining, bolts, &options.design, is_sprayed)?;
        diagnostics.append(panel_diagnostics);
        if let Some((outside, statistics)) = assessment.outside_area().zip(assessment.summary.statistics)
            && outside.0 > 0.5 * statistics.area.0
        {
            diagnostics.push(Diagnostic::MostlyInNoPanel { fraction: outside.0 / statistics.area.0 });
        }
        diagnostics.add_input("bolts", options.bolts.as_deref())?;
        diagnostics.add_input("design", options.design.file.as_deref())?;
        let contains_lining = |system: &CoordinateSystem| {
            assessment.regions.iter().flat_map(|region| region.map().cells()).any(|cell| system.contains(cell.point()))
        };
        let coordinate_system = diagnostics.inputs.iter().find_map(|input| match input.role {
            "rock" => CoordinateSystem::read(&input.path, options.unit),
            "lining" if options.control.is_none() => CoordinateSystem::read(&input.path, options.unit),
            "map" | "part" => CoordinateSystem::read(&input.path.with_extension("laz"), None).filter(contains_lining),
            _ => None,
        });
        Ok(Self {
            review: QaReview::new(&assessment, diagnostics.blocks_pass()),
            messages: diagnostics.items.iter().map(Diagnostic::to_string).collect(),
            assessment,
            diagnostics,
            options,
            coordinate_system,
            survey: None,
            inherited: InheritedState::default(),
            project: None,
            refined: Vec::new(),
            delivered: None,
            holes: None,
            profile: None,
        })
    }

    /// The thickness of the largest region. A plain tunnel has only one.
    pub fn map(&self) -> &ThicknessMap {
        self.largest_region().map()
    }

    /// The number and the thickness of every region. Each cell of lining is in exactly one of them.
    pub fn maps(&self) -> impl Iterator<Item = (usize, &ThicknessMap)> {
        self.regions().map(|assessed| (assessed.region.number, assessed.map()))
    }

    /// The panels between the bolts, or of the nominal pattern. Results number them from 1 in this order.
    pub fn panels(&self) -> &[Panel] {
        &self.assessment.panels
    }

    /// The nominal panel at its worst position, if no bolts were given.
    pub fn worst_placement(&self) -> Option<&Panel> {
        self.assessment.worst_placement()
    }

    /// The largest region's map as a random field; `None` if it is too small or too uniform to be fitted.
    pub fn fit(&self) -> Option<&Fit> {
        self.assessment.summary.fit.as_ref()
    }

    /// The model factor at the map's fitted θ and COV; `None` if it has no fit. It does not affect the verdict.
    pub fn model_factor(&self) -> Option<ModelFactor> {
        let fit = self.fit()?;
        model_factor(fit.theta.value, fit.cov.value, self.options.design.mean_spacing()).ok()
    }

    /// The acceptance lots, region by region.
    pub fn lots(&self) -> &[Lot] {
        &self.review.lots
    }

    /// Where to spray again, and how deep, so that the panels pass and the lots are accepted.
    pub fn respray(&self) -> &[SprayArea] {
        &self.review.respray.areas
    }

    /// The concrete in the lining; `None` if nothing was measured.
    pub fn volumes(&self) -> Option<Volumes> {
        Volumes::from_totals(&self.review.totals(), self.delivered)
    }

    /// The drilled holes of [`CheckOptions::holes`], assessed and compared with the map.
    pub fn holes(&self) -> Option<&HoleCheck> {
        self.holes.as_ref()
    }

    /// The rock and the lining compared with [`CheckOptions::profile`].
    pub fn profile(&self) -> Option<&ProfileCheck> {
        self.profile.as_ref()
    }

    /// For a project, all its rounds in chronological order, including withdrawn ones. For one round, only that round.
    pub fn rounds(&self) -> &[overview::Round] {
        self.project.as_ref().map_or(&[], |overview| &overview.rounds)
    }

    /// Sets the volume of concrete that was delivered for this lining, so that the result can state the rebound.
    ///
    /// The lining cannot pass if its measured volume is larger.
    pub fn set_delivered_volume(&mut self, volume: CubicMetres) -> Result<()> {
        self.delivered = Some(CubicMetres(DELIVERED_VOLUME.check("the delivered volume", volume.0)?));
        let is_exceeded = self.volumes().and_then(|volumes| volumes.rebound()).is_some_and(|rebound| rebound < 0.0);
        let diagnostic = is_exceeded.then_some(Diagnostic::MoreThanDelivered);
        self.replace_diagnostics(|old| *old == Diagnostic::MoreThanDelivered, diagnostic);
        Ok(())
    }

    /// Compares the holes of `logs` with the map. Holes that contradict it prevent a pass.
    pub(crate) fn with_holes(mut self, logs: &[DrillingLog]) -> Result<Self> {
        if !logs.is_empty() {
            let holes = HoleCheck::assess(logs, &self.options.to_hole_basis(Some(&self)))?;
            let holes = holes.with_rejections(&self.assessment);
            self.add_diagnostics(holes.diagnostics.iter().cloned().map(Diagnostic::Holes));
            self.diagnostics.inputs.extend_from_slice(&holes.inputs);
            self.holes = Some(holes);
        }
        Ok(self)
    }

    /// Inherits the `candidates` that this check did not reproduce, and reports one that makes its verdict worse.
    pub(crate) fn inherit_nonconformities(&mut self, candidates: impl Iterator<Item = Nonconformity>) {
        let inherited = candidates.filter(|item| !item.is_reproduced_by(&self.assessment)).dedup().collect_vec();
        let worst = inherited.iter().max_by_key(|item| item.verdict()).filter(|item| item.verdict() > self.verdict());
        let diagnostic = worst.map(|worst| {
            let (from, chainage, verdict) = (worst.from.clone(), worst.chainage(), worst.verdict());
            Diagnostic::Earlier(EarlierDiagnostic::VerdictRetained { from, chainage, verdict })
        });
        inherited.iter().for_each(|item| item.apply_to_lots(&mut self.review.lots));
        self.inherited.nonconformities = inherited;
        self.add_diagnostics(diagnostic);
    }

    pub(crate) fn add_diagnostics(&mut self, new: impl IntoIterator<Item = Diagnostic>) {
        self.replace_diagnostics(|_| false, new);
    }

    fn replace_diagnostics(&mut self, is_old: impl Fn(&Diagnostic) -> bool, new: impl IntoIterator<Item = Diagnostic>) {
        let was_blocked = self.diagnostics.blocks_pass();
        self.diagnostics.items.retain(|diagnostic| !is_old(diagnostic));
        self.diagnostics.items.extend(new);
        self.messages = self.diagnostics.items.iter().map(Diagnostic::to_string).collect();
        if self.diagnostics.blocks_pass() != was_blocked {
            self.update_review();
        }
    }

    /// Recomputes the lots and the respray plan, which depend on the panels and on whether a diagnostic blocks a pass.
    fn update_review(&mut self) {
        self.review = QaReview::new(&self.assessment, self.diagnostics.blocks_pass());
        self.inherited.nonconformities.iter().for_each(|item| item.apply_to_lots(&mut self.review.lots));
    }

    pub(crate) fn review(&self) -> &QaReview {
        &self.review
    }

    /// Whether its verdict is that of a stored result, and worse than that of its own panels.
    pub(crate) fn is_verdict_inherited(&self) -> bool {
        self.diagnostics.items.iter().any(|diagnostic| match diagnostic {
            Diagnostic::Earlier(EarlierDiagnostic::VerdictRetained { verdict, .. }) => *verdict == self.verdict(),
            _ => false,
        })
    }

    /// Its own inputs, followed by those of the results that it was derived from.
    pub(crate) fn input_files(&self) -> Vec<InputFile> {
        self.diagnostics.inputs.iter().map(InputFile::new).chain(self.inherited.inputs.iter().cloned()).collect()
    }

    /// The regions that own lining, or else the main one.
    pub(crate) fn regions(&self) -> impl Iterator<Item = &AssessedRegion> + Clone {
        self.assessment.owning_regions()
    }

    pub(crate) fn main_region(&self) -> &AssessedRegion {
        &self.assessment.regions[0]
    }

    pub(crate) fn largest_region(&self) -> &AssessedRegion {
        &self.assessment.regions[self.assessment.summary.largest_region]
    }

    /// Of all assessed lining; `None` if none of it was measured.
    pub(crate) fn statistics(&self) -> Option<Statistics> {
        self.assessment.summary.statistics
    }

    pub(crate) fn panel_design(&self, panel: &Panel) -> &Design {
        self.options.design.get_design(panel.design)
    }

    /// Empty if none of `panel` was measured.
    pub(crate) fn calculation_steps(&self, panel: &Panel) -> Vec<Step> {
        let (assessment, support) = (&panel.assessment, &self.panel_design(panel).support);
        let explain =
            |t| support.explain_capacity(&assessment.shape, t, compute_bond_width(&assessment.means, support));
        assessment.governing().into_iter().flat_map(explain).chain(assessment.confirmation_step()).collect()
    }

    pub(crate) fn count_panels(&self, verdict: Verdict) -> usize {
        self.panels().iter().filter(|panel| panel.assessment.verdict() == verdict).count()
    }

    /// The panels with their numbers, worst first.
    pub(crate) fn rank_panels(&self) -> Vec<(usize, &Panel)> {
        (1..).zip(self.panels()).sorted_by(|a, b| b.1.assessment.cmp_severity(&a.1.assessment)).collect()
    }

    /// Whether the panel with this `number` passes only as two layers; `None` outside a project, where that is unknown.
    pub(crate) fn needs_two_layers(&self, number: usize) -> Option<bool> {
        Some(self.project.as_ref()?.two_layer_panels.binary_search(&number).is_ok())
    }
}
