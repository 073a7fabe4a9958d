//! A scan as a moving-least-squares surface. The patch size adapts to noise and density, and holes are not bridged.

use super::mesh_filter::MeshFilter;
use super::patch::{MIN_POINTS, QuadricPatch, TERMS};
use super::{MAX_SCANNER_NOISE, MAX_THICKNESS, Scan};
use crate::scan::Bucket;
use crate::spatial::{PointColumns, VoxelGrid};
use glam::{DVec3, Vec2, Vec3};
use rayon::prelude::*;
use shotcrete_core::error::Result;
use shotcrete_core::stats::quantile;

/// The radii tried for a scan, in metres. A wider patch rounds off the rock's ridges and overstates thickness.
const RADII: [f32; 8] = [0.032, 0.04, 0.05, 0.063, 0.08, 0.1, 0.126, 0.16];
pub const MAX_PATCH_RADIUS: f32 = RADII[RADII.len() - 1];
/// Radii whose mean square errors are within this ratio are equivalent. The smaller one errs less on the thick side.
const ERROR_TOLERANCE: f64 = 1.02;
/// A patch's radius is at least this many times the noise. A smaller ball cuts the noise off, and follows it.
const MIN_RADIUS_SDS: f32 = 5.0;
/// A patch grows until the variance of its fitted height is this fraction of one point's.
const TARGET_LEVERAGE: f32 = 0.5;
const MAX_LEVERAGE: f32 = 1.5;
/// The straight edge of a scan is 1.6 standard deviations from the centroid of a patch centred on it.
const MAX_ECCENTRICITY: f32 = 1.7;
/// A position further than this from every point, in metres, is not measured however sparse the scan.
pub(super) const MAX_VOID_RADIUS: f32 = 0.08;
/// One this near to a point is measured however dense the scan.
const MIN_VOID_RADIUS: f32 = 0.025;
/// Points whose standard deviation exceeds both this, in metres, and this multiple of the noise form no surface.
const MAX_RESIDUAL_SD: f32 = 0.025;
const MAX_NOISE_RATIO: f32 = 2.0;
/// Where wires are left, a patch takes in enough points for the surface to outweigh them.
const LEVERAGE_WITH_MESH: f32 = 0.1;
/// A wire stands this many standard deviations off the surface, and at least this many metres.
const WIRE_SDS: f32 = 2.5;
const MIN_WIRE_OFFSET: f32 = 0.006;
/// Roughness is taken within this radius, in metres, which is about a third of a block between joints.
const TEXTURE_RADIUS: f32 = 0.25;
/// Noise varies over a scan by about this factor, with range and incidence.
const NOISE_SPREAD: f32 = 1.15;
/// The crests of a wave stand this many standard deviations above its mean.
const CREST_SDS: f32 = std::f32::consts::SQRT_2;
/// At a ledge a patch errs by these fractions of its sag and of its excess scatter, as standard deviations. In a noisy
/// scan it cuts this fraction of its sag off a crest. All three were fitted on simulated jointed rock.
const SAG_ERROR: f32 = 0.28;
const EXCESS_ERROR: f32 = 0.4;
const CREST_LOSS: f32 = 0.2;
/// Noise alone bends a patch. The mean square of that sag is about this many times the variance of the points' mean.
const NOISE_SAG_FACTOR: f32 = 30.0;
/// Ratio of consecutive radii, which gives 1.6 times the points.
const GROWTH: f32 = 1.26;
/// The test for a double surface uses this radius, in metres, and needs this many points with more scatter than a good
/// scanner's.
const DOUBLING_RADIUS: f32 = 0.126;
const DOUBLING_POINTS: usize = 30;
const DOUBLING_SD: f32 = 0.005;
/// Kurtosis less the square of skewness is 1 for two levels, 1.8 for an even spread and 3 for noise.
const BIMODAL_THRESHOLD: f32 = 1.55;
/// With a larger square of skewness, the second level holds under an eighth of the points, and is dust.
const MAX_SKEW: f32 = 5.0;
/// Lower bound on any standard deviation, in metres.
const MIN_NOISE: f32 = 1e-4;

