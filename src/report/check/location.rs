//! Describes a location where chainage and arc are not meaningful: in a side drive, in a niche or on an end wall.

use crate::inspection::assess::AssessedRegion;
use crate::inspection::check::Check;
use crate::model::region::{CellClass, Chart, ChartNode, Opening};
use glam::DVec3;
use shotcrete_core::map::Location;
use shotcrete_core::stats::find_median_point;

/// Minimum downward component of a roof's normal, which is 30° from a vertical wall.
const MIN_ROOF_COSINE: f64 = 0.5;
/// Minimum cosine for two directions to count as parallel, which is 45°.
const PARALLEL_COSINE: f64 = 0.7;
/// Maximum offset that is described as on the centre line, in metres.
const CENTRE_TOLERANCE: f64 = 0.5;
/// Minimum depth into an opening, in metres. A shallower location is described from the main drive.
const MIN_OPENING_DEPTH: f64 = 0.3;

/// Names the surface with `normal` for an observer who faces `heading`.
fn name_surface(normal: DVec3, heading: DVec3) -> &'static str {
    // A shaft has no left and right.
    if heading.z.abs() > PARALLEL_COSINE {
        return if normal.z < -MIN_ROOF_COSINE { "overhang" } else { "wall" };
    }
    match normal.dot(heading) {
        _ if normal.z < -MIN_ROOF_COSINE => "roof",
        along if along < -PARALLEL_COSINE => "wall ahead",
        along if along > PARALLEL_COSINE => "wall behind",
        _ if normal.dot(heading.cross(DVec3::Z)) < 0.0 => "right wall",
        _ => "left wall",
    }
}

fn name_opening(opening: &Opening, forward: DVec3) -> String {
    let side = match opening.heading.dot(forward.cross(DVec3::Z)) {
        _ if forward.z.abs() > PARALLEL_COSINE => "",
        right if right > 0.0 => " on the right",
        _ => " on the left",
    };
    format!("the opening{side} at chainage {:.0} m", opening.chainage)
}

/// The opening that contains `node`, and the node's depth in it in metres.
fn find_opening<'a>(chart: &'a Chart, node: &ChartNode) -> Option<(&'a Opening, f64)> {
    let opening = chart.opening.as_ref()?;
    Some((opening, (node.point - opening.mouth).dot(opening.heading))).filter(|&(_, depth)| depth > MIN_OPENING_DEPTH)
}

fn describe_node(chart: &Chart, node: &ChartNode) -> String {
    if let Some((opening, depth)) = find_opening(chart, node) {
        let name = name_opening(opening, chart.forward);
        return format!("{depth:.1} m into {name}: {} as you walk in", name_surface(node.normal, opening.heading));
    }
    let across = match node.lateral_offset {
        _ if chart.forward.z.abs() > PARALLEL_COSINE => String::new(),
        right if right.abs() < CENTRE_TOLERANCE => " on the centre line".into(),
        right => format!(" and {:.1} m {} of the centre line", right.abs(), if right > 0.0 { "right" } else { "left" }),
    };
    format!("at chainage {:.1} m{across}: {}", node.chainage, name_surface(node.normal, chart.forward))
}

impl Check {
    /// Empty in the main region, where chainage and arc suffice. Left and right are for an observer who faces rising
    /// chainage, or who walks into an opening.
    pub(crate) fn describe_location(&self, location: Location) -> String {
        let chart = self.assessment.region(location.region).region.chart.as_ref();
        chart.map_or(String::new(), |chart| describe_node(chart, chart.nearest_node(location.position)))
    }

    /// Names a region by the location of the centre of its lining.
    pub(crate) fn name_region(&self, assessed: &AssessedRegion) -> String {
        let Some(chart) = &assessed.region.chart else {
            return if assessed.has_crown { "the main drive" } else { "the whole map" }.into();
        };
        let class_at = |position| assessed.region.extent.mask.as_ref()?.class_at(position);
        let is_owned = |&position: &_| class_at(position).map(CellClass::without_zones) == Some(CellClass::Own);
        let owned: Vec<_> = chart.lattice.indices().map(|index| chart.lattice.centre(index)).filter(is_owned).collect();
        let node = chart.nearest_node(find_median_point(&owned).unwrap_or(chart.lattice.origin));
        match find_opening(chart, node) {
            Some((opening, depth)) => format!("about {depth:.0} m into {}", name_opening(opening, chart.forward)),
            None => format!("near chainage {:.0} m, {}", node.chainage, name_surface(node.normal, chart.forward)),
        }
    }
}
