//! A heading with a floor, a working face and a niche: what may be bare, and what may not.

use super::*;
use shotcrete::Design;

const THICKNESS: f64 = 0.1;
const FLOOR: f64 = -2.5;
const FACE: f64 = 10.0;
/// The niche is in the left wall, from x = 3.5 to 6.5 and up to z = -0.1. This is the y of its back.
const BACK: f64 = 4.5;

/// A scan of a horseshoe 4 m wide, with every wall offset inwards by `t` and the face by `t_face`.
fn scan_heading(seed: u64, t: f64, t_face: f64) -> Vec<DVec3> {
    let (radius, end) = (2.0 - t, FACE - t_face);
    let in_mouth = |p: &DVec3| p.y > 0.0 && (p.x - 5.0).abs() < 1.5 - t && p.z < -0.1 - t;
    let mut points = sample_surface(seed, 80_000, 0.001, |u, v| horseshoe(end * u, v, radius, -FLOOR));
    points.retain(|p| !in_mouth(p));
    let niche = |x: f64, y: f64, z: f64| {
        DVec3::new(5.0 + (2.0 * x - 1.0) * (1.5 - t), radius + (BACK - 2.0) * y, FLOOR + (2.4 - t) * z)
    };
    let sides = |u, v| [niche(u, 1.0, v), niche(u, v, 1.0), niche(u, v, 0.0), niche(0.0, u, v), niche(1.0, u, v)];
    points.extend((0..5).flat_map(|k| sample_surface(seed + 1 + k as u64, 5000, 0.001, |u, v| sides(u, v)[k])));
    points.extend(sample_surface(seed + 6, 25_000, 0.001, |u, v| DVec3::new(end * u, radius * (2.0 * v - 1.0), FLOOR)));
    let face = sample_surface(seed + 7, 13_000, 0.001, |u, v| DVec3::new(end, 4.0 * u - 2.0, FLOOR + 4.5 * v));
    points.extend(face.into_iter().filter(|&p| radial(p).length() < radius));
    points
}

/// The scans of a heading whose lining is missing where `is_bare` holds.
fn scan_lined_except(is_bare: impl Fn(&DVec3) -> bool, t_face: f64) -> [Vec<DVec3>; 2] {
    let mut lining = scan_heading(11, THICKNESS, t_face);
    lining.retain(|p| !is_bare(p));
    lining.extend(scan_heading(21, 0.0, 0.0).into_iter().filter(is_bare));
    [scan_heading(1, 0.0, 0.0), lining]
}

fn check_lined_except(is_bare: impl Fn(&DVec3) -> bool, t_face: f64, design: &str) -> Check {
    check_in_memory(scan_lined_except(is_bare, t_face), design)
}

fn check_in_memory([rock, lining]: [Vec<DVec3>; 2], design: &str) -> Check {
    let options = build_options(|options| options.design = Design::from_toml(design).unwrap());
    shotcrete::check_points(&to_metres(&rock), &to_metres(&lining), &options, &()).unwrap()
}

/// Of the points of `scan` that satisfy `predicate`, the fraction with a measured cell within 0.1 m.
fn measured_fraction(check: &Check, scan: Vec<DVec3>, predicate: impl Fn(&DVec3) -> bool) -> f64 {
    let cells: Vec<_> = check.maps().flat_map(|(_, map)| map.cells()).map(|cell| cell_position(&cell)).collect();
    let is_measured = |p: DVec3| f64::from(cells.iter().any(|cell| cell.distance(p) < 0.1));
    mean(scan.into_iter().filter(|p| p.z > FLOOR + 0.3 && predicate(p)).step_by(20).map(is_measured))
}

/// Away from the face's rim.
fn is_on_face(p: &DVec3) -> bool {
    p.x > FACE - 0.2 && radial(*p).length() < 1.6
}

