//! The thickness to specify, by partial factors and by a target reliability.

use super::materials::materials;
use super::passing::{MAX_THICKNESS, PassTarget, RoundMeans, find_passing_mean};
use super::random_panel::RandomPanel;
use super::reliability::{ReliabilityOptions, check_precision, collect_warnings};
use crate::model::design::ReliabilityTarget;
use crate::studies::cracking::{self, BlockOptions, BlockResponse, Shrinkage, ShrinkageOptions};
use crate::studies::simulation::Study;
use glam::DVec2;
use ordered_float::OrderedFloat;
use shotcrete_core::error::Result;
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::bisect_min;
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::capacity::{BoltCheck, Step};
use shotcrete_structural::reliability::{Probability, SamplingBudget};

/// By partial factors, the governing thickness is a characteristic value: this fraction of the panels must reach it.
const PANEL_FRACTION: f64 = 0.95;
/// The fraction of whole rounds that must pass.
const ROUND_FRACTION: f64 = 0.9;
/// The panels and the rounds that are assessed as in a check. A coarser precision than the default takes fewer, down to
/// a fifth of these.
const PANELS: PassTarget = PassTarget { round: None, has_bolts: true, fraction: PANEL_FRACTION, count: 2000 };
const ROUND_COUNT: u64 = 100;
/// The panels that are assessed by the rule alone, which is fast.
const RULE_PANELS: u64 = 20_000;
/// No tunnel has a longer lined arc, in metres, and a round of more would take minutes.
const MAX_ROUND_ARC: f64 = 80.0;
const SPACINGS: [f64; 7] = [1.0, 1.25, 1.5, 1.75, 2.0, 2.25, 2.5];
/// The lower COVs that are tried, as fractions of the study's COV.
const COV_FRACTIONS: [f64; 4] = [0.75, 0.5, 0.25, 0.0];

/// The result of one design method. `None` means that no thickness up to 1000 mm is enough.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// What a panel needs as the lesser of its two means.
    pub governing: Option<Millimetres>,
    /// The mean to spray, given the scatter.
    pub mean: Option<Millimetres>,
    /// A panel's failure probability at that mean.
    pub pf: Option<Probability>,
}

/// Both routes for another bolt spacing or scatter, less precisely.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DesignVariant {
    pub spacing: Metres,
    pub cov: f64,
    pub routes: [Route; 2],
}

/// The thickness that a design needs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Specification {
    /// The mean at which 95 % of the panels pass a check: they have the required thickness, carry the block by the
    /// rule and, if they hang on their bolts, are confirmed. `None` if no mean up to 1000 mm is enough.
    pub mean_to_pass: Option<Millimetres>,
    /// The means at which a whole round passes.
    pub round: RoundMeans,
    pub(crate) is_set_by_confirmation: bool,
    /// So that 95 % of the panels carry the factored block.
    pub by_partial_factors: Route,
    /// So that a panel's failure probability is the target.
    pub by_reliability: Route,
    /// The mean at which 95 % of the panels reach the design's required thickness.
    pub mean_for_required: Option<Millimetres>,
    /// The bolt against the block.
    pub bolt: BoltCheck,
    /// Warning messages.
    pub warnings: Vec<String>,
    /// The calculation, in titled parts.
    pub(crate) working: Vec<(String, Vec<Step>)>,
    /// The cracking models at the required thickness. They are for information, and decide nothing.
    pub(crate) block: Result<BlockResponse>,
    pub(crate) shrinkage: Result<Shrinkage>,
    pub(crate) variables: Vec<(&'static str, String)>,
    pub(crate) spacings: Vec<DesignVariant>,
    pub(crate) scatters: Vec<DesignVariant>,
    pub(crate) study: Study,
    pub(crate) options: ReliabilityOptions,
}

impl DesignVariant {
    /// The mean that satisfies both routes.
    pub fn mean(&self) -> Option<Millimetres> {
        self.routes[0].mean.zip(self.routes[1].mean).map(|(a, b)| Millimetres(a.0.max(b.0)))
    }
}

impl Specification {
    /// The mean to spray that satisfies both routes; `None` if no thickness does.
    pub fn mean(&self) -> Option<Millimetres> {
        self.scatters[0].mean()
    }
}

