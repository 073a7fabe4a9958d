//! Assesses one round or the whole project from its layer stack.

use super::bolts;
use super::layers::{Histories, LayerStack};
use super::measured::CELL_SIZE;
use super::range::{ChainageRange, RangeExt, enclose};
use super::store::ProjectStore;
use super::timeline::{RoundRecord, Timeline};
use crate::inspection::assess::BoltSource;
use crate::inspection::check::overview::{ProjectOverview, Round, RoundLayer};
use crate::inspection::check::record::{Addition, EventKind};
use crate::inspection::check::stored::{InputFile, Nonconformity, diff_designs};
use crate::inspection::check::{Check, CheckOptions, Outcome, group_inherited};
use crate::inspection::holes::DrillingLog;
use crate::model::design::Design;
use crate::model::region::{Bolt, Lining, Stretch};
use crate::model::verdict::{Diagnostic, ProjectDiagnostic, StoredDiagnostic, Verdict};
use glam::{DVec2, DVec3};
use itertools::{Itertools, chain};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::progress::Progress;
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};

/// A round is assessed with this margin beyond its ends, in metres, or one bolt spacing if that is larger.
const MIN_SEAM_MARGIN: f64 = 2.5;
/// Further margin, in metres, in which neighbouring rounds are loaded, so that each has enough surface to register on.
const NEIGHBOUR_MARGIN: f64 = 6.0;
/// Ranges that overlap by less than this, in metres, are only adjacent.
const MIN_OVERLAP: f64 = 0.1;
/// Only the latest rounds represent the crew's current work. This many give about 100 m, enough to estimate θ.
const MAX_ACCEPTED_ROUNDS: usize = 20;
/// Step of the centre line, in metres. A shorter one would draw the roughness of the rock.
const CENTRE_LINE_STEP: f64 = 8.0;
/// The centre line averages the cells within this arc distance of the crown, in metres.
const CROWN_HALF_WIDTH: f64 = 0.5;

/// Renders the report of one round's check, or returns `None` to omit it.
pub(crate) type PageRenderer<'a> = &'a dyn Fn(&Check) -> Result<Option<String>>;

/// The lining of the latest accepted rounds, where no other round overlaps them.
pub(crate) struct AcceptedLining {
    pub map: ThicknessMap,
    pub round_count: usize,
    /// Where the next round is expected to begin.
    pub next_chainage: f64,
}

struct Assessor<'a> {
    store: &'a ProjectStore,
    timeline: &'a Timeline<'a>,
    design: &'a Design,
    layers: LayerStack<'a>,
    /// The uncovered and the withdrawn ranges, each with its diagnostic.
    open_ranges: Vec<(ChainageRange, ProjectDiagnostic)>,
}

pub(super) fn assess_round(store: &ProjectStore, name: &str, progress: &dyn Progress) -> Result<Check> {
    let (timeline, design) = (Timeline::new(&store.record.events), store.design()?);
    let round = timeline.find_round(name).map_err(|error| error.in_file(&store.directory))?;
    let scanned = timeline.rounds[round].scans.iter().map(|scan| scan.metadata.scanned_m);
    let with_margins = timeline.round_range(round).expand(compute_seam_margin(&design) + NEIGHBOUR_MARGIN);
    let assessor = Assessor::new(store, &timeline, enclose(scanned.chain([with_margins])), &design, progress)?;
    progress.begin("Checking the panels", 1);
    assessor.assess_round(round)
}

