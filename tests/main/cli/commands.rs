//! The commands, their files and their exit status.

use crate::scenes::{GRID_ORIGIN, format_xyz, scan_face, transform_points};
use crate::support::{TestDirectory, assert_near, list_codes};
use calamine::{Reader, Xlsx};
use glam::DQuat;
use itertools::iproduct;
use serde_json::Value;
use sha2::{Digest, Sha256};

const SAMPLE: &str = "check rock.laz shotcrete.laz --bolts bolts.csv --design design.toml";
const RESULTS: &str = "operator.html thickness.csv panels.csv summary.json thickness.png report.html thickness.laz \
    panels.xlsx lots.csv respray.csv regions.json";

fn read_results(dir: &TestDirectory, out: &str) -> Vec<Vec<u8>> {
    RESULTS.split(' ').map(|name| dir.read_bytes(&format!("{out}/{name}"))).collect()
}

/// A map of 5 cm cells. `thickness` gets a cell's indices, and returns NaN for a gap.
pub fn format_map([rows, columns]: [u32; 2], thickness: impl Fn(u32, u32) -> f64) -> String {
    let centre = |index| 0.025 + 0.05 * f64::from(index);
    let cells =
        iproduct!(0..rows, 0..columns).map(|(i, j)| format!("{:.3},{:.3},{}\n", centre(i), centre(j), thickness(i, j)));
    "chainage_m,arc_m,thickness_mm\n".to_owned() + &cells.collect::<String>()
}

/// A map of one default panel.
pub fn format_uniform_map(thickness: f64) -> String {
    format_map([34, 34], |_, _| thickness)
}

#[test]
fn the_sample_fails_at_its_thin_patch() {
    let dir = TestDirectory::with_sample();
    let stdout = dir.run_ok(&format!("{SAMPLE} --out out"));
    assert!(stdout.starts_with("FAIL: 1 of 48 panels") && stdout.lines().count() < 10, "{stdout}");
    let [map, panels] = ["out/thickness.csv", "out/panels.csv"].map(|name| dir.read_text(name));
    assert!(map.starts_with("x,y,z,chainage_m,arc_m,thickness_mm,uncertainty_mm,region\n"));
    assert!(panels.starts_with("x,y,z,slab_mean_mm,periphery_mean_mm,governing_mm,coverage,utilisation,mode,verdict,"));
    assert!(dir.read_bytes("out/thickness.png").starts_with(b"\x89PNG"));
    assert!(dir.read_text("out/report.html").contains(stdout.lines().next().unwrap()));

    // scans/SIMULATED.txt says where the patch was put, and how thick the lining was made.
    let summary: Value = serde_json::from_slice(&dir.read_bytes("out/summary.json")).unwrap();
    assert_near(summary["worst_panel"]["chainage_m"].as_f64().unwrap(), 10.05, 0.2);
    assert_near(summary["worst_panel"]["arc_m"].as_f64().unwrap(), 0.85, 0.2);
    assert_near(summary["statistics"]["mean_mm"].as_f64().unwrap(), 100.0, 6.0);
    assert_eq!((&summary["format_version"], &summary["panels"]["fail"]), (&2.into(), &1.into()));
    let hash: String = Sha256::digest(dir.read_bytes("rock.laz")).iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(summary["inputs"][0]["sha256"], hash);

    // The written map gives the same panels again.
    dir.run_ok("check --map out/thickness.csv --bolts bolts.csv --out again");
    for (first, again) in dir.read_rows("out/panels.csv").iter().zip(dir.read_rows("again/panels.csv")) {
        assert_near(again["governing_mm"].parse().unwrap(), first["governing_mm"].parse().unwrap(), 0.5);
    }
    assert_eq!(dir.read_text("out/thickness.csv"), dir.read_text("again/thickness.csv"));
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let dir = TestDirectory::with_sample();
    for threads in ["1", "3"] {
        let mut command = dir.command(&format!("{SAMPLE} --out {threads}"));
        assert!(command.env("RAYON_NUM_THREADS", threads).output().unwrap().status.success());
    }
    assert!(read_results(&dir, "1") == read_results(&dir, "3"));
}

#[test]
fn grid_coordinates_survive_to_a_tenth_of_a_millimetre() {
    let dir = TestDirectory::new();
    // Level along x, so that an error in the large y would show in z.
    let plane =
        |seed: u64, z: f64| transform_points(&scan_face(seed, 1000, 0.0, |_, y| y + z), DQuat::IDENTITY, GRID_ORIGIN);
    dir.write("rock.txt", format_xyz(&plane(1, 0.0)));
    dir.write("lining.txt", format_xyz(&plane(2, 0.1)));
    dir.run_ok("check rock.txt lining.txt --out out");
    for row in dir.read_rows("out/thickness.csv") {
        let [y, z, thickness] = ["y", "z", "thickness_mm"].map(|name| row[name].parse::<f64>().unwrap());
        assert_near((z - GRID_ORIGIN.z) - (y - GRID_ORIGIN.y), 0.1, 1.1e-4);
        assert_near(thickness, 100.0 / 2f64.sqrt(), 0.02);
    }
}

