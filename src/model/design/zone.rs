//! Zones: parts of a tunnel that override design values.

use super::project::parse_name;
use super::{Design, Unsprayed};
use glam::DVec3;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{Settings, SettingsRecord};

/// The code of every error in the structure of a zone.
const INVALID: &str = "zone_invalid";
const MAX_ZONES: usize = 1000;
const MAX_NAME_LENGTH: usize = 100;
const POSITION_LIMITS: Limits = Limits::new(-1e7, 1e7, "m");
/// A zone may give a key of these tables without the table's name.
const TABLES: [&str; 4] = ["lining", "bolts", "block", "capacity"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SurfacePart {
    Roof,
    Walls,
}

impl SurfacePart {
    /// A surface within this many degrees of the vertical is wall.
    const WALL_DEG: f64 = 15.0;

    /// Classifies a surface by its unit `normal`.
    pub fn from_normal(normal: DVec3) -> Self {
        if normal.z.abs() < Self::WALL_DEG.to_radians().sin() { Self::Walls } else { Self::Roof }
    }
}

/// A part of the tunnel with its design values. An omitted range is unbounded.
#[derive(Debug, Clone)]
pub(crate) struct Zone {
    pub name: String,
    pub chainage: [f64; 2],
    pub arc: [f64; 2],
    pub part: Option<SurfacePart>,
    /// False for walls that are not to be sprayed.
    pub lined: bool,
    /// Whether its position on the map is known. If not, it applies in addition to the base design and cannot relax it.
    pub is_located: bool,
    /// The base design with the zone's overrides applied.
    pub design: Design,
}

/// Consumes every `[[zone]]`. `base` has the values of the rest of the file.
pub(super) fn take_zones(settings: &mut Settings, base: &SettingsRecord) -> Result<Vec<Zone>> {
    let mut zones: Vec<Zone> = Vec::new();
    let is_numbered = |key: &str| key.split('.').nth(1).is_some_and(|number| number.parse::<usize>().is_ok());
    if let Some(key) = settings.find_prefixed_key("zone.").filter(|key| !is_numbered(key)) {
        return Err(settings.create_error(&key, INVALID, "a zone needs double brackets", "Begin each with [[zone]]"));
    }
    while let Some(mut section) = settings.split_off(&format!("zone.{}.", zones.len() + 1)) {
        let line = section.first_line();
        let zone = Zone::from_settings(&mut section, base, zones.len() + 1)?;
        let create_error = |cause, remedy| Error::new(INVALID, cause, remedy).at_line(line);
        if zones.len() == MAX_ZONES {
            return Err(create_error(format!("there are more than {MAX_ZONES} zones"), "Check a shorter stretch"));
        } else if zones.iter().any(|other| other.name == zone.name) {
            return Err(create_error(format!("two zones are called {:?}", zone.name), "Give each its own name"));
        }
        zones.push(zone);
    }
    Ok(zones)
}

impl Design {
    /// Marks the zones with a chainage range as not located, for a map whose chainage is not the project's.
    pub(crate) fn mark_chainage_unknown(&mut self) {
        self.zones.iter_mut().for_each(|zone| zone.is_located = zone.chainage[0].is_infinite());
    }
}

impl Zone {
    fn from_settings(settings: &mut Settings, base: &SettingsRecord, number: usize) -> Result<Self> {
        let line = settings.first_line();
        if let Some(key) = settings.find_prefixed_key("acceptance.") {
            let cause = "a zone cannot have acceptance rules of its own";
            return Err(settings.create_error(&key, INVALID, cause, "Move them to [acceptance]"));
        }
        let mut strips = Unsprayed::KEYS.iter().flat_map(|key| [key.to_string(), format!("lining.{key}")]);
        if let Some(key) = strips.find(|key| settings.contains_key(key)) {
            let remedy = "Move it to [lining], or give the zone lined = false";
            return Err(settings.create_error(&key, INVALID, &format!("a zone cannot have its own {key}"), remedy));
        }
        let parse = |value: &_| parse_name("a zone's name", value, 1..=MAX_NAME_LENGTH);
        let name = settings.take_value("name", format!("zone {number}").into(), parse)?;
        let (chainage, arc) = (take_range(settings, "chainage_m")?, take_range(settings, "arc_m")?);
        let [roof, walls] = [SurfacePart::Roof, SurfacePart::Walls].map(Some);
        let parts = [("all", None), ("roof", roof), ("walls", walls), ("wall", walls)];
        let part = settings.take_choice("part", "all", &parts)?;
        let lined = settings.take_bool("lined", true)?;
        settings.inherit(base, &TABLES);
        let design = Design::take_values(settings).and_then(|design| settings.reject_unknown_keys().map(|()| design));
        let design = design.map_err(|error| error.in_section(line, &format!("zone {name:?}")))?;
        if chainage.is_none() && arc.is_none() && part.is_none() {
            let remedy = "Give chainage_m = [from, to], part or arc_m";
            return Err(Error::new(INVALID, format!("zone {name:?} has no position"), remedy).at_line(line));
        }
        let unbounded = [f64::NEG_INFINITY, f64::INFINITY];
        let (chainage, arc) = (chainage.unwrap_or(unbounded), arc.unwrap_or(unbounded));
        Ok(Self { design, name, chainage, arc, part, lined, is_located: true })
    }
}

fn take_range(settings: &mut Settings, key: &str) -> Result<Option<[f64; 2]>> {
    let remedy = "Give two values, the lower first, as in [120, 140]";
    settings.take_optional(key, |settings, key| match settings.take_numbers(key, POSITION_LIMITS)?[..] {
        [from, to] if from < to => Ok([from, to]),
        _ => Err(settings.create_error(key, "value_invalid", &format!("a zone's {key} is not a range"), remedy)),
    })
}
