//! The unit of a scan's coordinates: as the user gives it, or as a coordinate system states it.

mod geo_keys;
mod wkt;

use glam::DVec3;
use shotcrete_core::error::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// A unit that coordinates may be in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// `m`
    Metre,
    /// `cm`
    Centimetre,
    /// `mm`
    Millimetre,
    /// `ft`, 0.3048 m
    Foot,
    /// `us-ft`, 1200/3937 m
    UsSurveyFoot,
}

const UNITS: [(Unit, &str, f64); 5] = [
    (Unit::Metre, "metre", 1.0),
    (Unit::Centimetre, "centimetre", 0.01),
    (Unit::Millimetre, "millimetre", 0.001),
    (Unit::Foot, "foot", 0.3048),
    (Unit::UsSurveyFoot, "US survey foot", 1200.0 / 3937.0),
];

/// In metres. A unit outside this range is a mistake, or an angle.
const UNIT_LENGTH_RANGE: std::ops::RangeInclusive<f64> = 1e-4..=1e3;
/// Relative rounding error allowed in a unit's length. The two feet differ by twenty times as much.
pub(super) const UNIT_TOLERANCE: f64 = 1e-7;

impl Unit {
    pub fn metres(self) -> f64 {
        UNITS[self as usize].2
    }

    fn from_length(metres: f64) -> Option<Self> {
        UNITS.iter().find(|(.., length)| (metres / length - 1.0).abs() < UNIT_TOLERANCE).map(|&(unit, ..)| unit)
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(UNITS[*self as usize].1)
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let metres = shotcrete_core::input::parse_length_unit(&name.to_lowercase().replace(['-', '_', ' '], ""));
        metres.and_then(Self::from_length).ok_or_else(|| {
            Error::new("unit_unknown", format!("{name:?} is no unit of length"), "Give m, cm, mm, ft or us-ft")
        })
    }
}

/// The kind of the x and y coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum HorizontalUnit {
    /// Metres per unit.
    Lengths(f64),
    Degrees,
    Geocentric,
}

/// The units that one record states, which may be incomplete.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct StatedUnits {
    pub horizontal: Option<HorizontalUnit>,
    /// Metres in one unit of z.
    pub height: Option<f64>,
}

impl StatedUnits {
    pub const NONE: Self = Self { horizontal: None, height: None };

    /// Fills the missing units from `other`.
    pub fn or(self, other: Self) -> Self {
        Self { horizontal: self.horizontal.or(other.horizontal), height: self.height.or(other.height) }
    }

    /// From well-known text, or from codes such as `EPSG:2263+6360`.
    pub fn from_text(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c == '\0' || c == '\u{feff}' || c.is_whitespace()).to_uppercase();
        match text.strip_prefix("EPSG:") {
            Some(codes) => (codes.split('+').filter_map(|code| code.trim_start_matches("EPSG:").parse().ok()))
                .map(Self::from_epsg)
                .fold(Self::NONE, Self::or),
            None => wkt::parse_units(&text),
        }
    }

    fn from_epsg(code: u16) -> Self {
        epsg_utils::epsg_to_wkt2(code.into()).map_or(Self::NONE, Self::from_text)
    }
}

/// The units that a file states for its coordinates.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum ScanUnits {
    #[default]
    Unstated,
    /// Metres in one unit of x, y and z.
    Lengths(DVec3),
    /// Metres in one unit of z. Heights in feet say nothing of a grid that may be in either foot, or in metres.
    HeightsOnly(f64),
    Degrees,
    /// Metres from the Earth's centre, so that z is not up.
    Geocentric,
}

impl From<StatedUnits> for ScanUnits {
    fn from(StatedUnits { horizontal, height }: StatedUnits) -> Self {
        match horizontal {
            Some(HorizontalUnit::Lengths(xy)) => Self::Lengths(DVec3::new(xy, xy, height.unwrap_or(xy))),
            Some(HorizontalUnit::Degrees) => Self::Degrees,
            Some(HorizontalUnit::Geocentric) => Self::Geocentric,
            // The metre is what writers put there by default, and what is assumed anyway.
            None => height.filter(|&metres| metres != 1.0).map_or(Self::Unstated, Self::HeightsOnly),
        }
    }
}

/// The remedy for coordinates in which z is not the height above a plane.
pub const REPROJECT_REMEDY: &str = "Export it in a map grid or a local system, with z upwards";

impl ScanUnits {
    /// The name of the unit of x (`axis` 0) or of z (`axis` 2), if it is stated.
    pub fn unit_name(self, axis: usize) -> Option<String> {
        let name = |metres: f64| Unit::from_length(metres).map_or(format!("{metres} m"), |unit| unit.to_string());
        match self {
            Self::Lengths(metres) => Some(name(metres[axis])),
            Self::HeightsOnly(metres) => (axis == 2).then(|| name(metres)),
            Self::Geocentric => Some(Unit::Metre.to_string()),
            Self::Degrees => (axis < 2).then(|| "degree".into()),
            Self::Unstated => None,
        }
    }

    /// Whether a thickness would be about the same in both. The two feet differ by two millionths.
    pub fn is_equivalent(self, other: Self) -> bool {
        const TOLERANCE: f64 = 1e-4;
        match (self.resolve_scale(None), other.resolve_scale(None)) {
            (Ok(lengths), Ok(other)) => (lengths / other).abs_diff_eq(DVec3::ONE, TOLERANCE),
            _ => self == other,
        }
    }

    /// Returns the metres per unit of x, y and z. The user's `given` overrides the file's, which is often a default.
    pub fn resolve_scale(self, given: Option<Unit>) -> Result<DVec3> {
        let reject = |kind: &str| {
            let remedy = format!("{REPROJECT_REMEDY}. If it is in one already, give its unit with the option `unit`");
            Err(Error::new("scan_not_projected", format!("it says that its coordinates are {kind}"), remedy))
        };
        match (self, given.map(Unit::metres)) {
            (Self::HeightsOnly(height), Some(horizontal)) => Ok(DVec3::new(horizontal, horizontal, height)),
            (_, Some(given)) => Ok(DVec3::splat(given)),
            (Self::Lengths(metres), None) => Ok(metres),
            (Self::Unstated, None) => Ok(DVec3::ONE),
            (Self::HeightsOnly(_), None) => {
                let unit = self.unit_name(2).unwrap_or_default();
                let cause = format!("it gives the unit of z as the {unit}, but no unit of x and y");
                Err(Error::new("unit_ambiguous", cause, "Give the unit of x and y with the option `unit`"))
            }
            (Self::Degrees, None) => reject("degrees of longitude and latitude"),
            (Self::Geocentric, None) => reject("geocentric"),
        }
    }
}
