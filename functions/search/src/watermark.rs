//! Places in the log, counted in events.

use std::fmt;

use serde::{Deserialize, Serialize};
use uam_store::log::Position;

/// Names one event of a tenant for ever: its number in its lane, from 1, and the lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sequence(pub u64);

impl Sequence {
    pub fn new(lane: u16, number: u64) -> Self {
        Self(number << 16 | u64::from(lane))
    }

    fn lane(self) -> usize {
        usize::from(self.0 as u16)
    }

    fn number(self) -> u64 {
        self.0 >> 16
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "event {} of lane {}", self.number(), self.lane())
    }
}

/// How many events of each lane lie before a position. It is the smaller to store of the two.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Watermark(Vec<u64>);

impl Watermark {
    pub fn covers(&self, sequence: Sequence) -> bool {
        sequence.number() <= self.get(sequence.lane())
    }

    pub fn events_until(&self, end: &Self) -> u64 {
        let lanes = end.0.iter().enumerate();
        let gaps = lanes.map(|(lane, end)| end.saturating_sub(self.get(lane)));
        gaps.sum()
    }

    pub fn has_reached(&self, other: &Self) -> bool {
        self.events_until(other) == 0
    }

    /// The further of the two in each lane.
    pub fn or_further(&self, other: &Self) -> Self {
        let lanes = 0..self.0.len().max(other.0.len());
        let further = |lane| self.get(lane).max(other.get(lane));
        Self(lanes.map(further).collect())
    }

    fn get(&self, lane: usize) -> u64 {
        self.0.get(lane).copied().unwrap_or_default()
    }
}

impl From<&Position> for Watermark {
    fn from(position: &Position) -> Self {
        let mut events = Vec::new();
        for (lane, mark) in position.iter() {
            events.resize(lane.into(), 0);
            events.push(mark.events);
        }
        Self(events)
    }
}
