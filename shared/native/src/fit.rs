//! Serializes an event within the size limit: it is cut and marked, never lost.
//!
//! A `Value` takes up to fifty times the room of its text. So a list that may be long is made with
//! [`list`], which turns each element into text and cuts as it goes.

use serde_json::{Value, json};
use uam_model::json::Field;
use uam_model::limits::MAX_EVENT_BYTES;

use crate::json::children;

/// Leaves room for `tenantId` and `receivedTimestamp`.
const MAX_BYTES: usize = MAX_EVENT_BYTES - 1024;

/// On a string's bytes and a list's length.
type Limit = (usize, usize);

/// Ever tighter. Text gives way before lists do, since the objects matter most. The last fits
/// whatever the event holds.
const LIMITS: [Limit; 9] = [
    (1536 * 1024, usize::MAX),
    (1024 * 1024, usize::MAX),
    (256 * 1024, usize::MAX),
    (64 * 1024, usize::MAX),
    (64 * 1024, 4000),
    (16 * 1024, 1000),
    (4 * 1024, 100),
    (1024, 20),
    (256, 4),
];

/// The keys of what [`list`] gives. An event's own keys never come from a record.
const LIST_TEXT: &str = "\0text";
const LIST_IS_CUT: &str = "\0cut";

/// Also gives whether a list may have lost elements.
pub(crate) fn serialize(mut event: Value) -> (String, bool) {
    let mut text = Text::of(&event);
    if text.is_cut || text.json.len() > MAX_BYTES {
        event["auditPayload"]["truncated"] = true.into();
        text = Text::of(&event);
    }
    let (mut json, mut has_short_lists) = (text.json, text.is_cut);
    for limit in LIMITS {
        if json.len() > MAX_BYTES {
            json = cut(&json, limit);
            has_short_lists |= limit.1 < usize::MAX;
        }
    }
    (json, has_short_lists)
}

/// A list for [`serialize`], which is cut only if it alone is too large for an event. Every
/// element is drawn, even those that are left out.
pub(crate) fn list(elements: impl IntoIterator<Item = Value>) -> Value {
    let (mut limits, mut limit) = (LIMITS.into_iter(), None::<Limit>);
    let (mut list, mut count) = (Text::default(), 0);
    list.json.push('[');
    for element in elements {
        if limit.is_some_and(|(_, length)| count >= length) {
            continue;
        }
        let element = Text::of(&element);
        list.separate();
        match limit {
            Some(limit) => push_cut(&element.json, limit, &mut list.json),
            None => list.json.push_str(&element.json),
        }
        list.is_cut |= element.is_cut;
        count += 1;
        while list.json.len() > MAX_BYTES
            && let Some(tighter) = limits.next()
        {
            list.json.push(']');
            list.json = cut(&list.json, tighter);
            list.json.pop();
            (limit, list.is_cut) = (Some(tighter), true);
        }
    }
    list.json.push(']');
    json!({LIST_TEXT: list.json, LIST_IS_CUT: list.is_cut})
}

/// Like [`list`], but absent if it is empty.
pub(crate) fn unless_empty(elements: impl IntoIterator<Item = Value>) -> Value {
    let mut elements = elements.into_iter().peekable();
    match elements.peek() {
        Some(_) => list(elements),
        None => Value::Null,
    }
}

#[derive(Default)]
struct Text {
    json: String,
    is_cut: bool,
}

impl Text {
    fn of(value: &Value) -> Self {
        let mut text = Self::default();
        text.push(value);
        text
    }

    fn push(&mut self, value: &Value) {
        if let Some(list) = value[LIST_TEXT].as_str() {
            self.is_cut |= value[LIST_IS_CUT] == true;
            return self.json.push_str(list);
        }
        match value {
            Value::Array(elements) => {
                self.json.push('[');
                for element in elements {
                    self.separate();
                    self.push(element);
                }
                self.json.push(']');
            }
            Value::Object(members) => {
                self.json.push('{');
                for (key, member) in members.iter().filter(|(_, it)| !is_unknown(it)) {
                    self.separate();
                    push_string(key, &mut self.json);
                    self.json.push(':');
                    self.push(member);
                }
                self.json.push('}');
            }
            Value::String(text) => push_string(text, &mut self.json),
            scalar => self.json.push_str(&scalar.to_string()),
        }
    }

    fn separate(&mut self) {
        if !self.json.ends_with(['[', '{']) {
            self.json.push(',');
        }
    }
}

/// What is unknown is absent, rather than null or an empty object.
fn is_unknown(value: &Value) -> bool {
    let members = value.as_object();
    value.is_null() || members.is_some_and(|members| members.values().all(is_unknown))
}

fn push_string(text: &str, json: &mut String) {
    json.push_str(&serde_json::to_string(text).unwrap_or_default());
}

fn cut(json: &str, limit: Limit) -> String {
    let mut output = String::new();
    push_cut(json, limit, &mut output);
    output
}

fn push_cut(json: &str, limit: Limit, output: &mut String) {
    let (bytes, length) = limit;
    // No string in it is too long, and each element of a list takes two bytes.
    if json.len() <= bytes && json.len() / 2 <= length {
        return output.push_str(json);
    }
    let (separators, count, end) = match json.as_bytes().first() {
        Some(b'[') => ([',', ','], length, ']'),
        Some(b'{') => ([',', ':'], usize::MAX, '}'),
        _ => {
            return match Field::new(json).string() {
                Some(text) => push_string(&text[..text.floor_char_boundary(bytes)], output),
                None => output.push_str(json),
            };
        }
    };
    output.push_str(&json[..1]);
    for (place, child) in children(&json[1..]).take(count).enumerate() {
        output.extend((place > 0).then_some(separators[place % 2]));
        push_cut(child, limit, output);
    }
    output.push(end);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(list: Value) -> Value {
        let (json, _) = serialize(json!({"auditPayload": {"list": list, "none": {"known": null}}}));
        serde_json::from_str::<Value>(&json).unwrap()["auditPayload"].take()
    }

    #[test]
    fn a_list_that_fits_is_whole() {
        let elements = [
            json!({"a": "[\"{", "b": [null, {}]}),
            json!("é,"),
            json!(1.5),
        ];
        assert_eq!(stored(list(elements.clone())), json!({"list": elements}));
    }

    #[test]
    fn a_list_is_cut_as_it_is_made_and_its_neighbours_are_kept() {
        let name = |number| json!({"name": format!("{number:0>200}")});
        let object = |columns: usize| json!({"columns": list((0..columns).map(name))});
        let objects = list([20_000, 2].map(object));
        assert!(objects[LIST_TEXT].as_str().unwrap().len() <= MAX_BYTES);
        let columns = |count: usize| json!({"columns": (0..count).map(name).collect::<Value>()});
        let expected = json!({"list": [columns(4000), columns(2)], "truncated": true});
        assert!(stored(objects) == expected);
    }
}
