//! The key that seals a tenant's entries, and where each lane's chain begins.
//!
//! Both are in one file outside the table. Otherwise whoever can write to the table could seal
//! entries, or rewrite a whole lane in the format of version 1, which has no seals.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use ring::hmac;
use serde::{Deserialize, Serialize};

use super::{Link, Log};
use crate::backoff::backoff;
use crate::cache::lock;
use crate::table::{MAX_WRITES, Write};
use crate::{Result, StoreError, layout, random_hex};

/// The sender of changes that are made straight in the table.
pub(crate) const OPERATOR: &str = "operator";

/// Keeps one small, secret file for each tenant. A file is never changed or removed.
#[async_trait]
pub trait ChainFiles: Send + Sync {
    async fn get(&self, tenant: &str) -> Result<Option<Vec<u8>>>;

    /// Durably, unless the tenant has one: the first writer wins.
    async fn create(&self, tenant: &str, file: Vec<u8>) -> Result<()>;
}

/// For a table that does not outlive the process.
#[derive(Default)]
pub struct MemoryChainFiles(Mutex<HashMap<String, Vec<u8>>>);

#[async_trait]
impl ChainFiles for MemoryChainFiles {
    async fn get(&self, tenant: &str) -> Result<Option<Vec<u8>>> {
        Ok(lock(&self.0).get(tenant).cloned())
    }

    async fn create(&self, tenant: &str, file: Vec<u8>) -> Result<()> {
        lock(&self.0).entry(tenant.to_owned()).or_insert(file);
        Ok(())
    }
}

pub(crate) struct Chains {
    files: Arc<dyn ChainFiles>,
    known: Mutex<HashMap<String, Arc<Chain>>>,
}

impl Chains {
    pub fn new(files: Arc<dyn ChainFiles>) -> Self {
        let known = Mutex::default();
        Self { files, known }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Chain {
    version: u8,
    key: String,
    /// The lanes that had entries when the key was made.
    lanes: BTreeMap<u16, Beginning>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Beginning {
    pub last_of_version_1: u64,
    /// Up to here retention may have worked without the key.
    pub head: u64,
}

impl Chain {
    pub fn beginning(&self, lane: u16) -> Beginning {
        self.lanes.get(&lane).copied().unwrap_or_default()
    }

    pub fn key_id(&self) -> Link {
        seal(Some(self), &[b"key id"])
    }
}

/// HMAC-SHA-256, cut to 128 bits. Without a chain the key is empty, and anyone can make it.
pub(super) fn seal(chain: Option<&Chain>, pieces: &[&[u8]]) -> Link {
    let key = chain.map_or("", |chain| &chain.key);
    let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
    let mut context = hmac::Context::with_key(&key);
    for piece in pieces {
        context.update(&(piece.len() as u64).to_be_bytes());
        context.update(piece);
    }
    let mut link = Link::default();
    link.0.copy_from_slice(&context.sign().as_ref()[..16]);
    link
}

impl Log<'_> {
    /// Fails if the table's entries were sealed with a key that this store does not have.
    pub async fn check_key(self) -> Result<()> {
        let lanes = self.store.tenant(self.tenant).await?.lanes;
        // The heads first: a key is made before any head names it.
        let heads = self.stored_heads(0..lanes).await?;
        let own = self.chain().await?.map(|chain| chain.key_id());
        let mut named = heads.values().map(|(head, _)| head.key_id);
        match named.all(|id| id.is_none() || Some(id) == own) {
            true => Ok(()),
            false => Err(self.lost_key()),
        }
    }

    /// None until the service has first written to this log, and in an operator's store.
    pub(super) async fn chain(self) -> Result<Option<Arc<Chain>>> {
        let Some(chains) = &self.store.chains else {
            return Ok(None);
        };
        if let Some(chain) = lock(&chains.known).get(self.tenant) {
            return Ok(Some(chain.clone()));
        }
        let Some(file) = chains.files.get(self.tenant).await? else {
            return Ok(None);
        };
        let chain = serde_json::from_slice::<Chain>(&file).ok();
        let chain = Arc::new(chain.filter(|chain| chain.version == 1).ok_or_else(|| {
            let tenant = self.tenant;
            StoreError::Broken(format!(
                "the chain file of {tenant} is damaged, or is from a later release"
            ))
        })?);
        lock(&chains.known).insert(self.tenant.to_owned(), chain.clone());
        Ok(Some(chain))
    }

    /// Begins the chain if need be. None in an operator's store.
    pub(super) async fn chain_to_write(self) -> Result<Option<Arc<Chain>>> {
        let (Some(chains), None) = (&self.store.chains, self.chain().await?) else {
            return self.chain().await;
        };
        self.check_key().await?;
        let mut backoff = backoff();
        let lanes = loop {
            match self.beginnings().await {
                Err(StoreError::Changed) if self.chain().await?.is_some() => {
                    return self.chain().await;
                }
                Err(StoreError::Changed) if backoff.wait().await => {}
                outcome => break outcome?,
            }
        };
        let (version, key) = (1, random_hex(32));
        let file = serde_json::to_vec(&Chain {
            version,
            key,
            lanes,
        });
        let file = file.map_err(|error| StoreError::Broken(error.to_string()))?;
        chains.files.create(self.tenant, file).await?;
        self.chain().await?.map(Some).ok_or_else(|| self.lost_key())
    }

    async fn beginnings(self) -> Result<BTreeMap<u16, Beginning>> {
        let tenant = self.store.existing_tenant(self.tenant).await?;
        let heads = self.stored_heads(0..tenant.value.lanes).await?;
        // Version 1 may still be running. It refuses a head in today's format, and so stops here.
        if tenant.version == 1 {
            let fences = heads.iter().map(|(lane, (head, unchanged))| {
                Write::document(layout::head(self.tenant, *lane), head, *unchanged)
            });
            for fences in fences.collect::<Result<Vec<_>>>()?.chunks(MAX_WRITES) {
                self.store.commit(fences).await?;
            }
        }
        let begun = heads.iter().filter(|(_, (head, _))| head.mark.entry > 0);
        let beginnings = begun.map(|(lane, (head, _))| {
            let beginning = Beginning {
                last_of_version_1: head.last_of_version_1(),
                head: head.mark.entry,
            };
            (*lane, beginning)
        });
        Ok(beginnings.collect())
    }

    pub(super) fn lost_key(self) -> StoreError {
        let tenant = self.tenant;
        StoreError::Broken(format!(
            "the key that seals the log of {tenant} is lost: its chain file is missing, or belongs \
             to another deployment"
        ))
    }
}
