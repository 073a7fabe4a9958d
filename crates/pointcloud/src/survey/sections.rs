//! A tunnel's profile along its length: one for all of it, or one every metre where the section changes.

use super::cross_section::{CrossSection, TOLERANCE, WallSample, project_onto};
use glam::DVec2;
use ordered_float::OrderedFloat;
use rayon::prelude::*;
use shotcrete_core::stats::quantile;

/// A local profile is fitted to the walls this far to either side, in metres.
const WINDOW_RADIUS: f64 = 1.5;
/// The section has changed where a third of the walls are further than this from the common profile, in metres.
const CHANGE_THRESHOLD: f64 = 0.4;

/// In metres.
const MIN_SECTION_LENGTH: usize = 7;

#[derive(Debug)]
pub(super) struct CrossSections {
    /// Fitted to all the walls.
    pub common: CrossSection,
    /// A metre apart from `start`; none if the section does not change.
    local: Vec<CrossSection>,
    start: f64,
}

impl CrossSections {
    pub fn constant(common: CrossSection) -> Self {
        Self { common, local: Vec::new(), start: 0.0 }
    }

    pub fn fit(common: CrossSection, mut walls: Vec<WallSample>) -> Self {
        walls.sort_by_key(|wall| OrderedFloat(wall.chainage));
        let Some((from, to)) = walls.first().zip(walls.last()).map(|(a, b)| (a.chainage, b.chainage)) else {
            return Self::constant(common);
        };
        let count = (to - from).round() as usize + 1;
        let start = (from + to - (count - 1) as f64) / 2.0;
        let window = |station: usize| {
            let bound = |limit: f64| walls.partition_point(|wall| wall.chainage < start + station as f64 + limit);
            &walls[bound(-WINDOW_RADIUS)..bound(WINDOW_RADIUS)]
        };
        let residual = |points: &[WallSample], profile: &CrossSection| {
            quantile(&mut points.iter().map(|wall| profile.project(wall.point).1.abs()).collect::<Vec<_>>(), 0.67)
                .unwrap_or(0.0)
        };
        // Rejects a partial ring, which would get its own arc origin, and a profile that follows clutter.
        let fit_local = |points: &[WallSample]| {
            CrossSection::fit(points, Some(common.crown()))
                .filter(|local| local.turning_angle > 0.8 * common.turning_angle && local.occluded_fraction < 0.15)
        };
        let differs = |station: usize| {
            let points = window(station);
            let common = residual(points, &common);
            common > CHANGE_THRESHOLD && fit_local(points).is_some_and(|local| residual(points, &local) < 0.5 * common)
        };
        let changed: Vec<_> = (0..count).into_par_iter().map(differs).collect();
        // A short widening is a niche or a junction, which is reported and not followed.
        let mut niche = vec![false; count];
        let mut first = 0;
        for run in changed.chunk_by(|a, b| a == b) {
            let at_an_end = first == 0 || first + run.len() == count;
            if run[0] && run.len() < if at_an_end { MIN_SECTION_LENGTH / 2 } else { MIN_SECTION_LENGTH } {
                niche[first.saturating_sub(2)..count.min(first + run.len() + 2)].fill(true);
            }
            first += run.len();
        }
        if !changed.iter().zip(&niche).any(|(&changed, &niche)| changed && !niche) {
            return Self::constant(common);
        }
        let fitted: Vec<_> =
            (0..count).into_par_iter().map(|station| fit_local(window(station)).filter(|_| !niche[station])).collect();
        let outwards = |station: usize| (0..count).flat_map(move |step| [station.wrapping_sub(step), station + step]);
        let nearest = |station: usize| outwards(station).find_map(|k| fitted.get(k)?.clone());
        Self { local: (0..count).filter_map(nearest).collect(), common, start }
    }

    pub fn is_varying(&self) -> bool {
        !self.local.is_empty()
    }

    /// The profiles before and after `chainage`, and the interpolation fraction between them.
    fn find_bracket(&self, chainage: f64) -> (&CrossSection, &CrossSection, f64) {
        let Some(last) = self.local.len().checked_sub(1) else { return (&self.common, &self.common, 0.0) };
        let at = (chainage - self.start).clamp(0.0, last as f64);
        let index = at as usize;
        (&self.local[index], &self.local[(index + 1).min(last)], at - index as f64)
    }

    /// The point at an arc, and the unit normal there, into the air.
    pub fn evaluate(&self, chainage: f64, arc: f64) -> (DVec2, DVec2) {
        if !self.is_varying() {
            return self.common.evaluate(arc);
        }
        let (before, after, fraction) = self.find_bracket(chainage);
        let (a, b) = (before.evaluate(arc), after.evaluate(arc));
        (a.0.lerp(b.0, fraction), a.1.lerp(b.1, fraction).normalize_or(a.1))
    }

    /// The arc whose normal passes through `point`, and the offset along it.
    pub fn project(&self, chainage: f64, point: DVec2) -> (f64, f64) {
        let initial = self.find_bracket(chainage).0.project(point);
        let refine = || project_onto(|arc| self.evaluate(chainage, arc), initial.0, point, TOLERANCE);
        if self.is_varying() { refine() } else { initial }
    }

    /// A faster [`Self::project`], to a few millimetres.
    pub fn project_roughly(&self, chainage: f64, point: DVec2) -> (f64, f64) {
        let guess = self.profile_at(chainage).estimate_arc(point);
        let (closest, normal) = self.evaluate(chainage, guess);
        project_onto(|arc| self.evaluate(chainage, arc), guess + (point - closest).dot(normal.perp()), point, 0.02)
    }

    /// The profile that is nearest to a chainage.
    pub fn profile_at(&self, chainage: f64) -> &CrossSection {
        let (before, after, fraction) = self.find_bracket(chainage);
        if fraction < 0.5 { before } else { after }
    }
}
