//! Converts a form into command-line arguments. A field has the name of its flag.

use super::error::{AppError, Result};
use super::root::{RootDirectory, is_plain_name};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The directory for results, under the root.
pub const RESULTS: &str = "results";

/// It displays as the prefix of the name of its output directory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum TaskKind {
    Sample,
    Check,
    Design,
    #[strum(to_string = "project")]
    NewProject,
    Round,
    Respray,
    Overview,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FieldType {
    /// A file or a directory under the root, or an upload.
    File,
    Project,
    /// The name of the output directory.
    NewDirectory,
    Text,
    Checkbox,
}

#[derive(Clone, Copy)]
struct FormField {
    name: &'static str,
    field_type: FieldType,
    is_flag: bool,
    is_required: bool,
}

impl FormField {
    fn new(name: &'static str, is_flag: bool, is_required: bool) -> Self {
        let field_type = match name {
            "project" => FieldType::Project,
            "folder" => FieldType::NewDirectory,
            "round" | "find-bolts" | "no-register" => FieldType::Checkbox,
            "name" | "lined-to" | "delivered" | "unit" | "chainage" | "stable" => FieldType::Text,
            "cov" | "theta" | "date" => FieldType::Text,
            // The default, so that a new field is confined to the root until it is declared otherwise.
            _ => FieldType::File,
        };
        Self { name, field_type, is_flag, is_required }
    }
}

impl TaskKind {
    fn command(self) -> &'static str {
        match self {
            Self::Sample => "synth",
            Self::Check => "check",
            Self::Design => "design",
            Self::NewProject => "project init",
            Self::Round | Self::Respray => "project add",
            Self::Overview => "project report",
        }
    }

    fn fields(self) -> impl Iterator<Item = FormField> {
        let (positional, required, optional) = match self {
            Self::Sample => ("", "", ""),
            Self::Check => (
                "rock lining",
                "",
                "round find-bolts no-register bolts axis holes design control lined-to delivered unit chainage stable",
            ),
            Self::Design => ("", "", "design cov theta"),
            Self::NewProject => ("folder", "axis", "design"),
            Self::Round => ("project name", "lining rock", "bolts holes design control date delivered unit lined-to"),
            Self::Respray => ("project name", "lining", "bolts holes design date delivered unit"),
            Self::Overview => ("project", "", ""),
        };
        let positional = positional.split_whitespace().map(|name| FormField::new(name, false, true));
        let required = required.split_whitespace().map(|name| FormField::new(name, true, true));
        positional.chain(required).chain(optional.split_whitespace().map(|name| FormField::new(name, true, false)))
    }
}

#[derive(Deserialize)]
pub struct Task {
    pub kind: TaskKind,
    /// Empty fields and unchecked checkboxes are omitted.
    #[serde(default)]
    values: BTreeMap<String, String>,
    /// The fields whose value is the name of a file that the page will send.
    #[serde(default)]
    dropped: BTreeSet<String>,
}

impl Task {
    fn get_value(&self, field: &str) -> Option<&str> {
        self.values.get(field).map(String::as_str).filter(|value| !value.is_empty())
    }

    fn iter_values(&self) -> impl Iterator<Item = (FormField, &str)> {
        self.kind.fields().filter_map(|field| Some((field, self.get_value(field.name)?)))
    }

    fn is_upload(&self, field: FormField) -> bool {
        field.field_type == FieldType::File && self.dropped.contains(field.name)
    }

    /// The field and the file name of each upload.
    pub fn iter_uploads(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.iter_values().filter(|&(field, _)| self.is_upload(field)).map(|(field, name)| (field.name, name))
    }

    pub fn project(&self) -> Option<&str> {
        self.iter_values().find(|(field, _)| field.field_type == FieldType::Project).map(|(_, name)| name)
    }

    pub fn new_directory(&self) -> Option<&str> {
        self.iter_values().find(|(field, _)| field.field_type == FieldType::NewDirectory).map(|(_, name)| name)
    }

