//! Panels between bolts that are detected in the scans.

use super::*;
use itertools::iproduct;
use serde_json::Value;

const SIDE: f64 = 6.0;
const SPACING: f64 = 1.7;

/// Bolt `i`, `j` of a pattern of four by four.
fn bolt_position(i: u32, j: u32, z: f64) -> DVec3 {
    DVec3::new(0.45 + SPACING * f64::from(i), 0.45 + SPACING * f64::from(j), z)
}

fn scan_plane(seed: u64, z: f64) -> Vec<DVec3> {
    sample_surface(seed, 110_000, 0.001, |u, v| DVec3::new(SIDE * u, SIDE * v, z))
}

/// Writes scans of a uniform lining `t` thick, with bolts everywhere but at (1, 1), which is passed to `modify`.
fn write_scans(t: f64, modify: impl Fn(&mut Vec<DVec3>, DVec3)) -> TestDirectory {
    let mut lining = scan_plane(2, t);
    for (i, j) in iproduct!(0..4, 0..4).filter(|&index| index != (1, 1)) {
        add_bolt(&mut lining, bolt_position(i, j, t), DVec3::Z, 0.1 + 0.02 * f64::from(i));
    }
    modify(&mut lining, bolt_position(1, 1, t));
    let dir = TestDirectory::new();
    write_pair(&dir, &[scan_plane(1, 0.0), lining]);
    dir
}

/// Lists four rows of `columns` bolts at the height `z`.
fn write_list(dir: &TestDirectory, columns: u32, z: f64) {
    let row = |k| format!("B{k},{}", format_xyz(&[bolt_position(k / columns, k % columns, z)]).replace(' ', ","));
    dir.write("bolts.csv", "name,x,y,z\n".to_owned() + &(0..4 * columns).map(row).collect::<String>());
}

fn add_bare_bar(points: &mut Vec<DVec3>, at: DVec3) {
    points.extend(scan_rod(7, at, at + 0.15 * DVec3::Z, 0.01));
}

const FIND: &str = "check rock.xyz lining.xyz --find-bolts --out out";

fn read_verdicts(dir: &TestDirectory, output: &str) -> Vec<String> {
    dir.read_rows(&format!("{output}/panels.csv")).into_iter().map(|row| row["verdict"].clone()).collect()
}

fn count_bolts(result: &Value) -> [u64; 3] {
    ["sure", "doubtful", "not_seen"].map(|key| result["bolts"][key].as_u64().unwrap())
}

#[test]
fn bolts_and_cones_are_found_but_hooks_and_lumps_are_not() {
    let dir = write_scans(0.1, |points, at| {
        let lump = at + DVec3::new(2.5, 0.8, 0.0);
        for point in points.iter_mut() {
            point.z += (0.07f64.powi(2) - (*point - lump).truncate().length_squared()).max(0.0).sqrt();
        }
        // A cone of concrete, 0.14 m across and 0.15 m long.
        points.retain(|point| point.distance(at) > 0.07);
        let turn = |v: f64| glam::DVec2::from_angle(v * std::f64::consts::TAU);
        let cone = |u: f64, v: f64| at + (0.07 * u.sqrt() * turn(v)).extend(0.15 * (1.0 - u.sqrt()));
        points.extend(sample_surface(5, 150, 0.001, cone));
        add_bare_bar(points, at + DVec3::new(0.85, 0.85, 0.0));
    });
    let result = dir.run_json(FIND);
    assert_eq!((count_bolts(&result), &result["bolts"]["source"]), ([16, 0, 0], &Value::from("found")));
    assert_eq!(read_verdicts(&dir, "out"), ["pass"; 9]);
    for row in dir.read_rows("out/placed-bolts.csv") {
        let point = DVec3::from_array(["x", "y", "z"].map(|axis| row[axis].parse().unwrap()));
        let nearest = (0..16).map(|k| bolt_position(k / 4, k % 4, 0.1).distance(point)).fold(f64::MAX, f64::min);
        assert!(nearest < 0.03, "{nearest}");
    }
    assert!(dir.read_text("out/report.html").contains("They were not surveyed"));
}

#[test]
fn a_missing_bolt_is_located_and_its_panel_carries_a_larger_block() {
    let dir = write_scans(0.08, |_, _| ());
    assert_eq!(dir.run_json(FIND)["verdict"], "fail");
    let rows = dir.read_rows("out/bolt-spacing.csv");
    let missing: Vec<_> = rows.iter().filter(|row| row["finding"] != "as designed").collect();
    assert!(missing.len() == 1 && missing[0]["finding"] == "missing bolt");
    for axis in ["new_bolt_x", "new_bolt_y"] {
        assert_near(missing[0][axis].parse().unwrap(), 0.45 + SPACING, 0.06);
    }
    assert_near(missing[0]["area_m2"].parse().unwrap(), 2.0 * SPACING * SPACING, 0.15);
}

