//! The keys of terms, and where one term occurs under one path.

use std::ops::Range;

use super::block::{Numbers, put};

/// A word is its own key. Other keys start with a byte that no word does.
pub(super) const PRESENT: u8 = 1;
pub(super) const ADDRESS: u8 = 2;
const QUANTITY: u8 = 3;
const ID: u8 = 4;

pub(super) const ID_PATH: &str = ".id.";

/// Keeps the numbers of one path together, so that a comparison reads few others.
pub(super) fn quantity_prefix(path: &str) -> [u8; 3] {
    let [high, low, ..] = crc32fast::hash(path.as_bytes()).to_be_bytes();
    [QUANTITY, high, low]
}

/// Short, since each event has one. Other ids can have the same, so a match has to be checked.
pub(super) fn id_key(id: &str) -> Vec<u8> {
    [&[ID][..], &crc32fast::hash(id.as_bytes()).to_be_bytes()].concat()
}

pub(super) fn only(key: &[u8]) -> Range<Vec<u8>> {
    key.to_vec()..[key, &[0]].concat()
}

/// For each occurrence, how far its event is from the last one's, and for a word its position.
#[derive(Clone, Copy)]
pub(super) struct Postings<'a> {
    pub events: &'a [u8],
    pub positions: &'a [u8],
}

impl Postings<'_> {
    #[inline]
    pub fn events(self) -> impl Iterator<Item = u32> {
        Numbers(self.events).scan(0_u32, |event, step| {
            *event = event.wrapping_add(step as u32);
            Some(*event)
        })
    }
}

#[derive(Default)]
pub(super) struct PostingsBuffer {
    events: Vec<u8>,
    positions: Vec<u8>,
    last_event: u32,
}

impl PostingsBuffer {
    /// Events may not go back.
    #[inline]
    pub fn push(&mut self, event: u32, position: Option<u64>) {
        put(&mut self.events, event - self.last_event);
        self.last_event = event;
        if let Some(position) = position {
            put(&mut self.positions, position);
        }
    }

    pub fn postings(&self) -> Postings<'_> {
        Postings {
            events: &self.events,
            positions: &self.positions,
        }
    }

    pub fn clear(&mut self) {
        self.events.clear();
        self.positions.clear();
        self.last_event = 0;
    }
}
