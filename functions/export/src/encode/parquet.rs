//! Parquet with zstd: typed columns for the envelope and for queries, and the whole event as JSON.

mod column;
mod columns;
mod row;

use std::sync::Arc;

use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::encoder::Encoder;
use column::Column;
use columns::COLUMNS;
use row::Row;

/// A row group is held unpacked until it is written, so this bounds the encoder's memory.
const ROW_GROUP_BYTES: usize = 12 * 1024 * 1024;

/// What the writer keeps of each row group until the file ends. It counts toward the file's size,
/// or events that compress to almost nothing would pile up row groups without limit.
const ROW_GROUP_METADATA_BYTES: usize = 32 * 1024;

struct Parquet {
    file: SerializedFileWriter<Vec<u8>>,
    columns: Vec<Column>,
    held_bytes: usize,
}

pub(super) fn encoder(file: Vec<u8>) -> anyhow::Result<Box<dyn Encoder>> {
    let fields: String = COLUMNS
        .iter()
        .map(|(name, kind)| kind.declaration(name))
        .collect();
    let schema = parse_message_type(&format!("message uam {{ {fields} }}"))?;
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::try_new(1)?))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_column_statistics_enabled("event".into(), EnabledStatistics::None)
        .set_column_dictionary_enabled("event".into(), false)
        .set_column_dictionary_enabled("id".into(), false)
        .build();
    Ok(Box::new(Parquet {
        file: SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties))?,
        columns: COLUMNS.iter().map(|(_, kind)| Column::new(kind)).collect(),
        held_bytes: 0,
    }))
}

impl Parquet {
    fn write_row_group(&mut self) -> anyhow::Result<()> {
        let mut group = self.file.next_row_group()?;
        for (column, (_, kind)) in self.columns.iter_mut().zip(COLUMNS) {
            let full = std::mem::replace(column, Column::new(kind));
            if let Some(writer) = group.next_column()? {
                full.write(writer)?;
            }
        }
        group.close()?;
        self.held_bytes = 0;
        Ok(())
    }
}

impl Encoder for Parquet {
    fn write(&mut self, ndjson: &str) -> anyhow::Result<()> {
        for json in ndjson.lines() {
            let row = Row::read(json);
            for column in &mut self.columns {
                self.held_bytes += column.push(&row);
            }
            if self.held_bytes >= ROW_GROUP_BYTES {
                self.write_row_group()?;
            }
        }
        Ok(())
    }

    fn size(&self) -> usize {
        let metadata = self.file.flushed_row_groups().len() * ROW_GROUP_METADATA_BYTES;
        // Held rows shrink to about an eighth.
        self.file.bytes_written() + metadata + self.held_bytes / 8
    }

    fn finish(mut self: Box<Self>) -> anyhow::Result<Vec<u8>> {
        if self.held_bytes > 0 {
            self.write_row_group()?;
        }
        Ok(self.file.into_inner()?)
    }
}

#[cfg(test)]
mod tests;
