//! The fields of an event that a row shows.

use uam_model::facts::Facts;
use uam_model::json::Field;

const NAMES_SHOWN: usize = 2;

pub(super) struct Summary {
    pub time: String,
    pub id: String,
    pub event_type: String,
    pub action: String,
    pub status: String,
    pub actor: String,
    pub targets: String,
    pub query: String,
    /// What a query did to its objects, as `refused A; modified B; read C, D`.
    pub access: String,
    /// The reasons, if objects or columns may be missing.
    pub incomplete: Option<String>,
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
            access: access(payload.get("objectsAccessed")),
            incomplete: is_true(payload.get("incomplete")).then(|| {
                let warnings = payload.get("warnings").elements().into_iter().flatten();
                warnings.map(text).collect::<Vec<_>>().join("; ")
            }),
        }
    }
}

fn is_true(field: Field) -> bool {
    field.parse() == Some(true)
}

fn access(objects: Field) -> String {
    let objects = objects.elements().into_iter().flatten();
    let objects: Vec<_> = objects.map(Field::object).collect();
    let phrase = |mark: &str| {
        let mut marked = objects.iter().filter(|object| is_true(object.get(mark)));
        let shown = marked.by_ref().take(NAMES_SHOWN);
        let names: Vec<_> = shown.map(|object| text(object.get("name"))).collect();
        let rest = match marked.count() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        (!names.is_empty()).then(|| format!("{mark} {}{rest}", names.join(", ")))
    };
    let phrases = ["refused", "modified", "read"]
        .into_iter()
        .filter_map(phrase);
    phrases.collect::<Vec<_>>().join("; ")
}

fn text(field: Field) -> String {
    field.text().unwrap_or_default().into_owned()
}