/// A point of a fitted surface.
#[derive(Debug, Clone, Copy)]
pub struct SurfacePoint {
    pub point: Vec3,
    /// Its sign is arbitrary.
    pub normal: Vec3,
    /// Of the point along the normal, in m².
    pub variance: f32,
}

pub(super) struct FittedSurface {
    pub index: VoxelGrid,
    /// All the lengths above are multiplied by this. It is over 1 for a sparse scan.
    pub scale: f32,
    pub radius: f32,
    /// Median standard deviation of the points about a patch, in metres.
    pub noise: f32,
    /// The 90th percentile of that standard deviation.
    noise_p90: f32,
    pub has_mesh: bool,
}

impl FittedSurface {
    /// Loads and indexes `buckets` of `scan`, and removes any wire mesh. Its points and `probes` are offsets from `origin`.
    pub fn load(scan: &Scan, buckets: &[Bucket], probes: &[Vec3], origin: DVec3) -> Result<Self> {
        let batches = buckets.iter().map(|bucket| scan.cloud.load_points(bucket, origin)).collect::<Result<_>>()?;
        let mut plain = Self::new(VoxelGrid::new(batches), probes, scan.scale, false);
        let sample = |point: Vec3| scan.coarse.find_sample(origin + point.as_dvec3(), MAX_THICKNESS.into());
        let normal = |point: Vec3| Some(sample(point)?.normal.as_vec3());
        let Some(filter) = MeshFilter::detect(&plain.index, plain.noise, normal) else { return Ok(plain) };
        filter.remove_from(&mut plain.index);
        // A probe may be on a wire, but the points that were kept are not.
        let probes: Vec<_> = probes.iter().filter_map(|&at| plain.index.find_nearest(at, 0.0, MAX_THICKNESS)).collect();
        Ok(Self::new(plain.index, &probes, scan.scale, true))
    }

    /// Selects the smallest radius whose leave-one-out error at `probes`, which are points of the scan, is near the
    /// minimum.
    fn new(index: VoxelGrid, probes: &[Vec3], scale: f32, has_mesh: bool) -> Self {
        let mut surface =
            Self { index, scale, radius: scale * MAX_PATCH_RADIUS, noise: MIN_NOISE, noise_p90: MIN_NOISE, has_mesh };
        let (mut candidates, mut min_error, mut cap) = (Vec::new(), f64::INFINITY, None);
        for radius in RADII.map(|radius| scale * radius) {
            let trials: Vec<_> = probes.par_iter().filter_map(|&probe| surface.cross_validate(probe, radius)).collect();
            let mut sds: Vec<f64> = trials.iter().map(|&(_, sd)| sd.max(MIN_NOISE).into()).collect();
            let Some((noise, noise_p90)) = quantile(&mut sds, 0.5).zip(quantile(&mut sds, 0.9)) else {
                continue;
            };
            if radius < MIN_RADIUS_SDS * noise as f32 && radius < scale * MAX_PATCH_RADIUS {
                continue;
            }
            // Capping the errors keeps dust from deciding.
            let cap = *cap.get_or_insert(5.0 * noise);
            let squares = trials.iter().map(|&(residual, _)| f64::from(residual.abs().max(MIN_NOISE)).min(cap).powi(2));
            let error = squares.sum::<f64>() / trials.len() as f64;
            candidates.push((error, (radius, noise as f32, noise_p90 as f32)));
            min_error = min_error.min(error);
            if error > ERROR_TOLERANCE * min_error {
                break;
            }
        }
        if let Some((_, best)) = candidates.into_iter().find(|&(error, _)| error <= ERROR_TOLERANCE * min_error) {
            (surface.radius, surface.noise, surface.noise_p90) = best;
        }
        surface
    }

