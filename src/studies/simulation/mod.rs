//! Simulated linings, assessed by the same code as measured ones.

mod lining;
mod study;
mod tally;

pub(crate) use lining::SimulatedLining;
pub use study::{Study, Sweep};
pub use tally::Tally;

use crate::inspection::assess::Confirmation;
use crate::inspection::qa::{FiveHole, five_hole};
use crate::model::verdict::{Assessment, Verdict};
use glam::DVec2;
use ndarray::Array2;
use rayon::prelude::*;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::map::{Grid, Polygon, THICKNESS_LIMITS, ThicknessMap};
use shotcrete_core::progress::Progress;
use shotcrete_core::units::{DesignValue, Kilonewtons, Metres, Millimetres};
use shotcrete_structural::capacity::Mode;
use shotcrete_structural::panel::Footprint;

const MAP_SIDE: Limits = Limits::new(0.1, 10_000.0, "m");
/// Panels are simulated in parallel batches, and tallied in order, so that no sum depends on the thread count.
const BATCH_SIZE: u64 = 1 << 14;
/// The fields, and the pairs of means, that are kept for the pictures.
const SAMPLE_FIELDS: usize = 8;
const SAMPLE_MEANS: usize = 3000;
/// Limit analysis takes a thousand times as long as the rule, so only the first panels are confirmed.
const CONFIRMED_PANELS: u64 = 200;

/// The result of [`simulate`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Simulation {
    /// The mean between the bolts.
    pub slab: Tally<Millimetres>,
    /// The mean along the block's edge.
    pub periphery: Tally<Millimetres>,
    /// The lesser of the two.
    pub governing: Tally<Millimetres>,
    /// What a panel carries, all modes taken together.
    pub system: Tally<DesignValue<Kilonewtons>>,
    /// How five drilled holes, centred on each panel, would have assessed it.
    pub five_hole: FiveHole,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) study: Study,
    pub(crate) method: &'static str,
    pub(crate) load: DesignValue<Kilonewtons>,
    pub(crate) modes: [(Mode, Tally<DesignValue<Kilonewtons>>); 4],
    pub(crate) sample_fields: Vec<(ThicknessMap, Assessment)>,
    pub(crate) sample_means: Vec<DVec2>,
    pub(crate) sweep: Vec<SweepPoint>,
    /// How many panels were put through the confirmation, if any of them hung on its bolts.
    pub(crate) confirmed: Option<u64>,
    verdicts: [u64; 4],
    periphery_governs: u64,
    /// The sum of (slab − mean)(periphery − mean), about the study's mean.
    product_sum: f64,
}

/// One combination of a sweep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SweepPoint {
    pub spacing: Metres,
    pub cov: f64,
    pub theta: Metres,
    /// The governing thickness's mean and 5 % fractile, over the lining's mean.
    pub ratios: [f64; 2],
    pub fail_fraction: f64,
}

/// Simulates the study's panels, and then each combination of its sweep.
///
/// ```
/// let mut study = shotcrete::Study::default();
/// study.panels = 2000;
/// let result = shotcrete::simulate(&study, &())?;
/// assert!(result.governing.mean() < result.slab.mean());
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn simulate(study: &Study, progress: &dyn Progress) -> Result<Simulation> {
    study.validate()?;
    let swept = study.expand_sweep()?;
    progress.begin("Simulating panels", study.panels * (1 + swept.len() as u64));
    let mut result = simulate_panels(study, CONFIRMED_PANELS, progress)?;
    for variant in &swept {
        let outcome = simulate_panels(variant, 0, progress)?;
        result.sweep.push(SweepPoint {
            spacing: variant.design.bolt_spacing(),
            cov: variant.cov,
            theta: variant.correlation.theta_along,
            ratios: [outcome.governing.mean(), outcome.governing.fractile(0.05)].map(|t| t.0 / study.mean.0),
            fail_fraction: outcome.share(Verdict::Fail),
        });
    }
    let band = (study.cell > study.design.band.width)
        .then(|| format!("The cell of {} is wider than the band, and blurs the periphery mean.", study.cell));
    let warnings = [study.coarse_cell_warning(), band, five_hole::diagnose_spacing(study.cell.0)];
    result.warnings = study.design.format_panel_warnings().into_iter().chain(warnings.into_iter().flatten()).collect();
    Ok(result)
}

