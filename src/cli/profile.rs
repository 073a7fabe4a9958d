//! The command that compares an excavation with its design profile.

use crate::output::{CommandResult, Output};
use clap::Args;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Clearance, DesignProfile, ProfileOptions, Progress, Stretch, Unit};
use std::path::PathBuf;

/// The design profile, and how it is applied.
#[derive(Args)]
pub struct ProfileFile {
    /// The line that the rock is to be excavated to: a table of offset_m and height_m from the axis, or a DXF
    #[arg(long, value_name = "FILE", requires = "axis")]
    profile: Option<PathBuf>,
    /// The profile stands vertical [default: square to the axis]
    #[arg(long, requires = "profile")]
    plumb: bool,
    /// Compare the floor with the profile too; it must be cleaned to the rock
    #[arg(long, requires = "profile")]
    invert: bool,
    /// How far rock or lining may stand inside its line without being listed, in millimetres [default: 0]
    #[arg(long, value_name = "MM", requires = "profile", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// How far outside the profile the pay line runs, in millimetres
    #[arg(long, value_name = "MM", requires = "profile", allow_negative_numbers = true)]
    pay_line: Option<f64>,
    /// The distance between the profile's cross-sections, in metres [default: 1]
    #[arg(long, value_name = "M", requires = "profile", allow_negative_numbers = true)]
    interval: Option<f64>,
}

impl ProfileFile {
    pub fn into_profile(self) -> Option<DesignProfile> {
        let mut design = DesignProfile::new(self.profile?);
        design.plumb = self.plumb;
        design.invert = self.invert;
        design.tolerance = self.tolerance.map_or(design.tolerance, Millimetres);
        design.pay_line = self.pay_line.map(Millimetres);
        design.interval = self.interval.map_or(design.interval, Metres);
        Some(design)
    }
}

#[derive(Args)]
pub struct ProfileArgs {
    /// The scan: LAS, LAZ, E57, PLY, OBJ, STL, PTS, PTX, PCD or text, or a folder of stations
    scan: PathBuf,
    /// The project's centre line with its heights, as a table of points or LandXML
    #[arg(long, value_name = "FILE")]
    axis: PathBuf,
    #[command(flatten)]
    design: ProfileFile,
    /// The side of a map cell, in metres
    #[arg(long, value_name = "M", default_value_t = ProfileOptions::default().cell.0, allow_negative_numbers = true)]
    cell: f64,
    /// Compare this stretch, in metres [default: all that the scan covers]
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    chainage: Option<Stretch>,
    /// The scan's unit: m, cm, mm, ft or us-ft. Results are in metres [default: what the file says, or else m]
    #[arg(long, value_name = "UNIT")]
    unit: Option<Unit>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Exit with status 1 if there is a tight spot, or a gap that could hide one
    #[arg(long)]
    strict: bool,
}

pub fn run(args: ProfileArgs, progress: &dyn Progress) -> CommandResult {
    let design = args.design.into_profile().expect("clap requires --profile");
    let mut options = ProfileOptions::default();
    options.cell = Metres(args.cell);
    options.chainage = args.chainage;
    options.unit = args.unit;
    shotcrete::probe_folder(&args.out)?;
    let result = shotcrete::profile(&args.scan, &args.axis, &design, &options, progress)?;
    progress.begin("Writing the results", 1);
    result.write(&args.out)?;
    let rejected = args.strict && result.clearance() != Clearance::Clear;
    let output = Output { warnings: result.warnings(), rejected, ..Output::new(&result, result.to_json()) };
    Ok(output.with_path("Report", Some(&args.out), "report.html"))
}