    /// The residual of `probe` from a patch fitted without it or any duplicate, and that patch's standard deviation.
    fn cross_validate(&self, probe: Vec3, radius: f32) -> Option<(f32, f32)> {
        let patch = self.fit_growing(radius, |radius| {
            let mut points = self.index.gather_within(probe, radius);
            let mask: Vec<_> =
                points.iter().map(|offset| offset.length_squared() > (MIN_NOISE / 2.0).powi(2)).collect();
            points.retain(mask);
            self.fit_ignoring_mesh(points, probe, radius)
        })?;
        Some((patch.residual(Vec3::ZERO), patch.residual_sd))
    }

    /// A plain fit, unless the scan has mesh. Wires are then too many for the scatter to show them, but the median does.
    fn fit_ignoring_mesh(&self, points: PointColumns, centre: Vec3, radius: f32) -> Option<QuadricPatch> {
        let patch = QuadricPatch::fit(points, centre, radius)?;
        // A patch that has too few points will grow, and would have fewer still without the wires.
        if self.has_mesh && (radius >= self.scale * MAX_PATCH_RADIUS || self.is_constrained(&patch)) {
            return patch.reject_outliers(3, |patch| patch.compute_robust_limit(WIRE_SDS, MIN_WIRE_OFFSET));
        }
        Some(patch)
    }

    /// The excess standard deviation about a wide patch over that about an ordinary one near `position`, in metres.
    pub fn measure_roughness(&self, position: Vec3) -> Option<f32> {
        let centre = self.index.find_nearest(position, self.radius, MAX_THICKNESS)?;
        let (small, radius) = (self.fit_patch(centre)?, self.scale * TEXTURE_RADIUS);
        let wide = self.fit_ignoring_mesh(self.index.gather_within(centre, radius), centre, radius)?;
        Some((wide.residual_sd.powi(2) - small.residual_sd.powi(2)).max(0.0).sqrt())
    }

    /// The variance that a patch adds by rounding off a ledge, in m². It shows in how much the patch bends, and in its
    /// scatter beyond the noise.
    pub fn model_variance(&self, patch: &QuadricPatch) -> f32 {
        let excess = (patch.residual_sd.powi(2) - self.noise.powi(2)).max(0.0);
        let sag = (patch.sag().powi(2) - NOISE_SAG_FACTOR * self.noise.powi(2) / patch.points.len() as f32).max(0.0);
        SAG_ERROR * SAG_ERROR * sag + EXCESS_ERROR * EXCESS_ERROR * excess
    }

    /// The height of the relief that is too fine for a patch to follow: its scatter beyond what noise and chance explain.
    ///
    /// The `lining` is smooth, so it shows what scatter the scanner alone can give, even where rock is rough all over.
    pub fn estimate_relief(&self, patch: &QuadricPatch, seen_from: Vec3, lining: &Self) -> f32 {
        let noise = self.noise.min(lining.noise.max(MAX_SCANNER_NOISE));
        let chance = ((patch.points.len() - TERMS.len()) as f32).sqrt().recip();
        let excess = patch.residual_sd.powi(2) - ((NOISE_SPREAD + chance) * noise).max(lining.noise_p90).powi(2);
        // Much noise hides that scatter. The patch's bend then tells how much of a crest it has cut off.
        let hidden = (1.0 - (MAX_SCANNER_NOISE / noise).powi(2)).max(0.0);
        CREST_SDS * excess.max(0.0).sqrt() + CREST_LOSS * hidden * patch.sag_away_from(seen_from)
    }

