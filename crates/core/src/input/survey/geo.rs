//! GEO, the "SBG Object Text" of the Swedish program Geo.
//!
//! Blocks lie between `begin` and `end`. A point is `Point "name",north,east,height,"code","special","remark"`, and the
//! block after it holds its `Attribute "name","value"` lines. A `Line` holds points of its own.

use super::{
    CODE, LineParser, ParserOutput, REMARK, SurveyLine, SurveyPoint, create_record_error, filter_height, parse_decimal,
};
use crate::error::{Error, Result};
use crate::input::split::Splitter;
use glam::DVec2;

pub(super) const SIGNATURE: &str = "FileHeader ";
/// Maximum field count of a point. More fields indicate decimal commas.
const MAX_FIELDS: usize = 7;

#[derive(Default)]
pub(super) struct GeoParser {
    depth: usize,
    /// The nesting depth of the last point, while attributes may still belong to it.
    point_depth: Option<usize>,
    polyline: usize,
    splitter: Option<Splitter>,
}

impl LineParser for GeoParser {
    fn parse_line(&mut self, line: &SurveyLine, output: &mut ParserOutput) -> Result<()> {
        let (keyword, rest) = line.text.split_once([' ', '\t']).unwrap_or((line.text, ""));
        let fields = self.splitter.get_or_insert_with(|| Splitter::new(b',')).split(rest);
        let value = |k: usize| fields.get(k).unwrap_or_default();
        match keyword.to_lowercase().as_str() {
            "begin" => self.depth += 1,
            "end" => {
                self.depth = self.depth.checked_sub(1).ok_or_else(create_nesting_error)?;
                self.point_depth = self.point_depth.filter(|&depth| depth < self.depth);
            }
            "pointlist" => self.polyline += 1,
            "point" => {
                let remedy = "Give its name, north, east and height, with decimal points and with commas between them";
                let unreadable = || create_record_error("the GEO point's coordinates are ambiguous", remedy);
                let has_decimal_commas = !rest.contains('.') && rest.matches(',').count() >= MAX_FIELDS;
                let number = |k: usize| parse_decimal(value(k)).filter(|_| !has_decimal_commas).ok_or_else(unreadable);
                let height = if value(3).is_empty() { None } else { filter_height(number(3)?) };
                let point = SurveyPoint::new(line, value(0), DVec2::new(number(2)?, number(1)?), height, self.polyline);
                output.points.push(point.with_field(CODE, value(4)).with_field(REMARK, value(6)));
                self.point_depth = Some(self.depth);
            }
            "attribute" if self.point_depth.is_some_and(|depth| depth < self.depth) => {
                let last = output.points.pop();
                output.points.extend(last.map(|point| point.with_field(value(0), value(1))));
            }
            other if other.trim_start_matches('"').starts_with("point") => {
                let remedy = "Export the file again, and do not save it from a spreadsheet";
                return Err(create_record_error("the line is not a GEO point", remedy));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        if self.depth == 0 { Ok(()) } else { Err(create_nesting_error()) }
    }
}

fn create_nesting_error() -> Error {
    crate::input::create_truncation_error("the GEO file's begin and end lines do not pair")
}
