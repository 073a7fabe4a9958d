//! The commands that turn test results into design values.

use crate::design_file::DesignFile;
use crate::output::{CommandResult, Output, create_usage_error};
use clap::{ArgGroup, Args, Subcommand, ValueEnum};
use itertools::Itertools;
use serde_json::{Value, json};
use shotcrete::lab::{self, BeamOptions, Curve, PanelTest, Rating, Side};
use shotcrete::units::{Gigapascals, KilogramsPerCubicMetre, Kilonewtons, Metres, Millimetres};
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum Command {
    /// Toughness indices, residual factors and residual strength from beams' load-deflection files
    #[command(
        after_help = "With three or more beams it also gives their fractiles. Example:\n  shotcrete lab beam beam-1.csv beam-2.csv beam-3.csv"
    )]
    Beam(BeamArgs),
    /// The plastic moment from panel tests, whether they are ductile, and what the other tests would give
    #[command(after_help = "Example:\n  shotcrete lab panel --test astm-c1550 24.1 26.0 22.8")]
    Panel(PanelTestArgs),
    /// Characteristic values of a series of results
    #[command(after_help = "Example:\n  shotcrete lab series 0.9 0.7 1.1 0.8 1.0")]
    Series {
        /// Three or more results, in any one unit
        #[arg(required = true, value_name = "VALUE", value_parser = parse_number, allow_negative_numbers = true)]
        values: Vec<f64>,
        /// High values are the unfavourable ones, as for Poisson's ratio
        #[arg(long)]
        upper: bool,
    },
    /// The rock mass's modulus from GSI, RMR or Q
    #[command(after_help = "Example:\n  shotcrete lab rock --q 4 --intact 62 55 58 --half-casts 120 200")]
    Rock(RockArgs),
    /// The rock's design density
    #[command(after_help = "Example:\n  shotcrete lab density 2650 2710 2690")]
    Density {
        /// Three or more samples' densities, in kilograms a cubic metre
        #[arg(required = true, value_name = "KG_M3", value_parser = parse_number, allow_negative_numbers = true)]
        samples: Vec<f64>,
        #[command(flatten)]
        design: DesignFile,
    },
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct BeamArgs {
    /// Tables of deflection_mm and load_kn, one for each beam
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Between the supports, in millimetres; the loads are at its third points
    #[arg(long, value_name = "MM", default_value_t = BeamOptions::default().span.0)]
    span: f64,
    /// The beam's width, in millimetres
    #[arg(long, value_name = "MM", default_value_t = BeamOptions::default().width.0)]
    width: f64,
    /// Its depth, in millimetres
    #[arg(long, value_name = "MM", default_value_t = BeamOptions::default().depth.0)]
    depth: f64,
    /// The load at first crack of a single beam, in kilonewtons [default: found from the curve]
    #[arg(long, value_name = "KN")]
    first_crack: Option<f64>,
    /// The residual strength is the least from 0.5 mm to this deflection, in millimetres
    #[arg(long, value_name = "MM", default_value_t = BeamOptions::default().residual_to.0)]
    residual_to: f64,
}

#[derive(Clone, Copy, ValueEnum)]
enum TestName {
    /// The square panel, F = 10 m
    #[value(name = "en-14488-5")]
    Square,
    /// The square panel with its corners lifting, F = 8 m
    #[value(name = "en-14488-5-lifted")]
    Lifted,
    /// The round panel, F = 3√3 m
    #[value(name = "astm-c1550")]
    Round,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct PanelTestArgs {
    /// Each panel's peak load in kilonewtons, or its table of deflection_mm and load_kn
    #[arg(required = true, value_name = "KN|FILE")]
    panels: Vec<PathBuf>,
    /// The test
    #[arg(long, value_enum)]
    test: TestName,
    /// The panels' thickness, in millimetres [default: 100, or 75 for the round panel]
    #[arg(long, value_name = "MM")]
    thickness: Option<f64>,
    /// Each panel's load at first crack, in kilonewtons, for the ductility test [default: found from its table]
    #[arg(long, value_name = "KN,KN", value_delimiter = ',')]
    first_crack: Vec<f64>,
    #[command(flatten)]
    design: DesignFile,
}

#[derive(Args)]
#[command(allow_negative_numbers = true, group = ArgGroup::new("rating").required(true), group = ArgGroup::new("blast").required(true))]
pub struct RockArgs {
    /// The geological strength index
    #[arg(long, group = "rating", value_name = "X")]
    gsi: Option<f64>,
    /// The rock mass rating of 1989
    #[arg(long, group = "rating", value_name = "X")]
    rmr: Option<f64>,
    /// The rock mass rating of 1976
    #[arg(long, group = "rating", value_name = "X")]
    rmr76: Option<f64>,
    /// Barton's Q
    #[arg(long, group = "rating", value_name = "X")]
    q: Option<f64>,
    /// The intact samples' moduli, in gigapascals [default: the simplified equation, which needs none]
    #[arg(long, value_name = "GPA", num_args = 1..)]
    intact: Vec<f64>,
    /// The blast disturbance factor, from 0 for excellent blasting to 1
    #[arg(long, group = "blast", value_name = "D")]
    disturbance: Option<f64>,
    /// Or the half casts' visible length and the length that could have been visible, in metres
    #[arg(long, group = "blast", value_names = ["VISIBLE", "POSSIBLE"], num_args = 2, action = clap::ArgAction::Set)]
    half_casts: Vec<f64>,
}

/// Rejects commas, which could be decimal marks or separators.
fn parse_number(text: &str) -> Result<f64, &'static str> {
    text.parse().map_err(|_| "give numbers with decimal points and with spaces between them, as in 0.9 1.1")
}

