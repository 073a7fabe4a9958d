//! Debonding against a strip computed elsewhere, and against statics.

use super::{assert_within, build_map, build_panel, format_table};
use crate::support::TestDirectory;
use shotcrete::units::{Gigapascals, Megapascals, Millimetres};
use shotcrete::{DebondOptions, Debonding, ThicknessMap};

/// Millimetres and kN a metre at 0.8 MPa and 30 GPa, from another program.
const STRIP: [(f64, f64); 5] = [(25.0, 37.4), (50.0, 61.9), (75.0, 82.9), (100.0, 101.9), (125.0, 119.4)];

fn build_options() -> DebondOptions {
    let mut options = DebondOptions::default();
    (options.bond, options.modulus) = (Some(Megapascals(0.8)), Some(Gigapascals(30.0)));
    options
}

fn solve_debonding(map: &ThicknessMap) -> Debonding {
    shotcrete::debond(map, &build_options()).unwrap()
}

#[test]
fn the_strip_peaks_as_tabulated_and_is_followed_past_its_peak() {
    for (thickness, expected) in STRIP {
        let result = shotcrete::debond_even(Millimetres(thickness), &build_options()).unwrap();
        assert_within(result.capacity.0, expected, 0.5);
        assert!(result.curve.last().unwrap().1.0 < 0.9 * expected);
        // Sjölander (2020, 6.1) finds a band of 50 to 200 mm. It widens with the thickness.
        assert!((50.0..300.0).contains(&result.band_width.0), "{}", result.band_width);
    }
}

#[test]
fn a_uniform_map_matches_the_strip_and_warns_of_its_unmeasured_margin() {
    let result = solve_debonding(&build_panel(|_, _| 75.0));
    assert_within(result.capacity.0, 82.9, 1.5);
    assert_within(result.whole.get().0, 82.9 * 6.0 / 1.5, 1.5);
    assert!(result.warnings.iter().any(|warning| warning.contains("was not measured")));
}

#[test]
fn a_bare_edge_costs_a_guided_block_a_quarter_and_a_tilting_block_about_half() {
    // Bare rock just inside the joint cuts the edge off as surely as bare rock outside it.
    for bare in [0.0..0.1, 0.1..0.2] {
        let map = build_panel(|x, y| if bare.contains(&y) && (0.1..1.6).contains(&x) { 0.0 } else { 75.0 });
        let result = solve_debonding(&map);
        assert_within(result.guided_capacity.0, 0.75 * 82.9, 3.0);
        // About the far edge, the two sides have the same arm as the block's weight. Its own moment adds a little.
        assert!((0.4 * 82.9..0.55 * 82.9).contains(&result.capacity.0), "{}", result.capacity);
    }
}

#[test]
fn no_lining_or_no_bond_carries_nothing() {
    assert_eq!(solve_debonding(&build_panel(|_, _| 0.0)).capacity.0, 0.0);
    for arguments in ["--thickness 0", "--thickness 75 --bond 0"] {
        assert_eq!(TestDirectory::new().run_json(&format!("debond {arguments}"))["capacity_kn_per_m"], 0.0);
    }
}

#[test]
fn a_bond_map_is_read_and_its_gaps_are_rejected() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_table(&build_panel(|_, _| 75.0), "thickness_mm"));
    dir.write("bond.csv", format_table(&build_panel(|_, _| 0.8), "bond_mpa"));
    dir.write("part.csv", format_table(&build_map([9, 17], 0.1, |_, _| 0.8), "bond_mpa"));
    dir.write("kpa.csv", format_table(&build_panel(|_, _| 800.0), "bond_mpa"));
    let result = dir.run_json("debond --map map.csv --bond-map bond.csv --modulus 30 --out result");
    assert_within(result["capacity_kn_per_m"].as_f64().unwrap(), 82.9, 1.5);
    assert!(dir.read_rows("result/curve.csv").len() > 10 && dir.read_bytes("result/curve.png").starts_with(b"\x89PNG"));
    for (arguments, code, details) in [
        ("--map map.csv --bond-map part.csv", "map_gaps", &["part.csv", "136 cells", "chainage 0.950", "--fill"][..]),
        ("--map map.csv --bond-map kpa.csv", "out_of_range", &["kpa.csv, line 2", "0 to 5 MPa"]),
        ("--thickness 75 --modulus 30000", "out_of_range", &["modulus", "1 to 100 GPa"]),
        ("--thickness nan", "out_of_range", &["thickness"]),
    ] {
        dir.assert_error(&format!("debond {arguments} --out out"), code, details);
    }
}

/// Sjölander's ten linings follow their mean thickness with r = 0.97.
#[test]
fn a_small_study_follows_the_means_until_a_patch_is_large() {
    let result = TestDirectory::new().run_json("debond-study --panels 4 --seed 1 --patches 1.5 --out study");
    for varies in ["thickness", "bond", "both"] {
        let guided = &result["varies"][varies]["guided"];
        assert!(guided["r_mean"].as_f64().unwrap() > 0.9, "{guided}");
        assert_within(guided["over_mean"]["mean"].as_f64().unwrap(), 1.0, 10.0);
    }
    // Half of the sound load, where a quarter less bond would leave more than three quarters of it.
    assert!(result["patches"]["unbonded"]["over_mean"][0]["tilting"].as_f64().unwrap() < 0.67);
}
