//! Respells an event's times, status and action where they can mean only one thing. No other byte
//! of the event changes.

use serde::Deserialize;
use serde_json::value::RawValue;
use uam_model::catalog;

use super::Item;
use super::time::{self, Unclear};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Spellings<'a> {
    #[serde(borrow)]
    action: Option<&'a RawValue>,
    #[serde(borrow)]
    action_status: Option<&'a RawValue>,
    #[serde(borrow)]
    event_timestamp: Option<&'a RawValue>,
    #[serde(borrow)]
    received_timestamp: Option<&'a RawValue>,
}

/// A note for each change and then the event, or else why it is rejected. What is wrong in other
/// ways is left for the model's own check to name.
pub(super) fn tidy(mut json: String, assume_utc: bool) -> Vec<Item> {
    let Ok(found) = serde_json::from_str::<Spellings>(&json) else {
        return vec![Item::Record(json)];
    };
    let fields = [
        ("action", found.action),
        ("actionStatus", found.action_status),
        ("eventTimestamp", found.event_timestamp),
        ("receivedTimestamp", found.received_timestamp),
    ];
    let (mut items, mut changes) = (Vec::new(), Vec::new());
    for (name, raw) in fields {
        let Some(raw) = raw.map(RawValue::get) else {
            continue;
        };
        let text = serde_json::from_str(raw).unwrap_or_else(|_| raw.to_owned());
        let standard = match name {
            "action" => action(&text),
            "actionStatus" => status(&text),
            _ => match time::respell(&text, assume_utc) {
                Err(Unclear::NoZone) if name == "eventTimestamp" => {
                    let advice = "add Z or an offset, or pass --assume-utc";
                    let cause =
                        format!("`{name}` is {raw}, which has no offset from UTC; {advice}");
                    return vec![Item::Rejected(cause)];
                }
                respelled => respelled.ok(),
            },
        };
        if let Some(standard) = standard.filter(|standard| *standard != text) {
            let topic = format!("tidied the spelling of `{name}`");
            let detail = format!("{raw} became \"{standard}\"");
            items.push(Item::Note { topic, detail });
            let start = raw.as_ptr().addr() - json.as_ptr().addr();
            changes.push((start..start + raw.len(), standard));
        }
    }
    changes.sort_by_key(|(span, _)| span.start);
    for (span, standard) in changes.into_iter().rev() {
        json.replace_range(span, &format!("\"{standard}\""));
    }
    items.push(Item::Record(json));
    items
}

/// Only the catalogue's actions have a standard spelling. A sender's own stay as they are.
fn action(text: &str) -> Option<String> {
    let capitals = text.trim().to_ascii_uppercase().replace([' ', '-'], "_");
    let is_known = catalog::all().iter().any(|known| known.action == capitals);
    is_known.then_some(capitals)
}

fn status(text: &str) -> Option<String> {
    let standard = match &*text.trim().to_ascii_uppercase() {
        "SUCCESS" | "SUCCEEDED" | "SUCCESSFUL" => "SUCCESS",
        "FAILURE" | "FAILED" | "FAIL" => "FAILURE",
        "UNAUTHORIZED" | "UNAUTHORISED" => "UNAUTHORIZED",
        _ => return None,
    };
    Some(standard.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_respelled_values_change() {
        let event = |time: &str, status: &str, action: &str| {
            format!(
                r#"{{"n":1.10e999,"eventTimestamp": {time} ,"é":"\u00e9\ud800",
                "actionStatus":"{status}","auditPayload":{{"action":"create"}},"action":"{action}"}}"#
            )
        };
        let items = tidy(event("1767323045678", " Failed", "tag apply"), false);
        let expected = event("\"2026-01-02T03:04:05.678Z\"", "FAILURE", "TAG_APPLY");
        let [
            Item::Note { .. },
            Item::Note { .. },
            Item::Note { detail, .. },
            Item::Record(json),
        ] = &items[..]
        else {
            panic!("{items:?}");
        };
        assert_eq!(*json, expected);
        assert_eq!(detail, "1767323045678 became \"2026-01-02T03:04:05.678Z\"");
    }

    #[test]
    fn what_is_standard_or_unclear_is_left_alone() {
        for json in [
            r#"{"action":"brew tea","actionStatus":"denied","eventTimestamp":"01/02/2026"}"#,
            r#"{"action":"\u0043REATE","receivedTimestamp":"2026-01-02 03:04:05"}"#,
            r#"{"action":"create","action":"delete"}"#,
        ] {
            let items = tidy(json.to_owned(), false);
            assert!(
                matches!(&items[..], [Item::Record(same)] if same == json),
                "{items:?}"
            );
        }
    }
}
