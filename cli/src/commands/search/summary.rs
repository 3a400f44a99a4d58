//! The fields of an event that a row shows.

use uam_model::facts::Facts;
use uam_model::json::Field;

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
        let facts = Facts::read(event);
        let (event, payload) = (&facts.envelope, &facts.payload);
        let targets: Vec<_> = facts.target_names(Field::text).collect();
        Self {
            time: text(event.get("eventTimestamp")),
            id: text(event.get("id")),
            event_type: facts.event_type(Field::text).unwrap_or_default(),
            action: text(event.get("action")),
            status: text(event.get("actionStatus")),
            actor: text(facts.actor.get("id")),
            targets: targets.join(", "),
            query: text(payload.get("query")),
        }
    }
}

fn text(field: Field) -> String {
    field.text().unwrap_or_default().into_owned()
}
