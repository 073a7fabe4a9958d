//! Stored results: those of an earlier release, and what `merge` and `--map` must keep of any.

use super::copy_fixture;
use crate::inspection::project::assert_diagnostic;
use crate::support::{TestDirectory, assert_near, seeded_config};
use itertools::{Itertools, iproduct};
use proptest::prelude::*;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Check, CheckOptions, Design, MergeOptions, Outcome, Stretch, ThicknessMap};

/// Each line of `actual` must begin with the same line of `expected`.
#[track_caller]
fn assert_only_columns_added(actual: &str, expected: &str) {
    for (actual, expected) in actual.lines().zip_eq(expected.lines()) {
        assert!(actual.starts_with(expected), "{actual}\n{expected}");
    }
}

#[test]
fn format_1_results_merge_unchanged() {
    let dir = copy_fixture("format-1");
    let merged = dir.run_json("merge a b --out merged");
    assert!(merged["format_version"] == 2 && dir.path("merged/regions.json").exists());
    assert_diagnostic(&merged, "parts_not_registered", "2 of the 2");
    assert_only_columns_added(&dir.read_text("merged/panels.csv"), &dir.read_text("merged-panels.csv"));
    let cells = dir.read_text("a/thickness.csv") + dir.read_text("b/thickness.csv").split_once('\n').unwrap().1;
    assert_only_columns_added(&dir.read_text("merged/thickness.csv"), &cells);
}

#[test]
fn format_2_result_keeps_its_regions_and_panels() {
    let dir = copy_fixture("format-2");
    for command in ["merge junction", "check --map junction/thickness.csv"] {
        assert_diagnostic(&dir.run_json(&format!("{command} --out out")), "unknown", "Registration");
        for (actual, expected) in dir.read_rows("out/panels.csv").iter().zip_eq(dir.read_rows("merged-panels.csv")) {
            ["verdict", "region", "coverage"].iter().for_each(|&key| assert_eq!(actual[key], expected[key], "{key}"));
            assert_near(actual["governing_mm"].parse().unwrap(), expected["governing_mm"].parse().unwrap(), 0.2);
        }
    }
}

#[test]
fn format_1_map_keeps_its_panels_bolts_and_design() {
    let dir = copy_fixture("format-1");
    // Outside its directory it is a plain map, with no bolts.
    dir.write("alone.csv", dir.read_bytes("b/thickness.csv"));
    dir.run_ok("check --map alone.csv --out map");
    assert_only_columns_added(&dir.read_text("map/panels.csv"), &dir.read_text("map-panels.csv"));
    let stored: serde_json::Value = serde_json::from_str(&dir.read_text("b/summary.json")).unwrap();
    let again = dir.run_json("check --map b/thickness.csv --out map");
    assert_eq!([&again["verdict"], &again["panels"]["total"]], [&stored["verdict"], &stored["panels"]["total"]]);
    assert!(again["settings"]["panels"] == "bolts" && again["settings"]["defaults_used"] == serde_json::json!([]));
}

/// Writes the `rows` of a uniform map with 0.1 m cells and 3.6 m of arc.
fn write_map(dir: &TestDirectory, name: &str, rows: std::ops::Range<u32>, thickness: f64) {
    let centres = iproduct!(rows, 0..36).map(|(i, j)| [i, j].map(|k| 0.05 + 0.1 * f64::from(k)));
    let rows = centres.map(|[x, y]| format!("{x:.2},{y:.2},{thickness}\n")).join("");
    dir.write(name, format!("chainage_m,arc_m,thickness_mm\n{rows}"));
}

fn write_bolts(dir: &TestDirectory, name: &str, chainages: &[f64], arcs: &[f64]) {
    let rows = iproduct!(chainages, arcs).map(|(x, y)| format!("{x},{y}\n")).join("");
    dir.write(name, format!("chainage_m,arc_m\n{rows}"));
}

