//! The collapse and debonding analyses of a check's worst panels.

use super::{assert_within, build_map};
use crate::support::TestDirectory;
use shotcrete::{CheckOptions, Design, Verdict};

#[test]
fn a_failing_panel_still_fails_when_the_mechanics_carry_its_block() {
    let dir = TestDirectory::new();
    let mut options = CheckOptions::default();
    options.design = Design::from_toml("[lining]\nbond_strength_mpa = 0.8\n[factors]\nload = 3").unwrap();
    let bolts: String = [0.3, 2.0, 3.7, 5.4].iter().map(|x| format!("{x},0.3\n{x},2.0\n")).collect();
    options.bolts = Some(dir.write("bolts.csv", format!("chainage_m,arc_m\n{bolts}")));
    // A thin panel, a sound one, and one that was not measured.
    let steps = [(2.4, 50.0), (3.8, 120.0), (9.0, f64::NAN)];
    let lining = build_map([57, 23], 0.1, |x, _| steps.iter().find(|step| x < step.0).unwrap().1);
    let mut check = shotcrete::check_map(lining, &options).unwrap();
    let verdicts = |check: &shotcrete::Check| check.panels().iter().map(|p| p.assessment.verdict()).collect::<Vec<_>>();
    let before = verdicts(&check);
    check.refine(5, &()).unwrap();

    assert_eq!((verdicts(&check), check.verdict()), (before, Verdict::Fail));
    assert_eq!(check.refined().iter().map(|refined| refined.number).collect::<Vec<_>>(), [Some(1), Some(2)]);
    let worst = &check.refined()[0];
    assert_within(worst.slab.as_ref().unwrap().load.get().0, 68.0 * 3.0 * 2.5 / 6.0 / 1.5, 0.5);
    assert_within(worst.share_of_even.unwrap(), 1.0, 0.5);
    assert!(worst.even_on_bolts.unwrap() < worst.slab.as_ref().unwrap().load);
    // The tabulated strip at 50 mm. This concrete is a little stiffer.
    let bond = worst.debonding.as_ref().unwrap();
    assert_within(bond.capacity.0, 61.9, 5.0);
    assert!(bond.whole > worst.panel.assessment.capacity().unwrap().load);
    assert!(worst.to_string().contains("fail by the rule, which stands"), "{worst}");
    assert!(check.refine(5000, &()).is_err());
}

#[test]
fn an_analysis_that_does_not_apply_gives_its_reason_and_no_number() {
    let mut options = CheckOptions::default();
    options.design = Design::from_toml("lining.fibres = false\ncapacity.bond = 'none'").unwrap();
    let mut check = shotcrete::check_map(build_map([17, 17], 0.1, |_, _| 60.0), &options).unwrap();
    check.refine(1, &()).unwrap();
    let refined = &check.refined()[0];
    let codes = [refined.slab.as_ref().unwrap_err().code(), refined.debonding.as_ref().unwrap_err().code()];
    assert_eq!(codes, ["design_not_applicable"; 2]);
    let json: serde_json::Value = serde_json::from_str(&refined.to_json()).unwrap();
    assert!(json["slab"]["error"].is_string() && json["debond"]["error"].is_string());
    assert!(json["slab"]["collapse_load_kn"].is_null());
}

#[test]
fn the_program_shows_the_second_opinion_and_the_model_factor_beside_the_verdict() {
    let dir = TestDirectory::new();
    dir.run_ok("simulate --map 10x10 --cell 0.1 --mean 90 --out lining");
    let plain = dir.run_json("check --map lining/thickness.csv --out plain");
    let output = dir.run_ok("check --map lining/thickness.csv --refine 1 --out result --verbose");
    assert!(output.contains("model factor in flexure 0.") && output.contains("by the rule, which stands"), "{output}");

    let summary: serde_json::Value = serde_json::from_str(&dir.read_text("result/summary.json")).unwrap();
    assert_eq!((&summary["verdict"], &summary["panel_results"]), (&plain["verdict"], &plain["panel_results"]));
    assert_eq!([&plain, &summary].map(|json| json["refined"].as_array().unwrap().len()), [0, 1]);
    // An independent program found 0.89 for this field under a tilting block.
    assert_within(summary["model_factor"]["mean"].as_f64().unwrap(), 0.9, 6.0);
    let page = dir.read_text("result/report.html");
    assert!(page.contains("The collapse mechanism over the thickness") && page.contains("tilting block carry"));
    assert!(!dir.read_text("plain/report.html").contains("Second opinion"));
}
