//! Drying, creep and pull-out against an independent program and closed forms. C35/45, cement N, cured for 3 days.

use super::ShrinkageCurve::{Diffusion, En1992};
use super::drying::{CELLS, DryingSolver};
use super::restraint::{Exposure, STEPS, build_time_grid, solve_relaxation};
use super::shrinkage::build_exposure;
use super::*;
use shotcrete_core::units::{Metres, Millimetres};

const THICKNESSES: [f64; 5] = [25.0, 50.0, 75.0, 100.0, 150.0];
/// No crack in ten years.
const NO_CRACK: f64 = f64::INFINITY;

/// A strip that is restrained at its ends, in air of 70 % humidity.
fn build_strip(thickness: f64) -> Exposure {
    build_exposure(Millimetres(thickness), &ShrinkageOptions { unbonded: Some(Metres(1.0)), ..Default::default() })
        .unwrap()
}

fn with_humidity(air: f64, mut exposure: Exposure) -> Exposure {
    exposure.concrete.air_humidity = air;
    exposure
}

/// The days to the first crack: at the mean strength, and the early estimate.
fn find_crack_days(exposure: Exposure, curve: ShrinkageCurve) -> [f64; 2] {
    let crack = FirstCrack::from_history(&exposure.compute_history(CELLS, STEPS), curve);
    [crack.mean, crack.early].map(|days| days.unwrap_or(NO_CRACK))
}

/// Within `fraction` of the expected value, or within `rounding`.
#[track_caller]
fn assert_within(actual: f64, expected: f64, fraction: f64, rounding: f64) {
    let is_near = expected.is_finite() && (actual - expected).abs() <= (fraction * expected).max(rounding);
    assert!(actual == expected || is_near, "{actual} against {expected}");
}

#[test]
fn humidity_shrinkage_and_stress_are_as_tabulated() {
    let table = [
        [[0.883, 0.796, 0.711, 0.700], [170., 280., 375., 385.], [124., 250., 371., 384.], [3.11, 4.25, 3.79, 3.22]],
        [[0.941, 0.878, 0.750, 0.701], [92., 188., 343., 385.], [62., 164., 350., 382.], [1.80, 3.27, 4.29, 4.25]],
        [[0.961, 0.919, 0.778, 0.709], [65., 135., 316., 378.], [38., 111., 305., 353.], [1.32, 2.47, 4.48, 4.79]],
        [[0.971, 0.939, 0.804, 0.722], [51., 107., 291., 368.], [28., 81., 264., 325.], [1.07, 2.03, 4.46, 5.03]],
        [[0.980, 0.959, 0.854, 0.746], [38., 80., 237., 347.], [19., 54., 206., 286.], [0.82, 1.58, 3.97, 5.24]],
    ];
    for (thickness, [humidity, diffusion, code, stress]) in THICKNESSES.into_iter().zip(table) {
        let history = build_strip(thickness).compute_history(CELLS, STEPS);
        for (k, days) in [7.0, 28.0, 365.0, 3650.0].into_iter().enumerate() {
            let day = history.iter().find(|day| day.days == days).unwrap();
            assert_within(day.humidity, humidity[k], 0.0, 0.002);
            assert_within(1e6 * day.shrinkage[0], diffusion[k], 0.01, 0.5);
            assert_within(1e6 * day.shrinkage[1], code[k], 0.01, 0.5);
            assert_within(day.stress[0], stress[k], 0.01, 0.005);
        }
    }
}

#[test]
fn the_first_crack_comes_on_the_tabulated_day() {
    let check = |curve, change: &dyn Fn(Exposure) -> Exposure, mean: [f64; 5], early: [f64; 5]| {
        for (k, thickness) in THICKNESSES.into_iter().enumerate() {
            let actual = find_crack_days(change(build_strip(thickness)), curve);
            assert_within(actual[0], mean[k], 0.02, 0.05);
            assert_within(actual[1], early[k], 0.02, 0.05);
        }
    };
    check(Diffusion, &|e| e, [4.4, 27.0, 64.2, 115.6, 259.7], [1.8, 8.3, 21.4, 38.3, 83.1]);
    check(Diffusion, &|e| Exposure { creeps: false, ..e }, [1.8, 6.3, 14.0, 24.1, 47.6], [1.0, 3.0, 6.2, 10.5, 21.0]);
    check(Diffusion, &|e| with_humidity(0.5, e), [4.6, 32.9, 78.0, 138.3, 299.7], [1.5, 9.0, 24.2, 43.1, 93.6]);
    check(Diffusion, &|e| with_humidity(0.8, e), [7.5, 31.6, 67.6, 116.4, 254.3], [3.2, 12.0, 25.8, 42.3, 85.6]);
    check(Diffusion, &|e| with_humidity(0.9, e), [NO_CRACK; 5], [9.6, 32.4, 62.0, 108.2, 259.6]);
    check(Diffusion, &|e| Exposure { cured: 7.0, ..e }, [4.9, 25.8, 62.4, 113.8, 259.3], [2.2, 8.9, 22.1, 39.2, 86.3]);
    let slow_surface = |e| Exposure { surface_factor: 1.0, ..e };
    check(Diffusion, &slow_surface, [14.8, 39.3, 72.5, 119.2, 254.6], [7.4, 19.1, 33.1, 48.9, 90.5]);
    let bonded = |e| Exposure { restraint: 1.25, ..e };
    check(Diffusion, &bonded, [2.5, 12.6, 32.0, 56.8, 125.9], [1.2, 4.3, 10.7, 19.8, 42.2]);
    check(En1992, &|e| with_humidity(0.5, e), [6.9, 23.9, 51.2, 92.3, 217.2], [3.4, 11.1, 23.9, 40.9, 86.4]);
    check(En1992, &|e| e, [10.4, 34.9, 77.0, 147.3, 402.7], [4.6, 14.9, 31.7, 54.3, 117.3]);
    check(En1992, &|e| with_humidity(0.8, e), [22.2, 65.7, 166.6, 538.4, NO_CRACK], [6.9, 22.0, 45.2, 78.2, 176.5]);
    check(En1992, &|e| with_humidity(0.9, e), [NO_CRACK; 5], [22.2, 53.9, 111.3, 283.9, NO_CRACK]);
}

