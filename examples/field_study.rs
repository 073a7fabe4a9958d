//! How the size of thick and thin patches changes what governs: `cargo run --release --example field_study`.

use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Correlation, Model, Study};

fn main() -> shotcrete::Result<()> {
    let mut study = Study::default();
    (study.mean, study.panels) = (Millimetres(100.0), 20_000);
    for theta in [0.4, 0.8, 1.6].map(Metres) {
        study.correlation = Correlation::new(Model::Gaussian, theta);
        println!("θ = {theta}\n{}\n", shotcrete::simulate(&study, &())?);
    }
    Ok(())
}
