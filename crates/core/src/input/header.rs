//! Column names and the units written in them.

use super::columns::{Column, X, Y};

/// Maximum word count of a unit name, as in `US survey foot`.
const MAX_UNIT_WORDS: usize = 3;
/// Words ignored in a heading, as in `POINT_X` and `Dicke in mm`.
const STOP_WORDS: [&str; 7] = ["point", "pos", "position", "in", "i", "moh", "wert"];
/// Suffixes ignored in a heading, as in `Nordkoordinat`.
const SUFFIXES: [&str; 7] = ["koordinaatti", "koordinate", "koordinat", "koord", "coordinates", "coordinate", "coord"];
/// Names of coordinate systems, without their digits, as in `Nord (UTM32)`.
const CRS_NAMES: [&str; 12] = ["utm", "ntm", "euref", "etrs", "sweref", "tm", "gk", "nn", "rh", "dhhn", "epsg", "lv"];
/// Prefixes of the word for north in most European languages.
const NORTH_STEMS: [&str; 4] = ["nor", "noord", "pohj", "hochw"];

/// One name in a header, such as `Thickness (mm)`.
#[derive(Debug, Clone)]
pub(super) struct Heading {
    /// The original text.
    pub text: String,
    /// In lower case, without the unit.
    words: Vec<String>,
    /// `words`, concatenated.
    name: String,
    /// `name` without stop words, suffixes and coordinate systems.
    stem: String,
    /// Metres per stated unit.
    pub unit: Option<f64>,
}

impl PartialEq for Heading {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.unit == other.unit
    }
}

/// The quality of a match between a heading and a column. Lower is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MatchRank {
    /// A single letter is ambiguous: N may be a number and Ø a diameter.
    is_initial: bool,
    is_inexact: bool,
    alias_index: usize,
}

impl Heading {
    pub fn parse(text: &str) -> Self {
        // A letter from an unknown code page may decode to any non-ASCII character or `?`, so these do not delimit
        // words.
        let is_delimiter = |c: char| c.is_whitespace() || c == '–' || c.is_ascii() && !c.is_alphanumeric() && c != '?';
        let lower = text.to_lowercase().replace(|c| ('\u{300}'..='\u{36f}').contains(&c), "");
        let words = lower.split(is_delimiter).map(|word| word.trim_end_matches('?')).filter(|word| !word.is_empty());
        let mut words: Vec<_> = words.map(str::to_owned).collect();
        let first = words.len().saturating_sub(MAX_UNIT_WORDS).max(1);
        let unit = (first..words.len()).find_map(|from| Some((from, parse_length_unit(&words[from..].concat())?)));
        words.truncate(unit.map_or(words.len(), |(from, _)| from));
        Self::new(text, words, unit.map(|(_, metres)| metres))
    }

    fn new(text: &str, words: Vec<String>, unit: Option<f64>) -> Self {
        Self { text: text.to_owned(), name: words.concat(), stem: extract_stem(&words), words, unit }
    }

    /// Parses a header. Initials that are ambiguous alone are recognised in pairs: N and O in German, P and I in
    /// Finnish.
    pub fn parse_all<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<Self> {
        let mut headings: Vec<_> = texts.into_iter().map(Self::parse).collect();
        for k in 1..headings.len() {
            let initials = match (headings[k - 1].name.as_str(), headings[k].name.as_str()) {
                ("n", "o") | ("p", "i") => ["n", "e"],
                ("o", "n") | ("i", "p") => ["e", "n"],
                _ => continue,
            };
            for (name, initial) in headings[k - 1..].iter_mut().zip(initials) {
                *name = Self::new(&name.text, vec![initial.into()], name.unit);
            }
        }
        headings
    }

    /// Metres per unit, if the whole heading is a unit name, as in a row of units.
    pub fn as_unit(&self) -> Option<f64> {
        parse_length_unit(&self.text.to_lowercase().replace(|c: char| !c.is_alphabetic(), ""))
    }

    pub fn rank_match(&self, column: &Column) -> Option<MatchRank> {
        let rank = |name: &str, is_inexact| {
            let alias = column.aliases.iter().position(|alias| matches_alias(name, alias))?;
            Some(MatchRank { is_initial: alias > 0 && name.chars().count() == 1, is_inexact, alias_index: alias })
        };
        rank(&self.name, false).or_else(|| rank(&self.stem, true))
    }

