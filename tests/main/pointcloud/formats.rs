//! Every scan format, from small files written here to the formats' specifications.

mod headers;
mod marks;
mod quantisation;
mod units;

use crate::scenes::{GRID_ORIGIN, format_xyz, scan_face, transform_points};
use crate::support::{TestDirectory, assert_near, list_codes, seeded_config};
use e57::{E57Writer, Quaternion, Record, RecordDataType, RecordName, RecordValue, Transform, Translation};
use glam::{DQuat, DVec3};
use proptest::prelude::*;
use std::f64::consts::FRAC_PI_2;
use std::path::PathBuf;

const POINTS: [[f64; 3]; 3] = [[1.5, -2.25, 3.0], [4.0, 5.5, -6.125], [0.5, 8.75, 9.0]];
pub const FEET: &str =
    r#"PROJCS["x",GEOGCS["x",UNIT["degree",0.0174532925199433]],UNIT["foot",0.3048,AUTHORITY["EPSG","9002"]]]"#;

#[track_caller]
fn assert_points(dir: &TestDirectory, name: &str, points: &[[f64; 3]]) {
    let info = shotcrete::info(dir.path(name), &()).unwrap();
    let points: Vec<_> = points.iter().copied().map(DVec3::from_array).collect();
    let fold = |with: fn(DVec3, DVec3) -> DVec3| points.iter().copied().reduce(with).unwrap();
    assert_eq!(info.points, points.len() as u64, "{name}");
    for (actual, expected) in [
        (info.min, fold(DVec3::min)),
        (info.max, fold(DVec3::max)),
        (info.centroid, fold(|a, b| a + b) / points.len() as f64),
    ] {
        assert!(DVec3::from_array(actual.unwrap()).distance(expected) < 1e-6, "{name}: {actual:?} is not {expected}");
    }
}

fn format_points(before: &str, after: &str) -> String {
    POINTS.map(|[x, y, z]| format!("{before}{x} {y} {z}{after}\n")).concat()
}

fn encode_ply(format: &str, bytes: fn(f64) -> [u8; 8]) -> Vec<u8> {
    let header = format!(
        "ply\r\nformat {format} 1.0\r\ncomment a face comes first\r\nelement face 1\r\nproperty list uchar uchar corners\r\n\
         element vertex 3\r\nproperty uchar red\r\nproperty double x\r\nproperty double y\r\nproperty double z\r\nend_header\r\n"
    );
    let vertices = POINTS.map(|point| [&[7], point.map(bytes).as_flattened()].concat()).concat();
    let (text, binary) = (format!("3 0 1 2\n{}", format_points("7 ", "")), [vec![3, 0, 1, 2], vertices].concat());
    [header.into_bytes(), if format == "ascii" { text.into_bytes() } else { binary }].concat()
}

fn encode_pcd(data: &str) -> Vec<u8> {
    let header = format!(
        "# .PCD v0.7\nFIELDS x y z rgb\nSIZE 4 4 4 1\nTYPE F F F U\nCOUNT 1 1 1 2\nWIDTH 4\nHEIGHT 1\nPOINTS 4\nDATA {data}\n"
    );
    let points = [POINTS[0], [f64::NAN; 3], POINTS[1], POINTS[2]].map(|point| point.map(|v| (v as f32).to_le_bytes()));
    let body = match data {
        "ascii" => format!("nan nan nan 0 0\n{}", format_points("", " 1 2")).into_bytes(),
        "binary" => points.iter().flat_map(|point| [point.as_flattened(), &[1, 2]].concat()).collect(),
        _ => {
            // LZF's literal runs: a byte with the length less one, and then the bytes.
            let columns: Vec<u8> =
                (0..3).flat_map(|axis| points.map(|point| point[axis]).concat()).chain([0; 8]).collect();
            let packed: Vec<u8> = columns.chunks(32).flat_map(|run| [&[run.len() as u8 - 1], run].concat()).collect();
            [&(packed.len() as u32).to_le_bytes()[..], &(columns.len() as u32).to_le_bytes(), &packed].concat()
        }
    };
    [header.into_bytes(), body].concat()
}

