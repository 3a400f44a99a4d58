//! Counts the matches in one split: by facet, by time, and by two of those at once.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use uam_model::facet::Facet;

use super::bitmap::Bitmap;
use super::block::BlockRef;
use super::columns::{Column, Cursors, Dictionary};
use super::footer::Footer;
use super::matcher::SplitMatches;
use super::reader::Blocks;
use crate::error::SearchError;
use crate::histogram::Grid;
use crate::time_range::TimeRange;

type Result<T> = std::result::Result<T, SearchError>;

/// With a smaller share of matches, few classes match whole and looking costs more than it saves.
const CLASS_SHARE: u64 = 64;

#[derive(Clone)]
pub(crate) enum Axis {
    /// A facet's values, or only some of them.
    Values(Facet, Option<Arc<BTreeSet<Arc<str>>>>),
    Time(Arc<Grid>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Key {
    Value(Arc<str>),
    Bucket(usize),
}

impl Key {
    pub fn value(&self) -> Option<&Arc<str>> {
        match self {
            Self::Value(value) => Some(value),
            Self::Bucket(_) => None,
        }
    }
}

pub(crate) type Cells = Vec<((Key, Key), u64)>;

impl SplitMatches {
    pub async fn count(&self, facet: Facet) -> Result<Vec<(Arc<str>, u64)>> {
        let (whole, rest) = self
            .by_class
            .get_or_try_init(|| self.sort_by_class())
            .await?
            .clone();
        let own = self.footer.facet(facet);
        let groups = Vec::from_iter(rest.groups().map(|(group, _)| (group, own.columns[group])));
        let dictionary = own.dictionary;
        let blocks = groups
            .iter()
            .map(|(_, block)| *block)
            .chain([dictionary])
            .collect();
        let counted = self.split.step(blocks, move |blocks| {
            let dictionary = blocks.get::<Dictionary>(&dictionary)?;
            let mut counts = vec![0_u32; dictionary.values.len()];
            for (value, count) in whole.iter().flat_map(|class| &dictionary.counts[*class]) {
                counts[*value as usize] += count;
            }
            count_columns(blocks, &groups, &rest, &mut counts)?;
            let seen = dictionary
                .values
                .iter()
                .zip(counts)
                .filter(|(_, count)| *count > 0);
            Ok(seen
                .map(|(value, count)| (value.clone(), count.into()))
                .collect())
        });
        counted.await
    }

    async fn sort_by_class(&self) -> Result<(Vec<usize>, Arc<Bitmap>)> {
        let (footer, events) = (self.footer.clone(), self.events.clone());
        if self.total == u64::from(footer.events) {
            let all = (0..footer.facets.class_sizes.len()).collect();
            return Ok((all, Arc::new(Bitmap::none(footer.events))));
        }
        if self.total * CLASS_SHARE < footer.events.into() {
            return Ok((Vec::new(), events));
        }
        let groups = Vec::from_iter(
            events
                .groups()
                .map(|(group, _)| (group, footer.facets.classes[group])),
        );
        let blocks = groups.iter().map(|(_, block)| *block).collect();
        let sorted = self.split.step(blocks, move |blocks| {
            let sizes = &footer.facets.class_sizes;
            let mut counts = vec![0; sizes.len()];
            count_columns(blocks, &groups, &events, &mut counts)?;
            let (whole, others): (Vec<_>, Vec<_>) =
                (0..sizes.len()).partition(|&class| counts[class] == sizes[class]);
            if whole.is_empty() {
                return Ok((whole, events));
            }
            let mut rest = Bitmap::none(footer.events);
            if others.iter().any(|&class| counts[class] > 0) {
                rest = Bitmap::clone(&events);
                for (group, block) in groups {
                    let classes = blocks.get::<Column>(&block)?;
                    let class = |event| classes.values(event)[0] as usize;
                    rest.retain_in(group, |event| counts[class(event)] < sizes[class(event)]);
                }
            }
            Ok((whole, Arc::new(rest)))
        });
        sorted.await
    }

    /// The times of the earliest and the latest match.
    pub async fn span(&self) -> Result<Option<TimeRange>> {
        let groups = Vec::from_iter(
            self.events
                .groups()
                .map(|(group, _)| (group, &self.footer.groups[group])),
        );
        // Only a group that reaches past a whole other one can hold either end.
        let early = groups
            .iter()
            .map(|(_, group)| group.times.latest)
            .min()
            .unwrap_or_default();
        let late = groups
            .iter()
            .map(|(_, group)| group.times.earliest)
            .max()
            .unwrap_or_default();
        let outer = groups
            .iter()
            .filter(|(_, group)| group.times.earliest <= early || group.times.latest >= late);
        let outer = Vec::from_iter(outer.map(|(index, group)| (*index, group.cursors)));
        let (blocks, events) = (
            outer.iter().map(|(_, block)| *block).collect(),
            self.events.clone(),
        );
        let found = self.split.step(blocks, move |blocks| {
            let mut span: Option<TimeRange> = None;
            for (group, block) in outer {
                let cursors = blocks.get::<Cursors>(&block)?;
                events.for_each_in(group, |event| {
                    let time = TimeRange::at(cursors.0[event].time);
                    span = Some(span.map_or(time, |span| span.union(time)));
                });
            }
            Ok(span)
        });
        found.await
    }

    /// The grid must cover every match.
    pub async fn histogram(&self, grid: Arc<Grid>) -> Result<Vec<u64>> {
        let (footer, events) = (self.footer.clone(), self.events.clone());
        let blocks = Axis::Time(grid.clone()).blocks(&footer, &events);
        let counted = self.split.step(blocks, move |blocks| {
            let mut counts = vec![0; grid.buckets()];
            for (index, matches) in events.groups() {
                let group = &footer.groups[index];
                if let Some(bucket) = grid.only_bucket(group.times) {
                    counts[bucket] += u64::from(matches);
                    continue;
                }
                let cursors = blocks.get::<Cursors>(&group.cursors)?;
                events.for_each_in(index, |event| {
                    counts[grid.bucket(cursors.0[event].time)] += 1
                });
            }
            Ok(counts)
        });
        counted.await
    }

    /// Counts each pair of keys, unless there are more than `limit`.
    pub async fn cross(&self, axes: [Axis; 2], limit: usize) -> Result<Cells> {
        let (footer, events) = (self.footer.clone(), self.events.clone());
        let blocks = axes
            .iter()
            .flat_map(|axis| axis.blocks(&footer, &events))
            .collect();
        let counted = self.split.step(blocks, move |blocks| {
            let [rows, columns] = [
                axes[0].keys(&footer, blocks)?,
                axes[1].keys(&footer, blocks)?,
            ];
            let mut cells = HashMap::<(u32, u32), u64>::default();
            for (group, _) in events.groups() {
                let one = axes[0].column(&footer, blocks, &events, group)?;
                let other = axes[1].column(&footer, blocks, &events, group)?;
                events.for_each_in(group, |event| {
                    for &row in one
                        .values(event)
                        .iter()
                        .filter(|row| rows[**row as usize].is_some())
                    {
                        for &column in other.values(event) {
                            if columns[column as usize].is_some() && cells.len() <= limit {
                                *cells.entry((row, column)).or_default() += 1;
                            }
                        }
                    }
                });
            }
            if cells.len() > limit {
                return Err(SearchError::TooManyCounts);
            }
            let named = |((row, column), count): ((u32, u32), u64)| {
                Some((
                    rows[row as usize]
                        .clone()
                        .zip(columns[column as usize].clone())?,
                    count,
                ))
            };
            Ok(cells.into_iter().filter_map(named).collect())
        });
        counted.await
    }
}

fn count_columns(
    blocks: &Blocks,
    groups: &[(usize, BlockRef)],
    events: &Bitmap,
    counts: &mut [u32],
) -> Result<()> {
    for (group, block) in groups {
        let column = blocks.get::<Column>(block)?;
        events.for_each_in(*group, |event| {
            column
                .values(event)
                .iter()
                .for_each(|value| counts[*value as usize] += 1);
        });
    }
    Ok(())
}

impl Axis {
    pub(super) fn blocks(&self, footer: &Footer, events: &Bitmap) -> Vec<BlockRef> {
        let groups = events.groups().map(|(group, _)| group);
        match self {
            Self::Values(facet, _) => {
                let own = footer.facet(*facet);
                groups
                    .map(|group| own.columns[group])
                    .chain([own.dictionary])
                    .collect()
            }
            Self::Time(grid) => {
                let groups = groups.map(|group| &footer.groups[group]);
                let divided = groups.filter(|group| grid.only_bucket(group.times).is_none());
                divided.map(|group| group.cursors).collect()
            }
        }
    }

    /// What each number in a column stands for, unless it is left out.
    fn keys(&self, footer: &Footer, blocks: &Blocks) -> Result<Vec<Option<Key>>> {
        Ok(match self {
            Self::Values(facet, only) => {
                let dictionary = blocks.get::<Dictionary>(&footer.facet(*facet).dictionary)?;
                let is_kept = |value| only.as_ref().is_none_or(|only| only.contains(value));
                let key = |value| is_kept(value).then(|| Key::Value(Arc::clone(value)));
                dictionary.values.iter().map(key).collect()
            }
            Self::Time(grid) => (0..grid.buckets()).map(Key::Bucket).map(Some).collect(),
        })
    }

    fn column(
        &self,
        footer: &Footer,
        blocks: &Blocks,
        events: &Bitmap,
        index: usize,
    ) -> Result<Arc<Column>> {
        let (grid, group) = match self {
            Self::Values(facet, _) => return blocks.get(&footer.facet(*facet).columns[index]),
            Self::Time(grid) => (grid, &footer.groups[index]),
        };
        let only = grid.only_bucket(group.times);
        let mut buckets = vec![only.unwrap_or_default() as u32; footer.group_events(index)];
        if only.is_none() {
            let cursors = blocks.get::<Cursors>(&group.cursors)?;
            events.for_each_in(index, |event| {
                buckets[event] = grid.bucket(cursors.0[event].time) as u32
            });
        }
        Ok(Arc::new(Column::of_one_each(buckets)))
    }
}
