//! Simulation and fitting. The reference values are from 400,000 fields made by a separate numpy program.

use crate::support::{TestDirectory, assert_near, mean};
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{CheckOptions, Correlation, Distribution, Estimate, Fit, Model, Study, ThicknessMap, Verdict};

fn parse_study(text: &str) -> Study {
    Study::from_toml(text).unwrap()
}

/// A simulated map, changed cell by cell. NaN is a gap.
fn simulate_lining(study: &Study, size: [f64; 2], change: impl Fn(f64, f64, f64) -> f64) -> ThicknessMap {
    let map = shotcrete::simulate_map(study, Metres(size[0]), Metres(size[1])).unwrap().map;
    let cell = |x: Metres, y: Metres| {
        let thickness = map.cell([x, y].map(|at| (at.0 / study.cell.0) as usize))?.thickness.0;
        Some(Millimetres(change(x.0, y.0, thickness))).filter(|t| !t.0.is_nan())
    };
    ThicknessMap::from_fn(map.shape(), study.cell, cell).unwrap()
}

/// Round shadows over 15 % of the area.
fn add_shadows(x: f64, y: f64, thickness: f64) -> f64 {
    if (x % 2.5 - 1.25).hypot((y + 0.4 * x) % 2.5 - 1.25) < 0.546 { f64::NAN } else { thickness }
}

/// Four standard errors of a rate seen in `trials`, and the rounding of the reference.
#[track_caller]
fn assert_rate(rate: f64, expected: f64, trials: f64) {
    assert_near(rate, expected, 4.0 * (expected * (1.0 - expected) / trials).sqrt() + 0.002);
}

#[test]
fn the_published_study_gives_the_reference_statistics() {
    let mut study = Study::read(concat!(env!("CARGO_MANIFEST_DIR"), "/fields/bjureland-75.toml")).unwrap();
    study.panels = 60_000;
    let result = shotcrete::simulate(&study, &()).unwrap();
    for (tally, [mean, sd, p05, p001]) in [
        (&result.slab, [75.0, 9.51, 60.6, 50.7]),
        (&result.periphery, [75.0, 9.08, 61.1, 51.4]),
        (&result.governing, [72.7, 8.68, 59.4, 50.0]),
    ] {
        assert_near(tally.mean().0, mean, 0.005 * mean);
        assert_near(tally.sd().0, sd, 0.02 * sd);
        assert_near(tally.fractile(0.05).0, p05, 0.005 * p05);
        // Only 60 panels lie below it, which gives a standard error of 0.5 %.
        assert_near(tally.fractile(0.001).0, p001, 0.02 * p001);
    }
    assert_near(result.correlation_of_means().unwrap(), 0.80, 0.01);
    assert_near(result.periphery_governs(), 0.48, 0.013);
    assert_rate(result.share(Verdict::Thin) + result.share(Verdict::Fail), 0.626, 6e4);
}

#[test]
fn five_holes_err_at_the_reference_rates() {
    for (mean, [accepted, thin, when_thin, when_sound]) in
        [(75, [0.193, 0.626, 0.082, 0.621]), (100, [0.706, 0.018, 0.14, 0.284])]
    {
        let holes = shotcrete::simulate(&parse_study(&format!("field.mean_mm = {mean}")), &()).unwrap().five_hole;
        assert_rate(holes.accept_rate(), accepted, 1e5);
        assert_rate(holes.thin_rate(), thin, 1e5);
        assert_rate(holes.accept_when_thin().unwrap(), when_thin, 1e5 * thin);
        assert_rate(holes.reject_when_sound().unwrap(), when_sound, 1e5 * (1.0 - thin));
    }
}

#[test]
fn the_limits_of_theta_and_cov_give_their_closed_forms() {
    let run = |field: &str| {
        shotcrete::simulate(&parse_study(&format!("simulation.panels = 20000\n[field]\n{field}")), &()).unwrap()
    };
    // With θ far beyond the panel, each panel is even, and lognormal like one cell.
    assert_near(run("theta_m = 1000").governing.sd().0, 24.0, 0.7);
    // With independent cells, the slab mean is that of 34² of them.
    assert_near(run("nugget = 1").slab.sd().0, 24.0 / 34.0, 0.015);
    let even = run("cov = 0");
    assert_eq!((even.governing.fractile(0.05), even.share(Verdict::Pass)), (Millimetres(75.0), 1.0));
    assert_near(even.system.mean().get().0, 76.50, 0.005);
}

