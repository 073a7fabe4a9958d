//! KOF, Leica GSI, PXY and GEO files, written here from their published layouts.

use crate::cli::commands::format_map;
use crate::core::tables::{CROSS, get_warnings, write_tunnel};
use crate::scenes::{format_xyz, scan_face, transform_points};
use crate::support::{TestDirectory, assert_near, list_codes, seeded_config};
use glam::{DQuat, DVec3};
use proptest::prelude::*;
use serde_json::{Value, json};

/// A name; east, north and height; a code and a remark.
type Point = (String, DVec3, &'static str, String);
type Writer = fn(&[Point]) -> String;

const FORMATS: [(&str, Writer); 4] =
    [("kof", format_kof), ("gsi", |points| format_gsi(points, 16, '6', 1e4)), ("pxy", format_pxy), ("geo", format_geo)];

fn format_kof(points: &[Point]) -> String {
    let row = |(name, p, code, remark): &Point| {
        format!(" 05 {name:<10} {code:<8} {:12.3} {:11.3} {:8.3}    {remark}\r\n", p.y, p.x, p.z)
    };
    " 00 Bolter\r\n-05 PPPPPPPPPP KKKKKKKK XXXXXXXX.XXX YYYYYYY.YYY ZZZZ.ZZZ\r\n".to_owned()
        + &points.iter().map(row).collect::<String>()
}

fn format_gsi(points: &[Point], width: usize, unit: char, steps: f64) -> String {
    let row = |(k, (name, p, code, remark)): (usize, &Point)| {
        let length =
            |axis: usize| format!("8{}..0{unit}{:+0w$}", axis + 1, (p[axis] * steps).round() as i64, w = width + 1);
        let (star, lengths) = (if width == 16 { "*" } else { "" }, [0, 1, 2].map(length).join(" "));
        format!("{star}11{:04}+{name:0>width$} {lengths} 71....+{code:0>width$} 72....+{remark:0>width$} \r\n", k + 1)
    };
    points.iter().enumerate().map(row).collect()
}

fn format_pxy(points: &[Point]) -> String {
    let row = |(name, p, code, remark): &Point| {
        format!("{name:<14}{:12.4}{:12.4}{:12.4} {code:<8}   {remark:<12},\r\n", p.y, p.x, p.z)
    };
    format!("XYZ-COORD-FILE  ,V1.00,2024-03-01,{:40},\r\n{:40},{:33},\r\n", "", "Bultar 1.5 2.5", "")
        + &points.iter().map(row).collect::<String>()
}

fn format_geo(points: &[Point]) -> String {
    let row = |(name, p, code, remark): &Point| {
        format!("\tPoint \"{name}\",{:.3},{:.3},{:.3},\"{code}\",,\"{remark}\"\r\n", p.y, p.x, p.z)
    };
    let head = "FileHeader \"SBG Object Text v2.01\",\"Coordinate Document\",\"UTF-8\"\r\nbegin\r\nend\r\nPointList \r\nbegin\r\n";
    format!("{head}{}end\r\nLineList \r\nAttributeList \r\n", points.iter().map(row).collect::<String>())
}

fn number_points(points: impl IntoIterator<Item = DVec3>) -> Vec<Point> {
    (1001..).zip(points).map(|(number, point)| (number.to_string(), point, "7601", String::new())).collect()
}

fn read_centroid(dir: &TestDirectory, name: &str, text: &str) -> shotcrete::Result<DVec3> {
    let info: Value = serde_json::from_str(&shotcrete::info(dir.write(name, text), &())?.to_json()).unwrap();
    Ok(DVec3::from_array([0, 1, 2].map(|axis| info["centroid"][axis].as_f64().unwrap())))
}

const TWO_POINTS: [DVec3; 2] = [DVec3::new(1000.0, 2000.5, -50.25), DVec3::new(1003.0, 2001.5, -49.75)];

#[test]
fn every_layout_gives_east_north_and_height_whatever_the_file_is_called() {
    let (dir, points) = (TestDirectory::new(), number_points(TWO_POINTS));
    let station =
        "110001+0000STN1 84..10+00140000 85..10+00200000 86..10+00050000 \r\n410002+00000013 42....+00001810 \r\n";
    let more = [
        station.to_owned() + &format_gsi(&points, 8, '0', 1e3),
        format_gsi(&points, 8, '1', 1e3 / 0.3048),
        format_gsi(&points, 16, '7', 1e4 / 0.3048),
        format_gsi(&points, 16, '8', 1e5),
        format_kof(&points).replace('.', ","),
        format_kof(&points).replace("\r\n", ";;\r\n"),
        format_kof(&points) + "-05 OFF                     9000.000    9000.000    0.000\r\n 09 99\r\n",
        "05 A 2000.500 1000.000 -50.250\n05\tB 2\t7601\t2001.500\t1003.000\t-49.750 !moved\n".into(),
        " 01 TUNNEL       01012024   2      22      $21100000000\n05 A 1000.0 2000.5 -50.25\n05 B 1003.0 2001.5 -49.75\n".into(),
    ];
    for text in FORMATS.map(|(_, write)| write(&points)).iter().chain(&more) {
        let centroid = read_centroid(&dir, "points.txt", text).unwrap();
        assert!(centroid.distance(DVec3::new(1001.5, 2001.0, -50.0)) < 1e-3, "{text}");
    }
    // A table whose points are numbered 01 to 06 is no KOF file.
    let table: String = (1..=6).map(|k| format!("{k:02} 1.5 2.5 3.5\n")).collect();
    assert_eq!(read_centroid(&dir, "points.txt", &table).unwrap(), DVec3::new(1.5, 2.5, 3.5));
}

#[test]
fn invalid_and_unsupported_files_are_rejected() {
    let dir = TestDirectory::new();
    let invalid = "survey_record_invalid";
    for (name, text, code, detail) in [
        ("a.gsi", "110001+00000001 21.322+03496940 22.322+09364360 31..00+00030485\n", "survey_no_points", "GSI"),
        ("a.gsi", "110001+00000001 81..02+00001000 82..00+00001000 83..00+00001000\n", invalid, "word 81"),
        ("a.gsi", "110001+00000001 81..00+00001000 82..00+0001000 83..00+00001000\n", invalid, "word 82"),
        ("a.kof", " 05 A 2000 1000 50\n", invalid, "line 1"),
        ("a.kof", " 05 A                       2000.500    1000.000\n", "column_missing", "no z"),
        ("a.geo", "Point(1) = {0, 0, 0};\n", invalid, "GEO"),
        ("a.txt", ".HODE\n..TEGNSETT UTF-8\n.PUNKT 1:\n670000000 50000000 5000\n", "format_unsupported", "SOSI"),
        ("a.gt", "  9  0  200  1  6700000.000  25500000.000  50.000\n", "format_unsupported", "GT"),
    ] {
        dir.write(name, text);
        dir.assert_error(&format!("info {name}"), code, &[name, detail]);
    }
}

#[test]
fn bolts_are_read_from_every_format() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_map([70, 40], |_, _| 100.0));
    let bolts = number_points([0.1, 1.7, 3.3].into_iter().flat_map(|x| [0.2, 1.8].map(|y| DVec3::new(x, y, 0.0))));
    for (extension, write) in FORMATS {
        dir.write(&format!("bolts.{extension}"), write(&bolts));
        let result = dir.run_json(&format!("check --map map.csv --bolts bolts.{extension} --out out"));
        assert!(result["panels"]["pass"] == 2 && !get_warnings(&result).contains("bolts."), "{extension}");
        let last = &dir.read_rows("out/placed-bolts.csv")[5];
        assert_eq!([&last["name"], &last["chainage_m"], &last["arc_m"]], ["1006", "3.3000", "1.8000"]);
    }
    dir.write("bolts.kof", format_kof(&bolts) + " 03 1007       7601     123.4567  99.1234    4.567\r\n");
    let result = dir.run_json("check --map map.csv --bolts bolts.kof --out out");
    assert!(list_codes(&result).contains(&"no_coordinates") && get_warnings(&result).contains("line 9"), "{result}");
}

