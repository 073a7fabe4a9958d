//! Bolt spacing against the design: the oversized panels, and where to add a bolt to each.

use crate::inspection::assess::{AssessedRegion, Panel};
use crate::model::region::Coordinates;
use glam::{DVec2, DVec3};
use shotcrete_core::map::Location;
use shotcrete_core::units::{Metres, SquareMetres};

/// Limits on a panel's area and longest side, relative to the design's. Bolts set within 0.15 m of their marks stay
/// under both.
const MAX_AREA_RATIO: f64 = 1.4;
const MAX_SIDE_RATIO: f64 = 1.55;
/// Distance to the nearest bolt, in spacings, at which a bolt is missing. A square panel's centre is at 0.71.
const MISSING_BOLT_SPACINGS: f64 = 0.85;
/// Distance in spacings within which two panels share one remedial bolt.
const SHARED_BOLT_SPACINGS: f64 = 0.4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SpacingDefect {
    MissingBolt,
    TooLarge,
}

/// A bolt to add to an oversized panel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RemedialBolt {
    pub defect: SpacingDefect,
    pub location: Location,
    pub point: DVec3,
}

/// The dimensions of one panel between bolts.
#[derive(Debug)]
pub(crate) struct PanelSpacing {
    pub longest_side: Metres,
    /// Three bolts count as the parallelogram that they span.
    pub area: SquareMetres,
    pub designed_area: SquareMetres,
    /// `None` if the panel conforms to the design.
    pub remedy: Option<RemedialBolt>,
}

/// One entry per panel of the region.
pub(super) fn check_spacings(assessed: &AssessedRegion) -> Vec<PanelSpacing> {
    let coordinates = Coordinates::new(&assessed.region, &assessed.region.map, None);
    let mut added_bolts: Vec<DVec2> = Vec::new();
    let check_panel = |panel: &Panel| {
        let (design, outline) = (assessed.design_of(panel), &panel.outline);
        let length = |(a, b): &(DVec2, DVec2)| a.distance(*b);
        let longest = outline.edges().max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
        let is_triangle = outline.0.len() == 3;
        let area = outline.area() * if is_triangle { 2.0 } else { 1.0 };
        let (designed_area, spacing) = (design.panel_shape().area, design.mean_spacing().0);
        // The long side of a triangle is a diagonal of its parallelogram.
        let designed_side = if is_triangle { design.panel_size().length() } else { design.max_spacing().0 };
        let tolerance = (MAX_SIDE_RATIO - 1.0) * design.max_spacing().0 * if is_triangle { 0.5 } else { 1.0 };
        let is_too_large = area > MAX_AREA_RATIO * designed_area.0 || length(&longest) > designed_side + tolerance;
        let remedy = is_too_large.then(|| {
            let spans_a_bolt = length(&longest) >= 2.0 * MISSING_BOLT_SPACINGS * spacing;
            let preferred = if is_triangle || spans_a_bolt { longest.0.midpoint(longest.1) } else { outline.centre() };
            let shared = added_bolts.iter().find(|other| other.distance(preferred) < SHARED_BOLT_SPACINGS * spacing);
            let position = shared.copied().unwrap_or(preferred);
            added_bolts.push(position);
            let is_clear = outline.0.iter().all(|bolt| bolt.distance(position) >= MISSING_BOLT_SPACINGS * spacing);
            let defect = if is_clear { SpacingDefect::MissingBolt } else { SpacingDefect::TooLarge };
            RemedialBolt { defect, location: assessed.region.locate(position), point: coordinates.point_at(position) }
        });
        PanelSpacing { longest_side: Metres(length(&longest)), area: SquareMetres(area), designed_area, remedy }
    };
    assessed.layout.panels.iter().map(check_panel).collect()
}
