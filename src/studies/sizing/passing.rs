//! The mean to spray so that a check passes, from simulated linings that are assessed as a check assesses them.
//!
//! A lining scales with its mean, so each has a minimum mean at which it passes. The result is a fractile of those.

use crate::inspection::assess::{Confirmation, assess_placement};
use crate::model::design::Design;
use crate::model::verdict::{Assessment, Verdict, compute_bond_width};
use crate::studies::simulation::{SimulatedLining, Study};
use glam::DVec2;
use itertools::iproduct;
use ndarray::Array2;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, Polygon, ThicknessMap};
use shotcrete_core::progress::Progress;
use shotcrete_core::stats::{bisect_min, median, min_max, quantile};
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::mechanics::MeshResolution;
use shotcrete_structural::panel::{Footprint, PanelMeans, SummedAreas, build_nominal_pattern, list_placements};

/// No thickness beyond this is tried.
pub(crate) const MAX_THICKNESS: Millimetres = Millimetres(1000.0);
/// Linings are simulated with this mean, in millimetres, and then scaled.
const REFERENCE_MEAN: f64 = 100.0;
/// The relative tolerance of a search for a mean.
const TOLERANCE: f64 = 2e-3;
/// Panel means are rounded, so a computed minimum mean is raised by this fraction.
const ROUNDING_MARGIN: f64 = 1e-6;
/// Limit analysis runs only on the weakest linings: this many times the number beyond the fractile.
const TAIL_FACTOR: f64 = 4.0;
/// The panels that are analysed in each of those linings.
const MAX_CANDIDATES: usize = 6;
/// A check refines to the fine mesh. This study scales the coarse loads by the median gain on this many slabs.
const REFINED_SLABS: usize = 8;
/// A round is simulated on cells no finer than a check's own, in metres.
const ROUND_CELL: f64 = 0.05;

/// What has to pass.
#[derive(Debug, Clone, Copy)]
pub(super) struct PassTarget {
    /// The panels along and around a round; `None` for a single panel.
    pub round: Option<DVec2>,
    /// Without listed bolts, every placement of a panel must pass.
    pub has_bolts: bool,
    /// The fraction of the panels or rounds that must pass, and how many are simulated.
    pub fraction: f64,
    pub count: u64,
}

/// The required means in millimetres; infinite if no mean is enough.
#[derive(Debug, Clone, Copy)]
pub(super) struct RequiredMeans {
    pub by_rule: f64,
    pub confirmed: f64,
}

struct LiningSampler<'a> {
    design: &'a Design,
    target: PassTarget,
    grid: Grid,
    source: SimulatedLining,
    /// The lowest corner of every panel or placement.
    corners: Vec<DVec2>,
}

/// One simulated lining, before any limit analysis.
struct LiningSample {
    index: u64,
    /// The minimum mean at which the rule passes it.
    by_rule: f64,
    /// Weakest first.
    candidates: Vec<WeakPanel>,
}

/// A panel that only its bolts support at that mean, and so a candidate for limit analysis.
#[derive(Clone, Copy)]
struct WeakPanel {
    corner: DVec2,
    /// The mean from which its bond carries the block.
    bonded_from: f64,
    /// An estimate of the mean that it needs.
    estimate: f64,
}

/// Advances `progress` by one step.
pub(super) fn find_passing_mean(study: &Study, target: PassTarget, progress: &dyn Progress) -> Result<RequiredMeans> {
    let linings = LiningSampler::new(study, target)?;
    let (fraction, count) = (target.fraction, if study.cov > 0.0 { target.count } else { 1 });
    let sample = |index| progress.check_cancelled().map(|()| linings.sample(index));
    let mut samples: Vec<_> = (0..count).into_par_iter().map(sample).collect::<Result<_>>()?;
    let weakness = |sample: &LiningSample| sample.candidates.first().map_or(0.0, |candidate| candidate.estimate);
    samples.sort_by_key(|item| OrderedFloat(-weakness(item)));
    let mut means: Vec<_> = samples.iter().map(|sample| sample.by_rule).collect();
    let by_rule = quantile(&mut means.clone(), fraction).unwrap_or(f64::INFINITY);

    let debonded_count = samples.partition_point(|sample| !sample.candidates.is_empty());
    let weakest = &samples[..debonded_count.min((TAIL_FACTOR * (1.0 - fraction) * count as f64).ceil() as usize)];
    let gain = linings.estimate_mesh_gain(weakest);
    let confirm = |sample| progress.check_cancelled().map(|()| linings.find_bolted_mean(sample, gain));
    let on_bolts: Vec<_> = weakest.par_iter().map(confirm).collect::<Result<_>>()?;
    means.iter_mut().zip(on_bolts).for_each(|(mean, on_bolts)| *mean = mean.max(on_bolts));
    progress.advance(1);
    Ok(RequiredMeans { by_rule, confirmed: quantile(&mut means, fraction).unwrap_or(f64::INFINITY) })
}

