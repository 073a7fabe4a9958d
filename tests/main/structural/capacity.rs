//! Load and capacity against values computed by a separate program, and by hand.

use crate::support::{assert_near, seeded_config};
use proptest::prelude::*;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Capacity, CheckOptions, Design, Mode, ThicknessMap, Verdict};

fn to_kilonewtons(c: &Capacity) -> [f64; 5] {
    [c.bond, c.shear, c.flexure, c.punching, c.system()].map(|capacity| capacity.get().0)
}

fn compute_capacity(design: &str, thickness: f64) -> Capacity {
    shotcrete::capacity(&Design::from_toml(design).unwrap(), Millimetres(thickness)).unwrap().capacity
}

#[test]
fn the_default_design_gives_the_reference_table() {
    for (thickness, expected, mode, verdict) in [
        (30.0, [42.50, 305.59, 7.20, 15.46, 42.50], Mode::Bond, Verdict::Fail),
        (50.0, [62.33, 509.31, 20.00, 33.12, 62.33], Mode::Bond, Verdict::Thin),
        (75.0, [76.50, 763.97, 45.00, 63.48, 76.50], Mode::Bond, Verdict::Pass),
        (100.0, [79.33, 1018.63, 80.00, 103.04, 80.00], Mode::Flexure, Verdict::Pass),
    ] {
        let panel = shotcrete::capacity(&Design::default(), Millimetres(thickness)).unwrap();
        assert_near(panel.capacity.load.get().0, 51.70, 0.005);
        for (actual, expected) in to_kilonewtons(&panel.capacity).into_iter().zip(expected) {
            assert_near(actual, expected, 0.005);
        }
        assert_eq!((panel.capacity.mode(), panel.verdict), (mode, verdict));
    }
}

#[test]
fn plain_concrete_is_weaker_and_brittle() {
    // Uotinen (2011), table 4-1: 1.35 MPa for plain C35/45, and 1.5 times that in bending at 100 mm.
    let [_, shear, flexure, ..] = to_kilonewtons(&compute_capacity("lining.fibres = false", 100.0));
    assert_near(shear, 1.35 * 6.8 * 100.0 / 1.5, 2.3);
    assert_near(flexure, 1.5 * 1.35 * 1e4 / 6.0 / 0.0469 / 1.5 / 1e3, 0.18);
}

#[test]
fn each_rule_that_the_design_file_chooses_is_its_formula() {
    // At 75 mm: m = 3 × 75²/6 / 1.5 = 1.875 kNm/m, and f_ct,fl = 1.525 × 0.21 × 35^(2/3).
    let (direct, cracking) = (1.875 * 8.0 * (1.7f64 / 1.54).powi(2), 1.525 * 0.21 * 35f64.powf(2.0 / 3.0));
    for (design, flexure) in [
        ("capacity.moment = 'direct-design'", direct),
        ("capacity.moment = 'direct-design-uncorrected'", direct / 2.0),
        ("capacity.flexure = 'elastic'", 1.875 / 3.0 * cracking / 0.0469),
        ("capacity.flexure = 'holmgren'\nlining.r10_5 = 80\nlining.r30_10 = 60", 45.0 / 3.0 * 0.63 * cracking),
        ("lining.fibres = false\nfactors.annex = 'recommended'", 1.875 / 3.0 * 0.8 * cracking / 0.0469),
        ("capacity.flexure = 'elastic'\nfactors.alpha_ct = 0.5", 1.875 / 3.0 * 0.5 * cracking / 0.0469),
    ] {
        assert_near(compute_capacity(design, 75.0).flexure.get().0, flexure, 1e-9);
    }
    assert_near(compute_capacity("capacity.bond_band_mm = 30", 75.0).bond.get().0, 0.5 * 6.8 * 30.0 / 1.5, 1e-9);
    assert_near(compute_capacity("capacity.bond = 'none'", 75.0).system().get().0, 45.0, 1e-9);
    assert_near(compute_capacity("reliability.class = 'RC3'", 75.0).load.get().0, 1.1 * 51.70, 0.006);
    let tensile = cracking / 1.525 / 1.5;
    let shear = (tensile * (tensile + 2.0)).sqrt() * 6.8 * 75.0;
    assert_near(compute_capacity("lining.normal_stress_mpa = 2", 75.0).shear.get().0, shear, 1e-9);
}

#[test]
fn bond_can_follow_the_periphery_mean_alone() {
    // The band is 70 mm thick, and the middle of the slab much thinner.
    let thickness = |x: Metres, y: Metres| if (x.0 - 0.85).abs().max((y.0 - 0.85).abs()) < 0.6 { 20.0 } else { 70.0 };
    let bond = |rule: &str| {
        let mut options = CheckOptions::default();
        options.design = Design::from_toml(&format!("capacity.bond = '{rule}'")).unwrap();
        let map = ThicknessMap::from_fn([34, 34], Metres(0.05), |x, y| Some(Millimetres(thickness(x, y)))).unwrap();
        shotcrete::check_map(map, &options).unwrap().panels()[0].assessment.capacity().unwrap().bond.get().0
    };
    let expected_bond = |t: f64| 0.5 * 6.8 * (15.0 + t / 4.0) / 1.5;
    assert_near(bond("periphery"), expected_bond(70.0), 0.01);
    assert_near(bond("governing"), expected_bond(70.0 - 50.0 * 1.44 / 2.89), 0.01);
}

#[test]
fn punching_and_shear_can_govern() {
    let mode = |lining: &str, thickness| compute_capacity(&format!("[lining]\n{lining}"), thickness).mode();
    assert_eq!(mode("bond_strength_mpa = 0\nresidual_strength_mpa = 6", 100.0), Mode::Punching);
    assert_eq!(mode("bond_strength_mpa = 3\nconcrete = 'C8/10'", 40.0), Mode::Shear);
    // Above 200 mm the size factor falls: k = 1 + √(200/800) = 1.5.
    let by_hand = 0.035 * 1.5f64.powf(1.5) * 35f64.sqrt() * std::f64::consts::PI * 3360.0 * 800.0 / 1e3;
    assert_near(compute_capacity("", 800.0).punching.get().0, by_hand, 1e-6);
}

#[test]
fn bare_rock_carries_nothing() {
    let bare = compute_capacity("", 0.0);
    assert_eq!((to_kilonewtons(&bare), bare.utilisation()), ([0.0; 5], f64::INFINITY));
}

proptest! {
    #![proptest_config(seeded_config(300))]

    #[test]
    fn capacity_never_falls_as_thickness_grows(
        thickness in prop_oneof![0.0..120.0f64, 0.0..1500.0f64], more in 0.0..30.0f64,
        fibres: bool, bond in 0.0..2.0f64, spacing in 0.8..3.0f64,
    ) {
        let design = format!("bolts.spacing_m = {spacing}\n[lining]\nfibres = {fibres}\nbond_strength_mpa = {bond}");
        let [thinner, thicker] = [thickness, thickness + more].map(|t| to_kilonewtons(&compute_capacity(&design, t)));
        prop_assert!(thinner.iter().zip(thicker).all(|(thinner, thicker)| thicker >= *thinner));
    }
}
