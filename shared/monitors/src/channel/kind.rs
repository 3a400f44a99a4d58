//! How a channel is made, changed and shown.

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uam_http::Problem;
use uam_keyring::Secret;
use uam_store::table::Range;
use uam_store::{Result, Store, TaskKind};
use uam_tasks::{Common, Edit, Edited, Interval, Kind, Name, Spec, Status};
use utoipa::ToSchema;

use super::delivery::{Delivery, Progress, queue_key};
use super::settings::{Channel, ChannelType};
use super::target::{Target, cannot_open};
use crate::services::Services;

const MAX_COUNTED: usize = 1000;
/// A new alert waits for the next tick.
const USUAL_WAIT: SignedDuration = SignedDuration::from_mins(2);

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct NewChannel {
    #[serde(rename = "type")]
    channel_type: ChannelType,
    /// A public HTTPS host, or one that the operator allows. PagerDuty needs one only outside the US.
    url: Option<Secret>,
    /// PagerDuty's integration key.
    routing_key: Option<Secret>,
    #[schema(max_length = 200)]
    name: Option<String>,
    /// True unless told.
    enabled: Option<bool>,
    /// How often its queue is looked at unprompted: `EVERY_HOUR` unless told. Alerts are sent at once.
    interval: Option<Interval>,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ChannelChange {
    /// For PagerDuty, give `routingKey` with it.
    url: Option<Secret>,
    routing_key: Option<Secret>,
    #[schema(max_length = 200)]
    name: Option<String>,
    /// Alerts wait while it is paused.
    enabled: Option<bool>,
    interval: Option<Interval>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChannelView {
    #[serde(rename = "type")]
    channel_type: ChannelType,
    host: String,
    /// A webhook's signing secret, in the answer to its creation only.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
    /// Counted up to 1,000.
    pending_alerts: usize,
    delivered_alerts: u64,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_delivered_at: Option<Timestamp>,
}

#[async_trait]
impl Kind for Channel {
    const SPEC: Spec = Spec {
        task: TaskKind::Notify,
        title: "Channel",
        record: "Delivery",
        settings_prefix: "channel#settings",
        progress_prefix: "channel#progress",
        history_prefix: "channel#delivery",
        too_many: "too_many_channels",
        about_create: "Create a channel\n\n\
            Nothing is sent yet. A webhook's `secret` is in this answer only.",
        about_update: "Change or pause a channel",
        about_delete: "Delete a channel, and drop what it has not sent",
    };

    type Progress = Progress;
    type Record = Delivery;
    type New = NewChannel;
    type Change = ChannelChange;
    type View = ChannelView;
    type Services = Services;

    uam_tasks::common_fields!();

    fn retry_pauses(_: Interval) -> (SignedDuration, SignedDuration) {
        (SignedDuration::from_secs(2), SignedDuration::from_mins(15))
    }

    fn audit_details(&self, _: &Progress) -> Value {
        json!({"type": self.channel_type, "host": self.host})
    }

    fn record_key(delivery: &Delivery) -> String {
        delivery.id.clone()
    }

    async fn create(
        services: &Services,
        name: Name<'_, Self>,
        common: Common,
        new: NewChannel,
    ) -> Result<(Self, Progress), Problem> {
        let given = (new.url, new.routing_key);
        let target = Target::new(new.channel_type, given, None, &services.endpoints)?;
        let channel = Self {
            common,
            channel_type: new.channel_type,
            host: target.host(),
            sealed_target: target.seal(&*services.vault, name).await?,
            new_secret: target.secret(),
        };
        Ok((channel, Progress::default()))
    }

    async fn change(
        &self,
        services: &Services,
        name: Name<'_, Self>,
        change: ChannelChange,
    ) -> Result<Edit<Self>, Problem> {
        let mut moved = None;
        if change.url.is_some() || change.routing_key.is_some() {
            let old = Target::open(&*services.vault, name, &self.sealed_target).await;
            let (given, old) = ((change.url, change.routing_key), old.map_err(cannot_open)?);
            let target = Target::new(self.channel_type, given, Some(old), &services.endpoints)?;
            moved = Some((target.host(), target.seal(&*services.vault, name).await?));
        }
        let starts_afresh = moved.is_some() || change.enabled == Some(true);
        Ok(Box::new(move |channel, progress| {
            if let Some(moved) = moved.clone() {
                (channel.host, channel.sealed_target) = moved;
            }
            if starts_afresh {
                (progress.failure, progress.not_before) = (None, None);
            }
            Edited {
                details: json!({"credentialsChanged": moved.is_some()}),
                writes_progress: starts_afresh,
            }
        }))
    }

    async fn status(
        self,
        store: &Store,
        tenant: &str,
        progress: Progress,
    ) -> Result<Status<ChannelView>> {
        let queue = Range {
            limit: MAX_COUNTED,
            ..Range::all(queue_key(tenant, &self.common.id, "").partition)
        };
        let queue = store.list::<Timestamp>(queue).await?;
        let waited = queue.first().map(|it| store.now().duration_since(it.value));
        let sending = progress.sending.iter().map(|it| it.alert_ids.len());
        Ok(Status {
            lag: (waited.unwrap_or_default() - USUAL_WAIT).max(SignedDuration::ZERO),
            warnings: Vec::new(),
            own: ChannelView {
                channel_type: self.channel_type,
                host: self.host,
                secret: self.new_secret.map(|secret| secret.expose().to_owned()),
                pending_alerts: queue.len().max(sending.sum()),
                delivered_alerts: progress.delivered_alerts,
                last_delivered_at: progress.last_delivered_at,
            },
        })
    }
}
