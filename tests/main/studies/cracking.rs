//! `block` and `shrinkage` as designers run them. The models' own tables are tested beside the models.

use super::{assert_all, has_warning};
use crate::support::{TestDirectory, assert_near};
use itertools::{Itertools, iproduct};
use shotcrete::cracking::{self, Fibres, ShrinkageOptions};
use shotcrete::units::{Metres, Millimetres};

/// Sjölander's case, for which an independent program's figures are known.
const CASE: &str = "block --thickness 80 --bond 0.8 --modulus 30 --bolt-distance 0.45";

fn read_first_line(dir: &TestDirectory, arguments: &str) -> String {
    dir.run_ok(arguments).lines().next().unwrap().to_owned()
}

#[test]
fn a_block_goes_through_three_phases() {
    let dir = TestDirectory::new();
    let result = dir.run_json(&format!("{CASE} --fibres thesis --out out"));
    let expected = [("bond_peak_kn_per_m", 68.1), ("trough_kn_per_m", 9.9), ("residual_kn_per_m", 9.2)];
    assert_all(&result, &expected, 0.02);
    assert_all(&result, &[("peeled_m", 0.368), ("crack_mm", 2.07), ("block_kn_per_m", 51.7 / 6.0)], 0.02);
    assert!(result["holds_by"] == "bond" && result["holds_without_bond"] == false);
    assert!(result["against_source"].as_str().unwrap().contains("40 %"));
    let rows = dir.read_rows("out/curve.csv");
    assert_eq!(rows.iter().map(|row| &row["phase"]).dedup().collect_vec(), ["I", "II", "III"]);
    assert!(dir.read_bytes("out/curve.png").starts_with(b"\x89PNG"));
}

#[test]
fn fibres_or_an_arch_hold_the_block_and_plain_concrete_drops_it() {
    let dir = TestDirectory::new();
    assert_all(&dir.run_json(CASE), &[("residual_kn_per_m", 13.81), ("without_bond_kn_per_m", 13.81 / 1.5)], 0.01);
    assert!(read_first_line(&dir, CASE).contains("still holds"));
    let arch = dir.run_json(&format!("{CASE} --fibres none --restraint 1000"));
    assert_all(&arch, &[("residual_kn_per_m", 70.2), ("thrust_kn_per_m", 550.0), ("bolt_kn_per_m", 114.4)], 0.02);
    assert_eq!(dir.run_json("block --thickness 100 --bond 0")["holds_by"], "bending");
    dir.write("plain.toml", "lining.fibres = false\nblock.side_angle_deg = 10");
    // However light the block, and even where the lining has not yet cracked at the curve's end.
    for arguments in ["--thickness 200", "--thickness 25 --bolt-distance 2"] {
        let plain = dir.run_json(&format!("block {arguments} --design plain.toml --bond 0"));
        assert!(plain["holds_by"] == "none" && plain["would_hold"]["thickness_mm"].is_null(), "{plain}");
    }
}

#[test]
fn each_remedy_holds_the_block_and_one_step_less_does_not() {
    let dir = TestDirectory::new();
    let result = dir.run_json("block --thickness 68");
    // The slab on its plates carries 26.1 m to 28.9 m.
    assert!((12.0 / 28.9..12.0 / 26.0).contains(&result["bolt_distance_m"].as_f64().unwrap()));
    let remedy = |key: &str| result["would_hold"][key].as_f64().unwrap();
    let holds = |thickness: f64, design: String| {
        dir.write("design.toml", design);
        dir.run_json(&format!("block --thickness {thickness} --design design.toml"))["holds_without_bond"] == true
    };
    for (less, expected) in [(0.0, true), (1.0, false)] {
        assert_eq!(holds(remedy("thickness_mm") - 5.0 * less, "lining.fibres = true".into()), expected);
        let fibres = remedy("residual_strength_mpa") - 0.1 * less;
        assert_eq!(holds(68.0, format!("lining.residual_strength_mpa = {fibres}")), expected);
        assert_eq!(holds(68.0, format!("bolts.spacing_m = {}", remedy("bolt_spacing_m") + 0.05 * less)), expected);
    }
    let line = read_first_line(&dir, "block --thickness 68");
    assert!(line.contains("FALLS without warning") && line.contains("a thickness of 80 mm"), "{line}");
    // At 50 mm the plate punches through at 33 kN, whatever the fibres.
    assert!(dir.run_json("block --thickness 50")["would_hold"]["residual_strength_mpa"].is_null());
}