/// Finds the thickness for the study's design and scatter. The study's `mean`, `panels` and `sweep` are not used.
pub fn specify(study: &Study, options: &ReliabilityOptions, progress: &dyn Progress) -> Result<Specification> {
    let study = options.apply_to(study)?;
    let (panel, design) = (RandomPanel::new(&study)?, &study.design);
    let others = SPACINGS.into_iter().filter(|spacing| (spacing - design.bolt_spacing().0).abs() > 0.1);
    let spaced = others.filter_map(|spacing| design.with_bolt_spacing(Metres(spacing)).ok());
    // The cells grow with the panel, so that a chart costs the same at every point.
    let cell = |side: Metres| Metres((study.cell.0 * side.0 / design.bolt_spacing().0).clamp(study.cell.0, 0.5));
    let spaced = spaced.map(|design| Study { cell: cell(design.bolt_spacing()), design, ..study.clone() });
    let lower_covs = COV_FRACTIONS.map(|fraction| Study { cov: fraction * study.cov, ..study.clone() });
    let (spaced, lower_covs) = (Vec::from_iter(spaced), if study.cov > 0.0 { &lower_covs[..] } else { &[] });
    progress.begin("Finding the thickness", (6 + spaced.len() + lower_covs.len()) as u64);

    let budget = options.budget(study.seed);
    let (mut routes, ratio) = solve_routes(&panel, budget, RULE_PANELS, progress)?;
    routes.iter_mut().for_each(|route| route.pf = route.mean.map(|mean| panel.estimate_pf(None, mean, budget)));
    progress.advance(3);
    let baseline = DesignVariant { spacing: design.bolt_spacing(), cov: study.cov, routes };
    let solve_variant = |study: &Study| {
        let rough = SamplingBudget { batch: 1000, cov: budget.cov.max(0.05), max_samples: 20_000, ..budget };
        let (routes, _) = solve_routes(&RandomPanel::new(study)?, rough, 3000, progress)?;
        progress.advance(1);
        Ok(DesignVariant { spacing: study.design.bolt_spacing(), cov: study.cov, routes })
    };
    let with_baseline = |studies: &[Study]| -> Result<Vec<_>> {
        [Ok(baseline)].into_iter().chain(studies.iter().map(solve_variant)).collect()
    };
    let (mut spacings, scatters) = (with_baseline(&spaced)?, with_baseline(lower_covs)?);
    spacings.sort_by_key(|variant| OrderedFloat(variant.spacing.0));

    let (bolt, bolt_steps) = design.support.check_bolt(&panel.shape);
    let mut warnings = collect_warnings(&study, &panel);
    for thickness in routes.iter().filter_map(|route| route.governing) {
        warnings.extend(design.support.diagnose_validity(&panel.shape, thickness));
    }
    warnings.extend(routes[1].pf.and_then(|pf| check_precision(&pf, options)));
    let required = design.required_thickness();
    warnings.extend(routes[0].governing.filter(|&needed| required < needed).map(|needed| {
        format!("The design's required thickness of {required} is under the {needed} that carries the factored block.")
    }));
    let mean_for_required = round_up_if_feasible(required.0 / ratio);
    let by_rule = mean_for_required.zip(routes[0].mean).map_or(f64::INFINITY, |(a, b)| a.0.max(b.0));
    let needed =
        find_passing_mean(&study, PassTarget { count: scale_count(PANELS.count, options), ..PANELS }, progress)?;
    // `by_rule` is from a larger sample, so it applies unless a check requires something that the rule omits.
    let is_set_by_confirmation = needed.confirmed > needed.by_rule.max(by_rule);
    let is_stricter = is_set_by_confirmation || design.acceptance.survey_error.0 > 0.0;
    let to_pass = if is_stricter { needed.confirmed.max(by_rule) } else { by_rule };
    let round = find_round_means(&study, options, to_pass, progress)?;
    let mut working = build_sections(&panel, &routes, ratio)?;
    working.push(("To pass the check".into(), explain_passing(options, round_up_if_feasible(to_pass), &round)));
    working.push(("The bolt".into(), [bolt_steps, vec![cracking::explain_pull_out(&design.support.bolt)]].concat()));
    Ok(Specification {
        by_partial_factors: routes[0],
        by_reliability: routes[1],
        mean_for_required,
        mean_to_pass: round_up_if_feasible(to_pass),
        round,
        is_set_by_confirmation,
        bolt,
        warnings,
        working,
        block: cracking::block(required, &BlockOptions { design: design.clone(), ..Default::default() }),
        shrinkage: cracking::shrinkage(required, &ShrinkageOptions { design: design.clone(), ..Default::default() }),
        variables: panel.failure_model.descriptions,
        spacings,
        scatters,
        study,
        options: options.clone(),
    })
}

