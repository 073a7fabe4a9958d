//! Collapse loads against exact solutions, and the study of the minimum rule.

use super::{assert_within, build_map, build_panel, format_table};
use crate::studies::get_number;
use crate::support::{TestDirectory, assert_near};
use shotcrete::SlabLoad::{Block, GuidedBlock, Uniform};
use shotcrete::SlabSupport::{Bolts, Clamped, Corners, OneWay, Simple};
use shotcrete::units::Metres;
use shotcrete::{SlabCollapse, SlabLoad, SlabOptions, SlabSupport, ThicknessMap};

/// f t² / 6 / γc of the default design, in kNm a metre.
fn moment_capacity(thickness: f64) -> f64 {
    3.0 * thickness * thickness / 6.0 / 1.5 / 1e3
}

fn solve_slab(map: &ThicknessMap, support: SlabSupport, load: SlabLoad, mesh: usize) -> SlabCollapse {
    let mut options = SlabOptions::default();
    (options.support, options.load, options.mesh) = (support, load, Some(mesh));
    shotcrete::slab(map, &options).unwrap()
}

fn solve_load_kn(map: &ThicknessMap, support: SlabSupport, load: SlabLoad, mesh: usize) -> f64 {
    solve_slab(map, support, load, mesh).load.get().0
}

#[test]
fn the_exact_plates_converge_and_lie_within_the_error_estimate() {
    let (even, m) = (build_panel(|_, _| 75.0), moment_capacity(75.0));
    for (support, exact) in [(Simple, 24.0), (Clamped, 42.851), (Corners, 8.0)] {
        let results = [6, 12, 24].map(|mesh| solve_slab(&even, support, Uniform, mesh));
        let errors = results.each_ref().map(|result| (result.load.get().0 - exact * m).abs());
        assert_within(results[2].load.get().0, exact * m, 2.0);
        // An error under the solver's tolerance cannot decrease further.
        assert!(errors.windows(2).all(|pair| pair[1] < (0.7 * pair[0]).max(5e-4 * exact * m)), "{support}: {errors:?}");
        assert!(errors[2] <= results[2].error.0, "{support}: {errors:?}");
    }
}

#[test]
fn a_rigid_block_takes_68_moments_whether_it_tilts_or_not() {
    for load in [Block, GuidedBlock] {
        assert_within(solve_load_kn(&build_panel(|_, _| 75.0), Simple, load, 12), 68.0 * moment_capacity(75.0), 0.2);
    }
}

#[test]
fn an_uneven_strip_breaks_where_its_moment_first_reaches_its_capacity() {
    let (span, width, cell) = (2.0, 0.1, 0.025);
    let profiles: [fn(f64) -> f64; 2] = [|x| 40.0 + 35.0 * x, |x| if (1.6..1.65).contains(&x) { 35.0 } else { 90.0 }];
    for thickness in profiles {
        let positions = (1..20_000).map(|k| f64::from(k) * 1e-4);
        let in_cell = |x: f64| thickness(((x / cell).floor() + 0.5) * cell);
        let pressure = positions.map(|x| 2.0 * moment_capacity(in_cell(x)) / (x * (span - x))).fold(f64::MAX, f64::min);
        let strip = build_map([80, 4], cell, |x, _| thickness(x));
        assert_within(solve_load_kn(&strip, OneWay, Uniform, 80), pressure * span * width, 1.0);
    }
}

#[test]
fn bolt_plates_carry_between_the_fan_round_a_point_and_the_fold_between_plates() {
    let moments = solve_load_kn(&build_panel(|_, _| 75.0), Bolts, Uniform, 12) / moment_capacity(75.0);
    let fold = 16.0 / (1.0 - 0.16 / 1.7_f64).powi(2);
    assert!(moments > 4.0 * std::f64::consts::PI && moments < fold, "{moments}");
}

