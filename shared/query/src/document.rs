//! Tests queries on one event, without an index.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;

use uam_model::facet::{self, Facet};
use uam_model::facts::Facts;

use crate::pattern::Pattern;
use crate::query::{Field, Query, Scope};
use crate::terms::for_each_folded_reading;
use crate::values::for_each_value;

/// A stored event. Each part of it is read when a query first needs it, and only once.
pub struct Document<'a> {
    json: &'a str,
    facts: OnceCell<Facts<'a>>,
    facets: OnceCell<Vec<(Facet, Cow<'a, str>)>>,
    values: OnceCell<Values>,
    /// Every value's readings, to rule out most words at a glance.
    folded: OnceCell<String>,
}

#[derive(Default)]
struct Values {
    paths: String,
    texts: String,
    /// Each value's places in those two.
    places: Vec<(Range<usize>, Range<usize>)>,
}

impl<'a> Document<'a> {
    pub fn new(json: &'a str) -> Self {
        Self {
            json,
            facts: OnceCell::new(),
            facets: OnceCell::new(),
            values: OnceCell::new(),
            folded: OnceCell::new(),
        }
    }

    pub fn facts(&self) -> &Facts<'a> {
        self.facts.get_or_init(|| Facts::read(self.json))
    }

    /// As a search would answer, except that `name:value` is text if this very event has no such
    /// field. A search asks that of all events.
    pub fn matches(&self, query: &Query) -> bool {
        match query {
            Query::Match(scope, pattern) => self.has(scope, pattern),
            Query::Filter(facet, value) => self.facet(*facet).any(|own| own == value),
            Query::Id(id) => {
                let own = self.facts().envelope.get("id").string();
                own.is_some_and(|own| facet::truncated(&own) == id)
            }
            Query::FieldOrText {
                field,
                as_field,
                as_text,
            } => {
                self.matches(as_field) || (self.matches(as_text) && !self.has(field, &Pattern::Any))
            }
            Query::And(parts) => parts.iter().all(|part| self.matches(part)),
            Query::Or(parts) => parts.iter().any(|part| self.matches(part)),
            Query::Not(part) => !self.matches(part),
        }
    }

    /// The different values of a field, in order, each cut to the length of a facet's.
    pub fn values(&self, Field(scope): &Field) -> Vec<String> {
        let values: BTreeSet<&str> = match scope {
            Scope::Facet(facet) => self.facet(*facet).collect(),
            _ => self.within(scope).map(facet::truncated).collect(),
        };
        values.into_iter().map(str::to_owned).collect()
    }

    fn has(&self, scope: &Scope, pattern: &Pattern) -> bool {
        match scope {
            Scope::Facet(facet) => self.facet(*facet).any(|value| pattern.matches(value)),
            Scope::Path(keys) if !self.all_values().paths.contains(keys) => false,
            _ => {
                pattern.may_match(|| self.folded())
                    && self.within(scope).any(|value| pattern.matches(value))
            }
        }
    }

    fn facet(&self, wanted: Facet) -> impl Iterator<Item = &str> {
        let all = self.facets.get_or_init(|| facet::values(self.facts()));
        let values = all[all.partition_point(|(facet, _)| *facet < wanted)..].iter();
        values.map_while(move |(facet, value)| (*facet == wanted).then_some(&**value))
    }

    fn within(&self, scope: &Scope) -> impl Iterator<Item = &str> {
        let all = self.all_values();
        let places = all.places.iter().cloned();
        places.filter_map(|(path, text)| scope.includes(&all.paths[path]).then(|| &all.texts[text]))
    }

    fn all_values(&self) -> &Values {
        self.values.get_or_init(|| {
            let mut all = Values::default();
            let push = |to: &mut String, text: &str| {
                to.push_str(text);
                to.len() - text.len()..to.len()
            };
            for_each_value(self.json, |path, text| {
                let path = match all.places.last() {
                    Some((last, _)) if all.paths[last.clone()] == *path => last.clone(),
                    _ => push(&mut all.paths, path),
                };
                all.places.push((path, push(&mut all.texts, text)));
            });
            all
        })
    }

    fn folded(&self) -> &str {
        self.folded.get_or_init(|| {
            let mut folded = String::new();
            for value in self.within(&Scope::Anywhere) {
                for_each_folded_reading(value, |text| folded.push_str(text));
            }
            folded
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse;

    const EVENT: &str = r#"{"id":"7","actor":{"id":"Ann@Example.com"},"actorIp":"192.0.2.10",
        "auditPayload":{"rows":1500,"note":"a a b denied s3:GetObject\\tnow","list":["x","y","x"],
        "objectsAccessed":[{"name":"hr.pay","columns":[{"name":"id"}]},
        {"name":"shop","columns":[{"name":"salary"}]}]}}"#;

    #[test]
    fn an_event_matches_what_it_holds() {
        for (query, expected) in [
            (r#""a b" den* now actor:ann@example.com"#, true),
            ("rows:>100 rows:[1 TO 1500] actorIp:192.0.2.0/24", true),
            ("s3:GetObject objectColumn:shop.salary !missing:*", true),
            ("objectColumn:hr.pay.salary", false),
            ("rows:denied", false),
            (r#""x y""#, false),
            ("rows:>1500", false),
        ] {
            assert_eq!(
                Document::new(EVENT).matches(&parse(query).unwrap()),
                expected,
                "{query}"
            );
        }
    }

    #[test]
    fn a_field_gives_each_value_once() {
        let values = |name| Document::new(EVENT).values(&Field::named(name).unwrap());
        assert_eq!(values("list"), ["x", "y"]);
        assert_eq!(values("objectColumn"), ["hr.pay.id", "shop.salary"]);
        assert!(values("absent").is_empty() && Field::named("a b").is_err());
    }
}
