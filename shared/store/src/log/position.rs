use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// An entry's seal, which the next entry repeats. Entries of version 1 have none: all zeros.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Link(#[serde(with = "hex")] pub(super) [u8; 16]);

impl Link {
    pub(super) fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

/// A place in a lane: just past entry number `entry`, by which the lane had held `events` events.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Offset {
    pub entry: u64,
    pub events: u64,
    #[serde(default, skip_serializing_if = "Link::is_none")]
    pub link: Link,
}

/// A place in every lane. A lane that is not listed is at its beginning.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position(BTreeMap<u16, Offset>);

impl Position {
    pub fn get(&self, lane: u16) -> Offset {
        self.0.get(&lane).copied().unwrap_or_default()
    }

    pub fn set(&mut self, lane: u16, offset: Offset) {
        self.0.insert(lane, offset);
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, Offset)> {
        self.0.iter().map(|(lane, offset)| (*lane, *offset))
    }

    /// Each lane in which `end` is ahead, with this position's offset and `end`'s.
    pub fn gaps_to(&self, end: &Self) -> Vec<(u16, Offset, Offset)> {
        let lanes = end.iter().map(|(lane, end)| (lane, self.get(lane), end));
        lanes
            .filter(|(_, from, to)| from.entry < to.entry)
            .collect()
    }

    /// The further of the two in each lane.
    #[must_use]
    pub fn or_further(&self, other: &Self) -> Self {
        let mut further = self.clone();
        for (lane, _, ahead) in self.gaps_to(other) {
            further.set(lane, ahead);
        }
        further
    }

    /// How many events lie between this position and `end`.
    pub fn events_until(&self, end: &Self) -> u64 {
        let gaps = self.gaps_to(end).into_iter();
        gaps.map(|(_, from, to)| to.events.saturating_sub(from.events))
            .sum()
    }
}

impl FromIterator<(u16, Offset)> for Position {
    fn from_iter<I: IntoIterator<Item = (u16, Offset)>>(offsets: I) -> Self {
        let is_begun = |(_, offset): &(u16, Offset)| offset.entry > 0;
        Self(offsets.into_iter().filter(is_begun).collect())
    }
}
