//! Scans of surfaces whose thickness is known in closed form. They share no code with the product.

use crate::support::TestDirectory;
use glam::{DQuat, DVec3};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use shotcrete::{Cell, Check, CheckOptions};
use std::f64::consts::PI;

pub const GRID_ORIGIN: DVec3 = DVec3::new(674_032.0, 6_580_822.0, -25.0);

/// `count` points of `surface`, whose two arguments run from 0 to 1, with normal noise of `noise` metres.
pub fn sample_surface(seed: u64, count: usize, noise: f64, surface: impl Fn(f64, f64) -> DVec3) -> Vec<DVec3> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut point = || {
        let error = DVec3::from_array([(); 3].map(|()| random.sample(StandardNormal)));
        surface(random.random(), random.random()) + noise * error
    };
    (0..count).map(|_| point()).collect()
}

/// A level face 3 m square, at the height that `z` gives for x and y.
pub fn scan_face(seed: u64, density: usize, noise: f64, z: impl Fn(f64, f64) -> f64) -> Vec<DVec3> {
    sample_surface(seed, 9 * density, noise, |u, v| DVec3::new(3.0 * u, 3.0 * v, z(3.0 * u, 3.0 * v)))
}

/// A horseshoe along x: walls `wall` high under a half circle of `radius`. `v` runs round it from the right.
pub fn horseshoe(x: f64, v: f64, radius: f64, wall: f64) -> DVec3 {
    let arc = v * (PI * radius + 2.0 * wall) - wall;
    let on_arch = arc.clamp(0.0, PI * radius);
    DVec3::new(x, -radius * (on_arch / radius).cos(), radius * (on_arch / radius).sin() - (arc - on_arch).abs())
}

/// A horseshoe 6 m long and 4 m wide, with the lining at a `depth` that depends on x and v.
pub fn scan_tunnel(depth: impl Fn(f64, f64) -> f64) -> [Vec<DVec3>; 2] {
    let lining = |u: f64, v: f64| {
        let rock = horseshoe(6.0 * u, v, 2.0, 1.5);
        rock - DVec3::new(0.0, rock.y, rock.z.max(0.0)).normalize() * depth(6.0 * u, v)
    };
    [sample_surface(1, 60_000, 0.001, |u, v| horseshoe(6.0 * u, v, 2.0, 1.5)), sample_surface(2, 60_000, 0.001, lining)]
}

pub fn transform_points(points: &[DVec3], rotation: DQuat, shift: DVec3) -> Vec<DVec3> {
    points.iter().map(|&point| rotation * point + shift).collect()
}

pub fn format_xyz(points: &[DVec3]) -> String {
    points.iter().map(|p| format!("{:.6} {:.6} {:.6}\n", p.x, p.y, p.z)).collect()
}

pub fn try_check(rock: &[DVec3], lining: &[DVec3], options: &CheckOptions) -> shotcrete::Result<Check> {
    let dir = TestDirectory::new();
    let [rock, lining] =
        [("rock.xyz", rock), ("lining.xyz", lining)].map(|(name, scan)| dir.write(name, format_xyz(scan)));
    shotcrete::check_scans(rock, lining, options, &())
}

pub fn check(rock: &[DVec3], lining: &[DVec3]) -> Check {
    try_check(rock, lining, &CheckOptions::default()).unwrap()
}

pub fn cell_position(cell: &Cell) -> DVec3 {
    DVec3::from_array(cell.position.map(|v| v.0))
}

pub fn parse_summary(check: &Check) -> serde_json::Value {
    serde_json::from_str(&check.to_json()).unwrap()
}

/// The map's length and width in metres.
pub fn map_size(check: &Check) -> [f64; 2] {
    check.map().shape().map(|cells| 0.05 * cells as f64)
}

/// The root-mean-square error in millimetres, against a truth in metres at each cell's position.
pub fn rmse(check: &Check, truth: impl Fn(DVec3) -> f64) -> f64 {
    crate::support::mean(check.map().cells().map(|cell| (cell.thickness.0 - 1e3 * truth(cell_position(&cell))).powi(2)))
        .sqrt()
}

pub fn coverage(check: &Check) -> f64 {
    check.map().statistics().unwrap().coverage
}

/// Points on the side of a rod, at 5,000 a square metre.
pub fn scan_rod(seed: u64, from: DVec3, to: DVec3, radius: f64) -> Vec<DVec3> {
    let (a, b) = (to - from).normalize().any_orthonormal_pair();
    let count = (5000.0 * 2.0 * PI * radius * from.distance(to)) as usize;
    sample_surface(seed, count, 0.001, |u, v| {
        from.lerp(to, u) + radius * (a * (2.0 * PI * v).cos() + b * (2.0 * PI * v).sin())
    })
}

pub const PLATE_HEIGHT: f64 = 0.015;

/// Adds a plate, a nut and a bar of this `length` to a scanned surface with this `normal`.
pub fn add_bolt(points: &mut Vec<DVec3>, head: DVec3, normal: DVec3, length: f64) {
    for point in points.iter_mut().filter(|point| point.distance(head) < 0.08) {
        *point += normal * if point.distance(head) < 0.028 { 0.055 } else { PLATE_HEIGHT };
    }
    points.extend(scan_rod(points.len() as u64, head + normal * PLATE_HEIGHT, head + normal * 0.055, 0.028));
    points.extend(scan_rod(points.len() as u64, head + normal * 0.055, head + normal * length, 0.012));
}
