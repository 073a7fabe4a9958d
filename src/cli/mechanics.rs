//! The commands that analyse a lining's mechanics.

use crate::design_file::ZonedDesign;
use crate::output::{CommandResult, Output, to_output};
use crate::study::StudyArgs;
use clap::{ArgGroup, Args};
use shotcrete::units::{Gigapascals, Megapascals, Metres, Millimetres, NewtonsPerMetre};
use shotcrete::{DebondOptions, GapFill, PanelChoice, Progress, SlabLoad, SlabOptions, SlabSupport, Study};
use std::path::PathBuf;

#[derive(Args)]
struct PanelArgs {
    /// The chainage and arc, in metres, of the centre of a panel of the design's pattern [default: the whole map]
    #[arg(long, value_name = "M,M", value_parser = parse_position, allow_hyphen_values = true, requires = "map")]
    centre: Option<[Metres; 2]>,
    /// Take gaps for bare rock (bare) or for the nearest measured cell (nearest) [default: refuse gaps]
    #[arg(long, value_name = "NAME", requires = "map")]
    fill: Option<GapFill>,
    #[command(flatten)]
    design: ZonedDesign,
}

fn parse_position(text: &str) -> Result<[Metres; 2], &'static str> {
    let metres = |number: &str| number.trim().parse().ok().map(Metres);
    let position = text.split_once(',').and_then(|(chainage, arc)| Some([metres(chainage)?, metres(arc)?]));
    position.ok_or("give the chainage and the arc in metres, as in 12.4,-1.5")
}

impl PanelArgs {
    fn read(&self) -> shotcrete::Result<PanelChoice> {
        let mut panel = PanelChoice::default();
        (panel.design, panel.centre, panel.fill) = (self.design.read()?, self.centre, self.fill);
        Ok(panel)
    }
}

#[derive(Args)]
pub struct SlabArgs {
    /// A table of chainage_m, arc_m and thickness_mm at cell centres
    #[arg(long, value_name = "FILE")]
    map: PathBuf,
    /// block (rigid, free to tilt), guided-block (pushed straight) or uniform
    #[arg(long, value_name = "NAME", default_value_t)]
    load: SlabLoad,
    /// simple, clamped, bolts (four plates, in a continuous lining), corners or one-way (along the chainage)
    #[arg(long, value_name = "NAME", default_value_t)]
    support: SlabSupport,
    /// The divisions along the longer side, from 4 to 150, or on bolts from 10 to 100 [default: follow the map's cells]
    #[arg(long, value_name = "N")]
    mesh: Option<usize>,
    #[command(flatten)]
    panel: PanelArgs,
    /// The folder for the picture of the mechanism
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("lining").required(true).args(["thickness", "map"])))]
pub struct DebondArgs {
    /// The thickness of an even lining, in millimetres
    #[arg(long, value_name = "MM")]
    thickness: Option<f64>,
    /// A table of chainage_m, arc_m and thickness_mm at cell centres
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The bond strength, in megapascals [default: the design's]
    #[arg(long, value_name = "MPA")]
    bond: Option<f64>,
    /// A table of chainage_m, arc_m and bond_mpa for the map's cells; it may be the map itself
    #[arg(long, value_name = "FILE", conflicts_with_all = ["bond", "thickness"])]
    bond_map: Option<PathBuf>,
    /// The bond's fracture energy, in newtons a metre [default: 30 for each 0.8 MPa of bond]
    #[arg(long, value_name = "N_M")]
    bond_energy: Option<f64>,
    /// The lining's modulus, in gigapascals [default: that of the design's concrete]
    #[arg(long, value_name = "GPA")]
    modulus: Option<f64>,
    #[command(flatten)]
    panel: PanelArgs,
    /// The folder for the load-displacement curve
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Args)]
pub struct SeriesArgs {
    /// The mean thickness, in millimetres [default: 75]
    #[arg(long, value_name = "MM")]
    mean: Option<f64>,
    /// How many panels to analyse in each series [default: the study file's, or 100]
    #[arg(long, value_name = "N")]
    panels: Option<u64>,
    #[command(flatten)]
    field: StudyArgs,
    /// The folder for the results and the plots
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl SeriesArgs {
    fn read(&self) -> shotcrete::Result<Study> {
        let mut study = self.field.read(self.mean)?;
        study.panels = self.panels.unwrap_or(if self.field.study.is_some() { study.panels } else { 100 });
        self.out.iter().try_for_each(shotcrete::probe_folder)?;
        Ok(study)
    }
}

#[derive(Args)]
pub struct DebondStudyArgs {
    #[command(flatten)]
    series: SeriesArgs,
    /// The sides of the weak patches, in metres [default: eight, up to the block's side]
    #[arg(long, value_name = "M,M", value_delimiter = ',')]
    patches: Option<Vec<f64>>,
}

pub fn run_slab(args: SlabArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = SlabOptions::default();
    (options.panel, options.support, options.load, options.mesh) =
        (args.panel.read()?, args.support, args.load, args.mesh);
    args.out.iter().try_for_each(shotcrete::probe_folder)?;
    progress.begin("Analysing the slab", 1);
    let result = shotcrete::slab_file(&args.map, &options)?;
    to_output!(result, args.out, "Mechanism", "mechanism.png")
}

pub fn run_slab_study(args: SeriesArgs, progress: &dyn Progress) -> CommandResult {
    let result = shotcrete::slab_study(&args.read()?, progress)?;
    to_output!(result, args.out, "Plots", "")
}

pub fn run_debond(args: DebondArgs, progress: &dyn Progress) -> CommandResult {
    let mut options = DebondOptions::default();
    (options.panel, options.bond_map) = (args.panel.read()?, args.bond_map);
    (options.bond, options.modulus) = (args.bond.map(Megapascals), args.modulus.map(Gigapascals));
    options.bond_energy = args.bond_energy.map(NewtonsPerMetre);
    args.out.iter().try_for_each(shotcrete::probe_folder)?;
    progress.begin("Peeling the lining", 1);
    let result = match &args.map {
        Some(map) => shotcrete::debond_file(map, &options)?,
        None => shotcrete::debond_even(Millimetres(args.thickness.expect("clap requires it")), &options)?,
    };
    to_output!(result, args.out, "Curve", "curve.png")
}

pub fn run_debond_study(
    DebondStudyArgs { series, patches }: DebondStudyArgs,
    progress: &dyn Progress,
) -> CommandResult {
    let patches: Option<Vec<_>> = patches.map(|sides| sides.into_iter().map(Metres).collect());
    let result = shotcrete::debond_study(&series.read()?, patches.as_deref(), progress)?;
    to_output!(result, series.out, "Plots", "")
}
