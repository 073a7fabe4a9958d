//! FORM and sampling against closed forms, and against twelve problems of the RPRepo collection.
//!
//! Their probabilities were computed by closed form, quadrature or conditional sampling, in a separate program.

use crate::support::assert_near;
use shotcrete::reliability::{Probability, Problem, Variable};
use std::f64::consts::{PI, SQRT_2};

type LimitState = fn(&[f64]) -> f64;

fn normal(mean: f64, sd: f64) -> Variable {
    Variable::normal(mean, sd).unwrap()
}

fn lognormal(mean: f64, sd: f64) -> Variable {
    Variable::lognormal(mean, sd).unwrap()
}

fn standard(count: usize) -> Vec<Variable> {
    vec![normal(0.0, 1.0); count]
}

fn four_branches(x: &[f64]) -> f64 {
    let (d, s) = (x[0] - x[1], (x[0] + x[1]) / SQRT_2);
    (3.0 + 0.1 * d * d - s.abs()).min(7.0 / SQRT_2 - d.abs())
}

fn build_benchmark(name: &str) -> (Problem, LimitState, f64) {
    let (variables, g, pf): (_, LimitState, _) = match name {
        "beam" => (vec![lognormal(300.0, 30.0), normal(75e3, 5e3)], |x| x[0] - x[1] / (100.0 * PI), 2.919_819e-2),
        "RP8" => (
            [vec![lognormal(120.0, 12.0); 4], vec![lognormal(50.0, 10.0), lognormal(40.0, 8.0)]].concat(),
            |x| x[0] + 2.0 * (x[1] + x[2]) + x[3] - 5.0 * (x[4] + x[5]),
            7.912e-4,
        ),
        "RP14" => {
            let (strength, force) = (Variable::uniform(70.0, 80.0).unwrap(), Variable::gumbel(1500.0, 350.0).unwrap());
            let variables = vec![strength, normal(39.0, 0.1), force, normal(400.0, 0.1), normal(25e4, 35e3)];
            (variables, |x| x[0] - 32.0 / (PI * x[1].powi(3)) * (x[2] * x[3] / 4.0).hypot(x[4]), 7.722e-4)
        }
        "RP22" => (standard(2), |x| 2.5 - (x[0] + x[1]) / SQRT_2 + 0.1 * (x[0] - x[1]).powi(2), 4.207_306e-3),
        "RP25" => (standard(2), |x| (x[0] * x[0] - 8.0 * x[1] + 16.0).max(x[1] - 16.0 * x[0] + 32.0), 4.148_566e-5),
        "RP28" => (vec![normal(78064.0, 11710.0), normal(0.0104, 0.00156)], |x| x[0] * x[1] - 146.14, 1.453_295e-7),
        "RP53" => (
            vec![normal(1.5, 1.0), normal(2.5, 1.0)],
            |x| (2.5 * x[0]).sin() + 2.0 - (x[0] * x[0] + 4.0) * (x[1] - 1.0) / 20.0,
            3.132_049e-2,
        ),
        "RP54" => (vec![Variable::exponential(1.0).unwrap(); 20], |x| x.iter().sum::<f64>() - 8.951, 9.906_031e-4),
        "RP63" => (standard(100), |x| 0.1 * x[1..].iter().map(|x| x * x).sum::<f64>() - 4.5 - x[0], 3.769_436e-4),
        "RP107" => (standard(10), |x| 5.0 * 10f64.sqrt() - x.iter().sum::<f64>(), 2.866_516e-7),
        "RP111" => (standard(2), |x| 12.5 - (x[0] * x[1]).abs(), 8.035_086e-7),
        _ => (standard(2), four_branches, 2.222_795e-3),
    };
    (Problem::new(variables).unwrap(), g, pf)
}

#[track_caller]
fn assert_agrees(name: &str, actual: Probability, pf: f64) {
    let errors = (actual.pf - pf) / actual.standard_error;
    println!("{name}: {:.3e} for {pf:.3e}, {errors:+.2} standard errors at a COV of {:.3}", actual.pf, actual.cov());
    assert!(errors.abs() <= 3.0 && actual.cov() < 0.08 && !actual.is_bound, "{name}: {actual:?}");
}

