//! Analyses the worst panels of a check numerically.

use super::Check;
use crate::inspection::analysis::{PANEL_MARGIN, RefinedPanel};
use crate::inspection::assess::Panel;
use crate::model::verdict::{Diagnostic, MIN_COVERAGE};
use itertools::Itertools;
use rayon::prelude::*;
use shotcrete_core::error::{Limits, Result};
use shotcrete_core::progress::Progress;

/// Each panel takes a few seconds.
const PANEL_COUNT: Limits = Limits::new(0.0, 1000.0, "panels");

impl Check {
    /// Analyses the `worst` panels, up to 1000, with [`slab`](fn@crate::slab) and [`debond`](fn@crate::debond).
    ///
    /// The worst placement counts as one, and panels that are under 80 % measured are skipped. A panel that carries its
    /// block neither by its bond nor on its bolts becomes unverified, and no verdict improves.
    pub fn refine(&mut self, worst: usize, progress: &dyn Progress) -> Result<()> {
        PANEL_COUNT.check("the number of panels to refine", worst as f64)?;
        let placement = self.worst_placement().filter(|worst| !self.panels().iter().any(|p| p.coincides_with(worst)));
        let numbered = self.rank_panels().into_iter().map(|(number, panel)| (Some(number), panel));
        let candidates = placement.map(|panel| (None, panel)).into_iter().chain(numbered);
        let selected = candidates.filter(|(_, p)| p.assessment.coverage() >= MIN_COVERAGE).take(worst).collect_vec();

        // A panel may cross the seam of a closed ring.
        let main = &self.main_region().region;
        let widest = selected.iter().map(|(_, panel)| panel.outline.bounds()).map(|(low, high)| high.y - low.y);
        let overlap = ((widest.fold(0.0, f64::max) + PANEL_MARGIN) / main.map.grid.cell.y).ceil() as usize;
        let wrapped = (main.extent.is_closed && !selected.is_empty()).then(|| main.map.pad_periodic(overlap));
        progress.begin("Refining panels", selected.len() as u64);
        let refine = |(number, panel): (Option<usize>, &Panel)| {
            progress.check_cancelled()?;
            let region = &self.assessment.region(panel.region).region;
            let map = wrapped.as_ref().filter(|_| region.is_main()).unwrap_or(&region.map);
            let refined = RefinedPanel::new(number, panel, map, self.panel_design(panel));
            progress.advance(1);
            Ok(refined)
        };
        let mut panels = selected.into_par_iter().map(refine).collect::<Result<Vec<_>>>()?;
        let mut diagnostics = Vec::new();
        for refined in &mut panels {
            let Some(carried) = refined.revise_verdict() else { continue };
            let (at, load) = (refined.panel.location(), refined.panel.assessment.capacity.load);
            self.assessment.revise(&refined.panel, refined.panel.assessment);
            diagnostics.push(Diagnostic::SecondOpinion { at, carried, load });
        }
        if !diagnostics.is_empty() {
            self.add_diagnostics(diagnostics);
            self.update_review();
        }
        self.refined = panels;
        Ok(())
    }

    /// The results of [`Self::refine`], worst first.
    pub fn refined(&self) -> &[RefinedPanel] {
        &self.refined
    }
}
