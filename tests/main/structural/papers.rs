//! The source papers' own numbers. Where a paper has an erratum, the test says so and expects the correct value.
//!
//! Bjureland et al.'s table 2 is tested with the elastic plate, and Sjölander's eq. 3.15 with the interface.

use crate::support::assert_near;
use shotcrete::lab::{self, PanelTest, Side};
use shotcrete::reliability::{Class, Variable};
use shotcrete::units::{Kilonewtons, Millimetres};
use shotcrete::{Design, Materials};

fn parse_design(text: &str) -> Design {
    Design::from_toml(text).unwrap()
}

fn compute_materials(text: &str) -> Materials {
    shotcrete::materials(&parse_design(text), Millimetres(100.0)).unwrap().result
}

#[test]
fn bjureland_eq_1_and_2_give_the_fracture_energy_at_58_mpa() {
    assert_near(compute_materials("[lining]\nconcrete = 'C50/60'\nfibres = false").fracture_energy.0, 151.6, 0.05);
    assert_near(compute_materials("[lining]\nconcrete = 'C50/60'").fracture_energy.0, 1516.0, 0.5);
}

/// The paper prints 53.6 and 59.6 kPa, which its own rounded inputs do not give.
#[test]
fn bjureland_3_3_2_gives_holmgrens_load_by_eq_6_and_7() {
    let text = "factors.concrete = 1\ncapacity.flexure = 'holmgren'\n\
                [lining]\nflexural_strength_mpa = 4.39\nr10_5 = 162.2\nr30_10 = 185.4";
    let slab = shotcrete::capacity(&parse_design(text), Millimetres(75.0)).unwrap();
    let pressure = slab.capacity.flexure.get().0 / (1.7 * 1.7);
    assert_near(pressure, 53.46, 0.005);
    assert_near(pressure / 0.9, 59.40, 0.005);
}

/// The paper prints 28.3 for C45/55 with fibres in compression, a slip for 0.85 × 45.
#[test]
fn uotinen_table_4_1_holds_in_every_cell() {
    for (class, [plain_compression, plain_tension, compression, tension, modulus]) in [
        ("C8/10", [5.4, 0.50, 6.8, 0.84, 25.3]),
        ("C12/15", [8.2, 0.66, 10.2, 1.10, 27.1]),
        ("C16/20", [10.9, 0.80, 13.6, 1.33, 28.6]),
        ("C20/25", [13.6, 0.93, 17.0, 1.55, 30.0]),
        ("C25/30", [17.0, 1.08, 21.3, 1.80, 31.5]),
        ("C28/35", [19.0, 1.16, 23.8, 1.94, 32.3]),
        ("C30/37", [20.4, 1.22, 25.5, 2.03, 32.8]),
        ("C32/40", [21.8, 1.27, 27.2, 2.12, 33.3]),
        ("C35/45", [23.8, 1.35, 29.8, 2.25, 34.1]),
        ("C40/50", [27.2, 1.47, 34.0, 2.46, 35.2]),
        ("C45/55", [30.6, 1.59, 38.25, 2.66, 36.3]),
        ("C50/60", [34.0, 1.71, 42.5, 2.85, 37.3]),
    ] {
        for (fibres, compression, tension) in [(false, plain_compression, plain_tension), (true, compression, tension)]
        {
            let actual = compute_materials(&format!("[lining]\nconcrete = '{class}'\nfibres = {fibres}"));
            assert_near(actual.compressive.0, compression, 0.0501);
            assert_near(actual.tensile.0, tension, 0.00501);
            assert_near(1.5 * actual.design_shear.get().0, tension, 0.00501);
            assert_near(actual.modulus.0, modulus, 0.0501);
        }
    }
}

