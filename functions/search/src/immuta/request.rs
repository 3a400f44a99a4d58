//! Reads the request. Whatever is outside the subset is refused by name, never passed over.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Deserialize;
use uam_http::Problem;
use uam_model::facet::{self, Facet};
use uam_query::words::words;
use uam_query::{Pattern, Query, Scope};

use crate::selection::Selection;

const MAX_SIZE: usize = 1000;
const MAX_TERMS_SIZE: usize = 100;
const MAX_CLAUSES: usize = 128;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Search {
    /// The total is always exact.
    #[serde(default, rename = "track_total_hits")]
    _track_total_hits: bool,
    query: Option<Root>,
    #[serde(default = "number::<100>")]
    pub(super) size: usize,
    #[serde(default, rename = "sort")]
    _sort: Vec<Sort>,
    #[serde(default)]
    pub(super) aggs: BTreeMap<String, Aggregation>,
}

fn number<const VALUE: usize>() -> usize {
    VALUE
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum Root {
    Bool {
        #[serde(default)]
        filter: Vec<Clause>,
        #[serde(default)]
        must_not: Vec<Clause>,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Clause {
    Range(Range),
    Match(Match),
    Term(BTreeMap<Keyword, String>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
enum Range {
    EventTimestamp {
        gte: Option<String>,
        lte: Option<String>,
    },
}

#[derive(Deserialize)]
enum Match {
    #[serde(rename = "actor.name")]
    ActorName(String),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub(super) enum Keyword {
    #[serde(rename = "actor.name.keyword")]
    ActorName,
    #[serde(rename = "action.keyword")]
    Action,
    #[serde(rename = "actionStatus.keyword")]
    ActionStatus,
    #[serde(rename = "targetType.keyword")]
    TargetType,
}

impl Keyword {
    pub fn facet(self) -> Facet {
        match self {
            Self::ActorName => Facet::ActorName,
            Self::Action => Facet::Action,
            Self::ActionStatus => Facet::ActionStatus,
            Self::TargetType => Facet::TargetType,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
enum Sort {
    EventTimestamp {
        #[serde(rename = "order")]
        _order: Order,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Desc,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Aggregation {
    pub terms: Option<Terms>,
    pub date_histogram: Option<DateHistogram>,
    #[serde(default)]
    pub aggs: BTreeMap<String, Aggregation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Terms {
    pub field: Keyword,
    #[serde(default = "number::<10>")]
    pub size: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DateHistogram {
    #[serde(rename = "field")]
    _field: TimeField,
    pub calendar_interval: Calendar,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum TimeField {
    EventTimestamp,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Calendar {
    Hour,
    Day,
    Week,
}

impl Search {
    pub fn parse(visible: Query, body: &[u8]) -> Result<(Selection, Self), Problem> {
        let body = if body.trim_ascii().is_empty() {
            b"{}"
        } else {
            body
        };
        let body: serde_json::Value = uam_http::parse_json(body)?;
        let search: Self = serde_path_to_error::deserialize(&body).map_err(|error| {
            // An enum that is given several keys names none of them.
            let pointer = error
                .path()
                .to_string()
                .replace(['.', '['], "/")
                .replace(']', "");
            let members = body
                .pointer(&format!("/{pointer}"))
                .and_then(|value| value.as_object());
            let several = members.filter(|_| error.inner().to_string().contains("single key"));
            let keys = several.map(|members| format!(", not {:?}", Vec::from_iter(members.keys())));
            unsupported(
                &error.path().to_string(),
                &format!("{}{}", error.inner(), keys.unwrap_or_default()),
            )
        })?;
        if search.size > MAX_SIZE {
            return Err(unsupported("size", &format!("it is at most {MAX_SIZE}")));
        }
        check(&search.aggs, "aggs", 2)?;
        Ok((search.selection(visible)?, search))
    }

    fn selection(&self, visible: Query) -> Result<Selection, Problem> {
        let mut selection = Selection::of_all(visible);
        let Some(Root::Bool { filter, must_not }) = &self.query else {
            return Ok(selection);
        };
        let (mut parts, mut terms) = (Vec::new(), 0);
        let clauses = filter.iter().map(|clause| (clause, true));
        for (clause, is_wanted) in clauses.chain(must_not.iter().map(|clause| (clause, false))) {
            let alternatives = match clause {
                Clause::Range(_) if !is_wanted => {
                    return Err(unsupported("query.bool.must_not", "it takes no `range`"));
                }
                Clause::Range(Range::EventTimestamp { gte, lte }) => {
                    let from = gte.as_deref().map(|time| bound("gte", time)).transpose()?;
                    let to = lte.as_deref().map(|time| bound("lte", time)).transpose()?;
                    selection.from = selection.from.max(from);
                    selection.to = selection.to.into_iter().chain(to).min();
                    continue;
                }
                Clause::Match(Match::ActorName(text)) => {
                    let word = |word| Pattern::Words {
                        words: vec![word],
                        prefix: false,
                    };
                    let scope = Scope::Facet(Facet::ActorName);
                    Vec::from_iter(
                        words(text)
                            .into_iter()
                            .map(|each| Query::Match(scope.clone(), word(each))),
                    )
                }
                Clause::Term(fields) if fields.len() == 1 => {
                    let filter = |(field, value): (&Keyword, &String)| {
                        Query::Filter(field.facet(), facet::truncated(value).to_owned())
                    };
                    fields.iter().map(filter).collect()
                }
                Clause::Term(_) => return Err(unsupported("term", "it takes one field")),
            };
            terms += alternatives.len().max(1);
            let part = Query::Or(alternatives);
            parts.push(if is_wanted {
                part
            } else {
                Query::Not(Box::new(part))
            });
        }
        if terms > MAX_CLAUSES {
            return Err(unsupported(
                "query",
                &format!("it has more than {MAX_CLAUSES} terms"),
            ));
        }
        selection.keywords = Query::And(parts);
        Ok(selection)
    }
}

/// `lte` takes in all of a whole second, as Elasticsearch's does.
fn bound(name: &str, text: &str) -> Result<i64, Problem> {
    let reason = "it must be a time such as 2026-01-02T03:04:05Z";
    let time: Timestamp = text
        .parse()
        .map_err(|_| unsupported(&format!("range.eventTimestamp.{name}"), reason))?;
    let length = if text.contains('.') { 1 } else { 1_000_000 };
    Ok(time.as_microsecond() + if name == "lte" { length } else { 0 })
}

fn check(
    aggregations: &BTreeMap<String, Aggregation>,
    place: &str,
    levels: u8,
) -> Result<(), Problem> {
    let Some((name, aggregation)) = aggregations.last_key_value() else {
        return Ok(());
    };
    let place = format!("{place}.{name}");
    let reason = match (&aggregation.terms, &aggregation.date_histogram) {
        _ if levels == 0 => "aggregations nest only two deep",
        _ if aggregations.len() > 1 => "there can be only one aggregation on each level",
        _ if ["key", "key_as_string", "doc_count"].contains(&name.as_str()) => {
            "a bucket has a member of that name"
        }
        (None, None) | (Some(_), Some(_)) => "it needs either `terms` or `date_histogram`",
        (Some(terms), _) if !(1..=MAX_TERMS_SIZE).contains(&terms.size) => {
            "`terms.size` must be from 1 to 100"
        }
        _ => return check(&aggregation.aggs, &format!("{place}.aggs"), levels - 1),
    };
    Err(unsupported(&place, reason))
}

fn unsupported(place: &str, reason: &str) -> Problem {
    let detail = format!(
        "`{place:.200}` is outside the supported part of Elasticsearch's search: {reason:.400}"
    );
    Problem::bad_request("unsupported_search", detail)
}
