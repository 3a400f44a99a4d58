//! The columns, and where in an event each one's value is.
//!
//! An optional field may hold anything, and an event that could not be written would halt its
//! export. So nothing here fails: what does not fit its column is null, and is still in `event`.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::str::FromStr;

use serde::Deserialize;
use serde_json::value::RawValue;
use uam_model::catalog;
use uam_model::limits::MAX_EVENT_BYTES;

use super::column::Kind::{self, Double, Integer, Text, Texts, Time};

/// A stored format: add columns, but never change or remove one. infra/athena.yaml lists them too.
#[rustfmt::skip]
pub(super) static COLUMNS: &[(&str, Kind)] = &[
    ("id", Text(|row| row.envelope.id.text())),
    ("event_type", Text(|row| row.event_type.as_deref().map(Cow::from))),
    ("category", Text(|row| Some(catalog::find(row.event_type.as_deref()?)?.category.into()))),
    ("event_timestamp", Time(|row| row.envelope.event_timestamp.parse())),
    ("received_timestamp", Time(|row| row.envelope.received_timestamp.parse())),
    ("tenant_id", Text(|row| row.envelope.tenant_id.text())),
    ("action", Text(|row| row.envelope.action.text())),
    ("action_status", Text(|row| row.envelope.action_status.text())),
    ("action_status_reason", Text(|row| row.envelope.action_status_reason.text())),
    ("actor_type", Text(|row| row.actor.kind.text())),
    ("actor_id", Text(|row| row.actor.id.text())),
    ("actor_name", Text(|row| row.actor.name.text())),
    ("actor_ip", Text(|row| row.envelope.actor_ip.text())),
    ("session_id", Text(|row| row.envelope.session_id.text())),
    ("request_id", Text(|row| row.envelope.request_id.text())),
    ("target_type", Text(|row| row.envelope.target_type.text())),
    ("target_ids", Texts(target_ids)),
    ("targets", Text(|row| row.envelope.targets.json())),
    ("related_resources", Text(|row| row.envelope.related_resources.json())),
    ("technology", Text(technology)),
    ("query_id", Text(|row| row.payload.query_id.text())),
    ("query_text", Text(|row| row.payload.query.text())),
    ("duration_seconds", Double(|row| row.payload.duration.parse().filter(|it: &f64| it.is_finite()))),
    ("rows_produced", Integer(|row| row.context.rows_produced.parse())),
    ("error_code", Text(|row| row.payload.error_code.text())),
    ("sensitivity", Text(|row| row.payload.security_profile.part().sensitivity.part().score.text())),
    ("objects_accessed", Texts(objects_accessed)),
    ("columns_accessed", Texts(columns_accessed)),
    ("tags_accessed", Texts(tags_accessed)),
    ("event", Text(|row| Some(row.json.into()))),
];

pub(super) struct Row<'a> {
    json: &'a str,
    event_type: Option<String>,
    envelope: Envelope<'a>,
    actor: Part<'a>,
    payload: Payload<'a>,
    context: Part<'a>,
}

impl<'a> Row<'a> {
    pub fn read(json: &'a str) -> Self {
        let envelope: Envelope = serde_json::from_str(json).unwrap_or_default();
        let payload: Payload = envelope.audit_payload.object();
        let context = payload.technology_context.part();
        let [top, inner, platform] = [envelope.kind, payload.kind, context.kind].map(Field::string);
        let event_type = catalog::type_of(top.as_deref(), inner.as_deref(), platform.as_deref());
        Self {
            json,
            event_type: event_type.map(str::to_owned),
            actor: envelope.actor.part(),
            envelope,
            payload,
            context,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Envelope<'a> {
    #[serde(borrow, rename = "type")]
    kind: Field<'a>,
    id: Field<'a>,
    event_timestamp: Field<'a>,
    received_timestamp: Field<'a>,
    tenant_id: Field<'a>,
    action: Field<'a>,
    action_status: Field<'a>,
    action_status_reason: Field<'a>,
    actor: Field<'a>,
    actor_ip: Field<'a>,
    session_id: Field<'a>,
    request_id: Field<'a>,
    target_type: Field<'a>,
    targets: Field<'a>,
    related_resources: Field<'a>,
    audit_payload: Field<'a>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Payload<'a> {
    #[serde(borrow, rename = "type")]
    kind: Field<'a>,
    query_id: Field<'a>,
    query: Field<'a>,
    duration: Field<'a>,
    error_code: Field<'a>,
    technology_context: Field<'a>,
    security_profile: Field<'a>,
    objects_accessed: Field<'a>,
}

/// Any of the smaller objects: an actor, a target, a table, a column, a tag and so on.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Part<'a> {
    #[serde(borrow, rename = "type")]
    kind: Field<'a>,
    id: Field<'a>,
    name: Field<'a>,
    technology: Field<'a>,
    rows_produced: Field<'a>,
    columns: Field<'a>,
    tags: Field<'a>,
    sensitivity: Field<'a>,
    score: Field<'a>,
}

/// A value that is still JSON text, or none where it is null or absent.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(transparent)]
struct Field<'a>(#[serde(borrow)] Option<&'a RawValue>);

impl<'a> Field<'a> {
    fn json(self) -> Option<Cow<'a, str>> {
        Some(self.0?.get().into())
    }

