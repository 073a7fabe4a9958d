//! A simulated scene that no single tube describes: jointed rock, a junction, or both.

use super::drives::{Drives, OVERBREAK, ShapePoint};
use super::joints::JointedRock;
use super::texture::{Texture, compute_thinning};
use super::{MAX_BOLT_OFFSET, ORIGIN, SynthOptions, SyntheticScene, bolts, rotate_to_grid};
use glam::DVec3;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use shotcrete_core::error::{Error, Result};

/// In metres. The thin patch covers most of a panel wherever the bolts are taken to be.
const PATCH_RADII: [f64; 2] = [1.5, 2.1];
/// A shorter main drive, in widths, would leave no wall beside the opening.
const MIN_LENGTH_WIDTHS: f64 = 1.5;
/// In square metres. Every facet is held in memory, at about 5 kB a square metre.
const MAX_JOINTED_AREA: f64 = 100_000.0;
/// Monte Carlo trials that estimate an area to about 1 %.
const AREA_TRIALS: u32 = 200_000;
/// In metres: the step from which the lining's normal is found.
const NORMAL_STEP: f64 = 1e-4;
/// The scans' slices take the streams from 1 upwards, and the bolts take 0.
const SCENE_STREAM: u64 = u64::MAX;

pub(super) struct ExcavationScene {
    drives: Drives,
    texture: Texture,
    joints: Option<JointedRock>,
    thin_patch: Option<ShapePoint>,
    /// The scanner's standard deviation, in metres.
    noise: f64,
    /// The area of walls and roof, if they were smooth.
    sprayed_area: f64,
    floor_area: f64,
}

impl ExcavationScene {
    pub fn new(options: &SynthOptions) -> Result<Self> {
        if options.junction && options.length.0 < MIN_LENGTH_WIDTHS * options.width.0 {
            let cause = format!("a tunnel of {} m is too short for a junction", options.length.0);
            let remedy = format!("Give a length of at least {MIN_LENGTH_WIDTHS} times the width");
            return Err(Error::new("out_of_range", cause, remedy));
        }
        let (drives, texture) = (Drives::new(options), Texture::new(options, options.seed));
        let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
        rng.set_stream(SCENE_STREAM);
        let mut fraction = |hits: &dyn Fn(&mut ChaCha8Rng) -> bool| {
            (0..AREA_TRIALS).filter(|_| hits(&mut rng)).count() as f64 / f64::from(AREA_TRIALS)
        };
        let on_wall = fraction(&|rng| drives.sample_surface(rng).is_some_and(|surface| drives.contains(surface.point)));
        let on_floor = fraction(&|rng| {
            let point = drives.sample_volume(rng).with_z(0.0);
            options.junction && drives.contains(point) && drives.depth(point) < 0.0
        });
        let (sprayed_area, floor_area) = (on_wall * drives.trial_area(), on_floor * drives.plan_area());
        if options.jointed && sprayed_area > MAX_JOINTED_AREA {
            let cause =
                format!("jointed rock may cover {MAX_JOINTED_AREA} square metres, and this is {sprayed_area:.0}");
            return Err(Error::new("out_of_range", cause, "Give a smaller length or width"));
        }
        let joints = options.jointed.then(|| JointedRock::new(&drives, &texture, options.mean.0 / 1e3, &mut rng));
        let thin_patch =
            options.thin_patch.then(|| drives.project(drives.point_on_main(drives.length / 2.0, drives.brow_arc())));
        Ok(Self { drives, texture, joints, thin_patch, noise: options.noise.0 / 1e3, sprayed_area, floor_area })
    }

    /// In metres. On jointed rock it is counted from the facets with their ledges rounded off.
    fn thickness(&self, surface: ShapePoint) -> f64 {
        let distance = self.thin_patch.map(|centre| surface.point.distance(centre.point));
        self.texture.thickness(|noise| noise.sample_3d(surface.point)) * compute_thinning(distance, PATCH_RADII)
    }

    fn lining_depth(&self, surface: ShapePoint) -> f64 {
        match &self.joints {
            Some(joints) => joints.lining_depth(surface, self.thickness(surface)),
            None => self.texture.relief(|noise| noise.sample_3d(surface.point)),
        }
    }

