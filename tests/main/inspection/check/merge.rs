//! A merged result against one run, with zones.

use crate::inspection::qa::{CHECK, collect_column, format_bolts, write_inputs};
use crate::support::{TestDirectory, list_codes};

/// Without fibres, the rules for flexure have other defaults. The zone must not inherit those of the rest.
const PLAIN_ZONE: &str = "[[zone]]\nname = 'Plain'\nchainage_m = [3.4, 9]\nfibres = false\nrequired_thickness_mm = 90";

#[test]
fn stretches_merge_into_the_tables_of_one_run() {
    let lining = |x: f64, y: f64| (85.0 + 30.0 * (1.3 * x).sin() * (0.9 * y).cos()).round();
    let dir = write_inputs([10.2, 3.4], lining, &format!("acceptance.lot_length_m = 6\n{PLAIN_ZONE}"));
    dir.write("bolts.csv", format_bolts([6, 2], |i, j| format!("B{i}-{j}")));
    for bolts in ["", " --bolts bolts.csv"] {
        let whole = dir.run_json(&format!("{CHECK}{bolts} --export dxf"));
        for (stretch, part) in [("0..5", "a"), ("5..10.2", "b")] {
            dir.run_ok(&format!("check --map map.csv --design design.toml{bolts} --chainage {stretch} --out {part}"));
        }
        let joined = dir.run_json("merge b a --out joined --export dxf");
        for key in ["headline", "panel_results", "acceptance", "five_hole", "volume", "respray"] {
            assert_eq!(joined[key], whole[key], "{key}");
        }
        for key in ["design", "defaults_used", "keys_left_out"] {
            assert_eq!(joined["settings"][key], whole["settings"][key]);
        }
        assert!(dir.path("joined/respray.dxf").exists());
        assert_eq!(dir.read_text("joined/lots.csv"), dir.read_text("out/lots.csv"));
    }
}

#[test]
fn roof_and_wall_zones_apply_without_the_scans() {
    let dir = TestDirectory::with_sample();
    let walls = "[[zone]]\npart = 'walls'\nrequired_thickness_mm = 50";
    dir.write("zones.toml", format!("{PLAIN_ZONE}\npart = 'roof'\n{walls}"));
    dir.run_ok("check rock.laz shotcrete.laz --bolts bolts.csv --design zones.toml --out whole");
    dir.run_ok("merge whole --out joined");
    for (table, columns) in
        [("panels", &["verdict", "zone", "required_mm"][..]), ("lots", &["verdict", "zones", "chainage_to_m"])]
    {
        let [whole, joined] = ["whole", "joined"].map(|directory| dir.read_rows(&format!("{directory}/{table}.csv")));
        for name in columns {
            assert_eq!(collect_column(&joined, name), collect_column(&whole, name), "{name}");
        }
    }
}

#[test]
fn blocking_bolt_diagnostic_persists_until_bolts_are_replaced() {
    let dir = write_inputs([3.4, 1.7], |_, _| 100.0, "");
    let bolts = format_bolts([2, 1], |_, _| "B".into());
    dir.write("right.csv", &bolts);
    dir.write("outlier.csv", bolts + "B,300,1.7\n");
    assert_eq!(dir.run_json(&format!("{CHECK} --bolts outlier.csv"))["verdict"], "unverified");
    assert_eq!(dir.run_json("merge out --out joined")["verdict"], "unverified");
    assert_eq!(dir.run_json("merge out --bolts right.csv --out joined")["verdict"], "pass");
}

#[test]
fn a_zone_off_the_scans_prevents_a_pass_also_when_it_is_given_later() {
    let dir = TestDirectory::with_sample();
    dir.write("zone.toml", "[[zone]]\nchainage_m = [1200, 1300]\nrequired_thickness_mm = 150");
    dir.run_ok("check rock.laz shotcrete.laz --bolts bolts.csv --out whole");
    for again in ["check --map whole/thickness.csv", "merge whole"] {
        let result = dir.run_json(&format!("{again} --design zone.toml --out again"));
        assert!(list_codes(&result).contains(&"zone_off_scans"), "{again}");
        assert_ne!(result["doubts"], serde_json::json!([]));
    }
}

#[test]
fn a_stable_stretch_that_comes_to_lie_between_two_parts_is_not_excused() {
    let dir = write_inputs([10.2, 3.4], |_, _| 130.0, "");
    let map = dir.read_text("map.csv");
    let rows = |predicate: fn(f64) -> bool| {
        let is_selected = |row: &&str| row.split(',').next().unwrap().parse().map_or(true, predicate);
        map.lines().filter(is_selected).collect::<Vec<_>>().join("\n")
    };
    dir.write("b.csv", rows(|chainage| chainage > 6.8));
    let mut options = shotcrete::CheckOptions::default();
    options.stable = Some("3.4..6.8".parse().unwrap());
    dir.write("a.csv", rows(|chainage| chainage < 3.4));
    shotcrete::check_map_file(dir.path("a.csv"), &options, &()).unwrap().write(dir.path("a"), &()).unwrap();
    dir.run_ok("check --map b.csv --out b");
    assert_eq!(dir.run_json("merge a --out alone")["verdict"], "pass");
    assert_eq!(dir.run_json("merge a b --out joined")["verdict"], "unverified");
}
