//! An alignment in plan, as points at rising chainage.

use super::{LandXmlReader, find_children};
use crate::survey::alignment::{LineDefect, MAX_TOTAL_LENGTH};
use glam::{DVec2, Vec2Swizzles};
use roxmltree::Node;
use shotcrete_core::error::{Error, Result};
use std::f64::consts::TAU;

/// Sampling interval along a line, in metres.
const SPACING: f64 = 0.5;
/// How far an element may end from where it says, or begin from where the one before ended, in metres.
const CLOSURE_TOLERANCE: f64 = 0.1;
/// A shorter element, in metres, only marks where two others meet.
const MIN_ELEMENT_LENGTH: f64 = 1e-3;
/// Relative tolerance on an arc's stated length, which railways measure along chords.
const ARC_TOLERANCE: f64 = 0.01;

/// Points along a line, or along one element of it, each with its distance.
type PlanPoints = Vec<(f64, DVec2)>;

/// Samples a curve whose curvature, positive to the left, changes linearly from `first` to `last`.
fn sample_clothoid(start: DVec2, direction: DVec2, length: f64, [first, last]: [f64; 2]) -> PlanPoints {
    let steps = (length / SPACING).ceil();
    let heading =
        |s: f64| DVec2::from_angle(direction.to_angle() + first * s + (last - first) * s * s / (2.0 * length));
    let (step, mut points) = (length / steps, vec![(0.0, start)]);
    for s in (0..steps as usize).map(|k| k as f64 * step) {
        // Simpson's rule.
        let advance = (heading(s) + 4.0 * heading(s + step / 2.0) + heading(s + step)) * step / 6.0;
        points.push((s + step, points[points.len() - 1].1 + advance));
    }
    points
}

