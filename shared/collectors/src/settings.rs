use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use uam_keyring::Sealed;
use uam_platforms::{CredentialSummary, OptionalStream, Source, Stream};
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
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub also_collect: BTreeSet<OptionalStream>,
    pub source: Source,
    pub sealed_credentials: Sealed,
    pub credential_summary: CredentialSummary,
}

impl Collector {
    pub fn streams(&self) -> Vec<Stream> {
        self.source.streams(&self.also_collect)
    }

    /// The streams that become events, and have a position in time.
    pub fn histories(&self) -> impl Iterator<Item = Stream> + use<> {
        self.streams().into_iter().filter(|it| !it.is_listing())
    }

    pub fn delay(&self, stream: Stream) -> SignedDuration {
        let chosen = self.delay_minutes.map(i64::from);
        chosen.map_or(
            stream.usual_delay(&self.also_collect),
            SignedDuration::from_mins,
        )
    }
}
