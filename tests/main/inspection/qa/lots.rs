//! Lots, the uncertainty of a verdict, virtual drilling and volumes.

use super::{CHECK, ZONED, check_bolted, collect_column, is_within, parse_number, write_inputs};
use crate::support::{TestDirectory, assert_near, list_codes};

#[test]
fn the_minimum_is_a_mean_over_the_stated_area() {
    // A patch of 0.25 m² at 20 mm, and one bare cell.
    let lining = |x, y| match () {
        () if is_within(x, 1.0, 1.5) && is_within(y, 1.0, 1.5) => 20.0,
        () if is_within(x, 3.0, 3.05) && is_within(y, 2.0, 2.05) => 0.0,
        () => 100.0,
    };
    for (rules, minimum, limit, verdict) in [
        ("", 80.0, 0.0, "accepted"),
        ("minimum_fraction = 0.8", 80.0, 60.0, "accepted"),
        ("minimum_mm = 81", 80.0, 81.0, "rejected"),
        ("minimum_fraction = 1.1\nminimum_mm = 40", 80.0, 82.5, "rejected"),
        ("averaging_area_m2 = 0.25", 20.0, 60.0, "rejected"),
        ("averaging_area_m2 = 0.25\nminimum_fraction = 0\nminimum_mm = 20", 20.0, 20.0, "accepted"),
        ("averaging_area_m2 = 0.0025", 0.0, 60.0, "rejected"),
        ("mean_fraction = 1.32", 80.0, 0.0, "rejected"),
    ] {
        let dir = write_inputs([4.0, 3.0], lining, &format!("[acceptance]\n{rules}"));
        let output = dir.run(&format!("{CHECK} --strict"));
        let lot = &dir.read_rows("out/lots.csv")[0];
        assert_eq!(["minimum_mm", "minimum_limit_mm"].map(|key| parse_number(lot, key)), [minimum, limit], "{rules}");
        assert_near(parse_number(lot, "mean_mm"), 100.0 - (0.25 * 80.0 + 0.0025 * 100.0) / 12.0, 0.005);
        assert_eq!((lot["verdict"].as_str(), output.status.success()), (verdict, verdict == "accepted"), "{rules}");
        // Every panel passes, which must not hide a rejected lot.
        assert!(output.stdout.starts_with(if verdict == "accepted" { b"PASS" } else { b"NOT " }), "{rules}");
    }
}

#[test]
fn lots_end_at_zones_and_take_their_requirement() {
    let dir = write_inputs([12.0, 3.0], |_, _| 100.0, &format!("acceptance.lot_length_m = 5\n{ZONED}"));
    let summary = dir.run_json(CHECK);
    let lots = dir.read_rows("out/lots.csv");
    assert_eq!(collect_column(&lots, "chainage_to_m"), ["4.000", "5.000", "8.000", "9.000", "10.000", "12.000"]);
    assert_eq!(collect_column(&lots, "zones"), ["", "Fault", "Fault", "", "Loose", "Loose"]);
    assert_eq!(collect_column(&lots, "verdict").join(" "), "accepted rejected rejected accepted accepted accepted");
    assert!(summary["headline"].as_str().unwrap().contains("75 to 110 mm by zone"));
    // 25 mm beyond the requirement, on the 8 by 3 m outside the fault.
    assert_near(summary["volume"]["beyond_required_m3"].as_f64().unwrap(), 0.6, 1e-4);
}

#[test]
fn a_lot_that_is_narrower_than_the_averaging_square_is_its_own_minimum() {
    let zone = "[acceptance]\nmean_fraction = 0\nminimum_fraction = 0.8\n[[zone]]\nchainage_m = [2, 2.3]\nrequired_thickness_mm = 130";
    let dir = write_inputs([4.0, 3.0], |_, _| 100.0, zone);
    dir.run_ok(CHECK);
    let lot = &dir.read_rows("out/lots.csv")[1];
    assert_eq!((parse_number(lot, "mean_limit_mm"), lot["verdict"].as_str()), (0.8 * 130.0, "rejected"));
}

