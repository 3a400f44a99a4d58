use ring::signature::{ECDSA_P256_SHA256_ASN1, UnparsedPublicKey};

use crate::{ManifestError, sha256_hex};

/// What a P-256 SubjectPublicKeyInfo holds before the point.
const SPKI_HEADER: &[u8] =
    b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\x00";
const POINT_BYTES: usize = 65;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PublicKey {
    id: String,
    point: Vec<u8>,
}

impl PublicKey {
    pub fn from_pem(text: &str) -> Result<Self, ManifestError> {
        let keys: Result<[Self; 1], _> = Self::all_from_pem(text)?.try_into();
        let [key] = keys.map_err(|_| ManifestError::InvalidKey("it holds several keys"))?;
        Ok(key)
    }

    /// Every key in the text, and at least one.
    pub fn all_from_pem(text: &str) -> Result<Vec<Self>, ManifestError> {
        let blocks = pem::parse_many(text).unwrap_or_default();
        if blocks.is_empty() {
            return Err(ManifestError::InvalidKey(
                "expected lines of PEM, from -----BEGIN PUBLIC KEY-----",
            ));
        }
        blocks.iter().map(Self::from_block).collect()
    }

    /// The SHA-256 of the key's SubjectPublicKeyInfo in DER.
    pub fn id(&self) -> &str {
        &self.id
    }

    pub(crate) fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        let key = UnparsedPublicKey::new(&ECDSA_P256_SHA256_ASN1, &self.point);
        key.verify(message, signature).is_ok()
    }

    fn from_block(block: &pem::Pem) -> Result<Self, ManifestError> {
        if block.tag() != "PUBLIC KEY" {
            return Err(ManifestError::InvalidKey(
                "it holds something other than a PUBLIC KEY",
            ));
        }
        let point = block.contents().strip_prefix(SPKI_HEADER);
        let point = point.filter(|point| point.len() == POINT_BYTES);
        let point = point.ok_or(ManifestError::InvalidKey("it is a key of another kind"))?;
        Ok(Self {
            id: sha256_hex(block.contents()),
            point: point.to_vec(),
        })
    }
}
