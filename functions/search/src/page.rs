//! Events within an answer, which has to fit what Lambda lets a function return.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::{Serialize, Serializer};
use uam_http::Problem;

use crate::error::SearchError;

/// Lambda's limit is 6 MB. The largest event counts 4 MiB at worst, so one always fits.
pub(crate) const MAX_EVENTS_SIZE: usize = 4_400_000;
pub(crate) const MAX_COUNTS_SIZE: usize = 1_500_000;

/// Events to be pasted into an answer as text, since serde_json has no type that holds them all.
#[derive(Default)]
pub(crate) struct Page {
    pub events: Vec<String>,
    size: usize,
}

impl Page {
    /// False if the event does not fit.
    pub fn push(&mut self, json: String) -> bool {
        self.size += size_as_sent(&json);
        let fits = self.size <= MAX_EVENTS_SIZE;
        if fits {
            self.events.push(json);
        }
        fits
    }

    /// What this page leaves of an answer.
    pub fn room(&self) -> usize {
        MAX_COUNTS_SIZE + MAX_EVENTS_SIZE.saturating_sub(self.size)
    }

    /// `answer` holds this page under `key`, as its only null of that name. The rest may take `room`.
    pub fn answer_within(
        &self,
        key: &str,
        answer: &impl Serialize,
        room: usize,
    ) -> Result<Response, Problem> {
        let answer = serde_json::to_string(answer).map_err(Problem::internal)?;
        if size_as_sent(&answer) > room {
            return Err(SearchError::TooManyCounts.into());
        }
        let events = format!("\"{key}\":[{}]", self.events.join(","));
        let body = answer.replacen(&format!("\"{key}\":null"), &events, 1);
        Ok(([(CONTENT_TYPE, "application/json")], body).into_response())
    }
}

impl Serialize for Page {
    /// Only keeps the page's place.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

/// Lambda counts a body as it travels: inside a JSON string, escaped or in base64.
pub(crate) fn size_as_sent(json: &str) -> usize {
    let escapes = json.bytes().filter(|byte| matches!(byte, b'"' | b'\\'));
    json.len() + escapes.count().max(json.len() / 3)
}
