use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Where an export's files go. It holds no secret, and never changes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Location {
    S3(S3Location),
    Adls(AdlsLocation),
    Archive(ArchiveLocation),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct S3Location {
    pub bucket: String,
    pub region: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kms_key_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AdlsLocation {
    pub storage_account: String,
    pub file_system: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct ArchiveLocation {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
}

impl Location {
    /// With no `/` at either end.
    pub fn path(&self) -> Option<&str> {
        match self {
            Self::S3(location) => location.path.as_deref(),
            Self::Adls(location) => location.path.as_deref(),
            Self::Archive(location) => location.path.as_deref(),
        }
    }

    pub(crate) fn endpoint(&self) -> Option<&str> {
        match self {
            Self::S3(location) => location.endpoint.as_deref(),
            Self::Adls(location) => location.endpoint.as_deref(),
            Self::Archive(_) => None,
        }
    }
}

impl AdlsLocation {
    /// The Blob host, also for an account with a hierarchical namespace.
    pub(crate) fn account_url(&self) -> String {
        let public = || format!("https://{}.blob.core.windows.net", self.storage_account);
        self.endpoint.clone().unwrap_or_else(public)
    }
}
