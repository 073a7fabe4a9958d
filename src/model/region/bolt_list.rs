//! Reads a list of bolt heads and locates them on the map.

use super::{Bolt, Confidence, Locator};
use crate::model::verdict::Diagnostic;
use glam::{DAffine3, DVec2, DVec3, Vec3Swizzles};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{ARC, CHAINAGE, Column, POINT_NAME, RowPosition, Table, TableDiagnostic, X, Y, Z};
use shotcrete_core::map::Location;
use shotcrete_core::units::Metres;
use shotcrete_pointcloud::scan::is_valid_point;
use shotcrete_pointcloud::survey::AxisCorridor;
use std::path::Path;
use std::sync::Arc;

const MAX_BOLTS: usize = 1_000_000;
const NAME: Column = Column {
    name: "name",
    aliases: &[
        "name", "bolt", "boltname", "boltid", "boltno", "boltnr", "bult", "bultnr", "pultti", "anker", "ankernr",
    ],
    metres_per_unit: 1.0,
};
/// An extra column of `placed-bolts.csv`, accepted so that the file can be edited and read back.
const REGION: Column = Column { name: "", aliases: &["region"], metres_per_unit: 1.0 };
const CONFIDENCE: Column = Column { name: "confidence", aliases: &["confidence"], metres_per_unit: 1.0 };

/// Bolt heads before they are located on a map.
pub(crate) struct BoltList<'a> {
    /// `None` for bolts from memory.
    path: Option<&'a Path>,
    heads: Vec<BoltHead>,
    diagnostics: Vec<TableDiagnostic>,
}

#[derive(Debug, Clone)]
struct BoltHead {
    name: Option<Arc<str>>,
    point: Option<DVec3>,
    position: Option<DVec2>,
    confidence: Option<Confidence>,
    line: usize,
}

impl<'a> BoltList<'a> {
    /// A bolt this far outside the map, in metres, can still be the corner of a panel on it.
    pub const MAP_MARGIN: f64 = 5.0;

    /// The columns are x, y and z, or else chainage and arc.
    pub fn read(path: &'a Path) -> Result<Self> {
        let table = Table::open(path, &[X, Y, Z, CHAINAGE, ARC])?;
        let unrolled = table.find_columns([&CHAINAGE, &ARC])?;
        let surveyed = match table.find_coordinates() {
            // Ambiguous coordinate columns are an error even if chainage and arc are present.
            Err(error) if unrolled.is_none() || table.find_columns([&X, &Y, &Z])?.is_some() => return Err(error),
            fields => fields.ok(),
        };
        let (names, mut heads) = (table.find_labels(&NAME).or_else(|| table.find_labels(&POINT_NAME)), Vec::new());
        let confidences = table.find_column(&CONFIDENCE)?;
        table.for_each_row(|row| {
            if heads.len() == MAX_BOLTS {
                let remedy = "Check that it is the bolt list and not a scan";
                return Err(Error::new("too_many_rows", format!("it lists more than {MAX_BOLTS} bolts"), remedy));
            }
            let RowPosition { point, map_position: position } = row.parse_position(surveyed, unrolled)?;
            let name = names.and_then(|field| row.get_text(field)).map(Arc::from);
            let confidence = parse_confidence(&confidences.and_then(|field| row.get_text(field)).unwrap_or_default())?;
            heads.push(BoltHead { name, point, position, confidence, line: row.line_number });
            Ok(())
        })?;
        let used: Vec<_> = surveyed.into_iter().flatten().chain(unrolled.into_iter().flatten()).chain(names).collect();
        let diagnostics =
            table.collect_diagnostics(&used, &[NAME, CONFIDENCE, REGION], "x, y and z, or chainage_m with arc_m")?;
        Ok(Self { path: Some(path), heads, diagnostics })
    }

    /// Surveyed bolt heads as x, y and z. Messages number them like lines, from 1.
    pub fn from_points(points: &[[Metres; 3]]) -> Result<Self> {
        let to_head = |(line, point): (usize, &[Metres; 3])| {
            let point = DVec3::from_array(point.map(|coordinate| coordinate.0));
            if line > MAX_BOLTS || !is_valid_point(point) {
                let cause = format!("bolt {line} has an invalid coordinate, or exceeds the limit of {MAX_BOLTS} bolts");
                return Err(Error::new("bolt_point_invalid", cause, "Check the option `bolt_points`"));
            }
            Ok(BoltHead { name: None, point: Some(point), position: None, confidence: None, line })
        };
        let heads = (1..).zip(points).map(to_head).collect::<Result<_>>()?;
        Ok(Self { path: None, heads, diagnostics: Vec::new() })
    }

    /// Names the list in `error`.
    pub fn add_context(&self, error: Error) -> Error {
        match self.path {
            Some(path) => error.in_file(path),
            None => error.at("the option `bolt_points`"),
        }
    }