#[test]
fn a_lining_does_not_hold_on_bolts_that_end_inside_the_block() {
    let dir = TestDirectory::new();
    dir.write("short.toml", "bolts.length_m = 1.2\ncapacity.bond = 'none'");
    let result = dir.run_json("block --thickness 150 --design short.toml");
    assert!(result["holds_by"] == "none" && result["limited_by"] == "bolts", "{result}");
}

#[test]
fn debond_leads_with_the_unclamped_peak_and_keeps_its_key() {
    let (dir, strip) = (TestDirectory::new(), "debond --thickness 75 --modulus 30");
    let expected = [("unclamped_capacity_kn_per_m", 64.6), ("capacity_kn_per_m", 82.9)];
    assert_all(&dir.run_json(&format!("{strip} --bond 0.8")), &expected, 0.005);
    assert_all(&dir.run_json(&format!("{strip} --bond 0.8 --bond-energy 30")), &expected, 0.005);
    assert!(read_first_line(&dir, &format!("{strip} --bond 0.8")).contains("carries 64."));
    for (command, key) in [(strip, "capacity_kn_per_m"), ("block --thickness 100", "bond_peak_kn_per_m")] {
        let [scaled, tested] = ["", " --bond-energy 20"].map(|flag| dir.run_json(&format!("{command} --bond 2{flag}")));
        assert!(has_warning(&scaled, "1.6 MPa") && !has_warning(&tested, "1.6 MPa"));
        assert!(tested[key].as_f64().unwrap() < 0.9 * scaled[key].as_f64().unwrap());
    }
}

#[test]
fn crack_widths_are_as_tabulated() {
    // Bonded, and over 0.5, 1, 2 and 4 m. The design's fibres have a residual strength of 3 MPa.
    for (thickness, fibres, widths) in [
        (50.0, Fibres::None, [0.109, 0.304, 0.497, 0.881, 1.651]),
        (50.0, Fibres::Thesis, [0.097, 0.263, 0.428, 0.752, 1.382]),
        (50.0, Fibres::Design, [0.086, 0.233, 0.380, 0.674, 1.262]),
        (75.0, Fibres::None, [0.165, 0.354, 0.544, 0.922, 1.679]),
        (75.0, Fibres::Thesis, [0.146, 0.312, 0.476, 0.801, 1.435]),
        (75.0, Fibres::Design, [0.131, 0.280, 0.430, 0.729, 1.328]),
        (100.0, Fibres::None, [0.214, 0.398, 0.582, 0.950, 1.686]),
        (100.0, Fibres::Thesis, [0.190, 0.352, 0.513, 0.831, 1.452]),
        (100.0, Fibres::Design, [0.172, 0.319, 0.466, 0.761, 1.351]),
    ] {
        for (unbonded, expected) in [None, Some(0.5), Some(1.0), Some(2.0), Some(4.0)].into_iter().zip(widths) {
            let mut options = ShrinkageOptions::default();
            // The plain width is that which a result with fibres gives for comparison.
            options.fibres = if fibres == Fibres::None { Fibres::Design } else { fibres };
            options.unbonded = unbonded.map(Metres);
            let result = cracking::shrinkage(Millimetres(thickness), &options).unwrap();
            let width = if fibres == Fibres::None { result.crack_width_plain } else { result.crack_width };
            assert_near(width.0, expected, 0.01 * expected);
        }
    }
}

#[test]
fn shrinkage_gives_the_earlier_curve_and_the_longest_drain() {
    let dir = TestDirectory::new();
    let bonded = dir.run_json("shrinkage --thickness 75 --out out");
    let expected = [("first_crack_days/early", 10.7), ("first_crack_days/mean", 32.0), ("longest_unbonded_m", 0.56)];
    assert_all(&bonded, &expected, 0.02);
    assert_all(&bonded, &[("free_shrinkage_microstrain", 378.0), ("crack_spacing_m", 5.82 * 0.075)], 0.01);
    assert!(bonded["governing_curve"] == "diffusion" && bonded["assumed"].to_string().contains("Recalled"));
    assert_near(dir.read_rows("out/curve.csv").last().unwrap()["stress_mpa"].parse().unwrap(), 1.25 * 4.79, 0.06);
    let longest = dir.run_json(&format!("shrinkage --thickness 75 --unbonded {}", bonded["longest_unbonded_m"]));
    assert!((0.299..=0.3).contains(&longest["crack_width_mm"].as_f64().unwrap()));

    let drain = |flags: &str| dir.run_json(&format!("shrinkage --thickness 75 --unbonded 1 {flags}"));
    let dry = drain("--humidity 50");
    assert_all(&dry, &[("first_crack_days/early", 23.9), ("first_crack_days/mean", 51.2)], 0.02);
    assert_eq!(dry["governing_curve"], "en1992");
    assert!(drain("--humidity 90")["first_crack_days"]["mean"].is_null());
    assert!(drain("--crack-limit 0.1")["longest_unbonded_m"].is_null());
    assert_all(&drain("--no-creep"), &[("first_crack_days/mean", 14.0)], 0.02);
    // Twice the code's 341 microstrain of drying, with 44 that is autogenous.
    assert_all(&drain("--final-shrinkage 682"), &[("free_shrinkage_microstrain", 2.0 * (378.0 - 44.0) + 44.0)], 0.01);
    // EN 1992-1-1, table 3.2 and eq. B.11: class R dries by 880/660 exp(0.043) of class N.
    assert_all(&drain("--cement r"), &[("free_shrinkage_microstrain", 1.392 * (378.0 - 44.0) + 44.0)], 0.01);
}