/// The mean thicknesses of Sjölander's table 4.4, in air of 50 %.
#[test]
fn brynes_slabs_crack_as_tabulated_and_within_a_factor_of_the_tests() {
    for (curve, creeps, expected) in [
        (Diffusion, true, [4.6, 10.7, 9.8, 15.0, 15.0, 20.1]),
        (Diffusion, false, [1.2, 2.2, 2.0, 2.7, 2.7, 3.4]),
        (En1992, true, [6.9, 11.6, 10.9, 14.2, 14.2, 17.0]),
        (En1992, false, [2.7, 4.2, 4.0, 5.1, 5.1, 5.9]),
    ] {
        let day = |t| find_crack_days(Exposure { creeps, ..with_humidity(0.5, build_strip(t)) }, curve)[0];
        let actual = [25.0, 33.0, 32.0, 37.0, 37.0, 41.0].map(day);
        actual.into_iter().zip(expected).for_each(|(actual, expected)| assert_within(actual, expected, 0.02, 0.05));
        let mut ratios = actual.into_iter().zip([6.0, 7.0, 6.0, 16.0, 7.0]).map(|(actual, tested)| actual / tested);
        assert!(!creeps || ratios.all(|ratio| (1.0 / 2.2..2.2).contains(&ratio)));
    }
}

/// The mean of a slab with one Robin face is Σ 2 Bi² exp(−λ² D t/L²) / (λ² (λ² + Bi² + Bi)), with λ tan λ = Bi.
#[test]
fn with_a_constant_diffusivity_the_drying_follows_the_series_solution() {
    let (thickness, diffusivity, surface) = (75.0, 25.0, 5.0);
    let biot: f64 = surface * thickness / diffusivity;
    let root = |n: u32| (0..100).fold(1.0, |root: f64, _| f64::from(n) * std::f64::consts::PI + (biot / root).atan());
    let squares: Vec<_> = (0..200).map(|n| root(n).powi(2)).collect();
    let mut drying = DryingSolver::new(thickness, 4 * CELLS, 0.7, surface, |_| diffusivity);
    for pair in build_time_grid(4 * STEPS).windows(2) {
        drying.advance(pair[1] - pair[0]);
        let time = diffusivity * pair[1] / (thickness * thickness);
        let remaining: f64 =
            squares.iter().map(|s| 2.0 * biot * biot * (-s * time).exp() / (s * (s + biot * biot + biot))).sum();
        assert_within(drying.mean(|humidity| humidity), 0.7 + 0.3 * remaining, 0.0, 1e-5);
    }
}

/// Under a steady rate of strain, its stress is η ε′ (1 − exp(−E t/η)).
#[test]
fn a_maxwell_body_relaxes_as_its_closed_form() {
    let (days, time): (Vec<_>, f64) = ((0..=400).map(f64::from).collect(), 100.0);
    let strains: Vec<_> = days.iter().map(|day| [day / time; 2]).collect();
    for (day, stress) in days.iter().zip(solve_relaxation(&days, &strains, |_| |since| 1.0 + since / time)) {
        assert_within(stress[0], 1.0 - (-day / time).exp(), 0.0, 1e-5);
    }
}

#[test]
fn four_times_the_cells_and_the_steps_hardly_move_the_crack() {
    let history = build_strip(75.0).compute_history(4 * CELLS, 4 * STEPS);
    let fine = FirstCrack::from_history(&history, Diffusion).mean.unwrap();
    assert_within(fine, 64.21, 0.002, 0.0);
    assert_within(find_crack_days(build_strip(75.0), Diffusion)[0], fine, 0.002, 0.0);
}

#[test]
fn a_short_bar_pulls_out_as_tabulated() {
    for (slip, expected) in [(0.01, 31.42), (1.0, 56.34), (5.0, 51.65), (13.75, 28.30), (25.0, 1.32), (30.0, 0.0)] {
        assert_within(pull_out::compute_force(20.0, 9.0, slip) / 1e3, expected, 0.0, 0.005);
    }
    let lengths = [20.0, 25.0].map(|diameter| pull_out::compute_yield_lengths(diameter, 500.0).map(f64::round));
    assert_eq!(lengths, [[208.0, 385.0], [260.0, 481.0]]);
}
