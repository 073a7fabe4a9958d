//! Finds the drilled thickness in a survey file, whose format has no field for it.

use super::{SurveyFile, parse_decimal};
use crate::error::{Error, Result};
use crate::input::header::Heading;
use crate::input::indices::is_counter;
use crate::input::{Column, TableDiagnosticKind, number};
use itertools::Itertools;

/// A unitless number above this, in millimetres, is more likely a code than a thickness.
const MAX_UNITLESS_MM: f64 = 600.0;
/// Minimum count of distinct values for a field to be a measurement. A code is nearly constant.
const MIN_DISTINCT_VALUES: usize = 3;

impl SurveyFile {
    /// Selects the thickness field by its name, else by a unit after its numbers, else by the variation of its numbers.
    pub(in crate::input) fn find_thickness(&mut self, column: &Column) -> Result<()> {
        let fields = self.points.iter().flat_map(|point| &point.fields).map(|(field, _)| field.as_str()).unique();
        let texts = |field| self.points.iter().filter_map(move |point| point.get_field(field));
        let is_named = |field: &str| Heading::parse(field).rank_match(column).is_some();
        let has_unit = |field| texts(field).any(|text| parse_thickness(text).is_some());
        let varies = |field| {
            let numbers: Vec<_> = texts(field).filter_map(parse_decimal).collect();
            let distinct_count = numbers.iter().unique_by(|number| number.to_bits()).count();
            let is_plausible = numbers.iter().all(|&number| number <= MAX_UNITLESS_MM);
            distinct_count >= MIN_DISTINCT_VALUES && is_plausible && !is_counter(&numbers)
        };
        let rank = |field| [is_named(field), has_unit(field), varies(field)].iter().position(|&is| is);
        let best = fields.filter_map(|field| Some((rank(field)?, field))).min_set_by_key(|&(rank, _)| rank);
        let remedy =
            "Write each hole's thickness with its unit in one field, such as the remark, as in 85mm; or give a table";
        let [(_, field)] = best[..] else {
            let problem = if best.is_empty() { "no field is clearly" } else { "several fields could be" };
            let cause = format!("in this {} file, {problem} the thickness", self.format.name());
            return Err(Error::new("thickness_ambiguous", cause, remedy));
        };
        let scale = Heading::parse(field).unit.map_or(1.0, |metres| metres / column.metres_per_unit);
        let parse = |text: &str, line| {
            let with_unit = parse_thickness(text).map(|metres| metres / column.metres_per_unit);
            let value = with_unit.or(parse_decimal(text).map(|value| value * scale)).ok_or_else(|| {
                Error::new("number_invalid", format!("the {field} {text:?} is not a thickness"), remedy).at_line(line)
            });
            // Rounds, so that unit conversion does not turn 60 mm into 59.999… mm.
            value.map(|value| (value * 1e6).round() / 1e6)
        };
        let values = self.points.iter().map(|point| point.get_field(field).map(|text| parse(text, point.line)));
        self.thickness = values.map(Option::transpose).try_collect()?;
        self.diagnostics
            .extend((!is_named(field)).then(|| TableDiagnosticKind::ThicknessSource { field: field.into() }));
        Ok(())
    }
}

/// Parses `85mm`, `8,5 cm` or `t=85mm` into metres. A value in metres is more likely a bolt length or a chainage.
fn parse_thickness(text: &str) -> Option<f64> {
    let text = text.strip_prefix(['t', 'T']).map_or(text, |rest| rest.trim_start_matches(['=', ' '])).replace(',', ".");
    let (value, metres) = number::parse_length(&text, b'.')?;
    (metres < 1.0).then_some(value * metres)
}
