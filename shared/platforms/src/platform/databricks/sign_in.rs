//! The bearer token: a personal access token as it is, or one from OAuth client credentials.

use reqwest::{Method, StatusCode};
use serde::Deserialize;
use tokio::sync::Mutex;
use tokio::time::Instant;
use uam_keyring::Secret;

use crate::Credentials;
use crate::platform::error::{PlatformError, Result};
use crate::platform::http::{Http, Throttling};

pub(super) enum SignIn {
    Token(Secret),
    OAuth {
        client_id: String,
        client_secret: Secret,
        /// Kept until it is refused: it lasts an hour, and a run some minutes.
        issued: Mutex<Option<String>>,
    },
}

#[derive(Deserialize)]
struct Issued {
    access_token: String,
}

impl SignIn {
    pub fn new(credentials: Credentials) -> Result<Self> {
        match credentials {
            Credentials::Token { token } => Ok(Self::Token(token)),
            Credentials::ClientSecret {
                client_id,
                client_secret,
            } => Ok(Self::OAuth {
                client_id,
                client_secret,
                issued: Mutex::default(),
            }),
            Credentials::KeyPair { .. } => Err(PlatformError::Failed(
                "Databricks needs a token or a client secret".into(),
            )),
        }
    }

    pub fn secrets(&self) -> Vec<String> {
        let (Self::Token(secret)
        | Self::OAuth {
            client_secret: secret,
            ..
        }) = self;
        vec![secret.expose().to_owned()]
    }

    pub async fn token(&self, http: &Http, end: Instant) -> Result<String> {
        match self {
            Self::Token(token) => Ok(token.expose().to_owned()),
            Self::OAuth {
                client_id,
                client_secret,
                issued,
            } => {
                let mut issued = issued.lock().await;
                let token = match issued.take() {
                    Some(token) => token,
                    None => issue(http, client_id, client_secret, end).await?,
                };
                Ok(issued.insert(token).clone())
            }
        }
    }

    pub async fn forget(&self) {
        if let Self::OAuth { issued, .. } = self {
            *issued.lock().await = None;
        }
    }
}

async fn issue(http: &Http, id: &str, secret: &Secret, end: Instant) -> Result<String> {
    let build = |_| {
        http.request(Method::POST, "/oidc/v1/token")
            .basic_auth(id, Some(secret.expose()))
            .form(&[("grant_type", "client_credentials"), ("scope", "all-apis")])
    };
    let answer = http.send(build, Throttling::Retry, end).await?;
    if answer.status != StatusCode::OK {
        let cause = format!("cannot sign in as the client {id}: {}", answer.describe());
        return Err(PlatformError::Failed(cause));
    }
    Ok(answer.json::<Issued>()?.access_token)
}
