//! Works out the writes that store entries, keeping each account with exactly one user.

use std::collections::{HashMap, HashSet};

use uam_native::User;
use uam_store::Stored;
use uam_store::table::{Condition, Key, Write};

use crate::layout::{Document, Entry};
use crate::{Registry, RegistryError, Result};

/// The documents that some entries concern, as they were read.
pub(crate) struct Plan<'a> {
    registry: &'a Registry<'a>,
    current: HashMap<Key, Stored<Document>>,
    /// The accounts that the entries give to someone.
    claimed: HashSet<String>,
}

impl<'a> Plan<'a> {
    /// `known` is a document that the caller has already read, and based a change on.
    pub async fn read(
        registry: &'a Registry<'a>,
        entries: &[Entry],
        known: Option<Stored<Document>>,
    ) -> Result<Self> {
        let documents = match known {
            Some(document) => vec![document],
            None => {
                let keys = entries
                    .iter()
                    .map(|it| registry.entry_key(it.kind(), it.id()));
                registry.store.get_many(&keys.collect::<Vec<_>>()).await?
            }
        };
        let claimed: HashSet<String> = entries.iter().flat_map(Entry::account_ids).collect();
        let held = documents.iter().flat_map(|it| accounts_of(&it.value));
        let ids = claimed.iter().cloned().chain(held);
        let keys: Vec<Key> = ids.map(|id| registry.account_key(&id)).collect();
        let accounts = registry.store.get_many(&keys).await?;
        let documents = documents.into_iter().chain(accounts);
        let current = documents.map(|it| (it.key.clone(), it)).collect();
        let plan = Self {
            registry,
            current,
            claimed,
        };
        plan.check_accounts(entries)?;
        Ok(plan)
    }

    pub fn has(&self, entry: &Entry) -> bool {
        self.current
            .contains_key(&self.registry.entry_key(entry.kind(), entry.id()))
    }

    /// Gives no writes for an entry that is already stored as it is.
    pub fn put(&self, entry: &Entry) -> Result<Vec<Write>> {
        let key = self.registry.entry_key(entry.kind(), entry.id());
        let mut writes = self.release_accounts(&key);
        let mut documents = vec![(key, entry.document())];
        if let Entry::User(user) = entry {
            let keys = entry
                .account_ids()
                .into_iter()
                .map(|id| self.registry.account_key(&id));
            documents.extend(keys.map(|key| (key, Document::Account(user.clone()))));
        }
        for (key, document) in documents {
            match self.current.get(&key) {
                Some(stored) if stored.value == document => {}
                Some(stored) => writes.push(stored.replace(&document)?),
                None => writes.push(Write::document(key, &document, Condition::Absent)?),
            }
        }
        Ok(writes)
    }

    /// Deletes the accounts that the user at `key` holds and nobody claims.
    pub fn release_accounts(&self, key: &Key) -> Vec<Write> {
        let held = self
            .current
            .get(key)
            .into_iter()
            .flat_map(|it| accounts_of(&it.value));
        let unclaimed: HashSet<String> = held.filter(|id| !self.claimed.contains(id)).collect();
        let owned = unclaimed.iter().filter_map(|id| self.account(id));
        let owned = owned.filter(|(_, owner)| owner.id == key.sort);
        owned.map(|(stored, _)| stored.delete()).collect()
    }

    fn account(&self, id: &str) -> Option<(&Stored<Document>, &User)> {
        let stored = self.current.get(&self.registry.account_key(id))?;
        match &stored.value {
            Document::Account(owner) => Some((stored, owner)),
            _ => None,
        }
    }

    /// An account may move only between two users who are changed together.
    fn check_accounts(&self, entries: &[Entry]) -> Result<()> {
        let users = entries.iter().filter_map(|entry| match entry {
            Entry::User(user) => Some(user),
            Entry::DataSource(_) => None,
        });
        let changed: HashSet<&str> = users.clone().map(|user| user.id.as_str()).collect();
        let mut claims = HashMap::new();
        for user in users {
            for account in &user.accounts {
                let id = account.id();
                let stored = self.account(&id).map(|(_, owner)| owner.id.as_str());
                let stored = stored.filter(|owner| !changed.contains(owner));
                let rival = claims.insert(id, user.id.as_str()).or(stored);
                if let Some(owner) = rival.filter(|owner| *owner != user.id) {
                    return Err(RegistryError::Conflict(format!(
                        "the {} account {:?} of the user {:?} belongs to the user {owner:?}",
                        account.technology, account.username, user.id
                    )));
                }
            }
        }
        Ok(())
    }
}

fn accounts_of(document: &Document) -> Vec<String> {
    match document {
        Document::User(user) => user.accounts.iter().map(|it| it.id()).collect(),
        _ => Vec::new(),
    }
}
