//! What can be asked of a search's matches, over all splits.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use futures::TryFutureExt;
use tokio::time::Instant;
use uam_model::facet::Facet;

use crate::cursor::Cursor;
use crate::error::SearchError;
use crate::histogram::Grid;
use crate::page::Page;
use crate::split::{Axis, Cells, Hit, Key, SplitMatches, Uses, UsesWanted};
use crate::survey::Survey;
use crate::time_range::TimeRange;

type Result<T> = std::result::Result<T, SearchError>;

const MAX_CELLS: usize = 500_000;
/// Of the blocks that are fetched for a page at a time. A page may be full long before its last hit.
const TEXT_BYTES: usize = 8 << 20;

pub(crate) struct Matches {
    /// Only those with a match.
    pub splits: Vec<SplitMatches>,
    pub survey: Survey,
    pub deadline: Instant,
}

/// Events by value.
pub(crate) type Counts = HashMap<Arc<str>, u64>;

/// The commonest first, then by value.
pub(crate) fn commonest<K: Ord>(
    counts: impl IntoIterator<Item = (K, u64)>,
    size: usize,
) -> Vec<(K, u64)> {
    let mut ranked = Vec::from_iter(counts.into_iter().map(|(key, count)| (Reverse(count), key)));
    if ranked.len() > size {
        ranked.select_nth_unstable(size);
        ranked.truncate(size);
    }
    ranked.sort_unstable();
    ranked
        .into_iter()
        .map(|(Reverse(count), key)| (key, count))
        .collect()
}

impl Matches {
    pub fn total(&self) -> u64 {
        self.splits.iter().map(|split| split.total).sum()
    }

    pub async fn count(&self, facet: Facet) -> Result<Counts> {
        let mut sums = Counts::default();
        let add = |counts: Vec<_>| {
            sums.reserve(counts.len().saturating_sub(sums.len()));
            for (value, count) in counts {
                *sums.entry(value).or_default() += count;
            }
        };
        let counts = self.splits.iter().map(|split| split.count(facet)).collect();
        self.survey.each(counts, self.deadline, add).await?;
        Ok(sums)
    }

    /// The times of the earliest and the latest match.
    pub async fn span(&self) -> Result<Option<TimeRange>> {
        let mut all = Vec::new();
        let spans = self.splits.iter().map(SplitMatches::span).collect();
        self.survey
            .each(spans, self.deadline, |span| all.extend(span))
            .await?;
        Ok(all.into_iter().reduce(TimeRange::union))
    }

    pub async fn histogram(&self, grid: &Arc<Grid>) -> Result<Vec<u64>> {
        let mut sums = vec![0; grid.buckets()];
        if !sums.is_empty() {
            let add = |counts: Vec<u64>| {
                sums.iter_mut()
                    .zip(counts)
                    .for_each(|(sum, count)| *sum += count)
            };
            let counts = self
                .splits
                .iter()
                .map(|split| split.histogram(grid.clone()))
                .collect();
            self.survey.each(counts, self.deadline, add).await?;
        }
        Ok(sums)
    }

    /// For each key of the first axis, the counts by the second.
    pub async fn cross(&self, axes: [Axis; 2]) -> Result<HashMap<Key, BTreeMap<Key, u64>>> {
        let (mut rows, mut size) = (HashMap::<Key, BTreeMap<Key, u64>>::default(), 0);
        if axes
            .iter()
            .any(|axis| matches!(axis, Axis::Time(grid) if grid.buckets() == 0))
        {
            return Ok(rows);
        }
        let add = |cells: Cells| {
            if size > MAX_CELLS {
                return;
            }
            for ((row, column), count) in cells {
                let sum = rows.entry(row).or_default().entry(column).or_default();
                size += usize::from(*sum == 0);
                *sum += count;
            }
        };
        let cells = self
            .splits
            .iter()
            .map(|split| split.cross(axes.clone(), MAX_CELLS))
            .collect();
        self.survey.each(cells, self.deadline, add).await?;
        (size <= MAX_CELLS)
            .then_some(rows)
            .ok_or(SearchError::TooManyCounts)
    }

