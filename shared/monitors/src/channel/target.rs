//! A channel's secrets, which are kept only sealed.

use base64::prelude::*;
use serde::{Deserialize, Serialize};
use uam_http::Problem;
use uam_keyring::{KeyringError, Sealed, Secret, Vault};
use uam_outbound::EndpointPolicy;
use uam_tasks::{Kind, Name};
use url::Url;

use super::settings::ChannelType;

const PAGERDUTY_URL: &str = "https://events.pagerduty.com/v2/enqueue";
const MAX_URL_BYTES: usize = 4096;
const SECRET_BYTES: usize = 32;

/// It has no `Debug`, so that it cannot be logged.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Target {
    pub(super) url: Url,
    pub(super) routing_key: Option<String>,
    /// A webhook's signing key.
    pub(super) key: Option<Vec<u8>>,
}

impl Target {
    /// Checks a request. What it leaves out is taken from `old`.
    pub(super) fn new(
        channel_type: ChannelType,
        (url, routing_key): (Option<Secret>, Option<Secret>),
        old: Option<Self>,
        endpoints: &EndpointPolicy,
    ) -> Result<Self, Problem> {
        let is_pager = channel_type == ChannelType::PagerDuty;
        let url = match (&url, &old) {
            (Some(url), _) => checked_url(url.expose(), endpoints)?,
            (None, Some(old)) => old.url.clone(),
            (None, None) if is_pager => checked_url(PAGERDUTY_URL, endpoints)?,
            (None, None) => return Err(invalid("`url` is missing")),
        };
        let routing_key = routing_key.map(|key| key.expose().trim().to_owned());
        let is_plain =
            |key: &str| key.len() == 32 && key.bytes().all(|it| it.is_ascii_alphanumeric());
        match (is_pager, &routing_key) {
            (false, Some(_)) => return Err(invalid("only PagerDuty takes a `routingKey`")),
            // Nor is the stored one ever sent to another address.
            (true, None) => return Err(invalid("`routingKey` is missing")),
            (true, Some(key)) if !is_plain(key) => {
                return Err(invalid(
                    "`routingKey` must be a PagerDuty integration key: 32 letters and digits",
                ));
            }
            _ => {}
        }
        let mut key = old.and_then(|old| old.key);
        if channel_type == ChannelType::Webhook && key.is_none() {
            getrandom::fill(key.insert(vec![0; SECRET_BYTES])).map_err(Problem::internal)?;
        }
        Ok(Self {
            url,
            routing_key,
            key,
        })
    }

    pub(super) fn host(&self) -> String {
        let origin = self.url.origin().ascii_serialization();
        origin.trim_start_matches("https://").to_owned()
    }

    /// The signing key, as Standard Webhooks shows it.
    pub(super) fn secret(&self) -> Option<Secret> {
        let key = BASE64_STANDARD.encode(self.key.as_ref()?);
        Some(Secret::new(format!("whsec_{key}")))
    }

    pub(super) async fn seal(
        &self,
        vault: &dyn Vault,
        name: Name<'_, impl Kind>,
    ) -> Result<Sealed, Problem> {
        let plain = serde_json::to_vec(self).map_err(Problem::internal)?;
        let sealed = vault.seal(name.tenant, &name.label(), &plain).await;
        sealed.map_err(Problem::unavailable)
    }

    pub async fn open(
        vault: &dyn Vault,
        name: Name<'_, impl Kind>,
        sealed: &Sealed,
    ) -> Result<Self, KeyringError> {
        let plain = vault.open(name.tenant, &name.label(), sealed).await?;
        serde_json::from_slice(&plain).map_err(|_| KeyringError::DoesNotOpen)
    }
}

pub(super) fn cannot_open(error: KeyringError) -> Problem {
    match error {
        KeyringError::DoesNotOpen => {
            invalid("the channel's secrets were sealed with another key; make the channel again")
        }
        other => Problem::unavailable(other),
    }
}

/// The URL is never quoted, since it holds a secret.
fn checked_url(text: &str, endpoints: &EndpointPolicy) -> Result<Url, Problem> {
    if text.len() > MAX_URL_BYTES {
        return Err(invalid(format!(
            "`url` holds at most {MAX_URL_BYTES} bytes"
        )));
    }
    let url = Url::parse(text).map_err(|error| invalid(format!("`url` is not a URL: {error}")))?;
    let checked = endpoints.check_public(&url);
    checked.map_err(|cause| invalid(format!("`url` cannot be called: {cause}")))?;
    Ok(url)
}

fn invalid(detail: impl Into<String>) -> Problem {
    Problem::invalid("invalid_channel", detail)
}
