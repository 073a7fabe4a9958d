//! The commands that assess a measured lining.

use crate::design_file::DesignFile;
use crate::output::{CommandResult, Output, VerdictArgs, create_usage_error};
use crate::profile::ProfileFile;
use clap::{Args, ValueEnum};
use shotcrete::units::{CubicMetres, Metres};
use shotcrete::{Check, CheckOptions, Design, Export, HoleReference, MergeOptions, Method, Progress, Stretch, Unit};
use std::path::PathBuf;

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// The shortest distance to the rock
    Shortest,
    /// Square to the finished surface, as a hole is drilled
    Normal,
}

/// How two scans are laid out and brought together.
#[derive(Args)]
struct SurveyArgs {
    /// The side of a map cell, in metres
    #[arg(long, value_name = "M", default_value_t = CheckOptions::default().cell.0, allow_negative_numbers = true)]
    cell: f64,
    /// Check only this stretch, in metres
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    chainage: Option<Stretch>,
    /// The project's centre line, as a table of points or LandXML [default: found from the scans, with chainage 0 at one end]
    #[arg(long, value_name = "FILE")]
    axis: Option<PathBuf>,
    /// A stretch of chainage that was not sprayed between the scans, to register them on
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    stable: Option<Stretch>,
    /// Points picked in both scans, as rock_x, rock_y, rock_z, lining_x, lining_y, lining_z
    #[arg(long, value_name = "FILE")]
    control: Option<PathBuf>,
    /// Take the scans' coordinates as they are [default: they are registered on what did not change]
    #[arg(long, conflicts_with_all = ["stable", "control"])]
    no_register: bool,
    /// The scans also hold earlier lining, which is not to be judged
    #[arg(long, conflicts_with = "stable")]
    round: bool,
    /// The chainage at which the earlier lining ends [default: with --round, its smoothness must show that]
    #[arg(long, value_name = "M", allow_negative_numbers = true, conflicts_with = "stable", value_parser = parse_chainage)]
    lined_to: Option<f64>,
    /// The scans' unit: m, cm, mm, ft or us-ft. Results are in metres [default: what the files say, or else m]
    #[arg(long, value_name = "UNIT")]
    unit: Option<Unit>,
}

pub fn parse_chainage(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|chainage: &f64| chainage.is_finite()).ok_or("give a chainage in metres, as in 1240.5")
}

impl SurveyArgs {
    fn into_options(self, design: &DesignFile) -> shotcrete::Result<CheckOptions> {
        let mut options = CheckOptions::default();
        options.design = design.read()?;
        options.cell = Metres(self.cell);
        options.chainage = self.chainage;
        options.axis = self.axis;
        options.stable = self.stable;
        options.control = self.control;
        options.unit = self.unit;
        options.register = !self.no_register;
        options.round = self.round;
        options.lined_to = self.lined_to.map(Metres);
        Ok(options)
    }
}

/// What is made of a check.
#[derive(Args)]
struct ResultArgs {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Further files, separated by commas: ply, dxf (respray outlines), plots (PNG and SVG), panel-N (one panel's cells)
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    export: Vec<Export>,
    /// The concrete delivered for this lining, in m³, to give the rebound
    #[arg(long, value_name = "M3", value_parser = parse_volume, allow_negative_numbers = true)]
    delivered: Option<f64>,
    /// Give this many of the worst panels a second opinion, by plate collapse and debonding. A doubt from it prevents a pass
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=1000))]
    refine: u16,
    #[command(flatten)]
    verdict: VerdictArgs,
}

/// Validated here so that a typo is reported before the scans are read.
fn parse_volume(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|volume| (0.001..=1e7).contains(volume)).ok_or("give cubic metres above 0, as in 42.5")
}

#[derive(Args)]
pub struct CheckArgs {
    /// The scan before spraying: LAS, LAZ, E57, PLY, OBJ, STL, PTS, PTX, PCD or text, or a folder of stations
    #[arg(required_unless_present = "map")]
    rock: Option<PathBuf>,
    /// The scan after spraying
    #[arg(required_unless_present = "map")]
    lining: Option<PathBuf>,
    /// A table of chainage_m, arc_m and thickness_mm, in place of the two scans
    #[arg(long, value_name = "FILE", conflicts_with_all = ["rock", "lining", "cell", "method", "axis", "control", "unit", "no_register", "round", "lined_to", "profile"])]
    map: Option<PathBuf>,
    /// A table of bolt heads, as x, y, z in any order of rows [default: the worst placement of a panel decides]
    #[arg(long, value_name = "FILE")]
    bolts: Option<PathBuf>,
    /// Find the bolts in the scans, and make the panels from them. With --bolts, name the listed bolts that are not seen
    #[arg(long, conflicts_with = "map")]
    find_bolts: bool,
    /// A drilling log, as for `shotcrete holes`, to put in the report. Holes that contradict the scan prevent a pass
    #[arg(long, value_name = "FILE")]
    holes: Option<PathBuf>,
    #[command(flatten)]
    design: DesignFile,
    /// How thickness is measured
    #[arg(long, value_enum, default_value = "shortest")]
    method: MethodName,
    #[command(flatten)]
    survey: SurveyArgs,
    #[command(flatten)]
    profile: ProfileFile,
    #[command(flatten)]
    result: ResultArgs,
}

