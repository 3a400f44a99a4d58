use std::io::{self, Read};

use super::*;

fn read(text: &[u8]) -> Vec<(u64, String)> {
    let rows = Layout::find(text).unwrap().rows(text).unwrap();
    let shown = |found| match found {
        Ok((line, Item::Record(text) | Item::Rejected(text))) => (line, text),
        Ok((line, Item::Note { topic, .. })) => (line, topic),
        other => (0, format!("{other:?}")),
    };
    rows.map(shown).collect()
}

/// Each row's line, and how its record or its fault starts.
#[track_caller]
fn assert_rows(rows: &str, expected: &[(u64, &str)]) {
    let found = read(format!("QUERY_ID,QUERY_TEXT\n{rows}").as_bytes());
    let mut pairs = found.iter().zip(expected);
    let fit = pairs.all(|(found, (line, start))| found.0 == *line && found.1.starts_with(start));
    assert!(fit && found.len() == expected.len(), "{found:#?}");
}

fn record(id: u8, text: &str) -> String {
    format!(
        r#"{{"QUERY_ID":"{id}","QUERY_TEXT":{}}}"#,
        Value::from(text)
    )
}

#[test]
fn rows_keep_their_text_and_their_line() {
    for end in ["\n", "\r\n", "\r"] {
        let text =
            "Title \"x\n\nquery_id;Query Text\n1;\"a;\n\"\"b\"\"\"\n\n;\nquery_id;Query Text\n2;\n";
        let query = Value::from(format!("a;{end}\"b\""));
        let first = format!(r#"{{"query_id":"1","Query Text":{query}}}"#);
        let expected = [
            (4, first),
            (9, r#"{"query_id":"2","Query Text":null}"#.to_owned()),
        ];
        assert_eq!(read(text.replace('\n', end).as_bytes()), expected);
    }
}

#[test]
fn a_space_after_each_separator_is_not_part_of_a_cell() {
    let padded = read(b"\"QUERY_ID\", \"QUERY_TEXT\", X\n1, \"a, b\",  c\n");
    assert_eq!(
        padded[0].1,
        r#"{"QUERY_ID":"1","QUERY_TEXT":"a, b","X":" c"}"#
    );
    assert_rows("1, a\n", &[(2, &record(1, " a"))]);
}

#[test]
fn a_bad_row_costs_only_itself() {
    assert_rows(
        "1,a,b\n2\n3,\"a\"b\n4,d,\n",
        &[
            (2, "the header has 2 cells and this row 3"),
            (3, "the header has 2 cells and this row 1"),
            (4, "the quote that opens on line 4 is not closed at the end"),
            (5, &record(4, "d")),
        ],
    );
    let latin = read(b"QUERY_ID,USER_NAME\n2,Ren\xE9\n");
    assert!(
        latin[0]
            .1
            .starts_with(r#"the "USER_NAME" cell is not UTF-8"#)
    );
}

#[test]
fn an_open_quote_swallows_no_rows() {
    let never = "the quote that opens on line 3 is never closed";
    assert_rows("1,a\n2,\"b\n3,c\n", &[(2, &record(1, "a")), (3, never)]);
    assert_rows("1,a\n2,\"cut sh", &[(2, &record(1, "a")), (3, never)]);
    // The next cell's opening quote closes it, and that cell holds what looks like a row.
    let rows = read(b"QUERY_ID,QUERY_TEXT\n1,\"a\n2,\"b\n9,forged\n\"\n");
    assert_eq!(rows.len(), 1);
    assert!(rows[0].1.ends_with("nothing from line 2 on was read"));
}

#[test]
fn a_file_that_may_be_cut_in_its_last_cell_says_so() {
    let note = "the last line has no line break";
    assert_rows("1,sel", &[(2, &record(1, "sel")), (2, note)]);
    assert_rows("1,\"whole\"", &[(2, &record(1, "whole"))]);
}

#[test]
fn backslashes_escape_only_in_a_file_that_needs_them_to() {
    let spark = [(2, record(1, r"a\b,\d")), (3, record(2, r#"x = "y""#))];
    assert_rows(
        "1,\"a\\\\b,\\d\"\n2,\"x = \\\"y\\\"\"\n",
        &spark.each_ref().map(|(line, it)| (*line, &**it)),
    );
    let usual = [(2, record(1, r"a\\b\")), (3, record(2, r#"\"y"#))];
    assert_rows(
        "1,\"a\\\\b\\\"\n2,\"\\\"\"y\"\n",
        &usual.each_ref().map(|(line, it)| (*line, &**it)),
    );
}

#[test]
fn an_escape_past_the_sample_is_refused_with_its_cause() {
    let head = b"QUERY_ID,QUERY_TEXT\n";
    let text = head.chain(&b"1,\"x = \\\"y\\\"\"\n"[..]);
    let mut rows = Layout::find(head).unwrap().rows(text).unwrap();
    let found = rows.next().unwrap().unwrap();
    assert!(matches!(&found, (2, Item::Rejected(why)) if why.ends_with(r#"not as \""#)));
}

#[test]
fn a_joined_download_is_read_by_its_own_header() {
    let rows = read("QUERY_ID,USER_NAME\n1,A\n\u{feff}\"USER_NAME\",QUERY_ID\nB,2\n".as_bytes());
    assert_eq!(rows[1], (4, r#"{"USER_NAME":"B","QUERY_ID":"2"}"#.into()));
}

#[test]
fn an_unclosed_quote_stops_at_the_limit() {
    let head = b"QUERY_ID,USER_NAME\n1,\"";
    let endless = io::BufReader::new(head.chain(io::repeat(b'x')));
    let mut rows = Layout::find(head).unwrap().rows(endless).unwrap();
    let error = rows.next().unwrap().unwrap_err();
    assert!(error.to_string().contains("the row on line 2 never ends"));
}

#[test]
fn columns_of_one_name_must_agree() {
    let rows = read(b"QUERY_ID,USER_NAME,user name\n1,A,A\n2,A,\n3,A,B\n");
    assert!(rows[0].1.starts_with('{') && rows[1].1.starts_with('{'));
    assert_eq!(
        rows[2],
        (
            4,
            r#"two columns named "USER_NAME" differ in this row"#.into()
        )
    );
}
