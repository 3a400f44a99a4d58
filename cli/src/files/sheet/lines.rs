//! Hands the CSV parser one line at a time. That tells on which line a row starts, which the parser
//! gets wrong after CRLF or a blank line, and stops an unclosed quote from filling the memory.

use std::io::{self, BufRead, Read};

use crate::files::read::MAX_RECORD_BYTES;

pub(super) struct Lines<R> {
    source: R,
    to_skip: usize,
    /// Outside quotes, a space after this is dropped: the parser sees a quote only as a cell's first byte.
    padded_separator: Option<u8>,
    line: u64,
    after_return: bool,
    row: Row,
}

#[derive(Default)]
struct Row {
    line: Option<u64>,
    bytes: usize,
    in_quotes: bool,
    after_separator: bool,
}

pub(super) fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

impl<R> Lines<R> {
    pub fn new(source: R, to_skip: usize, padded_separator: Option<u8>) -> Self {
        Self {
            source,
            to_skip,
            padded_separator,
            line: 1,
            after_return: false,
            row: Row::default(),
        }
    }

    /// The line on which the row that was just read began.
    pub fn end_row(&mut self) -> u64 {
        std::mem::take(&mut self.row).line.unwrap_or(self.line)
    }

    /// Moves what is not padding to the front, and gives its length.
    fn unpad(&mut self, piece: &mut [u8]) -> usize {
        let Some(separator) = self.padded_separator else {
            return piece.len();
        };
        let mut kept = 0;
        for index in 0..piece.len() {
            let byte = piece[index];
            piece[kept] = byte;
            kept += usize::from(!(self.row.after_separator && byte == b' '));
            self.row.in_quotes ^= byte == b'"';
            self.row.after_separator = byte == separator && !self.row.in_quotes;
        }
        kept
    }
}

impl<R: BufRead> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.source.fill_buf()?;
            let bytes = &bytes[..bytes.len().min(buffer.len())];
            let Some(piece) = bytes.split_inclusive(is_line_end).next() else {
                return Ok(0);
            };
            let (length, line, last) = (piece.len(), self.line, piece[piece.len() - 1]);
            buffer[..length].copy_from_slice(piece);
            self.source.consume(length);
            let ends_crlf = self.after_return && buffer[0] == b'\n';
            self.line += u64::from(is_line_end(&last) && !ends_crlf);
            self.after_return = last == b'\r';
            if self.to_skip > 0 {
                self.to_skip = self.to_skip.saturating_sub(length);
                continue;
            }
            if self.row.line.is_some() || !is_line_end(&buffer[0]) {
                let first = *self.row.line.get_or_insert(line);
                self.row.bytes += length;
                if self.row.bytes > MAX_RECORD_BYTES {
                    let cause =
                        format!("the row on line {first} never ends; look for an unclosed quote");
                    return Err(io::Error::other(cause));
                }
            }
            match self.unpad(&mut buffer[..length]) {
                0 => continue,
                kept => return Ok(kept),
            }
        }
    }
}
