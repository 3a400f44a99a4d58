//! What a search should give, worked out by reading every event. It shares no code with the index.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::generated::{ESCAPED, FACETS};

/// An event, with what its maker knows of it.
pub struct Known {
    pub json: Value,
    pub second: i64,
    pub facets: BTreeMap<&'static str, BTreeSet<String>>,
    /// Each value's path and text.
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

    pub fn facet(&self, name: &str) -> impl Iterator<Item = &String> {
        self.facets.get(name).into_iter().flatten()
    }

    fn texts(&self, field: Option<&str>) -> Vec<String> {
        let keys = match field {
            Some(facet) if FACETS.contains(&facet) => {
                return self.facet(facet).cloned().collect();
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
        Value::String(text) => {
            let readings = ESCAPED
                .iter()
                .filter(|(written, _)| written == text)
                .map(|(_, read)| *read);
            values.extend(
                readings
                    .chain([text.as_str()])
                    .map(|text| (path.to_owned(), text.to_owned())),
            );
        }
        other => values.push((path.to_owned(), other.to_string())),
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
    Address(Option<&'static str>, &'static str),
    /// Of `actorIp`.
    Network(&'static str),
    Number(&'static str, &'static str, f64),
    /// Of `amount`.
    Between(f64, f64),
    Time(&'static str, i64),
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
            Self::Address(None, address) => address.to_string(),
            Self::Address(Some(field), address) => format!("{field}:({address})"),
            Self::Network(network) => format!("actorIp:{network}"),
            Self::Number(field, relation, number) => format!("{field}:{relation}{number}"),
            Self::Between(low, high) => format!("amount:[{low} TO {high}]"),
            Self::Time(relation, second) => format!("eventTimestamp:{relation}{}", time(*second)),
            Self::And(one, other) => format!("({} {})", one.written(), other.written()),
            Self::Or(one, other) => format!("({} OR {})", one.written(), other.written()),
            Self::Not(part) => format!("!{}", part.written()),
        }
    }

    pub fn holds(&self, event: &Known) -> bool {
        match self {
            Self::Text {
                field,
                text,
                prefix,
            } => {
                let (field, wanted) = match field {
                    Some("hr") => (&None, spaced(&format!("hr {text}"))),
                    _ => (field, spaced(text)),
                };
                let wanted = if *prefix { wanted.trim_end() } else { &wanted };
                event
                    .texts(*field)
                    .iter()
                    .any(|text| spaced(text).contains(wanted))
            }
            Self::Present(field) => !event.texts(Some(field)).is_empty(),
            Self::Address(field, address) => {
                let same = |text: &str| match address.parse::<IpAddr>() {
                    Ok(address) => text.parse() == Ok(address),
                    Err(_) => text.eq_ignore_ascii_case(address),
                };
                event
                    .texts(*field)
                    .iter()
                    .any(|text| text.split(['<', '>']).any(same))
            }
            Self::Network(network) => {
                let (base, length) = network.split_once('/').expect("a network");
                let start = |text: &str| {
                    let bits = match text.parse().expect("an address") {
                        IpAddr::V4(address) => format!("4{:032b}", address.to_bits()),
                        IpAddr::V6(address) => format!("6{:0128b}", address.to_bits()),
                    };
                    String::from_iter(
                        bits.chars()
                            .take(1 + length.parse::<usize>().expect("a length")),
                    )
                };
                event
                    .texts(Some("actorIp"))
                    .iter()
                    .any(|own| start(own) == start(base))
            }
            Self::Number(field, relation, number) => {
                numbers(event, field).any(|own| is(own, relation, *number))
            }
            Self::Between(low, high) => {
                numbers(event, "amount").any(|own| (*low..=*high).contains(&own))
            }
            Self::Time(relation, second) => is(event.second, relation, *second),
            Self::And(one, other) => one.holds(event) && other.holds(event),
            Self::Or(one, other) => one.holds(event) || other.holds(event),
            Self::Not(part) => !part.holds(event),
        }
    }
}

fn numbers(event: &Known, field: &str) -> impl Iterator<Item = f64> {
    event
        .texts(Some(field))
        .into_iter()
        .filter_map(|text| text.parse().ok())
}

fn is<T: PartialOrd>(own: T, relation: &str, other: T) -> bool {
    match relation {
        ">" => own > other,
        ">=" => own >= other,
        "<" => own < other,
        _ => own <= other,
    }
}

pub struct Search {
    pub expression: Option<Expression>,
    pub filters: Vec<(&'static str, String)>,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub zone: Option<&'static str>,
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
        parameters.extend(self.zone.map(|zone| ("timeZone", zone.to_owned())));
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

    /// The buckets that have these starts, of which the first must be early enough.
    pub fn buckets(&self, matches: &[&Known], starts: &[i64]) -> Vec<Value> {
        let shown = counts(matches, self.split_by)
            .into_iter()
            .take(self.facet_size);
        let shown: Vec<String> = shown.map(|(value, _)| value).collect();
        let mut buckets = vec![Vec::new(); starts.len()];
        for event in matches {
            let bucket = starts.iter().rposition(|start| *start <= event.second);
            buckets[bucket.expect("a bucket")].push(*event);
        }
        let bucket = |(start, events): (&i64, Vec<&Known>)| {
            let split = counts(&events, self.split_by).into_iter();
            let split: BTreeMap<_, _> = split.filter(|(value, _)| shown.contains(value)).collect();
            json!({"start": time(*start), "count": events.len(), "split": split})
        };
        starts.iter().zip(buckets).map(bucket).collect()
    }

    /// The access report's rows.
    pub fn uses(&self, matches: &[&Known], by: &str) -> Vec<Value> {
        let passes = |facet, fits: &dyn Fn(&String) -> bool| {
            let mut values = self
                .filters
                .iter()
                .filter(|filter| filter.0 == facet)
                .peekable();
            values.peek().is_none() || values.any(|(_, value)| fits(value))
        };
        let is = |facet, name: &str| passes(facet, &|value| value == name);
        let reported = |event: &Known| {
            let mut names = BTreeSet::new();
            let objects = event.json["auditPayload"]["objectsAccessed"].as_array();
            for object in objects.into_iter().flatten() {
                let name = object["name"].as_str().expect("a name");
                let needs_a_column =
                    !passes("column", &|_| false) || !passes("objectColumn", &|_| false);
                if by == "object" && !needs_a_column && is("object", name) {
                    names.insert(name.to_owned());
                }
                for column in object["columns"].as_array().expect("columns") {
                    let column = column["name"].as_str().expect("a name");
                    let both = format!("{name}.{column}");
                    if is("object", name) && is("column", column) && is("objectColumn", &both) {
                        names.insert(if by == "object" {
                            name.to_owned()
                        } else {
                            both
                        });
                    }
                }
            }
            names
        };
        let mut rows: BTreeMap<_, Vec<&Known>> = BTreeMap::new();
        for event in matches {
            for object in reported(event) {
                rows.entry((event.facet("actor").next(), object))
                    .or_default()
                    .push(event);
            }
        }
        let row = |((actor, object), events): (_, Vec<&Known>)| {
            let seconds = events.iter().map(|event| event.second);
            let refused = events
                .iter()
                .filter(|event| event.json["actionStatus"] == "UNAUTHORIZED");
            json!({
                "actor": actor, "object": object, "queries": events.len(), "refused": refused.count(),
                "first": seconds.clone().min().map(time), "last": seconds.max().map(time),
            })
        };
        rows.into_iter().map(row).collect()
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

pub fn time(second: i64) -> String {
    Timestamp::from_second(second).expect("a time").to_string()
}
