//! Validates the geometry of a file's profiles, and infers their unit.

use super::diagnostic::ProfileDiagnostic;
use super::line::{MIN_LEVEL_NORMAL, ProfileOutline, compute_bounds_2d};
use glam::DVec2;
use ordered_float::OrderedFloat;
use shotcrete_core::error::{Error, Result};
use std::ops::RangeInclusive;

/// Limits the larger of a tunnel's width and height, in metres. No size is valid both in metres and in millimetres.
const SIZE_RANGE: RangeInclusive<f64> = 1.0..=100.0;
/// Minimum ratio of the square root of the enclosed area to that size.
const MIN_ASPECT: f64 = 0.05;
/// Limits one profile.
pub(super) const MAX_POINTS: usize = 10_000;
/// Ends that are closer than this fraction of the profile's size coincide.
pub(super) const JOIN_TOLERANCE: f64 = 1e-3;
/// A table need not repeat its first point, if the closing side is at most this many times the longest other side.
const MAX_CLOSING_RATIO: f64 = 1.5;

/// One profile, before validation.
pub(super) struct RawProfile {
    pub chainage: Option<f64>,
    pub points: Vec<DVec2>,
}

/// A file's profiles, in its own unit.
pub(super) struct ProfileOutlines {
    pub profiles: Vec<RawProfile>,
    /// Metres per unit, if the file states it.
    pub unit: Option<f64>,
    /// Whether the file lists corners, rather than drawing sides.
    pub is_table: bool,
}

pub(super) fn compute_size(points: impl Iterator<Item = DVec2> + Clone) -> f64 {
    let [low, high] = compute_bounds_2d(points);
    (high - low).max_element()
}

pub(super) fn format_point(point: DVec2) -> String {
    format!("({:.3}, {:.3})", point.x + 0.0, point.y + 0.0)
}

impl ProfileOutlines {
    /// Returns the outlines in metres, by ascending chainage, and a diagnostic if their unit was inferred.
    pub fn into_outlines(mut self) -> Result<(Vec<ProfileOutline>, Option<ProfileDiagnostic>)> {
        self.profiles.sort_by_key(|profile| OrderedFloat(profile.chainage.unwrap_or(0.0)));
        if let Some([first, _]) = self.profiles.array_windows().find(|[a, b]| a.chainage == b.chainage) {
            let remedy =
                "Keep each profile's rows together. For a sudden change, give the second a chainage 0.001 higher";
            return Err(first.add_context(Error::new("profile_duplicate", "two profiles have this chainage", remedy)));
        }
        let mut outlines = Vec::new();
        for profile in &self.profiles {
            let corners = profile.validate_corners(self.is_table).map_err(|error| profile.add_context(error))?;
            outlines.push(ProfileOutline { chainage: profile.chainage.unwrap_or(0.0), corners });
        }
        let (metres, diagnostic) = self.infer_scale()?;
        outlines.iter_mut().flat_map(|outline| &mut outline.corners).for_each(|corner| *corner *= metres);
        Ok((outlines, diagnostic))
    }

    /// A drawing often keeps the unit of its template, so the stated unit applies only if it gives a plausible size.
    fn infer_scale(&self) -> Result<(f64, Option<ProfileDiagnostic>)> {
        let sizes: Vec<_> = self.profiles.iter().map(|profile| compute_size(profile.points.iter().copied())).collect();
        let find_implausible = |metres: f64| sizes.iter().map(|size| size * metres).find(|s| !SIZE_RANGE.contains(s));
        let stated = self.unit.unwrap_or(1.0);
        let mut candidates = [stated, 1.0, 1e-3].into_iter().filter(|_| !sizes.is_empty());
        let Some(metres) = candidates.find(|&metres| find_implausible(metres).is_none()) else {
            let size = find_implausible(stated).unwrap_or(0.0);
            let cause = format!("a profile is {size:.3} m across, and the limits are 1 and 100 m");
            let remedy = "Give it in metres or millimetres, or state its unit, as in offset_cm and height_cm";
            return Err(Error::new("profile_size_invalid", cause, remedy));
        };
        let unit = if metres == 1.0 { "metres" } else { "millimetres" };
        Ok((metres, (metres != stated).then_some(ProfileDiagnostic::UnitFromSize { unit, size: sizes[0] * metres })))
    }
}

