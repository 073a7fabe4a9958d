//! The units in well-known text: version 1, its dialects, and version 2.
//!
//! Only the units are parsed, so a text that is truncated or faulty elsewhere still yields them.

use super::{HorizontalUnit, StatedUnits, Unit};

/// No real system is nested half as deeply.
const MAX_DEPTH: usize = 32;

/// `KEYWORD[value, value, CHILD[…]]`
#[derive(Debug, Default)]
struct WktNode {
    keyword: String,
    values: Vec<String>,
    children: Vec<WktNode>,
}

/// Reads up to the bracket that closes the node.
fn parse_node(keyword: String, text: &mut std::str::Chars, depth: usize) -> WktNode {
    let (mut node, mut token) = (WktNode { keyword, ..WktNode::default() }, String::new());
    while let Some(character) = text.next() {
        match character {
            '"' => token.extend(text.take_while(|&character| character != '"')),
            '[' | '(' if depth < MAX_DEPTH => {
                node.children.push(parse_node(std::mem::take(&mut token), text, depth + 1))
            }
            ']' | ')' => break,
            ',' => node.values.push(std::mem::take(&mut token)),
            _ if character.is_whitespace() => {}
            _ => token.push(character),
        }
    }
    node.values.push(token);
    node
}

/// `text` must be in upper case.
pub(super) fn parse_units(text: &str) -> StatedUnits {
    parse_node(String::new(), &mut text.chars(), 0).merge_children()
}

impl WktNode {
    fn value(&self, index: usize) -> &str {
        self.values.get(index).map_or("", String::as_str)
    }

    fn children(&self, keywords: &[&str]) -> impl Iterator<Item = &WktNode> {
        self.children.iter().filter(|child| keywords.contains(&child.keyword.as_str()))
    }

    /// Returns the node's direct unit, in metres. The units of its base systems are nested deeper.
    fn find_unit(&self) -> Option<f64> {
        const FOOT_RANGE: std::ops::Range<f64> = 0.3047..0.3049;
        let unit = self.children(&["UNIT", "LENGTHUNIT"]).next()?;
        let (name, metres) = (unit.value(0), unit.value(1).parse::<f64>().ok());
        // Some programs write a foot's name beside a factor of 1, or round the factor.
        match ["FOOT", "FEET"].iter().any(|word| name.contains(word)) {
            true if name.contains("US") => Some(Unit::UsSurveyFoot.metres()),
            true => metres.filter(|metres| FOOT_RANGE.contains(metres)).or(Some(Unit::Foot.metres())),
            false => metres.filter(|metres| super::UNIT_LENGTH_RANGE.contains(metres) && !name.contains("DEGREE")),
        }
    }

    /// Returns the unit of the vertical axis if `is_vertical`, or else of the first horizontal one.
    fn find_axis_unit(&self, is_vertical: bool) -> Option<f64> {
        let axes = self.children(&["AXIS"]);
        axes.filter(|axis| ["UP", "DOWN"].contains(&axis.value(1)) == is_vertical).find_map(Self::find_unit)
    }

    fn lookup_authority(&self) -> StatedUnits {
        let authority = self.children(&["AUTHORITY", "ID"]).find(|id| id.value(0) == "EPSG");
        authority.and_then(|id| id.value(1).parse().ok()).map_or(StatedUnits::NONE, StatedUnits::from_epsg)
    }

    /// Combines the units of the directly nested systems.
    fn merge_children(&self) -> StatedUnits {
        self.children.iter().map(Self::resolve_units).fold(StatedUnits::NONE, StatedUnits::or)
    }

    fn resolve_units(&self) -> StatedUnits {
        let horizontal = |horizontal: HorizontalUnit| StatedUnits { horizontal: Some(horizontal), height: None };
        let is_cartesian = || self.children(&["CS"]).any(|axes| axes.value(0) == "CARTESIAN");
        let units = match self.keyword.as_str() {
            // A bound system's target, which is usually in degrees, is not what the points are in.
            "COMPD_CS" | "COMPOUNDCRS" | "BOUNDCRS" | "SOURCECRS" | "COORDINATEMETADATA" => self.merge_children(),
            "PROJCS" | "PROJCRS" | "PROJECTEDCRS" | "DERIVEDPROJCRS" | "LOCAL_CS" | "ENGCRS" | "ENGINEERINGCRS" => {
                StatedUnits {
                    horizontal: self.find_axis_unit(false).or(self.find_unit()).map(HorizontalUnit::Lengths),
                    // Some writers put the system of heights inside the grid.
                    height: self.find_axis_unit(true).or(self.merge_children().height),
                }
            }
            "VERT_CS" | "VERTCS" | "VERTCRS" | "VERTICALCRS" => {
                StatedUnits { horizontal: None, height: self.find_axis_unit(true).or(self.find_unit()) }
            }
            "GEOCCS" => horizontal(HorizontalUnit::Geocentric),
            "GEODCRS" | "GEODETICCRS" if is_cartesian() => horizontal(HorizontalUnit::Geocentric),
            "GEOGCS" | "GEOGCRS" | "GEOGRAPHICCRS" | "GEODCRS" | "GEODETICCRS" => horizontal(HorizontalUnit::Degrees),
            _ => return StatedUnits::NONE,
        };
        // Every text of the EPSG dataset states a unit, so one look-up never leads to another.
        if units == StatedUnits::NONE { self.lookup_authority() } else { units }
    }
}
