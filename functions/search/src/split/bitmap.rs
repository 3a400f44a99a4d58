//! A set of a split's events.

use super::footer::GROUP_EVENTS;

const GROUP_WORDS: usize = GROUP_EVENTS / 64;

#[derive(Clone)]
pub(super) struct Bitmap {
    words: Vec<u64>,
    events: usize,
}

impl Bitmap {
    pub fn none(events: u32) -> Self {
        let events = events as usize;
        let words = vec![0; events.div_ceil(64)];
        Self { words, events }
    }

    pub fn inverted(mut self) -> Self {
        let spare_bits = self.words.len() * 64 - self.events;
        self.words.iter_mut().for_each(|word| *word = !*word);
        if let Some(last) = self.words.last_mut() {
            *last &= u64::MAX >> spare_bits;
        }
        self
    }

    pub fn combine(&mut self, other: &Self, operation: fn(u64, u64) -> u64) {
        let pairs = self.words.iter_mut().zip(&other.words);
        pairs.for_each(|(own, other)| *own = operation(*own, *other));
    }

    #[inline]
    pub fn insert(&mut self, event: u32) {
        self.words[event as usize / 64] |= 1 << (event % 64);
    }

    pub fn count(&self) -> u64 {
        self.words
            .iter()
            .map(|word| u64::from(word.count_ones()))
            .sum()
    }

    pub fn events(&self) -> impl Iterator<Item = u32> {
        let words = (0..).step_by(64).zip(&self.words);
        words.flat_map(|(first, word)| bits(*word).map(move |bit| first + bit as u32))
    }

    /// The groups that have events in the set, and how many.
    pub fn groups(&self) -> impl Iterator<Item = (usize, u32)> {
        let count = |words: &[u64]| words.iter().map(|word| word.count_ones()).sum();
        let counts = self.words.chunks(GROUP_WORDS).map(count).enumerate();
        counts.filter(|(_, count)| *count > 0)
    }

    /// Visits a group's events, numbered from the group's start.
    #[inline]
    pub fn for_each_in(&self, group: usize, mut visit: impl FnMut(usize)) {
        let words = self
            .words
            .chunks(GROUP_WORDS)
            .nth(group)
            .unwrap_or_default();
        for (index, word) in words.iter().enumerate() {
            bits(*word).for_each(|bit| visit(index * 64 + bit));
        }
    }

    /// Keeps those of a group's events that pass, numbered likewise.
    #[inline]
    pub fn retain_in(&mut self, group: usize, keeps: impl Fn(usize) -> bool) {
        for (index, word) in self.group_mut(group).iter_mut().enumerate() {
            *word = bits(*word).fold(0, |kept, bit| {
                kept | u64::from(keeps(index * 64 + bit)) << bit
            });
        }
    }

    pub fn clear_group(&mut self, group: usize) {
        self.group_mut(group).fill(0);
    }

    fn group_mut(&mut self, group: usize) -> &mut [u64] {
        self.words
            .chunks_mut(GROUP_WORDS)
            .nth(group)
            .unwrap_or_default()
    }
}

#[inline]
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
