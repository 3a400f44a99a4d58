use std::collections::HashMap;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_config::timeout::TimeoutConfig;
use aws_sdk_kms::Client;
use aws_sdk_kms::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_kms::primitives::Blob;
use aws_sdk_kms::types::{DataKeySpec, KeySpec, MessageType, SigningAlgorithmSpec};
use ring::digest::{SHA256, digest};
use tokio::sync::OnceCell;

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
        let request = (self.client.generate_data_key())
            .key_id(&self.key)
            .key_spec(DataKeySpec::Aes256)
            .set_encryption_context(Some(context(tenant, setting)));
        let answer = request.send().await;
        let answer = answer.map_err(|error| failed(ACTION, &error))?;
        let wrapped = answer.ciphertext_blob.ok_or_else(|| incomplete(ACTION))?;
        let key = data_key(answer.plaintext).ok_or_else(|| incomplete(ACTION))?;
        let sealed = key.seal(tenant, setting, plain)?;
        Ok(sealed.with_wrapped_key(wrapped.as_ref()))
    }

    async fn open(
        &self,
        tenant: &str,
        setting: &str,
        sealed: &Sealed,
    ) -> Result<Vec<u8>, KeyringError> {
        const ACTION: &str = "decrypt a data key";
        let request = (self.client.decrypt())
            .key_id(&self.key)
            .ciphertext_blob(Blob::new(sealed.wrapped_key()?))
            .set_encryption_context(Some(context(tenant, setting)));
        let answer = request.send().await.map_err(|error| match error.code() {
            Some("InvalidCiphertextException" | "IncorrectKeyException") => {
                KeyringError::DoesNotOpen
            }
            _ => failed(ACTION, &error),
        })?;
        let key = data_key(answer.plaintext).ok_or_else(|| incomplete(ACTION))?;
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
        let answer = self.client.get_public_key().key_id(&self.key).send().await;
        let answer = answer.map_err(|error| failed(ACTION, &error))?;
        if answer.key_spec != Some(KeySpec::EccNistP256) {
            return Err(KeyringError::Kms {
                action: ACTION,
                cause: "the signing key must be of the kind ECC_NIST_P256".to_owned(),
            });
        }
        let spki = answer.public_key.ok_or_else(|| incomplete(ACTION))?;
        Ok(ResolvedKey {
            arn: answer.key_id.ok_or_else(|| incomplete(ACTION))?,
            public_pem: to_pem("PUBLIC KEY", spki.as_ref()),
        })
    }
}

#[async_trait]
impl Signer for KmsSigner {
    async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyringError> {
        const ACTION: &str = "sign";
        // KMS takes a message of at most 4 KB, which a manifest exceeds.
        let request = (self.client.sign())
            .key_id(&self.resolved().await?.arn)
            .message(Blob::new(digest(&SHA256, message).as_ref()))
            .message_type(MessageType::Digest)
            .signing_algorithm(SigningAlgorithmSpec::EcdsaSha256);
        let answer = request.send().await;
        let signature = answer.map_err(|error| failed(ACTION, &error))?.signature;
        Ok(signature.ok_or_else(|| incomplete(ACTION))?.into_inner())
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
    let config = aws_sdk_kms::config::Builder::from(aws).timeout_config(timeouts.build());
    Client::from_conf(config.build())
}

fn context(tenant: &str, setting: &str) -> HashMap<String, String> {
    let pairs = [("tenant", tenant), ("setting", setting)];
    HashMap::from(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())))
}

fn data_key(plaintext: Option<Blob>) -> Option<SealingKey> {
    SealingKey::new(plaintext?.as_ref())
}

/// Only the code: tenants see this, and KMS's messages name the operator's account and roles.
fn failed<E: ProvideErrorMetadata>(action: &'static str, error: &SdkError<E>) -> KeyringError {
    let code = error.code().map(str::to_owned);
    let cause = code.unwrap_or_else(|| error.to_string());
    KeyringError::Kms { action, cause }
}

fn incomplete(action: &'static str) -> KeyringError {
    let cause = "its answer is incomplete".to_owned();
    KeyringError::Kms { action, cause }
}