/// The loads are those of `benches/slab_peer.py`, on the same mesh.
#[test]
fn an_uneven_slab_agrees_with_another_program() {
    let wavy =
        build_map([34, 34], 0.05, |x, y| 75.0 * (0.3 * (3.0 * x + 1.0).sin() + 0.2 * (5.0 * y + 2.0 * x).cos()).exp());
    for (load, expected) in [(Block, 96.886), (GuidedBlock, 128.693), (Uniform, 42.489)] {
        assert_within(solve_load_kn(&wavy, Simple, load, 34), expected, 0.2);
    }
}

#[test]
fn a_thick_centre_adds_nothing_under_a_block() {
    let domed = build_panel(|x, y| if (x - 0.85).abs().max((y - 0.85).abs()) < 0.6 { 150.0 } else { 50.0 });
    assert_within(solve_load_kn(&domed, Simple, Block, 17), 68.0 * moment_capacity(50.0), 0.2);
}

#[test]
fn bare_rock_carries_nothing_and_a_block_bridges_a_bare_patch() {
    assert_eq!(solve_load_kn(&build_panel(|_, _| 0.0), Simple, Block, 8), 0.0);
    let cut_loose = build_panel(|x, y| if (x - 0.85).abs().max((y - 0.85).abs()) > 0.75 { 0.0 } else { 75.0 });
    assert_eq!(solve_load_kn(&cut_loose, Simple, Block, 17), 0.0);
    let holed = build_panel(|x, y| if (x - 0.85).abs().max((y - 0.85).abs()) < 0.25 { 0.0 } else { 75.0 });
    assert_eq!(solve_load_kn(&holed, Simple, Uniform, 17), 0.0);
    // The four diagonal yield lines end at the hole, and so work over 1.2 m of the 1.7.
    assert_within(solve_load_kn(&holed, Simple, GuidedBlock, 17), 48.0 * moment_capacity(75.0), 1.0);
}

#[test]
fn gaps_are_rejected_or_filled_and_reported() {
    let dir = TestDirectory::new();
    let with_gaps = build_panel(|x, y| if (x - 0.85).abs().max((y - 0.85).abs()) < 0.25 { f64::NAN } else { 75.0 });
    dir.write("map.csv", format_table(&with_gaps, "thickness_mm"));
    for command in ["slab", "debond"] {
        let details = ["map.csv", "chainage 0.650", "--fill"];
        dir.assert_error(&format!("{command} --map map.csv --out out"), "map_gaps", &details);
    }
    let bare = dir.run_json("slab --map map.csv --mesh 17 --fill bare --load guided-block");
    assert_within(bare["collapse_load_kn"].as_f64().unwrap(), 48.0 * moment_capacity(75.0), 1.0);
    assert_eq!(bare["filled"], serde_json::json!({ "with": "bare", "area_m2": 0.25 }));
    let nearest = dir.run_ok("slab --map map.csv --mesh 8 --fill nearest --out result");
    assert!(nearest.starts_with("The slab collapses under 127.") && nearest.contains("gaps filled"), "{nearest}");
    assert!(dir.read_bytes("result/mechanism.png").starts_with(b"\x89PNG"));
    assert!(dir.read_text("result/slab.json").contains("guess"));
}

#[test]
fn invalid_slab_input_is_rejected() {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_table(&build_panel(|_, _| 75.0), "thickness_mm"));
    dir.write("long.csv", format_table(&build_map([30, 4], 0.5, |_, _| 75.0), "thickness_mm"));
    dir.write("plain.toml", "lining.fibres = false");
    dir.write("wide.toml", "bolts.plate_mm = 400");
    for (arguments, code, details) in [
        ("slab --map map.csv --mesh 2", "out_of_range", &["mesh", "4 to 150"][..]),
        ("slab --map map.csv --centre 9,9 --fill bare", "map_gaps", &["map.csv", "100.0 %"]),
        ("slab --map map.csv --centre 0,0 --fill nearest", "map_gaps", &["75.0 %", "--fill"]),
        ("slab --map map.csv --design plain.toml", "design_not_applicable", &["plain.toml"]),
        ("slab --map map.csv --design wide.toml --support bolts", "slab_geometry_invalid", &["block.inset_m"]),
        ("slab --map long.csv", "option_missing", &["long.csv", "--centre"]),
        ("slab-study --panels 2", "out_of_range", &["panels is 2", "from 3"]),
    ] {
        dir.assert_error(&format!("{arguments} --out out"), code, details);
    }
}

