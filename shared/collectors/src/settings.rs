use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_keyring::Sealed;
use uam_platforms::{CredentialSummary, Source, Stream};
use uam_tasks::Common;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Collector {
    #[serde(flatten)]
    pub common: Common,
    /// Rows before this time are not collected.
    pub start: Timestamp,
    /// Stands in for each stream's usual delay.
    pub delay_minutes: Option<u16>,
    pub source: Source,
    pub sealed_credentials: Sealed,
    pub credential_summary: CredentialSummary,
}

impl Collector {
    pub fn delay(&self, stream: Stream) -> SignedDuration {
        let chosen = self.delay_minutes.map(i64::from);
        chosen.map_or(stream.usual_delay(), SignedDuration::from_mins)
    }
}
