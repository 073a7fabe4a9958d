//! Registration on a declared stable stretch and on control points.

use super::*;

/// A rough tunnel that is sprayed from x = 3 on, and its lining's scan moved by `error`.
fn scan_partly_sprayed(roughness: f64, error: DAffine3) -> [Vec<DVec3>; 2] {
    let surface = |u: f64, v: f64, t: f64| {
        let rock = horseshoe(8.0 * u, v, 2.0, 1.5);
        rock + radial(rock).normalize() * (roughness * (24.0 * u).sin() * (25.0 * v).cos() - t)
    };
    let lining = |u: f64, v: f64| error.transform_point3(surface(u, v, 0.09 * (16.0 * u - 6.0).clamp(0.0, 1.0)));
    [sample_surface(1, 90_000, 0.002, |u, v| surface(u, v, 0.0)), sample_surface(2, 90_000, 0.002, lining)]
}

fn check_with_stable([rock, lining]: &[Vec<DVec3>; 2], stretch: &str) -> shotcrete::Result<Check> {
    try_check(rock, lining, &build_options(|options| options.stable = Some(stretch.parse().unwrap())))
}

/// The root-mean-square difference of two maps of the same cells, in millimetres.
fn compute_rms_difference(a: &Check, b: &Check) -> f64 {
    let square = |cell: shotcrete::Cell| {
        let other = b.map().cells().find(|other| cell_position(other).distance(cell_position(&cell)) < 0.04)?;
        Some((other.thickness.0 - cell.thickness.0).powi(2))
    };
    mean(a.map().cells().filter(|cell| cell.chainage.0 > 4.0).step_by(101).filter_map(square)).sqrt()
}

#[test]
fn a_stable_stretch_removes_survey_error_and_is_not_assessed() {
    let rotation = DQuat::from_scaled_axis(DVec3::new(0.002, -0.001, 0.002));
    let error = DAffine3::from_rotation_translation(rotation, DVec3::new(0.03, 0.025, -0.02));
    let scans = scan_partly_sprayed(0.06, error);
    let [rock, exact] = scan_partly_sprayed(0.06, DAffine3::IDENTITY);
    let options = build_options(|options| options.register = false);
    let [truth, unregistered] = [&exact, &scans[1]].map(|lining| try_check(&rock, lining, &options).unwrap());
    let registered = check_with_stable(&scans, "0..2.9").unwrap();
    let [before, after] = [&unregistered, &registered].map(|check| compute_rms_difference(check, &truth));
    assert!(before > 15.0 && after < 1.0, "{before} {after}");
    for code in ["not_registered", "negative_thickness", "asymmetric_walls"] {
        assert!(has_code(&unregistered, code) && !has_code(&registered, code), "{code}");
    }
    let stable = registered.diagnostics().find(|diagnostic| diagnostic.code() == "stable_not_assessed").unwrap();
    assert_eq!((stable.location().unwrap().chainage, stable.blocks_pass()), ([Metres(0.0), Metres(2.9)], false));
    assert!(!has_code(&registered, "unconstrained_motion"));
    assert!(registered.panels().iter().chain(registered.worst_placement()).all(|panel| panel.chainage.0 > 3.6));
    assert_near(parse_summary(&registered)["registration"]["rotation_mrad"].as_f64().unwrap(), 3.0, 0.15);
    let uncertainty = |check: &Check| check.map().statistics().unwrap().median_uncertainty.unwrap().0;
    assert!(uncertainty(&registered) > uncertainty(&truth));
    assert_eq!(check_with_stable(&scans, "4..7.5").unwrap_err().code(), "stable_stretch_sprayed");
}

#[test]
fn a_smooth_stable_stretch_does_not_constrain_the_direction_along_it() {
    let scans = scan_partly_sprayed(0.0, DAffine3::from_translation(DVec3::new(0.0, 0.02, 0.01)));
    let check = check_with_stable(&scans, "0..2.9").unwrap();
    let expected = serde_json::json!(["a shift along the chainage's direction"]);
    assert_eq!(parse_summary(&check)["registration"]["unconstrained"], expected);
    assert_near(mean_where(&check, |p| p.x > 4.0), 90.0, 0.3);
}

#[test]
fn control_points_join_scans_of_different_frames() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_tunnel(|_, _| 0.09));
    let (turn, shift) = (DQuat::from_scaled_axis(DVec3::new(0.1, 0.05, 2.0)), DVec3::new(40.0, -7.0, 3.0));
    let targets = [[0.0, 2.0, -1.0], [0.0, -2.0, 0.0], [6.0, 2.0, 0.0], [6.0, -1.0, 1.7], [3.0, 0.0, 2.0]];
    let pair = |p: DVec3, error: f64| format_xyz(&[p + GRID_ORIGIN, turn * p + shift + error]).replacen('\n', " ", 1);
    let table = |blunder: f64| {
        let row = |k: usize| format!("T{k} {}", pair(targets[k].into(), if k == 4 { blunder } else { 0.0 }));
        "name rock_x rock_y rock_z lining_x lining_y lining_z\n".to_owned() + &(0..5).map(row).collect::<String>()
    };
    let rock = transform_points(&rock, DQuat::IDENTITY, GRID_ORIGIN);
    let check_with = |table: String| {
        let options = build_options(|options| options.control = Some(dir.write("control.txt", table)));
        try_check(&rock, &transform_points(&lining, turn, shift), &options)
    };
    let check = check_with(table(0.0)).unwrap();
    assert!(rmse(&check, |_| 0.09) < 1.0 && check.verdict() == Verdict::Pass);
    let clustered = [[0.0, 0.0], [0.3, 0.0], [0.0, 0.3]].map(|[x, y]| pair(DVec3::new(x, y, 2.0), 0.0));
    let weak = check_with(clustered.concat()).unwrap();
    assert!(weak.verdict() == Verdict::Unverified && has_code(&weak, "weak_registration"));
    let error = check_with(table(0.05)).unwrap_err();
    assert!(error.code() == "control_point_blunder" && error.to_string().contains("line 6"), "{error}");
}

#[test]
fn stations_that_are_out_of_register_do_not_pass() {
    let [rock, mut lining] = scan_tunnel(|_, _| 0.1);
    assert_eq!(check(&rock, &lining).verdict(), Verdict::Pass);
    lining.iter_mut().step_by(2).for_each(|point| point.z -= 0.03);
    let check = check(&rock, &lining);
    assert_eq!(check.verdict(), Verdict::Unverified);
    assert!(has_code(&check, "doubled_lining") && parse_summary(&check)["scan_doubts"][0].is_string(), "{check}");
}
