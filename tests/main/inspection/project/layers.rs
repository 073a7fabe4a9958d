//! The ways in which a later scan could make a wrong pass.

use super::{ADD_B, REPORT, assert_diagnostic, first_layer, layer_from, scan_tunnel};
use crate::scenes::transform_points;
use crate::support::{TestDirectory, assert_near};
use glam::{DQuat, DVec3};

#[test]
fn a_survey_error_is_no_respray_and_a_whole_second_layer_is_no_survey_error() {
    let dir = TestDirectory::with_round(|_| 0.06);
    // The error alone would give the left wall 85 mm.
    let is_in_patch = |at: DVec3| at.distance(DVec3::new(2.0, 0.0, 1.2)) < 1.0;
    let patched = scan_tunnel(5, 0.0..4.0, |at| if is_in_patch(at) { 0.11 } else { 0.06 });
    let (rotation, shift) = (DQuat::from_rotation_z(0.002), DVec3::new(0.01, -0.025, -0.015));
    dir.write_scan("patch.xyz", &transform_points(&patched, rotation, shift));
    assert_eq!(dir.run_json("project add p A --lining patch.xyz --out out")["verdict"], "thin");
    for side in [-1.0, 1.0] {
        assert_near(dir.mean_thickness(|at| at.z < 0.0 && at.y * side > 0.0), 59.0, 1.5);
    }
    assert_near(dir.mean_thickness(|at| at.distance(DVec3::new(2.0, 0.0, 1.1)) < 0.6), 110.0, 2.5);

    dir.write_scan("layer.xyz", &scan_tunnel(6, 0.0..4.0, |at| if is_in_patch(at) { 0.14 } else { 0.09 }));
    let layered = dir.run_json("project add p A --lining layer.xyz --out out");
    assert_eq!(layered["verdict"], "pass");
    assert_diagnostic(&layered, "two_layers", "");
    for side in [-1.0, 1.0] {
        assert_near(dir.mean_thickness(|at| at.z < 0.0 && at.y * side > 0.0), 90.0, 1.5);
    }
}

/// A block has come out of the roof, with its lining and this much rock.
fn with_cavity(rock: f64, at: DVec3) -> f64 {
    if (at.x - 1.7).abs() < 0.6 && at.y.abs() < 0.6 { -rock } else { first_layer(at) }
}

#[test]
fn rockfall_invalidates_lining_and_an_older_scan_does_not_restore_it() {
    let dir = TestDirectory::with_accepted_round();
    // It is too deep for any thickness to be measured in it.
    dir.write_scan("fall.xyz", &scan_tunnel(5, 0.0..4.0, |at| with_cavity(0.35, at)));
    let fallen = dir.run_json("project add p A --lining fall.xyz --date 2026-03-09");
    assert_ne!(fallen["verdict"], "pass");
    assert_diagnostic(&fallen, "surface_receded", "");

    dir.write_scan("before.xyz", &scan_tunnel(6, 0.0..4.0, first_layer));
    let late = dir.run_json("project add p A --lining before.xyz --date 2026-03-05");
    assert_ne!(late["verdict"], "pass");
    assert_diagnostic(&late, "scan_out_of_order", "2026-03-05");
}

#[test]
fn rockfall_in_the_next_rounds_scan_invalidates_lining() {
    let dir = TestDirectory::with_accepted_round();
    dir.write_scan("b-rock.xyz", &scan_tunnel(3, 0.0..7.0, |at| with_cavity(0.0, at)));
    dir.write_scan("b.xyz", &scan_tunnel(4, 0.0..7.0, |at| with_cavity(0.0, at) + layer_from(3.0, at)));
    assert_diagnostic(&dir.run_json(ADD_B), "surface_receded", "");
    let whole = dir.run_json(REPORT);
    assert!(whole["outcome"] != "accepted" && whole["rounds"][0]["outcome"] != "accepted");
    assert_near(dir.mean_thickness(|at| (at.x - 1.7).abs() < 0.4 && at.y.abs() < 0.4), 0.0, 1.0);
}

#[test]
fn round_in_another_frame_is_registered_and_its_layer_is_added() {
    let dir = TestDirectory::with_accepted_round();
    let transform =
        |points: Vec<DVec3>| transform_points(&points, DQuat::from_rotation_z(2.0), DVec3::new(300.0, -120.0, 7.0));
    dir.write_scan("b-rock.xyz", &transform(scan_tunnel(3, 0.0..7.0, first_layer)));
    dir.write_scan("b.xyz", &transform(scan_tunnel(4, 0.0..7.0, |at| first_layer(at) + layer_from(3.0, at))));
    dir.run_ok(ADD_B);
    let whole = dir.run_json(REPORT);
    assert!(whole["outcome"] == "accepted" && whole["rounds"][1]["layers"][0]["placed_by"] == "A", "{whole}");
    for (along, thickness) in [(0.2..2.8, 100.0), (3.4..3.8, 200.0), (4.3..6.8, 100.0)] {
        assert_near(dir.mean_thickness(|at| along.contains(&at.x)), thickness, 0.02 * thickness);
    }
}

