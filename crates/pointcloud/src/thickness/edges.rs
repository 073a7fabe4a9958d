//! Thickness over the edge of a ledge that casts a shadow.
//!
//! A whole strip of lining has that edge as its nearest rock. The edge was seen, although the rock behind it was not. It
//! differs from the rim of a hole in the scan in two ways: the lining turns around it, and the strip is narrow.
//!
//! Lining over a shadow may also find a whole face of rock to one side. The unseen rock may be nearer than that face, so
//! this reading too is kept only in a narrow strip.

use super::MAX_THICKNESS;
use super::surface::{FittedSurface, SurfacePoint};
use glam::Vec3;
use ndarray::ArrayView2;

/// How the edge of a shadow is located.
struct EdgeParameters {
    /// The edge must lie within this angle of the lining's normal, in degrees.
    max_angle: f32,
    /// It lies about this many point spacings beyond the last point. Fitted on simulated jointed rock.
    offset: f32,
}

const DEFAULT_PARAMETERS: EdgeParameters = EdgeParameters { max_angle: 80.0, offset: 0.45 };
/// Mesh removal also removes the last points of an edge, and the few points of a steep ledge.
const MESH_PARAMETERS: EdgeParameters = EdgeParameters { max_angle: 50.0, offset: 1.0 };
/// The standard deviation of that offset, in point spacings, from the same fit.
const EDGE_SD: f32 = 0.35;
/// Lining has turned away from the rock's face if their normals differ by this much, in degrees. Within the same angle
/// of that face's normal, it lies over the face itself.
const MIN_TURN_ANGLE: f32 = 15.0;
/// In void radii. A closest point nearer than this to the lining's normal shows the rock there too, since its patch is
/// that wide.
const MIN_LATERAL_OFFSET: f32 = 2.0;
/// The strip is at most this wide, in metres.
const MAX_STRIP_WIDTH: f32 = 0.35;

impl FittedSurface {
    /// The distance from the `lining` to an edge whose `last` point is nearest to it, and its variance, in metres.
    pub fn distance_to_edge(&self, lining: SurfacePoint, last: Vec3) -> Option<(f32, f32)> {
        let patch = self.fit_patch(last)?;
        let at = patch.find_closest(last, 1.0);
        // The patch is more precise than one point to the extent that its scatter is noise and not relief.
        let edge = last.lerp(patch.point_at(at), (self.noise / patch.residual_sd).powi(2).min(1.0));
        let (to_lining, distance) = (lining.point - edge).normalize_and_length();
        let face = patch.normal_at(at);
        let is_within = |a: Vec3, b: Vec3, degrees: f32| a.dot(b).abs() >= degrees.to_radians().cos();
        let EdgeParameters { max_angle, offset } = if self.has_mesh { MESH_PARAMETERS } else { DEFAULT_PARAMETERS };
        let is_edge = to_lining.dot(lining.normal) >= max_angle.to_radians().cos()
            && (!is_within(face, lining.normal, MIN_TURN_ANGLE) || is_within(face, to_lining, MIN_TURN_ANGLE));
        let lateral = (distance * face.cross(to_lining).length() - offset * patch.spacing()).max(0.0);
        let variance = (EDGE_SD * patch.spacing()).powi(2) + patch.leverage(at) * patch.residual_sd.powi(2);
        is_edge.then_some((lateral.hypot(distance * face.dot(to_lining)), variance + lining.variance))
    }

    /// Whether the `closest` rock is to one side of `lining`, with no scanned rock along its normal. `spacing` is the
    /// point spacing at `closest`, in metres.
    pub fn is_shadow_behind(&self, lining: SurfacePoint, closest: Vec3, spacing: f32) -> bool {
        let (across, void_radius) = (lining.point - closest, self.void_radius(spacing));
        let lateral = across.reject_from_normalized(lining.normal).length();
        if lateral < MIN_LATERAL_OFFSET * void_radius || across.dot(lining.normal) < 0.0 {
            return false;
        }
        let mut depth = across.length();
        // Sphere tracing: the tip can advance by its distance from the rock without crossing it.
        while depth < MAX_THICKNESS {
            let tip = lining.point - lining.normal * depth;
            match self.index.find_nearest(tip, void_radius, MAX_THICKNESS).map(|point| point.distance(tip)) {
                Some(distance) if distance <= void_radius => return false,
                distance => depth += distance.unwrap_or(MAX_THICKNESS),
            }
        }
        true
    }
}

/// Upper bound on the reading of a cell over an edge, interpolated between the `ordinary` readings (NaN elsewhere) on
/// its two sides. `None` if the cell is not in a narrow strip. `cell` is the cell size in metres.
pub(super) fn interpolate_upper_bound(ordinary: ArrayView2<f32>, [i, j]: [usize; 2], cell: f32) -> Option<f32> {
    let across = |[di, dj]: [isize; 2]| {
        let steps = (MAX_STRIP_WIDTH / cell / (di as f32).hypot(dj as f32)).round() as isize + 1;
        let side = |sign: isize| {
            (1..steps).find_map(|k| {
                let index = [i.checked_add_signed(sign * k * di)?, j.checked_add_signed(sign * k * dj)?];
                ordinary.get(index).filter(|depth| !depth.is_nan()).map(|&depth| (k, depth))
            })
        };
        let (before, after) = (side(-1)?, side(1)?);
        let width = before.0 + after.0;
        (width <= steps).then_some(before.1 + (after.1 - before.1) * before.0 as f32 / width as f32)
    };
    super::clutter::SCAN_DIRECTIONS.into_iter().filter_map(across).reduce(f32::max)
}
