//! Turns the rows of a console's CSV download into JSON objects of strings.

mod lines;

use std::io::{BufRead, Read};

use csv::{ByteRecord, ReaderBuilder};
use serde_json::Value;

use super::{Found, Item};
use lines::{Lines, is_line_end};

/// Two of these in a row, in any case and with any punctuation, make it the header.
const KNOWN_COLUMNS: [&str; 14] = [
    "queryid",
    "querytext",
    "username",
    "executionstatus",
    "starttime",
    "endtime",
    "querystarttime",
    "statementid",
    "statementtext",
    "executedby",
    "eventtime",
    "servicename",
    "actionname",
    "requestparams",
];

/// Where a file's header is, and what separates its cells.
pub(super) struct Layout {
    separator: u8,
    /// A space follows each separator, and is no part of the next cell.
    is_padded: bool,
    /// Of the header row, in bytes. Titles and remarks may come before it.
    offset: usize,
    header: ByteRecord,
}

impl Layout {
    pub fn find(head: &[u8]) -> Option<Self> {
        let mut offset = 0;
        for line in head.split_inclusive(is_line_end).take(200) {
            for separator in *b",;\t|" {
                let mut header = ByteRecord::new();
                let mut later_cells = line.split(|byte| *byte == separator).skip(1);
                let is_padded = later_cells.all(|cell| cell.starts_with(b" "));
                let lines = Lines::new(line, 0, is_padded.then_some(separator));
                reader(separator, lines)
                    .read_byte_record(&mut header)
                    .ok()?;
                let is_json = line.trim_ascii_start().starts_with(b"{");
                if !is_json && header.iter().filter(|name| is_known(name)).count() >= 2 {
                    return Some(Self {
                        separator,
                        is_padded,
                        offset,
                        header,
                    });
                }
            }
            offset += line.len();
        }
        None
    }

    pub fn rows(self, text: impl BufRead) -> impl Iterator<Item = anyhow::Result<Found>> {
        let padded_separator = self.is_padded.then_some(self.separator);
        let lines = Lines::new(text, self.offset, padded_separator);
        let mut rows = reader(self.separator, lines);
        let name = |name| Value::from(String::from_utf8_lossy(name).trim()).to_string();
        let keys: Vec<String> = self.header.iter().map(name).collect();
        let mut row = ByteRecord::new();
        std::iter::from_fn(move || {
            loop {
                match rows.read_byte_record(&mut row) {
                    Ok(true) => {}
                    Ok(false) => return None,
                    Err(error) => return Some(Err(error.into())),
                }
                let line = rows.get_mut().end_row();
                let is_blank = row.iter().all(|cell| cell.trim_ascii().is_empty());
                // Downloads that were joined repeat their header, perhaps after a byte-order mark.
                let is_header = row.iter().skip(1).eq(self.header.iter().skip(1));
                if !is_blank && !is_header {
                    let item = object(&keys, &row).map_or_else(Item::Rejected, Item::Record);
                    return Some(Ok((line, item)));
                }
            }
        })
    }
}

fn reader<R: Read>(separator: u8, source: R) -> csv::Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(separator)
        .has_headers(false)
        .flexible(true);
    builder.from_reader(source)
}

fn is_known(name: &[u8]) -> bool {
    let letters = name.iter().filter(|byte| byte.is_ascii_alphanumeric());
    let letters: Vec<u8> = letters.map(u8::to_ascii_lowercase).collect();
    KNOWN_COLUMNS
        .iter()
        .any(|known| known.as_bytes() == letters)
}

fn object(keys: &[String], row: &ByteRecord) -> Result<String, String> {
    let named = keys
        .iter()
        .rposition(|key| key != "\"\"")
        .map_or(0, |last| last + 1);
    let mut surplus = row.iter().skip(keys.len());
    if row.len() < named || surplus.any(|cell| !cell.trim_ascii().is_empty()) {
        let (found, expected) = (row.len(), keys.len());
        return Err(format!(
            "the header has {expected} cells and this row {found}; \
             look for a stray quote or separator, or a file cut short"
        ));
    }
    let mut members = Vec::new();
    for (key, cell) in keys.iter().zip(row).filter(|(_, cell)| !cell.is_empty()) {
        let text = str::from_utf8(cell);
        let text =
            text.map_err(|_| format!("the {key} cell is not UTF-8; save the file as UTF-8"))?;
        members.push(format!("{key}:{}", Value::from(text)));
    }
    Ok(format!("{{{}}}", members.join(",")))
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

    fn read(text: &[u8]) -> Vec<(u64, String)> {
        let rows = Layout::find(text).unwrap().rows(text);
        let shown = |found| match found {
            Ok((line, Item::Record(text) | Item::Rejected(text))) => (line, text),
            other => (0, format!("{other:?}")),
        };
        rows.map(shown).collect()
    }

    #[test]
    fn rows_keep_their_text_and_their_line() {
        for end in ["\n", "\r\n", "\r"] {
            let text = "Title \"x\n\nquery_id;Query Text\n1;\"a;\n\"\"b\"\"\"\n\n;\nquery_id;Query Text\n2;\n";
            let query = Value::from(format!("a;{end}\"b\""));
            let first = format!(r#"{{"query_id":"1","Query Text":{query}}}"#);
            let expected = [(4, first), (9, r#"{"query_id":"2"}"#.to_owned())];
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
        let plain = read(b"QUERY_ID,QUERY_TEXT\n1, a\n");
        assert_eq!(plain[0].1, r#"{"QUERY_ID":"1","QUERY_TEXT":" a"}"#);
    }

    #[test]
    fn a_bad_row_costs_only_itself() {
        let rows = read(b"QUERY_ID,USER_NAME\n1,a,b\n2,Ren\xE9\n3\n4,d,\n");
        assert!(
            rows[0]
                .1
                .starts_with("the header has 2 cells and this row 3")
        );
        assert!(
            rows[1]
                .1
                .starts_with(r#"the "USER_NAME" cell is not UTF-8"#)
        );
        assert!(
            rows[2]
                .1
                .starts_with("the header has 2 cells and this row 1")
        );
        assert_eq!(
            rows[3],
            (5, r#"{"QUERY_ID":"4","USER_NAME":"d"}"#.to_owned())
        );
    }

    #[test]
    fn an_unclosed_quote_stops_at_the_limit() {
        let head = b"QUERY_ID,USER_NAME\n1,\"";
        let endless = io::BufReader::new(head.chain(io::repeat(b'x')));
        let error = Layout::find(head)
            .unwrap()
            .rows(endless)
            .next()
            .unwrap()
            .unwrap_err();
        assert!(error.to_string().contains("the row on line 2 never ends"));
    }
}