    /// Rejects an incomplete form, and any path outside `root`.
    pub fn validate(&self, root: &RootDirectory) -> Result<()> {
        for field in self.kind.fields() {
            let checked = match (self.get_value(field.name), field.field_type) {
                (None, _) if !field.is_required => Ok(()),
                (None, FieldType::File) => Err(AppError::new("This file is needed. Drop it here, or choose it.")),
                (None, _) => Err(AppError::new("This is needed. Fill it in.")),
                (Some(name), _) if self.is_upload(field) => is_plain_name(name)
                    .ok_or(AppError::new(format!("{name}: a file cannot have this name here. Rename it."))),
                (Some(name), FieldType::File | FieldType::Project) => root.resolve_tree(name).map(drop),
                (Some(name), FieldType::NewDirectory) => root.resolve_new(name).map(drop),
                (Some(_), FieldType::Text | FieldType::Checkbox) => Ok(()),
            };
            checked.map_err(|error| error.with_field(field.name))?;
        }
        Ok(())
    }

    /// The argument for one field. Uploads are under `scratch`, or else referred to by their file names.
    fn format_argument(&self, field: FormField, value: &str, scratch: Option<&str>) -> String {
        let scratch = scratch.filter(|_| self.is_upload(field));
        scratch.map_or_else(|| value.to_owned(), |scratch| format!("{scratch}/{}/{value}", field.name))
    }

    pub fn build_arguments(&self, scratch: Option<&str>, out: &str) -> Vec<String> {
        let (mut positional, mut flags) = (Vec::new(), Vec::new());
        for (field, value) in self.iter_values() {
            let (flag, value) = (format!("--{}", field.name), self.format_argument(field, value, scratch));
            match field.field_type {
                FieldType::NewDirectory => positional.push(out.to_owned()),
                FieldType::Checkbox => flags.push(flag),
                _ if !field.is_flag => positional.push(value),
                _ if value.starts_with('-') => flags.push(format!("{flag}={value}")),
                _ => flags.extend([flag, value]),
            }
        }
        if self.kind != TaskKind::NewProject {
            flags.extend(["--out".into(), out.to_owned()]);
        }
        let command = self.kind.command().split(' ').map(str::to_owned).collect();
        match positional.iter().any(|value| value.starts_with('-')) {
            true => [command, flags, vec!["--".into()], positional].concat(),
            false => [command, positional, flags].concat(),
        }
    }

    /// The equivalent shell command.
    pub fn format_command_line(&self, out: &str) -> String {
        format!("shotcrete {}", self.build_arguments(None, out).iter().map(|word| quote_argument(word)).join(" "))
    }

    /// Removes the `scratch` directory from the paths of uploads in `text`.
    pub fn strip_scratch_paths(&self, text: &str, scratch: &str) -> String {
        self.iter_uploads().fold(text.to_owned(), |text, (field, _)| text.replace(&format!("{scratch}/{field}/"), ""))
    }

    /// Attributes a command's error to the field of the file that it begins with, or else of the value or flag that it
    /// names.
    pub fn attribute_error(&self, message: &str, scratch: &str) -> AppError {
        let begins_with = |&(field, value): &(FormField, &str)| {
            let rest = message.strip_prefix(&self.format_argument(field, value, Some(scratch)));
            matches!(field.field_type, FieldType::File | FieldType::Project)
                && rest.is_some_and(|rest| rest.starts_with([':', ',', '/', '\\']))
        };
        let by_file = self.iter_values().filter(begins_with).max_by_key(|(_, value)| value.len());
        let cause = message.split(". ").next().unwrap_or_default().to_lowercase();
        let is_named = |&(field, value): &(FormField, &str)| {
            field.field_type == FieldType::Text
                && (cause.contains(field.name) || message.contains(&format!("{value:?}")))
        };
        let by_flag = || {
            let mentioned = |field: FormField| Some((message.find(&format!("--{}", field.name))?, field.name));
            self.kind.fields().filter_map(mentioned).min().map(|(_, name)| name)
        };
        let by_value = self.iter_values().find(is_named);
        let field = match by_file {
            Some((field, _)) if field.field_type == FieldType::Project => by_value.or(by_file),
            _ => by_file.or(by_value),
        };
        let field = field.map(|(field, _)| field.name).or_else(by_flag);
        AppError { field: field.map(str::to_owned), ..AppError::new(self.strip_scratch_paths(message, scratch)) }
    }
}

/// For PowerShell on Windows, and for a POSIX shell elsewhere. Neither expands anything between single quotes.
fn quote_argument(word: &str) -> String {
    if word.chars().all(|character| character.is_alphanumeric() || "-_./=:".contains(character)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', if cfg!(windows) { "''" } else { r"'\''" }))
}
