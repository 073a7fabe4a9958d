//! The extent of the maps: changing sections, seams, and stretches that are merged.

use super::*;
use std::f64::consts::{PI, TAU};

#[test]
fn a_changing_section_is_unrolled_at_its_own_size() {
    let radius = |x: f64| 2.0 + 1.5 * ((x - 6.0) / 4.0).clamp(0.0, 1.0);
    let surface =
        |seed, t: f64| sample_surface(seed, 170_000, 0.001, |u, v| horseshoe(16.0 * u, v, radius(16.0 * u) - t, 1.5));
    let check = check(&surface(1, 0.0), &surface(2, 0.1));
    assert_eq!(check.verdict(), Verdict::Pass, "{check}");
    for x in [2.0, 14.0] {
        let cell_count = check.map().cells().filter(|cell| (cell.chainage.0 - x - 0.025).abs() < 0.01).count();
        assert_near(0.05 * cell_count as f64, PI * (radius(x) - 0.05) + 3.0, 0.6);
    }
}

#[test]
fn a_shaft_is_assessed_across_its_seam() {
    for bare_at in [0.0, 0.25, 0.5, 0.75] {
        let depth = |v: f64| 0.12 * (((v - bare_at + 0.5).rem_euclid(1.0) - 0.5).abs() * 20.0 - 1.6).clamp(0.0, 1.0);
        let shaft = |u: f64, v: f64, t: f64| ((1.5 - t) * glam::DVec2::from_angle(TAU * v)).extend(4.0 * u);
        let rock = sample_surface(1, 40_000, 0.001, |u, v| shaft(u, v, 0.0));
        let check = check(&rock, &sample_surface(2, 40_000, 0.001, |u, v| shaft(u, v, depth(v))));
        assert!(check.worst_placement().unwrap().assessment.governing().unwrap().0 < 6.0, "{bare_at}: {check}");
    }
}

#[test]
fn stretches_give_the_panels_of_one_run_and_merge_into_it() {
    let dir = TestDirectory::with_sample();
    let check = "check rock.laz shotcrete.laz --bolts bolts.csv";
    for rest in ["--out whole", "--chainage 0..7 --out a", "--chainage 7..15 --out b"] {
        dir.run_ok(&format!("{check} {rest}"));
    }
    dir.run_ok("merge b a --out joined");
    assert_eq!(dir.read_text("joined/thickness.csv"), dir.read_text("whole/thickness.csv"));
    let [whole, a, b, joined] = ["whole", "a", "b", "joined"].map(|name| dir.read_rows(&format!("{name}/panels.csv")));
    for rows in [[a, b].concat(), joined] {
        assert_eq!(rows.len(), whole.len());
        for (row, expected) in rows.iter().zip(&whole) {
            assert_eq!(row["verdict"], expected["verdict"]);
            assert_near(row["governing_mm"].parse().unwrap(), expected["governing_mm"].parse().unwrap(), 0.011);
        }
    }
}

#[test]
fn rounds_merge_on_a_common_axis_and_not_without_one() {
    let dir = TestDirectory::new();
    dir.write("axis.csv", "chainage,x,y,z\n1+200,-10,0,-1.5\n1+240,30,0,-1.5\n");
    for (round, start) in [("a", 0.0), ("b", 5.5)] {
        let shift = |scan: Vec<DVec3>| transform_points(&scan, DQuat::IDENTITY, DVec3::X * start);
        write_pair(&dir, &scan_tunnel(|_, _| 0.09).map(shift));
        dir.run_ok(&format!("check rock.xyz lining.xyz --axis axis.csv --out {round}"));
        dir.run_ok(&format!("check rock.xyz lining.xyz --out own-{round}"));
    }
    let joined = dir.run_json("merge a b --out joined");
    assert_eq!(joined["verdict"], "pass");
    assert_eq!(joined["surface"]["chainage_m"], serde_json::json!([1210.0, 1221.5]));
    dir.assert_error("merge own-a own-b --out out", "merge_grid_mismatch", &["own-b", "--axis"]);
}

#[test]
fn a_map_that_is_checked_again_keeps_the_gap_along_its_edge() {
    let (dir, [rock, mut lining]) = (TestDirectory::new(), scan_tunnel(|_, _| 0.1));
    lining.retain(|point| point.x < 3.5);
    write_pair(&dir, &[rock, lining]);
    let first = dir.run_json("check rock.xyz lining.xyz --out first");
    let again = dir.run_json("check --map first/thickness.csv --out again");
    assert_eq!([&first["verdict"], &again["verdict"]], ["unverified"; 2]);
    assert_eq!(first["surface"]["chainage_m"], again["surface"]["chainage_m"]);
}

#[test]
fn rounds_whose_walls_end_at_slightly_different_heights_merge_without_a_gap() {
    let dir = TestDirectory::new();
    dir.write("axis.csv", "x,y,z\n-1,0,0\n7,0,0\n");
    for (short, verdict) in [(0.35, "pass"), (0.9, "unverified")] {
        for (round, along, foot) in [("a", 0.0..3.3, -1.5), ("b", 2.7..6.0, short - 1.5)] {
            let crop = |scan: Vec<DVec3>| scan.into_iter().filter(|p| along.contains(&p.x) && p.z > foot).collect();
            write_pair(&dir, &scan_tunnel(|_, _| 0.1).map(crop));
            dir.run_ok(&format!("check rock.xyz lining.xyz --axis axis.csv --out {round}"));
        }
        assert_eq!(dir.run_json("merge a b --out joined")["verdict"], verdict);
    }
}