#[test]
fn a_map_keeps_its_bolts_and_its_design_until_the_user_replaces_them() {
    let dir = TestDirectory::new();
    write_map(&dir, "map.csv", 0..36, 100.0);
    write_bolts(&dir, "wide.csv", &[0.2, 3.4], &[0.2, 3.4]);
    write_bolts(&dir, "close.csv", &[0.1, 1.8, 3.5], &[0.1, 1.8, 3.5]);
    dir.write("thick.toml", "lining.required_thickness_mm = 120");
    dir.write("default.toml", "lining.required_thickness_mm = 75");
    for (original, verdict, other, code, detail) in [
        ("--bolts wide.csv", "fail", "--bolts close.csv", "bolts_replaced", "FAIL"),
        ("--design thick.toml", "thin", "--design default.toml", "design_replaced", "from 120 to 75"),
    ] {
        assert_eq!(dir.run_json(&format!("check --map map.csv {original} --out first"))["verdict"], verdict);
        for again in ["check --map first/thickness.csv", "merge first"] {
            assert_eq!(dir.run_json(&format!("{again} --out again"))["verdict"], verdict);
            let replaced = dir.run_json(&format!("{again} {other} --out again"));
            assert_eq!(replaced["verdict"], "pass");
            assert_diagnostic(&replaced, code, detail);
        }
    }
}

#[test]
fn parts_with_conflicting_bolts_or_rules_are_rejected() {
    let dir = TestDirectory::new();
    write_map(&dir, "map.csv", 0..54, 130.0);
    write_bolts(&dir, "planned.csv", &[0.1, 2.6, 5.1], &[0.5, 3.0]);
    write_bolts(&dir, "built.csv", &[1.4, 3.9], &[0.5, 3.0]);
    write_bolts(&dir, "surveyed-again.csv", &[0.13, 2.58, 5.1], &[0.52, 3.0]);
    for list in ["planned", "built", "surveyed-again"] {
        dir.run_ok(&format!("check --map map.csv --bolts {list}.csv --out {list}"));
    }
    dir.assert_error("merge planned built --out out", "bolt_lists_conflict", &["planned", "built", "--bolts"]);
    assert_eq!(dir.run_json("merge planned surveyed-again --out joined")["panels"]["total"], 2);

    // The value is the default, but stating it gives lots a minimum.
    dir.write("minimum.toml", "acceptance.minimum_fraction = 0.8");
    dir.run_ok("check --map map.csv --bolts planned.csv --design minimum.toml --out strict");
    dir.assert_error("merge planned strict --out out", "merge_design_conflict", &["a lot's minimum", "--design"]);
}

#[test]
fn design_key_newer_than_a_part_is_kept_without_conflict() {
    let dir = copy_fixture("format-1");
    dir.write("new.toml", Design::TEMPLATE.replace("# unsprayed_at_foot_m = 0.5", "unsprayed_at_foot_m = 0.2"));
    dir.run_ok("check --map b/thickness.csv --design new.toml --out new");
    for order in ["a new", "new a"] {
        let merged = dir.run_json(&format!("merge {order} --out merged"));
        assert_eq!(merged["settings"]["design"]["lining"]["unsprayed_at_foot_m"], 0.2);
    }
}

#[test]
fn a_rejected_lot_is_not_averaged_away_by_its_neighbour() {
    let dir = TestDirectory::new();
    dir.write("design.toml", "acceptance.mean_fraction = 1.3");
    for (name, along, thickness) in [("lean", 0..20, 90.0), ("rich", 20..60, 150.0)] {
        write_map(&dir, "map.csv", along, thickness);
        dir.run_ok(&format!("check --map map.csv --design design.toml --out {name}"));
    }
    assert_eq!(dir.run_json("merge rich lean --out joined")["outcome"], "not_accepted");
    assert_eq!(dir.run_json("merge joined --out again")["outcome"], "not_accepted");
}

