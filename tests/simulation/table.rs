//! A table that does everything DynamoDB is allowed to.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use async_trait::async_trait;
use tokio::time::sleep;
use uam_store::table::{Condition, Item};
use uam_store::table::{Key, Page, Range, Table, TableError, Write};
use uam_tests::memory::Items;

use crate::chaos::Chaos;
use crate::trace::{Action, Trace};

#[derive(Clone)]
pub struct FaultyTable {
    chaos: Arc<Chaos>,
    pub identity: String,
    pub trace: Trace,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    committed: Items,
    /// What reads see: all that is committed, but for `unseen`.
    visible: Items,
    unseen: BTreeMap<Key, Write>,
    /// The item that has been tampered with, as it was.
    original: Option<Item>,
    /// The next write to a partition with this prefix stays unseen until it is shown.
    to_hide: Option<&'static str>,
}

impl FaultyTable {
    pub fn new(chaos: &Arc<Chaos>, trace: &Trace, identity: &str, items: Items) -> Self {
        let state = State {
            visible: items.clone(),
            committed: items,
            ..State::default()
        };
        Self {
            chaos: chaos.clone(),
            identity: identity.to_owned(),
            trace: trace.clone(),
            state: Arc::new(Mutex::new(state)),
        }
    }

    pub fn backup(&self) -> Items {
        self.state().committed.clone()
    }

    /// The same table, as one process uses it.
    pub fn traced(&self, trace: Trace) -> Self {
        Self {
            trace,
            ..self.clone()
        }
    }

    /// What is committed, with no delay and no fault.
    pub fn peek(&self, key: &Key) -> Option<Item> {
        self.state().committed.0.get(key).cloned()
    }

    /// Replaces or removes an item behind the service's back. False if that cannot be done now.
    pub fn tamper(&self, key: &Key, forged: Option<Item>) -> bool {
        let (original, mut state) = (self.peek(key), self.state());
        // With its next entry not yet visible, a head that is wound back is a tail cut off.
        let cuts_a_tail = key.partition.starts_with("head#") && !state.unseen.is_empty();
        if original.is_none() || state.unseen.contains_key(key) || cuts_a_tail {
            return false;
        }
        state.original = original;
        state.force(match forged {
            Some(item) => Write::Put(item, Condition::None),
            None => Write::Delete(key.clone(), Condition::None),
        });
        true
    }

    pub fn put_back(&self) {
        let mut state = self.state();
        if let Some(item) = state.original.take() {
            state.unseen.remove(&item.key);
            state.force(Write::Put(item, Condition::None));
        }
    }

    pub fn hide_next(&self, prefix: &'static str) {
        self.state().to_hide = Some(prefix);
    }

    pub fn show_all(&self) {
        let mut state = self.state();
        for write in std::mem::take(&mut state.unseen).into_values() {
            state.show(write);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic")
    }

    async fn call<T>(&self, act: impl FnOnce(&mut State) -> T) -> Result<T, TableError> {
        self.chaos.travel().await;
        if let Some(kind) = self.chaos.fault(&["table: throttled"]) {
            self.trace.push(Action::TableFailed);
            return Err(TableError::Throttled(kind.into()));
        }
        let outcome = act(&mut self.state());
        self.chaos.travel().await;
        Ok(outcome)
    }

    /// Commits, leaving the writes that `hide` picks unseen. Gives their keys.
    fn apply(&self, writes: &[Write], hide: impl Fn(&Key) -> bool) -> Result<Vec<Key>, TableError> {
        let mut state = self.state();
        if writes
            .iter()
            .any(|write| state.unseen.contains_key(write.key()))
        {
            return Err(TableError::Conflict);
        }
        state.committed.commit(writes)?;
        let mut hidden = Vec::new();
        for write in writes {
            if let Write::Put(item, _) = write {
                self.trace.push(Action::Wrote(item.clone()));
            }
            let is_chosen = |prefix: &mut &str| write.key().partition.starts_with(*prefix);
            if state.to_hide.take_if(is_chosen).is_some() || hide(write.key()) {
                hidden.push(write.key().clone());
                state.unseen.insert(write.key().clone(), write.clone());
            } else {
                state.show(write.clone());
            }
        }
        Ok(hidden)
    }

    /// Shows only part of a commit for a while, and answers when all of it shows.
    async fn commit_torn(&self, writes: &[Write], only_entries: bool) -> Result<(), TableError> {
        let hide = |key: &Key| match only_entries {
            true => key.partition.starts_with("entry#"),
            false => self.chaos.below(2) == 0,
        };
        let (hidden, table) = (self.apply(writes, hide)?, self.clone());
        // Its own task, so that it goes on when the caller dies.
        let showing = tokio::spawn(async move {
            sleep(table.chaos.up_to_millis(3000)).await;
            let mut state = table.state();
            for key in hidden {
                if let Some(write) = state.unseen.remove(&key) {
                    state.show(write);
                }
            }
        });
        showing.await.expect("no panic");
        Ok(())
    }
}

impl State {
    fn force(&mut self, write: Write) {
        let forced = self.committed.commit(std::slice::from_ref(&write));
        forced.expect("it has no condition");
        self.show(write);
    }

    fn show(&mut self, write: Write) {
        match write {
            Write::Put(item, _) => self.visible.0.insert(item.key.clone(), item),
            Write::Delete(key, _) => self.visible.0.remove(&key),
        };
    }
}

#[async_trait]
impl Table for FaultyTable {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        self.call(|state| state.visible.get(keys)).await
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        let limit = range.limit.min(self.chaos.pick(&[1, 3, 1000]));
        let short = Range {
            limit,
            ..range.clone()
        };
        self.call(|state| state.visible.range(&short)).await
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        self.chaos.travel().await;
        let fault = self.chaos.fault(&[
            "table: throttled",
            "table: conflict",
            "table: request lost",
            "table: answer lost",
            "table: written late",
            "table: head visible before its entry",
            "table: commit partly visible",
        ]);
        let no_answer = Err(TableError::Unknown("simulated".into()));
        let outcome = match fault {
            None => self.apply(writes, |_| false).map(drop),
            Some("table: throttled") => Err(TableError::Throttled("simulated".into())),
            Some("table: conflict") => Err(TableError::Conflict),
            Some("table: request lost") => no_answer,
            Some("table: answer lost") => {
                let _ = self.apply(writes, |_| false);
                no_answer
            }
            Some("table: written late") => {
                let (table, writes) = (self.clone(), writes.to_vec());
                tokio::spawn(async move {
                    sleep(table.chaos.up_to_millis(table.chaos.pick(&[30, 3000]))).await;
                    table.apply(&writes, |_| false)
                });
                no_answer
            }
            Some(torn) => self.commit_torn(writes, torn.ends_with("entry")).await,
        };
        if outcome.as_ref().is_err_and(TableError::is_transient) {
            self.trace.push(Action::TableFailed);
        }
        self.chaos.travel().await;
        outcome
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        for key in keys {
            let delete = [Write::Delete(key.clone(), Condition::None)];
            self.call(|_| ()).await?;
            self.apply(&delete, |_| false)?;
        }
        Ok(())
    }

    async fn identity(&self) -> Result<String, TableError> {
        self.call(|_| self.identity.clone()).await
    }
}
