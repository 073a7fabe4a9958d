//! What the exports hold. `.ci/exports.py` reads them back with the users' own libraries.

use crate::inspection::qa::{CHECK, ZONED, format_bolts, parse_number, write_inputs};
use crate::pointcloud::formats::{FEET, encode_wkt, write_las};
use crate::support::{TestDirectory, assert_near, mean};
use calamine::{Data, Reader, Xlsx};

#[test]
fn laz_keeps_the_scans_coordinate_system_and_unit_through_a_merge() {
    let dir = TestDirectory::new();
    for (name, seed, height) in [("rock.las", 1, 0.0), ("lining.las", 2, 0.1)] {
        let points = crate::scenes::scan_face(seed, 1000, 0.0, |_, _| height);
        let points: Vec<_> = points.iter().map(|point| (point + 100.0) / 0.3048).collect();
        write_las(&dir, name, &points, &[encode_wkt(FEET)]);
    }
    dir.run_ok("check rock.las lining.las --out out");
    dir.run_ok("merge out --out merged");
    for directory in ["out", "merged"] {
        let reader = las::Reader::from_path(dir.path(&format!("{directory}/thickness.laz"))).unwrap();
        let header = reader.header();
        assert!(header.all_vlrs().any(|record| *record == encode_wkt(FEET)), "{directory}");
        assert_eq!(header.number_of_points() as usize, dir.read_rows("out/thickness.csv").len());
        assert_near(header.bounds().max.z * 0.3048, 100.1, 1e-3);
    }
}

#[test]
fn the_workbook_and_the_summary_hold_each_panel_with_its_zone_and_probability() {
    let dir = write_inputs([10.2, 1.7], |x, _| if x > 0.2 && x < 1.2 { f64::NAN } else { 75.0 }, ZONED);
    dir.write("bolts.csv", format_bolts([6, 1], |i, j| format!("B{i}{j}")));
    let summary = dir.run_json(&format!("{CHECK} --bolts bolts.csv"));
    let panels = dir.read_rows("out/panels.csv");
    assert_eq!(crate::inspection::qa::collect_column(&panels, "zone"), ["", "", "Fault", "Fault", "Fault", "Loose"]);
    assert_eq!((panels[0]["verdict"].as_str(), panels[0]["failure_probability"].as_str()), ("unverified", ""));
    // An even 75 mm and the default design, from a numpy program.
    assert_near(parse_number(&panels[1], "failure_probability"), 9.7e-5, 0.2e-5);
    assert!(parse_number(&panels[5], "failure_probability") > 1e-3);

    let mut workbook: Xlsx<_> = calamine::open_workbook(dir.path("out/panels.xlsx")).unwrap();
    assert_eq!(workbook.sheet_names(), ["Panels", "Lots", "Respray", "Summary"]);
    let sheet = workbook.worksheet_range("Panels").unwrap();
    let names = sheet.headers().unwrap();
    assert_eq!(sheet.height(), 7);
    for ((cells, row), listed) in sheet.rows().skip(1).zip(&panels).zip(summary["panel_results"].as_array().unwrap()) {
        for (cell, name) in cells.iter().zip(&names) {
            match cell {
                Data::Float(value) => assert_eq!(*value, parse_number(row, name)),
                other => assert_eq!(other.to_string(), row[name]),
            }
        }
        assert_eq!(listed["zone"].as_str().unwrap_or(""), row["zone"]);
        assert_eq!(listed["failure_probability"].as_f64(), row["failure_probability"].parse().ok());
    }
}

#[test]
fn a_panel_is_exported_for_a_model_and_exports_do_not_outlive_their_result() {
    let dir = write_inputs([3.4, 1.7], |x, _| 40.0 + 10.0 * x, "");
    dir.run_ok(&format!("{CHECK} --export panel-2,ply,dxf,plots"));
    let cells = dir.read_rows("out/panel-2.csv");
    assert_eq!(
        (cells.len(), parse_number(&cells[0], "u_m"), parse_number(&cells[0], "v_m")),
        (34 * 34, -0.825, -0.825)
    );
    assert_near(mean(cells.iter().map(|cell| parse_number(cell, "thickness_mm"))), 40.0 + 10.0 * 2.55, 1e-6);

    let exports = ["panel-2.csv", "thickness.ply", "respray.dxf", "thickness.svg", "histogram.png", "respray.svg"];
    let present = || exports.map(|name| dir.path(&format!("out/{name}")).exists());
    assert_eq!(present(), [true; 6]);
    dir.write("out/panel-notes.csv", "mine");
    dir.run_ok(CHECK);
    assert_eq!((present(), dir.read_text("out/panel-notes.csv").as_str()), ([false; 6], "mine"));
}
