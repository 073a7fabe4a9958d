//! Finding the reference surface.

use crate::scenes::*;
use crate::support::{assert_near, seeded_config};
use glam::{DQuat, DVec3};
use proptest::prelude::*;
use shotcrete::{CheckOptions, Verdict};
use std::f64::consts::{PI, TAU};

#[test]
fn a_horseshoe_unrolls_to_its_length_and_perimeter_with_one_sign_all_round() {
    let [rock, lining] = scan_tunnel(|_, _| 0.09);
    let check = check(&rock, &lining);
    assert_eq!(parse_summary(&check)["surface"]["kind"], "tunnel");
    assert_near(map_size(&check)[0], 6.0, 0.1);
    assert_near(map_size(&check)[1], PI * 1.955 + 3.0, 0.15);
    assert!(rmse(&check, |_| 0.09) < 1.0 && coverage(&check) > 0.98);
    assert_eq!(check.verdict(), Verdict::Pass);
    for cell in check.map().cells() {
        // Looking along x, the right is towards −y.
        assert_near(cell.chainage.0, cell_position(&cell).x, 0.07);
        assert!(cell.arc.0.abs() < 0.1 || cell.arc.0 * cell_position(&cell).y < 0.0);
    }
}

#[test]
fn other_sections_and_axes_fit_as_tunnels() {
    type Surface = fn(f64, f64, f64) -> DVec3;
    let boxed: Surface = |u, v, t| {
        let arc = (v - 0.5) * (11.0 - 4.0 * t);
        let across = arc.clamp(t - 2.5, 2.5 - t);
        DVec3::new(6.0 * u, across, 3.0 - t - (arc - across).abs())
    };
    let roof: Surface =
        |u, v, t| DVec3::new(6.0 * u, (5.0 - t) * (1.4 * (v - 0.5)).sin(), (5.0 - t) * (1.4 * (v - 0.5)).cos());
    let shaft: Surface = |u, v, t| DVec3::new((1.5 - t) * (TAU * v).cos(), (1.5 - t) * (TAU * v).sin(), 6.0 * u);
    let short: Surface = |u, v, t| horseshoe(2.0 * u, v, 4.0 - t, 3.0);
    let bend: Surface = |u, v, t| {
        DQuat::from_rotation_z(2.0 * u) * (horseshoe(0.0, v, 1.5 - t, 1.0) - 12.0 * DVec3::Y) + 2.0 * u * DVec3::Z
    };
    for (name, surface, length, count) in [
        ("box", boxed, 6.0, 50_000),
        ("roof", roof, 6.0, 40_000),
        ("shaft", shaft, 6.0, 50_000),
        ("short", short, 2.0, 40_000),
        ("bend", bend, 24.08, 120_000),
    ] {
        let check = check(
            &sample_surface(1, count, 0.001, |u, v| surface(u, v, 0.0)),
            &sample_surface(2, count, 0.001, |u, v| surface(u, v, 0.1)),
        );
        assert_eq!(parse_summary(&check)["surface"]["kind"], "tunnel", "{name}");
        assert_near(map_size(&check)[0], length, 0.3);
        assert_near(check.map().statistics().unwrap().median.0, 100.0, 0.5);
        assert!(coverage(&check) > 0.95, "{name}: {}", coverage(&check));
    }
}

#[test]
fn open_face_normal_points_towards_the_lining() {
    let relief = |x: f64, y: f64| 0.05 * (2.0 * x).sin() * (3.0 * y).cos();
    let (rock, lining) = (scan_face(1, 2000, 0.001, relief), scan_face(2, 2000, 0.001, |x, y| relief(x, y) + 0.1));
    for tilt in [0.0, 1.3, PI] {
        let rotation = DQuat::from_rotation_z(0.7) * DQuat::from_rotation_x(tilt);
        let check =
            check(&transform_points(&rock, rotation, GRID_ORIGIN), &transform_points(&lining, rotation, GRID_ORIGIN));
        assert_eq!((parse_summary(&check)["surface"]["kind"].as_str(), check.verdict()), (Some("face"), Verdict::Pass));
        assert_near(check.map().statistics().unwrap().mean.0, 99.6, 0.5);
    }
}

