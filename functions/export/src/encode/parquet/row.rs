//! An event's facts, with those that several columns need worked out once.

use std::borrow::Cow;
use std::collections::BTreeSet;

use uam_model::facts::{self, Facts, Level};
use uam_model::json::Field;
use uam_model::limits::MAX_EVENT_BYTES;

pub(super) struct Row<'a> {
    pub facts: Facts<'a>,
    pub event_type: Option<String>,
    pub sensitivity: Option<Cow<'a, str>>,
    /// None where the event has no list of objects.
    pub accessed: Option<Accessed<'a>>,
}

pub(super) struct Accessed<'a> {
    pub objects: Vec<Cow<'a, str>>,
    /// Each as `object.column`. A long name repeated for many columns could fill any memory, so a
    /// list larger than the largest event is null.
    pub columns: Option<Vec<String>>,
    pub tags: BTreeSet<Cow<'a, str>>,
}

impl<'a> Row<'a> {
    pub fn read(json: &'a str) -> Self {
        let facts = Facts::read(json);
        let mut highest = facts::score(Level::Query, &facts.payload, Field::string);
        let (mut objects, mut tags) = (Vec::new(), BTreeSet::new());
        let (mut columns, mut room) = (Vec::new(), Some(MAX_EVENT_BYTES));
        let mut prefix = String::new();
        for (level, part) in facts.accessed() {
            let name = part.get("name").text();
            if level == Level::Object {
                prefix = name
                    .as_deref()
                    .map_or_else(String::new, |name| [name, "."].concat());
                objects.extend(name);
            } else if let Some(name) = name {
                room = room.and_then(|room| room.checked_sub(prefix.len() + name.len()));
                columns.extend(room.map(|_| [&*prefix, &*name].concat()));
            }
            tags.extend(facts::tags(&part).filter_map(Field::text));
            let scores = highest
                .into_iter()
                .chain(facts::score(level, &part, Field::string));
            highest = scores.max_by_key(|score| score.rank);
        }
        let accessed = facts.objects().elements().map(|_| Accessed {
            objects,
            columns: room.map(|_| columns),
            tags,
        });
        Self {
            event_type: facts.event_type(Field::string),
            sensitivity: highest.map(|score| score.name),
            accessed,
            facts,
        }
    }

    /// A refused query often has no targets, so its type comes first.
    pub fn technology(&self) -> Option<Cow<'a, str>> {
        let platform = self.event_type.as_deref().and_then(facts::technology);
        let mut targets = self.facts.targets().objects();
        let of_target = || targets.find_map(|target| target.get("technology").text());
        platform.map(Cow::from).or_else(of_target)
    }
}