#[test]
fn a_strip_on_a_map_cracks_at_its_thinnest_measured_section() {
    let dir = TestDirectory::new();
    let thickness = |i: u32, j: u32| match (i, j) {
        (12, 1..) => "",
        (12, 0) => "5",
        (15, _) => "50",
        (30, _) => "40",
        (_, 7) => "70",
        _ => "80",
    };
    let centre = |index: u32| 0.05 + f64::from(index) / 10.0;
    let row = |(i, j)| format!("{:.2},{:.2},{}\n", 10.0 + centre(i), centre(j), thickness(i, j));
    dir.write("map.csv", format!("chainage_m,arc_m,thickness_mm\n{}", iproduct!(0..40, 0..10).map(row).join("")));
    let drain = dir.run_json("shrinkage --map map.csv --unbonded 1 --at 11.5 --out drain");
    assert_all(&drain, &[("likely_crack/chainage_m", 11.55), ("thickness_mm", (8.0 * 79.0 + 50.0) / 9.0)], 1e-4);
    assert!(has_warning(&drain, "1 of the strip's 10") && dir.path("drain/crack.png").exists());
    let whole = dir.run_json("shrinkage --map map.csv");
    assert_all(&whole, &[("likely_crack/chainage_m", 13.05), ("unbonded_m", 4.0)], 1e-4);
    assert_all(&dir.run_json("shrinkage --map map.csv --lengthwise"), &[("likely_crack/arc_m", 0.75)], 1e-4);
    let off_map = "shrinkage --map map.csv --unbonded 1 --at 2 --out out";
    dir.assert_error(off_map, "out_of_range", &["map.csv", "from 10 to 14 m"]);
}

#[test]
fn values_in_the_wrong_unit_are_rejected() {
    let dir = TestDirectory::new();
    dir.write("hard.toml", "lining.residual_strength_mpa = 10");
    for (arguments, expected) in [
        ("shrinkage --thickness 75 --humidity 0.7", &["0.7", "70 %"][..]),
        ("shrinkage --thickness 75 --humidity nan", &["humidity", "20 to 100 %"]),
        ("shrinkage --thickness 0.075", &["thickness", "10 to 1000 mm"]),
        ("shrinkage --thickness 75 --unbonded 1200", &["unbonded", "50 m"]),
        ("shrinkage --thickness 75 --final-shrinkage 0.6", &["0.6 mm/m is 600"]),
        ("shrinkage --thickness 75 --cured -1", &["curing", "days"]),
        ("shrinkage --thickness 75 --crack-limit 0", &["crack limit"]),
        ("block --thickness 0.08", &["thickness", "20 to 400 mm"]),
        ("block --thickness 80 --bolt-distance 450", &["bolt distance", "5 m"]),
        ("block --thickness 80 --modulus 30000", &["modulus", "GPa"]),
        ("block --thickness 80 --restraint -1", &["restraint"]),
        ("block --thickness 80 --bond-energy 0.03", &["fracture energy", "N/m"]),
    ] {
        dir.assert_error(&format!("{arguments} --out out"), "out_of_range", expected);
    }
    dir.assert_error("block --thickness 80 --design hard.toml", "design_not_applicable", &["hard.toml", "9.6"]);
    // A usage error of clap, which has no code.
    dir.assert_rejected("shrinkage --thickness 75 --cement X", &["S, N, R"]);
}

#[test]
fn the_calculation_sheet_has_both_sections_and_the_pull_out() {
    let dir = TestDirectory::new();
    dir.run_ok("design --cov 0 --out sheet");
    let sheet = dir.read_text("sheet/calculation.html");
    let sections = ["If the bond is lost, at the required 75 mm", "Shrinkage, at the", "260 to 481 mm", "Recalled and"];
    for expected in sections {
        assert!(sheet.contains(expected), "{expected}");
    }
}
