//! From a panel's means to its verdict.

use super::local_thinness::LocalThinness;
use crate::model::design::Design;
use serde::Serialize;
use shotcrete_core::map::{Polygon, ThicknessMap};
use shotcrete_core::units::{DesignValue, Kilonewtons, Millimetres};
use shotcrete_structural::capacity::{Bond, Capacity, PanelShape, Step, Support};
use shotcrete_structural::panel::PanelMeans;
use std::cmp::Ordering;

/// Minimum measured fraction of a panel's slab and of its band for a verdict other than unverified.
pub(crate) const MIN_COVERAGE: f64 = 0.8;

/// The verdict of a panel or of a whole lining, ordered from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It carries the block and has the required thickness.
    Pass,
    /// It carries the block, but is under the required thickness.
    Thin,
    /// Too little was measured to say, or it is uneven in a way that the rule does not cover.
    Unverified,
    /// It does not carry the block.
    Fail,
}

impl Verdict {
    pub(crate) const ALL: [Self; 4] = [Self::Pass, Self::Thin, Self::Unverified, Self::Fail];
}

/// Why a panel with sufficient coverage is unverified.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnverifiedReason {
    /// The scans are too sparse to prove its verdict.
    Sparse,
    /// It would fail if it were thinner by twice its uncertainty.
    MayFail,
    /// Limit analysis does not confirm the rule. `has_gaps` if gaps were counted as bare rock.
    Unconfirmed { has_gaps: bool },
    /// Its verdict would be worse without an unconfirmed bolt.
    DoubtfulBolt,
}

/// The loads of a panel that carries its block by the rule but not by limit analysis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unconfirmed {
    pub on_bolts: DesignValue<Kilonewtons>,
    pub by_rule: DesignValue<Kilonewtons>,
    pub load: DesignValue<Kilonewtons>,
    pub has_gaps: bool,
}

impl Unconfirmed {
    /// Load divided by capacity, which exceeds 1.
    pub fn overload(&self) -> f64 {
        self.load.get().0 / self.on_bolts.get().0
    }

    /// Both capacities, rounded down so that neither is overstated.
    pub fn remark(&self) -> String {
        let [on_bolts, by_rule] = [self.on_bolts, self.by_rule].map(|load| (load.get().0 * 10.0).floor() / 10.0);
        let (load, gaps) = (self.load, if self.has_gaps { " with its gaps taken for bare rock" } else { "" });
        format!(
            "on its bolts the real slab{gaps} is shown to carry only {on_bolts:.1} kN of its {load:.1} block; \
             the rule gives {by_rule:.1} kN"
        )
    }

    pub(super) fn remedy(&self) -> &'static str {
        match self.has_gaps {
            true => "Scan the gaps from another station, or spray more round the bolts",
            false => "Spray more round the bolts, or ask the designer",
        }
    }
}

/// A panel's thickness, capacity and verdict. The means are over its measured cells.
#[derive(Debug, Clone, Copy)]
pub struct Assessment {
    pub(crate) means: PanelMeans,
    pub(crate) shape: PanelShape,
    pub(crate) capacity: Capacity,
    pub(crate) thinness: Option<LocalThinness>,
    pub(crate) reason: Option<UnverifiedReason>,
    on_bolts: Option<DesignValue<Kilonewtons>>,
    required: Millimetres,
    verdict: Verdict,
}

impl Assessment {
    pub(crate) fn new(means: PanelMeans, shape: PanelShape, design: &Design) -> Self {
        let compute_capacity = |means: &PanelMeans| {
            design.support.capacity(&shape, means.governing(), compute_bond_width(means, &design.support))
        };
        let (capacity, required) = (compute_capacity(&means), design.required_thickness());
        let verdict = if means.coverage() < MIN_COVERAGE {
            Verdict::Unverified
        } else if !capacity.carries_block() {
            Verdict::Fail
        } else if means.coverage() < 1.0 && !compute_capacity(&means.with_gaps_bare()).carries_block() {
            Verdict::Unverified
        } else if means.governing() < required {
            Verdict::Thin
        } else {
            Verdict::Pass
        };
        Self { means, shape, capacity, thinness: None, reason: None, on_bolts: None, required, verdict }
    }

