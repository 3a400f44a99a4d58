//! Splits CSV into rows, strictly. The `csv` crate reads any quoting as something, so an open quote
//! would turn the rows after it into one cell.

use std::io::{self, BufRead};

use super::MAX_RECORD_BYTES;

pub const SEPARATORS: [u8; 4] = *b",;\t|";

/// No platform's table is wider, and each cell costs memory.
const MAX_CELLS: usize = 20_000;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: u8,
    pub padding: Padding,
    /// Inside quotes, `\"` is a quote and `\\` a backslash, as Spark writes them.
    pub has_backslash_escapes: bool,
}

/// How many spaces at the start of a cell are no part of it. With `Any`, nor are those at its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Padding {
    None,
    One,
    Any,
}

#[derive(Default)]
pub struct Row {
    /// On which it starts.
    pub line: u64,
    pub cells: Vec<Vec<u8>>,
    /// What is wrong with its quotes. The cells then mean nothing.
    pub fault: Option<String>,
    /// The file ends here with neither a quote nor a line break, as it would if it were cut short.
    pub ends_abruptly: bool,
}

impl Row {
    pub fn is_blank(&self) -> bool {
        self.fault.is_none() && self.cells.iter().all(|cell| cell.trim_ascii().is_empty())
    }
}

pub struct Rows<R> {
    source: R,
    dialect: Dialect,
    line: u64,
    after_return: bool,
    row_bytes: usize,
    is_lost: bool,
}

pub fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

impl<R: BufRead> Rows<R> {
    pub fn new(source: R, dialect: Dialect) -> Self {
        Self {
            source,
            dialect,
            line: 1,
            after_return: false,
            row_bytes: 0,
            is_lost: false,
        }
    }

    /// Passes over titles, whose quotes need not pair.
    pub fn skip_bytes(&mut self, count: usize) -> io::Result<()> {
        (0..count).try_for_each(|_| self.take_if(|_| true).map(drop))
    }

    fn take_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
        let next = self.source.fill_buf()?.first().copied();
        let Some(byte) = next.filter(|byte| is_wanted(*byte)) else {
            return Ok(None);
        };
        self.source.consume(1);
        self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.after_return);
        self.after_return = byte == b'\r';
        self.row_bytes += 1;
        if self.row_bytes > MAX_RECORD_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(Some(byte))
    }

    fn skip_spaces(&mut self) -> io::Result<()> {
        while self.take_if(|byte| byte == b' ')?.is_some() {}
        Ok(())
    }

    /// Reads up to the closing quote. False if there is none.
    fn quoted(&mut self, cell: &mut Vec<u8>) -> io::Result<bool> {
        let has_escapes = self.dialect.has_backslash_escapes;
        loop {
            let byte = match self.take_if(|_| true)? {
                None => return Ok(false),
                Some(b'\\') if has_escapes => {
                    let escaped = self.take_if(|byte| matches!(byte, b'"' | b'\\'))?;
                    escaped.unwrap_or(b'\\')
                }
                Some(b'"') => match self.take_if(|byte| byte == b'"' && !has_escapes)? {
                    Some(quote) => quote,
                    None => return Ok(true),
                },
                Some(byte) => byte,
            };
            cell.push(byte);
        }
    }

    fn cell(&mut self, row: &mut Row) -> io::Result<Vec<u8>> {
        match self.dialect.padding {
            Padding::One if !row.cells.is_empty() => drop(self.take_if(|byte| byte == b' ')?),
            Padding::Any => self.skip_spaces()?,
            _ => {}
        }
        let (mut cell, opened, separator) = (Vec::new(), self.line, self.dialect.separator);
        let is_quoted = self.take_if(|byte| byte == b'"')?.is_some();
        if is_quoted {
            if !self.quoted(&mut cell)? {
                row.fault.get_or_insert(format!(
                    "the quote that opens on line {opened} is never closed: it lacks its pair, \
                     or the file is cut short; nothing from line {} on was read",
                    row.line
                ));
            }
            self.skip_spaces()?;
        }
        let inside = cell.len();
        while let Some(byte) = self.take_if(|byte| byte != separator && !is_line_end(&byte))? {
            cell.push(byte);
        }
        if is_quoted && cell.len() > inside {
            let advice = match cell[..inside].ends_with(b"\\") {
                true => r#"write a quote inside a cell as "", not as \""#,
                false => r#"close it, or write a quote inside a cell as """#,
            };
            row.fault.get_or_insert(format!(
                "the quote that opens on line {opened} is not closed at the end of its cell; {advice}"
            ));
        }
        if !is_quoted && self.dialect.padding == Padding::Any {
            cell.truncate(cell.trim_ascii_end().len());
        }
        row.ends_abruptly = !is_quoted && self.source.fill_buf()?.is_empty();
        Ok(cell)
    }

    fn fill(&mut self, row: &mut Row) -> io::Result<()> {
        let separator = self.dialect.separator;
        loop {
            let cell = self.cell(row)?;
            if row.cells.len() < MAX_CELLS {
                row.cells.push(cell);
            }
            if self.take_if(|byte| byte == separator)?.is_none() {
                return Ok(());
            }
        }
    }

    fn row(&mut self) -> io::Result<Option<Row>> {
        self.row_bytes = 0;
        while self.take_if(|byte| is_line_end(&byte))?.is_some() {
            self.row_bytes = 0;
        }
        if self.is_lost || self.source.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let line = self.line;
        let mut row = Row {
            line,
            ..Row::default()
        };
        self.fill(&mut row).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => io::Error::other(format!(
                "the row on line {line} never ends; look for an unclosed quote"
            )),
            _ => error,
        })?;
        // What follows may be the inside of a cell, and a query's text must not pass for rows.
        if let Some(fault) = &mut row.fault
            && self.line > line
            && !self.source.fill_buf()?.is_empty()
        {
            fault.push_str(&format!("; nothing from line {line} on was read"));
            self.is_lost = true;
        }
        Ok(Some(row))
    }
}

