//! `reliability` and `design`, against a separate program and closed forms.

use super::{get_number, has_warning};
use crate::support::{TestDirectory, assert_near};
use serde_json::Value;
use shotcrete::ThicknessMap;
use shotcrete::reliability::Variable;
use shotcrete::units::{Metres, Millimetres};

fn run_with_design(text: &str, command: &str) -> Value {
    let dir = TestDirectory::new();
    dir.write("design.toml", text);
    dir.run_json(&format!("{command} --design design.toml"))
}

/// The default block, unfactored.
fn block_weight() -> f64 {
    27.0 * 1.7f64.powi(3) * 3f64.sqrt() / 6.0
}

#[test]
fn the_failure_probabilities_are_those_of_the_reference_table() {
    for (mean, pf, if_even) in [(75, 5.6e-4, 9.7e-5), (100, 1.49e-5, 4.0e-6), (120, 2.22e-6, 9.5e-7)] {
        let result = TestDirectory::new().run_json(&format!("reliability --mean {mean}"));
        assert_near(get_number(&result, "pf") / pf, 1.0, 0.1);
        assert_near(get_number(&result, "if_even/pf") / if_even, 1.0, 0.1);
        assert_eq!(result["meets_target"], mean == 120);
        let panels = (100.0 * 20.0 / 2.89f64).ceil();
        assert_near(get_number(&result, "length/pf"), 1.0 - (1.0 - get_number(&result, "pf")).powf(panels), 1e-9);
    }
}

#[test]
fn the_design_is_the_reference_thickness_with_its_sheet() {
    let dir = TestDirectory::new();
    let result = dir.run_json("design --out sheet");
    assert_near(get_number(&result, "reliability/mean_mm"), 103.5, 2.0);
    // Bond carries the factored block when δ = 0.625 t reaches W_d γc / (f_b O).
    let carrying = 1.35 * block_weight() * 1.5 / (0.5 * 6.8) / 0.625;
    assert_near(get_number(&result, "partial_factors/governing_mm"), carrying + 0.05, 0.05);
    // The reference table's 5 % fractile is 59.4 mm for a mean of 75.
    assert_near(get_number(&result, "mean_for_required_mm"), 75.0 * 75.0 / 59.4, 0.7);
    assert_eq!(result["mean_to_pass_mm"], result["mean_for_required_mm"]);
    let headline = "For 95 % of the panels to pass the check, spray a mean of 95 mm. The target reliability needs more";
    assert!(result["headline"].as_str().unwrap().starts_with(headline), "{}", result["headline"]);
    // Each of a round's 36 panels must pass 0.9^(1/36) of the time. Between the table's fractiles, that is 52.0 mm.
    let [with, without] = ["with_bolts_mm", "without_bolts_mm"].map(|key| get_number(&result["round"], key));
    assert_near(with / (75.0 * 75.0 / 52.0), 1.0, 0.03);
    assert!(without > with);
    let means = |list: &str, at: &str| -> Vec<f64> {
        result[list].as_array().unwrap().iter().map(|row| get_number(row, at)).collect()
    };
    assert!(means("spacings", "reliability/mean_mm").is_sorted());
    assert!(means("scatters", "saved_m3").is_sorted());
    let sheet = dir.read_text("sheet/calculation.html");
    for step in result["working"].as_array().unwrap().iter().flat_map(|part| part["steps"].as_array().unwrap()) {
        assert!(["formula", "source", "numbers", "result"].iter().all(|key| step[key] != ""), "{step}");
        assert!(sheet.contains(step["result"].as_str().unwrap()), "{step}");
    }
}

#[test]
fn an_unreachable_target_is_reported() {
    // With both strengths normal, each is zero or less now and then, and then nothing holds.
    let text =
        "[scatter]\nbond_strength_mpa = { mean = 0.5, sd = 0.4 }\nresidual_strength_mpa = { mean = 3, sd = 1.5 }";
    let result = run_with_design(text, "design --precision 0.1 --cell 0.1");
    assert!(result["mean_mm"].is_null() && result["headline"].as_str().unwrap().contains("No thickness up to"));
}

