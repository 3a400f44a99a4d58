//! Finds where each record begins and ends, without parsing it.
//!
//! A JSON parser cannot go on after a fault, and one broken line must cost only that line. So this
//! only counts brackets, and gives up on a record where the layout shows that the next has begun.
//! Where the layout could mean either, it reads on, and comes back unless that gives valid JSON.

use std::io::{self, BufRead};

use serde::de::IgnoredAny;

use crate::replay::Replay;

/// Of a record that is not UTF-8, which replacement characters make up to three times as long.
const SHOWN_BYTES: usize = 64 * 1024;

/// How far a record's end is looked for in one go. Unbounded, broken records would take quadratic time.
const QUICK_LOOK_BYTES: usize = 32 * 1024;

/// One top-level value, or one element of a top-level array. It may not be valid JSON.
#[derive(Debug)]
pub struct Record {
    /// The line on which the record starts, from 1.
    pub line: u64,
    /// The record's text. With a fault, it may be only the start.
    pub text: String,
    pub fault: Option<Fault>,
}

/// What is wrong with a record before any parser sees it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("byte {offset} of the record is not UTF-8; save the text as UTF-8")]
    NotUtf8 { offset: usize },
    #[error("the record is longer than {limit} bytes")]
    TooLarge { limit: usize },
    #[error("the array that starts here is never closed; the input may be cut short")]
    UnclosedArray,
}

impl Fault {
    pub fn code(&self) -> &'static str {
        match self {
            Self::NotUtf8 { .. } => "invalid_encoding",
            Self::TooLarge { .. } => "too_large",
            Self::UnclosedArray => "invalid_json",
        }
    }
}

/// The records of NDJSON, arrays, and pretty-printed or concatenated objects, in any mixture.
pub struct Records<R> {
    source: Replay<R>,
    limit: usize,
    line: u64,
    /// The width of the white space that starts the current line.
    indent: usize,
    at_line_start: bool,
    /// The line on which the open top-level array began.
    array_line: Option<u64>,
    seen_bare_record: bool,
    text: Vec<u8>,
    overflowed: bool,
    doubt: Option<Doubt>,
}

/// A line that may go on with this record or begin the next.
struct Doubt {
    offset: usize,
    line: u64,
    indent: usize,
}

impl<R: BufRead> Records<R> {
    /// A record longer than `limit` bytes is passed over with a fault.
    pub fn new(source: R, limit: usize) -> Self {
        Self {
            source: Replay::new(source),
            limit,
            line: 1,
            indent: 0,
            at_line_start: true,
            array_line: None,
            seen_bare_record: false,
            text: Vec::new(),
            overflowed: false,
            doubt: None,
        }
    }

    fn read_record(&mut self) -> io::Result<Option<Record>> {
        loop {
            self.text.clear();
            self.overflowed = false;
            let Some(first) = self.peek()? else {
                return Ok(self.array_line.take().map(|line| Record {
                    line,
                    text: String::new(),
                    fault: Some(Fault::UnclosedArray),
                }));
            };
            let line = self.line;
            let in_array = self.array_line.is_some();
            match first {
                // 0x1A ends a DOS file, and 0x1E starts a record in a JSON text sequence.
                b' ' | b'\t' | b'\r' | b'\n' | b',' | 0x1A | 0x1E => {
                    self.advance(first);
                    continue;
                }
                // Files joined with `cat` keep each one's byte-order mark.
                0xEF if self.take_byte_order_mark()? => continue,
                b']' if in_array => {
                    self.advance(first);
                    self.array_line = None;
                    continue;
                }
                b'[' if !in_array => {
                    self.advance(first);
                    let next = self.skip_blanks()?;
                    if !self.seen_bare_record || matches!(next, Some(b'{' | b']' | b'\n')) {
                        self.array_line = Some(line);
                        continue;
                    }
                    self.take_rest_of_line()?;
                }
                b'{' | b'[' => self.take_bracketed()?,
                _ if in_array => self.take_scalar()?,
                _ => self.take_rest_of_line()?,
            }
            self.seen_bare_record |= !in_array;
            return Ok(Some(self.finish(line)));
        }
    }

    fn take_bracketed(&mut self) -> io::Result<()> {
        // Most records close on their first line, where the layout cannot matter.
        let bytes = self.source.fill_buf()?;
        let near = &bytes[..bytes.len().saturating_sub(1).min(QUICK_LOOK_BYTES)];
        let line = &near[..memchr::memchr(b'\n', near).unwrap_or(near.len())];
        if let Some(end) = uam_model::json::value_end(line, 0) {
            self.at_line_start = false;
            self.take_until(|_| Some(end))?;
            return self.take_trailing_junk();
        }
        self.take_to_closing_bracket()?;
        if let Some(doubt) = self.doubt.take()
            && serde_json::from_slice::<IgnoredAny>(&self.text).is_err()
        {
            self.source.put_back(self.text.split_off(doubt.offset));
            (self.line, self.indent, self.at_line_start) = (doubt.line, doubt.indent, true);
        }
        Ok(())
    }

