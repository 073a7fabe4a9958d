//! Linings whose means are good, and which must still not pass.

use crate::support::{TestDirectory, list_codes};
use serde_json::Value;

const NO_BOND: &str = "lining.bond_strength_mpa = 0";

/// One panel of 1.7 m with a bolt at each corner. NaN is a gap.
fn write_panel(design: &str, thickness: impl Fn(f64, f64) -> f64) -> TestDirectory {
    let (dir, centres) = (TestDirectory::new(), || (0..34).map(|k| 0.05 * f64::from(k) + 0.025));
    let cells = centres().flat_map(|x| centres().map(move |y| (x, y))).filter(|&(x, y)| !thickness(x, y).is_nan());
    let rows: String = cells.map(|(x, y)| format!("{x:.3},{y:.3},{}\n", thickness(x, y))).collect();
    dir.write("map.csv", format!("chainage_m,arc_m,thickness_mm\n{rows}"));
    dir.write("bolts.csv", "chainage_m,arc_m\n0,0\n1.7,0\n0,1.7\n1.7,1.7\n");
    dir.write("design.toml", format!("{design}\nblock.inset_m = 0.1"));
    dir
}

fn check_panel(dir: &TestDirectory, flags: &str) -> Value {
    dir.run_json(format!("check --map map.csv --design design.toml --out result {flags}").trim())
}

fn assess(design: &str, thickness: impl Fn(f64, f64) -> f64) -> Value {
    check_panel(&write_panel(design, thickness), "")
}

fn has_code(result: &Value, code: &str) -> bool {
    list_codes(result).contains(&code)
}

/// With bolts and without, the rule carries the block, but the panel is unverified with the diagnostic `code`.
#[track_caller]
fn assert_flawed(design: &str, code: &str, thickness: impl Fn(f64, f64) -> f64) {
    let dir = write_panel(design, thickness);
    for result in ["--bolts bolts.csv", ""].map(|flags| check_panel(&dir, flags)) {
        let panel = &result["worst_panel"];
        assert!(panel["utilisation"].as_f64().unwrap() < 1.0 && has_code(&result, code), "{result}");
        assert_eq!([&result["verdict"], &panel["verdict"]], ["unverified"; 2]);
        assert!(result["warnings"].to_string().contains(panel["remark"].as_str().unwrap()), "{panel}");
    }
}

/// The Chebyshev distance from the panel's centre.
fn centre_distance(x: f64, y: f64) -> f64 {
    (x - 0.85).abs().max((y - 0.85).abs())
}

#[test]
fn a_groove_around_the_block_is_found_whatever_its_shape() {
    let square = |x, y| (0.75..0.8).contains(&centre_distance(x, y));
    assert_flawed("", "groove", |x, y| if square(x, y) { 0.0 } else { 170.0 });
    let circle = |x: f64, y: f64| (0.72..0.8).contains(&(x - 0.85).hypot(y - 0.85));
    assert_flawed(NO_BOND, "groove", |x, y| if circle(x, y) { 10.0 } else { 170.0 });
    // Half as thick still carries the block, and so does a groove along one edge.
    assert_eq!(assess("", |x, y| if square(x, y) { 80.0 } else { 170.0 })["verdict"], "pass");
    assert_eq!(assess("", |x, _| if (0.05..0.1).contains(&x) { 0.0 } else { 170.0 })["verdict"], "pass");
}

#[test]
fn a_gap_cannot_hide_a_groove() {
    assert_flawed("", "unseen_groove", |x, y| if centre_distance(x, y) > 0.8 { f64::NAN } else { 120.0 });
    assert_flawed(NO_BOND, "unseen_at_bolt", |x, y| if (0.2..0.27).contains(&x.hypot(y)) { f64::NAN } else { 120.0 });
}

#[test]
fn a_lining_that_hangs_on_its_bolts_must_be_sound_around_them() {
    let at_bolt = |thickness: f64| move |x: f64, y: f64| if x.hypot(1.7 - y) < 0.25 { thickness } else { 120.0 };
    assert_flawed(NO_BOND, "thin_at_bolt", at_bolt(10.0));
    assert_flawed(NO_BOND, "unseen_at_bolt", at_bolt(f64::NAN));
    // 50 mm punches at 33 kN, which is over a quarter of the block. Where the bond carries, no bolt is needed.
    assert_eq!(assess(NO_BOND, at_bolt(50.0))["verdict"], "pass");
    assert_eq!(assess("", at_bolt(10.0))["verdict"], "pass");
}

#[test]
fn a_slab_that_bare_rock_cuts_in_two_is_not_confirmed() {
    // Bare rock along two edges and a diagonal leaves two pieces that are each hinged on one side.
    let result = assess(NO_BOND, |x, y| if x.min(y) < 0.1 || (x - y).abs() < 0.04 { 0.0 } else { 250.0 });
    assert!(has_code(&result, "rule_not_confirmed"));
}

#[test]
fn a_no_data_value_is_a_gap() {
    let result = assess("", |x, _| if (0.8..0.9).contains(&x) { 999.0 } else { 35.0 });
    assert!(result["worst_panel"]["slab_mean_mm"] == 35.0 && has_code(&result, "map_no_data_value"));
    assert!(result["warnings"].to_string().contains("68 cells"));
}

#[test]
fn cells_that_cannot_show_the_band_do_not_pass_or_merge() {
    let dir = TestDirectory::new();
    dir.run_ok("simulate --map 4x4 --cell 0.25 --mean 100 --cov 0 --out coarse");
    assert_eq!(dir.run_json("check --map coarse/thickness.csv --out part")["verdict"], "unverified");
    dir.assert_error("merge part --out out", "merge_cells_too_coarse", &["part", "--cell"]);
}

#[test]
fn more_concrete_than_was_delivered_does_not_pass() {
    // 2.89 m² of 100 mm is 0.289 m³.
    let dir = write_panel("", |_, _| 100.0);
    for (delivered, verdict, lots) in [(0.3, "pass", "accepted"), (0.28, "unverified", "unverified")] {
        assert_eq!(check_panel(&dir, &format!("--delivered {delivered}"))["verdict"], verdict);
        assert_eq!(dir.read_rows("result/lots.csv")[0]["verdict"], lots);
    }
}

#[test]
fn a_map_inherits_blocking_diagnostics_and_unused_zones_are_reported() {
    let dir = TestDirectory::with_sample();
    dir.write("zoned.toml", "[[zone]]\nname = 'Fault'\nchainage_m = [120, 140]\nrequired_thickness_mm = 150");
    let first = dir.run_json("check rock.laz shotcrete.laz --design zoned.toml --chainage 0..5 --out first");
    let again = dir.run_json("check --map first/thickness.csv --design zoned.toml --out again");
    assert_eq!([&first["verdict"], &again["verdict"]], ["unverified"; 2]);
    assert!(has_code(&again, "zone_off_scans") && has_code(&again, "unused_zones"));
}

#[test]
fn bare_rock_wide_panels_and_excessive_bond_are_reported() {
    let dir = write_panel("bolts.spacing_m = 1.2", |x, y| if centre_distance(x, y) < 0.4 { 0.0 } else { 150.0 });
    let result = check_panel(&dir, "--bolts bolts.csv");
    assert!(has_code(&result, "bare_rock") && has_code(&result, "wide_panels"));
    assert!(result["warnings"].to_string().contains("0.6 m²"));
    assert!(has_code(&assess("lining.bond_strength_mpa = 5", |_, _| 100.0), "bond_too_strong"));
}