    /// Whether the heading names one of `columns`.
    pub fn matches_any(&self, columns: &[Column]) -> bool {
        columns.iter().any(|column| self.rank_match(column).is_some())
    }

    /// Yields the heading without one of `qualifiers` as its prefix or suffix: `x` for `rock_x`.
    pub fn strip_qualifiers(&self, qualifiers: &[&str]) -> impl Iterator<Item = Self> {
        let splits = self.name.char_indices().skip(1).map(|(index, _)| self.name.split_at(index));
        splits
            .flat_map(|(start, end)| [(start, end), (end, start)])
            .filter(move |(part, _)| qualifiers.iter().any(|qualifier| matches_alias(part, qualifier)))
            .map(|(_, rest)| Self::new(&self.text, vec![rest.into()], self.unit))
    }

    /// Whether the heading is a bare x or y, which states no compass direction.
    pub fn is_axis_letter(&self) -> bool {
        matches!(self.stem.as_str(), "x" | "y")
    }

    /// Whether any word of an unrecognised heading could mean north.
    pub fn may_mean_north(&self) -> bool {
        let words = || self.words.iter().map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
        let matches_column =
            |column: &Column| words().any(|word| column.aliases.iter().any(|alias| matches_alias(word, alias)));
        words().any(|word| NORTH_STEMS.iter().any(|stem| word.starts_with(stem)))
            || (matches_column(&Y) || self.name.starts_with('y')) && !matches_column(&X)
    }
}

fn extract_stem(words: &[String]) -> String {
    let stem = |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let is_system = |word: &str| CRS_NAMES.contains(&stem(word).as_str()) || matches!(word, "n2000" | "tm35fin");
    let has_system = words.iter().any(|word| is_system(word));
    let mut kept: Vec<_> = words
        .iter()
        .filter(|word| !(STOP_WORDS.contains(&word.as_str()) || is_system(word) || has_system && stem(word).is_empty()))
        .map(|word| SUFFIXES.iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word))
        .filter(|word| !word.is_empty())
        .collect();
    // In `X (north)`, the word takes precedence over the letter.
    if kept.len() == 2 {
        kept.retain(|word| !matches!(*word, "x" | "y" | "z"));
    }
    kept.concat()
}

/// Whether `name` is `alias`, possibly transliterated (`hoyde`, `hoeyde`) or decoded with the wrong code page
/// (`h?yde`).
fn matches_alias(name: &str, alias: &str) -> bool {
    if name == alias || alias.is_ascii() || alias.chars().count() == 1 {
        return name == alias;
    }
    let transliterate = |[o, a, a_ring]: [&str; 3]| alias.replace(['ø', 'ö'], o).replace('ä', a).replace('å', a_ring);
    let mask_non_ascii = |text: &str| {
        let mut characters: Vec<_> = text.chars().map(|c| if c.is_ascii() { c } else { '?' }).collect();
        characters.dedup_by(|a, b| [*a, *b] == ['?'; 2]);
        characters
    };
    name == transliterate(["o", "a", "a"])
        || name == transliterate(["oe", "ae", "aa"])
        || mask_non_ascii(name) == mask_non_ascii(alias)
}

/// Returns the metres per unit for the lower-case name of a length unit.
pub fn parse_length_unit(unit: &str) -> Option<f64> {
    match unit {
        "m" | "metre" | "metres" | "meter" | "meters" | "metri" => Some(1.0),
        "cm" | "centimetre" | "centimeter" | "centimetres" | "centimeters" | "zentimeter" => Some(1e-2),
        "mm" | "millimetre" | "millimeter" | "millimetres" | "millimeters" => Some(1e-3),
        "km" | "kilometer" => Some(1e3),
        "in" | "inch" | "inches" => Some(0.0254),
        "ft" | "feet" | "foot" | "ift" | "intlft" | "intft" | "internationalfoot" | "internationalfeet" => Some(0.3048),
        "usft" | "ftus" | "usfeet" | "usfoot" | "footus" | "feetus" | "sft" | "surveyft" | "surveyfoot"
        | "surveyfeet" | "ussurveyft" | "ussurveyfoot" | "ussurveyfeet" => Some(1200.0 / 3937.0),
        _ => None,
    }
}
