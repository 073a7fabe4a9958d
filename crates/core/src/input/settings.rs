//! TOML files of optional keys, such as the design file.

use crate::error::{Error, Limits, Result};
use itertools::Itertools;
use serde_json::{Number, Value as Json};
use std::collections::BTreeMap;
use std::path::Path;
use toml::de::{DeTable, DeValue};

const MAX_FILE_BYTES: u64 = 1_000_000;

/// Returns the values of a file by dotted key, and records which keys were requested, used and defaulted.
#[derive(Default)]
pub struct Settings {
    /// The values not yet consumed. Tables in an array are numbered from 1, as in `zone.2.name`.
    unread: BTreeMap<String, Json>,
    lines: BTreeMap<String, usize>,
    pub record: SettingsRecord,
    /// The keys declared so far, with their types.
    pub schema: Vec<(String, ValueType)>,
}

/// The values that a key accepts.
pub enum ValueType {
    Number(Limits),
    OneOf(Vec<String>),
    Text,
}

/// The effective values of a settings file.
#[derive(Debug, Clone, Default)]
pub struct SettingsRecord {
    /// Every dotted key with its effective value, in reading order.
    pub used: Vec<(String, Json)>,
    /// The keys that the file omitted.
    pub defaulted: Vec<String>,
    /// Every key that was requested.
    known: Vec<String>,
}

