//! Tables with foreign headers, extra columns and summary rows, and the errors that they cause.

use crate::cli::commands::format_uniform_map;
use crate::scenes::{format_xyz, horseshoe, sample_surface, scan_face};
use crate::support::{TestDirectory, assert_near, list_codes};
use serde_json::{Value, json};

/// The map positions of five holes in a cross.
pub const CROSS: [(f64, f64); 5] = [(2.0, 2.0), (2.6, 2.0), (1.4, 2.0), (2.0, 2.6), (2.0, 1.4)];

/// Writes `rock.xyz` and `lining.xyz`: a small tunnel along x from 0 to 4 m, with 100 mm of lining.
pub fn write_tunnel(dir: &TestDirectory) {
    for (name, seed, radius) in [("rock.xyz", 1, 1.6), ("lining.xyz", 2, 1.5)] {
        dir.write(name, format_xyz(&sample_surface(seed, 12_000, 0.001, |u, v| horseshoe(4.0 * u, v, radius, 1.0))));
    }
}

pub fn get_warnings(result: &Value) -> String {
    result["warnings"].to_string()
}

/// Four points centred on east 1001.5, north 2003.25 and height 50.75, formatted by `row`.
fn format_points(row: impl Fn(usize, [f64; 3]) -> String) -> String {
    (0..4).map(|k| row(k, [1000.0 + k as f64, 2000.25 + 2.0 * k as f64, 50.0 + 0.5 * k as f64]) + "\n").collect()
}

#[track_caller]
fn assert_points(dir: &TestDirectory, text: impl AsRef<[u8]>) {
    let info = shotcrete::info(dir.write("points.txt", &text), &());
    let content = String::from_utf8_lossy(text.as_ref());
    let info: Value = serde_json::from_str(&info.unwrap_or_else(|error| panic!("{content}{error}")).to_json()).unwrap();
    assert_eq!(info["centroid"], json!([1001.5, 2003.25, 50.75]), "{content}");
}

#[test]
fn north_first_is_read_by_its_heading_in_any_spelling() {
    let (dir, rows) =
        (TestDirectory::new(), format_points(|_, [e, n, h]| format!("{n:.2};{e:.2};{h:.2}").replace('.', ",")));
    for header in [
        "Nord;Øst;Høyde",
        "NORD;OST;HOYDE",
        "Nord;Oest;Hoeyde",
        "N;Ø;H",
        "Nord (UTM32);Øst (UTM32);Høyde (NN2000)",
        "X (nord);Y (øst);Z",
        "Nordkoordinat;Østkoordinat;Kote",
        "Nord;Ã˜st;HÃ¸yde",
        "Nord;?st;H?yde",
        "Norr;Öst;Höjd",
        "Norr;O\u{308}st;Ho\u{308}jd",
        "Pohjoinen;Itä;Korkeus",
        "P;I;H",
        "Hochwert [m];Rechtswert [m];Höhe [m]",
        "N;O;H",
        "POINT_Y;POINT_X;POINT_Z",
    ] {
        assert_points(&dir, format!("{header}\n{rows}"));
    }
    // Windows-1252, the Nordic DOS code page and Mac Roman.
    for header in [b"Nord;\xd8st;H\xf8yde\n", b"Nord;\x9dst;H\x9byde\n", b"Nord;\xafst;H\xbfyde\n"] {
        assert_points(&dir, [header, rows.as_bytes()].concat());
    }
}

#[test]
fn a_possibly_mirrored_table_gives_an_error_or_a_warning() {
    let dir = TestDirectory::new();
    for header in
        ["Norte;Este;Cota", "Local northing;Local easting;Local level", "Yw;Xw;Zw", "Punkt X;Punkt Y;Høyde", "X;Y;Höjd"]
    {
        dir.write("points.csv", format!("{header}\n6700000.5;500000.5;50.5\n6700001.5;500001.5;50.5\n"));
        dir.assert_error("info points.csv", "coordinates_ambiguous", &["points.csv"]);
    }

    for (header, expects_warning) in
        [("X Y Korkeus", true), ("Y X Z", true), ("X Y Z", false), ("Itä Pohjoinen Korkeus", false)]
    {
        dir.write("rock.txt", format!("{header}\n{}", format_xyz(&scan_face(1, 400, 0.001, |_, _| 0.0))));
        dir.write("lining.txt", format!("{header}\n{}", format_xyz(&scan_face(2, 400, 0.001, |_, _| 0.1))));
        let check = shotcrete::check_scans(dir.path("rock.txt"), dir.path("lining.txt"), &Default::default(), &());
        assert_eq!(
            check.unwrap().diagnostics().any(|d| d.code() == "possibly_north_first"),
            expects_warning,
            "{header}"
        );
    }
}

