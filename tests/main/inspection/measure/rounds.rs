//! One round: scans that also contain earlier lining, and cases in which registration could create false thickness.

use super::*;
use std::sync::atomic::{AtomicUsize, Ordering};

const LENGTH: f64 = 12.0;
/// Where the earlier lining ends.
const EARLIER_END: f64 = 7.0;
const THICKNESS: f64 = 0.12;
const LOW_NOISE: f64 = 0.001;

/// How far the overbreak, which lining follows, lies outside the horseshoe. No stretch of it is like another.
fn overbreak(x: f64, v: f64, drive: f64) -> f64 {
    0.06 * (1.3 * x + 9.0 * v + drive).sin() + 0.05 * (0.17 * x * x - 14.0 * v * drive).cos()
}

/// The ledges between the joints, which lining evens out. Their crests are at 0.
fn ledges(x: f64, v: f64) -> f64 {
    let saw = |at: f64| (at.rem_euclid(1.0) - 0.5).abs();
    0.09 * (saw(x / 0.47 + 3.0 * v) + saw(21.0 * v - 0.3 * x))
}

/// A scan whose surface lies `outside` the horseshoe, by x and by v round it.
fn scan_surface(seed: u64, noise: f64, outside: impl Fn(f64, f64) -> f64) -> Vec<DVec3> {
    sample_surface(seed, 130_000, noise, |u, v| {
        let point = horseshoe(LENGTH * u, v, 2.0, 1.5);
        point + radial(point).normalize() * outside(point.x, v)
    })
}

/// Jointed rock, with lining wherever `is_lined` holds.
fn scan_drive(seed: u64, noise: f64, is_lined: impl Fn(f64) -> bool) -> Vec<DVec3> {
    scan_surface(seed, noise, |x, v| overbreak(x, v, 1.0) + if is_lined(x) { -THICKNESS } else { ledges(x, v) })
}

/// A drive with no ledges, before and after a `layer` was sprayed.
fn scan_smooth_pair(layer: impl Fn(f64, f64) -> f64) -> [Vec<DVec3>; 2] {
    let lining = scan_surface(2, LOW_NOISE, |x, v| overbreak(x, v, 1.0) - layer(x, v));
    [scan_surface(1, LOW_NOISE, |x, v| overbreak(x, v, 1.0)), lining]
}

fn survey_error() -> DAffine3 {
    DAffine3::from_rotation_translation(DQuat::from_rotation_z(0.002), DVec3::new(0.03, -0.025, 0.02))
}

fn distant_frame() -> DAffine3 {
    DAffine3::from_rotation_translation(DQuat::from_rotation_z(2.4) * DQuat::from_rotation_x(0.1), DVec3::splat(70.0))
}

fn try_round([rock, lining]: &[Vec<DVec3>; 2], error: DAffine3, options: &CheckOptions) -> shotcrete::Result<Check> {
    let lining: Vec<_> = lining.iter().map(|&point| error.transform_point3(point)).collect();
    shotcrete::check_points(&to_metres(rock), &to_metres(&lining), options, &())
}

fn round_options() -> CheckOptions {
    build_options(|options| options.round = true)
}

fn check_round(scans: &[Vec<DVec3>; 2], error: DAffine3) -> Check {
    try_round(scans, error, &round_options()).unwrap()
}

fn is_registered(check: &Check) -> bool {
    !parse_summary(check)["registration"].is_null()
}

#[test]
fn a_sound_round_passes_in_any_frame_but_only_if_the_earlier_lining_is_declared() {
    let scans = [scan_drive(1, LOW_NOISE, |x| x < EARLIER_END), scan_drive(2, LOW_NOISE, |_| true)];
    let unregistered = build_options(|options| options.register = false);
    let in_register = try_round(&scans, DAffine3::IDENTITY, &unregistered).unwrap();
    assert_eq!(in_register.verdict(), Verdict::Unverified);
    assert!(has_code(&in_register, "unchanged_stretch") && !is_registered(&in_register));
    for error in [survey_error(), distant_frame()] {
        let check = check_round(&scans, error);
        assert_eq!(check.outcome(), Outcome::Accepted, "{check} {:?}", check.warnings());
        assert!(iter_points(&check).all(|p| p.x > EARLIER_END - 0.1));
        assert!(check.to_string().contains("unchanged and not judged: chainage 0.0 to 7."), "{check}");
        for side in [-1.0, 1.0] {
            let on_wall = |p: DVec3| p.y * side > 1.0;
            assert_near(mean_where(&check, on_wall), mean_where(&in_register, on_wall), 1.0);
        }
    }
}

