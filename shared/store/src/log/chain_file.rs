//! Reading a tenant's chain file, and making it when the service first writes to the log.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Log;
use super::chain::{Beginning, Chain};
use crate::backoff::backoff;
use crate::cache::lock;
use crate::table::{MAX_WRITES, Write};
use crate::{Result, StoreError, layout, random_hex};

impl Log<'_> {
    /// Whether the table's entries were sealed with a key that this store does not have.
    pub async fn has_lost_key(self) -> Result<bool> {
        let lanes = self.store.tenant_in_use(self.tenant).await?.lanes;
        // The heads first: a key is made before any head names it.
        let heads = self.stored_heads(0..lanes).await?;
        let own = self.chain().await?.map(|chain| chain.key_id());
        let mut named = heads.values().map(|(head, _)| head.key_id);
        Ok(named.any(|id| !id.is_none() && Some(id) != own))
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
        if self.has_lost_key().await? {
            return Err(self.lost_key());
        }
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
            // The tenant last, as the sign that all is fenced: else version 1 could add open lanes.
            let fences = fences.chain([tenant.replace(&tenant.value)]);
            for fences in fences.collect::<Result<Vec<_>>>()?.chunks(MAX_WRITES) {
                self.store.commit(fences).await?;
            }
        }
        // A head that is missing just now must not make a true floor look false for ever.
        let floor = self.readers().await?.0.floor;
        let beginnings = heads.iter().filter_map(|(lane, (head, _))| {
            let beginning = Beginning {
                last_of_version_1: head.last_of_version_1(),
                head: head.offset.entry.max(floor.get(*lane).entry),
            };
            (beginning.head > 0).then_some((*lane, beginning))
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
