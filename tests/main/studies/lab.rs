//! From test results to design values, on curves whose answers are known by hand.

use super::{assert_all, has_warning};
use crate::support::TestDirectory;

/// A beam that cracks at 7.5 kN and 0.06 mm, and then holds `after` kN up to `end` mm.
fn format_curve(after: f64, end: f64, row: impl Fn(f64, f64) -> String) -> String {
    let load = |k: u32| if k <= 60 { 7.5 * f64::from(k) / 60.0 } else { after };
    (0..=(end * 1e3) as u32).map(|k| row(f64::from(k) / 1e3, load(k)) + "\n").collect()
}

fn write_beam(dir: &TestDirectory, name: &str, after: f64, end: f64) {
    dir.write(name, format!("deflection_mm,load_kn\n{}", format_curve(after, end, |d, p| format!("{d},{p}"))));
}

#[test]
fn a_perfectly_plastic_beam_has_the_indices_that_name_them() {
    let dir = TestDirectory::new();
    write_beam(&dir, "beam.csv", 7.5, 3.0);
    let expected = [("i5", 5.0), ("i10", 10.0), ("i30", 30.0), ("r10_5", 100.0), ("r30_10", 100.0)];
    let beam = &dir.run_json("lab beam beam.csv")["beams"][0];
    assert_all(beam, &expected, 1e-6);
    // P L / (b d²).
    assert_all(beam, &[("flexural_strength_mpa", 4.8), ("residual_strength_mpa", 4.8)], 1e-6);
}

#[test]
fn a_softening_beam_is_read_as_a_machine_logs_it() {
    let dir = TestDirectory::new();
    let rows =
        format_curve(4.5, 3.0, |d, p| format!("{:.1};{:.2};{:.3}", 100.0 * d, -1e3 * p, -0.2 - d).replace('.', ","));
    dir.write("beam.csv", format!("Beam 1\nTime [s];Force [N];Deflection [mm]\n{rows}"));
    let expected = [("r10_5", 60.0), ("r30_10", 60.0), ("residual_strength_mpa", 2.88)];
    assert_all(&dir.run_json("lab beam beam.csv")["beams"][0], &expected, 1e-6);
}

#[test]
fn a_beam_that_ended_early_gives_no_value_and_no_series() {
    let dir = TestDirectory::new();
    for (name, after, end) in [("a.csv", 4.0, 3.0), ("b.csv", 4.5, 3.0), ("c.csv", 5.0, 3.0), ("short.csv", 5.0, 0.5)] {
        write_beam(&dir, name, after, end);
    }
    // Student's t is 2.920 for two degrees of freedom.
    let fractile = 0.64 * (4.5 - 2.92 * 0.5 * (4.0f64 / 3.0).sqrt());
    let series = &dir.run_json("lab beam a.csv b.csv c.csv")["series"];
    assert_all(&series["residual_strength_mpa"], &[("fractile", fractile)], 1e-3);
    let early = dir.run_json("lab beam a.csv b.csv short.csv");
    assert!(early["beams"][2]["i30"].is_null() && early["series"]["residual_strength_mpa"].is_null());
    assert!(has_warning(&early, "short.csv: The test ends under load"));
}

#[test]
fn panels_rock_and_density_follow_their_equations() {
    let dir = TestDirectory::new();
    let square = dir.run_json("lab panel --test en-14488-5 60");
    assert_all(&square, &[("moment_knm_per_m", 6.0), ("flexural_strength_mpa", 3.6)], 1e-9);
    // At these values each exponential is 1.
    assert_all(&dir.run_json("lab rock --gsi 60 --disturbance 0 --intact 50"), &[("modulus_gpa", 50.0 * 0.52)], 1e-9);
    assert_all(&dir.run_json("lab rock --rmr 90 --half-casts 120 200"), &[("modulus_gpa", 40.0)], 1e-9);
    assert_all(&dir.run_json("lab rock --q 1 --disturbance 0"), &[("gsi", 44.0)], 1e-9);
    dir.write("design.toml", "reliability.class = 'RC3'");
    let design = 1.35 * 1.1 * (2700.0 + 1.645 * 50.0 / 3f64.sqrt());
    assert_all(&dir.run_json("lab density 2650 2700 2750 --design design.toml"), &[("design_kg_m3", design)], 1e-9);
}

#[test]
fn values_outside_a_formula_are_rejected() {
    let dir = TestDirectory::new();
    dir.write("newtons.csv", "deflection_mm,load_kn\n0,0\n0.06,7500\n2,4000\n");
    dir.assert_error("lab beam newtons.csv", "out_of_range", &["newtons.csv", "load_n"]);
    dir.assert_error("lab series 1 2", "too_few_results", &["at least 3"]);
    dir.assert_error("lab rock --rmr 20 --disturbance 0", "out_of_range", &["RMR89 is 20", "23"]);
    dir.assert_error("lab rock --gsi 50 --half-casts 300 200", "out_of_range", &["visible"]);
    dir.assert_error("lab panel --test astm-c1550 --thickness 100 25", "out_of_range", &["thickness is 100"]);
    dir.assert_error("lab density 2.65 2.7 2.7", "out_of_range", &["kg/m³"]);
}

#[test]
fn a_panel_is_ductile_if_it_carries_a_fifth_more_than_cracks_it() {
    let dir = TestDirectory::new();
    for (name, ultimate) in [("hard.csv", 52), ("soft.csv", 44)] {
        dir.write(name, format!("deflection_mm,load_kn\n0,0\n0.5,20\n1,40\n1.5,35\n6,{ultimate}\n25,20\n"));
    }
    let result = &dir.run_json("lab panel --test en-14488-5 hard.csv soft.csv 60")["ductility"];
    assert_all(&result[0], &[("cracking_load_kn", 40.0), ("ratio", 1.3)], 1e-9);
    assert!(result[0]["ductile"] == true && result[1]["ductile"] == false && result[2].is_null());
    assert!(dir.run_ok("lab panel --test en-14488-5 48 47.9 --first-crack 40,40").contains("ductile: 1 of 2"));
    dir.assert_rejected("lab panel --test en-14488-5 48 50 --first-crack 40", &["one for each"]);
    dir.assert_error("lab panel --test en-14488-5 48 --first-crack 50", "out_of_range", &["first crack is 50"]);
}
