//! KOF, the Norwegian format (Norkart's KOF 2.0, as the Norwegian Geotechnical Institute's kof-parser reads it).
//!
//! A line begins with its record's number. Record 05 is a point: name, code, north, east, height and remark.
//! In record 01, `$2` puts east first. A minus before the number disables a line, and `!` begins a comment.

use super::fixed::{RecordParser, split_at_column};
use super::{
    CODE, LineParser, ParserOutput, REMARK, SurveyLine, SurveyPoint, create_record_error, create_truncation_error,
};
use crate::error::Result;
use crate::input::parse_length_unit;
use glam::DVec2;

/// Character offsets from the end of the record number.
const NAME_END: usize = 11;
const EDGES: [usize; 4] = [21, 33, 45, 54];

/// Splits a line into its record number and the remainder.
fn split_record(line: &str) -> Option<(u8, &str)> {
    let (number, rest) = line.split_at(line.bytes().take_while(u8::is_ascii_digit).count());
    let is_delimited = rest.is_empty() || rest.starts_with([' ', '\t', ';', '_']);
    ((2..=3).contains(&number.len()) && is_delimited).then_some((number.parse().ok()?, rest))
}

/// Point numbers in a plain table reach 05 only once.
pub(super) fn is_kof(lines: &[&str]) -> bool {
    let points =
        lines.iter().filter(|line| line.starts_with("05") && matches!(split_record(line), Some((5, _)))).count();
    let rows = lines.iter().filter(|line| line.starts_with(|c: char| c.is_ascii_digit()));
    points > 1 && points > rows.filter(|line| !matches!(split_record(line), Some((0..=12 | 30 | 100..=161, _)))).count()
}

#[derive(Default)]
pub(super) struct KofParser {
    is_east_first: bool,
    polyline: usize,
    parser: RecordParser,
}

impl LineParser for KofParser {
    fn parse_line(&mut self, line: &SurveyLine, output: &mut ParserOutput) -> Result<()> {
        match split_record(line.text) {
            Some((1, rest)) => {
                let order = rest.split_whitespace().find_map(|word| word.strip_prefix('$')?.chars().next());
                self.is_east_first = order == Some('2');
            }
            Some((3 | 4, _)) => output.observation_lines.push(line.number),
            Some((5, rest)) => output.points.push(self.parse_point(rest, line)?),
            // 91 begins a line, and 96 or 99 ends it.
            Some((9, rest)) if ["91", "96", "99"].iter().any(|code| rest.contains(code)) => self.polyline += 1,
            None if line.text.starts_with(['-', '!', '.']) => {}
            None if !line.is_terminated && line.text == "0" => return Err(create_truncation_error()),
            // A title is skipped, but a point without its record number is an error.
            None if line.text.split([' ', '\t', ';']).filter(|word| word.contains(['.', ','])).count() > 1 => {
                let remedy = "Begin a point's line with 05, and a comment with 00";
                return Err(create_record_error("the line is no KOF record", remedy));
            }
            _ => {}
        }
        Ok(())
    }
}

impl KofParser {
    fn parse_point(&mut self, rest: &str, line: &SurveyLine) -> Result<SurveyPoint> {
        let (text, comment) = rest.split_once('!').unwrap_or((rest, ""));
        let record = self.parser.parse(text, line, EDGES)?.ok_or_else(|| {
            let remedy = "Give its name, code, north, east and height in KOF's columns, or export the file again";
            create_record_error("the KOF point's coordinates are ambiguous", remedy)
        })?;
        let (name, code) = match record.is_fixed_width {
            true => split_at_column(&record.prefix, NAME_END),
            false => record.prefix.rsplit_once(' ').unwrap_or((&record.prefix, "")),
        };
        // Two digits before the remark say how the point was computed.
        let is_method = |text: &str| text.len() == 2 && text.parse::<u8>().is_ok();
        let remark = match record.suffix.trim().split_once(' ') {
            Some((method, remark)) if is_method(method) && parse_length_unit(remark.trim()).is_none() => remark,
            _ => &record.suffix,
        };
        let [first, second] = record.plan;
        let plan = if self.is_east_first { DVec2::new(first, second) } else { DVec2::new(second, first) };
        let point = SurveyPoint::new(line, name, plan, record.height, self.polyline);
        Ok(point.with_field(CODE, code).with_field(REMARK, remark).with_field("comment", comment))
    }
}