/// The lowest corner of every placement of a rectangle of `size`.
fn list_corners(grid: &Grid, size: DVec2) -> Vec<DVec2> {
    let [chainages, arcs] = list_placements(grid, size);
    iproduct!(chainages, arcs).map(DVec2::from).collect()
}

impl<'a> LiningSampler<'a> {
    fn new(study: &'a Study, target: PassTarget) -> Result<Self> {
        let size = study.design.panel_size();
        let cell = if target.round.is_some() { study.cell.0.max(ROUND_CELL) } else { study.cell.0 };
        let panels = target.round.unwrap_or(DVec2::ONE);
        let cells = (size / cell - 1e-6).ceil();
        let grid = Grid::new(DVec2::ZERO, size / cells, (panels * cells).to_array().map(|count| count as usize))?;
        let corners = match target.has_bolts {
            true => build_nominal_pattern(&grid, size).iter().map(|outline| outline.0[0]).collect(),
            false => list_corners(&grid, size),
        };
        let source = SimulatedLining::new(&Study { mean: Millimetres(REFERENCE_MEAN), ..study.clone() }, &grid)?;
        Ok(Self { design: &study.design, target, grid, source, corners })
    }

    fn scale_map(&self, thickness: &Array2<f64>, mean: f64) -> ThicknessMap {
        ThicknessMap::new(self.grid, thickness * (mean / REFERENCE_MEAN))
    }

    fn build_sums(&self, thickness: &Array2<f64>, mean: f64) -> SummedAreas {
        SummedAreas::new(&self.scale_map(thickness, mean), self.design.support.bond_band())
    }

    fn assess(&self, sums: &SummedAreas, corner: DVec2) -> Assessment {
        let allowance = Confirmation::survey_allowance(self.design);
        assess_placement(sums, corner, self.design).with_uncertainty(allowance, self.design)
    }

    fn sample(&self, index: u64) -> LiningSample {
        let thickness = self.source.sample_thickness(index);
        let by_rule = self.find_mean_by_rule(&thickness).unwrap_or(f64::INFINITY);
        let candidates = if by_rule.is_finite() { self.find_candidates(&thickness, by_rule) } else { Vec::new() };
        LiningSample { index, by_rule, candidates }
    }

    fn find_mean_by_rule(&self, thickness: &Array2<f64>) -> Option<f64> {
        let (design, sums) = (self.design, self.build_sums(thickness, REFERENCE_MEAN));
        let governing = |&corner: &DVec2| sums.compute_means(corner, design.panel_size(), design.band).governing().0;
        let for_panels = design.required_thickness().0 / min_max(self.corners.iter().map(governing)).0;
        let for_lot = if self.target.round.is_some() { self.compute_lot_scale(thickness, &sums) } else { 0.0 };
        let first = Some(REFERENCE_MEAN * (1.0 + ROUNDING_MARGIN) * for_panels.max(for_lot))
            .filter(|&mean| mean <= MAX_THICKNESS.0)?;
        let passes = |mean: f64| {
            let sums = self.build_sums(thickness, mean);
            self.corners.iter().all(|&corner| self.assess(&sums, corner).verdict() == Verdict::Pass)
        };
        if passes(first) { Some(first) } else { bisect_min(first..MAX_THICKNESS.0, TOLERANCE, passes) }
    }

    /// The factor by which a round must be scaled to be accepted as one lot.
    fn compute_lot_scale(&self, thickness: &Array2<f64>, sums: &SummedAreas) -> f64 {
        let (acceptance, required) = (&self.design.acceptance, self.design.required_thickness());
        let for_mean = acceptance.lot_rule().mean_limit(required).0 / thickness.mean().unwrap_or(0.0);
        let minimum = acceptance.lot_rule().minimum_limit(required).0;
        if minimum == 0.0 {
            return for_mean;
        }
        let square = DVec2::splat(acceptance.averaging_area.0.sqrt()).clamp(self.grid.cell, self.grid.size());
        let means = list_corners(&self.grid, square).into_iter().map(|corner| sums.compute_mean(corner, square));
        for_mean.max(minimum / min_max(means).0)
    }