    fn into_unverified(self, reason: UnverifiedReason) -> Self {
        Self { verdict: Verdict::Unverified, reason: Some(reason), ..self }
    }

    /// The verdict if every measured cell were thicker by `offset` millimetres.
    fn reassess_with_offset(&self, offset: f64, design: &Design) -> Verdict {
        Self::new(self.means.shifted(Millimetres(offset), design.support.bond_band()), self.shape, design).verdict
    }

    /// Downgrades to unverified if the means hide a [`LocalThinness`].
    pub(crate) fn with_local_thinness(self, map: &ThicknessMap, outline: &Polygon, design: &Design) -> Self {
        let panel = (self.verdict <= Verdict::Thin).then(|| (self.means.governing(), &self.shape, &self.capacity));
        let thinness = panel.and_then(|panel| LocalThinness::detect(panel, map, outline, design));
        Self { thinness, verdict: thinness.map_or(self.verdict, |_| Verdict::Unverified), ..self }
    }

    /// For sparse scans, whose means may be off by `allowance`: keeps only a verdict that is the same over that range,
    /// and never a pass.
    pub(crate) fn with_sparse_scans(self, allowance: Millimetres, design: &Design) -> Self {
        let is_stable = |offset: f64| self.reassess_with_offset(offset, design) == self.verdict;
        match self.verdict {
            Verdict::Thin if is_stable(allowance.0) && is_stable(-allowance.0) => self,
            Verdict::Fail if is_stable(allowance.0) => self,
            Verdict::Unverified => self,
            _ => self.into_unverified(UnverifiedReason::Sparse),
        }
    }

    /// Downgrades to unverified if the panel would fail when thinner by `allowance`.
    pub(crate) fn with_uncertainty(self, allowance: Millimetres, design: &Design) -> Self {
        let remaining = (1.0 - allowance.0 / self.means.governing().0).max(0.0);
        let is_marginal = self.verdict <= Verdict::Thin && allowance.0 != 0.0 && !self.has_margin_at(remaining);
        let may_fail = is_marginal && self.reassess_with_offset(-allowance.0, design) == Verdict::Fail;
        if may_fail { self.into_unverified(UnverifiedReason::MayFail) } else { self }
    }

    /// Downgrades to unverified unless `on_bolts`, the capacity by limit analysis, reaches the block's load.
    pub(crate) fn with_confirmation(self, on_bolts: DesignValue<Kilonewtons>, has_gaps: bool) -> Self {
        let (panel, reason) = (Self { on_bolts: Some(on_bolts), ..self }, UnverifiedReason::Unconfirmed { has_gaps });
        if on_bolts >= self.capacity.load { panel } else { panel.into_unverified(reason) }
    }

    pub(crate) fn with_doubtful_bolt(self) -> Self {
        self.into_unverified(UnverifiedReason::DoubtfulBolt)
    }

    pub(crate) fn unconfirmed(&self) -> Option<Unconfirmed> {
        let Some(UnverifiedReason::Unconfirmed { has_gaps }) = self.reason else { return None };
        let (by_rule, load) = (self.capacity.system(), self.capacity.load);
        Some(Unconfirmed { on_bolts: self.on_bolts?, by_rule, load, has_gaps })
    }

    /// The calculation step that the confirmation adds to those of the rule.
    pub(crate) fn confirmation_step(&self) -> Option<Step> {
        let step = Step::new("On bolts", "limit analysis on the plates, under a tilting block", "ours: a lower bound");
        let outcome = if self.unconfirmed().is_some() { "not confirmed" } else { "confirmed" };
        self.on_bolts
            .map(|load| step.with_result(format!("{load:.2} against {:.2}", self.capacity.load), outcome.into()))
    }

    /// Whether the panel carries its block, with a margin, at `fraction` of its thickness. No capacity falls faster
    /// than t², so such a panel need not be reassessed.
    pub(crate) fn has_margin_at(&self, fraction: f64) -> bool {
        const MAX_UTILISATION: f64 = 0.9;
        self.capacity.utilisation() < MAX_UTILISATION * fraction * fraction
    }

    /// Whether more concrete would improve the verdict.
    pub(crate) fn needs_spraying(&self) -> bool {
        matches!(self.verdict, Verdict::Thin | Verdict::Fail)
            || matches!(self.reason, Some(UnverifiedReason::MayFail | UnverifiedReason::Unconfirmed { .. }))
    }

