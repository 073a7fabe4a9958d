//! The diagnostics of a check, each with its message. `codes` classifies them.

use super::{EarlierDiagnostic, HoleDiagnostic, LocalThinness, ProjectDiagnostic, Unconfirmed};
use crate::model::design::DesignDiagnostic;
use derive_more::Display;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use shotcrete_core::input::TableDiagnostic;
use shotcrete_core::map::{Location, table::MapDiagnostic};
use shotcrete_core::text::join_truncated;
use shotcrete_core::units::{DesignValue, Kilonewtons, Metres, Millimetres, SquareMetres};
use shotcrete_pointcloud::scan::{FileDiagnostic, Unit};
use shotcrete_pointcloud::survey::AxisDiagnostic;
use std::fmt;
use std::sync::Arc;

pub(super) const BOLTS_PER_PANEL: usize = 4;
const NO_AXIS: &str = "Without the option `axis`, chainage is counted from one end of the scans";
const OUTSIDE_BOLTS: &str = "Spray it, or ask the designer. If it has bolts, add them to the list.";

/// The subject of a diagnostic, which decides whether later checks inherit it from a stored result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DiagnosticScope {
    /// The measurement. Inherited wherever the map is reused.
    Scans,
    /// The bolt list. Inherited until another list is given.
    Bolts,
    /// The design and the panels. Recomputed whenever the map is assessed.
    Panels,
}

/// A diagnostic as serialised in a stored result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredDiagnostic {
    #[serde(default = "unknown_code")]
    pub code: String,
    pub text: String,
    pub scope: DiagnosticScope,
    pub blocks_pass: bool,
}

impl StoredDiagnostic {
    /// A diagnostic that prevents a pass, of which a result stored only the `text`.
    pub fn from_blocking_text(text: String, scope: DiagnosticScope) -> Self {
        Self { code: unknown_code(), text, scope, blocks_pass: true }
    }
}

/// The code of a diagnostic that was stored without one.
fn unknown_code() -> String {
    "unknown".into()
}

