//! A manifest as bytes. The signature has the last line to itself and covers all before it, so
//! checking it needs no canonical JSON.

use base64::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Manifest, ManifestError, PublicKey};

const VERSION: u64 = 1;
const BEFORE_SIGNATURE: &str = "  \"signature\": \"";
const AFTER_SIGNATURE: &str = "\"}\n";

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Body<'a> {
    version: u64,
    key_id: &'a str,
    #[serde(flatten)]
    manifest: &'a Manifest,
}

#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Keyed {
    key_id: String,
}

/// A manifest's file, taken apart but not yet believed.
pub(crate) struct Signed<'a> {
    pub manifest: Manifest,
    pub key_id: String,
    pub body: &'a [u8],
    pub signature: Vec<u8>,
}

impl Manifest {
    /// The bytes to sign. Refuses a manifest that would not verify, since a delivered one is final.
    pub fn body(&self, public_key_pem: &str) -> Result<Vec<u8>, ManifestError> {
        if let Some(contradiction) = self.contradiction() {
            return Err(ManifestError::Inconsistent(contradiction));
        }
        let key = PublicKey::from_pem(public_key_pem)?;
        let body = Body {
            version: VERSION,
            key_id: key.id(),
            manifest: self,
        };
        let mut bytes = serde_json::to_vec_pretty(&body).map_err(malformed)?;
        bytes.truncate(bytes.len() - "\n}".len());
        bytes.extend_from_slice(b",\n");
        Ok(bytes)
    }

    /// Reads a manifest's file without checking its signature.
    pub fn parse(bytes: &[u8]) -> Result<Self, ManifestError> {
        Ok(Signed::parse(bytes)?.manifest)
    }
}

/// The manifest's file, from `Manifest::body` and its signature in DER.
pub fn attach_signature(body: impl AsRef<[u8]>, signature: impl AsRef<[u8]>) -> String {
    let body = String::from_utf8_lossy(body.as_ref());
    let signature = BASE64_STANDARD.encode(signature);
    format!("{body}{BEFORE_SIGNATURE}{signature}{AFTER_SIGNATURE}")
}

impl<'a> Signed<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, ManifestError> {
        let Versioned { version } = serde_json::from_slice(bytes).map_err(malformed)?;
        if version != VERSION {
            return Err(ManifestError::UnknownVersion(version));
        }
        let (body, signature) = split(bytes).ok_or_else(|| {
            malformed("its last line is not the signature alone; was it reformatted?")
        })?;
        let Keyed { key_id } = serde_json::from_slice(bytes).map_err(malformed)?;
        Ok(Self {
            manifest: serde_json::from_slice(bytes).map_err(malformed)?,
            key_id,
            body,
            signature,
        })
    }
}

/// Strict, so that the unsigned last line can carry nothing else.
fn split(bytes: &[u8]) -> Option<(&[u8], Vec<u8>)> {
    let rest = bytes.strip_suffix(AFTER_SIGNATURE.as_bytes())?;
    let (body, last_line) = rest.split_at(rest.iter().rposition(|byte| *byte == b'\n')? + 1);
    let signature = last_line.strip_prefix(BEFORE_SIGNATURE.as_bytes())?;
    Some((body, BASE64_STANDARD.decode(signature).ok()?))
}

fn malformed(cause: impl ToString) -> ManifestError {
    ManifestError::Malformed(cause.to_string())
}
