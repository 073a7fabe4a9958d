//! Tests whether a profile, swept along an axis, matches the scanned tunnel.

use super::coarse::{LocatedSample, MAX_DEVIATION};
use super::diagnostic::{ProfileDiagnostic, format_shift};
use super::line::{ProfileLine, ProfileStations, compute_bounds_2d};
use glam::DVec2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::stats::{median, quantile};

/// This many samples of the walls are compared.
const SAMPLE_COUNT: usize = 600;
/// Residuals are capped at this, in metres, so that a niche does not dominate.
const MAX_RESIDUAL: f64 = 1.0;
/// Side drives may make up most of a scan, but at least this fraction lies near the profile. Its median deviation, in
/// metres, is under twice a heavy overbreak.
const MIN_NEAR_FRACTION: f64 = 0.15;
const MAX_MEDIAN_DEVIATION: f64 = 0.8;
/// Another placement is significantly better if it leaves less than this fraction of the misfit.
const SIGNIFICANT_RATIO: f64 = 0.6;
/// If mirroring reduces the misfit by these amounts, in metres, the result is a diagnostic or an error, respectively.
const MIRROR_GAIN: [f64; 2] = [0.05, 0.2];
/// The same thresholds for the length of a translation.
const SHIFT_LIMITS: [f64; 2] = [0.25, 1.0];
/// The pattern search for a translation takes steps of these lengths, in metres, and at most this many of each.
const SHIFT_STEPS: [f64; 5] = [0.8, 0.4, 0.2, 0.1, 0.05];
const MAX_STEPS: usize = 8;
/// This fraction of the samples may lie outside the scan's bounds on each side.
const OUTLIER_FRACTION: f64 = 0.02;
/// No floor has a steeper crossfall.
const MAX_CROSSFALL: f64 = 0.15;

/// Samples of the walls, each with the profile at its chainage.
struct SamplePairs(Vec<(DVec2, ProfileLine)>);

impl SamplePairs {
    /// The mean distance from the profile, after `transform` is applied to every sample.
    fn compute_misfit(&self, transform: impl Fn(DVec2) -> DVec2) -> f64 {
        self.0.iter().map(|(point, line)| line.deviation(transform(*point)).abs().min(MAX_RESIDUAL)).sum::<f64>()
            / self.0.len() as f64
    }

    /// The bounds of the scan and of the profile.
    fn compute_bounds(&self) -> [[DVec2; 2]; 2] {
        let corner = |fraction: f64| {
            let on_axis =
                |axis: usize| quantile(&mut self.0.iter().map(|(point, _)| point[axis]).collect::<Vec<_>>(), fraction);
            DVec2::from_array([0, 1].map(|axis| on_axis(axis).unwrap_or(0.0)))
        };
        let profile = compute_bounds_2d(self.0.iter().flat_map(|(_, line)| line.bounds()));
        [[OUTLIER_FRACTION, 1.0 - OUTLIER_FRACTION].map(corner), profile]
    }

    /// Returns the translation from the profile to the scan, and the remaining misfit.
    fn fit_shift(&self) -> (DVec2, f64) {
        let [scan, profile] = self.compute_bounds().map(|[low, high]| DVec2::new(low.x.midpoint(high.x), high.y));
        let evaluate = |shift: DVec2| (shift, self.compute_misfit(|point| point - shift));
        let better = |a: (DVec2, f64), b: (DVec2, f64)| if b.1 < a.1 { b } else { a };
        let mut best = better(evaluate(DVec2::ZERO), evaluate(scan - profile));
        for length in SHIFT_STEPS {
            for _ in 0..MAX_STEPS {
                let steps = [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y].map(|direction| direction * length);
                let next = steps.into_iter().map(|step| evaluate(best.0 + step)).fold(best, better);
                if std::mem::replace(&mut best, next) == next {
                    break;
                }
            }
        }
        best
    }

    fn is_near_profile(&self) -> bool {
        let deviations = self.0.iter().map(|(point, line)| line.deviation(*point));
        let near: Vec<_> = deviations.filter(|&deviation| deviation < MAX_DEVIATION).collect();
        near.len() as f64 >= MIN_NEAR_FRACTION * self.0.len() as f64
            && median(near.into_iter().map(f64::abs)).is_some_and(|deviation| deviation < MAX_MEDIAN_DEVIATION)
    }
}

/// Rejects a profile that is mirrored, displaced or of another tunnel. `walls` must not be empty.
pub(super) fn check_fit(walls: &[LocatedSample], stations: &ProfileStations) -> Result<Option<ProfileDiagnostic>> {
    let subsample = walls.iter().step_by(walls.len().div_ceil(SAMPLE_COUNT));
    let pairs = SamplePairs(subsample.map(|wall| (wall.point, stations.line_at(wall.chainage))).collect());
    let (misfit, mirrored) =
        (pairs.compute_misfit(|point| point), pairs.compute_misfit(|point| DVec2::new(-point.x, point.y)));
    let (shift, shifted) = pairs.fit_shift();
    let is_mirrored = mirrored < SIGNIFICANT_RATIO * misfit && SIGNIFICANT_RATIO * mirrored < shifted;
    let gain = if is_mirrored { misfit - mirrored } else { 0.0 };
    let distance = if shifted < SIGNIFICANT_RATIO * misfit { shift.length() } else { 0.0 };
    if gain > MIRROR_GAIN[1] {
        let cause = "the profile seems mirrored: the scan fits it far better with left and right exchanged";
        let remedy = "Give offsets as positive to the right, facing rising chainage, and check the axis's direction";
        Err(Error::new("profile_mirrored", cause, remedy))
    } else if distance > SHIFT_LIMITS[1] {
        let cause = format!("the profile is not where the tunnel is: the scan lies about {}", format_shift(shift));
        let remedy = "Check that the axis is this tunnel's, and that offsets and heights are counted from it";
        Err(Error::new("profile_displaced", cause, remedy))
    } else if !pairs.is_near_profile() {
        let [scan, profile] = pairs.compute_bounds().map(|[low, high]| {
            format!("offsets from {:.1} to {:.1} m and heights from {:.1} to {:.1} m", low.x, high.x, low.y, high.y)
        });
        let cause = format!("the profile does not fit the scan: it has {profile}, and the scan's walls have {scan}");
        let remedy = "Check that axis and profile are this tunnel's, the profile's unit, and that heights are upwards";
        Err(Error::new("profile_mismatch", cause, remedy))
    } else if gain > MIRROR_GAIN[0] {
        Ok(Some(ProfileDiagnostic::MayBeMirrored))
    } else {
        Ok((distance > SHIFT_LIMITS[0]).then_some(ProfileDiagnostic::Shifted(shift)))
    }
}

/// Lists what is unusual, though possibly intended, about `stations` for a scan between two chainages.
pub(super) fn list_anomalies(stations: &ProfileStations, [from, to]: [f64; 2]) -> Vec<ProfileDiagnostic> {
    let [first, last] = [0, stations.0.len() - 1].map(|k| stations.0[k].0);
    let is_beyond = stations.0.len() > 1 && (to < first || from > last);
    let mut wall_ends = stations.0.iter().map(|(_, line)| line.ends().map(|arc| line.point_at(arc)));
    let uneven = wall_ends.find(|[left, right]| (left.y - right.y).abs() > MAX_CROSSFALL * (right.x - left.x).max(1.0));
    let uneven = uneven.map(|[left, right]| ProfileDiagnostic::UnevenWallEnds { left: left.y, right: right.y });
    uneven.into_iter().chain(is_beyond.then_some(ProfileDiagnostic::BeyondStations { first, last })).collect()
}
