//! What is kept for each event in order: its cursor, its class and its facets' values.

use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use uam_model::facet::Facet;

use super::block::{BlockRef, BlockWriter, Decode, Numbers, deserialize, put};
use super::footer::{FacetBlocks, Facets, GROUP_EVENTS, Group};
use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::time_range::TimeRange;
use crate::watermark::Sequence;

/// Further kinds of event share the last class. That only makes its stored counts less useful.
const MAX_CLASSES: usize = 256;

pub(super) struct Cursors(pub Vec<Cursor>);

impl Decode for Cursors {
    const GROWTH: usize = 5;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        let [times, sequences] = [parts.first()?, parts.get(1)?].map(|part| {
            Numbers(part).scan(0_u64, |number, step| {
                *number = number.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
                Some(*number)
            })
        });
        let mut cursors = Vec::with_capacity(parts[0].len().min(GROUP_EVENTS));
        cursors.extend(times.zip(sequences).map(|(time, sequence)| Cursor {
            time: time as i64,
            sequence: Sequence(sequence),
        }));
        Some(Self(cursors))
    }
}

pub(super) fn write_cursors(
    writer: &mut BlockWriter<impl Write>,
    cursors: &[Cursor],
) -> io::Result<Vec<Group>> {
    writer.note_memory(size_of_val(cursors));
    let group = |cursors: &[Cursor]| {
        let (mut parts, mut last) = ([Vec::new(), Vec::new()], [0_u64; 2]);
        let mut times = TimeRange::at(cursors[0].time);
        for cursor in cursors {
            times = times.union(TimeRange::at(cursor.time));
            for (index, number) in [cursor.time as u64, cursor.sequence.0]
                .into_iter()
                .enumerate()
            {
                // The sign goes into the lowest bit, so that a small step back stays short.
                let step = number.wrapping_sub(last[index]) as i64;
                put(&mut parts[index], (step << 1 ^ step >> 63) as u64);
                last[index] = number;
            }
        }
        let cursors = writer.write(&[&parts[0], &parts[1]])?;
        Ok(Group { times, cursors })
    };
    cursors.chunks(GROUP_EVENTS).map(group).collect()
}

/// Each event's values, by their numbers in the dictionary.
#[derive(Clone, Default)]
pub(super) struct Column {
    /// Where each event's values end. Empty if each has just one.
    ends: Vec<u32>,
    numbers: Vec<u32>,
}

impl Column {
    pub fn of_one_each(numbers: Vec<u32>) -> Self {
        let ends = Vec::new();
        Self { ends, numbers }
    }

    #[inline]
    pub fn values(&self, event: usize) -> &[u32] {
        if self.ends.is_empty() {
            return std::slice::from_ref(&self.numbers[event]);
        }
        let start = event.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.numbers[start as usize..self.ends[event] as usize]
    }

    fn write(
        &self,
        writer: &mut BlockWriter<impl Write>,
        events: usize,
    ) -> io::Result<Vec<BlockRef>> {
        writer.note_memory(4 * (events + self.numbers.len()));
        let group = |first: usize| {
            let (mut counts, mut numbers) = (Vec::new(), Vec::new());
            for event in first..events.min(first + GROUP_EVENTS) {
                let values = self.values(event);
                put(&mut counts, values.len() as u64);
                // An event's values are often neighbours, such as one table's columns.
                let mut last = 0;
                for &number in values {
                    put(&mut numbers, number - std::mem::replace(&mut last, number));
                }
            }
            if counts.iter().all(|count| *count == 1) {
                counts.clear();
            }
            writer.write(&[&counts, &numbers])
        };
        (0..events).step_by(GROUP_EVENTS).map(group).collect()
    }
}