#[test]
fn a_skipped_ring_never_passes() {
    for noise in [LOW_NOISE, 0.012] {
        let ring = EARLIER_END - 2.0..EARLIER_END;
        let scans = [scan_drive(1, noise, |x| x < ring.start), scan_drive(2, noise, |x| !ring.contains(&x))];
        let check = check_round(&scans, survey_error());
        assert!(check.verdict() >= Verdict::Unverified && has_code(&check, "possible_skipped_ring"), "{check}");
        let known = build_options(|options| options.lined_to = Some(Metres(ring.start)));
        assert_eq!(try_round(&scans, survey_error(), &known).unwrap().verdict(), Verdict::Fail);
    }
}

#[test]
fn a_bare_ring_within_the_new_lining_fails() {
    let scans = [scan_drive(1, LOW_NOISE, |_| false), scan_drive(2, LOW_NOISE, |x| !(5.0..7.5).contains(&x))];
    assert_eq!(check_round(&scans, DAffine3::IDENTITY).verdict(), Verdict::Fail);
}

#[test]
fn the_same_surface_twice_had_nothing_sprayed() {
    let scans = [scan_drive(1, LOW_NOISE, |_| true), scan_drive(2, LOW_NOISE, |_| true).split_off(1000)];
    let check = check_round(&scans, survey_error());
    assert_eq!(check.headline(), "UNVERIFIED: nothing was sprayed between the scans.");
    assert!(check.respray().is_empty() && check.write(TestDirectory::new().path("out"), &()).is_ok());
}

#[test]
fn registration_does_not_absorb_a_thin_uniform_layer() {
    for noise in [LOW_NOISE, 0.015] {
        let scans = [0, 1].map(|k| scan_surface(1 + k, noise, |x, v| overbreak(x, v, 1.0) - 0.012 * k as f64));
        let check = check_round(&scans, DAffine3::IDENTITY);
        assert!(check.verdict() == Verdict::Fail && !is_registered(&check), "{check}");
        assert_near(mean_where(&check, |_| true), 12.0, 2.5);
    }
    assert!(try_round(&scan_smooth_pair(|_, _| 0.012), distant_frame(), &round_options()).is_err());
}

#[test]
fn registration_does_not_absorb_lining_on_one_wall_or_the_roof() {
    let wall = check_round(&scan_smooth_pair(|_, v| 0.1 * (8.0 - 20.0 * v).clamp(0.0, 1.0)), DAffine3::IDENTITY);
    assert_eq!(wall.verdict(), Verdict::Fail);
    assert!(mean_where(&wall, |p| p.y < -1.5) > 95.0 && mean_where(&wall, |p| p.y > 1.0) < 1.0);
    // It is thickest in the crown, just as a scan that was lowered would be.
    let layer = |x: f64, v: f64| 0.05 * horseshoe(x, v, 2.0, 1.5).z.max(0.0) * (1.0 + 0.3 * (2.0 * x + 30.0 * v).sin());
    let roof = check_round(&scan_smooth_pair(layer), DAffine3::IDENTITY);
    assert!(roof.verdict() == Verdict::Fail && mean_where(&roof, |p| p.y.abs() < 0.3) > 90.0, "{roof}");
}

