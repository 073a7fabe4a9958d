//! Bolt ends, cables, straps and ledges on a level face, where the thickness is known in closed form.

use crate::scenes::*;
use crate::support::assert_near;
use glam::{DVec2, DVec3};
use shotcrete::Check;

const DENSITY: usize = 5000;
const NOISE: f64 = 0.001;

fn scan_plane(seed: u64, z: f64) -> Vec<DVec3> {
    scan_face(seed, DENSITY, NOISE, |_, _| z)
}

/// The thinnest and the thickest cell, in millimetres.
fn thickness_range(check: &Check) -> (f64, f64) {
    let all = check.map().cells().map(|cell| cell.thickness.0);
    all.fold((f64::MAX, f64::MIN), |(low, high), t| (low.min(t), high.max(t)))
}

fn format_exclusions(check: &Check) -> String {
    parse_summary(check)["left_out"].to_string()
}

#[test]
fn a_bolt_on_the_lining_adds_no_thickness_although_it_is_not_listed() {
    let mut lining = scan_plane(2, 0.1);
    add_bolt(&mut lining, DVec3::new(1.5, 1.5, 0.1), DVec3::Z, 0.15);
    let check = check(&scan_plane(1, 0.0), &lining);
    assert!(thickness_range(&check).1 < 104.0 && coverage(&check) > 0.97, "{:?}", thickness_range(&check));
    assert!(format_exclusions(&check).contains("bolt ends"));
}

#[test]
fn under_a_bolt_on_the_rock_only_its_plate_is_missing_from_the_thickness() {
    let mut rock = scan_plane(1, 0.0);
    add_bolt(&mut rock, DVec3::new(1.5, 1.5, 0.0), DVec3::Z, 0.15);
    let check = check(&rock, &scan_plane(2, 0.2));
    let (thinnest, thickest) = thickness_range(&check);
    assert!(thinnest > 200.0 - 1e3 * PLATE_HEIGHT - 10.0 && thickest < 204.0, "{thinnest} {thickest}");
    assert!(format_exclusions(&check).contains("bolt ends"));
}

#[test]
fn a_cable_in_the_rocks_scan_is_not_taken_for_the_rock() {
    let mut rock = scan_plane(1, 0.0);
    rock.extend(scan_rod(3, DVec3::new(0.0, 1.5, 0.15), DVec3::new(3.0, 1.5, 0.15), 0.02));
    let check = check(&rock, &scan_plane(2, 0.2));
    let over: Vec<_> = check.map().cells().filter(|cell| (cell_position(cell).y - 1.5).abs() < 0.2).collect();
    let correct = over.iter().filter(|cell| (cell.thickness.0 - 200.0).abs() < 5.0).count();
    assert!(correct as f64 > 0.9 * 8.0 * 60.0, "{correct} of {}", over.len());
}

#[test]
fn a_strap_in_either_scan_never_reads_as_thickness() {
    let strapped =
        |seed, z: f64| scan_face(seed, DENSITY, NOISE, move |_, y| if (y - 1.5).abs() < 0.08 { z + 0.05 } else { z });
    assert!(thickness_range(&check(&strapped(1, 0.0), &scan_plane(2, 0.1))).1 < 104.0);
    let check = check(&scan_plane(1, 0.0), &strapped(2, 0.1));
    assert!(
        thickness_range(&check).1 < 110.0 && format_exclusions(&check).contains("objects on the lining"),
        "{:?}",
        thickness_range(&check)
    );
}

#[test]
fn lining_over_a_ledge_is_measured_to_the_edge_that_casts_the_shadow() {
    // Rock rises at 30° to an edge at x = 1.5. The scanner saw nothing of the next 0.15 m, where the rock lies 0.1 m lower.
    let slope = 30f64.to_radians().tan();
    let mut rock = scan_face(1, DENSITY, NOISE, |x, _| if x < 1.5 { slope * (x - 1.5).max(-0.4) } else { -0.1 });
    rock.retain(|p| !(1.5..1.65).contains(&p.x));
    let check = check(&rock, &scan_plane(2, 0.15));
    let is_over_edge = |p: DVec3| (1.45..1.65).contains(&p.x) && (0.2..2.8).contains(&p.y);
    let over: Vec<_> = check.map().cells().filter(|cell| is_over_edge(cell_position(cell))).collect();
    assert!(over.len() > 100, "{}", over.len());
    let error =
        |cell: &shotcrete::Cell| cell.thickness.0 - 1e3 * DVec2::new(cell_position(cell).x - 1.5, 0.15).length();
    assert_near(crate::support::mean(over.iter().map(error)), 0.0, 4.0);
    assert!(over.iter().all(|cell| error(cell) < 15.0));
}

#[test]
fn lining_over_a_wide_shadow_is_not_measured_to_a_face_beside_it() {
    // A scanner that looks along the rock sees a step that faces it, and nothing of the metre before that step.
    let mut rock = scan_plane(1, 0.0);
    rock.retain(|p| !(0.5..1.5).contains(&p.x));
    rock.iter_mut().filter(|p| p.x >= 1.5).for_each(|p| p.z += 0.2);
    let step = scan_plane(3, 0.0).into_iter().filter(|p| p.x < 0.2).map(|p| DVec3::new(1.5 + p.z, p.y, p.x));
    rock.extend(step);
    // It is 0.1 m thick over the unseen rock, up to a ramp that climbs the step.
    let check = check(&rock, &scan_face(2, DENSITY, NOISE, |x, _| (x - 1.2).clamp(0.1, 0.3)));
    let over_shadow = check.map().cells().filter(|cell| (0.6..1.3).contains(&cell_position(cell).x));
    let thickest = over_shadow.map(|cell| cell.thickness.0).fold(0.0, f64::max);
    assert!(thickest < 110.0, "{thickest}");
    let over_seen =
        check.map().cells().filter(|cell| cell_position(cell).x > 1.7 && (cell.thickness.0 - 100.0).abs() < 5.0);
    assert!(over_seen.count() > 20 * 55);
}
