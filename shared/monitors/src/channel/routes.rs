//! Testing a channel, and sending a message again.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use uam_http::{Admin, CommonProblems, PathText, Problem, retry_if_changed};
use uam_store::Store;
use uam_store::table::Key;
use uam_tasks::{Name, found};
use utoipa::ToSchema;

use super::delivery::{Delivery, DeliveryStatus};
use super::message::Message;
use super::post::Post;
use super::settings::Channel;
use super::target::{Target, cannot_open};
use crate::alert::{is_id, new_id};
use crate::services::Services;

/// They all lie in the channel's progress, which is one item.
const MAX_SENDING: usize = 300;
const MAX_SENDING_ALERTS: usize = 5000;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Tested {
    /// The message's.
    id: String,
    http_status: u16,
}

/// Send a test message now
///
/// A failure is a 422 with the code `delivery_failed`. PagerDuty opens an incident of severity `info`.
#[utoipa::path(
    post, path = "/v1/channels/{id}/test", tag = "Channels", security(("key" = [])), params(("id" = String, Path)),
    responses(CommonProblems, (status = 200, description = "The receiver took it.", body = Tested)),
)]
pub(crate) async fn test_channel(
    State(services): State<Services>,
    admin: Admin,
    PathText(id): PathText,
) -> Result<Json<Tested>, Problem> {
    let (name, now) = (
        Name::<Channel>::new(admin.tenant(), &id),
        services.store.now(),
    );
    let channel = found(&services.store, name).await?.settings;
    let target = Target::open(&*services.vault, name, &channel.sealed_target).await;
    let message = Message {
        id: &new_id(now, 0),
        made_at: now,
        alerts: &[],
        dashboard: None,
    };
    let request = message.request(channel.channel_type, &target.map_err(cannot_open)?, now);
    let failed = |cause| Problem::invalid("delivery_failed", format!("the test failed: {cause}"));
    let reply = services.endpoints.post(request).await.map_err(failed)?;
    match reply.error() {
        Some(cause) => Err(failed(cause)),
        None => Ok(Json(Tested {
            id: message.id.to_owned(),
            http_status: reply.status,
        })),
    }
}

/// Send a message again, under the same id
#[utoipa::path(
    post, path = "/v1/channels/{id}/deliveries/{delivery}/replay", tag = "Channels", security(("key" = [])),
    params(("id" = String, Path), ("delivery" = String, Path)),
    responses(CommonProblems, (status = 202, description = "It is due now.", body = Delivery)),
)]
pub(crate) async fn replay_delivery(
    State(store): State<Store>,
    admin: Admin,
    PathText((id, delivery_id)): PathText<(String, String)>,
) -> Result<(StatusCode, Json<Delivery>), Problem> {
    let name = Name::<Channel>::new(admin.tenant(), &id);
    retry_if_changed(|| async {
        let mut state = found(&store, name).await?;
        let stored = match is_id(&delivery_id) {
            true => {
                (store.get::<Delivery>(&Key::new(name.history_partition(), &delivery_id))).await?
            }
            false => None,
        };
        let delivery = Delivery {
            status: DeliveryStatus::Pending,
            started_at: store.now(),
            ..stored.ok_or_else(|| Problem::not_found("delivery"))?.value
        };
        if !state.settings.common.enabled {
            let detail = "the channel is paused; set `enabled` to true first";
            return Err(Problem::invalid("paused", detail));
        }
        let sending = &mut state.progress.value.sending;
        sending.retain(|other| other.id != delivery.id);
        let alerts: usize = sending.iter().map(|it| it.alert_ids.len()).sum();
        if sending.len() >= MAX_SENDING || alerts >= MAX_SENDING_ALERTS {
            let detail = "too many replays are waiting; let the channel send those first";
            return Err(Problem::invalid("too_many_replays", detail));
        }
        sending.push(delivery.clone());
        let mut writes = store.wake_writes(&name.task()).await?;
        writes.push(name.history_write(&store, &delivery)?);
        state.progress.save(&store, &writes).await?;
        Ok((StatusCode::ACCEPTED, Json(delivery)))
    })
    .await
}
