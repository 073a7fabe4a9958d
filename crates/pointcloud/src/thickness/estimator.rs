//! Thickness at one position: finds the lining, and then the rock behind it.

use super::surface::{FittedSurface, SurfacePoint};
use super::{MAX_THICKNESS, Method};
use glam::Vec3;

/// A patch is used out to this many radii from its centre. Further out, a new one is fitted.
const TRUST_RADIUS: f32 = 0.4;
/// One step of a search moves at most this many radii.
const MAX_STEP: f32 = 0.8;
/// Nearest-neighbour searches that move a poor guess onto the surface.
const MAX_SEARCHES: usize = 3;
/// Added to the previous distance to give the initial search radius, in metres.
const SEARCH_MARGIN: f32 = 0.02;
/// The previous intersection is the initial guess for a ray that crosses its plane within this distance, in metres.
const WARM_START_DISTANCE: f32 = 0.08;
/// A surface further than this in front of a guess, in metres, may be an object with lining behind it.
const MAX_WARM_START_OFFSET: f32 = 0.1;
const MAX_FITS: usize = 5;
/// A step that reduces the distance by less than this, in metres, ends the search.
const TOLERANCE: f32 = 2e-4;
/// A fit whose model error exceeds this, in metres, could be on a cable.
const SUSPECT_ERROR: f32 = 0.004;
/// A crest lies at most this many spacings to the side of the nearest scanned point, and this many in front of it.
const CREST_LATERAL_OFFSET: f32 = 1.0;
const CREST_HEIGHT: f32 = 0.25;

/// A thickness in metres, which is negative if the rock is in front.
#[derive(Clone, Copy)]
pub(super) struct DepthEstimate {
    pub metres: f32,
    pub variance: f32,
    /// Whether it was measured to the edge of a shadow.
    pub is_to_edge: bool,
}

/// The closest point of the fitted rock.
struct ClosestPoint {
    surface: SurfacePoint,
    /// How much nearer the crests of rough rock may stand, in metres.
    relief: f32,
    /// Point spacing, in metres.
    spacing: f32,
    is_suspect: bool,
}

/// Measures consecutive cells, and starts each search from the previous result.
pub struct DistanceEstimator<'a> {
    rock: &'a FittedSurface,
    lining: &'a FittedSurface,

    /// Distances found by the previous searches for the rock and for the lining, in metres.
    last_depth: f32,
    last_offset: f32,
    last_lining: Option<SurfacePoint>,
}

impl<'a> DistanceEstimator<'a> {
    pub(super) fn new(rock: &'a FittedSurface, lining: &'a FittedSurface) -> Self {
        Self { rock, lining, last_depth: 0.1, last_offset: 0.1, last_lining: None }
    }

    /// Intersects the line through `guess` along `outward` with the lining. The normal points into the air.
    pub(crate) fn intersect_lining(&self, guess: Vec3, outward: Vec3) -> Option<SurfacePoint> {
        let hit = intersect_surface(self.lining, guess, guess, outward)?;
        Some(SurfacePoint { normal: hit.normal * hit.normal.dot(outward).signum(), ..hit })
    }

    /// Like [`Self::intersect_lining`], for a `guess` that may be far from the lining.
    pub(crate) fn search_lining(&mut self, guess: Vec3, outward: Vec3) -> Option<SurfacePoint> {
        let (mut on_line, radius) = (guess, self.lining.radius);
        // The nearest point lies to the side on a slope, so each search brings the next one closer.
        for search in 0..MAX_SEARCHES {
            let expected = if search == 0 { self.last_offset + SEARCH_MARGIN } else { radius };
            let nearest = self.lining.index.find_nearest(on_line, expected, MAX_THICKNESS)?;
            if search == 0 {
                self.last_offset = nearest.distance(guess);
            }
            let along = (nearest - on_line).dot(outward);
            on_line += outward * along;
            if along.abs().min(nearest.distance(on_line)) < TRUST_RADIUS * radius
                && let Some(hit) = self.intersect_lining(on_line, outward)
            {
                return Some(hit);
            }
        }
        self.intersect_lining(on_line, outward)
    }

    /// Like [`Self::search_lining`], starting from the previous intersection.
    pub(crate) fn track_lining(&mut self, guess: Vec3, outward: Vec3) -> Option<SurfacePoint> {
        let expected = self.last_lining.and_then(|last| {
            let along = (last.point - guess).dot(last.normal) / outward.dot(last.normal);
            Some(guess + outward * along)
                .filter(|point| along < MAX_WARM_START_OFFSET && point.distance(last.point) < WARM_START_DISTANCE)
        });
        let hit = expected.and_then(|point| self.intersect_lining(point, outward));
        let hit = hit.filter(|hit| hit.point.distance(guess) < MAX_THICKNESS);
        self.last_lining = hit.or_else(|| self.search_lining(guess, outward));
        self.last_lining
    }

