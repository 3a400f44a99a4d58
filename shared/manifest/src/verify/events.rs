//! Reads the events in a data file, a few at a time.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use flate2::read::MultiGzDecoder;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;
use parquet::schema::types::Type;

/// Far above any event.
const MAX_LINE_BYTES: u64 = 8 << 20;
const ROWS_AT_ONCE: usize = 16;

/// Blank lines and rows are not events.
pub(super) fn for_each(file: File, name: &str, mut take: impl FnMut(&str)) -> io::Result<()> {
    let take_unless_blank = |text: &str| match text.trim_ascii() {
        "" => {}
        json => take(json),
    };
    match name.split_once('.').map(|(_, extension)| extension) {
        Some("ndjson.gz") => lines(file, take_unless_blank),
        Some("parquet") => rows(file, take_unless_blank).map_err(io::Error::other),
        _ => Err(io::Error::other("its format needs a later release")),
    }
}

fn lines(file: File, mut take: impl FnMut(&str)) -> io::Result<()> {
    let mut text = BufReader::with_capacity(256 << 10, MultiGzDecoder::new(file));
    let mut line = String::new();
    loop {
        line.clear();
        match text.by_ref().take(MAX_LINE_BYTES).read_line(&mut line)? as u64 {
            0 => return Ok(()),
            MAX_LINE_BYTES => return Err(io::Error::other("a line is too long to be an event")),
            _ => take(&line),
        }
    }
}

/// Reads the rows themselves, not the count that the file's footer claims.
fn rows(file: File, mut take: impl FnMut(&str)) -> Result<(), ParquetError> {
    let reader = SerializedFileReader::new(file)?;
    let schema = reader.metadata().file_metadata().schema();
    let event = schema.get_fields().iter().find(|it| it.name() == "event");
    let event = event.ok_or_else(|| ParquetError::General("no `event` column".into()))?;
    let only_event = Type::group_type_builder(schema.name()).with_fields(vec![event.clone()]);
    let rows = reader.get_row_iter(Some(only_event.build()?))?;
    for row in rows.with_batch_size(ROWS_AT_ONCE) {
        take(row?.get_string(0)?);
    }
    Ok(())
}
