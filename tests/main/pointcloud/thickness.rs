//! The thickness measured between planes, where it is known exactly.

use crate::scenes::*;
use crate::support::{assert_near, mean};
use glam::DVec3;
use shotcrete::units::Metres;
use shotcrete::{CheckOptions, Method, Verdict};

fn distance_from_centre(point: DVec3) -> f64 {
    (point.x - 1.5).hypot(point.y - 1.5)
}

#[test]
fn noise_does_not_bias_thickness_and_the_uncertainty_matches_the_errors() {
    for (density, noise) in [(400, 0.003), (5000, 0.003), (3000, 0.008)] {
        let check = check(&scan_face(1, density, noise, |_, _| 0.0), &scan_face(2, density, noise, |_, _| 0.08));
        assert!(coverage(&check) > 0.93, "{}", coverage(&check));
        assert_near(check.map().statistics().unwrap().mean.0, 80.0, 0.3);
        let scores = check.map().cells().map(|cell| ((cell.thickness.0 - 80.0) / cell.uncertainty.unwrap().0).powi(2));
        assert_near(mean(scores).sqrt(), 1.0, 0.2);
    }
}

#[test]
fn shortest_is_normal_times_the_cosine_of_the_slope() {
    let (rock, lining) = (scan_face(1, 3000, 0.0, |x, _| -0.3 * (x - 1.5).abs()), scan_face(2, 3000, 0.0, |_, _| 0.1));
    let mut options = CheckOptions::default();
    for (method, factor) in [(Method::Normal, 1.0), (Method::Shortest, 0.3f64.atan().cos())] {
        options.method = method;
        let check = try_check(&rock, &lining, &options).unwrap();
        let on_slope: Vec<_> =
            check.map().cells().filter(|cell| (0.25..1.4).contains(&(cell_position(cell).x - 1.5).abs())).collect();
        assert!(on_slope.len() > 2400);
        for cell in on_slope {
            assert_near(cell.thickness.0, 1e3 * factor * (0.1 + 0.3 * (cell_position(&cell).x - 1.5).abs()), 0.5);
        }
    }
}

#[test]
fn bare_rock_reads_zero_and_is_no_gap() {
    let depth = |x: f64| 0.1 * ((x - 2.0) / 0.3).clamp(0.0, 1.0);
    let check = check(&scan_face(1, 3000, 0.003, |_, _| 0.0), &scan_face(2, 3000, 0.003, |x, _| depth(x)));
    let bare: Vec<_> =
        check.map().cells().filter(|cell| cell_position(cell).x < 1.9).map(|cell| cell.thickness.0).collect();
    assert!(bare.len() > 2100 && bare.iter().filter(|&&t| t != 0.0).count() < bare.len() / 100);
    assert_eq!(check.verdict(), Verdict::Fail);
}

#[test]
fn a_hole_in_either_scan_stays_a_gap() {
    for (holed, radius) in [(0, 0.1), (0, 0.5), (1, 0.1), (1, 0.5)] {
        let mut scans = [scan_face(1, 4000, 0.002, |_, _| 0.0), scan_face(2, 4000, 0.002, |_, _| 0.1)];
        scans[holed].retain(|&point| distance_from_centre(point) > radius);
        let check = check(&scans[0], &scans[1]);
        let nearest =
            check.map().cells().map(|cell| distance_from_centre(cell_position(&cell))).fold(f64::INFINITY, f64::min);
        assert_near(nearest, radius, 0.045);
        assert!(check.map().cells().all(|cell| cell.thickness.0 < 106.0));
        assert_eq!(check.verdict(), if radius > 0.2 { Verdict::Unverified } else { Verdict::Pass });
    }
}

#[test]
fn relief_too_fine_for_the_scan_does_not_read_as_lining() {
    // Under a flat lining 60 mm above ridges 150 mm apart, the nearest rock is always a crest.
    let ridges = |x: f64, _: f64| -0.8 * (x - 0.15 * (x / 0.15).round()).abs();
    let check = check(&scan_face(1, 400, 0.002, ridges), &scan_face(2, 400, 0.002, |_, _| 0.06));
    let truth = mean((0..75).map(|x| 60f64.hypot(f64::from(x) + 0.5)));
    assert!(check.map().statistics().unwrap().mean.0 < truth + 2.0, "{check}");
    assert!(check.diagnostics().any(|diagnostic| diagnostic.code() == "unresolved_relief"));
}

#[test]
fn dust_does_not_bias_the_surface() {
    let dusty = |seed: u64, z: f64| {
        let dust = sample_surface(seed + 9, 100, 0.0, |u, v| {
            DVec3::new(3.0 * u, 3.0 * v, z + 0.02 + 0.1 * (977.0 * u).fract())
        });
        [scan_face(seed, 4000, 0.002, |_, _| z), dust].concat()
    };
    let check = check(&dusty(1, 0.0), &dusty(2, 0.1));
    assert!(rmse(&check, |_| 0.1) < 1.5 && coverage(&check) > 0.9, "{} {}", rmse(&check, |_| 0.1), coverage(&check));
}

#[test]
fn governing_thickness_is_independent_of_cell_size() {
    let rock = scan_face(1, 2000, 0.001, |_, _| 0.0);
    let lining = scan_face(2, 2000, 0.001, |x, y| 0.08 + 0.03 * (5.0 * x).sin() * (4.0 * y).cos());
    let mut options = CheckOptions::default();
    options.cell = Metres(0.25);
    let (fine, coarse) = (check(&rock, &lining), try_check(&rock, &lining, &options).unwrap());
    assert_eq!(coarse.map().shape(), [12, 12]);
    let [fine, coarse] = [fine, coarse].map(|check| check.worst_placement().unwrap().assessment.governing());
    assert_eq!(fine, coarse);
}
