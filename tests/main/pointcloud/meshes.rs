//! Meshes as scans, from small files written here to the formats' specifications.

use crate::scenes::{GRID_ORIGIN, format_xyz};
use crate::support::{TestDirectory, assert_near, seeded_config};
use glam::{DQuat, DVec3};
use proptest::prelude::*;

/// Four squares, which make one of 3 m.
const SQUARES: [[usize; 4]; 4] = [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]];
const FORMATS: [&str; 6] = ["text.ply", "little.ply", "big.ply", "a.obj", "text.stl", "binary.stl"];

/// The corners of `SQUARES` on a sloping plane, `lift` metres along its normal.
fn generate_vertices(origin: DVec3, lift: f64) -> Vec<DVec3> {
    let rotation = DQuat::from_rotation_z(0.4) * DQuat::from_rotation_x(0.3);
    (0..9).map(|k| origin + rotation * DVec3::new(1.5 * f64::from(k % 3), 1.5 * f64::from(k / 3), lift)).collect()
}

fn encode_ply(format: &str, list: &str, vertices: &[DVec3]) -> Vec<u8> {
    let mut bytes = format!(
        "ply\nformat {format} 1.0\nelement vertex 9\nproperty double x\nproperty double y\nproperty double z\n\
         element face 4\nproperty list uchar int {list}\nproperty uchar red\nend_header\n"
    )
    .into_bytes();
    if format == "ascii" {
        bytes.extend(format_xyz(vertices).bytes());
        bytes.extend(SQUARES.map(|[a, b, c, d]| format!("4 {a} {b} {c} {d} 200\n")).concat().bytes());
        return bytes;
    }
    let mut put = |little: &[u8]| match format {
        "binary_big_endian" => bytes.extend(little.iter().rev()),
        _ => bytes.extend(little),
    };
    vertices.iter().flat_map(DVec3::to_array).for_each(|value| put(&value.to_le_bytes()));
    for square in SQUARES {
        put(&[4]);
        square.iter().for_each(|&corner| put(&(corner as i32).to_le_bytes()));
        put(&[200]);
    }
    bytes
}

fn encode_obj(vertices: &[DVec3]) -> String {
    let lines: String = vertices.iter().map(|v| format!("v {} {} {}\n", v.x, v.y, v.z)).collect();
    format!(
        "# made for a test\nmtllib C:\\scans\\\n{lines}vt 0 0\nvn 0 0 1\ng wall\n\
         f 1 2 5 4 # plain\nf 2/1 3/1 \\\n 6/1 5/1\nf 4//1 5//1 8//1 7//1\nf -5/1/1 -4/1/1 -1/1/1 -2/1/1\n"
    )
}

fn triangles(vertices: &[DVec3]) -> impl Iterator<Item = [DVec3; 3]> {
    SQUARES.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).map(|corners| corners.map(|k| vertices[k]))
}

fn encode_text_stl(vertices: &[DVec3], number: impl Fn(f64) -> String) -> String {
    let corner = |v: DVec3| format!("  vertex {}\n", v.to_array().map(&number).join(" "));
    let facet =
        |t: [DVec3; 3]| format!("facet normal 0 0 0\n outer loop\n{} endloop\nendfacet\n", t.map(corner).concat());
    format!("solid wall\n{}endsolid wall\n", triangles(vertices).map(facet).collect::<String>())
}

fn encode_binary_stl(vertices: &[DVec3]) -> Vec<u8> {
    let mut bytes = [format!("{:80}", "solid wall").as_bytes(), &8u32.to_le_bytes()].concat();
    for [a, b, c] in triangles(vertices) {
        bytes.extend([DVec3::Z, a, b, c].iter().flat_map(DVec3::to_array).flat_map(|v| (v as f32).to_le_bytes()));
        bytes.extend([0, 0]);
    }
    bytes
}

fn encode_mesh(format: &str, vertices: &[DVec3]) -> Vec<u8> {
    match format {
        "text.ply" => encode_ply("ascii", "vertex_indices", vertices),
        "little.ply" => encode_ply("binary_little_endian", "vertex_index", vertices),
        "big.ply" => encode_ply("binary_big_endian", "vertex_indices", vertices),
        "a.obj" => encode_obj(vertices).into_bytes(),
        "text.stl" => encode_text_stl(vertices, |value| value.to_string()).into_bytes(),
        _ => encode_binary_stl(vertices),
    }
}