#[test]
fn names_of_two_words_do_not_shift_a_header_with_spaces() {
    let (dir, rows) = (TestDirectory::new(), format_points(|k, [e, n, h]| format!("{k} {n} {e} {h} 7601")));
    for header in
        ["Point ID Northing Easting Height Code", "Punkt nr Nord m Øst m Høyde m Kode", "Point N E H Code Remark"]
    {
        assert_points(&dir, format!("{header}\n{rows}"));
    }
    dir.write("points.txt", format!("Survey mark Northing Easting Height Code\n{rows}"));
    dir.assert_error("info points.txt", "column_count_mismatch", &["5 values"]);
}

#[test]
fn leading_indices_are_not_coordinates() {
    let dir = TestDirectory::new();
    assert_points(&dir, format_points(|k, [e, n, h]| format!("{} {} {e:.3} {n:.3} {h:.3} 17", k / 2, k % 2)));
    assert_points(&dir, format_points(|k, [e, n, h]| format!("0 {k} {e:.3} {n:.3} {h:.3} 0.5 12 13 14")));
    assert_points(&dir, format_points(|k, [e, n, h]| format!("0.000 {k}.000 {e:.3} {n:.3} {h:.3}")));
    assert_points(&dir, format_points(|k, [e, n, h]| format!("{},7601,{e:.3},{n:.3},{h:.3}", 10 * k)));
    assert_points(&dir, format_points(|k, [e, n, h]| format!("{k} {e} {n} {h}")));

    dir.write("title.csv", "Ramp, round 3, spacing 5 mm\n1.5,2.5,3.5\n");
    assert!(dir.run_json("info title.csv")["vertical_unit"].is_null());

    // Whole millimetres are coordinates, with or without a number before them or a normal after them.
    for (before, after) in [(false, " 0.6 0.0 0.8"), (false, " 0.5 0.25 0.75"), (false, " 10 20 30"), (true, "")] {
        let number = |k: usize| if before { format!("{k} ") } else { String::new() };
        let rows = format_points(|k, [e, n, h]| format!("{}{} {} {}{after}", number(k), 1e3 * e, 1e3 * n, 1e3 * h));
        dir.write("mm.txt", rows);
        assert_eq!(dir.run_json("info mm.txt")["centroid"], json!([1001500.0, 2003250.0, 50750.0]), "{after}");
    }
    dir.write("three.txt", format_points(|k, [e, n, h]| format!("1 0 {k} {e:.3} {n:.3} {h:.3}")));
    dir.assert_error("info three.txt", "coordinates_ambiguous", &["column 1", "column 4"]);
}

#[test]
fn the_required_thickness_column_is_read_in_any_language() {
    let dir = TestDirectory::new();
    let log = |header: &str, values: &str| {
        let rows = CROSS.map(|(chainage, arc)| format!("{chainage};{arc};{values}\n"));
        dir.write("log.csv", format!("{header}\n{}", rows.concat()));
    };
    for (header, values) in [
        ("Pel;Bue;Tykkelse;Krav", "90;120"),
        ("Profil nr.;Buelengde;Målt tykkelse (mm);Prosjektert tykkelse (mm)", "90;120"),
        ("Sektion;Båglängd;Tjocklek (cm);Föreskriven tjocklek (cm)", "9;12"),
        ("Paalu;Kaari;Paksuus;Vaatimus", "90;120 mm"),
        ("Tunnelmeter;Abwicklung;Ist-Dicke in mm;Soll-Dicke in mm", "9 cm;120"),
    ] {
        log(header, values);
        let result = dir.run_json("holes log.csv");
        let group = &result["groups"][0];
        assert!(group["verdict"] == "rejected" && group["mean_mm"] == 90.0 && group["required_mm"] == 120.0, "{group}");
        assert!(!get_warnings(&result).contains("log.csv"), "{header}");
    }
    log("Pel;Bue;Tykkelse (cm);Krav", "9;12");
    dir.assert_error("holes log.csv", "column_unit_ambiguous", &["required_cm"]);
    log("chainage;arc;thickness;Exigence;Remark", "90;120 mm;wet");
    assert!(get_warnings(&dir.run_json("holes log.csv --out first")).contains("“Exigence”"));
    assert!(!get_warnings(&dir.run_json("holes first/hole-results.csv")).contains("hole-results.csv"));
}