    fn take_to_closing_bracket(&mut self) -> io::Result<()> {
        let (record_indent, may_read_on) = (self.indent, self.source.allows_replay());
        let mut depth = 0_usize;
        let mut last = 0;
        while let Some(byte) = self.peek()? {
            if byte == b'{' && depth > 0 && self.at_line_start && self.indent <= record_indent {
                if !may_read_on || !matches!(last, b':' | b'[' | b',') {
                    return Ok(());
                }
                self.doubt.get_or_insert(Doubt {
                    offset: self.text.len(),
                    line: self.line,
                    indent: self.indent,
                });
            }
            if self.doubt.is_some() && self.text.len() >= self.limit {
                return Ok(());
            }
            self.advance(byte);
            match byte {
                b'"' if !self.take_string()? => return Ok(()),
                b'{' | b'[' => depth += 1,
                b'}' | b']' if depth == 1 => return self.take_trailing_junk(),
                b'}' | b']' => depth -= 1,
                _ => {}
            }
            if !byte.is_ascii_whitespace() {
                last = byte;
            }
        }
        Ok(())
    }

    /// Takes the rest of a string. False if the line ends first, which no valid string does.
    fn take_string(&mut self) -> io::Result<bool> {
        loop {
            match self.take_until(|bytes| memchr::memchr3(b'"', b'\\', b'\n', bytes))? {
                None | Some(b'\n') => return Ok(false),
                Some(b'"') => {
                    self.advance(b'"');
                    return Ok(true);
                }
                Some(backslash) => {
                    self.advance(backslash);
                    if let Some(escaped @ (b'"' | b'\\')) = self.peek()? {
                        self.advance(escaped);
                    }
                }
            }
        }
    }

    /// What follows a record on its line is another record, or else part of this broken one.
    fn take_trailing_junk(&mut self) -> io::Result<()> {
        if self.array_line.is_some() {
            return Ok(());
        }
        let length = self.text.len();
        let mut next = self.skip_blanks()?;
        if next == Some(b',') {
            self.advance(b',');
            next = self.skip_blanks()?;
        }
        if !matches!(next, None | Some(b'\n' | b'{' | b'[' | 0x1A | 0xEF)) {
            return self.take_rest_of_line();
        }
        self.text.truncate(length);
        Ok(())
    }

    fn take_scalar(&mut self) -> io::Result<()> {
        while let Some(byte) = self.peek()? {
            if matches!(byte, b',' | b']' | b'\n') {
                break;
            }
            self.advance(byte);
            if byte == b'"' {
                self.take_string()?;
            }
        }
        Ok(())
    }

    fn take_byte_order_mark(&mut self) -> io::Result<bool> {
        for expected in [0xEF, 0xBB, 0xBF] {
            if self.peek()? != Some(expected) {
                return Ok(false);
            }
            self.advance(expected);
        }
        Ok(true)
    }

    fn take_rest_of_line(&mut self) -> io::Result<()> {
        self.take_until(|bytes| memchr::memchr(b'\n', bytes))?;
        Ok(())
    }

    fn skip_blanks(&mut self) -> io::Result<Option<u8>> {
        self.take_until(|bytes| bytes.iter().position(|byte| !b" \t\r".contains(byte)))
    }

    /// Takes bytes up to the one that `find` points at, and gives that one without taking it.
    fn take_until(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> io::Result<Option<u8>> {
        loop {
            let bytes = self.source.fill_buf()?;
            let length = find(bytes).unwrap_or(bytes.len());
            let (found, at_end) = (bytes.get(length).copied(), bytes.is_empty());
            let room = self.limit.saturating_sub(self.text.len());
            self.text.extend_from_slice(&bytes[..length.min(room)]);
            // What may have to be read again cannot be dropped.
            if length > room && self.doubt.is_some() {
                self.source.consume(room);
                return Ok(None);
            }
            self.overflowed |= length > room && !bytes[room..length].trim_ascii().is_empty();
            self.source.consume(length);
            if found.is_some() || at_end {
                return Ok(found);
            }
        }
    }

    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.source.fill_buf()?.first().copied())
    }

    fn advance(&mut self, byte: u8) {
        self.source.consume(1);
        if self.text.len() < self.limit || self.doubt.is_some() {
            self.text.push(byte);
        } else {
            self.overflowed |= !byte.is_ascii_whitespace();
        }
        match byte {
            b'\n' => (self.line, self.indent, self.at_line_start) = (self.line + 1, 0, true),
            b' ' | b'\t' if self.at_line_start => self.indent += 1,
            _ => self.at_line_start = false,
        }
    }

    fn finish(&mut self, line: u64) -> Record {
        let bytes = self.text.trim_ascii_end();
        let (text, mut fault) = match str::from_utf8(bytes) {
            Ok(text) => (text.to_owned(), None),
            Err(error) => {
                let offset = error.valid_up_to();
                let shown = &bytes[..bytes.len().min(SHOWN_BYTES)];
                let text = String::from_utf8_lossy(shown).into_owned();
                (text, Some(Fault::NotUtf8 { offset }))
            }
        };
        if self.overflowed {
            fault = Some(Fault::TooLarge { limit: self.limit });
        }
        Record { line, text, fault }
    }
}

impl<R: BufRead> Iterator for Records<R> {
    type Item = io::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_record().transpose()
    }
}
