use serde::{Deserialize, Serialize};
use serde_json::json;
use uam_keyring::Secret;
use utoipa::ToSchema;

use crate::key_pair::KeyPair;

const FORMAT_VERSION: u8 = 1;

#[derive(Debug, Deserialize)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub enum Credentials {
    KeyPair {
        private_key: Secret,
    },
    ClientSecret {
        client_id: String,
        client_secret: Secret,
    },
    Token {
        token: Secret,
    },
}

/// What may be shown of credentials.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = CollectorCredentials)]
pub struct CredentialSummary {
    /// `keyPair`, `clientSecret` or `token`.
    pub kind: String,
    /// Of the public key, as Snowflake's `DESCRIBE USER` shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<String>,
}

impl Credentials {
    /// Plain text, to be sealed.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut fields = match self {
            Self::KeyPair { private_key } => json!({"privateKey": private_key.expose()}),
            Self::ClientSecret {
                client_id,
                client_secret,
            } => {
                json!({"clientId": client_id, "clientSecret": client_secret.expose()})
            }
            Self::Token { token } => json!({"token": token.expose()}),
        };
        fields["kind"] = self.kind().into();
        [&[FORMAT_VERSION], fields.to_string().as_bytes()].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, &'static str> {
        let json = bytes.strip_prefix(&[FORMAT_VERSION]);
        json.and_then(|json| serde_json::from_slice(json).ok())
            .ok_or("the stored credentials are damaged, or need a later release")
    }

    pub fn summary(&self) -> CredentialSummary {
        let (fingerprint, client_id) = match self {
            Self::KeyPair { private_key } => {
                let key = KeyPair::parse(private_key.expose()).ok();
                (key.map(|key| key.fingerprint()), None)
            }
            Self::ClientSecret { client_id, .. } => (None, Some(client_id.clone())),
            Self::Token { .. } => (None, None),
        };
        let kind = self.kind().into();
        CredentialSummary {
            kind,
            fingerprint,
            client_id,
        }
    }

    fn kind(&self) -> &'static str {
        match self {
            Self::KeyPair { .. } => "keyPair",
            Self::ClientSecret { .. } => "clientSecret",
            Self::Token { .. } => "token",
        }
    }
}