impl Settings {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&Self::read_text(path)?).map_err(|e| e.in_file(path))
    }

    pub fn read_text(path: &Path) -> Result<String> {
        super::lines::read_text(path, MAX_FILE_BYTES)
    }

    /// Records the type of `key`, from which the app builds its form.
    pub fn declare_key(&mut self, key: &str, value_type: ValueType) {
        self.schema.push((key.to_owned(), value_type));
    }

    pub fn parse(text: &str) -> Result<Self> {
        let line_at = |offset: usize| 1 + text.bytes().take(offset).filter(|&b| b == b'\n').count();
        let table = DeTable::parse(text).map_err(|error| {
            let line = line_at(error.span().map_or(0, |span| span.start));
            let excerpt: String = text.lines().nth(line - 1).unwrap_or("").trim().chars().take(80).collect();
            let remedy = "Write `key = value`, each key once, with a decimal point and no unit in numbers and straight quotes round text";
            Error::new("toml_invalid", format!("cannot read `{excerpt}`: {}", error.message()), remedy).at_line(line)
        })?;
        let mut settings = Self::default();
        settings.flatten("", table.get_ref(), &line_at);
        Ok(settings)
    }

    /// Restores the settings stored in a result, without the keys in `defaulted`.
    pub fn from_json(used: &Json, defaulted: &[&str]) -> Self {
        let (mut settings, mut stack) = (Self::default(), vec![(String::new(), used)]);
        while let Some((name, value)) = stack.pop() {
            match value.as_object() {
                Some(table) => stack.extend(table.iter().map(|(key, value)| (format!("{name}.{key}"), value))),
                None => drop(settings.unread.insert(name.trim_start_matches('.').to_owned(), value.clone())),
            }
        }
        settings.unread.retain(|key, _| !defaulted.contains(&key.as_str()));
        settings
    }

    fn flatten(&mut self, prefix: &str, table: &DeTable, line_at: &dyn Fn(usize) -> usize) {
        let is_table = |item: &toml::Spanned<DeValue>| item.get_ref().is_table();
        for (key, value) in table {
            let name = format!("{prefix}{}", key.get_ref());
            match value.get_ref() {
                DeValue::Table(inner) => self.flatten(&format!("{name}."), inner, line_at),
                DeValue::Array(items) if prefix.is_empty() && items.first().is_some_and(is_table) => {
                    for (number, item) in (1..).zip(items.iter()) {
                        match item.get_ref().as_table().filter(|inner| !inner.is_empty()) {
                            Some(inner) => self.flatten(&format!("{name}.{number}."), inner, line_at),
                            None => self.insert(format!("{name}.{number}"), Json::Null, line_at(item.span().start)),
                        }
                    }
                }
                value => self.insert(name, to_json(value), line_at(key.span().start)),
            }
        }
    }

    fn insert(&mut self, key: String, value: Json, line: usize) {
        self.lines.insert(key.clone(), line);
        self.unread.insert(key, value);
    }

    /// Moves the keys that begin with `prefix` into separate settings, and records their values here.
    pub fn split_off(&mut self, prefix: &str) -> Option<Self> {
        let mut section = Self::default();
        while let Some(key) = self.find_prefixed_key(prefix) {
            let value = self.unread.remove(&key)?;
            section.insert(key[prefix.len()..].to_owned(), value.clone(), self.get_line(&key));
            self.record.used.push((key, value));
        }
        (!section.unread.is_empty()).then_some(section)
    }

    /// Adds the explicit values of `base` that these settings do not override. A key here may omit its table, if that
    /// is in `tables`. The record of used and defaulted keys starts again.
    pub fn inherit(&mut self, base: &SettingsRecord, tables: &[&str]) {
        self.record.used.clear();
        self.record.defaulted.clear();
        for key in &base.known {
            let bare = key.split_once('.').filter(|(table, _)| tables.contains(table) && !self.contains_key(key));
            if let Some((bare, value)) = bare.and_then(|(_, bare)| self.unread.remove_entry(bare)) {
                self.insert(key.clone(), value, self.get_line(&bare));
            }
        }
        // A value and an inline table of the same name replace each other whole.
        let stem = |key: &str| key.split('.').take(2).join(".");
        let overridden: Vec<_> = self.unread.keys().map(|key| stem(key)).collect();
        let inherited =
            base.used.iter().filter(|(key, _)| !base.defaulted.contains(key) && !overridden.contains(&stem(key)));
        self.unread.extend(inherited.cloned());
    }

    /// The first unread key that begins with `prefix`.
    pub fn find_prefixed_key(&self, prefix: &str) -> Option<String> {
        self.unread.range(prefix.to_owned()..).next().map(|(key, _)| key.clone()).filter(|key| key.starts_with(prefix))
    }

    pub fn first_line(&self) -> usize {
        self.lines.values().copied().min().unwrap_or(0)
    }

    fn get_line(&self, key: &str) -> usize {
        self.lines.get(key).copied().unwrap_or(0)
    }

    /// Calls `f` if `key`, which has no default, is present.
    pub fn take_optional<T>(&mut self, key: &str, f: impl FnOnce(&mut Self, &str) -> Result<T>) -> Result<Option<T>> {
        self.record.known.push(key.to_owned());
        self.contains_key(key).then(|| f(self, key)).transpose()
    }

    pub fn take_optional_number(&mut self, key: &str, limits: Limits) -> Result<Option<f64>> {
        if !self.contains_key(key) {
            self.declare_key(key, ValueType::Number(limits));
        }
        self.take_optional(key, |file, key| file.take_number(key, 0.0, limits))
    }

    pub fn take_optional_choice<T: Copy>(&mut self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        if !self.contains_key(key) {
            self.declare_key(key, ValueType::one_of(choices));
        }
        self.take_optional(key, |file, key| file.take_choice(key, "", choices))
    }

    /// Whether `key` is unread and has a value other than a table.
    pub fn contains_key(&self, key: &str) -> bool {
        self.unread.contains_key(key)
    }

    /// Returns the value of `key` without consuming it.
    pub fn peek(&self, key: &str) -> Option<&Json> {
        self.unread.get(key)
    }

    /// Consumes the value of `key`, or else `default`, and applies `convert`.
    pub fn take_value<T>(&mut self, key: &str, default: Json, convert: impl FnOnce(&Json) -> Result<T>) -> Result<T> {
        self.record.known.push(key.to_owned());
        let value = self.unread.remove(key).unwrap_or_else(|| {
            self.record.defaulted.push(key.to_owned());
            default
        });
        let converted = convert(&value).map_err(|error| self.locate_error(key, error))?;
        self.record.used.push((key.to_owned(), value));
        Ok(converted)
    }

    pub fn take_number(&mut self, key: &str, default: f64, limits: Limits) -> Result<f64> {
        self.declare_key(key, ValueType::Number(limits));
        self.take_value(key, default.into(), |value| {
            let expected = "a finite number, with no quotes and no unit";
            limits.check(key, value.as_f64().ok_or_else(|| create_type_error(key, value, expected))?)
        })
    }

    pub fn take_integer(&mut self, key: &str, default: u64, limits: Limits) -> Result<u64> {
        self.take_value(key, default.into(), |value| {
            let exact = value.as_f64().filter(|number| number.fract() == 0.0);
            let number = limits.check(key, exact.ok_or_else(|| create_type_error(key, value, "a whole number"))?)?;
            Ok(value.as_u64().unwrap_or(number as u64))
        })
    }

    /// Consumes a list of numbers, which defaults to empty.
    pub fn take_numbers(&mut self, key: &str, limits: Limits) -> Result<Vec<f64>> {
        self.take_value(key, Json::Array(Vec::new()), |value| {
            let type_error = |_| create_type_error(key, value, "a list of numbers, such as [0.5, 1.0]");
            let numbers: Vec<f64> = serde_json::from_value(value.clone()).map_err(type_error)?;
            numbers.into_iter().map(|number| limits.check(key, number)).collect()
        })
    }

    pub fn take_bool(&mut self, key: &str, default: bool) -> Result<bool> {
        self.declare_key(key, ValueType::one_of(&[("true", ()), ("false", ())]));
        self.take_value(key, default.into(), |value| {
            value.as_bool().ok_or_else(|| create_type_error(key, value, "true or false, with no quotes"))
        })
    }

    /// Consumes one of `choices`, by case-insensitive name.
    pub fn take_choice<T: Copy>(&mut self, key: &str, default: &str, choices: &[(&str, T)]) -> Result<T> {
        self.declare_key(key, ValueType::one_of(choices));
        self.take_value(key, default.into(), |value| {
            let text = value.as_str().unwrap_or("").replace(' ', "");
            let matched = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
            let names = choices.iter().map(|(name, _)| format!("{name:?}")).format(", ");
            Ok(matched.ok_or_else(|| create_type_error(key, value, &format!("one of {names}")))?.1)
        })
    }

    /// Adds the line of `key` to `error`, if the file contains the key.
    pub fn locate_error(&self, key: &str, error: Error) -> Error {
        let matches_key =
            |candidate: &str| candidate.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        match self.lines.iter().find(|&(candidate, &line)| line > 0 && matches_key(candidate)) {
            Some((_, &line)) => error.at_line(line),
            None => error,
        }
    }

    /// Creates an error at the line of `key`.
    pub fn create_error(&self, key: &str, code: &'static str, cause: &str, remedy: &str) -> Error {
        self.locate_error(key, Error::new(code, cause, remedy))
    }

    /// Rejects the first unread key, and suggests the most similar known key.
    pub fn reject_unknown_keys(&self) -> Result<()> {
        let Some(key) = self.unread.keys().min_by_key(|key| self.get_line(key)) else { return Ok(()) };
        let last = |key: &str| key.rsplit('.').next().unwrap_or(key).to_lowercase();
        let similarity =
            |known: &&String| 2.0 * strsim::jaro_winkler(&last(known), &last(key)) + strsim::jaro_winkler(known, key);
        let nearest =
            self.record.known.iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b))).map_or("", String::as_str);
        let remedy = match nearest.split_once('.') {
            Some((table, name)) => format!("The nearest is `{name}` under [{table}]: correct it or remove it"),
            None => format!("The nearest is `{nearest}`: correct it or remove it"),
        };
        Err(Error::new("key_unknown", format!("`{key}` is not a known key"), remedy).at_line(self.get_line(key)))
    }
}

