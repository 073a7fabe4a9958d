//! One stretch of a long survey, without reading the rest.

use crate::scenes::*;
use crate::support::{TestDirectory, assert_near, list_codes};
use glam::{DQuat, DVec3};

const CHECK: &str = "check rock lining --axis axis.csv --chainage 1004..1010 --out out";

/// A tunnel with 100 mm of lining along x, in stations of 14 m that start at each x of `stations`. Its chainage is x + 1000.
fn write_stations(stations: &[f64], shift: DVec3) -> TestDirectory {
    let dir = TestDirectory::new();
    dir.write("axis.csv", "chainage,x,y,z\n900,-100,0,-1\n1400,400,0,-1\n");
    for (seed, directory, radius, shift) in [(1, "rock", 1.5, DVec3::ZERO), (2, "lining", 1.4, shift)] {
        std::fs::create_dir(dir.path(directory)).unwrap();
        for from in stations {
            let mut header = las::Builder::from((1, 2));
            let step = las::Transform { scale: 1e-4, offset: 0.0 };
            header.transforms = las::Vector { x: step, y: step, z: step };
            let path = dir.path(&format!("{directory}/{from}.las"));
            let mut writer = las::Writer::from_path(path, header.into_header().unwrap()).unwrap();
            for DVec3 { x, y, z } in
                sample_surface(seed, 60_000, 0.001, |u, v| horseshoe(from + 14.0 * u, v, radius, 1.0) + shift)
            {
                writer.write_point(las::Point { x, y, z, ..Default::default() }).unwrap();
            }
        }
    }
    dir
}

#[test]
fn a_station_far_from_the_stretch_is_not_read() {
    let dir = write_stations(&[0.0, 200.0], DVec3::ZERO);
    let far = dir.read_bytes("rock/200.las");
    dir.write("rock/200.las", &far[..far.len() / 2]);
    dir.assert_error(&CHECK.replace("1004..1010", "1204..1210"), "scan_count_mismatch", &["200.las"]);
    let result = dir.run_json(CHECK);
    assert_eq!(result["verdict"], "pass");
    assert_near(result["statistics"]["mean_mm"].as_f64().unwrap(), 100.0, 1.0);
    assert!(list_codes(&result).contains(&"far_files_skipped"));
    let point_counts = result["inputs"].as_array().unwrap().iter().filter_map(|input| input["points"].as_u64());
    assert!(point_counts.eq([60_000; 2]));
}

#[test]
fn a_station_whose_bounds_are_stale_is_read() {
    /// Where a LAS header has its six bounds.
    const BOUNDS: std::ops::Range<usize> = 179..227;
    let dir = write_stations(&[0.0], DVec3::ZERO);
    for bounds in [[0.0; 6], [9014.0, 9000.0, 5002.0, 4998.0, 2.0, -1.0], [214.0, 200.0, 2.0, -2.0, 2.0, -1.0]] {
        let mut file = dir.read_bytes("rock/0.las");
        file.splice(BOUNDS, bounds.map(f64::to_le_bytes).concat());
        dir.write("rock/0.las", file);
        assert_eq!(dir.run_json(CHECK)["verdict"], "pass");
    }
}

#[test]
fn control_points_register_a_scan_from_any_frame() {
    let dir = write_stations(&[0.0], DVec3::X * 200.0);
    let row = |[x, y, z]: [i32; 3]| format!("{x},{y},{z},{},{y},{z}\n", x + 200);
    let rows = [[0, 1, 0], [14, -1, 0], [7, 0, 1], [2, -1, -1]].map(row).concat();
    dir.write("control.csv", "rock_x,rock_y,rock_z,lining_x,lining_y,lining_z\n".to_owned() + &rows);
    let result = dir.run_json(&format!("{CHECK} --control control.csv"));
    assert_near(result["statistics"]["mean_mm"].as_f64().unwrap(), 100.0, 1.0);
}

#[test]
fn oblique_side_drive_entering_the_stretch_is_assessed() {
    let (dir, turn) = (TestDirectory::new(), DQuat::from_rotation_z(0.5));
    dir.write("axis.csv", "chainage,x,y,z\n900,-100,0,-1\n1400,400,0,-1\n");
    for (seed, name, sprayed) in [(1, "rock", 0.0), (2, "lining", 0.1)] {
        let is_outside = |at: DVec3| at.x < 0.0 || at.y.hypot(at.z.max(0.0)) > 1.2 - sprayed;
        let main = sample_surface(seed, 170_000, 0.001, |u, v| horseshoe(70.0 * u - 6.0, v, 1.2 - sprayed, 0.6));
        let radius = |u: f64| 1.2 - if u > 0.8 { 0.2 * sprayed } else { sprayed };
        let side = sample_surface(seed, 150_000, 0.001, |u, v| turn * horseshoe(62.0 * u, v, radius(u), 0.6));
        let main = main.into_iter().filter(|&at| is_outside(turn.inverse() * at));
        dir.write(name, format_xyz(&main.chain(side.into_iter().filter(|&at| is_outside(at))).collect::<Vec<_>>()));
    }
    assert_eq!(dir.run_json(&CHECK.replace("1004..1010", "1046..1054"))["verdict"], "fail");
}
