//! A design profile's line in its cross-section. Points are (right, up) from the axis, in metres.

use glam::DVec2;
use itertools::Itertools;
use ordered_float::OrderedFloat;
use shotcrete_core::stats::min_max;

/// A side whose normal has a greater vertical component slopes by under 45°, and is roof or floor.
pub(super) const MIN_LEVEL_NORMAL: f64 = 0.7;
/// The floor lies within this fraction of a profile's height from the bottom.
const FLOOR_FRACTION: f64 = 1.0 / 3.0;
/// Points closer than this, in metres, coincide.
const POINT_TOLERANCE: f64 = 1e-6;

/// A whole section, floor included, as a simple polygon.
#[derive(Debug)]
pub(crate) struct ProfileOutline {
    pub chainage: f64,
    pub corners: Vec<DVec2>,
}

/// A polyline up the left wall, over the crown and down the right wall. A closed one continues along the floor.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ProfileLine {
    pub points: Vec<DVec2>,
    /// The arc length of each point, from the crown.
    arcs: Vec<f64>,
}

/// Returns the minimum and maximum corner of the bounding box.
pub(crate) fn compute_bounds_2d(points: impl Iterator<Item = DVec2> + Clone) -> [DVec2; 2] {
    let [(left, right), (bottom, top)] = [0, 1].map(|axis| min_max(points.clone().map(|point| point[axis])));
    [DVec2::new(left, bottom), DVec2::new(right, top)]
}

/// Returns the point of the segment `[a, b]` that is closest to `point`.
fn closest_point([a, b]: [DVec2; 2], point: DVec2) -> DVec2 {
    a.lerp(b, ((point - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0))
}

impl ProfileLine {
    /// From the corners of a closed outline, in either order. Without `invert`, the floor is cut out.
    fn from_outline(corners: &[DVec2], invert: bool) -> Self {
        let mut corners = corners.to_vec();
        let sides =
            |corners: &[DVec2]| corners.iter().copied().circular_tuple_windows().map(|(a, b)| [a, b]).collect_vec();
        if sides(&corners).iter().map(|[a, b]| a.perp_dot(*b)).sum::<f64>() > 0.0 {
            corners.reverse();
        }
        let (sides, [low, high]) = (sides(&corners), compute_bounds_2d(corners.iter().copied()));
        let crossings = |x: f64| {
            let crossed = (0..sides.len()).filter(|&k| (sides[k][0].x < x) != (sides[k][1].x < x));
            let point = |[a, b]: [DVec2; 2]| a.lerp(b, (x - a.x) / (b.x - a.x));
            crossed.map(|k| (k, point(sides[k]))).sorted_by_key(|crossing| OrderedFloat(crossing.1.y)).collect_vec()
        };
        let outward = |[a, b]: [DVec2; 2]| (b - a).perp().normalize();
        // As on the thickness map, arc 0 is straight above the axis, unless that is no roof.
        let at_centre = crossings(low.x.midpoint(high.x));
        let above_axis = crossings(0.0).pop().filter(|&(k, _)| outward(sides[k]).y > MIN_LEVEL_NORMAL);
        let ((seam_side, seam), (crown_side, crown)) =
            (at_centre[0], above_axis.unwrap_or(at_centre[at_centre.len() - 1]));

        let ring = (1..=sides.len()).map(|k| sides[(seam_side + k) % sides.len()][0]);
        let mut points: Vec<_> = [seam].into_iter().chain(ring).chain([seam]).collect();
        let mut before_crown = (crown_side + sides.len() - seam_side) % sides.len();
        if !invert {
            let is_floor = |&k: &usize| {
                let (a, b) = (points[k], points[k + 1]);
                a.distance(b) > POINT_TOLERANCE
                    && outward([a, b]).y < -MIN_LEVEL_NORMAL
                    && a.y.min(b.y) < low.y + FLOOR_FRACTION * (high - low).y
            };
            let first = (0..before_crown).rfind(is_floor).map_or(0, |k| k + 1);
            let last = (before_crown..points.len() - 1).find(is_floor).unwrap_or(points.len() - 1);
            points = points[first..=last].to_vec();
            before_crown -= first;
        }
        let to_corner: f64 = points[..=before_crown].array_windows().map(|[a, b]| a.distance(*b)).sum();
        let to_crown = to_corner + points[before_crown].distance(crown);
        Self::new(points, to_crown)
    }

    fn new(mut points: Vec<DVec2>, to_crown: f64) -> Self {
        points.dedup_by(|next, kept| next.distance(*kept) < POINT_TOLERANCE);
        let mut arcs = vec![-to_crown];
        points.array_windows().for_each(|[a, b]| arcs.push(arcs[arcs.len() - 1] + a.distance(*b)));
        Self { points, arcs }
    }

    /// Interpolates towards `other` by `fraction`. Corners are paired if both lines have equally many; otherwise points
    /// are paired by their relative arc length down each wall.
    fn interpolate(&self, other: &Self, fraction: f64) -> Self {
        let pairs: Vec<[f64; 2]> = if self.points.len() == other.points.len() {
            self.arcs.iter().zip(&other.arcs).map(|(&first, &second)| [first, second]).collect()
        } else {
            let wall = |line: &Self, side: f64| line.ends()[usize::from(side > 0.0)].abs().max(POINT_TOLERANCE);
            let down_wall = |line: &Self| line.arcs.iter().map(|&arc| arc / wall(line, arc)).collect::<Vec<_>>();
            let mut fractions = [down_wall(self), down_wall(other)].concat();
            fractions.sort_unstable_by(f64::total_cmp);
            fractions.into_iter().map(|down| [self, other].map(|line| down * wall(line, down))).collect()
        };
        let mix = |first: f64, second: f64| first + (second - first) * fraction;
        let points = pairs.iter().map(|&[a, b]| self.point_at(a).lerp(other.point_at(b), fraction)).collect_vec();
        let left_of_crown = |k: usize| {
            let [from, to] = [k - 1, k].map(|k| mix(pairs[k][0], pairs[k][1]));
            points[k - 1].distance(points[k]) * (-from / (to - from).max(POINT_TOLERANCE)).clamp(0.0, 1.0)
        };
        let to_crown = (1..points.len()).map(left_of_crown).sum();
        Self::new(points, to_crown)
    }

    /// The first and the last arc.
    pub fn ends(&self) -> [f64; 2] {
        [self.arcs[0], self.arcs[self.arcs.len() - 1]]
    }

    pub fn is_closed(&self) -> bool {
        self.points[0].distance(self.points[self.points.len() - 1]) < POINT_TOLERANCE
    }

    pub fn bounds(&self) -> [DVec2; 2] {
        compute_bounds_2d(self.points.iter().copied())
    }

    /// Returns the index of the first point of the side that contains `arc`.
    fn find_side(&self, arc: f64) -> usize {
        self.arcs.partition_point(|&at| at < arc).clamp(1, self.arcs.len() - 1) - 1
    }

    /// On a closed line, `arc` wraps around.
    pub fn point_at(&self, mut arc: f64) -> DVec2 {
        let [first, last] = self.ends();
        if !(first..=last).contains(&arc) && self.is_closed() {
            arc = first + (arc - first).rem_euclid(last - first);
        }
        let k = self.find_side(arc);
        self.points[k].lerp(self.points[k + 1], (arc - self.arcs[k]) / (self.arcs[k + 1] - self.arcs[k]))
    }

    /// The distance from `point` to the part of the line within `radius` of `arc`.
    pub fn distance_near(&self, point: DVec2, arc: f64, radius: f64) -> f64 {
        let sides = self.points[self.find_side(arc - radius)..=self.find_side(arc + radius) + 1].array_windows();
        min_max(sides.map(|&side| closest_point(side, point).distance_squared(point))).0.sqrt()
    }

    /// The distance to the line, which is negative on its inner side.
    pub fn deviation(&self, point: DVec2) -> f64 {
        let sides = self.points.array_windows().map(|&[a, b]| (point - closest_point([a, b], point), b - a));
        let nearest = sides.min_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared()));
        nearest.map_or(f64::INFINITY, |(away, along)| away.length().copysign(along.perp_dot(away)))
    }
}