    /// The thickness under the point `lining`.
    pub(super) fn measure_thickness(&mut self, lining: SurfacePoint, method: Method) -> Option<DepthEstimate> {
        let (nearest, closest) = self.search_rock(lining.point, lining.normal)?;
        let Some(ClosestPoint { surface: closest, relief, spacing, .. }) = closest else {
            let (metres, variance) = self.rock.distance_to_edge(lining, nearest)?;
            return (method == Method::Shortest).then_some(DepthEstimate { metres, variance, is_to_edge: true });
        };
        let across = lining.point - closest.point;
        let shortest = across.length().copysign(across.dot(lining.normal));
        let (metres, variance) = match method {
            // The crests of rough rock stand nearer than the patch fitted through them.
            Method::Shortest => {
                let square = nearest.distance_squared(lining.point) - (CREST_LATERAL_OFFSET * spacing).powi(2);
                let lower_bound = (square.max(0.0).sqrt() - CREST_HEIGHT * spacing).max(0.0);
                ((shortest - relief).max(lower_bound).min(shortest), lining.variance + closest.variance)
            }
            Method::Normal => {
                let bottom = self.trace_normal(lining, shortest)?;
                let cosine = bottom.normal.dot(lining.normal).abs().max(0.1);
                let depth = (lining.point - bottom.point).dot(lining.normal);
                (depth, lining.variance + bottom.variance / (cosine * cosine))
            }
        };
        let is_to_edge = method == Method::Shortest && self.rock.is_shadow_behind(lining, closest.point, spacing);
        (metres.abs() <= MAX_THICKNESS).then_some(DepthEstimate { metres, variance, is_to_edge })
    }

    /// The closest point of the fitted rock. `outward` points away from the rock.
    pub fn find_nearest_rock(&mut self, point: Vec3, outward: Vec3) -> Option<SurfacePoint> {
        Some(self.search_rock(point, outward)?.1?.surface)
    }

    /// The nearest scanned rock point, and the closest point of the fitted rock, found by descent from it.
    ///
    /// If the descent leads into a hole in the scan, the second is `None`: the hole's boundary would overstate the
    /// thickness.
    fn search_rock(&mut self, point: Vec3, outward: Vec3) -> Option<(Vec3, Option<ClosestPoint>)> {
        let nearest = self.rock.index.find_nearest(point, self.last_depth + SEARCH_MARGIN, MAX_THICKNESS)?;
        self.last_depth = nearest.distance(point);
        let closest = self.descend(point, nearest);
        if closest.as_ref().is_none_or(|closest| closest.is_suspect)
            && let Some(next) = self.rock.find_past_obstacle(point, outward, nearest)
        {
            return Some((next, self.descend(point, next)));
        }
        Some((nearest, closest))
    }

    fn descend(&self, point: Vec3, mut centre: Vec3) -> Option<ClosestPoint> {
        for fit in 1..=MAX_FITS {
            let patch = self.rock.fit_patch(centre)?;
            let at = patch.find_closest(point, MAX_STEP);
            let (trusted, closest) = (at.clamp_length_max(TRUST_RADIUS), patch.point_at(at));
            // On a sharp crest each side's patch points across to the other, and the search ends there.
            if patch.point_at(trusted).distance(point) - closest.distance(point) < TOLERANCE || fit == MAX_FITS {
                let SurfacePoint { normal, variance, .. } = self.rock.evaluate(&patch, trusted)?;
                let model_variance = self.rock.model_variance(&patch);
                return Some(ClosestPoint {
                    surface: SurfacePoint { point: closest, normal, variance: variance + model_variance },
                    relief: self.rock.estimate_relief(&patch, point, self.lining),
                    spacing: patch.spacing(),
                    is_suspect: model_variance > SUSPECT_ERROR.powi(2),
                });
            }
            centre = closest;
        }
        None
    }

    /// Intersects the lining's normal with the rock, like a drilled hole. The depth is at least `shortest`.
    fn trace_normal(&self, lining: SurfacePoint, shortest: f32) -> Option<SurfacePoint> {
        let mut depth = shortest;
        // Sphere tracing: the tip can advance by its distance from the rock without crossing it.
        for _ in 0..30 {
            let tip = lining.point - lining.normal * depth;
            let nearest = self.rock.index.find_nearest(tip, 0.03, MAX_THICKNESS)?;
            if nearest.distance(tip) < self.rock.radius.max(0.05)
                && let Some(bottom) = intersect_surface(self.rock, nearest, tip, lining.normal)
            {
                return Some(bottom);
            }
            depth += nearest.distance(tip).max(0.01).copysign(shortest);
            if depth.abs() > MAX_THICKNESS {
                break;
            }
        }
        None
    }
}

/// Intersects a line with `surface`, searching from `centre`.
fn intersect_surface(surface: &FittedSurface, mut centre: Vec3, origin: Vec3, direction: Vec3) -> Option<SurfacePoint> {
    for _ in 0..MAX_FITS {
        let patch = surface.fit_patch(centre)?;
        let at = patch.intersect_line(origin, direction)?;
        let result = patch.point_at(at.clamp_length_max(MAX_STEP));
        // A patch centred far off the surface saw only a small cap of it.
        if result.distance(centre) <= TRUST_RADIUS * patch.radius {
            return surface.evaluate(&patch, at);
        }
        centre = result;
    }
    None
}
