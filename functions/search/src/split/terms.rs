//! Blocks of terms, in the order of key and path. Each key leaves out what it shares with the last.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use super::block::{BlockRef, BlockWriter, Decode, Numbers, put};
use super::postings::Postings;

const BLOCK_BYTES: usize = 48 << 10;
/// Longer postings get blocks of their own.
const INLINE_BYTES: usize = 2 << 10;

// A block's parts. Like lies beside like, to pack well.
const SHARED: usize = 0;
const SUFFIX_LENGTHS: usize = 1;
const SUFFIXES: usize = 2;
const PATHS: usize = 3;
/// Of the events and the positions. No events means that they are apart.
const LENGTHS: usize = 4;
const EVENTS: usize = 5;
const POSITIONS: usize = 6;
const APART: usize = 7;

#[derive(Default)]
pub(super) struct TermBlock([Vec<u8>; 8]);

impl Decode for TermBlock {
    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        parts.try_into().ok().map(Self)
    }
}

/// The blocks of the events and, for a word, of the positions.
pub(super) type Apart = (BlockRef, Option<BlockRef>);

#[derive(Default)]
pub(super) struct TermWriter {
    blocks: Vec<(Vec<u8>, BlockRef)>,
    block: TermBlock,
    first_key: Vec<u8>,
    last_key: Vec<u8>,
}

impl TermWriter {
    pub fn add(
        &mut self,
        writer: &mut BlockWriter<impl Write>,
        (key, path): (&[u8], u32),
        Postings { events, positions }: Postings<'_>,
    ) -> io::Result<()> {
        if self.last_key.is_empty() {
            self.first_key = key.to_vec();
        }
        let parts = &mut self.block.0;
        let shared = key
            .iter()
            .zip(&self.last_key)
            .take_while(|(one, other)| one == other)
            .count();
        put(&mut parts[SHARED], shared as u64);
        put(&mut parts[SUFFIX_LENGTHS], (key.len() - shared) as u64);
        parts[SUFFIXES].extend_from_slice(&key[shared..]);
        put(&mut parts[PATHS], path);
        self.last_key.truncate(shared);
        self.last_key.extend_from_slice(&key[shared..]);

        if events.len() + positions.len() <= INLINE_BYTES {
            for (part, bytes) in [(EVENTS, events), (POSITIONS, positions)] {
                put(&mut parts[LENGTHS], bytes.len() as u64);
                parts[part].extend_from_slice(bytes);
            }
        } else {
            let mut write = |part| writer.write(&[part]);
            let apart: Apart = (
                write(events)?,
                (!positions.is_empty())
                    .then(|| write(positions))
                    .transpose()?,
            );
            parts[LENGTHS].extend([0, 0]);
            parts[APART].extend(postcard::to_allocvec(&apart).map_err(io::Error::other)?);
        }
        match parts.iter().map(Vec::len).sum::<usize>() < BLOCK_BYTES {
            true => Ok(()),
            false => self.flush(writer),
        }
    }

    pub fn finish(
        mut self,
        writer: &mut BlockWriter<impl Write>,
    ) -> io::Result<Vec<(Vec<u8>, BlockRef)>> {
        self.flush(writer)?;
        Ok(self.blocks)
    }

    fn flush(&mut self, writer: &mut BlockWriter<impl Write>) -> io::Result<()> {
        if !self.last_key.is_empty() {
            let block = writer.write(&self.block.0.each_ref().map(Vec::as_slice))?;
            self.blocks
                .push((std::mem::take(&mut self.first_key), block));
            self.block.0.iter_mut().for_each(Vec::clear);
            self.last_key.clear();
        }
        Ok(())
    }
}

/// Walks one block. It starts before the first term.
#[derive(Default)]
pub(super) struct TermCursor {
    block: Arc<TermBlock>,
    read: [usize; 8],
    pub key: Vec<u8>,
    pub path: u32,
    /// Where the postings are, unless they are [`Self::inline`].
    pub apart: Option<Apart>,
    inline: [Range<usize>; 2],
}

impl TermCursor {
    pub fn new(block: Arc<TermBlock>) -> Self {
        Self {
            block,
            ..Self::default()
        }
    }

    /// None after the last term.
    #[inline]
    pub fn advance(&mut self) -> Option<()> {
        let (shared, length) = (self.number(SHARED)?, self.number(SUFFIX_LENGTHS)?);
        let suffix = self.bytes(SUFFIXES, length)?;
        self.key.truncate(shared);
        self.key.extend_from_slice(&self.block.0[SUFFIXES][suffix]);
        self.path = self.number(PATHS)? as u32;
        let (events, positions) = (self.number(LENGTHS)?, self.number(LENGTHS)?);
        self.inline = [
            self.bytes(EVENTS, events)?,
            self.bytes(POSITIONS, positions)?,
        ];
        self.apart = None;
        if events == 0 {
            let part = &self.block.0[APART];
            let (apart, rest) = postcard::take_from_bytes(&part[self.read[APART]..]).ok()?;
            (self.apart, self.read[APART]) = (Some(apart), part.len() - rest.len());
        }
        Some(())
    }

    pub fn inline(&self) -> Postings<'_> {
        let [events, positions] = self.inline.clone();
        Postings {
            events: &self.block.0[EVENTS][events],
            positions: &self.block.0[POSITIONS][positions],
        }
    }

    #[inline]
    fn number(&mut self, part: usize) -> Option<usize> {
        let bytes = &self.block.0[part];
        let mut numbers = Numbers(&bytes[self.read[part]..]);
        let number = numbers.next()?;
        self.read[part] = bytes.len() - numbers.0.len();
        Some(number as usize)
    }

    #[inline]
    fn bytes(&mut self, part: usize, length: usize) -> Option<Range<usize>> {
        let range = self.read[part]..self.read[part].checked_add(length)?;
        self.block.0[part].get(range.clone())?;
        self.read[part] = range.end;
        Some(range)
    }
}