fn scale_count(max_count: u64, options: &ReliabilityOptions) -> u64 {
    (max_count as f64 * (ReliabilityOptions::default().precision / options.precision).clamp(0.2, 1.0)).round() as u64
}

/// The leading figure of [`specify`] alone, from fewer panels.
pub(crate) fn mean_for_panels(study: &Study) -> Result<Option<Millimetres>> {
    Ok(round_up_if_feasible(find_passing_mean(study, PANELS, &())?.confirmed))
}

/// [`Specification::mean`] alone.
pub(crate) fn mean_for_target(study: &Study) -> Result<Option<Millimetres>> {
    let budget = ReliabilityOptions::default().budget(study.seed);
    let (routes, _) = solve_routes(&RandomPanel::new(study)?, budget, RULE_PANELS, &())?;
    Ok(DesignVariant { spacing: study.design.bolt_spacing(), cov: study.cov, routes }.mean())
}

/// A round of very few panels may pass at less than `for_panels`, which is still what to spray.
fn find_round_means(
    study: &Study,
    options: &ReliabilityOptions,
    for_panels: f64,
    progress: &dyn Progress,
) -> Result<RoundMeans> {
    let size = study.design.panel_size();
    let requested = DVec2::new(options.round_length.0, options.perimeter.0.min(MAX_ROUND_ARC));
    let panels = (requested / size).round().max(DVec2::ONE);
    let (round, fraction, count) = (Some(panels), ROUND_FRACTION, scale_count(ROUND_COUNT, options));
    let mean = |has_bolts| find_passing_mean(study, PassTarget { round, has_bolts, fraction, count }, progress);
    let with_bolts = mean(true)?.confirmed.max(for_panels);
    Ok(RoundMeans {
        with_bolts: round_up_if_feasible(with_bolts),
        without_bolts: round_up_if_feasible(mean(false)?.confirmed.max(with_bolts)),
        size: (panels * size).to_array().map(Metres),
    })
}

fn explain_passing(options: &ReliabilityOptions, for_panels: Option<Millimetres>, round: &RoundMeans) -> Vec<Step> {
    let source = "ours: simulated linings, judged as a check judges them";
    let format_mean = |mean: Option<Millimetres>| mean.map_or(format!("over {MAX_THICKNESS}"), |mean| mean.to_string());
    let [panels, rounds] = [PANELS.count, ROUND_COUNT].map(|count| scale_count(count, options));
    let rounds = format!("{rounds} rounds of {:.1} by {:.1}", round.size[0].0, round.size[1]);
    let formula = "the mean at which 95 % have the required thickness, carry the block and are confirmed";
    let panels = format!("20,000 panels by the rule, and {panels} with the confirmation");
    vec![
        Step::new("Panels", formula, source).with_result(panels, format_mean(for_panels)),
        Step::new("A round, bolts listed", "the mean at which 90 % pass in every panel, and as a lot", source)
            .with_result(rounds.clone(), format_mean(round.with_bolts)),
        Step::new("A round, no bolts listed", "the same, for every placement of a panel", source)
            .with_result(rounds, format_mean(round.without_bolts)),
    ]
}

/// Rounds up to 0.1 mm; `None` above [`MAX_THICKNESS`].
fn round_up_if_feasible(mean: f64) -> Option<Millimetres> {
    (mean <= MAX_THICKNESS.0).then(|| Millimetres((10.0 * mean - 1e-6).ceil() / 10.0))
}

