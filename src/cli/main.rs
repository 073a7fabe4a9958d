//! The `shotcrete` program: its commands, messages and exit status. A command's flags are in the module that runs it.

#[cfg(feature = "app")]
mod app;
mod check;
mod cracking;
mod design;
mod design_file;
mod fields;
mod lab;
mod mechanics;
mod output;
mod profile;
mod project;
mod scans;
mod study;
mod terminal;

use clap::{CommandFactory, Parser, Subcommand};
use output::{CommandResult, Output, convert_options_to_flags, to_output};
use shotcrete::Progress;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use terminal::TerminalProgress;

const EXIT_REJECTED: u8 = 1;
const EXIT_ERROR: u8 = 2;

/// Checks sprayed concrete tunnel linings from laser scans.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0, the job ran; 1, with --strict, the lining did not pass; 2, the job could not run."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Work in the browser, on a page that only this machine can open
    #[command(after_help = "Example:\n  shotcrete app scans")]
    #[cfg(feature = "app")]
    App(app::AppArgs),
    /// Map the lining's thickness from two scans, and judge every bolt panel
    #[command(
        after_help = "Examples:\n  shotcrete check rock.laz shotcrete.laz --bolts bolts.csv --design design.toml --out result\n  \
                            shotcrete check --map thickness.csv --refine 3 --export dxf,panel-12 --out result"
    )]
    Check(Box<check::CheckArgs>),
    /// Join the results of stretches or rounds, and judge the panels across their seams
    #[command(after_help = "Example:\n  shotcrete merge round-1 round-2 round-3 --out tunnel")]
    Merge(check::MergeArgs),
    /// Judge drilled holes by the five-hole rule, and compare each with the scans
    #[command(
        after_help = "Examples:\n  shotcrete holes drilling.csv rock.laz shotcrete.laz --design design.toml --out result\n  \
                            shotcrete holes drilling.csv"
    )]
    Holes(Box<check::HolesArgs>),
    /// Keep a tunnel's rounds, resprays and history, and report on the whole
    #[command(subcommand)]
    Project(project::Command),
    /// Compare one scan with the design profile: overbreak, underbreak and tight spots
    #[command(
        mut_arg("profile", |flag| flag.required(true)),
        after_help = "Example:\n  shotcrete profile rock.laz --axis axis.csv --profile profile.dxf --pay-line 200 --out result"
    )]
    Profile(profile::ProfileArgs),
    /// Check one panel of a given thickness, and show the working
    #[command(after_help = "Example:\n  shotcrete capacity --thickness 75 --design design.toml")]
    Capacity(design::CapacityArgs),
    /// Write a commented design file to fill in
    #[command(after_help = "Example:\n  shotcrete init design.toml")]
    Init(design::InitArgs),
    /// Find the mean to spray, for the check to pass and for a target reliability, and write the calculation sheet
    #[command(
        after_help = "Flags override the study file. Example:\n  shotcrete design --design design.toml --cov 0.32 --theta 0.8 --out sheet"
    )]
    Design(Box<design::DesignArgs>),
    /// Find how likely a panel is to fail under a loose block, with its thickness a random field
    #[command(
        after_help = "Flags override the study file. Example:\n  shotcrete reliability --design design.toml --mean 100 --cov 0.32 --theta 0.8"
    )]
    Reliability(Box<design::ReliabilityArgs>),
    /// Show the concrete's strengths and stiffness by Eurocode 2
    #[command(after_help = "Example:\n  shotcrete materials --design design.toml --thickness 100")]
    Materials(design::MaterialsArgs),
    /// Turn the results of beam, panel and rock tests into design values
    #[command(subcommand, after_help = "Example:\n  shotcrete lab series 0.9 0.7 1.1 0.8 1.0")]
    Lab(lab::Command),
    /// Simulate linings as random fields, and find the thickness that governs a panel
    #[command(
        after_help = "Flags override the study file. Examples:\n  shotcrete simulate --mean 100 --cov 0.32 --theta 0.8 --out study\n  \
                            shotcrete simulate fields/design-chart.toml --out chart\n  shotcrete simulate --map 60x20 --out lining"
    )]
    Simulate(Box<fields::SimulateArgs>),
    /// Find the mean, the scatter and the scale of fluctuation of a thickness map
    #[command(after_help = "Example:\n  shotcrete fit result/thickness.csv --out fitted")]
    Fit(fields::FitArgs),
    /// Find the load at which one panel collapses in bending, on its real thickness
    #[command(after_help = "Examples:\n  shotcrete slab --map panel.csv --out mechanism\n  \
                            shotcrete slab --map result/thickness.csv --centre 12.4,-1.5 --support bolts --fill nearest")]
    Slab(mechanics::SlabArgs),
    /// Test the minimum rule on simulated slabs, and give its model factor
    #[command(after_help = "Example:\n  shotcrete slab-study fields/slab-study.toml --panels 20 --out study")]
    SlabStudy(mechanics::SeriesArgs),
    /// Find the load at which a block peels the lining from the rock
    #[command(after_help = "Examples:\n  shotcrete debond --thickness 75 --bond 0.8 --modulus 30\n  \
                            shotcrete debond --map result/thickness.csv --centre 12.4,-1.5 --fill bare --out curve")]
    Debond(mechanics::DebondArgs),
    /// Test on simulated linings whether debonding follows the mean thickness and bond, and when a weak patch matters
    #[command(after_help = "Example:\n  shotcrete debond-study fields/debond-study.toml --panels 10 --out study")]
    DebondStudy(mechanics::DebondStudyArgs),
    /// Find whether the cracked lining still holds a block if its bond is lost
    #[command(after_help = "Examples:\n  shotcrete block --thickness 80 --out curve\n  \
                            shotcrete block --thickness 80 --design design.toml --fibres none --restraint 1000")]
    Block(cracking::BlockArgs),
    /// Find when a drying lining cracks, how wide, and how long an unbonded length may be
    #[command(
        after_help = "Examples:\n  shotcrete shrinkage --thickness 75 --humidity 70 --unbonded 1.2 --out curve\n  \
                            shotcrete shrinkage --map result/thickness.csv --unbonded 1.2 --at 14.5 --out drain"
    )]
    Shrinkage(cracking::ShrinkageArgs),
    /// Tell how many points a scan holds, where they are, and in what unit
    #[command(after_help = "Example:\n  shotcrete info rock.e57")]
    Info {
        /// A scan, or a folder of stations
        file: PathBuf,
    },
    /// Write a simulated pair of scans, with bolts and a design file
    #[command(after_help = "Example:\n  shotcrete synth --out sample --length 40 --seed 7")]
    Synth(scans::SynthArgs),
    /// Print the script that lets a shell complete commands and flags
    #[command(
        after_help = "Example:\n  shotcrete completions bash > ~/.local/share/bash-completion/completions/shotcrete"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self, progress: &dyn Progress) -> CommandResult {
        match self {
            #[cfg(feature = "app")]
            Self::App(args) => app::run(args),
            Self::Check(args) => check::run_check(*args, progress),
            Self::Merge(args) => check::run_merge(args, progress),
            Self::Holes(args) => check::run_holes(*args, progress),
            Self::Profile(args) => profile::run(args, progress),
            Self::Project(command) => project::run(command, progress),
            Self::Capacity(args) => design::run_capacity(args),
            Self::Init(args) => design::run_init(args),
            Self::Design(args) => design::run_design(*args, progress),
            Self::Reliability(args) => design::run_reliability(*args, progress),
            Self::Materials(args) => design::run_materials(args),
            Self::Lab(command) => lab::run(command),
            Self::Simulate(args) => fields::run_simulate(*args, progress),
            Self::Fit(args) => fields::run_fit(args),
            Self::Slab(args) => mechanics::run_slab(args, progress),
            Self::SlabStudy(args) => mechanics::run_slab_study(args, progress),
            Self::Debond(args) => mechanics::run_debond(args, progress),
            Self::DebondStudy(args) => mechanics::run_debond_study(args, progress),
            Self::Block(args) => cracking::run_block(args),
            Self::Shrinkage(args) => cracking::run_shrinkage(args),
            Self::Info { file } => shotcrete::info(&file, progress).map(|info| to_output!(info)),
            Self::Synth(args) => scans::run_synth(args, progress),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "shotcrete", &mut script);
                let script = String::from_utf8_lossy(&script);
                Ok(Output::from_value(&script, &serde_json::json!({ "shell": shell.to_string(), "script": script })))
            }
        }
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::try_parse().unwrap_or_else(|error| {
        if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
            print_error_as_json(error.to_string().trim(), "invalid_arguments");
        }
        error.exit()
    });
    match terminal::catch_panics(|| arguments.command.run(&TerminalProgress::default())) {
        Ok(output) => {
            output.warnings.iter().for_each(|warning| terminal::print_message("warning", warning));
            let text = if arguments.json { output.json } else { convert_options_to_flags(&output.text) };
            match writeln!(io::stdout(), "{text}") {
                // A closed pipe, as from `head`, is not an error.
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                    terminal::print_message(
                        "error",
                        &format!("the output could not be printed: {error}. [write_failed]"),
                    );
                    ExitCode::from(EXIT_ERROR)
                }
                _ if output.rejected => ExitCode::from(EXIT_REJECTED),
                _ => ExitCode::SUCCESS,
            }
        }
        Err(error) => {
            terminal::print_message("error", &format!("{error} [{}]", error.code()));
            if arguments.json {
                print_error_as_json(&error.to_string(), error.code());
            }
            ExitCode::from(EXIT_ERROR)
        }
    }
}

fn print_error_as_json(message: &str, code: &str) {
    let json = serde_json::json!({ "error": convert_options_to_flags(message), "code": code });
    let _ = writeln!(io::stdout(), "{json:#}");
}
