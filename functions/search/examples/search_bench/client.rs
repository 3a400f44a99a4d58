//! One search function, called through its routes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::ensure;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::Value;
use tower::ServiceExt;
use uam_blobs::FolderStorage;
use uam_search::Limits;
use uam_store::Store;

use crate::slow_storage::SlowStorage;

/// As in the template.
const CACHE_BYTES: u64 = 1536 << 20;
pub const FIVE_FACETS: &str = "limit=50&facet=eventType,actionStatus,actor,object,column";

pub struct Client {
    pub storage: Arc<SlowStorage>,
    router: Router,
    key: String,
}

impl Client {
    pub fn cold(store: &Store, folder: &FolderStorage, key: &str) -> Self {
        let storage = Arc::new(SlowStorage::new(folder.clone()));
        let limits = Limits {
            cache_bytes: CACHE_BYTES,
            ..Limits::default()
        };
        let router = uam_search::router(store.clone(), storage.clone(), limits);
        Self {
            storage,
            router,
            key: key.to_owned(),
        }
    }

    /// Fails unless the answer is complete.
    pub async fn call(&self, method: &str, uri: &str) -> anyhow::Result<(Value, Duration)> {
        let request = Request::builder().method(method).uri(uri);
        let request = request.header("authorization", format!("Bearer {}", self.key));
        let start = Instant::now();
        let response = self
            .router
            .clone()
            .oneshot(request.body(Body::empty())?)
            .await?;
        let (status, body) = (
            response.status(),
            to_bytes(response.into_body(), usize::MAX).await?,
        );
        let (time, answer): (_, Value) = (start.elapsed(), serde_json::from_slice(&body)?);
        ensure!(
            status.is_success() && answer["partial"] != true,
            "{uri} gave {answer}"
        );
        Ok((answer, time))
    }
}

pub fn keyword_search(query: &str) -> String {
    let query: String = url::form_urlencoded::byte_serialize(query.as_bytes()).collect();
    format!("/v1/events?q={query}&{FIVE_FACETS}")
}

/// By nearest rank, in milliseconds.
pub fn percentile(times: &[Duration], percent: usize) -> f64 {
    let mut times = times.to_vec();
    times.sort_unstable();
    milliseconds(times[(times.len() * percent).div_ceil(100) - 1])
}

pub fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 10_000.0).round() / 10.0
}
