//! The service's own files and keys, which fail as real ones do.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use async_trait::async_trait;
use bytes::Bytes;
use uam_blobs::{Storage, StorageError};
use uam_keyring::{FileKeyring, KeyringError, Sealed, Signer, Vault};
use uam_store::StoreError;
use uam_store::log::{ChainFiles, MemoryChainFiles};

use crate::chaos::Chaos;

/// Files by name, behind an unreliable network.
#[derive(Clone)]
pub struct Files {
    chaos: Arc<Chaos>,
    contents: Arc<Mutex<BTreeMap<String, Bytes>>>,
}

impl Files {
    pub fn new(chaos: &Arc<Chaos>) -> Self {
        let (chaos, contents) = (chaos.clone(), Arc::default());
        Self { chaos, contents }
    }

    pub fn contents(&self) -> MutexGuard<'_, BTreeMap<String, Bytes>> {
        self.contents.lock().expect("no panic")
    }

    async fn call<T>(
        &self,
        act: impl FnOnce(&mut BTreeMap<String, Bytes>) -> T,
    ) -> Result<T, StorageError> {
        self.chaos.travel().await;
        let fault = self.chaos.fault(&["staging: 500", "staging: answer lost"]);
        let outcome = (fault != Some("staging: 500")).then(|| act(&mut self.contents()));
        self.chaos.travel().await;
        outcome
            .filter(|_| fault.is_none())
            .ok_or(StorageError::Failed {
                action: "use",
                name: String::new(),
                cause: "simulated".into(),
            })
    }
}

#[async_trait]
impl Storage for Files {
    async fn put(&self, name: &str, body: Bytes) -> Result<(), StorageError> {
        // A copy, so as not to keep the encoder's whole buffer.
        let body = Bytes::copy_from_slice(&body);
        self.chaos
            .add("splits stored", name.ends_with(".split").into());
        self.call(|files| drop(files.insert(name.into(), body)))
            .await
    }

    async fn get(&self, name: &str) -> Result<Bytes, StorageError> {
        let found = self.call(|files| files.get(name).cloned()).await?;
        found.ok_or_else(|| StorageError::NotFound(name.into()))
    }

    async fn read(&self, name: &str, range: std::ops::Range<u64>) -> Result<Bytes, StorageError> {
        let body = self.get(name).await?;
        let [start, end] = [range.start, range.end].map(|at| body.len().min(at as usize));
        Ok(body.slice(start..end))
    }

    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError> {
        self.put(name, std::fs::read(from).expect("a file").into())
            .await
    }

    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError> {
        std::fs::write(to, self.get(name).await?).expect("room on the disk");
        Ok(())
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError> {
        let matches = |name: &&String| name.starts_with(prefix);
        self.call(|files| files.keys().filter(matches).cloned().collect())
            .await
    }

    async fn delete(&self, name: &str) -> Result<(), StorageError> {
        self.call(|files| drop(files.remove(name))).await
    }
}

#[derive(Clone)]
pub struct Chains(pub Arc<Chaos>, pub Arc<MemoryChainFiles>);

impl Chains {
    async fn travel(&self) -> uam_store::Result<()> {
        self.0.travel().await;
        let fault = self.0.fault(&["chain files: unavailable"]);
        fault.map_or(Ok(()), |kind| Err(StoreError::Unavailable(kind.into())))
    }
}

#[async_trait]
impl ChainFiles for Chains {
    async fn get(&self, tenant: &str) -> uam_store::Result<Option<Vec<u8>>> {
        let file = self.1.get(tenant).await;
        self.travel().await?;
        file
    }

    async fn create(&self, tenant: &str, file: Vec<u8>) -> uam_store::Result<()> {
        self.travel().await?;
        self.1.create(tenant, file).await?;
        self.travel().await
    }
}

pub static KEYRING: LazyLock<FileKeyring> = LazyLock::new(|| {
    let folder = tempfile::tempdir().expect("a temporary folder");
    FileKeyring::open(folder.path()).expect("new keys")
});

/// Real encryption and real, randomised signatures, from a service that can be down.
pub struct Keys(pub Arc<Chaos>);

impl Keys {
    async fn reach(&self) -> Result<&'static FileKeyring, KeyringError> {
        self.0.travel().await;
        match self.0.fault(&["keys: unavailable"]) {
            None => Ok(&KEYRING),
            Some(cause) => Err(KeyringError::Kms {
                action: "answer",
                cause: cause.into(),
            }),
        }
    }
}

#[async_trait]
impl Vault for Keys {
    async fn seal(&self, tenant: &str, name: &str, plain: &[u8]) -> Result<Sealed, KeyringError> {
        self.reach().await?.seal(tenant, name, plain).await
    }

    async fn open(&self, tenant: &str, name: &str, text: &Sealed) -> Result<Vec<u8>, KeyringError> {
        self.reach().await?.open(tenant, name, text).await
    }
}

#[async_trait]
impl Signer for Keys {
    async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, KeyringError> {
        self.reach().await?.sign(message).await
    }

    async fn public_key_pem(&self) -> Result<String, KeyringError> {
        KEYRING.public_key_pem().await
    }
}