#[test]
fn axial_translation_is_fitted_on_rough_walls_and_reported_on_smooth_ones() {
    let scans = scan_smooth_pair(|x, _| if x > EARLIER_END { 0.1 } else { 0.0 });
    let rough = check_round(&scans, DAffine3::from_translation(DVec3::X * 0.9));
    assert_near(parse_summary(&rough)["registration"]["shift_mm"][0].as_f64().unwrap(), -900.0, 3.0);

    let lining = scan_surface(2, LOW_NOISE, |x, _| if x > EARLIER_END { -0.1 } else { 0.0 });
    let tube = [scan_surface(1, LOW_NOISE, |_, _| 0.0), lining];
    let smooth = check_round(&tube, survey_error());
    assert!(has_code(&smooth, "unconstrained_motion"), "{:?}", smooth.warnings());
    assert_near(mean_where(&smooth, |p| p.x > EARLIER_END + 0.5), 100.0, 0.5);
    assert!(try_round(&tube, distant_frame(), &round_options()).is_err());
}

#[test]
fn a_very_short_unchanged_stretch_is_not_registered_on_and_does_not_pass() {
    let check =
        check_round(&[scan_drive(1, LOW_NOISE, |x| x < 1.2), scan_drive(2, LOW_NOISE, |_| true)], survey_error());
    assert!(check.verdict() >= Verdict::Unverified && !is_registered(&check), "{check}");
}

#[test]
fn scans_of_two_different_drives_never_pass() {
    let other =
        scan_surface(2, LOW_NOISE, |x, v| overbreak(x + 20.0, v, 2.3) - if x > EARLIER_END { THICKNESS } else { 0.0 });
    let scans = [scan_surface(1, LOW_NOISE, |x, v| overbreak(x, v, 1.0)), other];
    assert!(try_round(&scans, distant_frame(), &round_options()).is_err());
    let in_place = try_round(&scans, DAffine3::IDENTITY, &round_options());
    assert!(!in_place.is_ok_and(|check| check.verdict() < Verdict::Unverified));
}

#[test]
fn wire_mesh_in_either_scan_is_not_thickness() {
    for meshed in [0, 1] {
        let mut scans = [0.0, 0.1].map(|t| scan_face(1 + (10.0 * t) as u64, 5000, LOW_NOISE, |_, _| t));
        let wires = |x: f64, y: f64| 0.1 * meshed as f64 + 0.05 + 0.03 * (3.0 * x).sin() * (2.0 * y).cos();
        scans[meshed].extend(scan_face(3, 650, LOW_NOISE, wires));
        let check = check_round(&scans, DAffine3::IDENTITY);
        assert!(rmse(&check, |_| 0.1) < 2.0 && has_code(&check, "wire_mesh"), "{check}");
    }
}

#[test]
fn a_panel_that_could_fail_within_its_uncertainty_is_unverified() {
    let verdict = |survey_error: f64| {
        let mut options = CheckOptions::default();
        let design = format!("lining.required_thickness_mm = 50\nacceptance.survey_error_mm = {survey_error}");
        options.design = shotcrete::Design::from_toml(&design).unwrap();
        let even = |_, _| Some(shotcrete::units::Millimetres(60.0));
        let map = shotcrete::ThicknessMap::from_fn([34, 34], Metres(0.05), even).unwrap();
        shotcrete::check_map(map, &options).unwrap().verdict()
    };
    // By Sjölander's bond width, the default panel needs about 38 mm.
    assert_eq!([5.0, 15.0].map(verdict), [Verdict::Pass, Verdict::Unverified]);
}

#[test]
fn cancellation_during_the_first_pass_is_not_mistaken_for_misalignment() {
    /// Cancels once, at the query with this number, so a swallowed error would go unnoticed by later stages.
    struct CancelAt(usize, AtomicUsize);
    impl shotcrete::Progress for CancelAt {
        fn is_cancelled(&self) -> bool {
            self.1.fetch_add(1, Ordering::Relaxed) == self.0
        }
    }
    let [rock, lining] = scan_tunnel(|_, _| 0.1).map(|scan| to_metres(&scan));
    for query in 0..3 {
        let result = shotcrete::check_points(&rock, &lining, &round_options(), &CancelAt(query, 0.into()));
        assert_eq!(result.unwrap_err().kind(), shotcrete::ErrorKind::Cancelled);
    }
}
