//! Points that a file marks as no measurements.

use super::*;
use las::point::Classification;

/// Marks 1 point in 10 as withheld, 1 as synthetic and 1 as noise. A key point and the class "ground" are measurements.
fn mark_point(index: usize, point: &mut las::Point) {
    match index % 10 {
        1 => point.is_withheld = true,
        2 => point.is_synthetic = true,
        3 => point.classification = [Classification::LowPoint, Classification::HighNoise][index / 10 % 2],
        4 => point.is_key_point = true,
        _ => point.classification = Classification::Ground,
    }
}

#[test]
fn info_describes_every_point_and_counts_the_marked_in_every_point_format() {
    let (dir, points) = (TestDirectory::new(), &scan_flat_pair()[0][..100]);
    let stored: Vec<_> = points.iter().map(|point| ((point * 1e4).round() / 1e4).to_array()).collect();
    for format in [0, 1, 2, 3, 6, 7] {
        for name in ["a.las", "a.laz"] {
            let header = build_header(if format < 6 { 2 } else { 4 }, format, points[0]);
            write_points(dir.path(name), header, points, mark_point);
            assert_points(&dir, name, &stored);
            let info = read_info(&dir, name);
            assert_eq!(info.points_left_out, 30, "{name} in format {format}");
            assert!(info.warning_codes == ["marked_points"] && info.warnings[0].matches("10 as").count() == 3);
        }
    }
    assert_eq!(dir.run_json("info a.laz")["points_left_out"], 30);
}

#[test]
fn marks_are_read_from_other_formats() {
    let (dir, rows) = (TestDirectory::new(), "0 0 0 2 0\n1 0 0 7 0\n0 1 0 2 1\n1 1 0 18 0\n");
    let properties =
        ["x", "y", "z", "scalar_Classification", "withheld"].map(|name| format!("property float {name}\n"));
    dir.write("a.ply", format!("ply\nformat ascii 1.0\nelement vertex 4\n{}end_header\n{rows}", properties.concat()));
    let fields = "FIELDS x y z classification synthetic\nSIZE 4 4 4 1 1\nTYPE F F F U U";
    dir.write("a.pcd", format!("{fields}\nPOINTS 4\nDATA ascii\n{rows}"));
    dir.write("a.txt", format!("//X Y Z Classification Withheld\n{rows}"));
    let rows = "0,0,0,Wall,False\n1,0,0,Noise,False\n0,1,0,Wall,True\n1,1,0,7,False\n";
    dir.write("a.csv", format!("x,y,z,Classification,Withheld\n{rows}"));
    for name in ["a.ply", "a.pcd", "a.txt", "a.csv"] {
        let info = read_info(&dir, name);
        assert_eq!((info.points, info.points_left_out), (4, 3), "{name}");
    }
}

#[test]
fn a_hole_that_a_program_filled_is_a_gap() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_flat_pair());
    write_las(&dir, "rock.laz", &rock, &[]);
    let is_filled = |index: usize| (lining[index] - GRID_ORIGIN - 1.5).truncate().length() < 1.0;
    let header = || build_header(4, 6, lining[0]);
    write_points(dir.path("filled.laz"), header(), &lining, |index, point| point.is_synthetic = is_filled(index));
    let summary = dir.run_json("check rock.laz filled.laz --out result");
    assert_eq!(summary["verdict"], "unverified");
    assert_eq!(summary["inputs"][1]["points"], lining.len());
    let filled = (0..lining.len()).filter(|&index| is_filled(index)).count();
    assert!(summary["warnings"].to_string().contains(&format!("{filled} as synthetic")));
    write_points(dir.path("all.laz"), header(), &lining, |_, point| point.is_withheld = true);
    dir.assert_error("check rock.laz all.laz --out out", "scan_points_withheld", &["all.laz"]);
}
