//! A table in memory, which never waits and so keeps a simulation repeatable.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, MutexGuard};

use async_trait::async_trait;
use uam_store::table::{
    Item, Key, MAX_VALUE_BYTES, MAX_WRITES, PAGE_BYTES, Page, Range, Scan, Table, TableError, Write,
};

#[derive(Debug, Clone, Default)]
pub struct Items(pub BTreeMap<Key, Item>);

impl Items {
    pub fn get(&self, keys: &[Key]) -> Vec<Item> {
        let items = keys.iter().filter_map(|key| self.0.get(key));
        items.cloned().collect()
    }

    pub fn range(&self, range: &Range) -> Page {
        let from_start = self.0.range(Key::new(&range.partition, "")..);
        let partition = from_start.take_while(|(key, _)| key.partition == range.partition);
        let mut items: Vec<_> = partition.map(|(_, item)| item).collect();
        if range.reverse {
            items.reverse();
        }
        let is_past = |sort: &String, mark: &String| sort != mark && (sort > mark) != range.reverse;
        let (mut page, mut bytes) = (Page::default(), 0);
        for item in items {
            let sort = &item.key.sort;
            if range
                .after
                .as_ref()
                .is_some_and(|mark| !is_past(sort, mark))
                || range
                    .through
                    .as_ref()
                    .is_some_and(|mark| is_past(sort, mark))
            {
                continue;
            }
            page.items.push(item.clone());
            bytes += item.value.len();
            if page.items.len() >= range.limit || bytes >= PAGE_BYTES {
                page.next = Some(sort.clone());
                break;
            }
        }
        page
    }

    /// Also holds the caller to DynamoDB's limits.
    pub fn commit(&mut self, writes: &[Write]) -> Result<(), TableError> {
        let keys: HashSet<_> = writes.iter().map(Write::key).collect();
        assert!((1..=MAX_WRITES).contains(&writes.len()) && keys.len() == writes.len());
        let fails = |place: &usize| {
            let revision = self.0.get(writes[*place].key()).map(|item| item.revision);
            !writes[*place].condition().holds(revision)
        };
        let failed: Vec<_> = (0..writes.len()).filter(fails).collect();
        if !failed.is_empty() {
            return Err(TableError::ConditionFailed(failed));
        }
        for write in writes {
            match write {
                Write::Put(item, _) => {
                    assert!(item.value.len() <= MAX_VALUE_BYTES);
                    self.0.insert(item.key.clone(), item.clone())
                }
                Write::Delete(key, _) => self.0.remove(key),
            };
        }
        Ok(())
    }

    pub fn remove(&mut self, keys: &[Key]) {
        for key in keys {
            self.0.remove(key);
        }
    }
}

#[derive(Default)]
pub struct MemoryTable(Mutex<Items>);

impl MemoryTable {
    pub fn items(&self) -> MutexGuard<'_, Items> {
        self.0.lock().expect("no panic")
    }
}

#[async_trait]
impl Table for MemoryTable {
    async fn get(&self, keys: &[Key]) -> Result<Vec<Item>, TableError> {
        Ok(self.items().get(keys))
    }

    async fn range(&self, range: &Range) -> Result<Page, TableError> {
        Ok(self.items().range(range))
    }

    async fn commit(&self, writes: &[Write]) -> Result<(), TableError> {
        self.items().commit(writes)
    }

    async fn remove(&self, keys: &[Key]) -> Result<(), TableError> {
        self.items().remove(keys);
        Ok(())
    }

    async fn identity(&self) -> Result<String, TableError> {
        Ok("memory".into())
    }
}

#[async_trait]
impl Scan for MemoryTable {
    async fn scan(
        &self,
        prefix: &str,
        _: Option<Key>,
    ) -> Result<(Vec<Item>, Option<Key>), TableError> {
        let mut items: Vec<_> = self.items().0.values().cloned().collect();
        items.retain(|item| item.key.partition.starts_with(prefix));
        Ok((items, None))
    }
}
