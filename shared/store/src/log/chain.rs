//! The key that seals a tenant's entries, and where each lane's chain begins.
//!
//! Both are in one file outside the table. Otherwise whoever can write to the table could seal
//! entries, or rewrite a whole lane in the format of version 1, which has no seals.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use ring::hmac;
use serde::{Deserialize, Serialize};

use super::position::Link;
use crate::cache::lock;
use crate::error::Result;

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
    pub(super) files: Arc<dyn ChainFiles>,
    pub(super) known: Mutex<HashMap<String, Arc<Chain>>>,
}

impl Chains {
    pub fn new(files: Arc<dyn ChainFiles>) -> Self {
        let known = Mutex::default();
        Self { files, known }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Chain {
    pub(super) version: u8,
    pub(super) key: String,
    /// The lanes that had entries when the key was made.
    pub(super) lanes: BTreeMap<u16, Beginning>,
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