pub(super) fn assess_project(
    store: &ProjectStore,
    trial_design: Option<&Design>,
    render_page: PageRenderer,
    progress: &dyn Progress,
) -> Result<(Check, Option<AcceptedLining>)> {
    let (timeline, project_design) = (Timeline::new(&store.record.events), store.design()?);
    if timeline.rounds.is_empty() {
        let remedy = "Add one with `shotcrete project add`";
        return Err(Error::new("project_empty", "the project has no round yet", remedy).in_file(&store.directory));
    }
    let (range, design) = (timeline.assessed_range(), trial_design.unwrap_or(&project_design));
    let assessor = Assessor::new(store, &timeline, range, design, progress)?;
    progress.begin("Checking the rounds", timeline.rounds.len() as u64);
    let (mut rounds, mut results, mut accepted) = (Vec::new(), Vec::new(), Vec::new());
    for (index, record) in timeline.rounds.iter().enumerate().sorted_by_key(|(_, record)| record.rank()) {
        if record.is_withdrawn {
            rounds.push(assessor.summarise_round(record, record.lined, None));
        } else {
            let check = assessor.assess_round(index)?;
            rounds.push(Round { page: render_page(&check)?, ..check.rounds()[0].clone() });
            accepted.extend((check.outcome() == Outcome::Accepted).then(|| timeline.exclusive_range(index)));
            let nonconformities = Nonconformity::find_all(&check.assessment, check.lots(), record.name);
            results.push((check.outcome(), record.name, nonconformities));
        }
        progress.advance(1);
        progress.check_cancelled()?;
    }

    progress.begin("Checking the whole", 1);
    let active = timeline.active_rounds().map(|(index, _)| index).collect_vec();
    let mut diagnostics = find_design_changes(store, &project_design, trial_design);
    let unbolted = timeline.active_rounds().filter(|(_, round)| round.bolts_event().is_none());
    let unbolted = unbolted.map(|(_, round)| round.name.to_owned()).collect_vec();
    if (1..active.len()).contains(&unbolted.len()) {
        diagnostics.push(ProjectDiagnostic::NoBolts { rounds: unbolted });
    }
    let (mut check, overview) = assessor.assess(range, None, &active, diagnostics)?;
    // Its lots and nominal panels have other boundaries, but the project is never better than a round.
    results.retain(|(outcome, ..)| *outcome > check.outcome());
    check.inherit_nonconformities(results.iter().flat_map(|(.., nonconformities)| nonconformities.clone()));
    if let Some((_, name, _)) = results.iter().find(|(outcome, ..)| *outcome > check.outcome())
        && check.verdict() < Verdict::Unverified
    {
        check.add_diagnostics([Diagnostic::Project(ProjectDiagnostic::RoundUnverified { round: name.to_string() })]);
    }
    let (history, centre_line) = (store.record.events.clone(), compute_centre_line(check.main_region().map()));
    check.project = Some(ProjectOverview { rounds, history, centre_line, ..overview });

    let latest = &accepted[accepted.len().saturating_sub(MAX_ACCEPTED_ROUNDS)..];
    let advancing_end = |&last: &usize| timeline.rounds[last].lined[usize::from(!timeline.has_round_beyond(last, 1))];
    let (round_count, next_chainage) = (latest.len(), active.last().map_or(range[1], advancing_end));
    Ok((check, assessor.layers.extract_map(latest).map(|map| AcceptedLining { map, round_count, next_chainage })))
}

fn compute_seam_margin(design: &Design) -> f64 {
    design.max_spacing_of_zones().0.max(MIN_SEAM_MARGIN)
}

/// The design changes since the first round, and the difference from the `current` design to a `trial` one.
fn find_design_changes(store: &ProjectStore, current: &Design, trial: Option<&Design>) -> Vec<ProjectDiagnostic> {
    let events = store.record.events.iter().skip_while(|event| !matches!(event.kind, EventKind::Added(_)));
    let recorded = events.filter_map(|event| match &event.kind {
        EventKind::Design { changes, .. } => Some((changes.clone(), Some(event.on.clone()))),
        _ => None,
    });
    let changes = recorded.chain(trial.map(|trial| (diff_designs(current, trial, &[]), None)));
    let changes = changes.filter(|(keys, _)| !keys.is_empty());
    changes.map(|(keys, date)| ProjectDiagnostic::DesignChanged { keys, date }).collect()
}

impl<'a> Assessor<'a> {
    fn new(
        store: &'a ProjectStore,
        timeline: &'a Timeline<'a>,
        window: ChainageRange,
        design: &'a Design,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let layers = LayerStack::load(store, timeline, window, design, progress)?;
        let (withdrawn, mut open_ranges) = (timeline.find_open_ranges(), Vec::new());
        for stretch in layers.find_uncovered() {
            let explains =
                |range: ChainageRange| stretch.iter().all(|&end| range.expand(MIN_SEAM_MARGIN).includes(end));
            if !withdrawn.iter().any(|&(_, range)| explains(range)) {
                open_ranges.push((stretch, ProjectDiagnostic::Uncovered { stretch }));
            }
        }
        for (name, stretch) in withdrawn {
            open_ranges.push((stretch, ProjectDiagnostic::Withdrawn { round: name.to_owned(), stretch }));
        }
        Ok(Self { store, timeline, design, layers, open_ranges })
    }

