use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_config::timeout::TimeoutConfig;
use base64::prelude::{BASE64_STANDARD, Engine};
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use uam_aws::{Client, ProvideErrorMetadata};

use crate::sealed::SealingKey;
use crate::{KeyringError, Sealed, Signer, Vault, to_pem};

/// Seals each value under a data key of its own, since KMS itself encrypts only 4 KB.
/// Needs `kms:GenerateDataKey` to seal and `kms:Decrypt` to open.
pub struct KmsVault {
    client: Client,
    key: String,
}

impl KmsVault {
    pub fn new(aws: &SdkConfig, key: impl Into<String>) -> Self {
        Self {
            client: client(aws),
            key: key.into(),
        }
    }
}

#[async_trait]
impl Vault for KmsVault {
    async fn seal(
        &self,
        tenant: &str,
        setting: &str,
        plain: &[u8],
    ) -> Result<Sealed, KeyringError> {
        const ACTION: &str = "make a data key";
        let request = json!({
            "KeyId": self.key,
            "KeySpec": "AES_256",
            "EncryptionContext": {"tenant": tenant, "setting": setting},
        });
        let answer = call(&self.client, "GenerateDataKey", request).await;
        let answer = answer.map_err(|error| failed(ACTION, &error))?;
        let wrapped = bytes(&answer["CiphertextBlob"]).ok_or_else(|| incomplete(ACTION))?;
        let key = data_key(&answer).ok_or_else(|| incomplete(ACTION))?;
        let sealed = key.seal(tenant, setting, plain)?;
        Ok(sealed.with_wrapped_key(&wrapped))
    }

    async fn open(
        &self,
        tenant: &str,
        setting: &str,
        sealed: &Sealed,
    ) -> Result<Vec<u8>, KeyringError> {
        const ACTION: &str = "decrypt a data key";
        let request = json!({
            "KeyId": self.key,
            "CiphertextBlob": BASE64_STANDARD.encode(sealed.wrapped_key()?),
            "EncryptionContext": {"tenant": tenant, "setting": setting},
        });
        let answer = call(&self.client, "Decrypt", request).await;
        let answer = answer.map_err(|error| match error.code() {
            Some("InvalidCiphertextException" | "IncorrectKeyException") => {
                KeyringError::DoesNotOpen
            }
            _ => failed(ACTION, &error),
        })?;
        let key = data_key(&answer).ok_or_else(|| incomplete(ACTION))?;
        key.open(tenant, setting, sealed)
    }
}

/// Needs `kms:GetPublicKey`, and `kms:Sign` to sign.
pub struct KmsSigner {
    client: Client,
    key: String,
    resolved: OnceCell<ResolvedKey>,
}

/// Signing by ARN keeps signatures and the public key together when an alias is moved.
struct ResolvedKey {
    arn: String,
    public_pem: String,
}

impl KmsSigner {
    pub fn new(aws: &SdkConfig, key: impl Into<String>) -> Self {
        Self {
            client: client(aws),
            key: key.into(),
            resolved: OnceCell::new(),
        }
    }

    async fn resolved(&self) -> Result<&ResolvedKey, KeyringError> {
        self.resolved.get_or_try_init(|| self.resolve()).await
    }

    async fn resolve(&self) -> Result<ResolvedKey, KeyringError> {
        const ACTION: &str = "give the public key";
        let answer = call(&self.client, "GetPublicKey", json!({"KeyId": self.key})).await;
        let answer = answer.map_err(|error| failed(ACTION, &error))?;
        if answer["KeySpec"] != "ECC_NIST_P256" {
            return Err(KeyringError::Kms {
                action: ACTION,
                cause: "the signing key must be of the kind ECC_NIST_P256".to_owned(),
            });
        }
        let spki = bytes(&answer["PublicKey"]).ok_or_else(|| incomplete(ACTION))?;
        let arn = answer["KeyId"].as_str().ok_or_else(|| incomplete(ACTION))?;
        Ok(ResolvedKey {
            arn: arn.to_owned(),
            public_pem: to_pem("PUBLIC KEY", &spki),
        })
    }
}

#[async_trait]
impl Signer for KmsSigner {
    async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyringError> {
        const ACTION: &str = "sign";
        // KMS takes a message of at most 4 KB, which a manifest exceeds.
        let request = json!({
            "KeyId": self.resolved().await?.arn,
            "Message": BASE64_STANDARD.encode(digest(&SHA256, message)),
            "MessageType": "DIGEST",
            "SigningAlgorithm": "ECDSA_SHA_256",
        });
        let answer = call(&self.client, "Sign", request).await;
        let answer = answer.map_err(|error| failed(ACTION, &error))?;
        bytes(&answer["Signature"]).ok_or_else(|| incomplete(ACTION))
    }

    async fn public_key_pem(&self) -> Result<String, KeyringError> {
        Ok(self.resolved().await?.public_pem.clone())
    }
}

fn client(aws: &SdkConfig) -> Client {
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(Duration::from_secs(3))
        .operation_attempt_timeout(Duration::from_secs(8))
        .operation_timeout(Duration::from_secs(20));
    Client::new(aws, "kms", timeouts.build())
}

async fn call(client: &Client, operation: &str, request: Value) -> Result<Value, uam_aws::Error> {
    let target = format!("TrentService.{operation}");
    let headers = [
        ("content-type", "application/x-amz-json-1.1"),
        ("x-amz-target", &target),
    ];
    client.post("/", &headers, &request).await
}

fn bytes(field: &Value) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(field.as_str()?).ok()
}

fn data_key(answer: &Value) -> Option<SealingKey> {
    SealingKey::new(&bytes(&answer["Plaintext"])?)
}

/// Only the code: tenants see this, and KMS's messages name the operator's account and roles.
fn failed(action: &'static str, error: &uam_aws::Error) -> KeyringError {
    let code = error.code().map(str::to_owned);
    let cause = code.unwrap_or_else(|| error.to_string());
    KeyringError::Kms { action, cause }
}

fn incomplete(action: &'static str) -> KeyringError {
    let cause = "its answer is incomplete".to_owned();
    KeyringError::Kms { action, cause }
}
