//! The simulated junction and jointed rock, measured from their points alone.

use crate::support::{TestDirectory, assert_near, mean};
use glam::{DQuat, DVec3};

/// Where the simulated drive begins, and its heading in degrees.
const START: DVec3 = DVec3::new(500_000.0, 6_700_000.0, -40.0);
const HEADING: f64 = 25.0;

/// With x along the main drive, y to its left and z up from the floor.
fn to_local(point: [f64; 3]) -> DVec3 {
    DQuat::from_rotation_z(-HEADING.to_radians()) * (DVec3::from_array(point) - START)
}

/// The rock and the lining of a drive 8 m long and 4 m wide, with no noise and no scatter.
fn simulate_scans(dir: &TestDirectory, flags: &str) -> [Vec<DVec3>; 2] {
    dir.run_ok(&format!("synth --out . --length 8 --width 4 --density 1000 --noise 0 --cov 0 {flags}"));
    ["rock.laz", "shotcrete.laz"].map(|name| {
        let points = las::Reader::from_path(dir.path(name)).unwrap().read_all().unwrap();
        points.points().map(Result::unwrap).map(|point| to_local([point.x, point.y, point.z])).collect()
    })
}

fn nearest_distance(point: DVec3, others: &[DVec3]) -> f64 {
    others.iter().map(|other| other.distance_squared(point)).fold(f64::INFINITY, f64::min).sqrt()
}

/// Some points of walls and roof, away from the scan's edges. The scans are in random order.
fn select_sprayed(points: &[DVec3]) -> impl Iterator<Item = DVec3> {
    points.iter().copied().filter(|point| point.z > 0.3 && (0.3..7.7).contains(&point.x)).take(1500)
}

fn read_patch_centre(dir: &TestDirectory) -> DVec3 {
    let label = dir.read_text("SIMULATED.txt");
    let fields = label.lines().find_map(|line| line.strip_prefix("Its centre is at x y z: ")).unwrap();
    to_local(fields.split(' ').map(|field| field.parse().unwrap()).collect::<Vec<_>>().try_into().unwrap())
}

#[test]
fn a_junction_has_its_shape_its_thickness_its_bolts_and_a_thin_brow() {
    let dir = TestDirectory::new();
    let [rock, lining] = simulate_scans(&dir, "--junction");
    let brow = read_patch_centre(&dir);
    // The side drive's crown is 3.24 m high. It meets the arch of radius 2 m, on walls of 1.6 m, at y = 1.145 m.
    assert!(brow.distance(DVec3::new(4.0, 1.145, 3.24)) < 0.35, "{brow}");
    let side: Vec<_> = lining.iter().filter(|point| point.y > 3.0 && (0.1..1.4).contains(&point.z)).collect();
    assert_near(mean(side.iter().filter(|point| point.y < 7.0).map(|point| (point.x - 4.0).abs())), 1.8, 0.12);
    assert_near(mean(side.iter().filter(|point| (point.x - 4.0).abs() < 1.0).map(|point| point.y)), 8.0, 0.2);
    for scan in [&rock, &lining] {
        let floor: Vec<_> =
            scan.iter().filter(|point| point.z < 1.0 && (point.x - 4.0).hypot(point.y - 2.0) < 1.0).collect();
        assert!(floor.iter().all(|point| point.z.abs() < 1e-4));
        assert_near(floor.len() as f64, 1e3 * std::f64::consts::PI, 350.0);
    }

    let bolt =
        |row: &std::collections::HashMap<String, String>| to_local(["x", "y", "z"].map(|k| row[k].parse().unwrap()));
    let bolts: Vec<_> = dir.read_rows("bolts.csv").iter().map(bolt).collect();
    assert!(bolts.iter().all(|&bolt| nearest_distance(bolt, &lining) < 0.07));
    for point in select_sprayed(&lining) {
        // The nearest point of the rock may be up to 70 mm to the side of the true one.
        let distance = nearest_distance(point, &rock);
        let within = |thickness: f64| (thickness - 0.0005..thickness.hypot(0.07)).contains(&distance);
        assert!(point.distance(brow) > 1.2 || within(0.03), "{point}: {distance}");
        assert!(point.distance(brow) < 2.4 || within(0.1), "{point}: {distance}");
        assert!(nearest_distance(point, &bolts) < 1.6, "{point}");
    }
}

#[test]
fn jointed_rock_has_scanned_risers_and_is_covered_everywhere() {
    let dir = TestDirectory::new();
    let [rock, lining] = simulate_scans(&dir, "--jointed --junction --no-thin-patch");
    let label = dir.read_text("SIMULATED.txt");
    assert!(label.contains("--no-thin-patch --jointed --junction") && !label.contains("centre"));
    let cover: Vec<_> = select_sprayed(&rock).map(|point| nearest_distance(point, &lining)).collect();
    assert!(cover.iter().all(|&distance| distance > 0.018));
    assert_near(mean(cover), 0.1, 0.015);

    // On the right wall, the plane through a point and its two nearest neighbours mostly holds the next one too.
    let mut wall: Vec<_> =
        rock.iter().copied().filter(|point| point.y < -1.0 && (0.1..1.5).contains(&point.z)).collect();
    let (mut flat, mut risers) = (0, 0);
    let tried = wall[..1000].to_vec();
    for point in tried {
        wall.select_nth_unstable_by(3, |a, b| a.distance_squared(point).total_cmp(&b.distance_squared(point)));
        let normal = (wall[1] - wall[0]).cross(wall[2] - wall[0]).normalize();
        if (wall[3] - wall[0]).dot(normal).abs() < 0.001 {
            flat += 1;
            risers += usize::from(normal.y.abs() < 0.2);
        }
    }
    assert!(flat > 700 && risers > 30, "{flat} on planes, {risers} on risers");
}

#[test]
fn the_thin_patch_on_jointed_rock_fails_a_panel() {
    let dir = TestDirectory::new();
    dir.run_ok("synth --out . --length 8 --jointed");
    dir.run("check rock.laz shotcrete.laz --bolts bolts.csv --design design.toml --out result");
    let (panels, centre) = (dir.read_rows("result/panels.csv"), read_patch_centre(&dir));
    let mut failing = panels.iter().filter(|panel| panel["verdict"] == "fail");
    assert!(failing.any(|panel| to_local(["x", "y", "z"].map(|k| panel[k].parse().unwrap())).distance(centre) < 0.5));
}

#[test]
fn a_junction_is_deterministic_and_needs_a_minimum_length() {
    let dir = TestDirectory::new();
    for threads in ["1", "3"] {
        let mut command = dir.command(&format!("synth --out {threads} --length 8 --density 300 --jointed --junction"));
        assert!(command.env("RAYON_NUM_THREADS", threads).output().unwrap().status.success());
    }
    for name in ["rock.laz", "shotcrete.laz", "bolts.csv"] {
        assert!(dir.read_bytes(&format!("1/{name}")) == dir.read_bytes(&format!("3/{name}")), "{name}");
    }
    dir.assert_error("synth --out out --length 5 --junction", "out_of_range", &["5 m", "1.5"]);
}
