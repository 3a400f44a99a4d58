//! The columns, and where in an event each one's value is.
//!
//! An optional field may hold anything, and an event that could not be written would halt its
//! export. So nothing here fails: what does not fit its column is null, and is still in `event`.

use std::borrow::Cow;

use uam_model::facts;

use super::column::Kind::{self, Double, Integer, Text, Texts, Time};

/// A stored format: add columns, but never change or remove one. infra/athena.yaml lists them too.
#[rustfmt::skip]
pub(super) static COLUMNS: &[(&str, Kind)] = &[
    ("id", Text(|row| row.facts.envelope.get("id").text())),
    ("event_type", Text(|row| row.event_type.as_deref().map(Cow::from))),
    ("category", Text(|row| facts::category(row.event_type.as_ref()?).map(Cow::from))),
    ("event_timestamp", Time(|row| row.facts.envelope.get("eventTimestamp").parse())),
    ("received_timestamp", Time(|row| row.facts.envelope.get("receivedTimestamp").parse())),
    ("tenant_id", Text(|row| row.facts.envelope.get("tenantId").text())),
    ("action", Text(|row| row.facts.envelope.get("action").text())),
    ("action_status", Text(|row| row.facts.envelope.get("actionStatus").text())),
    ("action_status_reason", Text(|row| row.facts.envelope.get("actionStatusReason").text())),
    ("actor_type", Text(|row| row.facts.actor.get("type").text())),
    ("actor_id", Text(|row| row.facts.actor.get("id").text())),
    ("actor_name", Text(|row| row.facts.actor.get("name").text())),
    ("actor_ip", Text(|row| row.facts.envelope.get("actorIp").text())),
    ("session_id", Text(|row| row.facts.envelope.get("sessionId").text())),
    ("request_id", Text(|row| row.facts.envelope.get("requestId").text())),
    ("target_type", Text(|row| row.facts.envelope.get("targetType").text())),
    ("target_ids", Texts(|row| Some(row.facts.targets().elements()?.filter_map(|it| it.get("id").text()).collect()))),
    ("targets", Text(|row| row.facts.targets().json())),
    ("related_resources", Text(|row| row.facts.envelope.get("relatedResources").json())),
    ("technology", Text(|row| row.technology())),
    ("query_id", Text(|row| row.facts.payload.get("queryId").text())),
    ("query_text", Text(|row| row.facts.payload.get("query").text())),
    ("duration_seconds", Double(|row| row.facts.payload.get("duration").parse().filter(|it: &f64| it.is_finite()))),
    ("rows_produced", Integer(|row| row.facts.context.get("rowsProduced").parse())),
    ("error_code", Text(|row| row.facts.payload.get("errorCode").text())),
    ("sensitivity", Text(|row| row.sensitivity.as_deref().map(Cow::from))),
    ("objects_accessed", Texts(|row| Some(borrowed(&row.accessed.as_ref()?.objects)))),
    ("columns_accessed", Texts(|row| Some(borrowed(row.accessed.as_ref()?.columns.as_ref()?)))),
    ("tags_accessed", Texts(|row| Some(borrowed(&row.accessed.as_ref()?.tags)))),
    ("event", Text(|row| Some(row.facts.json.into()))),
];

fn borrowed<'a, T: AsRef<str> + 'a>(texts: impl IntoIterator<Item = &'a T>) -> Vec<Cow<'a, str>> {
    texts.into_iter().map(|text| text.as_ref().into()).collect()
}
