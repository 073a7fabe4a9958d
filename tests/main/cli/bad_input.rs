//! Bad input ends with status 2 and an error code.

use crate::cli::commands::format_uniform_map;
use crate::scenes::{format_xyz, scan_face, transform_points};
use crate::support::TestDirectory;
use glam::{DQuat, DVec3};

#[test]
fn missing_empty_and_truncated_scans() {
    let dir = TestDirectory::with_sample();
    let check = |name: &str, code| dir.assert_error(&format!("check rock.laz {name} --out out"), code, &[name]);
    check("missing.laz", "file_not_found");
    dir.write("empty.laz", "");
    check("empty.laz", "file_empty");
    dir.write("text.laz", "not a scan");
    check("text.laz", "scan_damaged");
    let bytes = dir.read_bytes("shotcrete.laz");
    for length in [5, 226, 240, 330, bytes.len() / 2, bytes.len() - 12] {
        dir.write("cut.laz", &bytes[..length]);
        check("cut.laz", "scan_damaged");
    }
}

#[test]
fn a_truncated_las_file_is_rejected() {
    let dir = TestDirectory::new();
    for (name, seed, z) in [("rock.las", 1, 0.0), ("lining.las", 2, 0.1)] {
        let mut writer = las::Writer::from_path(dir.path(name), las::Header::default()).unwrap();
        for DVec3 { x, y, z } in scan_face(seed, 1000, 0.001, |_, _| z) {
            writer.write_point(las::Point { x, y, z, ..Default::default() }).unwrap();
        }
    }
    assert_eq!(dir.run_json("check rock.las lining.las --out result")["inputs"][1]["points"], 9000);
    let bytes = dir.read_bytes("lining.las");
    dir.write("lining.las", &bytes[..bytes.len() - 20]);
    dir.assert_error("check rock.las lining.las --out out", "scan_count_mismatch", &["lining.las", "9000", "8999"]);
}

#[test]
fn swapped_identical_and_disjoint_scans() {
    let dir = TestDirectory::with_sample();
    dir.assert_error("check shotcrete.laz rock.laz --out out", "scans_swapped", &[]);
    dir.assert_error("check rock.laz rock.laz --out out", "scans_identical", &[]);
    let rock = scan_face(1, 1000, 0.001, |_, _| 0.0);
    dir.write("a.xyz", format_xyz(&rock));
    for shift in [DVec3::X * 3.3, DVec3::X * 500.0, DVec3::Z] {
        dir.write("b.xyz", format_xyz(&transform_points(&rock, DQuat::IDENTITY, shift)));
        dir.assert_error("check a.xyz b.xyz --out out", "scans_disjoint", &["a.xyz", "b.xyz"]);
    }
    dir.write("few.xyz", "0 0 0\n1 0 0\n0 1 0\n");
    dir.assert_error("check a.xyz few.xyz --out out", "scan_no_surface", &["few.xyz"]);
}

#[test]
fn bad_values_and_flags() {
    let dir = TestDirectory::with_sample();
    let check = "check rock.laz shotcrete.laz --out out";
    dir.write("bad.toml", "[bolts]\nspacing_m = -1.7\n");
    dir.assert_error(&format!("{check} --design bad.toml"), "out_of_range", &["bad.toml, line 2", "spacing_m"]);
    for cell in ["0", "-1", "NaN", "50"] {
        dir.assert_error(&format!("{check} --cell {cell}"), "out_of_range", &["cell", "0.005 to 0.5 m"]);
    }
    dir.assert_error(&format!("{check} --chainage 30..40"), "stretch_off_map", &[]);
    dir.assert_rejected(&format!("{check} --chainage 5..2"), &["--chainage", "5..2"]);
    dir.assert_error("check rock.laz shotcrete.laz --out bolts.csv", "not_a_directory", &["bolts.csv"]);
    dir.assert_error("capacity --thickness -5", "out_of_range", &["thickness", "-5"]);
    dir.assert_error("synth --out out --length inf", "out_of_range", &["length"]);
    for (thickness, code) in [("-5", "out_of_range"), ("thick", "invalid_arguments")] {
        let output = dir.run(&format!("capacity --thickness {thickness} --json"));
        let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(json["error"].is_string() && json["code"] == code, "{json}");
    }
}

#[test]
fn bolts_outside_the_map() {
    let dir = TestDirectory::with_sample();
    let check = "check rock.laz shotcrete.laz --out out --bolts other.csv";
    dir.write("other.csv", dir.read_text("bolts.csv").replace("x,y,z", "y,x,z"));
    dir.assert_error(check, "bolts_xy_swapped", &["other.csv"]);
    dir.write("other.csv", "x,y,z\n0,0,0\n0,1,0\n1,0,0\n1,1,0\n");
    dir.assert_error(check, "bolts_off_lining", &["other.csv"]);
}

#[test]
fn invalid_map_grids() {
    let dir = TestDirectory::new();
    for (extra, code, detail) in [
        ("0.025,0.025,10\n", "map_grid_invalid", "line 1158"),
        ("1.725,0.025,-9999\n", "out_of_range", "line 1158"),
        ("1e9,0.025,80\n", "map_size_invalid", "34 cells"),
        ("0.0261,0.027,80\n", "map_grid_invalid", "arc_m"),
    ] {
        dir.write("map.csv", format_uniform_map(80.0) + extra);
        dir.assert_error("check --map map.csv --out out", code, &["map.csv", detail]);
    }
    dir.write("map.csv", &format_uniform_map(80.0)[..30 + 15 * 600 + 13]);
    dir.assert_error("check --map map.csv --out out", "file_truncated", &["map.csv, line 602"]);
    dir.write("map.csv", format_uniform_map(80.0).replace("thickness_mm", "depth"));
    dir.assert_error("check --map map.csv --out out", "column_missing", &["thickness_mm"]);
}
