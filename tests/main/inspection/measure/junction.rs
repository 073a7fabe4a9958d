//! Every job on a simulated junction, whose lining has several regions.

use crate::support::{TestDirectory, assert_near, mean};
use glam::DVec3;
use std::collections::{HashMap, HashSet};

type Row = HashMap<String, String>;

fn parse_number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn parse_position(row: &Row) -> DVec3 {
    DVec3::from_array(["x", "y", "z"].map(|column| parse_number(row, column)))
}

/// Writes the scans of a junction 12 m long. Returns their directory, and the centre of the thin patch on the brow.
fn simulate_junction(flags: &str) -> (TestDirectory, DVec3) {
    let dir = TestDirectory::new();
    dir.run_ok(&format!("synth --out . --length 12 --density 800 --junction {flags}"));
    let label = dir.read_text("SIMULATED.txt");
    let coordinates = label.lines().find_map(|line| line.strip_prefix("Its centre is at x y z: ")).unwrap();
    (dir, DVec3::from_slice(&coordinates.split(' ').map(|token| token.parse().unwrap()).collect::<Vec<_>>()))
}

#[track_caller]
fn assert_same_panels(dir: &TestDirectory, result: &str, expected: &str) {
    let [rows, expected] = [result, expected].map(|name| dir.read_rows(&format!("{name}/panels.csv")));
    assert_eq!(rows.len(), expected.len());
    for row in &rows {
        let same = expected.iter().find(|other| parse_position(other).distance(parse_position(row)) < 0.1).unwrap();
        assert_eq!(row["verdict"], same["verdict"]);
        assert_near(parse_number(row, "governing_mm"), parse_number(same, "governing_mm"), 0.5);
    }
}

#[test]
fn a_jointed_junction_is_measured_all_over_and_fails_at_its_brow() {
    let (dir, brow) = simulate_junction("--jointed --mean 120");
    let summary = dir.run_json("check rock.laz shotcrete.laz --out result");
    assert!(summary["format_version"] == 2 && summary["statistics"]["coverage"].as_f64().unwrap() > 0.9, "{summary}");
    let panels = dir.read_rows("result/panels.csv");
    let failing: Vec<_> = panels.iter().filter(|panel| panel["verdict"] == "fail").map(parse_position).collect();
    assert!(!failing.is_empty() && failing.iter().all(|at| at.distance(brow) < 2.5), "{failing:?}");
    assert!(panels.iter().filter(|panel| panel["verdict"] == "unverified").count() < panels.len() / 5);

    // A bolt stands on every part of the lining, the side drive's too.
    let cells: Vec<_> = dir.read_rows("result/thickness.csv").iter().map(parse_position).collect();
    let is_measured = |bolt: &Row| cells.iter().any(|cell| cell.distance(parse_position(bolt)) < 0.25);
    assert!(dir.read_rows("bolts.csv").iter().all(is_measured));
    // Cells of 50 mm seldom share a voxel of 25 mm, unless two regions contain the same lining.
    let voxels: HashSet<_> = cells.iter().map(|cell| (cell / 0.025).floor().as_i64vec3()).collect();
    assert!(voxels.len() as f64 > 0.995 * cells.len() as f64);
}

#[test]
fn bolts_maps_stretches_holes_and_exports_work_with_regions() {
    let (dir, brow) = simulate_junction("--cov 0");
    let check = "check rock.laz shotcrete.laz --bolts bolts.csv --design design.toml";
    let whole = dir.run_json(&format!("{check} --out whole --export ply,dxf,plots"));
    let placed = dir.read_rows("whole/placed-bolts.csv");
    assert!(placed.len() == dir.read_rows("bolts.csv").len() && placed.iter().any(|bolt| bolt["region"] != "1"));
    for panel in dir.read_rows("whole/panels.csv").iter().filter(|panel| parse_position(panel).distance(brow) > 3.6) {
        assert_eq!(panel["verdict"], "pass", "{panel:?}");
        assert_near(parse_number(panel, "governing_mm"), 100.0, 3.0);
    }
    assert_eq!(whole["verdict"], "fail");
    assert!(dir.read_rows("whole/respray.csv").iter().all(|area| parse_position(area).distance(brow) < 3.0));

    dir.run_ok("check --map whole/thickness.csv --bolts bolts.csv --design design.toml --out again");
    assert_same_panels(&dir, "again", "whole");
    dir.run_ok(&format!("{check} --chainage 0..5 --out a"));
    dir.run_ok(&format!("{check} --chainage 5..12 --out b"));
    let joined = dir.run_json("merge a b --out joined");
    assert_same_panels(&dir, "joined", "whole");
    let mut details = joined["warning_details"].as_array().unwrap().iter();
    assert!(details.any(|entry| entry["code"] == "not_registered" && entry["text"].to_string().contains("a, b:")));

    let cells = dir.read_rows("whole/thickness.csv");
    let side: Vec<_> =
        cells.iter().filter(|cell| cell["region"] != "1" && parse_position(cell).distance(brow) > 4.0).collect();
    assert_near(mean(side.iter().map(|cell| parse_number(cell, "thickness_mm"))), 100.0, 2.0);
    let hole = |cell: &&Row| format!("{},{},{},90\n", cell["x"], cell["y"], cell["z"]);
    let log: String = side.iter().skip(side.len() / 10).step_by(side.len() / 5).map(hole).collect();
    dir.write("log.csv", "x,y,z,thickness_mm\n".to_owned() + &log);
    let holes = dir.run_json("holes log.csv --map whole/thickness.csv");
    assert_near(holes["agreement"]["bias_mm"].as_f64().unwrap().abs(), 10.0, 3.0);
}