#[test]
fn a_doubtful_bolt_prevents_a_pass_until_it_is_confirmed() {
    let dir = write_scans(0.08, add_bare_bar);
    let result = dir.run_json(FIND);
    assert_eq!((count_bolts(&result), &result["verdict"]), ([15, 1, 0], &Value::from("unverified")));
    let found = read_verdicts(&dir, "out");
    assert_eq!(found.iter().filter(|verdict| *verdict == "unverified").count(), 4);

    dir.run_ok("check --map out/thickness.csv --bolts out/placed-bolts.csv --out again");
    assert_eq!(read_verdicts(&dir, "again"), found);
    dir.write("seen.csv", dir.read_text("out/placed-bolts.csv").replace("doubtful", "Sure"));
    assert_eq!(dir.run_json("check --map out/thickness.csv --bolts seen.csv --out seen")["verdict"], "pass");
    dir.write("odd.csv", dir.read_text("out/placed-bolts.csv").replace("doubtful", "dubtful"));
    let message = dir.run("check --map out/thickness.csv --bolts odd.csv --out odd").stderr;
    assert!(String::from_utf8(message).unwrap().contains("[bolt_confidence_invalid]"));
}

#[test]
fn a_listed_bolt_that_the_scans_do_not_show_is_named_and_not_relied_on() {
    let dir = write_scans(0.08, |_, _| ());
    write_list(&dir, 4, 0.08);
    let result = dir.run_json(&format!("{FIND} --bolts bolts.csv"));
    assert_eq!((count_bolts(&result), &result["verdict"]), ([0, 0, 1], &Value::from("unverified")));
    assert!(result["warnings"].to_string().contains("B5"));
    for again in ["check --map out/thickness.csv", "merge out"] {
        assert_eq!(count_bolts(&dir.run_json(&format!("{again} --bolts bolts.csv --out again"))), [0, 0, 1]);
    }
}

/// A thick lining in which only these rows of the pattern were set.
fn write_scans_with_rows(rows: &[u32]) -> TestDirectory {
    let (dir, mut lining) = (TestDirectory::new(), scan_plane(2, 0.3));
    for (i, j) in iproduct!(rows.iter().copied(), 0..4) {
        add_bolt(&mut lining, bolt_position(i, j, 0.3), DVec3::Z, 0.12);
    }
    // The longer side gives the chainage its direction.
    write_pair(&dir, &[scan_plane(1, 0.0), lining].map(|scan| scan.into_iter().filter(|p| p.y < 4.3).collect()));
    dir
}

#[test]
fn a_listed_row_that_was_never_set_prevents_a_pass() {
    let dir = write_scans_with_rows(&[0, 1, 3]);
    write_list(&dir, 3, 0.3);
    assert_eq!(count_bolts(&dir.run_json(&format!("{FIND} --bolts bolts.csv"))), [0, 0, 3]);
    assert_eq!(read_verdicts(&dir, "out").iter().filter(|verdict| *verdict == "unverified").count(), 4);
}

#[test]
fn lining_beyond_the_last_found_bolts_prevents_a_pass() {
    let dir = write_scans_with_rows(&[0, 1]);
    for job in [FIND, "merge out --out again"] {
        let result = dir.run_json(job);
        assert!(result["verdict"] == "unverified" && list_codes(&result).contains(&"no_bolts_found"));
    }
}

#[test]
fn where_no_bolt_shows_the_worst_placement_decides() {
    let dir = TestDirectory::new();
    write_pair(&dir, &[scan_face(1, 2000, 0.001, |_, _| 0.0), scan_face(2, 2000, 0.001, |_, _| 0.1)]);
    let result = dir.run_json(FIND);
    assert!(result["headline"].as_str().unwrap().contains("wherever it is placed"));
    assert!(list_codes(&result).contains(&"too_few_bolts_found"));
}

#[test]
fn no_bolt_is_taken_from_a_scan_with_wire_mesh() {
    let wires = |u: f64, v: f64| DVec3::new(SIDE * u, SIDE * v, 0.16 + 0.02 * (18.0 * u).sin());
    let dir = write_scans(0.1, |points, _| points.extend(sample_surface(3, 14_000, 0.001, wires)));
    let result = dir.run_json(FIND);
    assert!(list_codes(&result).contains(&"wire_mesh") && result["warnings"].to_string().contains("(0 found)"));
}
