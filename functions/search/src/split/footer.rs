//! What opens a split: where each block lies, and the counts and times that save reading most.

use std::io::{self, Write};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use uam_model::facet::Facet;

use super::block::{BlockRef, BlockWriter, Decode, deserialize};
use crate::time_range::TimeRange;

/// Raise this with any change to terms, facets, blocks or the catalogue. Indexes are then rebuilt
/// from the log.
pub(crate) const FORMAT: u32 = 2;

/// Events are numbered in the order they were added, and grouped by so many.
pub(super) const GROUP_EVENTS: usize = 8192;

#[derive(Serialize, Deserialize)]
pub(super) struct Footer {
    pub events: u32,
    pub groups: Vec<Group>,
    pub facets: Facets,
    pub paths: BlockRef,
    /// Each block of terms, with its first key.
    pub terms: Vec<(Vec<u8>, BlockRef)>,
    /// Each block of texts, with the number of its first event.
    pub texts: Vec<(u32, BlockRef)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Group {
    pub times: TimeRange,
    pub cursors: BlockRef,
}

/// Events of one type, action and status make a class. Most searches without a rare word match
/// whole classes, whose counts are stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Facets {
    pub class_sizes: Vec<u32>,
    /// For each group, a column of each event's class.
    pub classes: Vec<BlockRef>,
    pub blocks: [FacetBlocks; Facet::ALL.len()],
}

#[derive(Serialize, Deserialize)]
pub(super) struct FacetBlocks {
    pub dictionary: BlockRef,
    /// One for each group.
    pub columns: Vec<BlockRef>,
}

/// What the catalogue has to know of a split.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub footer: BlockRef,
    pub events: u64,
    pub times: TimeRange,
    /// The most that one step of a merge holds of it.
    pub memory: u64,
}

impl Summary {
    pub fn bytes(&self) -> u64 {
        self.footer.range().end
    }
}

impl Footer {
    pub fn facet(&self, facet: Facet) -> &FacetBlocks {
        &self.facets.blocks[facet as usize]
    }

    pub fn group_events(&self, group: usize) -> usize {
        (self.events as usize - group * GROUP_EVENTS).min(GROUP_EVENTS)
    }

    /// The blocks that can hold keys in this range.
    pub fn term_blocks(&self, keys: &Range<Vec<u8>>) -> impl Iterator<Item = BlockRef> {
        let before = |key: &Vec<u8>| self.terms.partition_point(|(first, _)| first < key);
        let blocks = self
            .terms
            .get(before(&keys.start).saturating_sub(1)..before(&keys.end));
        blocks.unwrap_or_default().iter().map(|(_, block)| *block)
    }

    /// The block that holds an event, and the event's line in it.
    pub fn text_block(&self, event: u32) -> (BlockRef, usize) {
        let after = self.texts.partition_point(|(first, _)| *first <= event);
        let (first, block) = self.texts[after - 1];
        (block, (event - first) as usize)
    }

    /// Ends the split.
    pub fn write<W: Write>(&self, mut writer: BlockWriter<W>) -> io::Result<(W, Summary)> {
        let times = self
            .groups
            .iter()
            .map(|group| group.times)
            .reduce(TimeRange::union);
        let summary = Summary {
            footer: writer.serialize(self)?,
            events: self.events.into(),
            times: times.ok_or_else(|| io::Error::other("a split needs an event"))?,
            memory: writer.peak_memory as u64,
        };
        writer.output.flush()?;
        Ok((writer.output, summary))
    }
}

impl Decode for Footer {
    const GROWTH: usize = 3;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        let footer: Self = deserialize(&parts)?;
        let groups = (footer.events as usize).div_ceil(GROUP_EVENTS);
        let mut lengths = footer.facets.blocks.iter().map(|facet| facet.columns.len());
        let is_whole = lengths.all(|length| length == groups)
            && [footer.groups.len(), footer.facets.classes.len()] == [groups; 2]
            && footer.texts.first()?.0 == 0;
        is_whole.then_some(footer)
    }
}

/// Sorted, so that merging keeps the order of the terms that refer to them.
#[derive(Serialize, Deserialize)]
pub(super) struct Paths(pub Vec<String>);

impl Decode for Paths {
    const GROWTH: usize = 3;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        deserialize(&parts)
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use uam_workload::Workload;

    use super::*;
    use crate::split::SplitBuilder;
    use crate::watermark::Sequence;

    #[test]
    fn a_footer_changed_under_its_checksum_is_refused_or_safe_to_use() {
        let (mut builder, mut workload) = (SplitBuilder::new().unwrap(), Workload::new(1));
        for _ in 0..200 {
            let event = workload.next_event(Timestamp::UNIX_EPOCH);
            builder.add(Sequence(0), &event).unwrap();
        }
        let (split, summary) = builder.finish().unwrap();
        let packed = &split[summary.footer.offset as usize..];
        let whole: Vec<u8> = summary.footer.decode(packed).unwrap();

        let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut bytes = whole.clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..bytes.len());
                match random.usize(..4) {
                    0 => bytes.insert(at, random.u8(..)),
                    1 => drop(bytes.remove(at)),
                    _ => bytes[at] = random.u8(..),
                }
            }
            let Some(footer) = Footer::decode(vec![bytes]) else {
                continue;
            };
            let sizes = (0..footer.groups.len()).map(|group| footer.group_events(group));
            assert_eq!(sizes.sum::<usize>(), footer.events as usize);
            let event = random.u32(..=footer.events);
            assert!(footer.text_block(event).1 <= event as usize);
            let keys = vec![random.u8(..)]..vec![random.u8(..)];
            assert!(footer.term_blocks(&keys).count() <= footer.terms.len());
            accepted += 1;
        }
        assert!((1..20_000).contains(&accepted));
    }
}
