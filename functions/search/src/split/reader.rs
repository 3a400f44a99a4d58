//! Opens a split.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use tantivy::columnar::Column;
use tantivy::directory::{MmapDirectory, OwnedBytes};
use tantivy::schema::Value;
use tantivy::store::StoreReader;
use tantivy::{Directory, DocId, Index, Segment, SegmentReader, TantivyDocument, TantivyError};

use super::bundle::Bundle;
use super::schema::{self, FIELDS};
use crate::error::SearchError;
use crate::time_range::TimeRange;
use crate::watermark::{Sequence, Watermark};

pub(crate) struct Split {
    pub(super) segment: Segment,
    pub(super) reader: SegmentReader,
    events: StoreReader,
    pub(super) times: Column<i64>,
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
        if crc32(file)? != checksum {
            return Err(SearchError::Corrupt("its checksum is wrong"));
        }
        Self::open(&bytes)
    }

    fn open(bytes: &OwnedBytes) -> Result<Self, SearchError> {
        let index = Index::open(Bundle::unpack(bytes)?)?;
        let segment = index.searchable_segments()?.pop();
        let segment = segment.ok_or(SearchError::Corrupt("it has no segment"))?;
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
            .ok_or(SearchError::Corrupt("an event is missing"))?
            .into())
    }

    pub(super) fn sequence(&self, doc: DocId) -> Sequence {
        Sequence(self.sequences.values.get_val(doc))
    }

    pub(super) fn is_after(&self, doc: DocId, watermark: &Watermark) -> bool {
        !watermark.covers(self.sequence(doc))
    }
}

/// By plain reads: going through the map would keep every page of the split in the process's memory.
fn crc32(file: &Path) -> std::io::Result<u32> {
    let mut file = BufReader::with_capacity(256 << 10, File::open(file)?);
    let mut hasher = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = file.fill_buf()? {
        hasher.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Ok(hasher.finalize())
}
