//! The columns, and where in an event each one's value is.
//!
//! An optional field may hold anything, and an event that could not be written would halt its
//! export. So nothing here fails: what does not fit its column is null, and is still in `event`.

use std::borrow::Cow;
use std::collections::BTreeSet;

use uam_model::facts::{self, Facts};
use uam_model::json::Field;
use uam_model::limits::MAX_EVENT_BYTES;

use super::column::Kind::{self, Double, Integer, Text, Texts, Time};

/// A stored format: add columns, but never change or remove one. infra/athena.yaml lists them too.
#[rustfmt::skip]
pub(super) static COLUMNS: &[(&str, Kind)] = &[
    ("id", Text(|row| row.envelope.get("id").text())),
    ("event_type", Text(|row| row.event_type(Field::string).map(Cow::from))),
    ("category", Text(|row| facts::category(&row.event_type(Field::string)?).map(Cow::from))),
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
    ("target_ids", Texts(|row| each(row.targets(), "id"))),
    ("targets", Text(|row| row.targets().json())),
    ("related_resources", Text(|row| row.envelope.get("relatedResources").json())),
    ("technology", Text(technology)),
    ("query_id", Text(|row| row.payload.get("queryId").text())),
    ("query_text", Text(|row| row.payload.get("query").text())),
    ("duration_seconds", Double(|row| row.payload.get("duration").parse().filter(|it: &f64| it.is_finite()))),
    ("rows_produced", Integer(|row| row.context.get("rowsProduced").parse())),
    ("error_code", Text(|row| row.payload.get("errorCode").text())),
    ("sensitivity", Text(|row| Some(row.scores(Field::string).max_by_key(|score| score.rank)?.name))),
    ("objects_accessed", Texts(|row| each(row.objects(), "name"))),
    ("columns_accessed", Texts(columns_accessed)),
    ("tags_accessed", Texts(tags_accessed)),
    ("event", Text(|row| Some(row.json.into()))),
];

/// The member `key` of each object in a list, or null if it is no list.
fn each(list: Field, key: &str) -> Option<Vec<String>> {
    let texts = list.elements()?.filter_map(|it| it.get(key).text());
    Some(texts.map(Cow::into_owned).collect())
}

/// A refused query often has no targets, so its type comes first.
fn technology<'a>(row: &'a Facts<'a>) -> Option<Cow<'a, str>> {
    let event_type = row.event_type(Field::string).unwrap_or_default();
    let platform = facts::technology(&event_type).map(Cow::from);
    let mut targets = row.targets().objects();
    platform.or_else(|| targets.find_map(|target| target.get("technology").text()))
}

/// Each as `object.column`. A long name repeated for many columns could fill any memory, so a list
/// larger than the largest event is null.
fn columns_accessed(row: &Facts) -> Option<Vec<String>> {
    let (mut found, mut room) = (Vec::new(), MAX_EVENT_BYTES);
    for object in row.objects().elements()?.map(Field::object) {
        let prefix = object.get("name").text().map(|name| format!("{name}."));
        let prefix = prefix.unwrap_or_default();
        for column in facts::columns(&object).filter_map(|it| it.get("name").text()) {
            room = room.checked_sub(prefix.len() + column.len())?;
            found.push(format!("{prefix}{column}"));
        }
    }
    Some(found)
}

fn tags_accessed(row: &Facts) -> Option<Vec<String>> {
    let tags = row.accessed().flat_map(|(_, part)| facts::tags(&part));
    let tags: BTreeSet<_> = tags.filter_map(Field::text).collect();
    let is_list = row.objects().elements().is_some();
    is_list.then(|| tags.into_iter().map(Cow::into_owned).collect())
}
