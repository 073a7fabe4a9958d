//! The strip against an independent program with the same segments, and against closed forms.

use super::*;
use crate::mechanics::crack::CrackLaw;
use crate::mechanics::numeric::find_crossing;
use crate::mechanics::plate::{flexural_rigidity, shear_stiffness};

const MODULUS: f64 = 30e3;

fn build_concrete(crack: CrackLaw) -> ConcreteModel {
    ConcreteModel { modulus: MODULUS, crushing: 43.0, crack }
}

fn build_strip(thickness: f64, material: ConcreteModel, bond: f64, to_bolt: f64) -> StripModel {
    StripModel::new(thickness, material, BondLaw::new(bond, None), 750.0, to_bolt)
}

/// Sjölander's model M1, with another concrete.
fn build_m1(material: ConcreteModel) -> StripModel {
    build_strip(80.0, material, 0.8, 450.0)
}

fn compute_curve(strip: StripModel, steps: usize) -> Vec<StripState> {
    strip.solve_states(10.0, steps).collect::<Option<_>>().unwrap()
}

/// The first peak, the trough, and the loads at 2, 5 and 10 mm.
fn extract_loads(curve: &[StripState]) -> [f64; 5] {
    let early = (0..curve.len()).filter(|&k| curve[k].travel < 0.7);
    let peak = early.rev().skip_while(|&k| curve[k].load > curve[k - 1].load).map(|k| (k, curve[k].load));
    let (at, peak) = peak.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let load = |travel: f64| find_crossing(curve.iter().map(|s| (s.load, s.travel)), travel - 1e-6).unwrap();
    [peak, curve[at..].iter().map(|state| state.load).fold(f64::MAX, f64::min), load(2.0), load(5.0), load(10.0)]
}

/// `rounding` is half of the last digit of the expected values.
#[track_caller]
fn assert_within(actual: &[f64], expected: &[f64], fraction: f64, rounding: f64) {
    let is_near = |(actual, expected): (&f64, &f64)| (actual - expected).abs() <= fraction * expected + rounding;
    assert!(actual.iter().zip(expected).all(is_near), "{actual:.2?} against {expected:?}");
}

#[test]
fn every_variant_follows_the_tabulated_curve() {
    let [thesis, plain, residual] =
        [CrackLaw::thesis(3.2), CrackLaw::plain(3.2), CrackLaw::residual(3.2, 3.0)].map(build_concrete);
    let (m1, m4, m5) = (build_m1(thesis), build_strip(80.0, thesis, 0.8, 650.0), build_m1(plain));
    let arched = |strip: StripModel| strip.with_restraint(1000.0);
    // The loads; then at 10 mm the peeled length, the bolt's force, the thrust and the crack.
    for (strip, expected, [peeled, bolt, thrust, crack]) in [
        (m1, [68.1, 9.9, 9.9, 10.4, 11.7], [368.0, 0.2, 0.0, 2.07]),
        (m1.without_bond(), [22.0, 8.0, 8.1, 8.3, 9.2], [450.0, 15.2, 0.0, 1.68]),
        (build_m1(ConcreteModel::elastic(MODULUS)), [68.1, 33.0, 85.6, 136.6, 272.9], [614.0, 544.5, 0.0, 0.0]),
        (m4, [68.1, 10.0, 10.0, 10.5, 11.8], [366.0, 0.0, 0.0, 2.08]),
        (m5, [68.1, 0.0, 0.9, 0.1, 0.0], [368.0, 0.0, 0.0, 2.12]),
        (build_m1(residual), [68.1, 15.0, 15.0, 15.1, 15.2], [409.0, 1.9, 0.0, 1.83]),
        (build_strip(50.0, thesis, 0.8, 450.0), [48.1, 7.2, 7.2, 7.7, 8.5], [200.0, 0.0, 0.0, 2.40]),
        (build_strip(120.0, thesis, 0.8, 450.0), [89.5, 18.2, 18.2, 19.6, 21.8], [450.0, 8.3, 0.0, 2.52]),
        (build_strip(80.0, thesis, 0.5, 450.0), [48.8, 8.1, 8.2, 8.4, 9.2], [450.0, 5.6, 0.0, 1.68]),
        (arched(m1), [68.1, 18.2, 27.8, 53.2, 74.5], [511.0, 123.2, 530.0, 1.25]),
        (arched(m1.without_bond()), [22.2, 17.3, 26.7, 52.9, 74.4], [511.0, 134.0, 529.0, 1.25]),
        (arched(m4), [68.1, 13.4, 16.1, 26.9, 40.6], [670.0, 74.7, 383.0, 0.89]),
        (arched(m5), [68.1, 16.1, 23.4, 48.4, 70.2], [511.0, 114.4, 550.0, 1.28]),
    ] {
        let curve = compute_curve(strip, STEPS);
        let last = curve[STEPS - 1];
        assert_within(&extract_loads(&curve), &expected, 0.02, 0.05);
        assert_within(&[last.bolt, last.thrust], &[bolt, thrust], 0.02, 0.05);
        // The peeled length is counted in Gauss points, and may differ by one.
        assert_within(&[last.peeled], &[peeled], 0.0, strip.segment / 2.0 + 0.5);
        assert_within(&[last.crack], &[crack], 0.02, 0.005);
    }
}