impl RawProfile {
    fn add_context(&self, error: Error) -> Error {
        match self.chainage {
            Some(chainage) => error.at(format!("chainage {chainage}")),
            None => error,
        }
    }

    /// Returns the distinct corners. A line that is open at the floor is closed by a straight side.
    fn validate_corners(&self, is_table: bool) -> Result<Vec<DVec2>> {
        let (mut corners, [low, high]) = (self.points.clone(), compute_bounds_2d(self.points.iter().copied()));
        let tolerance = JOIN_TOLERANCE * (high - low).max_element();
        corners.dedup_by(|next, kept| next.distance(*kept) <= tolerance);
        let is_closed = corners.len() > 1 && corners[0].distance(corners[corners.len() - 1]) <= tolerance;
        corners.truncate(corners.len() - usize::from(is_closed));
        let area = corners.array_windows().map(|[a, b]| (a - corners[0]).perp_dot(b - corners[0])).sum::<f64>() / 2.0;
        if corners.len() > MAX_POINTS {
            let cause = format!("the profile has more than {MAX_POINTS} points");
            return Err(Error::new("profile_too_large", cause, "Check that it is the profile, and not a scan"));
        } else if let Some(point) = find_self_intersection(&corners, tolerance) {
            let cause = format!("the profile crosses itself at {}", format_point(point));
            let remedy =
                "Give one line, with its points in order from the foot of one wall over the crown to the other";
            return Err(Error::new("profile_self_crossing", cause, remedy));
        } else if corners.len() < 3 || area.abs() <= (MIN_ASPECT * (high - low).max_element()).powi(2) {
            let remedy = "Give the points of both walls and of the roof";
            return Err(Error::new("profile_empty", "the profile encloses no area", remedy));
        }
        let (first, last) = (corners[0], corners[corners.len() - 1]);
        let outward = -(first - last).perp().normalize() * area.signum();
        let ends_at_top = first.y.max(last.y) >= high.y - tolerance;
        let longest = corners.array_windows().map(|[a, b]| a.distance(*b)).fold(0.0, f64::max);
        let is_half = ends_at_top && [low.x, high.x].iter().any(|side| side.abs() <= tolerance);
        let is_open_at_floor = outward.y < -MIN_LEVEL_NORMAL && !ends_at_top;
        let is_implicitly_closed = is_table && !is_half && first.distance(last) <= MAX_CLOSING_RATIO * longest;
        if is_closed || is_open_at_floor || is_implicitly_closed {
            return Ok(corners);
        }
        let [from, to] = [first, last].map(format_point);
        let cause = format!("the profile is open from {from} to {to}, which is not its floor");
        let remedy = "Give both walls and the roof, with heights upwards. Only the floor may be left out";
        Err(Error::new("profile_open", cause, remedy))
    }
}

/// Finds a point where two sides of a closed outline cross or touch. No side is shorter than `min_length`.
fn find_self_intersection(corners: &[DVec2], min_length: f64) -> Option<DVec2> {
    let side = |k: usize| (corners[k], corners[(k + 1) % corners.len()]);
    let intersect = |(i, j): (usize, usize)| {
        let ((a, b), (c, d)) = (side(i), side(j));
        let determinant = (b - a).perp_dot(d - c);
        let parameters = [(c - a).perp_dot(d - c) / determinant, (c - a).perp_dot(b - a) / determinant];
        // The intersection of collinear sides is rounding noise.
        let is_across = determinant.abs() > 1e-6 * min_length * min_length;
        (is_across && parameters.iter().all(|t| (0.0..=1.0).contains(t))).then(|| a.lerp(b, parameters[0]))
    };
    let count = corners.len();
    (0..count).flat_map(|i| (i + 2..count - usize::from(i == 0)).map(move |j| (i, j))).find_map(intersect)
}