#[test]
fn a_sprayed_niche_is_measured_and_passes_beside_a_bare_face() {
    let check = check_lined_except(|_| false, 0.0, "");
    assert_eq!(check.outcome(), Outcome::Accepted, "{check} {:?}", check.warnings());
    assert!(measured_fraction(&check, scan_heading(11, THICKNESS, 0.0), |p| p.y > 1.92) > 0.97);
    assert_eq!(measured_fraction(&check, scan_heading(11, THICKNESS, 0.0), is_on_face), 0.0);
    assert!(check.panels().iter().any(|panel| panel.position[1].0 > BACK - 0.3 && panel.region > 1));
    assert!(check.respray().is_empty() && check.lots().iter().any(|lot| lot.region > 1));
    check.lots().iter().for_each(|lot| assert_near(lot.mean().unwrap().0, 100.0, 3.0));
}

#[test]
fn a_sprayed_face_is_lining() {
    let check = check_lined_except(|_| false, THICKNESS, "");
    assert_eq!(check.verdict(), Verdict::Pass, "{check} {:?}", check.warnings());
    assert!(measured_fraction(&check, scan_heading(11, THICKNESS, THICKNESS), is_on_face) > 0.99);
}

#[test]
fn the_forgotten_back_of_a_niche_fails() {
    let check = check_lined_except(|p| p.y > BACK - 0.3, 0.0, "");
    assert_eq!(check.verdict(), Verdict::Fail, "{check}");
    assert!(check.worst_placement().unwrap().position[1].0 > BACK - 1.0);
    assert!(check.respray().iter().any(|area| area.region > 1));
}

#[test]
fn a_niche_whose_back_was_not_scanned_never_passes() {
    let crop = |scan: Vec<DVec3>| scan.into_iter().filter(|p| p.y < BACK - 0.5).collect();
    assert_eq!(check_in_memory(scan_lined_except(|_| false, 0.0).map(crop), "").verdict(), Verdict::Unverified);
}

#[test]
fn strips_at_the_face_and_the_foot_may_be_bare_as_far_as_the_design_says() {
    let strips = |p: &DVec3| p.x > FACE - 0.8 || p.z < FLOOR + 0.4;
    let exempt = check_lined_except(strips, 0.0, "");
    assert_eq!(exempt.outcome(), Outcome::Accepted, "{exempt} {:?}", exempt.warnings());
    for design in ["lining.unsprayed_at_face_m = 0", "lining.unsprayed_at_foot_m = 0"] {
        assert_ne!(check_lined_except(strips, 0.0, design).outcome(), Outcome::Accepted, "{design}");
    }
    assert_eq!(check_lined_except(|p| p.x > FACE - 2.5, 0.0, "").verdict(), Verdict::Fail);
}

#[test]
fn an_unlined_zone_is_not_assessed() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_lined_except(|p| p.x < 2.5, 0.0));
    let verdict = |to: f64, has_axis: bool| {
        let mut options = CheckOptions::default();
        options.design = Design::from_toml(&format!("[[zone]]\nchainage_m = [-1, {to}]\nlined = false")).unwrap();
        options.axis = has_axis.then(|| dir.write("axis.csv", "x,y,z\n0,0,0\n10,0,0\n"));
        try_check(&rock, &lining, &options).unwrap().verdict()
    };
    assert_eq!(verdict(2.7, true), Verdict::Pass);
    assert_ne!(verdict(1.5, true), Verdict::Pass);
    // Without an axis, nothing says that these scans lie in the zone.
    assert_ne!(verdict(2.7, false), Verdict::Pass);
}

#[test]
fn sparse_scans_give_means_and_sure_failures_but_no_pass() {
    // About 60 points per m².
    let check_sparse = |depth: f64| check_in_memory(scan_tunnel(|_, _| depth).map(|scan| scan[..3500].to_vec()), "");
    let thick = check_sparse(0.12);
    assert_eq!(thick.verdict(), Verdict::Unverified);
    assert!(has_code(&thick, "sparse_scan"));
    assert!(thick.panels().iter().all(|panel| panel.assessment.verdict() == Verdict::Unverified));
    assert!(thick.lots().iter().all(|lot| lot.decision != shotcrete::Decision::Accepted && lot.uncertainty.is_some()));
    assert_near(thick.lots()[0].mean().unwrap().0, 120.0, 2.0);
    for (depth, verdict) in [(0.06, Verdict::Thin), (0.02, Verdict::Fail)] {
        let check = check_sparse(depth);
        assert!(check.panels().iter().any(|panel| panel.assessment.verdict() == verdict), "{check}");
    }
}
