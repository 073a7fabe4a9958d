//! From two scans to a verdict for every panel: `cargo run --release --example scan_to_verdict`.

use shotcrete::{CheckOptions, Design, SynthOptions, Verdict};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A simulated tunnel stands in for the scanner's files.
    let directory = tempfile::tempdir()?;
    let file = |name| directory.path().join(name);
    shotcrete::synth(directory.path(), &SynthOptions::default(), &())?;

    let mut options = CheckOptions::default();
    options.design = Design::read(file("design.toml"))?;
    options.bolts = Some(file("bolts.csv"));
    let check = shotcrete::check_scans(file("rock.laz"), file("shotcrete.laz"), &options, &())?;

    println!("{}", check.headline());
    check.diagnostics().for_each(|diagnostic| println!("{}: {diagnostic}", diagnostic.code()));
    for panel in check.panels().iter().filter(|panel| panel.assessment.verdict() != Verdict::Pass) {
        let governing = panel.assessment.governing().map_or("not measured".into(), |t| format!("{t:.0}"));
        println!("chainage {:.1}, arc {:.1}: {}, {governing}", panel.chainage, panel.arc, panel.assessment.verdict());
    }
    Ok(())
}
