//! Reads a drilling log, and sorts its holes into groups.

use super::columns::{DRILLED, GROUP, NAME, REQUIRED, RESULT_COLUMNS};
use super::{Hole, HoleDiagnostic};
use itertools::{Itertools, chain};
use shotcrete_core::components::find_components;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::{ARC, CHAINAGE, POINT_NAME, RowPosition, Table, TableField, X, Y, Z};
use shotcrete_core::map::THICKNESS_LIMITS;
use shotcrete_core::units::Millimetres;
use std::collections::HashSet;
use std::path::Path;

const MAX_HOLES: usize = 20_000;
/// Holes closer than this, in metres, belong to one cross. Its arms are 0.6 m long.
const CROSS_LINK_DISTANCE: f64 = 0.9;
const REQUIREMENT: Limits = Limits::new(10.0, 1000.0, "mm");

/// The contents of a drilling log file.
pub(super) struct ParsedLog {
    pub holes: Vec<Hole>,
    pub diagnostics: Vec<HoleDiagnostic>,
    /// Whether the file states the unit of its coordinates, so that they are in metres already.
    pub in_metres: bool,
}

pub(super) fn read_log(path: &Path) -> Result<ParsedLog> {
    let reject = |code, cause: &str, remedy: &str| Err(Error::new(code, cause, remedy).in_file(path));
    let table = Table::open(path, &[X, Y, Z, CHAINAGE, ARC, DRILLED, REQUIRED, NAME, POINT_NAME, GROUP])?;
    let table = table.with_thickness(&DRILLED)?;
    let [drilled] = table.require_columns([&DRILLED])?;
    let (surveyed, unrolled) = (table.find_columns([&X, &Y, &Z])?, table.find_columns([&CHAINAGE, &ARC])?);
    if surveyed.is_some() || unrolled.is_none() && table.find_columns([&X, &Y])?.is_some() {
        table.find_coordinates()?;
    } else if unrolled.is_none() {
        let remedy = "Give each hole's position in columns named x, y and z, or chainage_m and arc_m";
        return reject("column_missing", "no columns say where the holes are", remedy);
    }
    let name = table.find_labels(&NAME).or_else(|| table.find_labels(&POINT_NAME));
    let [group, required] = [table.find_column(&GROUP)?, table.find_column(&REQUIRED)?];
    // A requirement of 12 cm must not be read as 12 mm.
    let scale = |field: TableField| field.split_scale().1;
    if scale(drilled).is_some_and(|scale| scale != 1.0) && required.is_some_and(|field| scale(field).is_none()) {
        let cause = "the thickness is not in millimetres, and the required thickness states no unit";
        return reject("column_unit_ambiguous", cause, "Put its unit in its column's name, as in required_cm");
    }
    let mut holes: Vec<Hole> = Vec::new();
    table.for_each_row(|row| {
        if holes.len() == MAX_HOLES {
            let cause = format!("it lists more than {MAX_HOLES} holes");
            return Err(Error::new("too_many_holes", cause, "Check that it is the drilling log and not a map"));
        }
        let millimetres = |field: Option<TableField>, name: &str, limits: Limits| -> Result<_> {
            let value = field.map(|field| row.parse_quantity(field)).transpose()?.flatten();
            Ok(value.map(|value| limits.check(name, value)).transpose()?.map(Millimetres))
        };
        let RowPosition { point, map_position: position } = row.parse_position(surveyed, unrolled)?;
        let text = |field: Option<TableField>| field.and_then(|field| row.get_text(field));
        holes.push(Hole {
            name: text(name).unwrap_or_else(|| (holes.len() + 1).to_string()),
            // Logs often name a group only on its first row.
            group: text(group).or_else(|| holes.last().map(|hole| hole.group.clone())).unwrap_or_default(),

            line: row.line_number,
            point,
            position,
            drilled: millimetres(Some(drilled), DRILLED.name, THICKNESS_LIMITS)?,
            required: millimetres(required, REQUIRED.name, REQUIREMENT)?,
            ..Hole::default()
        });
        Ok(())
    })?;
    let positions = chain(surveyed.into_iter().flatten(), unrolled.into_iter().flatten());
    let used = chain!(positions, [drilled], name, group, required).collect_vec();
    let supported = "thickness_mm, required_mm, group, and x, y and z or chainage_m with arc_m";
    let diagnostics = table.collect_diagnostics(&used, &[NAME, RESULT_COLUMNS], supported)?;
    let diagnostics = diagnostics.into_iter().map(HoleDiagnostic::Table).collect();
    match holes.iter().filter_map(|hole| Some(hole.drilled?.0)).reduce(f64::max) {
        None => reject("holes_no_thickness", "no hole has a thickness", "Fill in the thickness_mm column"),
        Some(deepest) if deepest > 0.0 && deepest < 1.0 => {
            let remedy = "If the thickness is in metres, call the column thickness_m";
            reject("column_unit_ambiguous", "no hole reaches 1 mm", remedy)
        }
        _ => Ok(ParsedLog { holes, diagnostics, in_metres: surveyed.is_some_and(|[x, ..]| scale(x).is_some()) }),
    }
}

/// Assigns each ungrouped hole to a numbered group, by single-linkage clustering.
pub(super) fn group_by_proximity(holes: &mut [Hole]) {
    let named: HashSet<_> = holes.iter().map(|hole| hole.group.clone()).collect();
    let names = (1usize..).map(|number| number.to_string()).filter(|name| !named.contains(name));
    let is_linked = |a: usize, b: usize| holes[a].distance(&holes[b]).is_some_and(|d| d < CROSS_LINK_DISTANCE);
    let ungrouped = holes.iter().positions(|hole| hole.group.is_empty());
    let clusters = find_components(ungrouped, |a| (0..a).filter(move |&b| is_linked(a, b)));
    for (cluster, name) in clusters.into_iter().zip(names) {
        cluster.into_iter().for_each(|k| holes[k].group.clone_from(&name));
    }
}
