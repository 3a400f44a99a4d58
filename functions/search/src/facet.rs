//! The facets, and where an event holds their values. A change here changes the format.

use serde_json::Value;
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

    /// The event's values, each once. A field of an unexpected shape gives none.
    pub fn values(self, event: &Value) -> Vec<&str> {
        let payload = &event["auditPayload"];
        let targets = items(event, "targets");
        let objects = items(payload, "objectsAccessed");
        let columns = objects.iter().flat_map(|object| items(object, "columns"));
        let values: Vec<Option<&str>> = match self {
            Self::EventType => vec![event_type(event)],
            Self::Category => vec![event_type(event).and_then(category)],
            Self::Action | Self::ActionStatus | Self::TargetType => vec![text(event, self.name())],
            Self::Actor => vec![text(&event["actor"], "id")],
            Self::Target => targets.iter().map(name_or_id).collect(),
            Self::Technology => {
                let named = targets.iter().map(|target| text(target, "technology"));
                named.chain([query_technology(payload)]).collect()
            }
            Self::Object => objects.iter().map(name).collect(),
            Self::Column => columns.map(name).collect(),
            Self::Tag => {
                let read = objects
                    .iter()
                    .chain(columns)
                    .flat_map(|part| items(part, "tags"));
                let resources = targets.iter().chain(items(event, "relatedResources"));
                let concerned = resources.filter(|resource| resource["type"] == "TAG");
                read.chain(concerned).map(name).collect()
            }
            Self::Sensitivity => {
                let scores = objects
                    .iter()
                    .chain(columns)
                    .chain([payload])
                    .filter_map(score);
                vec![scores.max_by_key(|score| SCORES.iter().position(|known| known == score))]
            }
        };
        let mut values: Vec<&str> = values.into_iter().flatten().map(shortened).collect();
        values.sort_unstable();
        values.dedup();
        values
    }
}

pub(crate) fn shortened(value: &str) -> &str {
    &value[..value.floor_char_boundary(MAX_VALUE_BYTES)]
}

pub(crate) fn types_with_legacy_name(name: &str) -> impl Iterator<Item = &str> {
    catalog::with_legacy_name(name).map(|kind| kind.name)
}

fn event_type(event: &Value) -> Option<&str> {
    let payload = &event["auditPayload"];
    let context = text(&payload["technologyContext"], "type");
    catalog::type_of(text(event, "type"), text(payload, "type"), context)
}

fn category(event_type: &str) -> Option<&str> {
    catalog::find(event_type).map(|kind| kind.category)
}

fn query_technology(payload: &Value) -> Option<&str> {
    match text(&payload["technologyContext"], "type")? {
        "SnowflakeContext" => Some("SNOWFLAKE"),
        "DatabricksContext" => Some("DATABRICKS"),
        "TrinoContext" => Some("STARBURST_TRINO"),
        _ => None,
    }
}

fn items<'a>(object: &'a Value, key: &str) -> &'a [Value] {
    object[key].as_array().map_or(&[], Vec::as_slice)
}

fn text<'a>(object: &'a Value, key: &str) -> Option<&'a str> {
    object[key].as_str().filter(|text| !text.is_empty())
}

fn name(object: &Value) -> Option<&str> {
    text(object, "name")
}

fn name_or_id(object: &Value) -> Option<&str> {
    name(object).or(text(object, "id"))
}

fn score(object: &Value) -> Option<&str> {
    text(&object["securityProfile"]["sensitivity"], "score")
}