    fn assess_round(&self, index: usize) -> Result<Check> {
        let (record, range) = (&self.timeline.rounds[index], self.timeline.round_range(index));
        let window = range.expand(compute_seam_margin(self.design));
        let (mut check, overview) = self.assess(window, Some(range), &[index], Vec::new())?;
        let rounds = vec![self.summarise_round(record, range, Some(&check))];
        check.project = Some(ProjectOverview { round_name: Some(record.name.to_owned()), rounds, ..overview });
        Ok(check)
    }

    /// Assesses the `stretch` of the lining in `window`, or all of it, with the diagnostics and the holes of `rounds`.
    fn assess(
        &self,
        window: ChainageRange,
        stretch: Option<ChainageRange>,
        rounds: &[usize],
        extra_diagnostics: Vec<ProjectDiagnostic>,
    ) -> Result<(Check, ProjectOverview)> {
        let (range, records) = (stretch.unwrap_or(window), rounds.iter().map(|&index| &self.timeline.rounds[index]));
        let options = CheckOptions { design: self.design.clone(), cell: Metres(CELL_SIZE), ..CheckOptions::default() };
        let assess = |mut lining: Lining, bolts: Vec<Bolt>| {
            let mut diagnostics = options.design_diagnostics();
            diagnostics.items.extend(self.collect_diagnostics(rounds, stretch));
            diagnostics.items.extend(extra_diagnostics.iter().cloned().map(Diagnostic::Project));
            // Bolts may be listed beyond the lining, and their panels belong to a later round.
            let main = &mut lining.regions[0];
            let [from, to] = range.intersect([main.map.grid.origin.x, main.map.grid.end().x]);
            main.extent.stretch = (stretch.is_some() || !bolts.is_empty()).then_some(Stretch { from, to });
            if bolts.is_empty() {
                return Check::assess(lining, BoltSource::Unknown, options.clone(), diagnostics);
            }
            diagnostics.exclusions.push(bolts::mask_bolt_heads(&mut lining.regions, &bolts, self.design));
            Check::assess(lining, BoltSource::Placed(bolts), options.clone(), diagnostics)
        };
        // The worst placement decides in a round that has no bolts of its own, or whose bolts enclose no panel.
        let ((lining, histories), mut bolts) = (self.layers.extract_window(window), Vec::new());
        if records.clone().any(|record| record.bolts_event().is_some()) {
            bolts = bolts::load_bolts(self.store, self.timeline, window, &lining.regions)?;
            bolts.retain(|bolt| bolts::may_lie_in(bolt, window.expand(MIN_SEAM_MARGIN)));
        }
        let check = match (bolts.is_empty(), assess(lining, bolts)) {
            (false, Err(_)) => assess(self.layers.extract_window(window).0, Vec::new())?,
            (_, result) => result?,
        };
        let mut check = self.add_holes(check, rounds, &histories)?;
        let two_layer_panels = find_two_layer_panels(&check, &histories);
        if !two_layer_panels.is_empty() {
            let panels = two_layer_panels.iter().map(|number| check.panels()[number - 1].location()).collect();
            check.add_diagnostics([Diagnostic::Project(ProjectDiagnostic::TwoLayers { panels })]);
        }
        let inputs = records.flat_map(|record| {
            let inputs = record.additions.iter().flat_map(|(_, added)| &added.inputs);
            inputs.map(|input| InputFile { part: Some(record.name.to_owned()), ..input.clone() })
        });
        check.inherited.inputs = chain([self.store.record.axis.clone()], inputs).collect();
        let face_strips = self.layers.find_face_strips().into_iter().filter(|strip| strip.overlaps(range)).collect();
        Ok((check, ProjectOverview { face_strips, two_layer_panels, ..ProjectOverview::default() }))
    }

