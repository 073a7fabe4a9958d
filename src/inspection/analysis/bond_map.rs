//! Reads bond strengths for the cells of a thickness map.

use super::specimen::{GapFill, fill_nearest};
use crate::model::design::BOND_STRENGTH;
use ndarray::Array2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{ARC, CHAINAGE, Column, Table};
use shotcrete_core::map::ThicknessMap;
use std::path::Path;

const BOND: Column =
    Column { name: "bond_mpa", aliases: &["bondmpa", "bondstrengthmpa", "bond", "bondstrength"], metres_per_unit: 1.0 };

/// Returns megapascals, and a warning if gaps were filled. Rows outside the map are skipped, and of two in one cell the
/// lower counts.
pub fn read_bond_map(path: &Path, map: &ThicknessMap, fill: Option<GapFill>) -> Result<(Array2<f64>, Option<String>)> {
    let table = Table::open(path, &[CHAINAGE, ARC, BOND])?;
    let [chainage, arc, strength] = table.require_columns([&CHAINAGE, &ARC, &BOND])?;
    let mut bond = Array2::from_elem(map.grid.shape, f64::NAN);
    table.for_each_row(|row| {
        let position = row.parse_numbers([chainage, arc])?.into();
        let value = row.parse_optional(strength)?.map(|value| BOND_STRENGTH.check(BOND.name, value)).transpose()?;
        if let Some((index, value)) = map.grid.find_cell(position).zip(value) {
            bond[index] = value.min(bond[index]);
        }
        Ok(())
    })?;

    let is_missing = |&(index, value): &((usize, usize), &f64)| value.is_nan() && map.thickness[index] > 0.0;
    let missing: Vec<_> = bond.indexed_iter().filter(is_missing).map(|((i, j), _)| [i, j]).collect();
    let mut warning = None;
    if let Some(&first) = missing.first() {
        let (count, position) = (missing.len(), map.grid.centre(first));
        let reject = |remedy: &str| {
            let error = Error::new("map_gaps", format!("{count} cells of the lining have no bond strength"), remedy);
            Err(error.at(format!("chainage {:.3}, arc {:.3}", position.x, position.y)).in_file(path))
        };
        let fill_description = match fill {
            _ if bond.iter().all(|value| value.is_nan()) => return reject("Give rows that lie on the panel"),
            None => return reject("Give a row for each cell of the map, or set the option `fill` to bare or nearest"),
            Some(GapFill::Bare) => "no bond",
            Some(GapFill::Nearest) => {
                bond = fill_nearest(&bond);
                "the nearest one. That is a guess, and may overstate the capacity"
            }
        };
        warning = Some(format!("{count} cells have no bond strength, and were filled with {fill_description}."));
    }
    Ok((bond.mapv_into(|value| if value.is_nan() { 0.0 } else { value }), warning))
}
