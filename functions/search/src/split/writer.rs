//! Makes splits, from events or from other splits.

use std::sync::Arc;

use tantivy::directory::{OwnedBytes, RamDirectory};
use tantivy::fastfield::{AliveBitSet, write_alive_bitset};
use tantivy::indexer::merge_filtered_segments;
use tantivy::store::{Compressor, ZstdCompressor};
use tantivy::tokenizer::TokenizerManager;
use tantivy::{BitSet, Index, IndexSettings, SegmentReader, SingleSegmentIndexWriter};

use super::bundle;
use super::reader::Split;
use super::schema::{self, FIELDS};
use super::terms::TermTokenizer;
use crate::error::SearchError;
use crate::time_range::TimeRange;
use crate::watermark::{Sequence, Watermark};

/// Only sizes the writer's first hash table, which grows as needed.
const INITIAL_MEMORY: usize = 4 << 20;

/// A split that is not stored yet.
pub(crate) struct NewSplit {
    pub bytes: Vec<u8>,
    pub events: u32,
    pub times: TimeRange,
}

pub(crate) struct SplitWriter {
    directory: RamDirectory,
    writer: SingleSegmentIndexWriter,
}

impl SplitWriter {
    pub fn new() -> Result<Self, SearchError> {
        let directory = RamDirectory::create();
        let builder = Index::builder().schema(FIELDS.schema.clone());
        let tokenizers = TokenizerManager::default();
        tokenizers.register(schema::WORDS_TOKENIZER, TermTokenizer);
        let builder = builder.settings(settings()).tokenizers(tokenizers);
        let writer = builder.single_segment_index_writer(directory.clone(), INITIAL_MEMORY)?;
        Ok(Self { directory, writer })
    }

    pub fn add(&mut self, sequence: Sequence, json: &str) -> Result<(), SearchError> {
        let document = schema::document(sequence, json)?;
        Ok(self.writer.add_document(document)?)
    }

    pub fn memory(&self) -> usize {
        self.writer.mem_usage()
    }

    /// At least one event must have been added.
    pub fn finish(self) -> Result<NewSplit, SearchError> {
        finish(&self.writer.finalize()?, &self.directory)
    }
}

/// Joins the events of `splits` that come after `floor`, if there are any.
pub(crate) fn merge(
    splits: &[Arc<Split>],
    floor: &Watermark,
) -> Result<Option<NewSplit>, SearchError> {
    let (mut segments, mut filters) = (Vec::new(), Vec::new());
    for split in splits {
        let mut kept = BitSet::with_max_value(split.event_count());
        for doc in (0..split.event_count()).filter(|&doc| split.is_after(doc, floor)) {
            kept.insert(doc);
        }
        if kept.len() == 0 {
            continue;
        }
        let mut bytes = Vec::new();
        write_alive_bitset(&kept, &mut bytes)?;
        let has_expired = kept.len() < split.event_count() as usize;
        filters.push(has_expired.then(|| AliveBitSet::open(OwnedBytes::new(bytes))));
        segments.push(split.segment.clone());
    }
    if segments.is_empty() {
        return Ok(None);
    }
    let directory = RamDirectory::create();
    let index = merge_filtered_segments(&segments, settings(), filters, directory.clone())?;
    finish(&index, &directory).map(Some)
}

fn finish(index: &Index, directory: &RamDirectory) -> Result<NewSplit, SearchError> {
    let segment = index.searchable_segments()?.pop();
    let segment = segment.ok_or(SearchError::Corrupt("it has no segment"))?;
    let times = SegmentReader::open(&segment)?
        .fast_fields()
        .i64(schema::TIME)?;
    Ok(NewSplit {
        bytes: bundle::pack(index, directory)?,
        events: segment.meta().max_doc(),
        times: TimeRange {
            earliest: times.min_value(),
            latest: times.max_value(),
        },
    })
}

fn settings() -> IndexSettings {
    IndexSettings {
        docstore_compression: Compressor::Zstd(ZstdCompressor::default()),
        docstore_compress_dedicated_thread: false,
        // Events resemble their neighbours, so larger blocks pack far better.
        docstore_blocksize: 128 << 10,
        ..IndexSettings::default()
    }
}