    fn lining_point(&self, surface: ShapePoint) -> DVec3 {
        surface.at_depth(self.lining_depth(surface))
    }

    /// Rock without joints lies the thickness behind the lining, along its normal.
    fn smooth_rock_point(&self, surface: ShapePoint) -> DVec3 {
        let (point, (a, b)) = (self.lining_point(surface), surface.outwards.any_orthonormal_pair());
        let [a, b] =
            [a, b].map(|axis| self.lining_point(self.drives.project(surface.point + NORMAL_STEP * axis)) - point);
        point + self.thickness(surface) * a.cross(b).normalize()
    }

    /// A random point of the walls or the roof, and the direction of the scanner's error there.
    fn sample_wall(&self, is_rock: bool, rng: &mut ChaCha8Rng) -> (DVec3, DVec3) {
        if let Some(joints) = self.joints.as_ref().filter(|_| is_rock) {
            return joints.sample_point(rng);
        }
        loop {
            let Some(surface) = self.drives.sample_surface(rng) else { continue };
            let point = if is_rock { self.smooth_rock_point(surface) } else { self.lining_point(surface) };
            if self.drives.contains(point) {
                return (point, surface.outwards);
            }
        }
    }

    fn is_air(&self, is_rock: bool, point: DVec3) -> bool {
        let depth = self.drives.depth(point);
        if depth.abs() > OVERBREAK {
            return depth < 0.0;
        }
        let surface = self.drives.project(point);
        let depth = (point - surface.point).dot(surface.outwards);
        match &self.joints {
            Some(joints) if is_rock => joints.is_air(point),
            None if is_rock => depth < self.lining_depth(surface) + self.thickness(surface),
            _ => depth < self.lining_depth(surface),
        }
    }

    /// The floor is not sprayed, so the scans differ only in how far it reaches.
    fn sample_floor(&self, is_rock: bool, rng: &mut ChaCha8Rng) -> (DVec3, DVec3) {
        loop {
            let point = self.drives.sample_volume(rng).with_z(0.0);
            if self.drives.contains(point) && self.is_air(is_rock, point) {
                return (point, DVec3::Z);
            }
        }
    }
}

impl SyntheticScene for ExcavationScene {
    fn point_count(&self, density: f64) -> f64 {
        density * (self.sprayed_area + self.floor_area)
    }

    fn sample_point(&self, is_rock: bool, _: u64, _: u64, rng: &mut ChaCha8Rng) -> DVec3 {
        let walls = self.joints.as_ref().filter(|_| is_rock).map_or(self.sprayed_area, JointedRock::area);
        let on_floor = rng.random::<f64>() * (walls + self.floor_area) < self.floor_area;
        let (point, normal) = if on_floor { self.sample_floor(is_rock, rng) } else { self.sample_wall(is_rock, rng) };
        ORIGIN + rotate_to_grid(point + normal * self.noise * rng.sample::<f64, _>(StandardNormal))
    }

    fn sample_bolts(&self, spacing: f64, rng: &mut ChaCha8Rng) -> Vec<DVec3> {
        let head = |nominal: ShapePoint| {
            let (a, b) = nominal.outwards.any_orthonormal_pair();
            let offset: DVec3 =
                [a, b].map(|axis| axis * rng.random_range(-MAX_BOLT_OFFSET..MAX_BOLT_OFFSET)).iter().sum();
            ORIGIN + rotate_to_grid(self.lining_point(self.drives.project(nominal.point + offset)))
        };
        bolts::place_bolts(&self.drives, spacing).into_iter().map(head).collect()
    }

    fn describe_patch(&self) -> Option<String> {
        let DVec3 { x, y, z } = ORIGIN + rotate_to_grid(self.lining_point(self.thin_patch?));
        let location = if self.drives.junction { "on the brow" } else { "in the roof" };
        Some(format!(
            "A patch {location} was sprayed with only 30 % of the thickness.\nIts centre is at x y z: {x:.3} {y:.3} {z:.3}"
        ))
    }
}
