//! Surfaces in the scans that are not lining.

use super::*;
use std::f64::consts::PI;

#[test]
fn floor_face_muck_and_a_machine_are_excluded_and_reported() {
    let mut scans = scan_tunnel(|_, _| 0.1);
    for (seed, points) in (10..).step_by(5).zip(&mut scans) {
        points.extend(sample_surface(seed, 25_000, 0.002, |u, v| DVec3::new(6.0 * u, 3.8 * v - 1.9, -1.5)));
        let face = sample_surface(seed + 1, 14_000, 0.002, |u, v| DVec3::new(6.0, 4.0 * u - 2.0, 3.5 * v - 1.5));
        points.extend(face.into_iter().filter(|&p| radial(p).length() < 1.9));
        points.extend(sample_surface(seed + 2, 4000, 0.002, |u, v| DVec3::new(1.0 + 2.0 * u, 1.2, 1.5 * v - 1.2)));
    }
    let check = check(&scans[0], &scans[1]);
    assert_eq!(check.verdict(), Verdict::Pass, "{check}");
    assert!(iter_points(&check).all(|p| p.z > -1.5 && radial(p).length() > 1.88));
    let exclusions = parse_summary(&check)["left_out"].as_array().unwrap().clone();
    for (kind, area, tolerance) in [("floor", 22.8, 4.0), ("tunnel face", 11.4, 3.5), ("objects", 3.0, 1.2)] {
        let exclusion = exclusions.iter().find(|item| item["kind"] == kind).unwrap();
        assert_near(exclusion["area_m2"].as_f64().unwrap(), area, tolerance);
    }
}

#[test]
fn a_duct_is_never_lining_and_a_deep_fill_is() {
    // The rock has a hollow that takes 400 mm, and the duct's underside is nearer the rock than that.
    let hollow = |p: DVec3| if p.y > 1.0 { 0.32 * (-((p.x - 3.0).powi(2) + p.z.powi(2)) / 2.0).exp() } else { 0.0 };
    let duct = |u: f64, v: f64| DVec3::new(6.0 * u, 0.12 * (PI * v).cos(), 1.79 - 0.12 * (PI * v).sin());
    for in_both in [false, true] {
        let [mut rock, mut lining] = scan_tunnel(|_, _| 0.08);
        rock.iter_mut().for_each(|point| point.y += hollow(*point));
        for (seed, points) in [(3, &mut lining), (4, &mut rock)].into_iter().take(1 + usize::from(in_both)) {
            points.retain(|point| point.y.abs() > 0.13);
            points.extend(sample_surface(seed, 8000, 0.001, duct));
        }
        let check = check(&rock, &lining);
        assert!(iter_points(&check).all(|p| radial(p).length() > 1.9), "{in_both}");
        let deepest = check.map().cells().max_by(|a, b| a.thickness.0.total_cmp(&b.thickness.0)).unwrap();
        assert!(cell_position(&deepest).distance(DVec3::new(3.0, 1.92, 0.0)) < 0.3);
        assert_near(deepest.thickness.0, 400.0, 10.0);
    }
}

#[test]
fn a_flat_duct_is_followed_where_it_passes_close_to_rough_lining() {
    let rock = |x: f64, y: f64| 0.07 * (2.5 * x).sin() + 0.02 * (3.0 * y).cos();
    let under_duct = |y: f64| (1.2..1.9).contains(&y);
    let lining = |x, y| if under_duct(y) { 0.23 } else { rock(x, y) + 0.09 };
    let check = check(&scan_face(1, 3000, 0.001, rock), &scan_face(2, 3000, 0.001, lining));
    assert!(check.verdict() == Verdict::Unverified && iter_points(&check).all(|p| !under_duct(p.y)));
    assert!(coverage(&check) > 0.65);
}

#[test]
fn bolt_plates_are_not_lining() {
    let (dir, bolts) = (TestDirectory::new(), [[0.6, 0.6], [2.3, 0.6], [0.6, 2.3], [2.3, 2.3]]);
    let plates = |x: f64, y: f64| if bolts.iter().any(|[a, b]| (x - a).hypot(y - b) < 0.08) { 0.1 } else { 0.08 };
    let list = dir.write("bolts.csv", bolts.map(|[x, y]| format!("{x},{y},0.15\n")).concat());
    let (rock, lining) = (scan_face(1, 5000, 0.001, |_, _| 0.0), scan_face(2, 5000, 0.001, plates));
    let check = try_check(&rock, &lining, &build_options(|options| options.bolts = Some(list))).unwrap();
    assert_near(check.panels()[0].assessment.periphery_mean().unwrap().0, 80.0, 0.1);
    assert!(check.map().statistics().unwrap().max.0 < 86.0);
}

#[test]
fn a_wide_sheet_over_bare_roof_is_a_gap() {
    // 4.3 m of the 9.3 m round.
    let sheeted = |v: f64| (0.27..0.73).contains(&v);
    let [rock, lining] = scan_tunnel(|_, v| if sheeted(v) { 0.3 } else { 0.1 });
    let check = check(&rock, &lining);
    assert_eq!(check.verdict(), Verdict::Unverified);
    assert!(check.map().cells().all(|cell| cell.thickness.0 < 150.0));
}

#[test]
fn a_hump_of_rock_at_the_end_is_not_taken_for_the_face() {
    let hump = |p: DVec3| 0.55 * (-p.x * p.x / 4.0 - p.y * p.y).exp() * f64::from(p.z > 0.0);
    let [rock, lining] =
        scan_tunnel(|_, _| 0.1).map(|scan| scan.into_iter().map(|p| p - DVec3::Z * hump(p)).collect::<Vec<_>>());
    let (dir, mut options) = (TestDirectory::new(), CheckOptions::default());
    options.axis = Some(dir.write("axis.csv", "x,y,z\n-1,0,0\n7,0,0\n"));
    let check = try_check(&rock, &lining, &options).unwrap();
    // Its top is half a metre square.
    assert!(iter_points(&check).filter(|p| p.x < 0.5 && p.y.abs() < 0.25).count() > 70);
}
