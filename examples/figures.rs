//! Redraws the manual's pictures: `cargo run --release --example figures`.

use shotcrete::{CheckOptions, Design, Study};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scratch = tempfile::tempdir()?;
    let [result, study] = ["result", "study"].map(|name| scratch.path().join(name));
    let mut options = CheckOptions::default();
    options.design = Design::read("scans/design.toml")?;
    options.bolts = Some("scans/bolts.csv".into());
    let check = shotcrete::check_scans("scans/rock.laz", "scans/shotcrete.laz", &options, &())?;
    check.write(&result, &())?;
    check.fit().ok_or("the sample could not be fitted")?.write(&result)?;
    shotcrete::simulate(&Study::read("fields/design-chart.toml")?, &())?.write(&study)?;
    shotcrete::specify(&Study::default(), &Default::default(), &())?.write(&study)?;
    for (directory, name) in [
        (&result, "thickness.png"),
        (&result, "fit.png"),
        (&study, "fields.png"),
        (&study, "chart.png"),
        (&study, "spacing.png"),
    ] {
        std::fs::copy(directory.join(name), format!("figures/{name}"))?;
    }
    Ok(())
}
