//! The marks by which a file says that a point is no measurement.

/// The classes of the LAS specification for low and for high noise.
const NOISE_CLASSES: [u8; 2] = [7, 18];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mark {
    /// Deleted, though it is still in the file.
    Withheld,
    /// Made by a program, as when it fills a hole.
    Synthetic,
    Noise,
}

impl Mark {
    #[inline(always)]
    pub fn of(is_withheld: bool, is_synthetic: bool, class: u8) -> Option<Self> {
        match (is_withheld, is_synthetic) {
            (true, _) => Some(Self::Withheld),
            (_, true) => Some(Self::Synthetic),
            _ => NOISE_CLASSES.contains(&class).then_some(Self::Noise),
        }
    }
}

/// A field that came along when a LAS file was saved in another format.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum MarkField {
    Withheld,
    Synthetic,
    Class,
}

impl MarkField {
    pub const ALL: [Self; 3] = [Self::Withheld, Self::Synthetic, Self::Class];

    /// In lower case, without punctuation. CloudCompare puts "scalar" before a field's name in PLY.
    pub const fn names(self) -> &'static [&'static str] {
        match self {
            Self::Withheld => &["withheld", "withheldflag", "scalarwithheld", "scalarwithheldflag"],
            Self::Synthetic => &["synthetic", "syntheticflag", "scalarsynthetic", "scalarsyntheticflag"],
            Self::Class => &["classification", "scalarclassification"],
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        Self::ALL.into_iter().find(|field| field.names().contains(&name.as_str()))
    }

    pub fn mark(self, value: f64) -> Option<Mark> {
        let (is_set, class) = (value > 0.0, if self == Self::Class { value as u8 } else { 0 });
        Mark::of(self == Self::Withheld && is_set, self == Self::Synthetic && is_set, class)
    }

    /// For a table that has `True` or `Low noise` in place of a number.
    pub fn mark_in_words(self, words: &str) -> Option<Mark> {
        match self {
            Self::Class => words.to_lowercase().contains("noise").then_some(Mark::Noise),
            _ => self.mark(f64::from(words.eq_ignore_ascii_case("true"))),
        }
    }
}

/// How many points of a file have each mark. One with several counts under the first.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Marked {
    pub withheld: u64,
    pub synthetic: u64,
    pub noise: u64,
}

impl Marked {
    pub(super) fn add(&mut self, mark: Mark) {
        *match mark {
            Mark::Withheld => &mut self.withheld,
            Mark::Synthetic => &mut self.synthetic,
            Mark::Noise => &mut self.noise,
        } += 1;
    }

    pub fn total(self) -> u64 {
        self.withheld + self.synthetic + self.noise
    }
}
