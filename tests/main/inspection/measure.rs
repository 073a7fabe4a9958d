//! Measuring from scans. The helpers here serve all submodules.

mod bolts;
mod exclusions;
mod headings;
mod junction;
mod regions;
mod registration;
mod rounds;

use crate::scenes::*;
use crate::support::{TestDirectory, assert_near, list_codes, mean};
use glam::{DAffine3, DQuat, DVec3};
use shotcrete::units::Metres;
use shotcrete::{Check, CheckOptions, Outcome, Verdict};

fn build_options(modify: impl FnOnce(&mut CheckOptions)) -> CheckOptions {
    let mut options = CheckOptions::default();
    modify(&mut options);
    options
}

fn to_metres(points: &[DVec3]) -> Vec<[Metres; 3]> {
    points.iter().map(|point| point.to_array().map(Metres)).collect()
}

fn write_pair(dir: &TestDirectory, [rock, lining]: &[Vec<DVec3>; 2]) {
    dir.write("rock.xyz", format_xyz(rock));
    dir.write("lining.xyz", format_xyz(lining));
}

fn has_code(check: &Check, code: &str) -> bool {
    check.diagnostics().any(|diagnostic| diagnostic.code() == code)
}

fn iter_points(check: &Check) -> impl Iterator<Item = DVec3> {
    check.map().cells().map(|cell| cell_position(&cell))
}

/// The mean thickness, in millimetres, of the cells whose point satisfies `predicate`.
fn mean_where(check: &Check, predicate: impl Fn(DVec3) -> bool) -> f64 {
    mean(check.map().cells().filter(|cell| predicate(cell_position(cell))).map(|cell| cell.thickness.0))
}

/// From the core of a horseshoe along x to `point`.
fn radial(point: DVec3) -> DVec3 {
    DVec3::new(0.0, point.y, point.z.max(0.0))
}
