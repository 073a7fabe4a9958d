//! A lining that relies on its bolts passes only if limit analysis confirms that its slab carries the block.

use crate::inspection::qa::{CHECK, collect_column, is_within, sum_depths, write_inputs};
use crate::support::{TestDirectory, assert_near, list_codes};
use serde_json::Value;
use std::f64::consts::{PI, SQRT_2};

const NO_BOND: &str = "lining.bond_strength_mpa = 0";
const UNCONFIRMED: &str = "lining.bond_strength_mpa = 0\ncapacity.confirm = false";
const ONE_PANEL: [[f64; 2]; 4] = [[0.1, 0.1], [1.8, 0.1], [0.1, 1.8], [1.8, 1.8]];
const BOLTED: &str = "--bolts bolts.csv";

fn write_bolts(dir: TestDirectory, bolts: &[[f64; 2]]) -> TestDirectory {
    let rows: String = bolts.iter().map(|[x, y]| format!("{x},{y}\n")).collect();
    dir.write("bolts.csv", format!("chainage_m,arc_m\n{rows}"));
    dir
}

fn write_panel(design: &str, thickness: impl Fn(f64, f64) -> f64) -> TestDirectory {
    write_bolts(write_inputs([1.9; 2], thickness, design), &ONE_PANEL)
}

fn run_check(dir: &TestDirectory, flags: &str) -> Value {
    dir.run_json(format!("{CHECK} {flags}").trim())
}

fn read_lower_bound(dir: &TestDirectory) -> f64 {
    dir.read_rows("out/panels.csv")[0]["on_bolts_kn"].parse().unwrap()
}

/// f t²/6 / γc, in kNm a metre.
fn moment(t: f64) -> f64 {
    3.0 * t * t / 6e3 / 1.5
}

/// The load over m of a cone round each plate, out to the block's corner. A mechanism is an upper bound.
fn cone_mechanism_load(plate_radius: f64, inset: f64) -> f64 {
    4.0 * PI * SQRT_2 * inset / (SQRT_2 * inset - plate_radius)
}

fn half_thin(x: f64, _: f64) -> f64 {
    if x < 0.95 { 38.0 } else { 130.0 }
}

#[test]
fn a_panel_that_is_thin_at_two_bolts_is_unverified_with_both_figures() {
    let dir = write_panel(NO_BOND, half_thin);
    // Without bolts, a placement that lies further into the thin half fails by the rule.
    for (flags, verdict) in [("", "fail"), (BOLTED, "unverified")] {
        let result = run_check(&dir, flags);
        assert_eq!([&result["verdict"], &result["worst_panel"]["verdict"]], [verdict, "unverified"]);
        assert!(list_codes(&result).contains(&"rule_not_confirmed"));
    }
    // A separate NumPy program gives 26.5 kN on 4,160 triangles. The rule gives 24 m at the mean of 84 mm.
    assert_near(read_lower_bound(&dir), 26.5, 0.3);
    let remark = &dir.read_rows("out/panels.csv")[0]["remark"];
    assert!(remark.contains("only 26.") && remark.contains("51.7 kN block") && remark.contains("56.4 kN"), "{remark}");

    assert_eq!(run_check(&write_panel(UNCONFIRMED, half_thin), BOLTED)["verdict"], "pass");
    assert_eq!(run_check(&write_panel("lining.bond_strength_mpa = 0.5", half_thin), BOLTED)["verdict"], "pass");
}

#[test]
fn the_bound_of_an_even_slab_lies_a_little_under_a_mechanism() {
    for (plate, inset) in [(160.0, 0.1), (100.0, 0.1), (160.0, 0.15)] {
        let dir = write_panel(&format!("{NO_BOND}\nbolts.plate_mm = {plate}\nblock.inset_m = {inset}"), |_, _| 120.0);
        assert_eq!(run_check(&dir, BOLTED)["verdict"], "pass");
        let ratio = read_lower_bound(&dir) / (cone_mechanism_load(plate / 2e3, inset) * moment(120.0));
        assert!((0.85..1.0).contains(&ratio), "{plate}, {inset}: {ratio}");
    }
}

#[test]
fn capacity_and_check_agree_on_an_even_panel() {
    // The rule needs 80.4 mm. With plates of 100 mm, the cones give only 19.4 m in place of its 24 m.
    for (plate, verdict) in [(160, "pass"), (100, "unverified")] {
        let dir = write_panel(&format!("{NO_BOND}\nbolts.plate_mm = {plate}"), |_, _| 81.0);
        assert_eq!(run_check(&dir, BOLTED)["verdict"], verdict);
        assert_eq!(dir.run_json("capacity --thickness 81 --design design.toml")["verdict"], verdict);
    }
}

#[test]
fn a_marginal_bond_still_requires_confirmation() {
    // The bond carries 0.4 × 6.8 × 29.4 / 1.5 = 53.3 kN, and 51.7 kN needs a width of 28.5 mm.
    let design = "lining.bond_strength_mpa = 0.4";
    assert_eq!(run_check(&write_panel(design, half_thin), BOLTED)["verdict"], "pass");
    // A gap takes 0.04 m² of the band's 0.6 m², and an error of 2 × 3 mm takes 0.5 mm of the bond's width.
    let with_gap = |x, y| if is_within(x, 0.45, 0.85) && is_within(y, 0.15, 0.25) { f64::NAN } else { half_thin(x, y) };
    let uncertain = "[lining]\nbond_strength_mpa = 0.39\nresidual_strength_mpa = 4\n[acceptance]\nsurvey_error_mm = 3";
    for dir in [write_panel(design, with_gap), write_panel(uncertain, half_thin)] {
        let remark = &run_check(&dir, BOLTED)["worst_panel"]["remark"];
        assert!(remark.as_str().is_some_and(|remark| remark.contains("on its bolts")), "{remark}");
    }
}

