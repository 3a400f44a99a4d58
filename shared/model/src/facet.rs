//! The facets of search. To add one, name it in `facets!` and give its values in [`values`]: the
//! index, the query language, the API and the command line follow.
//!
//! Any change here changes what an index holds, so raise `FORMAT` in `uam-search` with it.

use std::collections::BTreeSet;

use crate::catalog;
use crate::facts::{self, Facts, Level};
use crate::json::Field;

/// A longer value is cut, in events and in filters alike.
const MAX_VALUE_BYTES: usize = 1024;

macro_rules! facets {
    ($($facet:ident = $name:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
}

/// An event's values, each once. A field of an unexpected shape gives none.
pub fn values(event: &Facts) -> BTreeSet<(Facet, String)> {
    use Facet::*;
    let mut values = BTreeSet::new();
    let mut add = |facet, value: Option<&str>| {
        values.extend(value.map(|value| (facet, truncated(value).to_owned())));
    };
    let event_type = event.event_type(Field::scalar);
    add(EventType, event_type.as_deref());
    add(Category, event_type.as_deref().and_then(facts::category));
    for facet in [Action, ActionStatus, TargetType] {
        add(facet, event.envelope.get(facet.name()).scalar().as_deref());
    }
    add(Actor, event.actor.get("id").scalar().as_deref());
    for name in event.target_names(Field::scalar) {
        add(Target, Some(&name));
    }
    let context = event.context.get("type").scalar();
    let query_type = catalog::type_of(None, None, context.as_deref());
    add(Technology, query_type.and_then(facts::technology));
    for target in event.targets().objects() {
        add(Technology, target.get("technology").scalar().as_deref());
    }
    let related = event.envelope.get("relatedResources").objects();
    for resource in event.targets().objects().chain(related) {
        if resource.get("type").scalar().as_deref() == Some("TAG") {
            add(Tag, resource.get("name").scalar().as_deref());
        }
    }
    for (level, part) in event.accessed() {
        let is_column = level == Level::Column;
        let facet = if is_column { Column } else { Object };
        add(facet, part.get("name").scalar().as_deref());
        facts::tags(&part).for_each(|tag| add(Tag, tag.scalar().as_deref()));
    }
    let scores = event.scores(Field::scalar);
    let highest = scores.max_by_key(|score| (score.rank, score.level));
    add(Sensitivity, highest.map(|score| score.name).as_deref());
    values
}

pub fn truncated(value: &str) -> &str {
    &value[..value.floor_char_boundary(MAX_VALUE_BYTES)]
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
