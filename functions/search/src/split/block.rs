//! A block: one or more parts, each a zstd frame of its own so that it gets its own code table.

use std::cell::RefCell;
use std::io::{self, Write};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{find_frame_compressed_size, get_frame_content_size};

use crate::error::SearchError;

/// Higher levels gain a few percent on texts, and nothing on lists of numbers.
const COMPRESSION_LEVEL: i32 = 1;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct BlockRef {
    pub offset: u64,
    pub length: u32,
    pub unpacked: u32,
    crc32: u32,
}

impl BlockRef {
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.length.into())
    }

    pub(super) fn check(&self, packed: &[u8]) -> Result<(), SearchError> {
        match crc32fast::hash(packed) == self.crc32 {
            true => Ok(()),
            false => Err(SearchError::Corrupt("a block's checksum is wrong")),
        }
    }

    pub(super) fn decode<T: Decode>(&self, packed: &[u8]) -> Result<T, SearchError> {
        self.check(packed)?;
        let decoded = unpack(packed, self.unpacked.into()).and_then(T::decode);
        decoded.ok_or(SearchError::Corrupt("a block cannot be read"))
    }
}

thread_local! {
    /// Making one takes as long as unpacking a small block.
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

fn unpack(mut packed: &[u8], mut room: u64) -> Option<Vec<Vec<u8>>> {
    let mut parts = Vec::new();
    while !packed.is_empty() {
        let (frame, rest) = packed.split_at_checked(find_frame_compressed_size(packed).ok()?)?;
        let size = get_frame_content_size(frame).ok()??;
        room = room.checked_sub(size)?;
        let part = DECOMPRESSOR.with_borrow_mut(|own| own.decompress(frame, size as usize));
        parts.push(part.ok()?);
        packed = rest;
    }
    Some(parts)
}

/// The form in which a block is used and cached.
pub(super) trait Decode: Sized + Send + Sync + 'static {
    /// About how much memory it takes for each unpacked byte.
    const GROWTH: usize = 1;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self>;
}

impl Decode for Vec<u8> {
    fn decode(mut parts: Vec<Vec<u8>>) -> Option<Self> {
        parts.pop()
    }
}

pub(super) fn deserialize<T: DeserializeOwned>(parts: &[Vec<u8>]) -> Option<T> {
    postcard::from_bytes(parts.first()?).ok()
}

pub(super) struct BlockWriter<W> {
    pub output: W,
    offset: u64,
    compressor: Compressor<'static>,
    /// The most that has been in memory for one list or column.
    pub peak_memory: usize,
}

impl<W: Write> BlockWriter<W> {
    pub fn new(output: W) -> io::Result<Self> {
        Ok(Self {
            output,
            offset: 0,
            compressor: Compressor::new(COMPRESSION_LEVEL)?,
            peak_memory: 0,
        })
    }

    pub fn write(&mut self, parts: &[&[u8]]) -> io::Result<BlockRef> {
        let mut packed = Vec::new();
        for part in parts {
            packed.extend(self.compressor.compress(part)?);
        }
        let unpacked: usize = parts.iter().map(|part| part.len()).sum();
        self.note_memory(unpacked);
        self.copy(&packed, u32::try_from(unpacked).map_err(io::Error::other)?)
    }

    pub fn serialize<T: Decode + Serialize>(&mut self, value: &T) -> io::Result<BlockRef> {
        let bytes = postcard::to_allocvec(value).map_err(io::Error::other)?;
        self.note_memory(bytes.len() * T::GROWTH);
        self.write(&[&bytes])
    }

    pub fn copy(&mut self, packed: &[u8], unpacked: u32) -> io::Result<BlockRef> {
        self.output.write_all(packed)?;
        let block = BlockRef {
            offset: self.offset,
            length: u32::try_from(packed.len()).map_err(io::Error::other)?,
            unpacked,
            crc32: crc32fast::hash(packed),
        };
        self.offset = block.range().end;
        Ok(block)
    }

    pub fn note_memory(&mut self, bytes: usize) {
        self.peak_memory = self.peak_memory.max(bytes);
    }
}

/// Seven bits a byte, the lowest first.
#[inline]
pub(super) fn put(bytes: &mut Vec<u8>, number: impl Into<u64>) {
    let mut number = number.into();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// The numbers that [`put`] wrote.
#[derive(Clone)]
pub(super) struct Numbers<'a>(pub &'a [u8]);

impl Iterator for Numbers<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let (mut number, mut shift) = (0_u64, 0);
        loop {
            let (&byte, rest) = self.0.split_first()?;
            self.0 = rest;
            number |= u64::from(byte & 0x7F).wrapping_shl(shift);
            if byte < 0x80 {
                return Some(number);
            }
            shift = shift.wrapping_add(7);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_and_any_changed_bit_is_noticed() {
        let numbers = [0, 127, 128, 1 << 32, u64::MAX];
        let mut part = Vec::new();
        numbers
            .into_iter()
            .for_each(|number| put(&mut part, number));
        let mut writer = BlockWriter::new(Vec::new()).unwrap();
        let block = writer.write(&[b"", &part]).unwrap();
        let read: Vec<u8> = block.decode(&writer.output).unwrap();
        assert!(Numbers(&read).eq(numbers));
        for bit in 0..writer.output.len() * 8 {
            let mut damaged = writer.output.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(block.decode::<Vec<u8>>(&damaged).is_err());
        }
    }
}