    /// The diagnostics of `rounds`, and of the open ranges in `stretch` or in the whole project.
    fn collect_diagnostics(&self, rounds: &[usize], stretch: Option<ChainageRange>) -> Vec<Diagnostic> {
        let open = self.open_ranges.iter().filter(|&&(range, ref diagnostic)| match diagnostic {
            // A withdrawn neighbour's uneven end, which this round was sprayed over, does not block it.
            ProjectDiagnostic::Withdrawn { .. } => stretch.is_none_or(|stretch| stretch.includes(range.midpoint())),
            _ => stretch.is_none_or(|stretch| stretch.expand(-MIN_OVERLAP).overlaps(range)),
        });
        let computed = rounds.iter().flat_map(|&index| self.diagnose_round(&self.timeline.rounds[index]));
        let stored = rounds.iter().flat_map(|&index| {
            let name = format!("round {}", self.timeline.rounds[index].name);
            self.list_stored_diagnostics(index).map(move |diagnostic| (diagnostic.clone(), Some(name.clone())))
        });
        let computed = open.map(|(_, diagnostic)| diagnostic.clone()).chain(computed).map(Diagnostic::Project);
        computed.chain(group_inherited(stored)).collect()
    }

    /// The recorded diagnostics of the round `index` that still apply.
    fn list_stored_diagnostics(&self, index: usize) -> impl Iterator<Item = &StoredDiagnostic> {
        let round = &self.timeline.rounds[index];
        let scans = round.scans.iter().flat_map(|scan| &scan.metadata.warnings);
        let scans = scans.filter(move |item| item.side.is_none_or(|side| !self.timeline.has_round_beyond(index, side)));
        let since_bolts = round.additions.iter().filter(|(event, _)| Some(*event) >= round.bolts_event());
        let outdated_log = round.logs().last().filter(|(event, _)| round.scans.iter().any(|scan| scan.event > *event));
        chain!(
            scans.map(|item| &item.warning),
            since_bolts.flat_map(|(_, added)| &added.bolt_warnings),
            outdated_log.into_iter().flat_map(|(_, added)| &added.hole_doubts),
        )
    }

    fn diagnose_round(&self, record: &RoundRecord) -> Vec<ProjectDiagnostic> {
        let (mut diagnostics, name) = (Vec::new(), || record.name.to_owned());
        for scan in &record.scans {
            let Some(effect) = self.layers.effects.get(&scan.event) else { continue };
            diagnostics.extend(effect.diagnostics.iter().cloned());
            if scan.added.delivered_m3.is_some_and(|delivered| effect.volume > delivered) {
                diagnostics.push(ProjectDiagnostic::MoreThanDelivered { round: name() });
            }
            let mut later =
                self.timeline.scans.iter().filter(|other| other.rank > scan.rank && other.event < scan.event);
            if let Some(date) = scan.added.date
                && later.any(|other| other.metadata.lined_m.overlaps(scan.metadata.lined_m))
            {
                diagnostics.push(ProjectDiagnostic::OutOfOrder { round: name(), date: date.to_string() });
            }
        }
        let mut before_bolts = record.additions.iter().filter(|(event, _)| Some(*event) < record.bolts_event());
        if let Some((_, previous)) = before_bolts.clone().next_back()
            && before_bolts.any(|(_, added)| added.has_bolts())
        {
            diagnostics.push(ProjectDiagnostic::BoltsReplaced { round: name(), previous: previous.outcome.clone() });
        }
        diagnostics
    }

    /// A hole that was sprayed over later is no evidence about the present lining.
    fn add_holes(&self, check: Check, rounds: &[usize], histories: &Histories) -> Result<Check> {
        let regions = check.assessment.regions.iter().map(|assessed| &assessed.region);
        let grids = regions.map(|region| (region.map.grid, &histories[&region.number])).collect_vec();
        let changed_by = |at: DVec2| grids.iter().find_map(|(grid, cells)| Some(cells[grid.find_cell(at)?].changed_by));
        let mut logs = Vec::new();
        for round in rounds.iter().map(|&index| &self.timeline.rounds[index]) {
            for (event, _) in round.logs() {
                let rank =
                    round.scans.iter().filter(|scan| scan.event <= event).map(|scan| scan.rank).max().unwrap_or(0);
                let is_outdated = move |position| changed_by(position).is_some_and(|later| later as usize > rank);
                logs.push((self.store.find_event_file(event, "holes")?, Some(round.name), is_outdated));
            }
        }
        let logs = logs.iter().map(|&(ref path, round, ref is_outdated)| DrillingLog { path, round, is_outdated });
        let mut check = check.with_holes(&logs.collect_vec())?;
        // The rounds' inputs list the logs under their original names.
        check.diagnostics.inputs.retain(|input| input.role != "holes");
        Ok(check)
    }

