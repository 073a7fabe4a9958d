//! Stores design values, and compares them.

use crate::model::design::Design;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use shotcrete_core::error::Result;
use shotcrete_core::input::Settings;
use std::collections::BTreeMap;

const NOT_GIVEN: &str = "none";
/// The pseudo-key of a zone's extent.
const EXTENT: &str = "place";

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StoredDesign {
    /// Table by table, as in a design file.
    design: Value,
    defaults_used: Vec<String>,
    #[serde(default)]
    keys_left_out: Vec<String>,
}

impl StoredDesign {
    pub fn new(design: &Design) -> Self {
        Self {
            design: design.record.to_json(),
            defaults_used: design.defaults_used().into_iter().map(str::to_owned).collect(),
            keys_left_out: design.record.defaulted.clone(),
        }
    }

    /// The keys that were introduced after these values were stored. `design` is the result of [`Self::read`].
    pub fn unknown_keys(&self, design: &Design) -> Vec<String> {
        let is_stored = |key: &str| key.split('.').try_fold(&self.design, |table, name| table.get(name)).is_some();
        design.record.defaulted.iter().filter(|key| !is_stored(key)).cloned().collect()
    }

    pub fn read(&self) -> Result<Design> {
        // A default that is read as an explicit value would be inherited by zones that have a different default.
        let defaulted: Vec<_> = self.keys_left_out.iter().chain(&self.defaults_used).map(String::as_str).collect();
        Design::from_settings(Settings::from_json(&self.design, &defaulted))
    }
}

/// Every value that affects a verdict, by zone name and key. The zone name is empty outside the zones.
fn collect_rules(design: &Design) -> BTreeMap<(String, String), String> {
    let format_value =
        |value: &Value| value.as_f64().map_or_else(|| value.to_string().to_lowercase(), |n| n.to_string());
    let mut rules = BTreeMap::new();
    let names = [""].into_iter().chain(design.zones.iter().map(|zone| zone.name.as_str()));
    for (name, values) in names.zip(design.iter_designs()) {
        let is_rule = |key: &str| !key.starts_with("zone.") && !key.starts_with("project.");
        for (key, value) in values.record.used.iter().filter(|(key, _)| is_rule(key)) {
            rules.insert((name.to_owned(), key.clone()), format_value(value));
        }
    }
    for zone in &design.zones {
        let extent = format!("{:?} by {:?}, {:?}, lined {}", zone.chainage, zone.arc, zone.part, zone.lined);
        rules.insert((zone.name.clone(), EXTENT.into()), extent);
    }
    // A lot has a minimum only if the file asks for one, so the same values may be different rules.
    let rule = design.acceptance.lot_rule();
    let minimum = match rule.minimum_fraction > 0.0 || rule.minimum.0 > 0.0 {
        true => format!("{} of the required thickness and {}", rule.minimum_fraction, rule.minimum),
        false => NOT_GIVEN.into(),
    };
    rules.insert((String::new(), "a lot's minimum".into()), minimum);
    rules
}

/// Returns `[key, old value, new value]` for each key that differs, except `ignored_keys`.
pub(crate) fn diff_designs(old: &Design, new: &Design, ignored_keys: &[String]) -> Vec<[String; 3]> {
    let (old, new) = (collect_rules(old), collect_rules(new));
    let keys = old.keys().chain(new.keys().filter(|key| !old.contains_key(key)));
    let differs = |key: &(String, String)| old.get(key) != new.get(key) && !ignored_keys.contains(&key.1);
    let difference = |qualified_key @ (zone, key): &(String, String)| {
        let [before, after] =
            [&old, &new].map(|values| values.get(qualified_key).map_or(NOT_GIVEN, String::as_str).to_owned());
        let extent_key = (zone.clone(), EXTENT.to_owned());
        if zone.is_empty() {
            Some([key.clone(), before, after])
        } else if *qualified_key == extent_key {
            let state = |text: String, label: &str| if text == NOT_GIVEN { text } else { label.to_owned() };
            let label = if old.contains_key(qualified_key) { "another" } else { "one place" };
            Some([format!("zone {zone:?}"), state(before, "one place"), state(after, label)])
        } else {
            // Omit the keys of a zone that is new, or that only inherits the change.
            let is_in_both = old.contains_key(&extent_key) && new.contains_key(&extent_key);
            let is_zone_specific = is_in_both && !differs(&(String::new(), key.clone()));
            is_zone_specific.then(|| [format!("{key} in zone {zone:?}"), before, after])
        }
    };
    keys.filter(|key| differs(key)).filter_map(difference).collect()
}