impl<R: BufRead> Iterator for Rows<R> {
    type Item = io::Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.row().transpose()
    }
}

impl Dialect {
    pub fn new(separator: u8, padding: Padding) -> Self {
        Self {
            separator,
            padding,
            has_backslash_escapes: false,
        }
    }

    /// Takes to backslash escapes if only they make sense of `sample`, which starts with a header.
    #[must_use]
    pub fn fitted_to(self, sample: &[u8]) -> Self {
        let sound_and_faulty = |dialect| {
            let mut rows = Rows::new(sample, dialect).map_while(Result::ok);
            let width = rows.next().map_or(0, |header| header.cells.len());
            rows.fold((0, 0), |(sound, faulty), row| {
                match row.fault.is_none() && row.cells.len() == width {
                    true => (sound + 1, faulty),
                    false => (sound, faulty + 1),
                }
            })
        };
        let escaping = Self {
            has_backslash_escapes: true,
            ..self
        };
        let (without, with) = (sound_and_faulty(self), sound_and_faulty(escaping));
        match with.0 > without.0 && with.1 <= without.1 {
            true => escaping,
            false => self,
        }
    }
}

/// The first of the top `most` lines that `is_header` under some separator: its offset in bytes,
/// its dialect and its cells.
pub fn find_header(
    text: &[u8],
    most: usize,
    is_header: impl Fn(&[String]) -> bool,
) -> Option<(usize, Dialect, Vec<String>)> {
    let mut offset = 0;
    for line in text.split_inclusive(is_line_end).take(most) {
        for separator in SEPARATORS {
            let mut later_cells = line.split(|byte| *byte == separator).skip(1);
            let padding = match later_cells.all(|cell| cell.starts_with(b" ")) {
                true => Padding::One,
                false => Padding::None,
            };
            let dialect = Dialect::new(separator, padding);
            let rows = Rows::new(line, dialect).map_while(Result::ok).take(1);
            let cells = rows
                .filter(|row| row.fault.is_none())
                .flat_map(|it| it.cells);
            let names: Vec<String> = cells.map(|cell| heading(&cell)).collect();
            if is_header(&names) {
                return Some((offset, dialect.fitted_to(&text[offset..]), names));
            }
        }
        offset += line.len();
    }
    None
}

/// Files that were joined have a byte-order mark before each header.
pub fn heading(cell: &[u8]) -> String {
    let name = String::from_utf8_lossy(cell);
    name.trim_start_matches('\u{feff}').trim().to_owned()
}
