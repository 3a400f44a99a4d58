//! A task as the API shows it.

use jiff::Timestamp;
use serde::Serialize;
use uam_store::{Result, Store};
use utoipa::ToSchema;

use crate::common::Common;
use crate::kind::{Kind, Name};

#[derive(Serialize)]
#[serde(bound = "")]
pub struct View<K: Kind> {
    #[serde(flatten)]
    common: Common,
    #[serde(flatten)]
    own: K::View,
    #[serde(flatten)]
    health: Health,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Health {
    /// How much later it is than its interval, and any delay, promise.
    lag_seconds: i64,
    /// Null while it is running or paused.
    #[schema(value_type = Option<String>, format = DateTime)]
    next_run_at: Option<Timestamp>,
    /// Null again once it succeeds.
    last_error: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    last_error_at: Option<Timestamp>,
    warnings: Vec<String>,
}

impl<K: Kind> View<K> {
    pub(super) async fn new(
        store: &Store,
        tenant: &str,
        settings: K,
        mut progress: K::Progress,
    ) -> Result<Self> {
        let (common, failure) = (settings.common().clone(), K::failure(&mut progress).clone());
        let next_run_at = store
            .next_run(&Name::<K>::new(tenant, &common.id).task())
            .await?;
        let status = settings.status(store, tenant, progress).await?;
        let health = Health {
            lag_seconds: status.lag.as_secs(),
            next_run_at: next_run_at.filter(|_| common.enabled),
            last_error_at: failure.as_ref().map(|failure| failure.at),
            last_error: failure.map(|failure| failure.message),
            warnings: status.warnings,
        };
        let own = status.own;
        Ok(Self {
            common,
            own,
            health,
        })
    }
}