    /// Drops the bolts outside `surroundings`, where the scans were not read. A list with no bolt inside is in another
    /// frame, and is kept whole.
    pub fn retain_within(&mut self, surroundings: &AxisCorridor) {
        if self.heads.iter().any(|head| head.point.is_some_and(|point| surroundings.is_near(point))) {
            self.heads.retain(|head| head.point.is_none_or(|point| !surroundings.excludes(point.xy())));
        }
    }

    /// The bolts of a list that a check wrote. `locate` maps chainage and arc, and the optional point, to a location.
    pub fn to_stored_bolts(&self, locate: impl Fn(DVec2, Option<DVec3>) -> Location) -> Vec<Bolt> {
        let bolt = |&BoltHead { ref name, point, position, confidence, .. }: &BoltHead| {
            Some(Bolt { name: name.clone(), location: locate(position?, point), point, confidence })
        };
        self.heads.iter().filter_map(bolt).collect()
    }

    /// The bolts on or beside the lining. The list is in metres in the map's frame, or else in one of the other `frames`.
    pub fn locate_bolts(&self, locator: &Locator, frames: &[DAffine3]) -> Result<(Vec<Bolt>, Vec<Diagnostic>)> {
        let (main, coordinates) = locator.main();
        let (low, high) = (main.extent.full_grid.origin, main.extent.full_grid.end());
        let is_near_map = |&Location { region, position: at }: &Location| {
            region != main.number || at.cmpge(low - Self::MAP_MARGIN).all() && at.cmple(high + Self::MAP_MARGIN).all()
        };
        let locate = |head: &BoltHead, frame: &DAffine3| {
            let point = head.point.map(|point| frame.transform_point3(point));
            let by_position = head.position.map(|at| locator.locate_position(at));
            let location = point.map_or(by_position, |point| locator.locate_point(point)).filter(is_near_map)?;
            Some(Bolt { name: head.name.clone(), location, point, confidence: head.confidence })
        };
        let count = |frame: &DAffine3| self.heads.iter().filter_map(|head| locate(head, frame)).count();
        let unmoved = (&DAffine3::IDENTITY, count(&DAffine3::IDENTITY));
        let better = frames.iter().map(|frame| (frame, count(frame))).filter(|&(_, count)| count > 2 * unmoved.1);
        let ((frame, located), listed) = (better.max_by_key(|&(_, count)| count).unwrap_or(unmoved), self.heads.len());
        let swap_xy = DAffine3::from_cols(DVec3::Y, DVec3::X, DVec3::Z, DVec3::ZERO);
        let swapped = frames.iter().chain([frame]).map(|&frame| count(&(frame * swap_xy))).max().unwrap_or(0);
        if swapped >= 4 && 2 * swapped > 3 * located {
            let cause = "the bolts fit the lining only with x and y exchanged";
            let remedy = "If its X is the northing, call the columns Northing and Easting. If the list is right, do so in the scans";
            return Err(self.add_context(Error::new("bolts_xy_swapped", cause, remedy)));
        } else if located < 3 {
            let cause = format!("only {located} of its {listed} bolts are on the lining");
            let remedy = "Give at least four bolts, as x, y, z in the scans' coordinates or as chainage_m, arc_m";
            return Err(self.add_context(Error::new("bolts_off_lining", cause, remedy)));
        }

        let chainage = |head: &BoltHead| match head.point {
            Some(point) => coordinates.chainage(frame.transform_point3(point)),
            None => head.position.map(|position| position.x),
        };
        let is_in_stretch = |head: &&BoltHead| {
            main.extent.stretch.is_none_or(|stretch| chainage(head).is_some_and(|chainage| stretch.contains(chainage)))
        };
        let off: Vec<_> =
            self.heads.iter().filter(|head| locate(head, frame).is_none()).filter(is_in_stretch).collect();
        let mut diagnostics: Vec<_> = self.diagnostics.iter().cloned().map(Diagnostic::BoltList).collect();
        if let Some(first) = off.first() {
            diagnostics.push(Diagnostic::BoltsOffLining { count: off.len(), listed, first_line: first.line });
        }
        Ok((self.heads.iter().filter_map(|head| locate(head, frame)).collect(), diagnostics))
    }
}

/// A numeric value is another program's score, and is ignored.
fn parse_confidence(text: &str) -> Result<Option<Confidence>> {
    let parsed = text.trim().parse().ok();
    if parsed.is_none() && text.contains(char::is_alphabetic) {
        let remedy = "Write sure, doubtful or not seen, or leave the cell empty for a bolt that was surveyed";
        return Err(Error::new("bolt_confidence_invalid", format!("{text:?} is no confidence"), remedy));
    }
    Ok(parsed)
}