#[test]
fn a_benched_or_convex_face_is_no_tunnel() {
    let bench = |_: f64, y: f64| 0.8 * (y - 1.0).clamp(0.0, 1.0) - 0.4 * y;
    let crest = |_: f64, y: f64| -(0.1 + (y - 1.5).powi(2)).sqrt() * 0.8;
    for shape in [&bench as &dyn Fn(f64, f64) -> f64, &crest] {
        let lean = |points: Vec<DVec3>| transform_points(&points, DQuat::from_rotation_x(0.8), DVec3::ZERO);
        let check =
            check(&lean(scan_face(1, 2000, 0.001, shape)), &lean(scan_face(2, 2000, 0.001, |x, y| shape(x, y) + 0.1)));
        assert!(
            parse_summary(&check)["surface"]["kind"] == "face" && check.map().statistics().unwrap().min.0 > 70.0,
            "{check}"
        );
    }
}

#[test]
fn what_only_one_scan_covers_is_unverified() {
    let [rock, mut lining] = scan_tunnel(|_, _| 0.1);
    lining.retain(|point| point.x < 4.0);
    assert_eq!(check(&rock, &lining).verdict(), Verdict::Unverified);
    let mut options = CheckOptions::default();
    options.chainage = Some("0..3.1".parse().unwrap());
    assert_eq!(try_check(&rock, &lining, &options).unwrap().verdict(), Verdict::Pass);
}

#[test]
fn second_surface_behind_the_first_is_not_ignored() {
    let walls = |seed: u64, t: f64| {
        [scan_face(seed, 1500, 0.001, |_, _| t), scan_face(seed + 2, 1500, 0.001, |_, _| 2.0 + t)].concat()
    };
    let upright = |points: Vec<DVec3>| transform_points(&points, DQuat::from_rotation_x(TAU / 4.0), DVec3::ZERO);
    assert!(check(&upright(walls(1, 0.0)), &upright(walls(2, 0.1))).verdict() >= Verdict::Unverified);
}

proptest! {
    #![proptest_config(seeded_config(5))]

    #[test]
    fn thickness_is_invariant_under_rigid_motion(heading in 0.0..TAU, shift in prop::array::uniform3(-1e3..1e3f64), open: bool) {
        let depth = |x: f64, y: f64| 0.08 + 0.04 * (3.0 * x).sin() * (2.0 * y).cos();
        let [rock, lining] = if open { [scan_face(1, 2000, 0.001, |_, _| 0.0), scan_face(2, 2000, 0.001, depth)] } else { scan_tunnel(|x, v| depth(x, 9.0 * v)) };
        let (turn, shift) = (DQuat::from_rotation_z(heading), GRID_ORIGIN + DVec3::from_array(shift));
        let (before, after) = (check(&rock, &lining), check(&transform_points(&rock, turn, shift), &transform_points(&lining, turn, shift)));
        let ([rings, cells], mut compared) = (before.map().shape(), 0);
        prop_assert_eq!(after.map().shape(), [rings, cells]);
        for (i, j) in (0..rings * cells).map(|k| (k / cells, k % cells)) {
            let Some(cell) = before.map().cell([i, j]) else { continue };
            // Chainage may now be counted from the other end.
            let mut twins = [[i, j], [rings - 1 - i, cells - 1 - j]].into_iter().filter_map(|index| after.map().cell(index));
            if let Some(twin) = twins.find(|twin| cell_position(twin).distance(turn * cell_position(&cell) + shift) < 1e-3) {
                // The first guess is made from other points, so a patch's centre moves a little. The noise is 1 mm.
                compared += usize::from((twin.thickness.0 - cell.thickness.0).abs() < 0.1);
                // A point on a patch's very rim may fall on the other side of it.
                prop_assert!((twin.thickness.0 - cell.thickness.0).abs() < 2.0 * cell.uncertainty.unwrap().0);
            }
        }
        prop_assert!(compared as f64 > 0.99 * before.map().cells().count() as f64, "{compared} of {}", rings * cells);
    }
}
