//! The smooth shape of a drive or a junction, as a signed distance that is negative inside the tunnel.
//!
//! x runs along the main drive, y to its left, and z up from the floor. The side drive leaves to the left.

use super::SynthOptions;
use glam::{DVec2, DVec3};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use std::f64::consts::FRAC_PI_2;

/// The height of the walls under the arch.
const WALL_PER_WIDTH: f64 = 0.4;
/// The side drive's size, and its length beyond the wall, in those of the main drive's section.
const SIDE_SCALE: f64 = 0.9;
const SIDE_WIDTHS: f64 = 1.5;
/// Corners are rounded this far to each side, in widths.
const ROUNDING_WIDTHS: f64 = 0.2;
/// In metres, besides twice the thickness. In a tighter corner, the rock behind a rough lining would fold over.
const MIN_ROUNDING: f64 = 0.6;
/// The side drive closes this many times faster than a sphere behind the main axis, so it does not cut the far wall.
const CLOSING: f64 = 3.0;
/// Points are sampled within this many widths of the surface. A thicker shell is faster, but biased in the corners.
const SHELL_WIDTHS: f64 = 0.03;
/// The surface is drawn this far past its ends and below its floor, in metres, so that it can be cut cleanly.
const OVERRUN: f64 = 0.5;
/// In metres: more than rough rock usually lies outside the smooth shape.
pub(super) const OVERBREAK: f64 = 1.0;
/// Projection tolerance in metres, far below the resolution of the stored scans.
const TOLERANCE: f64 = 1e-8;
/// Newton's method needs one step on a wall, and about four in a corner.
const MAX_ITERATIONS: usize = 10;

/// A horseshoe: a half circle on two walls.
#[derive(Debug, Clone, Copy)]
pub(super) struct Horseshoe {
    pub radius: f64,
    pub wall: f64,
}

#[derive(Debug, Clone, Copy)]
struct SignedDistance {
    value: f64,
    gradient: DVec3,
}

/// A point on the smooth shape.
#[derive(Debug, Clone, Copy)]
pub(super) struct ShapePoint {
    pub point: DVec3,
    /// The unit normal into the rock.
    pub outwards: DVec3,
}

impl ShapePoint {
    pub fn at_depth(&self, depth: f64) -> DVec3 {
        self.point + depth * self.outwards
    }
}

impl Horseshoe {
    pub fn new(width: f64) -> Self {
        Self { radius: width / 2.0, wall: WALL_PER_WIDTH * width }
    }
    /// From the crown to the foot of either wall.
    pub fn half_arc(self) -> f64 {
        self.radius * FRAC_PI_2 + self.wall
    }

    pub fn area(self) -> f64 {
        self.radius * (self.radius * FRAC_PI_2 + 2.0 * self.wall)
    }

    /// The offset from the axis and the height, at `arc` from the crown and `depth` outside the section.
    pub fn point(self, arc: f64, depth: f64) -> DVec2 {
        let on_arch = arc.clamp(-self.radius * FRAC_PI_2, self.radius * FRAC_PI_2);
        let ((sin, cos), radius) = ((on_arch / self.radius).sin_cos(), self.radius + depth);
        DVec2::new(radius * sin, self.wall + radius * cos - (arc - on_arch).abs())
    }

    /// `offset` is from the axis, in plan.
    fn distance(self, offset: DVec2, height: f64) -> SignedDistance {
        let (gradient, length) = offset.extend((height - self.wall).max(0.0)).normalize_and_length();
        SignedDistance { value: length - self.radius, gradient }
    }
}

/// The minimum of `a` and `b`, smoothed where they are within `radius` of each other, and the weight of `a` in it.
pub(super) fn smooth_min(a: f64, b: f64, radius: f64) -> (f64, f64) {
    let weight = (0.5 + 0.5 * (b - a) / radius).clamp(0.0, 1.0);
    (b + weight * (a - b) - radius * weight * (1.0 - weight), weight)
}

impl SignedDistance {
    fn union(self, other: Self, rounding: f64) -> Self {
        let (value, weight) = smooth_min(self.value, other.value, rounding);
        Self { value, gradient: other.gradient.lerp(self.gradient, weight) }
    }

    fn inverse(self) -> Self {
        Self { value: -self.value, gradient: -self.gradient }
    }
}

/// A box that points are sampled in.
#[derive(Debug, Clone, Copy)]
struct SamplingBox {
    low: DVec3,
    size: DVec3,
}