impl ValueType {
    fn one_of<T>(choices: &[(&str, T)]) -> Self {
        Self::OneOf(choices.iter().map(|&(name, _)| name.to_owned()).collect())
    }
}

/// The error for a `value` of `key` that is not of the `expected` form.
pub fn create_type_error(key: &str, value: &Json, expected: &str) -> Error {
    Error::new("value_invalid", format!("{key} cannot be {value}"), format!("Give {expected}"))
}

/// Values that JSON cannot represent (`nan`, `inf`, dates) become strings, which fail the later type check.
fn to_json(value: &DeValue) -> Json {
    let to_number = |number: Option<Number>, text: &str| number.map_or_else(|| text.into(), Json::Number);
    match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Boolean(flag) => (*flag).into(),
        DeValue::Integer(n) => {
            to_number(i128::from_str_radix(n.as_str(), n.radix()).ok().and_then(Number::from_i128), n.as_str())
        }
        DeValue::Float(x) => to_number(x.as_str().parse().ok().and_then(Number::from_f64), x.as_str()),
        DeValue::Datetime(date) => date.to_string().into(),
        DeValue::Array(items) => items.iter().map(|item| to_json(item.get_ref())).collect(),
        DeValue::Table(table) => table.iter().map(|(key, item)| (key.to_string(), to_json(item.get_ref()))).collect(),
    }
}

impl SettingsRecord {
    /// Returns each key, its formatted value, and whether that is the default.
    pub fn list_entries(&self) -> Vec<(&str, String, bool)> {
        let format_value = |value: &Json| match value {
            Json::String(text) => text.clone(),
            other => other.as_f64().map_or_else(|| other.to_string(), |number| number.to_string()),
        };
        self.used.iter().map(|(key, value)| (key.as_str(), format_value(value), self.defaulted.contains(key))).collect()
    }

    /// The effective values, nested as in the file.
    pub fn to_json(&self) -> Json {
        let mut root = Json::Null;
        for (key, value) in &self.used {
            *key.split('.').fold(&mut root, |node, part| &mut node[part]) = value.clone();
        }
        root
    }
}
