//! PXY, a Swedish format (as Patrik Karlström's Almond library reads and writes it).
//!
//! Two lines of header come first. Each point has its name, north, east, height, code and remark, and ends in a comma.

use super::fixed::{RecordParser, split_at_column};
use super::{CODE, LineParser, ParserOutput, REMARK, SurveyLine, SurveyPoint, create_record_error};
use crate::error::Result;
use glam::DVec2;

pub(super) const SIGNATURE: &str = "XYZ-COORD-FILE";
const EDGES: [usize; 4] = [14, 26, 38, 50];
/// Character offset from the end of the height.
const CODE_END: usize = 9;

#[derive(Default)]
pub(super) struct PxyParser {
    follows_signature: bool,
    parser: RecordParser,
}

impl LineParser for PxyParser {
    fn parse_line(&mut self, line: &SurveyLine, output: &mut ParserOutput) -> Result<()> {
        let is_description = std::mem::replace(&mut self.follows_signature, line.text.starts_with(SIGNATURE));
        let text = line.indented.trim_end_matches(',');
        // The description has a comma of its own, after which its line is blank.
        if self.follows_signature || is_description && text.trim_end().ends_with([',', ';']) {
            return Ok(());
        }
        let record = match self.parser.parse(text, line, EDGES)? {
            Some(record) => record,
            None if is_description || !text.contains(|c: char| c.is_ascii_digit()) => return Ok(()),
            None => {
                let remedy = "Give its name, north, east and height in PXY's columns, or export the file again";
                return Err(create_record_error("the PXY point's coordinates are ambiguous", remedy));
            }
        };
        let is_unit = |text| crate::input::parse_length_unit(text).is_some();
        let (code, remark) = match record.is_fixed_width {
            true => split_at_column(&record.suffix, CODE_END),
            false => record.suffix.split_once(' ').filter(|(_, rest)| !is_unit(rest)).unwrap_or((&record.suffix, "")),
        };
        let [north, east] = record.plan;
        let point = SurveyPoint::new(line, &record.prefix, DVec2::new(east, north), record.height, 0);
        output.points.push(point.with_field(CODE, code).with_field(REMARK, remark));
        Ok(())
    }
}