impl LandXmlReader<'_> {
    /// LandXML writes the northing first.
    fn read_point(&self, element: Node, name: &str) -> Result<DVec2> {
        let node =
            find_children(element, name).next().ok_or_else(|| self.error_at(element, &format!("has no <{name}>")))?;
        let named = node.attribute("pntRef").and_then(|name| self.named_points.get(name));
        Ok(named.map_or_else(|| self.read_pair(node), |&named| self.read_pair(named))?.yx())
    }

    fn read_stated_length(&self, node: Node) -> Option<f64> {
        self.read_length(node, "length").ok().filter(|length| (0.0..=MAX_TOTAL_LENGTH).contains(length))
    }

    /// Whether an element has zero length. Its centre, radius and rotation are then meaningless.
    fn is_degenerate(&self, node: Node) -> bool {
        let chord =
            self.read_point(node, "Start").and_then(|start| Ok(start.distance(self.read_point(node, "End")?))).ok();
        match self.read_stated_length(node) {
            Some(length) => length < MIN_ELEMENT_LENGTH && chord.is_none_or(|chord| chord < CLOSURE_TOLERANCE),
            None => chord.is_some_and(|chord| chord < MIN_ELEMENT_LENGTH),
        }
    }

    /// An arc's initial direction, length and curvature. Only its stated length can reveal a full turn.
    fn read_arc(&self, node: Node, start: DVec2, end: DVec2, side: f64) -> Result<(DVec2, f64, [f64; 2])> {
        let centre = self.read_point(node, "Center")?;
        let (from, to, radius) = (start - centre, end - centre, start.distance(centre));
        let mut length = radius * (side * from.perp_dot(to).atan2(from.dot(to))).rem_euclid(TAU);
        if let Some(stated) = self.read_stated_length(node).filter(|&stated| stated >= MIN_ELEMENT_LENGTH) {
            length += TAU * radius * ((stated - length) / (TAU * radius)).round();
            if (length - stated).abs() > CLOSURE_TOLERANCE + ARC_TOLERANCE * stated {
                return Err(self.error_at(node, "does not have the length that its points and its rot give"));
            }
        }
        Ok((side * from.perp(), length, [side / radius; 2]))
    }

    fn read_polyline(&self, node: Node, start: DVec2, end: DVec2) -> Result<PlanPoints> {
        let lists = [("PntList2D", 2), ("PntList3D", 3)];
        let list = lists.into_iter().find_map(|(name, width)| Some((find_children(node, name).next()?, width)));
        let (list, width) = list.ok_or_else(|| self.error_at(node, "has no list of points"))?;
        let numbers: Option<Vec<f64>> =
            list.text().unwrap_or("").split_whitespace().map(|token| token.parse().ok()).collect();
        let numbers = numbers.filter(|numbers| numbers.len() % width == 0 && numbers.iter().all(|n| n.is_finite()));
        let numbers = numbers.ok_or_else(|| self.error_at(list, "does not contain complete points"))?;
        let mut points = vec![(0.0, start)];
        let vertices = numbers.chunks(width).map(|point| DVec2::new(point[1], point[0]) * self.metres_per_unit);
        for point in vertices.chain([end]) {
            let (along, last) = points[points.len() - 1];
            let step = last.distance(point);
            points.extend((step >= MIN_ELEMENT_LENGTH).then_some((along + step, point)));
        }
        Ok(points)
    }

    fn read_element(&self, node: Node) -> Result<PlanPoints> {
        let kind = node.tag_name().name();
        let is_clothoid =
            kind == "Spiral" && node.attribute("spiType").is_none_or(|kind| kind.eq_ignore_ascii_case("clothoid"));
        if !is_clothoid && !["Line", "Curve", "IrregularLine"].contains(&kind) {
            return Err(self.error_at(node, "is not a line, an arc or a clothoid"));
        }
        let (start, end) = (self.read_point(node, "Start")?, self.read_point(node, "End")?);
        let side =
            if node.attribute("rot").is_some_and(|rotation| rotation.eq_ignore_ascii_case("cw")) { -1.0 } else { 1.0 };
        // Some programs write 0 for an infinite radius.
        let curvature =
            |name| self.read_length(node, name).map(|radius| if radius == 0.0 { 0.0 } else { side / radius.abs() });
        let (direction, length, curvatures) = match kind {
            "IrregularLine" => return self.read_polyline(node, start, end),
            "Line" => (end - start, start.distance(end), [0.0; 2]),
            "Curve" => self.read_arc(node, start, end, side)?,
            _ => (
                self.read_point(node, "PI")? - start,
                self.read_length(node, "length")?,
                [curvature("radiusStart")?, curvature("radiusEnd")?],
            ),
        };
        if !(0.0..=MAX_TOTAL_LENGTH).contains(&length) {
            return Err(self.error_at(node, "has an impossible length"));
        }
        let points = sample_clothoid(start, direction, length, curvatures);
        match points[points.len() - 1].1.distance(end) {
            0.0..=CLOSURE_TOLERANCE => Ok(points),
            gap => Err(self.error_at(node, &format!("ends {gap:.2} m from its <End>"))),
        }
    }

    /// Approximates an unreadable element by the quadratic Bézier curve through its start, PI and end.
    fn approximate_element(&self, node: Node) -> Option<PlanPoints> {
        let (start, end) = (self.read_point(node, "Start").ok()?, self.read_point(node, "End").ok()?);
        let corner = self.read_point(node, "PI").unwrap_or(start.midpoint(end));
        let chord = start.distance(end);
        let length = Some(self.read_stated_length(node).unwrap_or(chord))
            .filter(|length| (MIN_ELEMENT_LENGTH..=MAX_TOTAL_LENGTH).contains(length))?;
        let steps = (length / SPACING).ceil();
        let at = |t: f64| (t * length, start.lerp(corner, t).lerp(corner.lerp(end, t), t));
        Some((0..=steps as usize).map(|k| at(k as f64 / steps)).collect())
    }

    /// `length_budget` is the total length still allowed in this file, in metres.
    pub(super) fn read_plan(&self, alignment: Node, length_budget: &mut f64) -> Result<(PlanPoints, Vec<LineDefect>)> {
        let mut builder = PlanBuilder::default();
        match self.read_station(alignment, "staStart") {
            Ok(start) => builder.chainage = start,
            Err(error) if alignment.has_attribute("staStart") => {
                builder.defects.push(LineDefect { from: f64::NEG_INFINITY, to: f64::INFINITY, error })
            }
            Err(_) => {}
        }
        let start = builder.chainage;
        let elements = find_children(alignment, "CoordGeom").flat_map(|geometry| geometry.children());
        let elements = elements.filter(|node| node.is_element() && node.tag_name().name() != "Feature");
        for node in elements.filter(|&node| !self.is_degenerate(node)) {
            let (points, error) = match self.read_element(node) {
                Ok(points) => (points, None),
                Err(error) => (self.approximate_element(node).unwrap_or_default(), Some(error)),
            };
            let length = points.last().map(|&(along, _)| along).or(self.read_stated_length(node)).unwrap_or(0.0);
            *length_budget -= length;
            if *length_budget < 0.0 {
                let cause = format!("has an impossible length: the limit is {} km in all", MAX_TOTAL_LENGTH / 1e3);
                return Err(self.error_at(node, &cause));
            }
            let gap = builder.points.last().zip(points.first()).map(|(previous, next)| previous.1.distance(next.1));
            if gap > Some(CLOSURE_TOLERANCE) {
                builder.add_defect(0.0, false, self.error_at(node, "does not start where the element before it ends"));
            }
            if let Some(error) = error {
                builder.add_defect(length, self.read_stated_length(node).is_some(), error);
            }
            builder.add_element(&points, length);
        }
        // If the lengths add up to the stated total, no element was lost.
        let end = self.read_stated_length(alignment).map(|total| start + total);
        let is_complete = end.is_some_and(|end| (end - builder.chainage).abs() < CLOSURE_TOLERANCE);
        if let Some(first) = builder.first_unknown_length.filter(|_| !is_complete) {
            builder.defects[first].to = f64::INFINITY;
        }
        Ok((builder.points, builder.defects))
    }
}

/// A line as far as it has been read.
#[derive(Default)]
struct PlanBuilder {
    chainage: f64,
    points: PlanPoints,
    defects: Vec<LineDefect>,
    /// Index of the first defect of unknown length, after which the chainage is uncertain.
    first_unknown_length: Option<usize>,
}

impl PlanBuilder {
    fn add_defect(&mut self, length: f64, is_length_known: bool, error: Error) {
        if !is_length_known {
            self.first_unknown_length.get_or_insert(self.defects.len());
        }
        self.defects.push(LineDefect { from: self.chainage, to: self.chainage + length, error });
    }

    fn add_element(&mut self, points: &[(f64, DVec2)], length: f64) {
        if points.len() >= 2 && length >= MIN_ELEMENT_LENGTH {
            self.points.pop_if(|&mut (at, _)| at > self.chainage - MIN_ELEMENT_LENGTH);
            self.points.extend(points.iter().map(|&(along, point)| (self.chainage + along, point)));
        }
        self.chainage += length;
    }
}