    fn string(self) -> Option<Cow<'a, str>> {
        let json = self.0?.get();
        match json.strip_prefix('"')?.strip_suffix('"')? {
            plain if !plain.contains('\\') => Some(plain.into()),
            _ => serde_json::from_str::<String>(json).ok().map(Cow::from),
        }
    }

    /// A string's content, or any other value's JSON.
    fn text(self) -> Option<Cow<'a, str>> {
        self.string().or_else(|| self.json())
    }

    fn parse<T: FromStr>(self) -> Option<T> {
        self.text()?.parse().ok()
    }

    fn object<T: Default + Deserialize<'a>>(self) -> T {
        // serde would also fill a struct from an array, by position.
        let json = self.0.map(RawValue::get).filter(|it| it.starts_with('{'));
        json.and_then(|it| serde_json::from_str(it).ok())
            .unwrap_or_default()
    }

    fn part(self) -> Part<'a> {
        self.object()
    }

    fn parts(self) -> Option<impl Iterator<Item = Part<'a>>> {
        let elements: Vec<Self> = serde_json::from_str(self.0?.get()).ok()?;
        Some(elements.into_iter().map(Self::part))
    }

    fn names(self) -> impl Iterator<Item = String> {
        let parts = self.parts().into_iter().flatten();
        parts.filter_map(|part| Some(part.name.text()?.into_owned()))
    }
}

fn target_ids(row: &Row) -> Option<Vec<String>> {
    let targets = row.envelope.targets.parts()?;
    Some(
        targets
            .filter_map(|it| Some(it.id.text()?.into_owned()))
            .collect(),
    )
}

/// A refused query often has no targets, so its type comes first.
fn technology<'a>(row: &'a Row<'a>) -> Option<Cow<'a, str>> {
    match row.event_type.as_deref() {
        Some("SnowflakeQuery") => Some("SNOWFLAKE".into()),
        Some("DatabricksQuery") => Some("DATABRICKS".into()),
        Some("TrinoQuery") => Some("STARBURST_TRINO".into()),
        _ => row
            .envelope
            .targets
            .parts()?
            .find_map(|it| it.technology.text()),
    }
}

fn objects_accessed(row: &Row) -> Option<Vec<String>> {
    let objects = row.payload.objects_accessed.parts()?;
    Some(
        objects
            .filter_map(|it| Some(it.name.text()?.into_owned()))
            .collect(),
    )
}

/// Each as `object.column`. A long name repeated for many columns could fill any memory, so a list
/// larger than the largest event is null.
fn columns_accessed(row: &Row) -> Option<Vec<String>> {
    let (mut names, mut room) = (Vec::new(), MAX_EVENT_BYTES);
    for object in row.payload.objects_accessed.parts()? {
        let prefix = object
            .name
            .text()
            .map(|name| format!("{name}."))
            .unwrap_or_default();
        for column in object.columns.names() {
            room = room.checked_sub(prefix.len() + column.len())?;
            names.push(format!("{prefix}{column}"));
        }
    }
    Some(names)
}

fn tags_accessed(row: &Row) -> Option<Vec<String>> {
    let mut names = BTreeSet::new();
    for object in row.payload.objects_accessed.parts()? {
        names.extend(object.tags.names());
        for column in object.columns.parts().into_iter().flatten() {
            names.extend(column.tags.names());
        }
    }
    Some(names.into_iter().collect())
}
