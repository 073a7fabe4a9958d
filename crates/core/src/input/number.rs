//! Parses numbers with any common decimal mark and digit grouping.

use super::header::parse_length_unit;

/// The result of parsing one field.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ParsedField {
    Number(f64),
    /// `1,234` in a file of decimal points, or `1.234` in one of decimal commas.
    Ambiguous,
    /// Empty, or one of `BLANKS`.
    Blank,
    Text,
}

impl ParsedField {
    pub fn value(self) -> Option<f64> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }
}

const BLANKS: [&str; 13] = ["", "-", "–", "—", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil"];

/// Parses a trimmed `field` of a file whose predominant decimal mark is `mark`.
pub(super) fn parse_field(field: &str, mark: u8) -> ParsedField {
    if mark == b'.'
        && let Ok(value) = fast_float2::parse::<f64, _>(field)
        && value.is_finite()
    {
        return ParsedField::Number(value);
    }
    let text = field.trim().trim_start_matches('\'');
    if BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(text)) {
        return ParsedField::Blank;
    }
    // Chainage is often written 12+345.6.
    if let Some((kilometres, metres)) = text.split_once('+').filter(|(left, right)| is_station(left, right)) {
        return parse_field(&format!("{kilometres}{metres}"), mark);
    }
    let marks: Vec<_> = text.match_indices(['.', ',']).collect();
    let decimal = match marks[..] {
        [] => None,
        [(index, only)] if only.as_bytes() == [mark] || !is_grouped(text) => Some(index),
        [_] => return ParsedField::Ambiguous,
        [.., (_, before), (index, last)] => (before != last).then_some(index),
    };
    let (integer_part, fraction) = decimal.map_or((text, "0"), |index| (&text[..index], &text[index + 1..]));
    if fraction.is_empty() || (integer_part.contains(is_group_mark) && !is_grouped(integer_part)) {
        return ParsedField::Text;
    }
    let mut normalised = integer_part.replace(is_group_mark, "").replace('−', "-");
    if decimal.is_some() {
        normalised = normalised + "." + fraction;
    }
    normalised.parse().ok().filter(|value: &f64| value.is_finite()).map_or(ParsedField::Text, ParsedField::Number)
}

/// Whether `field` is a number with either decimal mark.
pub(super) fn is_number(field: &str) -> bool {
    matches!(parse_field(field, b'.'), ParsedField::Number(_) | ParsedField::Ambiguous)
}

/// Whether a word is a unit of length or of load.
pub(super) fn is_unit(word: &str) -> bool {
    let word = word.to_lowercase();
    parse_length_unit(&word).is_some() || ["kn", "n", "µm", "μm", "um", "lbf", "kgf", "mpa"].contains(&word.as_str())
}

/// Splits a field such as `12.5 kN` into its number and its unit.
pub(super) fn split_unit(field: &str) -> Option<(&str, &str)> {
    let (number, unit) = field.trim().split_at(field.trim().trim_end_matches(char::is_alphabetic).len());
    (is_number(number.trim()) && is_unit(unit)).then_some((number.trim(), unit))
}

/// Parses a field such as `8.5 cm` into its number and the metres per unit.
pub(super) fn parse_length(field: &str, mark: u8) -> Option<(f64, f64)> {
    let (number, unit) = split_unit(field)?;
    parse_field(number, mark).value().zip(parse_length_unit(&unit.to_lowercase()))
}

fn is_station(left: &str, right: &str) -> bool {
    let digits = left.trim_start_matches('-');
    let digit_count = right.bytes().take_while(u8::is_ascii_digit).count();
    !digits.is_empty() && is_digits(digits) && (2..=3).contains(&digit_count) && !right.contains('+')
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|b| b.is_ascii_digit())
}

fn is_group_mark(c: char) -> bool {
    matches!(c, '.' | ',' | ' ' | '\'' | '’' | '\u{a0}' | '\u{202f}' | '\u{2009}')
}

/// Whether `text` is an integer with thousands separators.
fn is_grouped(text: &str) -> bool {
    let mut groups = text.trim_start_matches(['-', '+', '−']).split(is_group_mark);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Returns the decimal mark of `field`, if it is a number with one.
pub(super) fn detect_decimal_mark(field: &str) -> Option<u8> {
    let mark = field.bytes().rfind(|b| b".,".contains(b))?;
    (field.matches(char::from(mark)).count() == 1 && parse_field(field, mark).value().is_some()).then_some(mark)
}
