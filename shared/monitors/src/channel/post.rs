//! Sending one message.

use std::time::Duration;

use async_trait::async_trait;
use uam_outbound::{EndpointPolicy, retry_after, root_cause};
use url::Url;

const TIMEOUT: Duration = Duration::from_secs(15);

/// It has no `Debug`, since it holds secrets.
pub struct Request {
    pub url: Url,
    pub headers: Vec<(&'static str, String)>,
    /// JSON.
    pub body: String,
}

/// An answer's body is never read, so a channel cannot be used to read from a host.
pub struct Reply {
    pub status: u16,
    pub retry_after: Option<Duration>,
}

impl Reply {
    /// None for a success.
    pub fn error(&self) -> Option<String> {
        let meaning = match self.status {
            200..=299 => return None,
            300..=399 => ", a redirect, which is not followed",
            401 | 403 => ": it refuses the URL or the key",
            404 => ": it does not know the URL",
            410 => ": the URL is gone for good",
            429 => ": too many messages",
            _ => "",
        };
        Some(format!("the receiver answered {}{meaning}", self.status))
    }
}

#[async_trait]
pub trait Post: Send + Sync {
    /// The error says why there was no answer, and holds no secret.
    async fn post(&self, request: Request) -> Result<Reply, String>;
}

#[async_trait]
impl Post for EndpointPolicy {
    async fn post(&self, Request { url, headers, body }: Request) -> Result<Reply, String> {
        let client = self.public_client(&url);
        let client = client.map_err(|cause| format!("the URL cannot be called: {cause}"))?;
        let mut request = client.post(url).header("content-type", "application/json");
        for (name, value) in headers {
            request = request.header(name, value);
        }
        match request.body(body).timeout(TIMEOUT).send().await {
            Ok(response) => Ok(Reply {
                status: response.status().as_u16(),
                retry_after: retry_after(&response),
            }),
            Err(error) if error.is_timeout() => Err("the receiver did not answer in time".into()),
            Err(error) => Err(format!(
                "the receiver cannot be reached: {}",
                root_cause(error)
            )),
        }
    }
}
