//! Which events a search or a report is about, from a URL's parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use uam_http::{LimitedReader, Problem};
use uam_model::catalog;
use uam_model::facet::{self, Facet};
use uam_query::{Probe, Query};
use uam_store::Only;

use crate::time_range::TimeRange;

pub(crate) struct Selection {
    pub keywords: Query,
    pub filters: BTreeMap<Facet, Vec<String>>,
    ids: Vec<String>,
    excluded_types: Vec<String>,
    /// All that the reader may see.
    pub visible: Query,
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub zone: Option<TimeZone>,
    pub notes: Vec<String>,
    pub probes: Vec<Probe>,
}

impl Selection {
    pub fn of_all(visible: Query) -> Self {
        Self {
            keywords: Query::EVERYTHING,
            filters: BTreeMap::new(),
            ids: Vec::new(),
            excluded_types: Vec::new(),
            visible,
            from: None,
            to: None,
            zone: None,
            notes: Vec::new(),
            probes: Vec::new(),
        }
    }

    /// Gives each parameter that is not its own to `set`, which says whether it knows it.
    pub fn parse(
        visible: Query,
        parameters: &str,
        mut set: impl FnMut(&str, &str) -> Result<bool, Problem>,
    ) -> Result<Self, Problem> {
        let mut selection = Self::of_all(visible);
        let (mut seen, mut own) = (BTreeSet::new(), BTreeMap::new());
        for (name, value) in url::form_urlencoded::parse(parameters.as_bytes()) {
            if let Some(values) = selection.filter(&name) {
                values.push(facet::truncated(&value).to_owned());
                continue;
            }
            // Forms send their empty fields too.
            if value.is_empty() {
                continue;
            }
            if name != "facet" && !seen.insert(name.clone()) {
                return Err(invalid(&name, "can be given only once"));
            }
            if ["q", "from", "to", "timeZone"].contains(&&*name) {
                own.insert(name, value);
            } else if !set(&name, &value)? {
                let reason = format!("is not a parameter; the filters are id, {}", facet_names());
                return Err(invalid(&name, &reason));
            }
        }

        let unknown = |_| invalid("timeZone", "must be an IANA name, such as Europe/Berlin");
        selection.zone = own
            .get("timeZone")
            .map(|name| TimeZone::get(name))
            .transpose()
            .map_err(unknown)?;
        let zone = selection.zone.clone().unwrap_or(TimeZone::UTC);
        let bound = |name| {
            own.get(name)
                .map(|value| time(name, value, &zone))
                .transpose()
        };
        (selection.from, selection.to) = (bound("from")?, bound("to")?);
        let bad = |error| Problem::bad_request("invalid_query", format!("`q`: {error}"));
        let parsed =
            uam_query::parse_in(own.get("q").map_or("", |query| query), &zone).map_err(bad)?;
        (selection.keywords, selection.notes, selection.probes) =
            (parsed.query, parsed.notes, parsed.probes);
        for (facet, values) in &selection.filters {
            let notes = values
                .iter()
                .filter_map(|it| uam_query::odd_value(*facet, it));
            selection.notes.extend(notes);
        }
        match selection.from.zip(selection.to) {
            Some((from, to)) if from > to => return Err(invalid("from", "is later than `to`")),
            Some((from, to)) if from == to => selection.notes.push(empty_range(&own["to"])),
            _ => {}
        }
        Ok(selection)
    }

    /// The keywords and the filters.
    pub fn query(&self) -> Query {
        let mut parts = vec![self.keywords.clone()];
        parts.extend(
            self.filters
                .iter()
                .map(|(facet, values)| any_of(*facet, values)),
        );
        if !self.excluded_types.is_empty() {
            parts.push(Query::Not(Box::new(any_of(
                Facet::EventType,
                &self.excluded_types,
            ))));
        }
        if !self.ids.is_empty() {
            parts.push(Query::Or(self.ids.iter().cloned().map(Query::Id).collect()));
        }
        Query::And(parts)
    }

    pub fn time_range(&self) -> TimeRange {
        TimeRange {
            earliest: self.from.unwrap_or(i64::MIN),
            latest: self.to.map_or(i64::MAX, |to| to - 1),
        }
    }

    /// The values so far, if `name` is a filter's.
    fn filter(&mut self, name: &str) -> Option<&mut Vec<String>> {
        match name {
            "id" => Some(&mut self.ids),
            "excludeEventType" => Some(&mut self.excluded_types),
            _ => Some(self.filters.entry(Facet::named(name)?).or_default()),
        }
    }
}

/// The events that a reader may see.
pub(crate) fn visible_to(reader: &LimitedReader) -> Query {
    // A facet that only a later release knows matches nothing.
    let filter = |(name, values): (&String, &Vec<String>)| {
        Facet::named(name).map_or(Query::Or(Vec::new()), |facet| any_of(facet, values))
    };
    let all_of = |only: &Only| Query::And(only.0.iter().map(filter).collect());
    let limits = reader.principal.limits();
    Query::And(
        limits
            .map(|limit| Query::Or(limit.iter().map(all_of).collect()))
            .collect(),
    )
}

fn any_of(facet: Facet, values: &[String]) -> Query {
    let legacy = values.iter().filter(|_| facet == Facet::EventType);
    let types = legacy.flat_map(|value| catalog::with_legacy_name(value).map(|known| known.name));
    let values = values.iter().cloned().chain(types.map(str::to_owned));
    Query::Or(values.map(|value| Query::Filter(facet, value)).collect())
}

fn date(text: &str) -> Option<Date> {
    Date::strptime("%Y-%m-%d", text).ok()
}

fn time(name: &str, value: &str, zone: &TimeZone) -> Result<i64, Problem> {
    let time = value
        .parse()
        .ok()
        .or_else(|| Some(uam_query::start_of_day(date(value)?, zone)));
    let reason = "must be a date, or a time such as 2026-01-02T03:04:05Z (in a URL, `+` is `%2B`)";
    time.map(Timestamp::as_microsecond)
        .ok_or_else(|| invalid(name, reason))
}

fn empty_range(to: &str) -> String {
    let next_day = date(to).and_then(|day| day.tomorrow().ok());
    let advice = next_day.map(|day| format!(" For that one day, set `to` to {day}."));
    format!(
        "The time range is empty, since `to` is left out of it.{}",
        advice.unwrap_or_default()
    )
}

pub(crate) fn number(
    name: &str,
    value: &str,
    range: RangeInclusive<usize>,
) -> Result<usize, Problem> {
    let number = value.parse().ok().filter(|number| range.contains(number));
    let (least, most) = range.into_inner();
    number.ok_or_else(|| invalid(name, &format!("must be a number from {least} to {most}")))
}

pub(crate) fn facet_names() -> String {
    Facet::ALL.map(Facet::name).join(", ")
}

pub(crate) fn bad_cursor() -> Problem {
    invalid("cursor", "must be the `next` of an earlier answer")
}

pub(crate) fn invalid(name: &str, reason: &str) -> Problem {
    Problem::bad_request("invalid_parameter", format!("`{name:.80}` {reason}"))
}
