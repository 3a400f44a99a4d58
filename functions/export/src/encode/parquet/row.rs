//! The columns, and where in an event each one's value is.
//!
//! An optional field may hold anything, and an event that could not be written would halt its
//! export. So nothing here fails: what does not fit its column is null, and is still in `event`.

use std::borrow::Cow;
use std::collections::BTreeSet;

use uam_json::{Field, Object};
use uam_model::catalog;
use uam_model::limits::MAX_EVENT_BYTES;

use super::column::Kind::{self, Double, Integer, Text, Texts, Time};

/// A stored format: add columns, but never change or remove one. infra/athena.yaml lists them too.
#[rustfmt::skip]
pub(super) static COLUMNS: &[(&str, Kind)] = &[
    ("id", Text(|row| row.envelope.get("id").text())),
    ("event_type", Text(|row| row.event_type.as_deref().map(Cow::from))),
    ("category", Text(|row| Some(catalog::find(row.event_type.as_deref()?)?.category.into()))),
    ("event_timestamp", Time(|row| row.envelope.get("eventTimestamp").parse())),
    ("received_timestamp", Time(|row| row.envelope.get("receivedTimestamp").parse())),
    ("tenant_id", Text(|row| row.envelope.get("tenantId").text())),
    ("action", Text(|row| row.envelope.get("action").text())),
    ("action_status", Text(|row| row.envelope.get("actionStatus").text())),
    ("action_status_reason", Text(|row| row.envelope.get("actionStatusReason").text())),
    ("actor_type", Text(|row| row.actor.get("type").text())),
    ("actor_id", Text(|row| row.actor.get("id").text())),
    ("actor_name", Text(|row| row.actor.get("name").text())),
    ("actor_ip", Text(|row| row.envelope.get("actorIp").text())),
    ("session_id", Text(|row| row.envelope.get("sessionId").text())),
    ("request_id", Text(|row| row.envelope.get("requestId").text())),
    ("target_type", Text(|row| row.envelope.get("targetType").text())),
    ("target_ids", Texts(target_ids)),
    ("targets", Text(|row| row.envelope.get("targets").json())),
    ("related_resources", Text(|row| row.envelope.get("relatedResources").json())),
    ("technology", Text(technology)),
    ("query_id", Text(|row| row.payload.get("queryId").text())),
    ("query_text", Text(|row| row.payload.get("query").text())),
    ("duration_seconds", Double(|row| row.payload.get("duration").parse().filter(|it: &f64| it.is_finite()))),
    ("rows_produced", Integer(|row| row.context.get("rowsProduced").parse())),
    ("error_code", Text(|row| row.payload.get("errorCode").text())),
    ("sensitivity", Text(sensitivity)),
    ("objects_accessed", Texts(objects_accessed)),
    ("columns_accessed", Texts(columns_accessed)),
    ("tags_accessed", Texts(tags_accessed)),
    ("event", Text(|row| Some(row.json.into()))),
];

pub(super) struct Row<'a> {
    json: &'a str,
    event_type: Option<String>,
    envelope: Object<'a>,
    actor: Object<'a>,
    payload: Object<'a>,
    context: Object<'a>,
}

impl<'a> Row<'a> {
    pub fn read(json: &'a str) -> Self {
        let envelope = Field::new(json).object();
        let payload = envelope.get("auditPayload").object();
        let context = payload.get("technologyContext").object();
        let [top, inner, platform] =
            [&envelope, &payload, &context].map(|it| it.get("type").string());
        let event_type = catalog::type_of(top.as_deref(), inner.as_deref(), platform.as_deref());
        Self {
            json,
            event_type: event_type.map(str::to_owned),
            actor: envelope.get("actor").object(),
            envelope,
            payload,
            context,
        }
    }

    fn objects(&self) -> Option<impl Iterator<Item = Object<'a>>> {
        Some(
            self.payload
                .get("objectsAccessed")
                .elements()?
                .map(Field::object),
        )
    }
}

/// The member `key` of each object in a list.
fn each<'a>(list: Field<'a>, key: &'a str) -> Option<impl Iterator<Item = String>> {
    Some(
        list.elements()?
            .filter_map(move |it| Some(it.get(key).text()?.into_owned())),
    )
}

fn names(list: Field) -> impl Iterator<Item = String> {
    each(list, "name").into_iter().flatten()
}

fn target_ids(row: &Row) -> Option<Vec<String>> {
    Some(each(row.envelope.get("targets"), "id")?.collect())
}

/// A refused query often has no targets, so its type comes first.
fn technology<'a>(row: &'a Row<'a>) -> Option<Cow<'a, str>> {
    match row.event_type.as_deref() {
        Some("SnowflakeQuery") => Some("SNOWFLAKE".into()),
        Some("DatabricksQuery") => Some("DATABRICKS".into()),
        Some("TrinoQuery") => Some("STARBURST_TRINO".into()),
        _ => each(row.envelope.get("targets"), "technology")?
            .next()
            .map(Cow::from),
    }
}

/// The highest score of the query, its objects and their columns.
fn sensitivity<'a>(row: &'a Row<'a>) -> Option<Cow<'a, str>> {
    const RISING: [&str; 4] = [
        "NONSENSITIVE",
        "INDETERMINATE",
        "SENSITIVE",
        "HIGHLY_SENSITIVE",
    ];
    let score = |of: &Object<'a>| {
        of.get("securityProfile")
            .get("sensitivity")
            .get("score")
            .string()
    };
    let mut scores = Vec::from_iter(score(&row.payload));
    for object in row.objects().into_iter().flatten() {
        scores.extend(score(&object));
        let columns = object.get("columns").elements().into_iter().flatten();
        scores.extend(columns.filter_map(|column| score(&column.object())));
    }
    scores
        .into_iter()
        .max_by_key(|score| RISING.iter().position(|known| known == score))
}

fn objects_accessed(row: &Row) -> Option<Vec<String>> {
    Some(each(row.payload.get("objectsAccessed"), "name")?.collect())
}

/// Each as `object.column`. A long name repeated for many columns could fill any memory, so a list
/// larger than the largest event is null.
fn columns_accessed(row: &Row) -> Option<Vec<String>> {
    let (mut found, mut room) = (Vec::new(), MAX_EVENT_BYTES);
    for object in row.objects()? {
        let prefix = object.get("name").text().map(|name| format!("{name}."));
        let prefix = prefix.unwrap_or_default();
        for column in names(object.get("columns")) {
            room = room.checked_sub(prefix.len() + column.len())?;
            found.push(format!("{prefix}{column}"));
        }
    }
    Some(found)
}

fn tags_accessed(row: &Row) -> Option<Vec<String>> {
    let mut found = BTreeSet::new();
    for object in row.objects()? {
        found.extend(names(object.get("tags")));
        for column in object.get("columns").elements().into_iter().flatten() {
            found.extend(names(column.get("tags")));
        }
    }
    Some(found.into_iter().collect())
}