#[derive(Debug, Clone, PartialEq, Display)]
pub(crate) enum Diagnostic {
    // The scans and the map.
    #[display("{_0}")]
    File(FileDiagnostic),
    #[display("{_0}")]
    Table(MapDiagnostic),
    #[display("{_0}")]
    Input(TableDiagnostic),
    #[display("{_0}")]
    Holes(HoleDiagnostic),
    #[display("{_0}")]
    Axis(AxisDiagnostic),
    #[display(
        "The {role} has only about {density:.0} points a square metre. Below {recommended}, gaps grow and \
        ridges read too thick."
    )]
    LowDensity { role: &'static str, density: f64, recommended: f64 },
    #[display(
        "The scan of the {role} has only about {density:.0} points a square metre. That gives a coarse map and \
        its means, but it cannot prove that a panel passes. A pass needs at least {required} points a square metre, \
        and {recommended} is better."
    )]
    SparseScan { role: &'static str, density: f64, required: f64, recommended: f64 },
    #[display(
        "Registration was taken on trust: a survey error between the scans goes straight into the thickness. \
        Include in both scans 5 m or more that was not sprayed between them, or give the option `control`."
    )]
    NotRegistered,
    #[display("Registration on {basis} does not constrain {}. In that, the scans were taken on trust.",
        motions.join(", or "))]
    UnconstrainedMotions { basis: String, motions: Vec<String> },
    #[display(
        "Registration on {basis} leaves the far end uncertain by {sd:.0}. Register on something that spans \
        more of the scans."
    )]
    WeakRegistration { basis: String, sd: Millimetres },
    #[display(
        "The two scans show the same surface, so nothing was sprayed between them. Check that they are the \
        right files."
    )]
    NothingSprayed,
    #[display("Chainage {:.1} to {:.1} m, with {area:.0} of walls and roof, shows no change between the scans, and \
        was not judged. {}", stretch[0], stretch[1], if *is_lined { "It was taken for earlier lining." }
        else { "If it is earlier lining, say so with the option `round`." })]
    Unchanged { stretch: [f64; 2], area: SquareMetres, is_lined: bool },
    #[display("The unchanged surface beside the new lining, at chainage {chainage:.1}, {}. Look at it in the tunnel. \
        Measure where the earlier lining ends, and give that chainage with the option `lined_to`.",
        if *is_rock { "is as rough as the rock, so a ring may have been left bare" }
        else { "cannot be told from bare rock in these scans" })]
    PossibleSkippedRing { chainage: Metres, is_rock: bool },
    #[display("The scan of the {role} shows wire mesh. Thickness was measured to the surface behind it.")]
    WireMesh { role: &'static str },
    #[display(
        "Over {area:.1}, as at {at}, the thickness is negative by more than 10 mm. It counts as bare rock. \
        Either rock came down between the scans, or they are not in register, and then other parts read too thick."
    )]
    NegativeThickness { area: SquareMetres, at: Location, registered: bool },
    #[display(
        "Over {area:.0} or more, as at {at}, the lining's scan holds two surfaces, so it may read too thick. \
        Register its stations to each other again, or crop out what lies in front of the lining."
    )]
    DoubledLining { area: SquareMetres, at: Location },
    #[display("The stable stretch, chainage {} to {} m, was not judged. If any of it is bare rock, it still needs \
        its lining.", stretch[0], stretch[1])]
    StableNotAssessed { stretch: [f64; 2] },
    #[display(
        "{area:.0} of the stable stretch, as at {at}, seems to have been sprayed, and got no verdict. Name a \
        shorter stretch."
    )]
    SprayedStableStretch { area: SquareMetres, at: Location },
    #[display("The left wall averages {left:.0} and the right {right:.0}. A sideways survey error of {:.0} mm would \
        give that.", (left.0 - right.0).abs() / 2.0)]
    AsymmetricWalls { left: Millimetres, right: Millimetres },
    #[display(
        "The rock's points scatter by {rock:.0} about their fit and the lining's by {lining:.0}. The excess \
        was taken for relief too fine for the scan, and taken off the thickness. A denser scan would measure it."
    )]
    UnresolvedRelief { rock: Millimetres, lining: Millimetres },
    #[display("The scans state no unit. In metres the lining is {thickness:.0} thick and the points scatter by \
        {noise:.1}; if they are in feet, it is {:.0} mm thick. Give the option `unit` m or ft.",
        Unit::Foot.metres() * thickness.0)]
    PossiblyFeet { thickness: Millimetres, noise: Millimetres, is_likely: bool },
    #[display(
        "About {area:.0} at {at}, lies behind the open face or beside it, and was not checked. If it is lined, \
        crop it out of both scans and check it by itself."
    )]
    NotUnrolled { area: SquareMetres, at: Location, fits_panel: bool },
    #[display(
        "About {area:.0} of surface, as at chainage {chainage:.0}, is too broken to be laid on a map, and was \
        not checked. If it is equipment, take it out of both scans. If it is lining, scan it from closer by."
    )]
    NotFlattened { area: SquareMetres, chainage: Metres, fits_panel: bool },
    #[display("The scans end about {depth} m inside the opening at chainage {chainage} m. What lies further in was \
        not checked.{}",
        if *may_be_niche { " Scan it to its back wall, or to at least 5 m from the main drive." } else { "" })]
    OpeningNotScanned { chainage: f64, depth: f64, may_be_niche: bool },
    #[display("Chainage {}..{} was asked for, but the map runs only from {:.1} to {:.1} m. The rest was not checked.",
        requested[0], requested[1], map[0], map[1])]
    StretchOffMap { requested: [f64; 2], map: [f64; 2] },
    #[display(
        "More concrete is in place than was delivered, so the scans may read too thick. Check that figure and \
        the registration."
    )]
    MoreThanDelivered,
    #[display(
        "The map has several regions, but nothing says how they join, so panels across their seams were not \
        checked. Keep thickness.csv in the folder that the check wrote, under that name."
    )]
    RegionsUnknown,
    #[display(
        "The map seems to come from a check, but is not in that check's folder. So nothing is known of its \
        warnings, holes and extent, which may have prevented a pass. Give the thickness.csv in that folder."
    )]
    MapWithoutResult,
    #[display("Registration was taken on trust in {count} of the {parts} results.")]
    PartsNotRegistered { count: usize, parts: usize },
    #[display("Over {area:.1}, overlapping results differ by more than {difference}. The thinner reading counts.")]
    PartsDisagree { area: SquareMetres, difference: Millimetres },
    #[display("In {}: {}",
        if from.is_empty() { "the check that made this map".into() } else { join_truncated(from, ", ", "") },
        diagnostic.text)]
    Inherited { from: Vec<String>, diagnostic: StoredDiagnostic },
    #[display("{_0}")]
    Earlier(EarlierDiagnostic),
    #[display("{_0}")]
    Project(ProjectDiagnostic),

    // The bolt list.
    #[display("{_0}")]
    BoltList(TableDiagnostic),
    #[display(
        "{count} of the {listed} bolts are not on or beside the scanned lining, the first on line \
        {first_line}. Their panels were not checked: correct the list, or name the stretch with the option `chainage`."
    )]
    BoltsOffLining { count: usize, listed: usize, first_line: usize },
    #[display("The scans show too few bolts to make a panel ({count} found), so {}.",
    match (has_list, *count >= BOLTS_PER_PANEL) {
        (true, _) => "the list could not be compared with them",
        (false, false) => "the worst placement of a panel decides",
        (false, true) => "bolts may be missing. Look for them, and give a list with the option `bolts`",
    })]
    TooFewBoltsFound { count: usize, has_list: bool },

    // The design and the panels.
    #[display("{_0}")]
    Design(DesignDiagnostic),
    /// A message that is shared with the designer's jobs.
    FailureModel(String),
    #[display(
        "The map's cells of {cell:.3} are wider than the band of {band}, so a thin strip along a block's edge \
        may not show."
    )]
    CoarseCells { cell: Metres, band: Metres, hides_band: bool },
    #[display(
        "The map has no coordinates to tell roof from walls by, so each panel is held to the zones of both. \
        Give those zones arc_m in place of part."
    )]
    RoofUnknown,
    #[display("{NO_AXIS}, and zone {zone:?} lies off them, so the zones may be misplaced. Give the project's axis.")]
    ZoneOffScans { zone: String },
    #[display(
        "{NO_AXIS}, so a zone that is given by chainage can only add to what is required outside the zones. \
        Make sure that the zones are counted from the same end, or give the project's axis."
    )]
    ZonesWithoutAxis,
    #[display("These zones of the design lie nowhere on this lining: {:?}.", names.iter().format(", "))]
    UnusedZones { names: Vec<String> },
    #[display("The scans do not show these listed bolts: {}. No panel passes that needs one. Look for them.",
        join_truncated(&bolts.iter().map(format_bolt).collect_vec(), "; ", ";"))]
    BoltsNotSeen { bolts: Vec<(Option<Arc<str>>, Location)> },
    #[display(
        "No bolts were found in {area:.0} of lining, as at {at}. Look for them, and add them to the list of \
        bolts."
    )]
    NoBoltsFound { area: SquareMetres, at: Location },
    #[display(
        "{area:.0} near {at}, lies between bolts too far apart to make panels, and was not checked. Add the \
        missing bolts to the list."
    )]
    Unbolted { area: SquareMetres, at: Location },
    #[display(
        "The bolts are {median:.1} apart, and the design has {designed}. If the coordinates are in feet, give \
        the option `unit` ft."
    )]
    BoltsPossiblyFeet { median: Metres, designed: Metres },
    #[display(
        "The bolts of {count} of the panels are over a quarter further apart than the design has them, first \
        at {first}. Each is judged by its real size."
    )]
    WidePanels { count: usize, first: Location },
    #[display(
        "The bolt pattern is broken, and leaves {count} of the panels with three bolts. Each is loaded as the \
        four-bolt panel that it is half of."
    )]
    ThreeBoltPanels { count: usize },
    #[display("Outside the listed bolts, a panel of {side} at {at}, would not carry the block. {OUTSIDE_BOLTS}")]
    FailsOutsideBolts { side: Metres, at: Location },
    #[display(
        "Outside the listed bolts, a panel of {side} at {at}, would be under the required {required}. \
        {OUTSIDE_BOLTS}"
    )]
    ThinOutsideBolts { side: Metres, at: Location, required: Millimetres },
    #[display(
        "{area:.0} of lining, as at {at}, is too narrow for a whole panel, and was not judged. Look at its \
        thickness on the map, and ask the designer."
    )]
    NoRoomForPanel { area: SquareMetres, at: Location },
    #[display("The rule does not cover the panel at {}: {}. {}.", join_truncated(panels, "; at ", ";"),
        kind.remark(), kind.remedy())]
    LocallyThin { kind: LocalThinness, panels: Vec<Location> },
    #[display("{:.0} % of the measured lining is in no panel between the bolts, so the verdict says little about it. \
        Check that the bolt list is complete.", 100.0 * fraction)]
    MostlyInNoPanel { fraction: f64 },
    #[display("{area:.1} is bare rock. It counts as zero in the means, but small stones can fall from it.")]
    BareRock { area: SquareMetres },
    #[display("The rule is not confirmed for the panel at {}. The worst: {}. {}.",
        join_truncated(panels, "; at ", ";"), worst.remark(), worst.remedy())]
    Unconfirmed { panels: Vec<Location>, worst: Unconfirmed },
    #[display(
        "By the second opinion, the panel at {at}, carries {carried:.1} and not its block of {load:.1}. Ask \
        the designer."
    )]
    SecondOpinion { at: Location, carried: DesignValue<Kilonewtons>, load: DesignValue<Kilonewtons> },
}

fn format_bolt((name, location): &(Option<Arc<str>>, Location)) -> String {
    name.as_ref().map_or_else(|| format!("at {location}"), ToString::to_string)
}

impl fmt::Display for DesignDiagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AllDefaults => f.write_str(
                "Default design values were used: they are an example, not a design. Write your own with `shotcrete init`.",
            ),
            Self::SomeDefaults { keys } => {
                write!(f, "Default design values, which are only an example, were used for {}.", keys.join(", "))
            }
            Self::BrittleYieldLines => {
                f.write_str("Yield lines are assumed in concrete without fibres, which is too brittle to form them.")
            }
            Self::BondTooStrong { bond } => write!(
                f,
                "A bond of {bond} is more than the concrete's own tensile strength. Check lining.bond_strength_mpa."
            ),
            Self::OutsideZones => {
                f.write_str("This is for the values outside the design's zones. Give the option `zone` for one of them.")
            }
        }
    }
}