/// One station with the identity pose, and one that is rotated by 90° and translated.
fn encode_ptx() -> Vec<u8> {
    let frame = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n";
    format!("2\n1\n{frame}1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n1.5 -2.25 3 0.5\n0 0 0 0.5\n1\n2\n{frame}0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 0 1 1\n5.5 6 -7.125 0.5\n8.75 9.5 8 0.5\n").into_bytes()
}

fn encode_fixtures() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("text.ply", encode_ply("ascii", f64::to_le_bytes)),
        ("little.ply", encode_ply("binary_little_endian", f64::to_le_bytes)),
        ("big.ply", encode_ply("binary_big_endian", f64::to_be_bytes)),
        ("text.pcd", encode_pcd("ascii")),
        ("binary.pcd", encode_pcd("binary")),
        ("packed.pcd", encode_pcd("binary_compressed")),
        ("two.ptx", encode_ptx()),
        ("two.pts", format!("1\n{}", format_points("", " -1035 97 59 38").replacen('\n', "\n2\n", 1)).into_bytes()),
    ]
}

/// Returns the header of a LAS 1.`minor` file with steps of 0.1 mm from `origin`.
fn build_header(minor: u8, format: u8, origin: DVec3) -> las::Builder {
    let mut header = las::Builder::from((1, minor));
    header.point_format = las::point::Format::new(format).unwrap();
    let [x, y, z] = origin.floor().to_array().map(|offset| las::Transform { scale: 1e-4, offset });
    header.transforms = las::Vector { x, y, z };
    header
}

/// `change` is applied to each point, with its index.
fn write_points(path: PathBuf, header: las::Builder, points: &[DVec3], change: impl Fn(usize, &mut las::Point)) {
    let format = header.point_format;
    let mut writer = las::Writer::from_path(path, header.into_header().unwrap()).unwrap();
    for (index, &DVec3 { x, y, z }) in points.iter().enumerate() {
        let (gps_time, color) = (format.has_gps_time.then_some(0.0), format.has_color.then(Default::default));
        let mut point = las::Point { x, y, z, gps_time, color, ..Default::default() };
        change(index, &mut point);
        writer.write_point(point).unwrap();
    }
}

/// Writes the point `format` in LAS 1.2, or in 1.4 if it needs that.
fn write_format(dir: &TestDirectory, name: &str, format: u8, points: &[DVec3]) {
    write_points(dir.path(name), build_header(if format < 6 { 2 } else { 4 }, format, points[0]), points, |_, _| {});
}

/// Writes LAS 1.4 with the variable-length `records`.
pub fn write_las(dir: &TestDirectory, name: &str, points: &[DVec3], records: &[las::Vlr]) {
    let mut header = build_header(4, 6, points[0]);
    header.vlrs = records.to_vec();
    write_points(dir.path(name), header, points, |_, _| {});
}

fn write_scaled(dir: &TestDirectory, name: &str, points: &[DVec3], scales: [f64; 3]) {
    let mut header = build_header(4, 6, points[0]);
    let las::Vector { x, y, z } = &mut header.transforms;
    [x.scale, y.scale, z.scale] = scales;
    write_points(dir.path(name), header, points, |_, _| {});
}

/// The prototype, the pose and the records of one scan in an E57 file.
type E57Scan = (Vec<Record>, Option<Transform>, Vec<Vec<RecordValue>>);

fn build_e57_scan(points: &[DVec3], pose: Option<Transform>) -> E57Scan {
    let prototype = vec![Record::CARTESIAN_X_F64, Record::CARTESIAN_Y_F64, Record::CARTESIAN_Z_F64];
    (prototype, pose, points.iter().map(|point| point.to_array().map(RecordValue::Double).to_vec()).collect())
}

