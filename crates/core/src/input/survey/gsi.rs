//! Leica's GSI-8 and GSI-16.
//!
//! A line is a block of words, after a `*` in GSI-16. A word has a two-digit index, four information characters of
//! which the last is the unit, a sign, and 8 or 16 data characters. Word 11 is the point name, and 81, 82 and 83 are
//! easting, northing and height. Words 84 to 86 are the instrument position, which is skipped.

use super::{CODE, LineParser, ParserOutput, SurveyLine, SurveyPoint, create_record_error, create_truncation_error};
use crate::error::{Error, Result};
use crate::input::TableDiagnosticKind::AmbiguousFoot;
use glam::DVec2;

/// The number of characters before the data of a word.
const HEADER_LENGTH: usize = 7;
const FOOT: f64 = 0.3048;
/// Distance from the origin, in metres, beyond which international and US survey feet differ by over 10 mm.
const FOOT_AMBIGUITY_M: f64 = 5000.0;

#[derive(Clone, Copy)]
struct Word<'a> {
    index: u8,
    unit: u8,
    is_negative: bool,
    data: &'a str,
}

/// Returns `None` unless `text` begins with a word header.
fn parse_word(text: &str) -> Option<Word<'_>> {
    let (head, data) = text.split_at_checked(HEADER_LENGTH)?;
    let [tens, ones, information @ .., sign] = head.as_bytes() else { return None };
    let is_word = [tens, ones].iter().all(|digit| digit.is_ascii_digit())
        && information.iter().all(|&b| b.is_ascii_digit() || b == b'.')
        && b"+-".contains(sign);
    is_word.then(|| Word {
        index: 10 * (tens - b'0') + (ones - b'0'),
        unit: information[3],
        is_negative: *sign == b'-',
        data,
    })
}

fn split_tokens(line: &str) -> impl Iterator<Item = &str> {
    line.trim_start_matches('*').split([' ', '\t', ';', ',']).filter(|token| !token.is_empty())
}

pub(super) fn is_block(line: &str) -> bool {
    split_tokens(line).filter_map(parse_word).filter(|word| matches!(word.data.len(), 8 | 16)).count() > 1
}

impl Word<'_> {
    /// The data without leading zeros.
    fn text(&self) -> &str {
        let text = self.data.trim_start_matches('0');
        if text.is_empty() { "0" } else { text }
    }

    /// In metres; `None` where the instrument wrote dashes for no value.
    fn parse_length(&self) -> Result<Option<f64>> {
        let create_error = |cause: &str| create_block_error(&format!("has a word {} that {cause}", self.index));
        let (steps, metres) = match self.unit {
            b'0' => (1e3, 1.0),
            b'1' => (1e3, FOOT),
            b'6' => (1e4, 1.0),
            b'7' => (1e4, FOOT),
            b'8' => (1e5, 1.0),
            _ => return Err(create_error("has no unit of length")),
        };
        if self.text().bytes().all(|b| b == b'-') {
            return Ok(None);
        }
        if !matches!(self.data.len(), 8 | 16) || !self.data.bytes().all(|b| b.is_ascii_digit()) {
            return Err(create_error("does not have 8 or 16 digits, so the file seems truncated or damaged"));
        }
        let value = self.data.parse::<f64>().map_err(|_| create_error("is not a number"))? / steps * metres;
        Ok(Some(if self.is_negative { -value } else { value }))
    }
}

#[derive(Default)]
pub(super) struct GsiParser {
    /// The length of the previous point's line.
    last_length: usize,
}

impl LineParser for GsiParser {
    fn parse_line(&mut self, line: &SurveyLine, output: &mut ParserOutput) -> Result<()> {
        let words: Vec<_> = split_tokens(line.text).filter_map(parse_word).collect();
        let find = |index: u8| words.iter().find(|word| word.index == index);

        let is_point = line.text.trim_start_matches('*').starts_with('1');
        if !line.is_terminated && is_point && find(84).is_none() && line.text.len() < self.last_length {
            return Err(create_truncation_error());
        } else if words.iter().filter(|word| word.index == 81).count() > 1 {
            return Err(create_block_error("holds several points on one line"));
        }
        let length = |index: u8| find(index).map_or(Ok(None), Word::parse_length);
        let plan = match (length(81)?, length(82)?) {
            (Some(east), Some(north)) => DVec2::new(east, north),
            (None, None) if find(84).is_some() || find(41).is_some() || words.is_empty() && !is_point => return Ok(()),
            (None, None) => {
                output.observation_lines.push(line.number);
                return Ok(());
            }
            _ => return Err(create_block_error("has only one of east and north")),
        };
        let is_in_feet = find(81).is_some_and(|word| b"17".contains(&word.unit));
        if is_in_feet && plan.length() > FOOT_AMBIGUITY_M && !output.diagnostics.contains(&AmbiguousFoot) {
            output.diagnostics.push(AmbiguousFoot);
        }
        let point = SurveyPoint::new(line, find(11).map_or("", Word::text), plan, length(83)?, 0);
        let remarks = words.iter().filter(|word| matches!(word.index, 41..=49 | 71..=79));
        output.points.push(remarks.fold(point, |point, word| match word.index {
            41 | 71 if point.get_field(CODE).is_none() => point.with_field(CODE, word.text()),
            index => point.with_field(&format!("word {index}"), word.text()),
        }));
        self.last_length = line.text.len();
        Ok(())
    }
}

fn create_block_error(cause: &str) -> Error {
    create_record_error(&format!("the GSI block {cause}"), "Export the file again")
}
