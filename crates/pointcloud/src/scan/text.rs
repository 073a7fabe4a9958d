//! Delimited text, including PTS.

use super::mark::Mark;
use super::unit::{HorizontalUnit, ScanUnits, StatedUnits, Unit};
use super::{ScanFormat, Sink};
use glam::DVec3;
use shotcrete_core::error::Result;
use shotcrete_core::input::{Column, Table, X, Y, Z};
use std::path::Path;

/// Whether the file begins with a table of points, or is a scan in another format.
pub(super) fn has_coordinates(path: &Path) -> bool {
    ScanFormat::detect(path).is_ok_and(|format| format != ScanFormat::Text)
        || Table::open(path, &[X, Y, Z]).is_ok_and(|table| table.find_coordinates().is_ok())
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let table = Table::open(path, &[X, Y, Z])?;
    let [(x, x_unit), (y, y_unit), (z, z_unit)] = table.find_coordinates()?.map(|field| field.split_scale());
    // A small unit after z alone, as in `X Y Z [mm]`, is meant for all three. Heights in feet go with grids in metres too.
    let common_unit = z_unit.filter(|&metres| metres <= Unit::Centimetre.metres() || metres == 1.0);
    let horizontal = x_unit.or(y_unit).or(common_unit).map(HorizontalUnit::Lengths);
    sink.metadata.units = match ScanUnits::from(StatedUnits { horizontal, height: z_unit }) {
        ScanUnits::Lengths(metres) => ScanUnits::Lengths(metres.with_y(y_unit.unwrap_or(metres.x))),
        other => other,
    };
    // Two scans that are both mirrored still fit each other, so no later stage can detect it.
    sink.metadata.may_be_mirrored = table.may_be_mirrored();
    let mut marks = Vec::new();
    for kind in Mark::ALL {
        let column = Column { name: kind.field_names()[0], aliases: kind.field_names(), metres_per_unit: 1.0 };
        marks.extend(table.find_column(&column)?.map(|field| (field, kind)));
    }
    table.for_each_row(|row| {
        sink.report_progress(row.bytes_read);
        let point = [row.parse_optional(x)?, row.parse_optional(y)?, row.parse_optional(z)?]
            .map(|value| value.unwrap_or(f64::NAN));
        let mark = marks.iter().find_map(|&(field, kind)| match row.parse_optional(field) {
            Ok(value) => kind.decode_number(value?),
            Err(_) => kind.decode_text(&row.get_text(field)?),
        });
        sink.push_marked(DVec3::from_array(point), mark)
    })
}
