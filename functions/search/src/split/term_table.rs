//! Gathers the occurrences of each term while a split is built.
//!
//! Most of an indexer's time would go to waiting for this table's memory. So terms are looked up a
//! batch at a time, which lets the processor wait for many at once.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::io;

use foldhash::fast::RandomState;

use super::block::{BlockWriter, Numbers, put};
use super::postings::PostingsBuffer;
use super::terms::TermWriter;

const BATCH: usize = 128;

#[derive(Default)]
pub(super) struct TermTable {
    hasher: RandomState,
    /// Open addressing: a hash and a place in `states`, plus one. Zero is free.
    slots: Vec<(u32, u32)>,
    states: Vec<TermState>,
    /// Of the keys of `states`, and of those of `waiting`.
    tails: [Vec<u8>; 2],
    waiting: Vec<(u32, Key, Occurrence)>,
    pub memory: usize,
}

/// The head settles most comparisons. Only a longer key has a tail.
#[derive(Clone, Copy)]
struct Key {
    head: [u8; HEAD_BYTES],
    length: u32,
    tail_start: u32,
    path: u32,
}

const HEAD_BYTES: usize = 12;

impl Key {
    /// Both as one number, which sorts by the head.
    fn head_above(self, number: u32) -> u128 {
        let mut bytes = u128::from(number).to_be_bytes();
        bytes[..HEAD_BYTES].copy_from_slice(&self.head);
        u128::from_be_bytes(bytes)
    }

    fn tail(self, tails: &[u8]) -> &[u8] {
        &tails[self.tail_start as usize..][..(self.length as usize).saturating_sub(HEAD_BYTES)]
    }
}

#[derive(Clone, Copy)]
struct Occurrence {
    event: u32,
    /// From 1, or 0 for a term that is no word.
    position: u32,
}

struct TermState {
    key: Key,
    first: Occurrence,
    last_event: u32,
    /// For each later occurrence, the step from the event before and the position.
    later: Vec<u8>,
}

impl TermTable {
    /// The key comes in two parts.
    #[inline]
    pub fn add(&mut self, key: [&[u8]; 2], path: u32, event: u32, position: Option<u32>) {
        let (mut head, tails) = ([0; HEAD_BYTES], &mut self.tails[1]);
        let (tail_start, mut length) = (tails.len(), 0);
        for part in key {
            let (start, rest) = part.split_at(part.len().min(HEAD_BYTES.saturating_sub(length)));
            head.iter_mut()
                .skip(length)
                .zip(start)
                .for_each(|(own, byte)| *own = *byte);
            if !rest.is_empty() {
                tails.extend_from_slice(rest);
            }
            length += part.len();
        }
        let key = Key {
            head,
            length: length as u32,
            tail_start: tail_start as u32,
            path,
        };
        let start = key.head_above(path);
        let hash = match length > HEAD_BYTES {
            true => self.hasher.hash_one((start, key.tail(tails))),
            false => self.hasher.hash_one(start),
        } as u32;
        let position = position.unwrap_or(0);
        self.waiting
            .push((hash, key, Occurrence { event, position }));
        if self.waiting.len() == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if 2 * (self.states.len() + BATCH) > self.slots.len() {
            self.grow();
        }
        let mask = self.slots.len() - 1;
        // Reading the likely slots and states brings them into the cache.
        let mut places = [0; BATCH];
        for (place, (hash, ..)) in places.iter_mut().zip(&self.waiting) {
            let (other, found) = self.slots[*hash as usize & mask];
            *place = found * u32::from(other == *hash);
        }
        let likely = places
            .iter()
            .filter_map(|place| self.states.get(place.saturating_sub(1) as usize));
        black_box(likely.fold(0, |sum, state| {
            sum ^ state.key.path as usize ^ state.later.len()
        }));

        let [tails, waiting_tails] = &mut self.tails;
        for (hash, key, occurrence) in self.waiting.drain(..) {
            let (mut slot, tail) = (hash as usize & mask, key.tail(waiting_tails));
            loop {
                let (other, place) = self.slots[slot];
                if place == 0 {
                    let key = Key {
                        tail_start: tails.len() as u32,
                        ..key
                    };
                    tails.extend_from_slice(tail);
                    self.states.push(TermState {
                        key,
                        first: occurrence,
                        last_event: occurrence.event,
                        later: Vec::new(),
                    });
                    self.slots[slot] = (hash, self.states.len() as u32);
                    self.memory += size_of::<TermState>() + 24 + tail.len();
                    break;
                }
                if other == hash
                    && let state = &mut self.states[place as usize - 1]
                    && (state.key.head, state.key.length, state.key.path)
                        == (key.head, key.length, key.path)
                    && (tail.is_empty() || state.key.tail(tails) == tail)
                {
                    put(&mut state.later, occurrence.event - state.last_event);
                    put(&mut state.later, occurrence.position);
                    state.last_event = occurrence.event;
                    self.memory += 3;
                    break;
                }
                slot = (slot + 1) & mask;
            }
        }
        waiting_tails.clear();
    }

    fn grow(&mut self) {
        let size = (2 * self.slots.len()).max(4 * BATCH);
        let old = std::mem::replace(&mut self.slots, vec![(0, 0); size]);
        for (hash, place) in old.into_iter().filter(|(_, place)| *place > 0) {
            let mut slot = hash as usize & (size - 1);
            while self.slots[slot].1 > 0 {
                slot = (slot + 1) & (size - 1);
            }
            self.slots[slot] = (hash, place);
        }
    }

    pub fn write(
        mut self,
        terms: &mut TermWriter,
        writer: &mut BlockWriter<Vec<u8>>,
        path_ranks: &[u32],
    ) -> io::Result<()> {
        self.flush();
        drop(self.slots);
        let (states, tails) = (&self.states, &self.tails[0]);
        let numbered = |(state, place): (&TermState, u32)| state.key.head_above(place);
        let mut order = Vec::from_iter(states.iter().zip(0..).map(numbered));
        order.sort_unstable();
        let state = |number: &u128| &states[*number as u32 as usize];
        for alike in order.chunk_by_mut(|one, other| one >> 32 == other >> 32) {
            alike.sort_unstable_by_key(|number| {
                let key = state(number).key;
                (key.tail(tails), key.length, path_ranks[key.path as usize])
            });
        }

        let (mut bytes, mut buffer) = (Vec::new(), PostingsBuffer::default());
        for batch in order.chunks(BATCH) {
            black_box(batch.iter().map(state).fold(0, |sum, state| {
                sum ^ state.key.path as usize ^ state.later.len()
            }));
            for TermState {
                key, first, later, ..
            } in batch.iter().map(state)
            {
                bytes.clear();
                bytes.extend(key.head);
                bytes.truncate(key.length as usize);
                bytes.extend_from_slice(key.tail(tails));
                let (mut numbers, mut event, is_word) =
                    (Numbers(later), first.event, first.position > 0);
                buffer.clear();
                buffer.push(event, is_word.then_some(first.position.into()));
                while let (Some(step), Some(position)) = (numbers.next(), numbers.next()) {
                    event += step as u32;
                    buffer.push(event, is_word.then_some(position));
                }
                terms.add(
                    writer,
                    (&bytes, path_ranks[key.path as usize]),
                    buffer.postings(),
                )?;
            }
        }
        Ok(())
    }
}