#[test]
fn a_model_factor_on_flexure_has_its_closed_form() {
    let text = "capacity.bond = 'none'\n[scatter]\nresidual_strength_mpa = 3\n\
                model_factor = { distribution = 'lognormal', mean = 0.9, sd = 0.1 }";
    let needed = block_weight() / (24.0 * 3.0 * 75.0 * 75.0 / 6e3);
    let exact = Variable::lognormal(0.9, 0.1).unwrap().probability_under(needed);
    let result = run_with_design(text, "reliability --cov 0");
    assert_near(get_number(&result, "pf") / exact, 1.0, 3.0 * get_number(&result, "estimate_cov"));
}

#[test]
fn bond_as_a_field_lies_between_one_value_a_panel_and_its_mean() {
    let run = |theta: &str| run_with_design(&format!("[scatter]\n{theta}"), "reliability --cov 0");
    let bond = |theta| get_number(&run(theta), "modes/bond/pf");
    let whole = Variable::normal(0.81, 0.32).unwrap().probability_under(block_weight() / (6.8 * 33.75));
    assert_near(bond("") / whole, 1.0, 1e-6);
    assert_near(bond("bond_theta_m = 100") / whole, 1.0, 0.1);
    assert!(bond("bond_theta_m = 0.8") < whole / 100.0);
}

#[test]
fn a_measured_even_panel_gets_the_even_linings_probability() {
    let map = |gap: f64| ThicknessMap::from_fn([34, 34], Metres(0.05), |x, _| (x.0 > gap).then_some(Millimetres(75.0)));
    let pf =
        |gap| shotcrete::check_map(map(gap).unwrap(), &Default::default()).unwrap().panels()[0].failure_probability;
    assert_near(pf(0.0).unwrap().pf / 9.7e-5, 1.0, 0.02);
    assert_eq!(pf(0.8), None);
}

#[test]
fn values_out_of_range_are_rejected_or_flagged() {
    let dir = TestDirectory::new();
    dir.assert_error("reliability --target 0", "out_of_range", &["the target is 0"]);
    dir.assert_error("design --precision 0 --out out", "out_of_range", &["precision is 0", "0.005"]);
    dir.assert_error("design --zone Fault --out out", "zone_unknown", &["Fault"]);
    assert_eq!(dir.run("reliability --strict").status.code(), Some(1));
    for (arguments, expected) in [
        ("capacity --thickness 20", "outside its source's range"),
        ("capacity --thickness 400", "outside the range of the bending formulas"),
        ("reliability --precision 0.005 --panels 2000", "did not converge"),
    ] {
        assert!(has_warning(&dir.run_json(arguments), expected), "{arguments}");
    }
    let optimistic = "lining.residual_strength_mpa = 1\nscatter.residual_strength_mpa = 3";
    assert!(has_warning(&run_with_design(optimistic, "reliability"), "may be too low"));
}

#[test]
fn a_lining_sprayed_as_designed_passes_the_check_with_its_confirmation() {
    let dir = TestDirectory::new();
    dir.write("design.toml", "lining.bond_strength_mpa = 0");
    let result = dir.run_json("design --design design.toml --precision 0.3 --cell 0.1 --perimeter 2 --round-length 2");
    let [passing, by_rule] = ["mean_to_pass_mm", "partial_factors/mean_mm"].map(|path| get_number(&result, path));
    let passes = |mean: f64| {
        let command = format!("simulate --design design.toml --mean {mean} --cell 0.1 --panels 120 --seed 7");
        get_number(&dir.run_json(&command), "verdict_shares/pass")
    };
    assert_near(passes(passing), 0.95, 0.05);
    assert!(passing > 1.04 * by_rule, "{passing}, {by_rule}");
}

