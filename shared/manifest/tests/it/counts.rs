//! Files that are signed as they are, but do not hold what the log's ranges account for.

use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use uam_manifest::ProblemKind::*;
use uam_manifest::{Notice, verify};

use crate::support::{Export, Key, data, gzip};

fn lines(count: usize) -> Vec<u8> {
    gzip(&"{}\n".repeat(count))
}

/// With a row group for each count.
fn parquet(column: &str, counts: &[usize]) -> Vec<u8> {
    let schema = format!("message uam {{ required binary {column} (STRING); }}");
    let schema = Arc::new(parse_message_type(&schema).expect("a schema"));
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).expect("a file");
    for count in counts {
        let mut group = file.next_row_group().expect("a group");
        let mut column = group.next_column().expect("a column").expect("a column");
        let rows = vec![ByteArray::from("{}"); *count];
        let writer = column.typed::<ByteArrayType>();
        writer.write_batch(&rows, None, None).expect("rows");
        column.close().expect("a whole column");
        group.close().expect("a whole group");
    }
    file.into_inner().expect("a whole file")
}

#[test]
fn a_file_must_hold_as_many_events_as_its_ranges_cover() {
    let blanked = gzip(&("{}\n".repeat(9) + " \n"));
    for (extension, content, problem) in [
        ("ndjson.gz", lines(10), None),
        ("ndjson.gz", lines(9), Some(WrongCount)),
        ("ndjson.gz", lines(11), Some(WrongCount)),
        ("ndjson.gz", blanked, Some(WrongCount)),
        (
            "ndjson.gz",
            [lines(10), lines(1)].concat(),
            Some(WrongCount),
        ),
        ("ndjson.gz", lines(10)[..15].into(), Some(Unreadable)),
        ("ndjson.gz", gzip(&"x".repeat(9 << 20)), Some(Unreadable)),
        ("parquet", parquet("event", &[4, 6]), None),
        ("parquet", parquet("event", &[4, 5]), Some(WrongCount)),
        ("parquet", parquet("event", &[10, 1]), Some(WrongCount)),
        ("parquet", parquet("other", &[10]), Some(Unreadable)),
        ("parquet", lines(10), Some(Unreadable)),
        ("avro", lines(10), Some(Unreadable)),
    ] {
        let mut export = Export::new();
        let name = export.add_file(extension, &content);
        let report = export.has(&Vec::from_iter(problem.map(|kind| (kind, &*name))));
        assert_eq!(report.through_job, if problem.is_some() { 4 } else { 5 });
    }
}

#[test]
fn the_observer_hears_only_events_that_a_signature_covers() {
    let heard = |export: &Export| {
        let mut count = 0;
        verify(export.root(), &export.options, |notice| {
            count += u64::from(matches!(notice, Notice::Event { tenant: "acme", .. }));
        });
        count
    };
    let mut export = Export::new();
    assert_eq!(heard(&export), 70);
    export.change(&data(2, 1));
    assert_eq!(heard(&export), 50);
    export.options.keys = vec![Key::new().public()];
    assert_eq!(heard(&export), 0);
}
