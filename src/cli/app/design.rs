//! Edits the design file for the form. Single values are changed in the text, which preserves zones and comments.

use super::error::{AppError, Result};
use super::root::RootDirectory;
use super::scratch::ScratchDirectory;
use crate::output::convert_options_to_flags;
use serde::Deserialize;
use serde_json::{Value, json};
use shotcrete::{Design, DesignKey};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use toml_edit::{DocumentMut, Item};

#[derive(Deserialize)]
pub struct EditRequest {
    text: String,
    /// The form input, by key. An empty value removes its key from the file.
    #[serde(default)]
    changes: BTreeMap<String, String>,
}

#[derive(Deserialize)]
pub struct SaveRequest {
    name: String,
    text: String,
    #[serde(default)]
    replace: bool,
}

/// Returns the edited text, its values, and either the panel capacity or the validation error.
pub fn edit_design(EditRequest { mut text, changes }: EditRequest, keys: &[DesignKey]) -> Value {
    let mut document = text.parse::<DocumentMut>().ok();
    if let Some(document) = document.as_mut().filter(|_| !changes.is_empty()) {
        for key in keys {
            changes.get(&key.name).map(|input| set_value(document, key, input.trim()));
        }
        text = document.to_string();
    }
    let values = document.map(|document| {
        keys.iter().filter_map(|key| Some((&key.name, format_value(&document, key)?))).collect::<BTreeMap<_, _>>()
    });
    let (panel, fault) = match Design::from_toml(&text).and_then(|design| compute_panel(&design)) {
        Ok(panel) => (Some(panel), None),
        Err(error) => (None, Some(attribute_error(error.to_string(), keys))),
    };
    json!({ "text": text, "values": values, "panel": panel, "fault": fault })
}

/// One panel of the required thickness, as `shotcrete capacity` gives it.
fn compute_panel(design: &Design) -> shotcrete::Result<Value> {
    let capacity = shotcrete::capacity(design, design.required_thickness())?;
    Ok(json!({
        "spacing_m": [design.bolt_spacing().0, design.bolt_spacing_around().0],
        "capacity": serde_json::from_str::<Value>(&capacity.to_json()).unwrap_or_default(),
        "text": capacity.to_string(),
        "warnings": capacity.warnings.iter().map(|warning| convert_options_to_flags(warning)).collect::<Value>(),
    }))
}

/// Attributes an error to the first key that it names, unless it is about a zone, which has no form fields.
fn attribute_error(message: String, keys: &[DesignKey]) -> AppError {
    let named = keys.iter().filter_map(|key| Some((message.find(&format!("{} ", key.name))?, &key.name))).min();
    let field = named.filter(|_| !message.contains(", zone \"")).map(|(_, name)| name.clone());
    AppError { field, ..AppError::new(message) }
}

fn format_value(document: &DocumentMut, key: &DesignKey) -> Option<String> {
    let (table, name) = key.name.split_once('.')?;
    let mut value = document.get(table)?.get(name)?.as_value()?.clone();
    value.decor_mut().clear();
    Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned))
}

/// Returns `None` if the key's table is not a table, which the library then rejects.
fn set_value(document: &mut DocumentMut, key: &DesignKey, input: &str) -> Option<()> {
    let (table, name) = key.name.split_once('.')?;
    if input.is_empty() {
        return document.get_mut(table)?.as_table_like_mut()?.remove(name).map(drop);
    }
    let table = document.entry(table).or_insert_with(toml_edit::table).as_table_like_mut()?;
    let mut value = parse_input(key, input);
    match table.get_mut(name).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert(name, Item::Value(value))),
    }
    Some(())
}

/// Non-numeric input is stored as a string, so that the library reports the error.
fn parse_input(key: &DesignKey, input: &str) -> toml_edit::Value {
    // "1,500" may be one and a half or fifteen hundred.
    let is_ambiguous = input.split_once(',').is_some_and(|(integer, rest)| rest.len() == 3 && integer != "0");
    let number = if key.limits.is_some() && !is_ambiguous { input.replace(',', ".") } else { String::new() };
    let flag = input.parse::<bool>().ok().filter(|_| !key.choices.is_empty());
    match (number.parse::<i64>(), number.parse::<f64>(), flag) {
        (Ok(integer), ..) => integer.into(),
        (_, Ok(number), _) => number.into(),
        (.., Some(flag)) => flag.into(),
        _ => input.into(),
    }
}

pub fn read_design(name: &str, root: &RootDirectory) -> Result<String> {
    let path = root.resolve(name)?;
    check_extension(name)?;
    Ok(Design::read_text(path)?)
}

/// Decodes an uploaded design file exactly as the library decodes one on disk.
pub fn decode_design(bytes: &[u8], root: &RootDirectory) -> Result<String> {
    let scratch = ScratchDirectory::create(root)?;
    fs::write(scratch.output_path(), bytes).map_err(|error| AppError::from_write_error("The dropped file", &error))?;
    let path = scratch.output_path().display().to_string();
    Design::read_text(scratch.output_path())
        .map_err(|error| AppError::new(error.to_string().replace(&path, "The dropped file")))
}

/// Validates a design and writes it atomically.
pub fn save_design(SaveRequest { name, text, replace }: SaveRequest, root: &RootDirectory) -> Result<()> {
    Design::from_toml(&text)?;
    check_extension(&name)?;
    let path = if replace { root.resolve_target(&name) } else { root.resolve_new(&name) }?;
    let scratch = ScratchDirectory::create(root)?;
    let write = || {
        let mut file = File::create(scratch.output_path())?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        drop(file);
        fs::rename(scratch.output_path(), path)
    };
    write().map_err(|error| AppError::from_write_error(&name, &error))
}

fn check_extension(name: &str) -> Result<()> {
    let message = format!("{name}: this is not the name of a design file. Give one that ends in .toml.");
    name.to_lowercase().ends_with(".toml").ok_or(AppError::new(message))
}
