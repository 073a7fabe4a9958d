//! The designer's jobs.

mod analysis;
mod cancellation;
mod cracking;
mod lab;
mod sizing;
mod synth;

use crate::support::assert_near;
use serde_json::Value;

/// The number at `path`, which is a JSON pointer without its first slash.
#[track_caller]
fn get_number(json: &Value, path: &str) -> f64 {
    json.pointer(&format!("/{path}")).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {path}: {json}"))
}

/// Each number must be within the relative `tolerance` of its expected value.
#[track_caller]
fn assert_all(json: &Value, expected: &[(&str, f64)], tolerance: f64) {
    expected.iter().for_each(|&(path, value)| assert_near(get_number(json, path), value, tolerance * value));
}

fn has_warning(json: &Value, fragment: &str) -> bool {
    json["warnings"].to_string().contains(fragment)
}
