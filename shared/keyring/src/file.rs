use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use async_trait::async_trait;
use ring::digest::{SHA256, digest};
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING as P256, EcdsaKeyPair, KeyPair};
use tempfile::NamedTempFile;

use crate::sealed::{SealingKey, random};
use crate::{KeyringError, Sealed, Signer, Vault, to_pem};

const SEALING_FILE: &str = "sealing-key.pem";
const SIGNING_FILE: &str = "signing-key.pem";
const SEALING_LABEL: &str = "UAM SEALING KEY V1";
const SIGNING_LABEL: &str = "PRIVATE KEY";

/// What a P-256 SubjectPublicKeyInfo holds before the point.
const SPKI_HEADER: &[u8] =
    b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\x00";

/// The keys of an embedded service: `sealing-key.pem`, `signing-key.pem` and `public-key.pem`.
pub struct FileKeyring {
    sealing: SealingKey,
    signing: EcdsaKeyPair,
    public_pem: String,
}

impl FileKeyring {
    /// A key that [`Self::open`] would make.
    pub fn missing_file(folder: &Path) -> Option<PathBuf> {
        let paths = [SEALING_FILE, SIGNING_FILE].map(|name| folder.join(name));
        paths.into_iter().find(|path| !path.exists())
    }

    /// Makes the keys that `folder` lacks. Processes that do so at once end up with the same keys.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, KeyringError> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder).map_err(|error| unusable(folder, error))?;
        let generator = SystemRandom::new();

        let path = folder.join(SEALING_FILE);
        let bytes = read_or_create(&path, SEALING_LABEL, &random::<32>()?)?;
        let sealing =
            SealingKey::new(&bytes).ok_or_else(|| unusable(&path, "not a 256-bit key"))?;

        let path = folder.join(SIGNING_FILE);
        let fresh = EcdsaKeyPair::generate_pkcs8(&P256, &generator);
        let fresh = fresh.map_err(|_| KeyringError::NoRandomness)?;
        let bytes = read_or_create(&path, SIGNING_LABEL, fresh.as_ref())?;
        let signing = EcdsaKeyPair::from_pkcs8(&P256, &bytes, &generator)
            .map_err(|_| unusable(&path, "not a P-256 key in PKCS #8 form"))?;

        let spki = [SPKI_HEADER, signing.public_key().as_ref()].concat();
        let public_pem = to_pem("PUBLIC KEY", &spki);
        let path = folder.join("public-key.pem");
        publish(&path, &public_pem).map_err(|error| unusable(&path, error))?;
        Ok(Self {
            sealing,
            signing,
            public_pem,
        })
    }
}

#[async_trait]
impl Vault for FileKeyring {
    async fn seal(
        &self,
        tenant: &str,
        setting: &str,
        plain: &[u8],
    ) -> Result<Sealed, KeyringError> {
        self.sealing.seal(tenant, setting, plain)
    }

    async fn open(
        &self,
        tenant: &str,
        setting: &str,
        sealed: &Sealed,
    ) -> Result<Vec<u8>, KeyringError> {
        self.sealing.open(tenant, setting, sealed)
    }
}

#[async_trait]
impl Signer for FileKeyring {
    async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyringError> {
        let signature = self.signing.sign(&SystemRandom::new(), message);
        let signature = signature.map_err(|_| KeyringError::NoRandomness)?;
        Ok(signature.as_ref().to_vec())
    }

    async fn public_key_pem(&self) -> Result<String, KeyringError> {
        Ok(self.public_pem.clone())
    }
}

/// A file that is there but damaged is never replaced: what it sealed would be lost.
fn read_or_create(path: &Path, label: &str, fresh: &[u8]) -> Result<Vec<u8>, KeyringError> {
    if !path.exists() {
        create(path, &to_pem(label, fresh), 0o600).map_err(|error| unusable(path, error))?;
    }
    let text = fs::read(path).map_err(|error| unusable(path, error))?;
    let block = pem::parse(text).ok().filter(|block| block.tag() == label);
    let block = block.ok_or_else(|| unusable(path, format!("it holds no PEM block {label}")))?;
    Ok(block.into_contents())
}

/// Keeps the public half of a replaced signing key, which earlier manifests still need.
fn publish(path: &Path, public_pem: &str) -> io::Result<()> {
    match fs::read(path) {
        Ok(text) if text == public_pem.as_bytes() => return Ok(()),
        Ok(retired) => {
            let suffix = hex::encode(&digest(&SHA256, &retired).as_ref()[..4]);
            let kept = path.with_file_name(format!("public-key-{suffix}.pem"));
            fs::rename(path, kept)?;
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    create(path, public_pem, 0o644)
}

/// Whole or not at all, and the first writer wins.
#[cfg_attr(not(unix), allow(unused_variables))]
fn create(path: &Path, text: &str, mode: u32) -> io::Result<()> {
    let folder = path.with_file_name(".");
    let mut file = NamedTempFile::new_in(&folder)?;
    #[cfg(unix)]
    file.as_file()
        .set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(refusal) if refusal.error.kind() != ErrorKind::AlreadyExists => Err(refusal.error),
        _ if cfg!(unix) => File::open(folder)?.sync_all(),
        _ => Ok(()),
    }
}

fn unusable(path: &Path, cause: impl ToString) -> KeyringError {
    KeyringError::KeyFile {
        path: path.display().to_string(),
        cause: cause.to_string(),
    }
}