#[test]
fn fit_recovers_every_model_through_gaps() {
    for model in [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern { smoothness: 1.5 }] {
        let mut study = Study::default();
        study.correlation = Correlation::new(model, Metres(0.8));
        let map = simulate_lining(&study, [80.0, 20.0], add_shadows);
        assert_near(map.statistics().unwrap().coverage, 0.85, 0.005);
        let fit = shotcrete::fit(&map, None).unwrap();
        assert_near(fit.theta.value.0, 0.8, 0.08);
        assert_near(fit.cov.value, 0.32, 0.08 * 0.32);
        assert_eq!((fit.model.to_string(), fit.distribution), (model.to_string(), Distribution::Lognormal));
        assert!(fit.nugget.value < 0.02 && fit.warnings.is_empty(), "{fit}\n{:?}", fit.warnings);
    }
}

#[test]
fn fit_tells_along_from_around_and_finds_the_nugget_and_a_normal_margin() {
    let text = "[field]\ntheta_along_m = 1.5\ntheta_around_m = 0.5\nnugget = 0.2\ncov = 0.15\ndistribution = 'normal'";
    let fit = shotcrete::fit(&simulate_lining(&parse_study(text), [80.0, 20.0], add_shadows), None).unwrap();
    assert_near(fit.theta_along.value.0, 1.5, 0.15);
    assert_near(fit.theta_around.value.0, 0.5, 0.05);
    assert_near(fit.nugget.value, 0.2, 0.03);
    assert_eq!(fit.distribution, Distribution::Normal);
    let reparsed = parse_study(&fit.to_study());
    assert_near(reparsed.correlation.theta_along.0, fit.theta_along.value.0, 1e-4);
    assert_eq!(reparsed.distribution, fit.distribution);
    assert_eq!(reparsed.correlation.model.to_string(), fit.model.to_string());
}

#[test]
fn the_95_percent_intervals_have_nominal_coverage() {
    let fit = |seed| {
        let study = parse_study(&format!("[simulation]\ncell_m = 0.1\nseed = {seed}"));
        shotcrete::fit(&simulate_lining(&study, [40.0, 20.0], add_shadows), None).unwrap()
    };
    let fits: Vec<Fit> = (0..100).map(fit).collect();
    fn contains_truth<T: PartialOrd>(estimate: Estimate<T>, truth: T) -> f64 {
        f64::from(u8::from(estimate.low <= truth && truth <= estimate.high))
    }
    // Three standard errors of 100 trials.
    assert_near(mean(fits.iter().map(|fit| contains_truth(fit.theta, Metres(0.8)))), 0.95, 0.066);
    assert_near(mean(fits.iter().map(|fit| contains_truth(fit.cov, 0.32))), 0.95, 0.066);
    assert_near(mean(fits.iter().map(|fit| contains_truth(fit.mean, Millimetres(75.0)))), 0.95, 0.066);
}

#[test]
fn fit_warns_of_a_small_map_a_trend_and_bare_rock() {
    let warns = |size: [f64; 2], change: fn(f64, f64, f64) -> f64, expected: &str| {
        let fit = shotcrete::fit(&simulate_lining(&Study::default(), size, change), None).unwrap();
        assert!(fit.warnings.iter().any(|warning| warning.contains(expected)), "{:?}", fit.warnings);
        fit
    };
    warns([3.0, 3.0], |_, _, t| t, "too small for θ");
    warns([40.0, 15.0], |x, _, t| t * (0.7 + 0.015 * x), "trend");
    warns([40.0, 15.0], |_, y, t| t * (0.8 + 0.008 * (y - 7.5).powi(2)), "trend");
    let bare = warns([40.0, 15.0], |x, _, t| if x < 4.0 { 0.0 } else { t }, "bare rock");
    assert_eq!(bare.bare_cells, 80 * 300);
    assert_near(bare.mean.value.0, 0.9 * 75.0, 2.5);
}

#[test]
fn the_estimate_of_an_unverified_panel_has_90_percent_coverage() {
    let (mut inside, mut widths) = (Vec::new(), Vec::new());
    for model in ["gaussian", "exponential"] {
        let study = parse_study(&format!("field.model = '{model}'"));
        let check = |change: fn(f64, f64, f64) -> f64| {
            shotcrete::check_map(simulate_lining(&study, [34.0, 17.0], change), &CheckOptions::default()).unwrap()
        };
        let (whole, shaded) = (check(|_, _, t| t), check(|_, y, t| if y % 3.4 < 0.7 { f64::NAN } else { t }));
        for (truth, panel) in whole.panels().iter().zip(shaded.panels()) {
            assert_eq!(panel.estimate.is_some(), panel.assessment.verdict() == Verdict::Unverified);
            if let Some([low, high]) = panel.estimate {
                inside.push(f64::from(u8::from((low..=high).contains(&truth.assessment.governing().unwrap()))));
                widths.push(high.0 - low.0);
            }
        }
    }
    assert_eq!(inside.len(), 200);
    assert_near(mean(inside), 0.9, 0.065);
    // With nothing measured the range would be 3.29 × 8.68 mm wide.
    assert!(mean(widths) < 0.7 * 3.29 * 8.68);
}