    pub async fn uses(&self, wanted: Arc<UsesWanted>) -> Result<Uses<(Arc<str>, Arc<str>)>> {
        let mut all = Uses::new(wanted.rows);
        let add = |rows: Vec<_>| rows.into_iter().for_each(|(key, row)| all.add(key, row));
        let rows = self
            .splits
            .iter()
            .map(|split| split.uses(wanted.clone()))
            .collect();
        self.survey.each(rows, self.deadline, add).await?;
        Ok(all)
    }

    /// Up to `limit` events after `shown`, and the last one's cursor if more follow.
    pub async fn page(
        &self,
        shown: Option<Cursor>,
        limit: usize,
    ) -> Result<(Page, Option<Cursor>)> {
        let (mut page, mut last) = (Page::default(), shown);
        if limit == 0 {
            return Ok((page, None));
        }
        let hits = self.newest(shown, limit + 1).await?;
        let mut rest = &hits[..limit.min(hits.len())];
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |(index, (_, hit)): &(usize, &(usize, Hit))| {
                let is_new = *index == 0 || rest[index - 1].1.block != hit.block;
                bytes += if is_new {
                    hit.block.unpacked as usize
                } else {
                    0
                };
                *index == 0 || bytes <= TEXT_BYTES
            };
            let (now, later) = rest.split_at(rest.iter().enumerate().take_while(fits).count());
            for (Reverse(cursor), json) in self.texts(now).await? {
                if !page.push(json) {
                    return Ok((page, last));
                }
                last = Some(cursor);
            }
            rest = later;
        }
        Ok((page, hits.get(limit).map(|_| hits[limit - 1].1.cursor)))
    }

    /// Each with its split's place in the list.
    async fn newest(&self, shown: Option<Cursor>, wanted: usize) -> Result<Vec<(usize, Hit)>> {
        // Groups that lie wholly past the cursor say how far back the page can reach at most.
        let groups = self.splits.iter().flat_map(SplitMatches::group_times);
        let unseen =
            |(times, _): &(TimeRange, u32)| shown.is_none_or(|shown| times.latest < shown.time);
        let mut groups = Vec::from_iter(groups.filter(unseen));
        groups.sort_unstable_by_key(|(times, _)| Reverse(times.earliest));
        let mut found = 0;
        let enough = groups.iter().find(|(_, matches)| {
            found += *matches as usize;
            found >= wanted
        });
        let times = TimeRange {
            earliest: enough.map_or(i64::MIN, |(times, _)| times.earliest),
            latest: shown.map_or(i64::MAX, |shown| shown.time),
        };

        let mut newest = Vec::new();
        let add = |(place, hits): (usize, Vec<Hit>)| {
            newest.extend(hits.into_iter().map(|hit| (place, hit)));
            newest.sort_unstable_by_key(|(_, hit)| Reverse(hit.cursor));
            newest.truncate(wanted);
        };
        let mut picks = Vec::new();
        for (place, split) in self.splits.iter().enumerate() {
            picks.push(
                split
                    .newest(times, shown, wanted)
                    .map_ok(move |hits| (place, hits)),
            );
        }
        self.survey.each(picks, self.deadline, add).await?;
        Ok(newest)
    }

    async fn texts(&self, hits: &[(usize, Hit)]) -> Result<BTreeMap<Reverse<Cursor>, String>> {
        let mut by_split = BTreeMap::<usize, Vec<Hit>>::new();
        hits.iter()
            .for_each(|(place, hit)| by_split.entry(*place).or_default().push(*hit));
        let mut texts = BTreeMap::new();
        let add = |more: Vec<_>| {
            texts.extend(
                more.into_iter()
                    .map(|(cursor, json)| (Reverse(cursor), json)),
            )
        };
        let reads = by_split
            .into_iter()
            .map(|(place, hits)| self.splits[place].texts(hits))
            .collect();
        self.survey.each(reads, self.deadline, add).await?;
        Ok(texts)
    }
}
