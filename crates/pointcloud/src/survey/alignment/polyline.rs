//! A centre line from a table or from points in memory.

use super::{CentreLine, MAX_COORDINATE};
use glam::{DVec2, DVec3, Vec3Swizzles};
use ordered_float::OrderedFloat;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{CHAINAGE, Table, TableDiagnostic, TableDiagnosticKind, TableField, X, Y, Z};
use std::path::Path;

const MAX_POINTS: usize = 2_000_000;

/// The columns are x and y, with z and chainage if they are known. Without chainage, it is counted from the first row.
pub(super) fn read_lines(path: &Path) -> Result<(Vec<CentreLine>, Vec<TableDiagnostic>)> {
    let table = Table::open(path, &[CHAINAGE, X, Y, Z])?;
    let mut diagnostics = Vec::new();
    if let Some(survey) = table.survey() {
        if let Some(line) = survey.find_second_polyline() {
            let cause = format!("the {} file holds a second line or list of points", survey.format.name());
            return Err(Error::new("axis_multiple_lines", cause, "Export the centre line by itself").at_line(line));
        }
        diagnostics.extend(
            survey.has_ambiguous_names().then(|| table.create_diagnostic(TableDiagnosticKind::NamesNotChainage)),
        );
    }
    let (line, used) = detect_columns(&table)?;
    diagnostics.extend(table.collect_diagnostics(&used, &[], "chainage, x, y and z")?);
    Ok((vec![line], diagnostics))
}

/// A line, and the columns that gave it.
type ParsedLine = (CentreLine, Vec<TableField>);

fn detect_columns(table: &Table) -> Result<ParsedLine> {
    if let Some(plan) = table.find_columns([&X, &Y])? {
        return read_line(table, plan, table.find_column(&Z)?, table.find_column(&CHAINAGE)?);
    }
    // Without a header, a first column is chainage if it matches the points' distances, and otherwise their names.
    let is_row_number = |line: &CentreLine| (1..).zip(&line.points).all(|(number, point)| point.0 == f64::from(number));
    let columns = table.assign_columns(["chainage", "x", "y", "z"]);
    match columns.map(|[at, x, y, z]| read_line(table, [x, y], Some(z), Some(at))) {
        Some(Ok((line, _))) if is_row_number(&line) => Err(Error::new(
            "axis_columns_ambiguous",
            "its first column could be chainage or the points' numbers",
            "Put a header above the rows, such as chainage,x,y,z",
        )),
        Some(Ok(result)) => Ok(result),
        _ => table.find_coordinates().and_then(|[x, y, z]| read_line(table, [x, y], Some(z), None)),
    }
}

fn read_line(
    table: &Table,
    plan: [TableField; 2],
    z: Option<TableField>,
    chainage: Option<TableField>,
) -> Result<ParsedLine> {
    let mut builder = LineBuilder::default();
    table.for_each_row(|row| {
        let parse = |field: Option<_>| field.map(|field| row.parse_numbers([field]).map(|[value]| value)).transpose();
        let point = DVec2::from_array(row.parse_numbers(plan)?).extend(parse(z)?.unwrap_or(0.0));
        builder.push(point, parse(chainage)?, Some(row.line_number))
    })?;
    Ok((builder.finish(z.is_some())?, plan.into_iter().chain(z).chain(chainage).collect()))
}

/// The line through `points` in memory, with the chainage `start` at the first.
pub(super) fn build_line(points: impl Iterator<Item = DVec3>, start: f64) -> Result<CentreLine> {
    let mut builder = LineBuilder::default();
    for (index, point) in points.enumerate() {
        if !point.to_array().iter().chain([&start]).all(|value| value.abs() <= MAX_COORDINATE) {
            let cause = format!("the axis has the point {point} at index {index}, and starts at chainage {start}");
            return Err(Error::new("axis_point_invalid", cause, format!("Give values within ±{MAX_COORDINATE:e} m")));
        }
        builder.push(point, (index == 0).then_some(start), None)?;
    }
    builder.finish(true)
}

/// Each vertex's chainage, position and line number in its file.
#[derive(Default)]
struct LineBuilder(Vec<(f64, DVec3, Option<usize>)>);

impl LineBuilder {
    /// A missing `chainage` continues from the previous point, in plan except in a shaft.
    fn push(&mut self, point: DVec3, chainage: Option<f64>, line_number: Option<usize>) -> Result<()> {
        if self.0.len() == MAX_POINTS {
            let cause = format!("the axis has more than {MAX_POINTS} points");
            return Err(Error::new("axis_too_large", cause, "Check that it is the axis and not a scan"));
        }
        let advance = |step: DVec3| if step.z.abs() < 0.5 * step.length() { step.xy().length() } else { step.length() };
        let measured = self.0.last().map_or(0.0, |&(chainage, previous, _)| chainage + advance(point - previous));
        self.0.push((chainage.unwrap_or(measured), point, line_number));
        Ok(())
    }

    fn finish(mut self, has_heights: bool) -> Result<CentreLine> {
        self.0.sort_by_key(|vertex| OrderedFloat(vertex.0));
        self.0.dedup_by(|next, previous| next.0 - previous.0 < 1e-3 && next.1.distance(previous.1) < 0.01);
        for &[(from, start, _), (to, end, line_number)] in self.0.array_windows() {
            let (change, length) = (to - from, start.distance(end));
            if change <= 0.0 || (change - length).abs() > 0.02 + 0.2 * length {
                let cause = format!("chainage changes by {change:.3} between two points that are {length:.3} apart");
                let remedy = "Give chainage in the coordinates' unit, and without jumps";
                let error = Error::new("axis_chainage_invalid", cause, remedy);
                return Err(line_number.into_iter().fold(error, Error::at_line));
            }
        }
        if self.0.len() < 2 {
            let cause = "the axis has fewer than two different points";
            return Err(Error::new("axis_empty", cause, "Give the axis as a line of points"));
        }
        let points = self.0.into_iter().map(|(chainage, point, _)| (chainage, point)).collect();
        Ok(CentreLine { points, has_heights, ..CentreLine::default() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chainage_runs_in_plan_except_in_a_shaft() {
        let points = [[0.0, 0.0, 0.0], [3.0, 4.0, 1.0], [3.0, 4.0, 1.0], [3.0, 4.0, -9.0]].map(DVec3::from);
        let line = build_line(points.into_iter(), 100.0).unwrap();
        assert!(line.points.iter().map(|vertex| vertex.0).eq([100.0, 105.0, 115.0]));
    }

    #[test]
    fn invalid_points_are_rejected() {
        let code = |second: DVec3, start: f64| build_line([DVec3::ZERO, second].into_iter(), start).unwrap_err().code();
        assert_eq!([code(DVec3::NAN, 0.0), code(DVec3::X, f64::INFINITY)], ["axis_point_invalid"; 2]);
        assert_eq!(code(DVec3::ZERO, 0.0), "axis_empty");
    }
}
