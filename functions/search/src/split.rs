//! A split: an immutable tantivy index of one segment, packed into one file.

mod bundle;
mod counts;
mod matcher;
mod scan;
mod schema;
mod terms;
mod writer;

use std::path::Path;

use tantivy::columnar::Column;
use tantivy::directory::{MmapDirectory, OwnedBytes};
use tantivy::schema::Value;
use tantivy::store::StoreReader;
use tantivy::{Directory, DocId, Index, Segment, SegmentReader, TantivyDocument, TantivyError};

pub(crate) use terms::MAX_PATH_BYTES;
pub(crate) use writer::{NewSplit, SplitWriter, merge};

use crate::error::SearchError;
use crate::time_range::TimeRange;
use crate::watermark::{Sequence, Watermark};
use bundle::Bundle;
use schema::FIELDS;

/// Raise this with any change to words, facets, the schema, the bundle or the catalogue, and with
/// a tantivy that cannot read the files of the one before. Indexes are then rebuilt from the log.
pub(crate) const FORMAT: u32 = 1;

pub(crate) struct Split {
    segment: Segment,
    reader: SegmentReader,
    events: StoreReader,
    times: Column<i64>,
    sequences: Column<u64>,
    bytes: u64,
}

impl Split {
    pub fn in_memory(bytes: Vec<u8>) -> Result<Self, SearchError> {
        Self::open(&OwnedBytes::new(bytes))
    }

    /// Maps a downloaded split, after checking that it is the one that was written.
    pub fn from_file(file: &Path, checksum: u32) -> Result<Self, SearchError> {
        let folder = MmapDirectory::open(file.parent().unwrap_or(Path::new(".")));
        let name = Path::new(file.file_name().unwrap_or_default());
        let mapped = folder.map_err(TantivyError::from)?.open_read(name);
        let bytes = mapped.map_err(TantivyError::from)?.read_bytes()?;
        if crc32fast::hash(&bytes) != checksum {
            return Err(SearchError::Damaged("its checksum is wrong"));
        }
        Self::open(&bytes)
    }

    fn open(bytes: &OwnedBytes) -> Result<Self, SearchError> {
        let index = Index::open(Bundle::unpack(bytes)?)?;
        let segment = index.searchable_segments()?.pop();
        let segment = segment.ok_or(SearchError::Damaged("it has no segment"))?;
        let reader = SegmentReader::open(&segment)?;
        Ok(Self {
            events: reader.get_store_reader(2)?,
            times: reader.fast_fields().i64(schema::TIME)?,
            sequences: reader.fast_fields().u64(schema::SEQUENCE)?,
            bytes: bytes.len() as u64,
            segment,
            reader,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn event_count(&self) -> u32 {
        self.reader.max_doc()
    }

    pub fn time_range(&self) -> TimeRange {
        TimeRange {
            earliest: self.times.min_value(),
            latest: self.times.max_value(),
        }
    }

    /// The event as the log holds it.
    pub fn event(&self, doc: DocId) -> Result<String, SearchError> {
        let document: TantivyDocument = self.events.get(doc)?;
        let json = document.get_first(FIELDS.json);
        let json = json.and_then(|value| value.as_str());
        Ok(json
            .ok_or(SearchError::Damaged("an event is missing"))?
            .into())
    }

    fn sequence(&self, doc: DocId) -> Sequence {
        Sequence(self.sequences.values.get_val(doc))
    }

    fn is_after(&self, doc: DocId, watermark: &Watermark) -> bool {
        !watermark.covers(self.sequence(doc))
    }
}
