//! The names in the title block of a report. They affect no verdict.

use serde_json::Value as Json;
use shotcrete_core::error::Result;
use shotcrete_core::input::{Settings, ValueType, create_type_error};
use std::ops::RangeInclusive;

/// The number of characters that fit in a title block.
const MAX_NAME_LENGTH: usize = 200;

/// The design file's `[project]` table. An omitted or empty name is `None`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct ProjectNames {
    pub name: Option<String>,
    pub client: Option<String>,
    pub contract: Option<String>,
    pub tunnel: Option<String>,
    pub prepared_by: Option<String>,
    pub checked_by: Option<String>,
}

impl ProjectNames {
    pub(super) fn from_settings(settings: &mut Settings) -> Result<Self> {
        let mut take = |key: &str| {
            settings.declare_key(&format!("project.{key}"), ValueType::Text);
            let read = |settings: &mut Settings, key: &str| {
                settings.take_value(key, Json::Null, |value| parse_name(key, value, 0..=MAX_NAME_LENGTH))
            };
            settings.take_optional(&format!("project.{key}"), read).map(|name| name.filter(|name| !name.is_empty()))
        };
        Ok(Self {
            name: take("name")?,
            client: take("client")?,
            contract: take("contract")?,
            tunnel: take("tunnel")?,
            prepared_by: take("prepared_by")?,
            checked_by: take("checked_by")?,
        })
    }
}

/// Parses one line of text whose character count is in `length`. A contract number is often written without quotes.
pub(super) fn parse_name(key: &str, value: &Json, length: RangeInclusive<usize>) -> Result<String> {
    let text = value.as_str().map(|text| text.trim().to_owned()).or_else(|| value.as_u64().map(|n| n.to_string()));
    let expected = format!("{} to {} characters on one line, in quotes", length.start(), length.end());
    text.filter(|text| length.contains(&text.chars().count()) && !text.contains(char::is_control))
        .ok_or_else(|| create_type_error(key, value, &expected))
}
