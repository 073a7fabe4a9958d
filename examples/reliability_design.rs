//! The mean to spray for a target reliability: `cargo run --release --example reliability_design`.

use shotcrete::{Design, ReliabilityOptions, Study};

fn main() -> shotcrete::Result<()> {
    let mut study = Study::default();
    study.design = Design::from_toml("bolts.spacing_m = 1.5\nreliability.class = 'RC3'")?;
    let options = ReliabilityOptions::default();

    let specification = shotcrete::specify(&study, &options, &())?;
    println!("{specification}\n");
    specification.warnings.iter().for_each(|warning| println!("warning: {warning}"));

    // What is left of the safety if the crew sprays that mean, but less evenly than was assumed?
    if let Some(mean) = specification.mean() {
        (study.mean, study.cov) = (mean, 0.45);
        println!("\n{}", shotcrete::panel_reliability(&study, &options, &())?);
    }
    Ok(())
}
