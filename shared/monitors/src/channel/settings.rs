use serde::{Deserialize, Serialize};
use uam_keyring::{Sealed, Secret};
use uam_tasks::Common;
use utoipa::ToSchema;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Channel {
    #[serde(flatten)]
    pub common: Common,
    #[serde(rename = "type")]
    pub channel_type: ChannelType,
    /// All of the URL that is shown: the rest of it is a secret.
    pub host: String,
    pub sealed_target: Sealed,
    /// A new webhook's, for the one answer that shows it.
    #[serde(skip)]
    pub new_secret: Option<Secret>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ChannelType {
    Webhook,
    Slack,
    Teams,
    PagerDuty,
}
