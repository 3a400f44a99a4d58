//! Which events a monitor sees, and in which groups.

use jiff::tz::TimeZone;
use ring::digest::{SHA256, digest};
use serde_json::Value;
use uam_query::{Document, Field, Parsed, Query, Scope};

use super::limits::VALUES_AN_EVENT;
use super::own_events::hidden_types;
use crate::definition::{Definition, Rule};

const MAX_GROUP_FIELDS: usize = 4;
const MAX_EVENTS: u32 = 1_000_000;
const MAX_VALUES: u32 = 10_000;

/// A definition that has been checked.
pub struct Matcher {
    query: Query,
    /// What some event must match before `query` can, and the note for while none has.
    probes: Vec<(Query, String)>,
    group_by: Vec<Field>,
    distinct: Option<Field>,
    hidden_types: Vec<&'static str>,
}

/// Where one matching event counts.
pub(super) struct Match {
    /// Each a JSON list of a value, or null, for every field.
    pub groups: Vec<String>,
    /// Hashes of its values, for the rule `distinct`.
    pub values: Option<Vec<u64>>,
    pub lacks_a_group: bool,
    /// It had more groups or values than are taken.
    pub is_cut: bool,
}

impl Matcher {
    /// The error names the setting.
    pub fn new(Definition { q, group_by, rule }: &Definition) -> Result<Self, String> {
        let most = match rule {
            Rule::Distinct { .. } => MAX_VALUES,
            _ => MAX_EVENTS,
        };
        if (rule.threshold()).is_some_and(|count| !(1..=most as usize).contains(&count)) {
            return Err(format!("`rule.atLeast` must be from 1 to {most}"));
        }
        if group_by.len() > MAX_GROUP_FIELDS {
            return Err(format!("`groupBy` holds at most {MAX_GROUP_FIELDS} names"));
        }
        let mut names: Vec<_> = group_by.iter().map(String::as_str).collect();
        names.extend(rule.distinct_field());
        for (place, name) in names.iter().enumerate() {
            if names[..place]
                .iter()
                .any(|it| it.eq_ignore_ascii_case(name))
            {
                return Err(format!("`groupBy` and `rule.of` name {name:?} twice"));
            }
        }
        if *rule == (Rule::FirstSeen {}) && group_by.is_empty() {
            return Err("the rule `firstSeen` needs a `groupBy`, to say what is new".to_owned());
        }
        let field = |setting, name: &str| {
            Field::named(name).map_err(|error| format!("`{setting}`: {error}"))
        };
        let Parsed { query, probes, .. } =
            uam_query::parse_in(q, &TimeZone::UTC).map_err(|error| format!("`q`: {error}"))?;
        let probes = probes.into_iter().filter(|it| needs(&query, &it.scope));
        let probes = probes.map(|it| (Query::Match(it.scope, it.pattern), it.note));
        let group_by = group_by.iter().map(|name| field("groupBy", name));
        let distinct = rule.distinct_field().map(|name| field("rule.of", name));
        Ok(Self {
            hidden_types: hidden_types(&query),
            probes: probes.collect(),
            query,
            group_by: group_by.collect::<Result<_, _>>()?,
            distinct: distinct.transpose()?,
        })
    }

    pub(super) fn matches(&self, event: &Document) -> bool {
        event.matches(&self.query)
    }

    /// Strikes off the fields that `event` has.
    pub(super) fn seek_fields(&self, event: &Document, unseen: &mut Option<Vec<String>>) {
        let all = || self.probes.iter().map(|it| it.1.clone()).collect();
        let unseen = unseen.get_or_insert_with(all);
        for (query, note) in &self.probes {
            unseen.retain(|own| own != note || !event.matches(query));
        }
    }

    pub(super) fn hides(&self, event_type: &str) -> bool {
        self.hidden_types.contains(&event_type)
    }

    /// An event with several values is in the group of each combination.
    pub(super) fn place(&self, event: &Document) -> Match {
        let (mut groups, mut lacks_a_group, mut is_cut) = (vec![String::new()], false, false);
        let mut values_of = |field| {
            let mut values = event.values(field);
            is_cut |= values.len() > VALUES_AN_EVENT;
            values.truncate(VALUES_AN_EVENT);
            values
        };
        let values = self.distinct.as_ref().map(&mut values_of);
        let fields: Vec<_> = self.group_by.iter().map(values_of).collect();
        for values in fields {
            let mut texts: Vec<_> = values
                .into_iter()
                .map(|value| Value::from(value).to_string())
                .collect();
            if texts.is_empty() {
                lacks_a_group = true;
                texts.push("null".to_owned());
            }
            is_cut |= groups.len() * texts.len() > VALUES_AN_EVENT;
            let longer = (groups.iter())
                .flat_map(|group| texts.iter().map(move |text| format!("{group},{text}")));
            groups = longer.take(VALUES_AN_EVENT).collect();
        }
        let as_list = |group: &String| format!("[{}]", group.trim_start_matches(','));
        Match {
            groups: groups.iter().map(as_list).collect(),
            values: values.map(|values| values.iter().map(|value| hash(value)).collect()),
            lacks_a_group,
            is_cut,
        }
    }
}

fn needs(query: &Query, scope: &Scope) -> bool {
    match query {
        Query::Match(field, _) | Query::FieldOrText { field, .. } => field == scope,
        Query::And(parts) => parts.iter().any(|part| needs(part, scope)),
        Query::Or(parts) => parts.iter().all(|part| needs(part, scope)),
        Query::Filter(..) | Query::Id(_) | Query::Not(_) => false,
    }
}

fn hash(value: &str) -> u64 {
    let hash = digest(&SHA256, value.as_bytes());
    u64::from_be_bytes(std::array::from_fn(|index| hash.as_ref()[index]))
}
