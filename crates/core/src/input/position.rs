//! Which columns are x, y and z, and whether x could be the northing.

use super::columns::{NORTH_IS_X, X, Y, Z};
use super::indices::CoordinateColumns;
use super::row::TableField;
use super::table::Table;
use crate::error::{Error, Result};
use std::ops::Range;

/// The northings of national grids from the Alps to the North Cape, in metres.
const NORTHINGS: Range<f64> = 5e6..8e6;
/// Their eastings, without a zone prefix.
const EASTINGS: Range<f64> = 5e4..1e6;
const RENAME_REMEDY: &str = "Call the columns Northing, Easting and Height";

impl Table {
    /// The x, y and z columns: by name, or else the first three columns of numbers after any indices.
    pub fn find_coordinates(&self) -> Result<[TableField; 3]> {
        let create_error = |cause: &str, remedy| Error::new("coordinates_ambiguous", cause, remedy).in_file(&self.path);
        let fields = match (&self.layout.headings, self.layout.coordinates) {
            (Some(_), _) => self.require_columns([&X, &Y, &Z])?,
            (None, CoordinateColumns::At(first)) => {
                [(X, 0), (Y, 1), (Z, 2)].map(|(column, k)| self.create_field(&column, first + k))
            }
            (None, CoordinateColumns::Ambiguous(one, other)) => {
                let cause = format!("the coordinates could begin in column {} or in column {}", one + 1, other + 1);
                return Err(create_error(&cause, "Add a header that names every column, with x, y and z among them"));
            }
            (None, CoordinateColumns::Missing) => {
                return Err(create_error("it has no three columns of numbers", "Give x, y and z in each row"));
            }
        };
        // An unrecognised header may be a title that happens to end in a unit.
        let has_units = self.layout.headings.is_some() || fields.iter().all(|field| field.scale.is_some());
        let fields = if has_units { fields } else { fields.map(|field| field.split_scale().0) };
        let [x, y, _] = fields;
        if let Some(title) = self.get_heading(x).filter(|_| self.layout.headings.is_none() && self.may_be_north(x)) {
            let cause =
                format!("its header is not recognised, and the column {:?} seems to be the northing", title.text);
            return Err(create_error(&cause, RENAME_REMEDY));
        } else if self.has_axis_letters(x) && self.has_north_first_locale() && self.appear_swapped(x, y) {
            return Err(create_error(
                "by its header and its values, X is the northing and Y the easting",
                RENAME_REMEDY,
            ));
        }
        Ok(fields)
    }

    /// Whether the header states no direction for x, and the header or the values suggest north.
    pub fn may_be_mirrored(&self) -> bool {
        self.find_coordinates().is_ok_and(|[x, y, _]| {
            let is_suggested = self.has_north_first_locale() || y.index < x.index || self.appear_swapped(x, y);
            self.has_axis_letters(x) && is_suggested
        })
    }

    fn has_axis_letters(&self, x: TableField) -> bool {
        self.layout.headings.is_none() || self.get_heading(x).is_some_and(|heading| heading.is_axis_letter())
    }

    fn has_north_first_locale(&self) -> bool {
        self.header().iter().any(|name| name.rank_match(&NORTH_IS_X).is_some())
    }

    fn appear_swapped(&self, x: TableField, y: TableField) -> bool {
        let metres = |field: TableField| Some((*self.layout.sample.get(field.index)?)? * field.scale.unwrap_or(1.0));
        metres(x).zip(metres(y)).is_some_and(|(x, y)| NORTHINGS.contains(&x) && EASTINGS.contains(&y))
    }
}
