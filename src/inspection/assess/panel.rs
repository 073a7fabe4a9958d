//! One assessed panel.

use super::confirmation::GapPolicy;
use crate::model::verdict::Assessment;
use glam::DVec2;
use ordered_float::OrderedFloat;
use shotcrete_core::map::{Location, Polygon};
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::reliability::Probability;
use std::sync::Arc;

/// An assessed panel between bolts.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Panel {
    /// x, y and z of its centre, on the lining.
    pub position: [Metres; 3],
    /// The number of the region whose map it lies on. The main drive is region 1.
    pub region: usize,
    /// Chainage of its centre on that map.
    pub chainage: Metres,
    /// Arc of its centre on that map.
    pub arc: Metres,
    /// Its thickness, capacity and verdict.
    pub assessment: Assessment,
    /// For an unverified panel, the 90 % interval of its governing thickness if its gaps were sprayed like the rest. It
    /// is an estimate, not a measurement.
    pub estimate: Option<[Millimetres; 2]>,
    /// The name of the governing zone of the design, if any.
    pub zone: Option<String>,
    /// Probability of failure under a loose block, with the design's strength distributions; `None` if it is
    /// unverified.
    pub failure_probability: Option<Probability>,
    /// Names of its bolts in the bolt list, by which a crew locates it.
    pub(crate) bolt_names: Vec<Arc<str>>,
    pub(crate) outline: Polygon,
    /// The gap policy of its confirmation.
    pub(crate) gaps: GapPolicy,
    /// Index of the governing design, as in [`Design::iter_designs`].
    pub(crate) design: usize,
}

impl Panel {
    pub(crate) fn location(&self) -> Location {
        Location { region: self.region, position: DVec2::new(self.chainage.0, self.arc.0) }
    }

    /// Whether two panels have the same centre, within 0.01 m.
    pub(crate) fn coincides_with(&self, other: &Self) -> bool {
        self.region == other.region && self.location().position.distance(other.location().position) <= 0.01
    }
}

/// Sorts panels into rows by chainage, and by arc within a row.
pub(super) fn sort_into_rows(mut panels: Vec<Panel>) -> Vec<Panel> {
    panels.sort_by_key(|panel| OrderedFloat(panel.chainage.0));
    let mut rest = &mut panels[..];
    while let Some(first) = rest.first() {
        let limit = first.chainage.0 + first.outline.area().sqrt() / 2.0;
        let count = rest.partition_point(|panel| panel.chainage.0 <= limit).max(1);
        let (row, after) = rest.split_at_mut(count);
        row.sort_by_key(|panel| OrderedFloat(panel.arc.0));
        rest = after;
    }
    panels
}
