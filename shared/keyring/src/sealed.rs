//! AES-256-GCM, with the tenant and the setting as associated data.

use base64::prelude::*;
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use serde::{Deserialize, Serialize};

use crate::error::KeyringError;

const VERSION: u32 = 1;

/// Encrypted bytes, safe to store.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Sealed {
    version: u32,
    /// The data key as KMS encrypted it. Absent when a key file sealed this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    wrapped_key: Option<String>,
    nonce: String,
    ciphertext: String,
}

pub(crate) struct SealingKey(LessSafeKey);

impl SealingKey {
    pub(crate) fn new(bytes: &[u8]) -> Option<Self> {
        let key = UnboundKey::new(&AES_256_GCM, bytes).ok()?;
        Some(Self(LessSafeKey::new(key)))
    }

    pub(crate) fn seal(
        &self,
        tenant: &str,
        setting: &str,
        plain: &[u8],
    ) -> Result<Sealed, KeyringError> {
        let nonce = random()?;
        let mut buffer = plain.to_vec();
        let once = Nonce::assume_unique_for_key(nonce);
        self.0
            .seal_in_place_append_tag(once, binding(tenant, setting), &mut buffer)
            .expect("AES-GCM refuses only what is longer than 64 GB");
        Ok(Sealed {
            version: VERSION,
            wrapped_key: None,
            nonce: BASE64_STANDARD.encode(nonce),
            ciphertext: BASE64_STANDARD.encode(buffer),
        })
    }

    pub(crate) fn open(
        &self,
        tenant: &str,
        setting: &str,
        sealed: &Sealed,
    ) -> Result<Vec<u8>, KeyringError> {
        sealed.check_version()?;
        let nonce = Nonce::try_assume_unique_for_key(&decode(&sealed.nonce)?);
        let nonce = nonce.map_err(|_| KeyringError::DoesNotOpen)?;
        let mut buffer = decode(&sealed.ciphertext)?;
        let binding = binding(tenant, setting);
        let plain = self.0.open_in_place(nonce, binding, &mut buffer);
        Ok(plain.map_err(|_| KeyringError::DoesNotOpen)?.to_vec())
    }
}

impl Sealed {
    pub(crate) fn with_wrapped_key(self, wrapped_key: &[u8]) -> Self {
        Self {
            wrapped_key: Some(BASE64_STANDARD.encode(wrapped_key)),
            ..self
        }
    }

    pub(crate) fn wrapped_key(&self) -> Result<Vec<u8>, KeyringError> {
        self.check_version()?;
        decode(self.wrapped_key.as_ref().ok_or(KeyringError::DoesNotOpen)?)
    }

    fn check_version(&self) -> Result<(), KeyringError> {
        match self.version {
            VERSION => Ok(()),
            other => Err(KeyringError::UnknownVersion(other)),
        }
    }
}

/// The length keeps ("ab", "c") apart from ("a", "bc").
fn binding(tenant: &str, setting: &str) -> Aad<String> {
    Aad::from(format!("{}:{tenant}{setting}", tenant.len()))
}

fn decode(text: &str) -> Result<Vec<u8>, KeyringError> {
    let bytes = BASE64_STANDARD.decode(text);
    bytes.map_err(|_| KeyringError::DoesNotOpen)
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N], KeyringError> {
    use ring::rand::{SecureRandom, SystemRandom};
    let mut bytes = [0; N];
    let filled = SystemRandom::new().fill(&mut bytes);
    filled.map_err(|_| KeyringError::NoRandomness)?;
    Ok(bytes)
}
