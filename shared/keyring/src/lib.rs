//! Seals stored credentials and signs manifests: with KMS on AWS, with key files when embedded.

mod file;
mod kms;
mod sealed;
mod secret;

use async_trait::async_trait;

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

#[derive(Debug, thiserror::Error)]
pub enum KeyringError {
    #[error(
        "the stored credentials do not open: they were sealed with another key or for another \
         setting, or were altered; set them again"
    )]
    DoesNotOpen,
    #[error("the stored credentials have format version {0}, which this release cannot read")]
    UnknownVersion(u32),
    #[error("cannot use the key file {path}: {cause}")]
    KeyFile { path: String, cause: String },
    #[error("KMS could not {action}: {cause}")]
    Kms { action: &'static str, cause: String },
    #[error("the operating system gave no random bytes")]
    NoRandomness,
}

fn to_pem(label: &str, der: &[u8]) -> String {
    let config = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
    pem::encode_config(&pem::Pem::new(label, der), config)
}

fn random<const N: usize>() -> Result<[u8; N], KeyringError> {
    use ring::rand::{SecureRandom, SystemRandom};
    let mut bytes = [0; N];
    let filled = SystemRandom::new().fill(&mut bytes);
    filled.map_err(|_| KeyringError::NoRandomness)?;
    Ok(bytes)
}
