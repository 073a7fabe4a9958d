//! One panel of a given thickness.

use crate::inspection::assess::{Confirmation, GapPolicy};
use crate::model::design::Design;
use crate::model::verdict::{Assessment, Verdict};
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::Result;
use shotcrete_core::map::{Grid, Polygon, THICKNESS_LIMITS, ThicknessMap};
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::{Capacity, Elastic, Step};
use shotcrete_structural::panel::PanelMeans;

/// The check of one panel of the nominal pattern with a uniform lining.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct HandCheck {
    /// The governing thickness.
    pub thickness: Millimetres,
    /// The load and the capacities.
    pub capacity: Capacity,
    /// The panel's verdict.
    pub verdict: Verdict,
    /// The calculation, line by line.
    pub working: Vec<Step>,
    /// The debonded slab under the unfactored block; `None` for bare rock.
    pub elastic: Option<Elastic>,
    /// Warning messages.
    pub warnings: Vec<String>,
    pub(crate) design: Design,
}

/// Checks one panel of the design's bolt pattern with a governing `thickness` of 0 to 2000 mm.
///
/// ```
/// use shotcrete::{Design, Mode, Verdict, units::Millimetres};
/// let panel = shotcrete::capacity(&Design::default(), Millimetres(50.0))?;
/// assert_eq!((panel.verdict, panel.capacity.mode()), (Verdict::Thin, Mode::Bond));
/// # Ok::<(), shotcrete::Error>(())
/// ```
pub fn capacity(design: &Design, thickness: Millimetres) -> Result<HandCheck> {
    let thickness = Millimetres(THICKNESS_LIMITS.check("thickness", thickness.0)?.abs());
    let (shape, support) = (design.panel_shape(), &design.support);
    let means = PanelMeans::uniform(thickness, support.bond_band());
    let grid = Grid { cell: design.panel_size(), ..Grid::UNIT };
    let map = ThicknessMap::new(grid, Array2::from_elem(grid.shape, thickness.0));
    let confirmation = Confirmation { map: &map, design, allowance: Millimetres(0.0), gaps: GapPolicy::Bare };
    let outline = Polygon::rectangle(DVec2::ZERO, design.panel_size());
    let assessment = confirmation.apply(Assessment::new(means, shape, design), &outline);
    let (elastic, elastic_steps) = support.analyse_elastic(&shape, thickness).unzip();
    let mut working = support.explain_capacity(&shape, thickness, means.bond_band);
    working.extend(assessment.confirmation_step().into_iter().chain(elastic_steps.into_iter().flatten()));
    let warnings = [design.format_panel_warnings(), support.diagnose_validity(&shape, thickness)].concat();
    let (capacity, verdict) = (assessment.capacity, assessment.verdict());
    Ok(HandCheck { thickness, capacity, verdict, working, elastic, warnings, design: design.clone() })
}
