//! The facets of search. To add one, name it in `facets!` and give its values in [`values`]: the
//! index, the query language, the API and the command line follow. The dashboard lists its own in `FACETS`.
//!
//! Any change here changes what an index holds, so raise `FORMAT` in `uam-search` with it.

use std::borrow::Cow;

use crate::catalog;
use crate::facts::{self, Facts, Level};
use crate::json::{self, Field};

/// A longer value is cut, in events and in filters alike.
const MAX_VALUE_BYTES: usize = 1024;

macro_rules! facets {
    ($($facet:ident = $name:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Facet { $($facet,)* }

        impl Facet {
            /// In the order of declaration.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$facet),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.into_iter().find(|facet| facet.name() == name)
            }
        }
    };
}

facets! {
    EventType = "eventType",
    Category = "category",
    Action = "action",
    ActionStatus = "actionStatus",
    TargetType = "targetType",
    Actor = "actor",
    Target = "target",
    Technology = "technology",
    Object = "object",
    Column = "column",
    Tag = "tag",
    Sensitivity = "sensitivity",
    ObjectColumn = "objectColumn",
    ActorName = "actorName",
}

/// An event's values, sorted and each once. A field of an unexpected shape gives none.
pub fn values<'a>(event: &Facts<'a>) -> Vec<(Facet, Cow<'a, str>)> {
    use Facet::*;
    let mut values = Vec::with_capacity(32);
    let mut add = |facet, value: Option<Cow<'a, str>>| {
        values.extend(value.map(|value| match value.len() > MAX_VALUE_BYTES {
            true => (facet, truncated(&value).to_owned().into()),
            false => (facet, value),
        }));
    };
    let event_type = event.event_type(Field::scalar);
    add(
        Category,
        event_type
            .as_deref()
            .and_then(facts::category)
            .map(Cow::from),
    );
    add(EventType, event_type.map(Cow::from));
    for facet in [Action, ActionStatus, TargetType] {
        add(facet, event.envelope.get(facet.name()).scalar());
    }
    add(Actor, event.actor.get("id").scalar());
    add(ActorName, event.actor.get("name").scalar());
    let context = event.context.get("type").scalar();
    let query_type = catalog::type_of(None, None, context.as_deref());
    add(
        Technology,
        query_type.and_then(facts::technology).map(Cow::from),
    );
    let tag = |resource: &json::Object<'a>| {
        let is_tag = resource.get("type").scalar().as_deref() == Some("TAG");
        is_tag.then(|| resource.get("name").scalar())?
    };
    for target in event.targets().objects() {
        add(Target, facts::target_name(&target, Field::scalar));
        add(Technology, target.get("technology").scalar());
        add(Tag, tag(&target));
    }
    for resource in event.envelope.get("relatedResources").objects() {
        add(Tag, tag(&resource));
    }
    let (mut object, mut highest) = (
        None,
        facts::score(Level::Query, &event.payload, Field::scalar),
    );
    for (level, part) in event.accessed() {
        let name = part.get("name").scalar();
        if level == Level::Column {
            let names = object.as_deref().map(truncated).zip(name.as_deref());
            add(
                ObjectColumn,
                names.map(|(object, column)| [object, column].join(".").into()),
            );
            add(Column, name);
        } else {
            add(Object, name.clone());
            object = name;
        }
        facts::tags(&part).for_each(|tag| add(Tag, tag.scalar()));
        let scores = highest
            .into_iter()
            .chain(facts::score(level, &part, Field::scalar));
        highest = scores.max_by_key(|score| (score.rank, score.level));
    }
    add(Sensitivity, highest.map(|score| score.name));
    values.sort_unstable();
    values.dedup();
    values
}

pub fn truncated(value: &str) -> &str {
    &value[..value.floor_char_boundary(MAX_VALUE_BYTES)]
}

/// Whether [`truncated`] may have given this from a longer value.
pub fn may_be_truncated(value: &str) -> bool {
    value.len() + 4 > MAX_VALUE_BYTES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_values_are_read_as_stored_indexes_hold_them() {
        let scored = |name| format!(r#""securityProfile":{{"sensitivity":{{"score":"{name}"}}}}"#);
        let (own, column) = (scored("LOW"), scored("HIGH"));
        let json = format!(
            r#"{{"type":7,"action":[],"targets":[{{"name":{{}},"id":1}},2],"auditPayload":{{{own},
            "technologyContext":{{"type":"TrinoContext"}},
            "objectsAccessed":[{{"name":"","columns":[{{"name":true,{column}}}]}}]}}}}"#
        );
        let found = values(&Facts::read(&json)).into_iter();
        let found = found.map(|(facet, value)| format!("{}={value}", facet.name()));
        assert_eq!(
            found.collect::<Vec<_>>().join(" "),
            "eventType=7 target=1 technology=STARBURST_TRINO column=true sensitivity=LOW"
        );
    }
}
