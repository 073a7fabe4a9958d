//! The commands that keep a tunnel's rounds.

use crate::output::{CommandResult, Output, VerdictArgs};
use clap::{Args, Subcommand};
use serde_json::json;
use shotcrete::units::{CubicMetres, Metres};
use shotcrete::{AddOptions, Design, Error, Export, Progress, Project, ScanDate, Unit};
use std::path::{Path, PathBuf};

#[derive(Subcommand)]
pub enum Command {
    /// Make a folder that keeps a tunnel's rounds
    #[command(after_help = "Example:\n  shotcrete project init tunnel --axis axis.csv --design design.toml")]
    Init {
        /// The project's folder
        dir: PathBuf,
        /// The tunnel's centre line, as a table of points or LandXML
        #[arg(long, value_name = "FILE")]
        axis: PathBuf,
        /// The design file; see `shotcrete init` [default: example values]
        #[arg(long, value_name = "FILE")]
        design: Option<PathBuf>,
    },
    /// Add a round, a later layer or a respray, and judge that round. It is added whatever its verdict
    #[command(
        after_help = "Examples:\n  shotcrete project add tunnel R1 --rock rock.laz --lining shotcrete.laz --bolts bolts.csv --date 2026-03-02\n  \
                      shotcrete project add tunnel R1 --lining respray.laz --date 2026-03-03 --out result"
    )]
    Add(Box<AddArgs>),
    /// Judge the whole tunnel, and write its report
    #[command(after_help = "Example:\n  shotcrete project report tunnel --out result")]
    Report {
        /// The project's folder
        dir: PathBuf,
        /// The folder for the results
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// A design file to try. The project keeps its own [default: the project's]
        #[arg(long, value_name = "FILE")]
        design: Option<PathBuf>,
        /// Further files, as for `check`
        #[arg(long, value_name = "LIST", value_delimiter = ',')]
        export: Vec<Export>,
        #[command(flatten)]
        verdict: VerdictArgs,
    },
    /// Take a round that was added by mistake out of the judgement. It stays on record, and its stretch stays open
    #[command(
        after_help = "Example:\n  shotcrete project withdraw tunnel R7 --reason \"The scans were of the other tube\""
    )]
    Withdraw {
        /// The project's folder
        dir: PathBuf,
        /// The round's name
        name: String,
        /// Why, for the history
        #[arg(long, value_name = "TEXT")]
        reason: Option<String>,
    },
    /// Replace the project's design file. Every round is then judged by the new one
    #[command(after_help = "Example:\n  shotcrete project design tunnel revision-b.toml")]
    Design {
        /// The project's folder
        dir: PathBuf,
        /// The new design file
        file: PathBuf,
    },
}

#[derive(Args)]
pub struct AddArgs {
    /// The project's folder
    dir: PathBuf,
    /// The round's name
    name: String,
    /// The scan before spraying, which begins a new round
    #[arg(long, value_name = "FILE")]
    rock: Option<PathBuf>,
    /// The scan after spraying. Without --rock, it is a later layer or a respray of the round
    #[arg(long, value_name = "FILE")]
    lining: Option<PathBuf>,
    /// A table of all the round's bolt heads. It replaces any that the round had
    #[arg(long, value_name = "FILE")]
    bolts: Option<PathBuf>,
    /// Find the bolts in the scans, as `check` does
    #[arg(long)]
    find_bolts: bool,
    /// A drilling log, as for `shotcrete holes`, in the project's coordinates
    #[arg(long, value_name = "FILE")]
    holes: Option<PathBuf>,
    /// When the lining was scanned, as 2026-03-02 or 2026-03-02T14:30 [default: it counts after all that was added before]
    #[arg(long, value_name = "DATE")]
    date: Option<ScanDate>,
    /// The concrete delivered for this layer, in m³, to give the rebound
    #[arg(long, value_name = "M3", allow_negative_numbers = true)]
    delivered: Option<f64>,
    /// The scans' unit: m, cm, mm, ft or us-ft [default: what the files say, or else m]
    #[arg(long, value_name = "UNIT")]
    unit: Option<Unit>,
    /// Points picked in both scans of a new round, as for `check`
    #[arg(long, value_name = "FILE")]
    control: Option<PathBuf>,
    /// The chainage at which lining from before the project ends [default: its smoothness must show that]
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = crate::check::parse_chainage)]
    lined_to: Option<f64>,
    /// A design file that replaces the project's, for every round [default: the project's]
    #[arg(long, value_name = "FILE")]
    design: Option<PathBuf>,
    /// A folder for this round's results [default: only the answer is printed]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    verdict: VerdictArgs,
}

pub fn run(command: Command, progress: &dyn Progress) -> CommandResult {
    match command {
        Command::Init { dir, axis, design } => {
            let project = Project::init(&dir, &axis, design.as_deref())?;
            let next = format!("shotcrete project add {} NAME --rock FILE --lining FILE", dir.display());
            let output = format_confirmation(&dir, &format!("The project is made. Add its first round with\n  {next}"));
            Ok(Output { warnings: project.design()?.defaults_notice().into_iter().collect(), ..output })
        }
        Command::Add(args) => run_add(*args, progress),
        Command::Report { dir, out, design, export, verdict } => {
            let (project, design) = (Project::open(&dir)?, design.map(Design::read).transpose()?);
            shotcrete::probe_folder(&out)?;
            let check = project.report(design.as_ref(), progress)?;
            check.write_with(&out, &export, progress)?;
            Ok(verdict.format_check(&check, Some(&out)))
        }
        Command::Withdraw { dir, name, reason } => {
            Project::open(&dir)?.withdraw(&name, reason.as_deref())?;
            let text = format!("Round {name} is withdrawn. Its stretch is open until a later scan covers it.");
            Ok(format_confirmation(&dir, &text))
        }
        Command::Design { dir, file } => {
            Project::open(&dir)?.set_design(&file)?;
            Ok(format_confirmation(&dir, "The design is replaced. The next report judges every round by it."))
        }
    }
}

fn run_add(args: AddArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = AddOptions::default();
    options.rock = args.rock;
    options.lining = args.lining;
    options.bolts = args.bolts;
    options.find_bolts = args.find_bolts;
    options.holes = args.holes;
    options.date = args.date;
    options.delivered = args.delivered.map(CubicMetres);
    options.unit = args.unit;
    options.control = args.control;
    options.lined_to = args.lined_to.map(Metres);
    options.design = args.design;
    let project = Project::open(&args.dir)?;
    args.out.as_ref().map(shotcrete::probe_folder).transpose()?;
    let check = project.add(&args.name, &options, progress)?;
    if let Some(Err(error)) = args.out.as_ref().map(|out| check.write(out, progress)) {
        let cause = "the round was added, but its results were not written";
        return Err(Error::new(error.code(), cause, error.to_string().trim_end_matches('.')));
    }
    Ok(args.verdict.format_check(&check, args.out.as_deref()))
}

fn format_confirmation(directory: &Path, text: &str) -> Output {
    Output::from_value(text, &json!({ "project": directory.display().to_string(), "headline": text }))
}
