//! The commands on cracking: under a block, and by shrinkage.

use crate::design_file::ZonedDesign;
use crate::output::{CommandResult, Output, to_output};
use clap::{ArgGroup, Args};
use shotcrete::cracking::{self, BlockOptions, Cement, Fibres, ShrinkageOptions, StripChoice};
use shotcrete::units::{Gigapascals, Megapascals, Metres, Millimetres, NewtonsPerMetre};
use std::path::PathBuf;

#[derive(Args)]
struct LiningArgs {
    #[command(flatten)]
    design: ZonedDesign,
    /// design (from its residual strength), thesis (Sjölander's fit to cast beams) or none
    #[arg(long, value_name = "NAME", default_value_t)]
    fibres: Fibres,
    /// The bond's fracture energy, in newtons a metre [default: 30 for each 0.8 MPa of bond]
    #[arg(long, value_name = "N_M")]
    bond_energy: Option<f64>,
    /// The folder for the curve and its plot
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct BlockArgs {
    /// The governing thickness, in millimetres
    #[arg(long, value_name = "MM")]
    thickness: f64,
    /// The bond strength, in megapascals [default: the design's]
    #[arg(long, value_name = "MPA")]
    bond: Option<f64>,
    /// The lining's modulus, in gigapascals [default: that of the design's concrete]
    #[arg(long, value_name = "GPA")]
    modulus: Option<f64>,
    /// From the block's edge to a line of bolts, in metres [default: what matches the design's four plates]
    #[arg(long, value_name = "M")]
    bolt_distance: Option<f64>,
    /// The stiffness that holds the lining lengthwise and lets it arch, in N/mm for each mm of edge
    #[arg(long, value_name = "K", default_value_t = 0.0)]
    restraint: f64,
    #[command(flatten)]
    lining: LiningArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true, group(ArgGroup::new("size").required(true).multiple(true).args(["thickness", "map"])))]
pub struct ShrinkageArgs {
    /// The thickness, in millimetres [default with --map: the strip's mean]
    #[arg(long, value_name = "MM")]
    thickness: Option<f64>,
    /// The air's relative humidity, in per cent
    #[arg(long, value_name = "PERCENT", default_value_t = ShrinkageOptions::default().humidity_percent)]
    humidity: f64,
    /// The days of curing before the lining begins to dry
    #[arg(long, value_name = "DAYS", default_value_t = ShrinkageOptions::default().cured_days)]
    cured: f64,
    /// The length without bond, such as the width of a drain, in metres [default: bonded all over]
    #[arg(long, value_name = "M")]
    unbonded: Option<f64>,
    /// The cement's class: S (slow), N (normal) or R (rapid)
    #[arg(long, value_name = "CLASS", default_value_t)]
    cement: Cement,
    /// The mix's measured final drying shrinkage in that air, in microstrain [default: that of EN 1992-1-1]
    #[arg(long, value_name = "MICROSTRAIN")]
    final_shrinkage: Option<f64>,
    /// The widest crack that is accepted, in millimetres
    #[arg(long, value_name = "MM", default_value_t = ShrinkageOptions::default().crack_limit.0)]
    crack_limit: f64,
    /// Leave out creep, which relieves the stress
    #[arg(long)]
    no_creep: bool,
    /// Mark where an unbonded strip would crack on this table of chainage_m, arc_m and thickness_mm
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The chainage of the strip's middle, in metres [default: search the whole map]
    #[arg(long, value_name = "M", requires_all = ["map", "unbonded"])]
    at: Option<f64>,
    /// The strip runs along the tunnel and not round it, so --at is an arc
    #[arg(long, requires = "map")]
    lengthwise: bool,
    #[command(flatten)]
    lining: LiningArgs,
}

pub fn run_block(args: BlockArgs) -> CommandResult {
    let (mut options, LiningArgs { design, fibres, bond_energy, out }) = (BlockOptions::default(), args.lining);
    (options.design, options.fibres, options.restraint) = (design.read()?, fibres, args.restraint);
    (options.bond, options.bond_energy) = (args.bond.map(Megapascals), bond_energy.map(NewtonsPerMetre));
    (options.modulus, options.bolt_distance) = (args.modulus.map(Gigapascals), args.bolt_distance.map(Metres));
    let result = cracking::block(Millimetres(args.thickness), &options)?;
    to_output!(result, out, "Curve", "curve.png")
}

pub fn run_shrinkage(args: ShrinkageArgs) -> CommandResult {
    let (mut options, LiningArgs { design, fibres, bond_energy, out }) = (ShrinkageOptions::default(), args.lining);
    (options.design, options.fibres, options.cement) = (design.read()?, fibres, args.cement);
    (options.humidity_percent, options.cured_days, options.creep) = (args.humidity, args.cured, !args.no_creep);
    (options.unbonded, options.crack_limit) = (args.unbonded.map(Metres), Millimetres(args.crack_limit));
    (options.final_microstrain, options.bond_energy) = (args.final_shrinkage, bond_energy.map(NewtonsPerMetre));
    let mut strip = StripChoice::default();
    (strip.middle, strip.lengthwise, strip.thickness) =
        (args.at.map(Metres), args.lengthwise, args.thickness.map(Millimetres));
    let (result, label, picture) = match &args.map {
        Some(map) => (cracking::shrinkage_file(map, &strip, &options)?, "Map", "crack.png"),
        None => (cracking::shrinkage(strip.thickness.expect("clap requires it"), &options)?, "Curve", "curve.png"),
    };
    to_output!(result, out, label, picture)
}