#[test]
fn unused_bolt_columns_are_reported_except_exported_ones() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_uniform_map(100.0));
    let check = |header: &str, rest: &str| {
        let corners = [(0.1, 0.1), (1.6, 0.1), (0.1, 1.6), (1.6, 1.6)];
        dir.write("bolts.csv", format!("{header}\n{}", corners.map(|(s, u)| format!("{s},{u},{rest}\n")).concat()));
        get_warnings(&dir.run_json("check --map map.csv --bolts bolts.csv --out out"))
    };
    assert!(check("chainage,arc,Lengde,Nr", "3.0,7").contains("“Lengde”"));
    assert!(check("", "0.0,3.5").contains("column 4"));
    assert!(!check("chainage_m,arc_m,x,y,z,name,region,confidence,source", ",,,12,1,0.93,found").contains("bolts.csv"));
}

#[test]
fn axis_chainage_is_read_by_alias_or_reported_as_unused() {
    let dir = TestDirectory::new();
    write_tunnel(&dir);
    for (header, first, start, unused) in [
        ("Pel,x,y,z", [1190, 1200, 1210], 1200.0, None),
        ("Abscisse,x,y,z", [1190, 1200, 1210], 10.0, Some("“Abscisse”")),
        ("", [1190, 1200, 1210], 1200.0, None),
        ("", [1190, 1200, 5210], 10.0, Some("column 1")),
    ] {
        let rows = [0, 1, 2].map(|k| format!("{},{:.1},0.0,0.0\n", first[k], 10.0 * k as f64 - 10.0));
        dir.write("axis.csv", format!("{header}\n{}", rows.concat()));
        let result = dir.run_json("check rock.xyz lining.xyz --axis axis.csv --out out");
        assert_near(result["surface"]["chainage_m"][0].as_f64().unwrap(), start, 0.3);
        assert_eq!(list_codes(&result).contains(&"unused_columns"), unused.is_some(), "{header} {first:?}");
        assert!(unused.is_none_or(|column| get_warnings(&result).contains(column)));
    }
}

#[test]
fn a_unit_in_the_cells_is_named_as_the_cause() {
    let dir = TestDirectory::new();
    for rows in [
        "deflection,load\n0 mm,0 kN\n0.05 mm,12.5 kN\n0.1 mm,20 kN\n",
        "deflection;load\n0,00 mm;0,0 kN\n0,05 mm;12,5 kN\n0,10 mm;20,0 kN\n",
        "deflection; load\n0 mm; 0 kN\n0.05 mm; 12.5 kN\n0.1 mm; 20 kN\n",
        "deflection load\n0mm 0kN\n0.05mm 12.5kN\n0.1mm 20kN\n",
        "deflection_mm,load_kn\n0,0 kN\n0.05,12.5 kN\n0.1,20 kN\n",
        "deflection_mm,load_kn\n0 mm,0 kN\n0.05,2\n0.1,20\n0.2,15\n",
        "0 mm,0 kN\n0.05 mm,12.5 kN\n0.1 mm,20 kN\n",
    ] {
        dir.write("beam.csv", rows);
        dir.assert_error("lab beam beam.csv", "unit_in_cell", &["beam.csv, line"]);
    }
}

#[test]
fn a_log_without_positions_is_rejected() {
    let dir = TestDirectory::new();
    for log in [
        "hole,thickness_mm\nA1,80\nA2,85\n",
        "Prøve;Tykkelse\n1;80,5\n2;85\n",
        "thickness\n80\n85\n",
        "Hull;Pel;Tykkelse\nA;1200;80\n",
    ] {
        dir.write("log.csv", log);
        dir.assert_error("holes log.csv", "column_missing", &["log.csv"]);
    }
}

#[test]
fn a_total_row_is_named_as_the_cause() {
    let dir = TestDirectory::new();
    dir.write("rock.xyz", format_xyz(&scan_face(1, 400, 0.001, |_, _| 0.0)));
    dir.write("lining.xyz", format_xyz(&scan_face(2, 400, 0.001, |_, _| 0.3)));
    let pairs =
        "name,rock_x,rock_y,rock_z,lining_x,lining_y,lining_z\nA,1,1,0,1,1,0.2\nB,3,1,0,3,1,0.2\nC,1,3,0,1,3,0.2\n";
    for total in ["Total,5,5,0,5,5,0.6", "Summa:,,,,,,", "Total: 3 points", ",5,5,0,5,5,0.6"] {
        dir.write("control.csv", format!("{pairs}{total}\n"));
        dir.assert_error("check rock.xyz lining.xyz --control control.csv --out out", "summary_row", &["line 5"]);
    }
    // Four holes and their mean are not five holes.
    let log = "hole,chainage,arc,thickness\n1,1,2,80\n2,2,2,80\n3,1.5,1.5,80\n4,1.5,2.5,80\nMittelwert,1.5,2,80\n";
    dir.write("log.csv", log);
    dir.assert_error("holes log.csv", "summary_row", &["line 6"]);
}