#[derive(Args)]
pub struct MergeArgs {
    /// Folders that `shotcrete check` wrote, with a common chainage
    #[arg(required = true, value_name = "RESULT")]
    results: Vec<PathBuf>,
    /// A table of bolt heads [default: those of the results]
    #[arg(long, value_name = "FILE")]
    bolts: Option<PathBuf>,
    /// The design file [default: the values that the results were made with]
    #[arg(long, value_name = "FILE")]
    design: Option<PathBuf>,
    /// Let a later result's reading replace an earlier one's, as after a respray [default: the thinner counts]
    #[arg(long)]
    supersede: bool,
    #[command(flatten)]
    result: ResultArgs,
}

#[derive(Args)]
pub struct HolesArgs {
    /// The drilling log: a table of thickness_mm with x, y, z or chainage_m, arc_m, and if known hole, group and required_mm
    log: PathBuf,
    /// The scan before spraying [default: the holes are judged, and compared with nothing]
    #[arg(requires = "lining")]
    rock: Option<PathBuf>,
    /// The scan after spraying
    lining: Option<PathBuf>,
    /// The thickness.csv of a check with --method normal, in place of the two scans
    #[arg(long, value_name = "FILE", conflicts_with_all = ["rock", "lining", "cell", "axis", "control", "unit", "no_register", "round", "lined_to"])]
    map: Option<PathBuf>,
    #[command(flatten)]
    design: DesignFile,
    #[command(flatten)]
    survey: SurveyArgs,
    /// The folder for the tables and the plot [default: only the answer is printed]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Exit with status 1 unless every group is accepted and the holes do not contradict the scan
    #[arg(long)]
    strict: bool,
}

pub fn run_check(args: CheckArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = args.survey.into_options(&args.design)?;
    options.bolts = args.bolts;
    options.find_bolts = args.find_bolts;
    options.holes = args.holes;
    options.profile = args.profile.into_profile();
    options.method = match args.method {
        MethodName::Shortest => Method::Shortest,
        MethodName::Normal => Method::Normal,
    };
    shotcrete::probe_folder(&args.result.out)?;
    let check = match (args.map, args.rock.zip(args.lining)) {
        (Some(map), _) => shotcrete::check_map_file(map, &options, progress)?,
        (None, Some((rock, lining))) => shotcrete::check_scans(rock, lining, &options, progress)?,
        (None, None) => return Err(create_usage_error("nothing to check", "Give two scans, or --map")),
    };
    write_results(check, &args.result, progress)
}

pub fn run_merge(args: MergeArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = MergeOptions::default();
    options.design = args.design.map(Design::read).transpose()?;
    options.supersede = args.supersede;
    options.bolts = args.bolts;
    shotcrete::probe_folder(&args.result.out)?;
    write_results(shotcrete::merge(&args.results, &options, progress)?, &args.result, progress)
}

fn write_results(mut check: Check, args: &ResultArgs, progress: &dyn Progress) -> CommandResult {
    args.delivered.map(|volume| check.set_delivered_volume(CubicMetres(volume))).transpose()?;
    if args.refine > 0 {
        check.refine(args.refine.into(), progress)?;
    }
    check.write_with(&args.out, &args.export, progress)?;
    Ok(args.verdict.format_check(&check, Some(&args.out)))
}

pub fn run_holes(args: HolesArgs, progress: &dyn Progress) -> CommandResult {
    let options = args.survey.into_options(&args.design)?;
    args.out.as_ref().map(shotcrete::probe_folder).transpose()?;
    let reference = match (&args.map, args.rock.as_ref().zip(args.lining.as_ref())) {
        (Some(map), _) => HoleReference::Map(map),
        (None, Some((rock, lining))) => HoleReference::Scans(rock, lining),
        (None, None) => HoleReference::None,
    };
    let holes = shotcrete::check_holes(&args.log, reference, &options, progress)?;
    args.out.as_ref().map(|out| holes.write(out)).transpose()?;
    let (warnings, rejected) = (holes.warnings().to_vec(), args.strict && !holes.is_accepted());
    Ok(Output { warnings, rejected, ..Output::new(&holes, holes.to_json()) }.with_path(
        "Files",
        args.out.as_deref(),
        "",
    ))
}
