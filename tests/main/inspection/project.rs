//! A project: rounds, resprays and history.

mod documents;
mod layers;
mod store;

use super::check::{Files, read_files, write_files};
use crate::scenes::{format_xyz, horseshoe, sample_surface};
use crate::support::{TestDirectory, assert_near, mean};
use glam::DVec3;
use serde_json::Value;
use std::ops::Range;
use std::sync::LazyLock;

const ADD_B: &str = "project add p B --rock b-rock.xyz --lining b.xyz";
const REPORT: &str = "project report p --out out";
const RADIUS: f64 = 1.2;
const WALL: f64 = 0.8;

/// A scan of a small, rough tunnel along x. `depth` gives the metres of lining at a point of the rock.
fn scan_tunnel(seed: u64, along: Range<f64>, depth: impl Fn(DVec3) -> f64) -> Vec<DVec3> {
    let length = along.end - along.start;
    sample_surface(seed, (3500.0 * length) as usize, 0.001, |u, v| {
        let smooth = horseshoe(along.start + length * u, v, RADIUS, WALL);
        let x = smooth.x;
        let relief = 0.03 * (2.3 * x + 9.0 * v).sin() + 0.02 * (3.7 * x - 14.0 * v + 0.2 * x * x).cos();
        smooth - DVec3::new(0.0, smooth.y, smooth.z.max(0.0)).normalize() * (relief + depth(smooth))
    })
}

/// The first round's lining: 100 mm from chainage 0 to 4 m.
fn first_layer(at: DVec3) -> f64 {
    if at.x < 4.0 { 0.1 } else { 0.0 }
}

/// A later round's, which thins out over its first 0.2 m.
fn layer_from(start: f64, at: DVec3) -> f64 {
    0.1 * ((at.x - start) / 0.2).clamp(0.0, 1.0)
}

impl TestDirectory {
    fn write_scan(&self, name: &str, points: &[DVec3]) {
        self.write(name, format_xyz(points));
    }

    /// With the project `p`, whose round `A` has this lining from chainage 0 to 4 m.
    fn with_round(depth: impl Fn(DVec3) -> f64) -> Self {
        let dir = Self::new();
        dir.write("axis.csv", "chainage,x,y,z\n-10,-10,0,-0.8\n30,30,0,-0.8\n");
        dir.run_ok("project init p --axis axis.csv");
        dir.write_scan("a-rock.xyz", &scan_tunnel(1, 0.0..4.0, |_| 0.0));
        dir.write_scan("a.xyz", &scan_tunnel(2, 0.0..4.0, depth));
        dir.run_ok("project add p A --rock a-rock.xyz --lining a.xyz --date 2026-03-02");
        dir
    }

    /// The same with a round that passes, and the scans of a round `B` that sprays over its last metre.
    fn with_accepted_round() -> Self {
        static FILES: LazyLock<Files> = LazyLock::new(|| {
            let dir = TestDirectory::with_round(first_layer);
            dir.write_scan("b-rock.xyz", &scan_tunnel(3, 0.0..7.0, first_layer));
            dir.write_scan("b.xyz", &scan_tunnel(4, 0.0..7.0, |at| first_layer(at) + layer_from(3.0, at)));
            read_files(&dir.path(""), "")
        });
        write_files(&FILES)
    }

    /// The mean of the cells in `out/thickness.csv` whose position satisfies `predicate`.
    fn mean_thickness(&self, predicate: impl Fn(DVec3) -> bool) -> f64 {
        let cells = self.read_rows("out/thickness.csv");
        let selected =
            cells.iter().filter(|cell| predicate(["x", "y", "z"].map(|name| cell[name].parse().unwrap()).into()));
        mean(selected.map(|cell| cell["thickness_mm"].parse().unwrap()))
    }
}

/// `summary` must have a diagnostic with `code` whose text contains `detail`.
#[track_caller]
pub fn assert_diagnostic(summary: &Value, code: &str, detail: &str) {
    let diagnostics = summary["warning_details"].as_array().unwrap();
    let is_match = |item: &Value| item["code"] == code && item["text"].as_str().unwrap().contains(detail);
    assert!(diagnostics.iter().any(is_match), "{code}: {diagnostics:?}");
}

