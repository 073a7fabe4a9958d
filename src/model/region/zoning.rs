//! Which of a design's zones apply at each position of a map.

use super::{Chart, ChartNode, Coordinates, Extent};
use crate::model::design::{Design, SurfacePart, Zone};
use crate::model::verdict::Diagnostic;
use glam::{DVec2, DVec3};
use itertools::Itertools;
use ndarray::{Array2, s};
use shotcrete_core::map::iter_indices;
use shotcrete_core::units::Millimetres;
use std::ops::Range;

/// Distance by which a panel may extend into a zone that does not apply to it, in metres: bolts are not set exactly.
const TOLERANCE: f64 = 0.1;
/// Cell size of the lattice on which roof and walls are classified, in metres.
const PART_CELL: DVec2 = DVec2::new(1.0, 0.25);

/// Designs are numbered as in [`Design::with_zones`], so 0 is the design outside every zone.
#[derive(Debug)]
pub(crate) struct Zoning {
    /// The sorted chainages and arcs at which the applicable designs can change.
    breakpoints: [Vec<f64>; 2],
    /// The designs that apply between the breakpoints.
    designs: Array2<Vec<usize>>,
    /// Whether a zone names roof or walls on a map that cannot distinguish them. It then applies to both.
    parts_unknown: bool,
}

impl Zoning {
    pub fn new(design: &Design, extent: &Extent, coordinates: &Coordinates) -> Self {
        let (grid, has_parts) = (&extent.full_grid, design.zones.iter().any(|zone| zone.part.is_some()));
        let turns: &[f64] = if extent.is_closed { &[-1.0, 0.0, 1.0] } else { &[0.0] };
        let boxes = (1..).zip(&design.zones).flat_map(|(number, zone)| {
            let shifted = move |turn: &f64| zone.arc.map(|arc| arc + turn * grid.size().y);
            turns.iter().map(move |turn| (number, zone.part, [zone.chainage, shifted(turn)]))
        });
        let breakpoints = [0, 1].map(|axis| {
            let steps = if has_parts { (grid.size()[axis] / PART_CELL[axis]).ceil() as usize } else { 0 };
            let lattice = (1..steps).map(|step| grid.origin[axis] + PART_CELL[axis] * step as f64);
            let ends = boxes.clone().flat_map(|(_, _, ranges)| ranges[axis]).filter(|end| end.is_finite());
            lattice.chain(ends).sorted_by(f64::total_cmp).dedup().collect_vec()
        });
        let shape = [breakpoints[0].len() + 1, breakpoints[1].len() + 1];
        let midpoint = |axis: usize, index: usize| {
            let from = index.checked_sub(1).map_or(f64::MIN, |k| breakpoints[axis][k]);
            let to = *breakpoints[axis].get(index).unwrap_or(&f64::MAX);
            [from, to].map(|end| end.clamp(grid.origin[axis], grid.end()[axis])).iter().sum::<f64>() / 2.0
        };
        let part = |(i, j)| classify_part(coordinates, extent, DVec2::new(midpoint(0, i), midpoint(1, j)));
        let parts = if has_parts { Array2::from_shape_fn(shape, part) } else { Array2::default(shape) };

        let mut designs = Array2::from_elem(shape, Vec::new());
        let mut zoned = Array2::from_elem(shape, [false; 2]);
        for (number, zone_part, ranges) in boxes {
            let [along, around] = [0, 1].map(|axis| find_intervals(&breakpoints[axis], ranges[axis]));
            let covered = [SurfacePart::Roof, SurfacePart::Walls].map(|part| zone_part.unwrap_or(part) == part);
            for index in iter_indices(along, around) {
                zoned[index] = [0, 1].map(|k| zoned[index][k] || covered[k] && design.zones[number - 1].is_located);
                if parts[index].is_none_or(|part| covered[part as usize]) && designs[index].last() != Some(&number) {
                    designs[index].push(number);
                }
            }
        }
        for (index, numbers) in designs.indexed_iter_mut() {
            if !parts[index].map_or(zoned[index] == [true; 2], |part| zoned[index][part as usize]) {
                numbers.push(0);
            }
        }
        Self { breakpoints, designs, parts_unknown: has_parts && parts.iter().all(Option::is_none) }
    }

    /// For a separately flattened region. A zone applies wherever a node's projection on the main drive may lie in it.
    /// Design 0 applies too, unless that projection certainly lies in a zone.
    pub fn from_chart(design: &Design, chart: &Chart) -> Self {
        let lattice = &chart.lattice;
        let edges =
            |axis: usize| (1..lattice.shape[axis]).map(move |k| lattice.origin[axis] + lattice.cell[axis] * k as f64);
        let node_radius = lattice.cell.length() / 2.0;
        let node_designs = |node: &ChartNode| {
            let (mut numbers, mut is_zoned) = (Vec::new(), false);
            for (number, zone) in (1..).zip(&design.zones) {
                let within = |[from, to]: [f64; 2], at: f64, margin: f64| from + margin <= at && at < to - margin;
                let applies = |margin: f64, if_no_arc: bool| {
                    within(zone.chainage, node.chainage, margin)
                        && node.arc.map_or(if_no_arc || zone.arc[0].is_infinite(), |arc| within(zone.arc, arc, margin))
                        && zone.part.is_none_or(|part| part == node.part())
                };
                numbers.extend(applies(-node_radius, true).then_some(number));
                is_zoned |= zone.is_located && applies(node_radius, false);
            }
            numbers.extend((!is_zoned).then_some(0));
            numbers
        };
        let (breakpoints, designs) = match design.zones.is_empty() {
            true => (Default::default(), Array2::from_elem([1, 1], vec![0])),
            false => ([0, 1].map(|axis| edges(axis).collect()), chart.nodes.map(node_designs)),
        };
        Self { breakpoints, designs, parts_unknown: false }
    }