pub(super) struct Drives {
    pub length: f64,
    pub main: Horseshoe,
    /// The side drive's section. The thin patch lies where its brow would be, even if there is no junction.
    pub side: Horseshoe,
    pub junction: bool,
    /// The y of the end wall.
    pub side_end: f64,
    pub rounding: f64,
    shell: f64,
    /// One for each drive. They do not overlap, and are equally high.
    boxes: Vec<SamplingBox>,
}

impl Drives {
    pub fn new(options: &SynthOptions) -> Self {
        let (length, width) = (options.length.0, options.width.0);
        let main = Horseshoe::new(width);
        let side = Horseshoe { radius: SIDE_SCALE * main.radius, wall: SIDE_SCALE * main.wall };
        let side_end = main.radius + SIDE_WIDTHS * width;
        let rounding = (ROUNDING_WIDTHS * width).max(MIN_ROUNDING + 2.0 * options.mean.0 / 1e3);
        let shell = SHELL_WIDTHS * width;

        // Rounding moves the surface by at most a quarter of its radius.
        let margin = OVERBREAK.max(rounding / 4.0 + 2.0 * shell);
        let bounds = |low: DVec2, high: DVec2| SamplingBox {
            low: low.extend(-OVERRUN),
            size: (high - low).extend(OVERRUN + main.wall + main.radius + margin),
        };
        let half_width = main.radius + margin;
        let mut boxes = vec![bounds(DVec2::new(-OVERRUN, -half_width), DVec2::new(length + OVERRUN, half_width))];
        if options.junction {
            let (middle, half) = (length / 2.0, side.radius + margin);
            boxes.push(bounds(DVec2::new(middle - half, half_width), DVec2::new(middle + half, side_end + margin)));
        }
        Self { length, main, side, junction: options.junction, side_end, rounding, shell, boxes }
    }

    /// The arc on the main drive, to the left, at which the side drive's crown meets it.
    pub fn brow_arc(&self) -> f64 {
        self.main.radius * ((self.side.wall + self.side.radius - self.main.wall) / self.main.radius).acos()
    }

    pub fn point_on_main(&self, chainage: f64, arc: f64) -> DVec3 {
        let across = self.main.point(arc, 0.0);
        DVec3::new(chainage, across.x, across.y)
    }

    fn distance(&self, point: DVec3) -> SignedDistance {
        let main = self.main.distance(DVec2::new(0.0, point.y), point.z);
        if !self.junction {
            return main;
        }
        let mut tube = self.side.distance(DVec2::new(point.x - self.length / 2.0, CLOSING * point.y.min(0.0)), point.z);
        tube.gradient.y *= CLOSING;
        let beyond_end = SignedDistance { value: self.side_end - point.y, gradient: DVec3::NEG_Y };
        main.union(tube.inverse().union(beyond_end, self.rounding).inverse(), self.rounding)
    }

    /// Roughly how far `point` lies in the rock.
    pub fn depth(&self, point: DVec3) -> f64 {
        self.distance(point).value
    }

    /// Projects a point that is near the surface on to it, by Newton's method.
    pub fn project(&self, mut point: DVec3) -> ShapePoint {
        let mut distance = self.distance(point);
        for _ in 0..MAX_ITERATIONS {
            if distance.value.abs() < TOLERANCE {
                break;
            }
            point -= distance.value / distance.gradient.length_squared() * distance.gradient;
            distance = self.distance(point);
        }
        ShapePoint { point, outwards: distance.gradient.normalize() }
    }

    /// Whether a point is above the floor and between the main drive's open ends.
    pub fn contains(&self, point: DVec3) -> bool {
        point.z >= 0.0 && (0.0..=self.length).contains(&point.x)
    }

    /// The area in plan that [`Self::sample_volume`] samples.
    pub fn plan_area(&self) -> f64 {
        self.boxes.iter().map(|bounds| bounds.size.x * bounds.size.y).sum()
    }

    pub fn sample_volume(&self, rng: &mut ChaCha8Rng) -> DVec3 {
        let main = &self.boxes[0];
        let in_side = self.junction && rng.random::<f64>() * self.plan_area() > main.size.x * main.size.y;
        let bounds = &self.boxes[usize::from(in_side)];
        bounds.low + bounds.size * DVec3::from_array(rng.random())
    }

    /// One trial of rejection sampling, uniform over the surface.
    pub fn sample_surface(&self, rng: &mut ChaCha8Rng) -> Option<ShapePoint> {
        let point = self.sample_volume(rng);
        let SignedDistance { value, gradient } = self.distance(point);
        (value * value < self.shell * self.shell * gradient.length_squared()).then(|| self.project(point))
    }

    /// The surface area at which every trial would be accepted.
    pub fn trial_area(&self) -> f64 {
        self.plan_area() * self.boxes[0].size.z / (2.0 * self.shell)
    }
}