#[test]
fn subset_simulation_solves_all_twelve_within_three_standard_errors() {
    for name in "beam RP8 RP14 RP22 RP25 RP28 RP53 RP54 RP63 RP107 RP111 branches".split(' ') {
        let (problem, g, pf) = build_benchmark(name);
        assert_agrees(name, problem.subset(g, 100_000, 1).unwrap(), pf);
    }
}

#[test]
fn plain_and_hypercube_sampling_solve_the_likelier_ones() {
    for name in ["beam", "RP22", "RP53", "branches"] {
        let (problem, g, pf) = build_benchmark(name);
        assert_agrees(name, problem.monte_carlo(g, 300_000, 1).unwrap(), pf);
        assert_agrees(name, problem.latin_hypercube(g, 300_000, 1).unwrap(), pf);
    }
}

#[test]
fn form_gives_rp8_the_index_of_openturns_and_pystra() {
    let (problem, g, _) = build_benchmark("RP8");
    let form = problem.form(g).unwrap();
    assert_near(form.beta, 3.211_640, 2e-5);
    assert_near(g(&form.design_point), 0.0, 1e-3);
}

#[test]
fn form_is_exact_on_a_plane_and_counts_design_points() {
    let form = Problem::new([normal(10.0, 1.5), normal(5.0, 2.0)]).unwrap().form(|x| x[0] - x[1]).unwrap();
    let actual = [form.beta, form.sensitivity[0], form.sensitivity[1], form.design_point[0]];
    actual.into_iter().zip([2.0, 0.6, -0.8, 8.2]).for_each(|(actual, exact)| assert_near(actual, exact, 1e-5));
    let (problem, g, _) = build_benchmark("RP111");
    let form = problem.form(g).unwrap();
    assert_near(form.beta, 5.0, 1e-4);
    assert!(form.design_points > 1);
}

#[test]
fn correlated_lognormals_have_their_closed_form() {
    let problem =
        Problem::new([lognormal(10.0, 3.0), lognormal(4.0, 2.0)]).unwrap().correlated(&[(0, 1, 0.6)]).unwrap();
    let (r, s, both) = (0.09f64.ln_1p(), 0.25f64.ln_1p(), (0.6 * 0.3 * 0.5f64).ln_1p());
    let beta = (2.5f64.ln() - r / 2.0 + s / 2.0) / (r + s - 2.0 * both).sqrt();
    assert_near(problem.form(|x| x[0] - x[1]).unwrap().beta, beta, 1e-4);
    assert_agrees("pair", problem.subset(|x| x[0] - x[1], 50_000, 1).unwrap(), standard(1)[0].probability_under(-beta));
}

#[test]
fn zero_failures_give_a_bound_and_a_failed_search_gives_an_error() {
    let (problem, g, _) = build_benchmark("RP107");
    for actual in [problem.monte_carlo(g, 10_000, 1).unwrap(), problem.latin_hypercube(g, 10_000, 1).unwrap()] {
        // The rule of three.
        assert!(actual.is_bound && (actual.pf - 3e-4).abs() < 1e-6, "{actual:?}");
    }
    let never = problem.subset(|_| 1.0, 10_000, 1).unwrap();
    assert!(never.is_bound && never.pf > 0.0);
    assert_eq!(problem.form(|x| 1.0 + x[0] * x[0]).unwrap_err().code(), "form_not_converged");
    assert_eq!(problem.monte_carlo(|x| x[0].ln(), 1000, 1).unwrap_err().code(), "limit_state_nan");
    let contradictory = problem.correlated(&[(0, 1, 0.9), (1, 2, 0.9), (0, 2, -0.9)]);
    assert_eq!(contradictory.unwrap_err().code(), "correlation_invalid");
}

#[test]
fn the_95_percent_intervals_have_nominal_coverage() {
    let (problem, g, pf) = build_benchmark("RP22");
    let contains_truth = |actual: Probability| (actual.interval[0]..actual.interval[1]).contains(&pf);
    let methods = [Problem::monte_carlo, Problem::latin_hypercube, Problem::subset];
    for (method, samples) in methods.into_iter().zip([10_000, 30_000, 10_000]) {
        // Three standard deviations of a binomial count under 95.
        assert!((0..100).filter(|&seed| contains_truth(method(&problem, g, samples, seed).unwrap())).count() >= 88);
    }
}
