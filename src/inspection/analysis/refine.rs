//! Collapse and debonding analyses of a check's worst panels.

use super::debond::{DebondOptions, Debonding, analyse_debonding};
use super::slab::{SlabCollapse, SlabOptions, analyse_slab};
use super::specimen::{GapFill, Specimen, crop_map};
use crate::inspection::assess::{Confirmation, Panel};
use crate::model::design::Design;
use crate::model::verdict::Verdict;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::units::{DesignValue, Kilonewtons, Millimetres};
use shotcrete_structural::capacity::Flexure;
use shotcrete_structural::mechanics::{Quad, SlabSupport};

/// A panel of a check, put through the analyses with its gaps taken for bare rock.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RefinedPanel {
    /// As in [`Check::panels`](crate::Check::panels), from 1; `None` for the worst placement.
    pub number: Option<usize>,
    /// What the check makes of it. It is unverified if it is found carried neither by its bond nor on its bolts.
    pub panel: Panel,
    /// Simply supported under a tilting block, or why it could not be analysed.
    pub slab: Result<SlabCollapse>,
    /// That load divided by the load of a uniform slab of the panel's governing thickness: its model factor.
    pub share_of_even: Option<f64>,
    /// The load of that uniform slab with only the bolt plates for support, which is far less.
    pub even_on_bolts: Option<DesignValue<Kilonewtons>>,
    /// A lower bound on the real slab's load on those plates; `None` if it is brittle.
    pub on_bolts: Option<DesignValue<Kilonewtons>>,
    /// The debonding analysis, or its error.
    pub debonding: Result<Debonding>,
    has_gaps: bool,
}

impl RefinedPanel {
    /// Makes the panel unverified if the rule carries its block but neither the bond nor the bolts do, and then returns
    /// the larger of those two capacities. The rule's capacity replaces that of an analysis that failed.
    pub(crate) fn revise_verdict(&mut self) -> Option<DesignValue<Kilonewtons>> {
        let (assessment, rule) = (self.panel.assessment, self.panel.assessment.capacity);
        let by_bond = self.debonding.as_ref().map_or(rule.bond, |bond| bond.whole);
        let in_bending = self.on_bolts.unwrap_or(rule.flexure);
        let on_bolts = if rule.punching < in_bending { rule.punching } else { in_bending };
        let carried = if by_bond > on_bolts { by_bond } else { on_bolts };
        (assessment.verdict() <= Verdict::Thin && carried < rule.load).then(|| {
            (self.panel.assessment, self.panel.failure_probability) =
                (assessment.with_confirmation(on_bolts, self.has_gaps), None);
            carried
        })
    }

    pub(crate) fn new(number: Option<usize>, panel: &Panel, map: &ThicknessMap, design: &Design) -> Self {
        let cause = "it lies between three bolts, and the analyses need four";
        let not_a_quad = |_| Error::new("slab_geometry_invalid", cause, "Go by its load on bolts");
        let outline = panel.outline.0.clone().try_into().map(Quad).map_err(not_a_quad);
        let crop = |outline| Specimen::from_outline(crop_map(map, &outline)?, outline, design, Some(GapFill::Bare));
        let specimen = outline.and_then(crop);
        let slab = specimen.clone().and_then(|specimen| analyse_slab(specimen, &SlabOptions::default()));
        let no_bond = Error::new("design_not_applicable", "the design does not count on the bond", "Go by the slab");
        let bonded = specimen.and_then(|specimen| design.uses_bond().then_some(specimen).ok_or(no_bond));
        let debonding = bonded.and_then(|specimen| analyse_debonding(specimen, &DebondOptions::default()));
        let uniform = |support| slab.as_ref().ok()?.compute_uniform_load(panel.assessment.governing()?, support).ok();
        let ratio = uniform(SlabSupport::Simple).and_then(|load| Some(slab.as_ref().ok()?.load.get().0 / load));
        let share_of_even = ratio.filter(|ratio| ratio.is_finite());
        let even_on_bolts = uniform(SlabSupport::Bolts).map(|load| DesignValue(Kilonewtons(load)));
        let confirmation = Confirmation { map, design, allowance: Millimetres(0.0), gaps: panel.gaps };
        let has_gaps = confirmation.has_bare_gaps(&panel.outline);
        let is_ductile = design.support.rules.flexure != Flexure::Elastic;
        let on_bolts = is_ductile.then(|| confirmation.compute_best_bound(&panel.outline));
        Self { number, panel: panel.clone(), slab, share_of_even, even_on_bolts, on_bolts, debonding, has_gaps }
    }
}