    fn designs_at(&self, position: DVec2) -> impl Iterator<Item = usize> {
        let index = [0, 1].map(|axis| self.breakpoints[axis].partition_point(|&at| at <= position[axis]));
        self.designs[index].iter().copied()
    }

    /// Whether any design that applies at `position` requires lining.
    pub fn is_lined(&self, design: &Design, position: DVec2) -> bool {
        self.designs_at(position).any(|number| number == 0 || design.zones[number - 1].lined)
    }

    fn designs_in(&self, (low, high): (DVec2, DVec2)) -> impl Iterator<Item = usize> {
        let tolerance = ((high - low) / 2.0).min(DVec2::splat(TOLERANCE));
        let (low, high) = (low + tolerance, high - tolerance);
        let [along, around] = [0, 1].map(|axis| find_intervals(&self.breakpoints[axis], [low[axis], high[axis]]));
        self.designs.slice(s![along, around]).into_iter().flatten().copied()
    }

    /// Whether design number `design` applies to a panel with these `bounds`.
    pub fn applies_to(&self, design: usize, bounds: (DVec2, DVec2)) -> bool {
        self.designs.len() == 1 || self.designs_in(bounds).any(|number| number == design)
    }

    /// The greatest thickness that is required at `position`.
    pub fn required_thickness(&self, design: &Design, position: DVec2) -> Millimetres {
        let required = self.designs_at(position).map(|number| design.get_design(number).required_thickness().0);
        Millimetres(required.fold(0.0, f64::max))
    }

    /// Reports zones that cannot be located. `self` is the main region's zoning, and `others` are those of the rest.
    pub fn list_diagnostics(&self, others: &[Self], design: &Design, extent: &Extent) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::from_iter(self.parts_unknown.then_some(Diagnostic::RoofUnknown));
        let (low, high) = (extent.full_grid.origin, extent.full_grid.end());
        let is_along = |zone: &Zone| zone.chainage[0] < high.x && zone.chainage[1] > low.x;
        let is_on_map =
            |zone: &Zone| is_along(zone) && (extent.is_closed || zone.arc[0] < high.y && zone.arc[1] > low.y);
        let applies = |zoning: &Self, number: usize| zoning.designs.iter().flatten().contains(&number);
        let is_unused = |&(number, zone): &(usize, &Zone)| {
            !(is_on_map(zone) && applies(self, number) || others.iter().any(|other| applies(other, number)))
        };
        let unused: Vec<_> = (1..).zip(&design.zones).filter(is_unused).map(|(_, zone)| zone).collect();
        if design.zones.iter().any(|zone| !zone.is_located) {
            let off_scans = unused.iter().find(|zone| !is_along(zone)).map(|zone| zone.name.clone());
            diagnostics.push(off_scans.map_or(Diagnostic::ZonesWithoutAxis, |zone| Diagnostic::ZoneOffScans { zone }));
        }
        if !unused.is_empty() {
            diagnostics.push(Diagnostic::UnusedZones { names: unused.iter().map(|zone| zone.name.clone()).collect() });
        }
        diagnostics
    }

    /// The numbers of all designs that apply to a panel with these `bounds`. Never empty.
    pub fn applicable_designs(&self, bounds: (DVec2, DVec2)) -> Vec<usize> {
        self.designs_in(bounds).sorted_unstable().dedup().collect()
    }
}

/// The intervals between `breakpoints` that `from..to` intersects. An empty range is in the interval that begins at it.
fn find_intervals(breakpoints: &[f64], [from, to]: [f64; 2]) -> Range<usize> {
    let first = breakpoints.partition_point(|&breakpoint| breakpoint <= from);
    first..breakpoints.partition_point(|&breakpoint| breakpoint < to).max(first) + 1
}

fn classify_part(coordinates: &Coordinates, extent: &Extent, position: DVec2) -> Option<SurfacePart> {
    let grid = &extent.full_grid;
    let point = |offset: DVec2| {
        coordinates.point_at((position + offset).clamp(grid.origin + grid.cell / 2.0, grid.end() - grid.cell / 2.0))
    };
    // A map with no coordinates lies flat at its own chainage and arc.
    let centre = point(DVec2::ZERO);
    if centre.z == 0.0 && centre.truncate().distance(position) < 1.0 {
        return None;
    }
    // Blasted rock is rough, so its slope is averaged over 1 m of arc and 4 m of chainage.
    let strips = (-4..=4).map(|k| DVec2::X * f64::from(k) / 2.0);
    let around: DVec3 = strips.map(|at| point(at + DVec2::Y / 2.0) - point(at - DVec2::Y / 2.0)).sum();
    let normal = (point(2.0 * DVec2::X) - point(-2.0 * DVec2::X)).cross(around).try_normalize()?;
    Some(SurfacePart::from_normal(normal))
}
