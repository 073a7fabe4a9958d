//! `thickness.csv`, which can have millions of rows.

use rayon::prelude::*;
use shotcrete_core::map::ThicknessMap;
use shotcrete_core::progress::Progress;
use std::io::{self, Write};

/// Map rows that are formatted in parallel before they are written. It bounds the memory.
const BATCH_ROWS: usize = 512;

/// Writes the cells of `maps`, each with its region number.
pub fn write_thickness_csv<'a>(
    maps: impl IntoIterator<Item = (usize, &'a ThicknessMap)>,
    file: &mut impl Write,
    progress: &dyn Progress,
) -> io::Result<()> {
    file.write_all(b"x,y,z,chainage_m,arc_m,thickness_mm,uncertainty_mm,region\n")?;
    for (region, map) in maps {
        let (row_count, ending) = (map.shape()[0], format!(",{region}\n"));
        for first in (0..row_count).step_by(BATCH_ROWS) {
            let rows = (first..row_count.min(first + BATCH_ROWS)).into_par_iter();
            let texts: Vec<_> = rows.map(|row| format_row(map, row, &ending)).collect();
            texts.iter().try_for_each(|text| file.write_all(text))?;
            progress.advance(texts.len() as u64);
        }
    }
    Ok(())
}

fn format_row(map: &ThicknessMap, row: usize, ending: &str) -> Vec<u8> {
    let mut text = Vec::new();
    for cell in map.iter_cells(row..row + 1) {
        for length in cell.position.into_iter().chain([cell.chainage, cell.arc]) {
            push_fixed::<4>(&mut text, length.0);
            text.push(b',');
        }
        push_fixed::<2>(&mut text, cell.thickness.0);
        text.push(b',');
        cell.uncertainty.inspect(|uncertainty| push_fixed::<2>(&mut text, uncertainty.0));
        text.extend(ending.as_bytes());
    }
    text
}

/// Appends `value` with `DECIMALS`. Formatting it as two integers measured ten times as fast as `{:.4}`.
fn push_fixed<const DECIMALS: u32>(text: &mut Vec<u8>, value: f64) {
    let (unit, mut buffer) = (10u64.pow(DECIMALS), core::fmt::NumBuffer::new());
    let scaled = (value.abs() * unit as f64 + 0.5) as u64;
    if scaled == u64::MAX {
        return text.extend(format!("{value:.*}", DECIMALS as usize).bytes());
    }
    text.extend((value < 0.0 && scaled > 0).then_some(b'-'));
    text.extend((scaled / unit).format_into(&mut buffer).as_bytes());
    text.push(b'.');
    // Adding `unit` keeps the fraction's leading zeros.
    text.extend(&(unit + scaled % unit).format_into(&mut buffer).as_bytes()[1..]);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    fn format(value: f64) -> String {
        let mut text = Vec::new();
        super::push_fixed::<4>(&mut text, value);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn push_fixed_rounds_pads_and_drops_the_sign_of_zero() {
        let texts = [6580822.00004, -25.05, 0.99996, -0.00001, 1e16].map(format);
        assert_eq!(texts, ["6580822.0000", "-25.0500", "1.0000", "0.0000", "10000000000000000.0000"]);
    }

    proptest! {
        #![proptest_config(shotcrete_core::testing::seeded_config(500))]

        #[test]
        fn push_fixed_agrees_with_the_standard_library(mantissa in -9.0..9.0f64, exponent in 0..8) {
            let value = (mantissa + mantissa.signum()) * 10f64.powi(exponent);
            prop_assert_eq!(format(value), format!("{value:.4}"));
        }
    }
}