    /// The panel's verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The measured fraction of the slab or of the band, whichever is less, from 0 to 1.
    pub fn coverage(&self) -> f64 {
        self.means.coverage()
    }

    /// The mean between the bolts; `None` if none of it was measured.
    pub fn slab_mean(&self) -> Option<Millimetres> {
        (self.means.slab_coverage > 0.0).then_some(self.means.slab)
    }

    /// The mean along the block's edge; `None` if none of it was measured.
    pub fn periphery_mean(&self) -> Option<Millimetres> {
        (self.means.band_coverage > 0.0).then_some(self.means.periphery)
    }

    /// The lesser of the two means.
    pub fn governing(&self) -> Option<Millimetres> {
        (self.coverage() > 0.0).then(|| self.means.governing())
    }

    /// The load and the capacities at the governing thickness. For an unverified panel they prove nothing.
    pub fn capacity(&self) -> Option<&Capacity> {
        (self.coverage() > 0.0).then_some(&self.capacity)
    }

    /// A lower bound of the slab's capacity on its bolt plates; `None` unless it hangs on them and was analysed.
    pub fn on_bolts(&self) -> Option<DesignValue<Kilonewtons>> {
        self.on_bolts
    }

    /// The governing thickness divided by the required thickness.
    pub(crate) fn thickness_ratio(&self) -> f64 {
        self.means.governing().0 / self.required.0
    }

    /// Orders panels from best to worst: by verdict, then by the quantity that decided it.
    pub(crate) fn cmp_severity(&self, other: &Self) -> Ordering {
        let severity = |panel: &Self| match panel.verdict {
            Verdict::Fail => panel.capacity.utilisation(),
            Verdict::Unverified => panel.unconfirmed().map_or(-panel.coverage(), |loads| loads.overload()),
            Verdict::Thin | Verdict::Pass => -panel.thickness_ratio(),
        };
        self.verdict
            .cmp(&other.verdict)
            .then(severity(self).total_cmp(&severity(other)))
            .then(self.capacity.utilisation().total_cmp(&other.capacity.utilisation()))
    }
}

/// The bond width is limited by the band's own, so that a thick mean gives no bond to bare rock along the edge.
pub(crate) fn compute_bond_width(means: &PanelMeans, support: &Support) -> Millimetres {
    let t = if support.rules.bond == Bond::Periphery { means.periphery } else { means.governing() };
    Millimetres(support.bond_band()(t).0.min(means.bond_band.0))
}

#[test]
fn gaps_uncertainty_and_sparse_scans_never_improve_a_verdict() {
    use Verdict::{Fail, Pass, Thin, Unverified};
    // The default design requires 75 mm, and its panel carries the block from about 38 mm.
    let design = &Design::default();
    let assess = |thickness: f64, coverage: f64| {
        let uniform = PanelMeans::uniform(Millimetres(thickness), design.support.bond_band());
        let means = PanelMeans { slab_coverage: coverage, band_coverage: coverage, ..uniform };
        Assessment::new(means, design.panel_shape(), design)
    };
    let panels = [75.0, 74.9, 60.0, 42.0, 30.0, 20.0].map(|thickness| assess(thickness, 1.0));
    assert_eq!(panels.map(|panel| panel.verdict), [Pass, Thin, Thin, Thin, Fail, Fail]);
    let uncertain = panels.map(|panel| panel.with_uncertainty(Millimetres(12.0), design).verdict);
    assert_eq!(uncertain, [Pass, Thin, Thin, Unverified, Fail, Fail]);
    let sparse = panels.map(|panel| panel.with_sparse_scans(Millimetres(12.0), design).verdict);
    assert_eq!(sparse, [Unverified, Unverified, Thin, Unverified, Unverified, Fail]);
    // With its gaps bare, 42 mm at 80 % coverage has a mean of 33.6 mm.
    let with_gaps = [(100.0, 0.8), (100.0, 0.79), (42.0, 0.8)].map(|(t, coverage)| assess(t, coverage).verdict);
    assert_eq!(with_gaps, [Pass, Unverified, Unverified]);
}
