//! A range of chainage.

use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Grid;
use shotcrete_core::units::Metres;
use std::ops::Range;
use std::str::FromStr;

/// A range of chainage, written `A..B` in metres.
#[derive(Debug, Clone, Copy, PartialEq, derive_more::Display)]
#[display("{from}..{to}")]
pub struct Stretch {
    pub(crate) from: f64,
    pub(crate) to: f64,
}

impl Stretch {
    /// `from` must be less than `to`.
    pub fn new(from: Metres, to: Metres) -> Result<Self> {
        let stretch = Self { from: from.0, to: to.0 };
        let is_valid = from.0.is_finite() && to.0.is_finite() && from < to;
        is_valid.then_some(stretch).ok_or_else(|| make_error(stretch, "Give the lower chainage first, as in 10..25.5"))
    }

    /// The rows of `grid` within the stretch. It is an error if there are none.
    pub(crate) fn select_rows(&self, grid: &Grid) -> Result<Range<usize>> {
        Some(grid.find_rows(self.from, self.to)).filter(|rows| !rows.is_empty()).ok_or_else(|| {
            let (first, last) = (grid.origin.x, grid.end().x);
            let cause = format!("chainage {self} is off the map, which runs from {first:.2} to {last:.2} m");
            Error::new("stretch_off_map", cause, "Give a stretch within that range")
        })
    }

    pub(crate) fn contains(&self, chainage: f64) -> bool {
        (self.from..self.to).contains(&chainage)
    }
}

impl FromStr for Stretch {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let metres = |end: &str| end.trim().replace(',', ".").parse().ok().map(Metres);
        let ends = text.split_once("..").filter(|(_, to)| !to.starts_with('.'));
        match ends.and_then(|(from, to)| metres(from).zip(metres(to))) {
            Some((from, to)) => Self::new(from, to),
            None => Err(make_error(format!("{text:?}"), "Write it in metres, as in 10..25.5")),
        }
    }
}

fn make_error(stretch: impl std::fmt::Display, remedy: &str) -> Error {
    Error::new("stretch_invalid", format!("{stretch} is no stretch of chainage"), remedy)
}
