//! The random-field commands.

use crate::output::{CommandResult, Output, to_output};
use crate::study::StudyArgs;
use clap::Args;
use shotcrete::units::Metres;
use shotcrete::{Model, Progress, Study};
use std::path::PathBuf;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SimulateArgs {
    /// The mean thickness, in millimetres [default: 75]
    #[arg(long, value_name = "MM")]
    mean: Option<f64>,
    #[command(flatten)]
    study: StudyArgs,
    /// How many panels to simulate [default: 100000]
    #[arg(long, value_name = "N", conflicts_with = "map", value_parser = parse_count)]
    panels: Option<u64>,
    /// Drilled holes to honour: chainage_m, arc_m and thickness_mm, from the corner of the panel or map
    #[arg(long, value_name = "FILE")]
    holes: Option<PathBuf>,
    /// Repeat for each of these θ, in metres, and draw a design chart
    #[arg(long, value_name = "M,M,..", value_delimiter = ',', conflicts_with = "map")]
    sweep_theta: Option<Vec<f64>>,
    /// Repeat for each of these COVs
    #[arg(long, value_name = "X,X,..", value_delimiter = ',', conflicts_with = "map")]
    sweep_cov: Option<Vec<f64>>,
    /// Repeat for each of these bolt spacings, in metres
    #[arg(long, value_name = "M,M,..", value_delimiter = ',', conflicts_with = "map")]
    sweep_spacing: Option<Vec<f64>>,
    /// Write one map of this length and width, in metres, in place of the study
    #[arg(long, value_name = "LxW", requires = "out", value_parser = parse_size, allow_hyphen_values = true)]
    map: Option<[f64; 2]>,
    /// The folder for the plots, or for the map
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn parse_size(text: &str) -> Result<[f64; 2], &'static str> {
    let sides = text
        .split_once(['x', 'X', '×'])
        .and_then(|(length, width)| Some([length.trim().parse().ok()?, width.trim().parse().ok()?]));
    sides.ok_or("give the length and the width in metres, as in 60x20")
}

/// Also reads `1e6`.
pub fn parse_count(text: &str) -> Result<u64, &'static str> {
    let integer = text.parse::<f64>().ok().filter(|number| *number >= 0.0 && number.fract() == 0.0);
    integer.map(|number| number as u64).ok_or("give a whole number from 1 to 1000000000")
}

#[derive(Args)]
pub struct FitArgs {
    /// A table of chainage_m, arc_m and thickness_mm, such as the thickness.csv of a check
    map: PathBuf,
    /// gaussian, exponential, spherical or matern [default: the one that fits best]
    #[arg(long, value_name = "NAME")]
    model: Option<Model>,
    /// The folder for the study file and the plots
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn read_study(args: &SimulateArgs) -> shotcrete::Result<Study> {
    let mut study = args.study.read(args.mean)?;
    study.panels = args.panels.unwrap_or(study.panels);
    study.holes = args.holes.clone();
    let metres = |values: &Option<Vec<f64>>| values.as_ref().map(|values| values.iter().copied().map(Metres).collect());
    study.sweep.theta = metres(&args.sweep_theta).unwrap_or(study.sweep.theta);
    study.sweep.spacing = metres(&args.sweep_spacing).unwrap_or(study.sweep.spacing);
    study.sweep.cov = args.sweep_cov.clone().unwrap_or(study.sweep.cov);
    Ok(study)
}

pub fn run_simulate(args: SimulateArgs, progress: &dyn Progress) -> CommandResult {
    let study = read_study(&args)?;
    args.out.iter().try_for_each(shotcrete::probe_folder)?;
    if let Some(([length, width], out)) = args.map.zip(args.out.as_ref()) {
        progress.begin("Simulating the lining", 1);
        let lining = shotcrete::simulate_map(&study, Metres(length), Metres(width))?;
        lining.write(out, progress)?;
        return Ok(to_output!(lining).with_path("Map", Some(out), "thickness.csv"));
    }
    let result = shotcrete::simulate(&study, progress)?;
    to_output!(result, args.out, "Plots", "")
}

pub fn run_fit(args: FitArgs) -> CommandResult {
    let fit = shotcrete::fit_file(&args.map, args.model)?;
    to_output!(fit, args.out, "Study", "study.toml")
}