fn write_e57(dir: &TestDirectory, name: &str, scans: impl IntoIterator<Item = E57Scan>, system: Option<&str>) {
    let mut writer = E57Writer::from_file(dir.path(name), "file").unwrap();
    writer.set_coordinate_metadata(system.map(str::to_owned));
    for (prototype, pose, records) in scans {
        let mut scan = writer.add_pointcloud("scan", prototype).unwrap();
        scan.set_transform(pose);
        records.into_iter().for_each(|record| scan.add_point(record).unwrap());
        scan.finalize().unwrap();
    }
    writer.finalize().unwrap();
}

fn read_info(dir: &TestDirectory, name: &str) -> shotcrete::ScanInfo {
    shotcrete::info(dir.path(name), &()).unwrap()
}

fn projection_record(record_id: u16, data: Vec<u8>) -> las::Vlr {
    las::Vlr { user_id: "LASF_Projection".into(), record_id, description: String::new(), data }
}

fn encode_keys(pairs: &[[u16; 2]]) -> las::Vlr {
    let keys = pairs.iter().flat_map(|&[key, value]| [key, 0, 1, value]);
    projection_record(34735, [1, 1, 0, pairs.len() as u16].into_iter().chain(keys).flat_map(u16::to_le_bytes).collect())
}

/// `@m` and `@ft` stand for a unit in version 2.
pub fn encode_wkt(text: &str) -> las::Vlr {
    let text = text.replace("@m", r#"LENGTHUNIT["metre",1]"#);
    projection_record(2112, text.replace("@ft", r#"LENGTHUNIT["US survey foot",0.304800609601219]"#).into())
}

#[test]
fn ply_pcd_ptx_and_pts_are_read_and_rejected_when_truncated() {
    let dir = TestDirectory::new();
    for (name, bytes) in encode_fixtures() {
        dir.write(name, &bytes);
        assert_points(&dir, name, &POINTS);
        dir.write(name, &bytes[..bytes.len() - 17]);
        let code = if name == "two.pts" { "file_truncated" } else { "scan_damaged" };
        dir.assert_error(&format!("info {name}"), code, &[name]);
    }
}

#[test]
fn ply_with_a_utf8_bom_is_read_and_utf16_is_rejected() {
    let dir = TestDirectory::new();
    let text = format!("\u{feff}{}", String::from_utf8(encode_ply("ascii", f64::to_le_bytes)).unwrap());
    dir.write("a.ply", &text);
    assert_points(&dir, "a.ply", &POINTS);
    dir.write("a.ply", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    dir.assert_error("info a.ply", "encoding_unsupported", &["a.ply", "UTF-16"]);
}

#[test]
fn las_and_laz_of_every_version_give_their_points() {
    let dir = TestDirectory::new();
    for (minor, format) in [(0, 1), (1, 0), (2, 3), (3, 2), (4, 6)] {
        for name in ["a.las", "a.laz"] {
            write_points(dir.path(name), build_header(minor, format, DVec3::ZERO), &POINTS.map(DVec3::from), |_, _| {});
            assert_points(&dir, name, &POINTS);
        }
    }
}

#[test]
fn e57_gives_every_scan_with_its_pose_and_without_its_invalid_points() {
    let dir = TestDirectory::new();
    let scaled = RecordDataType::ScaledInteger { min: -99_999, max: 99_999, scale: 0.001, offset: 0.0 };
    let names = [RecordName::CartesianX, RecordName::CartesianY, RecordName::CartesianZ];
    let prototype = names.map(|name| Record { name, data_type: scaled.clone() });
    let prototype = [&prototype[..], &[Record::CARTESIAN_INVALID_STATE]].concat();
    let rotation = Quaternion { w: 0.5f64.sqrt(), x: 0.0, y: 0.0, z: 0.5f64.sqrt() };
    let pose = Transform { rotation, translation: Translation { x: 10.0, y: 0.0, z: 1.0 } };
    let point = [5500, 6000, -7125].map(RecordValue::ScaledInteger);
    let records = (0..3).map(|state| [&point[..], &[RecordValue::Integer(state)]].concat()).collect();
    let spherical = vec![Record::SPHERICAL_RANGE_F64, Record::SPHERICAL_AZIMUTH_F64, Record::SPHERICAL_ELEVATION_F64];
    let ray = [2.0, FRAC_PI_2, FRAC_PI_2 / 3.0].map(RecordValue::Double).to_vec();
    write_e57(&dir, "a.e57", [(prototype, Some(pose), records), (spherical, None, vec![ray])], None);
    assert_points(&dir, "a.e57", &[POINTS[1], [0.0, 3f64.sqrt(), 1.0]]);
    dir.write("cut.e57", &dir.read_bytes("a.e57")[..1500]);
    dir.assert_error("info cut.e57", "scan_damaged", &["cut.e57"]);
}

fn scan_flat_pair() -> [Vec<DVec3>; 2] {
    [(1, 0.0), (2, 0.09)]
        .map(|(seed, z)| transform_points(&scan_face(seed, 1200, 0.001, |_, _| z), DQuat::IDENTITY, GRID_ORIGIN))
}

fn check_mean(dir: &TestDirectory, arguments: &str) -> f64 {
    dir.run_json(&format!("check {arguments} --out result"))["statistics"]["mean_mm"].as_f64().unwrap()
}

#[test]
fn a_directory_is_one_survey_and_outliers_are_ignored() {
    let (dir, [rock, mut lining]) = (TestDirectory::new(), scan_flat_pair());
    std::fs::create_dir(dir.path("rock")).unwrap();
    let (west, east): (Vec<_>, Vec<_>) = rock.iter().partition(|point| point.x < GRID_ORIGIN.x + 1.5);
    write_las(&dir, "rock/1.laz", &west, &[]);
    dir.write("rock/2.xyz", format_xyz(&east));
    dir.write("rock/notes.txt", "two stations");
    lining.extend([DVec3::NAN, GRID_ORIGIN + 1e6, DVec3::ZERO]);
    dir.write("lining.xyz", format_xyz(&lining));
    let summary = dir.run_json("check rock lining.xyz --out result");
    assert_eq!((summary["verdict"].as_str(), summary["inputs"].as_array().unwrap().len()), (Some("pass"), 3));
    assert_near(summary["statistics"]["mean_mm"].as_f64().unwrap(), 90.0, 0.1);
    assert!(list_codes(&summary).contains(&"invalid_points") && summary["warnings"].to_string().contains("1 points"));
    assert_eq!(dir.run_json("info rock")["points"], rock.len());
}

#[test]
fn stated_units_are_converted_and_unstated_ones_are_reported() {
    let dir = TestDirectory::new();
    let records = [("rock", encode_wkt(FEET)), ("lining", encode_keys(&[[1024, 1], [3076, 9002]]))];
    for ((name, record), points) in records.into_iter().zip(scan_flat_pair()) {
        let scaled = |factor: f64| points.iter().map(|&point| point * factor).collect::<Vec<_>>();
        write_las(&dir, &format!("{name}.laz"), &scaled(1.0 / 0.3048), &[record]);
        dir.write(&format!("{name}.mm"), format_xyz(&scaled(1e3)));
        dir.write(&format!("{name}.ft"), format_xyz(&scaled(1.0 / 0.3048)));
    }
    assert_eq!(dir.run_json("info rock.laz")["unit"], "foot");
    for arguments in ["rock.laz lining.laz", "rock.mm lining.mm --unit mm", "rock.ft lining.ft --unit ft"] {
        assert_near(check_mean(&dir, arguments), 90.0, 0.1);
    }
    dir.assert_error("check rock.mm lining.mm --out out", "scan_too_sparse", &["rock.mm", "--unit mm"]);
    // In metres these are sparse scans of a thick lining, which is possible.
    let unstated = dir.run_json("check rock.ft lining.ft --out unsaid");
    assert!(unstated["verdict"] == "unverified" && list_codes(&unstated).contains(&"possibly_feet"));
    assert!(unstated["warnings"].to_string().contains("90 mm"));
}

#[test]
fn degrees_sparse_scans_copies_and_coarse_scales_are_reported() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_flat_pair());
    dir.write("rock.xyz", format_xyz(&rock));
    write_las(&dir, "stated.las", &lining, &[encode_wkt(r#"GEOGCS["WGS 84",UNIT["degree",0.01745]]"#)]);
    let degrees = |p: &DVec3| {
        format!("{:.9} {:.9} {:.4}\n", 18.0 + (p.x - GRID_ORIGIN.x) / 57e3, 59.0 + p.z / 111e3, p.y - GRID_ORIGIN.y)
    };
    dir.write("degrees.xyz", lining.iter().map(degrees).collect::<String>());
    dir.write("sparse.xyz", format_xyz(&lining[..110]));
    write_las(&dir, "copy.laz", &rock, &[]);
    write_scaled(&dir, "dm.las", &lining, [1e-4, 1e-4, 0.1]);
    for (name, code, detail) in [
        ("stated.las", "scan_not_projected", "degrees"),
        ("degrees.xyz", "scan_not_projected", "degrees"),
        ("sparse.xyz", "scan_too_sparse", "400"),
        ("copy.laz", "scans_identical", ""),
        ("dm.las", "scan_too_coarse", "100 mm"),
    ] {
        dir.assert_error(&format!("check rock.xyz {name} --out out"), code, &[name, detail]);
    }
    write_scaled(&dir, "cm.las", &lining, [1e-4, 1e-4, 0.01]);
    assert!(list_codes(&dir.run_json("check rock.xyz cm.las --out result")).contains(&"coarse_coordinates"));
}

#[test]
fn a_workbook_of_bolts_gives_the_result_of_its_text() {
    let (dir, mut workbook) = (TestDirectory::with_sample(), rust_xlsxwriter::Workbook::new());
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "Bolts, round 12").unwrap();
    sheet.write_row(2, 1, ["Märke", "Northing", "Easting", "Elevation"]).unwrap();
    for (row, bolt) in (3..).zip(dir.read_rows("bolts.csv")) {
        sheet.write(row, 1, format!("Bö {row}")).unwrap();
        sheet.write_row(row, 2, ["y", "x", "z"].map(|name| bolt[name].parse::<f64>().unwrap())).unwrap();
    }
    workbook.save(dir.path("bolts.xlsx")).unwrap();
    for kind in ["csv", "xlsx"] {
        dir.run_ok(&format!("check rock.laz shotcrete.laz --bolts bolts.{kind} --out {kind}"));
    }
    assert_eq!(dir.read_text("xlsx/panels.csv"), dir.read_text("csv/panels.csv"));
}

proptest! {
    #![proptest_config(seeded_config(600))]

    #[test]
    fn a_damaged_file_gives_finite_points_or_names_itself(
        which in 0..10usize, damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4), keep in 0.7..1.5f64,
    ) {
        let dir = TestDirectory::new();
        let (name, mut bytes) = encode_fixtures().into_iter().nth(which).unwrap_or_else(|| {
            let name = ["a.las", "a.laz"][which % 2];
            write_las(&dir, name, &POINTS.map(DVec3::from_array), &[encode_wkt(FEET)]);
            (name, dir.read_bytes(name))
        });
        damage.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        bytes.truncate((bytes.len() as f64 * keep) as usize);
        match shotcrete::info(dir.write(name, bytes), &()) {
            Ok(info) => prop_assert!(info.centroid.iter().flatten().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.file().is_some_and(|file| file.ends_with(name))),
        }
    }
}