#[test]
fn a_lining_that_is_only_bonded_to_the_block_peaks_lower_than_a_clamped_one() {
    let peaks = [[29.1, 37.42], [48.2, 61.91], [64.6, 82.89], [79.5, 101.79], [93.2, 119.26]];
    for (thickness, expected) in [25.0, 50.0, 75.0, 100.0, 125.0].into_iter().zip(peaks) {
        let actual = StripModel::find_bond_peaks(thickness, MODULUS, BondLaw::new(0.8, None)).unwrap();
        assert_within(&actual, &expected, 0.005, 0.0);
    }
}

/// A shear-flexible beam on an elastic foundation with a step has the stiffness K / (2 √(K/GA + 2 √(K/D))).
#[test]
fn the_first_stiffness_tends_to_the_closed_form() {
    let (k, bond, material) = (500.0, BondLaw::new(0.8, None), ConcreteModel::elastic(MODULUS));
    let (shear, rigidity) = (shear_stiffness(MODULUS, 80.0), flexural_rigidity(MODULUS, 80.0));
    let exact = k / (2.0 * (k / shear + 2.0 * (k / rigidity).sqrt()).sqrt());
    for (segment, fraction) in [(40.0, 0.882), (20.0, 0.964), (10.0, 0.991)] {
        let strip = StripModel::from_lengths(80.0, material, bond, [750.0, 450.0, 450.0], segment);
        let first = strip.solve_states(10.0, STEPS).next().flatten().unwrap();
        assert_within(&[first.load / first.travel / exact], &[fraction], 0.005, 0.0);
    }
}

#[test]
fn a_debonded_strip_ends_as_two_hinges_or_as_an_arch() {
    let fibres = build_concrete(CrackLaw::residual(3.2, 3.0));
    let bent = compute_curve(build_m1(fibres).without_bond(), STEPS)[STEPS - 1];
    assert_within(&[bent.load; 2], &[13.81, 2.0 * fibres.compute_moment(80.0, bent.crack) / 450.0], 0.01, 0.0);
    let arch =
        compute_curve(build_m1(build_concrete(CrackLaw::plain(3.2))).without_bond().with_restraint(1000.0), STEPS)
            [STEPS - 1];
    assert_within(&[arch.load; 2], &[70.2, arch.thrust * (80.0 - arch.thrust / 43.0 - 10.0) / 450.0], 0.01, 0.0);
}

#[test]
fn loads_converge_in_steps_and_layers() {
    let strip = build_m1(build_concrete(CrackLaw::thesis(3.2)));
    let baseline = extract_loads(&compute_curve(strip, STEPS));
    for (refined, steps) in [(strip, 2 * STEPS), (StripModel { layers: 2 * LAYERS, ..strip }, STEPS)] {
        assert_within(&extract_loads(&compute_curve(refined, steps)), &baseline, 0.01, 0.0);
    }
}
