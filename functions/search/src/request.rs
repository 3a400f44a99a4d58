//! Reads a search from a URL's parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use uam_http::Problem;
use uam_model::catalog;
use uam_model::facet::{self, Facet};
use uam_query::Query;

use crate::cursor::Cursor;
use crate::histogram::Interval;
use crate::time_range::TimeRange;

pub(crate) const LIMITS: RangeInclusive<usize> = 0..=1000;
pub(crate) const FACET_SIZES: RangeInclusive<usize> = 1..=1000;

#[derive(Debug, Clone)]
pub(crate) struct Request {
    /// The keywords and the filters.
    pub query: Query,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub limit: usize,
    pub cursor: Option<Cursor>,
    pub facets: BTreeSet<Facet>,
    pub facet_size: usize,
    pub interval: Option<Interval>,
    pub split_by: Option<Facet>,
}

impl Request {
    pub fn parse(parameters: &str) -> Result<Self, Problem> {
        let mut request = Self {
            query: Query::And(Vec::new()),
            from: None,
            to: None,
            limit: 50,
            cursor: None,
            facets: BTreeSet::new(),
            facet_size: 10,
            interval: None,
            split_by: None,
        };
        let mut filters: BTreeMap<_, Vec<Query>> = BTreeMap::new();
        let mut seen = BTreeSet::new();
        for (name, value) in url::form_urlencoded::parse(parameters.as_bytes()) {
            if let Some(alternatives) = filter(&name, &value) {
                filters.entry(name).or_default().extend(alternatives);
                continue;
            }
            // Forms send their empty fields too.
            if value.is_empty() {
                continue;
            }
            if name != "facet" && !seen.insert(name.clone()) {
                return Err(invalid(&name, "can be given only once"));
            }
            request.set(&name, &value)?;
        }
        if matches!((request.from, request.to), (Some(from), Some(to)) if from > to) {
            return Err(invalid("from", "is later than `to`"));
        }
        if request.split_by.is_some() {
            request.interval.get_or_insert(Interval::Automatic);
        }
        let filters = filters.into_values().map(Query::Or);
        request.query = Query::And(filters.chain([request.query]).collect());
        Ok(request)
    }

    pub fn time_range(&self) -> TimeRange {
        TimeRange {
            earliest: self.from.unwrap_or(i64::MIN),
            latest: self.to.map_or(i64::MAX, |to| to - 1),
        }
    }

    /// One more than a page, to know whether another follows.
    pub fn hits_wanted(&self) -> usize {
        self.limit + usize::from(self.limit > 0)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), Problem> {
        match name {
            "q" => {
                let bad = |error| Problem::bad_request("invalid_query", format!("`q`: {error}"));
                self.query = uam_query::parse(value).map_err(bad)?;
            }
            "from" => self.from = Some(time(name, value)?),
            "to" => self.to = Some(time(name, value)?),
            "limit" => self.limit = number(name, value, LIMITS)?,
            "facetSize" => self.facet_size = number(name, value, FACET_SIZES)?,
            "splitBy" => self.split_by = Some(facet(name, value)?),
            "facet" => {
                for each in value.split(',') {
                    self.facets.insert(facet(name, each)?);
                }
            }
            "cursor" => {
                let bad = || invalid(name, "must be the `next` of an earlier answer");
                self.cursor = Some(Cursor::decode(value).ok_or_else(bad)?);
            }
            "interval" => {
                let reason = "must be `auto`, or a length such as 30s, 15m, 1h or 7d";
                let bad = || invalid(name, reason);
                self.interval = Some(Interval::parse(value).ok_or_else(bad)?);
            }
            _ => {
                let reason = format!("is not a parameter; the filters are id, {}", facet_names());
                return Err(invalid(name, &reason));
            }
        }
        Ok(())
    }
}

/// What the value can stand for, if `name` is a filter's.
fn filter(name: &str, value: &str) -> Option<Vec<Query>> {
    let value = facet::truncated(value);
    if name == "id" {
        return Some(vec![Query::Id(value.to_owned())]);
    }
    let facet = Facet::named(name)?;
    let mut values = vec![value];
    if facet == Facet::EventType {
        values.extend(catalog::with_legacy_name(value).map(|known| known.name));
    }
    let filter = |value: &str| Query::Filter(facet, value.to_owned());
    Some(values.into_iter().map(filter).collect())
}

fn time(name: &str, value: &str) -> Result<i64, Problem> {
    let midnight = || {
        let date = Date::strptime("%Y-%m-%d", value).ok()?;
        TimeZone::UTC.to_timestamp(date.into()).ok()
    };
    let time = value.parse().ok().or_else(midnight);
    let reason = "must be a date, or a time such as 2026-01-02T03:04:05Z (in a URL, `+` is `%2B`)";
    time.map(Timestamp::as_microsecond)
        .ok_or_else(|| invalid(name, reason))
}

fn number(name: &str, value: &str, range: RangeInclusive<usize>) -> Result<usize, Problem> {
    let number = value.parse().ok().filter(|number| range.contains(number));
    let (least, most) = range.into_inner();
    number.ok_or_else(|| invalid(name, &format!("must be a number from {least} to {most}")))
}

fn facet(name: &str, value: &str) -> Result<Facet, Problem> {
    Facet::named(value).ok_or_else(|| invalid(name, &format!("must be one of {}", facet_names())))
}

fn facet_names() -> String {
    Facet::ALL.map(Facet::name).join(", ")
}

fn invalid(name: &str, reason: &str) -> Problem {
    Problem::bad_request("invalid_parameter", format!("`{name:.80}` {reason}"))
}