/// Profiles by ascending chainage. They are interpolated in between, and constant beyond the first and the last.
#[derive(Debug, Clone)]
pub(crate) struct ProfileStations(pub Vec<(f64, ProfileLine)>);

/// The profile at a chainage.
pub(crate) enum StationLine {
    /// The index of a station.
    Given(usize),
    Interpolated(ProfileLine),
}

impl ProfileStations {
    pub fn from_outlines(outlines: &[ProfileOutline], invert: bool) -> Self {
        let to_line = |outline: &ProfileOutline| ProfileLine::from_outline(&outline.corners, invert);
        Self(outlines.iter().map(|outline| (outline.chainage, to_line(outline))).collect())
    }

    pub fn locate(&self, chainage: f64) -> StationLine {
        let next = self.0.partition_point(|(at, _)| *at < chainage);
        match (next.checked_sub(1).map(|k| &self.0[k]), self.0.get(next)) {
            (Some((from, before)), Some((to, after))) if before != after => {
                StationLine::Interpolated(before.interpolate(after, (chainage - from) / (to - from)))
            }
            _ => StationLine::Given(next.saturating_sub(1)),
        }
    }

    pub fn line_at(&self, chainage: f64) -> ProfileLine {
        match self.locate(chainage) {
            StationLine::Given(station) => self.0[station].1.clone(),
            StationLine::Interpolated(line) => line,
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A rectangle of `width` and `height` that stands on the axis.
    pub fn build_rectangle(width: f64, height: f64, invert: bool) -> ProfileLine {
        let corners = [[-0.5, 0.0], [0.5, 0.0], [0.5, 1.0], [-0.5, 1.0]];
        ProfileLine::from_outline(&corners.map(|[x, y]| DVec2::new(x * width, y * height)), invert)
    }

    #[test]
    fn arc_starts_at_the_crown_and_deviation_is_negative_inside() {
        let line = build_rectangle(4.0, 3.0, false);
        assert_eq!((line.ends(), line.point_at(3.5)), ([-5.0, 5.0], DVec2::new(2.0, 1.5)));
        assert_eq!([[0.0, 2.0], [5.0, 7.0]].map(|point| line.deviation(point.into())), [-1.0, 5.0]);
        assert_eq!(build_rectangle(4.0, 3.0, true).ends(), [-7.0, 7.0]);
    }

    #[test]
    fn stations_are_interpolated_linearly_and_constant_beyond_the_ends() {
        let stations = ProfileStations([2.0, 6.0].map(|size| (size, build_rectangle(size, size, false))).into());
        assert_eq!([0.0, 3.0, 9.0].map(|chainage| stations.line_at(chainage).bounds()[1].y), [2.0, 3.0, 6.0]);
    }
}
