//! Distinguishes coordinate columns from index columns in a table without a header.

use super::number::{detect_decimal_mark, parse_field};
use csv::StringRecord;
use itertools::izip;

/// Tolerance on the length of a unit normal written with three decimals.
const NORMAL_TOLERANCE: f64 = 0.01;

/// The index of the x column, which y and z follow.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum CoordinateColumns {
    At(usize),
    /// Both indices are plausible.
    Ambiguous(usize, usize),
    #[default]
    Missing,
}

/// The numbers in one column of the first rows.
struct ColumnSample {
    numbers: Vec<f64>,
    has_decimal_mark: bool,
}

impl ColumnSample {
    /// `None` unless most of the fields are numbers.
    fn parse(rows: &[&StringRecord], column: usize) -> Option<Self> {
        let fields = rows.iter().map(|row| &row[column]);
        let parse = |field| parse_field(field, detect_decimal_mark(field).unwrap_or(b'.')).value();
        let numbers: Vec<_> = fields.clone().filter_map(parse).collect();
        let has_decimal_mark = fields.filter_map(detect_decimal_mark).count() > 0;
        (2 * numbers.len() > rows.len()).then_some(Self { numbers, has_decimal_mark })
    }

    fn is_integral(&self) -> bool {
        self.numbers.iter().all(|value| value.fract() == 0.0)
    }

    fn is_increasing(&self) -> bool {
        self.numbers.len() > 1 && self.numbers.is_sorted_by(|a, b| a < b)
    }

    fn is_counter(&self) -> bool {
        is_counter(&self.numbers)
    }
}

/// Whether `numbers` are integers that mostly increase by one, as point numbers do.
pub(super) fn is_counter(numbers: &[f64]) -> bool {
    let unit_steps = numbers.array_windows().filter(|&[a, b]| b - a == 1.0).count();
    numbers.iter().all(|value| value.fract() == 0.0) && 2 * unit_steps > numbers.len()
}

/// Finds the first three adjacent numeric columns after any point numbers, codes, or row and column indices.
pub(super) fn find_coordinates(rows: &[&StringRecord], width: usize) -> CoordinateColumns {
    let columns: Vec<_> = (0..width).map(|column| ColumnSample::parse(rows, column)).collect();
    let Some(first) = columns.windows(3).position(|triple| triple.iter().all(Option::is_some)) else {
        return CoordinateColumns::Missing;
    };
    let run: Vec<_> = columns.into_iter().skip(first).map_while(|values| values).collect();
    let is_decimal = |values: &ColumnSample| values.has_decimal_mark;
    // Some programs write their indices with decimals too.
    let leading = match run.iter().take_while(|values| !is_decimal(values)).count() {
        0 => Some(run.iter().take(2).take_while(|values| values.is_integral()).count())
            .filter(|&integer_count| run[..integer_count].iter().any(ColumnSample::is_counter))
            .unwrap_or(0),
        integer_count => integer_count,
    };
    let after = run.get(leading..leading + 3).unwrap_or_default();
    let decimals = after.iter().filter(|values| is_decimal(values)).count();
    let could_be_colours = after.iter().flat_map(|values| &values.numbers).all(|value| value.abs() <= 1.0);
    let skipped = match leading {
        0 => 0,
        _ if run.get(3..6).is_some_and(are_normals) => 0,
        1 | 2 if decimals == 3 => leading,
        1 if decimals > 0 && run[0].is_increasing() => 1,
        2 if decimals == 2 => 2,
        3.. if decimals == 3 && !could_be_colours => return CoordinateColumns::Ambiguous(first, first + leading),
        // The coordinates are integers too, so only a counter identifies an index.
        _ if run.len() > 3 && run[0].is_counter() => 1,
        2.. if run.len() > 4 && run[1].is_counter() => return CoordinateColumns::Ambiguous(first, first + 2),
        _ => 0,
    };
    CoordinateColumns::At(first + skipped)
}

fn are_normals(triple: &[ColumnSample]) -> bool {
    izip!(&triple[0].numbers, &triple[1].numbers, &triple[2].numbers)
        .all(|(x, y, z)| (x.hypot(*y).hypot(*z) - 1.0).abs() < NORMAL_TOLERANCE)
}