#[test]
fn hole_thickness_needs_an_unambiguous_field() {
    let dir = TestDirectory::new();
    let holes = |remarks: [&str; 5]| {
        let mut points = number_points(CROSS.map(|(x, y)| DVec3::new(x, y, 0.0)));
        points.iter_mut().zip(remarks).for_each(|(point, remark)| point.3 = remark.into());
        points
    };
    for (extension, write) in FORMATS {
        let log = format!("log.{extension}");
        for remarks in [["80", "102", "59", "95", "84"], ["80mm", "102mm", "t=59mm", "95mm", "84mm"]] {
            dir.write(&log, write(&holes(remarks)));
            let result = dir.run_json(&format!("holes {log}"));
            let group = &result["groups"][0];
            assert_eq!([&group["verdict"], &group["mean_mm"]], [&json!("rejected"), &json!(84.0)], "{extension}");
            assert!(get_warnings(&result).contains(&log));
        }
        // The same number at every hole may be a code.
        dir.write(&log, write(&holes(["100"; 5])));
        dir.assert_error(&format!("holes {log}"), "thickness_ambiguous", &[&log]);
    }
    let attribute = "\"x\"\r\nbegin\r\nAttributeList\r\nbegin\r\nAttribute \"Tjocklek (cm)\",\"9\"\r\nend\r\nend";
    dir.write("log.geo", format_geo(&holes(["x"; 5])).replace("\"x\"", attribute));
    assert_eq!(dir.run_json("holes log.geo")["groups"][0]["mean_mm"], 90.0);
}

