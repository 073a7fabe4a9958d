//! Fits many simulated linings of 80 × 20 m with 15 % gaps, and counts how often each interval holds the truth.
//!
//! `cargo run --release --example fit_accuracy [MAPS]`

use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Estimate, Fit, Model, Study, ThicknessMap};

fn simulate_and_fit(study: &Study) -> shotcrete::Result<Fit> {
    let map = shotcrete::simulate_map(study, Metres(80.0), Metres(20.0))?.map;
    let shaded = ThicknessMap::from_fn(map.shape(), study.cell, |x, y| {
        let in_shadow = (x.0 % 2.5 - 1.25).hypot((y.0 + 0.4 * x.0) % 2.5 - 1.25) < 0.546;
        map.cell([x, y].map(|at| (at.0 / study.cell.0) as usize)).filter(|_| !in_shadow).map(|cell| cell.thickness)
    })?;
    shotcrete::fit(&shaded, None)
}

fn contains<T: PartialOrd>(estimate: Estimate<T>, truth: T) -> bool {
    estimate.low <= truth && truth <= estimate.high
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let maps: u64 = std::env::args().nth(1).map_or(Ok(200), |count| count.parse())?;
    println!("model        right model  worst θ  worst COV  interval holds: θ    COV   mean  warned");
    for model in [Model::Gaussian, Model::Exponential, Model::Spherical, Model::Matern { smoothness: 1.5 }] {
        let mut study = Study::default();
        study.correlation.model = model;
        let mut fits = Vec::new();
        for seed in 0..maps {
            study.seed = seed;
            fits.push(simulate_and_fit(&study)?);
        }
        let percent =
            |test: &dyn Fn(&Fit) -> bool| 100.0 * fits.iter().filter(|fit| test(fit)).count() as f64 / maps as f64;
        let worst =
            |ratio: &dyn Fn(&Fit) -> f64| 100.0 * fits.iter().map(|fit| (ratio(fit) - 1.0).abs()).fold(0.0, f64::max);
        println!(
            "{model:12} {:9.1} % {:6.1} % {:8.1} % {:16.1} % {:4.1} % {:4.1} % {:4.1} %",
            percent(&|fit| fit.model.to_string() == model.to_string()),
            worst(&|fit| fit.theta.value.0 / 0.8),
            worst(&|fit| fit.cov.value / 0.32),
            percent(&|fit| contains(fit.theta, Metres(0.8))),
            percent(&|fit| contains(fit.cov, 0.32)),
            percent(&|fit| contains(fit.mean, Millimetres(75.0))),
            percent(&|fit| !fit.warnings.is_empty()),
        );
    }
    Ok(())
}
