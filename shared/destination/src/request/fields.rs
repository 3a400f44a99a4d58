use serde_json::{Map, Value};

use super::error::{InvalidDestination, Result};
use super::names::Checked;

const MAX_FIELD_BYTES: usize = 4096;

/// The fields not yet read. Null and blank text count as absent, as forms send them.
pub(super) struct Fields(Map<String, Value>);

impl Fields {
    pub fn new(value: Value) -> Result<Self> {
        match value {
            Value::Object(fields) => Ok(Self(fields)),
            _ => Err(InvalidDestination("destination must be an object".into())),
        }
    }

    /// Takes from `defaults` the fields that were not given.
    pub fn or(mut self, defaults: &Value) -> Self {
        for (name, value) in defaults.as_object().into_iter().flatten() {
            self.0.entry(name).or_insert_with(|| value.clone());
        }
        self
    }

    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        let Some(unknown) = self.0.keys().find(|name| !known.contains(&name.as_str())) else {
            return Ok(());
        };
        let is_word = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
        let could_be_secret = unknown.len() > 19 || !unknown.chars().all(is_word);
        let shown = if could_be_secret { "…" } else { unknown };
        let rule = format!("is unknown: this type takes {}", known.join(", "));
        Err(InvalidDestination::at(shown, &rule))
    }

    pub fn has_any(&self, names: &[&str]) -> bool {
        let mut values = names.iter().filter_map(|name| self.0.get(*name));
        values.any(|value| !is_blank(value))
    }

    pub fn required(&mut self, name: &str, check: impl Fn(&str) -> Checked) -> Result<String> {
        let text = self.optional(name, check)?;
        text.ok_or_else(|| InvalidDestination::at(name, "is required"))
    }

    pub fn optional(
        &mut self,
        name: &str,
        check: impl Fn(&str) -> Checked,
    ) -> Result<Option<String>> {
        let Some(value) = self.0.remove(name).filter(|value| !is_blank(value)) else {
            return Ok(None);
        };
        let checked = match value.as_str().map(str::trim) {
            None => Err("must be a string"),
            Some(text) if text.len() > MAX_FIELD_BYTES => Err("is too long"),
            Some(text) if text.contains(char::is_control) => Err("holds a control character"),
            Some(text) => check(text),
        };
        let text = checked.map_err(|rule| InvalidDestination::at(name, rule))?;
        Ok(Some(text).filter(|text| !text.is_empty()))
    }
}

fn is_blank(value: &Value) -> bool {
    value.is_null() || value.as_str().is_some_and(|text| text.trim().is_empty())
}
