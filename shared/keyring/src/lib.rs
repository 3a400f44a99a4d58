//! Seals stored credentials and signs manifests: with KMS on AWS, with key files when embedded.

mod error;
mod file;
mod kms;
mod sealed;
mod secret;

use async_trait::async_trait;

pub use error::KeyringError;
pub use file::FileKeyring;
pub use kms::{KmsSigner, KmsVault};
pub use sealed::Sealed;
pub use secret::Secret;

/// What is sealed for one tenant and setting opens for no other.
#[async_trait]
pub trait Vault: Send + Sync {
    async fn seal(&self, tenant: &str, setting: &str, plain: &[u8])
    -> Result<Sealed, KeyringError>;

    async fn open(
        &self,
        tenant: &str,
        setting: &str,
        sealed: &Sealed,
    ) -> Result<Vec<u8>, KeyringError>;
}

/// ECDSA on P-256 with SHA-256.
#[async_trait]
pub trait Signer: Send + Sync {
    /// The signature in DER, over a message of any length.
    async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyringError>;

    async fn public_key_pem(&self) -> Result<String, KeyringError>;
}

fn to_pem(label: &str, der: &[u8]) -> String {
    let config = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
    pem::encode_config(&pem::Pem::new(label, der), config)
}