#[test]
fn a_simulated_map_honours_holes_and_is_read_by_check_and_fit() {
    let dir = TestDirectory::new();
    dir.write("holes.csv", "chainage_m;arc_m;thickness_mm\n1,025;2,025;40\n1,625;2,025;120\n");
    dir.run_ok("simulate --map 20x10 --holes holes.csv --out lining");
    let map = dir.read_text("lining/thickness.csv");
    assert!(map.contains("1.0250,2.0250,40.00") && map.contains("1.6250,2.0250,120.00"));
    let fit = dir.run_json("fit lining/thickness.csv --out fitted");
    let check = dir.run_json("check --map lining/thickness.csv --out result");
    assert_near(fit["theta_m"].as_f64().unwrap(), 0.8, 0.12);
    assert!(["mean_mm", "cov", "theta_m", "intervals_95"].iter().all(|key| fit[key] == check["fit"][key]));
    let reparsed = dir.run_json("simulate fitted/study.toml --panels 5000");
    assert_near(reparsed["slab_mm"]["mean"].as_f64().unwrap(), fit["mean_mm"].as_f64().unwrap(), 0.6);
    dir.assert_error("simulate --map 5x5 --out result", "output_has_check", &[]);
}

#[test]
fn a_seed_gives_the_same_result_with_any_number_of_threads() {
    let dir = TestDirectory::new();
    let run = |arguments: &str, threads: &str| {
        let output = dir.command(arguments).env("RAYON_NUM_THREADS", threads).output().unwrap();
        assert!(output.status.success());
        output.stdout
    };
    assert_eq!(run("simulate --panels 20000 --json", "1"), run("simulate --panels 20000 --json", "5"));
    assert_ne!(run("simulate --panels 100", "2"), run("simulate --panels 100 --seed 2", "2"));
    for threads in ["1", "5"] {
        run(&format!("simulate --map 30x20 --model exponential --out {threads}"), threads);
    }
    assert!(dir.read_bytes("1/thickness.csv") == dir.read_bytes("5/thickness.csv"));
}

#[test]
fn every_ready_study_runs_and_a_sweep_leaves_no_stale_chart() {
    let dir = TestDirectory::new();
    for name in ["design-chart", "bjureland-75", "stockholm-50", "stockholm-75", "stockholm-100"] {
        std::fs::copy(format!("{}/fields/{name}.toml", env!("CARGO_MANIFEST_DIR")), dir.path("study.toml")).unwrap();
        let result = dir.run_json("simulate study.toml --panels 300 --out plots");
        let swept = name == "design-chart";
        assert_eq!(result["sweep"].as_array().unwrap().len(), 54 * usize::from(swept));
        assert_eq!(dir.path("plots/chart.png").exists(), swept);
    }
}

#[test]
fn invalid_field_values_are_reported_with_name_and_limit() {
    let dir = TestDirectory::new();
    for (arguments, expected) in [
        ("--theta 0", ["theta is 0", "0.01 to 1000 m"]),
        ("--theta NaN", ["theta is NaN", "0.01 to 1000 m"]),
        ("--cov -0.1", ["cov is -0.1", "0 to 2"]),
        ("--cell inf", ["cell is inf", "0.005 to 0.5 m"]),
        ("--panels 0", ["panels is 0", "1 to 1000000000"]),
        ("--sweep-cov 0.2,7", ["cov is 7", "0 to 2"]),
        ("--map 0x20 --out out", ["length is 0", "0.1 to 10000 m"]),
    ] {
        dir.assert_error(&format!("simulate {arguments}"), "out_of_range", &expected);
    }
    dir.assert_error("simulate --map 9000x9000 --out out", "map_size_invalid", &["180000 × 180000", "50000000"]);
    dir.assert_error("simulate --model spherical --theta 900 --map 340x300 --out out", "field_too_large", &["900"]);
    dir.write("study.toml", "[field]\ntheta = 0.8\n");
    dir.assert_error("simulate study.toml", "key_unknown", &["study.toml, line 2", "`theta_m`", "[field]"]);
    assert!(dir.run_json("simulate --theta 0.1 --panels 10")["warnings"].to_string().contains("too coarse"));
}
