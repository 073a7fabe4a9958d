//! The respray plan, applied to the map from the files alone and checked again.

use super::{CHECK, Row, ZONED, format_bolts, parse_number, sum_depths, write_inputs};
use crate::support::{TestDirectory, assert_near};
use serde_json::Value;

/// The summary after the plan in `out` is sprayed.
fn check_resprayed(dir: &TestDirectory, flags: &str) -> Value {
    let areas = dir.read_rows("out/respray.csv");
    let cell = |row: &Row| {
        let [chainage, arc, before] = ["chainage_m", "arc_m", "thickness_mm"].map(|key| parse_number(row, key));
        let after = before + sum_depths(&areas, chainage, arc);
        format!("{},{},{},{chainage},{arc},{after}\n", row["x"], row["y"], row["z"])
    };
    let cells: String = dir.read_rows("out/thickness.csv").iter().map(cell).collect();
    dir.write("after.csv", format!("x,y,z,chainage_m,arc_m,thickness_mm\n{cells}"));
    dir.run_json(format!("check --map after.csv --design design.toml --out after {flags}").trim())
}

#[track_caller]
fn assert_repaired(summary: &Value) {
    let actual = [&summary["verdict"], &summary["acceptance"]["verdict"], &summary["respray"]["areas"]];
    assert_eq!(actual, [&Value::from("pass"), &"accepted".into(), &0.into()], "{}", summary["headline"]);
}

#[test]
fn the_plan_repairs_the_sample() {
    let dir = TestDirectory::with_sample();
    let before = dir.run_json("check rock.laz shotcrete.laz --bolts bolts.csv --design design.toml --out out");
    assert_eq!(before["verdict"], "fail");
    assert_repaired(&check_resprayed(&dir, "--bolts bolts.csv"));

    // scans/SIMULATED.txt says where the thin patch is.
    let areas = dir.read_rows("out/respray.csv");
    let area = areas.iter().find(|&area| sum_depths(std::slice::from_ref(area), 10.1, 0.8) > 0.0).unwrap();
    assert!(area["panels"].split(' ').any(|panel| panel.parse().ok() == before["worst_panel"]["panel"].as_u64()));
    assert!(area["side"] != "left" && parse_number(area, "add_mm") >= 40.0);
}

#[test]
fn the_plan_repairs_random_linings_with_and_without_bolts_and_zones() {
    let no_bond = "lining.bond_strength_mpa = 0\nacceptance.mean_fraction = 1.6";
    for (seed, mean, design, flags) in [
        (1, 75, "", "--bolts bolts.csv"),
        (2, 80, "", ""),
        (3, 95, ZONED, "--bolts bolts.csv"),
        (4, 95, ZONED, ""),
        (5, 45, no_bond, "--bolts bolts.csv"),
    ] {
        let dir = TestDirectory::new();
        dir.write("design.toml", format!("acceptance.minimum_fraction = 0.8\n{design}\n"));
        // The last rows are left unbolted.
        dir.write("bolts.csv", format_bolts([6, 3], |_, _| "B".into()));
        dir.run_ok(&format!("simulate --mean {mean} --cov 0.4 --seed {seed} --map 13x5.1 --out field"));
        let before =
            dir.run_json(format!("check --map field/thickness.csv --design design.toml --out out {flags}").trim());
        assert_ne!(before["verdict"], "pass");
        assert_repaired(&check_resprayed(&dir, flags));
    }
}

#[test]
fn an_even_shortfall_gets_one_layer_of_the_right_volume() {
    let dir = write_inputs([4.0, 3.0], |_, _| 50.0, "");
    let plan = &dir.run_json(CHECK)["respray"];
    // 25 mm is lacking, and depths come in steps of 10 mm.
    assert!(dir.read_rows("out/respray.csv").iter().all(|area| area["add_mm"] == "30"));
    assert!(plan["areas"] == 1 && plan["area_m2"] == 12.0);
    assert_near(plan["volume_m3"].as_f64().unwrap(), 12.0 * 0.03, 1e-9);
}

#[test]
fn a_panel_beyond_repair_is_listed() {
    let dir = write_inputs([1.7, 1.7], |_, _| 50.0, "lining.required_thickness_mm = 600");
    assert_eq!(dir.run_json(CHECK)["respray"]["panels_beyond_repair"], serde_json::json!([1]));
    assert!(dir.read_text("out/report.html").contains("ask the designer: 1."));
}
