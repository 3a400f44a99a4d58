//! Reads the events back out of a Parquet export. A row's number stands for its line.

use std::fs::File;

use anyhow::Context;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;
use uam_records::Record;

pub(super) fn events(file: File) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Record>>> {
    let reader = SerializedFileReader::new(file)?;
    let schema = reader.metadata().file_metadata().schema();
    let event = schema.get_fields().iter().find(|it| it.name() == "event");
    let event = event.context("this Parquet file is not an export: it has no `event` column")?;
    let only_event = Type::group_type_builder(schema.name()).with_fields(vec![event.clone()]);
    let only_event = only_event.build()?;
    let rows = RowIter::from_file_into(Box::new(reader)).project(Some(only_event))?;
    Ok((1..).zip(rows.with_batch_size(16)).map(|(line, row)| {
        let (text, fault) = (row?.get_string(0)?.clone(), None);
        Ok(Record { line, text, fault })
    }))
}