#[test]
fn a_gap_never_helps_and_a_bolts_head_takes_the_thinnest_lining_beside_it() {
    let from_a_bolt = |x: f64, y: f64| ONE_PANEL.iter().map(|[a, b]| (x - a).hypot(y - b)).fold(f64::MAX, f64::min);
    let carried = |thickness: &dyn Fn(f64, f64) -> f64| {
        let dir = write_panel(NO_BOND, thickness);
        run_check(&dir, BOLTED);
        read_lower_bound(&dir)
    };
    let whole = carried(&|_, _| 120.0);
    assert_near(carried(&|x, y| if from_a_bolt(x, y) < 0.11 { f64::NAN } else { 120.0 }), whole, 0.01);
    let at_the_blocks_corner =
        |thickness: f64| move |x: f64, y: f64| if (x - 0.225).hypot(y - 0.225) < 0.01 { thickness } else { 120.0 };
    let [gap, bare] = [f64::NAN, 0.0].map(|thickness| carried(&at_the_blocks_corner(thickness)));
    assert!(gap == bare && gap < whole, "{gap}, {bare}, {whole}");
}

#[test]
fn without_bolts_a_weak_placement_is_found_wherever_it_lies_and_its_lot_is_not_accepted() {
    // Two thin spots lie one spacing apart, off the nominal pattern and far from the thinnest means.
    let is_spot = |x: f64, y: f64| [2.3, 4.0].iter().any(|at| (x - at).hypot(y - 0.45) < 0.3);
    let elsewhere = |x: f64| if x > 6.0 { 90.0 } else { 105.0 };
    let thickness = |x: f64, y: f64| if is_spot(x, y) { 50.0 } else { elsewhere(x) };
    let dir = write_inputs([8.5, 2.4], thickness, &format!("{NO_BOND}\nacceptance.lot_length_m = 6"));
    let result = run_check(&dir, "");
    assert_eq!((&result["verdict"], &result["panels"]["pass"]), (&"unverified".into(), &5.into()));
    assert_near(result["worst_placement"]["chainage_m"].as_f64().unwrap(), 3.15, 0.3);
    assert_eq!(collect_column(&dir.read_rows("out/lots.csv"), "verdict"), ["unverified", "accepted"]);
}

#[test]
fn three_bolts_and_skew_panels_are_confirmed_too() {
    let skew = [[0.1, 0.1], [1.5, 0.1], [0.5, 1.8], [1.8, 1.7]];
    for bolts in [&ONE_PANEL[..3], &skew] {
        let verdict = |thickness: fn(f64, f64) -> f64| {
            run_check(&write_bolts(write_panel(NO_BOND, thickness), bolts), BOLTED)["worst_panel"]["verdict"].clone()
        };
        assert_eq!(verdict(|_, _| 95.0), "pass");
        assert_eq!(verdict(|_, y| if y < 0.45 { 35.0 } else { 150.0 }), "unverified");
    }
}

#[test]
fn the_plan_for_respray_brings_an_unconfirmed_panel_to_a_pass() {
    let before = write_panel(NO_BOND, half_thin);
    run_check(&before, BOLTED);
    let areas = before.read_rows("out/respray.csv");
    let after = write_panel(NO_BOND, |x, y| half_thin(x, y) + sum_depths(&areas, x, y));
    assert_eq!(run_check(&after, BOLTED)["verdict"], "pass");
}

#[test]
fn refinement_analyses_the_slab_and_its_diagnostic_survives_a_merge() {
    let dir = write_panel(UNCONFIRMED, half_thin);
    let result = run_check(&dir, "--bolts bolts.csv --refine 1");
    assert_near(result["refined"][0]["on_bolts_kn"].as_f64().unwrap(), 26.5, 0.3);
    assert_eq!([&result["verdict"], &result["worst_panel"]["verdict"]], ["unverified"; 2]);
    assert!(list_codes(&result).contains(&"second_opinion_fails"));
    assert_eq!(dir.run_json("merge out --out merged")["verdict"], "unverified");
    assert_eq!(run_check(&write_panel(NO_BOND, |_, _| 100.0), "--bolts bolts.csv --refine 1")["verdict"], "pass");
}

#[test]
fn a_rectangular_pattern_is_the_same_panel_in_every_job() {
    let design = "[bolts]\nspacing_m = 1.2\nspacing_around_m = 2.0";
    // γF γ A (2A/O) tan α / 3.
    let load = 1.35 * 27.0 * 2.4 * (4.8 / 6.4) * 3f64.sqrt() / 3.0;
    // Only a panel that is 1.2 m long and 2 m round fits wholly in the thin part.
    let thickness = |x, y| if is_within(x, 0.5, 1.7) && is_within(y, 1.0, 3.0) { 60.0 } else { 100.0 };
    let dir = write_inputs([3.6, 4.0], thickness, design);
    let result = run_check(&dir, "");
    assert_eq!((&result["panels"]["total"], &result["worst_placement"]["governing_mm"]), (&6.into(), &60.0.into()));
    let others = ["capacity --thickness 75", "simulate --panels 10", "slab --map map.csv --centre 1.1,2 --mesh 4"];
    let others = others.map(|command| dir.run_json(&format!("{command} --design design.toml")));
    for output in others.iter().chain([&result["worst_placement"]]) {
        assert_near(output["load_kn"].as_f64().unwrap(), load, 1e-3);
    }
    let reliability = dir.run_json("reliability --design design.toml --precision 0.2");
    assert_eq!(reliability["length"]["panels"], (2000.0f64 / 2.4).ceil());
    assert!(dir.run_ok(CHECK).contains("1.2 by 2 m pattern"));
}