pub fn run(command: Command) -> CommandResult {
    match command {
        Command::Beam(args) => run_beams(args),
        Command::Panel(args) => run_panels(args),
        Command::Series { values, upper } => {
            Ok(lab::series(&values, if upper { Side::High } else { Side::Low })?.into())
        }
        Command::Rock(args) => run_rock(args),
        Command::Density { samples, design } => {
            Ok(lab::density(&samples.into_iter().map(KilogramsPerCubicMetre).collect_vec(), &design.read()?)?.into())
        }
    }
}

fn run_beams(args: BeamArgs) -> CommandResult {
    if args.first_crack.is_some() && args.files.len() > 1 {
        return Err(create_usage_error("--first-crack belongs to one beam", "Give one file with it"));
    }
    let mut options = BeamOptions::default();
    [options.span, options.width, options.depth, options.residual_to] =
        [args.span, args.width, args.depth, args.residual_to].map(Millimetres);
    options.first_crack = args.first_crack.map(Kilonewtons);
    let beams: Vec<_> = args.files.iter().map(|file| lab::beam(&Curve::read(file)?, &options)).try_collect()?;
    let (mut texts, mut warnings, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    for (file, beam) in args.files.iter().map(|file| file.to_string_lossy()).zip(&beams) {
        texts.push(format!("{file}: {}", if beams.len() == 1 { beam.to_string() } else { beam.headline.clone() }));
        warnings.extend(beam.warnings.iter().map(|warning| format!("{file}: {warning}")));
        let entry = entries.push_mut(json!(beam.result));
        (entry["file"], entry["working"]) = (json!(file), json!(beam.working));
    }
    let mut fractiles = json!({});
    for key in ["flexural_strength_mpa", "residual_strength_mpa", "r10_5", "r30_10"] {
        // Omitting the beams whose test ended early would bias the series towards the better ones.
        let values: Option<Vec<_>> = entries.iter().map(|beam| Some(beam[key].as_f64()?.max(0.0))).collect();
        if let Some(values) = values.filter(|values| values.len() >= 3) {
            let series = lab::series(&values, Side::Low)?;
            texts.push(format!("{key}, {}", series.headline));
            fractiles[key] = json!(series.result);
        }
    }
    let json = json!({ "format_version": 1, "beams": entries, "series": fractiles, "warnings": warnings });
    Ok(Output { warnings, ..Output::from_value(texts.join("\n"), &json) })
}

fn run_panels(args: PanelTestArgs) -> CommandResult {
    let test = match args.test {
        TestName::Square => PanelTest::En14488,
        TestName::Lifted => PanelTest::En14488Lifted,
        TestName::Round => PanelTest::AstmC1550,
    };
    if ![0, args.panels.len()].contains(&args.first_crack.len()) {
        let cause = format!("--first-crack has {} loads for {} panels", args.first_crack.len(), args.panels.len());
        return Err(create_usage_error(cause, "Give one for each, as in 41.5,39.8"));
    }
    let read = |argument: &PathBuf| match argument.to_str().and_then(|text| text.parse().ok()) {
        Some(load) => Ok((Kilonewtons(load), None)),
        None => Curve::read(argument).map(|curve| (curve.peak(), Some(curve))),
    };
    let (peaks, curves): (Vec<_>, Vec<_>) = args.panels.iter().map(read).collect::<Result<_, _>>()?;
    let mut worked =
        lab::panel(test, &peaks, args.thickness.map_or(test.thickness(), Millimetres), &args.design.read()?)?;
    let mut tests = Vec::new();
    for (index, (&peak, curve)) in peaks.iter().zip(&curves).enumerate() {
        let ductility = match args.first_crack.get(index) {
            Some(&load) => Some(Ok(lab::ductility(Kilonewtons(load), peak)?)),
            None => curve.as_ref().map(|curve| lab::ductility(curve.first_crack()?, peak)),
        };
        // A curve that shows no first crack still gives its moment.
        let ductility = ductility.transpose().unwrap_or_else(|error| {
            worked.warnings.push(format!("The ductility of panel {} is not known: {error}", index + 1));
            None
        });
        tests.push(ductility.as_ref().map(|ductility| ductility.result));
        worked.working.extend(ductility.into_iter().flat_map(|ductility| ductility.working));
    }
    if tests.iter().any(Option::is_some) {
        let ductile = tests.iter().flatten().filter(|test| test.ductile).count();
        worked.headline += &format!(" Shown to be ductile: {ductile} of {}.", tests.len());
    }
    let output = Output::from(worked);
    let mut json: Value = serde_json::from_str(&output.json).expect("the library writes valid JSON");
    json["ductility"] = json!(tests);
    Ok(Output { json: format!("{json:#}"), ..output })
}

fn run_rock(args: RockArgs) -> CommandResult {
    let ratings =
        [args.gsi.map(Rating::Gsi), args.rmr.map(Rating::Rmr89), args.rmr76.map(Rating::Rmr76), args.q.map(Rating::Q)];
    let rating = ratings.into_iter().flatten().next().expect("clap requires a rating");
    let disturbance = match args.half_casts[..] {
        [visible, possible] => lab::disturbance(Metres(visible), Metres(possible))?,
        _ => args.disturbance.unwrap_or(f64::NAN),
    };
    Ok(lab::rock_mass(rating, disturbance, &args.intact.into_iter().map(Gigapascals).collect::<Vec<_>>())?.into())
}
