//! Coarse coordinates, whatever the format that holds them now.

use super::*;

/// A sloping face, so that no axis is constant.
fn generate_slope(origin: DVec3) -> Vec<DVec3> {
    transform_points(&scan_face(1, 600, 0.001, |x, y| 0.3 * x + 0.2 * y), DQuat::IDENTITY, origin)
}

fn quantise(points: &[DVec3], step: DVec3) -> Vec<DVec3> {
    points.iter().map(|&point| (point / step).round() * step).collect()
}

/// Writes the points in every format, each with all its digits.
fn write_all(dir: &TestDirectory, points: &[DVec3]) -> [&'static str; 7] {
    let (rows, count) = (format_xyz(points), points.len());
    dir.write("a.xyz", &rows);
    let properties = ["x", "y", "z"].map(|name| format!("property double {name}\n")).concat();
    dir.write("a.ply", format!("ply\nformat ascii 1.0\nelement vertex {count}\n{properties}end_header\n{rows}"));
    dir.write("a.pcd", format!("FIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nPOINTS {count}\nDATA ascii\n{rows}"));
    let pose = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n0.6 0.8 0 0\n-0.8 0.6 0 0\n0 0 1 0\n0 0 0 1\n";
    dir.write("a.ptx", format!("{count}\n1\n{pose}{rows}"));
    dir.write("a.obj", rows.lines().map(|row| format!("v {row}\n")).collect::<String>() + "f 1 2 3\n");
    write_las(dir, "a.las", points, &[]);
    write_e57(dir, "a.e57", [build_e57_scan(points, None)], None);
    ["a.xyz", "a.ply", "a.pcd", "a.ptx", "a.obj", "a.las", "a.e57"]
}

#[test]
fn rounded_values_give_their_step_in_every_format() {
    let dir = TestDirectory::new();
    // Single precision has steps of 2⁻⁴ from 2¹⁹ to 2²⁰.
    let single = generate_slope(DVec3::new(3e5, 6e5, 50.0)).iter().map(|point| point.as_vec3().as_dvec3()).collect();
    for (points, step) in [
        (single, "62 mm"),
        (quantise(&generate_slope(GRID_ORIGIN), DVec3::new(0.1, 0.1, 1e-4)), "100 mm"),
        (quantise(&generate_slope(GRID_ORIGIN), DVec3::new(1e-4, 1e-4, 0.01)), "10 mm"),
        (quantise(&generate_slope(GRID_ORIGIN), DVec3::splat(0.04)), "40 mm"),
    ] {
        for name in write_all(&dir, &points) {
            let info = read_info(&dir, name);
            assert!(
                info.warning_codes == ["coarse_coordinates"] && info.warnings[0].contains(step),
                "{name}: {info:?}"
            );
        }
    }
    dir.write("lining.xyz", format_points("", ""));
    for name in ["a.xyz", "a.obj", "a.e57"] {
        dir.assert_error(&format!("check {name} lining.xyz --out out"), "scan_too_coarse", &[name, "40 mm"]);
    }
}

#[test]
fn a_raster_and_a_profilers_rings_are_not_rounded() {
    let dir = TestDirectory::new();
    let raster = (0..2500).map(|k| 0.1 * glam::dvec2(f64::from(k % 50), f64::from(k / 50)));
    let raster: Vec<_> = raster.map(|at| at.extend(0.1 * at.x.sin() * at.y.cos())).collect();
    let rings = quantise(&generate_slope(DVec3::ZERO), DVec3::new(0.05, 1e-4, 1e-4));
    for points in [raster, rings, quantise(&generate_slope(GRID_ORIGIN), DVec3::splat(0.001))] {
        for name in write_all(&dir, &points) {
            assert_eq!(read_info(&dir, name).warnings, [""; 0], "{name}");
        }
    }
}

#[test]
fn integer_millimetres_are_distinguished_from_coarse_metres() {
    let dir = TestDirectory::new();
    for (name, points) in ["rock.las", "lining.las"].into_iter().zip(scan_flat_pair()) {
        let points: Vec<_> = points.iter().map(|point| point * 1e3).collect();
        write_scaled(&dir, name, &points, [1.0; 3]);
    }
    dir.assert_error("check rock.las lining.las --out out", "scan_too_coarse", &["--unit mm"]);
    assert_near(check_mean(&dir, "rock.las lining.las --unit mm"), 90.0, 0.1);
}
