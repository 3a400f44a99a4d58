//! Requests to one host: a bound on time and size, and retries after a transient failure.

use std::io::Read;
use std::time::Duration;

use flate2::read::MultiGzDecoder;
use reqwest::{Method, RequestBuilder, StatusCode, header};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::{Instant, sleep};
use uam_backoff::Backoff;
use url::Url;

use super::api::Status;
use super::error::{PlatformError, Result};

/// Before and after unpacking. Databricks stops at 25 MiB by its own count.
const BODY_BYTES: usize = 48 * 1024 * 1024;
const MESSAGE_CHARS: usize = 600;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
const RETRIES: Backoff = Backoff {
    jitter: 0.5,
    ..Backoff::REMOTE
};

/// What to do about a 429.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Throttling {
    Retry,
    /// For a poll: the statement is healthy, and its caller goes on asking until the deadline.
    Report,
}

pub(super) struct Http {
    client: reqwest::Client,
    base: Url,
    vendor: &'static str,
    /// Struck from whatever the server says.
    secrets: Vec<String>,
}

pub(super) struct Answer {
    pub status: StatusCode,
    body: Vec<u8>,
    retry_after: Option<Duration>,
    vendor: &'static str,
    secrets: Vec<String>,
}

impl Http {
    pub fn new(base: Url, vendor: &'static str, secrets: Vec<String>) -> Result<Self> {
        let client = uam_outbound::client();
        Ok(Self {
            client: client.map_err(|error| PlatformError::Failed(error.to_string()))?,
            base,
            vendor,
            secrets,
        })
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let mut url = self.base.clone();
        url.set_path(&format!("{}{path}", self.base.path().trim_end_matches('/')));
        let request = self.client.request(method, url);
        request.header(header::ACCEPT, "application/json")
    }

    /// Sends what `build` makes while it fails transiently. `build` is told whether
    /// this is a repeat.
    pub async fn send(
        &self,
        build: impl Fn(bool) -> RequestBuilder,
        throttling: Throttling,
        end: Instant,
    ) -> Result<Answer> {
        let (mut pauses, mut is_repeat) = (RETRIES, false);
        loop {
            let (cause, asked_pause) = match self.send_once(build(is_repeat), end).await {
                Ok(answer) if throttling == Throttling::Report && answer.throttled().is_some() => {
                    return Ok(answer);
                }
                Ok(answer) if answer.is_transient() => (answer.describe(), answer.retry_after),
                Err(PlatformError::Unavailable(cause)) => (cause, None),
                outcome => return outcome,
            };
            let left = end.saturating_duration_since(Instant::now());
            match pauses.next().map(|own| asked_pause.unwrap_or(own)) {
                Some(pause) if pause < left => sleep(pause).await,
                _ => return Err(PlatformError::Unavailable(cause)),
            }
            is_repeat = true;
        }
    }

    async fn send_once(&self, request: RequestBuilder, end: Instant) -> Result<Answer> {
        let timeout = REQUEST_TIMEOUT.min(end.saturating_duration_since(Instant::now()));
        let broke = |error| self.transport_error(error);
        let request = request.timeout(timeout).build().map_err(broke)?;
        let mut secrets = self.secrets.clone();
        let authorization = request.headers().get(header::AUTHORIZATION);
        let credential = authorization.and_then(|value| value.to_str().ok()?.split_once(' '));
        secrets.extend(credential.map(|(_scheme, text)| text.to_owned()));

        let mut response = self.client.execute(request).await.map_err(broke)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broke)? {
            if body.len() + chunk.len() > BODY_BYTES {
                return Err(too_large());
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Answer {
            status: response.status(),
            body: unpack(body)?,
            retry_after: uam_outbound::retry_after(&response),
            vendor: self.vendor,
            secrets,
        })
    }

    fn transport_error(&self, error: reqwest::Error) -> PlatformError {
        let host = self.base.host_str().unwrap_or_default();
        if error.is_timeout() {
            return PlatformError::Unavailable(format!("{host} did not answer in time"));
        }
        let root = uam_outbound::root_cause(error);
        PlatformError::Unavailable(format!("the connection to {host} failed: {root}"))
    }
}

/// Snowflake sends every partition but the first as gzip, whatever the request accepts.
fn unpack(body: Vec<u8>) -> Result<Vec<u8>> {
    if !body.starts_with(&GZIP_MAGIC) {
        return Ok(body);
    }
    let mut plain = Vec::new();
    let mut decoder = MultiGzDecoder::new(body.as_slice()).take(BODY_BYTES as u64 + 1);
    decoder.read_to_end(&mut plain).map_err(|error| {
        PlatformError::Unavailable(format!("a compressed answer is damaged: {error}"))
    })?;
    if plain.len() > BODY_BYTES {
        return Err(too_large());
    }
    Ok(plain)
}

fn too_large() -> PlatformError {
    PlatformError::TooLarge(format!("an answer passed {} MiB", BODY_BYTES >> 20))
}

impl Answer {
    pub fn throttled(&self) -> Option<Status> {
        let is_throttled = self.status == StatusCode::TOO_MANY_REQUESTS;
        is_throttled.then_some(Status::Throttled(self.retry_after))
    }

    /// Snowflake's 408 is a statement that ran out of time.
    fn is_transient(&self) -> bool {
        self.status != 408 && uam_outbound::is_transient(self.status.as_u16())
    }

    /// serde's own message can quote the answer, which may hold a token, so only the place is told.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.body).map_err(|error| {
            let (line, column) = (error.line(), error.column());
            PlatformError::unexpected(format!(
                "it is not the JSON that {} documents, at line {line}, column {column}",
                self.vendor
            ))
        })
    }

    /// The status, with the code and message of a JSON body. Any other body is left out.
    pub fn describe(&self) -> String {
        let mut text = format!("{} answered {}", self.vendor, self.status);
        if self.status.is_redirection() {
            return text + ", and redirects are not followed";
        }
        let body: Value = self.json().unwrap_or_default();
        let fields = [
            "code",
            "error_code",
            "error",
            "message",
            "error_description",
            "detail",
        ];
        for said in fields.iter().filter_map(|field| body[field].as_str()) {
            text = format!("{text}: {}", self.quote(said));
        }
        text
    }

    /// The server's words, fit to store and show.
    pub fn quote(&self, said: &str) -> String {
        let secrets = self.secrets.iter().filter(|secret| !secret.is_empty());
        let said = secrets.fold(said.to_owned(), |said, secret| {
            said.replace(secret, "[secret]")
        });
        let printable = |it: char| if it.is_control() { ' ' } else { it };
        said.chars().take(MESSAGE_CHARS).map(printable).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).expect("memory takes it");
        encoder.finish().expect("memory takes it")
    }

    #[test]
    fn every_gzip_member_is_read_and_a_cut_one_is_an_error() {
        let whole = [gzip(b"[1,"), gzip(b"2]")].concat();
        assert_eq!(unpack(whole.clone()).unwrap(), b"[1,2]");
        let cut = unpack(whole[..whole.len() - 4].to_vec());
        assert!(matches!(cut, Err(PlatformError::Unavailable(_))));
    }

    #[test]
    fn a_small_gzip_cannot_fill_memory() {
        let bomb = gzip(&vec![0; 1 << 20]).repeat(4096);
        assert!(matches!(unpack(bomb), Err(PlatformError::TooLarge(_))));
    }
}