/// The paper prints 56.3, 45.1 and 16.7 kN, from a rounded strength.
#[test]
fn uotinen_eq_21_to_26_give_the_panels_loads_and_conversions() {
    let tests = [PanelTest::En14488, PanelTest::En14488Lifted, PanelTest::AstmC1550];
    for (test, expected) in tests.into_iter().zip([56.17, 44.94, 16.69]) {
        assert_near(test.cracking_load(compute_materials("").tensile).0, expected, 0.005);
    }
    let round = lab::panel(tests[2], &[Kilonewtons(1.0)], Millimetres(75.0), &parse_design("")).unwrap().result;
    assert_near(round.as_en_14488.0, 3.37, 0.005);
    assert_near(round.as_en_14488_lifted.0, 2.70, 0.01);
}

/// Both papers call it a 5 % quantile. The fractile of five tests takes Student's 2.132.
#[test]
fn uotinen_eq_33_and_uotinen_et_al_eq_2_bound_the_mean() {
    let (series, sd) = (lab::series(&[8.0, 9.0, 10.0, 11.0, 12.0], Side::Low).unwrap().result, 2.5f64.sqrt());
    assert_near(series.mean_bound, 10.0 - 1.645 * sd / 5f64.sqrt(), 1e-9);
    assert_near(series.fractile, 10.0 - 2.132 * sd * 1.2f64.sqrt(), 1e-3);
}

#[test]
fn uotinen_et_al_table_3_holds_in_every_cell() {
    let beta_of = |pf: f64| {
        let normal = Variable::normal(0.0, 1.0).unwrap();
        (0..600).map(|k| f64::from(k) / 100.0).find(|&beta| normal.probability_under(-beta) < pf).unwrap() - 0.005
    };
    for (class, probabilities, betas) in [
        (Class::Rc3, [1.0e-7, 2.5e-6, 5.0e-6, 1.0e-5, 2.0e-5], [5.2, 4.6, 4.4, 4.3, 4.1]),
        (Class::Rc2, [1.3e-6, 3.3e-5, 6.5e-5, 1.3e-4, 2.6e-4], [4.7, 4.0, 3.8, 3.7, 3.5]),
        (Class::Rc1, [1.3e-5, 3.3e-4, 6.7e-4, 1.3e-3, 2.7e-3], [4.2, 3.4, 3.2, 3.0, 2.8]),
    ] {
        for ((years, printed), beta) in [1.0, 25.0, 50.0, 100.0, 200.0].into_iter().zip(probabilities).zip(betas) {
            let pf = class.target_pf(years).unwrap();
            assert_eq!(format!("{pf:.1e}"), format!("{printed:.1e}"));
            assert_near(beta_of(pf), beta, 0.055);
        }
    }
}

/// The paper writes the diameter for the bar's area.
#[test]
fn uotinen_et_al_eq_7_and_8_take_the_bars_area() {
    let bolt = shotcrete::check_bolt(&parse_design("")).result;
    assert_near(bolt.tension.get().0, 500.0 * 490.874 / 1.15 / 1e3, 1e-3);
    assert_near(bolt.shear.get().0, 500.0 * 490.874 / 1.15 / 3f64.sqrt() / 1e3, 1e-3);
}

/// The paper prints 830 mm for the second.
#[test]
fn uotinen_et_al_4_2_gives_the_grout_bond_and_the_anchorage() {
    for (text, bond, length) in
        [("", 185.3, 1.325), ("bolts.bond_conditions = 1\nfactors.concrete = 1.35", 294.1, 0.834)]
    {
        let bolt = shotcrete::check_bolt(&parse_design(text)).result;
        assert_near(bolt.grout_bond.get().0, bond, 0.05);
        assert_near(bolt.anchorage.0, length, 0.0006);
    }
}

/// The report says 68 %.
#[test]
fn sjolander_5_2_has_83_percent_of_bond_tests_above_half_a_megapascal() {
    assert_near(1.0 - Variable::normal(0.81, 0.32).unwrap().probability_under(0.5), 0.83, 0.005);
}
