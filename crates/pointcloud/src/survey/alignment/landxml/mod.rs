//! LandXML 1.x alignments: lines, arcs and clothoids in plan, grades and vertical curves, and station equations.
//!
//! A file often contains a whole project. A defect is recorded with its chainage range, and is an error only near the
//! scans.

mod equations;
mod heights;
mod plan;

use super::{CentreLine, MAX_COORDINATE, MAX_TOTAL_LENGTH};
use glam::DVec2;
use itertools::Itertools;
use roxmltree::{Document, Node, ParsingOptions};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{self, parse_length_unit};
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 500_000_000;

fn find_children<'a, 'b>(node: Node<'a, 'b>, name: &'a str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// Converts lengths from the file's unit to metres.
struct LandXmlReader<'a> {
    metres_per_unit: f64,
    /// The points that elements may refer to by name.
    named_points: HashMap<&'a str, Node<'a, 'a>>,
    /// Byte offset of every line ending.
    line_ends: Vec<usize>,
}

impl<'a> LandXmlReader<'a> {
    fn new(document: &'a Document) -> Result<Self> {
        let points = document.descendants().filter(|node| node.tag_name().name() == "CgPoint");
        let mut reader = Self {
            metres_per_unit: 1.0,
            named_points: points.rev().filter_map(|node| Some((node.attribute("name")?, node))).collect(),
            line_ends: memchr::memchr_iter(b'\n', document.input_text().as_bytes()).collect(),
        };
        let mut units = find_children(document.root_element(), "Units").flat_map(|units| units.children());
        if let Some((node, name)) = units.find_map(|node| Some((node, node.attribute("linearUnit")?))) {
            reader.metres_per_unit =
                parse_length_unit(&name.to_lowercase()).ok_or_else(|| reader.error_at(node, "has an unknown unit"))?;
        }
        Ok(reader)
    }

    fn error_at(&self, node: Node, cause: &str) -> Error {
        let remedy = "Export the alignment again, or give it as a table of points";
        Error::new("axis_element_invalid", format!("<{}> {cause}", node.tag_name().name()), remedy)
            .at_line(1 + self.line_ends.partition_point(|&end| end < node.range().start))
    }

    fn read_length(&self, node: Node, name: &str) -> Result<f64> {
        let value = node.attribute(name).and_then(|text| text.trim().parse::<f64>().ok());
        let length = value.map(|value| value * self.metres_per_unit).filter(|length| !length.is_nan());
        length.ok_or_else(|| self.error_at(node, &format!("has no number for {name}")))
    }

    fn read_station(&self, node: Node, name: &str) -> Result<f64> {
        let station = Some(self.read_length(node, name)?).filter(|station| station.abs() <= MAX_COORDINATE);
        station.ok_or_else(|| self.error_at(node, &format!("has an impossible {name}")))
    }

    /// The first two numbers in the element.
    fn read_pair(&self, node: Node) -> Result<DVec2> {
        let parse = |token: &str| token.parse().ok().map(|value: f64| value * self.metres_per_unit);
        let numbers = node.text().unwrap_or("").split_whitespace().map_while(parse);
        let pair = numbers.take_while(|value| value.abs() <= MAX_COORDINATE).next_tuple::<(_, _)>().map(DVec2::from);
        pair.ok_or_else(|| self.error_at(node, "does not contain two numbers"))
    }

    /// `length_budget` is the total length still allowed in this file, in metres.
    fn read_alignment(&self, alignment: Node, length_budget: &mut f64) -> Result<CentreLine> {
        let (plan, mut defects) = self.read_plan(alignment, length_budget)?;
        // A line without heights is still usable in plan, with a diagnostic.
        let grades = self.read_grades(alignment).unwrap_or_default();
        let heights =
            (grades.len() >= 2).then(|| plan.iter().map(|&(at, _)| heights::interpolate_height(&grades, at)).collect());
        let heights: Option<Vec<f64>> = heights.filter(|all: &Vec<f64>| all.iter().all(|z| z.abs() <= MAX_COORDINATE));
        let height = |index: usize| heights.as_ref().map_or(0.0, |heights| heights[index]);
        Ok(CentreLine {
            name: alignment.attribute("name").map(str::to_owned),
            points: plan.iter().enumerate().map(|(index, &(at, point))| (at, point.extend(height(index)))).collect(),
            has_heights: heights.is_some(),
            stationing: self.read_stationing(alignment, plan.first().map_or(0.0, |&(at, _)| at), &mut defects),
            defects,
        })
    }
}

fn read_head(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input::open_file(path)?.0.take(max_bytes).read_to_end(&mut bytes).map_err(|e| Error::from_read(path, &e))?;
    Ok(bytes)
}

pub(super) fn is_xml(path: &Path) -> Result<bool> {
    const HEAD_BYTES: u64 = 4096;
    // This skips white space, a byte-order mark and the zero bytes of UTF-16.
    Ok(read_head(path, HEAD_BYTES)?.into_iter().find(u8::is_ascii_graphic) == Some(b'<'))
}

/// Every alignment that has any geometry. An entirely unreadable one has defects and no points.
pub(super) fn read_lines(path: &Path) -> Result<Vec<CentreLine>> {
    if input::open_file(path)?.1 > MAX_FILE_BYTES {
        let cause = format!("it is larger than the {} MB that LandXML may be", MAX_FILE_BYTES / 1_000_000);
        return Err(Error::new("axis_too_large", cause, "Export the alignment alone, without surfaces"));
    }
    let text = input::read_text(path, MAX_FILE_BYTES)?;
    // Editors leave whitespace before the declaration, and DOS programs an end-of-file character.
    let text = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { &text };
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_end_matches(['\0', '\u{1a}']), options).map_err(|error| {
        Error::new("axis_xml_malformed", format!("it is not well-formed XML ({error})"), "Export or copy it again")
    })?;
    let (reader, mut lines, mut length_budget) = (LandXmlReader::new(&document)?, Vec::new(), MAX_TOTAL_LENGTH);
    for node in document.descendants().filter(|node| node.tag_name().name() == "Alignment") {
        let line = reader.read_alignment(node, &mut length_budget)?;
        if line.has_geometry() || !line.defects.is_empty() {
            lines.push(line);
        }
    }
    if lines.iter().any(CentreLine::has_geometry) {
        return Ok(lines);
    }
    let fallback =
        Error::new("axis_empty", "it contains no alignment", "Export the centre line as a LandXML alignment");
    Err(lines.into_iter().flat_map(|line| line.defects).next().map_or(fallback, |defect| defect.error))
}