#[test]
fn every_failing_placement_rejects_its_lot_and_a_gap_leaves_one_unverified() {
    // The strips meet the contract's limits, and lie between the panels of the nominal pattern.
    let lining = |x, y| match () {
        () if is_within(x, 2.55, 4.25) => 24.0,
        () if is_within(x, 7.65, 9.35) => 28.0,
        () if is_within(x, 14.0, 14.9) && is_within(y, 0.5, 1.5) => f64::NAN,
        () => 90.0,
    };
    let design = "lining.required_thickness_mm = 25\nacceptance.lot_length_m = 6";
    let dir = write_inputs([23.8, 2.0], lining, design);
    assert_eq!(dir.run_json(CHECK)["panels"]["fail"], 0);
    let lots = dir.read_rows("out/lots.csv");
    assert_eq!(collect_column(&lots, "verdict"), ["rejected", "rejected", "unverified", "accepted"]);
    assert_eq!(collect_column(&lots, "reason"), ["a panel fails", "a panel fails", "a panel is unverified", ""]);
}

#[test]
fn a_large_gap_between_passing_panels_leaves_the_lot_unverified() {
    for (side, headline) in [(0.9, "PASS"), (1.0, "NOT ACCEPTED: 1 of 1 lot unverified")] {
        let gap = |at| is_within(at, 1.2, 1.2 + side);
        let dir = write_inputs([3.4, 3.4], |x, y| if gap(x) && gap(y) { f64::NAN } else { 120.0 }, "");
        assert!(check_bolted(&dir, [2, 2])["headline"].as_str().unwrap().starts_with(headline), "{side}");
    }
}

#[test]
fn a_verdict_within_twice_the_uncertainty_is_marked() {
    let lining = |x: f64, _| [78.5, 77.5, 72.5, 71.5][(x / 1.7) as usize];
    let dir = write_inputs([6.8, 1.7], lining, "acceptance.survey_error_mm = 1.2");
    // With 0.9 mm of its own in each cell, that makes 1.5 mm.
    dir.write("map.csv", dir.read_text("map.csv").replace('\n', ",0.9\n").replacen("0.9", "uncertainty_mm", 1));
    assert_eq!(check_bolted(&dir, [4, 1])["marginal_panels"], 2);
    let panels = dir.read_rows("out/panels.csv");
    assert_eq!(collect_column(&panels, "verdict"), ["pass", "pass", "thin", "thin"]);
    assert_eq!(collect_column(&panels, "could_be"), ["", "thin", "pass", ""]);
    assert_eq!(collect_column(&panels, "uncertainty_mm"), ["1.50"; 4]);
}

#[test]
fn virtual_drilling_rejects_where_a_hole_meets_a_thin_spot() {
    // Five of the crosses have a hole in any one cell.
    let spot = |x, y| is_within(x, 2.5, 2.6) && is_within(y, 2.5, 2.6);
    let dir = write_inputs([5.1, 5.1], |x, y| if spot(x, y) { 59.0 } else { 100.0 }, "");
    let holes = &check_bolted(&dir, [3, 3])["five_hole"];
    let positions = (102 - 24) * (102 - 24);
    assert_eq!((holes["positions"].as_i64(), holes["accept_when_thin"].as_f64()), (Some(positions), None));
    assert_near(holes["wrong_rate"].as_f64().unwrap(), 5.0 * 4.0 / positions as f64, 1e-4);
}

#[test]
fn virtual_drilling_agrees_with_an_independent_simulation() {
    // From a numpy program, for a mean of 100 mm, COV 0.32, θ 0.8 m and a required 75 mm. The tolerance is for one map.
    let dir = TestDirectory::new();
    dir.run_ok("simulate --mean 100 --cov 0.32 --theta 0.8 --seed 1 --map 30x30 --out field");
    let holes = &dir.run_json("check --map field/thickness.csv --out out")["five_hole"];
    assert_near(holes["accept_rate"].as_f64().unwrap(), 0.706, 0.05);
    assert_near(holes["reject_when_sound"].as_f64().unwrap(), 0.284, 0.05);
}

