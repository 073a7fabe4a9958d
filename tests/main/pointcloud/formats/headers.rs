//! Headers that disagree with their files, and harmless irregularities.

use super::*;

/// Byte offsets in a LAS header.
const RECORD_COUNT: usize = 100;
const LEGACY_COUNT: usize = 107;
const BOUNDS: usize = 179;
const COUNT: usize = 247;

fn patch_file(dir: &TestDirectory, name: &str, offset: usize, new: &[u8]) {
    let mut bytes = dir.read_bytes(name);
    bytes[offset..offset + new.len()].copy_from_slice(new);
    dir.write(name, bytes);
}

#[test]
fn a_wrong_las_point_count_is_rejected() {
    // LAZ has 50,000 points in a chunk.
    let (dir, points) = (TestDirectory::new(), scan_face(1, 5600, 0.001, |_, _| 0.0));
    for (name, format) in [("a.las", 0), ("a.las", 6), ("a.laz", 1), ("a.laz", 6)] {
        write_format(&dir, name, format, &points);
        let set = |legacy: u32, large: u64| {
            patch_file(&dir, name, LEGACY_COUNT, &legacy.to_le_bytes());
            if format == 6 {
                patch_file(&dir, name, COUNT, &large.to_le_bytes());
            }
        };
        for count in [0, 700, 50_000, 50_399, 50_410] {
            set(count, count.into());
            // Reading beyond the end of a chunk is indistinguishable from damage.
            let code = if name == "a.laz" && count == 50_410 { "scan_damaged" } else { "scan_count_mismatch" };
            dir.assert_error(&format!("info {name}"), code, &[name]);
        }
        if format == 6 {
            set(0, 1 << 60);
            dir.assert_error(&format!("info {name}"), "scan_count_mismatch", &[name, "1152921504606846976"]);
        }
        // Either of LAS 1.4's counts may be the one that was kept up.
        for (legacy, large) in [(50_400, 0), (50_400, 700), (700, 50_400)].into_iter().filter(|_| format == 6) {
            set(legacy, large);
            assert_eq!(read_info(&dir, name).points, 50_400);
        }
    }
}

#[test]
fn trailing_bytes_and_an_excessive_record_count_are_ignored() {
    let dir = TestDirectory::new();
    for after in [&[0; 512][..], b"Exported by a program that signs its files at the very end of them."] {
        for name in ["a.las", "a.laz"] {
            write_format(&dir, name, 0, &POINTS.map(DVec3::from_array));
            patch_file(&dir, name, RECORD_COUNT, &5u32.to_le_bytes());
            dir.write(name, [&dir.read_bytes(name), after].concat());
            assert_points(&dir, name, &POINTS);
        }
    }
}

#[test]
fn stale_bounds_are_harmless_and_points_far_outside_true_ones_are_damage() {
    let (dir, points) = (TestDirectory::new(), scan_face(1, 100, 0.001, |_, _| 0.0));
    let with_bounds = |[low, high]: [DVec3; 2]| {
        write_format(&dir, "a.las", 0, &points);
        let bytes = [high.x, low.x, high.y, low.y, high.z, low.z].map(f64::to_le_bytes);
        patch_file(&dir, "a.las", BOUNDS, bytes.as_flattened());
    };
    let right = [DVec3::splat(-0.1), DVec3::new(3.1, 3.1, 0.1)];
    let stale = [right.map(|corner| corner + 1000.0), right.map(|corner| corner * 0.3048), [right[1], right[0]]];
    for bounds in stale.into_iter().chain([[DVec3::ZERO; 2], [DVec3::NAN; 2]]) {
        with_bounds(bounds);
        assert_eq!(read_info(&dir, "a.las").points, 900);
    }
    // Those of a first station, far from the last.
    with_bounds([DVec3::new(0.0, 0.0, -0.1), DVec3::new(0.5, 0.5, 0.1)]);
    assert_eq!(read_info(&dir, "a.las").points, 900);
    with_bounds(right);
    // The highest byte of the last point's z.
    patch_file(&dir, "a.las", dir.read_bytes("a.las").len() - 9, &[4]);
    dir.assert_error("info a.las", "scan_damaged", &["a.las", "1 of its points"]);
}

#[test]
fn ply_pcd_and_ptx_with_undeclared_points_are_rejected() {
    let dir = TestDirectory::new();
    for (name, mut bytes) in encode_fixtures().into_iter().filter(|(name, _)| !name.ends_with("pts")) {
        let (right, short) = match &name[name.len() - 3..] {
            "ply" => ("vertex 3", "vertex 2"),
            "pcd" => ("POINTS 4", "POINTS 3"),
            _ => ("2\n1\n", "1\n1\n"),
        };
        if name == "binary.pcd" {
            dir.write(name, [&bytes[..], &[0; 4096]].concat());
            assert_points(&dir, name, &POINTS);
        }
        let offset = bytes.windows(right.len()).position(|window| window == right.as_bytes()).unwrap();
        bytes[offset..offset + short.len()].copy_from_slice(short.as_bytes());
        dir.write(name, bytes);
        let code = if name == "two.ptx" { "scan_damaged" } else { "scan_count_mismatch" };
        dir.assert_error(&format!("info {name}"), code, &[name]);
    }
    dir.write("a.ply", "ply\nformat ascii 1.0\nelement vertex 99999999999999\nproperty float x\nend_header\n");
    dir.assert_error("info a.ply", "scan_count_mismatch", &["99999999999999"]);
}

