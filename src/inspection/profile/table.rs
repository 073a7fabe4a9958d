//! Design profiles from a table of offsets and heights.

use super::outline::{ProfileOutlines, RawProfile};
use glam::DVec2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{CHAINAGE, Column, Table};
use std::path::Path;

const MAX_ROWS: usize = 1_000_000;
const OFFSET: Column =
    Column { name: "offset_m", aliases: &["offset", "off", "horizontaloffset", "x"], metres_per_unit: 1.0 };
const HEIGHT: Column =
    Column { name: "height_m", aliases: &["height", "h", "verticaloffset", "y", "z"], metres_per_unit: 1.0 };

pub(super) fn read(path: &Path) -> Result<ProfileOutlines> {
    let table = Table::open(path, &[CHAINAGE, OFFSET, HEIGHT])?;
    // With three columns and no header, the first could be chainage or the points' numbers.
    let is_two_wide = table.assign_columns(["", "", ""]).is_none();
    let fields = match table.assign_columns([OFFSET.name, HEIGHT.name]).filter(|_| is_two_wide) {
        Some(fields) => fields,
        None => table.require_columns([&OFFSET, &HEIGHT])?,
    };
    let chainage = table.find_column(&CHAINAGE)?;
    let units = fields.map(|field| field.split_scale().1);
    let (fields, unit) = (fields.map(|field| field.split_scale().0), units[0].or(units[1]));
    let scales = units.map(|field_unit| field_unit.zip(unit).map_or(1.0, |(length, unit)| length / unit));
    let (mut profiles, mut rows) = (Vec::<RawProfile>::new(), 0);
    table.for_each_row(|row| {
        rows += 1;
        if rows > MAX_ROWS {
            let cause = format!("it has more than {MAX_ROWS} rows");
            return Err(Error::new("profile_too_large", cause, "Check that it is the profile"));
        }
        let point = DVec2::from(row.parse_numbers(fields)?) * DVec2::from(scales);
        // A profile's chainage may be given on its first row only.
        let row_chainage = match (chainage, profiles.last()) {
            (Some(field), Some(last)) => row.parse_optional(field)?.or(last.chainage),
            (Some(field), None) => Some(row.parse_numbers([field])?[0]),
            (None, _) => None,
        };
        match profiles.last_mut() {
            Some(last) if last.chainage == row_chainage => last.points.push(point),
            _ => profiles.push(RawProfile { chainage: row_chainage, points: vec![point] }),
        }
        Ok(())
    })?;
    Ok(ProfileOutlines { profiles, unit, is_table: true })
}
