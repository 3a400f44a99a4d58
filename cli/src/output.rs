//! Standard output: tables for people, JSON and CSV for programs.

use std::fmt::Display;
use std::io::{self, Write};

use comfy_table::{Table, presets};
use serde_json::Value;

/// Text as a terminal can safely show it: control and direction characters become escapes.
pub fn plain(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if steers_terminal(letter) {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

fn steers_terminal(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Unlike `println!`, does not panic when the reader has gone.
pub fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{text}")
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let error = error.downcast_ref::<io::Error>();
    error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

pub fn json(value: &Value) -> io::Result<()> {
    line(escaped_json(&format!("{value:#}")))
}

/// The same JSON value. JSON lets a string hold some characters that a terminal obeys.
pub fn escaped_json(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for letter in json.chars() {
        if letter > '~' && steers_terminal(letter) {
            escaped.push_str(&format!("\\u{:04x}", u32::from(letter)));
        } else {
            escaped.push(letter);
        }
    }
    escaped
}

/// A table with a row for each of `items`. A column is a heading and a JSON pointer.
pub fn table(items: &Value, columns: &[(&str, &str)]) -> io::Result<()> {
    let rows = items.as_array().into_iter().flatten().map(|item| {
        let cells = columns.iter().map(|(_, pointer)| item.pointer(pointer));
        cells
            .map(|value| value.map(cell).unwrap_or_default())
            .collect()
    });
    let headings = columns.iter().map(|(heading, _)| (*heading).to_owned());
    grid(std::iter::once(headings.collect()).chain(rows))
}

/// An object's fields, one to a line.
pub fn fields(item: &Value) -> io::Result<()> {
    let fields = item.as_object().into_iter().flatten();
    grid(fields.map(|(name, value)| vec![name.clone(), cell(value)]))
}

/// Rows of anyone's text, in aligned columns.
pub fn grid(rows: impl IntoIterator<Item = Vec<String>>) -> io::Result<()> {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    for row in rows {
        table.add_row(row.iter().map(|text| plain(text)));
    }
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    line(table.trim_fmt())
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

pub fn csv_row(cells: &[impl AsRef<str>]) -> io::Result<()> {
    // Quoting every cell keeps it whole in a spreadsheet that splits at semicolons.
    let mut row = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .from_writer(Vec::new());
    row.write_record(cells.iter().map(|cell| csv_cell(cell.as_ref())))?;
    row.flush()?;
    io::stdout().write_all(row.get_ref())
}

/// Keeps lines and tabs, shows other control characters, and marks as text what a spreadsheet would run.
fn csv_cell(text: &str) -> String {
    let line = |line: &str| line.split('\t').map(plain).collect::<Vec<_>>().join("\t");
    let cell = text.lines().map(line).collect::<Vec<_>>().join("\n");
    match cell
        .trim_start()
        .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    {
        true => format!("'{cell}"),
        false => cell,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_cannot_reach_the_terminal() {
        let shown = super::plain("é\u{1b}[2J\n\u{9b}\u{202e}名");
        assert_eq!(shown, r"é\u{1b}[2J\n\u{9b}\u{202e}名");
    }

    #[test]
    fn escaped_json_means_the_same() {
        let escaped = super::escaped_json("\"é\u{7f}\u{9b}\u{202e}😀\"");
        assert_eq!(escaped, r#""é\u007f\u009b\u202e😀""#);
    }

    #[test]
    fn a_cell_is_neither_a_formula_nor_a_terminal_escape() {
        for (text, expected) in [
            ("=1+1", "'=1+1"),
            ("\t @SUM(A1)", "'\t @SUM(A1)"),
            ("-- note\r\n\tselect 1", "'-- note\n\tselect 1"),
            ("\r=1", r"\r=1"),
            ("a=\u{1b}[2J", r"a=\u{1b}[2J"),
        ] {
            assert_eq!(super::csv_cell(text), expected);
        }
    }
}
