//! The fields of an event that a row shows.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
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

/// Read a level at a time, since a parser of whole values refuses a number such as `1e999`.
struct Object<'a>(BTreeMap<String, &'a RawValue>);

impl Summary {
    pub fn of(event: &RawValue) -> Self {
        let event = Object::new(Some(event));
        let payload = event.object("auditPayload");
        let (own_type, payload_type) = (event.text("type"), payload.text("type"));
        let context = payload.object("technologyContext").text("type");
        let event_type = catalog::type_of(
            own_type.as_deref(),
            payload_type.as_deref(),
            context.as_deref(),
        );
        let name = |target: &Object| target.text("name").or_else(|| target.text("id"));
        let targets: Vec<String> = event.objects("targets").iter().filter_map(name).collect();
        Self {
            time: event.text("eventTimestamp").unwrap_or_default(),
            id: event.text("id").unwrap_or_default(),
            event_type: event_type.unwrap_or_default().to_owned(),
            action: event.text("action").unwrap_or_default(),
            status: event.text("actionStatus").unwrap_or_default(),
            actor: event.object("actor").text("id").unwrap_or_default(),
            targets: targets.join(", "),
            query: payload.text("query").unwrap_or_default(),
        }
    }
}

impl<'a> Object<'a> {
    fn new(json: Option<&'a RawValue>) -> Self {
        let members = json.and_then(|json| serde_json::from_str(json.get()).ok());
        Self(members.unwrap_or_default())
    }

    fn object(&self, key: &str) -> Self {
        Self::new(self.0.get(key).copied())
    }

    fn objects(&self, key: &str) -> Vec<Self> {
        let json = self.0.get(key).copied().map_or("", RawValue::get);
        let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
        items.into_iter().map(Some).map(Self::new).collect()
    }

    fn text(&self, key: &str) -> Option<String> {
        let json = self.0.get(key)?.get();
        let is_number = json.starts_with(|first: char| first.is_ascii_digit());
        let text = serde_json::from_str(json)
            .ok()
            .or_else(|| is_number.then(|| json.to_owned()));
        text.filter(|text: &String| !text.is_empty())
    }
}
