//! The commands for choosing a lining.

use crate::design_file::ZonedDesign;
use crate::output::{CommandResult, Output, to_output};
use crate::study::StudyArgs;
use clap::Args;
use serde_json::json;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Design, Error, Progress, ReliabilityOptions, Verdict};
use std::path::PathBuf;

#[derive(Args)]
pub struct CapacityArgs {
    /// The governing thickness, in millimetres
    #[arg(long, value_name = "MM", allow_negative_numbers = true)]
    thickness: f64,
    #[command(flatten)]
    design: ZonedDesign,
    /// Exit with status 1 unless the panel passes
    #[arg(long)]
    strict: bool,
}

#[derive(Args)]
pub struct InitArgs {
    /// The file to write
    #[arg(default_value = "design.toml")]
    file: PathBuf,
    /// Replace the file if it is there
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct MaterialsArgs {
    /// The lining's thickness, in millimetres, which the strength in bending depends on [default: the required thickness]
    #[arg(long, value_name = "MM", allow_negative_numbers = true)]
    thickness: Option<f64>,
    #[command(flatten)]
    design: ZonedDesign,
}

#[derive(Args)]
struct TargetArgs {
    /// The failure probability that one panel may have [default: that of the design's class and working life]
    #[arg(long, value_name = "PF")]
    target: Option<f64>,
    /// Sample until the estimate's coefficient of variation is this
    #[arg(long, value_name = "X", default_value_t = ReliabilityOptions::default().precision)]
    precision: f64,
    /// The length of tunnel to give totals for, in metres
    #[arg(long, value_name = "M", default_value_t = ReliabilityOptions::default().length.0)]
    length: f64,
    /// The lined arc round it, in metres
    #[arg(long, value_name = "M", default_value_t = ReliabilityOptions::default().perimeter.0)]
    perimeter: f64,
}

impl TargetArgs {
    fn to_options(&self) -> ReliabilityOptions {
        let mut options = ReliabilityOptions::default();
        options.target_pf = self.target;
        options.precision = self.precision;
        options.length = Metres(self.length);
        options.perimeter = Metres(self.perimeter);
        options
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ReliabilityArgs {
    /// The mean thickness, in millimetres [default: 75]
    #[arg(long, value_name = "MM")]
    mean: Option<f64>,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    target: TargetArgs,
    /// Sample no more than about this many panels [default: as many as the precision needs]
    #[arg(long, value_name = "N", value_parser = crate::fields::parse_count)]
    panels: Option<u64>,
    /// Exit with status 1 unless the target is met
    #[arg(long)]
    strict: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct DesignArgs {
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    target: TargetArgs,
    /// The length of one round, in metres, for the means at which a whole round passes
    #[arg(long, value_name = "M", default_value_t = ReliabilityOptions::default().round_length.0)]
    round_length: f64,
    /// The folder for the calculation sheet and the chart
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run_capacity(args: CapacityArgs) -> CommandResult {
    let panel = shotcrete::capacity(&args.design.read()?, Millimetres(args.thickness))?;
    Ok(Output { rejected: args.strict && panel.verdict != Verdict::Pass, ..to_output!(panel) })
}

pub fn run_init(args: InitArgs) -> CommandResult {
    let name = args.file.display().to_string();
    if args.file.exists() && !args.force {
        let remedy = "Give another name, or replace it with --force";
        return Err(Error::new("output_exists", "it exists already", remedy).in_file(&args.file));
    }
    Design::write_template(&args.file)?;
    let text = format!("Wrote {name}. Its values are an example: put in the project's own, and pass it with --design.");
    Ok(Output::from_value(text, &json!({ "file": name })))
}

pub fn run_materials(args: MaterialsArgs) -> CommandResult {
    let design = args.design.read()?;
    Ok(shotcrete::materials(&design, args.thickness.map_or(design.required_thickness(), Millimetres))?.into())
}

pub fn run_reliability(args: ReliabilityArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = args.target.to_options();
    options.most_samples = args.panels;
    let mut result = shotcrete::panel_reliability(&args.study.read(args.mean)?, &options, progress)?;
    result.warnings.extend(args.study.warn_of_defaults());
    Ok(Output { rejected: args.strict && !result.meets_target(), ..to_output!(result) })
}

pub fn run_design(args: DesignArgs, progress: &dyn Progress) -> CommandResult {
    let study = args.study.read(None)?;
    args.out.iter().try_for_each(shotcrete::probe_folder)?;
    let mut options = args.target.to_options();
    options.round_length = Metres(args.round_length);
    let mut result = shotcrete::specify(&study, &options, progress)?;
    result.warnings.extend(args.study.warn_of_defaults());
    to_output!(result, args.out, "Sheet", "calculation.html")
}
