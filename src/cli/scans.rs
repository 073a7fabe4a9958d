//! The commands that describe and make scans.

use crate::output::{CommandResult, Output};
use clap::Args;
use serde_json::json;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Progress, SynthOptions};
use std::path::PathBuf;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SynthArgs {
    /// The folder for the files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The tunnel's length, in metres
    #[arg(long, value_name = "M", default_value_t = SynthOptions::default().length.0)]
    length: f64,
    /// Its width, in metres
    #[arg(long, value_name = "M", default_value_t = SynthOptions::default().width.0)]
    width: f64,
    /// Points a square metre in each scan
    #[arg(long, value_name = "N", default_value_t = SynthOptions::default().density)]
    density: f64,
    /// The scanner's standard deviation, in millimetres
    #[arg(long, value_name = "MM", default_value_t = SynthOptions::default().noise.0)]
    noise: f64,
    /// The lining's mean thickness, in millimetres
    #[arg(long, value_name = "MM", default_value_t = SynthOptions::default().mean.0)]
    mean: f64,
    /// The thickness's coefficient of variation
    #[arg(long, value_name = "X", default_value_t = SynthOptions::default().cov)]
    cov: f64,
    /// The thickness's scale of fluctuation, in metres
    #[arg(long, value_name = "M", default_value_t = SynthOptions::default().theta.0)]
    theta: f64,
    /// Leave out the thin patch that makes one panel fail
    #[arg(long)]
    no_thin_patch: bool,
    /// Break the rock into flat facets, with ledges between them
    #[arg(long)]
    jointed: bool,
    /// Add a side drive and a floor, and put the thin patch on the brow
    #[arg(long)]
    junction: bool,
    /// Drive the tunnel in this many rounds, and write the scans of each, for `shotcrete project`
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    rounds: u32,
    /// The same seed gives the same scans
    #[arg(long, value_name = "N", default_value_t = SynthOptions::default().seed)]
    seed: u64,
    /// Replace files of the same names
    #[arg(long)]
    force: bool,
}

pub fn run_synth(args: SynthArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = SynthOptions::default();
    options.length = Metres(args.length);
    options.width = Metres(args.width);
    options.density = args.density;
    options.noise = Millimetres(args.noise);
    options.mean = Millimetres(args.mean);
    options.cov = args.cov;
    options.theta = Metres(args.theta);
    options.thin_patch = !args.no_thin_patch;
    options.jointed = args.jointed;
    options.junction = args.junction;
    options.rounds = args.rounds;
    options.seed = args.seed;
    options.overwrite = args.force;
    let points = shotcrete::synth(&args.out, &options, progress)?;
    let to_path = |name: &str| args.out.join(name).display().to_string();
    let design = to_path("design.toml");
    if args.rounds > 0 {
        let [axis, rock, lining, bolts] = ["axis.csv", "1-rock.laz", "1-lining.laz", "1-bolts.csv"].map(to_path);
        let text = format!(
            "Wrote the simulated scans of each round. Begin with\n  \
             shotcrete project init tunnel --axis {axis} --design {design}\n  \
             shotcrete project add tunnel R1 --rock {rock} --lining {lining} --bolts {bolts}"
        );
        let json = json!({ "simulated": true, "rounds": args.rounds, "axis": axis, "design": design });
        return Ok(Output::from_value(text, &json));
    }
    let [rock, lining, bolts] = ["rock.laz", "shotcrete.laz", "bolts.csv"].map(to_path);
    let text = format!(
        "Wrote two simulated scans of {points} points each. Check them with\n  \
         shotcrete check {rock} {lining} --bolts {bolts} --design {design} --out result"
    );
    let json = json!({ "simulated": true, "points": points, "rock": rock, "lining": lining, "bolts": bolts, "design": design });
    Ok(Output::from_value(text, &json))
}