#[test]
fn a_round_fails_and_is_resprayed_the_next_overlaps_it_and_the_third_skips_a_ring() {
    let dir = TestDirectory::new();
    dir.run_ok("synth --out s --rounds 3 --length 13.5 --width 2.5 --density 700 --cov 0.1");
    dir.write("design.toml", "[project]\nname = 'Ring <road>'\nchecked_by = 'QA'");
    dir.run_ok("project init p --axis s/axis.csv --design design.toml");
    let add = |k: u32| {
        let scans = format!("--rock s/{k}-rock.laz --lining s/{k}-lining.laz");
        dir.run_json(&format!("project add p R{k} {scans} --bolts s/{k}-bolts.csv --date 2026-03-0{} --out out", 2 * k))
    };
    assert_eq!(add(1)["verdict"], "fail");
    for name in ["s/1-rock.laz", "s/1-lining.laz", "design.toml"] {
        std::fs::remove_file(dir.path(name)).unwrap();
    }
    let resprayed = dir.run_json("project add p R1 --lining s/1-respray.laz --date 2026-03-03 --out out");
    assert_eq!(resprayed["outcome"], "accepted", "{resprayed}");
    assert!(dir.read_rows("out/panels.csv").iter().any(|panel| panel["two_layers"] == "true"));
    assert_eq!(resprayed["open"][0]["blocks_pass"], false, "the strip at the face");

    assert_eq!(add(2)["outcome"], "accepted");
    // Round 1 is full to chainage 3.7 m, and round 2 from 3.3 m.
    let cells = dir.read_rows("out/thickness.csv");
    let overlap = cells.iter().filter(|cell| (3.3..3.7).contains(&cell["chainage_m"].parse::<f64>().unwrap()));
    assert_near(mean(overlap.map(|cell| cell["thickness_mm"].parse().unwrap())), 200.0, 15.0);
    assert_eq!(dir.run_json(REPORT)["outcome"], "accepted");

    assert_eq!(add(3)["verdict"], "fail");
    assert_eq!(dir.run("project report p --out out --strict").status.code(), Some(1));
    let whole: Value = serde_json::from_str(&dir.read_text("out/summary.json")).unwrap();
    assert_diagnostic(&whole, "stretch_uncovered", "8.5 to 9.5 m");
    let first = &whole["rounds"][0];
    let scans: Vec<_> = first["scans"].as_array().unwrap().iter().map(|scan| &scan["name"]).collect();
    assert_eq!(scans, ["1-rock.laz", "1-lining.laz", "1-respray.laz"]);
    assert!(first["outcome"] == "accepted" && first["resprayed_m2"].as_f64().unwrap() > 3.0);
    assert!(whole["history"][1]["headline"].as_str().unwrap().starts_with("FAIL"));
    let next = &whole["next_round"];
    assert!(next["mean_mm"].as_f64().unwrap() > 75.0);
    // The estimate is known to a few per cent, and a millimetre changes it by about a tenth.
    let (mean, cov, theta) = (&next["mean_for_target_mm"], &next["cov"], &next["theta_m"]);
    let reliability =
        dir.run_json(&format!("reliability --design p/design.toml --mean {mean} --cov {cov} --theta {theta}"));
    let fraction_of_target = reliability["pf"].as_f64().unwrap() / reliability["target"]["pf"].as_f64().unwrap();
    assert!((0.6..1.2).contains(&fraction_of_target), "{fraction_of_target}");

    let (page, round_report) = (dir.read_text("out/report.html"), first["report"].as_str().unwrap());
    assert!(page.contains(&format!("href=\"{round_report}\"")) && page.contains("Ring &#60;road&#62;"));
    let round_report = dir.read_text(&format!("out/{round_report}"));
    for text in ["<dd>R1</dd>", "2026-03-02 to 2026-03-03", "<dd>QA</dd>", "<dd>SIMULATED</dd>"] {
        assert!(round_report.contains(text), "{text}");
    }
}