    /// `check` is the round's own, and `None` if it is withdrawn.
    fn summarise_round(&self, record: &RoundRecord, range: ChainageRange, check: Option<&Check>) -> Round {
        let effects = &self.layers.effects;
        let scans = record.scans.iter().map(|scan| (scan.event, scan.added));
        let others = record.additions.iter().copied().filter(|(_, added)| added.scan.is_none());
        let to_layer = |(event, added): (usize, &Addition)| RoundLayer {
            added: added.clone(),
            sprayed: effects.get(&event).map(|effect| [effect.volume, effect.area]),
        };
        let layers = scans.chain(others).map(to_layer).collect_vec();
        let volumes = layers.iter().filter_map(|layer| Some(DVec2::new(layer.sprayed?[0], layer.added.delivered_m3?)));
        let statistics = effects.get(&record.scans[0].event).map(|effect| effect.mean_and_sd);
        let statistics = statistics.filter(|(mean, sd)| (sd / mean).is_finite());
        Round {
            name: record.name.to_owned(),
            chainage: range.map(Metres),
            outcome: check.map(Check::outcome),
            mean: statistics.map(|(mean, _)| Millimetres(mean)),
            cov: statistics.map(|(mean, sd)| sd / mean),
            rebound: volumes.reduce(|a, b| a + b).map(|sum| 1.0 - sum.x / sum.y),
            resprayed: SquareMetres(layers[1..].iter().filter_map(|layer| Some(layer.sprayed?[1])).sum::<f64>() + 0.0),
            number: record.additions[0].0,
            headline: check.map(Check::headline).unwrap_or_default(),
            layers,
            page: None,
        }
    }
}

/// Returns the numbers of the panels that pass, but would not with their first layer alone.
fn find_two_layer_panels(check: &Check, histories: &Histories) -> Vec<usize> {
    let mut numbers = Vec::new();
    for assessed in &check.assessment.regions {
        let total = &assessed.region.map;
        let mut first = ThicknessMap::new(total.grid, total.thickness.clone());
        first.thickness.zip_mut_with(&histories[&assessed.region.number], |thickness, history| {
            *thickness = if thickness.is_nan() { f64::NAN } else { thickness.min(history.first_layer.into()) }
        });
        for (number, panel) in (assessed.first_panel..).zip(&assessed.layout.panels) {
            let is_layered = |&(index, _): &([usize; 2], f64)| total.thickness[index] > first.thickness[index] + 1.0;
            let assess_first = || assessed.criteria.assess_by_rule(&first, &panel.outline, panel.assessment.shape);
            if panel.assessment.verdict() == Verdict::Pass
                && panel.outline.compute_overlaps(&total.grid).iter().any(is_layered)
                && assess_first().verdict() != Verdict::Pass
            {
                numbers.push(number);
            }
        }
    }
    numbers
}

/// Returns the chainage and the plan position of the crown, at even steps.
fn compute_centre_line(map: &ThicknessMap) -> Vec<(f64, DVec2)> {
    let row_count = map.grid.shape[0];
    let step = ((CENTRE_LINE_STEP / map.grid.cell.x) as usize).min(row_count / 2).max(1);
    let average_crown = |first: usize| {
        let cells =
            map.iter_cells(first..(first + step).min(row_count)).filter(|cell| cell.arc.0.abs() < CROWN_HALF_WIDTH);
        let points = cells.map(|cell| cell.point().with_z(cell.chainage.0)).collect_vec();
        let mean = points.iter().sum::<DVec3>() / points.len() as f64;
        (!points.is_empty()).then_some((mean.z, mean.truncate()))
    };
    (0..row_count).step_by(step).filter_map(average_crown).collect()
}