#[test]
fn a_rock_scan_from_before_the_last_round_does_not_count_that_round_twice() {
    let dir = TestDirectory::with_accepted_round();
    dir.write_scan("b-rock.xyz", &scan_tunnel(3, 0.0..7.0, |_| 0.0));
    dir.run_ok(&format!("{ADD_B} --out out"));
    assert_near(dir.mean_thickness(|at| (0.2..2.8).contains(&at.x)), 100.0, 2.0);
    // Counted twice, it would be 300 mm.
    assert_near(dir.mean_thickness(|at| (3.4..3.8).contains(&at.x)), 200.0, 10.0);
}

#[test]
fn a_withdrawn_round_stays_on_record_and_open_until_it_is_covered_again() {
    let dir = TestDirectory::with_accepted_round();
    dir.run_ok(ADD_B);
    // It is the last, so no gap between rounds gives it away.
    dir.run_ok("project withdraw p B --reason Slip");
    let whole = dir.run_json(REPORT);
    assert!(whole["verdict"] == "unverified" && whole["rounds"][1]["withdrawn"] == true);
    assert_eq!(whole["rounds"][1]["scans"][1]["name"], "b.xyz");
    assert!(dir.read_text("out/report.html").contains("Withdrawn: Slip"));
    assert_diagnostic(&whole, "round_withdrawn", "Round B");
    assert_near(dir.mean_thickness(|at| (3.4..3.8).contains(&at.x)), 100.0, 2.0);

    dir.run_ok(ADD_B);
    assert_eq!(dir.run_json(REPORT)["outcome"], "accepted");
    // What B measured on top of A is all that is left there.
    dir.run_ok("project withdraw p A");
    assert_eq!(dir.run_json(REPORT)["verdict"], "unverified");
    assert_near(dir.mean_thickness(|at| (3.4..3.8).contains(&at.x)), 100.0, 2.0);
}

#[test]
fn withdrawal_does_not_undo_a_rockfall() {
    let dir = TestDirectory::with_accepted_round();
    dir.write_scan("fall.xyz", &scan_tunnel(5, 0.0..4.0, |at| with_cavity(0.35, at)));
    dir.run_ok("project add p A --lining fall.xyz");
    dir.run_ok("project withdraw p A");
    dir.run_ok("project add p A --rock a-rock.xyz --lining a.xyz");
    let whole = dir.run_json(REPORT);
    assert_eq!(whole["verdict"], "unverified");
    assert_diagnostic(&whole, "round_withdrawn", "Round A");
}

#[test]
fn contradicting_holes_still_block_after_a_respray() {
    let dir = TestDirectory::with_accepted_round();
    let cross = [(2.0, 0.0), (2.6, 0.0), (1.4, 0.0), (2.0, 0.6), (2.0, -0.6)];
    let rows: String = (0..).zip(cross).map(|(k, (x, y))| format!("{x},{y},{}\n", 60 + k)).collect();
    dir.write("log.csv", "chainage_m,arc_m,thickness_mm\n".to_owned() + &rows);
    let drilled = dir.run_json("project add p A --holes log.csv --out out");
    assert!(drilled["verdict"] == "unverified" && drilled["rounds"][0]["holes"][0]["name"] == "log.csv");
    dir.write_scan("again.xyz", &scan_tunnel(5, 0.0..4.0, |at| first_layer(at) + if at.z > 0.8 { 0.04 } else { 0.0 }));
    let resprayed = dir.run_json("project add p A --lining again.xyz");
    assert_eq!(resprayed["verdict"], "unverified");
    assert_diagnostic(&resprayed, "holes_contradict_scan", "");
    assert!(resprayed["warnings"].to_string().contains("5 holes"));
}

#[test]
fn a_skipped_ring_prevents_a_pass_until_it_is_sprayed() {
    let dir = TestDirectory::with_accepted_round();
    // It is too narrow to fail a panel.
    let with_ring = |at: DVec3| first_layer(at) + if at.x > 4.25 { 0.13 } else { 0.0 };
    dir.write_scan("b.xyz", &scan_tunnel(4, 0.0..7.0, with_ring));
    let skipped = dir.run_json(ADD_B);
    assert_ne!(skipped["verdict"], "pass");
    assert_diagnostic(&skipped, "stretch_uncovered", "chainage 4.");
    dir.write_scan("ring.xyz", &scan_tunnel(5, 0.0..7.0, |at| with_ring(at).max(0.11 * f64::from(at.x > 4.0))));
    assert_eq!(dir.run_json("project add p B --lining ring.xyz")["outcome"], "accepted");
}
