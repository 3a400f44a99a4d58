//! Reads a split's blocks. Each step of a search names those it needs, which are fetched together.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use foldhash::HashMap;
use futures::future::try_join_all;
use tokio::task::spawn_blocking;
use uam_blobs::Storage;

use super::block::{BlockRef, Decode};
use super::cache::{BlockCache, Decoded, WORKING_BYTES};
use super::footer::{Footer, Summary};
use crate::error::SearchError;

/// Blocks with less between them are read at once: a request costs more than so many bytes.
const MAX_GAP: u64 = 32 << 10;
/// The unpacked size of one step, where the work can be divided.
const STEP_BYTES: usize = 8 << 20;

#[derive(Clone)]
pub(crate) enum Source {
    Memory(Bytes),
    Stored(Arc<dyn Storage>),
}

#[derive(Clone)]
pub(crate) struct Split {
    /// No two splits ever have the same.
    pub name: Arc<str>,
    pub source: Source,
    pub summary: Summary,
    pub cache: Arc<BlockCache>,
}

/// The blocks of one step.
pub(super) struct Blocks {
    split: Split,
    found: HashMap<u64, Found>,
}

enum Found {
    Cached(Decoded),
    Packed(Bytes),
}

impl Blocks {
    pub fn get<T: Decode>(&self, block: &BlockRef) -> Result<Arc<T>, SearchError> {
        let misplaced = || SearchError::Corrupt("a block is not where it should be");
        let key = || (self.split.name.clone(), block.offset);
        let packed = match self.found.get(&block.offset).ok_or_else(misplaced)? {
            Found::Cached(decoded) => return decoded.clone().downcast().map_err(|_| misplaced()),
            Found::Packed(packed) => packed,
        };
        if let Some(decoded) = self.split.cache.get(&key()) {
            return decoded.downcast().map_err(|_| misplaced());
        }
        let decoded = Arc::new(block.decode::<T>(packed)?);
        let bytes = block.unpacked as usize * T::GROWTH;
        self.split.cache.insert(key(), decoded.clone(), bytes);
        Ok(decoded)
    }
}

impl Split {
    pub(super) async fn footer(&self) -> Result<Arc<Footer>, SearchError> {
        self.block(self.summary.footer).await
    }

    pub(super) async fn block<T: Decode>(&self, block: BlockRef) -> Result<Arc<T>, SearchError> {
        let cached = self.cache.get(&(self.name.clone(), block.offset));
        match cached.and_then(|decoded| decoded.downcast().ok()) {
            Some(decoded) => Ok(decoded),
            None => {
                self.step(vec![block], move |blocks| blocks.get(&block))
                    .await
            }
        }
    }

    /// Fetches what the cache lacks of `blocks`, and runs `work` off the async threads.
    pub(super) async fn step<T: Send + 'static>(
        &self,
        blocks: Vec<BlockRef>,
        work: impl FnOnce(&Blocks) -> Result<T, SearchError> + Send + 'static,
    ) -> Result<T, SearchError> {
        self.step_with_gap(blocks, MAX_GAP, work).await
    }

    pub(super) async fn step_with_gap<T: Send + 'static>(
        &self,
        mut blocks: Vec<BlockRef>,
        max_gap: u64,
        work: impl FnOnce(&Blocks) -> Result<T, SearchError> + Send + 'static,
    ) -> Result<T, SearchError> {
        blocks.sort_unstable_by_key(|block| block.offset);
        blocks.dedup();
        let bytes: usize = blocks.iter().map(|block| block.unpacked as usize).sum();
        let room = self.cache.working_bytes.clone();
        let room = room
            .acquire_many_owned(bytes.min(WORKING_BYTES) as u32)
            .await;

        let mut found = HashMap::default();
        blocks.retain(|block| {
            let cached = self.cache.get(&(self.name.clone(), block.offset));
            cached
                .map(|decoded| found.insert(block.offset, Found::Cached(decoded)))
                .is_none()
        });
        let is_near = |one: &BlockRef, next: &BlockRef| next.offset <= one.range().end + max_gap;
        let runs = Vec::from_iter(blocks.chunk_by(is_near));
        let span = |run: &[BlockRef]| run[0].offset..run[run.len() - 1].range().end;
        let reads = Vec::from_iter(runs.iter().map(|run| self.read(span(run))));
        for (run, bytes) in runs.iter().zip(try_join_all(reads).await?) {
            for block in *run {
                let start = block.offset - run[0].offset;
                let packed = slice(&bytes, start..start + u64::from(block.length));
                found.insert(block.offset, Found::Packed(packed));
            }
        }

        let core = self.cache.cores.clone().acquire_owned().await;
        let split = self.clone();
        spawn_blocking(move || {
            let _permits = (room, core);
            work(&Blocks { split, found })
        })
        .await?
    }

    async fn read(&self, range: Range<u64>) -> Result<Bytes, SearchError> {
        match &self.source {
            Source::Memory(bytes) => Ok(slice(bytes, range)),
            Source::Stored(storage) => {
                let _permit = self.cache.reads.acquire().await;
                Ok(storage.read(&self.name, range).await?)
            }
        }
    }
}

/// What is cut short fails its checksum later.
fn slice(bytes: &Bytes, range: Range<u64>) -> Bytes {
    let [start, end] = [range.start, range.end].map(|at| at.min(bytes.len() as u64) as usize);
    bytes.slice(start..end)
}

/// Divides work into steps of a bounded size.
pub(super) fn steps<T>(
    items: impl IntoIterator<Item = T>,
    bytes: impl Fn(&T) -> u32,
) -> Vec<Vec<T>> {
    let (mut steps, mut size) = (Vec::<Vec<T>>::new(), 0);
    for item in items {
        let own = bytes(&item) as usize;
        match steps.last_mut().filter(|_| size + own <= STEP_BYTES) {
            Some(step) => step.push(item),
            None => {
                steps.push(vec![item]);
                size = 0;
            }
        }
        size += own;
    }
    steps
}