    fn find_candidates(&self, thickness: &Array2<f64>, mean: f64) -> Vec<WeakPanel> {
        let (map, size) = (self.scale_map(thickness, mean), self.design.panel_size());
        let (confirmation, sums) = (Confirmation::for_simulation(&map, self.design), self.build_sums(thickness, mean));
        let needs_confirmation = |corner: DVec2| confirmation.is_required(&self.assess(&sums, corner));
        let corners: Vec<DVec2> = if self.target.has_bolts {
            self.corners.iter().copied().filter(|&corner| needs_confirmation(corner)).collect()
        } else {
            let [chainages, arcs] = list_placements(&self.grid, size);
            confirmation.rank_candidates([&chainages, &arcs], size, needs_confirmation).concat()
        };
        let Some(uniform) = (!corners.is_empty()).then(|| self.find_flexure_thickness()) else { return Vec::new() };
        let candidate = |corner: DVec2| {
            let bonded_from = self.find_bonded_mean(thickness, corner, mean);
            let in_bending = mean * uniform / confirmation.estimate_equivalent_thickness(corner, size);
            WeakPanel { corner, bonded_from, estimate: in_bending.min(bonded_from).min(MAX_THICKNESS.0) }
        };
        let mut candidates: Vec<_> = corners.into_iter().map(candidate).collect();
        candidates.sort_by_key(|item| OrderedFloat(-item.estimate));
        candidates.truncate(MAX_CANDIDATES);
        candidates
    }

    /// The uniform thickness that carries the block in bending by the rule.
    fn find_flexure_thickness(&self) -> f64 {
        let carries = |t: f64| {
            let capacity = self.design.support.capacity(&self.design.panel_shape(), Millimetres(t), Millimetres(0.0));
            capacity.flexure >= capacity.load
        };
        bisect_min(1.0..MAX_THICKNESS.0, TOLERANCE, carries).unwrap_or(MAX_THICKNESS.0)
    }

    fn find_bonded_mean(&self, thickness: &Array2<f64>, corner: DVec2, lowest: f64) -> f64 {
        let (support, shape) = (&self.design.support, self.design.panel_shape());
        let (band, allowance) = (support.bond_band(), Confirmation::survey_allowance(self.design));
        let is_bonded = |means: PanelMeans| {
            let thinner = means.shifted(Millimetres(-allowance.0), band);
            support.bond_capacity(&shape, compute_bond_width(&thinner, support)) >= support.load(&shape)
        };
        if !is_bonded(PanelMeans::uniform(MAX_THICKNESS, band)) {
            return f64::INFINITY;
        }
        let footprint =
            Footprint::new(&Polygon::rectangle(corner, self.design.panel_size()), self.design.band, &self.grid);
        let means_at = |mean: f64| {
            let scale = |t: Millimetres| Millimetres(t.0 * mean / REFERENCE_MEAN);
            let means = footprint.compute_means(thickness.view(), |t| band(scale(t)));
            PanelMeans { slab: scale(means.slab), periphery: scale(means.periphery), ..means }
        };
        bisect_min(lowest..MAX_THICKNESS.0, TOLERANCE, |mean| is_bonded(means_at(mean))).unwrap_or(f64::INFINITY)
    }

    /// The load on the bolts in kN, at the estimated mean.
    fn compute_bolted_load(&self, thickness: &Array2<f64>, candidate: &WeakPanel, resolution: MeshResolution) -> f64 {
        let outline = Polygon::rectangle(candidate.corner, self.design.panel_size());
        let map = self.scale_map(thickness, candidate.estimate);
        Confirmation::for_simulation(&map, self.design).compute_lower_bound(&outline, resolution).get().0
    }

    fn estimate_mesh_gain(&self, samples: &[LiningSample]) -> f64 {
        let gain = |sample: &LiningSample| {
            let thickness = self.source.sample_thickness(sample.index);
            let carried = |resolution| self.compute_bolted_load(&thickness, &sample.candidates[0], resolution);
            carried(MeshResolution::Fine) / carried(MeshResolution::Coarse)
        };
        let gains: Vec<_> =
            samples.par_iter().step_by(samples.len().div_ceil(REFINED_SLABS).max(1)).map(gain).collect();
        median(gains.into_iter().filter(|gain| gain.is_finite())).unwrap_or(1.0).max(1.0)
    }

    /// The minimum mean at which each candidate is confirmed or bonded. A slab's load is proportional to t².
    fn find_bolted_mean(&self, sample: &LiningSample, gain: f64) -> f64 {
        let (thickness, load) =
            (self.source.sample_thickness(sample.index), self.design.support.load(&self.design.panel_shape()));
        let needed = |candidate: &WeakPanel| {
            let carried = gain * self.compute_bolted_load(&thickness, candidate, MeshResolution::Coarse);
            (candidate.estimate * (load.get().0 / carried).sqrt()).min(candidate.bonded_from)
        };
        sample.candidates.iter().map(needed).fold(0.0, f64::max)
    }
}

/// The mean at which a whole round passes a check nine times in ten. `None` means that none up to 1000 mm is enough.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RoundMeans {
    /// With its bolts listed.
    pub with_bolts: Option<Millimetres>,
    /// Without, where the worst placement of a panel decides.
    pub without_bolts: Option<Millimetres>,
    /// The round along the tunnel and around it, which is a whole number of panels.
    pub size: [Metres; 2],
}
