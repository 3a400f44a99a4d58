//! What a channel has to send, and what became of it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_store::table::Key;
use uam_tasks::Failure;
use utoipa::ToSchema;

/// One message. It is stored before it is first sent, so its alerts go under no other id.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Delivery {
    /// The same on every try and replay. For one alert, it is the alert's.
    pub id: String,
    /// Several make a summary.
    pub alert_ids: Vec<String>,
    pub status: DeliveryStatus,
    pub attempts: u32,
    /// When it was made, or last replayed.
    #[schema(value_type = String, format = DateTime)]
    pub started_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub last_attempt_at: Option<Timestamp>,
    /// Of the last answer.
    pub http_status: Option<u16>,
    pub error: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum DeliveryStatus {
    /// It will be tried again.
    Pending,
    Delivered,
    /// Only a replay sends it again.
    Failed,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    pub sending: Vec<Delivery>,
    /// The receiver has asked for a pause until then.
    pub not_before: Option<Timestamp>,
    /// It has failed since the queue was last empty.
    pub had_outage: bool,
    pub delivered_alerts: u64,
    pub last_delivered_at: Option<Timestamp>,
    pub failure: Option<Failure>,
}

/// An alert that the channel has still to tell of. The item holds when it was raised.
pub fn queue_key(tenant: &str, channel: &str, alert: &str) -> Key {
    Key::new(format!("channel#queue#{tenant}#{channel}"), alert)
}
