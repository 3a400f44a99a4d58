//! The decoded blocks that were used last, and the limits on work that all searches share.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lru::LruCache;
use tokio::sync::Semaphore;

/// The unpacked size of the blocks that are in use at once.
pub(super) const WORKING_BYTES: usize = 96 << 20;
const CONCURRENT_READS: usize = 64;
/// Each holds the places of its first word.
const CONCURRENT_PHRASES: usize = 8;
/// What an entry costs besides its block.
const ENTRY_BYTES: usize = 256;

pub(super) type Decoded = Arc<dyn Any + Send + Sync>;
/// A split's name and a block's offset.
pub(super) type BlockKey = (Arc<str>, u64);

pub(crate) struct BlockCache {
    capacity: usize,
    entries: Mutex<Entries>,
    pub(super) working_bytes: Arc<Semaphore>,
    pub(super) reads: Semaphore,
    pub(super) phrases: Semaphore,
    pub(super) cores: Arc<Semaphore>,
}

struct Entries {
    blocks: LruCache<BlockKey, (Decoded, usize)>,
    bytes: usize,
}

impl BlockCache {
    pub fn new(capacity: u64) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            capacity: usize::try_from(capacity).unwrap_or(usize::MAX),
            entries: Mutex::new(Entries {
                blocks: LruCache::unbounded(),
                bytes: 0,
            }),
            working_bytes: Arc::new(Semaphore::new(WORKING_BYTES)),
            reads: Semaphore::new(CONCURRENT_READS),
            phrases: Semaphore::new(CONCURRENT_PHRASES),
            // One more, so that no core waits while a task is handed over.
            cores: Arc::new(Semaphore::new(cores + 1)),
        }
    }

    pub(super) fn get(&self, key: &BlockKey) -> Option<Decoded> {
        self.entries()
            .blocks
            .get(key)
            .map(|(block, _)| block.clone())
    }

    pub(super) fn insert(&self, key: BlockKey, block: Decoded, bytes: usize) {
        let (mut entries, bytes) = (self.entries(), bytes + ENTRY_BYTES);
        if bytes > self.capacity {
            return;
        }
        let replaced = entries.blocks.put(key, (block, bytes));
        entries.bytes += bytes;
        entries.bytes -= replaced.map_or(0, |(_, bytes)| bytes);
        while entries.bytes > self.capacity
            && let Some((_, (_, bytes))) = entries.blocks.pop_lru()
        {
            entries.bytes -= bytes;
        }
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_block_used_longest_ago_makes_room() {
        let cache = BlockCache::new(2 * (100 + ENTRY_BYTES as u64));
        let key = |offset| ("a".into(), offset);
        for offset in [0, 1, 0, 2] {
            cache.insert(key(offset), Arc::new(()), 100);
        }
        cache.insert(key(3), Arc::new(()), 1000);
        let held = [0, 1, 2, 3].map(|offset| cache.get(&key(offset)).is_some());
        assert_eq!(held, [true, false, true, false]);
    }
}
