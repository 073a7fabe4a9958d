//! Parts of the JSON documents. Programs depend on their keys: add new ones, and never rename one.

use crate::inspection::check::stored::{self, InputFile, StoredDesign};
use crate::model::design::Design;
use crate::model::verdict::SourceFile;
use serde_json::{Value, json};
use shotcrete_structural::capacity::Capacity;

/// Rounds `value` to the stored precision. An infinite number becomes `null`.
pub fn round_json(value: f64) -> Value {
    json!(stored::rounded(value))
}

/// Appends the keys of the object `extra` to the object `base`.
pub fn merge_json(mut base: Value, extra: Value) -> Value {
    if let (Some(base), Value::Object(extra)) = (base.as_object_mut(), extra) {
        base.extend(extra);
    }
    base
}

/// Pretty-prints `content`, preceded by the format version (which `content` may override) and the program version.
pub fn format_document(content: Value) -> String {
    format!("{:#}", merge_json(json!({ "format_version": 1, "version": env!("CARGO_PKG_VERSION") }), content))
}

pub fn serialize_design(design: &Design) -> Value {
    json!(StoredDesign::new(design))
}

pub fn serialize_inputs(inputs: &[SourceFile]) -> Value {
    inputs.iter().map(|input| json!(InputFile::new(input))).collect()
}

pub fn serialize_capacity(capacity: Option<&Capacity>) -> Value {
    json!({
        "load_kn": capacity.map(|c| round_json(c.load.get().0)),
        "capacity_kn": capacity.map(|c| json!({
            "bond": round_json(c.bond.get().0),
            "shear": round_json(c.shear.get().0),
            "flexure": round_json(c.flexure.get().0),
            "punching": round_json(c.punching.get().0),
            "system": round_json(c.system().get().0),
        })),
        "utilisation": capacity.map(|c| round_json(c.utilisation())),
        "mode": capacity.map(Capacity::mode),
    })
}
