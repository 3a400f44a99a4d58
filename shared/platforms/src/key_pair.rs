//! Key-pair authentication: a JWT signed with RS256 that names its public key by a fingerprint.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jiff::Timestamp;
use ring::digest::{SHA256, digest};
use ring::rand::SystemRandom;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use serde_json::json;

/// Snowflake allows an hour. A token only has to outlast the tries of one request.
const LIFETIME_SECONDS: i64 = 600;

const SEQUENCE: u8 = 0x30;
const BIT_STRING: u8 = 0x03;

/// The DER of an AlgorithmIdentifier for rsaEncryption, 1.2.840.113549.1.1.1.
const RSA_ALGORITHM: &[u8] = b"\x30\x0d\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\x00";

pub(crate) struct KeyPair(RsaKeyPair);

impl KeyPair {
    /// Reads PKCS #8 or PKCS #1 PEM. An error never quotes the text.
    pub fn parse(text: &str) -> Result<Self, String> {
        let pem = pem::parse(text).map_err(|_| "it is not a key in PEM form")?;
        if pem.tag() == "ENCRYPTED PRIVATE KEY" || pem.headers().get("DEK-Info").is_some() {
            return Err("it has a passphrase: remove it with `openssl pkey -in KEY.p8`".into());
        }
        let key = match pem.tag() {
            "PRIVATE KEY" => RsaKeyPair::from_pkcs8(pem.contents()),
            "RSA PRIVATE KEY" => RsaKeyPair::from_der(pem.contents()),
            _ => return Err("it is not an RSA private key".into()),
        };
        key.map(Self)
            .map_err(|cause| format!("it is not an RSA key of 2048, 3072 or 4096 bits ({cause})"))
    }

    /// As `DESCRIBE USER` shows it: the hash of the key's SubjectPublicKeyInfo.
    pub fn fingerprint(&self) -> String {
        let bits = der(BIT_STRING, &[&[0], self.0.public().as_ref()].concat());
        let public_key = der(SEQUENCE, &[RSA_ALGORITHM, &bits].concat());
        format!("SHA256:{}", STANDARD.encode(digest(&SHA256, &public_key)))
    }

    /// `subject` is `ACCOUNT.USER`.
    pub fn token(&self, subject: &str, now: Timestamp) -> Result<String, String> {
        let header = json!({"alg": "RS256", "typ": "JWT"});
        let claims = json!({
            "iss": format!("{subject}.{}", self.fingerprint()),
            "sub": subject,
            "iat": now.as_second(),
            "exp": now.as_second() + LIFETIME_SECONDS,
        });
        let parts = [header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string()));
        let message = parts.join(".");
        let mut signature = vec![0; self.0.public().modulus_len()];
        let random = SystemRandom::new();
        self.0
            .sign(
                &RSA_PKCS1_SHA256,
                &random,
                message.as_bytes(),
                &mut signature,
            )
            .map_err(|_| "the private key cannot sign")?;
        Ok(format!("{message}.{}", URL_SAFE_NO_PAD.encode(signature)))
    }
}

/// For 256 to 65,535 bytes of content, which holds for every key that ring accepts.
fn der(tag: u8, content: &[u8]) -> Vec<u8> {
    let [.., high, low] = content.len().to_be_bytes();
    [&[tag, 0x82, high, low], content].concat()
}
