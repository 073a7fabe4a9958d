//! Zones: each panel is assessed with the design values at its position.

use crate::support::{TestDirectory, assert_near};
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Check, CheckOptions, Design, ThicknessMap, Verdict};

/// Four panels in a row, 80 mm thick.
fn check_with_design(design: &str) -> Check {
    let mut options = CheckOptions::default();
    options.design = Design::from_toml(design).unwrap();
    let map = ThicknessMap::from_fn([136, 34], Metres(0.05), |_, _| Some(Millimetres(80.0))).unwrap();
    shotcrete::check_map(map, &options).unwrap()
}

fn list_verdicts(check: &Check) -> Vec<Verdict> {
    check.panels().iter().map(|panel| panel.assessment.verdict()).collect()
}

#[test]
fn a_panel_must_satisfy_every_zone_that_it_overlaps() {
    use Verdict::{Fail, Pass, Thin};
    let thicker = check_with_design("[[zone]]\nname = 'Fault'\nchainage_m = [3.0, 5.1]\nrequired_thickness_mm = 100");
    assert_eq!(list_verdicts(&thicker), [Pass, Thin, Thin, Pass]);
    assert_eq!(thicker.panels()[1].zone.as_deref(), Some("Fault"));
    let steeper = check_with_design("[[zone]]\nchainage_m = [5.1, 9]\nside_angle_deg = 75");
    assert_eq!(list_verdicts(&steeper), [Pass, Pass, Pass, Fail]);
    let weight = 1.35 * 27.0 * 1.7f64.powi(3) * 75f64.to_radians().tan() / 6.0;
    assert_near(steeper.panels()[3].assessment.capacity().unwrap().load.get().0, weight, 1e-6);
}

#[test]
fn a_lenient_zone_does_not_relax_a_partly_covered_panel() {
    let lenient = check_with_design(
        "lining.required_thickness_mm = 100\n[[zone]]\nchainage_m = [0, 2.5]\nrequired_thickness_mm = 50",
    );
    assert_eq!(list_verdicts(&lenient)[..2], [Verdict::Pass, Verdict::Thin]);
}

#[test]
fn a_zone_has_its_own_bolt_pattern() {
    let closer = check_with_design("[[zone]]\nname = 'Close'\nchainage_m = [3.4, 6.8]\nspacing_m = 0.85");
    assert_eq!(closer.panels().iter().filter(|panel| panel.zone.is_some()).count(), 8);
    assert_eq!(closer.panels().len(), 10);
}

#[test]
fn roof_and_walls_are_classified_on_scans_and_both_apply_on_a_flat_map() {
    let zone = "[[zone]]\nname = 'Roof'\npart = 'roof'\nrequired_thickness_mm = 200\n";
    let flat = check_with_design(zone);
    assert_eq!(list_verdicts(&flat), [Verdict::Thin; 4]);
    assert!(flat.diagnostics().any(|diagnostic| diagnostic.code() == "roof_unknown"));

    let dir = TestDirectory::new();
    dir.run_ok("synth --out . --length 6 --width 7 --density 1000");
    let mut options = CheckOptions::default();
    options.design = Design::from_toml(&format!("lining.required_thickness_mm = 30\n{zone}")).unwrap();
    let tunnel = shotcrete::check_scans(dir.path("rock.laz"), dir.path("shotcrete.laz"), &options, &()).unwrap();
    let mut panels: Vec<_> = tunnel.panels().iter().collect();
    panels.sort_by(|a, b| a.position[2].0.total_cmp(&b.position[2].0));
    assert_eq!((panels[0].zone.as_deref(), panels[panels.len() - 1].zone.as_deref()), (None, Some("Roof")));
}

#[test]
fn without_an_axis_a_zone_by_chainage_can_raise_a_requirement_but_not_lower_it() {
    let [rock, lining] = crate::scenes::scan_tunnel(|_, _| 0.1);
    for (outside, inside, verdict) in [(140, 75, Verdict::Thin), (75, 140, Verdict::Thin), (90, 75, Verdict::Pass)] {
        let zone = format!("[[zone]]\nchainage_m = [-5, 30]\nrequired_thickness_mm = {inside}");
        let mut options = CheckOptions::default();
        options.design = Design::from_toml(&format!("lining.required_thickness_mm = {outside}\n{zone}")).unwrap();
        assert_eq!(crate::scenes::try_check(&rock, &lining, &options).unwrap().verdict(), verdict);
    }
}
