//! Serializes an event within the size limit: it is cut and marked, never lost.

use serde_json::Value;
use uam_model::limits::MAX_EVENT_BYTES;

/// Leaves room for `tenantId` and `receivedTimestamp`.
const MAX_BYTES: usize = MAX_EVENT_BYTES - 1024;

/// Ever tighter limits on a string's bytes and a list's length. Text gives way before lists do,
/// since the objects matter most. The last fits whatever the event holds.
const LIMITS: [(usize, usize); 9] = [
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

pub(crate) fn serialize(mut event: Value) -> String {
    remove_unknown(&mut event);
    let mut json = event.to_string();
    for (bytes, length) in LIMITS {
        if json.len() <= MAX_BYTES {
            break;
        }
        event["auditPayload"]["truncated"] = true.into();
        cut(&mut event, bytes, length);
        json = event.to_string();
    }
    json
}

/// What is unknown is absent, rather than null or an empty object.
fn remove_unknown(value: &mut Value) {
    match value {
        Value::Array(elements) => elements.iter_mut().for_each(remove_unknown),
        Value::Object(members) => members.retain(|_, member| {
            remove_unknown(member);
            !member.is_null() && !member.as_object().is_some_and(|it| it.is_empty())
        }),
        _ => {}
    }
}

fn cut(value: &mut Value, bytes: usize, length: usize) {
    match value {
        Value::String(text) => text.truncate(text.floor_char_boundary(bytes)),
        Value::Array(elements) => {
            elements.truncate(length);
            elements.iter_mut().for_each(|it| cut(it, bytes, length));
        }
        Value::Object(members) => members.values_mut().for_each(|it| cut(it, bytes, length)),
        _ => {}
    }
}
