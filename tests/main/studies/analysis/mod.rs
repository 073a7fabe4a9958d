//! Plate collapse and debonding.

mod debond;
mod refine;
mod slab;

use shotcrete::ThicknessMap;
use shotcrete::units::{Metres, Millimetres};

/// A NaN is a gap.
fn build_map(cells: [usize; 2], cell: f64, thickness: impl Fn(f64, f64) -> f64) -> ThicknessMap {
    let value = |x: Metres, y: Metres| Some(thickness(x.0, y.0)).filter(|t| !t.is_nan()).map(Millimetres);
    ThicknessMap::from_fn(cells, Metres(cell), value).unwrap()
}

/// The default panel, in cells of 0.1 m.
fn build_panel(thickness: impl Fn(f64, f64) -> f64) -> ThicknessMap {
    build_map([17, 17], 0.1, thickness)
}

fn format_table(map: &ThicknessMap, column: &str) -> String {
    let rows = map.cells().map(|cell| format!("{:.4},{:.4},{}\n", cell.chainage.0, cell.arc.0, cell.thickness.0));
    format!("chainage_m,arc_m,{column}\n{}", rows.collect::<String>())
}

#[track_caller]
fn assert_within(value: f64, expected: f64, percent: f64) {
    crate::support::assert_near(value, expected, expected * percent / 100.0);
}