#[test]
fn a_map_of_one_panel_is_checked_and_strict_sets_the_status() {
    let dir = TestDirectory::new();
    for (thickness, verdict, status) in [(100.0, "pass", 0), (50.0, "thin", 1), (30.0, "fail", 1), (0.0, "fail", 1)] {
        dir.write("map.csv", format_uniform_map(thickness));
        let summary = dir.run_json("check --map map.csv --out out");
        assert_eq!((summary["verdict"].as_str(), dir.read_rows("out/panels.csv").len()), (Some(verdict), 1));
        assert_eq!(summary, serde_json::from_slice::<Value>(&dir.read_bytes("out/summary.json")).unwrap());
        assert_eq!(dir.run("check --map map.csv --out out --strict").status.code(), Some(status));
    }
    assert!(dir.read_text("out/report.html").contains("not a design"));
}

#[test]
fn a_warning_that_prevents_a_pass_comes_first_and_is_marked_wherever_it_is_read() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_uniform_map(100.0));
    // The last bolt is far off the map. The warning about the default design arises before the one about that bolt.
    dir.write("bolts.csv", "chainage_m,arc_m\n0,0\n0,1.7\n1.7,0\n1.7,1.7\n100,0\n");
    let terminal = |flags: &str| {
        String::from_utf8(dir.run(&format!("check --map map.csv --bolts bolts.csv --out out{flags}")).stderr).unwrap()
    };
    let (short, verbose) = (terminal(""), terminal(" --verbose"));
    let mut workbook: Xlsx<_> = calamine::open_workbook(dir.path("out/panels.xlsx")).unwrap();
    let summary =
        workbook.worksheet_range("Summary").unwrap().used_cells().map(|(.., cell)| cell.to_string()).collect();
    let report = dir.read_text("out/report.html").split_once("<h3>Warnings</h3>").unwrap().1.to_owned();
    for text in [short, verbose, summary, report].map(|text| text.to_lowercase()) {
        let fragments = ["this prevents a pass.", "1 of the 5 bolts", "default design values were used"];
        assert!(fragments.map(|words| text.find(words).expect(words)).is_sorted(), "{text}");
        assert_eq!(text.matches(fragments[0]).count(), 1, "{text}");
    }
}

#[test]
fn a_map_without_its_summary_gives_a_warning() {
    let dir = TestDirectory::with_sample();
    dir.run_ok(&format!("{SAMPLE} --out out"));
    dir.write("copy.csv", dir.read_text("out/thickness.csv"));
    dir.write("other.csv", format_uniform_map(100.0));
    for (map, expects_warning) in [("copy.csv", true), ("out/thickness.csv", false), ("other.csv", false)] {
        let summary = dir.run_json(&format!("check --map {map} --out again"));
        assert_eq!(list_codes(&summary).contains(&"map_without_result"), expects_warning, "{map}");
    }
}

#[test]
fn a_failed_run_preserves_the_earlier_result() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_uniform_map(80.0));
    dir.run_ok("check --map map.csv --out kept");
    let before = read_results(&dir, "kept");
    dir.assert_error("check --map missing.csv --out kept", "file_not_found", &["missing.csv"]);
    dir.assert_error("check --map kept/thickness.csv --out kept", "output_replaces_input", &["thickness.csv"]);
    assert!(
        read_results(&dir, "kept") == before && std::fs::read_dir(dir.path("kept")).unwrap().count() == before.len()
    );
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text_in_the_report() {
    let dir = TestDirectory::new();
    dir.write("<b>å&.csv", format_uniform_map(80.0));
    dir.run_ok("check --map <b>å&.csv --out out");
    assert!(dir.read_text("out/report.html").contains("&#60;b&#62;å&#38;.csv"));
}

#[test]
fn capacity_shows_its_working_and_init_writes_a_file_that_it_reads() {
    let dir = TestDirectory::new();
    dir.run_ok("init");
    dir.assert_error("init", "output_exists", &["design.toml", "--force"]);
    let panel = dir.run_json("capacity --thickness 75 --design design.toml");
    assert_near(panel["load_kn"].as_f64().unwrap(), 51.70, 0.005);
    assert_near(panel["capacity_kn"]["system"].as_f64().unwrap(), 76.50, 0.005);
    assert_near(panel["utilisation"].as_f64().unwrap(), 51.70 / 76.50, 1e-4);
    assert!(dir.run_ok("capacity --thickness 75").contains("0.5 MPa × 6.800 m × 33.75 mm / 1.5"));
}

#[test]
fn synth_makes_the_lining_that_it_was_asked_for() {
    let dir = TestDirectory::new();
    let synth = "synth --length 4 --width 3 --mean 120 --cov 0 --no-thin-patch";
    dir.run_ok(&format!("{synth} --out a"));
    dir.run_ok(&format!("{synth} --out b"));
    assert!(dir.read_bytes("a/rock.laz") == dir.read_bytes("b/rock.laz"));
    assert!(dir.read_text("a/SIMULATED.txt").contains("simulated"));
    dir.assert_error(&format!("{synth} --out a"), "output_exists", &["rock.laz", "option --force"]);
    let summary = dir.run_json("check a/rock.laz a/shotcrete.laz --out result");
    assert_eq!(summary["verdict"], "pass");
    assert_near(summary["statistics"]["mean_mm"].as_f64().unwrap(), 120.0, 0.3);
}
