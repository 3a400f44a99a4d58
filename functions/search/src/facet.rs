//! The facets, and where an event holds their values. A change here changes the format.

use std::borrow::Cow;
use std::collections::BTreeSet;

use uam_json::{Field, Object};
use uam_model::catalog;

/// A longer value is cut, in events and in filters alike.
const MAX_VALUE_BYTES: usize = 1024;

/// From least to most. A score of another name ranks below these.
const SCORES: [&str; 4] = [
    "NONSENSITIVE",
    "INDETERMINATE",
    "SENSITIVE",
    "HIGHLY_SENSITIVE",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Facet {
    EventType,
    Category,
    Action,
    ActionStatus,
    TargetType,
    Actor,
    Target,
    Technology,
    Object,
    Column,
    Tag,
    Sensitivity,
}

impl Facet {
    /// In the order of declaration.
    pub const ALL: [Self; 12] = [
        Self::EventType,
        Self::Category,
        Self::Action,
        Self::ActionStatus,
        Self::TargetType,
        Self::Actor,
        Self::Target,
        Self::Technology,
        Self::Object,
        Self::Column,
        Self::Tag,
        Self::Sensitivity,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::EventType => "eventType",
            Self::Category => "category",
            Self::Action => "action",
            Self::ActionStatus => "actionStatus",
            Self::TargetType => "targetType",
            Self::Actor => "actor",
            Self::Target => "target",
            Self::Technology => "technology",
            Self::Object => "object",
            Self::Column => "column",
            Self::Tag => "tag",
            Self::Sensitivity => "sensitivity",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|facet| facet.name() == name)
    }
}

/// An event's values, each once. A field of an unexpected shape gives none.
pub(crate) fn values(event: &Object) -> BTreeSet<(Facet, String)> {
    let mut values = BTreeSet::new();
    let mut add = |facet, value: Option<&str>| {
        values.extend(value.map(|value| (facet, shortened(value).to_owned())));
    };
    let payload = event.get("auditPayload").object();
    let context = text(payload.get("technologyContext").get("type"));
    let (own_type, payload_type) = (text(event.get("type")), text(payload.get("type")));
    let event_type = catalog::type_of(
        own_type.as_deref(),
        payload_type.as_deref(),
        context.as_deref(),
    );
    add(Facet::EventType, event_type);
    add(Facet::Category, event_type.and_then(category));
    add(
        Facet::Technology,
        context.as_deref().and_then(query_technology),
    );
    add(Facet::Actor, text(event.get("actor").get("id")).as_deref());
    for facet in [Facet::Action, Facet::ActionStatus, Facet::TargetType] {
        add(facet, text(event.get(facet.name())).as_deref());
    }
    for list in ["targets", "relatedResources"] {
        for resource in items(event, list) {
            if text(resource.get("type")).as_deref() == Some("TAG") {
                add(Facet::Tag, name(&resource).as_deref());
            }
            if list == "targets" {
                add(
                    Facet::Target,
                    name(&resource).or(text(resource.get("id"))).as_deref(),
                );
                add(
                    Facet::Technology,
                    text(resource.get("technology")).as_deref(),
                );
            }
        }
    }
    let (mut of_objects, mut of_columns) = (None, None);
    let mut add_part = |facet, part: &Object| {
        add(facet, name(part).as_deref());
        for tag in items(part, "tags") {
            add(Facet::Tag, name(&tag).as_deref());
        }
    };
    for object in items(&payload, "objectsAccessed") {
        add_part(Facet::Object, &object);
        of_objects = highest([of_objects, score(&object)]);
        for column in items(&object, "columns") {
            add_part(Facet::Column, &column);
            of_columns = highest([of_columns, score(&column)]);
        }
    }
    add(
        Facet::Sensitivity,
        highest([of_objects, of_columns, score(&payload)]).as_deref(),
    );
    values
}

pub(crate) fn shortened(value: &str) -> &str {
    &value[..value.floor_char_boundary(MAX_VALUE_BYTES)]
}

pub(crate) fn types_with_legacy_name(name: &str) -> impl Iterator<Item = &str> {
    catalog::with_legacy_name(name).map(|kind| kind.name)
}

fn category(event_type: &str) -> Option<&str> {
    catalog::find(event_type).map(|kind| kind.category)
}

fn query_technology(context: &str) -> Option<&'static str> {
    match context {
        "SnowflakeContext" => Some("SNOWFLAKE"),
        "DatabricksContext" => Some("DATABRICKS"),
        "TrinoContext" => Some("STARBURST_TRINO"),
        _ => None,
    }
}

/// One at a time, since a list may have a million.
fn items<'a>(object: &Object<'a>, key: &str) -> impl Iterator<Item = Object<'a>> + use<'a> {
    let elements = object.get(key).elements();
    elements.into_iter().flatten().map(Field::object)
}

/// A string that is not empty, or a number or boolean as it is written.
fn text(field: Field<'_>) -> Option<Cow<'_, str>> {
    let is_scalar = !field.json()?.starts_with(['{', '[']);
    field.text().filter(|text| is_scalar && !text.is_empty())
}

fn name<'a>(object: &Object<'a>) -> Option<Cow<'a, str>> {
    text(object.get("name"))
}

fn score<'a>(object: &Object<'a>) -> Option<Cow<'a, str>> {
    text(
        object
            .get("securityProfile")
            .get("sensitivity")
            .get("score"),
    )
}

fn highest<'a>(scores: impl IntoIterator<Item = Option<Cow<'a, str>>>) -> Option<Cow<'a, str>> {
    let scores = scores.into_iter().flatten();
    scores.max_by_key(|score| SCORES.iter().position(|known| known == score))
}
