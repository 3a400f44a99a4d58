//! A webhook's receiver, and stand-ins for Slack, Teams and PagerDuty that refuse what their
//! vendors say that they refuse.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use serde_json::{Value, json};

use crate::{eventually, proxy};

pub const TYPES: [&str; 4] = ["webhook", "slack", "teams", "pagerduty"];
pub const URL_SECRET: &str = "made-up-url-secret";
pub const ROUTING_KEY: &str = "made0up0routing0key0000000000000";
/// In place of a status: the request is never answered.
pub const HANG: u16 = 0;

#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    state: Arc<Mutex<Inboxes>>,
}

#[derive(Default)]
struct Inboxes {
    received: BTreeMap<String, Vec<Received>>,
    scripts: BTreeMap<String, VecDeque<u16>>,
}

#[derive(Debug, Clone)]
pub struct Received {
    pub headers: BTreeMap<String, String>,
    pub text: String,
    pub json: Value,
    pub status: u16,
    pub at: Instant,
}

impl Receiver {
    pub async fn start() -> Self {
        let state = Arc::<Mutex<Inboxes>>::default();
        let router = Router::new().route("/{type}/{secret}", axum::routing::post(receive));
        let url = proxy::serve(router.with_state(state.clone())).await;
        Self { url, state }
    }

    /// The body that makes a channel of this type.
    pub fn channel(&self, channel_type: &str) -> Value {
        let url = format!("{}/{channel_type}/{URL_SECRET}", self.url);
        let key = (channel_type == "pagerduty").then_some(ROUTING_KEY);
        json!({"type": channel_type, "url": url, "routingKey": key})
    }

    /// The next answers. A 429 asks for a pause of 3 seconds.
    pub fn script(&self, channel_type: &str, statuses: &[u16]) {
        let statuses = statuses.iter().copied().collect();
        lock(&self.state)
            .scripts
            .insert(channel_type.into(), statuses);
    }

    pub fn received(&self, channel_type: &str) -> Vec<Received> {
        let received = lock(&self.state).received.get(channel_type).cloned();
        received.unwrap_or_default()
    }

    /// Waits for at least `count` requests.
    pub async fn first(&self, channel_type: &str, count: usize) -> Vec<Received> {
        let enough = async || Some(self.received(channel_type)).filter(|it| it.len() >= count);
        eventually(&format!("{channel_type} has {count} requests"), enough).await
    }
}

fn lock(state: &Mutex<Inboxes>) -> MutexGuard<'_, Inboxes> {
    state.lock().expect("no panic")
}

async fn receive(
    State(state): State<Arc<Mutex<Inboxes>>>,
    Path((channel_type, _)): Path<(String, String)>,
    headers: HeaderMap,
    text: String,
) -> impl IntoResponse {
    let json: Value = serde_json::from_str(&text).unwrap_or_default();
    let usual = match channel_type.as_str() {
        _ if headers["content-type"] != "application/json" => 415,
        "slack" => slack(&json),
        "teams" => teams(&json, text.len()),
        "pagerduty" => pagerduty(&json, text.len()),
        _ if text.len() > 20_000 => 413,
        _ => 204,
    };
    let status = {
        let mut inboxes = lock(&state);
        let scripted = inboxes.scripts.get_mut(&channel_type);
        let status = scripted.and_then(VecDeque::pop_front).unwrap_or(usual);
        let headers = headers.iter();
        let headers =
            headers.map(|(name, it)| (name.to_string(), it.to_str().expect("ASCII").into()));
        inboxes
            .received
            .entry(channel_type)
            .or_default()
            .push(Received {
                headers: headers.collect(),
                text,
                json,
                status,
                at: Instant::now(),
            });
        status
    };
    if status == HANG {
        std::future::pending::<()>().await;
    }
    let header = match status {
        429 => ("retry-after", "3"),
        _ => ("location", "/elsewhere/path"),
    };
    (StatusCode::from_u16(status).expect("a status"), [header])
}

fn holds(text: &Value, characters: usize) -> bool {
    (text.as_str()).is_some_and(|text| (1..=characters).contains(&text.chars().count()))
}

fn slack(body: &Value) -> u16 {
    let is_block = |block: &Value| match block["type"].as_str() {
        Some("section") => {
            let text = &block["text"];
            holds(&text["text"], 3000) && (text["type"] == "plain_text" || text["type"] == "mrkdwn")
        }
        other => other == Some("divider"),
    };
    let blocks = body["blocks"].as_array().map_or(&[][..], Vec::as_slice);
    match holds(&body["text"], 40_000) && blocks.len() <= 50 && blocks.iter().all(is_block) {
        true => 200,
        false => 400,
    }
}

fn teams(body: &Value, bytes: usize) -> u16 {
    let (attachment, card) = (&body["attachments"][0], &body["attachments"][0]["content"]);
    let is_card = body["type"] == "message"
        && attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
        && card["type"] == "AdaptiveCard"
        && card["version"].is_string()
        && card["body"].as_array().is_some_and(|it| !it.is_empty());
    match (bytes > 28_000, is_card) {
        (true, _) => 413,
        (_, true) => 202,
        _ => 400,
    }
}

fn pagerduty(body: &Value, bytes: usize) -> u16 {
    let payload = &body["payload"];
    let is_event = body["routing_key"] == ROUTING_KEY
        && body["event_action"] == "trigger"
        && holds(&body["dedup_key"], 255)
        && holds(&payload["summary"], 1024)
        && holds(&payload["source"], 255)
        && ["info", "warning", "error", "critical"]
            .iter()
            .any(|it| payload["severity"] == *it);
    if is_event && bytes <= 512_000 {
        202
    } else {
        400
    }
}