    /// Whether the points around `centre` lie on two surfaces, as those of stations that are out of register do.
    pub fn is_doubled(&self, centre: Vec3) -> bool {
        let patch = QuadricPatch::fit(self.index.gather_within(centre, DOUBLING_RADIUS), centre, DOUBLING_RADIUS);
        patch.filter(|patch| patch.points.len() >= DOUBLING_POINTS && patch.residual_sd > DOUBLING_SD).is_some_and(
            |patch| {
                let heights = patch.points.iter().map(|offset| patch.residual(offset) / patch.residual_sd);
                let powers: Vec3 =
                    heights.map(|height| Vec3::new(1.0, height, height * height) * height * height).sum();
                let [second, third, fourth] = (powers / patch.points.len() as f32).to_array();
                let skew = third * third / second.powi(3);
                skew < MAX_SKEW && fourth / (second * second) - skew < BIMODAL_THRESHOLD
            },
        )
    }

    /// The patch around `centre`.
    pub fn fit_patch(&self, centre: Vec3) -> Option<QuadricPatch> {
        let rough_sd = (1.6 * self.noise).max(self.noise_p90.min(2.5 * self.noise));
        // Dust and stray returns stand far off the surface.
        let dust_limit = |patch: &QuadricPatch| (patch.residual_sd > rough_sd).then_some(3.0 * patch.residual_sd);
        let fit = |radius: f32| {
            let points = self.index.gather_within(centre, radius);
            self.fit_ignoring_mesh(points, centre, radius)?.reject_outliers(3, dust_limit)
        };
        let mut patch = self.fit_growing(self.radius, fit)?;
        // What is still rough is an edge in the rock, which a smaller patch follows better.
        let min_radius = (self.scale * RADII[0]).max(MIN_RADIUS_SDS * self.noise);
        while patch.residual_sd > rough_sd && patch.points.len() >= 3 * MIN_POINTS && patch.radius > min_radius {
            let smaller = fit(0.7 * patch.radius).filter(|smaller| smaller.residual_sd < 0.85 * patch.residual_sd);
            let Some(smaller) = smaller.filter(|smaller| self.is_constrained(smaller)) else { break };
            patch = smaller;
        }
        (patch.residual_sd <= (self.scale * MAX_RESIDUAL_SD).max(MAX_NOISE_RATIO * self.noise)).then_some(patch)
    }

    /// The surface at `at` on `patch`; `None` in a hole or beyond the scan's edge.
    pub fn evaluate(&self, patch: &QuadricPatch, at: Vec2) -> Option<SurfacePoint> {
        let has_point = patch.has_point_near(at, self.void_radius(patch.spacing()) / patch.radius);
        let leverage = patch.leverage(at);
        (has_point && leverage <= MAX_LEVERAGE && patch.eccentricity(at) <= MAX_ECCENTRICITY).then(|| SurfacePoint {
            point: patch.point_at(at),
            normal: patch.normal_at(at),
            variance: leverage * patch.residual_sd.max(MIN_NOISE).powi(2),
        })
    }

    /// A position further than this from all points with this `spacing` was not scanned. Both are in metres.
    pub fn void_radius(&self, spacing: f32) -> f32 {
        // For random points, 0.1 % of positions are further than 1.5 mean spacings from a point.
        (1.5 * spacing).clamp(self.scale * MIN_VOID_RADIUS, self.scale * MAX_VOID_RADIUS)
    }

    /// Whether a patch has enough points.
    fn is_constrained(&self, patch: &QuadricPatch) -> bool {
        patch.leverage(Vec2::ZERO) <= if self.has_mesh { LEVERAGE_WITH_MESH } else { TARGET_LEVERAGE }
    }

    /// Fits at increasing radii until the points constrain the patch.
    fn fit_growing(&self, mut radius: f32, fit: impl Fn(f32) -> Option<QuadricPatch>) -> Option<QuadricPatch> {
        while radius < self.scale * MAX_PATCH_RADIUS {
            if let Some(patch) = fit(radius).filter(|patch| self.is_constrained(patch)) {
                return Some(patch);
            }
            radius = (radius * GROWTH).min(self.scale * MAX_PATCH_RADIUS);
        }
        fit(radius)
    }
}