impl Decode for Column {
    const GROWTH: usize = 4;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        let [counts, steps]: [Vec<u8>; 2] = parts.try_into().ok()?;
        let mut numbers = Vec::with_capacity(steps.len());
        numbers.extend(Numbers(&steps).map(|step| step as u32));
        let (mut ends, mut start) = (Vec::with_capacity(counts.len()), 0_usize);
        for count in Numbers(&counts) {
            let end = start.checked_add(count as usize)?;
            let mut last = 0_u32;
            for number in numbers.get_mut(start..end)? {
                last = last.wrapping_add(*number);
                *number = last;
            }
            ends.push(end as u32);
            start = end;
        }
        Some(Self { ends, numbers })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Dictionary {
    /// Sorted.
    pub values: Vec<Arc<str>>,
    /// For each class, the numbers of the values that occur in it, and in how many of its events.
    pub counts: Vec<Vec<(u32, u32)>>,
}

impl Decode for Dictionary {
    const GROWTH: usize = 3;

    fn decode(parts: Vec<Vec<u8>>) -> Option<Self> {
        deserialize(&parts)
    }
}

/// Gathers one facet's values, event by event.
#[derive(Clone, Default)]
pub(super) struct FacetBuilder {
    numbers: HashMap<Arc<str>, u32>,
    column: Column,
    value_bytes: usize,
}

impl FacetBuilder {
    pub fn number(&mut self, value: &str) -> u32 {
        if let Some(number) = self.numbers.get(value) {
            return *number;
        }
        let number = self.numbers.len() as u32;
        self.numbers.insert(value.into(), number);
        self.value_bytes += value.len() + 64;
        number
    }

    /// An event's values must come in their sorted order.
    pub fn push(&mut self, number: u32) {
        self.column.numbers.push(number);
    }

    pub fn end_event(&mut self) {
        self.column.ends.push(self.column.numbers.len() as u32);
    }

    pub fn memory(&self) -> usize {
        self.value_bytes + 4 * (self.column.ends.len() + self.column.numbers.len())
    }

    fn sorted(self) -> (Vec<Arc<str>>, Column) {
        let (mut values, mut column) = (Vec::from_iter(self.numbers), self.column);
        values.sort_unstable();
        let mut ranks = vec![0; values.len()];
        (0..)
            .zip(&values)
            .for_each(|(rank, (_, number))| ranks[*number as usize] = rank);
        column
            .numbers
            .iter_mut()
            .for_each(|number| *number = ranks[*number as usize]);
        (values.into_iter().map(|(value, _)| value).collect(), column)
    }
}

/// Asks for one facet at a time, so that a merge need not hold them all.
pub(super) fn write_facets(
    writer: &mut BlockWriter<impl Write>,
    events: usize,
    mut gather: impl FnMut(Facet) -> Result<FacetBuilder, SearchError>,
) -> Result<Facets, SearchError> {
    let mut classes = vec![0; events];
    for facet in [Facet::EventType, Facet::Action, Facet::ActionStatus] {
        let (column, mut finer) = (gather(facet)?.column, HashMap::default());
        for (event, class) in classes.iter_mut().enumerate() {
            let next = finer.len().min(MAX_CLASSES - 1) as u32;
            *class = *finer
                .entry((*class, column.values(event).first()))
                .or_insert(next);
        }
    }
    let mut members = vec![Vec::new(); classes.iter().max().map_or(0, |last| *last as usize + 1)];
    (0_u32..)
        .zip(&classes)
        .for_each(|(event, class)| members[*class as usize].push(event));

    let mut blocks = Vec::new();
    for facet in Facet::ALL {
        let (values, column) = gather(facet)?.sorted();
        let counts = members
            .iter()
            .map(|members| counts(&column, values.len(), members))
            .collect();
        blocks.push(FacetBlocks {
            dictionary: writer.serialize(&Dictionary { values, counts })?,
            columns: column.write(writer, events)?,
        });
    }
    Ok(Facets {
        class_sizes: members.iter().map(|members| members.len() as u32).collect(),
        classes: Column::of_one_each(classes).write(writer, events)?,
        blocks: blocks
            .try_into()
            .map_err(|_| SearchError::Corrupt("a facet is missing"))?,
    })
}

fn counts(column: &Column, values: usize, events: &[u32]) -> Vec<(u32, u32)> {
    let mut counts = vec![0; values];
    for &number in events
        .iter()
        .flat_map(|event| column.values(*event as usize))
    {
        counts[number as usize] += 1;
    }
    (0..).zip(counts).filter(|(_, count)| *count > 0).collect()
}
