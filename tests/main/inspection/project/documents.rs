//! What a client needs to file a result.

use crate::scenes::{format_xyz, scan_face};
use crate::support::TestDirectory;
use calamine::{Reader, Xlsx};

const NAMES: &str = "[project]\nname = 'Ring road'\nprepared_by = 'Survey'\n";

#[test]
fn the_first_page_has_the_names_the_dates_and_the_scanner() {
    let dir = TestDirectory::new();
    dir.write("design.toml", NAMES);
    dir.write("rock.xyz", format_xyz(&scan_face(1, 500, 0.001, |_, _| 0.0)));
    let mut header = las::Builder::from((1, 2));
    header.system_identifier = "Scanner <7>".into();
    header.date = chrono::NaiveDate::from_ymd_opt(2026, 3, 2);
    let mut writer = las::Writer::from_path(dir.path("lining.las"), header.into_header().unwrap()).unwrap();
    for point in scan_face(2, 500, 0.001, |_, _| 0.1) {
        writer.write_point(las::Point { x: point.x, y: point.y, z: point.z, ..Default::default() }).unwrap();
    }
    drop(writer);
    // The first of January 2027, in seconds.
    let mut check = dir.command("check rock.xyz lining.las --design design.toml --out out");
    assert!(check.env("SOURCE_DATE_EPOCH", "1798761600").output().unwrap().status.success());
    let page = dir.read_text("out/report.html");
    let first = page.split("<main>").next().unwrap();
    for text in ["Ring road", "Survey", "2026-03-02 (the file&#39;s date)", "Scanner &#60;7&#62;", "2027-01-01"] {
        assert!(first.contains(&format!("<dd>{text}</dd>")), "{text}");
    }
    let mut workbook: Xlsx<_> = calamine::open_workbook(dir.path("out/panels.xlsx")).unwrap();
    assert_eq!(workbook.worksheet_range("Panels").unwrap().headers().unwrap()[..2], ["panel", "verdict"]);
    assert!(
        workbook.worksheet_range("Summary").unwrap().rows().any(|row| row[0] == "Project" && row[1] == "Ring road")
    );
}

#[test]
fn a_long_map_prints_in_strips() {
    let dir = TestDirectory::new();
    let cells: String =
        (0..900 * 18).map(|k| format!("{:.1},{:.1},100\n", 0.1 * f64::from(k / 18), 0.1 * f64::from(k % 18))).collect();
    dir.write("map.csv", "chainage_m,arc_m,thickness_mm\n".to_owned() + &cells);
    dir.run_ok("check --map map.csv --out out");
    assert_eq!(dir.read_text("out/report.html").matches("alt=\"One strip").count(), 3);
}

#[test]
fn the_calculation_sheet_names_its_project_zone_and_file() {
    let dir = TestDirectory::new();
    dir.write("road.toml", format!("{NAMES}[[zone]]\nname = 'Fault'\nchainage_m = [120, 140]\nspacing_m = 1.5"));
    dir.run_ok("design --design road.toml --zone Fault --cov 0 --precision 0.5 --out out");
    let sheet = dir.read_text("out/calculation.html");
    for text in [
        "<dd>Ring road</dd>",
        "<dd>Fault</dd>",
        "<dd>120 to 140 m</dd>",
        "<dd>road.toml</dd>",
        "1.5 m along the tunnel",
    ] {
        assert!(sheet.contains(text), "{text}");
    }
}