/// Writes two meshes 80 mm apart, and gives the command that checks them.
fn write_pair(dir: &TestDirectory, format: &str, origin: DVec3, scale: f64) -> String {
    for (name, lift) in [("rock", 0.0), ("lining", 0.08)] {
        let scaled: Vec<_> = generate_vertices(origin, lift).iter().map(|vertex| vertex * scale).collect();
        dir.write(&format!("{name}-{format}"), encode_mesh(format, &scaled));
    }
    format!("check rock-{format} lining-{format}")
}

#[track_caller]
fn assert_80_mm_everywhere(dir: &TestDirectory, command: &str) {
    let summary = dir.run_json(&format!("{command} --out result"));
    assert_eq!(summary["inputs"][0]["points"], 9, "{command}");
    let cells = dir.read_rows("result/thickness.csv");
    // The 9 square metres hold 3,600 cells.
    assert!(cells.len() > 3400, "{command}: {}", cells.len());
    cells.iter().for_each(|cell| assert_near(cell["thickness_mm"].parse().unwrap(), 80.0, 0.1));
}

#[test]
fn coarse_meshes_80_mm_apart_give_80_mm_all_over_their_faces() {
    let dir = TestDirectory::new();
    for format in FORMATS {
        let origin = if format == "binary.stl" { DVec3::splat(20.0) } else { GRID_ORIGIN };
        assert_80_mm_everywhere(&dir, &write_pair(&dir, format, origin, 1.0));
        let info = shotcrete::info(dir.path(&format!("rock-{format}")), &()).unwrap();
        assert_eq!(info.points, 9, "{format}");
        let centre = generate_vertices(origin, 0.0)[4];
        assert!(centre.distance(info.centroid.unwrap().into()) < 1e-5, "{format}");
    }
}

#[test]
fn a_mesh_in_millimetres_needs_its_unit() {
    let dir = TestDirectory::new();
    let command = write_pair(&dir, "a.obj", GRID_ORIGIN, 1e3);
    dir.assert_error(&format!("{command} --out out"), "mesh_too_large", &["rock-a.obj", "9000000", "--unit"]);
    assert_80_mm_everywhere(&dir, &format!("{command} --unit mm"));
}

#[test]
fn single_precision_in_a_map_grid_is_rejected_in_every_format() {
    let (dir, exact) = (TestDirectory::new(), generate_vertices(GRID_ORIGIN, 0.0));
    let rounded: Vec<_> = exact.iter().map(|vertex| vertex.as_vec3().as_dvec3()).collect();
    dir.write("lining.obj", encode_obj(&generate_vertices(GRID_ORIGIN, 0.08)));
    for (name, bytes) in [
        ("binary.stl", encode_binary_stl(&exact)),
        ("text.stl", encode_text_stl(&exact, |value| format!("{value:.6e}").replace('e', "e+0")).into_bytes()),
        ("rounded.obj", encode_obj(&rounded).into_bytes()),
        ("rounded.ply", encode_mesh("little.ply", &rounded)),
    ] {
        dir.write(name, bytes);
        dir.assert_error(&format!("check {name} lining.obj --out out"), "scan_too_coarse", &[name]);
    }
}

#[test]
fn meshes_rank_last_in_a_directory() {
    let (dir, corners) = (TestDirectory::new(), generate_vertices(DVec3::ZERO, 0.0));
    std::fs::create_dir(dir.path("rock")).unwrap();
    dir.write("rock/1.obj", "v 0 0 0\nv 1 0 0 1\nv 0 1 0 0.5 0.5 0.5\nv 1 1 0\n");
    dir.write("rock/2.STL", encode_binary_stl(&corners));
    dir.write("rock/notes.txt", "two stations");
    assert_eq!(dir.run_json("info rock")["points"], 4 + 9);
    dir.write("rock/notes.txt", format_xyz(&corners[..5]));
    assert_eq!(dir.run_json("info rock")["points"], 5);
    dir.write("rock/3.xyz", format_xyz(&corners[..7]));
    assert_eq!(dir.run_json("info rock")["points"], 7);
}