#[test]
fn the_examples_scatter_is_scaled_to_the_stated_strength() {
    let zoned = "[[zone]]\nname = 'Fault'\nchainage_m = [120, 140]\nbond_strength_mpa = 0.1";
    for design in [zoned.to_owned(), format!("{}\n{zoned}", shotcrete::Design::TEMPLATE)] {
        let result = run_with_design(&design, "reliability --zone Fault --mean 90 --cov 0");
        let scaled = Variable::normal(0.81 / 5.0, 0.32 / 5.0).unwrap().probability_under(block_weight() / (6.8 * 35.0));
        assert_near(get_number(&result, "modes/bond/pf") / scaled, 1.0, 1e-6);
        assert!(result["meets_target"] == false && has_warning(&result, "was scaled"));
    }
    let result = run_with_design("lining.residual_strength_mpa = 1.5", "reliability --mean 100 --cov 0");
    let scaled = Variable::normal(1.9, 0.4).unwrap().probability_under(block_weight() / (24.0 * 100.0 * 100.0 / 6e3));
    assert_near(get_number(&result, "modes/flexure/pf") / scaled, 1.0, 1e-6);
}

#[test]
fn a_stated_scatter_that_contradicts_the_design_meets_no_target() {
    assert_eq!(run_with_design("bolts.spacing_m = 1.7", "reliability --mean 200 --cov 0")["meets_target"], true);
    let optimistic = "lining.bond_strength_mpa = 0.1\nscatter.bond_strength_mpa = { mean = 0.81, sd = 0.32 }";
    let others = ["scatter.residual_strength_mpa = 5", "scatter.side_angle_deg = 45", "scatter.unit_weight_kn_m3 = 20"];
    for design in [optimistic].into_iter().chain(others) {
        let result = run_with_design(design, "reliability --mean 200 --cov 0");
        assert!(result["meets_target"] == false && has_warning(&result, "contradicts"), "{design}");
    }
    let result = run_with_design(optimistic, "design --cov 0 --precision 0.3 --cell 0.1");
    assert!(result["mean_mm"].is_null() && result["headline"].as_str().unwrap().contains("cannot be met"));
}

#[test]
fn high_strength_classes_have_the_tensile_strength_of_table_3_1() {
    for (class, fractile) in [("C55/67", 3.0), ("C60/75", 3.1), ("C70/85", 3.2), ("C80/95", 3.4), ("C90/105", 3.5)] {
        let result = run_with_design(&format!("lining.concrete = '{class}'"), "materials");
        assert_near(get_number(&result, "tensile_mpa"), fractile, 0.06);
    }
    let dir = TestDirectory::new();
    dir.write("design.toml", "lining.concrete = 'C100/115'");
    dir.assert_error("materials --design design.toml", "out_of_range", &["line 1", "C90/105", "EN 1992-1-1"]);
}

#[test]
fn non_finite_values_are_described_in_text() {
    let dir = TestDirectory::new();
    dir.write("design.toml", "bolts.length_m = 0.6");
    let output = dir.run_ok("design --design design.toml --cov 0 --precision 0.3 --cell 0.1 --out sheet");
    let certain = dir.run_ok("reliability --mean 1 --cov 0");
    assert!(output.contains("ends inside") && certain.contains("certain to fail"));
    for text in [output, certain, dir.read_text("sheet/design.json")] {
        assert!(!text.split(|c: char| !c.is_alphabetic()).any(|word| word == "inf" || word == "NaN"), "{text}");
    }
}

#[test]
fn simulated_holes_are_assessed_by_the_acceptance_rules() {
    for (rule, expected) in [("mean_fraction = 1", 1.0), ("mean_fraction = 1.2", 0.0), ("minimum_mm = 90", 0.0)] {
        let result = run_with_design(&format!("acceptance.{rule}"), "simulate --mean 89 --cov 0 --panels 1");
        assert_eq!(result["five_hole"]["accept_rate"], expected, "{rule}");
    }
}
