//! Reads surveyors' point files (KOF, GSI, PXY, GEO), and presents them as tables with a header.

mod fixed;
mod geo;
mod gsi;
mod kof;
mod pxy;
mod thickness;

use super::diagnostics::TableDiagnosticKind;
use super::header::Heading;
use super::indices::is_counter;
use super::lines::LineReader;
use super::{check_size, number};
use crate::error::{Error, Result};
use csv::StringRecord;
use glam::DVec2;
use std::path::Path;

/// About three million points, which are held in memory.
const MAX_FILE_BYTES: u64 = 200_000_000;
/// Maximum relative difference between name increments and point distances for names to count as chainage. It allows
/// for chords and slope.
const CHAINAGE_TOLERANCE: f64 = 0.05;
const CODE: &str = "code";
const REMARK: &str = "remark";

/// Recognised but unsupported formats: name, file extension, and prefixes of a line near the top.
const UNSUPPORTED_FORMATS: [(&str, &str, &[&str]); 9] = [
    ("SOSI", "sos", &[".HODE"]),
    ("Sokkia SDR", "sdr", &["00NMSDR", "00EDSDR"]),
    ("Zeiss or Trimble M5", "m5", &["For M5|", "For_M5|"]),
    ("Geodimeter", "are", &["37=", "38="]),
    ("Leica IDEX", "idx", &["END HEADER"]),
    ("TDS or Carlson RW5", "rw5", &["JB,NM"]),
    ("Finnish GT", "gt", &[]),
    ("DXF", "dxf", &["$ACADVER", "ENTITIES"]),
    ("XML", "jxl", &["<?xml", "<LandXML", "<JOBFile"]),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SurveyFormat {
    Kof,
    Gsi,
    Pxy,
    Geo,
}

impl SurveyFormat {
    /// Detects the format by content, and by extension only as a last resort, since files get renamed. `None` for a
    /// plain table.
    pub(super) fn detect(path: &Path, head: &[String]) -> Result<Option<Self>> {
        let lines: Vec<_> = head.iter().map(|line| line.trim_ascii()).collect();
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let has_prefix = |start: &&str| lines.iter().any(|line| line.starts_with(start));
        Ok(Some(match extension.as_str() {
            _ if has_prefix(&pxy::SIGNATURE) => Self::Pxy,
            _ if has_prefix(&geo::SIGNATURE) => Self::Geo,
            _ if lines.iter().any(|line| gsi::is_block(line)) => Self::Gsi,
            _ if kof::is_kof(&lines) => Self::Kof,
            "kof" => Self::Kof,
            "gsi" => Self::Gsi,
            "pxy" => Self::Pxy,
            "geo" => Self::Geo,
            _ => {
                let mut formats = UNSUPPORTED_FORMATS.iter();
                let matched =
                    formats.find(|(_, known, prefixes)| extension == *known || prefixes.iter().any(has_prefix));
                let Some((name, ..)) = matched else { return Ok(None) };
                let remedy = "Export the points as KOF, GSI, PXY or GEO, or as CSV with a header";
                return Err(Error::new("format_unsupported", format!("{name} is not a table format"), remedy));
            }
        }))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Kof => "KOF",
            Self::Gsi => "Leica GSI",
            Self::Pxy => "PXY",
            Self::Geo => "GEO",
        }
    }
}

/// A surveyed point, in metres.
struct SurveyPoint {
    line: usize,
    name: String,
    /// East and north.
    plan: DVec2,
    height: Option<f64>,
    /// Its code, remarks and attributes, each with the name of its field.
    fields: Vec<(String, String)>,
    /// The index of its polyline or point list.
    polyline: usize,
}

impl SurveyPoint {
    fn new(line: &SurveyLine, name: &str, plan: DVec2, height: Option<f64>, polyline: usize) -> Self {
        Self { line: line.number, name: name.trim().into(), plan, height, fields: Vec::new(), polyline }
    }

    fn with_field(mut self, field: &str, text: &str) -> Self {
        let text = text.trim();
        self.fields.extend((!text.is_empty()).then(|| (field.to_owned(), text.to_owned())));
        self
    }

    fn get_field(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(key, _)| key == name).map(|(_, text)| text.as_str())
    }
}

/// One line of a file.
struct SurveyLine<'a> {
    /// Trimmed at both ends.
    text: &'a str,
    /// With its indentation, for fixed-width parsing.
    indented: &'a str,
    number: usize,
    is_terminated: bool,
}

/// The output of a parser so far.
#[derive(Default)]
struct ParserOutput {
    points: Vec<SurveyPoint>,
    /// The lines of the points that have no coordinates.
    observation_lines: Vec<usize>,
    diagnostics: Vec<TableDiagnosticKind>,
}

trait LineParser {
    fn parse_line(&mut self, line: &SurveyLine, output: &mut ParserOutput) -> Result<()>;

    fn finish(&self) -> Result<()> {
        Ok(())
    }
}

/// The points of one file.
pub struct SurveyFile {
    pub format: SurveyFormat,
    points: Vec<SurveyPoint>,
    /// The points' names, if they are chainage.
    chainage: Option<Vec<f64>>,
    /// In millimetres; empty until `find_thickness` is called.
    thickness: Vec<Option<f64>>,
    pub(super) diagnostics: Vec<TableDiagnosticKind>,
}