/// Both routes, and the ratio of governing thickness to mean that [`PANEL_FRACTION`] of `panels` panels reach.
fn solve_routes(
    panel: &RandomPanel,
    budget: SamplingBudget,
    panels: u64,
    progress: &dyn Progress,
) -> Result<([Route; 2], f64)> {
    let find_minimum = |from: f64, tolerance, enough: &dyn Fn(Millimetres) -> bool| {
        bisect_min(from..MAX_THICKNESS.0, tolerance, |t| enough(Millimetres(t))).and_then(round_up_if_feasible)
    };
    let carrying = find_minimum(0.1, 1e-9, &|t| panel.carries_block(panel.uniform_means(t)));
    let (ratio, mean) = panel.compute_fractiles(carrying, PANEL_FRACTION, panels);
    let by_factors = Route { governing: carrying, mean: round_up_if_feasible(mean), pf: None };

    let target = panel.design.target.pf;
    let meets = |pf: &dyn Fn(SamplingBudget) -> Probability| {
        // Far from the root, a small sample decides on which side of it a thickness is.
        let pilot = pf(SamplingBudget { batch: 300, max_samples: 300, ..budget });
        let is_clear = pilot.cov() < 0.3 && (pilot.pf / target).ln().abs() > 5.0 * pilot.cov();
        let probability = if is_clear { pilot } else { pf(budget) };
        probability.is_bound || probability.pf <= target
    };
    let can_meet = panel.design.find_scatter_conflicts().next().is_none();
    // After cancellation every thickness counts as enough, which ends a search without sampling.
    let meets_uniform = |t| progress.is_cancelled() || meets(&|budget| panel.estimate_uniform_pf(None, t, budget));
    let meets_random = |t| progress.is_cancelled() || meets(&|budget| panel.estimate_pf(None, t, budget));
    let reliable = find_minimum(0.1, 1e-5, &|t| can_meet && meets_uniform(t));
    let search = |t| if meets_random(t) { Some(t) } else { find_minimum(t.0, budget.cov / 10.0, &meets_random) };
    let mean = reliable.and_then(search);
    progress.check_cancelled()?;
    Ok(([by_factors, Route { governing: reliable, mean, pf: None }], ratio))
}

fn build_sections(panel: &RandomPanel, routes: &[Route; 2], ratio: f64) -> Result<Vec<(String, Vec<Step>)>> {
    let [by_factors, by_reliability] = routes;
    let (design, shape) = (panel.design, &panel.shape);
    let (support, t) = (&design.support, by_factors.governing.unwrap_or(MAX_THICKNESS));
    let mut factored = support.explain_capacity(shape, t, support.bond_band()(t));
    if let Some(mean) = by_factors.mean {
        let formula = "t / (5 % fractile of governing over mean), or more where thin spots cost bond";
        let step = Step::new("Mean to spray", formula, "ours: 20,000 simulated panels");
        factored.push(step.with_result(format!("{t} / {ratio:.3} = {:.1} mm", t.0 / ratio), mean.to_string()));
    }

    let (target, uniform) = (design.target, by_reliability.governing.unwrap_or(MAX_THICKNESS));
    let beta = target.class.unwrap_or(ReliabilityTarget::DEFAULT_CLASS).yearly_beta();
    let mut reliable = vec![match target.stated_pf {
        Some(pf) => Step::new("Target", "P_f", "as given").with_result(format!("{pf:e}"), format!("{pf:.2e}")),
        None => Step::new("Target", "P_f = 1 − Φ(β1)ⁿ", "Uotinen et al. 2011, table 3")
            .with_result(format!("1 − Φ({beta})^{}, for {target}", target.years), format!("{:.2e}", target.pf)),
    }];
    reliable.extend(panel.failure_model.explain_probability(&panel.uniform_means(uniform), shape));
    if let Some((mean, probability)) = by_reliability.mean.zip(by_reliability.pf) {
        let Probability { pf, interval: [low, high], evaluations, .. } = probability;
        let formula = "the mean at which that probability, averaged over random linings, is the target";
        let numbers = format!("{pf:.2e}, from {low:.2e} to {high:.2e} at 95 %, by {evaluations} samples");
        let step = Step::new("Mean to spray", formula, "ours: importance sampling");
        reliable.push(step.with_result(numbers, mean.to_string()));
    }
    let medians =
        if panel.failure_model.dimension() > 0 { ", with the block and the model factor at their medians" } else { "" };
    let mut sections = vec![
        (format!("Materials, at {t}"), materials(design, t)?.working),
        (format!("By partial factors, at a governing thickness of {t}"), factored),
        (format!("By reliability, at a governing thickness of {uniform}{medians}"), reliable),
    ];
    if let Some((_, steps)) = support.analyse_elastic(shape, uniform) {
        sections.push((format!("The debonded slab before it cracks, at {uniform}"), steps.to_vec()));
    }
    Ok(sections)
}
