//! Means and verdicts on maps whose answers are known in closed form.

use crate::support::{TestDirectory, assert_near, seeded_config};
use proptest::prelude::*;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Assessment, Check, CheckOptions, ThicknessMap, Verdict};

/// A square map of 5 cm cells. NaN is a gap.
fn build_map(cells: usize, thickness: impl Fn(f64, f64) -> f64) -> ThicknessMap {
    let cell = |x: Metres, y: Metres| Some(Millimetres(thickness(x.0, y.0))).filter(|t| !t.0.is_nan());
    ThicknessMap::from_fn([cells; 2], Metres(0.05), cell).unwrap()
}

fn check_nominal(map: ThicknessMap) -> Check {
    shotcrete::check_map(map, &CheckOptions::default()).unwrap()
}

fn check_bolted(map: ThicknessMap, bolts: impl IntoIterator<Item = [f64; 2]>) -> Check {
    let (dir, mut options) = (TestDirectory::new(), CheckOptions::default());
    let rows: String = bolts.into_iter().map(|[chainage, arc]| format!("{chainage},{arc}\n")).collect();
    options.bolts = Some(dir.write("bolts.csv", format!("chainage_m,arc_m\n{rows}")));
    shotcrete::check_map(map, &options).unwrap()
}

fn build_pattern(along: u32, around: u32) -> impl Iterator<Item = [f64; 2]> {
    (0..along * around).map(move |k| [k / around, k % around].map(|n| 1.7 * f64::from(n)))
}

fn assess_one_panel(thickness: impl Fn(f64, f64) -> f64) -> Assessment {
    let check = check_nominal(build_map(34, thickness));
    assert_eq!(check.panels().len(), 1);
    assert_eq!(check.verdict(), check.panels()[0].assessment.verdict());
    check.panels()[0].assessment
}

fn distance_to_edge(x: f64, y: f64) -> f64 {
    x.min(1.7 - x).min(y).min(1.7 - y)
}

#[test]
fn the_lesser_mean_governs() {
    // The band is 1.6² − 1.4² = 0.6 m² of the slab's 2.89 m².
    let in_band = |x, y| (0.05..0.15).contains(&distance_to_edge(x, y));
    let thin_edge = assess_one_panel(|x, y| if in_band(x, y) { 50.0 } else { 100.0 });
    assert_near(thin_edge.slab_mean().unwrap().0, 100.0 - 50.0 * 0.6 / 2.89, 1e-4);
    assert_eq!(thin_edge.governing(), Some(Millimetres(50.0)));
    let thin_middle = assess_one_panel(|x, y| if in_band(x, y) { 100.0 } else { 50.0 });
    assert_eq!(thin_middle.periphery_mean(), Some(Millimetres(100.0)));
    assert_near(thin_middle.governing().unwrap().0, 50.0 + 50.0 * 0.6 / 2.89, 1e-4);
}

#[test]
fn exactly_the_required_thickness_passes() {
    assert_eq!(check_nominal(build_map(200, |_, _| 75.0)).verdict(), Verdict::Pass);
    assert_eq!(assess_one_panel(|_, _| 74.99).verdict(), Verdict::Thin);
}

#[test]
fn bare_strips_along_two_edges_earn_no_bond() {
    let panel = assess_one_panel(|x, _| if (0.15..1.55).contains(&x) { 160.0 } else { 0.0 });
    // 2 × 1.4 × 0.1 m² of the band's 0.6 m² is lined, and has the full 35 mm of bond width.
    let lined = 0.28 / 0.6;
    assert_near(panel.governing().unwrap().0, 160.0 * lined, 1e-4);
    assert_near(panel.capacity().unwrap().bond.get().0, 0.5 * 6.8 * 35.0 * lined / 1.5, 1e-3);
    assert_eq!(panel.verdict(), Verdict::Fail);
}

#[test]
fn gaps_make_a_panel_unverified() {
    let holed = |thickness: f64, side: f64| {
        assess_one_panel(|x, y| if (x - 0.85).abs().max((y - 0.85).abs()) < side / 2.0 { f64::NAN } else { thickness })
    };
    assert_eq!(holed(150.0, 0.7).verdict(), Verdict::Pass);
    let too_little = holed(150.0, 0.8);
    assert_near(too_little.coverage(), 1.0 - 0.64 / 2.89, 1e-4);
    assert_eq!((too_little.verdict(), too_little.slab_mean()), (Verdict::Unverified, Some(Millimetres(150.0))));
    // The block needs 36.5 mm. 40 mm has that, but not if the 17 % unmeasured were bare.
    assert_eq!([holed(40.0, 0.0).verdict(), holed(40.0, 0.7).verdict()], [Verdict::Thin, Verdict::Unverified]);
    assert_eq!(assess_one_panel(|x, _| if x < 0.15 { f64::NAN } else { 150.0 }).verdict(), Verdict::Unverified);
}

#[test]
fn a_map_smaller_than_a_panel_or_with_nothing_on_it_does_not_pass() {
    assert_eq!(check_nominal(build_map(20, |_, _| 150.0)).verdict(), Verdict::Unverified);
    let empty = check_nominal(build_map(34, |_, _| f64::NAN));
    assert_eq!((empty.verdict(), empty.panels()[0].assessment.governing()), (Verdict::Unverified, None));
}

