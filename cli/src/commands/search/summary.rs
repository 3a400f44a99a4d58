//! The fields of an event that a row shows.

use std::borrow::Cow;

use uam_json::Field;
use uam_model::catalog;

pub(super) struct Summary {
    pub time: String,
    pub id: String,
    pub event_type: String,
    pub action: String,
    pub status: String,
    pub actor: String,
    pub targets: String,
    pub query: String,
}

impl Summary {
    pub fn of(event: &str) -> Self {
        let event = Field::new(event).object();
        let payload = event.get("auditPayload").object();
        let context = payload.get("technologyContext");
        let types = [event.get("type"), payload.get("type"), context.get("type")].map(Field::text);
        let [own_type, payload_type, context_type] = types.each_ref().map(Option::as_deref);
        let event_type = catalog::type_of(own_type, payload_type, context_type);
        let targets = event.get("targets").elements().into_iter().flatten();
        Self {
            time: text(event.get("eventTimestamp")),
            id: text(event.get("id")),
            event_type: event_type.unwrap_or_default().to_owned(),
            action: text(event.get("action")),
            status: text(event.get("actionStatus")),
            actor: text(event.get("actor").get("id")),
            targets: targets
                .filter_map(name_or_id)
                .collect::<Vec<_>>()
                .join(", "),
            query: text(payload.get("query")),
        }
    }
}

fn text(field: Field) -> String {
    field.text().unwrap_or_default().into_owned()
}

fn name_or_id(target: Field<'_>) -> Option<Cow<'_, str>> {
    let name = target.get("name").text().filter(|name| !name.is_empty());
    name.or_else(|| target.get("id").text())
}
