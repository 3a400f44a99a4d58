//! What a search should give, worked out by reading every event. It shares no code with the index.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::generated::FACETS;

/// An event, with what its maker knows of it.
pub struct Known {
    pub json: Value,
    pub second: i64,
    pub facets: BTreeMap<&'static str, BTreeSet<String>>,
    /// Each value's path, and the value as [`spaced`] gives it.
    values: Vec<(String, String)>,
}

impl Known {
    pub fn new(json: Value, second: i64, facets: BTreeMap<&'static str, BTreeSet<String>>) -> Self {
        let mut values = Vec::new();
        flatten("/", &json, &mut values);
        Self {
            json,
            second,
            facets,
            values,
        }
    }

    fn facet(&self, name: &str) -> impl Iterator<Item = &String> {
        self.facets.get(name).into_iter().flatten()
    }

    fn texts(&self, field: Option<&str>) -> Vec<String> {
        let keys = match field {
            Some(facet) if FACETS.contains(&facet) => {
                return self.facet(facet).map(|value| spaced(value)).collect();
            }
            Some(field) => format!("/{}/", field.replace('.', "/")),
            None => String::new(),
        };
        let values = self.values.iter().filter(|(path, _)| path.contains(&keys));
        values.map(|(_, text)| text.clone()).collect()
    }
}

fn flatten(path: &str, value: &Value, values: &mut Vec<(String, String)>) {
    match value {
        Value::Null => {}
        Value::Array(items) => items.iter().for_each(|item| flatten(path, item, values)),
        Value::Object(members) => {
            for (key, member) in members {
                flatten(&format!("{path}{key}/"), member, values);
            }
        }
        Value::String(text) => values.push((path.to_owned(), spaced(text))),
        other => values.push((path.to_owned(), spaced(&other.to_string()))),
    }
}

/// Lower-case words with one space on each side, so that a phrase is a substring.
fn spaced(text: &str) -> String {
    let apart = |character: char| match character {
        '給' | '与' | '表' => format!(" {character} "),
        _ if character.is_alphanumeric() => character.to_lowercase().to_string(),
        _ => " ".to_owned(),
    };
    let text: String = text.chars().map(apart).collect();
    format!(
        " {} ",
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    )
}

pub enum Expression {
    Text {
        field: Option<&'static str>,
        text: String,
        prefix: bool,
    },
    Present(&'static str),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Not(Box<Self>),
}

impl Expression {
    fn written(&self) -> String {
        match self {
            Self::Text {
                field,
                text,
                prefix,
            } => {
                let field = field.map(|field| format!("{field}:")).unwrap_or_default();
                let quote = if text.contains(' ') { "\"" } else { "" };
                format!(
                    "{field}{quote}{text}{quote}{}",
                    if *prefix { "*" } else { "" }
                )
            }
            Self::Present(field) => format!("{field}:*"),
            Self::And(one, other) => format!("({} {})", one.written(), other.written()),
            Self::Or(one, other) => format!("({} OR {})", one.written(), other.written()),
            Self::Not(part) => format!("NOT {}", part.written()),
        }
    }

    fn holds(&self, event: &Known) -> bool {
        match self {
            Self::Text {
                field,
                text,
                prefix,
            } => {
                let wanted = spaced(text);
                let wanted = if *prefix { wanted.trim_end() } else { &wanted };
                event.texts(*field).iter().any(|text| text.contains(wanted))
            }
            Self::Present(field) => !event.texts(Some(field)).is_empty(),
            Self::And(one, other) => one.holds(event) && other.holds(event),
            Self::Or(one, other) => one.holds(event) || other.holds(event),
            Self::Not(part) => !part.holds(event),
        }
    }
}

pub struct Search {
    pub expression: Option<Expression>,
    pub filters: Vec<(&'static str, String)>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub split_by: &'static str,
    pub facet_size: usize,
    pub limit: usize,
}

impl Search {
    /// Without what asks for counts.
    pub fn parameters(&self) -> Vec<(&'static str, String)> {
        let mut parameters = self.filters.clone();
        parameters.push(("limit", self.limit.to_string()));
        parameters.extend(self.expression.as_ref().map(|query| ("q", query.written())));
        parameters.extend(self.from.map(|from| ("from", time(from))));
        parameters.extend(self.to.map(|to| ("to", time(to))));
        parameters
    }

    pub fn matches(&self, event: &Known) -> bool {
        let has = |(facet, value): &(&str, String)| event.facet(facet).any(|own| own == value);
        let passes = |facet| {
            self.filters
                .iter()
                .any(|filter| filter.0 == facet && has(filter))
        };
        self.filters.iter().all(|(facet, _)| passes(*facet))
            && self.from.is_none_or(|from| event.second >= from)
            && self.to.is_none_or(|to| event.second < to)
            && self
                .expression
                .as_ref()
                .is_none_or(|query| query.holds(event))
    }

    /// The hourly buckets that are not empty.
    pub fn buckets(&self, matches: &[&Known]) -> Vec<Value> {
        let shown = counts(matches, self.split_by)
            .into_iter()
            .take(self.facet_size);
        let shown: Vec<String> = shown.map(|(value, _)| value).collect();
        let mut buckets: BTreeMap<i64, Vec<&Known>> = BTreeMap::new();
        for event in matches {
            let start = event.second - (event.second - self.from.unwrap_or(0)) % 3600;
            buckets.entry(start).or_default().push(event);
        }
        let bucket = |(start, events): (i64, Vec<&Known>)| {
            let split = counts(&events, self.split_by).into_iter();
            let split: BTreeMap<_, _> = split.filter(|(value, _)| shown.contains(value)).collect();
            json!({"start": time(start), "count": events.len(), "split": split})
        };
        buckets.into_iter().map(bucket).collect()
    }
}

/// The commonest first, then by value.
pub fn counts(events: &[&Known], facet: &str) -> Vec<(String, usize)> {
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    for value in events.iter().flat_map(|event| event.facet(facet)) {
        *counts.entry(value.clone()).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    counts
}

fn time(second: i64) -> String {
    Timestamp::from_second(second).expect("a time").to_string()
}
