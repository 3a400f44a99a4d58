//! Where an event holds its facts, for search, Parquet and the command line alike.
//!
//! An optional field may hold anything, so nothing here fails. Lists are walked one element at a
//! time, since one may have a million.

use std::borrow::Cow;

use crate::catalog;
use crate::json::{Field, Object};

/// From least to most. A score of another name ranks below these.
const SCORES: [&str; 4] = [
    "NONSENSITIVE",
    "INDETERMINATE",
    "SENSITIVE",
    "HIGHLY_SENSITIVE",
];

/// [`Field::string`], [`Field::scalar`] or [`Field::text`]. They differ only where an event has no
/// proper string, and each stored format keeps the one that it was released with.
pub type ToText<'a> = fn(Field<'a>) -> Option<Cow<'a, str>>;

pub struct Facts<'a> {
    pub json: &'a str,
    pub envelope: Object<'a>,
    pub actor: Object<'a>,
    pub payload: Object<'a>,
    pub context: Object<'a>,
}

/// What has a sensitivity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Object,
    Column,
    Query,
}

pub struct Score<'a> {
    pub name: Cow<'a, str>,
    pub rank: Option<usize>,
    pub level: Level,
}

impl<'a> Facts<'a> {
    pub fn read(json: &'a str) -> Self {
        let envelope = Field::new(json).object();
        let payload = envelope.get("auditPayload").object();
        Self {
            json,
            actor: envelope.get("actor").object(),
            context: payload.get("technologyContext").object(),
            envelope,
            payload,
        }
    }

    pub fn event_type(&self, text: ToText<'a>) -> Option<String> {
        let holders = [&self.envelope, &self.payload, &self.context];
        let [own, payload, context] = holders.map(|holder| text(holder.get("type")));
        catalog::type_of(own.as_deref(), payload.as_deref(), context.as_deref()).map(String::from)
    }

    pub fn targets(&self) -> Field<'a> {
        self.envelope.get("targets")
    }

    /// Each target's name, or else its id.
    pub fn target_names(&self, text: ToText<'a>) -> impl Iterator<Item = Cow<'a, str>> {
        self.targets()
            .objects()
            .filter_map(move |target| target_name(&target, text))
    }

    /// The list of the objects that a query accessed.
    pub fn objects(&self) -> Field<'a> {
        self.payload.get("objectsAccessed")
    }

    /// Each of those objects, and after it its columns.
    pub fn accessed(&self) -> impl Iterator<Item = (Level, Object<'a>)> {
        self.objects().objects().flat_map(|object| {
            let columns = columns(&object).map(|column| (Level::Column, column));
            std::iter::once((Level::Object, object)).chain(columns)
        })
    }
}

pub fn target_name<'a>(target: &Object<'a>, text: ToText<'a>) -> Option<Cow<'a, str>> {
    let name = text(target.get("name")).filter(|name| !name.is_empty());
    name.or_else(|| text(target.get("id")))
}

pub fn score<'a>(level: Level, of: &Object<'a>, text: ToText<'a>) -> Option<Score<'a>> {
    let name = text(of.get("securityProfile").get("sensitivity").get("score"))?;
    let rank = SCORES.iter().position(|known| *known == name);
    Some(Score { name, rank, level })
}

pub fn columns<'a>(object: &Object<'a>) -> impl Iterator<Item = Object<'a>> + use<'a> {
    object.get("columns").objects()
}

/// The names of an object's or a column's tags.
pub fn tags<'a>(of: &Object<'a>) -> impl Iterator<Item = Field<'a>> + use<'a> {
    of.get("tags").objects().map(|tag| tag.get("name"))
}

pub fn category(event_type: &str) -> Option<&'static str> {
    catalog::find(event_type).map(|known| known.category)
}

/// The platform that runs queries of this type.
pub fn technology(event_type: &str) -> Option<&'static str> {
    match event_type {
        "SnowflakeQuery" => Some("SNOWFLAKE"),
        "DatabricksQuery" => Some("DATABRICKS"),
        "TrinoQuery" => Some("STARBURST_TRINO"),
        _ => None,
    }
}