#[test]
fn volume_follows_the_lining_and_gives_the_rebound() {
    // 4 by 3 m on the map, on a slope of 3 in 4, which makes 15 m². A fifth of it is a gap.
    let dir = write_inputs([4.0, 3.0], |_, y| if is_within(y, 1.2, 1.8) { f64::NAN } else { 100.0 }, "");
    let row = |row: &super::Row| {
        let (x, y) = (parse_number(row, "chainage_m"), parse_number(row, "arc_m"));
        format!("{x},{y},{},{x},{y},{}\n", 0.75 * x, row["thickness_mm"])
    };
    let rows: String = dir.read_rows("map.csv").iter().map(row).collect();
    dir.write("map.csv", format!("x,y,z,chainage,arc,thickness\n{rows}"));
    let volume = &dir.run_json(&format!("{CHECK} --delivered 2"))["volume"];
    for (key, expected) in [("in_place_m3", 1.2), ("beyond_required_m3", 0.3), ("in_gaps_m3", 0.3), ("rebound", 0.25)] {
        assert_near(volume[key].as_f64().unwrap(), expected, 1e-4);
    }
    assert!(list_codes(&dir.run_json(&format!("{CHECK} --delivered 1"))).contains(&"more_than_delivered"));
}

#[test]
fn invalid_rules_and_flags_are_errors() {
    let dir = write_inputs([2.0, 2.0], |_, _| 100.0, "[acceptance]\nminimum_fraction = 80");
    dir.assert_error(CHECK, "out_of_range", &["design.toml", "line 2", "acceptance.minimum_fraction", "0 to 2"]);
    dir.assert_rejected("check --map map.csv --out out --delivered -3", &["--delivered", "cubic metres"]);
    dir.assert_rejected("check --map map.csv --out out --export pdf", &["\"pdf\" is no export", "ply"]);
    dir.assert_error("check --map map.csv --out out --export panel-2", "panel_unknown", &["panel 2", "panels.csv"]);
}

#[test]
fn a_bare_patch_rejects_its_lot_and_is_planned_for_respray() {
    let accepted = |size: [f64; 2], design: &str| {
        let is_bare = |x: f64, y: f64| (2.4..2.4 + size[0]).contains(&x) && (0.7..0.7 + size[1]).contains(&y);
        let dir = write_inputs([5.1, 1.7], |x, y| if is_bare(x, y) { 0.0 } else { 130.0 }, design);
        let result = check_bolted(&dir, [3, 1]);
        assert_eq!(result["verdict"], "pass");
        let is_accepted = result["acceptance"]["verdict"] == "accepted";
        assert_eq!(dir.read_rows("out/respray.csv").is_empty(), is_accepted);
        is_accepted
    };
    assert!(!accepted([0.3, 0.3], "") && accepted([0.25, 0.25], "") && accepted([0.7, 0.2], ""));
    assert!(accepted([0.3, 0.3], "acceptance.bare_patch_m = 0"));
    assert!(!accepted([0.2, 0.2], "acceptance.bare_patch_m = 0.2"));
}

#[test]
fn a_patch_that_the_survey_error_could_explain_is_bare() {
    let verdict = |error: u32| {
        let is_patch = |x: f64, y: f64| is_within(x, 2.4, 2.7) && is_within(y, 0.7, 1.0);
        let design = format!("acceptance.survey_error_mm = {error}");
        let dir = write_inputs([5.1, 1.7], |x, y| if is_patch(x, y) { 8.0 } else { 150.0 }, &design);
        check_bolted(&dir, [3, 1])["acceptance"]["verdict"].clone()
    };
    assert_eq!([verdict(2), verdict(6)], ["accepted", "rejected"]);
}

#[test]
fn a_lining_that_is_mostly_in_no_panel_gets_a_warning() {
    for (panels, is_warned) in [(1, true), (2, false)] {
        let dir = write_inputs([5.1, 1.7], |_, _| 130.0, "");
        let result = check_bolted(&dir, [panels, 1]);
        assert_eq!(list_codes(&result).contains(&"mostly_in_no_panel"), is_warned);
        assert_eq!(result["warnings"].to_string().contains("67 %"), is_warned);
    }
}
