//! Reads the pairs of control points, from a table or from a survey file.

use glam::DVec3;
use itertools::Itertools;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{Column, POINT_NAME, Row, Table, TableField, X, Y, Z};
use std::path::Path;

const MAX_PAIRS: usize = 10_000;
/// Tolerance for recognising a row of totals from rounded coordinates, in the file's unit.
const TOTAL_TOLERANCE: f64 = 0.05;

const NAMES: [&str; 6] = ["rock_x", "rock_y", "rock_z", "lining_x", "lining_y", "lining_z"];
/// Words in a column name or a point code that identify the rock scan and the lining scan.
#[rustfmt::skip]
const SCAN_KEYWORDS: [&[&str]; 2] = [
    &["rock", "before", "berg", "fjell", "før", "före", "kallio", "ennen", "fels", "vorher", "1"],
    &[
        "lining", "shotcrete", "after", "betong", "sprøytebetong", "sprutbetong", "etter", "efter", "ruiskubetoni",
        "betoni", "jälkeen", "spritzbeton", "beton", "nachher", "2",
    ],
];

const fn column(name: &'static str, aliases: &'static [&'static str]) -> Column {
    Column { name, aliases, metres_per_unit: 1.0 }
}

/// These aliases identify a header row. Any other header is recognised by having a name for each column.
const COLUMNS: [Column; 6] = [
    column(NAMES[0], &["rockx", "xrock", "rockeasting", "x1"]),
    column(NAMES[1], &["rocky", "yrock", "rocknorthing", "y1"]),
    column(NAMES[2], &["rockz", "zrock", "rockelevation", "z1"]),
    column(NAMES[3], &["liningx", "xlining", "liningeasting", "shotcretex", "x2"]),
    column(NAMES[4], &["liningy", "ylining", "liningnorthing", "shotcretey", "y2"]),
    column(NAMES[5], &["liningz", "zlining", "liningelevation", "shotcretez", "z2"]),
];
const CODE: Column = column("code", &["code"]);

#[derive(Debug)]
pub(super) struct ControlPairs {
    /// Each point in the rock scan and in the lining scan, with its line number.
    pub entries: Vec<([DVec3; 2], usize)>,
    /// Whether the file states a unit, so that the pairs are in metres already.
    pub in_metres: bool,
    /// Whether only the order within a pair identifies the rock scan's point.
    pub is_by_order: bool,
}

impl ControlPairs {
    /// The line of a last row that sums the others. A real point can do that too, so it only explains a bad fit.
    pub fn find_total_row(&self) -> Option<usize> {
        let ((last, line), others) = self.entries.split_last()?;
        let sum = |scan: usize| others.iter().map(|(pair, _)| pair[scan]).sum::<DVec3>();
        (0..2).all(|scan| sum(scan).distance(last[scan]) < TOTAL_TOLERANCE).then_some(*line)
    }
}

pub(super) fn read_pairs(path: &Path) -> Result<ControlPairs> {
    let table = Table::open(path, &COLUMNS)?;
    let pairs = match table.survey() {
        Some(survey) => read_named_points(&table, survey.format.name()),
        None => read_columns(&table),
    };
    pairs.map_err(|error| error.in_file(path))
}

fn check_limits(count: usize, values: &[f64]) -> Result<()> {
    if count >= MAX_PAIRS || values.iter().any(|value| value.abs() > 1e12) {
        let cause = format!("there are more than {MAX_PAIRS} pairs, or a coordinate is impossible");
        return Err(Error::new("control_points_invalid", cause, "Check that it is the right file"));
    }
    Ok(())
}

fn find_fields(table: &Table) -> Result<[TableField; 6]> {
    let find = |k: usize| table.find_qualified(NAMES[k], SCAN_KEYWORDS[k / 3], [&X, &Y, &Z][k % 3]);
    let named = (0..NAMES.len()).map(find).collect::<Result<Vec<_>>>()?;
    let missing: Vec<_> =
        NAMES.into_iter().zip(&named).filter(|(_, field)| field.is_none()).map(|(name, _)| name).collect();
    let unnamed = || table.assign_columns(NAMES).filter(|_| missing.len() > 2);
    named.into_iter().flatten().collect::<Vec<_>>().try_into().ok().or_else(unnamed).ok_or_else(|| {
        let remedy = format!("Put a header above the rows that names {}", NAMES.join(", "));
        Error::new("column_missing", format!("no column is called {}", missing.join(" or ")), remedy)
    })
}

fn read_columns(table: &Table) -> Result<ControlPairs> {
    let (fields, mut entries) = (find_fields(table)?, Vec::new());
    // A unit that one of a scan's columns states applies to its other columns.
    let stated = [0, 3].map(|first| fields[first..first + 3].iter().find_map(|field| field.split_scale().1));
    if stated[0].is_some() != stated[1].is_some() {
        let cause = "the columns of only one scan state a unit";
        return Err(Error::new("unit_ambiguous", cause, "State it for all six, or for none"));
    }
    let scales: [f64; 6] = std::array::from_fn(|k| fields[k].split_scale().1.or(stated[k / 3]).unwrap_or(1.0));
    table.for_each_row(|row: &Row| {
        let values = row.parse_numbers(fields.map(|field| field.split_scale().0))?;
        check_limits(entries.len(), &values)?;
        let pair = [0, 3].map(|k| DVec3::from_slice(&values[k..]) * DVec3::from_slice(&scales[k..]));
        entries.push((pair, row.line_number));
        Ok(())
    })?;
    Ok(ControlPairs { entries, in_metres: stated[0].is_some(), is_by_order: false })
}

/// A point, the index of the scan that its code names, and its line number.
type NamedPoint = (DVec3, Option<usize>, usize);

/// Each name occurs twice. The codes identify the rock scan's point; without codes it is the first.
fn read_named_points(table: &Table, format: &str) -> Result<ControlPairs> {
    let ([name, code], coordinates) = (table.require_columns([&POINT_NAME, &CODE])?, table.find_coordinates()?);
    let mut rows = Vec::new();
    table.for_each_row(|row| {
        let (point, name) = (row.parse_numbers(coordinates)?, row.get_text(name).unwrap_or_default());
        check_limits(rows.len() / 2, &point)?;
        let code =
            row.get_text(code).filter(|code| code.starts_with(char::is_alphabetic)).unwrap_or_default().to_lowercase();
        let scan = SCAN_KEYWORDS.iter().position(|keywords| keywords.contains(&code.as_str()));
        rows.push((name, (DVec3::from(point), scan, row.line_number)));
        Ok(())
    })?;
    let mut named = Vec::from_iter(rows.into_iter().into_group_map());
    named.sort_by_key(|(name, points)| (points[0].2, name.clone()));
    let pair = |(name, points): &(String, Vec<NamedPoint>)| match points[..] {
        [(first, Some(1), line), (second, None | Some(0), _)] | [(first, None, line), (second, Some(0), _)] => {
            Ok(([second, first], line))
        }
        [(first, one, line), (second, other, _)] if one.is_none() || one != other => Ok(([first, second], line)),
        _ => {
            let cause = format!("in this {format} file, the point {name:?} does not stand once for each scan");
            let remedy =
                "List each point twice under one name: first as it is in the rock's scan, then in the lining's";
            Err(Error::new("control_point_unpaired", cause, remedy).at_line(points[0].2))
        }
    };
    let is_by_order = named.iter().any(|(_, points)| points.iter().all(|(_, scan, _)| scan.is_none()));
    Ok(ControlPairs { entries: named.iter().map(pair).collect::<Result<_>>()?, in_metres: true, is_by_order })
}
