use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uam_keyring::Secret;
use utoipa::ToSchema;

use crate::sas;

const VERSION: u64 = 1;

/// How the service proves its right to write to a location.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub enum Credentials {
    /// The archive, which the service writes as itself.
    None,
    AccessKey {
        access_key_id: Secret,
        secret_access_key: Secret,
    },
    Role {
        role_arn: String,
    },
    SasToken {
        sas_token: Secret,
    },
    ClientSecret {
        azure_tenant_id: String,
        client_id: String,
        client_secret: Secret,
    },
}

/// What may be shown of credentials.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CredentialSummary {
    pub kind: CredentialKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role_arn: Option<String>,
    /// Known only for a SAS token that states it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub enum CredentialKind {
    None,
    AccessKey,
    Role,
    SasToken,
    ClientSecret,
}

#[derive(Debug, thiserror::Error)]
#[error("the stored credentials are in a format that this release cannot read")]
pub struct UnreadableCredentials;

impl Credentials {
    /// Plain text, for the vault and nothing else.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut stored = match self {
            Self::None => json!({}),
            Self::AccessKey {
                access_key_id,
                secret_access_key,
            } => json!({
                "accessKeyId": access_key_id.expose(),
                "secretAccessKey": secret_access_key.expose(),
            }),
            Self::Role { role_arn } => json!({ "roleArn": role_arn }),
            Self::SasToken { sas_token } => json!({ "sasToken": sas_token.expose() }),
            Self::ClientSecret {
                azure_tenant_id,
                client_id,
                client_secret,
            } => json!({
                "azureTenantId": azure_tenant_id,
                "clientId": client_id,
                "clientSecret": client_secret.expose(),
            }),
        };
        stored["version"] = json!(VERSION);
        stored["kind"] = json!(self.kind());
        stored.to_string().into_bytes()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, UnreadableCredentials> {
        let stored: Value = serde_json::from_slice(bytes).map_err(|_| UnreadableCredentials)?;
        if stored["version"] != VERSION {
            return Err(UnreadableCredentials);
        }
        serde_json::from_value(stored).map_err(|_| UnreadableCredentials)
    }

    pub fn expires_at(&self) -> Option<Timestamp> {
        match self {
            Self::SasToken { sas_token } => sas::expiry(sas_token.expose()),
            _ => None,
        }
    }

    pub fn summary(&self) -> CredentialSummary {
        let role_arn = match self {
            Self::Role { role_arn } => Some(role_arn.clone()),
            _ => None,
        };
        CredentialSummary {
            kind: self.kind(),
            role_arn,
            expires_at: self.expires_at(),
        }
    }

    fn kind(&self) -> CredentialKind {
        match self {
            Self::None => CredentialKind::None,
            Self::AccessKey { .. } => CredentialKind::AccessKey,
            Self::Role { .. } => CredentialKind::Role,
            Self::SasToken { .. } => CredentialKind::SasToken,
            Self::ClientSecret { .. } => CredentialKind::ClientSecret,
        }
    }
}
