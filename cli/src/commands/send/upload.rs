//! Gets one batch of records to the service, with retries.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, anyhow};
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use indicatif::ProgressBar;
use reqwest::Method;
use reqwest::header::{CONTENT_ENCODING, CONTENT_TYPE};
use serde::Deserialize;
use uam_backoff::Backoff;

use crate::client::{Client, refusal};
use crate::files::{Source, say};

/// A service that has never answered is more likely mistyped than busy.
const RETRIES_UNTIL_REACHED: u32 = 3;

const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Receipt {
    pub accepted: u64,
    pub duplicates: u64,
    pub ignored: u64,
    #[serde(default)]
    pub ignored_reasons: BTreeMap<String, u64>,
    pub rejected: Vec<Rejected>,
    #[serde(default)]
    pub warnings: Vec<Warning>,
}

#[derive(Deserialize)]
pub(super) struct Warning {
    /// Of the first record that it applies to.
    pub index: usize,
    pub message: String,
    pub count: u64,
}

#[derive(Deserialize)]
pub(super) struct Rejected {
    pub index: usize,
    pub message: String,
}

impl Receipt {
    /// Adds the receipt for the records from index `first` on.
    pub fn add(&mut self, other: Self, first: usize) {
        self.accepted += other.accepted;
        self.duplicates += other.duplicates;
        self.ignored += other.ignored;
        for (reason, count) in other.ignored_reasons {
            *self.ignored_reasons.entry(reason).or_default() += count;
        }
        for mut warning in other.warnings {
            warning.index += first;
            self.warnings.push(warning);
        }
        for Rejected { index, message } in other.rejected {
            let index = first + index;
            self.rejected.push(Rejected { index, message });
        }
    }
}

enum Failure {
    TooLarge(anyhow::Error),
    /// With the wait that the service asked for.
    Transient(anyhow::Error, Option<Duration>),
    Permanent(anyhow::Error),
}

pub(super) struct Uploader {
    client: Client,
    route: &'static [&'static str],
    retries: u32,
    progress: ProgressBar,
    has_reached: AtomicBool,
}

impl Uploader {
    pub fn new(client: Client, source: Source, retries: u32, progress: ProgressBar) -> Self {
        let route: &[&str] = match source {
            Source::Uam => &["v1", "events"],
            Source::Snowflake => &["v1", "ingest", "snowflake"],
            Source::Databricks => &["v1", "ingest", "databricks"],
            Source::Trino => &["v1", "ingest", "trino"],
            Source::Openlineage => &["api", "v1", "lineage"],
        };
        let has_reached = AtomicBool::new(false);
        Self {
            client,
            route,
            retries,
            progress,
            has_reached,
        }
    }

    /// What is refused as too large goes again in halves, until one record alone is to blame.
    pub async fn upload(&self, records: &[&str]) -> anyhow::Result<Receipt> {
        let mut total = Receipt::default();
        let mut waiting = vec![(0, records)];
        while let Some((first, part)) = waiting.pop().filter(|(_, part)| !part.is_empty()) {
            match self.post_with_retries(pack(part)?).await {
                Ok(receipt) => total.add(receipt, first),
                Err(Failure::TooLarge(error)) if part.len() == 1 => {
                    let message = format!("the record is too large to send: {error}");
                    total.rejected.push(Rejected {
                        index: first,
                        message,
                    });
                }
                Err(Failure::TooLarge(_)) => {
                    let (front, back) = part.split_at(part.len() / 2);
                    waiting.extend([(first + front.len(), back), (first, front)]);
                }
                Err(Failure::Transient(error, _) | Failure::Permanent(error)) => return Err(error),
            }
        }
        Ok(total)
    }

    async fn post_with_retries(&self, body: Bytes) -> Result<Receipt, Failure> {
        let backoff = Backoff {
            jitter: 1.0,
            retries: self.retries,
            ..Backoff::REMOTE
        };
        for (pause, retried) in backoff.zip(0..) {
            let outcome = self.post(body.clone()).await;
            let may_retry =
                retried < RETRIES_UNTIL_REACHED || self.has_reached.load(Ordering::Relaxed);
            let (Err(Failure::Transient(error, asked)), true) = (&outcome, may_retry) else {
                return outcome;
            };
            let wait = pause.max(asked.unwrap_or_default()).min(LONGEST_WAIT);
            say(
                &self.progress,
                format_args!("{error:#}; trying again in {wait:.1?}"),
            );
            tokio::time::sleep(wait).await;
        }
        self.post(body).await
    }

    async fn post(&self, body: Bytes) -> Result<Receipt, Failure> {
        let request = self.client.request(Method::POST, self.route).body(body);
        // API Gateway would mangle gzip that is typed as JSON or text.
        let request = request.header(CONTENT_TYPE, "application/x-ndjson");
        let response = request.header(CONTENT_ENCODING, "gzip").send().await;
        let response = response.map_err(interrupted)?;
        self.has_reached.store(true, Ordering::Relaxed);
        let asked = uam_outbound::retry_after(&response);
        match response.status().as_u16() {
            200 | 422 => {
                let body = response.bytes().await.map_err(interrupted)?;
                let receipt = serde_json::from_slice(&body);
                let receipt = receipt.context("the answer is not this service's; check UAM_URL");
                receipt.map_err(Failure::Permanent)
            }
            413 => Err(Failure::TooLarge(refusal(response).await)),
            status if uam_outbound::is_transient(status) => {
                Err(Failure::Transient(refusal(response).await, asked))
            }
            _ => Err(Failure::Permanent(refusal(response).await)),
        }
    }
}

fn pack(records: &[&str]) -> std::io::Result<Bytes> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    for record in records {
        packed.write_all(record.as_bytes())?;
        packed.write_all(b"\n")?;
    }
    Ok(packed.finish()?.into())
}

fn interrupted(error: reqwest::Error) -> Failure {
    if error.is_builder() {
        return Failure::Permanent(anyhow!("UAM_API_KEY has characters that no key has"));
    }
    let origin = error.url().map(|url| url.origin().ascii_serialization());
    let cause = uam_outbound::root_cause(error);
    let error = anyhow!(
        "no answer from {}: {cause}",
        origin.as_deref().unwrap_or("the service")
    );
    Failure::Transient(error, None)
}