/// Another program found these means on 100 such fields with the mesh uncorrected, with an sd of 0.08 to 0.11.
#[test]
fn a_small_study_agrees_with_an_earlier_trial() {
    let dir = TestDirectory::new();
    let result = dir.run_json("slab-study --panels 12 --seed 1 --out study");
    let cases = [("block", "minimum", 0.89), ("guided_block", "minimum", 0.97), ("block", "slab", 0.84)];
    for (load, rule, expected) in cases {
        let factors = &result["model_factors"][0][load];
        assert_near(get_number(&factors[rule], "mean") / get_number(factors, "mesh_correction"), expected, 0.07);
    }
    assert_eq!(dir.read_rows("study/slabs.csv").len(), 12);
    assert!(dir.read_text("study/model-factors.csv").starts_with("# Simulated"));
}

#[test]
fn the_model_factor_interpolates_its_table_and_flags_extrapolation() {
    let factor = |theta, cov, spacing| shotcrete::model_factor(Metres(theta), cov, Metres(spacing)).unwrap();
    let rows =
        include_str!("../../../../fields/model-factors.csv").lines().filter(|row| row.contains(",block,minimum,"));
    let mut fields = 0.0;
    for row in rows {
        let number = |column: usize| row.split(',').nth(column).unwrap().parse::<f64>().unwrap();
        // A panel twice the size is the same problem at twice the θ.
        let actual = factor(2.0 * number(1), number(2), 2.0 * number(0));
        let values = (6..).zip([actual.mean, actual.cov, actual.p05]);
        values.for_each(|(column, value)| assert_near(value, number(column), 1e-9));
        assert!(!actual.extrapolated);
        fields += number(3);
    }
    assert!(fields >= 10_000.0);
    assert_near(factor(0.8, 0.2, 1.7).mean, factor(0.8, 0.15, 1.7).mean.midpoint(factor(0.8, 0.25, 1.7).mean), 1e-9);
    let (even, rough) = (factor(0.8, 0.0, 1.7), factor(0.8, 0.7, 1.7));
    assert_eq!((even.mean, even.cov, even.p05), (1.0, 0.0, 1.0));
    assert!(rough.p05 < factor(0.8, 0.45, 1.7).p05 && rough.to_string().contains("outside the studied range"));
    assert!(factor(0.1, 0.3, 1.7).extrapolated && shotcrete::model_factor(Metres(0.8), f64::NAN, Metres(1.7)).is_err());
}

#[test]
fn the_design_file_can_ask_for_the_studys_factor() {
    let (dir, factor) = (TestDirectory::new(), shotcrete::model_factor(Metres(0.4), 0.25, Metres(1.7)).unwrap());
    let pf = |value: &str| {
        dir.write("design.toml", format!("scatter.model_factor = {value}"));
        let result = dir.run_json("reliability --theta 0.4 --cov 0.25 --cell 0.1 --precision 0.1 --design design.toml");
        get_number(&result, "pf")
    };
    let cov = factor.cov.max((factor.mean / factor.p05).ln() / 1.645);
    let studied = pf("'study'");
    let explicit = format!("{{ distribution = 'lognormal', mean = {}, sd = {} }}", factor.mean, factor.mean * cov);
    assert_within(studied, pf(&explicit), 1e-6);
    assert!(studied > pf("1"));
    dir.write("design.toml", "\nscatter.model_factor = 'table'");
    dir.assert_error("reliability --design design.toml", "value_invalid", &["design.toml, line 2", "\"study\""]);
}
