//! The events themselves, a line each.

use std::io::{self, Write};

use super::block::{BlockRef, BlockWriter};
use crate::error::SearchError;

/// Events resemble their neighbours, so larger blocks pack better, but a hit costs a whole one.
pub(super) const BLOCK_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(super) struct TextWriter {
    blocks: Vec<(u32, BlockRef)>,
    written: u32,
    waiting: Vec<u8>,
    waiting_events: u32,
}

impl TextWriter {
    pub fn add(&mut self, writer: &mut BlockWriter<impl Write>, json: &[u8]) -> io::Result<()> {
        self.waiting.extend_from_slice(json);
        self.waiting.push(b'\n');
        self.waiting_events += 1;
        match self.waiting.len() < BLOCK_BYTES {
            true => Ok(()),
            false => self.flush(writer),
        }
    }

    /// Takes over a block of another split as it is.
    pub fn copy(
        &mut self,
        writer: &mut BlockWriter<impl Write>,
        (packed, unpacked): (&[u8], u32),
        events: u32,
    ) -> io::Result<()> {
        self.flush(writer)?;
        self.push(writer.copy(packed, unpacked)?, events);
        Ok(())
    }

    pub fn finish(
        mut self,
        writer: &mut BlockWriter<impl Write>,
    ) -> io::Result<Vec<(u32, BlockRef)>> {
        self.flush(writer)?;
        Ok(self.blocks)
    }

    fn flush(&mut self, writer: &mut BlockWriter<impl Write>) -> io::Result<()> {
        if self.waiting_events > 0 {
            let block = writer.write(&[&self.waiting])?;
            let events = std::mem::take(&mut self.waiting_events);
            self.push(block, events);
            self.waiting.clear();
        }
        Ok(())
    }

    fn push(&mut self, block: BlockRef, events: u32) {
        self.blocks.push((self.written, block));
        self.written += events;
    }
}

pub(super) fn lines(block: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', block)
        .map(move |end| &block[std::mem::replace(&mut start, end + 1)..end])
}

pub(super) fn line(block: &[u8], number: usize) -> Result<&str, SearchError> {
    let line = lines(block)
        .nth(number)
        .and_then(|line| std::str::from_utf8(line).ok());
    line.ok_or(SearchError::Corrupt("an event is missing"))
}