#[test]
fn axis_names_are_chainage_if_they_match_the_distances() {
    let dir = TestDirectory::new();
    write_tunnel(&dir);
    let axis = |names: [&str; 3]| {
        [0, 1, 2].map(|k| (names[k].to_owned(), DVec3::X * (10.0 * k as f64 - 10.0), "CL", String::new()))
    };
    for (names, start, expects_warning) in
        [(["P1190", "P1200", "P1210"], 1200.0, false), (["1190", "1200", "1300"], 10.0, true)]
    {
        dir.write("axis.kof", format_kof(&axis(names)));
        let result = dir.run_json("check rock.xyz lining.xyz --axis axis.kof --out result");
        assert_near(result["surface"]["chainage_m"][0].as_f64().unwrap(), start, 0.3);
        assert_eq!(list_codes(&result).contains(&"names_not_chainage"), expects_warning);
    }
    let line = format!(" 09 91\r\n{} 09 99\r\n", format_kof(&axis(["1", "2", "3"])));
    dir.write("axis.kof", line.repeat(2));
    dir.assert_error("check rock.xyz lining.xyz --axis axis.kof --out out", "axis_multiple_lines", &["line 11"]);
}

#[test]
fn control_points_pair_by_name_and_north_first_is_not_mirrored() {
    let (dir, shift) = (TestDirectory::new(), DVec3::new(40.0, -7.0, 3.0));
    dir.write("rock.xyz", format_xyz(&scan_face(1, 400, 0.001, |_, _| 0.0)));
    let lining = transform_points(&scan_face(2, 400, 0.001, |_, _| 0.1), DQuat::IDENTITY, shift);
    dir.write("lining.xyz", format_xyz(&lining));
    let targets = [[0.0, 0.0, 0.0], [3.0, 0.0, 0.5], [0.0, 3.0, 0.0], [3.0, 3.0, 1.0]].map(DVec3::from_array);
    let [rock, lining] = [DVec3::ZERO, shift].map(|shift| number_points(targets.map(|point| point + shift)));
    let coded = |points: &[Point], code| {
        points.iter().map(|(name, position, ..)| (name.clone(), *position, code, String::new())).collect::<Vec<_>>()
    };
    let rows =
        targets.map(|p| format!("{};{};{};{};{};{}\n", p.y, p.x, p.z, p.y + shift.y, p.x + shift.x, p.z + shift.z));
    for text in [
        format_kof(&rock) + &format_kof(&lining),
        format_gsi(&[coded(&lining, "LINING"), coded(&rock, "ROCK")].concat(), 8, '0', 1e3),
        "Berg nord;Berg øst;Berg høyde;Betong nord;Betong øst;Betong høyde\n".to_owned() + &rows.concat(),
        "N1;E1;H1;N2;E2;H2\n-;-;-;-;-;-\n# picked on site\n".to_owned() + &rows.concat(),
    ] {
        dir.write("control.txt", &text);
        let result = dir.run_json("check rock.xyz lining.xyz --control control.txt --out result");
        assert_near(result["statistics"]["mean_mm"].as_f64().unwrap(), 100.0, 1.0);
    }
    dir.write("control.kof", format_kof(&rock));
    dir.assert_error("check rock.xyz lining.xyz --control control.kof --out out", "control_point_unpaired", &["1001"]);
    dir.write("control.csv", "N;E;H;N;E;H\n".to_owned() + &rows.concat());
    dir.assert_error("check rock.xyz lining.xyz --control control.csv --out out", "column_missing", &["rock_x"]);
}

proptest! {
    #![proptest_config(seeded_config(200))]

    /// A file truncated anywhere gives complete points or an error, never a point that was not written.
    #[test]
    fn a_cut_file_never_gives_a_wrong_point(format in 0..4usize, lost in 0..90usize) {
        let (ending, write) = FORMATS[format];
        let text = write(&number_points([DVec3::new(1000.125, 2000.125, 50.125); 3]));
        match read_centroid(&TestDirectory::new(), &format!("cut.{ending}"), &text[..text.len() - lost]) {
            Ok(actual) => prop_assert_eq!(actual, DVec3::new(1000.125, 2000.125, 50.125)),
            Err(error) => prop_assert!(error.file().is_some()),
        }
    }
}