/// The first `confirmed` panels are also confirmed.
fn simulate_panels(study: &Study, confirmed: u64, progress: &dyn Progress) -> Result<Simulation> {
    let design = &study.design;
    // The grid extends beyond a small panel to contain the drilled cross.
    let cross_cells = 2.0 * (five_hole::ARM_LENGTH / study.cell.0).round() + 1.0;
    let grid = study.build_centred_grid(study.count_panel_cells().max(DVec2::splat(cross_cells)))?;
    let outline = Polygon::rectangle(DVec2::ZERO, design.panel_size());
    let cross = five_hole::locate_cross(&grid, outline.centre()).expect("the grid was made to hold the cross");
    let (footprint, shape) = (Footprint::new(&outline, design.band, &grid), design.panel_shape());
    let lining = SimulatedLining::new(study, &grid)?;
    let assess = |thickness: &Array2<f64>| {
        Assessment::new(footprint.compute_means(thickness.view(), design.support.bond_band()), shape, design)
    };
    let simulate_panel = |index: u64| {
        let thickness = lining.sample_thickness(index);
        let holes = cross.map(|hole| thickness[hole]);
        (assess(&thickness), design.acceptance.rule.accepts(&holes, design.required_thickness()))
    };

    let mut result = Simulation::new(study, lining.generator.method());
    for first in (0..study.panels).step_by(BATCH_SIZE as usize) {
        progress.check_cancelled()?;
        let batch: Vec<_> = (first..study.panels.min(first + BATCH_SIZE)).into_par_iter().map(simulate_panel).collect();
        batch.iter().for_each(|(assessment, accepted)| result.add(assessment, *accepted));
        progress.advance(batch.len() as u64);
    }

    let confirm = |index: u64| {
        progress.check_cancelled()?;
        let map = ThicknessMap::new(grid, lining.sample_thickness(index));
        let by_rule = assess(&map.thickness);
        let assessment = Confirmation::for_simulation(&map, design).apply(by_rule, &outline);
        Ok((by_rule.verdict(), (map, assessment)))
    };
    let (by_rule, mut fields): (Vec<_>, Vec<_>) =
        (0..confirmed.min(study.panels)).into_par_iter().map(confirm).collect::<Result<_>>()?;
    result.apply_confirmation(&by_rule, fields.iter().map(|field| field.1).collect());
    fields.truncate(SAMPLE_FIELDS);
    result.sample_fields = fields;
    Ok(result)
}

impl Simulation {
    fn new(study: &Study, method: &'static str) -> Self {
        let force = || Tally::new(|value| DesignValue(Kilonewtons(value)));
        Self {
            slab: Tally::new(Millimetres),
            periphery: Tally::new(Millimetres),
            governing: Tally::new(Millimetres),
            system: force(),
            five_hole: FiveHole::default(),
            warnings: Vec::new(),
            study: study.clone(),
            method,
            load: DesignValue(Kilonewtons(0.0)),
            modes: [Mode::Bond, Mode::Shear, Mode::Flexure, Mode::Punching].map(|mode| (mode, force())),
            sample_fields: Vec::new(),
            sample_means: Vec::new(),
            sweep: Vec::new(),
            confirmed: None,
            verdicts: [0; 4],
            periphery_governs: 0,
            product_sum: 0.0,
        }
    }

