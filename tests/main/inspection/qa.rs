//! Acceptance, holes and respray, and the synthetic maps that their tests share.

mod lots;
mod respray;

use crate::support::TestDirectory;
use itertools::iproduct;
use serde_json::Value;
use std::collections::HashMap;

pub type Row = HashMap<String, String>;

/// A design whose second zone asks for more, and whose third has other bolts and another block.
pub const ZONED: &str = "[[zone]]\nname = 'Fault'\nchainage_m = [4, 8]\nrequired_thickness_mm = 110\n\
                     [[zone]]\nname = 'Loose'\nchainage_m = [9, 20]\nspacing_m = 1.4\nside_angle_deg = 68\n";

/// A map of 5 cm cells, `size` metres along and around. NaN is a gap.
pub fn format_map(size: [f64; 2], thickness: impl Fn(f64, f64) -> f64) -> String {
    let centres = |length: f64| (0..(length / 0.05).round() as u32).map(|k| 0.025 + 0.05 * f64::from(k));
    let rows = iproduct!(centres(size[0]), centres(size[1])).map(|(chainage, arc)| {
        format!("{chainage:.3},{arc:.3},{}\n", thickness(chainage, arc).to_string().replace("NaN", ""))
    });
    "chainage_m,arc_m,thickness_mm\n".to_owned() + &rows.collect::<String>()
}

/// Writes `map.csv` and `design.toml` to a new directory.
pub fn write_inputs(size: [f64; 2], thickness: impl Fn(f64, f64) -> f64, design: &str) -> TestDirectory {
    let dir = TestDirectory::new();
    dir.write("map.csv", format_map(size, thickness));
    dir.write("design.toml", format!("{design}\n"));
    dir
}

pub const CHECK: &str = "check --map map.csv --design design.toml --out out";

/// A square pattern of 1.7 m that begins at the map's corner, with a name for each bolt.
pub fn format_bolts(panels: [u32; 2], name: impl Fn(u32, u32) -> String) -> String {
    let row = |i: u32, j: u32| format!("{},{:.1},{:.1}\n", name(i, j), 1.7 * f64::from(i), 1.7 * f64::from(j));
    let rows = iproduct!(0..=panels[0], 0..=panels[1]).map(|(i, j)| row(i, j));
    "name,chainage_m,arc_m\n".to_owned() + &rows.collect::<String>()
}

/// Checks `map.csv` with a square pattern of bolts that encloses `panels`.
fn check_bolted(dir: &TestDirectory, panels: [u32; 2]) -> Value {
    dir.write("bolts.csv", format_bolts(panels, |i, j| format!("B{i}{j}")));
    dir.run_json(&format!("{CHECK} --bolts bolts.csv"))
}

/// The depth in millimetres that the respray `areas` add at chainage `x` and arc `y`.
pub fn sum_depths(areas: &[Row], x: f64, y: f64) -> f64 {
    let keys = ["chainage_from_m", "chainage_to_m", "arc_from_m", "arc_to_m", "add_mm"];
    let areas = areas.iter().map(|area| keys.map(|key| parse_number(area, key)));
    areas.filter(|area| is_within(x, area[0], area[1]) && is_within(y, area[2], area[3])).map(|area| area[4]).sum()
}

pub fn is_within(at: f64, from: f64, to: f64) -> bool {
    (from..to).contains(&at)
}

#[track_caller]
pub fn parse_number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

pub fn collect_column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}