impl SurveyFile {
    pub(super) fn read(path: &Path, format: SurveyFormat) -> Result<Self> {
        check_size(path, MAX_FILE_BYTES)?;
        let mut parser: Box<dyn LineParser> = match format {
            SurveyFormat::Kof => Box::new(kof::KofParser::default()),
            SurveyFormat::Gsi => Box::new(gsi::GsiParser::default()),
            SurveyFormat::Pxy => Box::new(pxy::PxyParser::default()),
            SurveyFormat::Geo => Box::new(geo::GeoParser::default()),
        };
        let (mut lines, mut output) = (LineReader::open(path)?, ParserOutput::default());
        while lines.advance()? {
            let text = lines.text().replace('\u{a0}', " ");
            // A spreadsheet adds quotes and separators. Only GEO has quotes of its own.
            let text = if format == SurveyFormat::Geo { text } else { text.replace('"', "") };
            let padding: &[char] = if format == SurveyFormat::Pxy { &[';'] } else { &[';', ','] };
            let indented = text.trim_end().trim_end_matches(padding).trim_end();
            let LineReader { number, is_terminated, .. } = lines;
            let line = SurveyLine { text: indented.trim(), indented, number, is_terminated };
            if !(line.text.is_empty() || line.text.starts_with("# ") || line.text.starts_with("//")) {
                parser.parse_line(&line, &mut output).map_err(|error| error.at_line(line.number))?;
            }
        }
        parser.finish()?;
        let ParserOutput { points, observation_lines: observed, mut diagnostics } = output;
        if points.is_empty() {
            let detail = if observed.is_empty() { "" } else { ", only angles and distances" };
            let cause = format!("as a {} file it holds no points with coordinates{detail}", format.name());
            let remedy = "Export the points' coordinates, or rename the file if it is a plain table";
            return Err(Error::new("survey_no_points", cause, remedy));
        }
        if let Some(&first_line) = observed.first() {
            diagnostics.push(TableDiagnosticKind::NoCoordinates { count: observed.len(), first_line });
        }
        let mut survey = Self { format, points, chainage: None, thickness: Vec::new(), diagnostics };
        survey.chainage =
            survey.parse_numeric_names().filter(|names| survey.matches_distances(names) && !is_counter(names));
        Ok(survey)
    }

    /// Parses all names as numbers, ignoring a prefix of letters such as the P of P1200.
    fn parse_numeric_names(&self) -> Option<Vec<f64>> {
        let names =
            self.points.iter().map(|point| point.name.trim_start_matches(|c: char| c.is_alphabetic() || c == ' '));
        names.map(parse_decimal).collect()
    }

    fn matches_distances(&self, names: &[f64]) -> bool {
        let increments = names.array_windows().map(|[a, b]| (b - a).abs());
        let distances = self.points.array_windows().map(|[a, b]| a.plan.distance(b.plan));
        increments
            .zip(distances)
            .all(|(increment, distance)| (increment - distance).abs() <= CHAINAGE_TOLERANCE * distance)
    }

    /// Whether the names are numbers that may be chainage, but were not used as such.
    pub fn has_ambiguous_names(&self) -> bool {
        self.chainage.is_none()
            && self.parse_numeric_names().is_some_and(|names| !is_counter(&names) || self.matches_distances(&names))
    }

    /// The line of the file on which a second polyline or list of points begins.
    pub fn find_second_polyline(&self) -> Option<usize> {
        self.points.iter().find(|point| point.polyline != self.points[0].polyline).map(|point| point.line)
    }

    /// The header. A column without any value has an empty heading.
    pub(super) fn headings(&self) -> Vec<Heading> {
        let height = if self.points.iter().any(|point| point.height.is_some()) { "height_m" } else { "" };
        let chainage = if self.chainage.is_some() { "chainage_m" } else { "" };
        let thickness = if self.thickness.is_empty() { "" } else { "thickness_mm" };
        Heading::parse_all(["name", "easting_m", "northing_m", height, chainage, CODE, thickness])
    }

    /// Each point's line in the file, and its values under the [`headings`](Self::headings).
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, StringRecord)> {
        let text = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
        self.points.iter().enumerate().map(move |(k, point)| {
            let chainage = self.chainage.as_ref().map(|chainage| chainage[k]);
            let values = [Some(point.plan.x), Some(point.plan.y), point.height, chainage];
            let [east, north, height, chainage] = &values.map(text);
            let thickness = &text(self.thickness.get(k).copied().flatten());
            let code = point.get_field(CODE).unwrap_or_default();
            (
                point.line,
                StringRecord::from_iter([&point.name, east, north, height, chainage, code, thickness] as [&str; 7]),
            )
        })
    }
}

/// A number with a decimal point or comma. These formats have no thousands separators.
fn parse_decimal(text: &str) -> Option<f64> {
    let text = text.trim().replace(',', ".");
    number::parse_field(&text, b'.').value().filter(|_| !text.contains(' ') && text.matches('.').count() < 2)
}

/// Returns `None` for the sentinel values that mean "no height".
fn filter_height(height: f64) -> Option<f64> {
    (![-999.0, -9999.0, -999.999, -9999.999, -99999.0].contains(&height)).then_some(height)
}

fn create_truncation_error() -> Error {
    super::create_truncation_error("the last point is incomplete")
}

fn create_record_error(cause: &str, remedy: &str) -> Error {
    Error::new("survey_record_invalid", cause, remedy)
}
