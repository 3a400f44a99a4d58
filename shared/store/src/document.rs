//! Settings and state, kept as JSON behind a version byte.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::backoff::{backoff, retry};
use crate::table::{Condition, Item, Key, MAX_VALUE_BYTES, Range, TableError, Write};
use crate::{Result, Store, StoreError, layout, random};

/// Version 1 differs only in the log's entries. Its programs refuse every later item, which keeps
/// one that is still running from writing unchained entries or delivering uncounted.
pub(crate) const FORMAT_VERSION: u8 = 2;

/// A document as it was read.
#[derive(Debug, Clone)]
pub struct Stored<T> {
    pub key: Key,
    pub value: T,
    revision: i64,
    pub(crate) version: u8,
}

impl<T: DeserializeOwned> Stored<T> {
    pub(crate) fn decode(item: Item) -> Result<Self> {
        let value = serde_json::from_slice(payload(&item)?)
            .map_err(|error| damaged(&item.key, &error.to_string()))?;
        Ok(Self {
            version: item.value[0],
            key: item.key,
            value,
            revision: item.revision,
        })
    }
}

impl<T> Stored<T> {
    /// Holds while the document is as it was read.
    pub fn unchanged(&self) -> Condition {
        Condition::Revision(self.revision)
    }

    pub fn replace(&self, value: &impl Serialize) -> Result<Write> {
        Write::document(self.key.clone(), value, self.unchanged())
    }

    pub fn delete(&self) -> Write {
        Write::Delete(self.key.clone(), self.unchanged())
    }
}

impl<T: Serialize> Stored<T> {
    /// Commits `value` as it now is, with the writes `alongside`, unless the document has changed.
    pub async fn save(&mut self, store: &Store, alongside: &[Write]) -> Result<()> {
        let own = self.replace(&self.value)?;
        let written = own.written();
        store.commit(&[&[own], alongside].concat()).await?;
        if let Condition::Revision(revision) = written {
            self.revision = revision;
        }
        Ok(())
    }
}

impl Write {
    pub fn document(key: Key, value: &impl Serialize, condition: Condition) -> Result<Self> {
        let mut bytes = vec![FORMAT_VERSION];
        serde_json::to_writer(&mut bytes, value)
            .map_err(|error| StoreError::Broken(error.to_string()))?;
        if bytes.len() > MAX_VALUE_BYTES {
            return Err(StoreError::Invalid(format!(
                "it would take {} bytes to store, and the limit is {MAX_VALUE_BYTES}",
                bytes.len()
            )));
        }
        let item = Item {
            key,
            revision: random::revision(),
            value: bytes.into(),
            expires: None,
        };
        Ok(Self::Put(item, condition))
    }

    /// Lets the table remove the item after `at`. From then on [`Store::list`] leaves it out.
    #[must_use]
    pub fn expiring(mut self, at: Timestamp) -> Self {
        if let Self::Put(item, _) = &mut self {
            item.expires = Some(at.as_second());
        }
        self
    }
}

impl Store {
    pub async fn get<T: DeserializeOwned>(&self, key: &Key) -> Result<Option<Stored<T>>> {
        Ok(self.get_many(std::slice::from_ref(key)).await?.pop())
    }

    /// The documents that exist among `keys`, in no particular order.
    pub async fn get_many<T: DeserializeOwned>(&self, keys: &[Key]) -> Result<Vec<Stored<T>>> {
        let items = self.items(keys).await?;
        items.into_values().map(Stored::decode).collect()
    }

    /// Up to `range.limit` documents, however many pages that takes.
    pub async fn list<T: DeserializeOwned>(&self, range: Range) -> Result<Vec<Stored<T>>> {
        let items = self.live_items(range).await?;
        items.into_iter().map(Stored::decode).collect()
    }

    /// Applies all of `writes` or none. [`StoreError::Changed`] is only given when it is certain
    /// that nothing was written.
    pub async fn commit(&self, writes: &[Write]) -> Result<()> {
        let (mut backoff, mut in_doubt) = (backoff(), false);
        loop {
            match self.try_commit(writes).await {
                Err(TableError::ConditionFailed(_)) if in_doubt => {
                    return self.confirm_own_write(writes).await;
                }
                Err(error) if error.is_transient() && backoff.wait().await => {
                    in_doubt |= matches!(error, TableError::Unknown(_));
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    /// One try, which the store's health hears of.
    pub(crate) async fn try_commit(&self, writes: &[Write]) -> Result<(), TableError> {
        let outcome = self.table.commit(writes).await;
        if let Err(TableError::Disk(_)) = outcome {
            self.health.note_disk(true);
        }
        if writes.iter().any(|write| layout::is_due(write.key())) {
            self.replanned.notify_one();
        }
        outcome
    }

    /// Deletes any number of items, not atomically.
    pub async fn remove(&self, keys: &[Key]) -> Result<()> {
        for batch in keys.chunks(100) {
            retry(|| self.table.remove(batch)).await?;
        }
        Ok(())
    }

    async fn confirm_own_write(&self, writes: &[Write]) -> Result<()> {
        // A role may write an item that it cannot read, but never on a condition.
        let puts = writes.iter().filter_map(|write| match write {
            Write::Put(item, condition) if *condition != Condition::None => Some(item),
            _ => None,
        });
        let keys: Vec<_> = puts.clone().map(|item| item.key.clone()).collect();
        let current = self.items(&keys).await?;
        let revision = |key| current.get(key).map(|item: &Item| item.revision);
        if puts
            .clone()
            .any(|ours| revision(&ours.key) == Some(ours.revision))
        {
            return Ok(());
        }
        let cause = "a write got no answer, and its outcome is unknown";
        Err(StoreError::Unavailable(cause.into()))
    }

    pub(crate) async fn items(&self, keys: &[Key]) -> Result<HashMap<Key, Item>> {
        if keys.is_empty() {
            return Ok(HashMap::new());
        }
        let mut keys = keys.to_vec();
        keys.sort_unstable();
        keys.dedup();
        let items = retry(|| self.table.get(&keys)).await?.into_iter();
        Ok(items.map(|item| (item.key.clone(), item)).collect())
    }

    pub(crate) async fn live_items(&self, mut range: Range) -> Result<Vec<Item>> {
        let (mut items, limit, now) = (Vec::new(), range.limit, self.now().as_second());
        while items.len() < limit {
            range.limit = limit - items.len();
            let page = retry(|| self.table.range(&range)).await?;
            let is_live = |item: &Item| item.expires.is_none_or(|expires| expires >= now);
            items.extend(page.items.into_iter().filter(is_live));
            range.after = page.next;
            if range.after.is_none() {
                break;
            }
        }
        Ok(items)
    }
}

/// An item's value past its version byte.
pub(crate) fn payload(item: &Item) -> Result<&[u8]> {
    match item.value.split_first() {
        Some((1..=FORMAT_VERSION, payload)) => Ok(payload),
        Some((other, _)) => Err(damaged(
            &item.key,
            &format!("its format version is {other}, which needs a later release"),
        )),
        None => Err(damaged(&item.key, "it is empty")),
    }
}

pub(crate) fn damaged(key: &Key, cause: &str) -> StoreError {
    let Key { partition, sort } = key;
    StoreError::Broken(format!("cannot read item {partition} {sort}: {cause}"))
}
