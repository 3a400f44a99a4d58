//! The account or workspace that a collector reads. Nothing here is secret.

mod credentials;
mod fields;
mod host;
mod request;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use uam_outbound::EndpointPolicy;
use url::Url;
use utoipa::ToSchema;

pub use credentials::{CredentialSummary, Credentials};
pub use request::SourceRequest;

use crate::{OptionalStream, Stream};

/// Names the field, and never quotes a value, which may be a secret in the wrong place.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSource(String);

impl InvalidSource {
    fn at(field: &str, fault: impl std::fmt::Display) -> Self {
        Self(format!("`source.{field}` {fault}"))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "lowercase")]
#[schema(as = CollectorSource)]
pub enum Source {
    Snowflake(SnowflakeAccount),
    Databricks(DatabricksWorkspace),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SnowflakeAccount {
    pub account: String,
    pub user: String,
    pub role: Option<String>,
    pub warehouse: String,
    #[schema(value_type = Option<String>)]
    pub endpoint: Option<Url>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct DatabricksWorkspace {
    pub host: String,
    pub warehouse_id: String,
    /// Whether `system.access.audit` is read too.
    pub audit: bool,
    #[schema(value_type = Option<String>)]
    pub endpoint: Option<Url>,
}

impl SnowflakeAccount {
    /// Snowflake answers to an account's name with hyphens for its underscores.
    pub(crate) fn host(&self) -> String {
        self.account.replace('_', "-") + host::SNOWFLAKE_DOMAIN
    }

    /// `ACCOUNT.USER`, as a token names them: without a locator's region and cloud.
    pub(crate) fn subject(&self) -> String {
        let separator = match self.account.ends_with(".global") {
            true => '-',
            false => '.',
        };
        let account = self.account.split(separator).next().unwrap_or_default();
        format!("{account}.{}", self.user).to_uppercase()
    }
}

impl Source {
    /// The first is that of its queries.
    pub fn streams(&self, also: &BTreeSet<OptionalStream>) -> Vec<Stream> {
        use Stream::*;
        let mut streams = match self {
            Self::Snowflake(_) => vec![
                SnowflakeQueries,
                SnowflakeFailures,
                SnowflakeIceberg,
                SnowflakeLogins,
                SnowflakeCatalog,
                SnowflakeUsers,
            ],
            Self::Databricks(_) => vec![
                DatabricksQueries,
                DatabricksAudit,
                DatabricksLineage,
                DatabricksLogins,
                DatabricksCatalog,
                DatabricksUsers,
            ],
        };
        streams.retain(|stream| match (self, stream) {
            (Self::Databricks(workspace), DatabricksAudit) => workspace.audit,
            _ => stream.optional().is_none_or(|it| also.contains(&it)),
        });
        streams
    }

    /// Where requests go, and credentials with them.
    pub fn address(&self) -> String {
        match self.endpoint() {
            Some(endpoint) => endpoint.to_string(),
            None => format!("https://{}/", self.host()),
        }
    }

    pub(crate) fn base_url(&self, policy: &EndpointPolicy) -> Result<Url, InvalidSource> {
        if self.endpoint().is_some_and(|url| !policy.allows(url)) {
            let fault = "is not among the operator's UAM_ALLOWED_ENDPOINTS";
            return Err(InvalidSource::at("endpoint", fault));
        }
        Url::parse(&self.address())
            .map_err(|cause| InvalidSource(format!("`source` gives no usable host: {cause}")))
    }

    pub fn host(&self) -> String {
        match self {
            Self::Snowflake(account) => account.host(),
            Self::Databricks(workspace) => workspace.host.clone(),
        }
    }

    fn endpoint(&self) -> Option<&Url> {
        match self {
            Self::Snowflake(account) => account.endpoint.as_ref(),
            Self::Databricks(workspace) => workspace.endpoint.as_ref(),
        }
    }
}