#[test]
fn without_bolts_the_worst_placement_decides() {
    let patched = || build_map(68, |x, y| if (x - 1.7).abs().max((y - 1.7).abs()) < 0.85 { 20.0 } else { 120.0 });
    let check = check_nominal(patched());
    assert_eq!(Vec::from_iter(check.panels().iter().map(|panel| panel.assessment.verdict())), [Verdict::Pass; 4]);
    let worst = check.worst_placement().unwrap();
    assert_eq!((check.verdict(), worst.assessment.governing()), (Verdict::Fail, Some(Millimetres(20.0))));
    assert_eq!(check_bolted(patched(), build_pattern(3, 3)).verdict(), Verdict::Pass);
}

#[test]
fn an_oblong_panel_has_its_own_load_and_span() {
    let check = check_bolted(build_map(60, |_, _| 100.0), [[0.2, 0.2], [2.7, 1.7], [2.7, 0.2], [0.2, 1.7]]);
    let capacity = check.panels()[0].assessment.capacity().unwrap();
    let (area, perimeter) = (2.5 * 1.5, 8.0);
    assert_near(capacity.load.get().0, 1.35 * 27.0 * area * (2.0 * area / perimeter * 3f64.sqrt()) / 3.0, 1e-9);
    assert_near(capacity.flexure.get().0, 24.0 * (3.0 * 1e4 / 6.0 / 1.5 / 1e3) * area / (2.5 * 2.5), 1e-9);
}

#[test]
fn a_three_bolt_panel_carries_the_whole_block() {
    let check = check_bolted(build_map(68, |_, _| 100.0), build_pattern(3, 3).skip(1));
    assert_eq!(check.panels().len(), 4);
    for panel in check.panels() {
        assert_near(panel.assessment.capacity().unwrap().load.get().0, 51.70, 0.005);
    }
}

#[test]
fn a_bolt_list_cannot_hide_lining() {
    let beyond_the_map = check_bolted(build_map(68, |_, _| 100.0), build_pattern(4, 3));
    let unverified = beyond_the_map.panels().iter().filter(|panel| panel.assessment.verdict() == Verdict::Unverified);
    assert_eq!((beyond_the_map.verdict(), unverified.count()), (Verdict::Unverified, 2));

    let short_list = check_bolted(build_map(102, |x, _| if x > 3.0 { 0.0 } else { 100.0 }), build_pattern(2, 4));
    assert_eq!(short_list.verdict(), Verdict::Unverified);
    assert!(short_list.diagnostics().any(|d| d.code() == "fails_outside_bolts"));

    let thin_beyond = check_bolted(build_map(102, |x, _| if x > 3.0 { 45.0 } else { 100.0 }), build_pattern(2, 4));
    assert_eq!(thin_beyond.verdict(), Verdict::Thin);

    let mistyped = check_bolted(build_map(68, |_, _| 100.0), build_pattern(3, 3).skip(1).chain([[100.0, 0.0]]));
    assert_eq!(mistyped.verdict(), Verdict::Unverified);
    assert!(mistyped.diagnostics().any(|d| d.code() == "bolts_beyond_lining" && d.to_string().contains("line 10")));
}

#[test]
fn stretches_neither_hide_a_weak_joint_nor_reach_beyond_the_map() {
    let within = |stretch: &str, map: ThicknessMap| {
        let mut options = CheckOptions::default();
        options.chainage = Some(stretch.parse().unwrap());
        shotcrete::check_map(map, &options).unwrap().verdict()
    };
    let joint = || build_map(204, |x, _| if (x - 5.1).abs() < 0.3 { 0.0 } else { 140.0 });
    assert_eq!([within("0..5.1", joint()), within("5.1..10.2", joint())], [check_nominal(joint()).verdict(); 2]);
    assert_eq!(within("0..50", build_map(68, |_, _| 100.0)), Verdict::Unverified);
}

proptest! {
    #![proptest_config(seeded_config(60))]

    #[test]
    fn an_even_coat_gives_equal_means(thickness in 0.0..300.0f64, offsets in prop::collection::vec(prop::array::uniform2(0.0..0.4f64), 9)) {
        let bolts = build_pattern(3, 3).zip(offsets).map(|(mark, offset)| [mark[0] + offset[0], mark[1] + offset[1]]);
        let check = check_bolted(build_map(78, |_, _| thickness), bolts);
        prop_assert_eq!(check.panels().len(), 4);
        for panel in check.panels().iter().map(|panel| panel.assessment) {
            prop_assert_eq!(panel.coverage(), 1.0);
            assert_near(panel.slab_mean().unwrap().0, thickness, 1e-4);
            assert_near(panel.periphery_mean().unwrap().0, thickness, 1e-4);
        }
    }

    #[test]
    fn a_gap_cannot_turn_a_failing_panel_into_a_pass(
        thickness in 30.0..110.0f64, centre in prop::array::uniform2(0.0..1.7f64), radius in 0.1..1.4f64, hidden in 0.0..1.2f64,
    ) {
        // The gap covers the bare patch, where it biases the mean most.
        let distance = |x: f64, y: f64| (x - centre[0]).hypot(y - centre[1]);
        let real = |x, y| if distance(x, y) < radius { 0.0 } else { thickness };
        let scanned = assess_one_panel(|x, y| if distance(x, y) < hidden * radius { f64::NAN } else { real(x, y) });
        prop_assert!(assess_one_panel(real).verdict() != Verdict::Fail || scanned.verdict() >= Verdict::Unverified);
    }
}