#[test]
fn later_part_supersedes_only_on_request_and_each_part_lists_its_inputs() {
    let dir = TestDirectory::new();
    for (name, thickness) in [("first", 30.0), ("resprayed", 110.0)] {
        write_map(&dir, &format!("{name}.csv"), 0..20, thickness);
        dir.run_ok(&format!("check --map {name}.csv --out {name}"));
    }
    assert_eq!(dir.run_json("merge first resprayed --out joined")["verdict"], "fail");
    assert_eq!(dir.run_json("merge resprayed first --supersede --out joined")["verdict"], "fail");
    let merged = dir.run_json("merge first resprayed --supersede --out joined");
    assert_eq!(merged["verdict"], "pass");
    assert_diagnostic(&merged, "readings_superseded", "FAIL");
    let first: serde_json::Value = serde_json::from_str(&dir.read_text("first/summary.json")).unwrap();
    let listed = merged["inputs"].as_array().unwrap().iter().find(|input| input["name"] == "first.csv").unwrap();
    assert!(listed["part"] == "first" && listed["sha256"] == first["inputs"][0]["sha256"]);
    assert!(dir.read_text("joined/report.html").contains(listed["sha256"].as_str().unwrap()));
}

const DESIGNS: [&str; 4] = [
    "",
    "lining.required_thickness_mm = 95",
    "acceptance = { mean_fraction = 1.35, lot_length_m = 4 }",
    "acceptance.minimum_fraction = 0.8",
];

proptest! {
    #![proptest_config(seeded_config(8))]

    #[test]
    fn storing_splitting_reordering_and_merging_never_improve_a_verdict(
        design in 0..DESIGNS.len(),
        spacing in prop::option::of(prop::sample::select(vec![1.6, 3.2])),
        (patch_at, patch) in (0.5..4.5f64, prop::option::of(20.0..110.0)),
        slope in -6.0..6.0,
        cut in 19u32..33,
    ) {
        let dir = TestDirectory::new();
        let thickness = |x: Metres, y: Metres| match (x.0 - patch_at).abs() < 0.5 && (y.0 - 1.0).abs() < 0.5 {
            true => patch.map(Millimetres),
            false => Some(Millimetres(105.0 + slope * (x.0 - 2.6))),
        };
        let map = ThicknessMap::from_fn([52, 36], Metres(0.1), thickness).unwrap();
        let mut options = CheckOptions::default();
        options.design = Design::from_toml(DESIGNS[design]).unwrap();
        if let Some(spacing) = spacing {
            let marks = |length: f64| (0..=(length / spacing) as u32).map(|k| 0.2 + spacing * f64::from(k)).collect::<Vec<_>>();
            write_bolts(&dir, "bolts.csv", &marks(4.9), &marks(3.3));
            options.bolts = Some(dir.path("bolts.csv"));
        }
        let store = |check: Check, name: &str| {
            check.write(dir.path(name), &()).unwrap();
            check.outcome()
        };
        let whole = store(shotcrete::check_map(map, &options).unwrap(), "whole");

        // Nothing is given again: the stored result alone must carry it all.
        let mut worst = Outcome::Accepted;
        let cut = 0.1 * f64::from(cut);
        for (name, [from, to]) in [("a", [0.0, cut]), ("b", [cut, 5.2])] {
            let mut options = CheckOptions::default();
            options.chainage = Some(Stretch::new(Metres(from), Metres(to)).unwrap());
            match shotcrete::check_map_file(dir.path("whole/thickness.csv"), &options, &()) {
                Ok(check) => worst = worst.max(store(check, name)),
                // The one wide panel has its centre in the other stretch.
                Err(error) if error.code() == "bolts_enclose_no_panel" => return Ok(()),
                Err(error) => panic!("{error}"),
            }
        }
        let merged = |names: &[&str]| {
            let directories: Vec<_> = names.iter().map(|name| dir.path(name)).collect();
            shotcrete::merge(&directories, &MergeOptions::default(), &()).unwrap().outcome()
        };
        prop_assert!(worst >= whole);
        prop_assert!(merged(&["a", "b"]) >= whole && merged(&["whole"]) == whole);
        prop_assert_eq!(merged(&["b", "a"]), merged(&["a", "b"]));
        prop_assert!(merged(&["b", "whole", "a"]) >= whole);
    }
}