#[test]
fn unread_directory_entries_are_reported() {
    let (dir, corners) = (TestDirectory::new(), generate_vertices(DVec3::ZERO, 0.0));
    std::fs::create_dir_all(dir.path("rock/day 2")).unwrap();
    dir.write("rock/1.ply", encode_mesh("text.ply", &corners));
    dir.write("rock/notes.txt", "two stations");
    assert_eq!(dir.run_json("info rock")["warnings"], serde_json::json!([]));
    dir.write("rock/2.obj", encode_obj(&corners));
    dir.write("rock/3.txt", format_xyz(&corners));
    dir.write("rock/4.rcs", "?");
    dir.write("rock/day 2/5.laz", "?");
    dir.write("lining.obj", encode_obj(&generate_vertices(DVec3::ZERO, 0.08)));
    for command in ["info rock", "check rock lining.obj --out result"] {
        let warnings = dir.run_json(command)["warnings"].to_string();
        assert!(warnings.contains("2.obj, 3.txt, 4.rcs, day 2."), "{warnings}");
    }
}

#[test]
fn an_invalid_mesh_is_rejected_with_its_position() {
    let (dir, corners) = (TestDirectory::new(), generate_vertices(DVec3::ZERO, 0.0));
    dir.write("lining.obj", encode_obj(&generate_vertices(DVec3::ZERO, 0.08)));
    let assert_error = |name: &str, bytes: &[u8], code: &str, details: &[&str]| {
        dir.write(name, bytes);
        dir.assert_error(&format!("check {name} lining.obj --out out"), code, &[&[name], details].concat());
    };
    for (rest, code, detail) in [
        ("f 1 2 4", "scan_damaged", "vertex 4"),
        ("f 0 1 2", "scan_damaged", "vertex 0"),
        ("f -1 -2 -4", "scan_damaged", "vertex -4"),
        ("f 1 2", "scan_damaged", "3 corners"),
        ("f 1 2 3 \\", "scan_damaged", ""),
        ("f 1 2 4\nv nan 0 0", "mesh_face_invalid", ""),
        ("v 1,5 2,5 0", "number_invalid", "1,5"),
        ("v 1 234.5 2 3", "number_invalid", ""),
        ("surf 0 1 0 1", "mesh_unsupported", "surf"),
        (&format!("f{}", " 1".repeat(10_001)), "mesh_face_invalid", "10000"),
    ] {
        assert_error("a.obj", format!("v 0 0 0\nv 1 0 0\nv 0 1 0\n{rest}\n").as_bytes(), code, &["line 4", detail]);
    }
    assert_error("a.obj", b"v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "mesh_no_area", &[]);
    let text = String::from_utf8(encode_mesh("text.ply", &corners)).unwrap();
    for index in ["9", "-1", "1.5"] {
        let text = text.replace("4 3 4 7 6", &format!("4 3 4 {index} 6"));
        assert_error("a.ply", text.as_bytes(), "scan_damaged", &["face 3 of 4", &format!("vertex {index}")]);
    }
    for count in [" 3", " 99999999999"] {
        let text = text.replace("face 4", &format!("face{count}"));
        assert_error("a.ply", text.as_bytes(), "scan_count_mismatch", &[count]);
    }
    for format in FORMATS.into_iter().filter(|&format| format != "a.obj") {
        let bytes = encode_mesh(format, &corners);
        let code = if format == "binary.stl" { "scan_count_mismatch" } else { "scan_damaged" };
        assert_error(format, &bytes[..bytes.len() - 14], code, &[]);
        assert_error(format, &encode_mesh(format, &[&corners[..8], &[DVec3::NAN]].concat()), "mesh_face_invalid", &[]);
    }
    let mut bytes = encode_binary_stl(&corners);
    bytes[80..84].copy_from_slice(&u32::MAX.to_le_bytes());
    assert_error("a.stl", &bytes, "scan_count_mismatch", &["4294967295"]);
}

proptest! {
    #![proptest_config(seeded_config(300))]

    #[test]
    fn a_damaged_mesh_gives_an_error_that_names_a_file(
        which in 0..FORMATS.len(), damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let (dir, name) = (TestDirectory::new(), FORMATS[which]);
        // A small mesh keeps each case quick, and the empty lining ends the check after the reading.
        let mut bytes = encode_mesh(name, &generate_vertices(DVec3::ZERO, 0.0).iter().map(|vertex| vertex / 100.0).collect::<Vec<_>>());
        damage.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        let checked = shotcrete::check_scans(dir.write(name, bytes), dir.write("lining.obj", "#"), &Default::default(), &());
        prop_assert!(checked.is_err_and(|error| error.file().is_some()));
    }
}