    fn add(&mut self, panel: &Assessment, accepted: bool) {
        let (means, capacity) = (DVec2::new(panel.means.slab.0, panel.means.periphery.0), &panel.capacity);
        self.slab.add(means.x);
        self.periphery.add(means.y);
        self.governing.add(panel.means.governing().0);
        self.system.add(capacity.system().get().0);
        self.modes.iter_mut().for_each(|(mode, tally)| tally.add(capacity.of(*mode).get().0));
        self.load = capacity.load;
        self.five_hole.add(panel.means.governing() < self.study.design.required_thickness(), accepted);
        self.verdicts[panel.verdict() as usize] += 1;
        self.periphery_governs += u64::from(means.y < means.x);
        self.product_sum += (means - self.study.mean.0).element_product();
        if self.sample_means.len() < SAMPLE_MEANS {
            self.sample_means.push(means);
        }
    }

    /// Moves to `Unverified` the fraction of passing panels, and of thin ones, that the confirmation rejected in a
    /// sample.
    fn apply_confirmation(&mut self, by_rule: &[Verdict], confirmed: Vec<Assessment>) {
        self.confirmed = confirmed.iter().any(|panel| panel.on_bolts().is_some()).then_some(by_rule.len() as u64);
        for verdict in [Verdict::Pass, Verdict::Thin] {
            let sample = || by_rule.iter().zip(&confirmed).filter(|(original, _)| **original == verdict);
            let fraction = sample().filter(|(_, panel)| panel.verdict() != verdict).count() as f64
                / sample().count().max(1) as f64;
            let lost = (fraction * self.verdicts[verdict as usize] as f64).round() as u64;
            self.verdicts[verdict as usize] -= lost;
            self.verdicts[Verdict::Unverified as usize] += lost;
        }
    }

    /// The fraction of the panels with `verdict`. Where panels hang on their bolts, the fraction that the confirmation
    /// makes unverified is estimated from the first 200.
    pub fn share(&self, verdict: Verdict) -> f64 {
        self.verdicts[verdict as usize] as f64 / self.study.panels as f64
    }

    /// The fraction of the panels whose periphery mean is the lesser.
    pub fn periphery_governs(&self) -> f64 {
        self.periphery_governs as f64 / self.study.panels as f64
    }

    /// The correlation between the slab mean and the periphery mean; `None` if they do not vary.
    pub fn correlation_of_means(&self) -> Option<f64> {
        let (count, means) = (self.study.panels as f64, DVec2::new(self.slab.mean().0, self.periphery.mean().0));
        let covariance = (self.product_sum - count * (means - self.study.mean.0).element_product()) / (count - 1.0);
        Some(covariance / (self.slab.sd().0 * self.periphery.sd().0)).filter(|correlation| correlation.is_finite())
    }
}

/// One simulated lining.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SimulatedMap {
    /// Its thickness, from chainage 0 and arc 0.
    pub map: ThicknessMap,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) study: Study,
    pub(crate) method: &'static str,
}

/// Simulates one lining of `length` along the tunnel by `width` around it, each from 0.1 m to 10 km.
pub fn simulate_map(study: &Study, length: Metres, width: Metres) -> Result<SimulatedMap> {
    study.validate()?;
    let size = [MAP_SIDE.check("the map's length", length.0)?, MAP_SIDE.check("the map's width", width.0)?];
    let shape = size.map(|side| ((side / study.cell.0).round() as usize).max(2));
    let grid = Grid::new(DVec2::ZERO, DVec2::splat(study.cell.0), shape)?;
    let lining = SimulatedLining::new(study, &grid)?;
    let map = ThicknessMap::new(grid, lining.sample_thickness(0));
    if let Some(thickest) = map.measured_values().find(|&t| t > THICKNESS_LIMITS.max) {
        let cause = format!("the field reaches {thickest:.0} mm, and a map's limit is {} mm", THICKNESS_LIMITS.max);
        return Err(Error::new("out_of_range", cause, "Give a smaller mean or cov"));
    }
    let warnings = study.coarse_cell_warning().into_iter().collect();
    Ok(SimulatedMap { map, warnings, study: study.clone(), method: lining.generator.method() })
}
