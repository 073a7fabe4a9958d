//! Diagnostics about how a profile was applied, and their messages.

use super::coarse::MAX_DEVIATION;
use glam::DVec2;

/// The variants' names, in snake case, are stable codes. Lengths are in metres.
#[derive(Debug, Clone, Copy, PartialEq, derive_more::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case", prefix = "profile_")]
pub(crate) enum ProfileDiagnostic {
    /// The stated unit, or else the metre, gave an implausible size.
    #[display("The profile was read in {unit}, since only that gives it a tunnel's size: {size:.2} m across.")]
    UnitFromSize { unit: &'static str, size: f64 },
    #[display(
        "The scan fits the profile better with left and right exchanged. Offsets are positive to the right, \
         for someone who faces rising chainage."
    )]
    MayBeMirrored,
    #[display(
        "The excavation as a whole lies about {}. Check the axis, and that offsets and heights are counted from it.",
        format_shift(*_0)
    )]
    Shifted(DVec2),
    #[display(
        "The profile's left wall ends at a height of {left:.2} m, and its right wall at {right:.2} m. Nothing below \
         those was compared. Check that the file is whole."
    )]
    UnevenWallEnds { left: f64, right: f64 },
    #[display(
        "The scan goes on beyond the end of the axis, and that part was not compared. Lengthen the axis, or name a \
         stretch with the option `chainage`."
    )]
    BeyondAxis,
    #[display(
        "The profiles are given from chainage {first} to {last} m, and the scan lies outside that. The nearest one \
         was used."
    )]
    BeyondStations { first: f64, last: f64 },
    #[display(
        "The rock goes more than {MAX_DEVIATION} m outside the profile. About {area:.0} m² there is taken for a niche \
         or a side opening, and is not in the overbreak."
    )]
    Opening { area: f64 },
}

/// Describes the translation from the profile to the scan.
pub(super) fn format_shift(shift: DVec2) -> String {
    let (side, level) = (if shift.x < 0.0 { "left" } else { "right" }, if shift.y < 0.0 { "below" } else { "above" });
    format!("{:.1} m to the {side} of the profile and {:.1} m {level} it", shift.x.abs(), shift.y.abs())
}