/// Replaces text in an E57 file, whose pages of 1,024 bytes each end in a CRC-32C.
fn edit_e57(dir: &TestDirectory, name: &str, old: &str, new: &str) {
    let mut content: Vec<u8> = dir.read_bytes(name).chunks(1024).flat_map(|page| page[..1020].to_vec()).collect();
    let offset = content.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    content[offset..offset + old.len()].copy_from_slice(new.as_bytes());
    let pages = content.chunks(1020).flat_map(|page| [page, &crc32c::crc32c(page).to_be_bytes()].concat());
    dir.write(name, pages.collect::<Vec<_>>());
}

#[test]
fn a_wrong_e57_point_count_is_rejected() {
    let (dir, points) = (TestDirectory::new(), scan_face(1, 50, 0.001, |_, _| 0.0));
    for (count, code) in [("000", "scan_count_mismatch"), ("300", "scan_count_mismatch"), ("451", "scan_damaged")] {
        write_e57(&dir, "a.e57", [build_e57_scan(&points, None)], None);
        edit_e57(&dir, "a.e57", "recordCount=\"450", &format!("recordCount=\"{count}"));
        dir.assert_error("info a.e57", code, &["a.e57", "scan 1"]);
    }
}

#[test]
fn a_pose_must_be_a_rotation_though_it_may_be_rounded() {
    let dir = TestDirectory::new();
    let rotated = |w: f64| Some(Transform { rotation: Quaternion { w, x: 0.0, y: 0.0, z: w }, ..Default::default() });
    write_e57(&dir, "a.e57", [build_e57_scan(&[DVec3::X * 100.0], rotated(0.707))], None);
    assert_points(&dir, "a.e57", &[[0.0, 100.0, 0.0]]);
    for w in [0.0, 1.0] {
        write_e57(&dir, "a.e57", [build_e57_scan(&[DVec3::X], rotated(w))], None);
        dir.assert_error("info a.e57", "pose_not_rigid", &["station 1"]);
    }
    dir.write("lining.xyz", format_points("", ""));
    let text = String::from_utf8(encode_ptx()).unwrap();
    for wrong in ["0 0 0 0", "-2 0 0 0", "1 0 0 0", "-1 0 0 10"] {
        dir.write("a.ptx", text.replace("-1 0 0 0", wrong));
        dir.assert_error("check a.ptx lining.xyz --out out", "pose_not_rigid", &["a.ptx", "station 2"]);
    }
    dir.write("a.ptx", text.replace("-1 0 0 0", "-2 0 0 0"));
    let info = read_info(&dir, "a.ptx");
    assert!(info.warning_codes == ["non_rigid_pose"] && info.warnings[0].contains("station 2"));
}

#[test]
fn invalid_values_in_unused_fields_are_ignored() {
    let dir = TestDirectory::new();
    let properties = ["x", "y", "z", "nx"].map(|name| format!("property float {name}\n")).concat();
    let head = |count: u32| format!("ply\nformat ascii 1.0\nelement vertex {count}\n{properties}end_header\n");
    for odd in [" -nan(ind)", " 1.#QNAN0", " wall"] {
        dir.write("a.ply", head(4) + "-nan(ind) -1.#IND 0 0\n" + &format_points("", odd));
        assert_points(&dir, "a.ply", &POINTS);
    }
    dir.write("a.ply", head(1) + "1,5 2,5 3,5 0\n");
    dir.assert_error("info a.ply", "scan_damaged", &["vertex 1 of 1"]);

    let head = "FIELDS x y z _ half\nSIZE 8 8 8 1 2\nTYPE F F F U F\nCOUNT 1 1 1 0 1\nPOINTS 3\nDATA binary\n";
    let records = POINTS.map(|point| [point.map(f64::to_le_bytes).as_flattened(), &[1, 2]].concat());
    dir.write("a.pcd", [head.as_bytes(), &records.concat()].concat());
    assert_points(&dir, "a.pcd", &POINTS);

    let (mut prototype, pose, mut records) = build_e57_scan(&POINTS.map(DVec3::from), None);
    let data_type = RecordDataType::Single { min: Some(1.0), max: Some(0.0) };
    prototype.push(Record { name: RecordName::Intensity, data_type });
    records.iter_mut().for_each(|record| record.push(RecordValue::Single(0.5)));
    write_e57(&dir, "a.e57", [(prototype, pose, records)], None);
    assert_points(&dir, "a.e57", &POINTS);
    edit_e57(&dir, "a.e57", r#"<xMinimum type="Float">0.5"#, r#"<xMinimum type="Float">0,5"#);
    edit_e57(&dir, "a.e57", "<guid type=", "<guid kind=");
    assert_points(&dir, "a.e57", &POINTS);
}

#[test]
fn laz_without_chunks_is_read() {
    // LASzip 1 wrote what is now one chunk, without the table and its offset.
    let dir = TestDirectory::new();
    write_format(&dir, "a.laz", 0, &POINTS.map(DVec3::from_array));
    let bytes = dir.read_bytes("a.laz");
    let number = |offset: usize| u32::from_le_bytes(bytes[offset..offset + 4].try_into().unwrap()) as usize;
    let (start, compressor) = (number(96), 227 + 54);
    dir.write("a.laz", [&bytes[..start], &bytes[start + 8..number(start)]].concat());
    patch_file(&dir, "a.laz", compressor, &[1, 0]);
    assert_points(&dir, "a.laz", &POINTS);
}
